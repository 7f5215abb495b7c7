"""What a value is, and the ways in which an expression can lack one."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import flint
from flint import acb, arb, fmpq

Value: TypeAlias = fmpq | acb
"""A fraction for as long as the arithmetic is exact, and a ball from then on."""

NAN = acb(arb("nan"), arb("nan"))


class NoValue(Exception):
    """We cannot evaluate this expression here, though it may have a value. The message says why."""


class Unsupported(NoValue):
    """It holds something that is not on our list."""


class Exhausted(NoValue):
    """It takes more work than one point is allowed."""


class Undefined(NoValue):
    """It has no value here, as at a pole."""


class Divergent(Undefined):
    """A sum, an integral or a limit does not converge."""


class Total(NamedTuple):
    """A value, and the size of what was added up to get it."""

    value: Value
    size: arb


def goal() -> int:
    """The bits that sums and integrals aim for. The rest of the working precision absorbs cancellation."""
    return flint.ctx.prec * 7 // 16


def magnitude(value: Value | arb) -> arb:
    return acb(value).abs_upper()


def log2(size: arb) -> float:
    """The logarithm of a size that may lie far outside the range of a float."""
    if not size.is_finite():
        return math.inf
    mantissa, exponent = map(int, size.mid().man_exp())
    return math.log2(abs(mantissa)) + max(-(10**300), min(exponent, 10**300)) if mantissa else -math.inf


def widened(value: Value, error: arb) -> acb:
    """A real value stays real."""
    ball, radius = acb(value), arb(0, error.abs_upper())
    return ball + (radius if ball.imag.is_zero() else acb(radius, radius))


def disk(radius: arb) -> acb:
    """A box around all numbers up to this size."""
    side = arb(0, radius.abs_upper())
    return acb(side, side)


def whole(value: Value) -> int | None:
    """The value, if it is exactly an integer."""
    if isinstance(value, fmpq):
        return int(value.p) if value.q == 1 else None
    if value.is_exact() and value.imag.is_zero() and value.real.is_integer() and abs(value.real) < 2**62:
        return int(value.real.unique_fmpz())
    return None


def added(parts: list[Total]) -> Total:
    return Total(sum((part.value for part in parts), acb(0)), sum((part.size for part in parts), arb(0)))
