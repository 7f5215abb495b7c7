"""The route to a series for a problem that supplies its matrices and nothing else.

Float64 finds the eigenvalue at p = 0. Its invariant subspace is then expanded precisely, at a finer level for
each run of `confirm`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from perturb.linalg.eigensystem import EPS
from perturb.solvers.convergence import finer_within, until_agreed
from perturb.solvers.needs import Near
from perturb.solvers.problem import Level, Problem
from perturb.solvers.series.branches import Expansion, Route
from perturb.solvers.series.confirm import confirm
from perturb.solvers.series.nearest import Nearest, first_accuracy, refusal
from perturb.solvers.series.reduction import CLOSE, Cluster, as_target, rival_groups
from perturb.solvers.series.splitting import DefectiveMultiplet, Number
from perturb.solvers.series.truncation import require_affordable
from perturb.solvers.spectrum.family import dense_matrix
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_DENSE
from perturb.support.types import Complex, ComplexArray

# A tie that only the truncation breaks looks harmless for one more order, and shows at the second.
_SPARE_ORDERS = 2
_NEIGHBOURS = 8  # eigenvalues whose spread sets the scale on which two are close
_WORK = 10  # of a basis function here, over that of one in a real tridiagonal block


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

        def coefficients(accuracy: int) -> list[list[Number]]:
            level = next(levels)
            size = place.home.size(level)
            require_affordable(size, _WORK * size * order if is_search else 0)
            pencil = place.home.discretize(level).pencil
            clusters = [Cluster.of(pencil, members) for members in place.groups]
            parts = [[cluster.terms(order, accuracy)] for cluster in clusters]
            nearest = Nearest(parts, clusters[0].sizes(), self.near, accuracy)
            if len(nearest.candidates) > len(clusters):
                raise AccuracyError("another eigenvalue at p = 0 is too close to tell whether it is the same")
            return [[c for (c,) in branch] for branch in nearest.branches(nearest.multiplet, order)]

        try:
            start = first_accuracy(order, digits)
            return Expansion(confirm(coefficients, digits, start, may_vanish=True), digits)
        except DefectiveMultiplet as defective:
            raise refusal(defective) from None
        except np.linalg.LinAlgError:
            raise AccuracyError("the eigenvalue is too ill-conditioned at p = 0 to be expanded") from None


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
