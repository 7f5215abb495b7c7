"""Which products of basis functions a solution may hold, and the symmetries that sort them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product

import numpy as np
import scipy.linalg
import sympy as sp

from perturb.linalg.arithmetic import Floats
from perturb.operators.assembly import Products, pieces_by_factor
from perturb.operators.bases.axis import Axis, Flip
from perturb.operators.bases.fourier import Fourier, RealFourier
from perturb.operators.bases.infinite import Hermite, Laguerre
from perturb.operators.bases.jacobi import Jacobi
from perturb.operators.bases.polynomials import Polynomials
from perturb.operators.equation import HIGH, LOW
from perturb.operators.weak_form import End, Forms, WeakForm
from perturb.support.errors import InputError
from perturb.support.types import Array

Axes = tuple[Axis, ...]
Symmetry = tuple[Flip | None, ...]
"""A flip, or none, for each coordinate."""

_PROBE = 30  # the degree across an axis at which its exponents are examined
_EXPONENTS = 5  # of each unknown


def axes_of(weak: WeakForm) -> Axes:
    """The family of functions for each coordinate. An infinite one still has the scale 1."""
    return tuple(_axis(weak, k) for k in range(len(weak.equation.coordinates)))


def _axis(weak: WeakForm, k: int) -> Axis:
    equation, one = weak.equation, sp.S.One
    x, (low, high) = equation.places[k], equation.coordinates[k].ends
    if equation.coordinates[k].is_circle:
        # In (d/dx - i j)², it is exp(i j x) that an axis leaves alone.
        slopes = [term.coefficient for term in equation.terms() if term.orders == equation.orders(k, 1)]
        is_shifted = any(c.has(sp.I) and not c.has(x) for slope in slopes for c in sp.Add.make_args(slope))
        return Fourier(x) if is_shifted else RealFourier(x)
    powers = weak.weight_power((k, LOW)), weak.weight_power((k, HIGH))
    if low.is_finite and high.is_finite:
        vanishing = [weak.vanishing.get((k, side), set()) for side in (LOW, HIGH)]
        apart = vanishing[LOW] != vanishing[HIGH] or weak.is_pinned((k, LOW)) or weak.is_pinned((k, HIGH))
        return Jacobi(x, (low + high) / 2, (high - low) / 2, powers, apart)
    if low.is_finite or high.is_finite:
        return Laguerre(x, low, one, powers[LOW]) if low.is_finite else Laguerre(x, high, -one, powers[HIGH])
    return Hermite(x, sp.S.Zero, one)


def _meeting_conditions(weak: WeakForm, axes: Axes, degrees: Sequence[int]) -> Array:
    """Whether each product vanishes where its unknown must."""
    counts = [axis.count(degree) for axis, degree in zip(axes, degrees, strict=True)]
    is_kept = np.ones((len(weak.equation.rows), *counts), bool)
    for (k, side), unknowns in weak.vanishing.items():
        assert isinstance(axis := axes[k], Polynomials)
        for unknown in unknowns:
            np.moveaxis(is_kept[unknown], k, 0)[list(axis.ruled_out(side))] = False
    return is_kept


@lru_cache(maxsize=64)
def allowed(weak: WeakForm, axes: Axes, degrees: tuple[int, ...]) -> Array:
    """Whether a solution may hold each product, shaped (unknowns, *counts)."""
    is_kept = _meeting_conditions(weak, axes, degrees)
    for k, side in filter(weak.is_pinned, weak.singular):
        assert isinstance(axis := axes[k], Polynomials)
        across, pole, _ = _across(weak, axes, degrees, (k, side))
        is_free = np.zeros_like(across.is_kept)
        is_free[across.is_kept] = _is_null(pole)
        for index in axis.ruled_out(side):
            np.moveaxis(is_kept, k + 1, 0)[index] &= is_free
    return is_kept


def _is_null(matrix: Array) -> Array:
    return abs(matrix).max(axis=0) <= 1e-13 * abs(matrix).max()


def _across(weak: WeakForm, axes: Axes, degrees: Sequence[int], end: End) -> tuple[Products, Array, Array]:
    """At an axis: the functions across it, and on them the most singular parts of c and of -a."""
    others = [k for k in range(len(axes)) if k != end[0]]
    is_kept = np.asarray(_meeting_conditions(weak, axes, degrees).any(axis=end[0] + 1))
    across = Products(tuple(axes[k] for k in others), tuple(degrees[k] for k in others), is_kept)
    power = weak.singular[end].drift - weak.weight_power(end)

    def matrix(forms: Forms) -> Array:
        if any(coefficient.has(*weak.equation.parameters) for coefficient in forms.values()):
            # Only their ratio matters, and a factor that they share would cancel.
            forms = {pairing: weak.held(coefficient) for pairing, coefficient in forms.items()}
        pieces = pieces_by_factor(forms, [axis.symbol for axis in across.axes], ())
        return np.asarray(across.matrix(Floats, pieces[sp.S.One]).toarray())

    return across, matrix(weak.across(end, (0, 0), power - 2)), matrix(weak.across(end, (1, 1), power))


def require_whole_exponents(weak: WeakForm, axes: Axes) -> None:
    """At an axis, polynomials can hold only solutions whose powers are whole numbers above the least."""
    for end, found in weak.singular.items():
        if not found.is_axis:
            continue
        where = weak.equation.coordinates[end[0]].name(end[1])
        pole_forms = weak.across(end, (0, 0), found.drift - weak.weight_power(end) - 2)
        is_regular = found.drift >= 1 and not any(
            x.has(*weak.equation.parameters) for x in pole_forms.values()
        )
        if is_regular:
            _, pole, stiffness = _across(weak, axes, [_PROBE] * len(axes), end)
            # The eigenvalues of c0 are s (s + drift - 1).
            half = (float(found.drift) - 1) / 2
            exponents = np.sqrt(scipy.linalg.eigvals(pole, stiffness) + half**2) - half
            lowest = exponents[np.argsort(exponents.real)][: _EXPONENTS * len(weak.equation.rows)]
            zeros = np.count_nonzero(abs(lowest) < 0.5)
            is_whole = abs(lowest * (lowest + 2 * half) - _whole(lowest) * (_whole(lowest) + 2 * half)) < 1e-9
            is_regular = is_whole.all() and (not weak.is_pinned(end) or zeros == _is_null(pole).sum())
        if not is_regular:
            raise InputError(
                "operator",
                f"has solutions whose powers at {where} are not fixed whole numbers apart, or mix its "
                "unknowns. Separate the other coordinate, or use an angle in place of its cosine",
            )


def _whole(exponents: Array) -> Array:
    return np.maximum(np.rint(exponents.real), 0)


@lru_cache(maxsize=64)
def symmetries(weak: WeakForm, axes: Axes) -> list[Symmetry]:
    """The flips of the coordinates, alone or together, that leave every form as it is."""
    candidates = product(*([None, *axis.flips()] for axis in axes))
    return [flips for flips in candidates if any(flips) and _is_symmetry(weak, flips)]


def _is_symmetry(weak: WeakForm, flips: Symmetry) -> bool:
    images = {x: flip.image for x, flip in zip(weak.equation.places, flips, strict=True) if flip}
    reversed_axes = [k for k, flip in enumerate(flips) if flip and flip.reverses]
    for forms in (weak.forms, weak.mass):
        for pairing, coefficient in forms.items():
            sign = math.prod((-1) ** sum(pairing.orders[k]) for k in reversed_axes)
            if pairing.end is not None and pairing.end[0] in reversed_axes:
                pairing = pairing._replace(end=(pairing.end[0], 1 - pairing.end[1]))
            change = sign * coefficient.xreplace(images) - forms.get(pairing, 0)
            if change != 0 and not _vanishes(change):
                return False
    return True


def _vanishes(expression: sp.Expr) -> bool:
    """A symmetry that goes unseen costs only time, so one number may deny it. Only algebra affirms it."""
    generic = {x: sp.Float(0.3 + 0.17 * k) for k, x in enumerate(sorted(expression.free_symbols, key=str))}
    value = expression.xreplace(generic).evalf()
    if value.is_finite and abs(value) > 1e-6:
        return False
    return bool(sp.expand(sp.numer(sp.together(expression))) == 0)


def signs(symmetry: Symmetry, shape: Sequence[int]) -> Array:
    """The sign that a symmetry gives each product, for the counts of functions in ``shape``."""
    along = [
        flip.sign(np.arange(n)) if flip else np.ones(n, int) for flip, n in zip(symmetry, shape, strict=True)
    ]
    return reduce(np.multiply.outer, along)
