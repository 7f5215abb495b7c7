"""Values of the closed-form series, right to the last bit or so.

The forms cancel to many digits at small gamma, and their Bessel functions overflow at large gamma. Ball
arithmetic has no overflow and shows what cancellation has cost, so the precision rises until enough is left.
Each Bessel function enters as F_n(s, r) = J_n(k r) / k^n, which is entire in s = k^2 and blind to its sign.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, ctx

from perturb.domains.disk.closed.hierarchy import Hierarchy, Problem, solve_moment, solve_rate
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_GUARD_DIGITS
from perturb.support.precision import to_ball
from perturb.support.progress import progress
from perturb.symbolic.quotients import Quotient
from perturb.symbolic.zeros import zero_ball


def _polynomial(polynomial: Any, values: list[Any]) -> Any:
    power = cache(lambda index, exponent: values[index] ** exponent)
    total = arb(0)
    for exponents, factor in polynomial.terms():
        term = arb(factor)
        for index, exponent in enumerate(exponents):
            if exponent:
                term *= power(index, int(exponent))
        total += term
    return total


class _Waves:
    """The waves of a hierarchy at given parameters, as balls at the current precision."""

    def __init__(self, hierarchy: Hierarchy, gamma: sp.Expr, omega: sp.Expr, z: Any = 0) -> None:
        self.values = [to_ball(gamma), z * z, to_ball(sp.I * omega)]
        self.s = {wave: _polynomial(s.top, self.values) for wave, s in hierarchy.s.items()}
        self.units = {wave: self.bessel(wave, hierarchy.unit(wave), 1) for wave in hierarchy.labels}
        self.values += [self.bessel(wave, abs(wave) + 1, 1) / self.units[wave] for wave in hierarchy.labels]

    def bessel(self, wave: int, n: int, r: Any) -> Any:
        """F_n(s, r)."""
        half = arb(r) / 2
        return half**n * (-self.s[wave] * half * half).hypgeom_0f1(n + 1, regularized=True)

    def coefficient(self, c: Quotient) -> Any:
        return _polynomial(c.top, self.values) / _polynomial(c.bottom, self.values)


def _float(ball: Any) -> float:
    """The midpoint, unless it is only rounding noise around zero."""
    return 0.0 if ball.contains(0) else float(ball)


def _settled(compute: Callable[[], list[Any]], digits: int = 40) -> tuple[np.ndarray, int]:
    """The balls of `compute` as complex floats, and the precision at which every one was narrow enough."""
    while digits <= MAX_GUARD_DIGITS:
        with working_digits(digits):
            balls = [acb(ball) for ball in compute()]
            if all(ball.rel_accuracy_bits() >= 55 or abs(ball) < arb((1, -1075)) for ball in balls):
                values = np.array([complex(_float(ball.real), _float(ball.imag)) for ball in balls])
                if not np.isfinite(values).all():
                    raise AccuracyError("a coefficient of the closed form is too large for a float")
                return values, digits
        digits *= 2
    raise AccuracyError(
        f"the closed form cancels to more than {MAX_GUARD_DIGITS} digits; no digit was reached"
    )


def _specialized(problem: Problem, gamma: sp.Expr, omega: sp.Expr) -> Problem:
    """Where a parameter is zero waves merge, and the same recursion gives the limit."""
    return replace(problem, diffusing=gamma != 0, chiral=omega != 0)


def rate_values(problem: Problem, n: int, gamma: sp.Expr, omega: sp.Expr) -> np.ndarray:
    """The coefficients of a rate, from order 0; complex if the swimmer is chiral."""
    hierarchy, rates, _ = solve_rate(_specialized(problem, gamma, omega))

    def compute() -> list[Any]:
        waves = _Waves(hierarchy, gamma, omega, zero_ball(problem.l, n))
        return [waves.coefficient(rate) for rate in rates]

    values, _ = _settled(compute)
    return values if problem.chiral else values.real.copy()


def moment_values(
    problem: Problem, gamma: sp.Expr, omega: sp.Expr, r: np.ndarray, psi: np.ndarray | None
) -> np.ndarray:
    """The coefficients of a moment as `[order, point]`; without `psi`, averaged over the heading."""
    hierarchy, orders = solve_moment(_specialized(problem, gamma, omega))
    # A moment is real, so harmonic -l is the conjugate of harmonic l.
    kept = [(q, l) for q, order in enumerate(orders) for l in order if l == 0 or (l > 0 and psi is not None)]

    @cache
    def prepared(precision: int) -> tuple[_Waves, list[dict[tuple[int, int], Any]]]:
        waves = _Waves(hierarchy, gamma, omega)
        radials = (orders[q][l].items() for q, l in kept)
        return waves, [{key: waves.coefficient(c) / waves.units[key[0]] for key, c in f} for f in radials]

    def harmonics(radius: float) -> list[Any]:
        waves, radials = prepared(ctx.prec)
        bessel = cache(lambda wave, n: waves.bessel(wave, n, radius))
        return [
            sum(c * arb(radius) ** p * bessel(wave, l + p) for (wave, p), c in radial.items())
            for (_, l), radial in zip(kept, radials, strict=True)
        ]

    radii, which = np.unique(r, return_inverse=True)
    table, digits = np.zeros((len(kept), radii.size), complex), 40
    for column in progress(range(radii.size - 1, -1, -1), "radii"):  # inwards, the cancellation worsens
        if radii[column] < 1:
            table[:, column], digits = _settled(partial(harmonics, float(radii[column])), digits)
    values = np.zeros((len(orders), r.size))
    for (q, l), row in zip(kept, table, strict=True):
        values[q] += (row[which] * (2 * np.exp(1j * psi) ** l if l and psi is not None else 1)).real
    return values
