"""Lines of exceptional points at real Pe, as a second parameter changes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from perturb.solvers.exceptional import continuation
from perturb.solvers.exceptional.continuation import FIXED_P, FIXED_Q, Surface
from perturb.solvers.exceptional.errors import NoConvergenceError
from perturb.solvers.exceptional.labels import labelled
from perturb.solvers.exceptional.point import ExceptionalPoint, sector_of
from perturb.solvers.exceptional.surfaces import moving_sector, surface
from perturb.solvers.exceptional.triple import TriplePoint, triple_point
from perturb.solvers.problem import Problem
from perturb.solvers.protocols import Affine
from perturb.solvers.spectrum.dense import holding, resolved, with_margin
from perturb.support.cutoffs import Mode
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_LINE_POINTS
from perturb.support.progress import progress
from perturb.support.types import RealArray

SMALLEST_PE = 1e-2  # a line ends here, on its way to a resonance at Pe = 0
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Region:
    """Where a line is followed: a span of the named parameter, and Pe up to a limit.

    Wherever the line crosses a value among the ``marks``, it has a point.
    """

    name: str
    span: tuple[float, float]
    pe_max: float
    marks: Sequence[float] = ()


def line_through(
    problem: Problem, point: ExceptionalPoint, region: Region
) -> tuple[RealArray, RealArray, RealArray, float, tuple[str, str], tuple[TriplePoint, ...]]:
    """The parameter, Pe and eigenvalue along the line through a real point; its error, ends and cusps."""
    sector = moving_sector(problem, sector_of(point), region.name)
    start = np.array([float(point.eigenvalue), float(point.pe), float(problem.parameters()[region.name])])
    walks = [_Walk(sector, start, region) for _ in range(2)]
    last = walks[1].run(FIXED_Q)
    first = last if last == "closed" else walks[0].run(-FIXED_Q)
    points = np.array(walks[0].points[:0:-1] + walks[1].points)
    cusps = tuple(_cusps(sector, region.name, points))
    return points[:, 2], points[:, 1], points[:, 0], max(walk.error for walk in walks), (first, last), cusps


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


def _cusps(sector: Affine, name: str, points: RealArray) -> Iterator[TriplePoint]:
    """Where the line doubles back in the plane of the parameters while its eigenvalue goes on."""
    chords, known = np.diff(points, axis=0), math.inf
    # The chord across a cusp can point anywhere, so those on either side of it are compared as well.
    turns = {k for gap in (1, 2) for k in range(len(chords) - gap) if chords[k, 1:] @ chords[k + gap, 1:] < 0}
    for k in sorted(turns):
        low, high = np.sort(points[k : k + 4, 0])[[0, -1]]
        with suppress(NoConvergenceError):  # then it was only a sharp fold
            if not low <= known <= high:
                point = triple_point(sector, name, points[k + 1].tolist(), 15)
                if not any(z.imag for z in point.parameters) and low <= point.eigenvalue.real <= high:
                    known = float(point.eigenvalue.real)
                    yield point


class _Walk:
    """One half of a line, with the resolution raised whenever a finer one disagrees."""

    def __init__(self, sector: Affine, start: RealArray, region: Region) -> None:
        self.surface, self.is_finite = partial(surface, sector, region.name), sector.is_finite
        self.points, self.error = [start], 1e-10
        span, pe_max = region.span, region.pe_max
        self.longest = max(span[1] - span[0], min(pe_max, 10)) / 40
        # The planes at which the line gets a point: a normal, a level, and the way out and its name, if any.
        self.planes = [(FIXED_Q, value, 0, "") for value in {start[2], *region.marks} - set(span)]
        self.planes += [(FIXED_Q, span[0], -1, region.name), (FIXED_Q, span[1], 1, region.name)]
        self.planes += [
            (FIXED_P, pe_max, 1, "pe_max"),
            (FIXED_P, min(SMALLEST_PE, start[1]), -1, "resonance"),
        ]

    def run(self, along: np.ndarray) -> str:
        """Walk until the line ends, and say why it does."""
        extra = 4
        while extra < 60:
            count = len(self.points)
            coarse = self.surface(self.points[-1], extra)
            fine = coarse if self.is_finite else self.surface(self.points[-1], extra + 6)
            steps = continuation.trace(coarse, self.points[-1], along, self.longest)
            for point in progress(islice(steps, MAX_LINE_POINTS), "exceptional line"):
                chord = point - self.points[-1]
                confirmed = fine.correct(point, chord)
                if (
                    confirmed is None
                    or (error := abs((confirmed - point) / (1 + abs(point))).max()) > _TOLERANCE
                ):
                    break
                self.error, along = max(self.error, float(error)), chord
                if end := self._advance(fine, confirmed):
                    return end
            else:
                return "stalled"
            if self.is_finite:
                break
            extra += 6 if len(self.points) < count + 10 else 0
        return "stalled"

    def _advance(self, fine: Surface, point: np.ndarray) -> str:
        """Add the point, after those where the step crosses a plane; the name of an end if one is met."""
        last, crossings = self.points[-1], []
        for normal, level, outward, name in self.planes:
            before, after = last @ normal - level, point @ normal - level
            if before * after < 0 or outward * after > 0:
                crossings.append((before / (before - after), level, name, normal))
        for fraction, level, name, normal in sorted(crossings, key=lambda crossing: crossing[0]):
            if fraction > 0:
                found = fine.correct(last + fraction * (point - last), normal)
                if found is None:
                    return "stalled"
                self.points.append(np.where(normal == 1, level, found))
                if np.allclose(found, self.points[0], rtol=1e-8, atol=0):
                    return "closed"
            if name:
                return name
        self.points.append(point)
        return ""
