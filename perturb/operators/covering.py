"""The problem whose basis holds a user's source or initial state, and reaches the points asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from perturb.operators.ends import diffusing, inward
from perturb.operators.equation import HIGH, LOW
from perturb.operators.posing import infinite_axes, posed, reaching_out, wells_below
from perturb.operators.problem import OperatorBasis, OperatorProblem
from perturb.operators.readout import Points, envelope, loads
from perturb.operators.resolution import feature_degrees
from perturb.operators.space import axes_of
from perturb.operators.weak_form import WeakForm
from perturb.operators.wells import Well, across, decays, landscape, peaks, sampled
from perturb.solvers.needs import Need
from perturb.support.errors import InputError
from perturb.support.types import Array, RealArray

Response = Callable[[OperatorBasis, Array], Array]
"""From the loads of a function to the columns of coefficients that the answer will resemble."""


class Values(Need):
    """The values of a function."""

    CAUSES = "the solution may have a corner, a thin layer, a logarithm or a long tail, or be infinite"

    def easings(self) -> Iterator[tuple[Need, str]]:
        yield self, self.CAUSES


def admitting(weak: WeakForm, initial: Sequence[sp.Expr], points: Points, t: float) -> WeakForm:
    """With an envelope that outgrows the initial state, which leaves its evolution as it is."""
    growths, axes = [sp.S.Zero] * len(weak.gauges), axes_of(weak)
    for k in infinite_axes(weak):
        coordinate, places = weak.equation.coordinates[k], np.asarray(points.places[k])
        ends = [side for side in (LOW, HIGH) if coordinate.ends[side].is_finite]
        is_packet = all(decays(coordinate, function, axes, k) for function in initial)
        if weak.gauges[k].is_number and (is_packet or not ends):
            # A constant drift only carries the state along, to where the gauge would magnify the rounding.
            growths[k] = -weak.gauges[k]
            if is_packet:
                continue
        elif all(decays(coordinate, function / envelope(weak), axes, k) for function in initial):
            continue
        # It may grow by a few e-folds over the points and over the distance that diffusion or drift covers.
        second = (
            weak.equation.coefficient(n, n, weak.equation.orders(k, 2)) for n in diffusing(weak.equation, k)
        )
        diffusion = max(
            (abs(sampled(weak.held(a), across(axes, k, places))).max() for a in second), default=0
        )
        centre = getattr(axes[k], "centre", sp.S.Zero)
        drifted = 2 * diffusion * abs(float(growths[k])) * t
        length = max((abs(places - float(centre)).max() + drifted) / 3, math.sqrt(diffusion * t) / 1.5) or 1
        rate = sp.Integer(2) ** -round(math.log2(length))
        growths[k] += rate * (inward(ends[0]) if ends else rate * coordinate.symbol / 8)
    return replace(weak, growths=tuple(growths)) if any(growths) else weak


def admitting_source(weak: WeakForm, source: Sequence[sp.Expr]) -> WeakForm:
    """On a half-line, with an envelope that outgrows a source such as 1, but not the solution that diverges.

    Far out, the solutions without a source are the gauge times ``exp(±kappa d)``.
    """
    equation, (coordinate, *others) = weak.equation, weak.equation.coordinates
    ends = [side for side in (LOW, HIGH) if coordinate.ends[side].is_finite]
    if others or len(source) > 1 or len(ends) != 1:
        return weak
    a, slope = -equation.coefficient(0, 0, (2,)), inward(ends[0]) * weak.gauges[0]
    if slope.is_rational_function(coordinate.symbol):  # such as the 1 / r outside a sphere
        slope = sp.limit(slope, coordinate.symbol, coordinate.ends[1 - ends[0]])
    if not (a.is_number and a.is_positive and slope.is_number and slope.is_finite):
        return weak
    found = landscape(weak, 0)
    if not (found.has_limit and 0 < found.limit < math.inf):
        return weak
    kappa, least = math.sqrt(found.limit / float(a)), max(-float(slope), 0)
    if least >= 0.99 * kappa or decays(coordinate, source[0] / envelope(weak), axes_of(weak), 0):
        return weak
    return replace(weak, growths=(inward(ends[0]) * sp.Rational(f"{(least + kappa) / 2:.4g}"),))


def for_functions(
    weak: WeakForm, functions: Sequence[sp.Expr], points: Points, response: Response
) -> OperatorProblem:
    """It reaches the wells, the peaks of the functions and the points, and resolves the functions."""
    axes, wells, plain = axes_of(weak), {}, WeakForm(weak.equation, weak.at)
    for k in infinite_axes(weak):
        found, coordinate = landscape(plain, k), weak.equation.coordinates[k]
        wells[k] = wells_below(plain, k, -math.inf) if found.limit < -1e15 or found.is_confining else []
        wells[k] += [peak for f in functions for peak in peaks(coordinate, f / envelope(weak), axes, k)]
        wells[k] = wells[k] or list(found.wells[:1]) or [Well(float(getattr(axes[k], "centre", 0)), 1.0)]
    problem = posed(weak, wells, lambda basis: response(basis, loads(basis, functions, "function")))
    for k in wells:
        problem = reaching_out(problem, k, np.asarray(points.places[k]))
    degrees = np.max([_degrees(problem, f) for f in functions], axis=0) + problem.resolution.least
    return problem.at_least(degrees)


def _degrees(problem: OperatorProblem, function: sp.Expr) -> RealArray:
    """The function is analytic, or else it is so once the powers of the singular ends are taken out."""
    weak = problem.weak
    try:
        return feature_degrees(weak, problem.axes, [function], "function")
    except InputError:
        powers = sp.Mul(*(weak.distance(end) ** found.exponent for end, found in weak.singular.items()))
        return feature_degrees(weak, problem.axes, [sp.powsimp(sp.factor(function) / powers)], "function")
