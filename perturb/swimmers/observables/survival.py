"""The survival probability S and the first-passage density F."""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from perturb.linalg.slow_rates import slow_rates
from perturb.solvers.convergence import TINY, Estimate, best_of, demand, finest
from perturb.solvers.evolution.flow import windows
from perturb.solvers.problem import Level
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import RATE, TIME, unit
from perturb.support.inputs import array
from perturb.support.limits import MAX_SPECTRUM_UNKNOWNS, MAX_TIME
from perturb.support.physical import warn_if_negative, warn_unless_probability
from perturb.support.progress import progress
from perturb.support.tables import Table, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, RealArray, Reals
from perturb.swimmers.escape import Escape
from perturb.swimmers.needs import Transient
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.evolution import evolve
from perturb.swimmers.observables.moments import estimate_moments
from perturb.swimmers.observables.question import Question, warn_of_remainder

_MANY_RESETS = 1000
_DEAD = 40  # e-folds after which a mode is gone
_LONG = 10  # the life of a rate that is slow enough to suffer from rounding
_DRIFT = 1e-12  # more than the error bar that the time evolution gains per unit of time and of rate
_SEPARATION = 50  # between two rates, at which the tenth moment no longer feels the faster one
_CHUNK = 20_000  # times per solve, to bound the memory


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

    def _measured(self) -> list[Measured]:
        per_efold = np.maximum(1 / np.maximum(self.t, TINY), 1)
        return [
            Measured("survival", "error", self.survival, 1, (0, math.inf if self.cutoffs else 1)),
            Measured(
                "first_passage",
                "first_passage_error",
                self.survival,
                per_efold,
                (-math.inf if self.cutoffs else 0, math.inf),
            ),
        ]

    def _table(self) -> Table:
        values = {
            "survival": (self.survival, self.error),
            "first_passage": (self.first_passage, self.first_passage_error),
        }
        kinds = "error", "remainder", "truncation_error"
        errors = {name: getattr(self, name) for kind in kinds for name in (kind, f"first_passage_{kind}")}
        return measured_table(
            {"t": self.t}, values, errors, f"Survival ({basis_note(self.cutoffs, self.order)})"
        )


@one_thread()
def survival(question: Question, t: Reals) -> Survival:
    """See `Disk.survival`."""
    t = array(t, "t", 0, MAX_TIME)
    found = estimate_survival(question, t)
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
    (s, f), (s_error, f_error) = found.value, found.error
    if not (question.is_exact or warned or warn_unless_probability(s, s_error)):
        warn_if_negative(f, f_error, "the first-passage density")
    return Survival(t, s, f, s_error, f_error, question.cutoffs, found.level, question.order, **extras)


def _allowance(value: Array, t: Array, tol: float, share: float = 1) -> Array:
    """F is a density: it is t F, the probability per e-fold of time, that can meet an absolute tolerance."""
    scale = np.maximum(abs(value), 1)
    scale[1] = np.maximum(scale[1], share / np.maximum(t, TINY))
    return tol * scale


def estimate_survival(question: Question, t: Array) -> Estimate:
    """S and F, shaped (2, len(t)), as near to the tolerance as they can be brought."""
    value, error = np.zeros((2, len(t))), np.zeros((2, len(t)))
    if question.problem.is_closed:
        return Estimate(value + [[1], [0]], error)
    if question.cutoffs is not None:
        groups = [np.arange(len(t))]
    else:
        # Until the wall is in reach, a bound says more than any basis could.
        value[0], value[1, t == 0] = 1, question.problem.initial_flux(question.start)
        bound = question.problem.exit_bound(question.start, question.pe, t[t > 0])
        error[:, t > 0] = bound * (1 + question.reset * t[t > 0])
        pending = np.flatnonzero(error.max(axis=0) > 1e-3 * question.tol)
        late = pending[_fast_rate(question, t) * t[pending] > _DEAD]
        if len(late) and (tail := _rare_escape(question, t[late])) is not None:
            value[:, late], error[:, late] = tail.value, tail.error
            pending = np.setdiff1d(pending, late)
        groups = [pending[window] for window in windows(t[pending])]
    used, obstacle = [], ""
    chunks = [group[first : first + _CHUNK] for group in groups for first in range(0, len(group), _CHUNK)]
    for chunk in progress(chunks, "time windows"):
        found = _converged(question, t[chunk])
        value[:, chunk], error[:, chunk] = found.value, found.error
        used.append(found.level)
        obstacle = obstacle or found.obstacle
    if question.is_exact:
        value = np.clip(value, 0, np.array([[1], [np.inf]]))
    return Estimate(value, error, level=finest(used), obstacle=obstacle)


def _fast_rate(question: Question, t: Array) -> float:
    """If one rate may be far slower than all others, a rate below those others. Else 0."""
    if question.reset * t.max() > _MANY_RESETS:
        return question.reset * _DEAD / _MANY_RESETS  # they exceed half the resetting rate
    drift = _DRIFT * question.problem.slow_rate_terms(question.pe) * t.max()
    if t.max() < _LONG or drift < question.tol or question.order is not None:
        return 0
    sector = question.carrier
    level = sector.first_level(Transient(question.pe, 1, math.inf, question.tol))
    if sector.size(level) > MAX_SPECTRUM_UNKNOWNS:
        return 0
    first, second = np.sort(slow_rates(question.channel(sector, level).pencil, question.pe, 6).real)[:2]
    return second / 2 if abs(first) < min(1 / _LONG, second / _SEPARATION) else 0


@lru_cache(maxsize=2)  # quantiles ask again and again
def _high_moments(question: Question, count: int) -> Estimate:
    return estimate_moments(question, count)


def _rare_escape(question: Question, t: Array) -> Estimate | None:
    """Once the other modes are dead, S is one exponential, which the moments determine.

    The time evolution would lose so slow a rate to rounding.
    """
    is_reset = question.reset * t.max() > _MANY_RESETS
    k = 6 if is_reset else 10  # the mean under resetting can be so long that higher ones overflow
    found = _high_moments(replace(question, tol=1e-12), k)
    if not np.isfinite(found.value).all():  # so long a life that few moments single out its rate
        k = 3
        found = _high_moments(replace(question, tol=1e-12), k)
    if not np.isfinite(found.value).all() or (is_reset and found.value[0] * question.reset <= 1e3):
        return None
    lower, middle, last = found.value[-3:]
    rate, coarser = k * middle / last, (k - 1) * lower / middle
    doubt = 2 * (found.error / found.value).max() + abs(coarser / rate - 1)
    value = middle * rate ** (k - 1) / math.factorial(k - 1) * np.exp(-rate * t) * np.array([[1], [rate]])
    return Estimate(value, value * doubt * (k + 1 + rate * t))


def _converged(question: Question, t: RealArray) -> Estimate:
    tol, first = question.tol, max(t.min(), TINY)
    need = Transient(
        question.pe, 1 / (1 / first + question.reset / 10), t.max(), tol, question.reset * first > 10
    )

    def compute(sector: Escape, level: Level) -> Estimate:
        channel = question.channel(sector, level)
        found = evolve(question, sector, channel, channel.weights(), t, channel.start_vector(question.start))
        return Estimate(found.value[:, 0].real, found.doubt[:, 0], found.noise[:, 0])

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
