"""What every route is given, and what it returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from perturb.linalg.arithmetic import Sparse
from perturb.solvers.block_basis import BlockBasis, Diagonal
from perturb.solvers.problem import Basis
from perturb.support.types import Array

WINDOW = 16  # the ratio of times that one factorization serves


@dataclass(frozen=True, eq=False)
class Flow:
    """``mass x' = -(a0 + p a1) x`` with ``mass x(0) = source``, for all the coefficients x.

    With a ``probe`` it is the backward equation, of the transposed matrices, and only ``probe @ x`` is read.
    That one may be restarted at the rate ``reset``.
    """

    basis: Basis
    p: float
    source: Array
    probe: Array | None = None
    reset: float = 0

    @property
    def blocks(self) -> BlockBasis:
        """The basis, for a route that needs the passive modes."""
        assert isinstance(self.basis, BlockBasis)
        return self.basis

    def in_modes(self, forward: Diagonal) -> tuple[Diagonal, Array, Sparse]:
        """In the basis's passive modes: the operator, the state at t = 0, and the rows that read a state."""
        if self.probe is None:
            return forward, forward.left @ self.source, forward.right
        backward = forward.transposed()
        return backward, backward.left @ self.source, (self.probe @ backward.right)[None]


@dataclass(frozen=True, eq=False)
class Evolved:
    """``value[0]`` is the state, or what the probe reads of it, and ``value[1]`` minus its time derivative.

    ``doubt`` has the same shape and is a sample of the error, ``noise`` what rounding alone could explain.
    """

    value: Array
    doubt: Array
    noise: Array

    def improve(self, times: Array, other: Evolved) -> None:
        """At the times with these indices, take the other's entries where their doubt is less."""
        better = other.doubt < self.doubt[..., times]
        for ours, theirs in ((self.value, other.value), (self.doubt, other.doubt)):
            ours[..., times] = np.where(better, theirs, ours[..., times])


def windows(t: Array) -> Iterator[Array]:
    """Indices of positive times, in groups that span a factor of at most WINDOW, latest first."""
    order = np.argsort(t)
    ascending = t[order]
    end = len(t)
    while end:
        first = int(np.searchsorted(ascending, ascending[end - 1] / WINDOW))
        yield order[first:end]
        end = first
