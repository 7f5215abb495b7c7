"""Whether the points of a plan have turned every switch. If one was missed, there is no agreement."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.expressions import holds, in_order, nodes_in, symbols_in
from perturb.checking.numbers.breaks import ROUNDINGS, SOFT, Break, coefficients
from perturb.checking.numbers.points import Point, admits

Signs = dict[Break, int | None]
MAX_EQUALITIES = 8  # that are tried in pairs and in threes


def is_linear(gap: sp.Expr) -> bool:
    symbols = in_order(symbols_in(gap))
    if not symbols or not gap.is_polynomial(*symbols) or holds(gap, sp.Indexed):
        return not symbols
    return bool(sp.Poly(gap, *symbols).total_degree() == 1)


def crossings(breaks: list[Break]) -> Iterator[tuple[tuple[Break, ...], Point | None]]:
    """Equalities that may hold at once, which a walk along one symbol can miss, with their solution."""
    equalities = [x for x in breaks if x.kind == "equality"][:MAX_EQUALITIES]
    for group in (*combinations(equalities, 2), *combinations(equalities, 3)):
        gaps = [x.gap for x in group]
        symbols = in_order(symbols_in(sp.Tuple(*gaps)))
        if len(symbols) < 2 or sum(len(symbols_in(gap)) for gap in gaps) == len(symbols):
            continue  # one symbol, or none in common
        if not all(map(is_linear, gaps)):
            yield group, None
            continue
        symbols.sort(key=lambda x: bool(x.is_integer))  # solve for the continuous ones first
        for solution in sp.linsolve(gaps, symbols):
            yield group, {x: value for x, value in zip(symbols, solution, strict=True) if value != x}


def _is_solved(each: Break) -> bool:
    """The walk finds both sides of a plane, and the roots of a polynomial in one real symbol."""
    symbols = symbols_in(each.gap)
    if not all(x.is_real and coefficients(each.gap, x) is not None for x in symbols):
        return False
    if each.kind == "inequality":
        return len(symbols) == 1 or is_linear(each.gap)
    return len(symbols) == 1 and (all(x.is_integer for x in symbols) or is_linear(each.gap))


def _is_excluded(case: Point) -> bool:
    """Whether the assumptions rule it out."""
    for x, value in case.items():
        if value.is_number and not admits(x, value):
            return True
        if (x.is_positive and value.is_nonpositive) or (x.is_nonnegative and value.is_negative):
            return True
    return False


def missed(sides: sp.Tuple, breaks: list[Break], seen: list[Signs]) -> str:
    """What the points with these signs have not covered, or nothing."""
    for node in (
        x for x in nodes_in(sides) if isinstance(x, ROUNDINGS) and symbols_in(x) & symbols_in(sides)
    ):
        if not is_linear(node.args[0]) or any(map(symbols_in, node.args[1:])):
            return f"not every jump of {_short(node)} was found"
    for each in (x for x in breaks if x.kind not in SOFT):
        gap = each.gap
        if holds(gap, AppliedUndef, sp.Indexed) and not (each.kind == "cut" and gap.is_nonnegative):
            return f"{_short(gap)} is under a switch or a root, and may take any value"
        wanted = [0] if each.kind == "equality" and gap.is_zero is None else []
        if each.kind == "inequality":
            wanted = [sign for sign in (1, -1) if (sign * gap).is_positive is None]
        if any(all(signs[each] != sign for signs in seen) for sign in wanted) and not _is_solved(each):
            return f"no point was found on each side of the switch at {_short(gap)} = 0"
    for group, case in crossings(breaks):
        is_seen = any(all(signs[x] == 0 for x in group) for signs in seen)
        if not is_seen and (case is None or not _is_excluded(case)):
            return f"no point was found at which {' = '.join(_short(x.gap) for x in group)} = 0"
    return ""


def _short(gap: sp.Expr) -> str:
    return str(gap)[:60]
