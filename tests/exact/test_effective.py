"""Effective matrices in formulas."""

import pymablock
import pytest
import sympy as sp
from hypothesis import given, settings

from perturb import InputError, MatrixModel
from tests.exact.families import a, at_point, b, c, couplings, frames, g, h, p, solves_through, vanishes


def effective(matrix, near, order):
    return MatrixModel(sp.Matrix(matrix), p).effective(near=near, order=order)


@settings(max_examples=4)
@given(couplings)
@pytest.mark.slow
def test_a_hermitian_matrix_agrees_with_pymablock(half):
    h0, h1 = sp.diag(a, b, c), sp.expand(half + half.H + sp.ones(3))
    found = effective(h0 + p * h1, [a, b], 4)
    theirs, unitary, _ = pymablock.block_diagonalize([h0, h1], subspace_indices=[0, 0, 1])
    for q in range(1, 5):
        if theirs[0, 0, q] is not pymablock.series.zero:
            assert vanishes(at_point(found.coefficients[q] - sp.Matrix(theirs[0, 0, q])))
    if unitary[1, 0, 3] is not pymablock.series.zero:
        assert vanishes(at_point(found.basis[3][2, :] - sp.Matrix(unitary[1, 0, 3])))
    assert not found.expression.subs(b, a).has(sp.zoo, sp.nan)


@settings(max_examples=8)
@given(couplings, frames)
def test_a_jordan_block_solves_its_equation_in_any_frame(h1, frame):
    terms = [frame * sp.Matrix([[a, 1, 0], [0, a, 0], [0, 0, b]]) * frame.inv(), h1 + 5 * sp.eye(3)]
    found = effective(terms[0] + p * terms[1], [a], 3)
    assert found.coefficients[0].shape == (2, 2) and solves_through(terms, found.basis, found.coefficients)


@pytest.mark.parametrize(
    "h0, near",
    [
        (sp.Matrix([[a, g, 0], [g, -a, 0], [0, 0, b]]), [sp.sqrt(a**2 + g**2), b]),
        (sp.Matrix([[a, sp.I * g, 0], [-sp.I * g, a, 0], [0, 0, b]]), [a - g, a + g]),
        (a * sp.ones(3), [0]),
    ],
)
def test_it_is_hermitian_although_h0_is_not_diagonal(h0, near):
    terms = [h0, sp.Matrix([[0, 0, 1], [0, h, sp.I], [1, -sp.I, 0]])]
    found = effective(h0 + p * terms[1], near, 2)
    assert solves_through(terms, found.basis, found.coefficients)
    assert all(vanishes(at_point(x) - at_point(x).H) for x in found.coefficients)


def test_levels_stand_in_the_order_given():
    assert effective(sp.diag(a, b, a) + p * sp.ones(3), [b, a], 0).coefficients == (sp.diag(b, a, a),)


def test_a_driven_qubit_has_its_exceptional_point_at_second_order():
    rate = sp.Symbol("Gamma", positive=True)
    pair = effective([[rate / 2, p], [-p, rate]], [rate / 2, rate], 2)
    assert pair.squared_gap == (rate**2 / 4, 0, -4) and pair.exceptional_point == rate / 4


@pytest.mark.parametrize("shift", [0, 1])
def test_the_prediction_converges_to_the_exceptional_point(shift):
    matrix = sp.Matrix([[shift * p, p, 0], [-p, 1, p], [0, p, 9]])
    true = MatrixModel(matrix, p).exceptional_point(0.4, 0.5).p
    errors = [abs(effective(matrix, [0, 1], order).exceptional_point - true) for order in (2, 6, 14)]
    assert errors[0] > 100 * errors[1] > 1e6 * errors[2]


@pytest.mark.parametrize("value", [-3, sp.Rational(1, 2), 5])
def test_the_predicted_formula_is_the_nearer_zero(value):
    point = effective([[a * p, p], [-p, 1]], [0, 1], 2).exceptional_point.subs(a, value)
    assert point == min(1 / sp.S(value + 2), 1 / sp.S(value - 2), key=abs)


def test_only_a_coupled_pair_predicts_a_point():
    matrix = sp.diag(a + p, b, c)
    assert effective(matrix, [a, b], 1).exceptional_point is None
    assert effective(matrix, [a, b, c], 1).squared_gap is None


def test_refusals():
    matrix = sp.diag(a + p, b, c)
    with pytest.raises(InputError, match="too often"):
        effective(matrix, [a, a], 1)
    with pytest.raises(InputError, match="must be a list"):
        effective(matrix, a, 1)


wave = sp.Function("J")(a)
bond = 1 + 2 * sp.exp(sp.I * a)
rim = sp.sqrt(5 + 4 * sp.cos(a))  # the size of that bond
x = sp.Symbol("x")


@pytest.mark.parametrize(
    "h0, near",
    [
        ([[0, sp.conjugate(bond), 0], [bond, 0, 0], [0, 0, 7]], [rim, 7]),
        ([[0, sp.conjugate(bond), 0], [bond, 0, 0], [0, 0, 7]], [rim, -rim]),
        ([[1, 1 + sp.exp(-sp.I * sp.pi / 4), 0], [1 + sp.exp(sp.I * sp.pi / 4), -1, 0], [0, 0, 7]], [-2, 2]),
        ([[0, wave, 0], [wave, 0, wave], [0, wave, 0]], [0, sp.sqrt(2) * wave]),
        ([[0, sp.log(a), 0], [sp.log(a), 0, sp.log(a)], [0, sp.log(a), 0]], [0, sp.sqrt(2) * sp.log(a)]),
        ([[0, x, 0], [sp.conjugate(x), 0, 0], [0, 0, c]], [abs(x), c]),
    ],
)
def test_it_is_hermitian_with_phases_and_functions(h0, near):
    terms = [sp.Matrix(h0), sp.Matrix([[1, 0, 1], [0, 0, 0], [1, 0, 0]])]
    found = effective(terms[0] + p * terms[1], near, 2)
    values = {wave: sp.Rational(4, 3), x: 2 - sp.I}
    terms, basis, small = (
        [y.xreplace(values) for y in ys] for ys in (terms, found.basis, found.coefficients)
    )
    assert solves_through(terms, basis, small)
    assert all(vanishes(at_point(y) - at_point(y).H) for y in small)


def test_a_dressed_qubit_reads_as_in_a_book():
    splitting = sp.sqrt(a**2 + g**2)
    first = effective([[a + p, g], [g, -a - p]], [splitting, -splitting], 1).coefficients[1]
    assert first[0, 0] == a / splitting and first[0, 1] == first[1, 0] in (g / splitting, -g / splitting)


@pytest.mark.parametrize("unit", [sp.Rational(1, 10**24), 10**9])
def test_the_prediction_does_not_depend_on_the_unit(unit):
    def point(s):
        return effective([[0, p, 0], [-p, s, p], [0, p, 3 * s]], [0, s], 8).exceptional_point / s

    assert abs(point(unit) / point(1) - 1) < 1e-14


def test_a_dark_state_only_crosses_in_any_basis():
    assert effective([[0, 0, p], [0, 0, p], [p, p, 1]], [0], 6).exceptional_point is None
