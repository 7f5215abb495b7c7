"""The late survival of a particle that hardly ever leaves.

Once all other modes are dead, S is one exponential. The time evolution would lose so slow a rate to rounding,
but the moments of the exit time determine it.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from perturb.linalg.slow_rates import slow_rates
from perturb.solvers.convergence import Estimate
from perturb.support.limits import MAX_SPECTRUM_UNKNOWNS
from perturb.support.types import Array
from perturb.swimmers.needs import Transient
from perturb.swimmers.observables.moments import estimate_moments
from perturb.swimmers.observables.question import Question

_MANY_RESETS = 1000
_DEAD = 40  # e-folds after which a mode is gone
_LONG = 10  # the life of a rate that is slow enough to suffer from rounding
_DRIFT = 1e-12  # more than the error bar that the time evolution gains per unit of time and of rate
_SEPARATION = 50  # between two rates, at which the tenth moment no longer feels the faster one


def late_times(question: Question, t: Array, among: Array) -> Array:
    """Those of the indices ``among`` at whose times only a very slow mode can be left."""
    return among[_fast_rate(question, t) * t[among] > _DEAD]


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
    rates = slow_rates(question.channel(sector, level).pencil, question.pe, 6)
    first, second = np.sort(rates.real)[:2]
    return second / 2 if abs(first) < min(1 / _LONG, second / _SEPARATION) else 0


@lru_cache(maxsize=2)  # quantiles ask again and again
def _high_moments(question: Question, count: int) -> Estimate:
    return estimate_moments(question, count)


def exponential_tail(question: Question, t: Array) -> Estimate | None:
    """S and F at `late_times`, shaped (2, len(t)). None if the moments do not single out a rate."""
    is_reset = question.reset * t.max() > _MANY_RESETS
    precise = replace(question, tol=1e-12)
    k = 6 if is_reset else 10  # the mean under resetting can be so long that higher moments overflow
    found = _high_moments(precise, k)
    if not np.isfinite(found.value).all():  # so long a life that few moments single out its rate
        k = 3
        found = _high_moments(precise, k)
    if not np.isfinite(found.value).all() or (is_reset and found.value[0] * question.reset <= _MANY_RESETS):
        return None

    # If S = A exp(-rate t), moment k is T_k = A k! / rate^k. Those before it tell how nearly that holds.
    lower, middle, last = found.value[-3:]
    rate = k * middle / last
    coarser_rate = (k - 1) * lower / middle
    amplitude = middle * rate ** (k - 1) / math.factorial(k - 1)
    doubt = 2 * (found.error / found.value).max() + abs(coarser_rate / rate - 1)
    survival = amplitude * np.exp(-rate * t)
    value = np.array([survival, survival * rate])
    return Estimate(value, value * doubt * (k + 1 + rate * t))
