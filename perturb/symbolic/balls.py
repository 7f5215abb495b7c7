"""Values of expressions in ball arithmetic, with the precision raised until the digits hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from operator import add, mul
from typing import Any, TypeVar

import mpmath
import sympy as sp
from flint import acb, acb_mat, arb

from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_GUARD_DIGITS
from perturb.support.precision import to_ball, to_mpmath
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.formulas import BesselZero

ZERO_DIGITS = 100
"""No precision tells exact cancellation from a tiny number. This far below the digits asked for, it is 0."""

ELEMENTARY = {sp.exp: "exp", sp.log: "log", sp.sin: "sin", sp.cos: "cos", sp.conjugate: "conjugate"}

T = TypeVar("T")


def with_enough_digits(attempt: Callable[[], T | None], digits: int, guard: int = 20) -> T:
    """Repeat `attempt` with more guard digits until it returns something."""
    while guard <= MAX_GUARD_DIGITS:
        with working_digits(digits + guard):
            result = attempt()
        if result is not None:
            return result
        guard *= 2
    raise AccuracyError(
        f"{digits} digits were not reached with {guard // 2} guard digits; the value may be zero or singular"
    )


def settle(value: acb, digits: int, scale: arb) -> mpmath.mpc | None:
    """The ball as a number with `digits` right digits in each part, or None if it is too wide for that."""
    parts = []
    for part in (value.real, value.imag):
        if part.is_zero() or (part.contains(0) and part.rad() < scale / arb(10) ** (digits + ZERO_DIGITS)):
            parts.append(mpmath.mpf(0))
        elif part.rad() < part.abs_lower() / arb(10) ** (digits + 3):
            parts.append(to_mpmath(part))
        else:
            return None
    with mpmath.workdps(digits + 3):
        return mpmath.mpc(*parts)


def evaluate(expression: sp.Expr, values: Mapping[Any, Any], digits: int, as_sympy: bool = False) -> Any:
    """The value at exact `values`, as an mpmath number (real where it can be) or a sympy one."""

    def attempt() -> mpmath.mpc | None:
        value = ball(expression, values)
        # Where all of it cancels, what is left must be below every float as well.
        return settle(value, digits, arb("1e-250") if value.contains(0) else value.abs_lower())

    value = with_enough_digits(attempt, digits)
    if as_sympy:
        return sp.Float(value.real, digits) + sp.I * sp.Float(value.imag, digits)
    return value if value.imag else value.real


def is_nonzero(number: sp.Expr) -> bool:
    """Whether an enclosure of the number excludes zero."""
    for digits in (30, 300, 3000):
        with working_digits(digits):
            if not ball(number).contains(0):
                return True
    return False


def ball(expression: sp.Expr, values: Mapping[Any, Any] | None = None) -> acb:
    """An enclosure at flint's current precision. A Float stands for exactly its binary value."""
    exact = dict(values or {})
    known: dict[sp.Expr, acb] = {}

    def walk(node: sp.Expr) -> acb:
        if node not in known:
            known[node] = acb(compute(node))
        return known[node]

    def compute(node: Any) -> Any:
        if node in exact:
            return walk(exact[node])
        if node.is_Rational or node.is_Float or node in (sp.I, sp.pi):
            return to_ball(node)
        if node is sp.E:
            return arb(1).exp()
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(walk, node.args))
        if node.is_Pow:
            return walk(node.base) ** (int(node.exp) if node.exp.is_Integer else walk(node.exp))
        if node.func in ELEMENTARY:
            return getattr(walk(node.args[0]), ELEMENTARY[node.func])()
        if isinstance(node, sp.besselj):
            return walk(node.args[1]).bessel_j(walk(node.args[0]))
        if isinstance(node, BesselZero):
            return node.xreplace(exact).ball()
        if isinstance(node, Convolution):
            return _convolution(*map(walk, node.args))
        if isinstance(node, sp.Piecewise):
            return next((walk(branch) for branch, condition in node.args if holds(condition)), arb("nan"))
        if hasattr(node, "definition"):
            return walk(node.definition())
        if hasattr(node, "enclosure"):
            return node.xreplace(exact).enclosure()
        raise InputError(
            "expression", f"holds {node if node.is_Atom else node.func}, which has no value here"
        )

    def holds(condition: Any) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(holds, condition.args))
        if isinstance(condition, sp.Eq):
            return bool(sp.expand((condition.lhs - condition.rhs).xreplace(exact), func=True) == 0)
        return bool(condition.xreplace(exact))

    return walk(expression)


def _convolution(t: acb, *rates: acb) -> acb:
    """The corner of the exponential of a bidiagonal matrix: no difference of rates is inverted."""
    slowest = min((rate * t for rate in rates), key=lambda exponent: exponent.real.mid())
    matrix = acb_mat(len(rates), len(rates))
    for i, rate in enumerate(rates):
        matrix[i, i] = slowest - rate * t
        if i:
            matrix[i, i - 1] = 1
    return matrix.exp()[len(rates) - 1, 0] * t ** (len(rates) - 1) * (-slowest).exp()
