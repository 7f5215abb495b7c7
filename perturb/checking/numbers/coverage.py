"""Whether the points of a plan have turned every switch. If one was missed, there is no agreement."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.expressions import BINDERS, holds, in_order, nodes_in, symbols_in
from perturb.checking.numbers.breaks import CIRCULAR, ROUNDINGS, SOFT, Break, coefficients
from perturb.checking.numbers.functions import FUNCTIONS, WAVES
from perturb.checking.numbers.points import Point, admits

Signs = dict[Break, int | None]
MAX_EQUALITIES = 8  # that are tried in pairs and in threes
ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)
MAX_SOLVED_NODES = 16  # of a gap that sympy is asked to solve


def is_linear(gap: sp.Expr) -> bool:
    symbols = in_order(symbols_in(gap))
    if not symbols or not gap.is_polynomial(*symbols) or holds(gap, sp.Indexed):
        return not symbols
    return bool(sp.Poly(gap, *symbols).total_degree() == 1)


def crossings(
    breaks: list[Break], kinds: tuple[str, ...] = ("equality",)
) -> Iterator[tuple[tuple[Break, ...], Point | None]]:
    """Gaps that may vanish at once, which a walk along one symbol can miss, with their solution."""
    equalities = [x for x in breaks if x.kind in kinds][:MAX_EQUALITIES]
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


def jumps(sides: sp.Tuple, breaks: list[Break]) -> list[Break]:
    """Curved switches that have a value of their own on the switch itself, where `<` and `<=` differ."""
    gaps = {x.args[0] for x in nodes_in(sides) if isinstance(x, sp.sign | sp.Heaviside)}
    gaps |= {x.lhs - x.rhs for x in nodes_in(sides) if isinstance(x, sp.Lt | sp.Le | sp.Gt | sp.Ge)}
    if holds(sides, sp.Derivative):  # which makes a jump of a kink
        gaps = {x.gap for x in breaks}
    found = (x for x in breaks if x.kind == "equality" or (x.kind == "inequality" and {x.gap, -x.gap} & gaps))
    return [x for x in found if x.gap.is_zero is None and not is_linear(x.gap)]


def factors_of(gap: sp.Expr) -> list[sp.Expr]:
    """Those that may vanish. Only a short gap is factorized."""
    if len(nodes_in(gap)) <= 2 * MAX_SOLVED_NODES and not holds(gap, *BINDERS, sp.Piecewise, sp.Indexed):
        gap = sp.factor(gap)
    powers = (x.args if x.is_Pow else (x, sp.S.One) for x in sp.Mul.make_args(gap))
    return [x for x, power in powers if symbols_in(x) and x.is_zero is None and not power.is_negative]


def exact_zeros(gap: sp.Expr, x: sp.Symbol, point: Point) -> list[sp.Expr]:
    """Values of x, such as sqrt(2) or pi / 2, at which a short gap vanishes. Of a wave, those nearby."""
    line = gap.xreplace({y: point[y] for y in symbols_in(gap) - {x}})
    if len(nodes_in(line)) > MAX_SOLVED_NODES or holds(line, *BINDERS, AppliedUndef, sp.Indexed):
        return []
    found = []
    with suppress(NotImplementedError, ValueError, TypeError):
        found = sp.solve(line, x, cubics=False, quartics=False, simplify=False)
        if not line.is_polynomial(x) and point[x].is_real and (period := sp.periodicity(line, x)):
            turns = [(root, sp.floor((point[x] - root) / period)) for root in found if root.is_real]
            nearby = {root + (k + j) * period for root, k in turns for j in (0, 1)}
            found = sorted(nearby, key=lambda root: abs(root - point[x]))
    return [root for root in found if admits(x, root) and sp.expand(line.xreplace({x: root})) == 0]


def _is_diophantine(gap: sp.Expr) -> bool:
    """Whether it is curved in several integers, as for Pythagorean triples, whose zeros are scattered."""
    symbols = symbols_in(gap)
    if len(symbols) < 2 or not all(x.is_integer for x in symbols) or not gap.is_polynomial(*symbols):
        return False
    return not any(gap.diff(x) in (1, -1) for x in symbols) and not is_linear(gap)


def _may_dip_anywhere(gap: sp.Expr) -> bool:
    """Whether no descent can be trusted to find its least value: among integers, or in uneven waves."""
    waves = (x for x in nodes_in(gap) if isinstance(x, WAVES) and not isinstance(x, CIRCULAR))
    if any(not x.is_integer for wave in waves for x in symbols_in(wave)):
        return True
    return _is_diophantine(gap) and any(map(_is_diophantine, factors_of(gap)))


def _has_every_residue(roundings: list[sp.Expr], points: list[Point]) -> bool:
    """Whether they round polynomials in one integer, and the points fill the period of their remainders."""
    n, *others = symbols_in(sp.Tuple(*roundings))
    rounded = [x.args[0] / sp.Mul(*x.args[1:]) for x in roundings]
    if others or not (n.is_integer and all(x.is_polynomial(n) for x in rounded)):
        return False
    numbers = [c for x in rounded for c in sp.Poly(x, n).coeffs()]
    if not all(c.is_Rational for c in numbers):
        return False
    period = math.lcm(*(c.q for c in numbers))
    return len({point[n] % period for point in points if n in point}) == period


def _places_of_integers(node: sp.Basic) -> tuple[sp.Basic, ...]:
    """The parts in which one value of an integer may behave unlike all others."""
    if node.is_Pow:
        return (node.exp,) if node.exp.is_positive else node.args
    if isinstance(node, sp.Sum | sp.Product):
        return node.limits
    return node.args if isinstance(node, sp.Function | sp.Indexed) else ()


def _may_be_singular(node: sp.Basic) -> bool:
    if node.is_Pow:
        return not (node.exp.is_integer and node.exp.is_nonnegative)
    if function := FUNCTIONS.get(type(node)):
        return not (isinstance(node, ENTIRE) or (function.entire_if_whole and node.args[0].is_integer))
    return isinstance(node, sp.hyper)


def _moved_singularities(sides: sp.Tuple) -> Iterator[sp.Expr]:
    """Parts in which an undefined function or an entry may move a singularity across a range or a limit."""
    for total in (x for x in nodes_in(sides) if isinstance(x, sp.Integral | sp.Limit)):
        is_limit = isinstance(total, sp.Limit)
        variables = {total.args[1]} if is_limit else set(total.variables)
        moving = [x for x in nodes_in(total.args[0]) if symbols_in(x) & variables]
        singular = {x for x in moving if _may_be_singular(x)}
        if not is_limit:  # in a limit, even a positive base may tend to 0
            closed = {x: sp.Dummy(nonnegative=True) for x in variables if x.is_positive}  # with the end at 0
            singular -= {x for x in singular if x.is_Pow and x.base.xreplace(closed).is_positive}
        for node in (x for x in moving if holds(x, AppliedUndef, sp.Indexed)):
            if node in singular or (type(node) in FUNCTIONS and singular.intersection(nodes_in(node))):
                yield node


def _poles_off_axis(sides: sp.Tuple) -> Iterator[sp.Expr]:
    """Denominators that reach the path of an integral only off the lines along which the plan walks."""
    for total in (x for x in nodes_in(sides) if isinstance(x, sp.Integral)):
        start = {x: next((end for end in ends if end.is_finite), sp.S.Zero) for x, *ends in total.limits}
        powers = (x for x in nodes_in(total.function) if x.is_Pow and _may_be_singular(x))
        for base in (x.base for x in powers if symbols_in(x.base) & start.keys() and x.base.has(sp.I)):
            gap = sp.expand(base.xreplace(start))
            if gap.has(sp.I) and symbols_in(gap) and gap.is_polynomial(*symbols_in(gap)):
                offset = gap.xreplace(dict.fromkeys(symbols_in(gap), sp.S.Zero))
                if offset != 0 and all(x.is_zero is not False for x in gap.as_real_imag()):
                    yield base


def curved_frequencies(sides: sp.Tuple) -> Iterator[sp.Expr]:
    """Waves, such as cos(n m x) under an integral, that may resonate at scattered integers."""
    free = symbols_in(sides)
    for wave in (x for x in nodes_in(sides) if isinstance(x, (*CIRCULAR, sp.sinc, sp.exp))):
        phase = wave.args[0]
        integers = in_order({x for x in symbols_in(phase) & free if x.is_integer})
        is_summed = not symbols_in(phase) <= free and (phase.has(sp.I) or not isinstance(wave, sp.exp))
        may_resonate = integers and (is_summed or isinstance(wave, sp.sinc))
        if may_resonate and phase.is_polynomial(*integers):
            yield from [wave] if sp.Poly(phase, *integers).total_degree() > 1 else []
        elif may_resonate and any(x.is_Pow and x.exp.has(*integers) for x in nodes_in(phase)):
            yield wave


def missed(sides: sp.Tuple, breaks: list[Break], seen: list[Signs], points: list[Point]) -> str:
    """What these points, with these signs, have not covered, or nothing."""
    roundings = [x for x in nodes_in(sides) if isinstance(x, ROUNDINGS) and symbols_in(x) & symbols_in(sides)]
    for node in roundings:
        is_walked = is_linear(node.args[0]) and not any(map(symbols_in, node.args[1:]))
        if not (is_walked or _has_every_residue(roundings, points)):
            return f"not every jump of {_short(node)} was found"
    for place in (x for node in nodes_in(sides) for x in _places_of_integers(node)):
        for entry in (x for x in nodes_in(place) if isinstance(x, sp.Indexed) and x.is_integer):
            return f"{_short(entry)} may be any integer, and its values were not tried one by one"
    for node in _moved_singularities(sides):
        return f"{_short(node)} may be singular for other functions or entries than those tried"
    for base in _poles_off_axis(sides):
        return f"a zero of {_short(base)} may cross the path of an integral where no point was tried"
    for each in (x for x in breaks if x.kind not in SOFT):
        gap = each.gap
        if holds(gap, AppliedUndef, sp.Indexed) and not (each.kind == "cut" and gap.is_nonnegative):
            return f"{_short(gap)} is under a switch or a root, and may take any value"
        if each.kind == "equality" and (gap.has(sp.I) or any(x.is_imaginary for x in symbols_in(gap))):
            return f"no point was found on the switch at {_short(gap)} = 0"  # signs are of real parts
        wanted = [0] if each.kind == "equality" and gap.is_zero is None else []
        if each.kind == "inequality":
            wanted = [sign for sign in (1, -1) if (sign * gap).is_positive is None]
        if any(all(signs[each] != sign for signs in seen) for sign in wanted) and not _is_solved(each):
            return f"no point was found on each side of the switch at {_short(gap)} = 0"
    for each in jumps(sides, breaks):
        if each.kind == "equality" and any(map(_is_diophantine, factors_of(each.gap))):
            return f"not all integers with {_short(each.gap)} = 0 were found"
    for group, case in crossings(breaks):
        is_seen = any(all(signs[x] == 0 for x in group) for signs in seen)
        if not is_seen and (case is None or not _is_excluded(case)):
            return f"no point was found at which {' = '.join(_short(x.gap) for x in group)} = 0"
    for each in (x for x in breaks if x.kind == "cut" and x.gap.is_nonnegative is None):
        if _may_dip_anywhere(each.gap) and not {1, -1} <= {signs[each] for signs in seen}:
            return f"no point was found on each side of the branch point at {_short(each.gap)} = 0"
    return ""


def _short(gap: sp.Expr) -> str:
    return str(gap)[:60]
