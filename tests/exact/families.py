"""Random matrices with symbols, and the residuals that judge their formulas."""

import sympy as sp
from hypothesis import strategies as st

a, b, c, g, h, p, t = sp.symbols("a b c g h p t", real=True)
POINT = {a: sp.Rational(3, 7), b: sp.Rational(-5, 3), c: sp.Rational(11, 5), g: sp.Rational(2, 9), h: -3}


def square(entries, size):
    return st.lists(entries, min_size=size**2, max_size=size**2).map(lambda x: sp.Matrix(size, size, x))


couplings = square(st.sampled_from([0, 0, 1, -2, g, h, sp.I, g + sp.I * h, sp.sqrt(2), a]), 3)
# Products of shears, so that the inverse has integer entries too.
frames = st.tuples(*[st.integers(-1, 1)] * 3).map(
    lambda x: (
        sp.Matrix([[1, x[0], 0], [0, 1, x[1]], [0, 0, 1]]) * sp.Matrix([[1, 0, 0], [0, 1, 0], [x[2], 0, 1]])
    )
)


def at_point(x):
    return x.xreplace(POINT).evalf(60)


def vanishes(matrix):
    return all(abs(sp.expand(x)) < 1e-45 for x in matrix)


def solves_through(terms, vectors, small, mass=None):
    """Whether H X = mass X h holds order by order, at the point."""
    terms, vectors, small = ([at_point(sp.Matrix([x])) for x in series] for series in (terms, vectors, small))
    mass = sp.eye(terms[0].rows) if mass is None else at_point(mass)
    zero = 0 * vectors[0]
    return vectors[0].norm() > 1e-6 and all(
        vanishes(
            sum((x * vectors[q - k] for k, x in enumerate(terms[: q + 1])), zero)
            - mass * sum((vectors[k] * small[q - k] for k in range(q + 1)), zero)
        )
        for q in range(len(small))
    )
