"""The one loop that refines until two runs agree, and its two forms: in float64 and to many digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from perturb.solvers.needs import Need
from perturb.solvers.problem import WHOLE, Level, Problem
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.inputs import real
from perturb.support.limits import MAX_PRECISE_UNKNOWNS, MAX_UNKNOWNS
from perturb.support.types import Array, Real, RealArray

Step = TypeVar("Step")
Run = TypeVar("Run")

TOL = 1e-9
TINY = 1e-290  # below it, relative accuracy gives way to underflow
VALUES_AT_ONCE = 1_000_000  # that should be refined together, since the loop holds some thirty copies
_MAX_STALLS = 4
_LOOSEST = 0.1  # tolerance
_EASIER = "ask at an earlier time, a smaller Pe or a weaker trap"


@dataclass(frozen=True)
class Outcome(Generic[Step, Run]):
    """The last run and its step, the run before it, and what was missing after each earlier step."""

    step: Step
    fine: Run
    coarse: Run | None = None
    history: tuple[tuple[Step, float], ...] = ()

    @property
    def missing(self) -> float:
        return self.history[-1][1] if self.history else math.inf

    @property
    def agreed(self) -> bool:
        return self.missing <= 0


def until_agreed(
    run: Callable[[Step, Run | None], Run],
    first: Step,
    refine: Callable[[Outcome[Step, Run]], Step | None],
    missing: Callable[[Run, Run], float],
) -> Outcome[Step, Run]:
    """Run at ever finer steps, until nothing is ``missing`` between two runs or ``refine`` gives up.

    A run is handed the one before it, as a starting point. The caller must look whether they agreed.
    """
    state = Outcome(first, run(first, None))
    while not state.agreed and (finer := refine(state)) is not None:
        fine = run(finer, state.fine)
        state = Outcome(finer, fine, state.fine, (*state.history, (state.step, missing(state.fine, fine))))
    return state


def finer_within(
    problem: Problem, most: int, step: int | None = None
) -> Callable[[Outcome[Level, Run]], Level | None]:
    """The problem's own refinement, for as long as the sector has at most so many basis functions."""

    def refine(state: Outcome[Level, Run]) -> Level | None:
        level = problem.refine(state.step, step)
        return level if problem.size(level) <= most else None

    return refine


