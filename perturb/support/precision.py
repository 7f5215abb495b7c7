"""From numbers and sympy expressions to flint's balls, and from balls to mpmath."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

import mpmath
import sympy
from flint import acb, arb

from perturb.support.errors import InputError
from perturb.support.types import Complex

Ball: TypeAlias = arb | acb
Precise: TypeAlias = mpmath.mpf | mpmath.mpc
Values: TypeAlias = Mapping[sympy.Expr, sympy.Expr]

ELEMENTARY = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.conjugate: "conjugate",
}


def to_ball(x: Complex, values: Values | None = None) -> Ball:
    """An enclosure of a number at flint's current precision: an arb if real, else an acb.

    A float stands for exactly its binary value. A sympy expression may hold arithmetic, the `ELEMENTARY`
    functions, ``besselj``, branches, the symbols that have ``values``, and nodes with a method
    ``enclosure(evaluator)``. Anything else raises an `InputError`.
    """
    if isinstance(x, Ball):
        return x
    if isinstance(x, float):
        return arb(x)
    if isinstance(x, mpmath.mpf | sympy.Float):
        sign, mantissa, exponent, _ = x._mpf_
        if not mantissa:  # zero, an infinity or NaN
            return arb(float(x))
        return arb(((-1) ** sign * int(mantissa), int(exponent)))
    if isinstance(x, mpmath.mpc | complex):
        return acb(to_ball(x.real), to_ball(x.imag))
    if hasattr(x, "numerator") and hasattr(x, "denominator"):
        return arb(int(x.numerator)) / int(x.denominator)
    if not isinstance(x, sympy.Expr):
        raise InputError("expression", f"must be a number or a sympy expression, not {type(x).__name__}")
    return Evaluator(values or {}).ball(x)


class Evaluator:
    """Encloses the parts of one expression, each once, with exact values put for its symbols."""

    def __init__(self, values: Values) -> None:
        self._values = dict(values)
        self._known: dict[sympy.Expr, Ball] = {}

    def exact(self, node: sympy.Basic) -> sympy.Basic:
        """The node with the values put in, for what a ball cannot stand for: an index, or a condition."""
        return node.xreplace(self._values)

    def ball(self, node: sympy.Expr) -> Ball:
        if node not in self._known:
            value = self._compute(node)
            self._known[node] = value.real if isinstance(value, acb) and value.imag.is_zero() else value
        return self._known[node]

    def _compute(self, node: sympy.Expr) -> Ball:
        if node in self._values:
            return self.ball(self._values[node])
        if node.is_Rational or node.is_Float:
            return to_ball(node)
        if node is sympy.I:
            return acb(0, 1)
        if node is sympy.pi or node is sympy.E:
            return arb.pi() if node is sympy.pi else arb.const_e()
        if node.is_Add or node.is_Mul:
            return (sum if node.is_Add else math.prod)(map(self.ball, node.args))
        # A function of real numbers need not be real, so each is taken in the complex plane.
        if node.is_Pow:
            return acb(self.ball(node.base)) ** (
                int(node.exp) if node.exp.is_Integer else self.ball(node.exp)
            )
        if node.func in ELEMENTARY:
            return getattr(acb(self.ball(node.args[0])), ELEMENTARY[node.func])()
        if isinstance(node, sympy.besselj):
            return acb(self.ball(node.argument)).bessel_j(self.ball(node.order))
        if isinstance(node, sympy.besseli):
            return acb(self.ball(node.argument)).bessel_i(self.ball(node.order))
        if isinstance(node, sympy.Piecewise):
            return next((self.ball(branch) for branch, when in node.args if self._holds(when)), arb("nan"))
        if isinstance(node, sympy.KroneckerDelta) and (decided := self.exact(node)).is_Integer:
            return to_ball(decided)
        if hasattr(node, "enclosure"):
            return node.enclosure(self)
        raise InputError(
            "expression", f"holds {node if node.is_Atom else node.func}, which has no value here"
        )

    def _holds(self, condition: sympy.Basic) -> bool:
        if isinstance(condition, sympy.And | sympy.Or):
            return (all if isinstance(condition, sympy.And) else any)(map(self._holds, condition.args))
        if isinstance(condition, sympy.Eq):
            return bool(sympy.expand(self.exact(condition.lhs - condition.rhs), func=True) == 0)
        return bool(self.exact(condition))


def to_fraction(ball: arb) -> Fraction:
    """The midpoint, with no rounding."""
    mantissa, exponent = ball.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def to_mpmath(ball: Ball) -> Precise:
    """The midpoint of an arb as an mpf, or of an acb as an mpc, with no rounding."""
    if isinstance(ball, acb):
        return mpmath.mp.make_mpc((to_mpmath(ball.real)._mpf_, to_mpmath(ball.imag)._mpf_))
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))
