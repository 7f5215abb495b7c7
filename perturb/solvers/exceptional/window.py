"""All exceptional points of a channel in a window of Pe and of the decay rate."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from perturb.solvers.exceptional.errors import CrossingError
from perturb.solvers.exceptional.labels import labelled
from perturb.solvers.exceptional.locate import certified_in, exceptional_point, require_provable
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window, positive
from perturb.solvers.exceptional.resonant import SMALL_PE, points_at_small_pe
from perturb.solvers.exceptional.search import (
    LEAST_DIGITS,
    ExceptionalPoints,
    Failure,
    collect,
    complete,
    ordered,
    points_near,
)
from perturb.solvers.exceptional.survey import Candidate
from perturb.solvers.problem import Problem, Sector, Symmetries
from perturb.solvers.spectrum.dense import Dense, holding, resolved
from perturb.solvers.spectrum.refined import checked_digits
from perturb.support.errors import AccuracyWarning
from perturb.support.isolation import outside
from perturb.support.limits import MAX_PE, MAX_WINDOW_RATE
from perturb.support.types import Real

_TOLERANCE = 2e-8  # of the eigenvalues that the survey sees; well below the square of survey.CLOSE
_WORST = 1e-7  # the most that rounding may cost them at large Pe


def checked_window(
    problem: Problem, pe_max: Real, lambda_max: Real, digits: int, complex_pe: bool, certify: bool
) -> Window:
    """Validate the arguments of a search."""
    checked_digits(digits, problem)
    if certify:
        require_provable(problem)
    radius = positive(pe_max, "pe_max", 0, MAX_PE)
    return Window(radius, positive(lambda_max, "lambda_max", 0, MAX_WINDOW_RATE), bool(complex_pe))


def exceptional_points(
    problem: Problem, j: int, window: Window, digits: int, certify: bool
) -> ExceptionalPoints:
    """See `Disk.exceptional_points`."""
    last_pe = math.inf if window.is_complex else problem.last_pe(float(window.ceiling))
    searched = replace(window, radius=min(window.radius, last_pe))
    points: list[ExceptionalPoint] = []
    failures: list[Failure] = []
    for sector in problem.sectors(j):
        if searched.radius > 0 and not problem.only_crossings(sector):
            found, failed = _search(problem, sector, searched, max(digits, LEAST_DIGITS))
            points, failures = points + found, failures + failed
    result = complete(ordered(points, digits, f"of j = {j} {window.describe('Pe')}"), failures)
    return replace(result, points=tuple(certified_in(problem, j, x) for x in result)) if certify else result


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


def _search(
    problem: Problem, sector: Sector, window: Window, digits: int
) -> tuple[list[ExceptionalPoint], list[Failure]]:
    radius, ceiling = max(float(window.radius), 10 * SMALL_PE), 1.1 * float(window.ceiling) + 5
    declared, drop = problem.symmetries(sector), problem.rate_drop(radius) if window.is_complex else 0
    outer, inner = _probes(window, declared)
    dense = holding(problem, sector, ceiling + (drop if drop < math.inf else 0), "lambda_max")
    dense, tolerance = resolved(
        problem, sector, dense, [(radius * x, ceiling) for x in outer], _TOLERANCE, _WORST
    )
    # Inside the window, eigenvalues matter that may yet come down to the ceiling.
    probes = [(complex(radius * x), ceiling + (drop * (1 - abs(x) ** 2) if abs(x) < 1 else 0)) for x in inner]
    family = dense.reduced(probes, tolerance)

    def resolve(candidate: Candidate) -> list[ExceptionalPoint]:
        try:
            is_small = abs(candidate.p) < SMALL_PE
            if is_small and _is_exact_resonance(problem, sector, dense, candidate):
                return []
            if is_small and declared.ladder:
                return points_at_small_pe(problem, sector, candidate, digits)
            return points_near(candidate, partial(exceptional_point, problem, [sector]), digits)
        except CrossingError as error:
            # No symmetry is known in a sector, so this may be a pair of points closer than can be resolved.
            warnings.warn(f"left out of the list: {error}", AccuracyWarning, stacklevel=outside())
            return []

    points, failures = collect(family, replace(window, radius=max(window.radius, radius)), resolve)
    points = [point for point in points if window.holds(point, family.mirror)]
    if (untied := dense.untied()) is not dense:
        family = untied.reduced(probes, tolerance)
    return labelled(untied, family, points, ceiling), failures


def _is_exact_resonance(problem: Problem, sector: Sector, dense: Dense, candidate: Candidate) -> bool:
    """Whether the candidate is two passive rates that are exactly equal, which only cross at Pe = 0."""
    nearest = np.argsort(abs(dense.rates - candidate.eigenvalue))[:2]
    first, second = (dense.modes[k] for k in nearest.tolist())
    return second in problem.passive_level(sector.j, first)
