"""What a family of functions along one coordinate supplies, and the matrices that follow from it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb

from perturb.linalg.arithmetic import Arithmetic, Enclosures, Entries, Floats, Sparse, bits_of
from perturb.linalg.arrays import dense_product, to_floats
from perturb.operators.coefficients import values
from perturb.support.errors import AccuracyError
from perturb.support.types import Array, RealArray

_STRIDE = {Floats: 64, Enclosures: 16}  # degrees
_ROUNDED_BITS = 16  # of a quadrature


class Quadrature(NamedTuple):
    """The integral of a function is the sum of ``root_weights**2`` times its values at the ``nodes``.

    ``table`` has a row for each of the family's orthogonal functions: its values times ``root_weights``.
    """

    nodes: Array
    root_weights: RealArray | None  # only a rule in floats has them
    table: Array


class Flip(NamedTuple):
    """A change of the coordinate that takes each basis function to plus or minus itself."""

    image: sp.Expr
    reverses: bool
    signs: tuple[int, ...]  # of the functions 1, 2, ..., after which they repeat; function 0 is constant

    def sign(self, k: Array) -> Array:
        return np.where(k == 0, 1, np.array(self.signs)[(k - 1) % len(self.signs)])


@dataclass(frozen=True)
class Axis(ABC):
    """Basis functions 0, 1, 2, ... Each, and its slope, is a short sum of orthogonal functions."""

    symbol: sp.Symbol

    def count(self, degree: int) -> int:
        """The number of basis functions."""
        return degree + 1

    @abstractmethod
    def expansion(self, numbers: Arithmetic, size: int, order: int) -> Sparse:
        """Column k is basis function k, or for order 1 its slope, in the orthogonal functions."""

    @abstractmethod
    def bandwidth(self, function: sp.Expr) -> int | None:
        """The degree of a coefficient whose matrix is banded; None for any other."""

    @abstractmethod
    def banded(self, numbers: Arithmetic, size: int, function: sp.Expr) -> Sparse:
        """The integrals of such a coefficient between the orthogonal functions."""

    @abstractmethod
    def quadrature(self, numbers: Arithmetic, size: int) -> Quadrature:
        """For the first orthogonal functions. Its nodes grow with the size, and so does its accuracy."""

    @abstractmethod
    def orthogonal_at(self, size: int, x: RealArray) -> Array:
        """The values of the first orthogonal functions, a row for each."""

    @abstractmethod
    def flips(self) -> list[Flip]:
        """The symmetries of the family."""

    # An angle in which the functions oscillate evenly, to judge what a degree resolves

    @abstractmethod
    def angles(self) -> tuple[float, float]:
        """Its range."""

    @abstractmethod
    def at_angle(self, angle: acb) -> acb:
        """The coordinate."""

    def degree_for(self, wavenumber: float) -> float:
        """The degree that oscillates so fast in the angle."""
        return wavenumber

    def tested(self, expansion: Sparse, order: int) -> Sparse:
        """The conjugate transpose of an `expansion`."""
        return expansion.T

    def matrix(self, numbers: Arithmetic, degree: int, orders: tuple[int, int], function: sp.Expr) -> Entries:
        """The integrals of a coefficient between two basis functions, or their slopes."""
        if self.bandwidth(function) is None:
            nodes, tests, trials = self.at_nodes(numbers, degree, orders)
            at_nodes = values(numbers, function, {self.symbol: nodes})
            if numbers is Floats and not np.isfinite(at_nodes).all():
                raise AccuracyError(f"the coefficient {function!s:.60} overflows far out in {self.symbol}")
            weighted = tests * at_nodes
            entries = Entries.of_dense(dense_product(weighted, trials.T))
            return entries if numbers is Floats else entries.where(_above_rounding(entries, weighted, trials))
        # A banded matrix holds those of all lower degrees, so one serves several levels and every sector.
        stride = _STRIDE[numbers]
        highest = stride * math.ceil(degree / stride)
        larger = self._between(numbers, bits_of(numbers), highest, orders, function)  # type: ignore[arg-type]
        return larger.corner(self.count(degree))

    @lru_cache(maxsize=256)  # noqa: B019 - an axis is a small value
    def _between(
        self, numbers: Arithmetic, bits: int, degree: int, orders: tuple[int, int], function: sp.Expr
    ) -> Entries:
        size, (test, trial) = self.count(degree + (self.bandwidth(function) or 0) + 2), orders
        tests = self.tested(self.expansion(numbers, size, test), test)
        whole = tests @ (self.banded(numbers, size, function) @ self.expansion(numbers, size, trial))
        return Entries.of_sparse(whole).corner(self.count(degree))  # the products had left the basis

    def at_nodes(
        self, numbers: Arithmetic, degree: int, orders: tuple[int, int]
    ) -> tuple[Array, Array, Array]:
        """The nodes, and there the conjugate test functions and the trial functions, with their weights."""
        rule = self.quadrature(numbers, self.count(degree + 1))
        tests, trials = (self._in_basis(numbers, degree, order, rule.table) for order in orders)
        return rule.nodes, np.conjugate(tests) if self.is_complex else tests, trials

    @property
    def is_complex(self) -> bool:
        return False

    def functions_at(self, degree: int, x: RealArray) -> Array:
        """The values of the basis functions, a row for each."""
        return self._in_basis(Floats, degree, 0, self.orthogonal_at(self.count(degree + 1), x))

    def _in_basis(self, numbers: Arithmetic, degree: int, order: int, table: Array) -> Array:
        rows, cols, weights = Entries.of_sparse(self.expansion(numbers, len(table), order))
        terms = weights[:, None] * table[rows]
        combined = np.zeros(table.shape, terms.dtype)
        np.add.at(combined, cols, terms)
        return combined[: self.count(degree)]


def _above_rounding(entries: Entries, left: Array, right: Array) -> Array:
    """Which sums of products of balls are more than their rounding. Far from the diagonal few are."""
    sizes = abs(to_floats(left)) @ abs(to_floats(right)).T
    in_units = to_floats(entries.values * arb(2) ** (bits_of(Enclosures) - _ROUNDED_BITS))
    return ~(abs(in_units) < sizes.ravel()) | np.isinf(sizes.ravel())
