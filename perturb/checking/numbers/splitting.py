"""An integral as the sum of its pieces on the two sides of a switch.

A derivative needs a function that is analytic in a disk. An integrand with a moving jump is not, but each
piece is, and the jump becomes one of its limits. No proof uses this, so the numbers stay a separate witness.
"""

from __future__ import annotations

from itertools import product

import sympy as sp

from perturb.checking.expressions import BINDERS, holds, in_order, nodes_in, symbols_in

MAX_SWITCHES = 3  # in one integrand
INEQUALITIES = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


def split_at_switches(expression: sp.Expr, moving: frozenset[sp.Symbol]) -> sp.Expr:
    """With each single integral split where a switch that holds one of these symbols turns."""
    if not holds(expression, sp.Integral):
        return expression
    integrals = (x for x in nodes_in(expression) if isinstance(x, sp.Integral) and symbols_in(x) & moving)
    return expression.xreplace({x: split for x in integrals if (split := split_integral(x)) is not None})


def _sides_of(switch: sp.Basic) -> tuple[sp.Expr, sp.Basic, sp.Basic] | None:
    """What it tests, and its values where that is negative and where it is positive."""
    if isinstance(switch, INEQUALITIES):
        return switch.gts - switch.lts, sp.false, sp.true
    if isinstance(switch, sp.Heaviside | sp.sign):
        return switch.args[0], sp.S.Zero if isinstance(switch, sp.Heaviside) else sp.S.NegativeOne, sp.S.One
    if isinstance(switch, sp.Abs):
        return switch.args[0], -switch.args[0], switch.args[0]
    return None


def split_integral(integral: sp.Integral, inside: sp.Symbol | None = None) -> sp.Expr | None:
    """None unless the range is real, each switch is linear, and only integrals in the body bind a symbol.

    The symbol `inside` is known to lie in the range, as on the diagonal of a square.
    """
    body, (limit, *others) = integral.function, integral.limits
    bound = {y for node in nodes_in(body) if isinstance(node, sp.Integral) for y in node.variables}
    if others or len(limit) != 3 or holds(body, sp.Sum, sp.Product, sp.Subs, sp.Limit, sp.Derivative):
        return None
    x, low, high = limit
    if (
        not (low.is_extended_real and high.is_extended_real)
        or limit[1:].has(x, inside or x)
        or low is sp.oo
        or high is -sp.oo
    ):
        return None
    turns, positive = [], []
    for node in nodes_in(body):
        if x in symbols_in(node) and not bound & symbols_in(node) and (found := _sides_of(node)):
            gap, *values = found
            slope = sp.expand(gap).coeff(x)
            root = sp.expand(x - gap / slope) if slope.is_positive or slope.is_negative else x
            if x in symbols_in(root) or not root.is_real:
                return None
            positive.append(slope if slope.is_positive else -slope)
            turns.append((node, root, *(values if slope.is_positive else values[::-1])))
    if not 0 < len(turns) <= MAX_SWITCHES:
        return None
    pieces = _around if [root for _, root, *_ in turns] == [inside] else _pieces
    split = pieces(body, limit, turns)
    # A variable that is bound further out may leave its assumptions, so the numbers test these signs.
    if not (low.is_infinite or high.is_infinite):
        backward = -pieces(body, (x, high, low), turns)
        split = sp.Piecewise((split, _test(sp.Gt, high - low, sp.S.Zero)), (backward, True), evaluate=False)
    for value in (y for y in dict.fromkeys(positive) if not y.is_number):
        split = sp.Piecewise((split, sp.Gt(value, 0, evaluate=False)), (integral, True), evaluate=False)
    return split


def on_rectangle(integral: sp.Integral) -> sp.Expr | None:
    """A double integral, split along a straight switch, and again where that leaves the inner range."""
    if len(set(integral.variables) - symbols_in(integral)) < 2:
        return None
    y = integral.variables[1]
    real = {y: sp.Dummy(y.name, real=True)}  # its range counts, whatever is assumed of it
    body, inner, outer = (x.xreplace(real) for x in integral.args)
    if (split := split_integral(sp.Integral(body, inner))) is None:
        return None
    return split_integral(sp.Integral(split, outer))


