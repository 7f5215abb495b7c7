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
from perturb.swimmers.observables.moments import estimate_moments, truncated_moments
from perturb.swimmers.observables.question import Question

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


@one_thread()
def optimal_reset(question: Question) -> OptimalReset:
    """See `Disk.optimal_reset`."""

    def slope(rate: float) -> tuple[float, float, float]:
        """A number with the sign of d mean / d rate, its error, and the chance that an attempt escapes."""
        found = truncated_moments(replace(question, reset=rate), 2)
        (first, second), (first_error, second_error) = found.value, found.error
        return 1 - second / (2 * first**2), second_error / second + 2 * first_error / first, 1 - rate * first

    def mean(rate: float) -> tuple[float, float]:
        found = estimate_moments(replace(question, reset=rate), 1)
        return float(found.value[0]), float(found.error[0])

    without = mean(0)
    best = OptimalReset(False, 0, 0, *without, without[0])
    # The slope at rate 0 does not settle it: with a heading, the mean can rise before it falls.
    count = math.ceil(math.log(MAX_RESET / 0.1, _RATIO))
    low, (before, _, _) = 0.0, slope(0)
    for high in progress(np.geomspace(0.1, MAX_RESET, count).tolist(), "rates"):
        after, _, escape = slope(high)
        if before < 0 <= after:
            rate = scipy.optimize.brentq(lambda x: slope(x)[0], low, high, xtol=1e-14, rtol=1e-13)
            value, error = mean(rate)
            if value < best.mean:
                rate_error = 2 * slope(rate)[1] * (high - low) / (after - before) + 1e-13 * rate
                best = OptimalReset(True, rate, float(rate_error), value, error, without[0])
        # Behind a barrier or a weak wall every attempt is rare, so the mean itself must have grown as well.
        if escape < _RARE and after > 0 and 1 - escape > _WORSE * best.mean * high * escape:
            break
        low, before = high, after
    else:
        raise AccuracyError(
            f"the mean exit time still falls at {MAX_RESET:g}, the limit on reset; start further inside"
        )
    found = Estimate(np.array([best.mean]), np.array([best.mean_error]))
    demand(found, question.tol * found.value, question.tol, "the mean exit time")
    return best
