"""Integrals of a function of one real variable, as balls.

On a finite range the error is bounded, not estimated: if f is analytic and below M inside the Bernstein
ellipse rho of [-1, 1], then n Gauss nodes err by at most 64 M / (15 (rho^2 - 1) rho^(2n - 2)) (Trefethen,
SIAM Review 50, 67). Ball arithmetic gives M, so no peak or resonance can hide between the nodes.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Protocol

import flint
from flint import acb, arb

from perturb.checking.numbers.values import NoValue, Total, disk, goal, log2, magnitude, widened

MAX_SLIVERS = 64  # panels around kinks and jumps
SPLIT = 127 / 256  # off the centre, so that a simple point is never an end


class Integrand(Protocol):
    @property
    def may_jump(self) -> bool:
        """Whether a very narrow panel that is not analytic may be stepped over."""

    def at(self, x: arb) -> acb:
        """The value."""

    def size(self, x: arb) -> arb:
        """Its magnitude, or that of its terms if they cancel."""

    def bound(self, box: acb) -> arb:
        """A bound on the box, which is not finite unless the function is analytic there."""


@cache
def _gauss(count: int, bits: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]


def ellipse(centre: arb, half: arb, rho: int) -> acb:
    """A box around the Bernstein ellipse of a panel."""
    return acb(
        centre + arb(0, (half * (rho + 1 / rho) / 2).abs_upper()), arb(0, (half * rho / 2).abs_upper())
    )


def _rule(f: Integrand, centre: arb, half: arb, tolerance: arb) -> tuple[int, arb] | None:
    """A number of nodes that meets the tolerance, and its error. None if the panel must be split."""
    best = None
    for rho in (3, 10, 40):
        bound = 5 * half * f.bound(ellipse(centre, half, rho))
        if bound.is_zero():
            return 0, bound
        needed = (log2(bound) - log2(tolerance)) / (2 * math.log2(rho))
        if not needed < (goal() // 2 if best is None else best[0]):
            break
        step = max(4, goal() // 20)
        count = step * math.ceil(needed / step) if needed > 0 else 0
        best = count, bound / arb(rho) ** (2 * count)
        if count <= 8:
            break
    return best


def finite_integral(f: Integrand, cuts: list[arb], beside: arb) -> Total:
    """From the first cut to the last, which ascend. `beside` is the size of what it will be added to."""
    panels = deque(zip(cuts, cuts[1:], strict=False))
    value, size, scale, slivers = acb(0), arb(0), arb(0), 0
    narrowest = min((b - a).mid() for a, b in panels) * arb(2) ** -(goal() + 8)
    while panels:  # the widest first, so that the scale is known early
        a, b = panels.popleft()
        centre, half = (a + b) / 2, (b - a) / 2
        split = (a + (b - a) * SPLIT).mid()
        if (here := 2 * half * f.size(split)).is_finite():
            scale = scale.max(here).abs_upper()
        if rule := _rule(f, centre, half, scale.max(beside) * arb(2) ** -goal()):
            count, error = rule
            terms = [f.at(centre + half * x) * w for x, w in _gauss(count, flint.ctx.prec)]
            value += half * sum(terms, acb(0)) + disk(error)
            size += half * sum(map(magnitude, terms), arb(0))
        elif half > narrowest:
            panels += [(a, split), (split, b)]
        else:
            # A kink, a jump or an integrable singularity: what so narrow a panel holds is estimated.
            slivers += 1
            error = 100 * half * (magnitude(f.at(a)) + magnitude(f.at(b)))
            if not (f.may_jump and slivers <= MAX_SLIVERS and error < 1e-10 * (size + beside)):
                raise NoValue("an integrand is singular inside its range")
            value += disk(error)
        if len(panels) > 4000:
            raise NoValue("an integrand is not analytic along its range, or varies too fast")
    return Total(value, scale if size < 1e-12 * scale else size)  # the first if the integrand cancels to 0


@cache
def _outward(level: int, bits: int) -> list[list[tuple[arb, arb]]]:
    """The nodes t = 1 + exp(sinh s) and the weights that the step 2^-level adds, for s > 0 and for s <= 0."""
    sides = []
    for sign, reach in ((1, 11), (-1, math.asinh(bits / 2))):
        steps = range(sign > 0, int(reach * 2**level)) if level == 2 else range(1, int(reach * 2**level), 2)
        places = (arb(sign * k) / 2**level for k in steps)
        sides.append([(1 + (gap := s.sinh().exp()), gap * s.cosh()) for s in places])
    return sides


def power_tail(f: Callable[[arb], acb], beside: arb) -> Total:
    """The integral from 1 to infinity of a function that falls smoothly. Its radius is an estimate."""
    value, size, left_out, before = acb(0), arb(0), arb(0), None
    for level in range(2, 4 + int(math.log2(goal())) - 3):
        for side in _outward(level, flint.ctx.prec):
            last = arb("inf")
            for t, weight in side:
                term = f(t) * weight
                if not term.is_finite() or (term.contains(0) and magnitude(term) > last):
                    break  # the precision ends here
                value, size, last = value + term, size + magnitude(term), magnitude(term)
                if last < (size + beside) * arb(2) ** -(goal() + 8) and abs(t - 2) > 0.9:
                    break
            left_out = left_out.max(last) if level == 2 else left_out
        estimate = value / 2**level
        if before is not None:
            error = magnitude(estimate - before) + 4 * left_out
            if error <= (size / 2**level + beside) * arb(2) ** -(goal() * 3 // 4):
                return Total(estimate + disk(error), size / 2**level)
        before = estimate
    # A rule that has not settled into its rapid convergence may stall by chance, so ask for many digits.
    if not error <= 1e-12 * (size / 2**level + beside):
        raise NoValue("the quadrature does not converge at an end of its range")
    return Total(widened(estimate, 100 * error), size / 2**level)
