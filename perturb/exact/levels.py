"""Some unperturbed levels: their invariant subspace, and the resolvent on the rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from perturb.exact.elimination import inverse, kernel
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.substitution import Substitution, diagonal_blocks, kernel_by_blocks


@dataclass(frozen=True)
class Eigenspace:
    """The generalized eigenvectors of one eigenvalue, as columns and as rows with ``left right = 1``."""

    value: Element
    right: Matrix
    left: Matrix

    @classmethod
    def of(cls, h0: Matrix, value: Element, by_blocks: bool = False) -> Eigenspace:
        null_space = kernel_by_blocks if by_blocks else kernel
        shifted = power = h0.shifted(value)
        for _ in range(h0.shape[0]):
            right, left = null_space(power), null_space(power.transposed()).transposed()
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
    """Eigenspaces of ``h0``, whose vectors stand side by side.

    ``by_blocks`` is for a large ``h0`` with small diagonal blocks: its resolvent is applied, not formed.
    """

    h0: Matrix
    spaces: Sequence[Eigenspace]
    by_blocks: bool = False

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
        return Levels(self.h0.transposed(), spaces, self.by_blocks)

    @cached_property
    def resolvents(self) -> list[Matrix]:
        """For each space, 1/(h0 - value) outside all of the spaces.

        It is a corner of the inverse of [[h0 - value, right], [left, 0]]. So it needs none of the
        other eigenvalues, and holds no gap between the chosen ones.
        """
        rows = range(self.h0.shape[0])
        if self.size == len(rows):
            return [Matrix(self.h0.ring, self.h0.shape, {})] * len(self.spaces)
        return [inverse(self._bordered(space)).part(rows, rows) for space in self.spaces]

    def _bordered(self, space: Eigenspace) -> Matrix:
        corner = Matrix(self.h0.ring, (self.size, self.size), {})
        above = Matrix.side_by_side([self.h0.shifted(space.value), self.right]).transposed()
        below = Matrix.side_by_side([self.left, corner]).transposed()
        return Matrix.side_by_side([above, below]).transposed()

    @cached_property
    def _substitutions(self) -> list[Substitution]:
        # A block that has one of the eigenvalues has a part in both its right and its left vectors.
        shared = [{i for i, _ in x.right.entries} & {j for _, j in x.left.entries} for x in self.spaces]
        regular = [block for block in diagonal_blocks(self.h0) if all(x.isdisjoint(block) for x in shared)]
        return [Substitution(self._bordered(space), regular) for space in self.spaces]

    def _resolved(self, index: int, source: Matrix) -> Matrix:
        """The resolvent of one space, times the source."""
        if not self.by_blocks:
            return self.resolvents[index] * source
        rows, columns = source.shape
        padded = Matrix(source.ring, (rows + self.size, columns), source.entries)
        return (self._substitutions[index] * padded).part(range(rows), range(columns))

    @cached_property
    def _nilpotents(self) -> list[Matrix]:
        return [space.nilpotent(self.h0) for space in self.spaces]

    def solve(self, source: Matrix) -> Matrix:
        """The X outside the levels with ``h0 X - X (left h0 right)`` equal to the source there."""
        blocks, first = [], 0
        for index, space in enumerate(self.spaces):
            columns = source.part(range(source.shape[0]), range(first, first + space.size))
            # X = R (source + X N), and the powers of N end.
            block = step = self._resolved(index, columns)
            for _ in range(space.size - 1):
                step = self._resolved(index, step * self._nilpotents[index])
                block += step
            blocks.append(block)
            first += space.size
        return Matrix.side_by_side(blocks)
