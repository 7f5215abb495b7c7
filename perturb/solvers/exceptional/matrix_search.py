"""All exceptional points of a user's matrices in a window. No symmetry is known, so anything may meet.

The survey in float64 names three kinds of candidate. A lone pair is refined. Several eigenvalues on a tiny
disk go to a `Crowd`. Eigenvalues that float64 cannot tell apart, the *blurred* ones, are either equal for
all p, or are followed by a `Crowd` too.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from flint import acb, arb
from scipy.sparse.csgraph import connected_components

from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import Powers
from perturb.linalg.rounding import warn_of_rounding
from perturb.linalg.taylor import subspace_near
from perturb.solvers.exceptional.approach import Guess, approach, nearest, short_text
from perturb.solvers.exceptional.crowd import Crowd
from perturb.solvers.exceptional.doubt import MadeByRounding, doubt_of, lone_pair, reading_of
from perturb.solvers.exceptional.errors import CrossingError
from perturb.solvers.exceptional.group import GENERIC, count_distinct
from perturb.solvers.exceptional.patch import TooWide
from perturb.solvers.exceptional.point import ExceptionalPoint, as_point
from perturb.solvers.exceptional.refine import Refined
from perturb.solvers.exceptional.region import Window
from perturb.solvers.exceptional.search import (
    Failure,
    collect,
    listing,
    points_near,
)
from perturb.solvers.exceptional.survey import Candidate
from perturb.solvers.exceptional.zeros import Zero
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.problem import WHOLE
from perturb.solvers.source import Source
from perturb.solvers.spectrum.views import ROUNDED_INFINITY, MatrixFamily
from perturb.support.errors import AccuracyError, AccuracyWarning
from perturb.support.isolation import outside
from perturb.support.limits import MAX_BLURRED, MAX_CLUSTER
from perturb.support.progress import progress
from perturb.support.types import ComplexArray


def search_matrices(
    source: ExactPencil, window: Window, digits: int
) -> tuple[list[ExceptionalPoint], list[Failure]]:
    """The points of a window, and the regions that failed."""
    if not window.is_complex and _is_hermitian(source):  # its eigenvalues are analytic in a real p (Rellich)
        return [], []
    search = _Search(source, window, digits)
    points, failures = collect(search.family, window, search.resolve, _priority, search.holds)
    if failures and all(window.opens_at(acb(p), arb(2 * radius)) for p, radius, _ in failures):
        failures = [
            Failure(p, radius, f"{cause}. If an eigenvalue is infinite at p = 0, set p_min")
            for p, radius, cause in failures
        ]
    search.warn_of_rounding()
    if search.unseen and points:
        warnings.warn(search.unseen[0].cause, AccuracyWarning, stacklevel=outside())
    elif search.unseen:  # an empty list would claim more than is known
        failures += search.unseen
    return points, failures


def _priority(candidate: Candidate) -> tuple[int, int, float]:
    """Large crowds first, above all at p = 0, since their disks can be widened over the other candidates."""
    if abs(candidate.p) < candidate.radius:
        return 0, -(candidate.count or 0), 0
    is_blurred = candidate.distinct is not None
    return 1, is_blurred, -abs(candidate.p)  # the farthest first, so that one widening serves all


def _as_point(refined: Refined, source: ExactPencil) -> ExceptionalPoint:
    problem = MatrixProblem(source)
    return as_point(refined, Source(problem, problem, WHOLE))


def _listed(places: list[complex]) -> str:
    texts = list(dict.fromkeys(short_text(p) for p in sorted(places, key=abs)))
    return listing(texts, most=4)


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
        self._doubts: dict[complex, arb] = {}  # how far rounding could have moved each lone pair
        self._admitted: list[complex] = []  # points that are in the window only to within that
        self._left_out: list[complex] = []  # points of two eigenvalues that are equal to within rounding
        self._blurred_disks = 0
        self._has_rounded_copies = False

    def resolve(self, candidate: Candidate) -> list[ExceptionalPoint]:
        if candidate.distinct is not None:
            return self._blurred(candidate)
        if candidate.count is not None:
            return self._crowd(candidate, candidate.count, [candidate.radius])
        found = self._pair(candidate)
        return (
            self._crowd(candidate, 2, [candidate.radius / 10, candidate.radius / 100])
            if found is None
            else found
        )

    def _pair(self, candidate: Candidate) -> list[ExceptionalPoint] | None:
        """The points of two eigenvalues by refinement, or None if that does not settle them."""
        source, pencil = self.family.view_of(candidate.eigenvalue).near(candidate.p)
        reading = reading_of(source, pencil)

        def locate(p: complex, eigenvalue: complex, digits: int) -> ExceptionalPoint:
            guess = Guess.of(p, eigenvalue)
            found = lone_pair(reading, nearest(approach(pencil, guess), guess), digits)
            if reading.shaken is not None and self._is_borderline(complex(found.pe)):
                self._doubts[complex(found.pe)] = doubt_of(found, reading.shaken)
            return _as_point(found, source)

        # A refinement can slip to a neighbour, so whatever it finds must lie where the survey saw it.
        is_double = candidate.slope is None
        try:
            points = points_near(candidate, locate, self.digits)
            is_there = [candidate.is_at(complex(point.pe)) for point in points]
            if all(is_there) if is_double else any(is_there):
                return points
            point = locate(candidate.p, candidate.eigenvalue, self.digits)
            if not is_double and candidate.is_at(complex(point.pe)):
                return [point]
        except CrossingError as error:
            if is_double and candidate.is_at(error._p):
                return []
        except MadeByRounding as error:
            if is_double and candidate.is_at(complex(error.twins.p)):  # two zeros as one: a crossing
                self.merged.append(error.twins)
                return []
        except AccuracyError:
            pass
        return None

    def _is_borderline(self, p: complex) -> bool:
        """Whether rounding may decide if this p is in the window: beside its axis, or an end."""
        near = self.family.unit / 10
        is_off_interval = not self.window.is_complex and (p.imag != 0 or p.real > self.window.radius - near)
        return is_off_interval or self.window.opens_at(acb(p), arb(near))

    def holds(self, point: ExceptionalPoint) -> bool:
        """Whether the point is in the window, in the matrix that the rounded entries stand for."""
        p, mirror = complex(point.pe), self.family.mirror
        doubt = self._doubts.get(p, arb(0))
        is_inside = self.window.holds(point, mirror)
        if self.window.opens_at(acb(p), doubt):
            if is_inside:
                self.merged.append(Zero(acb(0), doubt, 1, is_rounded=True))
            return False
        if is_inside or not abs(p.imag) < doubt:
            return is_inside
        nearby = (replace(point, pe=point.pe.real - step) for step in (0, float(doubt)))
        if is_inside := any(self.window.holds(moved, mirror) for moved in nearby):
            self._admitted.append(p)
        return is_inside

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
            is_simple_root = candidate.slope is not None  # then the survey is sure that one is there
            if is_simple_root and crowd.is_empty:
                break
            if is_simple_root and crowd.group.distinct == 1:
                self._left_out.append(candidate.p)
                if crowd.group.is_rounded:
                    self._check_copies(candidate)
            points = [_as_point(x, source) for x in found]
            for zero in crowd.cramped:
                points += self._widened(candidate, count, zero)
            self.crowds.append(crowd)
            self.merged += crowd.merged
            self._has_rounded_copies |= crowd.group.is_rounded
            return points
        raise AccuracyError(f"{count} eigenvalues near {short_text(candidate.eigenvalue)} cannot be followed")

    def _widened(self, candidate: Candidate, count: int, zero: Zero) -> list[ExceptionalPoint]:
        """The point for which a crowd's disk was too small, from a wider one around it."""
        p, spread = complex(zero.p), float(zero.radius)
        if 30 * spread < self.window.width:
            with suppress(AccuracyError):
                return self._crowd(replace(candidate, p=p, slope=None), count, [100 * spread, 30 * spread])
        self._hidden(p, spread)
        return []

    def _check_copies(self, candidate: Candidate) -> None:
        """Two eigenvalues that look equal on a tiny disk are no copies if they differ far from it."""
        far = candidate.p + 0.1 * candidate.unit * complex(GENERIC)
        with suppress(np.linalg.LinAlgError):
            if self._count_distinct(far, candidate.eigenvalue, 2) == 1:
                return
        self._hidden(candidate.p, candidate.radius)

    def _hidden(self, p: complex, radius: float) -> None:
        if self.window.meets(acb(p), arb(radius)) and not self.window.opens_at(acb(p), arb(radius)):
            cause = f"the rounding of the entries hides what meets near p = {short_text(p)}"
            self.unseen.append(Failure(p, radius, cause))

    def _is_done(self, candidate: Candidate, count: int, radius: float) -> bool:
        """Whether an earlier crowd has followed these eigenvalues over all of this disk."""
        if not self.crowds:
            return False
        if candidate.p not in self._spectra:  # the candidates of one cell share their p
            self._spectra[candidate.p] = self.family.balanced(candidate.p).eigenvalues(candidate.p)
        values = self._spectra[candidate.p]

        def closest(eigenvalue: complex, count: int) -> set[int]:
            return set(np.argsort(abs(values - eigenvalue))[:count].tolist())

        ours = closest(candidate.eigenvalue, count)
        return any(
            ours <= closest(crowd.eigenvalue, crowd.group.count)  # a quick look, before the disk is widened
            and crowd.has_searched(candidate.p, radius)
            and ours <= crowd.group.members(candidate.p, values)
            for crowd in self.crowds
        )

    def _is_wanted(self, zero: Zero) -> bool:
        """A degeneracy at the open end of a window, as p = 0 often is, need not be examined."""
        return self.window.meets(zero.p, zero.radius) and not self.window.opens_at(zero.p, zero.radius)

    def _blurred(self, candidate: Candidate) -> list[ExceptionalPoint]:
        """The points among eigenvalues that float64 sees as one. There are none if they are truly equal."""
        assert candidate.count is not None and candidate.distinct is not None
        if candidate.distinct >= self._distinct or self._is_done(
            candidate, candidate.count, candidate.radius
        ):
            return []
        try:
            generic = candidate.p + 1e-3 * candidate.radius * complex(GENERIC)
            if self._count_distinct(generic, candidate.eigenvalue, candidate.count) == 1:
                return []
            self._blurred_disks += 1
            if self._blurred_disks <= MAX_BLURRED and candidate.count <= MAX_CLUSTER:
                return self._crowd(candidate, candidate.count, [candidate.radius])
        except (AccuracyError, np.linalg.LinAlgError):
            pass
        cause = (
            f"{candidate.count} eigenvalues near {short_text(candidate.eigenvalue)} differ by too little to "
            "be followed, so points among them are not seen. Subtract any large multiple of the identity, "
            "split the matrix by its symmetries, or leave them out with lambda_max"
        )
        self.unseen.append(Failure(candidate.p, candidate.radius, cause))
        return []

    @cached_property
    def _distinct(self) -> int:
        """How many different eigenvalues there are at a generic p."""
        p = self.window.generic() * (1 + 0.01j)
        family = self.family.balanced(p)
        values = family.eigenvalues(p)
        noise = abs(family.eigenvalues(p, noise=1e-15)[:, None] - values).min(axis=0)
        doubt = 1e-10 * family.scales(p, values) + 100 * noise
        count, labels = connected_components(abs(values[:, None] - values) <= doubt[:, None], directed=False)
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
        if self.family.has_rounded_infinity:
            warn_of_rounding(ROUNDED_INFINITY)
        if self._admitted:
            warn_of_rounding(
                f"the point at p = {self._admitted[0].real:.7g} counts as in the window, since the rounding "
                "of the entries could explain why it lies off the real axis or past the end"
            )
        if left_out := [p for p in self._left_out if self.window.meets(acb(p), arb(0.01 * self.family.unit))]:
            warn_of_rounding(
                f"any point near p = {_listed(left_out)} is left out, since the rounding of the entries "
                "could explain the whole gap of its two eigenvalues there"
            )
        inside = [zero for zero in self.merged if self.window.meets(zero.p, zero.radius)]
        if inside:
            places = [0 if abs(zero.p) < zero.radius else complex(zero.p) for zero in inside]
            warn_of_rounding(
                f"near p = {_listed(places)}, eigenvalues meet to within "
                "the rounding of the entries. The points that it could have made, within "
                f"{max(float(zero.radius) for zero in inside):.0e} of there, count as one meeting"
            )
        elif self._has_rounded_copies:
            warn_of_rounding(
                "eigenvalues that differ by no more than the rounding of the entries count as equal"
            )
