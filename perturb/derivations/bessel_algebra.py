"""A normal form for large rational expressions in Bessel functions, square roots and harmonics."""

from __future__ import annotations

import operator
from functools import cache, reduce

import flint
import sympy as sp

from perturb.symbolic.quotients import Quotient, to_sympy

BESSELS = (sp.besselj, sp.besseli)


def _in_two_orders(expression: sp.Expr) -> sp.Expr:
    """Write every J and I of whole order in the orders 0 and 1 (DLMF 10.6.1 and 10.29.1)."""

    @cache
    def lowered(kind: type, n: int, x: sp.Expr) -> sp.Expr:
        if n < 2:
            return kind(n, x)
        step = 2 * (n - 1) / x * lowered(kind, n - 1, x) - lowered(kind, n - 2, x)
        return step if kind is sp.besselj else -step

    found = (f for f in expression.atoms(*BESSELS) if f.args[0].is_Integer)
    return expression.xreplace({f: lowered(f.func, *f.args) for f in found})


def _as_power(node: sp.Expr) -> tuple[sp.Expr, int]:
    """A factor as a whole power of the simplest base: x^(3/2) is sqrt(x)^3, and exp(2 y) is exp(y)^2."""
    if isinstance(node, sp.exp):
        count, rest = node.exp.as_coeff_Mul()
        if count.is_Integer:
            return sp.exp(rest), int(count)
    elif node.is_Pow and node.exp.is_Integer:
        return node.base, int(node.exp)
    elif node.is_Pow and (2 * node.exp).is_Integer:
        return sp.sqrt(node.base), int(2 * node.exp)
    return node, 1


def lowest_terms(expression: sp.Expr, zero: sp.Expr | None = None) -> sp.Expr:
    """The expression as one fraction, which is 0 if the recurrences and algebra make it vanish.

    `zero` is a Bessel function known to vanish, such as J_l(z).
    """
    waves = expression.atoms(sp.sin, sp.cos, sp.exp)
    expression = _in_two_orders(expression.xreplace({f: sp.expand(f.rewrite(sp.exp)) for f in waves}))
    if zero is not None:
        lowest = zero.func(min(zero.args[0], 1), zero.args[1])
        expression = expression.xreplace({lowest: sp.solve(_in_two_orders(zero), lowest)[0]})

    leaves: set[sp.Expr] = set()

    @cache
    def collect(node: sp.Expr) -> None:
        base, _ = _as_power(node)
        if node.is_Add or node.is_Mul or base != node:
            for part in node.args if base == node else [base]:
                collect(part)
        elif not node.is_Rational:
            leaves.add(node)
            collect(node * node if _is_root(node) else sp.S.One)

    collect(expression)
    # Roots come first, so that dividing by root^2 - radicand lowers their powers.
    generators = sorted(
        leaves, key=lambda leaf: (not _is_root(leaf), leaf is sp.I, sp.default_sort_key(leaf))
    )
    ring = flint.fmpz_mpoly_ctx.get([f"x{index}" for index in range(len(generators))], "lex")

    @cache
    def convert(node: sp.Expr) -> Quotient:
        if node.is_Rational:
            return Quotient(ring.constant(node.p), ring.constant(node.q))
        if node in leaves:
            return Quotient.of(ring.gen(generators.index(node)))
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else operator.mul, map(convert, node.args))
        base, power = _as_power(node)
        top, bottom = convert(base).top ** abs(power), convert(base).bottom ** abs(power)
        return Quotient(top, bottom) if power > 0 else Quotient.reduced(bottom, top)

    top, bottom = convert(expression).top, convert(expression).bottom
    for root in filter(_is_root, generators):
        relation = (convert(root) * convert(root) - convert(root * root)).top
        top, bottom = top % relation, bottom % relation
    if bottom.is_zero():
        return sp.nan
    return sp.S.Zero if top.is_zero() else to_sympy(top, generators) / to_sympy(bottom, generators)


def _is_root(node: sp.Expr) -> bool:
    return node is sp.I or bool(node.is_Pow and node.exp == sp.S.Half)
