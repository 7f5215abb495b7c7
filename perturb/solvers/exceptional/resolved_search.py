"""The search in a sector whose matrices we assemble: resolve the window, reduce, survey and refine."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from perturb.solvers.exceptional.errors import CrossingError
from perturb.solvers.exceptional.labels import labelled
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window
from perturb.solvers.exceptional.resonant import SMALL_PE, points_at_small_pe
from perturb.solvers.exceptional.search import (
    Failure,
    collect,
    points_near,
)
from perturb.solvers.exceptional.survey import Candidate
from perturb.solvers.problem import Problem, Symmetries
from perturb.solvers.protocols import KnownModes, bounds_of
from perturb.solvers.spectrum.dense import Dense, holding, resolved, with_margin
from perturb.support.errors import AccuracyWarning
from perturb.support.isolation import outside

_TOLERANCE = 2e-8  # of the eigenvalues that the survey sees; well below the square of survey.CLOSE
_WORST = 1e-7  # the most that rounding may cost them at large Pe


def _probes(window: Window, declared: Symmetries) -> tuple[list[complex], list[complex]]:
    """In units of the window's radius: where the resolution is set, and where a reduction is checked.

    They are not round, since eigenvalues are inaccurate at an exceptional point.
    """
    outer: list[complex] = [1.013, 0.71, 0.43, 0.19]
    if not window.is_complex:
        return outer, [0, *np.linspace(0.101, 1.013, 8)]
    outer = [1.013j, 0.72 + 0.72j, 0.72 - 0.72j, *outer]
    angles = np.linspace(0, np.pi / 2, 7) if declared.conjugate else np.linspace(-np.pi / 2, np.pi / 2, 13)
    inner = [0, 0.31, *(r * np.exp(1j * angle) for r in (1.013, 0.61) for angle in angles)]
    return outer if declared.ladder else [*outer, *(-x for x in outer)], inner


def search_resolved(
    sector: Problem, window: Window, digits: int
) -> tuple[list[ExceptionalPoint], list[Failure]]:
    """The points of a sector, with the modes that meet if those are known, and the regions that failed."""
    bounds, declared = bounds_of(sector), sector.symmetries()
    is_known = isinstance(sector, KnownModes)
    if not window.is_complex:
        window = replace(window, radius=min(window.radius, bounds.last_p(float(window.ceiling))))
    if window.radius <= (0 if is_known else window.low) or bounds.only_crossings():
        return [], []

    # Known modes may be resonant, with points at tiny p that a survey sees only from further out.
    surveyed = replace(window, radius=max(window.radius, 10 * SMALL_PE)) if is_known else window
    radius, ceiling = float(surveyed.radius), with_margin(float(window.ceiling), bounds.typical_rate())
    drop = bounds.rate_drop(radius) if window.is_complex else 0
    outer, inner = _probes(window, declared)
    dense = holding(sector, ceiling + (drop if drop < math.inf else 0), "lambda_max")
    places = [radius * x for x in outer] if is_known else [p for x in outer for p in window.places(x)]
    dense, tolerance = resolved(
        sector, dense, [(p, ceiling) for p in dict.fromkeys(places)], _TOLERANCE, _WORST
    )
    # Inside the window, eigenvalues matter that may yet come down to the ceiling.
    probes = [(complex(radius * x), ceiling + (drop * (1 - abs(x) ** 2) if abs(x) < 1 else 0)) for x in inner]
    family = dense.reduced(probes, tolerance) if is_known else replace(dense.family, unit=window.width)

    points, failures = collect(family, surveyed, partial(_points_of, sector, dense, digits))
    points = [point for point in points if window.holds(point, family.mirror)]
    if not isinstance(sector, KnownModes):
        return points, failures
    if (untied := dense.untied()) is not dense:
        family = untied.reduced(probes, tolerance)
    return labelled(untied, family, points, ceiling), failures


def _points_of(sector: Problem, dense: Dense, digits: int, candidate: Candidate) -> list[ExceptionalPoint]:
    """What a candidate refines to: a point, two twins, or nothing if the eigenvalues only cross."""
    try:
        is_small = abs(candidate.p) < SMALL_PE
        if is_small and isinstance(sector, KnownModes) and _is_exact_resonance(sector, dense, candidate):
            return []
        if is_small and sector.symmetries().ladder:
            return points_at_small_pe(sector, candidate, digits)
        return points_near(candidate, partial(exceptional_point, [sector]), digits)
    except CrossingError as error:
        # No symmetry is known in a sector, so this may be a pair of points closer than can be resolved.
        warnings.warn(f"left out of the list: {error}", AccuracyWarning, stacklevel=outside())
        return []


def _is_exact_resonance(sector: KnownModes, dense: Dense, candidate: Candidate) -> bool:
    """Whether the candidate is two passive rates that are exactly equal, which only cross at p = 0."""
    nearest = np.argsort(abs(dense.rates - candidate.eigenvalue))[:2]
    first, second = (dense.modes[k] for k in nearest.tolist())
    return second in sector.multiplet(first)
