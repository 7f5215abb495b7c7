"""A bound on the inverse of the minor: ``T = a0 + p a1 - rate mass`` without one row and column.

With a multiple of the head added, T is coercive. So it is enough to solve for the head's few columns, and
their residuals are finite sums. Float64 proposes those solutions, and only balls judge them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb
from scipy.sparse.linalg import splu

from perturb.linalg.arrays import to_balls
from perturb.linalg.infinite import InfinitePencil
from perturb.solvers.proof.bounds import InequalityError, length, next_degree, require_below_one
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_PROOF_DEGREE, MAX_PROOF_HEAD
from perturb.support.precision import to_ball
from perturb.support.progress import progress
from perturb.support.types import Array

_WANTED_DEFECT = 0.05


@dataclass(frozen=True)
class InverseBound:
    """The minor at exactly ``(p, rate)`` has an inverse of norm at most ``bound``. See `Proof`."""

    p: complex
    rate: complex
    shift: int
    head_rate: int
    head_size: int
    coercivity: Fraction
    response: arb
    defect: arb
    bound: arb


def shift_for(p: complex, rate: complex) -> int:
    """The least positive integer that is no less than ``Re rate + (Im p)²``, in exact arithmetic."""
    return max(math.ceil(Fraction(rate.real) + Fraction(p.imag) ** 2), 1)


def inverse_bound(
    operator: InfinitePencil, pivot: tuple[int, int], p: complex, rate: complex, degree: int, head_rate: int
) -> InverseBound:
    """Step 1 of the proof, or InequalityError. The sections start at ``degree``."""
    shift = shift_for(p, rate)
    coercivity = Fraction(3, 4) - Fraction(shift, head_rate)
    if coercivity <= 0:
        raise InequalityError(
            f"the inequality coercivity > 0 fails, with coercivity = {coercivity}: the head is too small"
        )
    if (degree := max(degree, operator.head_degree(head_rate))) > MAX_PROOF_DEGREE:
        raise _too_large(f"degree {degree}", MAX_PROOF_DEGREE)
    with working_bits(64):
        gain = (shift / to_ball(coercivity)).sqrt()
        head_at = partial(_Head, operator, pivot, p, rate, head_rate=head_rate)
        head = head_at(degree=degree)
        while float(gain) * head.truncation() > _WANTED_DEFECT and (finer := next_degree(head.degree)):
            head = head_at(degree=finer)
        response, residual = head.norms()
        defect = (gain * residual).upper()
        meaning = f"the rate may have a second eigenvector, or be too ill-conditioned at degree {head.degree}"
        require_below_one("defect", defect, meaning)
        bound = ((1 / to_ball(coercivity) + gain * response) / (1 - defect)).upper()
    return InverseBound(p, rate, shift, head_rate, len(head.columns), coercivity, response, defect, bound)


def _too_large(size: str, limit: int) -> InequalityError:
    return InequalityError(f"the inequality coercivity > 0 takes a head of {size}, past the limit of {limit}")


class _Head:
    """The head's columns as right-hand sides of the minor, in one section."""

    def __init__(
        self,
        operator: InfinitePencil,
        pivot: tuple[int, int],
        p: complex,
        rate: complex,
        *,
        degree: int,
        head_rate: int,
    ) -> None:
        self.degree = degree
        self._section = operator.section(degree)
        self._sources = operator.head(head_rate, degree)
        self.columns = np.unique(self._sources.cols).tolist()
        if len(self.columns) > MAX_PROOF_HEAD:
            raise _too_large(f"{len(self.columns)} functions", MAX_PROOF_HEAD)
        self._p, self._rate = (z if z.imag else z.real for z in (p, rate))
        pencil = self._section.pencil
        self._rows = np.arange(pencil.size) != self._section.labels.index(pivot)
        self._free = self._section.inner & self._rows
        self._floats = (pencil.at(self._p) - self._rate * pencil.mass).tocsc()

    def _solutions(self) -> Iterator[Array]:
        """Vectors that vanish at the pivot and outside the inner functions."""
        sources = self._sources.to_sparse()
        try:
            solve = splu(self._floats[self._free][:, self._free].tocsc()).solve
        except RuntimeError:  # singular once rounded; any vector will do, since it is judged by its residual
            solve = np.zeros_like
        for column in self.columns:
            y = np.zeros(len(self._free), self._floats.dtype)
            y[self._free] = solve(sources[:, [column]].toarray()[self._free, 0])
            yield y

    def truncation(self) -> float:
        """An estimate of the part of the residual that a higher degree would remove."""
        outer = self._floats[~self._section.inner]
        return math.hypot(*(np.linalg.norm(outer @ y) for y in self._solutions()))

    def norms(self) -> tuple[arb, arb]:
        """Bounds on the Frobenius norms of the solutions and of their residuals."""
        pencil, sources = self._section.pencil, self._sources
        matrix = pencil.ball_at(to_ball(self._p)) - pencil.balls()[-1] * to_ball(self._rate)
        solution_lengths, residual_lengths = [], []
        pairs = zip(self.columns, self._solutions(), strict=True)
        for column, solution in progress(pairs, "proof: inverse", len(self.columns)):
            y = to_balls(solution)
            residual = matrix @ y  # less this column of the head
            entries = sources.cols == column
            np.subtract.at(residual, sources.rows[entries], sources.values[entries])
            solution_lengths.append(length(y))
            residual_lengths.append(length(residual[self._rows]))
        return length(solution_lengths), length(residual_lengths)
