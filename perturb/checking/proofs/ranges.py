"""Bound variables, finite sums, and induction."""

from __future__ import annotations

import sympy as sp

from perturb.checking.expressions import RANGES, nodes_in, symbols_in
from perturb.checking.families import POLYNOMIALS
from perturb.checking.normal_form import lowest_terms
from perturb.checking.proofs.calculus import ENTIRE
from perturb.checking.proofs.cases import NoProof, substituted
from perturb.support.limits import MAX_PROOF_TERMS


def _fitting(total: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Dummy:
    """A new variable, of which only that is assumed which its range shows."""
    if isinstance(total, sp.Integral):
        if low.is_extended_nonnegative and high.is_extended_nonnegative:
            return sp.Dummy(variable.name, positive=True)
        return sp.Dummy(variable.name, real=(low.is_extended_real and high.is_extended_real) or None)
    if not all(end.is_integer or end is limit for end, limit in ((low, -sp.oo), (high, sp.oo))):
        raise NoProof
    # A range that runs backwards holds the integers from high + 1 to low - 1.
    forwards = high is sp.oo or (high - low + 1).is_nonnegative
    ends = [low] if forwards else [low, high + 1]
    signs = {
        fact: True for fact in ("positive", "nonnegative") if all(getattr(x, f"is_{fact}") for x in ends)
    }
    return sp.Dummy(variable.name, integer=True, **signs)


def with_own_variables(node: sp.Basic, names: dict[sp.Symbol, sp.Symbol] | None = None) -> sp.Basic:
    """Each sum and integral with a variable of its own, so that no assumption about it is taken on trust."""
    names = names or {}
    if not any(isinstance(x, (*RANGES, sp.Subs)) for x in nodes_in(node)):
        return node.xreplace(names) if names else node
    if isinstance(node, sp.Subs):
        fresh = {
            x: sp.Dummy(x.name, real=(v.is_real and x.is_real) or None)
            for x, v in zip(*node.args[1:], strict=True)
        }
        points = with_own_variables(node.point, names)
        return sp.Subs(with_own_variables(node.expr, names | fresh), tuple(fresh.values()), points)
    if not isinstance(node, RANGES):
        return node.func(*(with_own_variables(x, names) for x in node.args))
    limits: list[tuple[sp.Expr, ...]] = []
    for variable, *ends in reversed(node.limits):
        low, high = (with_own_variables(end, names) for end in ends)
        names = names | {variable: _fitting(node, variable, low, high)}
        limits.insert(0, (names[variable], low, high))
    return node.func(with_own_variables(node.function, names), *limits)


def summed(expression: sp.Expr) -> sp.Expr:
    """With each short sum and product written out. No derivative by an index is ever accepted."""

    def written(total: sp.Sum | sp.Product) -> sp.Expr:
        *inner, (index, low, high) = total.limits
        count = sp.expand(high - low + 1)
        if not (count.is_Integer and 0 <= count <= MAX_PROOF_TERMS):
            return total
        body = total.func(total.function, *inner) if inner else total.function
        terms = [summed(substituted(body, {index: low + k})) for k in range(count)]
        return sp.Add(*terms) if isinstance(total, sp.Sum) else sp.Mul(*terms)

    return expression.replace(lambda node: isinstance(node, sp.Sum | sp.Product), written)


def _always_has_value(node: sp.Expr, n: sp.Symbol) -> bool:
    """Whether no value of n makes it singular, unless all do."""
    if n not in symbols_in(node) or node == n:
        return True
    if node.is_Pow:
        is_safe = node.base.is_zero is False or node.exp.is_nonnegative
    elif isinstance(node, sp.gamma | sp.factorial):
        is_safe = (node.args[0] + int(isinstance(node, sp.factorial))).is_positive
    elif type(node) in (sp.besselj, sp.besseli, *POLYNOMIALS):
        is_safe = node.args[0].is_integer and node.args[0].is_nonnegative
    else:
        is_safe = isinstance(node, (sp.Add, sp.Mul, *ENTIRE))
    return bool(is_safe) and all(_always_has_value(x, n) for x in node.args)


def by_induction(difference: sp.Expr) -> str | None:
    """For one sum up to n + k: the difference is 0 at the lowest n, and does not change with n.

    The step must be taken at every integer on the way. So n is replaced by a symbol that may be odd or even,
    and neither the terms nor the rest may be singular at any of its values. Returns the sentence for the
    step.
    """
    sums = [x for x in nodes_in(difference) if isinstance(x, RANGES)]
    if len(sums) != 1 or not isinstance(total := sums[0], sp.Sum) or len(total.limits) != 1:
        return None
    ((index, low, high),) = total.limits
    theirs = high.as_coeff_Add()[1]
    if not (theirs.is_Symbol and theirs.is_integer and theirs.is_nonnegative):
        return None
    if theirs in symbols_in(sp.Tuple(total.function, low)):
        return None
    first = sp.Integer(1 if theirs.is_positive else 0)
    partial = sp.Dummy()  # stands for the sum up to n
    n = sp.Dummy(integer=True, **{"positive" if first else "nonnegative": True})
    now, high = (x.xreplace({total: partial}).xreplace({theirs: n}) for x in (difference, high))
    term = total.function.xreplace({index: high + 1})
    if not (high.xreplace({n: first}) - low + 1).is_nonnegative or now.has(sp.Derivative, sp.Subs):
        return None
    if not (_always_has_value(now, n) and _always_has_value(term, n) and _always_has_value(now, partial)):
        return None
    start = now.xreplace({n: first, partial: summed(total.xreplace({theirs: first}))})
    after = now.xreplace({n: n + 1, partial: partial + term})
    if lowest_terms(start) != 0 or lowest_terms(after - now) != 0:
        return None
    return f"The difference is 0 at {theirs} = {first}, and is the same at {theirs} + 1 as at {theirs}."
