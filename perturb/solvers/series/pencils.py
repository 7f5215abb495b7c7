"""Eigenvalue series of a user's own pencil."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import mpmath
import numpy as np
from flint import acb, arb, fmpq, fmpq_mat

from perturb.files.arguments import complex_ball
from perturb.linalg.arrays import log10
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import LINEAR
from perturb.linalg.kernels import identity, largest_entry, null_vectors
from perturb.linalg.rounding import DOUBT, SHAKE, warn_of_rounding
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.exceptional.views import ROUNDED_INFINITY, MatrixFamily
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.series.confirm import Coefficient, Confirmed, confirm, exported
from perturb.solvers.series.misfit import misfits
from perturb.solvers.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
from perturb.solvers.series.reduction import (
    Cluster,
    clusters_near,
    rational_matrices,
    simplest_fraction,
    whole_terms,
)
from perturb.solvers.series.result import Series
from perturb.solvers.series.splitting import (
    DefectiveMultiplet,
    FractionsTooLong,
    Multiplet,
    Number,
    Splitter,
    Terms,
)
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.types import Complex

_SMALL = 40  # rows up to which the whole matrix is diagonalized at high precision

_DUST = "another eigenvalue at p = 0 is as close as the rounding of the largest entry, but is taken to differ"

Branches = list[list[Sequence[Number]]]  # by branch and order, a coefficient and that of the shaken copy


def pencil_branches(source: ExactPencil, order: int, near: Complex | None, digits: int) -> tuple[Series, ...]:
    """See `MatrixModel.eigenvalue_series`."""
    with working_digits(30):
        if not all(acb(factor).is_finite() for row in source.factors(arb(0), 4) for factor in row):
            raise InputError("matrix", "is not analytic at p = 0, so its eigenvalues have no series there")
    level = _Eigenvalue(source, near)
    expansion = level.expand(order, digits)
    if expansion.finding:
        warn_of_rounding(expansion.finding)
    return tuple(
        Series(
            found.fine,
            expansion.digits,
            "eigenvalue of A0 + p A1"
            if source.factors == LINEAR and source.rows == source.size
            else "eigenvalue of H(p)",
            found.coarse,
            partial(level.radius, i, expansion.digits),
            partial(misfits, MatrixProblem(source)),
            any(term.is_decimal for term in source.terms),
        )
        for i, found in enumerate(expansion.branches)
    )


@dataclass(frozen=True)
class _Expansion:
    """The branches, their right digits, and what the user must be told about rounding."""

    branches: list[Confirmed]
    digits: int
    finding: str = ""


@dataclass(frozen=True)
class _Eigenvalue:
    """One eigenvalue at p = 0."""

    source: ExactPencil
    near: Complex | None
    fractions: bool = True

    def expand(self, order: int, digits: int) -> _Expansion:
        # Eigenvalues count as equal if they share a third of the working digits.
        start = 3 * (max(digits, 15) + 10 + min(self.source.decades, 300)) + 2 * order
        family = (
            MatrixFamily.of(self.source, 0.0, 1.0) if self.source.mass or self.source.size > _SMALL else None
        )
        is_regular = family is None or family.count == self.source.size
        try:
            if family is not None and (self.source.size > _SMALL or not is_regular):
                try:
                    found = self._expand(self._clusters(family, is_regular), order, digits, start)
                    return replace(
                        found, finding=found.finding or ROUNDED_INFINITY * family.has_rounded_infinity
                    )
                except np.linalg.LinAlgError:
                    if not is_regular:
                        raise AccuracyError(
                            "the eigenvalue is too ill-conditioned at p = 0 to be expanded"
                        ) from None
            return self._expand([], order, digits, start)
        except FractionsTooLong:
            return replace(self, fractions=False).expand(order, digits)
        except DefectiveMultiplet as level:
            where = "this eigenvalue" if level.order == 0 else f"the level's splitting at order {level.order}"
            within = " within the rounding of the entries" * bool(self.source.rounding)
            raise InputError(
                "a1" if level.order else "a0",
                f"{where} is not diagonalizable{within}, so its branches need not be power series in p",
            ) from None

    def _clusters(self, family: MatrixFamily, is_regular: bool) -> list[Cluster]:
        """None, if they are so large that the whole matrix is no more work."""
        target = None if self.near is None else complex(complex_ball(self.near, "near"))
        clusters = clusters_near(family, target, self.source.rounding)
        return [] if is_regular and 2 * sum(len(x.start.h) for x in clusters) > self.source.size else clusters

    def _expand(self, clusters: list[Cluster], order: int, digits: int, start: int) -> _Expansion:
        finding = ""
        if self.source.rounding and (not clusters or any(len(x.start.h) > 1 for x in clusters)):
            with working_digits(start):
                run = _Run(self, clusters, order, start, has_shaken_copy=True)
                branches = run.branches()
                if run.splitter.has_merged:
                    return _within_rounding(branches, digits)
                if run.nearest_gap < SHAKE * self.source.rounding:
                    finding = _DUST
        exact: Branches = []

        def coefficients(accuracy: int) -> list[list[Number]]:
            branches = exact or _Run(self, clusters, order, accuracy).branches()
            if all(isinstance(c, fmpq) for branch in branches for (c,) in branch):
                exact[:] = branches  # more digits would change nothing
            return [[c for (c,) in branch] for branch in branches]

        return _Expansion(confirm(coefficients, digits, start, may_vanish=True), digits, finding)

    def radius(self, index: int, digits: int) -> Radius:
        def expand(order: int) -> Sequence[Coefficient]:
            return replace(self, fractions=False).expand(order, SEARCH_DIGITS).branches[index].fine

        # An entire eigenvalue is linear in p. Along a line the determinant is a polynomial of degree
        # `size`, so if it vanishes to that order it vanishes everywhere.
        try:
            sizes = (8, self.source.size)
            if self.source.factors == LINEAR and all(not any(expand(order)[2:]) for order in sizes):
                return ENTIRE
        except (InputError, ArithmeticError):
            return Radius("not found")
        return branch_radius(expand, self._locate, digits)

    def _locate(self, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> tuple[mpmath.mpc, mpmath.mpc]:
        point = exceptional_point([MatrixProblem(self.source)], p, eigenvalue, digits)
        return point.pe, point.eigenvalue


class _Run:
    """One calculation at flint's current precision: on these clusters, or on the whole matrix if none."""

    def __init__(
        self,
        wanted: _Eigenvalue,
        clusters: list[Cluster],
        order: int,
        accuracy: int,
        has_shaken_copy: bool = False,
    ) -> None:
        self.wanted, self.order, self.accuracy = wanted, order, accuracy
        self.is_reduced, self.may_be_exact = bool(clusters), wanted.fractions and not has_shaken_copy
        self.splitter = Splitter((arb(10) ** -(accuracy // 3)).mid())
        shakes = [False, True] if has_shaken_copy else [False]
        parts = [[x.terms(max(order, 1), accuracy, is_shaken) for is_shaken in shakes] for x in clusters]
        parts = parts or [
            [whole_terms(wanted.source, order, not has_shaken_copy, is_shaken) for is_shaken in shakes]
        ]

        # Units in which the terms are alike in size. A cluster's terms may vanish, so it takes the pencil's.
        sizes = _sizes(clusters[0]) if clusters else [largest_entry(term) for term in parts[0][0][:5]]
        self.unit = _power_of_two(sizes[0])
        p_bits = [
            float(arb(self.unit / size).log_base(2)) / m for m, size in enumerate(sizes) if m and size > 0
        ]
        self.p_unit = fmpq(2) ** round(min(p_bits, default=0))
        levels = [
            x
            for copies in parts
            for x in self.splitter.multiplets([self._in_units(terms) for terms in copies])
        ]
        self.level = self._chosen(self.splitter.by_real_part(levels))
        gaps = (abs(acb(x.values[0]) - acb(self.level.values[0])) for x in levels if x is not self.level)
        # Relative to the largest entry at p = 0, unless the perturbation is smaller, as beside a penalty.
        self.nearest_gap = min(map(float, gaps), default=math.inf) * max(float(self.p_unit) / 1e3, 1)

    def _in_units(self, terms: Terms) -> Terms:
        return [term * (self.p_unit**m / self.unit) for m, term in enumerate(terms)]

    def _chosen(self, levels: list[Multiplet]) -> Multiplet:
        if self.wanted.near is None:
            return levels[0]
        target = complex_ball(self.wanted.near, "near") / self.unit
        # Of two that are equally near the first is taken, whatever rounding says.
        least = min(abs(target - level.values[0]).mid() for level in levels)
        return next(x for x in levels if abs(target - x.values[0]) <= least + self.splitter.doubt(x))

    def branches(self) -> Branches:
        level = self.level
        if not self.may_be_exact:
            level = replace(level, values=[acb(value).mid() for value in level.values])
        elif self.is_reduced:
            level = self._in_fractions(level) or level
        return [
            [[c * (self.unit / self.p_unit**q) for c in copies] for q, copies in enumerate(branch)]
            for branch in self.splitter.branches(level, self.order)
        ]

    def _in_fractions(self, level: Multiplet) -> Multiplet | None:
        """The same level of the whole pencil, if that and the eigenvalue are rational."""
        source = self.wanted.source
        value = simplest_fraction(
            level.values[0] * self.unit, self.accuracy - 15 - round(log10(arb(self.unit)))
        )
        if value is None or (matrices := rational_matrices(source)) is None:
            return None
        terms = matrices[: len(source.terms)]
        mass = matrices[-1] if source.mass else identity(fmpq_mat, source.size)
        if len(null_vectors(terms[0] - mass * value)[1]) != level.count:
            return None
        return Multiplet([self._in_units(terms)], [value / self.unit], level.count, mass)


def _within_rounding(branches: Branches, digits: int) -> _Expansion:
    """The coefficients to the digits that a shake leaves. What it changes altogether is 0."""
    confirmed = []
    for branch in branches:
        fine, coarse = [], []
        for literal, shaken in branch:
            doubt = log10(DOUBT * (shaken - literal))
            is_kept = [log10(part) > doubt for part in (literal.real, literal.imag)]
            sizes = [
                log10(part) for part, kept in zip((literal.real, literal.imag), is_kept, strict=True) if kept
            ]
            digits = max(math.floor(min([digits, *(size - doubt for size in sizes)])), 1)
            fine.append(acb(literal.real * is_kept[0], literal.imag * is_kept[1]).mid())
            coarse.append(acb(shaken.real * is_kept[0], shaken.imag * is_kept[1]).mid())
        confirmed.append(Confirmed(exported(fine), exported(coarse)))
    finding = (
        "eigenvalues that differ by no more than the rounding of the entries count as one level, so the "
        f"coefficients have {digits} digits"
    )
    return _Expansion(confirmed, digits, finding)


def _sizes(cluster: Cluster) -> list[arb]:
    """Of the first Taylor coefficients of its pencil, as eigenvalues."""
    pencil = cluster.pencil
    return [arb(float(abs(pencil.at(0.0, m)).max() / abs(pencil.mass).max())) for m in range(5)]


def _power_of_two(size: arb) -> fmpq:
    return fmpq(2) ** (round(float(size.log_base(2))) if size > 0 else 0)
