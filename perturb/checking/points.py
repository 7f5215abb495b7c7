"""Seeded points inside the symbols' assumptions: generic ones, edges, and special cases."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.rewriting import breaks, breaks_at_limits, nodes_in, solutions, symbols_in, written_out
from perturb.symbolic.nodes import Node

Point = dict[sp.Basic, sp.Expr]
"""A number for each symbol, and a `sympy.Lambda` for each undefined function."""

# The range of a number, that of an integer, and the chance of a minus sign. The simplest come first.
STYLES = [
    ((0.2, 0.9), (1, 3), 0.0),
    ((1.1, 4.0), (2, 5), 1.0),
    ((0.2, 3.0), (0, 4), 0.5),
    ((4.0, 14.0), (4, 9), 0.0),
    ((0.03, 0.2), (0, 2), 0.5),
    ((0.3, 6.0), (0, 6), 0.5),
]
FAR = ((15.0, 150.0), (10, 40), 0.5)
EXTREMES = (sp.Integer(10) ** 5, sp.Integer(10) ** -5)


def admits(symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the value has every property that the symbol is assumed to have."""
    facts = symbol.assumptions0.items()
    return value.is_finite is True and all(getattr(value, f"is_{fact}") is truth for fact, truth in facts)


def indices(expression: sp.Basic) -> dict[sp.Symbol, sp.Symbol]:
    """Integer versions of the symbols that stand where only an integer has a meaning."""
    places, radial = [], []
    for node in nodes_in(expression):
        if isinstance(node, Node):
            places += node.args[: len(node.indices)]
            radial += [x for x, letter in zip(node.args, node.indices, strict=False) if letter in "nm"]
        elif isinstance(node, sp.Sum | sp.Product):
            places += [end for limit in node.limits for end in limit[1:]]
    found = sp.Tuple(*places).free_symbols & symbols_in(expression)
    return {
        x: sp.Symbol(
            x.name, **(x.assumptions0 | {"integer": True} | ({"positive": True} if x in radial else {}))
        )
        for x in found
        if x.is_integer is None and not (x in radial and x.is_positive is False)
    }


def _number(symbol: sp.Symbol, style: int, rng: random.Random) -> sp.Expr | None:
    (low, high), (least, most), minus = FAR if style % 14 == 13 else STYLES[style % len(STYLES)]
    for attempt in range(60):
        sign = -1 if rng.random() < (minus if attempt < 1 else 0.5) else 1
        if symbol.is_integer or symbol.is_zero:
            value = sp.Integer(sign * rng.randint(least if attempt < 20 else 0, most + attempt // 10))
        else:
            scale = rng.choice([97, 101, 103, 107, 109, 113])  # primes, so that no two values are related
            real, imaginary = (sp.Rational(round(rng.uniform(low, high) * scale), scale) for _ in range(2))
            value = sign * real * (sp.sqrt(2) if symbol.is_irrational else 1)
            if symbol.is_imaginary:
                value *= sp.I
            elif symbol.is_extended_real is False or (not symbol.is_extended_real and style % 4 > 1):
                value += rng.choice([-1, 1]) * sp.I * imaginary
            if value.is_integer:
                continue
        if admits(symbol, value):
            return value
    return None


def _function(call: AppliedUndef, rng: random.Random) -> sp.Lambda:
    """A smooth function without any symmetry."""
    variables = sp.symbols(f"x:{len(call.args)}")

    def line() -> sp.Expr:
        return sp.Add(*(sp.Rational(rng.randint(20, 90), 101) * x for x in (1, *variables)))

    body = sp.exp(-line()) + sp.sin(line()) / 2
    if call.is_nonnegative or call.is_nonpositive:
        body = (body + 1) * (1 if call.is_nonnegative else -1)
    else:
        body -= sp.Rational(2, 3) + (0 if call.is_real else sp.I * sp.cos(line()))
    return sp.Lambda(variables, body)


@dataclass
class Domain:
    """Where an identity is claimed: the assumptions of its symbols, and a further condition."""

    sides: sp.Tuple
    where: sp.Basic = sp.true
    symbols: list[sp.Symbol] = field(init=False)

    def __post_init__(self) -> None:
        found = set().union(*map(symbols_in, self.sides), self.where.free_symbols)
        self.symbols = sorted(found, key=lambda x: (str(x), sorted(x.assumptions0.items())))

    def point(self, seed: int, case: dict[sp.Symbol, sp.Expr] | None = None) -> Point | None:
        """A random point, where `case` ties some symbols to others. None if there seems to be none."""
        rng = random.Random(seed)
        for attempt in range(40):
            point = {x: _number(x, seed + attempt // 4, rng) for x in self.symbols}
            if None in point.values():
                continue
            point |= {x: sp.sympify(value).xreplace(point) for x, value in (case or {}).items()}
            if all(admits(x, point[x]) for x in case or {}) and self.allows(point):
                calls = {x.func: x for x in nodes_in(self.sides) if isinstance(x, AppliedUndef)}
                return point | {f: _function(calls[f], rng) for f in sorted(calls, key=str)}
        return None

    def allows(self, point: Point) -> bool:
        try:
            return self.where.xreplace(point) == sp.true
        except TypeError:  # an inequality between complex numbers
            return False

    def points(self, seeds: Iterable[int]) -> list[Point]:
        return [point for point in map(self.point, seeds) if point is not None]

    def at_cases(self, cases: Iterable[dict[sp.Symbol, sp.Expr]]) -> list[Point]:
        inside = (case for case in cases if sp.Tuple(*case, *case.values()).free_symbols <= set(self.symbols))
        return [point for case in inside if (point := self.point(0, case)) is not None]

    def extremes(self) -> list[Point]:
        """Far out and close to 0, where a branch cut or a step may lie. Integers stay as they are."""
        found = []
        for point in self.points([0, 1]):
            for scale in EXTREMES:
                moved = {x: point[x] * scale for x in self.symbols if not x.is_integer}
                found += [point | moved] if moved and self.allows(point | moved) else []
        return found

    def special_cases(self) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """On and beside each break, equal and opposite integers, and the edges of the ranges."""
        sides = written_out(self.sides)  # a coupling has cases of its own
        ties = [case for gap in [*breaks(sides), *breaks_at_limits(sides)] for case in solutions(gap) or []]
        yield from ties
        for case in ties:
            yield from ({x: value + step for x, value in case.items()} for step in (-1, 1))
        yield from (a | b for a, b in combinations(ties[:6], 2) if not set(a) & set(b))
        whole = [x for x in self.symbols if x.is_integer]
        yield from ({x: sign * y} for x, y in combinations(whole, 2) for sign in (1, -1))
        edges = {x: next((k for k in map(sp.Integer, (0, 1, -1)) if admits(x, k)), None) for x in whole}
        yield {x: k for x, k in edges.items() if k is not None}
        yield from ({x: sp.Integer(k)} for x in whole for k in (0, 1, -1))
        yield from ({x: sp.S.Zero} for x in self.symbols if x.is_nonnegative or x.is_nonpositive)
