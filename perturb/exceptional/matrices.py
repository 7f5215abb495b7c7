"""All exceptional points of a user's matrices in a window. No symmetry is known, so anything may meet.

The survey in float64 names three kinds of candidate. A lone pair is refined. Several eigenvalues on a tiny
disk go to a `Crowd`. Eigenvalues that float64 cannot tell apart, the *blurred* ones, are either equal for
all p, or are followed by a `Crowd` too.
"""

from __future__ import annotations

import warnings
from functools import cached_property

import numpy as np
from flint import acb, arb
from scipy.sparse.csgraph import connected_components

from perturb.exceptional.approach import short_text
from perturb.exceptional.crowd import Crowd
from perturb.exceptional.errors import CrossingError
from perturb.exceptional.group import GENERIC, count_distinct
from perturb.exceptional.guess import MadeByRounding, lone_pair, reading_of
from perturb.exceptional.patch import TooWide
from perturb.exceptional.point import ExceptionalPoint, as_point
from perturb.exceptional.refine import Refined
from perturb.exceptional.region import Window
from perturb.exceptional.search import (
    LEAST_DIGITS,
    ExceptionalPoints,
    Failure,
    collect,
    complete,
    ordered,
    points_near,
)
from perturb.exceptional.survey import Candidate
from perturb.exceptional.views import MatrixFamily
from perturb.exceptional.zeros import Zero
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import Powers
from perturb.linalg.rounding import warn_of_rounding
from perturb.linalg.taylor import subspace_near
from perturb.support.errors import AccuracyError, AccuracyWarning
from perturb.support.isolation import outside
from perturb.support.limits import MAX_CLUSTER
from perturb.support.progress import progress
from perturb.support.types import ComplexArray

MAX_BLURRED = 24  # disks on which a search follows eigenvalues that float64 cannot tell apart


def pencil_points(source: ExactPencil, window: Window, digits: int) -> ExceptionalPoints:
    """All points of a window."""
    if not window.is_complex and _is_hermitian(source):  # its eigenvalues are analytic in a real p (Rellich)
        return ordered([], digits, window.describe("p"))
    search = _Search(source, window, max(digits, LEAST_DIGITS))
    points, failures = collect(search.family, window, search.resolve, _priority)
    if failures and all(window.opens_at(acb(p), arb(2 * radius)) for p, radius, _ in failures):
        failures = [
            (p, radius, f"{cause}. If an eigenvalue is infinite at p = 0, set p_min")
            for p, radius, cause in failures
        ]
    search.warn_of_rounding()
    if search.unseen and points:
        warnings.warn(search.unseen[0][2], AccuracyWarning, stacklevel=outside())
    elif search.unseen:  # an empty list would claim more than is known
        failures += search.unseen
    return complete(ordered(points, digits, window.describe("p")), failures)


def _priority(candidate: Candidate) -> tuple[int, int, float]:
    """Large crowds first, above all at p = 0, since their disks can be widened over the other candidates."""
    if abs(candidate.p) < candidate.reach:
        return 0, -(candidate.count or 0), 0
    is_blurred = candidate.distinct is not None
    return 1, is_blurred, -abs(candidate.p)  # the farthest first, so that one widening serves all


def _is_hermitian(source: ExactPencil) -> bool:
    return (
        source.mass is None
        and isinstance(source.factors, Powers)
        and all(
            term.entries.get((k, i)) == (real, -imaginary)
            for term in source.terms
            for (i, k), (real, imaginary) in term.entries.items()
        )
    )


