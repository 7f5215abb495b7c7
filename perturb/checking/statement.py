"""What the user means: which symbols are one, which are integers, and what an O() term claims.

Both witnesses start from this reading, so the verdict states every choice that is made here.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.facts import InconsistentAssumptions
from sympy.core.function import AppliedUndef

from perturb.checking.expressions import BINDERS, RANGES, holds, in_order, nodes_in, symbols_in
from perturb.checking.numbers.values import Unsupported
from perturb.symbolic.nodes import Node

NOT_HOLOMORPHIC = (sp.conjugate, sp.re, sp.im, sp.Abs, sp.arg, sp.sign)


@dataclass
class Statement:
    """``lhs = rhs + remainder`` wherever `where` holds. `ours` maps the user's symbols to those used here."""

    lhs: sp.Expr
    rhs: sp.Expr
    where: sp.Basic
    remainder: sp.Order | None = None
    ours: dict[sp.Symbol, sp.Symbol] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def whole(self) -> sp.Tuple:
        return sp.Tuple(self.lhs, self.rhs, self.where)

    def rename(self, names: dict[sp.Symbol, sp.Symbol]) -> None:
        self.lhs, self.rhs, self.where = (_free_renamed(x, names) for x in self.whole)
        self.ours = {x: names.get(v, v) for x, v in self.ours.items()} | names


def _free_renamed(node: sp.Basic, names: dict[sp.Symbol, sp.Symbol]) -> sp.Basic:
    """A bound variable keeps its own assumptions: with new ones sympy would simplify the body anew."""
    if node in names or names.keys().isdisjoint(nodes_in(node)):
        return names.get(node, node)

    def outside(*bound: sp.Basic) -> dict[sp.Symbol, sp.Symbol]:
        # An Idx is unwrapped wherever it stands.
        return {x: new for x, new in names.items() if x not in bound or isinstance(x, sp.Idx)}

    if isinstance(node, RANGES) and all(len(limit) == 3 for limit in node.limits):
        limits = []
        for k, (variable, *ends) in enumerate(node.limits):
            ends = [_free_renamed(end, outside(*node.variables[k + 1 :])) for end in ends]
            limits.append((_free_renamed(variable, outside(variable)), *ends))
        return node.func(_free_renamed(node.function, outside(*node.variables)), *limits)
    if isinstance(node, sp.Limit | sp.Subs):
        body, variables, *rest = node.args
        inner = outside(*(variables if isinstance(node, sp.Subs) else [variables]))
        place = (_free_renamed(x, names) for x in rest)
        return node.func(_free_renamed(body, inner), _free_renamed(variables, inner), *place)
    return node.func(*(_free_renamed(x, names) for x in node.args))


def understood(lhs: sp.Expr, rhs: sp.Expr, where: sp.Basic) -> Statement:
    """Raises `Unsupported` if there is no one way to read it."""
    statement = Statement(lhs, rhs, where)
    _refuse_confusable(statement.whole)
    _unwrap_idx(statement)
    _refuse_captures(statement.whole)
    if merged := _namesakes(statement.whole):
        statement.rename(merged)
        shared = ", ".join(sorted({x.name for x in merged}))
        statement.notes.append(f"Two different symbols have one name, and were taken to be one: {shared}.")
    if whole := _indices(statement.whole):
        statement.rename(whole)
        names = [
            f"{x} > 0" if ours.is_positive and not x.is_positive else str(x) for x, ours in whole.items()
        ]
        statement.notes.append(f"As indices, these were taken to be integers: {', '.join(sorted(names))}.")
    if any(x.has(sp.I) for x in nodes_in(statement.whole) if isinstance(x, AppliedUndef)):
        statement.notes.append("An undefined function of a complex argument was taken to be analytic.")
    statement.notes += [
        f"The range of {x} leaves its assumptions. The range counts, but sympy may have used them already."
        for x in _outside_assumptions(statement.whole)
    ]
    statement.lhs, statement.rhs = (_by_entries(side) for side in (statement.lhs, statement.rhs))
    _split_remainder(statement)
    return statement