def assumed_signs(expression: sp.Expr) -> list[sp.Basic]:
    """What sympy takes for granted when it picks a branch. A variable that is bound may not keep to it."""
    facts = {"is_positive": sp.Gt, "is_nonnegative": sp.Ge, "is_negative": sp.Lt, "is_nonpositive": sp.Le}
    pairs = product(in_order(symbols_in(expression)), facts)
    return [_test(facts[fact], x, sp.S.Zero) for x, fact in pairs if getattr(x, fact)]


def without_points(integral: sp.Integral) -> sp.Expr:
    """The body, without the deltas that differ from 0 at a single value of the innermost variable."""
    body, x = integral.function, integral.variables[0]
    if holds(body, *BINDERS, sp.Derivative):
        return body
    deltas = (node for node in nodes_in(body) if isinstance(node, sp.KroneckerDelta))
    rests = {node: (node.args[0] - node.args[1]).as_independent(x, as_Add=True)[1] for node in deltas}
    return body.xreplace({node: sp.S.Zero for node, rest in rests.items() if rest.as_coeff_Mul()[1] == x})


def in_unit_steps(integral: sp.Integral) -> sp.Expr | None:
    """Between integers, a body that rounds its variable is a sum of integrals from k to k + 1."""
    body, ((x, low, high), *others) = integral.function, integral.limits
    k = sp.Dummy("k", integer=True)
    steps = {sp.floor: k, sp.ceiling: k + 1, sp.frac: x - k}
    values = {node: steps[type(node)] for node in nodes_in(body) if type(node) in steps and node.args == (x,)}
    if others or not (values and low.is_integer and high.is_integer) or holds(body, *BINDERS, sp.Derivative):
        return None
    return sp.Sum(sp.Integral(body.xreplace(values), (x, k, k + 1)), (k, low, high - 1))


def on_triangle(integral: sp.Integral) -> sp.Expr | None:
    """The body of a time-ordered integral, low < x < y < high, without its switches at x = y."""
    body = integral.function
    (x, low, top), (y, start, high) = integral.limits
    if (
        (low, top) != (start, y)
        or x == y
        or sp.Tuple(low, high).has(x, y)
        or holds(body, *BINDERS, sp.Derivative)
    ):
        return None
    values = {}
    for node in nodes_in(body):
        if (found := _sides_of(node)) and found[0] in (x - y, y - x):
            values[node] = found[1] if found[0] == x - y else found[2]
    if not (values and low.is_real and high.is_real and (high - low).is_positive):
        return None
    # A variable that is bound further out may leave its assumptions, so the numbers test the order.
    is_forward = sp.Gt(high - low, 0, evaluate=False)
    return sp.Piecewise((body.xreplace(values), is_forward), (body, True), evaluate=False)


def _test(relation: type[sp.Rel], left: sp.Expr, right: sp.Expr) -> sp.Basic:
    """A comparison that no assumption about a symbol decides."""
    return relation(left, right, evaluate=left.is_number and right.is_number)


def _pieces(body: sp.Expr, limit: tuple[sp.Expr, ...], turns: list[tuple[sp.Expr, ...]]) -> sp.Expr:
    """Each turn is a switch, its place, and its values before and after."""
    x, low, high = limit
    if body == 0 or not turns:
        return sp.S.Zero if body == 0 else sp.Integral(body, (x, low, high))
    (switch, root, before, after), *later = turns
    # The numbers, and no assumption, decide whether the switch turns outside the range.
    branches = [
        (_pieces(body.xreplace({switch: value}), limit, later), _test(relation, root, end))
        for value, relation, end in ((after, sp.Le, low), (before, sp.Ge, high))
        if not end.is_infinite
    ]
    inside = _around(body, limit, turns)
    return sp.Piecewise(*branches, (inside, True), evaluate=False) if branches else inside


def _around(body: sp.Expr, limit: tuple[sp.Expr, ...], turns: list[tuple[sp.Expr, ...]]) -> sp.Expr:
    """The same, where the first switch turns inside the range."""
    (x, low, high), ((switch, root, before, after), *later) = limit, turns
    first = _pieces(body.xreplace({switch: before}), (x, low, root), later)
    return first + _pieces(body.xreplace({switch: after}), (x, root, high), later)
