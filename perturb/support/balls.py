"""Values of expressions in ball arithmetic, with the precision raised until the digits hold."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import mpmath
import sympy as sp
from flint import arb

from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_GUARD_DIGITS
from perturb.support.precision import Ball, Precise, Values, to_ball, to_mpmath

ZERO_DIGITS = 100
"""No precision tells exact cancellation from a tiny number. This far below the digits asked for, it is 0."""

T = TypeVar("T")


def with_enough_digits(attempt: Callable[[], T | None], digits: int, guard: int = 20) -> T:
    """Repeat `attempt` with more guard digits until it returns something."""
    while guard <= MAX_GUARD_DIGITS:
        with working_digits(digits + guard):
            result = attempt()
        if result is not None:
            return result
        guard *= 2
    raise AccuracyError(
        f"{digits} digits were not reached with {guard // 2} guard digits; the value may be zero or singular"
    )


def settle(value: Ball, digits: int, scale: arb) -> mpmath.mpc | None:
    """The ball as a number with `digits` right digits in each part, or None if it is too wide for that."""
    parts = []
    for part in (value.real, value.imag):
        has_cancelled = part.contains(0) and part.rad() < scale / arb(10) ** (digits + ZERO_DIGITS)
        if part.is_zero() or has_cancelled:
            parts.append(mpmath.mpf(0))
        elif part.rad() < part.abs_lower() / arb(10) ** (digits + 3):
            parts.append(to_mpmath(part))
        else:
            return None
    with working_digits(digits + 3):
        return mpmath.mpc(*parts)


def evaluate(expression: sp.Expr, values: Values, digits: int) -> Precise:
    """The value at exact `values`, as an mpmath number that is real where it can be."""

    def attempt() -> mpmath.mpc | None:
        value = to_ball(expression, values)
        # Where all of it cancels, what is left must be below every float as well.
        return settle(value, digits, arb("1e-250") if value.contains(0) else value.abs_lower())

    value = with_enough_digits(attempt, digits)
    return value if value.imag else value.real


def is_nonzero(number: sp.Expr) -> bool:
    """Whether an enclosure of the number excludes zero."""
    for digits in (30, 300, 3000):
        with working_digits(digits):
            if not to_ball(number).contains(0):
                return True
    return False
