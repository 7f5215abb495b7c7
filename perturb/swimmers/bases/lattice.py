"""Sparse operators between functions labelled by a block l and a degree index k."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Entries, Sparse
from perturb.support.types import Array


class Lattice:
    """Consecutive blocks, each with the sites k = 0, 1, ... below its count."""

    def __init__(self, counts: Mapping[int, int]) -> None:
        self._lowest = min(counts)
        self._counts = np.array([0, *counts.values(), 0])  # with an empty block on either side
        self._firsts = np.cumsum(self._counts) - self._counts
        self.l = np.repeat(list(counts), self._counts[1:-1])
        self.size = len(self.l)
        self.k = np.arange(self.size) - np.repeat(self._firsts, self._counts)

    def index(self, l: Array, k: Array) -> Array:
        """Where these sites lie; -1 for those outside."""
        block = np.clip(l - self._lowest + 1, 0, len(self._counts) - 1)
        return np.where((k >= 0) & (k < self._counts[block]), self._firsts[block] + k, -1)

    def entries(self, l_step: int, k_step: Array | int, values: ArrayLike) -> Entries:
        """Those that take each site (l, k) to (l + l_step, k + k_step), with a value for each source."""
        targets = self.index(self.l + l_step, self.k + k_step)
        is_zero = np.asarray(values) == 0  # of a ball: certainly zero, so != is not the opposite
        sources = np.flatnonzero((targets >= 0) & ~is_zero)
        return Entries(targets[sources], sources, np.broadcast_to(values, self.size)[sources])

    def matrix(self, numbers: Arithmetic, *parts: Entries) -> Sparse:
        """The matrix of all these entries. Building it at once is faster than adding matrices."""
        return numbers.matrix(self.size, *Entries.joined(parts))

    def hop(self, numbers: Arithmetic, l_step: int, k_step: Array | int, values: ArrayLike) -> Sparse:
        """The matrix of one step's `entries`."""
        return numbers.matrix(self.size, *self.entries(l_step, k_step, values))

    def diagonal(self, numbers: Arithmetic, values: ArrayLike) -> Sparse:
        """The matrix that multiplies each site by its value."""
        return self.hop(numbers, 0, 0, values)
