"""Exact series of eigenvalues and eigenvectors, for a level that may split at any order.

On a degenerate level the small matrix H(p) is a multiple of the identity up to some order k. The rest,
H_k + p H_(k+1) + ..., is a perturbation problem again, whose levels are the eigenvalues of H_k (Kato's
reduction). A branch is a chain of such stages.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import sympy as sp

from perturb.exact.eigenvalues import Eigenvalues, chosen
from perturb.exact.family import SymbolicFamily, Terms
from perturb.exact.forms import as_sympy, expression, gaps, require_readable
from perturb.exact.levels import Eigenspace, Levels
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.reduction import Reduction
from perturb.exact.results import ExactSeries
from perturb.exact.ring import Ring
from perturb.linalg.canonical import product
from perturb.support.errors import InputError

LOOKAHEAD = 10  # the most orders past the last one at which a splitting is sought, to choose eigenvectors


@dataclass(frozen=True)
class _Stage:
    """A level of the problem that begins at order ``start``."""

    start: int
    reduction: Reduction

    @classmethod
    def of(cls, start: int, terms: Callable[[int], Matrix], value: Element) -> _Stage:
        space = Eigenspace.of(terms(0), value)
        if not space.nilpotent(terms(0)).is_zero():
            raise InputError(
                "near",
                f"the level has fewer eigenvectors than its multiplicity at order {start}, so its branches "
                "need not have power series; effective() takes such a level",
            )
        return cls(start, Reduction(terms, Levels(terms(0), [space])))

    @property
    def size(self) -> int:
        return self.reduction.levels.size

    def small(self, q: int) -> Matrix:
        """What order q of the whole problem is on this level."""
        return self.reduction.small(q - self.start)

    def mean(self, q: int) -> Element:
        return self.small(q).trace() / self.size

    def splits_at(self, q: int) -> bool:
        return self.size > 1 and not self.small(q).shifted(self.mean(q)).is_zero()


Chain = tuple[_Stage, ...]


def _parted(chain: Chain, order: int) -> Iterator[Chain]:
    """The chains that continue this one, each until its level is simple or ``order`` is reached."""
    last = chain[-1]
    start = next((q for q in range(last.start + 1, order + 1) if last.splits_at(q)), None)
    if start is None:
        yield chain
        return
    for value in Eigenvalues.of(last.small(start)).all(f"the splitting of the level at order {start}"):
        yield from _parted((*chain, _Stage.of(start, lambda k: last.small(start + k), value)), order)


def eigenvalue_series(family: SymbolicFamily, order: int, near: sp.Expr | None) -> tuple[ExactSeries, ...]:
    """See `MatrixModel.eigenvalue_series`."""
    ring = Ring()
    terms = Terms(family, ring)
    branches = []
    for chain in _parted((_Stage.of(0, terms, chosen(terms(0), near)),), order):
        # Order q belongs to the last stage that has begun by then.
        values = [[stage for stage in chain if stage.start <= q][-1].mean(q) for q in range(order + 1)]
        as_matrices = [Matrix.scalar(ring, 1, value) for value in values]
        require_readable(as_matrices, order)
        coefficients = tuple(expression(ring, value) for value in values)
        vectors = [x for stage in chain for x in stage.reduction.vectors(order - stage.start)]
        splittings = [resolvent for stage in chain[1:] for resolvent, _ in stage.reduction.levels.resolvents]
        assumed = gaps(vectors + splittings + as_matrices)
        for index in range(chain[-1].size):
            find_vectors = partial(_vectors, chain, index, order)
            branches.append(ExactSeries(coefficients, family.p, assumed, find_vectors))
    return tuple(branches)


def _vectors(chain: Chain, index: int, order: int) -> tuple[sp.ImmutableMatrix, ...]:
    """The eigenvector of one of the branches that still share the last level of a chain."""
    # Even its order 0 is set by the order at which they part, which may lie past the last one asked for.
    rows = chain[0].reduction.levels.h0.shape[0]
    longer = _parted(chain, order + min(rows, LOOKAHEAD))
    stages, column = [(each, j) for each in longer for j in range(each[-1].size)][index]
    vector = [x.column(column) for x in stages[-1].reduction.vectors(order)]
    for stage in reversed(stages[:-1]):
        vector = [x.simplest() for x in product(stage.reduction.vectors(order), vector)]
    require_readable(vector, order)
    return tuple(map(as_sympy, vector))
