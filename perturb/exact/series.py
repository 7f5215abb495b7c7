"""Exact series of eigenvalues and eigenvectors, for a level that may split at any order.

On a degenerate level the small matrix H(p) is a multiple of the identity up to some order k. The rest,
H_k + p H_(k+1) + ..., is a perturbation problem again, whose levels are the eigenvalues of H_k (Kato's
reduction). A branch is a chain of such stages.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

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
    def of(
        cls, start: int, terms: Callable[[int], Matrix], value: Element, by_blocks: bool = False
    ) -> _Stage:
        space = Eigenspace.of(terms(0), value, by_blocks)
        if not space.nilpotent(terms(0)).is_zero():
            raise InputError(
                "near",
                f"the level has fewer eigenvectors than its multiplicity at order {start}, so its branches "
                "need not have power series; effective() takes such a level",
            )
        return cls(start, Reduction(terms, Levels(terms(0), [space], by_blocks)))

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


@dataclass(frozen=True)
class Branch:
    """One eigenvalue through ``order``: number ``index`` of those that share a chain's last level."""

    chain: Chain
    index: int
    order: int

    @cached_property
    def _values(self) -> list[Matrix]:
        # Order q belongs to the last stage that has begun by then.
        stages = [[stage for stage in self.chain if stage.start <= q][-1] for q in range(self.order + 1)]
        ring = self.chain[0].reduction.levels.h0.ring
        values = [Matrix.scalar(ring, 1, stage.mean(q)) for q, stage in enumerate(stages)]
        require_readable(values, self.order)
        return values

    def coefficients(self) -> tuple[sp.Expr, ...]:
        return tuple(expression(value.ring, value[0, 0]) for value in self._values)

    def gaps(self) -> tuple[sp.Expr, ...]:
        vectors = [x for stage in self.chain for x in stage.reduction.vectors(self.order - stage.start)]
        splittings = [
            resolvent for stage in self.chain[1:] for resolvent in stage.reduction.levels.resolvents
        ]
        return gaps(vectors + splittings + self._values)

    @property
    def deepest_order(self) -> int:
        """The highest order of the whole problem that `vectors` may look at."""
        last = self.chain[-1]
        return self.order + (last.start if last.size == 1 else self.order + LOOKAHEAD)

    def vectors(self) -> list[Matrix]:
        """The coefficients of the right eigenvector."""
        # Even its order 0 is set by the order at which branches part, which may lie past the last one.
        rows = self.chain[0].reduction.levels.h0.shape[0]
        longer = _parted(self.chain, self.order + min(rows, LOOKAHEAD))
        stages, column = [(each, j) for each in longer for j in range(each[-1].size)][self.index]
        vector = [x.column(column) for x in stages[-1].reduction.vectors(self.order)]
        for stage in reversed(stages[:-1]):
            vector = [x.simplest() for x in product(stage.reduction.vectors(self.order), vector)]
        require_readable(vector, self.order)
        return vector


def branches(
    terms: Callable[[int], Matrix], value: Element, order: int, by_blocks: bool = False
) -> list[Branch]:
    """Those that leave an eigenvalue of ``terms(0)``, by their first differing coefficient."""
    chains = _parted((_Stage.of(0, terms, value, by_blocks),), order)
    return [Branch(chain, index, order) for chain in chains for index in range(chain[-1].size)]


def eigenvalue_series(family: SymbolicFamily, order: int, near: sp.Expr | None) -> tuple[ExactSeries, ...]:
    """See `MatrixModel.eigenvalue_series`."""
    terms = Terms(family, Ring())
    return tuple(
        ExactSeries(branch.coefficients(), family.p, branch.gaps(), partial(_columns, branch))
        for branch in branches(terms, chosen(terms(0), near), order)
    )


def _columns(branch: Branch) -> tuple[sp.ImmutableMatrix, ...]:
    return tuple(map(as_sympy, branch.vectors()))
