"""The least resolution that sees all of an operator.

Two resolutions that both lack a mode agree without it. So the first must reach whatever could hide one: a
fine feature, a narrow or distant well, a shifted wavenumber, or a state that clings to a wall.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from perturb.linalg.arithmetic import Floats
from perturb.operators.bases.axis import Axis
from perturb.operators.bases.fourier import Fourier
from perturb.operators.bases.infinite import Laguerre
from perturb.operators.bases.jacobi import Jacobi
from perturb.operators.coefficients import values
from perturb.operators.ends import diffusing
from perturb.operators.equation import HIGH, LOW
from perturb.operators.features import Poles, degrees_of, grid_of, require_periodic
from perturb.operators.space import Axes
from perturb.operators.weak_form import Pairing, WeakForm
from perturb.operators.wells import landscape, levels_of
from perturb.support.types import RealArray

_SAMPLES = 8
_AROUND = np.linspace(-2.5, 2.5, 6)  # widths of a well


def _plain_degree(axis: Axis) -> int:
    """With which to begin if nothing is known."""
    return 5 if isinstance(axis, Fourier) else 11 if isinstance(axis, Jacobi) else 18


def _length(axis: Axis) -> float:
    """Over which the coordinate changes by one unit of its angle."""
    return abs(float(getattr(axis, "scale", 1)))


def poles_of(weak: WeakForm, axes: Axes) -> Poles:
    def angle(axis: Axis, side: int) -> float:
        return axis.angles()[LOW if isinstance(axis, Laguerre) else side]

    return [[angle(axis, side) for own, side in weak.singular if own == k] for k, axis in enumerate(axes)]


def feature_degrees(weak: WeakForm, axes: Axes, functions: Iterable[sp.Expr], name: str) -> RealArray:
    """The degree along each axis that resolves all of these functions."""
    degrees = np.zeros(len(axes))
    for function in set(functions):
        require_periodic(function, axes, name)
        degrees = np.maximum(degrees, degrees_of(function, axes, poles_of(weak, axes), name))
    return degrees


@dataclass(frozen=True)
class Resolution:
    """For each axis: the least degree, and the least step, which is the reach of the couplings.

    A mode of the eigenvalue ``bottom + stiffness k²`` has about the wavenumber k in the axis's angle.
    """

    least: RealArray
    steps: RealArray
    stiffness: RealArray
    bottom: float

    def for_rate(self, axes: Axes, rate: complex) -> RealArray:
        height = max(rate.real - self.bottom, 0) + abs(rate.imag)
        wavenumbers = 1.2 * np.sqrt(height / self.stiffness)
        return self.least + [axis.degree_for(k) for axis, k in zip(axes, wavenumbers, strict=True)]


@lru_cache(maxsize=64)
def resolution_of(weak: WeakForm, axes: Axes, functions: frozenset[sp.Expr]) -> Resolution:
    """``functions`` are those that the matrices integrate."""
    equation, grid = weak.inner, grid_of(axes, _SAMPLES)

    def sampled(row: int, unknown: int, k: int = 0, orders: tuple[int, int] = (0, 0)) -> RealArray:
        """A coefficient of the weak form, in which the poles of a singular end have cancelled."""
        pairing = Pairing(row, unknown, tuple(orders if n == k else (0, 0) for n in range(len(axes))))
        return values(Floats, weak.held(weak.forms.get(pairing, sp.S.Zero) / weak.density), grid)

    steps = feature_degrees(weak, axes, functions, "operator")
    least, stiffness = np.array([_plain_degree(axis) for axis in axes]) + steps, np.full(len(axes), np.inf)
    unknowns = range(len(equation.rows))
    potentials = np.array([[sampled(i, j) for j in unknowns] for i in unknowns])
    for k, axis in enumerate(axes):
        shifted = _shift(weak, axes, k) * _length(axis)
        wavenumber = max(_clinging(weak, axes, k), shifted)
        for row in diffusing(equation, k):
            a, b = sampled(row, row, k, (1, 1)), sampled(row, row, k, (0, 1))
            if not (typical := np.median(abs(a))):
                continue
            stiffness[k] = min(stiffness[k], typical / _length(axis) ** 2)
            if equation.coordinates[k].is_bounded:  # an infinite one has its wells
                drift = b / (2 * np.where(a == 0, typical, a))
                # A well of depth D and width h holds states of the width (a h² / D)^(1/4).
                heights = np.concatenate([potentials[row], [potentials[row, row] + a * drift**2]])
                depth = abs(heights - np.median(heights.real, axis=k + 1, keepdims=True)).max() / stiffness[k]
                wavenumber = max(wavenumber, shifted + 1.5 * np.sqrt(max(steps[k], 1)) * depth**0.25)
        least[k] += axis.degree_for(wavenumber)
    bottom = min(float(potentials[k, k].real.min()) for k in unknowns)
    return Resolution(least, steps, stiffness, bottom)


def _shift(weak: WeakForm, axes: Axes, k: int) -> float:
    """The wavenumber ``Im(b / 2a)`` that first derivatives favour. In a system, b / a is a matrix."""
    equation, rows = weak.inner, diffusing(weak.inner, k)
    drifts = [
        weak.held(equation.coefficient(i, j, equation.orders(k, 1)))
        / weak.held(2 * equation.coefficient(i, i, equation.orders(k, 2)))
        for i in rows
        for j in rows
    ]
    if not any(drifts) or any(x.has(sp.nan, sp.zoo) for x in drifts):
        return 0.0

    def largest(grid: dict[sp.Symbol, RealArray]) -> float:
        return float(abs(levels_of(drifts, grid).imag).max())

    grid = grid_of(axes, _SAMPLES)
    if not largest(grid):
        return 0.0
    # In a rotating trap it grows without end, but matters only where the states lie.
    for n, coordinate in enumerate(equation.coordinates):
        if not coordinate.is_bounded and (found := landscape(weak, n)).is_confining:
            x = np.concatenate([well.place + well.width * _AROUND for well in found.wells])
            x = x[(float(coordinate.ends[LOW]) < x) & (x < float(coordinate.ends[HIGH]))]
            grid[coordinate.symbol] = x.reshape([-1 if m == n else 1 for m in range(len(axes))])
    return largest(grid)


def _clinging(weak: WeakForm, axes: Axes, k: int) -> float:
    """The wavenumber of a state ``exp(-kappa d)``, which a condition holds at a wall unless it absorbs."""
    grid, kappa = grid_of(axes, _SAMPLES), 0.0
    for pairing, coefficient in weak.forms.items():
        if pairing.end is not None and pairing.end[0] == k:
            coordinate = weak.equation.coordinates[k]
            a = weak.inner.coefficient(pairing.row, pairing.row, weak.equation.orders(k, 2)) * weak.density
            ratio = coefficient / a.xreplace({coordinate.symbol: coordinate.ends[pairing.end[1]]})
            slopes = values(Floats, weak.held(ratio), grid)
            may_cling = (slopes.real > 0) | (pairing.row != pairing.unknown)
            kappa = max(kappa, abs(slopes[may_cling & np.isfinite(slopes)]).max(initial=0))
    return 3 * np.sqrt(kappa * _length(axes[k]))
