"""Conversions between exact numbers, flint's balls and mpmath."""

import math
from typing import Any

import mpmath
import sympy
from flint import acb, arb


def to_ball(x: Any) -> Any:
    """An enclosure of a number at flint's current precision: an arb if real, else an acb.

    A sympy expression may hold rationals, ``I``, ``pi``, sums, products, powers and Bessel zeros.
    """
    if isinstance(x, arb | acb):
        return x
    if isinstance(x, mpmath.mpf | sympy.Float):
        sign, mantissa, exponent, _ = x._mpf_
        return arb(((-1) ** sign * int(mantissa), int(exponent)))
    if isinstance(x, mpmath.mpc | complex):
        return acb(to_ball(x.real), to_ball(x.imag))
    if isinstance(x, float):
        return arb(x)
    if hasattr(x, "denominator"):
        return arb(int(x.numerator)) / int(x.denominator)
    if x is sympy.I:
        return acb(0, 1)
    if x is sympy.pi:
        return arb.pi()
    if x.is_Add:
        return sum(map(to_ball, x.args))
    if x.is_Mul:
        return math.prod(map(to_ball, x.args))
    if x.is_Pow:
        return to_ball(x.base) ** (int(x.exp) if x.exp.is_Integer else to_ball(x.exp))
    return x.ball()


def to_mpmath(ball: Any) -> Any:
    """The midpoint of an arb as an mpf, or of an acb as an mpc, with no rounding."""
    if isinstance(ball, acb):
        return mpmath.mp.make_mpc((to_mpmath(ball.real)._mpf_, to_mpmath(ball.imag)._mpf_))
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))