def _refuse_confusable(whole: sp.Tuple) -> None:
    """sympy names each variable of a Subs after the text of its value, and confuses two of one text."""
    values: dict[tuple[str, frozenset[sp.Dummy]], sp.Expr] = {}
    for node in _every_subs(whole):
        for value in node.point:
            if values.setdefault((str(value), frozenset(value.atoms(sp.Dummy))), value) != value:
                raise Unsupported(
                    f"two different values in a Subs both print as {value}, and sympy confuses them"
                )
        own = [str(x) for x in node.point]
        inner = {str(x) for y in nodes_in(node.expr) if isinstance(y, sp.Subs) for x in y.point}
        if len(set(own)) < len(own) or inner & set(own):
            raise Unsupported(
                "two variables of a Subs take one value, and sympy confuses them; substitute one by hand"
            )


def _every_subs(node: sp.Basic) -> Iterator[sp.Subs]:
    """Also those that sympy holds to be equal, of which `nodes_in` keeps one."""
    if isinstance(node, sp.Subs):
        yield node
    for part in node.args if holds(node, sp.Subs) else ():
        yield from _every_subs(part)


def _unwrap_idx(statement: Statement) -> None:
    """sympy's `Idx` is an integer symbol. The range of a free one narrows the domain."""
    indices = [x for x in nodes_in(statement.whole) if isinstance(x, sp.Idx)]
    if len({x.label for x in indices}) < len(indices) or not all(x.label.is_Symbol for x in indices):
        raise Unsupported("each Idx must have a name of its own")
    for index in indices:
        symbol = sp.Symbol(index.name, integer=True)
        statement.rename({index: symbol})
        if index.lower is not None and symbol in symbols_in(statement.whole):
            statement.where &= (symbol >= index.lower) & (symbol <= index.upper)


def _refuse_captures(whole: sp.Tuple) -> None:
    """A namesake of the variable of an integral or a derivative would silently count as a constant."""
    for node in nodes_in(whole):
        if isinstance(node, (*RANGES, sp.Subs)):
            variables = node.variables
        elif isinstance(node, sp.Derivative):
            variables = [x for x, _ in node.variable_count]
        else:
            variables = node.args[1:2] if isinstance(node, sp.Limit) else ()
        for k, variable in enumerate(variables):
            # The ends of the inner ranges lie inside this one too.
            inner_ends = [x[1:] for x in node.limits[:k]] if isinstance(node, RANGES) else []
            others = symbols_in(sp.Tuple(node.args[0], *inner_ends)) - set(variables)
            if type(variable) is not sp.Symbol:
                continue
            if any(type(x) is sp.Symbol and x.name == variable.name for x in others):
                kind = type(node).__name__
                raise Unsupported(
                    f"two different symbols are named {variable}, and only one is the variable of a {kind}"
                )


def _namesakes(whole: sp.Tuple) -> dict[sp.Symbol, sp.Symbol]:
    """Free symbols of one name become one, with the assumptions of all."""
    by_name = defaultdict(list)
    for x in in_order(symbols_in(whole)):
        if type(x) is sp.Symbol:
            by_name[x.name].append(x)
    merged: dict[sp.Symbol, sp.Symbol] = {}
    for name, symbols in by_name.items():
        if len(symbols) > 1:
            facts = {fact for x in symbols for fact in x.assumptions0.items()}
            try:
                one = sp.Symbol(name, **dict(facts)) if len(dict(facts)) == len(facts) else None
            except InconsistentAssumptions:
                one = None
            if one is None:
                raise Unsupported(f"two different symbols are named {name}, and their assumptions conflict")
            merged |= dict.fromkeys(symbols, one)
    functions = {x.func for x in nodes_in(whole) if isinstance(x, AppliedUndef)}
    bases = {x for x in nodes_in(whole) if isinstance(x, sp.IndexedBase)}
    for group in (functions, bases):
        if len(set(map(str, group))) < len(group):
            raise Unsupported("two different functions or indexed symbols have one name")
    return merged


def _indices(whole: sp.Tuple) -> dict[sp.Symbol, sp.Symbol]:
    """Integer versions of the symbols that stand, in whole multiples, where only an integer has a meaning."""
    # Stand-ins tell the free symbols from bound ones of the same name.
    stand_ins = {x: sp.Dummy(x.name, **x.assumptions0) for x in symbols_in(whole)}
    places, radial = [], []
    for node in nodes_in(_free_renamed(whole, stand_ins) if holds(whole, *BINDERS) else whole):
        if isinstance(node, Node):
            places += node.args[: len(node.indices)]
            radial += [x for x, letter in zip(node.args, node.indices, strict=False) if letter in "nm"]
        elif isinstance(node, sp.Sum | sp.Product):
            places += [end for limit in node.limits for end in limit[1:]]
        elif isinstance(node, sp.Indexed):
            places += node.indices
    found: dict[sp.Symbol, dict[str, bool]] = {}
    for place in places:
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(place) if not term.is_integer]
        if all(factor.is_Integer and x.is_Symbol and x.is_integer is None for factor, x in terms):
            found |= {x: {"integer": True} for _, x in terms}
    for x in radial:
        if x.is_Symbol and x.is_positive is None and x.is_integer is not False:
            found[x] = {"integer": True, "positive": True}
    if holds(whole, *BINDERS):
        found = {x: found[stand_in] for x, stand_in in stand_ins.items() if stand_in in found}
    return {x: type(x)(x.name, **(x.assumptions0 | facts)) for x, facts in found.items()}


