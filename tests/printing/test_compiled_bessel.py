"""Compiled Bessel functions keep their digits where scipy's lose them."""

import mpmath
import pytest
import sympy as sp
from scipy.special import jn_zeros

import perturb
from tests.tolerance import approx

n, x = sp.symbols("n x")


def assert_right(name, order, argument):
    found = perturb.lambdify([n, x], getattr(sp, name)(n, x))(order, argument)
    with mpmath.workdps(40):
        expected = complex(getattr(mpmath, name)(order, argument))
    assert found == approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("order", [0, 3, 40])
@pytest.mark.parametrize("offset", [1e-10, 1e-8, 1e-6, 3e-5, 1e-4])
def test_beside_a_zero(order, offset):
    for zero in jn_zeros(order, 31)[[0, 4, 30]]:
        assert_right("besselj", order, zero + offset)
        assert_right("besseli", order, 1j * (zero + offset))


@pytest.mark.parametrize(
    ("name", "order", "argument"),
    [
        ("besseli", 1, 1e-200),
        ("besselj", 0.5, 1e-307),
        ("besselj", 200, 5.0),
        ("besselj", 1, 1e17),
        ("besselj", 0.1 + 0.2j, 0.1),
    ],
)
def test_past_the_range_of_scipy(name, order, argument):
    assert_right(name, order, argument)
