"""The value of an expression at a point."""

from __future__ import annotations

from perturb.checking.numbers import arithmetic, integrals, nearby, sums
from perturb.checking.numbers.points import Point
from perturb.checking.numbers.scope import Run, Scope

RULES = arithmetic.RULES | {
    "integral": integrals.integral,
    "sum": sums.summation,
    "product": sums.product,
    "derivative": nearby.derivative,
    "limit": nearby.limit,
}


def at_point(point: Point, work: int) -> Scope:
    """A scope in which parts have their values at the point, at flint's current precision."""
    return Scope(Run(point, RULES, work))
