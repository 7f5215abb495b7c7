"""The lowest eigenvalues of a typed operator, followed along p."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from perturb.linalg.eigensystem import Eigensystem
from perturb.operators.equation import Equation
from perturb.operators.posing import continuum_note, for_eigenvalues
from perturb.operators.problem import OperatorProblem
from perturb.solvers.convergence import finer_within, until_agreed
from perturb.solvers.needs import Slowest
from perturb.solvers.problem import Level
from perturb.solvers.spectrum.family import Family
from perturb.solvers.spectrum.matrix_branches import MatrixBranches, Path, followed, starting_order
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.inputs import exact
from perturb.support.limits import MAX_FAMILY_SIZE
from perturb.support.types import ComplexArray, RealArray

_TOLERANCE = 1e-8  # relative to the largest of the eigenvalues at the same p
_BESIDE = 1e-2  # the share of the range at which branches that start together are put in order

Branches = tuple[ComplexArray, RealArray]
"""Eigenvalues and their errors, shaped (branch, p)."""


def branches(equation: Equation, path: Path, count: int) -> MatrixBranches:
    """See `OperatorModel.eigenvalue_branches`."""
    low, high = min(path.origin, path.p.min()), max(path.origin, path.p.max())
    # The operator is examined between the ends too, and at 0, where a term that confines may vanish.
    stops = {path.origin, low, high, float(f"{(low + high) / 2:.6g}"), float(np.clip(0, low, high))}
    ends: list[sp.Expr] = sorted({exact(x, "p") for x in stops}, key=abs)
    longer = replace(path, p=np.concatenate([[path.origin, path.origin + _BESIDE * path.span], path.p]))
    ceiling, last = -np.inf, None
    while True:
        # Wells below the highest branch must lie in the basis, and only a first run shows which those are.
        problem = for_eigenvalues(
            equation, ends[-1], count=count, ceiling=ceiling, also=ends[:-1], what="branches"
        )
        if last is not None and np.all(np.array(problem.floor) <= 1.5 * np.array(last.floor)):
            break
        values, errors = _confirmed(problem, longer, count)
        ceiling, last = float(values.real.max()), problem
    return MatrixBranches(path.p, values[:, 2:], errors[:, 2:], equation.p)


def _confirmed(problem: OperatorProblem, path: Path, count: int) -> Branches:
    def changes(coarse: Branches, fine: Branches) -> RealArray:
        """To the nearest, since past an exceptional point either of the pair may come first."""
        return abs(fine[0][:, None] - coarse[0]).min(axis=1)

    def missing(coarse: Branches, fine: Branches) -> float:
        allowed = (
            _TOLERANCE * (abs(fine[0]).max(axis=0) + problem.typical_rate()) + coarse[1].max(axis=0) + fine[1]
        )
        return float(np.count_nonzero(changes(coarse, fine) > allowed))

    first = problem.first_level(Slowest(0, count, _TOLERANCE))
    most = MAX_FAMILY_SIZE * len(problem.sectors())
    if problem.size(first) <= most:
        found = until_agreed(
            lambda level, _: _at_level(problem, level, path, count),
            first,
            finer_within(problem, most),
            missing,
        )
        if found.agreed and found.coarse is not None:
            return found.fine[0], found.fine[1] + margins.BRANCH_GAP * changes(found.coarse, found.fine)
    cause = continuum_note(problem.weak) or "Ask for fewer, or over a shorter range"
    raise AccuracyError(
        f"the branches do not settle within the limit of {MAX_FAMILY_SIZE} basis functions. {cause}"
    )


def _at_level(problem: OperatorProblem, level: Level, path: Path, count: int) -> Branches:
    """The first two p of the path are its origin, and a place beside it."""
    bases = [sector.discretize(level) for sector in problem.sectors()]
    families = [Family(basis.dense_terms(), factors=basis.pencil.factors) for basis in bases]

    def spectrum(family: Family, p: float) -> Branches:
        system = Eigensystem.of(family.matrix(p), [])
        return system.eigenvalues, system.error

    starts = [spectrum(family, path.origin) for family in families]
    edge = np.sort(np.concatenate([values.real for values, _ in starts]))[count - 1]
    parts = []
    for family, (values, errors) in zip(families, starts, strict=True):
        if wanted := int(np.count_nonzero(values.real <= edge + errors + 1e-6 * abs(edge))):
            try:
                parts.append(followed(lambda p, family=family: spectrum(family, p), path, wanted))  # type: ignore[misc]
            except np.linalg.LinAlgError:
                raise AccuracyError(
                    "the branches cannot be followed: the operator is singular on the way"
                ) from None
    values, errors = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    lowest = starting_order(values[:, 0], errors[:, 0], values[:, 1])[:count]
    return values[lowest], errors[lowest]
