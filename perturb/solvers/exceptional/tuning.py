"""Without a symmetry, an exceptional point at real Pe needs a second parameter to be tuned."""

from __future__ import annotations

from dataclasses import dataclass, replace

import mpmath
import numpy as np

from perturb.solvers.exceptional import continuation
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.exceptional.point import ExceptionalPoint, sector_of
from perturb.solvers.exceptional.surfaces import moving_sector, surface
from perturb.solvers.protocols import Affine
from perturb.solvers.spectrum.refined import checked_digits
from perturb.support.errors import AccuracyError, InputError
from perturb.support.frames import narrowed
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_TUNED_DIGITS
from perturb.support.numerals import complex_text
from perturb.support.tables import Table, Tabular
from perturb.support.types import Complex

_GUARD = 5
_ZERO = 1e-8  # a tuned value this small is tried as exactly 0, where a symmetry makes points real


@dataclass(frozen=True)
class TunedPoint(Tabular):
    """An exceptional point at real Pe, and the value of a second parameter that puts it there.

    Attributes
    ----------
    parameter : str
        Its name.
    value : mpmath.mpf
        Its tuned value, right to as many digits as the point.
    point : ExceptionalPoint
        Its ``pe`` is real and its eigenvalue in general complex.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=8, omega=0.5)
    >>> disk.tuned_exceptional_point(2 + 0.03j, 43.4 + 0.7j, j=1, tune="gamma").parameter
    'gamma'
    """

    _main = "_place"
    parameter: str
    value: mpmath.mpf
    point: ExceptionalPoint

    @property
    def _place(self) -> np.ndarray:
        return narrowed([self.value, self.point.pe, self.point.eigenvalue], self.point.digits)

    def table(self) -> Table:
        rows = [[self.parameter, complex_text(self.value, self.point.digits)], *self.point.table().rows]
        return Table(["quantity", "value"], rows, f"Exceptional point at real Pe, by tuning {self.parameter}")


def tuned_exceptional_point(
    problem: Affine, pe: Complex, eigenvalue: Complex, tune: str, digits: int
) -> TunedPoint:
    """See `Disk.tuned_exceptional_point`."""
    if (digits := checked_digits(digits, problem)) > MAX_TUNED_DIGITS:
        raise InputError("digits", f"is past the limit of {MAX_TUNED_DIGITS} for tuning; got {digits}")
    if tune not in problem.affine:
        raise InputError("tune", f"must be {' or '.join(map(repr, problem.affine))}; got {tune!r}")
    if problem.replace(**{tune: 1}).symmetries().conjugate:
        raise InputError("tune", "is not needed here: a symmetry lets a search find points at real Pe")
    start = exceptional_point(problem.sectors(), pe, eigenvalue, 15)
    sector = moving_sector(problem, sector_of(start), tune)
    rough = np.array([complex(start.eigenvalue), complex(start.pe), float(problem.parameters()[tune])])
    for _ in range(2):  # the second pass has the resolution that the destination needs
        if sector.symmetries().ladder:
            rough[1] *= np.copysign(1, rough[1].real)  # the spectrum is even in Pe
        rough, slope = continuation.tune(surface(sector, tune, rough, 6), rough)
        try:
            problem.replace(**{tune: 0 if abs(rough[2]) < _ZERO else rough[2].real})
        except InputError as error:
            raise AccuracyError(
                f"this point reaches real Pe only where {tune} is not allowed: it {error.cause}"
            ) from None

    def located(value: mpmath.mpf, near: tuple[Complex, Complex]) -> ExceptionalPoint:
        tuned = problem.replace(**{tune: value})
        return exceptional_point(tuned.sectors(), *near, digits + _GUARD)

    # The secant method on Im p, as a function of the tuned value, brings the remaining digits.
    with working_digits(digits + 4 * _GUARD):
        value = mpmath.mpf(0 if abs(rough[2]) < _ZERO else rough[2].real)
        point = located(value, (rough[1], rough[0]))
        for _ in range(30):
            step = -point.pe.imag / slope
            # The step moves Pe and the eigenvalue too, so it must lie well below their last digits.
            smallest_part = min(abs(value), abs(point.eigenvalue.imag))
            if abs(step) <= mpmath.mpf(10) ** -(digits + _GUARD) * smallest_part:
                return TunedPoint(tune, value, replace(point, pe=point.pe.real, digits=digits))
            if not abs(step) < 1e-3 * (1 + abs(value)):
                break
            value, before = value + step, point
            point = located(value, (point.pe, point.eigenvalue))
            slope = (point.pe.imag - before.pe.imag) / step
    raise AccuracyError(f"tuning does not converge near {tune} = {rough[2].real:.6g}")
