"""The eigenvalues of a user's matrices, which may be defective, degenerate or stiff, or have any mass."""

from __future__ import annotations

import warnings
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import sympy

from perturb.linalg.cluster import clusters, refine_cluster, rough_subspace
from perturb.linalg.eigensystem import EPS, Eigensystem, spectral_order
from perturb.linalg.exact import ExactPencil
from perturb.linalg.rounding import DOUBT, SHAKE, warn_of_rounding
from perturb.solvers.spectrum.enclosed import enclosed_eigenvalues, has_real_fractions
from perturb.solvers.spectrum.family import matching
from perturb.solvers.spectrum.refined import LEAST_DIGITS, in_order
from perturb.solvers.spectrum.views import ROUNDED_INFINITY, MatrixFamily
from perturb.support import margins
from perturb.support.errors import AccuracyError, AccuracyWarning, InputError
from perturb.support.isolation import outside
from perturb.support.limits import MAX_CLUSTER, MAX_ENCLOSED_RATIONAL_ROWS, MAX_ENCLOSED_ROWS
from perturb.support.precision import Precise
from perturb.support.progress import progress, waiting
from perturb.support.types import ComplexArray, RealArray

_SMALL = 12  # rows up to which the characteristic polynomial is as quick as float64
_NOISE = 1000 * EPS  # so far above the rounding that one random sample of its effect covers that
_SUM_NOISE = 30 * EPS  # of the terms of a sum
_FLOAT_DIGITS = 17


def sampled(family: MatrixFamily, p: float) -> tuple[ComplexArray, RealArray]:
    """The eigenvalues in float64, and their errors from how far a little noise moves them."""
    family = family.balanced(p)
    values = family.eigenvalues(p)
    # Terms that cancel leave their own rounding in the sum, which may be far more than its size suggests.
    gross = {view: view.gross_norm(p) for view in family.views}
    cancellation = max(size / (view.norm(p) or size or 1) for view, size in gross.items())
    moved = family.eigenvalues(p, max(_NOISE, _SUM_NOISE * cancellation))
    least = margins.BRANCH_ROUNDING * EPS * family.scales(p, values)
    least = np.maximum(least, [_SUM_NOISE * gross[family.view_of(z)] for z in values])
    return values, abs(moved[matching(values, moved)] - values) + least


def eigenvalues_in_floats(
    entries: ExactPencil, p: sympy.Rational, count: int | None, tol: float
) -> tuple[ComplexArray, RealArray]:
    """Those of lowest real part and their errors. Where float64 misses the tolerance, digits are used."""
    if not _can_enclose(entries):
        return _large_in_floats(entries, p, count, tol)
    if entries.size > _SMALL:
        with suppress(AccuracyError):
            family, values, error = _rough(entries, float(p))
            wanted = _contenders(values, error, _checked(count, len(values)))
            if np.all((error <= tol * abs(values))[wanted]) and not family.has_rounded_infinity:
                return values[:count], error[:count]
    precise, radii = eigenvalues_to_digits(entries, p, count, _FLOAT_DIGITS)
    if any(z and not np.finfo(float).tiny < abs(z) < np.finfo(float).max for z in precise):
        raise AccuracyError("an eigenvalue is past the range of float64; ask for digits")
    values = np.array(precise, dtype=complex)
    return values, EPS * abs(values) + radii


def eigenvalues_to_digits(
    entries: ExactPencil, p: sympy.Rational, count: int | None, digits: int
) -> tuple[list[Precise], RealArray]:
    """Those of lowest real part, each as often as it occurs, and bounds on the parts that are given as 0."""
    digits = max(digits, LEAST_DIGITS)
    if _can_enclose(entries):
        with waiting("eigenvalues"):
            found = _without_rounded_infinity(entries, float(p), enclosed_eigenvalues(entries, p, digits))
        count = _checked(count, len(found))
    else:
        family, values, error = _rough_of_large(entries, float(p))
        wanted = _contenders(values, error, count := _checked(count, len(values)))
        found = list(_refined(family, p, (values, error), wanted, digits).values())
    lowest = in_order(found, digits)[:count]
    return [value for value, _ in lowest], np.array([radius for _, radius in lowest])


def _can_enclose(entries: ExactPencil) -> bool:
    return entries.size <= (MAX_ENCLOSED_RATIONAL_ROWS if has_real_fractions(entries) else MAX_ENCLOSED_ROWS)


