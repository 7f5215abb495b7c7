"""Repeat a calculation with more precision and resolution until every coefficient keeps its digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy
from flint import acb, arb, fmpq

from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import digit_count, integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_SERIES_ORDER, MAX_SERIES_WORK
from perturb.support.precision import to_mpmath

_ATTEMPTS = 6
_GUARD = 3
_VANISHING = 40


@dataclass(frozen=True)
class Confirmed:
    """The coefficients of the last run, and of the coarser one that agreed with it."""

    fine: tuple[Any, ...]
    coarse: tuple[Any, ...]


def sizes(order: Any, digits: Any) -> tuple[int, int]:
    """The validated order and digits."""
    order, digits = integer(order, "order", 0, MAX_SERIES_ORDER), digit_count(digits)
    if order * digits > MAX_SERIES_WORK:
        raise InputError(
            "digits", f"order times digits is past the limit of {MAX_SERIES_WORK}; got {order * digits}"
        )
    return order, digits


def span(values: Iterable[Any]) -> int:
    """How many digits the largest or the smallest of the nonzero values lies from 1."""
    return max((math.ceil(abs(float(abs(acb(x)).log_base(10)))) for x in values if x != 0), default=0)


def confirm(
    compute: Callable[[int], list[list[Any]]], digits: int, start: int, may_vanish: bool = False
) -> list[Confirmed]:
    """Call ``compute(accuracy)``, which returns one list of coefficients per branch, until two calls agree.

    ``accuracy`` is the working precision, in digits, and ``compute`` chooses its resolution to match. Real
    and imaginary parts must agree each by itself. With ``may_vanish``, a part that shrinks by 40 digits
    from one call to the next is rounding error on top of nothing, and is returned as 0.
    """
    with working_digits(start):
        coarse = compute(start)
    accuracy, step = start, 10 + start // 10
    for _ in range(_ATTEMPTS):
        accuracy += step
        with working_digits(accuracy):
            fine = compute(accuracy)
            pairs = [list(zip(a, b, strict=True)) for a, b in zip(fine, coarse, strict=True)]
            judged = [[_judge(a, b, may_vanish) for a, b in branch] for branch in pairs]
            result = [Confirmed(*(_exported([row[i] for row in rows]) for i in (1, 2))) for rows in judged]
        reached, q = min((kept, q) for branch in judged for q, (kept, _, _) in enumerate(branch))
        if reached >= digits + _GUARD:
            return result
        # With no digit in hand there is no telling how many were lost.
        step = math.ceil(digits - reached) + 10 if reached > 1 else max(2 * step, _VANISHING + 20)
        coarse = fine
    raise AccuracyError(
        f"the coefficient of order {q} reached {max(int(reached) - _GUARD, 0)} of {digits} digits, "
        f"working with {accuracy}"
    )


def _judge(fine: Any, coarse: Any, may_vanish: bool) -> tuple[float, Any, Any]:
    """The digits on which two values agree, and both with their vanishing parts set to 0."""
    if isinstance(fine, fmpq):
        return math.inf, fine, fine
    fine, coarse = acb(fine).mid(), acb(coarse).mid()
    if not (fine.is_finite() and coarse.is_finite()):
        return 0, fine, coarse
    kept, parts = math.inf, []
    for a, b in ((fine.real, coarse.real), (fine.imag, coarse.imag)):
        if may_vanish and abs(a) * arb(10) ** _VANISHING < abs(b):
            a = b = arb(0)
        if a != b:
            kept = min(kept, 0 if a == 0 else float((abs(a) / abs(a - b).mid()).log_base(10)))
        parts.append((a, b))
    fine, coarse = (acb(re, im) for re, im in zip(*parts, strict=True))
    return kept, fine, coarse


def _exported(values: list[Any]) -> tuple[Any, ...]:
    """Numbers that pickle, all of one type: sympy's rationals, or mpmath's reals or complex numbers."""
    if all(isinstance(x, fmpq) for x in values):
        return tuple(sympy.Rational(int(x.p), int(x.q)) for x in values)
    values = [acb(x) for x in values]
    real = all(x.imag == 0 for x in values)
    return tuple(to_mpmath(x.real if real else x) for x in values)
