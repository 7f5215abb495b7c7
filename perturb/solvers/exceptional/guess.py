"""The exceptional point of a user's matrices that is nearest to a guess."""

import numpy as np
from flint import acb, arb

from perturb.linalg.arrays import log10, to_balls
from perturb.linalg.exact import ExactPencil
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import DOUBT, warn_of_rounding
from perturb.linalg.subspace import residual
from perturb.solvers.exceptional.approach import Guess, describe, short_text
from perturb.solvers.exceptional.crowd import Crowd
from perturb.solvers.exceptional.discriminant import Tangent, polarized
from perturb.solvers.exceptional.errors import CrossingError, NoConvergenceError
from perturb.solvers.exceptional.group import Reading
from perturb.solvers.exceptional.patch import TooWide
from perturb.solvers.exceptional.point import ExceptionalPoint, as_point
from perturb.solvers.exceptional.refine import CROSSING_DIGITS, Refined, refine
from perturb.solvers.exceptional.zeros import Zero
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_CLUSTER
from perturb.support.progress import progress
from perturb.support.types import Complex

_MOST_DECADES = 400


class MadeByRounding(NoConvergenceError):
    """A point that has a twin, and is parted from it by no more than the rounding of the entries explains."""

    def __init__(self, point: Refined) -> None:
        where = describe(complex(point.pe), complex(point.eigenvalue))
        super().__init__(f"the rounding of the entries could have made the point at {where}")
        distance = point.pair.p_unit * 10 ** min(point.separation, 0)
        self.twins = Zero(acb(point.pair.p), arb(2 * distance), 2, is_rounded=True)


def reading_of(source: ExactPencil, pencil: Pencil) -> Reading:
    if source.rounding:
        return Reading(pencil, shaken=source.shaken(pencil))
    return Reading(pencil, decades=min(source.decades, _MOST_DECADES))


def pencil_point(source: ExactPencil, p: Complex, eigenvalue: Complex, digits: int) -> ExceptionalPoint:
    """The point of any order that is nearest to a guess. A pair, being far faster, is tried first."""
    guess = Guess.of(p, eigenvalue)
    source, pencil = source.balanced(start := complex(guess.p))
    if not np.isfinite(pencil.at(start).data).all():
        raise InputError("p", f"is a singular point of the matrix; got {short_text(start)}")
    reading = reading_of(source, pencil)
    try:
        return as_point(lone_pair(reading, p, eigenvalue, digits), source)
    except NoConvergenceError as error:
        if (found := _in_crowd(reading, guess, digits)) is None:
            raise NoConvergenceError(str(error)) from None
    return as_point(found, source)


def lone_pair(reading: Reading, p: Complex, eigenvalue: Complex, digits: int) -> Refined:
    """`refine`, but with NoConvergenceError wherever only a `Crowd` can give the answer."""
    try:
        found = refine(reading.pencil, p, eigenvalue, digits)
    except CrossingError as error:
        if reading.decades > CROSSING_DIGITS - 15:  # the entries could hide two points closer than it looked
            raise NoConvergenceError(str(error)) from None
        raise
    if reading.shaken is not None and not _is_firm(found, reading.shaken):
        raise MadeByRounding(found)
    return found


def _is_firm(found: Refined, shaken: Pencil) -> bool:
    """Whether a shake moves the point by far less than its distance from the discriminant's next zero."""
    return bool(log10(doubt_of(found, shaken)) - np.log10(found.pair.p_unit) < min(found.separation, -1))


def doubt_of(found: Refined, shaken: Pencil) -> arb:
    """How far the rounding of the entries could have moved the p of a lone pair."""
    meeting = found.pair
    with working_digits(2 * CROSSING_DIGITS):
        tangent = Tangent(shaken.compact(), complex(meeting.p), meeting.pair.floats())
        h, dh = meeting.pair.h, tangent.correct.precise(residual(shaken, meeting.p, meeting.pair))[1]
        # The discriminant is polarized(h, h), and its zero moves by its change over its slope.
        change, slope = 2 * polarized(h, dh) + polarized(dh, dh), 2 * polarized(h, to_balls(tangent.h1))
        return arb(10) ** min(log10(DOUBT * change) - log10(slope), _MOST_DECADES)


def _in_crowd(reading: Reading, guess: Guess, digits: int) -> Refined | None:
    """The nearest point of ever larger groups of eigenvalues, on the widest disk that isolates each."""
    pencil, start = reading.pencil, complex(guess.p)
    reach = 0.6 * abs(start) or 0.1 * abs(guess.eigenvalue) / (abs(pencil.at(start, 1)).max() or 1) or 0.1
    for count in progress(range(2, min(pencil.size, MAX_CLUSTER) + 1), "larger groups"):
        for radius in (reach, reach / 5, reach / 25, reach / 625):
            try:
                with np.errstate(all="ignore"):
                    crowd = Crowd(reading, start, guess.eigenvalue, count, radius)
                    found = next(crowd.points(digits), None)
            except TooWide:
                continue
            except np.linalg.LinAlgError:
                break
            if found is None or (isinstance(found, Refined) and not _is_nearest(pencil, found, guess)):
                break
            if crowd.merged or crowd.group.is_rounded:
                warn_of_rounding(
                    "the rounding of the entries could explain why the eigenvalues do not all meet at one "
                    "p, so the answer is that of the matrix in which they do"
                )
            if isinstance(found, CrossingError):
                raise found
            return found
    return None


def _is_nearest(pencil: Pencil, found: Refined, guess: Guess) -> bool:
    """Whether the guess can have meant this eigenvalue, of all that a large group holds."""
    speed = abs(pencil.at(complex(guess.p), 1)).max() / abs(pencil.mass).max()
    reach = max(abs(guess.eigenvalue), abs(complex(found.eigenvalue))) + speed * abs(complex(guess.p))
    return bool(abs(complex(found.eigenvalue) - guess.eigenvalue) <= reach / 2)
