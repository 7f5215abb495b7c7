"""A matrix's spectra, branches and lines where terms cancel, ranges are wide or eigenvalues run off."""

import numpy as np
import pytest
import sympy
from sympy import Matrix, Rational, diag

from perturb import AccuracyError, MatrixModel
from tests.tolerance import approx

p, q = sympy.symbols("p q")


def assert_within_error(result, expected):
    assert (abs(result.eigenvalues - expected) <= result.error).all()


def test_a_large_spectrum_survives_terms_that_cancel():
    levels = np.arange(1.0, 102)
    model = MatrixModel([np.diag(1e10 + levels), -np.eye(101)])
    assert model.spectrum(p=Rational(10**11 + 1, 10), count=2).eigenvalues == approx([0.9, 1.9], rel=1e-12)


def test_the_error_of_a_chain_covers_its_rounding():
    hop = np.eye(101, k=1)
    result = MatrixModel([hop, hop.T]).spectrum(p=0.01, count=50)
    assert_within_error(result, -np.cos(np.pi * np.arange(1, 51) / 102) / 5)


def test_a_mass_that_levels_off_keeps_its_huge_eigenvalue():
    model = MatrixModel(diag(1, 2), p, mass=Matrix([[1, 1], [1, sympy.tanh(p)]]))
    assert model.spectrum(p=300).eigenvalues == approx([-1.5 * np.exp(600), 2 / 3], rel=1e-12)


def test_the_error_of_a_branch_covers_terms_that_cancel():
    branches = MatrixModel(diag(sympy.sqrt(1 + p**2) - p, 2), p).eigenvalue_branches([1e7])
    assert_within_error(branches, [[1 / (1e7 + np.hypot(1, 1e7))], [2]])


def test_a_logarithmic_grid_keeps_to_its_side_of_an_avoided_crossing():
    grid = np.geomspace(1e-2, 1e8, 11)
    branches = MatrixModel([[[-1, 0.01], [0.01, 1]], np.diag([1, -1])]).eigenvalue_branches(grid)
    assert_within_error(branches, np.outer([-1, 1], np.hypot(grid - 1, 0.01)))


@pytest.mark.parametrize("levels", [(p**2, p / 10**4), (1 - p**6, 1 + p**6)])
def test_branches_that_start_together_are_numbered_as_they_part(levels):
    branches = MatrixModel(diag(*levels[::-1]), p).eigenvalue_branches([1])
    assert_within_error(branches, [[float(level.subs(p, 1))] for level in levels])


def test_a_branch_is_not_followed_through_infinity():
    model = MatrixModel(diag(1, 2), p, mass=diag(1, 1 - 3 * p))
    with pytest.raises(AccuracyError, match="infinite"):
        model.eigenvalue_branches([0, 1])


def test_the_error_of_a_line_covers_the_rounding_of_a_large_parameter():
    model = MatrixModel(Matrix([[0, 1], [p - q + 10**9, 0]]), (p, q))
    line = model.exceptional_line(1, 0, q=1e9 + 1, q_range=(1e9, 1e9 + 2), p_min=-5, p_max=5)
    assert (abs(line.p - (line.q - 1e9)) <= line.error[:, 1]).all()


@pytest.mark.parametrize("order", [2, 3, 4])
def test_branches_go_on_smoothly_through_a_contact(order):
    branches = MatrixModel(diag(0, (1 - p) ** order), p).eigenvalue_branches([2])
    assert_within_error(branches, [[0], [(-1) ** order]])


def test_branches_pass_many_exceptional_points():
    a0, a1 = np.random.default_rng(0).normal(size=(2, 4, 4))
    branches = MatrixModel([a0, a1]).eigenvalue_branches([3])
    assert np.poly(branches.eigenvalues[:, 0]) == approx(np.poly(a0 + 3 * a1), rel=1e-9)


def test_a_function_that_cancels_within_itself_keeps_its_error():
    x = sympy.Symbol("x")
    model = MatrixModel(sympy.diag((1 - sympy.cos(x)) / x**2, 2), x)
    found = model.eigenvalue_branches([1e-9], start=1e-8)
    assert abs(found.eigenvalues[0, 0] - 0.5) <= found.error[0, 0] < 1e-10
