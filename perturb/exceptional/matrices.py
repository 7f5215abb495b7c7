"""The exceptional points of a user's matrices, of which no symmetry is known."""

import numpy as np

from perturb.exceptional.approach import Guess, short_text
from perturb.exceptional.crowd import Crowd, refine_any
from perturb.exceptional.errors import CrossingError
from perturb.exceptional.point import ExceptionalPoint, as_point
from perturb.exceptional.refine import Refined, refine
from perturb.exceptional.region import Window
from perturb.exceptional.search import (
    LEAST_DIGITS,
    ExceptionalPoints,
    collect,
    complete,
    ordered,
    points_near,
)
from perturb.exceptional.survey import Candidate
from perturb.linalg.exact import ExactPencil
from perturb.spectrum.family import Family
from perturb.support.errors import AccuracyError, InputError
from perturb.support.types import Complex


def pencil_point(source: ExactPencil, p: Complex, eigenvalue: Complex, digits: int) -> ExceptionalPoint:
    """The point nearest to a guess."""
    source, pencil = source.balanced(start := complex(Guess.of(p, eigenvalue).p))
    if not np.isfinite(pencil.at(start).data).all():
        raise InputError("p", f"is a singular point of the matrix; got {short_text(start)}")
    return as_point(refine_any(pencil, p, eigenvalue, digits), source)


def pencil_points(source: ExactPencil, window: Window, digits: int) -> ExceptionalPoints:
    """All points of a window."""
    pencil, enough = source.pencil(), max(digits, LEAST_DIGITS)
    terms = [term.toarray() for term in pencil.terms]
    if source.mass is not None:
        terms = [np.linalg.solve(pencil.mass.toarray(), term) for term in terms]
    unit = float(window.radius - (0 if window.is_complex or window.centre is not None else window.low)) / 10
    family = Family(tuple(terms), mirror=pencil.is_real, unit=unit, factors=pencil.factors, is_exact=True)

    def in_crowd(candidate: Candidate, count: int) -> list[ExceptionalPoint]:
        p, radius = candidate.p, candidate.reach if candidate.count else candidate.reach / 10
        try:
            with np.errstate(all="ignore"):
                crowd = Crowd(source.balanced(p)[1], p, candidate.eigenvalue, count, radius)
                return [as_point(x, source) for x in crowd.points(enough) if isinstance(x, Refined)]
        except np.linalg.LinAlgError:
            raise AccuracyError(
                f"{count} eigenvalues near {short_text(candidate.eigenvalue)} cannot be followed"
            ) from None

    def resolve(candidate: Candidate) -> list[ExceptionalPoint]:
        if candidate.count is not None:
            return in_crowd(candidate, candidate.count)
        scaled, balanced = source.balanced(candidate.p)
        try:
            return points_near(candidate, lambda *guess: as_point(refine(balanced, *guess), scaled), enough)
        except CrossingError:
            return []
        except AccuracyError:
            return in_crowd(candidate, 2)

    points, failures = collect(family, window, resolve)
    return complete(ordered(points, digits, window.describe("p")), failures)
