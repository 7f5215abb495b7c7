"""Values of the closed-form series, right to the last bit or so.

The forms cancel to many digits at small gamma, and their Bessel functions overflow at large gamma. Ball
arithmetic has no overflow and shows what cancellation has cost, so the precision rises until enough is left.
Each Bessel function enters as F_n(s, r) = J_n(k r) / k^n, which is entire in s = k^2 and blind to its sign.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp
from flint import acb, arb, ctx, fmpz_mpoly

from perturb.paper.closed_forms.hierarchy import Expansion, Hierarchy, solve_moment, solve_rate
from perturb.paper.closed_forms.starts import coordinates, seen_from
from perturb.support.angles import phase
from perturb.support.balls import with_enough_digits
from perturb.support.errors import AccuracyError
from perturb.support.inputs import exact
from perturb.support.precision import Ball, to_ball
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.support.types import Array, ComplexArray, RealArray
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic.quotients import Quotient
from perturb.symbolic.zeros import zero_ball

FLOAT_DIGITS = 17  # that tell any two floats apart


def _polynomial(polynomial: fmpz_mpoly, values: list[Ball]) -> Ball:
    power = cache(lambda index, exponent: values[index] ** exponent)
    total = arb(0)
    for exponents, factor in polynomial.terms():
        term = arb(factor)
        for index, exponent in enumerate(exponents):
            if exponent:
                term *= power(index, int(exponent))
        total += term
    return total


def _rational(gamma: sp.Expr) -> sp.Rational:
    """An exact resonance to far beyond a float's digits. A rational gamma never makes a k^2 exactly zero."""
    return gamma if gamma.is_Rational else exact(gamma.evalf(100), "gamma")


def entire_bessel(n: int, s: Ball, r: arb) -> Ball:
    """F_n(s, r)."""
    half = r / 2
    return half**n * (-s * half * half).hypgeom_0f1(n + 1, regularized=True)


class _Waves:
    """The waves of a hierarchy at given parameters, as balls at the current precision."""

    def __init__(self, hierarchy: Hierarchy, swimmer: Swimmer, z: arb | int = 0) -> None:
        self.values = [
            to_ball(_rational(swimmer.gamma)),
            z * z,
            to_ball(sp.I * swimmer.omega),
            to_ball(swimmer.tumble),
            arb(0),  # the Laplace variable
        ]
        self.s = {wave: _polynomial(s.top, self.values) for wave, s in hierarchy.s.items()}
        self.units = {wave: self.bessel(wave, hierarchy.unit(wave), 1) for wave in hierarchy.labels}
        self.values += [self.bessel(wave, abs(wave) + 1, 1) / self.units[wave] for wave in hierarchy.labels]

    def bessel(self, wave: int, n: int, r: float | arb) -> Ball:
        return entire_bessel(n, self.s[wave], arb(r))

    def coefficient(self, c: Quotient) -> Ball:
        return _polynomial(c.top, self.values) / _polynomial(c.bottom, self.values)


def _float(ball: arb) -> float:
    """The midpoint, unless it is only rounding noise around zero."""
    return 0.0 if ball.contains(0) else float(ball)


def rounded(values: list[Ball]) -> ComplexArray | None:
    """The balls as complex floats, or None unless every one is narrow enough."""
    balls = [acb(ball) for ball in values]
    if not all(ball.rel_accuracy_bits() >= 55 or abs(ball) < arb((1, -1075)) for ball in balls):
        return None
    floats = np.array([complex(_float(ball.real), _float(ball.imag)) for ball in balls])
    if not np.isfinite(floats).all():
        raise AccuracyError("a coefficient of the closed form is too large for a float")
    return floats


def _specialized(expansion: Expansion, swimmer: Swimmer) -> Expansion:
    """Where a parameter is zero waves merge, and the same recursion gives the limit."""
    return replace(
        expansion, diffusing=swimmer.gamma != 0, chiral=swimmer.omega != 0, tumbling=swimmer.tumble != 0
    )


