"""The rules for parts that need no loop: arithmetic, listed functions, and switches. A truth is 1 or 0."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache, partial

import flint
import sympy as sp
from flint import acb, acb_mat, arb, fmpq
from sympy.functions.special.polynomials import OrthogonalPolynomial

from perturb.checking.numbers.functions import CONSTANTS, UPWARD_WAVES, WAVES
from perturb.checking.numbers.parts import Part, compiled
from perturb.checking.numbers.points import entry_of
from perturb.checking.numbers.scope import Scope
from perturb.checking.numbers.values import NAN, NoValue, Undefined, Value, magnitude, whole, widened
from perturb.symbolic.zeros import robin_ball

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
EXACT_BITS = 4096  # a fraction that would grow longer becomes a ball
HIGH_DEGREE = 24
FAR_PHASE = 2.0**40
ANY_PHASE = arb(0, 4)  # more than one turn


class Straddles(NoValue):
    """A ball lies on both sides of a switch."""


def _add(scope: Scope, part: Part) -> Value:
    total = fmpq(0)
    for term in part.parts:
        total = scope.value(term) + total
    return total


def _multiply(scope: Scope, part: Part) -> Value:
    # By the usual convention, 1 - KroneckerDelta(n, m) switches a term off even where that is singular.
    if any(whole(scope.value(x)) == 0 for x in _switches(part)):
        scope.sizes[part] = arb(0)
        return fmpq(0)
    total = fmpq(1)
    for factor in part.parts:
        total = scope.value(factor) * total
    return total


@cache
def _switches(product: Part) -> list[Part]:
    def is_switch(x: Part) -> bool:
        return x.kind in ("delta", "number") or (
            x.kind in ("add", "multiply") and all(map(is_switch, x.parts))
        )

    return [x for x in product.parts if x.free and is_switch(x)]


def _power(scope: Scope, part: Part) -> Value:
    below, above = part.parts
    exponent = scope.value(above)
    count = whole(exponent)
    if count is not None and count < 0 and isinstance(below.node, sp.gamma | sp.factorial):
        shift = isinstance(below.node, sp.factorial)
        scope.sizes[part] = magnitude(value := (scope.ball(below.parts[0]) + int(shift)).rgamma() ** -count)
        return value  # 1 / gamma is entire
    base = scope.value(below)
    if count != 0 and not (count and count > 0) and _is_exact_zero(scope, below):
        if acb(exponent).real > 0:
            return fmpq(0)
        if _is_exact_zero(scope, above):
            return fmpq(1)
        raise Undefined("it divides by zero")
    if count is None:
        z = acb(base)
        z = z if z.real > 0 else _on_axis(scope, below)
        if scope.wide and not z.imag.is_zero() and z.imag.contains(0) and not z.real > 0:
            return NAN
        if scope.wide and z.contains(0):
            return NAN
        if part in scope.run.runaway:
            return z ** acb(exponent) * acb(0, ANY_PHASE).exp()
        return z.sqrt() if isinstance(exponent, fmpq) and exponent == fmpq(1, 2) else z ** acb(exponent)
    if isinstance(base, fmpq):
        if abs(base) == 1:
            return base ** (count % 2)
        if base.height_bits() * abs(count) < EXACT_BITS:
            return base**count
    return acb(base) ** count if count >= 0 else (1 / acb(base)) ** -count


def _is_exact_zero(scope: Scope, part: Part) -> bool:
    value = scope.value(part)
    if isinstance(value, fmpq):
        return value == 0
    return value.is_zero() or (value.contains(0) and value.is_finite() and _cancels(scope.exactly(part)))


def _on_axis(scope: Scope, part: Part) -> acb:
    """Its ball, put on the axis on which it lies exactly. Rounding would leave it on both sides of a cut."""
    z = scope.ball(part)
    for across, component, along in ((z.imag, sp.im, acb(z.real)), (z.real, sp.re, acb(0, z.imag))):
        if across.contains(0) and across.is_finite() and not across.is_zero():
            exact = scope.exactly(part)
            if exact is not None and _cancels(component(sp.expand(exact))):
                return along
    return z


def _cancels(exact: sp.Expr | None) -> bool:
    return exact is not None and sp.expand(exact) == 0


def _function(scope: Scope, part: Part) -> Value:
    function, arguments = part.detail, [scope.value(x) for x in part.parts]
    scope.run.spend(function.cost)
    for x in arguments:
        if type(x) is acb and not x.is_finite():
            return NAN
    if function.cuts and not function.is_analytic(arguments):
        if scope.wide:
            return NAN
        if isinstance(arguments[-1], acb):
            arguments[-1] = _on_axis(scope, part.parts[-1])
    if scope.run.blurs_waves or part in scope.run.runaway:
        z, unit = acb(arguments[-1]), acb(0, 1) if isinstance(part.node, UPWARD_WAVES) else acb(1)
        is_far = isinstance(part.node, WAVES + UPWARD_WAVES) and abs((z / unit).real) > FAR_PHASE
        if is_far or part in scope.run.runaway:
            arguments[-1] = z + unit * ANY_PHASE
    degree = whole(arguments[0]) if isinstance(part.node, OrthogonalPolynomial) else None
    if degree is not None and abs(degree) > HIGH_DEGREE and _are_points(arguments):
        scope.run.spend(abs(degree) // 4)
        return _of_high_degree(function.evaluate, arguments, abs(degree))
    value = function.evaluate(*arguments)
    # At such simple arguments, as in log(0), no precision can have been lacking.
    if isinstance(value, acb) and not value.is_finite() and all(whole(x) in (-1, 0, 1) for x in arguments):
        raise Undefined(f"{type(part.node).__name__} is singular")
    return value


def _are_points(arguments: list[Value]) -> bool:
    return all(isinstance(x, fmpq) or x.rad() < 2.0**-80 for x in arguments)


def _of_high_degree(polynomial: Callable[..., Value], arguments: list[Value], degree: int) -> Value:
    """Its terms cancel, which would inflate the radii of the input. So move each centre by its radius."""
    centres = [x if isinstance(x, fmpq) else x.mid() for x in arguments]
    with flint.ctx.workprec(flint.ctx.prec + 3 * degree):
        value, spread = polynomial(*centres), arb(0)
        for i, x in enumerate(arguments):
            if isinstance(x, acb) and not x.is_exact():
                spread += magnitude(polynomial(*centres[:i], x.mid() + x.rad(), *centres[i + 1 :]) - value)
    return widened(value, 4 * spread)


def _conjugate(value: Value) -> Value:
    return value if isinstance(value, fmpq) else value.conjugate()


def _component(imaginary: bool, scope: Scope, part: Part) -> Value:
    z = scope.value(part.parts[0])
    if isinstance(z, fmpq):
        return fmpq(0) if imaginary else z
    if scope.wide:
        return (z - z.conjugate()) / acb(0, 2) if imaginary else (z + z.conjugate()) / 2
    return acb(z.imag if imaginary else z.real)


def _abs(scope: Scope, part: Part) -> Value:
    z = scope.value(part.parts[0])
    if isinstance(z, fmpq):
        return abs(z)
    return (z * z.conjugate()).sqrt(analytic=True) if scope.wide else acb(abs(z))


def _angle(scope: Scope, z: acb, mirrored: acb) -> Value:
    """The phase of z, where `mirrored` continues its conjugate."""
    if z.is_zero():
        raise Undefined("0 has no phase")
    return (z.log(analytic=True) - mirrored.log(analytic=True)) / acb(0, 2) if scope.wide else acb(z.arg())


def _arg(scope: Scope, part: Part) -> Value:
    z = _on_axis(scope, part.parts[0])
    return _angle(scope, z, z.conjugate())


def _atan2(scope: Scope, part: Part) -> Value:
    y, x = map(scope.ball, part.parts)
    if not scope.wide and not (x.imag.is_zero() and y.imag.is_zero()):
        raise NoValue("atan2 has complex arguments")
    return _angle(scope, x + acb(0, 1) * y, x - acb(0, 1) * y)


def _are_equal(scope: Scope, first: Part, second: Part) -> bool:
    gap = scope.value(first) - scope.value(second)
    if isinstance(gap, fmpq) or gap.is_zero() or not gap.contains(0):
        return whole(gap) == 0
    left, right = scope.exactly(first), scope.exactly(second)
    if left is None or right is None or not _cancels(left - right):
        raise Straddles("a condition cannot be decided")
    return True


def _order(scope: Scope, first: Part, second: Part | None = None) -> int:
    """The sign of first - second, which must be real."""
    second = second or compiled(sp.S.Zero)
    gap = scope.value(first) - scope.value(second)
    if isinstance(gap, acb):
        if not all(scope.ball(x).imag.contains(0) for x in (first, second)):
            raise Undefined("an inequality compares complex numbers")
        gap = gap.real
    if gap > 0 or gap < 0:
        return 1 if gap > 0 else -1
    if not _are_equal(scope, first, second):
        raise Straddles("a condition cannot be decided")
    return 0


def _relation(scope: Scope, part: Part) -> Value:
    if part.detail in RELATIONS:
        return fmpq(RELATIONS[part.detail](_order(scope, *part.parts), 0))
    return fmpq(_are_equal(scope, *part.parts) == (part.detail == "=="))


def _sign(scope: Scope, part: Part) -> Value:
    z = scope.ball(part.parts[0])
    if z.imag.is_zero() or (z.contains(0) and not scope.wide):
        return fmpq(_order(scope, part.parts[0]))
    return z / _abs(scope, part)


def _step(scope: Scope, part: Part) -> Value:
    sign = _order(scope, part.parts[0])
    return scope.value(part.parts[1]) if sign == 0 else fmpq(sign > 0)


def _floor(scope: Scope, value: Value) -> fmpq:
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    if not (scope.wide or value.imag.is_zero()) or not value.imag.contains(0):
        raise NoValue("a complex number is rounded")
    if (below := value.real.floor().unique_fmpz()) is None:
        raise Straddles("a number is too close to an integer to be rounded")
    return fmpq(below)


def _mod(scope: Scope, part: Part) -> Value:
    x, period = map(scope.value, part.parts)
    if whole(period) == 0:
        raise Undefined("it divides by zero")
    return x - period * _floor(scope, x / period)


def _extreme(sign: int, scope: Scope, part: Part) -> Value:
    best = part.parts[0]
    for other in part.parts[1:]:
        best = other if _order(scope, other, best) == sign else best
    return scope.value(best)


def _piecewise(scope: Scope, part: Part) -> Value:
    for branch, condition in zip(part.parts[::2], part.parts[1::2], strict=True):
        if _holds(scope, condition):
            if not scope.wide:
                scope.sizes[part] = scope.size(branch)
            return scope.value(branch)
    raise Undefined("no branch of a Piecewise applies")


def _holds(scope: Scope, condition: Part) -> bool:
    if condition.kind == "symbol":
        raise NoValue(f"the symbol {condition.node} is used as a condition")
    return bool(scope.value(condition) == 1)


def _call(formula: sp.Lambda, scope: Scope, part: Part) -> Value:
    inner = scope
    for slot, value in zip(formula.variables, [scope.value(x) for x in part.parts], strict=True):
        inner = inner.inside(slot, value)
    return inner.value(compiled(formula.expr))


def _unknown(scope: Scope, part: Part) -> Value:
    """The function that stands in for a real one is real on the real axis only."""
    if part.node.is_extended_real and not all(scope.ball(x).imag.contains(0) for x in part.parts):
        raise NoValue(f"the real function {part.node.func} has a complex argument; declare its symbols real")
    return _call(scope.run.point[part.node.func], scope, part)


def _entry(scope: Scope, part: Part) -> Value:
    indices = [whole(scope.value(x)) for x in part.parts]
    if None in indices:
        raise NoValue(f"an index of {part.node.base} is not an integer")
    entry = part.node.base[tuple(indices)]
    if entry not in scope.run.entries:
        scope.run.entries[entry] = entry_of(entry, scope.run.point)
    scope.run.spend(100)
    return scope.value(compiled(scope.run.entries[entry]))


def _convolution(scope: Scope, part: Part) -> Value:
    """The corner of the exponential of a bidiagonal matrix, so that equal rates are no special case."""
    t, *rates = map(scope.ball, part.parts)
    scope.run.spend(10 * len(rates) ** 2)
    slowest = min((rate * t for rate in rates), key=lambda exponent: exponent.real.mid()).mid()
    matrix = acb_mat(len(rates), len(rates))
    for i, rate in enumerate(rates):
        matrix[i, i] = slowest - rate * t
        if i:
            matrix[i, i - 1] = t
    return matrix.exp()[len(rates) - 1, 0] * (-slowest).exp()


def _robin(scope: Scope, part: Part) -> Value:
    l, n, k = map(scope.value, part.parts)
    order, index = whole(l), whole(n)
    if order is None or index is None or index < 1 or not isinstance(k, fmpq):
        raise NoValue("a root of the wall condition needs whole indices and a rational reactivity")
    scope.run.spend(300 + 10 * index)
    return acb(robin_ball(order, index, sp.Rational(int(k.p), int(k.q))))


RULES: dict[str, Callable[[Scope, Part], Value]] = {
    "symbol": lambda scope, part: scope.bound_value(part.node),
    "number": lambda _, part: part.detail,
    "constant": lambda _, part: acb(CONSTANTS[part.node]()),
    "add": _add,
    "multiply": _multiply,
    "power": _power,
    "function": _function,
    "conjugate": lambda scope, part: _conjugate(scope.value(part.parts[0])),
    "re": partial(_component, False),
    "im": partial(_component, True),
    "abs": _abs,
    "arg": _arg,
    "atan2": _atan2,
    "sign": _sign,
    "step": _step,
    "floor": lambda scope, part: _floor(scope, scope.value(part.parts[0])),
    "ceiling": lambda scope, part: -_floor(scope, -scope.value(part.parts[0])),
    "frac": lambda scope, part: (x := scope.value(part.parts[0])) - _floor(scope, x),
    "mod": _mod,
    "min": partial(_extreme, -1),
    "max": partial(_extreme, 1),
    "delta": lambda scope, part: fmpq(_are_equal(scope, *part.parts[:2])),
    "relation": _relation,
    "and": lambda scope, part: fmpq(all(_holds(scope, x) for x in part.parts)),
    "or": lambda scope, part: fmpq(any(_holds(scope, x) for x in part.parts)),
    "not": lambda scope, part: fmpq(not _holds(scope, part.parts[0])),
    "if": lambda scope, part: scope.value(part.parts[1 if _holds(scope, part.parts[0]) else 2]),
    "piecewise": _piecewise,
    "call": lambda scope, part: _call(part.detail, scope, part),
    "unknown": _unknown,
    "entry": _entry,
    "convolution": _convolution,
    "robin": _robin,
    "substitution": lambda scope, part: scope.inside(part.variable, scope.value(part.parts[1])).value(
        part.parts[0]
    ),
}
