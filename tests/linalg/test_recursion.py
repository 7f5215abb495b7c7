"""Bloch's recursion over numbers that none of its callers uses, and the square root of a series."""

from itertools import islice

import sympy
from flint import acb

from perturb.linalg.recursion import orders
from perturb.linalg.roots import series_sqrt

gap, g, w, p = sympy.symbols("gap g w p", positive=True)


class TwoStates:
    """The state at 0 of ``[[0, g p], [g p, gap + p²]]`` with the mass ``diag(1, w)``, in symbols."""

    zero = sympy.zeros(2, 1)
    terms = {1: sympy.Matrix([[0, g], [g, 0]]), 2: sympy.diag(0, 1)}

    def perturbations(self, q):
        return [k for k in self.terms if k <= q]

    def perturb(self, k, x):
        return self.terms[k] * x

    def times(self, x, h):
        return x * h

    def mass(self, product):
        return sympy.diag(1, w) * product

    def solve(self, q, feedback, perturbed):
        source = (feedback - perturbed).expand()
        return sympy.Matrix([0, source[1] / gap]), -source[0]


def test_the_series_is_a_root_of_the_determinant():
    terms = islice(orders(TwoStates(), sympy.Matrix([1, 0])), 8)
    value = sum(h * p**q for q, (_, h) in enumerate(terms, 1))
    determinant = sympy.expand(-value * (gap + p**2 - w * value) - (g * p) ** 2)
    assert [determinant.coeff(p, q) for q in range(10)] == [0] * 10
    assert determinant.coeff(p, 10) != 0


def test_the_square_root_is_the_binomial_series_with_the_chosen_sign():
    root = series_sqrt([acb(c) for c in (4, 4, 0, 0, 0, 0)], acb(-2))
    assert [complex(c) for c in root] == [-2 * float(sympy.binomial(sympy.S.Half, k)) for k in range(6)]
