"""Quantiles of the exit time, by inverting the survival probability."""

from dataclasses import dataclass, field, replace

import numpy as np

from perturb.solvers.convergence import TINY, Estimate, demand
from perturb.support.cutoffs import Cutoffs
from perturb.support.dimensions import TIME, unit
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import array
from perturb.support.limits import MAX_TIME
from perturb.support.tables import Table, basis_note, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, RealArray, Reals
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.moments import estimate_moments
from perturb.swimmers.observables.question import Question, given_wall
from perturb.swimmers.observables.survival import estimate_survival, require_one_attempt

_LEAST_P = 1e-15
_MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class Quantiles(Observable):
    """The times ``t``, with their ``error``, by which the fractions ``p`` of the particles have left."""

    _main = "t"
    _inputs = ("p",)
    p: RealArray
    t: RealArray = field(metadata=unit(TIME))
    error: RealArray = field(metadata=unit(TIME))
    cutoffs: Cutoffs | None
    wall: str | None = field(default=None, kw_only=True)

    def _measured(self) -> list[Measured]:
        return [Measured("t", "error", self.t)]

    def _table(self) -> Table:
        title = f"Quantiles of the exit time{given_wall(self.wall)} ({basis_note(self.cutoffs)})"
        return measured_table({"p": self.p}, {"t": (self.t, self.error)}, {"error": self.error}, title)


@one_thread()
def quantiles(question: Question, p: Reals) -> Quantiles:
    """See `Disk.quantiles`."""
    p = array(p, "p", 0, 1)
    require_one_attempt(question)
    if not np.all((p > 0) & (p < 1)):
        raise InputError("p", "must lie strictly between 0 and 1")
    if p.min() < _LEAST_P:
        raise AccuracyError(
            f"p = {p.min():g} is lost in the rounding of the survival probability 1 - p; ask for a larger p"
        )
    low, high = _brackets(replace(question, tol=max(question.tol, 1e-7)), 1 - p)
    finer = replace(question, tol=question.tol * min(100 * p.min(), 1) / 100)

    # Newton's method on S(t) = 1 - p, where S' = -F. A step out of the bracket gives way to bisection.
    t = np.sqrt(low * high)
    for _ in range(_MOST_STEPS):
        found = estimate_survival(finer, t)
        excess = found.value[0] - (1 - p)
        slope = np.maximum(found.value[1], TINY)
        step = excess / slope
        floor = found.error[0] / slope  # the error of S, as one of t
        if np.all(abs(step) <= np.maximum(floor, question.tol * t / 100)):
            t = np.clip(t + step, low, high)
            break
        sign_is_sure = abs(step) > floor
        low = np.where(sign_is_sure & (excess > 0), t, low)
        high = np.where(sign_is_sure & (excess < 0), t, high)
        t = np.where((low <= t + step) & (t + step <= high), t + step, np.sqrt(low * high))

    cause = "The time is ill-determined where S, which has an absolute error, barely falls"
    result = Estimate(t, floor + abs(step), obstacle=found.obstacle or cause)
    demand(result, question.tol * t, question.tol, "the quantiles")
    return Quantiles(p, t, result.error, question.cutoffs, wall=question.wall_name)


def _brackets(question: Question, left: Array) -> tuple[Array, Array]:
    """Times on either side of the last passage of S through each value."""
    mean = abs(float(estimate_moments(question, 1).value[0]))
    middle = min(mean, MAX_TIME)
    for width in (10.0, 1e3, 1e6, 1e10, 1e20, 1e30):
        grid = np.geomspace(middle / width, min(middle * width, MAX_TIME), 400)
        curve = estimate_survival(question, grid).value[0]
        if grid[-1] == MAX_TIME and curve[-1] > left.min():
            raise AccuracyError(
                f"the quantile {1 - left.min():.12g} lies past the limit of {MAX_TIME:g} on t, where the "
                f"survival is still {curve[-1]:.6g}; ask for a smaller p or for the moments"
            )
        # A truncation need not give a monotonic S, so its running maximum from the right is used.
        envelope = np.maximum.accumulate(curve[::-1])
        index = len(grid) - np.searchsorted(envelope, left)  # of the first time from which S stays below
        if np.all((index > 1) & ((index < len(grid) - 1) | (grid[-1] == MAX_TIME))):
            return grid[index - 2], grid[np.minimum(index + 1, len(grid) - 1)]
    if question.cutoffs is not None:
        raise AccuracyError(
            f"at these cutoffs the survival probability never exceeds {envelope[-1]:.6g}, and so does not "
            "pass through that value; raise the cutoffs, or leave them out"
        )
    raise AccuracyError(
        f"this quantile lies before t = {grid[0]:.1e}, too early to resolve; ask for a larger p"
    )
