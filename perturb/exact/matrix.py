"""Sparse matrices of formulas."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import sympy as sp

from perturb.exact.polynomials import Element, times
from perturb.exact.ring import Ring

Place: TypeAlias = tuple[int, int]


class Matrix:
    """Entries in a `Ring`, by row and column. As in FLINT, ``*`` is the matrix product."""

    def __init__(self, ring: Ring, shape: tuple[int, int], entries: Mapping[Place, Element]) -> None:
        self.ring, self.shape = ring, shape
        self.entries = {place: x for place, x in entries.items() if not x.is_zero()}

    @classmethod
    def of(cls, ring: Ring, shape: tuple[int, int], entries: Mapping[Place, sp.Expr]) -> Matrix:
        return cls(ring, shape, {place: ring.lift(x) for place, x in entries.items()})

    @classmethod
    def scalar(cls, ring: Ring, size: int, value: Element) -> Matrix:
        return cls(ring, (size, size), {(i, i): value for i in range(size)})

    @classmethod
    def side_by_side(cls, blocks: Sequence[Matrix]) -> Matrix:
        entries: dict[Place, Element] = {}
        width = 0
        for block in blocks:
            entries |= {(i, width + j): x for (i, j), x in block.entries.items()}
            width += block.shape[1]
        return cls(blocks[0].ring, (blocks[0].shape[0], width), entries)

    def __getitem__(self, place: Place) -> Element:
        return self.entries.get(place, self.ring.zero)

    def part(self, rows: Sequence[int], columns: Sequence[int]) -> Matrix:
        new_row, new_column = ({old: new for new, old in enumerate(kept)} for kept in (rows, columns))
        kept = {(i, j): x for (i, j), x in self.entries.items() if i in new_row and j in new_column}
        entries = {(new_row[i], new_column[j]): x for (i, j), x in kept.items()}
        return Matrix(self.ring, (len(rows), len(columns)), entries)

    def column(self, j: int) -> Matrix:
        return self.part(range(self.shape[0]), [j])

    def map(self, function: Callable[[Element], Element]) -> Matrix:
        return Matrix(self.ring, self.shape, {place: function(x) for place, x in self.entries.items()})

    def simplest(self) -> Matrix:
        return self.map(lambda x: x if x.is_constant() else self.ring.simplest(x))

    def transposed(self) -> Matrix:
        entries = {(j, i): x for (i, j), x in self.entries.items()}
        return Matrix(self.ring, (self.shape[1], self.shape[0]), entries)

    def scaled(self, factor: Element) -> Matrix:
        return self.map(lambda x: self.ring.product([x, factor]))

    def shifted(self, value: Element) -> Matrix:
        """With the value taken from the diagonal."""
        return self - Matrix.scalar(self.ring, self.shape[0], value)

    def trace(self) -> Element:
        return sum((self[i, i] for i in range(self.shape[0])), self.ring.zero)

    def is_zero(self) -> bool:
        return all(map(self.ring.is_zero, self.entries.values()))

    def __add__(self, other: Matrix) -> Matrix:
        changed = {place: self[place] + x for place, x in other.entries.items()}
        return Matrix(self.ring, self.shape, self.entries | changed)

    def __neg__(self) -> Matrix:
        return self.map(lambda x: -x)

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __truediv__(self, divisor: int) -> Matrix:
        return self.map(lambda x: x / divisor)

    def __mul__(self, other: Matrix) -> Matrix:
        rows = defaultdict(list)
        for (k, j), y in other.entries.items():
            rows[k].append((j, y))
        sums: dict[Place, Element] = defaultdict(lambda: self.ring.zero)
        for (i, k), x in self.entries.items():
            for j, y in rows[k]:
                sums[i, j] += times(x, y)
        reduced = {place: self.ring.reduce(x) for place, x in sums.items()}
        return Matrix(self.ring, (self.shape[0], other.shape[1]), reduced)

    def characteristic(self, z: Element) -> Element:
        """``det(z - self)``, by the recursion of Faddeev and LeVerrier, which divides only by integers."""
        size = self.shape[0]
        polynomial, adjugate = self.ring.one, Matrix.scalar(self.ring, size, self.ring.one)
        for k in range(1, size + 1):
            power = self * adjugate
            coefficient = -power.trace() / k
            polynomial = polynomial * z + coefficient
            adjugate = power.shifted(-coefficient)
        return polynomial
