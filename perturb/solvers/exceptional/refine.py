"""An exceptional point of a pencil to any number of digits.

The unknowns are p and the invariant subspace of the two eigenvalues. Residuals are precise and corrections
are solved in float64, so each sweep costs a few sparse products and gains a dozen digits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import mpmath
import numpy as np
from flint import arb

from perturb.linalg.arrays import largest, log10, to_balls
from perturb.linalg.digits import SPARE_DIGITS, agreement, chopped, finished, tolerance
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Subspace, residual
from perturb.linalg.taylor import taylor_terms
from perturb.solvers.exceptional.approach import Guess, Meeting, approach, describe, nearest
from perturb.solvers.exceptional.discriminant import TWINS, Tangent, parabola_step, polarized
from perturb.solvers.exceptional.errors import NoConvergenceError, crossing
from perturb.support.inputs import digit_count
from perturb.support.isolation import working_digits
from perturb.support.progress import ongoing
from perturb.support.types import Complex

Kind = Literal["leaves", "rejoins"]

CROSSING_DIGITS = 40  # two zeros of the discriminant that agree this far count as one double zero
_MAX_SLOW_SWEEPS = 30


@dataclass(frozen=True)
class Refined:
    """A point with the state that reached it, from which a finer basis or more digits can go on."""

    pe: mpmath.mpf | mpmath.mpc
    eigenvalue: mpmath.mpf | mpmath.mpc
    digits: int
    kind: Kind | None
    meeting: Meeting | None = None  # None if more than a pair lies there
    separation: float = 0  # decimal logarithm of the relative distance to the discriminant's next zero
    order: int = 2

    @property
    def pair(self) -> Meeting:
        assert self.meeting is not None
        return self.meeting

    def shared_digits(self, other: Refined) -> float:
        return min(agreement(self.pe, other.pe), agreement(self.eigenvalue, other.eigenvalue))


def refine(pencil: Pencil, p: Complex, eigenvalue: Complex, digits: int = 15) -> Refined:
    """The exceptional point of an isolated pair that is nearest to a guess, with every digit right.

    Raises CrossingError if the two eigenvalues only cross there, and NoConvergenceError if none meet.
    """
    digits, guess = digit_count(digits), Guess.of(p, eigenvalue)
    return polish(pencil, nearest(approach(pencil, guess), guess), digits)


def polish(pencil: Pencil, meeting: Meeting, digits: int) -> Refined:
    """Sweep until the last correction is below the last digit of every part of p and of the eigenvalue."""
    if meeting.pair.x.dtype != object:
        meeting = _as_balls(pencil, meeting)
    start = _where(meeting)
    try:
        with np.errstate(all="ignore"):
            return _sweeps(pencil, meeting, digits)
    except np.linalg.LinAlgError as error:
        raise NoConvergenceError(
            f"the refinement did not converge at {start}: {error}. A third eigenvalue may meet the pair there"
        ) from None


def _where(meeting: Meeting) -> str:
    pairs = (meeting.p, meeting.p_unit), (meeting.eigenvalue, meeting.eigenvalue_unit)
    return describe(*(complex(chopped(z, np.log10(unit) - 30, 15)) for z, unit in pairs))


def _as_balls(pencil: Pencil, meeting: Meeting) -> Meeting:
    """A nearly real meeting starts real; the sweeps leave the real axis by themselves if they must."""
    p, pair = meeting.p, meeting.pair
    off_axis = max(
        abs(p.imag) / meeting.p_unit,
        np.abs(pair.x.imag).max(),
        np.abs(pair.h.imag).max() / meeting.eigenvalue_unit,
    )
    if pencil.is_real and off_axis < 1e-7:
        p, pair = p.real, pair.real()
    return replace(meeting, p=to_balls(np.array([p]))[0], pair=pair.balls())


def _sweeps(pencil: Pencil, meeting: Meeting, digits: int) -> Refined:
    """Each sweep corrects the pair's subspace at p, and then steps to the zero of its squared gap.

    Sizes are decimal logarithms, relative to the units of p and of the eigenvalue.
    """
    floats = pencil.compact()
    p_scale, scale = np.log10(meeting.p_unit), np.log10(meeting.eigenvalue_unit)
    working = digits + SPARE_DIGITS
    last, slow = np.inf, 0  # the size of the last correction, and how many sweeps gained less than a digit
    is_stale = True  # whether the float64 tangent must be taken anew
    for _ in ongoing("refining"):
        if slow >= _MAX_SLOW_SWEEPS:
            break
        p, pair = meeting.p, meeting.pair
        with working_digits(working):
            if is_stale:
                tangent = Tangent(floats, complex(p), pair.floats())
                x1, h1, h2 = map(to_balls, (tangent.x1, tangent.h1, tangent.h2))
            dx, dh, error = tangent.correct.precise(residual(pencil, p, pair))
            step, separation = parabola_step(pair.h + dh, h1, h2, meeting.guess.p - p, p_scale)
            if separation < TWINS:
                # The rounding of a float64 slope would split a double zero, and pass a crossing as a point.
                x1, h1 = _precise_tangent(
                    pencil, tangent, p, pair.moved(dx, dh), min(working - 15, 2 * CROSSING_DIGITS)
                )
                step, separation = parabola_step(pair.h + dh, h1, h2, meeting.guess.p - p, p_scale)
            dh = dh + h1 * step
            meeting = replace(meeting, p=(p + step).mid(), pair=pair.moved(dx + x1 * step, dh))

            # A zero with a twin 10**-k away loses k digits to rounding.
            noise = 5 - working + min(max(-separation, 0), CROSSING_DIGITS + 5)
            measured = max(log10(error), log10(largest(dh)) - scale, log10(step) - p_scale)
            size = max(measured, noise)
            if max(size, separation) < -CROSSING_DIGITS:  # a double zero
                nilpotent = meeting.pair.h - np.eye(2, dtype=object) * meeting.eigenvalue
                is_defective = log10(largest(nilpotent)) > scale - CROSSING_DIGITS / 2
                raise crossing(_where(meeting), complex(meeting.p), CROSSING_DIGITS, is_defective)
            wanted = tolerance(meeting.p, p_scale, digits) - p_scale
            wanted = min(wanted, tolerance(meeting.eigenvalue, scale, digits) - scale, separation - 5, -10)
            if size < wanted:
                return _finished(meeting, h1, digits, separation)
        if not measured < 1:
            break
        if measured > last - 1:
            slow += 1
        # The tangent serves once the point has stopped moving in float64, for as long as it gains digits.
        is_stale = size > min(-11, last - 4) and size > noise
        last = size
        if size < noise + 12:  # the next sweep would be lost in the rounding
            working += SPARE_DIGITS
    raise np.linalg.LinAlgError(f"the corrections stall after {max(0, int(-min(last, 0)))} digits")


def _precise_tangent(
    pencil: Pencil, tangent: Tangent, p: Any, pair: Subspace, digits: int
) -> tuple[Any, Any]:
    term = next(taylor_terms(pencil, p, pair, tangent.correct, digits))
    return term.x, term.h


def _finished(meeting: Meeting, h1: np.ndarray, digits: int, separation: float) -> Refined:
    p = finished(meeting.p, np.log10(meeting.p_unit), digits)
    eigenvalue = finished(meeting.eigenvalue, np.log10(meeting.eigenvalue_unit), digits)
    # The pair is complex on the side where its squared gap is negative.
    slope = polarized(meeting.pair.h, h1)
    kind: Kind | None = None
    if p.imag == eigenvalue.imag == 0 and (isinstance(slope, arb) or log10(slope.imag) < log10(slope) - 6):
        kind = "leaves" if slope.real.mid() < 0 else "rejoins"
    return Refined(p, eigenvalue, digits, kind, meeting, separation)
