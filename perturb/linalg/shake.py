"""The shaken copy of a rounded matrix. `linalg.rounding` says what it is for."""

from fractions import Fraction

import numpy as np
from flint import acb
from numpy.typing import NDArray

from perturb.linalg.entries import ExactMatrix
from perturb.linalg.pencil import BallMatrix
from perturb.linalg.rounding import SHAKE, random_shifts, relative_rounding


def shaken_entries(balls: BallMatrix, matrix: ExactMatrix, seed: int) -> BallMatrix:
    """The enclosure of a matrix, with each entry moved by about as much as it is uncertain."""
    if not matrix.rounding:
        return balls
    doubts = np.where(_is_dust(matrix), 1, SHAKE * matrix.rounding)
    shifts = doubts * random_shifts(len(doubts), seed)
    return balls * np.array([1 + acb(shift) for shift in shifts.tolist()], dtype=object)


def _is_dust(matrix: ExactMatrix) -> NDArray[np.bool_]:
    """Which entries may be all that a cancellation left of a zero, as 2.7755575615628914e-17 beside 1."""
    sizes = abs(matrix.floats).tocsr()
    typical = np.quantile(sizes.max(axis=1).data, 0.5, method="lower")  # a few stiff rows do not count
    rows, columns = np.array(list(matrix.entries)).T
    own, opposite = sizes[rows, columns], sizes[columns, rows]
    balanced = np.where(opposite > own, np.sqrt(own) * np.sqrt(opposite), own)
    is_dust = balanced < SHAKE * matrix.rounding * typical
    for k, entry in enumerate(matrix.entries.values()):
        if is_dust[k]:  # unless it is so short that it was typed
            is_dust[k] = relative_rounding((x for x in entry if isinstance(x, Fraction)), matrix.rounding) > 0
    return is_dust
