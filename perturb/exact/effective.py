"""The effective matrix of some levels, in formulas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp

from perturb.exact.eigenvalues import chosen
from perturb.exact.elimination import inverse
from perturb.exact.family import SymbolicFamily, Terms
from perturb.exact.forms import as_sympy, expression, gaps, require_readable
from perturb.exact.levels import Eigenspace, Levels
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.reduction import Reduction
from perturb.exact.results import ExactEffective
from perturb.exact.ring import Ring
from perturb.linalg.canonical import canonical, product
from perturb.support.errors import InputError


def effective(family: SymbolicFamily, near: Sequence[sp.Expr], order: int) -> ExactEffective:
    """See `MatrixModel.effective`."""
    ring = Ring()
    terms = Terms(family, ring)
    spaces = _eigenspaces(terms(0), near)
    adjoint = partial(_adjoint, _taken_as_real(family))
    if (adjoint(terms(0)) - terms(0)).is_zero():
        spaces = [_orthonormal(space, adjoint) for space in spaces]
    levels = Levels(terms(0), spaces)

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

    def basis() -> tuple[sp.ImmutableMatrix, ...]:
        vectors = [x.simplest() for x in product(right, inverse_root)]
        require_readable(vectors, order)
        return tuple(map(as_sympy, vectors))

    assumed = gaps([*right, *left, *small])
    return ExactEffective(tuple(map(as_sympy, small)), family.p, assumed, basis, partial(_squared_gap, bloch))


def _eigenspaces(h0: Matrix, near: Sequence[sp.Expr]) -> list[Eigenspace]:
    """One for each eigenvalue. A degenerate one may be named once, or up to once for each of its states."""
    values = [chosen(h0, target) for target in near]
    spaces: list[Eigenspace] = []
    for value in values:
        if any(h0.ring.is_zero(value - space.value) for space in spaces):
            continue
        spaces.append(Eigenspace.of(h0, value))
        if sum(h0.ring.is_zero(value - other) for other in values) > spaces[-1].size:
            raise InputError("near", f"names the eigenvalue {expression(h0.ring, value)} too often")
    return spaces


def _taken_as_real(family: SymbolicFamily) -> dict[sp.Symbol, sp.Symbol]:
    """Real twins of the symbols that nothing marks as complex: no assumption, and no conjugate."""
    conjugated = set().union(*(x.free_symbols for x in family.matrix.atoms(sp.conjugate)))
    unmarked = (x for x in family.free_symbols - conjugated if x.is_real is None)
    return {x: sp.Dummy(x.name, real=True) for x in unmarked}


def _adjoint(real: dict[sp.Symbol, sp.Symbol], matrix: Matrix) -> Matrix:
    ring = matrix.ring
    back = {twin: x for x, twin in real.items()}

    def conjugate(x: sp.Expr) -> sp.Expr:
        # In a Hermitian matrix and its eigenvectors, a square root is that of a positive number.
        roots = {y: sp.Dummy(real=True) for y in x.atoms(sp.Pow) if y.exp.is_Rational and y.exp.q == 2}
        restored = back | {twin: y for y, twin in roots.items()}
        return sp.conjugate(x.xreplace(roots | real)).xreplace(restored)

    return matrix.transposed().map(lambda x: ring.lift(conjugate(ring.polynomial(x))))


def _orthonormal(space: Eigenspace, adjoint: Callable[[Matrix], Matrix]) -> Eigenspace:
    """Gram-Schmidt, with the roots of the squared lengths taken last."""
    ring = space.right.ring
    orthogonal: list[tuple[Matrix, Element]] = []  # each column, and 1 over its squared length
    for j in range(space.size):
        column = space.right.column(j)
        for earlier, weight in orthogonal:
            along = (earlier * (adjoint(earlier) * column)).scaled(weight)
            column = (column - along).map(ring.lowest_terms)
        orthogonal.append((column, ring.inverse((adjoint(column) * column)[0, 0])))
    right = Matrix.side_by_side([column.scaled(ring.square_root(weight)) for column, weight in orthogonal])
    right = right.map(ring.lowest_terms)
    return Eigenspace(space.value, right, (inverse(space.left * right) * space.left).map(ring.lowest_terms))


def _squared_gap(small: list[Matrix]) -> tuple[sp.Expr, ...]:
    """trace² - 4 det, as (a - d)² + 4 b c. It is the same in every basis."""
    ring = small[0].ring

    def entry(i: int, j: int) -> list[Matrix]:
        return [h.part([i], [j]) for h in small]

    difference = [a - d for a, d in zip(entry(0, 0), entry(1, 1), strict=True)]
    parts = zip(product(difference, difference), product(entry(0, 1), entry(1, 0)), strict=True)
    return tuple(expression(ring, square[0, 0] + 4 * coupling[0, 0]) for square, coupling in parts)
