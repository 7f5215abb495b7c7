"""An exceptional point of a pencil to any number of digits.

The unknowns are p and the invariant subspace of the two eigenvalues. Residuals are precise and corrections
are solved in float64, so each sweep costs a few sparse products and gains a dozen digits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import arb

from perturb.exceptional.approach import Estimate, Guess, approach, describe, nearest
from perturb.exceptional.discriminant import TWINS, FloatPencil, Tangent, parabola_step, polarized
from perturb.exceptional.point import CrossingError, ExceptionalPoint, NoConvergenceError
from perturb.linalg.arrays import largest, log10, to_balls
from perturb.linalg.digits import SPARE_DIGITS, chopped, finished, tolerance
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Subspace, apply, residual, solve_precisely
from perturb.support.inputs import digit_count
from perturb.support.isolation import working_digits

CROSSING_DIGITS = 40  # two zeros of the discriminant that agree this far count as one double zero
_MAX_SLOW_SWEEPS = 30


@dataclass(frozen=True)
class Refined:
    """A point with the state that reached it, from which a finer basis or more digits can go on."""

    point: ExceptionalPoint
    estimate: Estimate
    separation: float  # decimal logarithm of the relative distance to the discriminant's next zero


def refine(pencil: Pencil, p: Any, eigenvalue: Any, digits: int = 15) -> ExceptionalPoint:
    """The exceptional point nearest to a guess, with every digit right.

    Raises CrossingError if the two eigenvalues only cross there, and NoConvergenceError if none meet.
    """
    digits, guess = digit_count(digits), Guess.of(p, eigenvalue)
    return polish(pencil, nearest(approach(pencil, guess), guess), digits).point


def polish(pencil: Pencil, estimate: Estimate, digits: int) -> Refined:
    """Sweep until the last correction is below the last digit of every part of p and of the eigenvalue."""
    if estimate.pair.x.dtype != object:
        estimate = _as_balls(pencil, estimate)
    start = _where(estimate)
    try:
        with np.errstate(all="ignore"):
            return _sweeps(pencil, estimate, digits)
    except np.linalg.LinAlgError as error:
        raise NoConvergenceError(
            f"the refinement did not converge at {start}: {error}. A third eigenvalue may meet the pair there"
        ) from None


def _where(estimate: Estimate) -> str:
    pairs = (estimate.p, estimate.p_unit), (estimate.eigenvalue, estimate.eigenvalue_unit)
    return describe(*(complex(chopped(z, np.log10(unit) - 30, 15)) for z, unit in pairs))


def _as_balls(pencil: Pencil, estimate: Estimate) -> Estimate:
    """A nearly real estimate starts real; the sweeps leave the real axis by themselves if they must."""
    p, pair = estimate.p, estimate.pair
    is_real = not any(np.iscomplexobj(matrix) for matrix in (pencil.a0, pencil.a1, pencil.mass))
    if (
        is_real
        and max(
            abs(p.imag) / estimate.p_unit,
            np.abs(pair.x.imag).max(),
            np.abs(pair.h.imag).max() / estimate.eigenvalue_unit,
        )
        < 1e-7
    ):
        p, pair = p.real, pair.real()
    return replace(estimate, p=to_balls(np.array([p]))[0], pair=pair.balls())


def _sweeps(pencil: Pencil, estimate: Estimate, digits: int) -> Refined:
    floats = FloatPencil.of(pencil)
    p_scale, scale = np.log10(estimate.p_unit), np.log10(estimate.eigenvalue_unit)
    working, last, slow, is_stale = digits + SPARE_DIGITS, np.inf, 0, True
    while slow < _MAX_SLOW_SWEEPS:
        p, pair = estimate.p, estimate.pair
        with working_digits(working):
            if is_stale:
                tangent = Tangent(floats, complex(p), pair.floats())
                x1, h1, h2 = map(to_balls, (tangent.x1, tangent.h1, tangent.h2))
            dx, dh, error = tangent.correct.precise(residual(pencil.balls(), p, pair))
            step, separation = parabola_step(pair.h + dh, h1, h2, estimate.guess.p - p, p_scale)
            if separation < TWINS:
                # The rounding of a float64 slope would split a double zero, and pass a crossing as a point.
                x1, h1 = _precise_tangent(
                    pencil, tangent, p, pair.moved(dx, dh), min(working - 15, 2 * CROSSING_DIGITS)
                )
                step, separation = parabola_step(pair.h + dh, h1, h2, estimate.guess.p - p, p_scale)
            dh = dh + h1 * step
            estimate = replace(estimate, p=(p + step).mid(), pair=pair.moved(dx + x1 * step, dh))

            # A zero with a twin 10**-k away loses k digits to rounding.
            noise = 5 - working + min(max(-separation, 0), CROSSING_DIGITS + 5)
            measured = max(log10(error), log10(largest(dh)) - scale, log10(step) - p_scale)
            size = max(measured, noise)
            if max(size, separation) < -CROSSING_DIGITS:
                raise CrossingError(
                    f"the eigenvalues only cross at {_where(estimate)}: "
                    f"to {CROSSING_DIGITS} digits their gap closes linearly, so this is no exceptional point"
                )
            wanted = tolerance(estimate.p, p_scale, digits) - p_scale
            wanted = min(wanted, tolerance(estimate.eigenvalue, scale, digits) - scale, separation - 5, -10)
            if size < wanted:
                return Refined(_point(estimate, h1, digits), estimate, separation)
        if not measured < 1:
            break
        slow += measured > last - 1
        is_stale, last = size > min(-11, last - 4) and size > noise, size
        if size < noise + 12:
            working += SPARE_DIGITS
    raise np.linalg.LinAlgError(f"the corrections stall after {max(0, int(-min(last, 0)))} digits")


def _precise_tangent(
    pencil: Pencil, tangent: Tangent, p: Any, pair: Subspace, digits: int
) -> tuple[Any, Any]:
    a0, a1, mass = pencil.balls()
    term = solve_precisely(tangent.correct, a0 + a1 * p, mass, pair, apply(a1, pair.x), digits)
    return term.x, term.h


def _point(estimate: Estimate, h1: np.ndarray, digits: int) -> ExceptionalPoint:
    p = finished(estimate.p, np.log10(estimate.p_unit), digits)
    eigenvalue = finished(estimate.eigenvalue, np.log10(estimate.eigenvalue_unit), digits)
    slope, kind = polarized(estimate.pair.h, h1), None
    if p.imag == eigenvalue.imag == 0 and (isinstance(slope, arb) or log10(slope.imag) < log10(slope) - 6):
        kind = "leaves" if slope.real.mid() < 0 else "rejoins"
    return ExceptionalPoint(p, eigenvalue, digits, kind=kind)