class _Search:
    """Turns candidates into points, and remembers what the user must be told."""

    def __init__(self, source: ExactPencil, window: Window, digits: int) -> None:
        self.window, self.digits = window, digits
        self.family = MatrixFamily.of(source, window.generic(), window.width / 10)
        self.crowds: list[Crowd] = []
        self.merged: list[Zero] = []
        self.unseen: list[Failure] = []
        self._spectra: dict[complex, ComplexArray] = {}
        self._blurred_disks = 0
        self._has_rounded_copies = False

    def resolve(self, candidate: Candidate) -> list[ExceptionalPoint]:
        if candidate.distinct is not None:
            return self._blurred(candidate)
        if candidate.count is not None:
            return self._crowd(candidate, candidate.count, [candidate.reach])
        source, pencil = self.family.view_of(candidate.eigenvalue).near(candidate.p)
        reading = reading_of(source, pencil)
        try:
            return points_near(
                candidate, lambda *guess: as_point(lone_pair(reading, *guess), source), self.digits
            )
        except CrossingError:
            return []
        except AccuracyError as error:
            if isinstance(error, MadeByRounding) and candidate.slope is None:  # two zeros as one: a crossing
                self.merged.append(error.twins)
                return []
            return self._crowd(candidate, 2, [candidate.reach / 10, candidate.reach / 100])

    def _crowd(self, candidate: Candidate, count: int, radii: list[float]) -> list[ExceptionalPoint]:
        """The points of a group on the first of these disks that no other eigenvalue enters."""
        if self._is_done(candidate, count, radii[-1]):
            return []
        source, pencil = self.family.view_of(candidate.eigenvalue).near(candidate.p)
        for radius in radii:
            try:
                with np.errstate(all="ignore"):
                    crowd = Crowd(
                        reading_of(source, pencil), candidate.p, candidate.eigenvalue, count, radius
                    )
                    found = [x for x in crowd.points(self.digits, self._is_wanted) if isinstance(x, Refined)]
            except TooWide:
                continue
            except np.linalg.LinAlgError:
                break
            self.crowds.append(crowd)
            self.merged += crowd.merged
            self._has_rounded_copies |= crowd.group.is_rounded
            return [as_point(x, source) for x in found]
        raise AccuracyError(f"{count} eigenvalues near {short_text(candidate.eigenvalue)} cannot be followed")

    def _is_done(self, candidate: Candidate, count: int, radius: float) -> bool:
        """Whether an earlier crowd has followed these eigenvalues over all of this disk."""
        if not self.crowds:
            return False
        if candidate.p not in self._spectra:  # the candidates of one cell share their p
            self._spectra[candidate.p] = self.family.balanced(candidate.p).eigenvalues(candidate.p)
        values = self._spectra[candidate.p]

        def nearest(eigenvalue: complex, count: int) -> set[int]:
            return set(np.argsort(abs(values - eigenvalue))[:count].tolist())

        ours = nearest(candidate.eigenvalue, count)
        return any(
            ours <= nearest(crowd.eigenvalue, crowd.group.count)  # a quick look, before the disk is widened
            and crowd.has_searched(candidate.p, radius)
            and ours <= crowd.group.members(candidate.p, values)
            for crowd in self.crowds
        )

    def _is_wanted(self, zero: Zero) -> bool:
        """A degeneracy at the open end of a window, as p = 0 often is, need not be examined."""
        return self.window.meets(zero.p, zero.radius) and not self.window.opens_at(zero.p, zero.radius)

    def _blurred(self, candidate: Candidate) -> list[ExceptionalPoint]:
        assert candidate.count is not None and candidate.distinct is not None
        if candidate.distinct >= self._distinct or self._is_done(candidate, candidate.count, candidate.reach):
            return []
        try:
            generic = candidate.p + 1e-3 * candidate.reach * complex(GENERIC)
            if self._count_distinct(generic, candidate.eigenvalue, candidate.count) == 1:
                return []
            self._blurred_disks += 1
            if self._blurred_disks <= MAX_BLURRED and candidate.count <= MAX_CLUSTER:
                return self._crowd(candidate, candidate.count, [candidate.reach])
        except (AccuracyError, np.linalg.LinAlgError):
            pass
        cause = (
            f"{candidate.count} eigenvalues near {short_text(candidate.eigenvalue)} differ by too little to "
            "be followed, so points among them are not seen. Subtract any large multiple of the identity, "
            "split the matrix by its symmetries, or leave them out with lambda_max"
        )
        self.unseen.append((candidate.p, candidate.reach, cause))
        return []

    @cached_property
    def _distinct(self) -> int:
        """How many different eigenvalues there are at a generic p."""
        p = self.window.generic() * (1 + 0.01j)
        family = self.family.balanced(p)
        values = family.eigenvalues(p)
        noise = abs(family.eigenvalues(p, noise=1e-15)[:, None] - values).min(axis=0)
        reach = 1e-10 * family.scales(p, values) + 100 * noise
        count, labels = connected_components(abs(values[:, None] - values) <= reach[:, None], directed=False)
        total = 0
        for close in progress([values[labels == label] for label in range(count)], "equal eigenvalues"):
            try:
                total += 1 if len(close) == 1 else self._count_distinct(p, close.mean(), len(close))
            except np.linalg.LinAlgError:
                total += len(close)
        return total

    def _count_distinct(self, p: complex, eigenvalue: complex, count: int) -> int:
        source, pencil = self.family.view_of(eigenvalue).near(p)
        with np.errstate(all="ignore"):
            near = subspace_near(pencil, p, eigenvalue, count)
            unit = float(self.family.scales(p, np.array([eigenvalue]))[0]) or 1.0
            distinct, is_rounded = count_distinct(reading_of(source, pencil), acb(p), near.balls(), unit)
        self._has_rounded_copies |= is_rounded
        return distinct

    def warn_of_rounding(self) -> None:
        inside = [zero for zero in self.merged if self.window.meets(zero.p, zero.radius)]
        if inside:
            places = sorted(
                {short_text(0 if abs(zero.p) < zero.radius else complex(zero.p)) for zero in inside}
            )
            warn_of_rounding(
                f"near p = {', '.join(places[:4])}{', ...' * (len(places) > 4)}, eigenvalues meet to within "
                "the rounding of the entries. The points that it could have made, within "
                f"{max(float(zero.radius) for zero in inside):.0e} of there, count as one meeting"
            )
        elif self._has_rounded_copies:
            warn_of_rounding(
                "eigenvalues that differ by no more than the rounding of the entries count as equal"
            )
