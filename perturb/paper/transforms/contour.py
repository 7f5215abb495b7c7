"""Invert Laplace transforms whose poles lie on a few half-lines, by Talbot's contour in ball arithmetic.

In units of one over the longest time the contour is mu a cot(a) + i nu a, for |a| < pi, and the trapezoidal
rule on it gains about 1.4 mu digits at that time. Balls bound the rounding; a second, larger mu confirms.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, arb

from perturb.solvers.convergence import Outcome, until_agreed
from perturb.support.balls import with_enough_digits
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_CONTOUR_NODES
from perturb.support.progress import progress
from perturb.support.types import ComplexArray

AGREEMENT = 1e-11  # of two contours; the finer one is then several digits better
UNDERFLOW = 1e-300  # below it, relative accuracy gives way
_FIRST_MU = 14
_NODES_PER_NU = 2.5  # on either half of the contour
_APART = 8  # lines this many mu apart get a contour each, whose half-width is pi mu


@dataclass(frozen=True)
class Transforms:
    """Several transforms, evaluated at once. Every pole is at -(rate + i frequency), or to its left."""

    at: Callable[[acb], list[acb]]
    rate: float
    frequencies: Sequence[float]  # evenly spaced, ascending


def _nodes(transforms: Transforms, mu: int, longest: float) -> Iterator[tuple[acb, acb]]:
    """Each s with its weight. Fast turning sets the lines far apart, and one contour would be too long."""
    lines = transforms.frequencies
    if len(lines) > 1 and (lines[1] - lines[0]) * longest > _APART * mu:  # a contour around each line
        centres = list(lines)
        height = 0.0
    else:  # one around all
        centres = [(lines[0] + lines[-1]) / 2]
        height = (lines[-1] - lines[0]) / 2 * longest
    nu = mu + math.ceil(height)
    half = math.ceil(_NODES_PER_NU * nu)
    if 2 * half * len(centres) > MAX_CONTOUR_NODES:
        raise AccuracyError(
            f"no accuracy was confirmed within the limit of {MAX_CONTOUR_NODES} contour nodes"
        )
    for k in range(-half, half):
        angle = arb.pi() * (2 * k + 1) / (2 * half)
        cot = angle.cot()
        if angle * cot < -12:  # exp(s t) is below the rule's own error, even at half the longest time
            continue
        place = acb(mu * angle * cot, nu * angle) / longest
        # ds / (2 pi i), for a step of pi / half in the angle.
        weight = acb(nu, mu * (angle * (1 + cot * cot) - cot)) / (2 * half) / longest
        for centre in centres:
            yield place - acb(transforms.rate, centre), weight


def _quadrature(transforms: Transforms, times: Sequence[arb], mu: int) -> ComplexArray:
    longest = float(max(times))

    def attempt() -> ComplexArray | None:
        nodes = list(_nodes(transforms, mu, longest))
        columns = list(zip(*(transforms.at(s) for s, _ in progress(nodes, "contour")), strict=True))
        sums = []
        for time in times:
            weights = [weight * (s * time).exp() for s, weight in nodes]
            sums.append([sum(map(acb.__mul__, weights, column), acb(0)) for column in columns])
        if not all(x.rel_accuracy_bits() >= 50 or abs(x) < UNDERFLOW / 10 for row in sums for x in row):
            return None
        return np.array([[complex(_mid(x.real), _mid(x.imag)) for x in row] for row in sums]).T

    return with_enough_digits(attempt, 2 * mu)


def _mid(x: arb) -> float:
    return 0.0 if x.contains(0) or abs(x) < UNDERFLOW else float(x)


def _settled(coarse: ComplexArray, fine: ComplexArray) -> np.ndarray:
    return np.asarray(abs(fine - coarse) <= AGREEMENT * abs(fine) + UNDERFLOW)


def invert(transforms: Transforms, times: Sequence[arb]) -> ComplexArray:
    """The inverse transforms, shaped (functions, times), for times within a factor of 2.

    The contour grows until the last function has settled. Values of the others that have not are NaN.
    """

    def refine(state: Outcome[int, ComplexArray]) -> int:
        return math.ceil(state.step * 1.4)

    found = until_agreed(
        lambda mu, _: _quadrature(transforms, times, mu),
        _FIRST_MU,
        refine,
        lambda coarse, fine: int(np.sum(~_settled(coarse[-1], fine[-1]))),
    )
    assert found.coarse is not None
    return np.where(_settled(found.coarse, found.fine), found.fine, np.nan)
