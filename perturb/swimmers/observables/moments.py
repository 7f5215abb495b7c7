"""Moments of the exit time, by repeated linear solves."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar, cast

import numpy as np
from flint import arb

from perturb.linalg.arrays import largest, log10
from perturb.linalg.eigensystem import EPS
from perturb.linalg.solve import PreciseSolver, SampledSolver
from perturb.solvers.convergence import TINY, VALUES_AT_ONCE, Estimate, best_of, demand, finest
from perturb.solvers.problem import Level
from perturb.support import margins
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import LENGTH, TIME, Dimension, unit
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.tables import Table, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel, Points
from perturb.swimmers.escape import Escape
from perturb.swimmers.needs import Transient
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.arrival import joint_moments
from perturb.swimmers.observables.fields import capped, fields_in_balls, fields_in_floats, uncapped
from perturb.swimmers.observables.question import Question, given_wall
from perturb.swimmers.observables.renewal import after_failures, escape_probability, renewed_moments

PerPe = TypeVar("PerPe", bound=float | RealArray)

_ROUGH = 0.15  # of the tolerance; rounding beyond it could hide whether two levels agree
_LONG_LIVED = 30  # a coefficient of the mean; below it float64 loses nothing to the length of the life
_RESULT_DIGITS = 18
_MATRIX_GUARD = 32  # further digits of the matrix's entries
_MOST_DECADES = 320  # of a mean that float64 can hold


def _powers_of_time(result: Moments[float]) -> Dimension:
    """Moment k is a time to the power k."""
    return Dimension(time=np.arange(1.0, result.moments.shape[-1] + 1))


@dataclass(frozen=True, eq=False)
class Moments(Observable, Generic[PerPe]):
    """Raw moments of the exit time. The fields are described in `Disk.moments`."""

    _main = "moments"
    moments: RealArray = field(metadata=unit(_powers_of_time))
    error: RealArray = field(metadata=unit(_powers_of_time))
    variance: PerPe = field(metadata=unit(Dimension(time=2)))
    variance_error: PerPe = field(metadata=unit(Dimension(time=2)))
    cutoffs: Cutoffs | None
    resolution: Level | None
    truncation_error: RealArray | None = field(default=None, metadata=unit(_powers_of_time))
    wall: str | None = field(default=None, kw_only=True)

    @staticmethod
    def _of(
        found: Estimate, count: int, question: Question, distance: RealArray | None = None
    ) -> Moments[float]:
        first, second = found.value[:2].tolist()
        first_error, second_error = found.error[:2].tolist()
        return Moments(
            moments=found.value[:count],
            error=found.error[:count],
            variance=second - first**2,
            variance_error=second_error + 2 * abs(first) * first_error,
            cutoffs=question.cutoffs,
            resolution=found.level,
            truncation_error=distance,
            wall=question.wall_name,
        )

    @property
    def mean(self) -> PerPe:
        return cast(PerPe, float(self.moments[0]) if self.pe is None else self.moments[:, 0])

    @property
    def _title(self) -> str:
        return f"Exit time{given_wall(self.wall)} ({basis_note(self.cutoffs)})"

    def _rows(self) -> Table:
        names = ["mean", *(f"moment_{k}" for k in range(2, len(self.moments) + 1)), "variance"]
        values = [*self.moments, self.variance]
        errors = [*self.error, self.variance_error]
        bars = {f"{name}_error": [error] for name, error in zip(names, errors, strict=True)}
        if self.truncation_error is not None:
            bars |= {f"{x}_truncation_error": [y] for x, y in zip(names, self.truncation_error, strict=False)}
        columns = {name: ([x], [error]) for name, x, error in zip(names, values, errors, strict=True)}
        return measured_table({}, columns, bars, self._title)

    def _measured(self) -> list[Measured]:
        variance = Measured("variance", "variance_error", self.variance, leeway=np.inf)  # it has no tolerance
        return [Measured("moments", "error", self.moments), variance]

    def _table(self) -> Table:
        quantities = [f"moment {k + 1}" for k in range(len(self.moments))] + ["variance"]
        error = [*self.error, self.variance_error]
        truncation = None if self.truncation_error is None else [*self.truncation_error, None]
        return measured_table(
            {"quantity": quantities},
            {"value": ([*self.moments, self.variance], error)},
            {"error": error, "truncation_error": truncation},
            self._title,
        )


@dataclass(frozen=True, eq=False)
class ExitTimeField(Observable):
    """The mean exit time from many starts. The fields are described in `Disk.mean_exit_time`."""

    _main = "mean"
    _inputs = ("r", "psi", "x", "_low")
    r: RealArray | None = field(metadata=unit(LENGTH))
    psi: RealArray | None
    mean: RealArray = field(metadata=unit(TIME))
    error: RealArray = field(metadata=unit(TIME))
    cutoffs: Cutoffs | None
    resolution: Level | None
    x: RealArray | None = field(default=None, metadata=unit(LENGTH))
    _low: float = field(default=0, repr=False)  # where r or x begins, in units of R

    def _measured(self) -> list[Measured]:
        return [Measured("mean", "error", np.sqrt(np.mean(self.mean**2)), bounds=(-np.inf, np.inf))]

    def _table(self) -> Table:
        places = {"r": self.r, "x": self.x, "psi": self.psi}
        inputs = {name: x.ravel() for name, x in places.items() if x is not None}
        error = self.error.ravel()
        title = f"Mean exit time ({basis_note(self.cutoffs)})"
        return measured_table(inputs, {"mean": (self.mean.ravel(), error)}, {"error": error}, title)


@one_thread()
def moments(question: Question, count: int) -> Moments[float]:
    """See `Disk.moments`."""
    found = estimate_moments(question, max(count, 2))
    if not np.isfinite(found.value).all():
        first = int(np.isfinite(found.value).argmin()) + 1
        remedy = f"ask for a count below {first}" if first > 2 else "lower reset, or make the exit easier"
        raise AccuracyError(f"moment {first} is too large for float64; {remedy}")
    demand(found, question.tol * abs(found.value) + TINY, question.tol, "the moments")
    distance = None
    if question.untruncated is not None:
        true = estimate_moments(replace(question, problem=question.untruncated), max(count, 2))
        distance = found.distance_from(true)[:count]
    return Moments._of(found, count, question, distance)


@one_thread()
def mean_exit_times(question: Question, given: Mapping[str, RealArray]) -> ExitTimeField:
    """The mean exit time from each of many starts, by one solve. They have a place, and may have ``psi``."""
    across, low, _ = question.problem.extent()
    place = given[across]
    heading = {"theta": given["psi"].ravel()} if "psi" in given else {}
    starts = Points({across: place.ravel(), "phi": np.broadcast_to(0.0, place.size)} | heading)

    def compute(some: Points, sector: Escape, channel: Channel) -> Estimate:
        fields, doubts = _moment_fields(question, sector, channel, 1)
        value, error = channel.evaluate(some, fields.T, doubts.T, backward=True)
        return Estimate(value[0].real, error[0], noise=100 * error[0])

    mean, error = np.empty(place.shape), np.empty(place.shape)
    used = []
    for part, some in starts.split(VALUES_AT_ONCE):
        found = _converged(question, partial(compute, some))
        demand(found, question.tol * abs(found.value) + TINY, question.tol, "the mean exit time")
        mean.flat[part], error.flat[part] = found.value, found.error
        used.append(found.level)
    r, psi, x = map(given.get, ("r", "psi", "x"))
    return ExitTimeField(r, psi, mean, error, question.cutoffs, finest(used), x, low)


def estimate_moments(question: Question, count: int) -> Estimate:
    """Moments 1 to ``count``, as near to the tolerance as they can be brought."""
    if question.wall is not None:
        return _given_wall(question, question.wall, count)
    attempt = attempt_moments(question, count)
    if not question.reset:
        return attempt
    with working_digits(30):
        balls = _balls(attempt)
        return _rounded(renewed_moments(balls, _escape(question, balls), question.reset), attempt)


def _given_wall(question: Question, wall: int, count: int) -> Estimate:
    """Those of the attempts that end at the wall. Under resetting, the failed ones come before."""
    joint = joint_moments(question, wall, count, question.tol / (8 if question.reset else 2.5))
    with working_digits(30):
        chance, *weighted = _balls(joint)
        found = [moment / chance for moment in weighted]
        if question.reset:
            of_all = replace(question, wall=None, tol=question.tol / 3)
            attempt = _balls(attempt_moments(of_all, count + 1))
            found = after_failures(found, attempt, _escape(of_all, attempt), question.reset)
        return _rounded(found, joint)


def _escape(question: Question, attempt: list[arb]) -> arb:
    """An attempt ends in a reset with the probability reset T_1. If nearly all do, the difference cancels."""
    escape = 1 - question.reset * attempt[0]
    if escape.rad() * 2 * len(attempt) < question.tol * abs(escape.mid()):
        return escape
    return escape_probability(question, question.tol / (4 * len(attempt)))


def _balls(found: Estimate) -> list[arb]:
    return [arb(*pair) for pair in zip(found.value.tolist(), found.error.tolist(), strict=True)]


def _rounded(balls: list[arb], origin: Estimate) -> Estimate:
    value = np.array([float(ball.mid()) for ball in balls])
    error = np.array([float(ball.rad()) for ball in balls])
    return Estimate(value, error + EPS * abs(value), level=origin.level, obstacle=origin.obstacle)


def attempt_moments(question: Question, count: int) -> Estimate:
    """Moments of one attempt: the time until the exit or the first reset, whichever comes first."""

    def compute(sector: Escape, channel: Channel) -> Estimate:
        probe = channel.start_vector(question.start)
        with np.errstate(over="ignore", invalid="ignore"):
            fields, doubts = _moment_fields(question, sector, channel, count)
            return capped((fields @ probe).real, doubts @ abs(probe))

    return uncapped(_converged(question, compute, 1 / (4 * count) if question.reset else 1))


def _moment_fields(
    question: Question, sector: Escape, channel: Channel, count: int
) -> tuple[Array, RealArray]:
    """Coefficients of each moment as a function of the start, and their rounding errors."""
    pencil = channel.pencil
    solver = SampledSolver((pencil.at(question.pe) + question.reset * pencil.mass).T)
    fields, doubts = fields_in_floats(solver, pencil.mass, channel.weights(), count)
    # A long life is the small difference of large rates, which float64 does not hold.
    is_rough = count * doubts[0].max() > _ROUGH * question.tol * abs(fields[0]).max()
    is_long_lived = abs(fields[0]).max() > _LONG_LIVED
    if is_rough and is_long_lived and question.tol > EPS and not sector.is_conditioned:
        return _precise_fields(question, channel, count)
    return fields, doubts


def _precise_fields(question: Question, channel: Channel, count: int) -> tuple[Array, RealArray]:
    """The same, solved in balls and then rounded."""
    digits = _RESULT_DIGITS
    while True:
        with working_digits(digits + _MATRIX_GUARD):
            a0, a1, mass = channel.pencil.balls()
            solver = PreciseSolver(question.operator_in_balls((a0, a1, mass)).T)
            weights = channel.joined(channel.weights_in_balls())
        with working_digits(digits):
            mean = solver.solve(weights)
            # The solver's guard covers a life of ten decades. Each further one costs a digit.
            needed = _RESULT_DIGITS + min(log10(largest(mean)), _MOST_DECADES) - 10
            if needed <= digits:
                fields = fields_in_balls(solver, mass, mean, count)
                break
        digits = math.ceil(needed) + 5
    rounded = np.array(fields).astype(channel.pencil.a0.dtype)
    return rounded, margins.SOLVE_ROUNDING * EPS * abs(rounded)


def _converged(
    question: Question, compute: Callable[[Escape, Channel], Estimate], share: float = 1
) -> Estimate:
    """``compute``, converged to a share of the tolerance."""
    question.problem.require_exit()
    tol = question.tol * share
    shortest = 1 / (1 + question.reset / 10)  # frequent resets leave a thin layer at the wall
    need = Transient(question.top_pe, shortest, math.inf, tol, is_reset=True)

    def aim(value: Array) -> RealArray:
        return tol * abs(value) + TINY

    def attempt(sector: Escape) -> Estimate:
        return question.converge(sector, need, lambda at: compute(sector, question.channel(sector, at)), aim)

    return best_of(map(attempt, question.sectors()), aim)
