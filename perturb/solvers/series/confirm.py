"""Repeat a calculation with more precision and resolution until every coefficient keeps its digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import mpmath
import sympy
from flint import acb, arb, fmpq

from perturb.linalg.digits import GUARD
from perturb.solvers.convergence import Outcome, until_agreed
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import digit_count, integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_SERIES_ORDER, MAX_SERIES_WORK
from perturb.support.precision import to_mpmath

Coefficient: TypeAlias = mpmath.mpf | mpmath.mpc | sympy.Rational

_ATTEMPTS = 6
_VANISHING = 40


@dataclass(frozen=True)
class Confirmed:
    """The coefficients of the last run, and of the coarser one that agreed with it."""

    fine: tuple[Coefficient, ...]
    coarse: tuple[Coefficient, ...]


@dataclass(frozen=True)
class _Run:
    """The coefficients of each branch, and the digits that the ``worst`` order shares with the run before."""

    branches: list[list[acb | fmpq]]
    confirmed: Sequence[Confirmed] = ()
    reached: float = 0
    worst: int = 0


def sizes(order: int, digits: int) -> tuple[int, int]:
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

    def run(accuracy: int, last: _Run | None) -> _Run:
        with working_digits(accuracy):
            fine = compute(accuracy)
            if last is None:
                return _Run(fine)
            pairs = [zip(a, b, strict=True) for a, b in zip(fine, last.branches, strict=True)]
            judged = [[_judge(a, b, may_vanish) for a, b in branch] for branch in pairs]
            result = [Confirmed(*(exported([row[i] for row in rows]) for i in (1, 2))) for rows in judged]
        return _Run(fine, result, *min((kept, q) for rows in judged for q, (kept, _, _) in enumerate(rows)))

    def refine(outcome: Outcome[int, _Run]) -> int | None:
        if not outcome.history:
            return start + 10 + start // 10
        accuracy, reached = outcome.step, outcome.fine.reached
        # With no digit in hand there is no telling how many were lost.
        blind = max(2 * (accuracy - outcome.history[-1][0]), _VANISHING + 20)
        step = math.ceil(digits - reached) + 10 if reached > 1 else blind
        return accuracy + step if len(outcome.history) < _ATTEMPTS else None

    found = until_agreed(run, start, refine, lambda _, fine: digits + GUARD - fine.reached)
    if not found.agreed:
        raise AccuracyError(
            f"the coefficient of order {found.fine.worst} reached {max(int(found.fine.reached) - GUARD, 0)} "
            f"of {digits} digits, working with {found.step}"
        )
    return list(found.fine.confirmed)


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


def exported(values: list[Any]) -> tuple[Coefficient, ...]:
    """Numbers that pickle, all of one type: sympy's rationals, or mpmath's reals or complex numbers."""
    if all(isinstance(x, fmpq) for x in values):
        return tuple(sympy.Rational(int(x.p), int(x.q)) for x in values)
    values = [acb(x) for x in values]
    real = all(x.imag == 0 for x in values)
    return tuple(to_mpmath(x.real if real else x) for x in values)
