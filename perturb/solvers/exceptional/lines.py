"""Lines of exceptional points at real Pe, as a second parameter changes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from perturb.solvers.exceptional import continuation
from perturb.solvers.exceptional.continuation import FIXED_P, FIXED_Q, Curve, dot
from perturb.solvers.exceptional.errors import NoConvergenceError
from perturb.solvers.exceptional.labels import labelled
from perturb.solvers.exceptional.point import ExceptionalPoint, sector_of
from perturb.solvers.exceptional.surfaces import moving_sector, surface
from perturb.solvers.exceptional.triple import TriplePoint, triple_point
from perturb.solvers.problem import WHOLE, Problem
from perturb.solvers.protocols import TwoParameters
from perturb.solvers.spectrum.dense import holding, resolved, with_margin
from perturb.support.cutoffs import Mode
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_LINE_POINTS
from perturb.support.progress import progress
from perturb.support.types import Array, RealArray

SMALLEST_PE = 1e-2  # a line ends here, on its way to a resonance at Pe = 0
_TOLERANCE = 1e-9
_FINER, _MOST_EXTRA = 6, 60  # degrees


@dataclass(frozen=True)
class Region:
    """Where a line is followed: a span of the named parameter, and Pe up to a limit.

    Wherever the line crosses a value among the ``marks``, it has a point. A user's matrices have a ``p_min``,
    which may have either sign. Without one the line ends at a resonance, just short of Pe = 0.
    """

    name: str
    span: tuple[float, float]
    pe_max: float
    marks: Sequence[float] = ()
    p_min: float | None = None


class Line(NamedTuple):
    """The coordinates of a line's points, their relative error, why it ends on each side, and its cusps."""

    parameter: RealArray
    p: RealArray
    eigenvalue: Array
    error: float
    ends: tuple[str, str]
    cusps: tuple[TriplePoint, ...]


def line_through(problem: Problem, point: ExceptionalPoint, region: Region) -> Line:
    """Walk from a real point in both directions, and join the halves."""
    sector = moving_sector(problem, sector_of(point), region.name)
    start = np.array([float(point.eigenvalue), float(point.pe), float(problem.parameters()[region.name])])
    return walked(sector, lambda at, extra: surface(sector, region.name, at, extra), start, region)


def walked(
    sector: TwoParameters,
    curve_near: Callable[[Array, int], Curve],
    start: Array,
    region: Region,
    units: Sequence[float] = (1, 1, 1),
) -> Line:
    """Both halves of a line. The start, the region and the curves count each coordinate in its unit.

    ``curve_near`` gives the equations near a point, so many degrees beyond the first guess.
    """
    backward, forward = (_Walk(curve_near, sector.is_finite, start, region) for _ in range(2))
    along = FIXED_Q
    if sector.is_finite and abs((tangent := curve_near(start, 0).tangent(start))[2]) < 1e-6 * abs(tangent[1]):
        along = FIXED_P  # it starts at a fold
    last_end = forward.run(along)
    first_end = "closed" if last_end == "closed" else backward.run(-along)
    points = np.array(backward.points[:0:-1] + forward.points)
    eigenvalue, p, q = (points * units).T
    cusps = tuple(_cusps(sector, region.name, points, units))
    return Line(q.real, p.real, eigenvalue, max(backward.error, forward.error), (first_end, last_end), cusps)


def modes_of(point: ExceptionalPoint) -> tuple[Mode, ...] | None:
    """The passive modes that meet at a real point, as a search names them; None if they are out of reach."""
    pe, ceiling = float(point.pe), with_margin(float(point.eigenvalue))
    # The probes avoid the point itself, where eigenvalues are inaccurate.
    probes = [(complex(share * pe), ceiling) for share in (1.013, 0.71, 0.43, 0.19)]
    sector = sector_of(point)
    try:
        dense = holding(sector, ceiling, "eigenvalue")
        dense, tolerance = resolved(sector, dense, probes, 1e-6, 1e-5)
        dense = dense.untied()
        return labelled(dense, dense.reduced([(0j, ceiling), *probes], tolerance), [point], ceiling)[0].modes
    except (AccuracyError, InputError):  # following a line reaches further than a search does
        return None