def _large_in_floats(
    entries: ExactPencil, p: sympy.Rational, count: int | None, tol: float
) -> tuple[ComplexArray, RealArray]:
    """Only those that miss the tolerance are refined."""
    family, values, error = _rough_of_large(entries, float(p))
    is_poor = _contenders(values, error, _checked(count, len(values))) & (error > tol * abs(values))
    try:
        refined = _refined(family, p, (values, error), is_poor, _FLOAT_DIGITS)
    except AccuracyError as failure:
        message = f"some eigenvalues miss the tolerance {tol:g}, as their `error` shows: {failure}"
        warnings.warn(message, AccuracyWarning, stacklevel=outside())
        return values[:count], error[:count]
    for k, (value, radius) in refined.items():
        values[k], error[k] = complex(value), EPS * abs(complex(value)) + radius
    lowest = spectral_order(values, error)[:count]
    return values[lowest], error[lowest]


def _checked(count: int | None, finite: int) -> int:
    if not finite:
        raise InputError("mass", "leaves no finite eigenvalue at this p")
    if count is not None and count > finite:
        raise InputError("count", f"is {count}, but the mass leaves only {finite} finite at this p")
    return finite if count is None else count


def _without_rounded_infinity(
    entries: ExactPencil, p: float, found: list[tuple[Precise, float]]
) -> list[tuple[Precise, float]]:
    """A singular mass that was rounded has huge eigenvalues in place of infinite ones."""
    if entries.mass is None or not entries.rounding or not found:
        return found
    if np.linalg.cond(entries.mass.floats.toarray()) * DOUBT * SHAKE * entries.rounding < 1:
        return found
    family = MatrixFamily.of(entries, p, 1.0)
    if not family.has_rounded_infinity:
        return found
    warn_of_rounding(ROUNDED_INFINITY)
    return sorted(found, key=lambda pair: abs(pair[0]))[: family.count]


def _rough(entries: ExactPencil, p: float) -> tuple[MatrixFamily, ComplexArray, RealArray]:
    """All finite eigenvalues in float64 and in order, with their errors."""
    family = MatrixFamily.of(entries, p, 1.0).balanced(p)
    if entries.mass is None and len(family.views) == 1:
        # The condition numbers give sharper errors than a sample does, unless eigenvectors coincide.
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            (view,) = family.views
            system = Eigensystem.of(view.matrix(p), [])
            if system.condition.max() < 1 / np.sqrt(_NOISE):
                rounding = _SUM_NOISE * np.sqrt(entries.size) * view.gross_norm(p)
                error = system.error + system.condition * rounding
                order = spectral_order(system.eigenvalues, error)
                return family, system.eigenvalues[order], error[order]
    try:
        values, error = sampled(family, p)
    except np.linalg.LinAlgError as failure:
        raise AccuracyError(f"float64 cannot find the eigenvalues: {failure}") from None
    order = spectral_order(values, np.minimum(error, _NOISE * abs(values)))
    return family, values[order], error[order]


def _contenders(values: ComplexArray, error: RealArray, count: int) -> np.ndarray:
    """Which eigenvalues may be among the first ``count``."""
    return np.asarray(values.real - error <= (values.real + error)[:count].max())


def _rough_of_large(entries: ExactPencil, p: float) -> tuple[MatrixFamily, ComplexArray, RealArray]:
    family, values, error = _rough(entries, p)
    if family.has_rounded_infinity:
        warn_of_rounding(ROUNDED_INFINITY)
    return family, values, error


def _refined(
    family: MatrixFamily,
    p: sympy.Rational,
    rough: tuple[ComplexArray, RealArray],
    wanted: np.ndarray,
    digits: int,
) -> dict[int, tuple[Precise, float]]:
    """By their places among the rough ones. Each cluster that holds a wanted one is refined as a whole."""
    values, error = rough
    reach: Any = error[:, None] + error  # for each pair, within which they may be equal
    groups = [np.isin(values, group) for group in clusters(values, reach)]
    places = [np.flatnonzero(group) for group in groups if wanted[group].any()]
    if (largest := max(map(len, places), default=0)) > MAX_CLUSTER:
        raise AccuracyError(
            f"{largest} eigenvalues lie too close for float64, past the limit of {MAX_CLUSTER} in a matrix "
            "of this size"
        )
    pencil_of = cache(lambda view: view.near(float(p))[1])
    found = {}
    for place in progress(places, "eigenvalues"):
        group, doubt = values[place], error[place].max()
        pencil = pencil_of(family.view_of(group.mean()))
        lost = AccuracyError(f"float64 cannot tell which eigenvalues lie near {group.mean():.6g}")
        try:
            _, precise = refine_cluster(pencil, p, rough_subspace(pencil, p, group), digits)
        except (np.linalg.LinAlgError, ValueError):
            raise lost from None
        floats = np.array(precise, dtype=complex)
        order = matching(group, floats)
        if abs(floats[order] - group).max() > DOUBT * doubt:
            raise lost
        for k, own in zip(place.tolist(), order, strict=True):
            found[k] = precise[own], 0.0 if precise[own] else doubt * 10.0 ** -min(digits, 250)
    return found
