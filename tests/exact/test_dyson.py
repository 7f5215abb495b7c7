"""Dyson terms of a matrix, against the exponential of a block matrix (Van Loan, 1978)."""

import mpmath
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

from perturb import InputError, MatrixModel
from tests.exact.families import a, at_point, b, couplings, frames, g, p, t

UNPERTURBED = [
    sp.diag(a, b, 0),
    sp.diag(a, a, sp.I * b),
    sp.Matrix([[a, 1, 0], [0, a, 0], [0, 0, b]]),
    sp.Matrix([[a, g, 0], [0, a, 1], [0, 0, a]]),
    sp.Matrix([[a, g, 0], [-g, 0, 0], [0, 0, 1]]),
]


def by_blocks(terms, order, time):
    """The coefficient of p^order stands in the corner of the exponential of a block Toeplitz matrix."""
    size = terms[0].rows
    padded = [at_point(x) for x in terms] + [sp.zeros(size)] * order
    rows = [[padded[j - i] if j >= i else sp.zeros(size) for j in range(order + 1)] for i in range(order + 1)]
    with mpmath.workdps(30):
        whole = mpmath.expm(mpmath.matrix(sp.expand(-time * sp.Matrix(sp.BlockMatrix(rows))).tolist()))
        return sp.Matrix(whole[:size, order * size :])


@example(UNPERTURBED[2], sp.eye(3), sp.ones(3), 1)
@example(UNPERTURBED[3], sp.eye(3), sp.ones(3), sp.I)
@settings(max_examples=5)
@given(st.sampled_from(UNPERTURBED), frames, couplings, st.sampled_from([1, sp.I]))
def test_a_term_is_the_coefficient_of_the_exponential(h0, frame, h1, phase):
    terms = [frame * h0 * frame.inv(), h1, sp.eye(3)]
    term = MatrixModel(terms[0] + p * h1 + p**2 * terms[2], p).dyson_term(2, phase * t)
    error = at_point(term.expression.subs(t, sp.Rational(2, 3))) - by_blocks(terms, 2, phase * 2 / sp.S(3))
    assert max(abs(sp.expand(x)) for x in error) < 1e-25


def test_a_resonance_grows_with_time_and_assumes_no_gap():
    apart = MatrixModel(sp.Matrix([[a, p], [p, b]]), p)
    assert apart.dyson_term(1, t).gaps == (a - b,)
    resonant = apart.subs({b: a}).dyson_term(3, t)
    assert resonant.expression[0, 1] == -(t**3) * sp.exp(-a * t) / 6 and resonant.gaps == ()


def test_every_eigenvalue_needs_a_closed_form():
    with pytest.raises(InputError, match="no closed form"):
        MatrixModel(sp.Matrix([[0, 1, 0], [0, 0, 1], [a, b, p]]), p).dyson_term(1, t)
