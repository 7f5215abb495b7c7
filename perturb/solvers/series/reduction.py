"""A user's pencil as matrix power series that are small enough for `splitting`.

Diagonalizing n rows at high precision costs n³ slow operations. So a large pencil is diagonalized in float64,
and only the invariant subspace of the wanted eigenvalue and its close neighbours is expanded precisely. That
also leaves out the infinite eigenvalues of a singular mass.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import islice

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpq_mat
from scipy.sparse.csgraph import connected_components

from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import Powers, combination
from perturb.linalg.kernels import Matrix, midpoint
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import DOUBT, SHAKE
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import settled_subspace, subspace_near, taylor_terms
from perturb.solvers.exceptional.views import MatrixFamily
from perturb.solvers.series.splitting import Terms
from perturb.support.isolation import working_digits
from perturb.support.precision import to_fraction

_CLOSE = 1e-6  # eigenvalues this near, relative to their scale, are expanded together


@dataclass(frozen=True)
class Cluster:
    """Eigenvalues at p = 0 that float64 sets apart from the others, with the pencil that shows them best."""

    source: ExactPencil
    pencil: Pencil
    start: Subspace

    def terms(self, order: int, digits: int, is_shaken: bool = False) -> Terms:
        """The Taylor coefficients of the operator on their subspace."""
        pencil = self.source.shaken(self.pencil) if is_shaken else self.pencil
        with working_digits(digits + 20):
            subspace, correct = settled_subspace(pencil, arb(0), self.start, digits)
            higher = islice(taylor_terms(pencil, arb(0), subspace, correct, digits), order)
            return [acb_mat(term.h.tolist()).mid() for term in (subspace, *higher)]


def clusters_near(family: MatrixFamily, target: complex | None, rounding: float) -> list[Cluster]:
    """Those that may hold the eigenvalue nearest to the target, or else the one of the lowest real part."""
    family = family.balanced(0)
    values = family.eigenvalues(0)
    shaken = family.eigenvalues(0, noise=max(SHAKE * rounding, 1e-15))
    doubts = _CLOSE * family.scales(0, values) + 100 * abs(values[:, None] - shaken).min(axis=1)
    if rounding:
        doubts += DOUBT * abs(values[:, None] - family.shaken().eigenvalues(0)).min(axis=1)
    labels = connected_components(abs(values[:, None] - values) <= doubts[:, None], directed=False)[1]
    distances = values.real if target is None else abs(values - target)
    rivals = distances - doubts <= (distances + doubts).min()

    clusters, near = [], cache(lambda view: view.near(0))  # clusters of one view share its enclosures
    for label in np.unique(labels[rivals]):
        members = values[labels == label]
        source, pencil = near(family.view_of(members.mean()))
        start = subspace_near(pencil, 0.0, members.mean(), len(members))
        is_real = pencil.is_real and abs(start.x.imag).max() < 1e-6
        clusters.append(Cluster(source, pencil, (start.real() if is_real else start).balls()))
    return clusters


def whole_terms(source: ExactPencil, order: int, exact: bool = False, is_shaken: bool = False) -> Terms:
    """The Taylor coefficients of ``mass^-1 A(p)``, in fractions if those are wanted and can be had."""
    matrices: list[Matrix] | None = rational_matrices(source) if exact else None
    if matrices is None:
        balls = replace(source, is_shaken=is_shaken).enclose()[: len(source.matrices)]
        matrices = [acb_mat(matrix.to_flint()).mid() for matrix in balls]
    terms = matrices[: len(source.terms)]
    if not isinstance(source.factors, Powers):
        terms = [combination(row, terms).mid() for row in source.factors(arb(0), max(order, 4))]
    return terms if source.mass is None else [midpoint(matrices[-1].solve(term)) for term in terms]


def rational_matrices(source: ExactPencil) -> list[fmpq_mat] | None:
    """The terms and any mass, if the pencil is a polynomial with real, rational coefficients."""
    if not isinstance(source.factors, Powers) or not all(map(_is_real_and_rational, source.matrices)):
        return None
    matrices = [fmpq_mat(source.size, source.size) for _ in source.matrices]
    for result, matrix in zip(matrices, source.matrices, strict=True):
        for place, (real, _) in matrix.entries.items():
            result[place] = fmpq(real.numerator, real.denominator)
    return matrices


def _is_real_and_rational(matrix: ExactMatrix) -> bool:
    return all(imaginary == 0 and isinstance(real, Fraction) for real, imaginary in matrix.entries.values())


def simplest_fraction(value: acb, digits: int) -> fmpq | None:
    """The fraction that a number equals to so many digits, if one is far shorter than that."""
    near = to_fraction(value.real).limit_denominator(10 ** (2 * digits // 5))
    fraction = fmpq(near.numerator, near.denominator)
    return fraction if abs(value - fraction) < arb(10) ** -digits else None
