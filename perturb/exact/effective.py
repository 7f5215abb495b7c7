"""The effective matrix of some levels, in formulas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import sympy as sp

from perturb.exact.adjoint import Adjoint
from perturb.exact.eigenvalues import chosen
from perturb.exact.elimination import inverse
from perturb.exact.family import SymbolicFamily, Terms
from perturb.exact.forms import as_sympy, expression, gaps, require_readable
from perturb.exact.levels import Eigenspace, Levels
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.prediction import predicted_point, squared_gap
from perturb.exact.reduction import Reduction
from perturb.exact.results import ExactEffective
from perturb.exact.ring import Ring
from perturb.linalg.canonical import canonical, product
from perturb.support.errors import InputError

Bra: TypeAlias = Callable[[Matrix], Matrix]  # from columns to the rows that take inner products with them


def effective(family: SymbolicFamily, near: Sequence[sp.Expr], order: int) -> ExactEffective:
    """See `MatrixModel.effective`."""
    ring = Ring()
    terms = Terms(family, ring)
    spaces = eigenspaces(terms(0), [chosen(terms(0), target) for target in near])
    adjoint = Adjoint(ring, family.matrix)
    is_hermitian = (adjoint(terms(0)) - terms(0)).is_zero()
    return on_levels(terms, Levels(terms(0), spaces), order, family.p, bra=adjoint if is_hermitian else None)


def on_levels(
    terms: Callable[[int], Matrix],
    levels: Levels,
    order: int,
    p: sp.Symbol,
    *,
    bra: Bra | None,
    shown: Callable[[Matrix], sp.ImmutableMatrix] = as_sympy,
) -> ExactEffective:
    """With a ``bra`` in which ``terms(0)`` is Hermitian, the states are orthonormal.

    ``shown`` writes the states.
    """
    ring = levels.h0.ring
    if bra is not None:
        levels = replace(levels, spaces=[_orthogonal(space, bra) for space in levels.spaces])

    from_right = Reduction(terms, levels)
    from_left = Reduction(lambda k: terms(k).transposed(), levels.transposed())
    right = from_right.vectors(order)
    left = [y.transposed() for y in from_left.vectors(order)]
    bloch = [from_right.small(q) for q in range(order + 1)]
    overlap = [s.simplest() for s in product(left, right)]
    require_readable([*overlap, *bloch], order)
    small, inverse_root = canonical(overlap, bloch)
    small = [h.simplest() for h in small]
    require_readable(small, order)

    # The lengths of the vectors bring roots, so they are put in last.
    weights = [ring.one] * levels.size
    if bra is not None:
        lengths = bra(levels.right) * levels.right
        weights = [ring.inverse(lengths[j, j]) for j in range(levels.size)]
    ratios = _ratios(ring, weights)
    scale, unscale = _diagonal(ring, ratios), _diagonal(ring, [ring.inverse(x) for x in ratios])
    scaled = [(unscale * h * scale).simplest() for h in small]

    def basis() -> tuple[sp.ImmutableMatrix, ...]:
        unit = scale.scaled(ring.square_root(weights[0]))
        vectors = [(x * unit).simplest() for x in product(right, inverse_root)]
        require_readable(vectors, order)
        return tuple(map(shown, vectors))

    return ExactEffective(
        tuple(map(as_sympy, scaled)),
        p,
        gaps([*right, *left, *scaled]),
        basis,
        partial(squared_gap, small),
        partial(predicted_point, small),
    )


def eigenspaces(h0: Matrix, values: Sequence[Element], by_blocks: bool = False) -> list[Eigenspace]:
    """One for each eigenvalue. A degenerate one may be named once, or up to once for each of its states."""
    spaces: list[Eigenspace] = []
    for value in values:
        if any(h0.ring.is_zero(value - space.value) for space in spaces):
            continue
        spaces.append(Eigenspace.of(h0, value, by_blocks))
        if sum(h0.ring.is_zero(value - other) for other in values) > spaces[-1].size:
            raise InputError("near", f"names the eigenvalue {expression(h0.ring, value)} too often")
    return spaces


def _orthogonal(space: Eigenspace, bra: Bra) -> Eigenspace:
    """Gram-Schmidt. The left vectors follow, so that they stay dual."""
    ring = space.right.ring
    columns: list[Matrix] = []
    for j in range(space.size):
        column = space.right.column(j)
        for earlier in columns:
            weight = ring.inverse((bra(earlier) * earlier)[0, 0])
            along = (earlier * (bra(earlier) * column)).scaled(weight)
            column = (column - along).map(ring.lowest_terms)
        columns.append(column)
    right = Matrix.side_by_side(columns)
    return Eigenspace(space.value, right, (inverse(space.left * right) * space.left).map(ring.lowest_terms))


def _ratios(ring: Ring, weights: Sequence[Element]) -> list[Element]:
    """√(w / w_0) as √(w w_0) / w_0: the product of two conjugate weights has lost their root."""
    first = weights[0]
    roots = [first if w == first else ring.square_root(ring.product([w, first])) for w in weights]
    return [ring.lowest_terms(ring.product([root, ring.inverse(first)])) for root in roots]


def _diagonal(ring: Ring, values: Sequence[Element]) -> Matrix:
    return Matrix(ring, (len(values), len(values)), {(j, j): x for j, x in enumerate(values)})
