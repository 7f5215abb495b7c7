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


def pencil_misfit(pencil: Pencil, p: complex, value: complex) -> float:
    """The distance to the nearest eigenvalue, or 0 if float64 cannot see it."""
    a, mass = compact(pencil.at(p), pencil.mass)
    visible = _VISIBLE * max(abs(value), _VISIBLE * abs(a).max())
    try:
        with np.errstate(all="ignore"):
            nearby = PartialSchur.around(a, mass, value + 0.1j * visible, 4, sweeps=5).eigenvalues
    except (np.linalg.LinAlgError, ValueError):
        return 0.0
    distance = float(abs(nearby - value).min())
    return distance if distance > visible else 0.0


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
