"""All exceptional points of a pencil in a window: survey in float64, then refine each candidate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import mpmath
import numpy as np
import sympy

from perturb.exceptional.cells import Cell, Interval, Square
from perturb.exceptional.errors import CrossingError
from perturb.exceptional.point import ExceptionalPoint, as_point
from perturb.exceptional.refine import CROSSING_DIGITS, refine
from perturb.exceptional.source import Source
from perturb.exceptional.survey import CLOSE, Candidate, survey
from perturb.spectrum.family import Family
from perturb.spectrum.tracking import one_sign
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import exact
from perturb.support.isolation import working_digits
from perturb.support.numerals import complex_text
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular
from perturb.support.types import Real

LEAST_DIGITS = 15  # whatever is printed, points are told apart and placed in the window at this many
_NEARLY_REAL = 1e-12  # without a symmetry that keeps points on the real axis, this counts as on it


@dataclass(frozen=True, repr=False)
class ExceptionalPoints(Tabular, Sequence[ExceptionalPoint]):
    """The exceptional points of a window, as a sequence ordered by the modulus of the parameter.

    Attributes
    ----------
    points : tuple of ExceptionalPoint
    window : str
        What was searched, in words.

    Examples
    --------
    >>> print(perturb.pencil_exceptional_points([[0, 0], [0, 2]], [[0, 1], [-1, 0]], p_max=3, digits=4))
    Exceptional points with 0 < p <= 3
    pe     eigenvalue  kind
    1.000  1.000       leaves
    """

    points: tuple[ExceptionalPoint, ...]
    window: str

    @overload
    def __getitem__(self, index: int) -> ExceptionalPoint: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[ExceptionalPoint, ...]: ...

    def __getitem__(self, index: int | slice) -> ExceptionalPoint | tuple[ExceptionalPoint, ...]:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"ExceptionalPoints({list(self.points)})"

    def table(self) -> Table:
        return point_table(self.points, f"{'Exceptional' if self else 'No exceptional'} points {self.window}")


def point_table(points: Sequence[ExceptionalPoint], title: str) -> Table:
    """One row for each point, without the columns that none of them fills."""
    columns: dict[str, list[Any]] = {
        "pe": [complex_text(point.pe, point.digits) for point in points],
        "eigenvalue": [complex_text(point.eigenvalue, point.digits) for point in points],
    }
    labels: dict[str, list[Any]] = {
        "modes": [point.modes and " ".join(map(str, point.modes)) for point in points],
        "kind": [point.kind for point in points],
        "parity": [point.parity for point in points],
        "certified": [point.certificate and point.certificate.box for point in points],
    }
    columns |= {name: cells for name, cells in labels.items() if any(cells)}
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title)


@dataclass(frozen=True)
class Window:
    """Real 0 < p <= radius, or the disk 0 < |p| <= radius, and eigenvalues with real part <= ceiling."""

    radius: sympy.Rational | float
    ceiling: sympy.Rational | float
    is_complex: bool

    def describe(self, name: str) -> str:
        text = f"with 0 < {f'|{name}|' if self.is_complex else name} <= {float(self.radius):.10g}"
        return text if self.ceiling == np.inf else f"{text} and Re eigenvalue <= {float(self.ceiling):.10g}"

    def holds(self, point: ExceptionalPoint, mirror: bool) -> bool:
        p = point.pe
        with working_digits(point.digits + 10):
            if not self.is_complex and (
                p.real <= 0 or abs(p.imag) > (0 if mirror else _NEARLY_REAL) * abs(p)
            ):
                return False
            slack = mpmath.mpf(10) ** -(point.digits + 2)  # a point exactly on the border is inside
            low = point.eigenvalue.real - slack * abs(point.eigenvalue) <= mpmath.mpmathify(self.ceiling)
            return bool(low and 0 < abs(p) * (1 - slack) <= mpmath.mpmathify(self.radius))

    def candidates(self, family: Family) -> list[Candidate]:
        """What may refine to a point of the window or, in a complex one, to its mirror image."""
        extent, ceiling = float(self.radius) ** (2 if family.even else 1), float(self.ceiling)

        def wanted(cell: Cell) -> bool:
            return abs(cell.centre) - cell.radius <= extent

        cells: list[Cell] = [Interval(extent / 2, extent / 2)]
        if self.is_complex:
            corners = [1 + 1j, -1 + 1j] + ([] if family.mirror else [1 - 1j, -1 - 1j])
            cells = [Square.with_side(corner * extent / 2, extent) for corner in corners]
        return [c for c in survey(family, cells, ceiling, wanted) if self._may_hold(family, c)]

    def _may_hold(self, family: Family, candidate: Candidate) -> bool:
        p, eigenvalue = candidate.p, candidate.eigenvalue
        slack = candidate.reach / 20 + CLOSE * candidate.unit
        if abs(p) - slack > self.radius or eigenvalue.real - 0.01 * (1 + abs(eigenvalue)) > self.ceiling:
            return False
        if self.is_complex:
            return True
        return abs(p.imag) < slack and not (candidate.close and one_sign(family, p.real, [eigenvalue] * 2))


Locate = Callable[[complex, complex, int], ExceptionalPoint]  # p, eigenvalue and digits


def points_near(candidate: Candidate, locate: Locate, digits: int) -> list[ExceptionalPoint]:
    """The point that a candidate stands for, or both of a close pair; CrossingError if it is a crossing."""
    p, reach = candidate.p, candidate.reach

    def from_guess(guess: complex, digits: int) -> ExceptionalPoint:
        point = locate(guess, candidate.eigenvalue, digits)
        if abs(complex(point.pe) - p) > reach / 3 + candidate.close * 2 * CLOSE * candidate.unit:
            raise AccuracyError(
                f"the search sees a point near {p:.7g}, but its refinement ends at {complex(point.pe):.7g}"
            )
        return point

    if not candidate.close:
        return [from_guess(p, digits)]
    # Twins can lie along either axis, so they are approached from opposite ends of a diagonal.
    offset = (0.8 + 0.6j) * (1e-5 * candidate.unit if candidate.slope is None else reach)
    first, second = from_guess(p - offset, digits), from_guess(p + offset, digits)
    if candidate.slope is not None or not _same(first, second):
        return [first, second]
    # The middle of two twins is known far better than their distance, so one mirrors the other in it.
    if not _same(first, second := from_guess(2 * p - complex(first.pe), digits)):
        return [first, second]
    if digits <= CROSSING_DIGITS:
        return points_near(candidate, locate, CROSSING_DIGITS + 5)
    raise AccuracyError(f"the search sees two close points near {p:.7g}, but refinement finds only one")


def collect(
    family: Family, window: Window, resolve: Callable[[Candidate], list[ExceptionalPoint]]
) -> list[ExceptionalPoint]:
    """The distinct points of the window; for an even family, one of each pair p and -p."""
    found: list[ExceptionalPoint] = []
    for candidate in progress(window.candidates(family), "exceptional points"):
        points = resolve(candidate)
        if window.is_complex and family.mirror:
            points += [_mapped(point, mpmath.conj, mpmath.conj) for point in points]
        for point in points:
            if family.even and (point.pe.real, point.pe.imag) < (0, 0):
                point = replace(_mapped(point, lambda p: -p, lambda x: x), kind=None)
            if window.holds(point, family.mirror) and not any(_same(point, other) for other in found):
                found.append(point)
    return found


def _mapped(
    point: ExceptionalPoint, on_p: Callable[[Any], Any], on_value: Callable[[Any], Any]
) -> ExceptionalPoint:
    with working_digits(point.digits + 10):
        return replace(point, pe=on_p(point.pe), eigenvalue=on_value(point.eigenvalue))


def _same(a: ExceptionalPoint, b: ExceptionalPoint) -> bool:
    """Twins that share all their digits still differ in kind, or in the sign of an imaginary part."""
    with working_digits(a.digits + 10):
        tolerance = mpmath.mpf(10) ** -min(a.digits, b.digits)
        parts = [(a.pe.real, b.pe.real), (a.pe.imag, b.pe.imag), (a.eigenvalue, b.eigenvalue)]
        return a.kind == b.kind and all(abs(x - y) <= tolerance * abs(x) for x, y in parts)


def ordered(points: list[ExceptionalPoint], digits: int, window: str) -> ExceptionalPoints:
    """The result of a search, showing `digits` digits."""
    with working_digits(max([digits, *(point.digits for point in points)])):
        points = sorted(points, key=lambda x: (abs(x.pe), x.kind == "rejoins", x.pe.real, x.pe.imag))
    return ExceptionalPoints(tuple(replace(point, digits=digits) for point in points), window)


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


def pencil_points(source: Source, window: Window, digits: int) -> ExceptionalPoints:
    """The points of a finite pencil, of which no symmetry is known."""
    pencil = source.refined(0)[0]
    family = Family(pencil.a0.toarray(), pencil.a1.toarray(), unit=float(window.radius) / 10)

    def locate(p: complex, eigenvalue: complex, digits: int) -> ExceptionalPoint:
        return as_point(refine(pencil, p, eigenvalue, digits), source)

    def resolve(candidate: Candidate) -> list[ExceptionalPoint]:
        try:
            return points_near(candidate, locate, max(digits, LEAST_DIGITS))
        except CrossingError:
            return []

    return ordered(
        collect(replace(family, mirror=family.is_real), window, resolve), digits, window.describe("p")
    )
