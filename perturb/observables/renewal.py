"""Moments under resetting, from those of a single attempt."""

import math
from typing import Any

import numpy as np
from flint import acb, arb

from perturb import convergence as resolution
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.enclosures import precise_start, precise_weights
from perturb.linalg.solve import PreciseSolver
from perturb.observables.question import Question
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball

_MAX_EFOLDS = 700  # a longer mean exit time overflows float64


def renewed_moments(attempt: list[Any], escape: Any, reset: float) -> list[Any]:
    """Moments 1, 2, ... of the exit time, from those of one attempt and the probability that it escapes.

    The Laplace transform of the survival is ``A / (1 - reset A)``, with ``A`` that of one attempt. Its Taylor
    coefficients follow by a series division in which every term is positive.
    """
    a = [moment / math.factorial(k + 1) for k, moment in enumerate(attempt)]
    series: list[Any] = []
    for n in range(len(a)):
        series.append((a[n] + reset * sum(a[i] * series[n - i] for i in range(1, n + 1))) / escape)
    return [term * math.factorial(k + 1) for k, term in enumerate(series)]


def escape_probability(question: Question, tol: float) -> Any:
    """The probability of an exit before the first reset, as a ball, to a relative ``tol`` however rare it is.

    It is 1 minus a number near 1, so float64 will not do. Precision and resolution are raised together.
    """
    pe, reset = abs(question.pe), question.reset
    distance = 0 if question.start.r is None else float(1 - question.start.r)
    if distance * (math.sqrt(reset + pe**2 / 4) - pe / 2) > _MAX_EFOLDS:
        raise AccuracyError("with such frequent resetting the mean exit time overflows; nothing was reached")
    efolds = distance * math.sqrt(reset) - math.log(tol)
    if question.cutoffs is not None:
        with working_digits(60):
            value = _escape(question, question.central_channel(None))
            return arb(value, 1e-45)
    degree = math.sqrt(3 * efolds * (math.sqrt(reset) + pe + math.sqrt(question.model.gamma))) + efolds / 3
    reach = resolution.first_guess(question.model, pe, 1 / reset, 1 / math.sqrt(reset), tol)[1]
    previous = None
    for step, level in enumerate(resolution.levels(degree, reach + math.sqrt(pe * efolds) / 2)):
        with working_digits(int(efolds / 2.3) + 15 + 10 * step):
            value = _escape(question, question.central_channel(level))
            if previous is not None and abs(value - previous) < tol * value:
                return arb(value, abs(value - previous).upper())
        previous = value
    raise AccuracyError(
        "the probability of an exit between resets is too small to resolve; nothing was reached"
    )


def _escape(question: Question, channel: Channel) -> Any:
    a0, a1, mass = channel.pencil.balls()
    reset = to_ball(question.reset)
    weights, start = np.full((2, channel.size), arb(0), dtype=object)
    weights[channel.blocks()[0]] = central = precise_weights(channel)
    for l, rows in channel.blocks().items():
        if l == 0 or (question.start.theta is not None and question.start.r):
            start[rows] = precise_start(channel, question.start, central, l)
    field = PreciseSolver((a0 + a1 * to_ball(question.pe) + mass * reset).T).solve(weights)
    return acb(1 - reset * np.dot(start, field)).real.mid()
