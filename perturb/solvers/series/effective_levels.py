"""The canonical effective matrix of some levels, for a problem that supplies its matrices and nothing else.

The invariant subspace is expanded from the right, as X(p) with the small matrix H(p), and from the left, as
Y(p). Both come in a normalization of their own. With the chosen states X_0, and the rows Y_0 that are dual
to them, Bloch's is restored by ``N = Y_0 mass X`` and ``L = Y mass X_0``:

    X N⁻¹,    L⁻¹ Y,    N H N⁻¹
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.linalg
from flint import acb_mat

from perturb.linalg.canonical import canonical, product
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Subspace, apply
from perturb.solvers.problem import Level, Problem
from perturb.solvers.series.discretized import levels_from, located
from perturb.solvers.series.effective_matrix import EffectiveMatrix, confirmed_matrix
from perturb.solvers.series.reduction import Cluster, subspace_terms
from perturb.solvers.series.truncation import require_affordable
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_EFFECTIVE_MODES, MAX_EFFECTIVE_WORK
from perturb.support.types import Complex, ComplexArray


def effective_by_levels(
    problem: Problem, near: Sequence[Complex], order: int, digits: int
) -> EffectiveMatrix:
    """The states have unit mass, and each has a positive coefficient where it is largest."""
    first, groups = _groups(problem, near)
    size = sum(map(len, groups))
    if size > MAX_EFFECTIVE_MODES or size * order > MAX_EFFECTIVE_WORK:
        raise InputError(
            "near",
            f"names {size} states; the limit is {MAX_EFFECTIVE_MODES}, and {MAX_EFFECTIVE_WORK} for their "
            "number times the order",
        )
    levels, coarsest = levels_from(problem, first, order + 2), problem.discretize(first)

    def compute(accuracy: int) -> list[acb_mat]:
        level = next(levels)
        require_affordable(problem.size(level), 0)
        basis = problem.discretize(level)
        # Every run starts from the same pivots, so all mean the same states.
        starts = [x.embedded(basis.embed(coarsest), basis.size) for x in rough]
        with working_digits(accuracy + 20):
            return _terms(basis.pencil, starts, groups, order, accuracy)

    try:
        rough = [Cluster.of(coarsest.pencil, members).start for members in groups]
        start = max(digits, 15) + 12 + order
        return confirmed_matrix(compute, _names(groups), digits, start=start, depth=0, may_meet=None)
    except (np.linalg.LinAlgError, ZeroDivisionError):
        raise AccuracyError("the levels are too ill-conditioned at p = 0 to be expanded") from None


def _groups(problem: Problem, near: Sequence[Complex]) -> tuple[Level, list[ComplexArray]]:
    """The eigenvalues at p = 0 of each level, and a resolution that shows them all."""
    found = [located(problem, target) for target in near]
    groups: list[ComplexArray] = []
    named = []
    for _, place in found:
        members = min(place.groups, key=lambda x: (x.mean().real, x.mean().imag))
        same = [k for k, x in enumerate(groups) if abs(x.mean() - members.mean()) <= place.doubt]
        named.append(same[0] if same else len(groups))
        if not same:
            groups.append(members)
        if named.count(named[-1]) > len(members):
            raise InputError("near", f"names the eigenvalue {_names([members[:1]])[0]} too often")
    resolutions = [level for level, _ in found]
    return Level(max(x.degree for x in resolutions), max(x.reach for x in resolutions)), groups


def _names(groups: Sequence[ComplexArray]) -> list[str]:
    """The eigenvalue at p = 0, with a number if states share it."""
    names = []
    for members in groups:
        value = np.round(members.mean(), 9) + 0.0
        text = f"{value:.6g}" if value.imag else f"{value.real:.6g}"
        names += [text] if len(members) == 1 else [f"{text} ({k + 1})" for k in range(len(members))]
    return names


def _terms(
    pencil: Pencil, starts: Sequence[Subspace], groups: Sequence[ComplexArray], order: int, digits: int
) -> list[acb_mat]:
    mass = pencil.balls()[-1]
    spaces = [subspace_terms(pencil, start, 0, digits, is_blurred=True)[0] for start in starts]
    mass_x0 = _matrix(np.hstack([apply(mass, _orthonormal(space, pencil)) for space in spaces]))

    right = _expanded(pencil, spaces, order, digits)
    mass_x, h = [_matrix(apply(mass, term.x)) for term in right], [_matrix(term.h) for term in right]
    backward = _transposed(pencil)
    left = _expanded(backward, [Cluster.of(backward, members).start for members in groups], order, digits)
    y = [_matrix(term.x).transpose() for term in left]

    left_scale = _inverse([row * mass_x0 for row in y])  # L⁻¹
    right_scale = [left_scale[0] * (y[0] * column) for column in mass_x]  # N
    unscale = _inverse(right_scale)
    overlap = product(product(left_scale, product(y, mass_x)), unscale)
    terms, _ = canonical(overlap, product(product(right_scale, h), unscale))
    return [term.mid() for term in terms]


def _inverse(series: Sequence[acb_mat]) -> list[acb_mat]:
    inverse = [series[0].inv()]
    for q in range(1, len(series)):
        # Order q of series * inverse = 1.
        inverse.append((-inverse[0] * product(series[1:], inverse)[q - 1]).mid())
    return inverse


def _expanded(pencil: Pencil, spaces: Sequence[Subspace], order: int, digits: int) -> list[Subspace]:
    """The Taylor coefficients of the subspace that these span together."""
    floats = [space.floats() for space in spaces]
    rough = Subspace.spanned_by(
        np.hstack([x.x for x in floats]), scipy.linalg.block_diag(*(x.h for x in floats))
    )
    return subspace_terms(pencil, rough.balls(), order, digits, is_blurred=True)


def _orthonormal(space: Subspace, pencil: Pencil) -> np.ndarray:
    """Gram-Schmidt in the mass, in the order of the pivots."""
    mass = pencil.balls()[-1]
    done: list[np.ndarray] = []
    for column in space.x.T[np.argsort(space.pivots)]:
        for earlier in done:
            column = column - earlier * (_conjugate(earlier) @ (mass @ column))
        done.append(column / (_conjugate(column) @ (mass @ column)).real.sqrt())
    return np.column_stack(done)


def _conjugate(column: np.ndarray) -> np.ndarray:
    return np.array(_matrix(column[:, None]).conjugate().entries(), dtype=object)


def _matrix(array: np.ndarray) -> acb_mat:
    return acb_mat(array.tolist()).mid()


def _transposed(pencil: Pencil) -> Pencil:
    terms = tuple(term.T for term in pencil.terms)
    return Pencil(terms, pencil.mass.T, lambda: tuple(x.T for x in pencil.balls()), pencil.factors)
