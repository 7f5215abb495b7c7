"""Analytic coefficients: their values, and their parts that depend on one symbol each."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from operator import methodcaller

import numpy as np
import sympy as sp
from flint import acb, ctx

from perturb.linalg.arithmetic import Arithmetic, Floats, bits_of
from perturb.linalg.arrays import midpoints, to_floats
from perturb.support.errors import InputError
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_OPERATOR_PRODUCTS
from perturb.support.precision import Ball, to_ball
from perturb.support.types import Array

_METHODS = {
    **{
        getattr(sp, name): methodcaller(name)
        for name in [
            "exp",
            "sin",
            "cos",
            "tan",
            "cot",
            "sec",
            "csc",
            "sinh",
            "cosh",
            "tanh",
            "coth",
            "sech",
            "csch",
            "atan",
            "erf",
            "erfc",
        ]
    },
    sp.log: methodcaller("log", analytic=True),  # not finite on its cut
    sp.airyai: methodcaller("airy_ai"),
}
_GUARD_BITS = 80  # for what cancels in a coefficient, as near a singular end

Product = tuple[sp.Expr, ...]
"""A factor for each group of symbols, and a last one that holds several groups."""


def require_analytic(expression: sp.Expr, symbols: Sequence[sp.Symbol], name: str) -> None:
    for node in sp.preorder_traversal(expression):
        is_known = node.is_Add or node.is_Mul or node.is_Pow or node.func in _METHODS
        if node.args and node.has(*symbols) and not is_known:
            raise InputError(name, f"holds {node!s:.60}, which is not analytic or not an elementary function")


def constant(number: sp.Expr) -> Ball:
    """Any sympy number, at flint's precision."""
    if number.is_Rational:
        return to_ball(number)
    return to_ball(number.evalf(ctx.dps + 10))


def in_arithmetic(numbers: Arithmetic, number: sp.Expr) -> Ball | complex:
    return Floats.number(number) if numbers is Floats else constant(number)


def enclosures(node: sp.Expr, places: Mapping[sp.Symbol, Array]) -> Array:
    """Complex balls for an expression, from object arrays of them. They are not finite near a singularity."""
    if node in places:
        return places[node]
    if not node.free_symbols:
        return np.array(acb(constant(node)), dtype=object)
    parts = [enclosures(part, places) for part in node.args]
    if node.is_Add or node.is_Mul:
        return np.asarray(sum(parts) if node.is_Add else math.prod(parts), dtype=object)
    if not node.is_Pow:
        return np.frompyfunc(_METHODS[node.func], 1, 1)(parts[0])
    if node.exp.is_Integer:
        return np.asarray(parts[0] ** int(node.exp), dtype=object)
    base = np.frompyfunc(_METHODS[sp.log] if node.base.free_symbols else methodcaller("log"), 1, 1)(parts[0])
    return np.frompyfunc(_METHODS[sp.exp], 1, 1)(base * parts[1])


def values(numbers: Arithmetic, expression: sp.Expr, places: Mapping[sp.Symbol, Array]) -> Array:
    """An expression on arrays that broadcast. Floats go through balls, in which nothing overflows midway."""
    shape = np.broadcast_shapes(*(x.shape for x in places.values()))
    with working_bits(bits_of(numbers) + _GUARD_BITS):
        balls = {
            symbol: np.asarray(np.frompyfunc(acb, 1, 1)(x), dtype=object) for symbol, x in places.items()
        }
        found = np.broadcast_to(enclosures(expression, balls), shape)
    if numbers is Floats:
        return to_floats(found)
    found = midpoints(found)
    return np.frompyfunc(lambda z: z.real, 1, 1)(found) if all(z.imag == 0 for z in found.flat) else found


def separated(expression: sp.Expr, groups: Sequence[Sequence[sp.Symbol]]) -> list[Product]:
    """The expression as a sum of products. Constants stand in the factor of the first group."""
    merged: dict[Product, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for first, *others in _products(expression, groups):
        constants, functions = zip(
            *(x.as_independent(*x.free_symbols, as_Add=False) for x in others), strict=True
        )
        merged[functions] += first * sp.Mul(*constants)
    return [(first, *others) for others, first in merged.items() if first != 0]


def _products(node: sp.Expr, groups: Sequence[Sequence[sp.Symbol]]) -> list[Product]:
    def placed(place: int) -> list[Product]:
        return [tuple(node if k == place else sp.S.One for k in range(len(groups) + 1))]

    held = [k for k, group in enumerate(groups) if node.has(*group)]
    if len(held) < 2:
        return placed(held[0] if held else 0)
    if node.is_Add:
        return [part for term in node.args for part in _products(term, groups)]
    factors = _factors(node, groups[held[0]])
    if factors == [node]:
        return placed(len(groups))
    sums = [_products(factor, groups) for factor in factors]
    if math.prod(map(len, sums)) > MAX_OPERATOR_PRODUCTS:
        raise InputError("operator", f"has a coefficient past the limit of {MAX_OPERATOR_PRODUCTS} products")
    return [tuple(map(sp.Mul, *choice)) for choice in product(*sums)]


def _factors(node: sp.Expr, symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """Factors that are nearer to holding either these symbols or others; the node itself if none are."""
    if node.is_Mul:
        return list(node.args)
    if node.is_Pow and node.exp.is_Integer:
        if node.exp > 0:
            return [sp.expand(node, deep=False)]
        return [factor**node.exp for factor in sp.Mul.make_args(sp.factor(node.base))]
    if isinstance(node, sp.exp | sp.cos | sp.sin):
        a, b = sp.expand(node.args[0]).as_independent(*symbols, as_Add=True)
        if a.free_symbols and b.free_symbols:
            return {
                sp.exp: [sp.exp(a), sp.exp(b)],
                sp.cos: [sp.cos(a) * sp.cos(b) - sp.sin(a) * sp.sin(b)],
                sp.sin: [sp.sin(a) * sp.cos(b) + sp.cos(a) * sp.sin(b)],
            }[node.func]
    return [node]
