"""Where along an infinite coordinate a solution can lie: the wells of the potential."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from perturb.linalg.arithmetic import Floats
from perturb.operators.bases.axis import Axis
from perturb.operators.coefficients import values
from perturb.operators.ends import diffusing
from perturb.operators.equation import Coordinate
from perturb.operators.features import sample_places
from perturb.operators.space import axes_of
from perturb.operators.weak_form import WeakForm
from perturb.support.types import Array, RealArray

_DISTANCES = np.geomspace(1e-20, 1e20, 481)  # from the origin or the finite end
_BESIDE = np.geomspace(1e-7, 0.5, 50)  # the relative distances from any other landmark
_OBLIQUE = np.geomspace(1, 1e12, 49)  # the coordinates of far places in a plane
_FLAT = 1e-12  # a smaller relative change is rounding
_HUGE = 1e250


@dataclass(frozen=True)
class Well:
    """A place that the basis must reach, the width that it must resolve there, and the real potential."""

    place: float
    width: float
    bottom: float = -np.inf


@dataclass(frozen=True)
class Landscape:
    """The ``wells`` of a potential, and the lesser of its limits at infinity, where a continuum begins.

    If it ``falls`` towards that limit, a basis that stops short would take a resonance for a bound state.
    """

    wells: tuple[Well, ...]
    limit: float
    falls: bool
    has_limit: bool  # else the potential still swings, and ``limit`` is only a value that it takes

    @property
    def is_confining(self) -> bool:
        return bool(self.wells) and self.limit == np.inf


def places_along(coordinate: Coordinate, functions: Iterable[sp.Expr]) -> RealArray:
    """Rising values of an infinite coordinate, at all scales, and dense near the functions' landmarks."""
    low, high = map(float, coordinate.ends)
    origin = low if np.isfinite(low) else high if np.isfinite(high) else 0.0
    places = [origin + _DISTANCES, origin - _DISTANCES, np.array([origin])]
    for mark in {x for function in functions for x in _landmarks(function, coordinate.symbol)}:
        places.append(mark + abs(mark - origin) * np.concatenate([_BESIDE, -_BESIDE, [0]]))
    found = np.unique(np.concatenate(places))
    return found[(low < found) & (found < high)]


def _landmarks(node: sp.Expr, x: sp.Symbol) -> list[float]:
    """The zeros and the turning points of each polynomial in an expression, such as 50 in exp(-(x - 50)²)."""
    if not node.has(x):
        return []
    if not node.is_polynomial(x):
        powers = sp.Add(*(term for term in sp.Add.make_args(node) if node.is_Add and term.is_polynomial(x)))
        return [mark for part in (*node.args, powers) for mark in _landmarks(part, x)]
    held = dict.fromkeys(node.free_symbols - {x}, sp.Rational(3, 7))
    coefficients = np.array(sp.Poly(node.xreplace(held), x).all_coeffs(), complex)
    roots = np.concatenate([np.roots(coefficients), np.roots(np.polyder(coefficients))])
    return [float(f"{root.real:.12g}") for root in roots if abs(root.real) > 1e-9 * abs(root)]


def _far(coordinate: Coordinate, x: RealArray) -> list[int]:
    """The indices of the places that stand for infinity."""
    return [index for index, end in zip((0, len(x) - 1), coordinate.ends, strict=True) if end.is_infinite]


def minima(heights: RealArray) -> list[int]:
    """The middle of each lowest stretch, at the ends too. Changes within the rounding do not count."""
    steps = np.diff(heights)
    moves = np.flatnonzero(abs(steps) > _FLAT * np.maximum(abs(heights[1:]), abs(heights[:-1])))
    is_rising = np.concatenate([[False], steps[moves] > 0, [True]])
    starts, stops = np.concatenate([[0], moves + 1]), np.concatenate([moves, [len(steps)]])
    turns = np.flatnonzero(~is_rising[:-1] & is_rising[1:])
    return [
        0 if starts[k] == 0 else stops[k] if stops[k] == len(steps) else (starts[k] + stops[k]) // 2
        for k in turns
    ]


def across(axes: Sequence[Axis], k: int, x: RealArray) -> dict[sp.Symbol, RealArray]:
    """A grid, shaped (len(x), samples), with these places along one coordinate."""
    others = {axis.symbol: sample_places(axis, 6) for n, axis in enumerate(axes) if n != k}
    return {axes[k].symbol: x[:, None], **others}


def finite(samples: Array) -> Array:
    """What overflows is huge."""
    parts = (np.clip(np.nan_to_num(part, nan=_HUGE), -_HUGE, _HUGE) for part in (samples.real, samples.imag))
    return next(parts) + 1j * next(parts)


def _potentials(weak: WeakForm) -> list[sp.Expr]:
    """The matrix of the terms without a derivative, row by row, at the wavenumber that makes it lowest.

    On a wave, ``a f'' + i b f'`` is ``-a k² - b k``, which goes down to ``b² / 4a``.
    """
    equation, unknowns = weak.inner, range(len(weak.inner.rows))
    entries = {
        (i, j): weak.held(equation.coefficient(i, j, equation.orders(0, 0)))
        for i in unknowns
        for j in unknowns
    }
    for k in range(len(equation.coordinates)):
        for row in diffusing(equation, k):
            a, b = (weak.held(equation.coefficient(row, row, equation.orders(k, n))) for n in (2, 1))
            if a != 0 and b.has(sp.I):
                imaginary = sp.expand((b - b.xreplace({sp.I: -sp.I})) / (2 * sp.I))
                entries[row, row] = sp.expand(entries[row, row] + imaginary**2 / (4 * a), power_exp=False)
    return list(entries.values())


