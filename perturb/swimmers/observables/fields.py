"""The moments of the exit time as functions of the start.

They obey the backward equations ``(reset - L†) T_k = k T_(k-1)``. For all exits T_0 is 1, and for those by
one wall it is the chance to leave there.
"""

from dataclasses import replace

import numpy as np

from perturb.linalg.arithmetic import Sparse
from perturb.linalg.pencil import BallMatrix
from perturb.linalg.solve import PreciseSolver, SampledSolver
from perturb.solvers.convergence import Estimate
from perturb.support.types import Array, RealArray

_OVERFLOW = 1e306


def fields_in_floats(
    solver: SampledSolver, mass: Sparse, source: Array, count: int
) -> tuple[Array, RealArray]:
    """The coefficients of T_1 to T_count, and their rounding. ``source`` holds the integrals of T_0."""
    fields, doubts = [], []
    for k in range(1, count + 1):
        field, doubt = solver.solve(source)
        fields.append(field)
        if k == 1:  # the relative error from the rounding of the matrix, which each solve adds again
            shared = solver.entry_rounding(field, source)
        doubts.append(k * (doubt + shared * abs(field)))
        source = (k + 1) * (mass @ field)
    return np.array(fields), np.array(doubts)


def fields_in_balls(solver: PreciseSolver, mass: BallMatrix, mean: Array, count: int) -> list[Array]:
    """The same at the working precision, from the first of them."""
    fields = [mean]
    for k in range(2, count + 1):
        fields.append(solver.solve(mass @ fields[-1] * k))
    return fields


def capped(value: RealArray, error: RealArray) -> Estimate:
    """One level's moments. No finer level mends an overflow, so all levels are made to agree on it."""
    fits = (abs(value) < _OVERFLOW) & (error < _OVERFLOW)
    error = np.where(fits, error, 0)
    return Estimate(np.where(fits, value, _OVERFLOW), error, noise=100 * error)


def uncapped(found: Estimate) -> Estimate:
    """With infinity for what has overflowed."""
    return replace(found, value=np.where(found.value == _OVERFLOW, np.inf, found.value))
