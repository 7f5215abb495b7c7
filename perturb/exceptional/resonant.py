"""Exceptional points at tiny Pe, which a near resonance makes.

There the points at Pe and -Pe, and for weakly coupled modes their twins too, all crowd together. Scaling the
modes of odd l by Pe gives a pencil that is linear in Pe², in which each pair of mirror images is one point.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import mpmath
import numpy as np
from scipy import sparse

from perturb.domains.swimmer import Swimmer
from perturb.exceptional.point import ExceptionalPoint
from perturb.exceptional.refine import refine
from perturb.exceptional.source import Sector, first_degree
from perturb.exceptional.survey import Candidate
from perturb.linalg.digits import agreement
from perturb.linalg.pencil import BallMatrix, Balls, Pencil
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits

SMALL_PE = 3e-3
_RESOLUTIONS = 12


def in_pe_squared(pencil: Pencil, odd: np.ndarray) -> Pencil:
    """A pencil whose eigenvalues at p**2 are those at p of one in which a1 links `odd` modes to the rest."""

    def rows_of(matrix: BallMatrix, chosen: np.ndarray) -> BallMatrix:
        kept = chosen[matrix.rows]
        return BallMatrix(matrix.size, matrix.rows[kept], matrix.cols[kept], matrix.values[kept])

    def enclose() -> Balls:
        a0, a1, mass = pencil.balls()
        return a0 + rows_of(a1, odd), rows_of(a1, ~odd), mass

    into_odd = sparse.csc_array(sparse.diags_array(1.0 * odd) @ pencil.a1)
    return Pencil(pencil.a0 + into_odd, pencil.a1 - into_odd, pencil.mass, enclose)


def points_at_small_pe(
    model: Swimmer, j: int, parity: int | None, cutoffs: Cutoffs | None, candidate: Candidate, digits: int
) -> list[ExceptionalPoint]:
    """The point or the twins that a candidate stands for, confirmed at a second resolution."""
    sector = Sector(model, j, parity, cutoffs, first_degree(j, 0, candidate.eigenvalue) + digits)
    offsets = [0] if candidate.slope is not None else [-8e-6 - 6e-6j, 8e-6 + 6e-6j]
    points = []
    for offset in offsets:
        coarse = None
        for pencil, modes in islice(sector.pencils(), _RESOLUTIONS):
            squared = in_pe_squared(pencil, np.array([l % 2 == 1 for _, l in modes]))
            point = refine(squared, candidate.p**2 + offset, candidate.eigenvalue, digits + 1)
            if cutoffs is not None or (coarse is not None and _shared_digits(coarse, point) > digits + 1):
                break
            coarse = point
        else:
            raise AccuracyError(
                f"the point near Pe = {candidate.p:.3g} does not settle as the resolution grows"
            )
        with working_digits(digits + 6):
            pe = mpmath.sqrt(point.pe)
        kind = point.kind if pe.imag == 0 else None
        points.append(replace(point, pe=pe, digits=digits, kind=kind, parity=parity, source=sector))
    return points


def _shared_digits(a: ExceptionalPoint, b: ExceptionalPoint) -> float:
    return min(agreement(a.pe, b.pe), agreement(a.eigenvalue, b.eigenvalue))
