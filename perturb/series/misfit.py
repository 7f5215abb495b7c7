"""How far a resummed eigenvalue lies from the spectrum of its operator, in float64.

A weak branch point leaves no trace in a short series, so all its approximants can agree and be wrong.
Only the operator shows that.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from perturb.domains.swimmer import Swimmer
from perturb.exceptional.source import Sector, basis_for
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import PartialSchur, compact
from perturb.support.cutoffs import Cutoffs
from perturb.support.limits import MAX_PE, MAX_SPECTRUM_UNKNOWNS

Trial = tuple[complex, complex]  # a value of the parameter, and the eigenvalue claimed there
_VISIBLE = 1e-6  # relative distance; near an exceptional point float64 does little better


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


def channel_misfits(
    model: Swimmer, j: int, parity: int | None, cutoffs: Cutoffs | None, trials: Sequence[Trial]
) -> list[float]:
    """`pencil_misfit` in a channel; 0 where it is past the limits of the solver."""

    @cache
    def pencil(degree: int, tilt: object) -> Pencil:
        return Sector(model, j, parity, cutoffs, tilt=tilt).at(degree)[1]

    def misfit(pe: complex, value: complex) -> float:
        if cutoffs is not None:
            return pencil_misfit(pencil(0, 0), pe, value)
        if abs(pe) > MAX_PE or abs(value) > MAX_PE**2:
            return 0.0
        degree, tilt = basis_for(model, j, pe, value)
        degree, last = degree // 8 * 8 + 8, np.inf  # rounded, so that many values share a basis
        while Sector(model, j, parity, None).size(degree) <= MAX_SPECTRUM_UNKNOWNS:
            distance = pencil_misfit(pencil(degree, tilt), pe, value)
            if distance == 0 or abs(distance - last) < distance / 10:
                return distance
            degree, last = degree + 8, distance
        return 0.0

    return [misfit(*trial) for trial in trials]
