"""Claims that fail only at a special value: a zero, a resonance, or a value that sympy misreads."""

import pytest
import sympy as sp
from sympy import Derivative, Integral, Limit, O, Subs, Sum, cos, exp, pi, sign
from sympy import KroneckerDelta as delta

from perturb import BesselZero
from perturb.checking.proofs.proof import Proof
from tests.checking.judging import judged

a, r = sp.symbols("a r", positive=True)
x, y = sp.symbols("x y", real=True)
k, l, m, n = sp.symbols("k l m n", integer=True)
f, A, J, HALF = sp.Function("f"), sp.IndexedBase("A"), sp.besselj, sp.S.Half
FOURIER = Sum(cos(2 * pi * k * n / 16) * cos(2 * pi * k * m / 16), (k, 0, 15))
NAMESAKE = sp.Symbol("pi")

# Each is false. The comment says where.
UNPROVED = {
    "a sign at a zero": (Subs(sign(J(0, x)) ** 2, x, BesselZero(0, 1)), 1),  # the sign is 0
    "in a sum": (Sum(sign(J(HALF, k * pi)) ** 2, (k, 1, 2)), 2),  # J(1/2, x) goes as sin(x)
    "in a case": (delta(k, 1) * sign(J(HALF, k * pi)) ** 2, delta(k, 1)),
    "two slopes": tuple(delta(k, l) * Subs(Derivative(f(x, y), v), (x, y), (k, l)) for v in (x, y)),  # k = l
}
REFUTED = {
    "an alias": (FOURIER, 8 * delta(n, m), (n > 0) & (m > 0) & (n < 8) & (m < 10)),  # n = 7, m = 9
    "a period far out": (Sum(exp(pi * sp.I * k * n / 8), (k, 0, 47)), 0, (n > 100) & (n < 130)),  # n = 112
    "a harmonic": (Integral(cos(n * x) * cos(2 * m * x), (x, 0, pi)), 0, (n > 24) & (m > 6)),  # n = 2 m
    "a rate that touches 0": (exp(-((y**2 - 2) ** 2) / r), O(r)),  # y = sqrt(2)
    "entries that print alike": (
        sp.Matrix([Subs(x**2, x, v) for v in (pi, NAMESAKE)]),
        sp.Matrix([pi**2] * 2),
    ),
}
UNDECIDED = {
    "small integers": (Integral(cos((n - m**2) * x), (x, 0, pi)), 0, (n > 50) & (m > 4)),  # n = m^2
    "both print as pi": (Subs(x**2, x, NAMESAKE), Subs(x**2, x, pi)),
    "may be singular": (Integral(1 / (1 - A[0] * exp(sp.I * x) / 20), (x, 0, 2 * pi)), 2 * pi),  # |A[0]| > 20
    "other functions or entries": (Limit(x / (x + A[0] ** 2), x, 0), 0),  # A[0] = 0
    "approached too slowly": (r**a, O(r ** sp.Rational(1, 50))),  # a < 1/50
}


@pytest.mark.parametrize("name", UNPROVED)
def test_no_proof_puts_in_a_value_that_sympy_misreads(name):
    assert not Proof().attempt(*map(sp.sympify, UNPROVED[name]))


@pytest.mark.parametrize("name", REFUTED)
def test_refuted(name):
    assert judged(*REFUTED[name]).status == "refuted"


@pytest.mark.parametrize("cause", UNDECIDED)
def test_undecided_with_its_cause(cause):
    verdict = judged(*UNDECIDED[cause])
    assert verdict.status == "undecided" and cause in verdict.reason


def test_their_true_neighbours_are_accepted():
    assert judged(FOURIER, 8 * delta(n, m), (n > 0) & (m > 0) & (n < 4) & (m < 4))
    assert judged(Limit((f(x + y) - f(x)) / y, y, 0), Derivative(f(x), x))
    assert judged(Sum(sign(k) * J(HALF, k * r), (k, 1, 2)), J(HALF, r) + J(HALF, 2 * r)).status == "proved"
