"""Some unperturbed levels: their invariant subspace, and the resolvent on the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from perturb.exact.elimination import inverse, kernel
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element


@dataclass(frozen=True)
class Eigenspace:
    """The generalized eigenvectors of one eigenvalue, as columns and as rows with ``left right = 1``."""

    value: Element
    right: Matrix
    left: Matrix

    @classmethod
    def of(cls, h0: Matrix, value: Element) -> Eigenspace:
        shifted = power = h0.shifted(value)
        for _ in range(h0.shape[0]):
            right, left = kernel(power), kernel(power.transposed()).transposed()
            try:
                return cls(value, right, (inverse(left * right) * left).map(h0.ring.lowest_terms))
            except ZeroDivisionError:  # the chains of a Jordan block are longer
                power = (power * shifted).simplest()
        raise AssertionError("a Jordan chain is longer than the matrix")

    @property
    def size(self) -> int:
        return self.right.shape[1]

    def nilpotent(self, h0: Matrix) -> Matrix:
        """``h0 - value`` on the space. It is zero unless there is a Jordan block."""
        return (self.left * h0.shifted(self.value) * self.right).map(h0.ring.lowest_terms)


@dataclass(frozen=True)
class Levels:
    """Eigenspaces of ``h0``, whose vectors stand side by side."""

    h0: Matrix
    spaces: Sequence[Eigenspace]

    @cached_property
    def right(self) -> Matrix:
        return Matrix.side_by_side([space.right for space in self.spaces])

    @cached_property
    def left(self) -> Matrix:
        return Matrix.side_by_side([space.left.transposed() for space in self.spaces]).transposed()

    @property
    def size(self) -> int:
        return self.right.shape[1]

    def transposed(self) -> Levels:
        """The same levels of the transposed matrix."""
        spaces = [Eigenspace(x.value, x.left.transposed(), x.right.transposed()) for x in self.spaces]
        return Levels(self.h0.transposed(), spaces)

    @cached_property
    def resolvents(self) -> list[tuple[Matrix, Matrix]]:
        """For each space, 1/(h0 - value) outside all of the spaces, and h0 - value inside its own.

        The former is a corner of the inverse of [[h0 - value, right], [left, 0]]. So it needs none of the
        other eigenvalues, and holds no gap between the chosen ones.
        """
        ring, rows = self.h0.ring, range(self.h0.shape[0])
        corner = Matrix(ring, (self.size, self.size), {})
        below = Matrix.side_by_side([self.left, corner]).transposed()
        resolvents = []
        for space in self.spaces:
            above = Matrix.side_by_side([self.h0.shifted(space.value), self.right]).transposed()
            bordered = Matrix.side_by_side([above, below]).transposed()
            outside = inverse(bordered).part(rows, rows) if self.size < len(rows) else corner
            resolvents.append((outside, space.nilpotent(self.h0)))
        return resolvents

    def solve(self, source: Matrix) -> Matrix:
        """The X outside the levels with ``h0 X - X (left h0 right)`` equal to the source there."""
        blocks, first = [], 0
        for space, (resolvent, nilpotent) in zip(self.spaces, self.resolvents, strict=True):
            columns = source.part(range(source.shape[0]), range(first, first + space.size))
            # X = R (source + X N), and the powers of N end.
            block = step = resolvent * columns
            for _ in range(space.size - 1):
                step = resolvent * (step * nilpotent)
                block += step
            blocks.append(block)
            first += space.size
        return Matrix.side_by_side(blocks)
