"""Exact series of eigenvalues and eigenvectors."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings

import perturb
from perturb import InputError, MatrixModel
from tests.exact.families import a, at_point, b, c, couplings, frames, g, h, p, solves_through, vanishes

U, hop = sp.symbols("U t", positive=True)


def branches(matrix, order, near=None, **options):
    return MatrixModel(sp.Matrix(matrix), p, **options).eigenvalue_series(order=order, near=near, exact=True)


def taylor(function, order):
    return [sp.simplify(function.diff(p, q).subs(p, 0)) / sp.factorial(q) for q in range(order + 1)]


@settings(max_examples=12)
@given(couplings, couplings, frames)
def test_a_simple_level_solves_its_equation_in_any_frame(h1, h2, frame):
    terms = [frame * sp.diag(a, b, sp.I * c) * frame.inv(), h1 + sp.eye(3) * 5, h2]
    (series,) = branches(terms[0] + p * terms[1] + p**2 * terms[2], 3, b)
    assert series.coefficients[0] == b and solves_through(terms, series.vectors, series.coefficients)


@settings(max_examples=8)
@given(couplings)
def test_a_degenerate_hermitian_level_solves_its_equation(half):
    terms = [sp.diag(a, a, b), (half + half.H + sp.eye(3)).subs({a: 0, h: 1, sp.sqrt(2): 3})]
    found = branches(terms[0] + p * terms[1], 2, a)
    assert all(solves_through(terms, x.vectors, x.coefficients) for x in found)
    assert at_point(sp.Matrix.hstack(*(x.vectors[0] for x in found))).rank() == 2


def test_hubbards_dimer_has_the_series_of_its_exact_energy():
    triplet, singlet = branches([[U, -p, p, 0], [-p, 0, 0, -p], [p, 0, 0, p], [0, -p, p, U]], 6, 0)
    assert not any(triplet.coefficients)
    assert list(singlet.coefficients) == taylor((U - sp.sqrt(U**2 + 16 * p**2)) / 2, 6)


def test_a_level_with_a_root_in_its_eigenvalue():
    energy = (a + b + p + sp.sqrt((a + p - b) ** 2 + 4 * g**2)) / 2
    (series,) = branches([[a + p, g], [g, b]], 4, energy.subs(p, 0))
    assert vanishes(at_point(sp.Matrix(series.coefficients) - sp.Matrix(taylor(energy, 4))))
    assert series.coefficients[2] == g**2 / (4 * g**2 + (a - b) ** 2) ** sp.Rational(3, 2)


def test_vectors_are_those_of_a_splitting_past_the_last_order():
    chain = [[0, p, 0, 0], [p, a, p, 0], [0, p, a, p], [0, 0, p, 0]]  # its ends meet at order 3
    found = branches(chain, 1, 0)
    assert {x.vectors[0][0] / x.vectors[0][3] for x in found} == {1, -1}
    assert {x.coefficients[3] for x in branches(chain, 3, 0)} == {1 / a**2, -1 / a**2}


def test_functions_of_p_and_a_mass():
    (series,) = branches([[a * sp.exp(p), sp.sin(p)], [0, b]], 5, a / 2, mass=sp.diag(2 + p, 1))
    assert list(series.coefficients) == taylor(a * sp.exp(p) / (2 + p), 5)


def test_a_gap_is_named_although_it_cancels_from_the_coefficients():
    (series,) = branches([[0, p, p], [p, a, 0], [p, 0, -a]], 2, 0)
    assert series.coefficients == (0, 0, 0) and series.gaps == (a,)
    assert "a does not vanish" in str(series)


@pytest.mark.parametrize(
    "one, other",
    [
        (sp.sin(2 * a), 2 * sp.sin(a) * sp.cos(a)),
        (sp.sqrt(3 + 2 * sp.sqrt(2)), 1 + sp.sqrt(2)),
        ((a**2 - b**2) / (a - b), a + b),
        (sp.exp(sp.I * a), sp.cos(a) + sp.I * sp.sin(a)),
        (sp.log(6), sp.log(2) + sp.log(3)),
    ],
)
def test_levels_that_are_equal_in_disguise_split_at_first_order(one, other):
    assert {x.coefficients[1] for x in branches([[one, p], [p, other]], 2, one)} == {1, -1}


def test_levels_that_are_equal_for_one_sign_are_refused():
    with pytest.raises(perturb.AccuracyError, match="cannot decide"):
        branches([[a, p], [p, abs(a)]], 2, a)


def test_only_the_chosen_eigenvalue_needs_a_closed_form():
    quintic = sp.Matrix(5, 5, lambda i, j: int(j == i + 1))
    quintic[4, 0] = quintic[4, 1] = 1  # z^5 = z + 1
    terms = [sp.diag(7, quintic), sp.ones(6)]
    (series,) = branches(terms[0] + p * terms[1], 3, 6.5)
    assert series.coefficients[0] == 7 and solves_through(terms, series.vectors, series.coefficients)
    with pytest.raises(InputError, match="no closed form.*degree 5"):
        branches(terms[0] + p * terms[1], 3, 1)


def test_exact_numbers_agree_with_the_numerical_route():
    matrix = sp.Matrix(4, 4, lambda i, j: int(abs(i - j) == 1) + sp.I * p * (i + j))
    (exact,) = branches(matrix, 5)
    (rounded,) = MatrixModel(matrix, p).eigenvalue_series(order=5, digits=20)
    for x, y in zip(exact.coefficients, rounded.coefficients, strict=True):
        with mpmath.workdps(40):
            assert abs(mpmath.mpmathify(x.evalf(40)) - y) <= 1e-19 * abs(y)


@pytest.mark.parametrize(
    "matrix, near, cause",
    [
        ([[a, p], [p, b]], c, "one of the eigenvalues at p = 0: a, b; got c"),
        ([[a, p], [p, b]], None, "one of the eigenvalues"),
        ([[a, p], [p, b]], a + p, "does not hold p"),
        ([[a, 1], [p, a]], a, "fewer eigenvectors.*order 0"),
        ([[a, p], [p**2, a]], a, "fewer eigenvectors.*order 1"),
        ([[a, sp.sqrt(p)], [1, b]], a, "not analytic"),
        ([[a, abs(p)], [1, b]], a, "not analytic"),
    ],
)
def test_refusals(matrix, near, cause):
    with pytest.raises(InputError, match=cause):
        branches(matrix, 3, near)


def test_a_formula_that_is_too_large_is_refused_with_its_size():
    matrix = sp.Matrix(6, 6, lambda i, j: sp.Symbol(f"v{i}{j}") * (p if i != j else 1))
    with pytest.raises(InputError, match=r"too large: it has [\d,]+ terms at order \d,"):
        branches(matrix, 100, matrix[0, 0])


def test_the_gaps_of_a_splitting_are_named():
    assert all(x.gaps == (a - b,) for x in branches([[a * p, g * p**2], [g * p**2, b * p]], 1, 0))


def test_the_nearest_level_is_found_in_any_unit():
    (series,) = branches([[1e-60, p], [p, 2e-60]], 2, 2.1e-60)
    assert series.coefficients[2] == 10**60


def test_phases_leave_a_real_formula():
    bond, energy = a + b * sp.exp(sp.I * c), sp.sqrt(a**2 + b**2 + 2 * a * b * sp.cos(c))
    (series,) = branches([[p, sp.conjugate(bond)], [bond, -p]], 2, energy)
    assert series.coefficients == (energy, 0, 1 / (2 * energy))
    (series,) = branches([[0, p * sp.exp(-sp.I * c)], [p * sp.exp(sp.I * c), a]], 1, 0)
    assert series.vectors[1][1] == -sp.exp(sp.I * c) / a


def test_rounded_floats_give_a_warning():
    with pytest.warns(perturb.AccuracyWarning, match="rounded floats"):
        branches([[0.1 + 0.2, g * p], [g * p, 0.3]], 2, 0.3)


def test_a_flux_ring_named_as_in_a_book():
    step = sp.Matrix([[0, 1, 0], [0, 0, 1], [1, 0, 0]]) * sp.exp(sp.I * a)
    (series,) = branches(step + step.H + sp.diag(p, 0, 0), 1, 2 * sp.cos(a + 2 * sp.pi / 3))
    assert series.coefficients == (-sp.cos(a) - sp.sqrt(3) * sp.sin(a), sp.Rational(1, 3))


def test_a_long_exponent_is_not_multiplied_out():
    level = a ** sp.Rational(123456789, 10**9)
    assert branches([[0, p], [p, level]], 2, 0)[0].coefficients[2] == -1 / level
