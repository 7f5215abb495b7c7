"""Exact rewritings that both the proofs and the numbers need."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.relational import Relational

from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.paths import Abbreviation, with_definitions


@lru_cache(maxsize=100_000)
def symbols_in(node: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols. Our long formulas share their parts, which sympy would visit again and again."""
    if node.is_Add or node.is_Mul or node.is_Pow:
        return frozenset().union(*map(symbols_in, node.args))
    return frozenset(node.free_symbols)


@lru_cache(maxsize=64)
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


def written_out(expression: sp.Expr) -> sp.Expr:
    """With the definition of each rate, coupling and start amplitude."""
    if not holds(expression, Abbreviation):
        return expression
    return with_definitions(expression)


def differentiated(expression: sp.Expr) -> sp.Expr:
    """With derivatives and substitutions carried out, but no sum or integral, at which sympy may hang."""

    def carried_out(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Subs):
            pairs = list(zip(node.variables, node.point, strict=True))
            return node if node.expr.has(sp.Derivative) else node.expr.subs(pairs, simultaneous=True)
        return sp.diff(node.expr, *node.variable_count, simplify=False)

    if not holds(expression, sp.Derivative, sp.Subs):
        return expression
    return expression.replace(lambda node: isinstance(node, sp.Derivative | sp.Subs), carried_out)


def breaks(expression: sp.Basic) -> Iterator[sp.Expr]:
    """Expressions at whose zeros this one has a special case, a jump or a kink."""
    for node in nodes_in(expression):
        if isinstance(node, Relational | sp.KroneckerDelta):
            yield node.args[0] - node.args[1]
        elif isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
            yield node.args[0]
        elif isinstance(node, sp.Min | sp.Max):
            yield from (a - b for a, b in combinations(node.args, 2))


def breaks_at_limits(expression: sp.Basic) -> Iterator[sp.Expr]:
    """The same for a break that enters the range of a sum or an integral."""
    for node in nodes_in(expression):
        if isinstance(node, ExprWithLimits):
            for variable, *ends in node.limits:
                inside = [gap for gap in breaks(node.function) if gap.has(variable)]
                yield from (gap.subs(variable, end) for gap in inside for end in ends if end.is_finite)


def solutions(gap: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]] | None:
    """Substitutions that cover every way in which `gap` can vanish, or None if they are not known."""
    found: list[dict[sp.Symbol, sp.Expr]] = []
    for factor in sp.Mul.make_args(sp.factor(gap)):
        base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
        if base.is_zero is False:
            continue
        zeros = sorted(base.atoms(BesselZero), key=sp.default_sort_key)
        if len(zeros) == 2 and base in (zeros[0] - zeros[1], zeros[1] - zeros[0]):
            # Bessel functions of different whole orders share no positive zero (Siegel's theorem).
            (l, n), (k, m) = zeros[0].args, zeros[1].args
            ways = [_both(n - m, l - k), _both(n - m, l + k)]
        else:
            ways = [_both(base, sp.S.Zero)]
        for way in ways:
            if way is None:
                return None
            found += [case for case in way if case not in found]
    return found


def _both(first: sp.Expr, second: sp.Expr) -> list[dict[sp.Symbol, sp.Expr]] | None:
    """The solution of two linear equations, in a list that is empty if the assumptions exclude it."""
    case: dict[sp.Symbol, sp.Expr] = {}
    for equation in (first, second):
        gap = sp.expand(equation.xreplace(case))
        if gap == 0:
            continue
        if gap.is_zero is False:
            return []
        # Eliminate the symbol about which least is known, so that no assumption is lost.
        ranked = sorted(gap.free_symbols, key=lambda x: (len(x.assumptions0), x.name))
        unknown = next((x for x in ranked if gap.diff(x).is_number and gap.diff(x) != 0), None)
        if unknown is None:
            return None
        value = sp.expand(unknown - gap / gap.diff(unknown))
        if any(getattr(value, f"is_{fact}") is (not truth) for fact, truth in unknown.assumptions0.items()):
            return []
        case = {x: v.xreplace({unknown: value}) for x, v in case.items()} | {unknown: value}
    return [case] if case else None
