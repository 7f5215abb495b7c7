"""The resetting rate that minimizes the mean exit time."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy  # loads scipy.optimize, which is slow, on first use

from perturb.solvers.convergence import Estimate, demand
from perturb.support.dimensions import RATE, TIME, unit
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_RESET
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular, measured_table
from perturb.support.threads import one_thread
from perturb.swimmers.observables.moments import attempt_moments, estimate_moments
from perturb.swimmers.observables.question import Question

_FIRST_RATE = 0.1
_RATIO = 1.4  # between the rates scanned
_RARE = 1e-3  # once so few attempts escape, faster resetting only costs time
_WORSE = 10  # times the best mean


@dataclass(frozen=True)
class OptimalReset(Tabular):
    """The best resetting rate. The fields are described in `Disk.optimal_reset`."""

    _main = "_optimum"
    helps: bool
    rate: float = field(metadata=unit(RATE))
    rate_error: float = field(metadata=unit(RATE))
    mean: float = field(metadata=unit(TIME))
    mean_error: float = field(metadata=unit(TIME))
    mean_without: float = field(metadata=unit(TIME))

    @property
    def _optimum(self) -> tuple[float, float]:
        return self.rate, self.mean

    def table(self) -> Table:
        errors = [self.rate_error, self.mean_error]
        values = {"value": ([self.rate, self.mean], errors)}
        title = "Resetting does not help from this start"
        if self.helps:
            title = f"Resetting shortens the mean exit time from {self.mean_without:.6g}"
        return measured_table({"quantity": ["best reset rate", "its mean"]}, values, {"error": errors}, title)


@dataclass(frozen=True)
class _Slope:
    """A ``value`` with the sign of d mean / d rate, its error, and the chance that an attempt escapes."""

    value: float
    error: float
    escape: float


def _slope(question: Question, rate: float) -> _Slope:
    """With T1, T2 of one attempt, the mean is T1 / (1 - rate T1). Its slope has the sign of 2 T1² - T2."""
    found = attempt_moments(replace(question, reset=rate), 2)
    first, second = found.value
    first_error, second_error = found.error
    error = second_error / second + 2 * first_error / first
    return _Slope(1 - second / (2 * first**2), error, escape=1 - rate * first)


def _mean(question: Question, rate: float) -> tuple[float, float]:
    """The mean exit time, and its error."""
    found = estimate_moments(replace(question, reset=rate), 1)
    return float(found.value[0]), float(found.error[0])


@one_thread()
def optimal_reset(question: Question) -> OptimalReset:
    """See `Disk.optimal_reset`. The rates are scanned upward, and each minimum on the way is located."""
    without, without_error = _mean(question, 0)
    best = OptimalReset(False, 0, 0, without, without_error, without)
    # The slope at rate 0 does not settle it: with a heading, the mean can rise before it falls.
    count = math.ceil(math.log(MAX_RESET / _FIRST_RATE, _RATIO))
    low = 0.0
    before = _slope(question, 0)
    for high in progress(np.geomspace(_FIRST_RATE, MAX_RESET, count).tolist(), "rates"):
        after = _slope(question, high)
        if before.value < 0 <= after.value:
            rate = scipy.optimize.brentq(
                lambda x: _slope(question, x).value, low, high, xtol=1e-14, rtol=1e-13
            )
            mean, mean_error = _mean(question, rate)
            if mean < best.mean:
                # The error of a root is that of the function, over its steepness.
                rate_error = 2 * _slope(question, rate).error * (high - low) / (after.value - before.value)
                best = OptimalReset(True, rate, float(rate_error + 1e-13 * rate), mean, mean_error, without)
        # Behind a barrier or a weak wall every attempt is rare, so the mean itself must have grown as well.
        # It is (1 - escape) / (rate escape).
        is_far_worse = 1 - after.escape > _WORSE * best.mean * high * after.escape
        if after.escape < _RARE and after.value > 0 and is_far_worse:
            break
        low, before = high, after
    else:
        raise AccuracyError(
            f"the mean exit time still falls at {MAX_RESET:g}, the limit on reset; start further inside"
        )
    found = Estimate(np.array([best.mean]), np.array([best.mean_error]))
    demand(found, question.tol * found.value, question.tol, "the mean exit time")
    return best
