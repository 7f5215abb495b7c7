"""Repeat a calculation with more precision and resolution until every coefficient keeps its digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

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
_VANISHING = 40  # digits by which a part must shrink between two runs to count as 0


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


class _Judged(NamedTuple):
    """One coefficient from two runs, with its vanishing parts set to 0, and the digits that they share."""

    shared: float
    fine: Any
    coarse: Any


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
    logarithms = [float(abs(acb(x)).log_base(10)) for x in values if x != 0]
    return math.ceil(max(map(abs, logarithms), default=0))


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
            if last is None or len(fine) != len(last.branches):
                return _Run(fine)
            return _compared(fine, last.branches, may_vanish)

    def refine(outcome: Outcome[int, _Run]) -> int | None:
        if not outcome.history:
            return start + 10 + start // 10
        if len(outcome.history) >= _ATTEMPTS:
            return None
        accuracy, reached = outcome.step, outcome.fine.reached
        if reached > 1:
            return accuracy + math.ceil(digits - reached) + 10
        # With no digit in hand there is no telling how many were lost, so the last step is doubled.
        accuracy_before, _ = outcome.history[-1]
        return accuracy + max(2 * (accuracy - accuracy_before), _VANISHING + 20)

    found = until_agreed(run, start, refine, lambda _, fine: digits + GUARD - fine.reached)
    if not found.agreed:
        raise AccuracyError(
            f"the coefficient of order {found.fine.worst} reached {max(int(found.fine.reached) - GUARD, 0)} "
            f"of {digits} digits, working with {found.step}"
        )
    return list(found.fine.confirmed)


def confirm_with_zeros(
    compute: Callable[[int], list[list[Any]]], digits: int, start: int, depth: int
) -> list[Confirmed]:
    """As `confirm` with ``may_vanish``, for parts that may lie ``depth`` digits below the terms they sum.

    Such a part shrinks as rounding error does, so if any was given as 0 the runs start again below it.
    """
    last_run: list[list[Any]] = []

    def remembered(accuracy: int) -> list[list[Any]]:
        last_run[:] = compute(accuracy)
        return list(last_run)

    found = confirm(remembered, digits, start, may_vanish=True)
    has_vanished = any(
        _nonzero_parts(acb(x).mid()) != _nonzero_parts(kept)
        for branch, confirmed in zip(last_run, found, strict=True)
        for x, kept in zip(branch, confirmed.fine, strict=True)
    )
    if has_vanished and depth > _VANISHING:
        return confirm(compute, digits, start + depth - _VANISHING, may_vanish=True)
    return found


def _nonzero_parts(z: Any) -> tuple[bool, bool]:
    return z.real != 0, z.imag != 0


def _compared(fine: list[list[Any]], coarse: list[list[Any]], may_vanish: bool) -> _Run:
    confirmed, agreements = [], []
    for new, old in zip(fine, coarse, strict=True):
        judged = [_judge(a, b, may_vanish) for a, b in zip(new, old, strict=True)]
        confirmed.append(Confirmed(exported([c.fine for c in judged]), exported([c.coarse for c in judged])))
        agreements += [(c.shared, order) for order, c in enumerate(judged)]
    reached, worst = min(agreements)
    return _Run(fine, confirmed, reached, worst)


def _judge(fine: Any, coarse: Any, may_vanish: bool) -> _Judged:
    if isinstance(fine, fmpq):
        return _Judged(math.inf, fine, fine)
    fine, coarse = acb(fine).mid(), acb(coarse).mid()
    if not (fine.is_finite() and coarse.is_finite()):
        return _Judged(0, fine, coarse)
    real = _judge_part(fine.real, coarse.real, may_vanish)
    imag = _judge_part(fine.imag, coarse.imag, may_vanish)
    return _Judged(min(real.shared, imag.shared), acb(real.fine, imag.fine), acb(real.coarse, imag.coarse))


def _judge_part(fine: arb, coarse: arb, may_vanish: bool) -> _Judged:
    if may_vanish and abs(fine) * arb(10) ** _VANISHING < abs(coarse):
        return _Judged(math.inf, arb(0), arb(0))
    if fine == coarse:
        return _Judged(math.inf, fine, coarse)
    shared = 0 if fine == 0 else float((abs(fine) / abs(fine - coarse).mid()).log_base(10))
    return _Judged(shared, fine, coarse)


def exported(values: list[Any]) -> tuple[Coefficient, ...]:
    """Numbers that pickle, all of one type: sympy's rationals, or mpmath's reals or complex numbers."""
    if all(isinstance(x, fmpq) for x in values):
        return tuple(sympy.Rational(int(x.p), int(x.q)) for x in values)
    values = [acb(x) for x in values]
    real = all(x.imag == 0 for x in values)
    return tuple(to_mpmath(x.real if real else x) for x in values)
