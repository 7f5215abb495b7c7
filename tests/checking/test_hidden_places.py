"""Claims that fail between the obvious points, and true ones whose assumptions the numbers must respect."""

import pytest
import sympy as sp
from sympy import Integral, Limit, O, Sum, cos, exp, log, oo, pi, sin, sqrt, tan

from tests.checking.judging import judged

a, b, r = sp.symbols("a b r", positive=True)
x, y = sp.symbols("x y", real=True)
k, m, n = sp.symbols("k m n", integer=True, positive=True)
z, v = sp.Symbol("z"), sp.Symbol("v", imaginary=True)
F, g, B = sp.Function("F", positive=True), sp.Function("g", real=True), sp.IndexedBase("B", real=True)
DIP = sp.besselj(0, r) + sp.Rational(402, 1000)  # the least value of J0 is -0.40276
BOWL = n**2 - n * m + m**2 - 30 * n + 299  # -1 at n = 20, m = 10

# Each is false. The comment says where.
REFUTED = {
    "a frequency of 0": (sp.sinc(pi * (3 * n - 60)), 0),  # n = 20
    "an order that meets a degree": (sp.Derivative(x**n, (x, 3 * m + 20)), 0),  # n = 23, m = 1
    "a whole turn": (Sum(cos(2 * pi * k * (2 * n + 1) / 31), (k, 1, 31)), 0),  # n = 15
    "a leading coefficient": (Limit((a * r - sin(b**3 * r)) / (a * r - tan(b**3 * r)), r, 0), 1),  # a = b^3
    "a dip through a branch point": (sqrt(1 / DIP), 1 / sqrt(DIP)),  # r = 3.83
}
# The cause that the verdict names, and the claim. Only the last two are true.
UNDECIDED = [
    ("resonates", sp.sinc(pi * (n**2 - 400)), 0),  # n = 20
    ("resonates", sp.sinc(pi * (2**n - 2**15)), 0),
    ("branch point", sqrt(1 / DIP.subs(r, r - 200)), 1 / sqrt(DIP.subs(r, r - 200))),
    ("poles all the way", Limit(exp(-r) / sp.re(sp.Ei(sp.I * r)), r, oo), 0),
    ("branch point", log(BOWL**2), 2 * log(BOWL)),
    ("poles all the way", tan(r) / r**2, O(1 / r, (r, oo))),
    ("poles all the way", Limit(r / sin(log(r)), r, 0), 0),
    ("poles all the way", Limit(sp.gamma(-r), r, oo), 0),
    ("poles or zeros", Limit(exp(-r) * sp.beta(-r, sp.S.Half), r, oo), 0),
    ("grows too slowly", 1 / log(r) + log(-log(r)) / 1000, O(1, r)),
    ("not seen to be bounded", sp.besselk(0, r) * (1 + sp.Rational(1, 10**9)) + log(r) + 1 / log(r), O(1, r)),
    ("may be singular", Integral(r ** (B[0] / 10), (r, 0, 1)), 1 / (1 + B[0] / 10)),  # B[0] < -10
    ("may be singular", 1, O(g(r), r)),  # g(0) = 0
    ("g(y)", x / (x + g(y) ** 2), O(x)),  # g(y) = 0
    ("cross the path", Integral(exp(sp.I * x) / (exp(sp.I * x) - z + 20 + 20 * sp.I), (x, 0, 2 * pi)), 0),
    ("along the real axis", exp(1 / v), O(1, v)),
    ("complex argument", sp.atan(F(z)) + sp.atan(1 / F(z)), pi / 2),
]


@pytest.mark.parametrize("name", REFUTED)
def test_refuted(name):
    assert judged(*REFUTED[name]).status == "refuted"


@pytest.mark.parametrize(("cause", "lhs", "rhs"), UNDECIDED)
def test_undecided_with_its_cause(cause, lhs, rhs):
    verdict = judged(lhs, rhs)
    assert verdict.status == "undecided" and cause in verdict.reason


def test_their_true_neighbours_are_accepted():
    assert judged(Limit(1 / (r * (2 + cos(r))), r, oo), 0)
    assert judged(sp.besselk(0, r), O(log(r)))
    assert judged(sp.Derivative(log(F(z)), z), sp.Derivative(F(z), z) / F(z))
