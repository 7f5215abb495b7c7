"""The canonical effective matrix of a set of passive modes, at one resolution and precision.

Bloch's recursion gives the right vectors X and the matrix H, and on the transposed problem the left
vectors Y. `linalg.canonical` does the rest, from the overlap ``Y mass X``.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np
from flint import acb, acb_mat, arb

from perturb.linalg.arrays import midpoints
from perturb.linalg.canonical import canonical
from perturb.solvers.block_basis import BlockBasis
from perturb.solvers.series.bloch import Columns, Member, bloch_terms
from perturb.solvers.series.blocks import Blocks
from perturb.support.cutoffs import Mode
from perturb.support.types import Array

Sign = Callable[[int, Array], int]
"""For a block and a right eigenvector in it, the factor ±1 that gives the mode its agreed sign."""

Stacked = dict[int, acb_mat]  # the blocks of all columns side by side, unless they are zero


def effective_terms(
    basis: BlockBasis, rates: Mapping[Mode, arb | acb], order: int, sign: Sign
) -> list[acb_mat]:
    """The coefficients from order 0. Modes whose rates are exactly equal must have the same midpoint."""
    forward, backward = _members(basis, rates, sign)
    size = len(rates)
    bloch = [acb_mat(np.diag(np.array(list(rates.values()), dtype=object)).tolist())]
    # X_0 and Y_0 are dual, and have no overlap with any later order.
    mass_x: list[Stacked] = [{}]
    for x, h in bloch_terms(forward, order):
        bloch.append(acb_mat(h))
        mass_x.append(_stacked(x, size, forward[0].blocks.mass))
    y: list[Stacked] = [{}]
    for columns, _ in bloch_terms(backward, order):
        y.append({l: block.transpose() for l, block in _stacked(columns, size).items()})

    overlap = [acb_mat(np.eye(size, dtype=int).tolist())]
    for q in range(1, order + 1):
        products = (y[k][l] * mass_x[q - k][l] for k in range(1, q) for l in y[k] if l in mass_x[q - k])
        overlap.append(sum(products, acb_mat(size, size)).mid())
    terms, _ = canonical(overlap, bloch)
    return [term.mid() for term in terms]


def _members(
    basis: BlockBasis, rates: Mapping[Mode, arb | acb], sign: Sign
) -> tuple[list[Member], list[Member]]:
    """The modes of the problem and of its transpose. Right vectors have unit mass, and left ones are dual."""
    forward, backward = [], []
    for (_, l), rate in rates.items():
        pinned = [mode for mode in rates if rates[mode] == rate]
        blocks = Blocks(basis, rate, pinned)
        left, right = blocks.eigenvectors(l)
        norm = np.dot(right, blocks.mass(l, right)).sqrt()
        right = midpoints(right * (sign(l, right) / norm))
        left = midpoints(left / (left @ blocks.mass(l, right)))
        forward.append(Member(l, left, right, blocks))
        backward.append(Member(l, right, left, Blocks(basis, rate, pinned, backward=True)))
    return forward, backward


def _stacked(x: Columns, size: int, mass: Callable[[int, Array], Array] | None = None) -> Stacked:
    """A copy of the columns, times the mass if that is given."""
    by_block: dict[int, dict[int, Array]] = defaultdict(dict)
    for (l, b), block in x.items():
        column = np.array(block.entries(), dtype=object)
        by_block[l][b] = column if mass is None else mass(l, column)
    stacked = {}
    for l, columns in by_block.items():
        zero = [0] * len(next(iter(columns.values())))
        stacked[l] = acb_mat([list(columns.get(b, zero)) for b in range(size)]).transpose()
    return stacked
