"""Kernels and solves for a large, block triangular matrix of formulas, whose inverse would be dense.

Most unknowns follow one block after another. Only the few that are left need elimination, in the Schur
complement.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, cached_property

from sympy.utilities.iterables import strongly_connected_components

from perturb.exact.elimination import inverse, kernel, without_denominators
from perturb.exact.matrix import Matrix, Place
from perturb.exact.polynomials import Element, times

Block = tuple[int, ...]


def diagonal_blocks(matrix: Matrix) -> list[Block]:
    """The indices of each block. The rows of a block hold only its own unknowns and those of earlier ones."""
    components = strongly_connected_components((range(matrix.shape[0]), list(matrix.entries)))
    return [tuple(sorted(block)) for block in components]


class Substitution:
    """``Substitution(matrix, blocks) * source`` is ``inverse(matrix) * source``.

    The ``blocks`` are some of the diagonal ones, in their order. Each must have an inverse.
    """

    def __init__(self, matrix: Matrix, blocks: Sequence[Block]) -> None:
        self._matrix, self._blocks, self._all = matrix, blocks, range(matrix.shape[0])
        self._rest = sorted(set(self._all).difference(*blocks))
        self._rows: dict[int, list[tuple[int, Element]]] = defaultdict(list)
        for (i, j), x in matrix.entries.items():
            self._rows[i].append((j, x))
        self._inverse = cache(lambda block: inverse(matrix.part(block, block)))

        # Column k is 1 at the k-th unknown that is left, and solves the rows of all the blocks.
        units = {(i, k): matrix.ring.one for k, i in enumerate(self._rest)}
        self._extension = Matrix(matrix.ring, (len(self._all), len(self._rest)), units)
        self._extension -= self._substituted(matrix * self._extension)
        self._other_rows = matrix.part(self._rest, self._all)
        self._complement = (self._other_rows * self._extension).simplest()

    def _substituted(self, source: Matrix) -> Matrix:
        """The solution of the blocks' rows, with the other unknowns at 0."""
        ring = source.ring
        solved: dict[Place, Element] = {}
        for column in range(source.shape[1]):
            for block in self._blocks:
                rest = {}
                for k, i in enumerate(block):
                    known = (times(x, solved[j, column]) for j, x in self._rows[i] if (j, column) in solved)
                    rest[k, 0] = ring.reduce(source[i, column] - sum(known, ring.zero))
                if (right_side := Matrix(ring, (len(block), 1), rest)).entries:
                    part = (self._inverse(block) * right_side).simplest()
                    solved |= {(block[k], column): x for (k, _), x in part.entries.items()}
        return Matrix(ring, source.shape, solved)

    @cached_property
    def _inverse_complement(self) -> Matrix:
        return inverse(self._complement)

    def __mul__(self, source: Matrix) -> Matrix:
        first = self._substituted(source)
        unmet = source.part(self._rest, range(source.shape[1])) - self._other_rows * first
        return first + self._extension * (self._inverse_complement * unmet).simplest()

    def kernel(self) -> Matrix:
        vectors = (self._extension * kernel(self._complement)).map(self._matrix.ring.lowest_terms)
        columns = (without_denominators(vectors.column(j)) for j in range(vectors.shape[1]))
        return Matrix.side_by_side([vectors.part(self._all, []), *columns])


def kernel_by_blocks(matrix: Matrix) -> Matrix:
    """As `kernel`, though perhaps in another basis."""

    def is_regular(block: Block) -> bool:
        if len(block) == 1:
            return not matrix.ring.is_zero(matrix[block[0], block[0]])
        return not kernel(matrix.part(block, block)).shape[1]

    return Substitution(matrix, list(filter(is_regular, diagonal_blocks(matrix)))).kernel()