def _outside_assumptions(whole: sp.Tuple) -> list[sp.Symbol]:
    found = []
    for node in (x for x in nodes_in(whole) if isinstance(x, RANGES)):
        for x, *ends in node.limits:
            below = any(end.is_extended_negative for end in ends) and x.is_nonnegative
            if below or (x.is_positive and 0 in ends and not isinstance(node, sp.Integral)):
                found.append(x)
    return list(dict.fromkeys(found))


def _by_entries(side: sp.Expr) -> sp.Expr:
    """A derivative by A[i] is that by h at 0, after each A[j] has become A[j] + h delta(i, j)."""

    def is_by_entry(node: sp.Basic) -> bool:
        return isinstance(node, sp.Derivative) and any(x.is_Indexed for x, _ in node.variable_count)

    def spelled_out(node: sp.Derivative) -> sp.Expr:
        result = node.expr
        for x, count in node.variable_count:
            result = _by_entry(result, x, count) if x.is_Indexed else sp.Derivative(result, (x, count))
        return result

    return side.replace(is_by_entry, spelled_out) if any(map(is_by_entry, nodes_in(side))) else side


def _by_entry(body: sp.Expr, entry: sp.Indexed, count: sp.Expr) -> sp.Expr:
    binders = (x for x in nodes_in(body) if isinstance(x, BINDERS))
    bound = {y for x in binders for y in (x.args[1:2] if isinstance(x, sp.Limit) else x.variables)}
    if entry.is_integer or bound & symbols_in(entry):
        raise Unsupported(f"a Derivative is by {entry}, which is an integer, or whose index is bound inside")
    real_only = (x for x in nodes_in(body) if isinstance(x, NOT_HOLOMORPHIC))
    if not entry.is_real and any(x.has(entry.base) for x in real_only):
        raise Unsupported(f"a Derivative by the complex {entry} is taken of what is not holomorphic")
    step, moved = sp.Dummy("h", real=entry.is_real), {}
    for other in nodes_in(body):
        if isinstance(other, sp.Indexed) and (other.base, other.rank) == (entry.base, entry.rank):
            moved[other] = other + step * sp.Mul(*map(sp.KroneckerDelta, other.indices, entry.indices))
    return sp.Subs(sp.Derivative(body.xreplace(moved), (step, count)), step, 0)


def _without_order(node: sp.Expr) -> tuple[sp.Expr, list[sp.Order]]:
    """The expression without its O() terms, and those. A factor around one must be a constant or a power."""
    if node.is_Order:
        return sp.S.Zero, [node]
    if not holds(node, sp.Order):
        return node, []
    parts = [_without_order(x) for x in node.args] if node.is_Add or node.is_Mul else []
    orders = [order for _, own in parts for order in own]
    if node.is_Mul and len(orders) == 1:
        factor = sp.Mul(*(x for x, own in parts if not own))
        power = factor.as_independent(*orders[0].variables, as_Add=False)[1]
        if power == 1 or power.as_base_exp()[0] in orders[0].variables:
            return sp.Mul(*(x for x, _ in parts)), [orders[0] * power]
    if not node.is_Add:
        raise Unsupported("O() is supported in a sum, and beside factors that are constants or powers")
    return sp.Add(*(x for x, _ in parts)), [sp.Add(*orders)]


def _split_remainder(statement: Statement) -> None:
    """Take the O() off the sides. One on the left must be no coarser than one on the right."""
    (statement.lhs, left), (statement.rhs, right) = map(_without_order, (statement.lhs, statement.rhs))
    if not all(order.is_Order and len(order.variables) == 1 for order in left + right):
        raise Unsupported("O() is supported in one variable only")
    if left and right and right[0].contains(left[0]) is not True:
        raise Unsupported(f"the left side is known up to {left[0]} only")
    statement.remainder = next(iter(right + left), None)
