"""Moments under resetting, from those of a single attempt."""

import itertools
import math

from flint import acb, arb

from perturb.linalg.solve import PreciseSolver
from perturb.solvers.convergence import finer_within, until_agreed
from perturb.solvers.problem import WHOLE, Level
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_UNKNOWNS
from perturb.support.precision import to_ball
from perturb.swimmers.channel import Channel
from perturb.swimmers.needs import RareExit
from perturb.swimmers.observables.question import Question


def renewed_moments(attempt: list[arb], escape: arb, reset: float) -> list[arb]:
    """Moments 1, 2, ... of the exit time, from those of one attempt and the probability that it escapes.

    The Laplace transform of the survival is ``A / (1 - reset A)``, with ``A`` that of one attempt. Its Taylor
    coefficients follow by a series division in which every term is positive.
    """
    a = [moment / math.factorial(k + 1) for k, moment in enumerate(attempt)]
    series: list[arb] = []
    for n in range(len(a)):
        # escape s_n = a_n + reset (a_1 s_(n-1) + ... + a_n s_0), where escape = 1 - reset a_0
        series.append((a[n] + reset * sum(a[i] * series[n - i] for i in range(1, n + 1))) / escape)
    return [term * math.factorial(k + 1) for k, term in enumerate(series)]


def after_failures(last: list[arb], attempt: list[arb], escape: arb, reset: float) -> list[arb]:
    """Moments 1, 2, ... of the exit time, given those of the last attempt. ``attempt`` holds one more.

    The time of the failed attempts is independent of the last, and has the Laplace transform
    ``escape / (1 - reset A)``, which is ``escape (1 + reset S)`` with S that of the survival.
    """
    of_all = renewed_moments(attempt, escape, reset)
    failed = [arb(1), *(escape * reset * of_all[k] / (k + 1) for k in range(1, len(of_all)))]
    ending = [arb(1), *last]
    orders = range(1, len(ending))
    return [sum(math.comb(n, k) * failed[k] * ending[n - k] for k in range(n + 1)) for n in orders]


def escape_probability(question: Question, tol: float) -> arb:
    """The probability of an exit before the first reset, as a ball, to a relative ``tol`` however rare it is.

    It is 1 minus a number near 1, so float64 will not do. Precision and resolution are raised together.
    """
    problem = question.problem
    sector = question.carrier
    if problem.cutoffs is not None:
        with working_digits(60):
            return arb(_escape(question, question.channel(sector, WHOLE)), 1e-45)
    need = RareExit(question.pe, question.reset, question.rarity() - math.log(tol), tol)
    first = sector.first_level(need)
    digits = itertools.count(int(need.efolds / 2.3) + 15, 10)  # ten more at each level

    def run(level: Level, _: arb | None) -> arb:
        with working_digits(next(digits)):
            return _escape(question, question.channel(sector, level))

    if problem.size(first) <= MAX_UNKNOWNS:
        refine = finer_within(problem, MAX_UNKNOWNS)
        found = until_agreed(run, first, refine, lambda coarse, fine: not abs(fine - coarse) < tol * fine)
        if found.agreed:
            return arb(found.fine, abs(found.fine - found.coarse).upper())
    raise AccuracyError(
        f"at reset = {question.reset:g} the chance of an exit between resets is too small to resolve with "
        f"{MAX_UNKNOWNS:,} basis functions, the limit; lower reset, or start nearer to a wall"
    )


def _escape(question: Question, channel: Channel) -> arb:
    """1 - reset T, where T is the mean duration of an attempt: (reset - L†) T = 1."""
    matrix = question.operator_in_balls(channel.pencil.balls()).T
    field = PreciseSolver(matrix).solve(channel.joined(channel.weights_in_balls()))
    mean = channel.joined(channel.start_in_balls(question.start)) @ field
    return acb(1 - to_ball(question.reset) * mean).real.mid()
