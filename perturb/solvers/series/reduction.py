"""A pencil as matrix power series that are small enough for `splitting`.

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

from perturb.files.arguments import complex_ball
from perturb.linalg.arrays import midpoints
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import Powers, combination
from perturb.linalg.kernels import Matrix, midpoint
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import DOUBT, SHAKE
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import matrix_scale, settled_subspace, subspace_near, taylor_terms
from perturb.solvers.series.splitting import Terms
from perturb.solvers.spectrum.views import MatrixFamily
from perturb.support.isolation import working_digits
from perturb.support.precision import to_fraction
from perturb.support.types import Complex, ComplexArray, RealArray

CLOSE = 1e-6  # eigenvalues this near, relative to their scale, are expanded together


@dataclass(frozen=True)
class Cluster:
    """Eigenvalues at p = 0 that float64 sets apart from the others, with the pencil that shows them best."""

    pencil: Pencil
    start: Subspace
    source: ExactPencil | None = None  # the pencil's entries, if they are a user's

    @classmethod
    def of(cls, pencil: Pencil, members: ComplexArray, source: ExactPencil | None = None) -> Cluster:
        """From rough values of its eigenvalues; LinAlgError if others are as near to them."""
        start = subspace_near(pencil, 0.0, members.mean(), len(members))
        if pencil.is_real and abs(start.x.imag).max() < 1e-6:
            start = start.real()
        return cls(pencil, start.balls(), source)

    @property
    def count(self) -> int:
        return len(self.start.h)

    def sizes(self) -> list[arb]:
        """Of the pencil's first Taylor coefficients, as eigenvalues. The cluster's own may vanish."""
        pencil = self.pencil
        return [arb(float(abs(pencil.at(0.0, m)).max() / abs(pencil.mass).max())) for m in range(5)]

    def terms(self, order: int, digits: int, is_shaken: bool = False) -> Terms:
        """The Taylor coefficients of the operator on their subspace."""
        pencil = self.source.shaken(self.pencil) if is_shaken and self.source else self.pencil
        with working_digits(digits + 20):
            found = subspace_terms(pencil, self.start, order, digits, is_blurred=self.source is None)
            return [acb_mat(term.h.tolist()).mid() for term in found]


def subspace_terms(
    pencil: Pencil, start: Subspace, order: int, digits: int, is_blurred: bool
) -> list[Subspace]:
    """The Taylor coefficients of the invariant subspace near ``start``, from order 0.

    In a basis that holds an eigenvector exactly, Newton's method can overshoot the digits, and leave the same
    tiny error in two runs. It would look confirmed, unless each run ``is_blurred`` at its digits.
    """
    subspace, correct = settled_subspace(pencil, arb(0), start, digits)
    if is_blurred:
        noise, size = np.random.default_rng(0), arb(10) ** -digits
        dx, dh = (noise.uniform(1, 2, x.shape) * (x != 0) * size for x in (subspace.x, subspace.h))
        dx[subspace.pivots] = 0
        subspace = Subspace(
            midpoints(subspace.x + dx), midpoints(subspace.h + dh * matrix_scale(pencil, 0)), subspace.pivots
        )
    return [subspace, *islice(taylor_terms(pencil, arb(0), subspace, correct, digits), order)]


def as_target(near: Complex | None) -> complex | None:
    return None if near is None else complex(complex_ball(near, "near"))


def rival_groups(values: ComplexArray, doubts: RealArray, target: complex | None) -> list[ComplexArray]:
    """Group the values within doubt of each other, and keep the groups that may hold the wanted one.

    That is the one nearest to the target, or else the one of the lowest real part.
    """
    _, group_of = connected_components(abs(values[:, None] - values) <= doubts[:, None], directed=False)
    distances = values.real if target is None else abs(values - target)
    may_be_nearest = distances - doubts <= (distances + doubts).min()
    return [values[group_of == group] for group in np.unique(group_of[may_be_nearest])]


def clusters_near(family: MatrixFamily, target: complex | None, rounding: float) -> list[Cluster]:
    """The `rival_groups` of a user's matrices, each in the view that shows it best."""
    family = family.balanced(0)
    values = family.eigenvalues(0)

    def distances_to(others: ComplexArray) -> RealArray:
        return abs(values[:, None] - others).min(axis=1)

    noisy = family.eigenvalues(0, noise=max(SHAKE * rounding, 1e-15))
    doubts = CLOSE * family.scales(0, values) + 100 * distances_to(noisy)
    if rounding:
        doubts += DOUBT * distances_to(family.shaken().eigenvalues(0))

    near_zero = cache(lambda view: view.near(0))  # clusters of one view share its enclosures
    clusters = []
    for members in rival_groups(values, doubts, target):
        source, pencil = near_zero(family.view_of(members.mean()))
        clusters.append(Cluster.of(pencil, members, source))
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
    if source.mass is None:
        return terms
    mass = matrices[-1]
    return [midpoint(mass.solve(term)) for term in terms]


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
