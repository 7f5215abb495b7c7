"""Places that a walk along one symbol misses: where frequencies match, and where a gap dips through 0."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, product

import sympy as sp
from flint import acb

from perturb.checking.expressions import nodes_in, symbols_in
from perturb.checking.numbers.breaks import arguments_of, value_at
from perturb.checking.numbers.coverage import is_linear
from perturb.checking.numbers.points import Point, admits

MAX_FREQUENCIES = 8  # that are matched in pairs; half as many are matched in threes and fours
MAX_HARMONIC = 8
MAX_SHIFT = 40  # of one integer from its start, so that another comes out whole
DESCENT_STEPS = 30


def _frequencies(sides: sp.Tuple, integers: list[sp.Symbol]) -> list[sp.Expr]:
    """Rates, degrees and orders that are linear in the integers."""
    found: list[sp.Expr] = []
    for node in nodes_in(sides):
        places = arguments_of(node)
        if isinstance(node, sp.KroneckerDelta):  # a switch, which the walk turns
            continue
        if isinstance(node, sp.Derivative):
            places = tuple(count for _, count in node.variable_count)
        elif node.is_Pow and node.exp.is_Integer and isinstance(node.base, sp.sin | sp.cos):
            # The p-th power of a wave holds its harmonics up to the p-th.
            places = tuple(k * node.base.args[0] for k in range(2, min(node.exp, MAX_HARMONIC) + 1))
        for place in (x for x in places if isinstance(x, sp.Expr) and not x.atoms(sp.Function, sp.Indexed)):
            units = dict.fromkeys([sp.pi, sp.I, *symbols_in(place).difference(integers)], sp.S.One)
            with suppress(ValueError, TypeError):
                rate = place.xreplace(units)
                if is_linear(rate) and all(x.is_Rational for x in rate.atoms() - set(integers)):
                    found.append(sp.expand(rate))
    # Those with an integer come first, and then the largest constants.
    return sorted(dict.fromkeys(found), key=lambda x: -abs(x) if x.is_Rational else -sp.oo)[:MAX_FREQUENCIES]


def matches(sides: sp.Tuple, start: Point) -> Iterator[Point]:
    """Integers near the start at which one frequency is 0, or a few of them add up to 0."""
    rates = _frequencies(sides, list(start))
    chief = rates[: MAX_FREQUENCIES // 2]
    groups = [
        *combinations(rates, 1),
        *combinations(rates, 2),
        *combinations(chief, 3),
        *combinations(chief, 4),
    ]
    # A phase such as 2 pi n / 31 also resonates after whole turns.
    turns = sp.Dummy(integer=True)
    groups += [(x, 2 * turns) for x in rates if symbols_in(x) and not x.is_integer]
    start = start | {turns: sp.S.One}
    gaps = (
        first + sum(sign * x for sign, x in zip(signs, others, strict=True))
        for first, *others in groups
        for signs in product((1, -1), repeat=len(others))
    )
    for gap in dict.fromkeys(gaps):
        own = {x: value for x, value in start.items() if x in symbols_in(gap)}
        for shift, moved, solved in product(range(MAX_SHIFT if len(own) > 1 else 1), own, own):
            case = own | {moved: own[moved] + shift}
            case[solved] -= gap.xreplace(case) / gap.coeff(solved)
            if case[solved].is_Integer and all(admits(x, value) for x, value in case.items()):
                yield {x: value for x, value in case.items() if x != turns}
                break


def across(gap: sp.Expr, start: Point, moving: list[sp.Symbol]) -> Point | None:
    """A point at which a real gap has the other sign, if a descent from the start leads to one."""

    def height(point: Point) -> float | None:
        value = value_at(gap, point)
        return None if value is None or acb(value).contains(0) else float(acb(value).real)

    if not (lowest := height(start)):
        return None
    point, steps = start, {x: start[x] / 4 for x in moving}
    for _, x in product(range(DESCENT_STEPS), moving):
        trial = point | {x: point[x] + steps[x]}
        if admits(x, trial[x]) and (value := height(trial)) and value / lowest < 1:
            if value / lowest < 0:
                return trial
            point, lowest = trial, value
            steps[x] *= 2
        else:  # turn round, with a shorter step
            steps[x] /= -2
    return None
