"""Claims that turn on where a symbol is bound, on the integers inside a cell, or on a late crossover."""

import pytest
import sympy as sp
from sympy import Integral, Limit, O, Sum, cos, exp, log, oo, pi, sin
from sympy import KroneckerDelta as delta

import perturb
from perturb import BesselZero
from tests.checking.judging import judged

b, r = sp.symbols("b r", positive=True)
t, x, y = sp.symbols("t x y", real=True)
k = sp.Symbol("k", integer=True)
m, n = sp.symbols("m n", integer=True, nonnegative=True)
f, A = sp.Function("f"), sp.IndexedBase("A")
PLANE, GAUSSIAN = ((x, -oo, oo), (y, -oo, oo)), exp(-(x**2) - y**2)
PARABOLA = (x - 20) * (x - 21)

# A side, its value, a wrong value, and perhaps a domain.
VALUES = {
    "a normalization inside": (
        Integral(x**2 * GAUSSIAN / Integral(GAUSSIAN, *PLANE), *PLANE),
        sp.S.Half,
        1 / (2 * pi),
    ),
    "an index that is also summed over": (
        Sum(abs(k), (k, -2, 2)) * BesselZero(0, k),
        6 * BesselZero(0, k),
        0,
    ),
    "a count that is also integrated over": (
        Integral(sin(pi * t), (t, 0, 1)) * Sum(1, (k, 1, t)),
        2 * t / pi,
        0,
    ),
    "a parity far out": (Integral(t * cos(n * t), (t, 0, pi)), ((-1) ** n - 1) / n**2, -2 / n**2, n > 12),
    "along a diagonal": (n * delta(m, n + 6), (m - 6) * delta(m, n + 6), 3 * delta(m, n + 6)),
    "between two double roots": (sp.sqrt(sp.expand(PARABOLA**2)), abs(PARABOLA), PARABOLA),
    "a stretched exponential": (Limit(1 / (1 + r**2 * exp(-(r**b))), r, oo), 1, 0),
    "a power of a logarithm": (Limit(r / (r + log(r) ** b), r, oo), 1, 0),
    "a bound index beside a free symbol": (
        Sum(k, (k, 1, x), (x, 1, 3)) * cos(2 * pi * x),
        10 * cos(2 * pi * x),
        10,
    ),
    "an integer as a variable of integration": (
        Integral(sin(pi * (k + x)), (k, 0, 1), (x, 0, sp.S.Half)),
        2 / pi**2,
        2 * sp.I / pi**2,
    ),
    "a series from one side": (
        abs(x - 1),
        1 - x + O((x - 1) ** 2, (x, 1)),
        x - 1 + O((x - 1) ** 2, (x, 1)),
        x < 1,
    ),
}
REFUTED = {
    "past the roots of a product": ((1 + (-1) ** n) * sp.ff(n, 13), 0),
    "a branch point that is touched": (
        Integral(cos(t) ** 2, (t, 0, pi)) * sp.asin(sin(x / 500)),
        pi * x / 1000,
    ),
}
UNDECIDED = {
    "too slow": (Limit(sp.tanh(10**6 / log(r)), r, oo), 1),
    "sympy confuses them": tuple(sp.Subs(sp.Derivative(f(y, t), v), (y, t), (x, x)) for v in (y, t)),
    "symbols are named y": (Integral(1, (x, 0, sp.Symbol("y")), (y, 0, 1)), sp.S.Half),
    "not holomorphic": (sp.Derivative(sp.conjugate(A[k]), A[k]), 1),
    "others may grow": (Integral(sp.Derivative(t * f(-log(t)), t), (t, 0, 1)), f(0)),
    "too many digits": (1 / log(r) ** 8, O(r ** sp.Rational(1, 100))),
    "may grow faster": (Limit(r * f(1 / r), r, 0), 0),
}


@pytest.mark.parametrize("name", VALUES)
def test_the_right_value_is_accepted_and_the_wrong_one_refuted(name):
    side, right, wrong, *where = VALUES[name]
    assert judged(side, right, *where)
    assert judged(side, wrong, *where).status == "refuted"


@pytest.mark.parametrize("name", REFUTED)
def test_refuted(name):
    assert judged(*REFUTED[name]).status == "refuted"


@pytest.mark.parametrize("cause", UNDECIDED)
def test_undecided_with_its_cause(cause):
    verdict = judged(*UNDECIDED[cause])
    assert verdict.status == "undecided" and cause in verdict.reason


def test_a_verdict_does_not_depend_on_an_earlier_question():
    def slope_at(place):
        return perturb.check(sp.Subs(sp.Derivative(abs(t) * t, t), t, place), 2 * place)

    assert slope_at(sp.Symbol("x", positive=True))
    assert not slope_at(x)


def test_the_verdict_says_that_a_function_was_taken_to_be_analytic():
    field = f(x + sp.I * y)
    verdict = judged(sp.Derivative(field, x, 2) + sp.Derivative(field, y, 2), 0)
    assert verdict and "analytic" in verdict.hints[0]
