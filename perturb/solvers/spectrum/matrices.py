"""The eigenvalues of a user's matrices, which may be defective, degenerate or stiff, or have any mass."""

from __future__ import annotations

import warnings
from contextlib import suppress

import numpy as np
import sympy

from perturb.linalg.cluster import clusters, refine_cluster, rough_subspace
from perturb.linalg.eigensystem import EPS, Eigensystem, spectral_order
from perturb.linalg.exact import ExactPencil
from perturb.linalg.rounding import DOUBT, SHAKE, warn_of_rounding
from perturb.solvers.exceptional.views import ROUNDED_INFINITY, MatrixFamily
from perturb.solvers.spectrum.enclosed import enclosed_eigenvalues, has_real_fractions
from perturb.solvers.spectrum.family import matching
from perturb.solvers.spectrum.refined import LEAST_DIGITS, in_order
from perturb.support import margins
from perturb.support.errors import AccuracyError, AccuracyWarning, InputError
from perturb.support.isolation import outside
from perturb.support.limits import MAX_CLUSTER, MAX_ENCLOSED_RATIONAL_ROWS, MAX_ENCLOSED_ROWS
from perturb.support.precision import Precise
from perturb.support.progress import progress, waiting
from perturb.support.types import ComplexArray, RealArray

_SMALL = 12  # rows up to which the characteristic polynomial is as quick as float64
_NOISE = 1000 * EPS  # so far above the rounding that one random sample of its effect covers that
_FLOAT_DIGITS = 17


def sampled(family: MatrixFamily, p: float) -> tuple[ComplexArray, RealArray]:
    """The eigenvalues in float64, and their errors from how far a little noise moves them."""
    family = family.balanced(p)
    values, moved = family.eigenvalues(p), family.eigenvalues(p, _NOISE)
    least = margins.BRANCH_ROUNDING * EPS * family.scales(p, values)
    return values, abs(moved[matching(values, moved)] - values) + least


def eigenvalues_in_floats(
    entries: ExactPencil, p: sympy.Rational, count: int | None, tol: float
) -> tuple[ComplexArray, RealArray]:
    """Those of lowest real part and their errors. Where float64 misses the tolerance, digits are used."""
    if entries.size > _SMALL:
        family, rough, error = _rough(entries, float(p))
        wanted = _contenders(rough, error, _checked(count, len(rough)))
        if np.all(error[wanted] <= tol * abs(rough[wanted])):
            if family.has_rounded_infinity:
                warn_of_rounding(ROUNDED_INFINITY)
            return rough[:count], error[:count]
    try:
        precise, radii = eigenvalues_to_digits(entries, p, count, _FLOAT_DIGITS)
    except AccuracyError as failure:
        if entries.size <= _SMALL:
            raise
        message = f"some eigenvalues miss the tolerance {tol:g}, as their `error` shows: {failure}"
        warnings.warn(message, AccuracyWarning, stacklevel=outside())
        return rough[:count], error[:count]
    values = np.array(precise, dtype=complex)
    if any(z and not np.finfo(float).tiny < abs(z) < np.finfo(float).max for z in precise):
        raise AccuracyError("an eigenvalue is past the range of float64; ask for digits")
    return values, EPS * abs(values) + radii


def eigenvalues_to_digits(
    entries: ExactPencil, p: sympy.Rational, count: int | None, digits: int
) -> tuple[list[Precise], RealArray]:
    """Those of lowest real part, each as often as it occurs, and bounds on the parts that are given as 0."""
    digits = max(digits, LEAST_DIGITS)
    most = MAX_ENCLOSED_RATIONAL_ROWS if has_real_fractions(entries) else MAX_ENCLOSED_ROWS
    if entries.size <= most:
        with waiting("eigenvalues"):
            found = _without_rounded_infinity(entries, float(p), enclosed_eigenvalues(entries, p, digits))
        count = _checked(count, len(found))
    else:
        found, count = _refined(entries, p, count, digits)
    lowest = in_order(found, digits)[:count]
    return [value for value, _ in lowest], np.array([radius for _, radius in lowest])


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
            system = Eigensystem.of(family.views[0].matrix(p), [])
            if system.condition.max() < 1 / np.sqrt(_NOISE):
                order = spectral_order(system.eigenvalues, system.error)
                return family, system.eigenvalues[order], system.error[order]
    try:
        values, error = sampled(family, p)
    except np.linalg.LinAlgError as failure:
        raise AccuracyError(f"float64 cannot find the eigenvalues: {failure}") from None
    order = spectral_order(values, np.minimum(error, _NOISE * abs(values)))
    return family, values[order], error[order]


def _contenders(values: ComplexArray, error: RealArray, count: int) -> np.ndarray:
    """Which eigenvalues may be among the first ``count``."""
    return np.asarray(values.real - error <= (values.real + error)[:count].max())


def _refined(
    entries: ExactPencil, p: sympy.Rational, count: int | None, digits: int
) -> tuple[list[tuple[Precise, float]], int]:
    """Of a large matrix: each cluster that float64 shows is refined on its invariant subspace."""
    family, rough, error = _rough(entries, float(p))
    count = _checked(count, len(rough))
    wanted = rough[_contenders(rough, error, count)]
    groups = [group for group in clusters(rough, error[:, None] + error) if np.isin(group, wanted).any()]
    if (largest := max(map(len, groups))) > MAX_CLUSTER:
        raise AccuracyError(
            f"{largest} eigenvalues lie too close for float64, past the limit of {MAX_CLUSTER} in a matrix "
            "of this size"
        )
    found = []
    for group in progress(groups, "eigenvalues"):
        _, pencil = family.view_of(group.mean()).near(float(p))
        lost = AccuracyError(f"float64 cannot tell which eigenvalues lie near {group.mean():.6g}")
        try:
            _, values = refine_cluster(pencil, p, rough_subspace(pencil, p, group), digits)
        except (np.linalg.LinAlgError, ValueError):
            raise lost from None
        doubt, floats = error[np.isin(rough, group)].max(), np.array(values, dtype=complex)
        if abs(floats[matching(group, floats)] - group).max() > DOUBT * doubt:
            raise lost
        found += [(value, 0.0 if value else doubt * 10.0 ** -min(digits, 250)) for value in values]
    if family.has_rounded_infinity:
        warn_of_rounding(ROUNDED_INFINITY)
    return found, count
