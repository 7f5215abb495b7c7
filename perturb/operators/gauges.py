"""The factor that takes the drift out of ``a f'' + b f'``. The slope of its logarithm is ``-b / 2a``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

from perturb.operators.ends import diffusing, inward, leading
from perturb.operators.equation import HIGH, LOW, Equation
from perturb.support.errors import InputError

_STRONG_DRIFT = 20  # e-folds of the factor that removes it


def gauge_slope(equation: Equation, axis: int, *parameters: sp.Expr) -> sp.Expr:
    """The logarithmic derivative of the factor that removes the drift along an infinite coordinate.

    What is left of a solution then decays as in Schrödinger's equation. The drift is averaged over the
    unknowns and any circle, and taken in the middle of any other coordinate.
    """
    if equation.coordinates[axis].is_bounded:
        return sp.S.Zero
    slope = _held_slope(equation, axis, parameters)
    real = (slope + slope.xreplace({sp.I: -sp.I})) / 2  # an imaginary drift only turns the phase
    return _without_poles(equation, axis, real)


def balancing_slope(equation: Equation, axis: int, *parameters: sp.Expr) -> sp.Expr:
    """As `gauge_slope`, where only eigenvalues matter. No factor changes them, so it can remove more.

    It turns the phase too, and follows the parameters. On an interval it removes a drift that is so strong
    that it would part the left eigenfunctions from the right ones by more than float64 can hold.
    """
    coordinate, held = equation.coordinates[axis], sp.S.Zero
    x, slope = coordinate.symbol, sp.expand(_drift_slope(equation, axis))
    is_interval = len(equation.coordinates) == 1 and not coordinate.is_circle and slope.is_polynomial(x)
    if slope != 0 and (is_interval or not coordinate.is_bounded):
        held = _held_slope(equation, axis, parameters)
    if coordinate.is_bounded:
        exponent = sp.Poly(held, x).integrate().all_coeffs()
        low, high = map(float, coordinate.ends)
        heights = np.polyval(np.array(exponent, complex), np.linspace(low, high))
        if np.ptp(heights.real) <= _STRONG_DRIFT:
            return sp.S.Zero
    factors = (term.as_independent(x, as_Add=False)[1] for term in sp.Add.make_args(slope))
    is_separable = not any(factor.has(*equation.parameters) for factor in factors)
    return _without_poles(equation, axis, slope if is_separable else held)


def _drift_slope(equation: Equation, axis: int) -> sp.Expr:
    """``-b / 2a``."""
    if not (rows := diffusing(equation, axis)):
        return sp.S.Zero
    a, b = (
        sp.Add(
            *(_typical(equation, axis, equation.coefficient(k, k, equation.orders(axis, n))) for k in rows)
        )
        for n in (2, 1)
    )
    return -b / (2 * a)


def _held_slope(equation: Equation, axis: int, parameters: Sequence[sp.Expr]) -> sp.Expr:
    held, x = dict(zip(equation.parameters, parameters, strict=False)), equation.places[axis]
    slope = _drift_slope(equation, axis).xreplace(held)
    if slope.has(sp.nan, sp.zoo):
        raise InputError("operator", f"has no second derivative along {x}, or is infinite, at {held}")
    return slope


def _without_poles(equation: Equation, axis: int, slope: sp.Expr) -> sp.Expr:
    coordinate = equation.coordinates[axis]
    x, slope = coordinate.symbol, sp.expand(slope)
    for side in (LOW, HIGH):
        if not coordinate.ends[side].is_infinite:
            factor, power = leading(equation, slope, axis, side)
            if power == -1:  # that pole belongs to the singular end
                slope -= factor * inward(side) / (x - coordinate.ends[side])
    return sp.cancel(slope) if slope.is_rational_function(x) else slope


def _typical(equation: Equation, axis: int, expression: sp.Expr) -> sp.Expr:
    for other in (x for k, x in enumerate(equation.coordinates) if k != axis and expression.has(x.symbol)):
        low, high = other.ends
        if other.is_circle:
            places = [k * sp.pi / 3 for k in range(6)]
        elif other.is_bounded:
            places = [(low + high) / 2]
        else:
            places = [low + 1 if low.is_finite else high - 1 if high.is_finite else sp.S.Zero]
        expression = sp.Add(*(expression.xreplace({other.symbol: x}) for x in places)) / len(places)
    return expression
