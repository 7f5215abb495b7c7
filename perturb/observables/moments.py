"""Moments of the exit time, by repeated linear solves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from perturb.convergence import TINY, Estimate, best_of, demand
from perturb.linalg.eigensystem import EPS
from perturb.linalg.krylov import factorize
from perturb.observables.question import Question
from perturb.observables.renewal import escape_probability, renewed_moments
from perturb.problem import Channel, Level, Points, Sector
from perturb.support import margins
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError
from perturb.support.inputs import integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_MOMENTS
from perturb.support.scales import Transient
from perturb.support.tables import Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, RealArray


@dataclass(frozen=True, eq=False)
class Moments(Tabular):
    """Raw moments of the exit time. The fields are described in `Disk.moments`."""

    moments: RealArray
    error: RealArray
    variance: float
    variance_error: float
    cutoffs: Cutoffs | None
    resolution: Level | None
    truncation_error: RealArray | None = None

    @property
    def mean(self) -> float:
        return float(self.moments[0])

    def table(self) -> Table:
        names = [f"moment {k + 1}" for k in range(len(self.moments))]
        error = [*self.error, self.variance_error]
        truncation = None if self.truncation_error is None else [*self.truncation_error, None]
        return measured_table(
            {"quantity": [*names, "variance"]},
            {"value": ([*self.moments, self.variance], error)},
            {"error": error, "truncation_error": truncation},
            f"Exit time ({basis_note(self.cutoffs)})",
        )


@dataclass(frozen=True, eq=False)
class ExitTimeField(Tabular):
    """The mean exit time from many starts. The fields are described in `Disk.mean_exit_time`."""

    r: RealArray
    psi: RealArray | None
    mean: RealArray
    error: RealArray
    cutoffs: Cutoffs | None
    resolution: Level | None

    def table(self) -> Table:
        inputs = {"r": self.r.ravel(), "psi": None if self.psi is None else self.psi.ravel()}
        values, title = {"mean": (self.mean.ravel(), self.error.ravel())}, basis_note(self.cutoffs)
        return measured_table(inputs, values, {"error": self.error.ravel()}, f"Mean exit time ({title})")


@one_thread()
def moments(question: Question, count: int) -> Moments:
    """See `Disk.moments`."""
    count = integer(count, "count", 1, MAX_MOMENTS)
    found = estimate_moments(question, max(count, 2))
    if not np.isfinite(found.value).all():
        raise AccuracyError("a moment is too large for float64; nothing was reached")
    demand(found, question.tol * abs(found.value) + TINY, question.tol, "the moments")
    distance = None
    if question.untruncated is not None:
        true = estimate_moments(replace(question, problem=question.untruncated), max(count, 2))
        distance = found.distance_from(true)[:count]
    (first, second), (first_error, second_error) = found.value[:2].tolist(), found.error[:2].tolist()
    variance = second - first**2, second_error + 2 * abs(first) * first_error
    return Moments(
        found.value[:count], found.error[:count], *variance, question.cutoffs, found.level, distance
    )


@one_thread()
def mean_exit_times(question: Question, starts: Points) -> Estimate:
    """The mean exit time from each of many starts, by one solve."""

    def compute(channel: Channel) -> Estimate:
        fields, doubts = _moment_fields(question, channel, 1)
        value, error = channel.evaluate(starts, fields.T, doubts.T, backward=True)
        return Estimate(value[0].real, error[0], 100 * error[0])

    found = _converged(question, compute)
    demand(found, question.tol * abs(found.value) + TINY, question.tol, "the mean exit time")
    return found


def estimate_moments(question: Question, count: int) -> Estimate:
    """Moments 1 to ``count``, as near to the tolerance as they can be brought."""
    free = truncated_moments(question, count)
    if not question.reset:
        return free
    with working_digits(30):
        balls = [
            arb(value, error) for value, error in zip(free.value.tolist(), free.error.tolist(), strict=True)
        ]
        escape = 1 - question.reset * balls[0]
        if not escape.rad() * 2 * count < question.tol * abs(escape.mid()):
            escape = escape_probability(question, question.tol / (4 * count))
        renewed = renewed_moments(balls, escape, question.reset)
        value, error = (np.array([float(part(x)) for x in renewed]) for part in (arb.mid, arb.rad))
    return Estimate(value, error + EPS * abs(value), level=free.level)


def truncated_moments(question: Question, count: int) -> Estimate:
    """Moments of the time until the exit or the first reset, whichever comes first."""

    def compute(channel: Channel) -> Estimate:
        fields, doubts = _moment_fields(question, channel, count)
        probe = channel.start_vector(question.start)
        error = doubts @ abs(probe)
        return Estimate((fields @ probe).real, error, 100 * error)

    return _converged(question, compute, 1 / (4 * count) if question.reset else 1)


def _moment_fields(question: Question, channel: Channel, count: int) -> tuple[Array, RealArray]:
    """Coefficients of each moment as a function of the start, and their rounding errors.

    They obey the backward equations ``(reset - L†) T_k = k T_(k-1)`` with ``T_0 = 1``.
    """
    pencil = channel.pencil
    matrix = (pencil.at(question.pe) + question.reset * pencil.mass).T
    solver, source = factorize(matrix), channel.weights().astype(matrix.dtype)
    fields, doubts = [], [np.zeros(channel.size)]
    for k in range(1, count + 1):
        field = solver.solve(source)
        correction = solver.solve(source - matrix @ field)  # a sample of what rounding does to the solve
        fields.append(field + correction)
        doubts.append(
            k * (margins.SOLVE_SAMPLE * abs(correction) + margins.SOLVE_ROUNDING * EPS * abs(field))
        )
        source = (k + 1) * (pencil.mass @ fields[-1])
    return np.array(fields), np.array(doubts[1:])


def _converged(question: Question, compute: Callable[[Channel], Estimate], share: float = 1) -> Estimate:
    """``compute``, converged to a share of the tolerance."""
    tol = question.tol * share
    scales = Transient(question.pe, 1 / (1 + question.reset / 10), math.inf, tol)

    def aim(value: Array) -> RealArray:
        return tol * abs(value) + TINY

    def attempt(sector: Sector) -> Estimate:
        return question.converge(sector, scales, lambda level: compute(question.channel(sector, level)), aim)

    return best_of(map(attempt, question.sectors()), aim)
