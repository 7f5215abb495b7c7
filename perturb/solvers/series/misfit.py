"""How far a resummed eigenvalue lies from the spectrum of its operator, in float64.

A weak branch point leaves no trace in a short series, so all its approximants can agree and be wrong.
Only the operator shows that.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from perturb.linalg.pencil import Pencil, compact
from perturb.linalg.subspace import PartialSchur
from perturb.solvers.convergence import finer_within, until_agreed
from perturb.solvers.problem import WHOLE, Level, Problem
from perturb.solvers.protocols import bounds_of
from perturb.solvers.source import Source
from perturb.support.limits import MAX_SPECTRUM_UNKNOWNS

Trial = tuple[complex, complex]  # a value of the parameter, and the eigenvalue claimed there
_VISIBLE = 1e-6  # relative distance; near an exceptional point float64 does little better
_DEGREES = 8  # from one level to the next
_ROUNDING = 1e-6  # of a lone eigenvalue, in units of what is visible
_GROWTH = 12  # of the basis, within which an eigenvalue must settle


def _nearest(pencil: Pencil, p: complex, value: complex) -> tuple[complex, float]:
    """The nearest eigenvalue, or nan, and the least distance that float64 is sure to see."""
    a, mass = compact(pencil.at(p), pencil.mass)
    visible = _VISIBLE * max(abs(value), _VISIBLE * abs(a).max())
    try:
        with np.errstate(all="ignore"):
            nearby = PartialSchur.around(a, mass, value + 0.1j * visible, 4, sweeps=5).eigenvalues
    except (np.linalg.LinAlgError, ValueError):
        return np.nan, visible
    return nearby[abs(nearby - value).argmin()], visible


def pencil_misfit(pencil: Pencil, p: complex, value: complex) -> float:
    """The distance to the nearest eigenvalue, or 0 if float64 cannot see it."""
    nearest, visible = _nearest(pencil, p, value)
    distance = float(abs(nearest - value))
    return distance if distance > visible else 0.0


def settled_distance(problem: Problem, p: complex, value: complex) -> float:
    """The distance to the nearest eigenvalue, with its rounding; infinite if that does not settle."""
    source = Source.near(problem, p, value)
    source.require_first_size()

    def run(level: Level, _: tuple[complex, float] | None) -> tuple[complex, float]:
        return _nearest(source.problem.discretize(level).pencil, p, value)

    def differ(old: tuple[complex, float], new: tuple[complex, float]) -> bool:
        return not abs(new[0] - old[0]) <= max(abs(new[0] - value) / 100, _ROUNDING * new[1])

    most = min(_GROWTH * source.size, MAX_SPECTRUM_UNKNOWNS)
    found = until_agreed(run, source.level, finer_within(source.problem, most), differ)
    nearest, visible = found.fine
    return float(abs(nearest - value) + _ROUNDING * visible) if found.agreed else np.inf


def misfits(sector: Problem, trials: Sequence[Trial]) -> list[float]:
    """`pencil_misfit` in a sector; 0 where it is past the limits of the solver."""
    largest_p = bounds_of(sector).largest_p

    @cache
    def pencil(conditioned: Problem, level: Level) -> Pencil:
        return conditioned.discretize(level).pencil

    def misfit(p: complex, value: complex) -> float:
        if not sector.is_finite and (abs(p) > largest_p or abs(value) > largest_p**2):
            return 0.0
        source = Source.near(sector, p, value)
        if sector.is_finite:
            return pencil_misfit(pencil(source.problem, WHOLE), p, value)
        # Rounded up, so that many values share a basis.
        source = source.finer(_DEGREES - source.level.degree % _DEGREES)
        if source.size > MAX_SPECTRUM_UNKNOWNS:
            return 0.0

        def run(level: Level, last: float | None) -> float:
            if last == 0:  # an eigenvalue of the coarser level is there already
                return 0.0
            return pencil_misfit(pencil(source.problem, level), p, value)

        def differ(old: float, new: float) -> bool:
            return new > 0 and abs(new - old) >= new / 10

        finer = finer_within(source.problem, MAX_SPECTRUM_UNKNOWNS, _DEGREES)
        found = until_agreed(run, source.level, finer, differ)
        return found.fine if found.agreed else 0.0

    return [misfit(*trial) for trial in trials]
