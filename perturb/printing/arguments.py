"""The arguments of a compiled function: exact for ball arithmetic, and rounded for float64."""

from __future__ import annotations

import numbers
import warnings
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb, ctx
from scipy.special import jv

from perturb.printing.functions import with_enclosures
from perturb.printing.runtime.special import tracked_inputs
from perturb.printing.runtime.tracked import ACCURACY, EPSILON, Tracked
from perturb.support.balls import evaluate
from perturb.support.errors import AccuracyWarning, InputError
from perturb.support.inputs import exact, quoted
from perturb.support.isolation import outside
from perturb.support.precision import Evaluator, Precise, to_ball
from perturb.symbolic.nodes import Node

_FLOATS = (float, np.floating, mpmath.mpf, sp.Float)


class _Evaluated(Node):
    """A constant that has no ball of ours, such as tan(1). sympy gives it to the working precision."""

    def enclosure(self, evaluator: Evaluator) -> acb:
        try:
            value = self.args[0].evalf(ctx.dps + 20, maxn=2 * ctx.dps + 1000, strict=True)
            parts = [to_ball(sp.Float(x, ctx.dps + 20)) for x in value.as_real_imag()]
        except (ArithmeticError, TypeError, ValueError):
            raise InputError("arguments", f"hold {self.args[0]}, which cannot be evaluated") from None
        size = abs(acb(*parts)).upper() / arb(10) ** ctx.dps
        return acb(*(x if x.is_zero() else arb(x, size) for x in parts))


def _enclosable(number: sp.Expr) -> sp.Expr:
    if number.is_Add or number.is_Mul or number.is_Pow:
        return number.func(*map(_enclosable, number.args))
    try:
        to_ball(number)
    except InputError:
        return _Evaluated(number)
    return number


def exact_number(value: object, name: str, decimal: bool = False) -> sp.Expr:
    """The number with nothing rounded. A float is its binary value, or the `decimal` that it prints as."""
    if isinstance(value, sp.Expr):
        if not value.is_number or value.has(sp.nan, sp.zoo) or value.is_infinite:
            raise InputError(name, f"must be a finite number; got {quoted(value):.60}")
        return _enclosable(value.xreplace({x: exact(x, name) for x in value.atoms(sp.Float)}))
    if isinstance(value, complex | np.complexfloating | mpmath.mpc):
        return exact_number(value.real, name, decimal) + sp.I * exact_number(value.imag, name, decimal)
    if decimal or isinstance(value, str | Decimal | mpmath.mpf):
        return exact(value, name)
    if isinstance(value, numbers.Rational | np.bool_):
        return sp.Rational(Fraction(value.item() if isinstance(value, np.generic) else value))
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return sp.Rational(*value.as_integer_ratio())
    raise InputError(name, f"must be a finite number or an array of them; got {quoted(value):.60}")


def as_array(given: object, name: str) -> np.ndarray:
    """An array of float64 or complex128 if that holds every entry, and else of the entries as they are."""
    try:
        entries = np.asarray(given)
        if entries.dtype.kind in "biufc":
            is_double = np.can_cast(entries.dtype, complex)
            # float64 rounds integers from 2^53 on, and numpy has done so if a list mixes them with floats.
            has_long = is_double and np.any(np.abs(entries * 1.0) >= 2.0**53)
            may_hold_integers = entries.dtype.kind in "iu" or not hasattr(given, "dtype")
            if is_double and not (has_long and may_hold_integers):
                return entries
        return np.asarray(given, dtype=object)
    except (TypeError, ValueError):
        raise InputError(name, "must be a number or an array of numbers") from None


def rounded(entries: np.ndarray, name: str) -> Tracked:
    """The entries in float64, each with the error of that rounding."""
    if entries.dtype != object:
        return tracked_inputs(**{name: entries})[0]
    values, errors = np.zeros(entries.shape, complex), np.zeros(entries.shape)
    for index, entry in np.ndenumerate(entries):
        number = exact_number(entry, name)
        values[index] = value = complex(number if number.is_Rational else evaluate(number, {}, 17))
        if not np.isfinite(value):
            raise InputError(name, "is too large for float64; pass digits")
        if exact_number(value, name) != number:
            errors[index] = EPSILON * abs(value) + 5e-324  # the second term counts an underflow
    return Tracked(values if values.imag.any() else values.real, errors)


class PreciseValues:
    """One expression at exact points, with a warning if a Bessel zero came rounded where that matters."""

    def __init__(self, expression: sp.Expr, symbols: list[sp.Symbol], decimal: bool) -> None:
        self._expression, self._symbols, self._decimal = with_enclosures(expression), symbols, decimal
        orders = [abs(f.order) for f in expression.atoms(sp.besselj) if f.order.is_Integer]
        self._orders = np.arange(int(max(orders)) + 1 if orders else 0)

    def value(self, entries: list[object], digits: int) -> Precise:
        given = dict(zip(self._symbols, entries, strict=True))
        point = {symbol: exact_number(x, str(symbol), self._decimal) for symbol, x in given.items()}
        value = evaluate(self._expression, point, digits)
        for symbol, entry in given.items():
            if (order := self._order_of_zero(entry)) is None:
                continue
            # A closed form cancels because J_l(z) is 0, so the last bit of z can outweigh the result.
            bits = max(53, entry._mpf_[3]) if hasattr(entry, "_mpf_") else 53
            nudged = point | {symbol: point[symbol] * (1 + sp.Rational(1, 2**bits))}
            if abs(evaluate(self._expression, nudged, 17) - value) > ACCURACY * abs(value):
                warnings.warn(
                    f"{symbol} is a rounded zero of J_{order}, and its last digit changes this value; "
                    f"pass the exact perturb.BesselZero({order}, n)",
                    AccuracyWarning,
                    stacklevel=outside(),
                )
        return value

    def _order_of_zero(self, entry: object) -> int | None:
        """The l for which a float is a zero of J_l to twelve digits. Those lie above l."""
        if not isinstance(entry, _FLOATS) or not 2 < (z := float(entry)) < 1e4:
            return None
        orders = self._orders[self._orders < z]
        return next(map(int, orders[np.abs(jv(orders, z)) < 1e-12 * np.sqrt(z)]), None)
