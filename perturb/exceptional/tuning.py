"""With chirality an exceptional point at real Pe needs a second parameter: tune gamma or omega."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import mpmath
import numpy as np
import sympy

from perturb.domains.swimmer import Swimmer
from perturb.exceptional import continuation
from perturb.exceptional.locate import exceptional_point
from perturb.exceptional.point import ExceptionalPoint
from perturb.exceptional.source import Sector, checked_digits
from perturb.exceptional.surfaces import surface
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_TUNED_DIGITS
from perturb.support.numerals import complex_text
from perturb.support.tables import Table, Tabular

_GUARD = 5
_ZERO = 1e-8  # a tuned value this small is tried as exactly 0, where a symmetry makes points real


@dataclass(frozen=True)
class TunedPoint(Tabular):
    """An exceptional point at real Pe, and the value of gamma or omega that puts it there.

    Attributes
    ----------
    parameter : {"gamma", "omega"}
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

    parameter: str
    value: Any
    point: ExceptionalPoint

    def table(self) -> Table:
        rows = [[self.parameter, complex_text(self.value, self.point.digits)], *self.point.table().rows]
        return Table(["quantity", "value"], rows, f"Exceptional point at real Pe, by tuning {self.parameter}")


def tuned_exceptional_point(
    disk: Swimmer,
    pe: Any,
    eigenvalue: Any,
    *,
    j: int,
    tune: str = "gamma",
    cutoffs: Cutoffs | None = None,
    digits: int = 15,
) -> TunedPoint:
    """Move an exceptional point from complex to real Pe by changing gamma or omega.

    The parameter changes from the disk's own value in the direction that brings the point nearer to the
    real axis. Tuning omega can end at omega = 0, where many points are real.

    Parameters
    ----------
    pe, eigenvalue : complex
        A guess for the point at the disk's own parameters, as a search with ``complex_pe=True`` gives.
    j : int
        The total angular momentum. Not 0, where a symmetry keeps points real without tuning.
    tune : {"gamma", "omega"}
        The parameter that changes.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis. By default there is no truncation.
    digits : int
        Significant digits of the tuned value and of the point, at most 300.

    Returns
    -------
    TunedPoint

    Raises
    ------
    AccuracyError
        If the point does not reach the real axis.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=8, omega=0.5)
    >>> print(disk.tuned_exceptional_point(2 + 0.03j, 43.4 + 0.7j, j=1, digits=8))
    Exceptional point at real Pe, by tuning gamma
    quantity    value
    gamma       8.3742792
    pe          2.0684232
    eigenvalue  44.213790+0.58083522j
    """
    if (digits := checked_digits(digits, cutoffs)) > MAX_TUNED_DIGITS:
        raise InputError("digits", f"is past the limit of {MAX_TUNED_DIGITS} for tuning; got {digits}")
    if tune not in ("gamma", "omega"):
        raise InputError("tune", f"must be 'gamma' or 'omega'; got {tune!r}")
    if j == 0 or (tune == "gamma" and disk.omega == 0):
        raise InputError(
            "tune", "is not needed at j = 0 or omega = 0, where a search finds points at real Pe"
        )
    start = exceptional_point(disk, pe, eigenvalue, j=j, cutoffs=cutoffs)
    assert isinstance(start.source, Sector)
    rough = np.array([complex(start.eigenvalue), complex(start.pe), float(getattr(disk, tune))])
    for _ in range(2):  # the second pass has the resolution that the destination needs
        rough[1] *= np.copysign(1, rough[1].real)  # the spectrum is even in Pe
        rough, slope = continuation.tune(surface(start.source, tune, rough, 6), rough)
        if tune == "gamma" and rough[2].real < -_ZERO:
            raise AccuracyError(f"this point reaches real Pe only at a negative gamma, {rough[2].real:.6g}")

    def located(value: Any, near: Any) -> ExceptionalPoint:
        model = replace(
            Swimmer(disk.gamma, disk.omega), **{tune: sympy.Rational(*mpmath.libmp.to_rational(value._mpf_))}
        )
        return exceptional_point(model, *near, j=j, cutoffs=cutoffs, digits=digits + _GUARD)

    with working_digits(digits + 4 * _GUARD):
        value = mpmath.mpf(0 if abs(rough[2]) < _ZERO else rough[2].real)
        point = located(value, (rough[1], rough[0]))
        for _ in range(30):
            step = -point.pe.imag / slope
            # The step moves Pe and the eigenvalue too, so it must lie well below their last digits.
            if abs(step) <= mpmath.mpf(10) ** -(digits + _GUARD) * min(
                abs(value), abs(point.eigenvalue.imag)
            ):
                return TunedPoint(tune, value, replace(point, pe=point.pe.real, digits=digits))
            if not abs(step) < 1e-3 * (1 + abs(value)):
                break
            value, before = value + step, point
            point = located(value, (point.pe, point.eigenvalue))
            slope = (point.pe.imag - before.pe.imag) / step
    raise AccuracyError(f"tuning does not converge near {tune} = {rough[2].real:.6g}")
