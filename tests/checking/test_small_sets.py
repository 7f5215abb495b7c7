"""Claims that turn on a small set: an irrational root, a kink, a single entry, or the edge of convergence."""

import pytest
import sympy as sp
from sympy import Derivative as D
from sympy import Integral, Limit, Sum, arg, cos, exp, floor, oo, sign
from sympy import KroneckerDelta as delta
from sympy import Rational as R

from perturb import BesselZero
from perturb.checking.proofs.proof import Proof
from tests.checking.judging import judged

a, t = sp.symbols("a t", positive=True)
x, y = sp.symbols("x y", real=True)
z, s = sp.symbols("z s")
i, j = sp.symbols("i j", integer=True)
l, m, n = sp.symbols("l m n", integer=True, nonnegative=True)
p = sp.Symbol("p", integer=True, positive=True)
A = sp.IndexedBase("A")
AT_ZERO = sp.besselj(0, BesselZero(0, p))

# A side, its value, a wrong value, and perhaps a domain.
VALUES = {
    "by an entry": (D(A[i] * A[j], A[i]), A[j] + A[i] * delta(i, j), A[j]),
    "by an entry of a sum": (D(Sum(A[i] ** 2, (i, 1, 3)), A[2]), 2 * A[2], 0),
    "a kink in a rectangle": (Integral(abs(x - y), (x, 0, 1), (y, 0, 2)), R(4, 3), 1),
    "a range that leaves its assumptions": (Integral(abs(x - a), (x, 0, 1), (a, -1, 2)), R(7, 3), R(4, 3)),
    "a square of either sign": (Integral(abs(t - y), (t, 0, x), (y, 0, x)), abs(x) ** 3 / 3, x**3 / 3),
    "a staircase": (Integral(floor(y), (y, 0, i)), i * (i - 1) / 2, abs(i) * (i - 1) / 2),
    "a rounded square": (Sum(floor(i / 2), (i, 1, p)), floor(p**2 / 4), p**2 / 4),
    "a delta under an integral": (Integral(delta(y, 1), (y, 0, 2)), 0, 1),
    "a barely convergent end": (Integral(y ** (a / 100 - 1), (y, 0, 1)), 100 / a, 99 / a),
    "Legendre near -1": (
        sp.hyper([-R(1, 3), R(4, 3)], [1], (1 - x) / 2),
        sp.legendre(R(1, 3), x),
        sp.legendre(R(1, 3), -x),
        (x > -1) & (x < 1),
    ),
    "rising backwards": (sp.rf(j, i), (-1) ** i * sp.ff(-j, i), sp.ff(-j, i)),
}
REFUTED = {
    "a base that reaches 1": (Limit(cos(a) ** (2 * p), p, oo), 0, a > 7),
    "a rate that vanishes": (Limit(exp(-t * (x**2 - 2) ** 2), t, oo), 0),
    "a straight rate with an irrational root": (Limit(1 / (1 + t * (x - sp.pi)), t, oo), 0),
    "a power of 0": (0 ** ((x**2 - 2) ** 2), 0),
    "roots of both kinds": (sign(sp.expand((x - 1) * (x**2 - 2))) ** 2, sign(x - 1) ** 2),
    "a sliver of phases": (arg(z * s), arg(z) + arg(s), (sp.re(z) > 0) & (sp.re(s) > -R(1, 10))),
}
UNDECIDED = {
    "a rate without exact zeros": (Limit(exp(-t * sp.besselj(0, a) ** 2), t, oo), 0, "besselj(0, a) = 0"),
    "a quintic beside a line": (sign((x - 1) * (x**5 - x - 1)) ** 2, sign(x - 1) ** 2, "x**5 - x - 1 = 0"),
    "Pythagorean triples": (l * m * delta(l**2 + m**2, n**2), 0, "not all integers"),
    "a long period": (floor(p**2 / 97) + sp.ceiling(-(p**2) / 97 - R(1, 1000)), 0, "not every jump"),
    "too slow, but not divergent": (Integral(y ** -R(99999, 10**5) * cos(y), (y, 0, 1)), 1, "too slowly"),
    "divergent": (Integral(1 / y + 1, (y, 0, 1)), 1, "diverges"),
    "by an entry with a bound index": (D(Sum(A[i], (i, 1, 3)), A[i]), 3, "bound inside"),
    "J at its zeros in a sum": (Sum(delta(AT_ZERO, 0), (p, 1, 3)), 0, "condition"),
    "J at its zero, unevaluated": (sign(AT_ZERO.subs(p, 1), evaluate=False), 1, "condition"),
}


@pytest.mark.parametrize("name", VALUES)
def test_the_right_value_is_told_from_a_wrong_one(name):
    side, right, wrong, *where = VALUES[name]
    assert judged(side, right, *where)
    assert judged(side, wrong, *where).status == "refuted"


@pytest.mark.parametrize("name", REFUTED)
def test_a_failure_on_a_small_set_is_found(name):
    assert judged(*REFUTED[name]).status == "refuted"


@pytest.mark.parametrize("name", UNDECIDED)
def test_what_was_not_visited_is_named(name):
    *sides, cause = UNDECIDED[name]
    verdict = judged(*sides)
    assert verdict.status == "undecided" and cause in verdict.reason


def test_no_proof_rests_on_the_sign_that_sympy_gives_j_at_its_zero():
    assert not Proof().attempt(Sum(delta(AT_ZERO, 0), (p, 1, 3)), sp.S.Zero)