def confirm_digits(
    problem: Problem,
    first: Level,
    run: Callable[[Level, Run | None], Run],
    shared: Callable[[Run, Run], float],
    digits: float,
    *,
    is_moving: Callable[[Run, Run], bool] = lambda coarse, fine: False,
) -> Outcome[Level, Run]:
    """Raise the resolution until two runs share the digits, by the steps that their trend suggests.

    It gives up when several steps gain nothing, unless the runs are still moving towards an answer.
    """
    stalls = 0

    def refine(state: Outcome[Level, Run]) -> Level | None:
        nonlocal stalls
        degree = state.step.degree
        step = max(6, degree // 8)  # enough to confirm a degree that is expected to give the digits
        if state.coarse is not None:
            # The missing digits fall about linearly with the degree, from all of them at degree 0.
            trend = [(0, digits), *((level.degree, missing) for level, missing in state.history)]
            (old_degree, old_missing), (new_degree, missing) = trend[-2:]
            has_stalled = len(trend) > 2 and missing > old_missing - 0.5
            if has_stalled and not is_moving(state.coarse, state.fine):
                stalls += 1
            gain = (old_missing - missing) / (new_degree - old_degree)  # digits for each degree
            needed = new_degree + (missing + 1) / gain if gain > 0 else math.inf
            step = max(step, math.ceil(min(needed - degree, 0.7 * degree)))
        level = problem.refine(state.step, step)
        if problem.size(level) > MAX_PRECISE_UNKNOWNS:
            raise AccuracyError(
                f"the digits are not confirmed within the limit of {MAX_PRECISE_UNKNOWNS} basis functions; "
                "ask for fewer digits"
            )
        return level if stalls < _MAX_STALLS else None

    return until_agreed(run, first, refine, lambda coarse, fine: digits - shared(coarse, fine))


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values and their errors. ``noise`` is the size of error that rounding alone could explain.

    ``obstacle`` says what kept the resolution from rising, and what would help, if it was not rounding.
    """

    value: Array
    error: RealArray
    noise: RealArray | float = 0.0
    level: Level | None = None
    obstacle: str = ""

    def distance_from(self, reference: Estimate) -> RealArray:
        """How far the values may lie from what the reference estimates."""
        with np.errstate(invalid="ignore"):  # F is infinite at t = 0 for a uniform start
            apart = np.where(self.value == reference.value, 0, abs(self.value - reference.value))
        return apart + reference.error

    def or_better(self, other: Estimate) -> Estimate:
        """Entry by entry, the one with the smaller error."""
        take = other.error < self.error
        level = finest([self.level, other.level])
        value, error = np.where(take, other.value, self.value), np.where(take, other.error, self.error)
        return Estimate(value, error, 0, level, self.obstacle or other.obstacle)


Allowance = Callable[[Array], RealArray]


def checked_tol(tol: Real) -> float:
    """A validated tolerance."""
    return real(tol, "tol", 1e-30, _LOOSEST)


def finest(levels: Iterable[Level | None]) -> Level | None:
    """The highest degree and the widest reach."""
    used = [level for level in levels if level is not None]
    return Level(max(x.degree for x in used), max(x.reach for x in used)) if used else None


@dataclass(frozen=True)
class _Compared:
    """A level's own estimate, its change from the level before, and the best that all levels give."""

    own: Estimate
    change: RealArray | float = 0.0
    best: Estimate | None = None
    unsettled: int = 0


def _compared(own: Estimate, last: _Compared, level: Level, allowance: RealArray) -> _Compared:
    """Judge a level by its change from the last."""
    change = _finite_or_infinite(abs(own.value - last.own.value))
    # One entry can agree by luck, so it also takes a share of the worst change elsewhere, and of its last.
    worst = np.max(np.fmin(change / allowance, 1))
    elsewhere = worst * allowance if worst else 0  # an allowance may be infinite
    error = margins.LEVEL_GAP * change + margins.NEIGHBOUR_SHARE * elsewhere
    error = _finite_or_infinite(error + margins.EARLIER_SHARE * last.change + own.error)
    best = Estimate(own.value, error, 0, level)
    if last.best is not None:
        # An earlier level may have the smaller error, but not where this one has moved on from it.
        moved = abs(own.value - last.best.value) - own.error - own.noise
        best = replace(last.best, error=np.fmax(last.best.error, moved)).or_better(best)

    # A finer level is of no use where the change is within the noise and has stopped falling, or where the
    # level's own rounding outweighs it.
    stalled = (change <= own.noise + last.own.noise) & (5 * change > last.change) & (last.change > 0)
    is_rounding = 2 * (change + margins.EARLIER_SHARE * last.change) <= own.error
    settled = (best.error <= allowance) | stalled | is_rounding
    return _Compared(own, np.where(np.isfinite(change), change, 0), best, int(np.sum(~settled)))


def converge(
    problem: Problem,
    need: Need,
    compute: Callable[[Level], Estimate],
    allowed: Allowance,
    *,
    most: int = MAX_UNKNOWNS,
    counted: Problem | None = None,
) -> Estimate:
    """The finer of the first two levels that agree; their difference sets the error. If finite, the one run.

    It also stops where only rounding is left or the levels run out, so the caller must check the error.
    They run out at the ``most`` functions, ``counted`` in the whole of which the problem is a sector.
    """
    if problem.is_finite:
        return compute(WHOLE)

    def run(level: Level, last: _Compared | None) -> _Compared:
        own = compute(level)
        if last is None:
            return _Compared(own)
        return _compared(own, last, level, allowed(own.value))

    first, whole = problem.first_level(need), counted or problem
    if (size := whole.size(problem.refine(first))) > most:
        cause = costliest(problem, need)
        raise AccuracyError(
            f"this needs at least {size:,} basis functions, past the limit of {most:,}: {cause}"
        )
    found = until_agreed(run, first, finer_within(whole, most), lambda _, fine: fine.unsettled)
    assert found.fine.best is not None
    if found.agreed:
        return found.fine.best
    cause = costliest(problem, need)
    return replace(found.fine.best, obstacle=f"More needs over {most:,} basis functions, the limit: {cause}")


def costliest(problem: Problem, need: Need) -> str:
    """What makes a question need many basis functions, and the remedy: the easing that saves most of them."""
    options = [(problem, eased, advice) for eased, advice in need.easings()]
    options += [(easier, need, advice) for easier, advice in problem.easier()]
    sizes = [other.size(other.first_level(its_need)) for other, its_need, _ in options]
    return options[int(np.argmin(sizes))][2]


def _finite_or_infinite(errors: RealArray) -> RealArray:
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)


def best_of(attempts: Iterable[Estimate], allowed: Allowance) -> Estimate:
    """Take attempts until every entry has been met by one of them."""
    best = None
    for attempt in attempts:
        best = attempt if best is None else best.or_better(attempt)
        if np.all(best.error <= allowed(best.value)):
            break
    assert best is not None
    return best


def demand(estimate: Estimate, allowance: RealArray, tol: float, what: str, easier: str = _EASIER) -> None:
    """Raise unless every error is allowed; ``allowance`` is what ``tol`` comes to for each entry."""
    if not np.all(estimate.error <= allowance):
        excess = _finite_or_infinite(estimate.error / allowance)
        worst = np.unravel_index(excess.argmax(), excess.shape)
        reached, cause = tol * excess[worst], estimate.obstacle or "Rounding in float64 allows no more"
        remedy = (
            f"A tol of {2 * reached:.0e} accepts this"
            if 2 * reached < _LOOSEST
            else f"No tol accepts this; {easier}"
        )
        raise AccuracyError(
            f"{what} reached a tolerance of {reached:.1e}, not {tol:.1e}: "
            f"the worst value is {estimate.value[worst]:.12g} ± {estimate.error[worst]:.1e}. "
            f"{cause}. {remedy}"
        )
