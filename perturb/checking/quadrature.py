"""Integrals and infinite sums as balls. Their radii are estimates: the gap between two resolutions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from flint import acb, arb

from perturb.support.precision import Ball

GOAL = 1e-26  # refinement stops at this error, relative to the sum of absolute values
USELESS = 1e-5  # beyond this the estimate of the error is itself in doubt
SAFETY = 100  # on the gap between extrapolations
LENGTHS = (200, 600)  # terms of a slow series


class NoValue(Exception):
    """This expression cannot be evaluated at this point. The message says why."""


class Divergent(NoValue):
    """A sum or an integral clearly has no limit."""


class Total(NamedTuple):
    """A value, and the size of what was added up to get it."""

    value: Ball
    size: arb


def magnitude(value: Ball) -> arb:
    return acb(value).abs_upper()


def widened(value: Ball, error: arb) -> Ball:
    radius = arb(0, error.abs_upper())
    return value + (acb(radius, radius) if isinstance(value, acb) else radius)


def _total(terms: list[Ball]) -> Total:
    if not (total := sum(terms, arb(0))).is_finite():
        raise NoValue("a sum or an integral meets a singularity")
    return Total(total, sum(map(magnitude, terms), arb(0)))


@cache
def _gauss(count: int) -> list[tuple[arb, arb]]:
    """Nodes on (0, 1), a little skewed: symmetric ones would cancel a pole at the centre."""
    roots = (arb.legendre_p_root(count, k, weight=True) for k in range(count))
    return [((1 + x) / 2 + (1 - x * x) / 128, w * (16 - x / 2) / 32) for x, w in roots]


@cache
def _tanh_sinh(level: int) -> list[tuple[arb, arb]]:
    """The distances from either end, and the weights, that the step 2^-level adds. The outermost is last."""
    nodes = []
    for k in range(0 if level == 2 else 1, int(4.5 * 2**level) + 1, 1 if level == 2 else 2):
        t = arb(k) / 2**level
        gap = 1 / (1 + (arb.pi() * t.sinh()).exp())
        nodes.append((gap, arb.pi() * t.cosh() * gap * (1 - gap) / (1 if k else 2)))
    return nodes


def _smooth(f: Callable[[arb], Ball], beside: arb) -> Total | None:
    before = None
    for count in (12, 24, 48):
        value, size = _total([f(x) * w for x, w in _gauss(count)])
        if before is not None and (error := magnitude(value - before)) <= GOAL * (size + beside):
            return Total(widened(value, error), size)
        before = value
    return None


def _double_exponential(f: Callable[[arb], Ball], levels: int) -> Total:
    """For singular ends, and for many oscillations."""
    terms = [f(x) * w for gap, w in _tanh_sinh(2) for x in (gap, 1 - gap)]
    outermost = magnitude(terms[-1]) + magnitude(terms[-2])
    if outermost > _total(terms[:-2]).size:
        raise Divergent("an integral diverges at an end of its range")
    before = _total(terms).value / 4
    for level in range(3, levels + 1):
        terms += [f(x) * w for gap, w in _tanh_sinh(level) for x in (gap, 1 - gap)]
        value, size = (x / 2**level for x in _total(terms))
        error, before = magnitude(value - before) + outermost, value
        if error <= GOAL * size:
            break
    # A rule that has not settled into its rapid convergence may stall by chance, so ask for more digits.
    if not error <= USELESS**2 * size:
        raise NoValue("the quadrature does not converge")
    return Total(widened(value, error), size)


def finite_integral(f: Callable[[Ball], Ball], low: Ball, high: Ball, beside: arb | int = 0) -> Total:
    """Along the straight line between the limits. `beside` is the size of what it will be added to."""

    def scaled(u: arb) -> Ball:
        return f(low + (high - low) * u) * (high - low)

    return _smooth(scaled, beside) or _double_exponential(scaled, 8)


def infinite_integral(f: Callable[[Ball], Ball], low: Ball, stride: arb) -> Total:
    """Up to infinity: by a change of variable if the integrand decays plainly, else as a series of pieces."""
    with suppress(NoValue):
        reach = max((stride * 4**k for k in range(-2, 6)), key=lambda x: magnitude(x * f(low + x)))
        decays = magnitude(f(low + 1000 * reach)) < 1e-30 * magnitude(f(low + reach))

        def mapped(u: arb) -> Ball:
            return f(low + reach * u / (1 - u)) * reach / (1 - u) ** 2

        total = _double_exponential(mapped, 7 if decays else 5)
        if acb(total.value).rad() < 1e-18 * total.size:
            return total
    size = arb(0)

    def piece(k: int) -> Ball:
        nonlocal size
        total = finite_integral(f, low + k * stride, low + (k + 1) * stride, size)
        size += total.size
        return total.value

    return series(piece)


@cache
def _window(length: int) -> list[arb]:
    """Weights that fall smoothly from 1 to 0, and are within 1e-36 of those at the ends."""
    return [(arb(18 * k) / length - 9).erfc() / 2 for k in range(length)]


def _extrapolated(lengths: list[int], sums: list[Ball], scales: list[Ball], power: float) -> Ball:
    """The S for which sums = S + scales * (a polynomial in length^-power), by divided differences."""
    nodes = [arb(length) ** -power for length in lengths]
    weights = [
        1 / (scale * math.prod(x - y for y in nodes if y is not x))
        for x, scale in zip(nodes, scales, strict=True)
    ]
    return sum(w * s for w, s in zip(weights, sums, strict=True)) / sum(weights)


def _limits(terms: list[Ball]) -> Iterator[list[Ball]]:
    """For each model of the tail, three estimates of the sum.

    A smooth cutoff removes every oscillating part of the tail, whatever its frequency. What is left is a
    series in powers of the cutoff, which is extrapolated.
    """
    lengths = [len(terms) * (40 - k) // 40 for k in range(21)]
    sums = [sum(w * term for w, term in zip(_window(n), terms, strict=False)) for n in lengths]
    yield [sums[0], sums[3], sums[7]]
    halves = [1 / arb(n).sqrt() for n in lengths]
    steps = [a - b for a, b in zip(sums, sums[1:], strict=False)]
    levin = [step * n for step, n in zip(steps, lengths, strict=False)]  # for a tail of any power
    for scales, power in (([x * x for x in halves], 1.0), (halves, 0.5), (levin, 1.0)):
        for count in (5, 9, 14):
            parts = (slice(0, count + 2), slice(1, count + 1), slice(20 - count, 20))
            # Levin's model also sums a divergent series, so it needs steps that shrink.
            if scales is not levin or magnitude(levin[0]) < 0.99 * magnitude(levin[-1]):
                yield [_extrapolated(lengths[p], sums[p], scales[p], power) for p in parts]


def _require_decay(terms: list[Ball]) -> None:
    """A smooth cutoff would also give a value to 1 - 1 + 1 - ..."""
    n = len(terms)
    early, middle, late = (_total(terms[n // (2 * k) : n // k]).size * k for k in (4, 2, 1))
    if late > 100 * middle:
        raise Divergent("a sum or an integral diverges")
    if not (late == 0 or (late < 0.87 * middle and late / middle < (middle / early) ** 0.7)):
        raise NoValue("the terms of a sum, or the tail of an integral, do not die out")


def series(term: Callable[[int], Ball]) -> Total:
    """The sum over 0, 1, 2, ..."""
    terms: list[Ball] = []
    for length in LENGTHS:
        while len(terms) < length:
            terms += [term(k) for k in range(len(terms), len(terms) + 8)]
            value, size = _total(terms)
            earlier, tail = _total(terms[-16:-8]).size, _total(terms[-8:]).size
            if len(terms) >= 24 and tail <= earlier / 2 and earlier < GOAL * 1e-10 * size:
                return Total(widened(value, 10 * earlier), size)
        try:
            _require_decay(terms)
        except NoValue:
            if length == LENGTHS[-1]:
                raise
            continue
        found = [(SAFETY * (magnitude(a - b) + magnitude(a - c)), a) for a, b, c in _limits(terms)]
        error, value = min((pair for pair in found if pair[0].is_finite()), key=lambda pair: pair[0].mid())
        if error <= 1e-17 * size:
            break
    if not error <= USELESS * size:
        raise NoValue("a sum or an integral converges too slowly, or not at all")
    return Total(widened(value, error + 1e-34 * size), size)
