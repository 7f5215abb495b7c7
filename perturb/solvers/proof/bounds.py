"""Upper bounds in balls, and the error that names an inequality which does not hold."""

from collections.abc import Iterable

from flint import acb, arb

from perturb.linalg.infinite import InfinitePencil
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_PROOF_DEGREE
from perturb.support.numerals import decimal
from perturb.support.precision import Ball, to_ball, to_mpmath


class InequalityError(AccuracyError):
    """A step of the proof fails. That shows nothing about the claim."""


def length(balls: Iterable[Ball]) -> arb:
    """A bound on the Euclidean norm."""
    sizes = [ball.abs_upper() for ball in balls]
    return sum((size * size for size in sizes), arb(0)).upper().sqrt().upper()


def within(radius: arb) -> acb:
    """The square about zero that holds the disk of this radius."""
    return acb(arb(0, radius.upper()), arb(0, radius.upper()))


def operator_change(operator: InfinitePencil, p_step: Ball, rate_step: Ball) -> arb:
    """A bound on the norm of ``p_step a1 - rate_step mass``."""
    poincare = to_ball(operator.poincare)
    return (p_step.abs_upper() * poincare + rate_step.abs_upper() * poincare**2).upper()


def rounded_up(bound: arb) -> str:
    """Three digits that are no less than a bound, which is not negative. Rounding moves them by 1/200."""
    return str(decimal(to_mpmath((bound * 201 / 199).upper()), 3)) if bound.is_finite() else "inf"


def require_below_one(name: str, bound: arb, meaning: str) -> None:
    """Raise unless the inequality is sure."""
    if not bound < 1:
        raise InequalityError(
            f"the inequality {name} < 1 fails, with {name} = {rounded_up(bound)}: {meaning}"
        )


def next_degree(degree: int) -> int | None:
    """The section to try after this one, unless it was the last."""
    return min(degree + degree // 4 + 4, MAX_PROOF_DEGREE) if degree < MAX_PROOF_DEGREE else None
