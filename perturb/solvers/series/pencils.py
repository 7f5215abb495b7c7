"""The series of the eigenvalue nearest to a number, and the route to it for a user's own matrices.

Their entries are known exactly, so coefficients may be fractions. If the entries were rounded, eigenvalues
that rounding could have parted count as one multiplet.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, arb, fmpq, fmpq_mat

from perturb.linalg.arrays import log10
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import LINEAR
from perturb.linalg.kernels import identity, largest_entry, null_vectors
from perturb.linalg.rounding import DOUBT, SHAKE
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.problem import Problem
from perturb.solvers.series.branches import Expansion, Route, branch_series
from perturb.solvers.series.confirm import Confirmed, confirm, exported
from perturb.solvers.series.discretized import ByLevels
from perturb.solvers.series.nearest import Nearest, first_accuracy, refusal
from perturb.solvers.series.radius import SEARCH_DIGITS
from perturb.solvers.series.reduction import (
    Cluster,
    as_target,
    clusters_near,
    rational_matrices,
    simplest_fraction,
    whole_terms,
)
from perturb.solvers.series.result import Series
from perturb.solvers.series.splitting import Branch, DefectiveMultiplet, FractionsTooLong, Multiplet, Number
from perturb.solvers.spectrum.views import ROUNDED_INFINITY, MatrixFamily
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.types import Complex

_SMALL = 40  # rows up to which the whole matrix is diagonalized at high precision

_DUST = "another eigenvalue at p = 0 is as close as the rounding of the largest entry, but is taken to differ"


def pencil_branches(problem: Problem, order: int, near: Complex | None, digits: int) -> tuple[Series, ...]:
    """See `MatrixModel.eigenvalue_series`. The problem may be any."""
    if not isinstance(problem, MatrixProblem):
        return branch_series([ByLevels(problem, near)], order, digits)
    with working_digits(30):
        for row in problem.entries.factors(arb(0), 4):
            if not all(acb(factor).is_finite() for factor in row):
                raise InputError(
                    "matrix", "is not analytic at p = 0, so its eigenvalues have no series there"
                )
    return branch_series([_ByEntries(problem, near)], order, digits)


@dataclass(frozen=True)
class _ByEntries(Route):
    """The eigenvalue at p = 0 that is nearest to ``near``, or else the one of the lowest real part."""

    sector: MatrixProblem
    near: Complex | None
    tries_fractions: bool = True

    orders_branches = True

    @property
    def entries(self) -> ExactPencil:
        return self.sector.entries

    @property
    def name(self) -> str:
        is_linear = self.entries.factors == LINEAR and self.entries.rows == self.entries.size
        return "eigenvalue of A0 + p A1" if is_linear else "eigenvalue of H(p)"

    @property
    def is_decimal(self) -> bool:
        return any(term.is_decimal for term in self.entries.terms)

    def is_entire(self, index: int) -> bool:
        # An entire eigenvalue is linear in p. Along a line the determinant is a polynomial of degree
        # `size`, so if it vanishes to that order it vanishes everywhere.
        def is_linear_through(order: int) -> bool:
            return not any(self.expand(order, SEARCH_DIGITS, is_search=True).branches[index].fine[2:])

        return (
            self.entries.factors == LINEAR and is_linear_through(8) and is_linear_through(self.entries.size)
        )

    def expand(self, order: int, digits: int, is_search: bool = False) -> Expansion:
        in_balls = replace(self, tries_fractions=False)
        try:
            try:
                return (in_balls if is_search else self)._reduced_or_whole(order, digits)
            except FractionsTooLong:
                return in_balls._reduced_or_whole(order, digits)
        except DefectiveMultiplet as defective:
            raise refusal(defective, is_rounded=bool(self.entries.rounding)) from None

    def _reduced_or_whole(self, order: int, digits: int) -> Expansion:
        """On clusters if the matrix is large or has infinite eigenvalues, and else on the whole of it."""
        entries = self.entries
        if entries.size <= _SMALL and not entries.mass:
            return self._expand_on([], order, digits)
        family = MatrixFamily.of(entries, 0.0, 1.0)
        is_regular = family.count == entries.size
        if entries.size <= _SMALL and is_regular:
            return self._expand_on([], order, digits)
        try:
            clusters = clusters_near(family, as_target(self.near), entries.rounding)
            if is_regular and 2 * sum(cluster.count for cluster in clusters) > entries.size:
                clusters = []  # the whole matrix is no more work
            found = self._expand_on(clusters, order, digits)
        except np.linalg.LinAlgError:
            if not is_regular:
                raise AccuracyError("the eigenvalue is too ill-conditioned at p = 0 to be expanded") from None
            return self._expand_on([], order, digits)
        if family.has_rounded_infinity and not found.finding:
            return replace(found, finding=ROUNDED_INFINITY)
        return found

    def _expand_on(self, clusters: list[Cluster], order: int, digits: int) -> Expansion:
        """No clusters stand for the whole matrix."""
        start = first_accuracy(order, digits, min(self.entries.decades, 300))
        finding = ""
        may_be_multiple = not clusters or any(cluster.count > 1 for cluster in clusters)
        if self.entries.rounding and may_be_multiple:
            with working_digits(start):
                nearest = self._nearest(clusters, order, start, with_shaken_copy=True)
                branches = nearest.branches(nearest.multiplet.in_balls(), order)
                if nearest.splitter.has_merged:
                    return _within_rounding(branches, digits)
                if nearest.gap < SHAKE * self.entries.rounding:
                    finding = _DUST

        fractions: list[list[Number]] = []  # once they are found, more digits would change nothing

        def coefficients(accuracy: int) -> list[list[Number]]:
            found = fractions or self._coefficients(clusters, order, accuracy)
            if all(isinstance(c, fmpq) for branch in found for c in branch):
                fractions[:] = found
            return found

        return Expansion(confirm(coefficients, digits, start, may_vanish=True), digits, finding)

    def _coefficients(self, clusters: list[Cluster], order: int, accuracy: int) -> list[list[Number]]:
        """With the entries taken literally."""
        nearest = self._nearest(clusters, order, accuracy)
        multiplet = nearest.multiplet
        if not self.tries_fractions:
            multiplet = multiplet.in_balls()
        elif clusters:
            multiplet = self._in_fractions(nearest, accuracy) or multiplet
        return [[c for (c,) in branch] for branch in nearest.branches(multiplet, order)]

    def _nearest(
        self, clusters: list[Cluster], order: int, accuracy: int, with_shaken_copy: bool = False
    ) -> Nearest:
        shakes = [False, True] if with_shaken_copy else [False]
        if not clusters:
            is_exact = not with_shaken_copy
            copies = [whole_terms(self.entries, order, is_exact, is_shaken) for is_shaken in shakes]
            return Nearest([copies], [largest_entry(term) for term in copies[0][:5]], self.near, accuracy)
        parts = []
        for cluster in clusters:
            parts.append([cluster.terms(max(order, 1), accuracy, is_shaken) for is_shaken in shakes])
        return Nearest(parts, clusters[0].sizes(), self.near, accuracy)

    def _in_fractions(self, nearest: Nearest, accuracy: int) -> Multiplet | None:
        """A cluster's multiplet as one of the whole pencil, if that and the eigenvalue are rational."""
        entries, multiplet, unit = self.entries, nearest.multiplet, nearest.unit
        decimals = accuracy - 15 - round(log10(arb(unit)))
        value = simplest_fraction(multiplet.values[0] * unit, decimals)
        if value is None or (matrices := rational_matrices(entries)) is None:
            return None
        terms = matrices[: len(entries.terms)]
        mass = matrices[-1] if entries.mass else identity(fmpq_mat, entries.size)
        kernel, _ = null_vectors(terms[0] - mass * value)
        if kernel.ncols() != multiplet.count:
            return None
        return Multiplet([nearest.in_units(terms)], [value / unit], multiplet.count, mass)


def _within_rounding(branches: list[Branch], digits: int) -> Expansion:
    """The coefficients to the digits that a shake leaves. What it changes altogether is 0."""
    confirmed = []
    for branch in branches:
        fine, coarse = [], []
        for literal, shaken in branch:
            doubt = log10(DOUBT * (shaken - literal))
            own, moved = [literal.real, literal.imag], [shaken.real, shaken.imag]
            for k, size in enumerate(map(log10, own)):
                if size > doubt:
                    digits = max(math.floor(min(digits, size - doubt)), 1)
                else:
                    own[k] = moved[k] = arb(0)
            fine.append(acb(*own).mid())
            coarse.append(acb(*moved).mid())
        confirmed.append(Confirmed(exported(fine), exported(coarse)))
    finding = (
        "eigenvalues that differ by no more than the rounding of the entries count as one level, so the "
        f"coefficients have {digits} digits"
    )
    return Expansion(confirmed, digits, finding)
