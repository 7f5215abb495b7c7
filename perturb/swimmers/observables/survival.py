"""The survival probability S and the first-passage density F."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from perturb.solvers.convergence import TINY, VALUES_AT_ONCE, Estimate, best_of, demand, finest
from perturb.solvers.evolution.flow import windows
from perturb.solvers.problem import Level
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import RATE, TIME, unit
from perturb.support.errors import InputError
from perturb.support.inputs import array
from perturb.support.limits import MAX_TIME
from perturb.support.physical import warn_if_negative, warn_unless_probability
from perturb.support.progress import progress
from perturb.support.tables import Table, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, RealArray, Reals
from perturb.swimmers.channel import Channel
from perturb.swimmers.escape import Escape
from perturb.swimmers.needs import Transient
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.arrival import Arrival, arrival, chance
from perturb.swimmers.observables.evolution import evolve
from perturb.swimmers.observables.question import Question, given_wall, warn_of_remainder
from perturb.swimmers.observables.tail import exponential_tail, late_times

_CHUNK = 20_000  # times per solve, to bound the memory
_RARE = 0.01  # a share of the particles that is worth blaming
_ROUGH_TOL = 1e-3  # of a survival that only enters an error bar
_ROUNDED_CHANCE = 1e-13  # the evolution's own rounding hides an error of the weights below this


@dataclass(frozen=True, eq=False)
class Survival(Observable):
    """S and F at the times ``t``. The fields are described in `Disk.survival`."""

    _main = "survival"
    _inputs = ("t",)
    t: RealArray = field(metadata=unit(TIME))
    survival: RealArray
    first_passage: RealArray = field(metadata=unit(RATE))
    error: RealArray
    first_passage_error: RealArray = field(metadata=unit(RATE))
    cutoffs: Cutoffs | None
    resolution: Level | None
    order: int | None
    remainder: RealArray | None = None
    first_passage_remainder: RealArray | None = field(default=None, metadata=unit(RATE))
    truncation_error: RealArray | None = None
    first_passage_truncation_error: RealArray | None = field(default=None, metadata=unit(RATE))
    wall: str | None = field(default=None, kw_only=True)

    def _measured(self) -> list[Measured]:
        per_efold = np.maximum(1 / np.maximum(self.t, TINY), 1)  # see `_allowance`
        # A truncation need not keep S below 1, or F above 0.
        most = math.inf if self.cutoffs else 1
        least = -math.inf if self.cutoffs else 0
        return [
            Measured("survival", "error", self.survival, leeway=1, bounds=(0, most)),
            Measured(
                "first_passage",
                "first_passage_error",
                self.survival,
                leeway=per_efold,
                bounds=(least, math.inf),
            ),
        ]

    def _table(self) -> Table:
        values = {
            "survival": (self.survival, self.error),
            "first_passage": (self.first_passage, self.first_passage_error),
        }
        errors = {}
        for of_survival in ("error", "remainder", "truncation_error"):
            for name in (of_survival, f"first_passage_{of_survival}"):
                errors[name] = getattr(self, name)
        title = f"Survival{given_wall(self.wall)} ({basis_note(self.cutoffs, self.order)})"
        return measured_table({"t": self.t}, values, errors, title)


@one_thread()
def survival(question: Question, t: Reals) -> Survival:
    """See `Disk.survival`."""
    t = array(t, "t", 0, MAX_TIME)
    require_one_attempt(question)
    found = estimate_survival(question, t)
    if question.wall is not None and (share := _share(question)[0]) < _RARE and not found.obstacle:
        cause = (
            f"Only {share:.1e} of the particles leave by this wall, which magnifies the rounding of float64"
        )
        found = replace(found, obstacle=cause)
    demand(found, _allowance(found.value, t, question.tol), question.tol, "survival")
    extras: dict[str, RealArray] = {}
    warned = False
    if question.order is not None:
        whole = estimate_survival(replace(question, order=None), t)
        extras["remainder"], extras["first_passage_remainder"] = found.distance_from(whole)
        warned = warn_of_remainder(extras["remainder"], whole.value[0], question.order)
    if question.untruncated is not None:
        distances = found.distance_from(estimate_survival(replace(question, problem=question.untruncated), t))
        extras["truncation_error"], extras["first_passage_truncation_error"] = distances
    s, f = found.value
    s_error, f_error = found.error
    if not (question.is_exact or warned or warn_unless_probability(s, s_error)):
        warn_if_negative(f, f_error, "the first-passage density")
    return Survival(
        t,
        s,
        f,
        s_error,
        f_error,
        question.cutoffs,
        found.level,
        question.order,
        wall=question.wall_name,
        **extras,
    )


def require_one_attempt(question: Question) -> None:
    """The evolution restarts with the weights that it began with, and a wall's are not those of a restart."""
    if question.reset and question.wall is not None:
        raise InputError("reset", "is supported together with wall only in the moments and the exit angles")


def _allowance(value: Array, t: Array, tol: float, share: float = 1) -> Array:
    """F is a density: it is t F, the probability per e-fold of time, that can meet an absolute tolerance."""
    scale = np.maximum(abs(value), 1)
    scale[1] = np.maximum(scale[1], share / np.maximum(t, TINY))
    return tol * scale


