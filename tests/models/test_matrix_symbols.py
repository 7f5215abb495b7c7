"""A matrix with free symbols, and values for them."""

from fractions import Fraction

import numpy as np
import pytest
import sympy

import perturb
from perturb import InputError, MatrixModel
from tests.tolerance import approx

a, b, g, p, q = sympy.symbols("a b g p q", real=True)
TWO = sympy.Matrix([[a, g * p], [g * p, b]])
SWAP = [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.spectrum(p=1),
        lambda model: model.eigenvalue_branches([0, 1]),
        lambda model: model.exceptional_point(1, 1),
        lambda model: model.exceptional_points(p_max=1),
    ],
)
def test_numbers_name_every_symbol_that_needs_a_value(ask):
    with pytest.raises(InputError, match="a value for a, b, g, q before"):
        ask(MatrixModel(TWO, (p, q), mass=sympy.diag(1, q)))


def test_two_parameters_need_values_for_the_rest_only():
    with pytest.raises(InputError, match="a value for a, b before"):
        MatrixModel(TWO, (p, g)).triple_point((1, 1), 0)


@pytest.mark.parametrize(
    ("value", "meant"),
    [
        (0.1, sympy.Rational(1, 10)),
        (np.float32(0.1), sympy.Rational(1, 10)),
        (sympy.Float(0.1) * g, g / 10),
        (Fraction(1, 3), sympy.Rational(1, 3)),
        ("1/3", sympy.Rational(1, 3)),
        (0.5 - 0.1j, sympy.Rational(1, 2) - sympy.I / 10),
        (sympy.sqrt(2), sympy.sqrt(2)),
        (sympy.Symbol("b"), b),
    ],
)
def test_values_are_exact(value, meant):
    assert MatrixModel(TWO, p).subs({a: value})._family().matrix[0, 0] == meant


def test_values_go_in_at_once_and_by_name():
    model = MatrixModel(TWO, p)
    assert model.subs({a: b, b: a})._family().matrix.diagonal().tolist() == [[b, a]]
    assert model.subs({"a": 1, sympy.Symbol("b"): 2})._family().matrix.diagonal().tolist() == [[1, 2]]
    assert model._family().matrix == TWO


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({q: 1}, "q is not among the model's symbols: a, b, g, p"),
        ({a: "2 * b"}, "must be a finite number"),
        ({a: np.nan}, "must be a finite number"),
        ({a: sympy.oo}, "must be a finite number"),
        ({a: True}, "must be a finite number"),
        ({a: 1, "a": 2}, "twice"),
        ({p: 1}, "must leave a parameter"),
        ({b: 0}, "row 2, column 2 of the mass infinite"),
        ([(a, 1)], "must be a dict"),
    ],
)
def test_bad_values(values, cause):
    with pytest.raises(InputError, match=cause):
        MatrixModel(TWO, p, mass=sympy.diag(1, 1 / b)).subs(values)


def test_either_parameter_may_get_a_value():
    model = MatrixModel(sympy.Matrix([[0, p], [-p, q]]), (p, q))  # the pair meets at q = 2 p
    assert model.subs({q: 3}).exceptional_point(1.4, 1.4).p == approx(1.5, rel=1e-14)
    assert model.subs({p: 3}).exceptional_point(5.9, 3).p == approx(6, rel=1e-14)


def test_a_value_may_switch_the_perturbation_off():
    model = MatrixModel(TWO, p).subs({a: 1, b: 2, g: 0})
    assert model.spectrum(p=5).eigenvalues.tolist() == [1, 2]
    assert model.eigenvalue_series(order=2)[0].coefficients == (1, 0, 0)


def test_a_namesake_of_the_parameter_is_refused():
    with pytest.raises(InputError, match="assumptions differ"):
        MatrixModel(TWO, sympy.Symbol("p"))
    with pytest.raises(InputError, match="a0: holds a symbol p"):
        MatrixModel([TWO, SWAP])


def test_every_kind_of_coefficient_has_an_exact_form(tmp_path):
    np.savetxt(tmp_path / "a2.txt", [[0.3, 0], [0, 0]], fmt="%g")
    terms = [[[a, 0.1], [0, sympy.sqrt(2)]], 0.7 * np.eye(2), tmp_path / "a2.txt", sympy.diag(0, 0.9)]
    family = MatrixModel(terms, mass=[np.eye(2), sympy.diag(b, 0)])._family()
    x, tenth = sympy.Symbol("p"), sympy.Rational(1, 10)
    diagonal = a + 7 * x / 10 + 3 * x**2 / 10, sympy.sqrt(2) + 7 * x / 10 + 9 * x**3 / 10
    assert family.matrix == sympy.Matrix([[diagonal[0], tenth], [0, diagonal[1]]])
    assert (family.p, family.mass) == (x, sympy.diag(1 + b * x, 1))


def test_a_later_change_to_the_matrix_has_no_effect():
    matrix = TWO.copy()
    model = MatrixModel(matrix, p)
    matrix[0, 0] = 7
    assert model._family().matrix == TWO


def test_a_float_keeps_its_rounding():
    model = MatrixModel([sympy.diag(a, b), SWAP]).subs({a: 0.1 + 0.2, b: 0.3})
    with pytest.warns(perturb.AccuracyWarning, match="rounding"):
        assert len(model.eigenvalue_series(order=2)) == 2


def test_a_series_is_a_formula_with_symbols_or_on_request():
    (series,) = MatrixModel(TWO, p).eigenvalue_series(order=2, near=a)
    assert sympy.cancel(series.coefficients[2] - g**2 / (a - b)) == 0
    (series,) = MatrixModel([sympy.diag(0, sympy.sqrt(2)), SWAP]).eigenvalue_series(order=2, exact=True)
    assert sympy.simplify(series.coefficients[2] + 1 / sympy.sqrt(2)) == 0
