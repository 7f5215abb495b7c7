"""A channel at raised precision, cut into its blocks of equal l.

In either basis ``a0`` and ``mass`` are tridiagonal within a block and ``a1`` joins neighbouring blocks. A
term of order q therefore fills only every other block within q steps of where it began, and the blocks it
leaves out are exact zeros. All arithmetic is on midpoints: `confirm` measures the error.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from perturb.domains.disk.channel import Channel
from perturb.linalg.pencil import BallMatrix

Block = NDArray[Any]
Vector = dict[int, Block]


def zeros(count: int) -> Block:
    return np.full(count, arb(0), dtype=object)


class BlockOperator:
    """A sparse matrix that acts on the blocks a vector has."""

    def __init__(self, matrix: BallMatrix, channel: Channel) -> None:
        self.counts = channel.counts
        source, target = channel.l[matrix.cols], channel.l[matrix.rows]
        order = np.lexsort((source, target))
        edges = np.flatnonzero(np.diff(source[order]) | np.diff(target[order])) + 1
        self.into: dict[int, dict[int, tuple[Block, Block, Block]]] = defaultdict(dict)
        for part in np.split(order, edges) if len(order) else []:
            entries = channel.n[matrix.rows[part]] - 1, channel.n[matrix.cols[part]] - 1, matrix.values[part]
            self.into[int(target[part[0]])][int(source[part[0]])] = entries

    def apply(self, vector: Vector, targets: Iterable[int]) -> Vector:
        """Those of the wanted blocks of the product that can be other than zero."""
        result: Vector = {}
        for l in targets:
            for source, (rows, cols, values) in self.into[l].items():
                if source in vector:
                    if l not in result:
                        result[l] = zeros(self.counts[l])
                    np.add.at(result[l], rows, values * vector[source][cols])
        return result

    def bands(self, l: int) -> tuple[Block, Block]:
        """The diagonal of a symmetric tridiagonal block, and the band above it."""
        rows, cols, values = self.into[l][l]
        main, beside = zeros(self.counts[l]), zeros(self.counts[l])
        for band, chosen in ((main, rows == cols), (beside, rows + 1 == cols)):
            np.add.at(band, rows[chosen], values[chosen])
        return main, beside


class Ladder:
    """The matrices of a channel, with ``a0 - shift mass`` factorized block by block.

    At a ``pinned`` mode ``(n, l)`` the shift is an eigenvalue. Equation n of that block follows from the
    others, so it is replaced by one that sets component n.
    """

    def __init__(
        self, channel: Channel, shift: Any = 0, pinned: Iterable[tuple[int, int]] = (), adjoint: bool = False
    ) -> None:
        a0, a1, mass = channel.pencil.balls()
        self.counts = channel.counts
        self.a1 = BlockOperator(a1.T if adjoint else a1, channel)
        self._a0, self._mass = BlockOperator(a0, channel), BlockOperator(mass, channel)
        self._pinned = {l: n - 1 for n, l in pinned}
        self._factors = {l: self._factorize(l, shift) for l in self.counts}

    def mass(self, l: int, block: Block) -> Block:
        return self._mass.apply({l: block}, [l])[l]

    def within(self, steps: int, origins: Iterable[int]) -> list[int]:
        """The blocks at most so many steps from one of the origins."""
        origins = list(origins)
        return [l for l in self.counts if any(abs(l - origin) <= steps for origin in origins)]

    def _factorize(self, l: int, shift: Any) -> tuple[list[Any], list[Any], list[Any]]:
        main, upper = (
            list(a - m * shift) for a, m in zip(self._a0.bands(l), self._mass.bands(l), strict=True)
        )
        lower = [arb(0), *upper[:-1]]
        if (k := self._pinned.get(l)) is not None:
            lower[k], main[k], upper[k] = arb(0), arb(1), arb(0)
        inverses, ratios = [], []
        ratio = arb(0)
        for below, entry, above in zip(lower, main, upper, strict=True):
            inverses.append((1 / (entry - below * ratio).mid()).mid())
            ratios.append(ratio := (above * inverses[-1]).mid())
        return lower, inverses, ratios

    def solve(self, l: int, source: Block, pin: int = 0) -> Block:
        """The x with ``(a0 - shift mass) x = source`` in block l, whose pinned component is ``pin``."""
        lower, inverses, ratios = self._factors[l]
        x = list(source)
        if l in self._pinned:
            x[self._pinned[l]] = arb(pin)
        last = arb(0)
        for i, (below, inverse) in enumerate(zip(lower, inverses, strict=True)):
            last = x[i] = (x[i] - below * last) * inverse
        last = arb(0)
        for i in range(len(x) - 1, -1, -1):
            last = x[i] = (x[i] - ratios[i] * last).mid()
        return np.array(x, dtype=object)
