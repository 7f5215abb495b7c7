"""Ways to look into an expression. None of them changes its meaning, so proofs and numbers may share them."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from perturb.symbolic.paths import Abbreviation, with_definitions

RANGES = (sp.Integral, sp.Sum, sp.Product)
BINDERS = (*RANGES, sp.Subs, sp.Limit)


@lru_cache(maxsize=100_000)
def symbols_in(node: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols. Our long formulas share their parts, which sympy would visit again and again."""
    if isinstance(node, sp.Indexed):
        return frozenset().union(*map(symbols_in, node.indices))
    if not node.args:
        return frozenset([node] if isinstance(node, sp.Symbol) else [])
    if isinstance(node, BINDERS) or hasattr(node, "bound_symbols"):
        inside = frozenset().union(*map(symbols_in, node.args))
        return inside & frozenset(node.free_symbols)
    return frozenset().union(*map(symbols_in, node.args))


@lru_cache(maxsize=256)
def nodes_in(expression: sp.Basic) -> tuple[sp.Basic, ...]:
    """Each part once, in a fixed order."""
    seen, waiting = {expression: None}, [expression]
    while waiting:
        fresh = [part for part in waiting.pop().args if part not in seen]
        seen |= dict.fromkeys(fresh)
        waiting += fresh
    return tuple(seen)


def holds(expression: sp.Basic, *kinds: type) -> bool:
    return any(isinstance(node, kinds) for node in nodes_in(expression))


def in_order(symbols: frozenset[sp.Symbol] | set[sp.Symbol]) -> list[sp.Symbol]:
    return sorted(symbols, key=lambda x: (str(x), sorted(x.assumptions0.items())))


def written_out(expression: sp.Expr) -> sp.Expr:
    """With the definition of each rate, coupling and start amplitude."""
    return with_definitions(expression) if holds(expression, Abbreviation) else expression


def as_fraction(number: sp.Number) -> sp.Rational:
    """A decimal as the fraction that it spells."""
    if not number.is_Float:
        return number
    is_double = number._prec == 53 and 0 < abs(float(number)) < 1e308
    return sp.Rational(repr(float(number)) if is_double else str(number))


def decimals(expression: sp.Basic) -> dict[sp.Float, sp.Rational]:
    return {x: as_fraction(x) for x in nodes_in(expression) if x.is_Float}
