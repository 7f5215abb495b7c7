"""The window of a search: where the parameter and the eigenvalue may lie."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import acb, arb

from perturb.solvers.exceptional.approach import short_text
from perturb.solvers.exceptional.cells import Cell, Interval, Square
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.survey import CLOSE, Candidate, survey
from perturb.solvers.spectrum.family import Family
from perturb.solvers.spectrum.tracking import one_sign
from perturb.support.errors import InputError
from perturb.support.inputs import exact
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball, to_mpmath
from perturb.support.types import Real

_GOLDEN = 0.6180339887
_NEARLY_REAL = 1e-12  # without a symmetry that keeps points on the real axis, this counts as on it


@dataclass(frozen=True)
class Window:
    """Real low < p <= radius, or the ring low < |p| <= radius; eigenvalues with real part <= ceiling.

    With a centre, it is the interval or the ring of ``|p - centre|``, which holds the centre if low is 0.
    """

    radius: sympy.Rational | float
    ceiling: sympy.Rational | float
    is_complex: bool
    low: sympy.Rational | float = 0
    centre: sympy.Expr | None = None

    def describe(self, name: str) -> str:
        """The window in words, such as "with 0 < |p - 2| <= 3"."""
        measure = name
        if self.centre is not None:
            shift = short_text(-complex(self.centre))
            is_subtracted = shift.startswith("-") and not self.centre.has(sympy.I)
            measure += f" - {shift[1:]}" if is_subtracted else f" + ({shift})"
        if self._bounds_distance:
            measure = f"|{measure}|"
        text = f"{measure} <= {float(self.radius):.10g}"
        if not self._holds_centre:
            text = f"{float(self.low):.10g} < {text}"
        if self.ceiling != np.inf:
            text += f" and Re eigenvalue <= {float(self.ceiling):.10g}"
        return f"with {text}"

    @property
    def _bounds_distance(self) -> bool:
        """Whether low and radius bound the distance from a centre, and not p itself."""
        return self.is_complex or self.centre is not None

    @property
    def _holds_centre(self) -> bool:
        return self.centre is not None and not self.low

    @property
    def width(self) -> float:
        """The length of an interval, or else the outer radius."""
        return float(self.radius - (0 if self._bounds_distance else self.low))

    def places(self, share: complex) -> list[complex]:
        """The p at this share of the window: of its radius, to either side of a centre, or of its length."""
        if not self._bounds_distance:
            low, high = float(self.low), float(self.radius)
            return [low + share * (high - low), *([high - share * (high - low)] if low else [])]
        sides = (1,) if self.is_complex else (1, -1)
        return [complex(self.centre or 0) + side * share * float(self.radius) for side in sides]

    def generic(self) -> float:
        """A real p in the window, or beside it, at which nothing special is likely to happen."""
        return complex(self.centre or 0).real + float(self.low + _GOLDEN * (self.radius - self.low))

    def meets(self, p: acb, radius: arb) -> bool:
        """Whether a small disk may reach into the window."""
        z = complex(p)
        slack = float(radius) + _NEARLY_REAL * abs(z)
        is_inside = self.low - slack <= self._measure(z, complex(self.centre or 0)) <= self.radius + slack
        return bool(is_inside and (self.is_complex or abs(z.imag) <= slack))

    def opens_at(self, p: acb, radius: arb) -> bool:
        """Whether a small disk holds p = 0 as the end that the window leaves out."""
        return self.centre is None and not self.low and bool(abs(p) < radius)

    def _measure(self, p: Any, centre: Any) -> Any:
        """What low and radius bound."""
        return abs(p - centre) if self._bounds_distance else p.real

    def holds(self, point: ExceptionalPoint, mirror: bool) -> bool:
        """With a ``mirror`` symmetry, a point of the real axis is exactly real."""
        p = point.pe
        with working_digits(point.digits + 10):
            if not self.is_complex and abs(p.imag) > (0 if mirror else _NEARLY_REAL) * abs(p):
                return False
            slack = mpmath.mpf(10) ** -(point.digits + 2)  # a point exactly on a border counts as on it
            is_low = point.eigenvalue.real - slack * abs(point.eigenvalue) <= mpmath.mpmathify(self.ceiling)
            measure = self._measure(p, to_mpmath(to_ball(self.centre or 0))) - slack * abs(p)
            is_beyond = measure > mpmath.mpmathify(self.low) or self._holds_centre
            return bool(is_low and is_beyond and measure <= mpmath.mpmathify(self.radius))

    def is_halved(self, family: Family) -> bool:
        """Whether the lower half plane mirrors the upper one, and so is not searched."""
        return self.is_complex and family.mirror and not complex(self.centre or 0).imag

    def candidates(self, family: Family) -> tuple[list[Candidate], list[Cell]]:
        """What may refine to a point of the window or to its mirror image, and the cells that failed."""
        centre = complex(self.centre or 0)
        power = 2 if family.even else 1  # an even family is searched in p**2
        low, high = float(self.low) ** power, float(self.radius) ** power

        def wanted(cell: Cell) -> bool:
            return low - cell.radius <= self._measure(cell.centre, centre) <= high + cell.radius

        cells: list[Cell] = [Interval((low + high) / 2, (high - low) / 2)]
        if self.is_complex:
            corners = [1 + 1j, -1 + 1j] + ([] if self.is_halved(family) else [1 - 1j, -1 - 1j])
            cells = [Square.with_side(centre + corner * high / 2, high) for corner in corners]
        elif self.centre is not None:
            cells = [Interval(centre.real + side * (low + high) / 2, (high - low) / 2) for side in (-1, 1)]
        found, failed = survey(family, cells, float(self.ceiling), wanted)
        return [candidate for candidate in found if self._may_hold(family, candidate)], failed

    def _may_hold(self, family: Family, candidate: Candidate) -> bool:
        """Whether the candidate is near enough to the window to be worth refining."""
        p, eigenvalue = candidate.p, candidate.eigenvalue
        slack = candidate.radius / (1 if candidate.count else 20) + CLOSE * candidate.unit
        is_inside = self.low - slack <= self._measure(p, complex(self.centre or 0)) <= self.radius + slack
        if not is_inside or eigenvalue.real - 0.01 * (1 + abs(eigenvalue)) > self.ceiling:
            return False
        if self.is_complex:
            return True
        return abs(p.imag) < slack and not (candidate.close and one_sign(family, p.real, [eigenvalue] * 2))


def positive(value: Real, name: str, low: float, high: float) -> sympy.Rational:
    """An exact number in [low, high], where a non-positive one gets a message of its own."""
    number = exact(value, name)
    if number <= 0:
        raise InputError(name, f"must be positive; got {float(number):.10g}")
    if not low <= number <= high:
        raise InputError(
            name, f"is past the limit of {low if number < low else high:g}; got {float(number):.10g}"
        )
    return number
