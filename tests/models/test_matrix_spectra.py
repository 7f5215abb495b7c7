"""Spectra, branches and lines of a user's matrices, against closed forms, mpmath and discriminants."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Matrix, Rational, sqrt

import perturb
from perturb import AccuracyError, InputError, MatrixModel
from tests.tolerance import approx

p, q = sympy.symbols("p q")
MIX = Matrix([[1, 2, 0, 1], [0, 1, 3, 1], [1, 0, 1, 2], [2, 1, 1, 0]])
TINY = Rational(1, 10**60)


def assert_digits(found, expected, digits):
    assert len(found) == len(expected)
    with mpmath.workdps(digits + 20):
        for value, true in zip(found, expected, strict=True):
            for part, exact in zip((value.real, value.imag), sympy.S(true).as_real_imag(), strict=True):
                reference = mpmath.mpf(exact.evalf(digits + 20, maxn=2000))
                assert abs(part - reference) <= abs(reference) * mpmath.mpf(10) ** -digits


def hidden(*diagonal, ones=()):
    """A dense matrix with this Jordan form, plus p."""
    form = sympy.diag(*diagonal)
    for k in ones:
        form[k, k + 1] = 1
    return (MIX * form * MIX.inv()).expand() + (p - 1) * sympy.eye(4)


@pytest.mark.parametrize(
    ("matrix", "mass", "expected"),
    [
        (hidden(-2, -2, -2, 0, ones=(0, 1)), None, [-2, -2, -2, 0]),
        (hidden(0, 0, 0, 0, ones=(0, 1, 2)), None, [0, 0, 0, 0]),
        (hidden(0, 0, sqrt(2), sqrt(2), ones=(0,)), None, [0, 0, sqrt(2), sqrt(2)]),
        (hidden(I, I, -I, 1 + I, ones=(0,)), None, [-I, I, I, 1 + I]),
        (hidden(TINY, -TINY, 1, 10**40), None, [-TINY, TINY, 1, 10**40]),
        (hidden(I * TINY, 1 + I, 1 + I + TINY, sympy.pi), None, [I * TINY, 1 + I, 1 + I + TINY, sympy.pi]),
        (Matrix([[1, 1], [1, 1 + sympy.exp(-300 * p)]]), sympy.diag(0, 1), [sympy.exp(-300)]),
        (Matrix([[0, p], [-2 * p, 0]]), None, [-I * sqrt(2), I * sqrt(2)]),
        (Matrix([[sympy.tan(p), 1], [0, sqrt(p - 1)]]), None, [0, sympy.tan(1)]),
        (Matrix([[3, p], [p, 2]]), sympy.diag(1, 0), [Rational(5, 2)]),
        (Matrix([[3, p], [p, 2]]), sympy.diag(1, p - 1), [Rational(5, 2)]),
        (Matrix([[3, p], [p, I]]), sympy.diag(sqrt(2), 0), [(3 + I) / sqrt(2)]),
        (sympy.diag(p, 1), sympy.diag(1, -TINY * sqrt(2)), [-1 / (TINY * sqrt(2)), 1]),
        (sympy.diag(0.1 * p, 0.3), None, [Rational(1, 10), Rational(3, 10)]),
    ],
)
def test_hard_spectra(matrix, mass, expected):
    model = MatrixModel(matrix, p, mass=mass)
    assert_digits(model.spectrum(p=1, digits=50).eigenvalues, expected, 50)
    assert model.spectrum(p=1).eigenvalues == approx([complex(x) for x in expected], rel=1e-15)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 0.5 + 2j]))
def test_a_spectrum_agrees_with_mpmath(seed, value):
    a0, a1, mass = np.random.default_rng(seed).integers(-9, 10, (3, 4, 4))
    mass += 40 * np.eye(4, dtype=int)
    found = MatrixModel([a0, a1], mass=mass).spectrum(p=value, digits=30).eigenvalues
    with mpmath.workdps(60):
        a0, a1, mass = (mpmath.matrix(x.tolist()) for x in (a0, a1, mass))
        exact = mpmath.mpc(str(value.real), str(value.imag))
        for true in mpmath.eig(mass**-1 * (a0 + exact * a1), right=False):
            assert min(abs(x - true) for x in found) < 1e-30 * abs(true)
    assert [float(x.real) for x in found] == sorted(float(x.real) for x in found)


@pytest.mark.parametrize("size", [30, 120])
def test_a_ring_has_a_zero_and_equal_pairs(size):
    step = np.roll(np.eye(size), 1, axis=0)
    model = MatrixModel([2 * np.eye(size), -step - step.T])
    expected = [2 - 2 * sympy.cos(2 * sympy.pi * k / size) for k in (0, 1, 1, 2)]
    assert_digits(model.spectrum(p=1, count=4, digits=30).eigenvalues, expected, 30)
    for value in (1, 0.5):
        found = model.spectrum(p=value, count=4)
        true = np.array([float(2 + Rational(value) * (x - 2)) for x in expected])
        assert np.all(abs(found.eigenvalues - true) <= found.error + 1e-16 * true)
        assert found.eigenvalues == approx(true, rel=1e-10)


def test_a_large_jordan_block_is_not_passed_off_as_right():
    model = MatrixModel([np.eye(110), np.eye(110, k=1)])
    with pytest.raises(AccuracyError, match="too close"):
        model.spectrum(p=1, digits=20)
    with pytest.warns(perturb.AccuracyWarning, match="miss the tolerance"):
        found = model.spectrum(p=1)
    assert np.all(abs(found.eigenvalues - 1) <= found.error)


def test_a_rounded_singular_mass_counts_as_singular():
    turn = np.linalg.qr(np.arange(9.0).reshape(3, 3) + np.eye(3))[0]
    a0, mass = (turn @ np.diag(x) @ turn.T for x in ([1, 2, 3], [1, 1, 0]))
    with pytest.warns(perturb.AccuracyWarning, match="singular"):
        assert MatrixModel([a0, a0], mass=mass).spectrum(p=0).eigenvalues == approx([1, 2], rel=1e-13)


def test_what_has_no_spectrum():
    with pytest.raises(InputError, match="p: would make row 1, column 1 of the matrix infinite"):
        MatrixModel(sympy.diag(1 / p, 1), p).spectrum(p=0)
    for entry in (1, sqrt(2)):
        with pytest.raises(InputError, match="vanish for every x"):
            MatrixModel(sympy.diag(entry, p), p, mass=sympy.diag(1, 0)).spectrum(p=0)
    with pytest.raises(InputError, match="only 1 finite"):
        MatrixModel(sympy.diag(1, p), p, mass=sympy.diag(1, 0)).spectrum(p=1, count=2)
    with pytest.raises(InputError, match="must be a number"):
        MatrixModel(sympy.diag(1, p), p).spectrum(p=q)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_branches_go_straight_through_crossings(unit):
    x = p / Rational(str(unit))
    matrix = hidden(-x, x, 1 - x**2, 1 - x**2) - (p - 1) * sympy.eye(4)
    at = np.array([2, -1.5, 0, 0.3])
    found = MatrixModel(matrix, p).eigenvalue_branches(at * unit)
    assert np.all(abs(found.eigenvalues - [-at, at, 1 - at**2, 1 - at**2]) <= found.error)
    assert found.error.max() < 1e-9


def test_branches_keep_to_a_narrow_avoided_crossing():
    found = MatrixModel(Matrix([[p, 1e-6], [1e-6, 1 - p]]), p).eigenvalue_branches([1], count=1)
    assert found.eigenvalues == approx(np.zeros((1, 1)), abs=1e-11)


def test_branches_pass_an_exceptional_point_beside_a_jordan_block():
    matrix = MIX * sympy.diag(Matrix([[0, p], [-p, 2]]), Matrix([[5, 1], [0, 5]])) * MIX.inv()
    at = np.array([0.5, 1, 2])
    found = MatrixModel(matrix, p).eigenvalue_branches(at)
    assert np.all(abs((found.eigenvalues[:2] - 1) ** 2 - (1 - at**2)) < 1e-12)
    assert np.all(abs(found.eigenvalues[2:] - 5) <= found.error[2:])


def test_branches_start_beyond_an_infinite_eigenvalue():
    model = MatrixModel(sympy.diag(sympy.exp(p), 1), p, mass=sympy.diag(1, p))
    with pytest.raises(AccuracyError, match="set start"):
        model.eigenvalue_branches([0.2, 2])
    found = model.eigenvalue_branches([0.2, 2], start=0.2)
    assert found.eigenvalues == approx(np.array([np.exp([0.2, 2]), [5, 0.5]]), rel=1e-12)


@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_line_with_a_complex_eigenvalue(unit):
    model = MatrixModel(Matrix([[3 * unit - I * q, p], [p, 3 * unit]]), (p, q))
    line = model.exceptional_line(unit, (3 - 1j) * unit, q=2 * unit, q_range=(unit, 9 * unit), p_max=2 * unit)
    assert line.ends == ("q_range", "p_max") and (line.q[0], line.p[-1]) == (unit, 2 * unit)
    assert np.all(abs(line.p - line.q / 2) <= line.error[:, 1])
    assert np.all(abs(line.eigenvalue - (3 * unit - 0.5j * line.q)) <= line.error[:, 2])


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 0.6], ids=["fold", "side"])
def test_a_closed_line_of_functions_with_a_mass(start):
    matrix = Matrix([[0, 1], [sympy.cosh(p) + q**2 - 2, 0]])
    model = MatrixModel(matrix, (p, q), mass=sympy.diag(1, 2 + sympy.sin(q)))
    line = model.exceptional_line(1.2, 0, q=start, q_range=(-2, 2), p_min=-3, p_max=3)
    assert line.ends == ("closed", "closed") and line.p.min() < -1.3
    assert abs(np.cosh(line.p) + line.q**2 - 2).max() < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("phase", [1, I])
def test_a_line_through_a_cusp(phase):
    model = MatrixModel(phase * Matrix([[1, 1, 0], [0, 1, 1], [p, q, 1]]), (p, q))
    line = model.exceptional_line(2, 0, q=3, q_range=(-1, 4), p_min=-5, p_max=5)
    assert line.ends == ("q_range", "q_range") and line.p.min() < -3 < 3 < line.p.max()
    assert abs(4 * line.q**3 - 27 * line.p**2).max() < 1e-7  # the discriminant of x³ - q x - p
    (cusp,) = line.cusps
    assert complex(cusp.eigenvalue) == approx(complex(phase), rel=1e-14)


@pytest.mark.parametrize(
    ("matrix", "guess", "cause"),
    [
        (Matrix([[0, 1], [p - 1 + I * (q - 1), 0]]), (1, 0), "isolated point"),
        (Matrix([[0, p], [p, 2 * q]]), (0.1 + 1j, 1), "outside the real range"),
        (Matrix([[I * p, q, 0], [q, 0, q], [0, q, -I * p]]), (1.4, 0), "more than two"),
    ],
)
def test_points_that_have_no_line(matrix, guess, cause):
    with pytest.raises(InputError, match=cause):
        MatrixModel(matrix, (p, q)).exceptional_line(*guess, q=1, q_range=(0, 2), p_max=3)
