"""A basis at raised precision, cut into its blocks.

Only ``a1`` joins blocks, so a term of order q fills only the blocks within q of its steps, and those that it
leaves out are exact zeros. All arithmetic is on midpoints: `confirm` measures the error.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx

from perturb.linalg.arrays import midpoints
from perturb.linalg.pencil import BallMatrix
from perturb.linalg.solve import Elimination
from perturb.solvers.block_basis import BlockBasis
from perturb.support.cutoffs import Mode
from perturb.support.types import Array

Vector = dict[int, Array]
"""The blocks that are not zero."""

Solve = Callable[[Array], Array]


def zero_block(count: int) -> Array:
    return np.full(count, arb(0), dtype=object)


class _Entries(NamedTuple):
    """Those that join two blocks. Rows and columns count from the start of each."""

    rows: Array
    cols: Array
    values: Array


class BlockOperator:
    """A sparse matrix that acts on the blocks a vector has. ``into[target][source]`` holds its entries."""

    def __init__(self, matrix: BallMatrix, basis: BlockBasis) -> None:
        self.counts = basis.counts
        self.into: dict[int, dict[int, _Entries]] = defaultdict(dict)
        if not len(matrix.values):
            return
        source, target = basis.l[matrix.cols], basis.l[matrix.rows]
        places = np.concatenate([np.arange(count) for count in self.counts.values()])  # within each block
        # Sort the entries by their two blocks, and cut wherever either changes.
        order = np.lexsort((source, target))
        edges = np.flatnonzero(np.diff(source[order]) | np.diff(target[order])) + 1
        for part in np.split(order, edges):
            entries = _Entries(places[matrix.rows[part]], places[matrix.cols[part]], matrix.values[part])
            self.into[int(target[part[0]])][int(source[part[0]])] = entries

    def apply(self, vector: Vector, targets: Iterable[int]) -> Vector:
        """Those of the wanted blocks of the product that can be other than zero."""
        result: Vector = {}
        for l in targets:
            for source, (rows, cols, values) in self.into[l].items():
                if source in vector:
                    if l not in result:
                        result[l] = zero_block(self.counts[l])
                    np.add.at(result[l], rows, values * vector[source][cols])
        return result

    def feeding(self, blocks: Iterable[int], steps: int) -> list[int]:
        """The blocks from which at most so many products reach one of these."""
        found = set(blocks)
        front = found
        for _ in range(steps):
            front = {source for l in front for source in self.into[l]} - found
            found |= front
        return sorted(found)


class Blocks:
    """The matrices of a basis or their transposes, with ``a0 - shift mass`` factorized block by block.

    At a ``pinned`` mode the shift is an eigenvalue. One equation of that block follows from the others, so
    it is replaced by one that sets a component.
    """

    def __init__(
        self,
        basis: BlockBasis,
        shift: arb | acb | int = 0,
        pinned: Iterable[Mode] = (),
        backward: bool = False,
    ) -> None:
        a0, a1, mass = (matrix.T if backward else matrix for matrix in basis.pencil.balls())
        self.counts = basis.counts
        self.a1 = BlockOperator(a1, basis)
        self._mass = BlockOperator(mass, basis)
        shifted = BlockOperator(a0 - mass * shift, basis)
        self._passive = {l: BallMatrix(count, *shifted.into[l][l]) for l, count in self.counts.items()}
        self._pins = {}
        for n, l in pinned:
            own = basis.modes.index((n, l)) - basis.blocks()[l].start
            self._pins[l] = _best_pin(self._passive[l], own)
        self._solvers = {l: _factorize(block, self._pins.get(l)) for l, block in self._passive.items()}

    def mass(self, l: int, block: Array) -> Array:
        return self._mass.apply({l: block}, [l])[l]

    def solve(self, l: int, source: Array) -> Array:
        """The x with ``(a0 - shift mass) x = source`` in block l, whose pinned component is 0."""
        if l in self._pins:
            source = source.copy()
            source[self._pins[l]] = arb(0)
        return self._solvers[l](source)

    def eigenvectors(self, l: int) -> tuple[Array, Array]:
        """The left and the right eigenvector of a pinned block."""
        unit = zero_block(self.counts[l])
        unit[self._pins[l]] = arb(1)
        solve_transposed = _factorize(self._passive[l].T, self._pins[l])
        return solve_transposed(unit), self._solvers[l](unit)


def _is_tridiagonal(block: BallMatrix) -> bool:
    return bool(abs(block.rows - block.cols).max() <= 1)


def _best_pin(block: BallMatrix, own: int) -> int:
    """A component that neither eigenvector lacks. In a tridiagonal block, the mode's own index."""
    if _is_tridiagonal(block):
        return own
    left, _, right = np.linalg.svd(block.to_sparse().toarray())
    return int(np.argmax(abs(left[:, -1] * right[-1])))


def _factorize(block: BallMatrix, pin: int | None) -> Solve:
    if pin is not None:  # its row becomes that of the identity
        kept = block.rows != pin
        rows, cols = (np.append(index[kept], pin) for index in (block.rows, block.cols))
        block = BallMatrix(block.size, rows, cols, np.append(block.values[kept], arb(1)))
    if _is_tridiagonal(block) and (solve := _thomas(block)):
        return solve
    if 4 * len(block.values) < block.size**2:  # mostly zeros
        return Elimination(block, ctx.prec).solve
    inverse = block.dense.solve(BallMatrix.identity(block.size).dense, algorithm="approx")
    table = np.array(inverse.mid().tolist(), dtype=object)
    return lambda source: midpoints(table @ source)


def _thomas(block: BallMatrix) -> Solve | None:
    """Elimination without pivoting in a tridiagonal matrix, unless a pivot vanishes.

    Row i becomes ``x_i + ratio_i x_(i+1)`` once it is divided by ``pivot_i = entry_i - below_i ratio_(i-1)``.
    """
    bands = np.full((3, block.size), arb(0), dtype=object)
    bands[block.cols - block.rows + 1, block.rows] = block.values
    lower = list(bands[0])
    inverse_pivots, ratios = [], []
    ratio = arb(0)
    for below, entry, above in bands.T:
        pivot = entry - below * ratio
        if pivot.contains(0):  # a rational shift can be an eigenvalue of the first few polynomials
            return None
        inverse = (1 / pivot.mid()).mid()
        ratio = (above * inverse).mid()
        inverse_pivots.append(inverse)
        ratios.append(ratio)

    def solve(source: Array) -> Array:
        x = list(source)
        last = arb(0)
        for i, (below, inverse) in enumerate(zip(lower, inverse_pivots, strict=True)):  # forwards
            last = x[i] = (x[i] - below * last) * inverse
        last = arb(0)
        for i in reversed(range(len(x))):  # and back
            last = x[i] = (x[i] - ratios[i] * last).mid()
        return np.array(x, dtype=object)

    return solve