def _cusps(sector: TwoParameters, name: str, points: Array, units: Sequence[float]) -> Iterator[TriplePoint]:
    """Where the line doubles back in the plane of the parameters while its eigenvalue goes on."""
    chords = np.diff(points.real, axis=0)[:, 1:]  # in that plane
    # The chord across a cusp can point anywhere, so those on either side of it are compared as well.
    turns = {k for gap in (1, 2) for k in range(len(chords) - gap) if chords[k] @ chords[k + gap] < 0}
    if sector.is_finite and sector.size(WHOLE) < 3:
        return
    last_found = complex(math.inf)  # its eigenvalue
    for k in sorted(turns):
        eigenvalues = points[k : k + 4, 0] * units[0]
        if _is_among(last_found, eigenvalues):
            continue
        with suppress(NoConvergenceError):  # then it was only a sharp fold
            point = triple_point(sector, name, (points[k + 1] * units).tolist(), 15)
            if not any(z.imag for z in point.parameters) and _is_among(
                complex(point.eigenvalue), eigenvalues
            ):
                last_found = complex(point.eigenvalue)
                yield point


def _is_among(value: complex, eigenvalues: Array) -> bool:
    """Whether it lies between two of them: in the disk that has their chord as a diameter."""
    middles, chords = (eigenvalues[:, None] + eigenvalues) / 2, eigenvalues[:, None] - eigenvalues
    return bool((abs(middles - value) <= abs(chords) / 2).any())


class _Plane(NamedTuple):
    """Where ``point @ normal == offset`` the line gets a point. A border is left ``outward``, by +1 or -1."""

    normal: np.ndarray
    offset: float
    outward: int = 0
    name: str = ""


class _Walk:
    """One half of a line, with the resolution raised whenever a finer one disagrees."""

    def __init__(
        self, curve_near: Callable[[Array, int], Curve], is_finite: bool, start: Array, region: Region
    ) -> None:
        self.curve_near, self.is_finite, self.keeps_sign = curve_near, is_finite, region.p_min is None
        self.points, self.error = [start], 1e-10
        low, high = region.span
        self.longest_step = max(high - low, min(region.pe_max, 10)) / 40
        _, p, q = start.real
        self.planes = [_Plane(FIXED_Q, value) for value in {q, *region.marks} - {low, high}]
        if region.p_min is not None:  # a loop that starts at a fold comes back without crossing its first q
            self.planes.append(_Plane(FIXED_P, p))
        side = region.name if region.p_min is None else "q_range"
        self.planes += [_Plane(FIXED_Q, low, -1, side), _Plane(FIXED_Q, high, 1, side)]
        if region.p_min is None:
            self.planes += [
                _Plane(FIXED_P, region.pe_max, 1, "pe_max"),
                _Plane(FIXED_P, min(SMALLEST_PE, p), -1, "resonance"),
            ]
        else:
            self.planes += [
                _Plane(FIXED_P, region.pe_max, 1, "p_max"),
                _Plane(FIXED_P, region.p_min, -1, "p_min"),
            ]

    def run(self, along: np.ndarray) -> str:
        """Walk until the line ends, and say why it does."""
        extra = 4  # degrees beyond the first guess
        while extra < _MOST_EXTRA:
            count = len(self.points)
            coarse = self.curve_near(self.points[-1], extra)
            fine = coarse
            if not self.is_finite:
                fine = self.curve_near(self.points[-1], extra + _FINER)
            steps = continuation.trace(coarse, self.points[-1], along, self.longest_step, self.keeps_sign)
            for point in progress(islice(steps, MAX_LINE_POINTS), "exceptional line"):
                chord = point - self.points[-1]
                confirmed = fine.correct(point, chord)
                if confirmed is None:
                    break
                error = float(abs((confirmed - point) / (1 + abs(point))).max())
                if error > _TOLERANCE:
                    break
                self.error, along = max(self.error, error), chord
                if end := self._advance(fine, confirmed):
                    return end
            else:
                return "stalled"
            if self.is_finite:
                break
            # After a long stretch the first guess at the new place may do. After a short one it will not.
            if len(self.points) < count + 10:
                extra += _FINER
        return "stalled"

    def _advance(self, fine: Curve, point: np.ndarray) -> str:
        """Add the point, after those where the step crosses a plane; the name of an end if one is met."""
        last, crossings = self.points[-1], []
        for plane in self.planes:
            before, after = (dot(x, plane.normal) - plane.offset for x in (last, point))
            if before * after < 0 or plane.outward * after > 0:
                crossings.append((before / (before - after), plane))
        for fraction, plane in sorted(crossings, key=lambda crossing: crossing[0]):
            if fraction > 0:
                found = fine.correct(last + fraction * (point - last), plane.normal)
                if found is None:
                    return "stalled"
                self.points.append(np.where(plane.normal == 1, plane.offset, found))
                if np.allclose(found, self.points[0], rtol=1e-8, atol=0 if self.keeps_sign else 1e-9):
                    return "closed"
            if plane.name:
                return plane.name
        self.points.append(point)
        return ""
