"""Series of a user's matrices."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational

from perturb import InputError, pencil_series
from tests.tolerance import approx

# Mathieu's equation on exp(2ikx): every level but the lowest is a pair.
FOURIER = np.diag([4 * k * k for k in range(-14, 15)]), np.eye(29, k=1) + np.eye(29, k=-1)
SMALL = st.lists(st.integers(-4, 4), min_size=9, max_size=9)


def test_mathieu_series_and_radii_of_dlmf_28_6():
    (a0,) = pencil_series(*FOURIER, order=8)
    assert a0.coefficients[::2] == tuple(map(Rational, ["0", "-1/2", "7/128", "-29/2304", "68687/18874368"]))
    b2, a2 = pencil_series(*FOURIER, order=6, near=4)
    assert b2.coefficients[::2] == tuple(map(Rational, ["4", "-1/12", "5/13824", "-289/79626240"]))
    assert a2.coefficients[::2] == tuple(map(Rational, ["4", "5/12", "-763/13824", "1002401/79626240"]))
    b4, a4 = pencil_series(*FOURIER, order=4, near=15)
    assert (b4.coefficients[4], a4.coefficients[4]) == (Rational(-317, 864000), Rational(433, 864000))
    radii = [float(series.radius.value) for series in (a0, a2, b2, a4)]
    assert radii == approx([1.4687686138, 1.4687686138, 6.92895, 7.26814], abs=1e-5)
    assert radii[0] == approx(1.4687686138, abs=1e-10)


def test_complex_entries_give_the_same_branches_with_true_zeros():
    exact = pencil_series(*FOURIER, order=8, near=36)
    rounded = pencil_series(FOURIER[0] + 1j * np.eye(29), FOURIER[1], order=8, near=36, digits=30)
    with mpmath.workdps(40):
        for a, b in zip(exact, rounded, strict=True):
            assert a.exact and not b.exact
            for x, y in zip(a.coefficients[1:], b.coefficients[1:], strict=True):
                assert abs(mpmath.mpf(x.p) / x.q - y) <= 1e-30 * abs(y)
                assert y.imag == 0


@given(SMALL, SMALL)
def test_exact_series_solves_the_characteristic_equation(mixing, entries):
    change = sympy.Matrix(3, 3, mixing) + 13 * sympy.eye(3)
    a0, a1 = change * sympy.diag(1, 2, 5) * change.inv(), sympy.Matrix(3, 3, entries)
    (series,) = pencil_series(a0, a1, order=5, near=2)
    p = sympy.Symbol("p")
    value = sympy.Poly(series.coefficients[::-1], p)
    residual = sum(
        sympy.Poly(c, p) * value**k for k, c in enumerate((a0 + p * a1).charpoly().all_coeffs()[::-1])
    )
    assert series.coefficients[0] == 2
    assert [residual.nth(q) for q in range(6)] == [0] * 6


@pytest.mark.parametrize(
    ("a0", "a1", "count"),
    [
        (np.diag([0, 0, 1]), [[0, 1, 1], [2, 0, 1], [1, 3, 0]], 2),
        (np.diag([0, 0, 0, 1]), [[1, 0, 0, 1], [0, 1, 0, 2], [0, 0, -1, 1], [1, 3, 1, 0]], 3),
        ([[1, 1], [1, 0]], [[0, 1], [2, 0]], 1),
        (np.diag([0, 0, 1j]), [[0, 0, 1], [0, 0, 1], [1, 1, 0]], 2),
        (np.random.default_rng(0).normal(size=(8, 8)), np.random.default_rng(1).normal(size=(8, 8)), 1),
        (
            np.diag(np.random.default_rng(2).normal(size=30)),
            np.random.default_rng(3).normal(size=(30, 30)),
            1,
        ),
    ],
)
@pytest.mark.slow
def test_branches_sum_to_the_eigenvalues(a0, a1, count):
    branches = pencil_series(a0, a1, order=30, near=0)
    assert len(branches) == count
    p = 0.2 * min(float(branch.radius.value) for branch in branches)
    values = np.linalg.eigvals(np.array(a0) + p * np.array(a1))
    for branch in branches:
        nearest = np.argmin(abs(values - complex(branch.sum(p))))
        assert abs(values[nearest] - branch.sum(p)) < 1e-13
        values = np.delete(values, nearest)


def test_two_by_two_is_its_own_quadratic_approximant():
    (series,) = pickle.loads(pickle.dumps(pencil_series([[0, 0], [0, 1]], [[0, 1], [-1, 0]], order=20)))
    assert series.radius.value == approx(0.5, rel=1e-15)
    own, partner = series.quadratic([0.3, 10])
    assert own.value == approx([0.1, 0.5 - 1j * 99.75**0.5], rel=1e-14)
    assert partner.value == approx([0.9, 0.5 + 1j * 99.75**0.5], rel=1e-14)


def test_a_linear_eigenvalue_has_no_singularity_but_a_late_term_is_noticed():
    assert pencil_series([[0, 0], [0, 1]], [[1, 1], [0, 2]], order=3)[0].radius.cause == "none"
    ring = np.roll(np.eye(12), 1, axis=0)
    (series,) = pencil_series(np.diag(range(12)), ring, order=8)
    assert not any(series.coefficients)
    assert series.radius.cause != "none"


def test_fractional_powers_are_refused():
    with pytest.raises(InputError, match="a0: .*not diagonalizable"):
        pencil_series([[0, 1, 0], [0, 0, 0], [0, 0, 1]], np.ones((3, 3)), order=2)
    with pytest.raises(InputError, match="a1: .*order 1 is not diagonalizable"):
        pencil_series(np.diag([0, 0, 1]), [[0, 1, 1], [0, 0, 1], [1, 3, 0]], order=3)
    with pytest.raises(InputError, match="limit of 200"):
        pencil_series(np.eye(201), np.eye(201), order=2)
