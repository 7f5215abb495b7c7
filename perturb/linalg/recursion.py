"""Rayleigh-Schrödinger theory in Bloch's form: the one recursion behind every eigenvalue series.

The columns of X(p) span an invariant subspace of A(p), and the small matrix H(p) is A(p) on it:

    A(p) X(p) = mass X(p) H(p)

The eigenvalues of H(p) are therefore eigenvalues of A(p). X and H are power series even where those are not.
Nothing here looks at a number: an `Equation` brings its own products and its own solve.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import add
from typing import Protocol, TypeVar

Columns = TypeVar("Columns")  # a coefficient of X
Small = TypeVar("Small")  # a coefficient of H
Product = TypeVar("Product")  # of the shape of X. Two of them can be added with +


class Equation(Protocol[Columns, Small, Product]):
    """``A(p) X(p) = mass X(p) H(p)`` in some arithmetic, with order 0 solved."""

    @property
    def zero(self) -> Product:
        """A sum of no products."""

    def perturbations(self, q: int) -> Iterable[int]:
        """The k from 1 to q whose A_k may be other than zero."""

    def perturb(self, k: int, x: Columns) -> Product:
        """``A_k x``."""

    def times(self, x: Columns, h: Small) -> Product:
        """``x h``."""

    def mass(self, product: Product) -> Product:
        """``mass product``."""

    def solve(self, q: int, feedback: Product, perturbed: Product) -> tuple[Columns, Small]:
        """X_q and H_q, from the two sums on the right of the equation in `orders`.

        Any multiple of X_0 could be added to X_q. Which one is, is the equation's own choice.
        """


def orders(equation: Equation[Columns, Small, Product], x0: Columns) -> Iterator[tuple[Columns, Small]]:
    """X_q and H_q for q = 1, 2, ..., each computed when it is asked for. The equation of order q is

        A_0 X_q - mass X_q H_0 - mass X_0 H_q = feedback - perturbed

    with the two sums over lower orders

        feedback  = mass (X_1 H_(q-1) + ... + X_(q-1) H_1)
        perturbed = A_1 X_(q-1) + ... + A_q X_0
    """
    x = {0: x0}
    h: dict[int, Small] = {}
    for q in itertools.count(1):
        products = (equation.perturb(k, x[q - k]) for k in equation.perturbations(q))
        perturbed = reduce(add, products, next(products, equation.zero))
        if q == 1:
            feedback = equation.zero
        else:
            feedback = equation.mass(reduce(add, (equation.times(x[k], h[q - k]) for k in range(1, q))))
        x[q], h[q] = equation.solve(q, feedback, perturbed)
        yield x[q], h[q]
