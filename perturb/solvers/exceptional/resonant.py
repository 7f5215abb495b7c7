"""Exceptional points at tiny Pe, which a near resonance makes.

There the points at Pe and -Pe, and for weakly coupled modes their twins too, all crowd together. Scaling the
modes of odd l by Pe gives a pencil that is linear in Pe², in which each pair of mirror images is one point.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import mpmath
import numpy as np
from scipy import sparse

from perturb.linalg.pencil import BallMatrix, Balls, Pencil
from perturb.solvers.convergence import confirm_digits
from perturb.solvers.exceptional.point import ExceptionalPoint, as_point
from perturb.solvers.exceptional.refine import Refined, refine
from perturb.solvers.exceptional.survey import Candidate
from perturb.solvers.problem import WHOLE, Level, Problem
from perturb.solvers.source import Source
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits

SMALL_PE = 3e-3


def in_pe_squared(pencil: Pencil, odd: np.ndarray) -> Pencil:
    """A pencil whose eigenvalues at p**2 are those at p of one in which a1 links `odd` modes to the rest."""

    def rows_of(matrix: BallMatrix, chosen: np.ndarray) -> BallMatrix:
        kept = chosen[matrix.rows]
        return BallMatrix(matrix.size, matrix.rows[kept], matrix.cols[kept], matrix.values[kept])

    def enclose() -> Balls:
        a0, a1, mass = pencil.balls()
        return a0 + rows_of(a1, odd), rows_of(a1, ~odd), mass

    into_odd = sparse.csc_array(sparse.diags_array(1.0 * odd) @ pencil.a1)
    return Pencil((pencil.a0 + into_odd, pencil.a1 - into_odd), pencil.mass, enclose)


def points_at_small_pe(sector: Problem, candidate: Candidate, digits: int) -> list[ExceptionalPoint]:
    """The point or the twins that a candidate of a ladder stands for, confirmed at a second resolution."""
    source = Source.near(sector, 0, candidate.eigenvalue).finer(digits)

    def run(square: complex, level: Level, _: Refined | None) -> Refined:
        basis = sector.discretize(level)
        odd = np.array([l % 2 == 1 for _, l in basis.labels])
        return refine(in_pe_squared(basis.pencil, odd), square, candidate.eigenvalue, digits + 1)

    # A simple root is one point. A double one may be twins, which are approached from opposite sides.
    points = []
    for offset in [0] if candidate.slope is not None else [-8e-6 - 6e-6j, 8e-6 + 6e-6j]:
        at_level = partial(run, candidate.p**2 + offset)
        if sector.is_finite:
            refined = at_level(WHOLE, None)
        else:
            wanted = digits + margins.CONFIRMING_DIGITS
            found = confirm_digits(sector, source.level, at_level, Refined.shared_digits, wanted)
            if not found.agreed:
                raise AccuracyError(
                    f"the point near Pe = {candidate.p:.3g} does not settle as the resolution grows"
                )
            refined = found.fine
        with working_digits(digits + 6):
            pe = mpmath.sqrt(refined.pe)
        refined = replace(refined, pe=pe, digits=digits, kind=refined.kind if pe.imag == 0 else None)
        points.append(as_point(refined, source))
    return points
