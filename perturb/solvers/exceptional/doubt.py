"""Whether a pair's point can be believed, given the rounding and the range of the entries."""

import numpy as np
from flint import acb, arb

from perturb.linalg.arrays import log10, to_balls
from perturb.linalg.exact import ExactPencil
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import DOUBT
from perturb.linalg.subspace import residual
from perturb.solvers.exceptional.approach import Meeting, describe
from perturb.solvers.exceptional.discriminant import Tangent, polarized
from perturb.solvers.exceptional.errors import CrossingError, NoConvergenceError
from perturb.solvers.exceptional.group import Reading
from perturb.solvers.exceptional.refine import CROSSING_DIGITS, Refined, polish
from perturb.solvers.exceptional.zeros import Zero
from perturb.support.isolation import working_digits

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


def lone_pair(reading: Reading, meeting: Meeting, digits: int) -> Refined:
    """`polish`, but with NoConvergenceError wherever only a `Crowd` can give the answer."""
    try:
        found = polish(reading.pencil, meeting, digits)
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