def levels_of(entries: Sequence[sp.Expr], grid: dict[sp.Symbol, RealArray]) -> Array:
    """The eigenvalues of a matrix that is given row by row, along the last axis."""
    count = math.isqrt(len(entries))
    matrices = np.stack([finite(sampled(entry, grid)) for entry in entries], axis=-1)
    return np.linalg.eigvals(matrices.reshape(*matrices.shape[:-1], count, count)) if count > 1 else matrices


def falls_obliquely(weak: WeakForm) -> bool:
    """Whether the potential has no floor far out in a plane, as with x² y. A `landscape` keeps to an axis."""
    along = []
    for coordinate in weak.equation.coordinates:
        low, high = map(float, coordinate.ends)
        x = np.concatenate([-_OBLIQUE, _OBLIQUE])
        along.append(x[(low < x) & (x < high)])
    x, y = np.meshgrid(*along)
    is_far = np.maximum(abs(x), abs(y)) == _OBLIQUE[-1]
    levels = levels_of(
        _potentials(weak), dict(zip(weak.equation.places, (x[is_far], y[is_far]), strict=True))
    )
    return bool(levels.real.min() < -1e15)


@lru_cache(maxsize=64)
def landscape(weak: WeakForm, k: int, axes: tuple[Axis, ...] | None = None) -> Landscape:
    """At each place the potential is the lowest over the unknowns and the other coordinate."""
    equation, coordinate = weak.inner, weak.equation.coordinates[k]
    entries = _potentials(weak)
    x = places_along(coordinate, entries)
    grid = across(axes or axes_of(weak), k, x)
    for other in equation.coordinates:
        if other != coordinate and not other.is_bounded:  # a well may lie far from both axes
            marks = {mark for entry in entries for mark in _landmarks(entry, other.symbol)}
            inside = [mark for mark in marks if other.ends[0] < mark < other.ends[1]]
            grid[other.symbol] = np.union1d(grid[other.symbol], inside)
    levels = levels_of(entries, grid).reshape(len(x), -1)
    # An imaginary potential confines as well.
    heights = levels.real + abs(levels.imag)
    potential = np.take_along_axis(levels, heights.argmin(axis=1)[:, None], axis=1)[:, 0]
    second = [
        weak.held(equation.coefficient(row, row, equation.orders(k, 2))) for row in diffusing(equation, k)
    ]
    stiffness = abs(finite(sampled(second[0] if second else sp.S.One, grid))).min(axis=1)

    far = _far(coordinate, x)
    lowest = minima(heights.min(axis=1))
    wells = []
    for index in (index for index in lowest if index not in far):
        # A state is as wide as the distance at which its kinetic energy meets the potential's rise.
        distances = abs(x - x[index])
        rise = np.minimum(
            abs(potential - potential[index]), abs(potential) if index in (0, len(x) - 1) else np.inf
        )
        is_held = (rise * distances**2 >= stiffness) & (distances > 0)
        width = (
            distances[is_held].min()
            if is_held.any()
            else distances[(rise * distances**2 / stiffness).argmax()]
        )
        wells.append(Well(float(x[index]), float(width) or 1.0, float(potential[index].real)))
    is_open = [index for index in far if potential[index].real < -1e15 or abs(potential[index]) < 1e15]
    limit = min((float(levels[index].real.min()) for index in is_open), default=np.inf)
    falls = bool(set(far) & set(lowest)) and bool(np.ptp(heights.min(axis=1)))
    inner = [1 if index == 0 else index - 1 for index in is_open]
    has_limit = np.allclose(potential[is_open], potential[inner], rtol=1e-6, atol=1e-15)
    return Landscape(tuple(wells), limit, falls, has_limit)


def sampled(expression: sp.Expr, grid: dict[sp.Symbol, RealArray]) -> Array:
    """Only along the coordinates that it holds, which is faster."""
    held = {symbol: x for symbol, x in grid.items() if expression.has(symbol)}
    shape = np.broadcast_shapes(*(x.shape for x in grid.values()))
    return np.broadcast_to(values(Floats, expression, held), shape)


def peaks(coordinate: Coordinate, function: sp.Expr, axes: Sequence[Axis], k: int) -> list[Well]:
    """Where a function, such as an initial state, is largest."""
    x = places_along(coordinate, [function])
    sizes = abs(finite(sampled(function, across(axes, k, x)))).max(axis=1)
    far = _far(coordinate, x)
    tops = [index for index in minima(-sizes) if index not in far]
    found = []
    for index in (index for index in tops if sizes[index] > 1e-17 * sizes[tops].max()):
        has_fallen = sizes < sizes[index] / 2
        if has_fallen.any():
            found.append(Well(float(x[index]), float(abs(x - x[index])[has_fallen].min())))
    return found


def decays(coordinate: Coordinate, function: sp.Expr, axes: Sequence[Axis], k: int) -> bool:
    x = places_along(coordinate, [])
    sizes = abs(finite(sampled(function, across(axes, k, x)))).max(axis=1)
    return bool(sizes[_far(coordinate, x)].max() <= 1e-200 * sizes.max() < _HUGE * 1e-200)
