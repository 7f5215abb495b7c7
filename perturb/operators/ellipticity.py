"""Whether short waves are damped. If they are not, no eigenvalue is the lowest and no evolution exists."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from perturb.linalg.arithmetic import Floats
from perturb.operators.coefficients import values
from perturb.operators.ends import diffusing
from perturb.operators.features import grid_of
from perturb.operators.space import Axes
from perturb.operators.weak_form import WeakForm
from perturb.support.errors import InputError
from perturb.support.types import Array

_SAMPLES = 8


def require_elliptic(weak: WeakForm, axes: Axes, strictly: bool) -> None:
    """No second derivative may have a positive coefficient; for a spectrum, none an imaginary one either."""
    equation, grid = weak.equation, grid_of(axes, _SAMPLES)
    for k, x in enumerate(equation.places):
        for row in diffusing(equation, k):
            coefficient = weak.held(equation.coefficient(row, row, equation.orders(k, 2)))
            a = values(Floats, coefficient, grid)
            if (a.real > 0).any() or (strictly and ((a.real == 0) & (a != 0)).any()):
                raise InputError(
                    "operator",
                    f"has the coefficient {coefficient!s:.60} on its second derivative by {x}. Unless "
                    "its real part is negative, as in -f'', no eigenvalue is the lowest",
                )
    _require_tame_walls(weak, axes)
    if _steepest_growth(weak, axes) > 1e-12:
        raise InputError(
            "operator",
            "has mixed or coupling second derivatives that outweigh the others. Short waves then grow "
            "without bound, and no eigenvalue is the lowest",
        )


def _require_tame_walls(weak: WeakForm, axes: Axes) -> None:
    """If ``f_x = i c f_y`` at a wall, ``exp(i k y - c k x)`` has the eigenvalue ``(1 - c²) k²``."""
    equation, grid = weak.inner, grid_of(axes, _SAMPLES)
    for pairing, coefficient in weak.forms.items():
        if pairing.end is None or pairing.row != pairing.unknown or not any(map(any, pairing.orders)):
            continue
        coordinate, row = equation.coordinates[pairing.end[0]], pairing.row
        a, b = (equation.coefficient(row, row, equation.orders(k, 2)) * weak.density for k in (0, 1))
        there = {coordinate.symbol: coordinate.ends[pairing.end[1]]}
        slant, product = (values(Floats, weak.held(x.xreplace(there)), grid) for x in (coefficient, a * b))
        if (slant.imag**2 > abs(product)).any():
            raise InputError(
                "conditions",
                f"have so large a derivative along the wall {coordinate.name(pairing.end[1])} that short "
                "waves on it grow without bound, and no eigenvalue is the lowest",
            )


def _steepest_growth(weak: WeakForm, axes: Axes) -> float:
    """The greatest real part of an eigenvalue of the second derivatives' matrix, over its greatest entry."""
    equation, grid = weak.equation, grid_of(axes, _SAMPLES)
    seconds = [(k, x) for k, row in enumerate(equation.rows) for x in row if sum(x.orders) == 2]
    if all(term.unknown == k and 2 in term.orders for k, term in seconds):
        return 0.0
    count, shape = len(equation.rows), (_SAMPLES,) * len(axes)
    matrices: dict[tuple[int, ...], Array] = defaultdict(lambda: np.zeros((*shape, count, count), complex))
    for k, term in seconds:
        matrices[term.orders][..., k, term.unknown] = values(Floats, weak.held(term.coefficient), grid)
    along = [matrices[equation.orders(k, 2)] for k in range(len(axes))]
    if len(axes) == 2:
        # A mixed derivative counts most on the two diagonals, in lengths that make the pure ones equal.
        first, last = (abs(x).max(axis=(-2, -1), keepdims=True) for x in along)
        first, last = (np.where(x > 0, x, 1e-8 * (first + last) + 1e-100) for x in (first, last))
        mixed = matrices[1, 1] / np.sqrt(first * last)
        along += [along[0] / first + along[1] / last + sign * mixed for sign in (1, -1)]
    return max(np.linalg.eigvals(x).real.max() / max(abs(x).max(), 1e-300) for x in along)
