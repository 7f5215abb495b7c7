"""All exceptional points of a pencil in a window: survey in float64, then refine each candidate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, overload

import mpmath
import numpy as np
from numpy.typing import DTypeLike

from perturb.solvers.exceptional.approach import short_text
from perturb.solvers.exceptional.cells import Cell
from perturb.solvers.exceptional.errors import SearchError
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.refine import CROSSING_DIGITS
from perturb.solvers.exceptional.region import Window
from perturb.solvers.exceptional.survey import CLOSE, Candidate
from perturb.solvers.spectrum.family import Family
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.numerals import complex_text
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular

LEAST_DIGITS = 15  # whatever is printed, points are told apart and placed in the window at this many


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

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return collection_array(self, self.points, dtype, copy)

    def table(self) -> Table:
        return point_table(self.points, f"{'Exceptional' if self else 'No exceptional'} points {self.window}")


def collection_array(
    items: Iterable[object], points: Sequence[ExceptionalPoint], dtype: DTypeLike | None, copy: bool | None
) -> np.ndarray:
    """The items, as numpy gives those of any collection; or as numbers, a row (pe, eigenvalue) a point."""
    if copy is False:
        raise ValueError("a collection of points cannot become an array without a copy")
    if dtype is None or np.dtype(dtype) == object:
        return np.fromiter(items, object)
    return np.array([point._place for point in points], dtype).reshape(-1, 2)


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
        "order": [point.order for point in points] if any(x.order != 2 for x in points) else [],
        "certified": [point.certificate and point.certificate.box for point in points],
    }
    columns |= {name: cells for name, cells in labels.items() if any(cells)}
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title)


Locate = Callable[[complex, complex, int], ExceptionalPoint]  # p, eigenvalue and digits


def points_near(candidate: Candidate, locate: Locate, digits: int) -> list[ExceptionalPoint]:
    """The point that a candidate stands for, or both of a close pair; CrossingError if it is a crossing."""
    p, radius = candidate.p, candidate.radius
    blur = 2 * CLOSE * candidate.unit if candidate.close else 0  # float64 places close roots no better

    def from_guess(guess: complex, digits: int) -> ExceptionalPoint:
        point = locate(guess, candidate.eigenvalue, digits)
        if abs(complex(point.pe) - p) > radius / 3 + blur:
            raise AccuracyError(
                f"the search sees a point near {p:.7g}, but its refinement ends at {complex(point.pe):.7g}"
            )
        return point

    if not candidate.close:
        return [from_guess(p, digits)]
    # Twins can lie along either axis, so they are approached from opposite ends of a diagonal.
    offset = (0.8 + 0.6j) * (1e-5 * candidate.unit if candidate.slope is None else radius)
    first, second = from_guess(p - offset, digits), from_guess(p + offset, digits)
    if candidate.slope is not None or not _same(first, second):
        return [first, second]
    # The middle of two twins is known far better than their distance, so one mirrors the other in it.
    second = from_guess(2 * p - complex(first.pe), digits)
    if not _same(first, second):
        return [first, second]
    if digits <= CROSSING_DIGITS:
        return points_near(candidate, locate, CROSSING_DIGITS + 5)
    raise AccuracyError(f"the search sees two close points near {p:.7g}, but refinement finds only one")


class Failure(NamedTuple):
    """A disk of the parameter that is not settled, and why."""

    centre: complex
    radius: float
    cause: str


def collect(
    family: Family,
    window: Window,
    resolve: Callable[[Candidate], list[ExceptionalPoint]],
    priority: Callable[[Candidate], tuple[float, ...]] = lambda candidate: (),
    holds: Callable[[ExceptionalPoint], bool] | None = None,
) -> tuple[list[ExceptionalPoint], list[Failure]]:
    """The distinct points of the window, for an even family one of each pair p and -p; and what failed."""
    found: list[ExceptionalPoint] = []
    candidates, cells = window.candidates(family)
    failures = [_unsettled(family, cell) for cell in cells]
    for candidate in progress(sorted(candidates, key=priority), "exceptional points"):
        try:
            points = resolve(candidate)
        except AccuracyError as error:
            failures.append(Failure(candidate.p, candidate.radius, str(error)))
            continue
        if window.is_halved(family):
            points += [_mapped(point, mpmath.conj, mpmath.conj) for point in points]
        for point in points:
            # Of p and -p, the one to the right is listed. What the pair does there is not known.
            if family.even and (point.pe.real, point.pe.imag) < (0, 0):
                point = replace(_mapped(point, lambda p: -p, lambda x: x), kind=None)
            is_inside = holds(point) if holds else window.holds(point, family.mirror)
            if is_inside and not any(_same(point, other) for other in found):
                found.append(point)
    if window.is_halved(family):
        failures += [Failure(p.conjugate(), radius, cause) for p, radius, cause in failures]
    return found, failures


def _unsettled(family: Family, cell: Cell) -> Failure:
    p, radius = family.parameter(cell.centre), cell.radius
    if family.even:  # from p**2 to p
        radius = math.sqrt(abs(p) ** 2 + radius) - abs(p)
    return Failure(p, radius, "float64 cannot separate the eigenvalues")


def complete(points: ExceptionalPoints, failures: list[Failure]) -> ExceptionalPoints:
    """The points, unless a region failed: then a SearchError that names it and carries them."""
    if not failures:
        return points
    regions = _regions(failures)
    where = ", ".join(f"within {radius:.1g} of {short_text(p)}" for p, radius in regions[:3])
    if len(regions) > 3:
        where += f" and in {len(regions) - 3} more regions"
    rest = "Elsewhere there " + ("is 1 point" if len(points) == 1 else f"are {len(points)} points")
    if points:
        rest += ": " + listing([short_text(complex(point.pe)) for point in points], most=8)
    raise SearchError(f"the search failed {where}: {failures[0].cause}. {rest}", points, regions)


def listing(texts: list[str], most: int) -> str:
    """The first few, for a message."""
    return ", ".join(texts if len(texts) <= most else [*texts[:most], "..."])


def _regions(failures: list[Failure]) -> list[tuple[complex, float]]:
    """The centres and radii of the failures, with neighbours joined."""
    regions: list[tuple[complex, float]] = []
    for failure in sorted(failures, key=lambda x: (x.centre.real, x.centre.imag)):
        for k, (centre, radius) in enumerate(regions):
            distance = abs(failure.centre - centre)
            if distance < 3 * (radius + failure.radius):
                regions[k] = centre, max(radius, distance + failure.radius)
                break
        else:
            regions.append((failure.centre, failure.radius))
    return regions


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
        return (a.kind, a.order) == (b.kind, b.order) and all(
            abs(x - y) <= tolerance * abs(x) for x, y in parts
        )


def ordered(points: list[ExceptionalPoint], digits: int, window: str) -> ExceptionalPoints:
    """The result of a search, showing `digits` digits."""
    with working_digits(max([digits, *(point.digits for point in points)])):
        points = sorted(points, key=lambda x: (abs(x.pe), x.kind == "rejoins", x.pe.real, x.pe.imag))
    return ExceptionalPoints(tuple(replace(x, digits=min(digits, x.digits)) for x in points), window)
