"""Each family's banded matrices against quadrature, and its functions against their own slopes."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from perturb.linalg.arithmetic import Enclosures, Floats
from perturb.operators.bases.fourier import Fourier, RealFourier
from perturb.operators.bases.infinite import Hermite, Laguerre
from perturb.operators.bases.jacobi import Jacobi
from perturb.operators.coefficients import separated, values
from perturb.support.isolation import working_digits
from tests.operators.typed import p, x, y

HALF, DEGREE = sp.S.Half, 7
POLYNOMIAL, WAVE = 2 - x + 3 * x**2, 1 + sp.sin(x) + sp.I * sp.cos(2 * x) * sp.sin(x)
FAMILIES = [
    (Jacobi(x, HALF, sp.pi, (sp.S.Zero, sp.S.Zero)), POLYNOMIAL),
    (Jacobi(x, HALF, HALF, (sp.Rational(3, 2), sp.S.Zero), apart=True), POLYNOMIAL),
    (Jacobi(x, HALF, HALF, (-HALF, -HALF)), POLYNOMIAL),
    (Hermite(x, HALF, 3 * HALF), POLYNOMIAL),
    (Laguerre(x, sp.S.One, -HALF, sp.Integer(2)), POLYNOMIAL),
    (Fourier(x), WAVE),
    (RealFourier(x), WAVE),
]
each_family = pytest.mark.parametrize("axis, function", FAMILIES)


def dense(entries, count):
    matrix = np.zeros((count, count), entries.values.dtype)
    np.add.at(matrix, (entries.rows, entries.cols), entries.values)
    return matrix


@each_family
@pytest.mark.parametrize("orders", [(0, 0), (0, 1), (1, 1)])
def test_banded_matrices_are_the_integrals_to_all_digits(axis, function, orders):
    with working_digits(40):
        nodes, tests, trials = axis.at_nodes(Enclosures, DEGREE, orders)
        integrals = (tests * values(Enclosures, function, {x: nodes})) @ trials.T
        banded = dense(axis.matrix(Enclosures, DEGREE, orders, function), len(integrals))
        assert abs((banded - integrals).astype(complex)).max() < 1e-33
    floats = dense(axis.matrix(Floats, DEGREE, orders, function), len(integrals))
    assert np.allclose(floats, integrals.astype(complex), rtol=0, atol=1e-10)


@each_family
def test_slopes_are_those_of_the_functions(axis, function):
    nodes, own, _ = axis.at_nodes(Floats, DEGREE, (0, 0))
    _, _, slopes = axis.at_nodes(Floats, DEGREE, (0, 1))
    weights = axis.quadrature(Floats, axis.count(DEGREE + 1)).root_weights
    after, before = (axis.functions_at(DEGREE, nodes + step) for step in (1e-6, -1e-6))
    assert np.allclose((after - before) / 2e-6 * weights, slopes, rtol=0, atol=1e-6)


@each_family
def test_a_flip_gives_each_function_its_sign(axis, function):
    places = np.array([0.3, 0.8])
    table = axis.functions_at(DEGREE, places)
    for flip in axis.flips():
        images = np.array([float(flip.image.subs(x, place)) for place in places])
        assert np.allclose(
            axis.functions_at(DEGREE, images), flip.sign(np.arange(len(table)))[:, None] * table
        )


LEAVES = st.sampled_from(
    [x, y, p, sp.Integer(2), sp.cos(x - y), sp.exp(x + p), 1 / (3 + x * y), 1 / (x + x * y)]
)
EXPRESSIONS = st.recursive(
    LEAVES, lambda parts: st.builds(sp.Add, parts, parts) | st.builds(sp.Mul, parts, parts), max_leaves=6
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(EXPRESSIONS)
def test_separated_parts_sum_to_the_coefficient(expression):
    products = separated(expression, [[x], [y], [p]])
    for product in products:
        assert all(part.free_symbols <= {symbol} for part, symbol in zip(product, (x, y, p), strict=False))
    place = {x: 0.3, y: 0.7, p: 1.1}
    assert float((sum(sp.Mul(*product) for product in products) - expression).subs(place)) ** 2 < 1e-22