def rate_values(expansion: Expansion, n: int, swimmer: Swimmer) -> Array:
    """The coefficients of a rate, from order 0; complex if the swimmer is chiral."""
    hierarchy, rates, _ = solve_rate(_specialized(expansion, swimmer))

    def attempt() -> ComplexArray | None:
        waves = _Waves(hierarchy, swimmer, zero_ball(expansion.l, n))
        return rounded([waves.coefficient(rate) for rate in rates])

    values = with_enough_digits(attempt, FLOAT_DIGITS)
    return values if expansion.chiral else values.real.copy()


def start_values(expansion: Expansion, swimmer: Swimmer, start: Start) -> RealArray:
    """The coefficients of a moment from one start, which stays exact: near the wall its rounding tells."""
    hierarchy, orders = solve_moment(_specialized(expansion, swimmer))
    seen = [seen_from(start, hierarchy, order) for order in orders]
    exact_radius, angle = coordinates(start)

    def attempt() -> ComplexArray | None:
        waves, radius = _Waves(hierarchy, swimmer), to_ball(exact_radius)
        totals = [arb(0) for _ in seen]
        for q, harmonics in enumerate(seen):
            for l in (l for l in harmonics if l >= 0):
                angular = 2 * phase(l * angle) if l else acb(1)  # with its conjugate, the harmonic -l
                for (wave, p), c in harmonics[l].items():
                    shape = radius**p * waves.bessel(wave, l + p, radius) / waves.units[wave]
                    totals[q] += (angular * waves.coefficient(c) * shape).real
        return rounded(totals)

    return with_enough_digits(attempt, FLOAT_DIGITS).real.copy()


def moment_values(expansion: Expansion, swimmer: Swimmer, r: RealArray, psi: RealArray | None) -> RealArray:
    """The coefficients of a moment as `[order, point]`; without `psi`, averaged over the heading."""
    hierarchy, orders = solve_moment(_specialized(expansion, swimmer))
    # A moment is real, so harmonic -l is the conjugate of harmonic l.
    kept = [(q, l) for q, order in enumerate(orders) for l in order if l == 0 or (l > 0 and psi is not None)]

    @cache
    def prepared(precision: int) -> tuple[_Waves, list[dict[tuple[int, int], Ball]]]:
        """What all radii share at one precision: the waves, and the coefficients of each kept harmonic."""
        waves = _Waves(hierarchy, swimmer)
        radials = []
        for q, l in kept:
            radial = orders[q][l]
            radials.append(
                {(wave, p): waves.coefficient(c) / waves.units[wave] for (wave, p), c in radial.items()}
            )
        return waves, radials

    def harmonics(radius: float) -> list[Ball]:
        waves, radials = prepared(ctx.prec)
        bessel = cache(lambda wave, n: waves.bessel(wave, n, radius))
        return [
            sum(c * arb(radius) ** p * bessel(wave, l + p) for (wave, p), c in radial.items())
            for (_, l), radial in zip(kept, radials, strict=True)
        ]

    radii, which = np.unique(r, return_inverse=True)
    table = np.zeros((len(kept), radii.size), complex)
    pending = list(np.flatnonzero(radii < 1))  # at the wall every order is 0

    def attempt() -> ComplexArray | None:
        """Go on inwards, where the cancellation worsens, from where the last precision gave out."""
        for column in progress(pending[::-1], "radii"):
            if (floats := rounded(harmonics(float(radii[column])))) is None:
                return None
            table[:, pending.pop()] = floats
        return table

    with_enough_digits(attempt, FLOAT_DIGITS)
    values = np.zeros((len(orders), r.size))
    for (q, l), row in zip(kept, table, strict=True):
        angular = 1 if l == 0 or psi is None else 2 * np.exp(1j * psi) ** l  # with the harmonic -l
        values[q] += (row[which] * angular).real
    return values
