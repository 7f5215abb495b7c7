"""The route to a series for a problem that supplies its matrices and nothing else.

Float64 finds the eigenvalue at p = 0. Its invariant subspace is then expanded precisely, at a finer level for
each run of `confirm`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from flint import acb

from perturb.linalg.eigensystem import EPS
from perturb.solvers.convergence import finer_within, until_agreed
from perturb.solvers.needs import Near
from perturb.solvers.problem import Level, Problem
from perturb.solvers.series.branches import Expansion, Route
from perturb.solvers.series.confirm import Confirmed, confirm, exported
from perturb.solvers.series.nearest import Nearest, first_accuracy, refusal
from perturb.solvers.series.reduction import CLOSE, Cluster, as_target, rival_groups
from perturb.solvers.series.splitting import DefectiveMultiplet, Number
from perturb.solvers.series.truncation import require_affordable
from perturb.solvers.spectrum.family import dense_matrix
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_DENSE
from perturb.support.types import Complex, ComplexArray

# A tie that only the truncation breaks looks harmless for one more order, and shows at the second.
_SPARE_ORDERS = 2
_GUESSING_DIGITS = 40
_NEIGHBOURS = 8  # eigenvalues whose spread sets the scale on which two are close
_WORK = 10  # of a basis function here, over that of one in a real tridiagonal block
_GUESSING_WORK = 3  # the same in one run with few digits

_TOO_CLOSE = "another eigenvalue at p = 0 is too close to tell whether it is the same"


@dataclass(frozen=True)
class Located:
    """Groups of eigenvalues at p = 0, one of which is wanted, and the distance at which two count as one."""

    groups: list[ComplexArray]
    doubt: float
    home: Problem  # the sector that has them all, or else the whole problem

    def differs_from(self, other: Located) -> bool:
        if sorted(map(len, self.groups)) != sorted(map(len, other.groups)):
            return True
        theirs = np.concatenate(other.groups)
        return any(abs(theirs - value).min() > self.doubt for value in np.concatenate(self.groups))


@dataclass(frozen=True)
class ByLevels(Route):
    """The eigenvalue at p = 0 that is nearest to ``near``, or else the one of the lowest real part."""

    sector: Problem
    near: Complex | None

    orders_branches = True

    @property
    def name(self) -> str:
        return f"eigenvalue, in powers of {self.sector.parameter}"

    def expand(self, order: int, digits: int, is_search: bool = False) -> Expansion:
        order += _SPARE_ORDERS
        first, place = located(self.sector, self.near)
        levels = levels_from(place.home, first, order)
        gaps: list[Number] = []

        def with_gap(accuracy: int) -> list[list[Number]]:
            """The gap is confirmed too: one that only the truncation opens does not last."""
            branches, gap = self._run(place, next(levels), order, accuracy, _WORK if is_search else 0)
            gaps.append(gap)
            if len(gaps) > 2 and all(0 < 1.1 * abs(new) < abs(old) for old, new in pairwise(gaps[-3:])):
                raise AccuracyError(_TOO_CLOSE)
            return [*branches, [gap]]

        *branches, gap = confirm(with_gap, digits, first_accuracy(order, digits), may_vanish=True)
        if not gap.fine[0]:
            raise AccuracyError(_TOO_CLOSE)
        return Expansion(branches, digits)

    def guess(self, order: int, step: int) -> Expansion:
        """One unconfirmed run, ``step`` degrees past the first level. It will do to start the locator."""
        first, place = located(self.sector, self.near)
        accuracy = _GUESSING_DIGITS + order // 2
        with working_digits(accuracy):
            branches, _ = self._run(place, place.home.refine(first, step), order, accuracy, _GUESSING_WORK)
            tidy = [exported(_without_rounding(branch)) for branch in branches]
        return Expansion([Confirmed(x, x) for x in tidy], 0)

    def _run(
        self, place: Located, level: Level, order: int, accuracy: int, work: int
    ) -> tuple[list[list[Number]], Number]:
        """The branches, and the gap to an eigenvalue that float64 took for theirs, or else 1."""
        size = place.home.size(level)
        require_affordable(size, work * size * order)
        pencil = place.home.discretize(level).pencil
        try:
            clusters = [Cluster.of(pencil, members) for members in place.groups]
            parts = [[cluster.terms(order, accuracy)] for cluster in clusters]
            nearest = Nearest(parts, clusters[0].sizes(), self.near, accuracy)
            branches = nearest.branches(nearest.multiplet, order)
        except DefectiveMultiplet as defective:
            raise refusal(defective) from None
        except np.linalg.LinAlgError:
            raise AccuracyError("the eigenvalue is too ill-conditioned at p = 0 to be expanded") from None
        gap = acb(1)
        if len(nearest.candidates) > len(clusters):
            others = (x.values[0] for x in nearest.candidates if x is not nearest.multiplet)
            gap = acb(min(abs(acb(x - nearest.multiplet.values[0]) * nearest.unit).mid() for x in others))
        return [[c for (c,) in branch] for branch in branches], gap


def _without_rounding(coefficients: list[Number]) -> list[acb]:
    """With 0 for each part that is negligible beside the neighbouring orders."""
    values = [acb(c).mid() for c in coefficients]
    tidy = []
    for q, c in enumerate(values):
        floor = max(abs(x).mid() for x in values[max(q - 1, 0) : q + 2]) / 10 ** (_GUESSING_DIGITS - 10)
        tidy.append(acb(*(part if abs(part) > floor else 0 for part in (c.real, c.imag))))
    return tidy


def located(problem: Problem, near: Complex | None) -> tuple[Level, Located]:
    """The first level at which float64 sees the same eigenvalues as at the one before."""
    target = as_target(near)

    def locate(level: Level, _: Located | None = None) -> Located:
        by_sector = {
            x: np.linalg.eigvals(dense_matrix(x.discretize(level), 0)) + 0j
            for x in problem.sectors()
            if x.size(level)
        }
        values = np.concatenate(list(by_sector.values()))
        nearby = values[np.argsort(values.real if target is None else abs(values - target))[:_NEIGHBOURS]]
        doubt = float(CLOSE * abs(nearby - nearby[0]).max() + 100 * EPS * abs(values).max())
        groups = rival_groups(values, np.full(len(values), doubt), target)
        homes = [x for x, own in by_sector.items() if np.isin(own, np.concatenate(groups)).any()]
        return Located(groups, doubt, homes[0] if len(homes) == 1 else problem)

    first = problem.first_level(Near(0, target or 0))
    if problem.is_finite:
        return first, locate(first)
    found = until_agreed(locate, first, finer_within(problem, MAX_DENSE), Located.differs_from)
    if not found.agreed:
        raise AccuracyError(f"the eigenvalue at p = 0 does not settle within {MAX_DENSE} basis functions")
    return found.step, found.fine


def levels_from(problem: Problem, level: Level, order: int) -> Iterator[Level]:
    """One for each run. The first guess is that every order needs one more degree."""
    step: int | None = order
    while True:
        if not problem.is_finite:
            level = problem.refine(level, step)
        yield level
        step = None
