"""An expression as a tree of the parts that we can evaluate. Anything else is refused here, by name.

The tree mirrors what the user wrote. No value is ever substituted into it, so sympy simplifies nothing, and
what a bound variable is assumed to be plays no role.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from perturb.checking.expressions import as_fraction
from perturb.checking.numbers.functions import CONSTANTS, FUNCTIONS, RIGHT_OF_ONE, Function, hypergeometric
from perturb.checking.numbers.splitting import (
    assumed_signs,
    in_unit_steps,
    on_rectangle,
    on_triangle,
    split_at_switches,
    split_integral,
    without_points,
)
from perturb.checking.numbers.values import Unsupported
from perturb.support.limits import MAX_PROOF_TERMS
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.paths import Abbreviation
from perturb.symbolic.robin import RobinZero

# For each class: the kind of part, which names its rule of evaluation.
SIMPLE = {
    sp.Add: "add",
    sp.Mul: "multiply",
    sp.Pow: "power",
    sp.conjugate: "conjugate",
    sp.re: "re",
    sp.im: "im",
    sp.Abs: "abs",
    sp.arg: "arg",
    sp.atan2: "atan2",
    sp.sign: "sign",
    sp.Heaviside: "step",
    sp.floor: "floor",
    sp.ceiling: "ceiling",
    sp.frac: "frac",
    sp.Mod: "mod",
    sp.Min: "min",
    sp.Max: "max",
    sp.KroneckerDelta: "delta",
    sp.And: "and",
    sp.Or: "or",
    sp.Not: "not",
    sp.ITE: "if",
    Convolution: "convolution",
    RobinZero: "robin",
}
ROUNDINGS = {"floor", "ceiling", "frac", "mod"}
JUMPS = {"sign", "step", "delta", "relation", "arg", "atan2", *ROUNDINGS}
SWITCHES = {"abs", "min", "max", *JUMPS}
NOT_HOLOMORPHIC = {"conjugate", "re", "im", *SWITCHES}
RANGES = {"integral", "sum", "product"}
BINDERS = {"limit", "substitution", *RANGES}


@dataclass(eq=False, slots=True)
class Part:
    """One operation. A part that binds `variable` has its body first."""

    node: sp.Basic
    kind: str
    parts: tuple[Part, ...]
    free: frozenset[sp.Symbol]
    detail: Any = None
    variable: sp.Symbol = None


def _part(node: sp.Basic, kind: str, parts: Iterable[Part] = (), detail: object = None) -> Part:
    parts = tuple(parts)
    return Part(node, kind, parts, frozenset().union(*(x.free for x in parts)), detail)


def _binding(node: sp.Basic, kind: str, body: Part, variable: sp.Basic, others: Iterable[Part]) -> Part:
    if not isinstance(variable, sp.Symbol):
        raise Unsupported(f"a {type(node).__name__} is supported for a symbol only, not for {variable}")
    part = _part(node, kind, others)
    free = (body.free - {variable}) | part.free
    return Part(node, kind, (body, *part.parts), free, variable=variable)


@lru_cache(maxsize=200_000)
def compiled(node: sp.Basic) -> Part:
    """Raises `Unsupported` for whatever is not listed."""
    kind = type(node)
    if getattr(node, "is_commutative", None) is False and not node.args:
        raise Unsupported(f"the symbol {node} does not commute")
    if kind in (sp.Symbol, sp.Dummy):
        return Part(node, "symbol", (), frozenset([node]))
    if isinstance(node, sp.Rational | sp.Float):
        number = as_fraction(node)
        return _part(node, "number", detail=fmpq(number.p, number.q))
    if node in CONSTANTS:
        return _part(node, "constant")
    if node is sp.true or node is sp.false:
        return _part(node, "number", detail=fmpq(node is sp.true))
    if kind in SIMPLE:
        return _part(node, SIMPLE[kind], map(compiled, node.args))
    if kind in FUNCTIONS and len(node.args) == FUNCTIONS[kind].arity:
        return _part(node, "function", map(compiled, node.args), FUNCTIONS[kind])
    if kind is sp.hyper:
        cuts = RIGHT_OF_ONE if len(node.ap) > len(node.bq) else ()
        function = Function(partial(hypergeometric, len(node.ap)), cuts=cuts, cost=40)
        return _part(node, "function", map(compiled, (*node.ap, *node.bq, node.argument)), function)
    if isinstance(node, Relational):
        return _part(node, "relation", map(compiled, node.args), node.rel_op)
    if kind is sp.Piecewise:
        return _part(node, "piecewise", (compiled(x) for pair in node.args for x in pair.args))
    if isinstance(node, AppliedUndef):
        return _part(node, "unknown", map(compiled, node.args))
    if kind is sp.Indexed:
        return _part(node, "entry", map(compiled, node.indices))
    if isinstance(node, Abbreviation):
        return _part(node, "call", map(compiled, node.args), _definition(node.func, len(node.args)))
    return _operator(node)


def _operator(node: sp.Basic) -> Part:
    if isinstance(node, sp.Integral | sp.Sum | sp.Product):
        return _over_ranges(node)
    if type(node) is sp.Derivative:
        part = compiled(split_at_switches(node.expr, frozenset(x for x, _ in node.variable_count)))
        for variable, count in node.variable_count:
            if not isinstance(variable, sp.Symbol) or variable.is_integer:
                raise Unsupported(f"a Derivative by {variable} is not supported")
            part = _part(node, "derivative", [part, compiled(variable), compiled(count)])
        return part
    if type(node) is sp.Subs and all(isinstance(x, sp.Symbol) for x in node.variables):
        if len(node.variables) > 1 and sp.Tuple(*node.point).has(*node.variables):
            raise Unsupported("a Subs whose values hold its own variables is not supported")
        part = compiled(node.expr)
        for variable, value in zip(node.variables, node.point, strict=True):
            part = _binding(node, "substitution", part, variable, [compiled(value)])
        return part
    if type(node) is sp.Limit:
        body, variable, end, direction = node.args
        part = _binding(node, "limit", compiled(body), variable, [end_of_range(end)])
        part.detail = str(direction)
        return part
    if isinstance(node, sp.Order):
        raise Unsupported("O() is supported in one variable, as a term of a whole side")
    if node.is_Atom:
        raise Unsupported(f"a side holds {node}, which is not a finite number or a plain symbol")
    count = f" with {len(node.args)} arguments" if type(node) in FUNCTIONS else ""
    raise Unsupported(f"there are no tested numbers for {type(node).__name__}{count}")


def together(*parts: Part) -> Part:
    """Several parts as one, to be searched but not evaluated."""
    return _part(sp.Tuple(), "pair", parts)


def difference(left: Part, right: Part) -> Part:
    negated = _part(sp.Tuple(), "multiply", [compiled(sp.S.NegativeOne), right])
    return _part(sp.Tuple(), "add", [left, negated])


def end_of_range(end: sp.Expr) -> Part:
    if end in (sp.oo, -sp.oo):
        return _part(end, "infinity", detail=1 if end is sp.oo else -1)
    return compiled(end)


def _over_ranges(node: sp.Integral | sp.Sum | sp.Product) -> Part:
    if any(len(limit) != 3 for limit in node.limits):
        raise Unsupported("an Integral without both limits is not supported")
    kind = "integral" if isinstance(node, sp.Integral) else "sum" if isinstance(node, sp.Sum) else "product"
    part = compiled(without_points(node) if kind == "integral" else node.function)
    limits, pieces = node.limits, None
    if kind == "integral" and (steps := in_unit_steps(node)) is not None:
        return compiled(steps)
    if kind == "integral" and len(limits) == 2:
        # A kink would be searched for at each value of the outer variable.
        if limits[0][1:] == limits[1][1:]:
            innermost = sp.Integral(node.function, limits[0])
            if (split := split_integral(innermost, inside=limits[1][0])) is not None:
                part, limits = compiled(split), limits[1:]
        elif (ordered := on_triangle(node)) is not None:
            part = compiled(ordered)
        else:
            pieces = on_rectangle(node)
    for variable, *ends in limits:
        part = _binding(node, kind, part, variable, map(end_of_range, ends))
    if kind == "integral" and len(node.limits) > 1:
        part.detail = _separated(node)
    if pieces is not None:
        are_kept = _part(node, "and", map(compiled, assumed_signs(node)))
        return _part(node, "piecewise", (compiled(pieces), are_kept, part, compiled(sp.true)))
    return part


def _separated(node: sp.Integral) -> Part | None:
    """A multiple integral over a box as products of single integrals, which are far cheaper."""
    variables = node.variables
    if len(set(variables)) < len(variables) or any(x[1:].has(*variables) for x in node.limits):
        return None
    # With their assumptions sympy would simplify the factors, as if an integer did not run between integers.
    plain = {x: sp.Dummy(x.name) for x in variables}
    terms = _products(node.function.xreplace(plain), set(plain.values()))
    if terms is None:
        return None
    products = []
    for term in terms:
        # An integral inside a factor may bind the same names, as a normalization does.
        parts = [compiled(x) for x in term]
        factors = [x for x in parts if x.free.isdisjoint(plain.values())]
        for variable, *ends in node.limits:
            body = _part(sp.S.One, "multiply", (x for x in parts if plain[variable] in x.free))
            factors.append(_binding(node, "integral", body, plain[variable], map(end_of_range, ends)))
        products.append(_part(node, "multiply", factors))
    return _part(node, "add", products)


def _products(node: sp.Expr, variables: set[sp.Symbol]) -> list[tuple[sp.Expr, ...]] | None:
    """The terms of the expression, as factors that hold one variable each."""
    if len(node.free_symbols & variables) < 2:
        return [(node,)]
    if node.is_Add or node.is_Mul:
        pieces = node.args
    elif node.is_Pow and node.exp.is_Integer and 1 < node.exp < 8:
        pieces = (node.base,) * int(node.exp)
    elif isinstance(node, sp.exp | sp.sin | sp.cos) and (argument := sp.expand_mul(node.args[0])).is_Add:
        a, b = argument.as_two_terms()
        theorems = {
            sp.exp: [(sp.exp(a), sp.exp(b))],
            sp.sin: [(sp.sin(a), sp.cos(b)), (sp.cos(a), sp.sin(b))],
            sp.cos: [(sp.cos(a), sp.cos(b)), (-sp.sin(a), sp.sin(b))],
        }
        return _products(sp.Add(*(sp.Mul(*x, evaluate=False) for x in theorems[node.func])), variables)
    else:
        return None
    terms: list[tuple[sp.Expr, ...]] = [] if node.is_Add else [()]
    for piece in pieces:
        if (own := _products(piece, variables)) is None:
            return None
        terms = terms + own if node.is_Add else [x + y for x, y in product(terms, own)]
        if len(terms) > MAX_PROOF_TERMS:
            return None
    return terms


@cache
def _definition(kind: type[Abbreviation], count: int) -> sp.Lambda:
    """In symbols of which nothing is assumed, so that it holds in every case."""
    slots = sp.symbols(f"s:{count}", cls=sp.Dummy)
    return sp.Lambda(slots, kind(*slots).definition())


@lru_cache(maxsize=20_000)
def within(part: Part) -> tuple[Part, ...]:
    """The part and all its parts, each once."""
    seen, waiting = {part: None}, [part]
    while waiting:
        fresh = [x for x in waiting.pop().parts if x not in seen]
        seen |= dict.fromkeys(fresh)
        waiting += fresh
    return tuple(seen)


@lru_cache(maxsize=20_000)
def varying(part: Part, variable: sp.Symbol) -> tuple[Part, ...]:
    """The parts that depend on the variable, and on no variable that is bound further in."""
    inner = {x.variable for x in within(part) if x.kind in BINDERS} - part.free
    return tuple(x for x in within(part) if variable in x.free and not x.free & inner)


def depends_through(part: Part, variable: sp.Symbol, kinds: set[str]) -> bool:
    return any(x.kind in kinds and variable in x.free for x in within(part))


@lru_cache(maxsize=20_000)
def is_estimated(part: Part) -> bool:
    """Whether a quadrature or an infinite sum limits its digits."""
    return any(x.kind == "integral" or (x.kind in RANGES and is_infinite(x)) for x in within(part))


def is_infinite(part: Part) -> bool:
    return any(x.kind == "infinity" for x in part.parts)


@lru_cache(maxsize=20_000)
def is_costly(part: Part, variable: sp.Symbol) -> bool:
    """Whether the work grows with the variable, as with the degree of a polynomial or a number of terms."""
    for x in within(part):
        counts: tuple[Part, ...] = ()
        if x.kind == "function" and not isinstance(x.node, sp.binomial | sp.beta | sp.RisingFactorial):
            counts = x.parts if isinstance(x.node, sp.hyper | sp.zeta) else x.parts[:-1]
        elif x.kind in RANGES or x.kind == "robin":
            counts = x.parts
        elif x.kind == "derivative":
            counts = x.parts[2:]
        elif x.kind == "call":
            counts = x.parts if x.node.wall else x.parts[1 : len(x.node.indices)]
        if any(variable in count.free for count in counts):
            return True
    return False
