"""A compiled function keeps exact arguments exact."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import perturb
from perturb import AccuracyWarning, BesselZero, Cutoffs, InputError
from tests.tolerance import approx

x, y = sp.symbols("x y")
TINY = sp.Rational(1, 10**30)


@pytest.fixture(scope="module")
def rate():
    return perturb.closed_form_rate(4)


@pytest.mark.parametrize("n", [1, 3])
@pytest.mark.parametrize("order", [2, 4])
def test_a_rate_at_an_exact_zero(rate, order, n):
    gammas = [1e-6, Fraction(1, 1000), 0.1, 3]
    found = perturb.lambdify("gamma z", rate.expressions[order])(gammas, BesselZero(0, n))
    series = [perturb.Disk(gamma).eigenvalue_series(order=order, mode=(n, 0))[0] for gamma in gammas]
    assert found == approx([float(s.coefficients[order]) for s in series], rel=1e-9, abs=0)


@pytest.mark.parametrize("digits", [None, 20])
def test_a_rounded_zero_is_warned_of_where_it_matters(rate, digits):
    fourth = perturb.lambdify("gamma z", rate.expressions[4], digits=digits)
    with pytest.warns(AccuracyWarning, match=r"BesselZero\(0, n\)"):
        fourth(1e-3, 2.404825557695773)
    assert fourth(5, 2.404825557695773) == approx(rate.coefficients(5)[4], rel=1e-9, abs=0)
    precise = fourth(1e-3, perturb.bessel_zero(0, 1, 50))
    assert precise == approx(-4.907822080483491e-11, rel=1e-9, abs=0)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    "number",
    [sp.Rational(1, 3), sp.pi, sp.sqrt(2) + sp.I, sp.tan(1), sp.EulerGamma, BesselZero(1, 2) ** 2, 2**60],
    ids=str,
)
def test_any_exact_number(number, digits):
    difference = perturb.lambdify("x y", x - y, digits=digits)(number + TINY, number)
    assert complex(difference) == approx(1e-30, rel=1e-12, abs=0)


def test_other_kinds_of_numbers():
    difference = perturb.lambdify("x y", x - y)
    with mpmath.workdps(50):
        close = 1 + mpmath.mpf(2) ** -100
    assert difference([close, Decimal("1." + "0" * 29 + "1"), 1.5], 1).tolist() == [2.0**-100, 1e-30, 0.5]
    assert difference(sp.Float(close, 50), 1) == 2.0**-100
    assert difference(np.array([2**60 + 1]), 2**60) == 1
    assert difference([2**60 + 1, 0.5], 2**60)[0] == 1
    assert difference(np.longdouble(1) + np.finfo(np.longdouble).eps, 1) == np.finfo(np.longdouble).eps


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.fractions(-9, 9), st.integers(0, 40))
def test_fractions_against_exact_arithmetic(a, power):
    b = a + Fraction(1, 3 * 10**power)
    assert perturb.lambdify("x y", x**3 - y**3)(a, b) == approx(float(a**3 - b**3), rel=1e-10, abs=0)


def test_a_branch_is_chosen_by_the_exact_arguments():
    jump = perturb.lambdify("x y", sp.Piecewise((1, sp.Eq(x + sp.Rational(1, 5), y)), (2, True)))
    assert jump(Fraction(1, 10), [Fraction(3, 10), sp.Rational(3, 10) + TINY]).tolist() == [1, 2]


def test_a_dyson_term_at_exact_arguments():
    term = perturb.dyson_term(2, mode=(1, 0), j=0, cutoffs=Cutoffs(2, 1))
    point = (Fraction(1, 5), perturb.resonance(0, (2, 0), (1, 1)), 1 - TINY, 0, sp.pi / 3)
    expected = perturb.lambdify("t gamma r0 phi0 theta0", term.doit(), digits=20)(*point)
    found = perturb.lambdify("t gamma r0 phi0 theta0", term)(*point)
    assert found == approx(complex(expected), rel=1e-10, abs=0) and found != 0


def test_a_module_refuses_what_rounding_an_argument_would_spoil():
    module = {"__name__": "builtins"}
    exec(perturb.to_python(x - 1), module)
    assert module["term"](Fraction(4, 3)) == approx(1 / 3)
    with pytest.raises(ArithmeticError):
        module["term"](1 + Fraction(1, 10**30))


def test_a_sum_that_runs_backwards_is_sympys():
    total = sp.Sum(x * y, (y, 5, 1))
    assert perturb.lambdify("x", total)(2) == int(total.doit().subs(x, 2)) == -18


@pytest.mark.parametrize("bad", [y, sp.oo, sp.nan, None, "one", [1, [2]], 10**400, float("nan")], ids=type)
def test_what_is_no_number_is_refused(bad):
    with pytest.raises(InputError, match="^x:"):
        perturb.lambdify("x", x + 1)(bad)
