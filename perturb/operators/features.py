"""How fine a coefficient's features are. Sampling could miss a narrow one; ball arithmetic cannot.

A function that stays moderate within a distance h of the real axis holds no wavenumber much above 1 / h.
So the range is halved until the function is moderate on a complex box around each part.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import sympy as sp
from flint import acb, arb

from perturb.linalg.arithmetic import Floats
from perturb.operators.bases.axis import Axis
from perturb.operators.bases.fourier import Fourier
from perturb.operators.coefficients import enclosures, values
from perturb.support.errors import InputError
from perturb.support.types import RealArray

Poles = Sequence[Sequence[float]]
"""For each axis, the angles of its singular ends, where a coefficient may have a pole."""

_MODERATE = 20  # times the largest value on the real axis
_WAVES = 3.5  # over h: the wavenumber of a harmonic that grows so much within h
_MOST_HALVINGS = 11
_MOST_BOXES = 5000
_POLE_HALVINGS = 4
_TINY = 1e-300


def sample_places(axis: Axis, count: int) -> RealArray:
    """Values of the coordinate that are spread over its range, and keep away from the ends."""
    low, high = axis.angles()
    shares = (np.arange(count) + 0.7183) / (count + 0.5)
    return np.array([float(axis.at_angle(acb(low + share * (high - low))).real) for share in shares])


def grid_of(axes: Sequence[Axis], count: int) -> dict[sp.Symbol, RealArray]:
    """`sample_places` of each axis, shaped to broadcast."""
    places = np.meshgrid(*(sample_places(axis, count) for axis in axes), indexing="ij", sparse=True)
    return {axis.symbol: x for axis, x in zip(axes, places, strict=True)}


def require_periodic(function: sp.Expr, axes: Sequence[Axis], name: str) -> None:
    for axis in axes:
        if isinstance(axis, Fourier) and function.has(axis.symbol):
            turned = function.xreplace({axis.symbol: axis.symbol + 2 * sp.pi})
            if turned != function:
                grid = grid_of(axes, 5)
                change, own = (abs(values(Floats, x, grid)).max() for x in (turned - function, function))
                if not change <= 1e-20 * own:
                    raise InputError(
                        name, f"holds {function!s:.60}, which lacks the period 2π in {axis.symbol}"
                    )


def degrees_of(function: sp.Expr, axes: Sequence[Axis], poles: Poles, name: str) -> RealArray:
    """The degree along each axis that resolves the function. It is refused if it is not analytic."""
    degrees = np.zeros(len(axes))
    for part in _parts(function, axes):
        held = [k for k, axis in enumerate(axes) if part.has(axis.symbol)]
        if len(held) == 1 and (bandwidth := axes[held[0]].bandwidth(part)) is not None:
            degrees[held] = np.maximum(degrees[held], bandwidth)
            continue
        share = _finest_share(part, [axes[k] for k in held], [poles[k] for k in held], name)
        for k in held:
            low, high = axes[k].angles()
            degrees[k] = max(degrees[k], axes[k].degree_for(_WAVES / (share * (high - low))))
    return degrees


def _parts(node: sp.Expr, axes: Sequence[Axis]) -> Iterator[sp.Expr]:
    """Each function, root and denominator by itself, so that a faint one is not lost in a sum."""
    held = [axis for axis in axes if node.has(axis.symbol)]
    if len(held) == 1 and held[0].bandwidth(node) is not None:
        yield node
    elif held:
        if not (node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0)):
            yield node
        for part in node.args:
            if not node.is_Function or not part.is_polynomial():
                yield from _parts(part, axes)


def _bounds(function: sp.Expr, axes: Sequence[Axis], centres: RealArray, radii: RealArray) -> RealArray:
    """The logarithm of a bound on the function, in the box of angles around each centre."""
    boxes = {
        axis.symbol: np.array([axis.at_angle(acb(arb(c, r), arb(0, r))) for c in along], dtype=object)
        for axis, along, r in zip(axes, centres.T, radii, strict=True)
    }
    bounds = [z.abs_upper() + _TINY if z.is_finite() else arb("inf") for z in enclosures(function, boxes)]
    return np.array([float(bound.log().mid()) if bound.is_finite() else np.inf for bound in bounds])


def _finest_share(function: sp.Expr, axes: Sequence[Axis], ends: Poles, name: str) -> float:
    """The least h, as a share of the ranges of the angles."""
    ranges = np.array([axis.angles() for axis in axes])
    lengths, centres = ranges[:, 1] - ranges[:, 0], ranges.mean(axis=1)[None]
    generic = centres + 0.1234 * lengths
    poles = [
        (k, end)
        for k, angles in enumerate(ends)
        for end in angles
        if _bounds(function, axes, np.where(np.arange(len(axes)) == k, end, generic), 1e-6 * lengths)[0]
        == np.inf
    ]
    largest = np.nan_to_num(abs(values(Floats, function, grid_of(axes, 9))), nan=0, posinf=0).max()
    level, share = np.log(largest + _TINY), 0.5
    for halvings in range(_MOST_HALVINGS):
        on_axis = _bounds(function, axes, centres, 0 * lengths)
        level = max(level, on_axis[np.isfinite(on_axis)].max(initial=-np.inf))
        is_open = _bounds(function, axes, centres, share * lengths) > level + np.log(_MODERATE)
        for k, end in poles if halvings >= _POLE_HALVINGS else ():  # what is left there is the end's own pole
            is_open &= abs(centres[:, k] - end) > 4 * share * lengths[k]
        if not is_open.any():
            return 0.5 if poles and halvings <= _POLE_HALVINGS else share
        share, worst = share / 2, centres[is_open][0]
        steps = np.array(list(product((-1, 1), repeat=len(axes)))) * share * lengths
        centres = (centres[is_open][:, None] + steps).reshape(-1, len(axes))
        if len(centres) > _MOST_BOXES:
            break
    places = (f"{x.symbol} = {float(x.at_angle(acb(c)).real):.3g}" for x, c in zip(axes, worst, strict=True))
    raise InputError(
        name, f"holds {function!s:.60}, which is not analytic, or is too sharp, near {', '.join(places)}"
    )
