"""Lines of exceptional points in the (gamma, Pe) plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from perturb.domains.swimmer import Swimmer
from perturb.exceptional import continuation
from perturb.exceptional.continuation import FIXED_P, FIXED_Q, Surface
from perturb.exceptional.locate import exceptional_point
from perturb.exceptional.point import ExceptionalPoint
from perturb.exceptional.source import Sector
from perturb.exceptional.surfaces import surface
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import real
from perturb.support.limits import MAX_LINE_POINTS, MAX_PE, MAX_TURNING
from perturb.support.numerals import complex_text
from perturb.support.progress import progress
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular

SMALLEST_PE = 1e-2  # a line ends here, on its way to a resonance at Pe = 0
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class ExceptionalLine(Tabular):
    """A curve of exceptional points at real Pe, in order along the curve.

    Attributes
    ----------
    gamma, pe, eigenvalue : ndarray
        The points. At a fold ``gamma`` turns back.
    error : float
        The estimated distance of the points from the true curve, relative to 1 + each coordinate.
    ends : (str, str)
        Why the line stops at its first and its last point: "gamma" and "pe_max" at the border of the
        window, "resonance" at Pe = 0.01, "closed" for a loop, and "stalled" where float64 cannot tell it
        from a neighbouring line.

    Examples
    --------
    >>> cutoffs = perturb.Cutoffs(3, 2)
    >>> perturb.Disk(gamma=4).exceptional_line(3, 14, j=1, gamma_range=(3, 12), cutoffs=cutoffs).ends
    ('gamma', 'resonance')
    """

    gamma: np.ndarray
    pe: np.ndarray
    eigenvalue: np.ndarray
    error: float
    ends: tuple[str, str]

    def table(self) -> Table:
        points = np.column_stack([self.gamma, self.pe, self.eigenvalue])
        rows = [[*(Rounded(x, self.error * (1 + x)) for x in row), ErrorBar(self.error)] for row in points]
        title = f"Exceptional line (ends: {self.ends[0]}, {self.ends[1]})"
        return Table(["gamma", "pe", "eigenvalue", "relative error"], rows, title)


def checked_range(gamma_range: Any) -> tuple[float, float]:
    """A validated pair (low, high)."""
    if isinstance(gamma_range, str) or np.shape(gamma_range) != (2,):
        raise InputError("gamma_range", f"must be a pair (low, high); got {gamma_range!r}")
    low, high = (real(value, "gamma_range", 0, MAX_TURNING) for value in gamma_range)
    if not low < high:
        raise InputError("gamma_range", f"must rise; got {low:.10g} to {high:.10g}")
    return low, high


def exceptional_line(
    disk: Swimmer,
    pe: Any,
    eigenvalue: Any,
    *,
    j: int,
    gamma_range: tuple[Any, Any],
    pe_max: Any = 30,
    cutoffs: Cutoffs | None = None,
) -> ExceptionalLine:
    """Follow an exceptional point at real Pe as gamma changes, both ways and through folds.

    Parameters
    ----------
    pe, eigenvalue : float
        A guess for the point at the disk's own gamma.
    j : int
        The total angular momentum.
    gamma_range : (float, float)
        The line is followed until it leaves this range, which must hold the disk's gamma.
    pe_max : float
        It also stops at this Pe.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis. By default a finer resolution confirms each point to 1e-9.

    Returns
    -------
    ExceptionalLine

    Examples
    --------
    >>> line = perturb.Disk(gamma=4).exceptional_line(3, 14, j=1, gamma_range=(3.5, 4.5))
    >>> line.gamma[[0, -1]], line.pe[[0, -1]].round(4)
    (array([3.5, 4.5]), array([3.852 , 2.8087]))
    """
    span, pe_max = checked_range(gamma_range), real(pe_max, "pe_max", SMALLEST_PE, MAX_PE)
    require_followable(disk, span)
    point = exceptional_point(disk, pe, eigenvalue, j=j, cutoffs=cutoffs)
    if point.pe.imag or point.eigenvalue.imag or not 0 < point.pe <= pe_max:
        raise InputError(
            "pe", f"leads to the point at Pe = {complex_text(point.pe, 7)}, outside 0 < Pe <= {pe_max:g}"
        )
    return line_through(disk, j, point, span, pe_max)


def require_followable(model: Swimmer, span: tuple[float, float]) -> None:
    if model.omega != 0:
        raise InputError(
            "omega", "must be 0 to follow a line at real Pe; with chirality, sweep or tune instead"
        )
    if not span[0] <= float(model.gamma) <= span[1]:
        raise InputError("gamma_range", f"must hold gamma = {float(model.gamma):.10g}")


def line_through(
    model: Swimmer,
    j: int,
    point: ExceptionalPoint,
    span: tuple[float, float],
    pe_max: float,
    marks: Sequence[float] = (),
) -> ExceptionalLine:
    """The line through a real point. Wherever it crosses a gamma of `marks`, it has a point."""
    assert isinstance(point.source, Sector)
    # At gamma = 0 a search takes every channel for j = 0, which holds at no other gamma.
    sector = replace(point.source, j=j, parity=None) if j else point.source
    start = np.array([float(point.eigenvalue), float(point.pe), float(model.gamma)])
    walks = [_Walk(sector, start, span, pe_max, marks) for _ in range(2)]
    last = walks[1].run(FIXED_Q)
    first = last if last == "closed" else walks[0].run(-FIXED_Q)
    eigenvalue, pe, gamma = np.array(walks[0].points[:0:-1] + walks[1].points).T
    return ExceptionalLine(gamma, pe, eigenvalue, max(walk.error for walk in walks), (first, last))


class _Walk:
    """One half of a line, with the resolution raised whenever a finer one disagrees."""

    def __init__(
        self,
        sector: Sector,
        start: np.ndarray,
        span: tuple[float, float],
        pe_max: float,
        marks: Sequence[float],
    ) -> None:
        self.sector, self.points, self.error = sector, [start], 1e-10
        self.longest = max(span[1] - span[0], min(pe_max, 10)) / 40
        # The planes at which the line gets a point: a normal, a level, and the way out and its name, if any.
        self.planes = [(FIXED_Q, gamma, 0, "") for gamma in {start[2], *marks} - set(span)]
        self.planes += [(FIXED_Q, span[0], -1, "gamma"), (FIXED_Q, span[1], 1, "gamma")]
        self.planes += [
            (FIXED_P, pe_max, 1, "pe_max"),
            (FIXED_P, min(SMALLEST_PE, start[1]), -1, "resonance"),
        ]

    def run(self, along: np.ndarray) -> str:
        """Walk until the line ends, and say why it does."""
        extra = 4
        while extra < 60:
            count = len(self.points)
            coarse = surface(self.sector, "gamma", self.points[-1], extra)
            fine = (
                coarse if self.sector.cutoffs else surface(self.sector, "gamma", self.points[-1], extra + 6)
            )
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
            if self.sector.cutoffs:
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
