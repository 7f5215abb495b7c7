"""The sum of a slowly falling series. The radius of the result is an estimate, from several cutoffs.

A smooth cutoff removes every oscillating part of the tail, whatever its frequency. What is left is a series
in powers of the cutoff, which is extrapolated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import accumulate

import flint
from flint import acb, acb_mat, arb

from perturb.checking.numbers.values import NoValue, Total, magnitude, widened

LENGTHS = (200, 800, 3200)  # terms
USELESS = 1e-7  # beyond this the estimate of the error is itself in doubt
ENOUGH = 1e-13
SAFETY = 100  # on the gap between extrapolations
PHASE = 120  # by which the slowest wave must advance under the cutoff
CUTOFFS = 21


@cache
def _window(length: int) -> acb_mat:
    """Weights that fall from 1 to 0, within 1e-35, as the tail sums of a Gaussian."""
    with flint.ctx.workprec(140):
        bell = [(-((arb(18 * k) / length - 9) ** 2)).exp() for k in range(length)]
        total = sum(bell)
        return acb_mat(
            [[(1 - (x - y / 2) / total).mid() for x, y in zip(accumulate(bell), bell, strict=True)]]
        )


def _under_cutoff(terms: list[acb], length: int) -> acb:
    return (_window(length) * acb_mat(length, 1, terms[:length]))[0, 0]


def _extrapolated(lengths: list[int], sums: list[acb], scales: list[acb], power: float) -> acb:
    """The S for which sums = S + scales * (a polynomial in length^-power), by divided differences."""
    nodes = [arb(length) ** -power for length in lengths]
    weights = [
        1 / (scale * math.prod(x - y for y in nodes if y is not x))
        for x, scale in zip(nodes, scales, strict=True)
    ]
    return sum(w * s for w, s in zip(weights, sums, strict=True)) / sum(weights)


def _estimates(terms: list[acb]) -> Iterator[list[acb]]:
    """For each model of the tail, three estimates of the sum. The cheapest model comes first."""
    lengths = [len(terms) * (40 - k) // 40 for k in range(CUTOFFS)]
    yield [_under_cutoff(terms, lengths[k]) for k in (0, 3, 7)]
    sums = [_under_cutoff(terms, length) for length in lengths]
    halves = [1 / acb(n).sqrt() for n in lengths]
    levin = [(a - b) * n for a, b, n in zip(sums, sums[1:], lengths, strict=False)]  # for any power
    for scales, power in (([x * x for x in halves], 1.0), (halves, 0.5), (levin, 1.0)):
        for count in (5, 9, 14):
            parts = (slice(0, count + 2), slice(1, count + 1), slice(20 - count, 20))
            # Levin's model also sums a divergent series, so it needs steps that shrink.
            if scales is not levin or magnitude(levin[0]) < 0.99 * magnitude(levin[-1]):
                yield [_extrapolated(lengths[p], sums[p], scales[p], power) for p in parts]


def _falls(terms: list[acb]) -> bool:
    """Whether the mean size falls from octave to octave, and does not level off."""
    n = len(terms)
    early, middle, late = (sum(map(magnitude, terms[n // (2 * k) : n // k])) * k for k in (4, 2, 1))
    return bool(late == 0 or (late < 0.87 * middle and late / middle < (middle / early) ** 0.7))


def slow_series(term: Callable[[int], acb], least: int, phase: float, beside: arb) -> Total:
    """The sum over 0, 1, 2, ... of terms that are known to die out.

    It takes `least` terms or more. `phase` is that of the slowest wave in one step, or 0. `beside` is the
    size of what the sum will be added to.
    """
    terms: list[acb] = []
    best: tuple[arb, acb] | None = None
    for length in (n for n in LENGTHS if n >= least and (not phase or n * phase >= PHASE)):
        terms += [term(k) for k in range(len(terms), length)]
        size = sum(map(magnitude, terms), arb(0))
        if not size.is_finite():
            raise NoValue("a sum or an integral meets a singularity")
        if not _falls(terms):
            continue
        for a, b, c in _estimates(terms):
            error = SAFETY * (magnitude(a - b) + magnitude(a - c)) + 1e-34 * size
            if error.is_finite() and (best is None or error < best[0]):
                best = error, a
            if error < 1e-24 * size:
                break
        if best is not None and best[0] <= ENOUGH * (size + beside):
            break
    if best is None or not best[0] <= USELESS * size:
        raise NoValue("a sum or an integral converges too slowly, or not at all")
    return Total(widened(best[1], best[0]), size)