def estimate_survival(question: Question, t: Array) -> Estimate:
    """S and F, shaped (2, len(t)), as near to the tolerance as they can be brought."""
    value, error = np.zeros((2, len(t))), np.zeros((2, len(t)))
    if question.problem.is_closed:
        value[0] = 1
        return Estimate(value, error)
    if question.cutoffs is not None:
        groups = [np.arange(len(t))]
    else:
        pending = _fill_shortcuts(question, t, value, error)
        groups = [pending[window] for window in windows(t[pending])]
    chunks = []
    for group in groups:
        chunks += [group[first : first + _CHUNK] for first in range(0, len(group), _CHUNK)]
    used = []
    obstacle = ""
    for chunk in progress(chunks, "time windows"):
        found = _converged(question, t[chunk])
        value[:, chunk], error[:, chunk] = found.value, found.error
        used.append(found.level)
        obstacle = obstacle or found.obstacle
    if question.is_exact:
        value = np.clip(value, 0, np.array([[1], [np.inf]]))
    return Estimate(value, error, level=finest(used), obstacle=obstacle)


def _fill_shortcuts(question: Question, t: Array, value: RealArray, error: RealArray) -> Array:
    """Fill in the earliest and the latest times, which need no evolution, and return the others' indices."""
    # Until the swimmer can have come to a wall, S = 1 and F = 0, and a bound says more than any basis could.
    value[0] = 1
    share, share_error = _share(question)
    value[1, t == 0] = flux = _initial_flux(question) / share
    error[1, t == 0] = flux * share_error if flux < math.inf else 0
    bound = question.problem.exit_bound(question.start, question.pe, t[t > 0])
    with np.errstate(over="ignore"):
        error[:, t > 0] = bound * (1 + question.reset * t[t > 0]) / share  # for each attempt
    pending = np.flatnonzero((error.max(axis=0) > 1e-3 * question.tol) & (t > 0))

    late = late_times(question, t, among=pending)
    tail = exponential_tail(question, t[late]) if len(late) else None
    if tail is None:
        return pending
    value[:, late], error[:, late] = tail.value, tail.error
    return np.setdiff1d(pending, late)


def _share(question: Question) -> tuple[float, float]:
    """The fraction of the particles that the question is about, and its relative error."""
    if question.wall is None:
        return 1.0, 0.0
    found = chance(question, question.wall)
    return float(found.value), float(found.error / found.value)


def _initial_flux(question: Question) -> float:
    """At t = 0 each wall takes what it would if the other were hard."""
    problem = question.problem
    if question.wall is not None:
        others = set(problem.open_walls()) - {question.wall_name}
        problem = problem.replace(**{f"reactivity_{name}": 0 for name in others})
    return problem.initial_flux(question.start)


def _weighted(question: Question, t: RealArray, sector: Escape, channel: Channel, weights: Array) -> Estimate:
    """S and F at one level, where each particle that is left counts with these weights."""
    found = evolve(question, sector, channel, weights, t, channel.start_vector(question.start))
    return Estimate(found.value[:, 0].real, found.doubt[:, 0], found.noise[:, 0])


def _forward(question: Question, t: RealArray, sector: Escape, channel: Channel, weights: Array) -> Estimate:
    """The same from the density. Beside a wall that is small, and its rounding is too."""
    runs = []
    for times in np.array_split(t, 1 + len(t) * channel.size // VALUES_AT_ONCE):
        found = evolve(question, sector, channel, channel.start_vector(question.start), times)
        runs.append([(weights @ found.value).real, abs(weights) @ found.doubt])
    return Estimate(*np.concatenate(runs, axis=2))


def _at_level(question: Question, t: RealArray) -> Callable[[Escape, Channel], Estimate]:
    """What gives S and F. Given a wall, a particle counts with its chance to leave by it."""
    if (wall := question.wall) is None:
        return lambda sector, channel: _weighted(question, t, sector, channel, channel.weights())
    share, share_error = _share(question)
    # An error of that chance counts as often as particles are left, whichever wall they will leave by.
    of_all = estimate_survival(replace(question, wall=None, tol=_ROUGH_TOL), t)
    left, leaving = of_all.value + of_all.error
    exposure = np.array([left, leaving + left / t])

    def is_enough(found: Arrival) -> bool:
        return found.doubt * left.max() <= max(question.tol * share / 10, _ROUNDED_CHANCE)

    def compute(sector: Escape, channel: Channel) -> Estimate:
        chances = arrival(question, channel, wall, 0, is_enough)
        joint = _weighted(question, t, sector, channel, chances.weights)
        if np.any(joint.error > share * _allowance(joint.value / share, t, question.tol) / 4):
            forward = _forward(question, t, sector, channel, chances.weights)
            joint = replace(joint.or_better(forward), noise=joint.noise)
        error = joint.error + chances.doubt * exposure + share_error * abs(joint.value)
        return Estimate(joint.value / share, error / share, joint.noise / share)

    return compute


def _converged(question: Question, t: RealArray) -> Estimate:
    tol = question.tol
    earliest = max(t.min(), TINY)
    shortest = 1 / (1 / earliest + question.reset / 10)  # frequent resets keep the layer at the wall thin
    need = Transient(question.pe, shortest, t.max(), tol, is_reset=question.reset * earliest > 10)

    at_level = _at_level(question, t)

    def compute(sector: Escape, level: Level) -> Estimate:
        return at_level(sector, question.channel(sector, level))

    def aim(value: Array) -> RealArray:
        """More than the tolerance asks: to all orders, relative accuracy in the tail, for log plots."""
        allowance = _allowance(value, t, tol, share=0.01)
        if question.order is not None:
            return allowance
        return np.fmax(allowance * np.fmin(abs(value[0]), 1), tol * abs(value)) + TINY

    def enough(value: Array) -> RealArray:
        """A conditioner helps only where S is small."""
        return np.where(abs(value[0]) > 0.01, np.inf, aim(value))

    sectors = question.sectors(None if question.reset else t)
    attempts = (question.converge(sector, need, partial(compute, sector), aim) for sector in sectors)
    return best_of(attempts, aim if sectors[0].is_conditioned else enough)
