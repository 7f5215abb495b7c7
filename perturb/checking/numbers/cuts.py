"""Exact values of a symbol that put an argument on its branch cut, where many identities fail."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import sympy as sp

from perturb.checking.expressions import symbols_in
from perturb.checking.numbers.breaks import coefficients
from perturb.checking.numbers.points import Point, admits

ALONG_CUTS = tuple(sp.Rational(*x) for x in ((-5, 7), (5, 7), (-23, 7), (-5, 7 * 10**6)))  # values of a gap
INVERSES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.sin: sp.asin,
    sp.cos: sp.acos,
    sp.tan: sp.atan,
    sp.sinh: sp.asinh,
    sp.cosh: sp.acosh,
    sp.tanh: sp.atanh,
}


def places_on_cut(gap: sp.Expr, x: sp.Symbol, point: Point) -> Iterator[sp.Expr]:
    """Along each cut its gap is real. A phase of a real symbol meets the cut only at -1."""
    for value in (sp.S.NegativeOne,) if x.is_real else ALONG_CUTS:
        for place in _solutions(gap, value, x):
            if admits(x, place := sp.expand(place.xreplace(point))):
                yield place


def _solutions(side: sp.Expr, value: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Candidates for side = value, by undoing one operation after another, down to a quadratic at most."""
    if side == x:
        return [value]
    moving = [part for part in side.args if x in symbols_in(part)]
    if len(moving) == 1 and (side.is_Add or side.is_Mul):
        rest = side.func(*(part for part in side.args if part is not moving[0]))
        return _solutions(moving[0], value - rest if side.is_Add else value / rest, x)
    if side.is_Pow and moving == [side.base]:
        signs = (1, -1) if side.exp.is_even else (1,)
        return [y for sign in signs for y in _solutions(side.base, sign * value ** (1 / side.exp), x)]
    if type(side) in INVERSES:
        return _solutions(side.args[0], INVERSES[type(side)](value), x)
    if coefficients(side, x) is None:
        return []
    top, bottom = side.as_numer_denom()
    match sp.Poly(top - value * bottom, x).all_coeffs():
        case [b, c]:
            return [-c / b]
        case [a, b, c]:
            return [(sign * sp.sqrt(sp.expand(b**2 - 4 * a * c)) - b) / (2 * a) for sign in (1, -1)]
    return []
