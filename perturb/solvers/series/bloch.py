"""The series of a multiplet of one or two passive modes, block by block.

``(a0 + p a1) X = mass X H`` is solved by `linalg.recursion`, with ``H = rate + p H1 + p**2 H2 + ...`` a
matrix the size of the multiplet. The eigenvalues of H are the branches.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice, product
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from perturb.linalg.recursion import orders
from perturb.linalg.roots import series_sqrt
from perturb.solvers.series.blocks import Blocks
from perturb.support.cutoffs import Mode
from perturb.support.progress import progress
from perturb.support.types import Array

Small = list[list[acb]]  # a coefficient of H, by rows


def corrections(
    blocks: Blocks, multiplet: Sequence[Mode], order: int, known: Sequence[arb], has_fixed: bool
) -> list[list[acb]]:
    """For each branch, its coefficients from order 1 to ``order``. All begin with those that are known."""
    equation = _InBlocks(blocks, multiplet, order, known)
    terms = islice(orders(equation, equation.x0), order)
    effective = [h for _, h in progress(terms, "orders", order)]
    if len(multiplet) == 1:
        return [[h[0][0] for h in effective]]
    if has_fixed:  # one rate stays, so the other has all of the trace
        return [[arb(0)] * order, [h[0][0] + h[1][1] for h in effective]]
    return _pair(effective)


class _Columns(dict[tuple[int, int], Any]):
    """A column for each mode of the multiplet. Key (l, b) has block l of column b, unless that is zero.

    Every earlier X enters each order, so its blocks are flint matrices, which add without a Python loop.
    The products with ``a1`` and with the mass are arrays.
    """

    def add(self, key: tuple[int, int], block: Any) -> None:
        self[key] = self[key] + block if key in self else block

    def __add__(self, other: _Columns) -> _Columns:
        total = _Columns(self)
        for key, block in other.items():
            total.add(key, block)
        return total


class _InBlocks:
    """The `Equation` of a multiplet whose modes lie in different blocks, their *homes*.

    X_q has no part along the multiplet's own modes. It is computed only in the blocks from which the
    remaining orders can still get back to a home.
    """

    def __init__(self, blocks: Blocks, multiplet: Sequence[Mode], order: int, known: Sequence[arb]) -> None:
        self._blocks, self._order, self._known = blocks, order, known
        self._homes = [l for _, l in multiplet]
        self._left, self._right = {}, {}
        for l in self._homes:
            self._left[l], self._right[l] = blocks.eigenvectors(l)
        self._mass_left = {l: blocks.mass(l, self._left[l]) for l in self._homes}
        self._mass_right = {l: blocks.mass(l, self._right[l]) for l in self._homes}
        self._norms = {l: np.dot(self._right[l], self._mass_left[l]).mid() for l in self._homes}
        self._needed = self._needed_at(1)
        self._earlier: list[_Columns] = []
        self.x0 = _Columns({(l, b): _as_flint(self._right[l]) for b, l in enumerate(self._homes)})
        self.zero = _Columns()

    def _needed_at(self, q: int) -> set[int]:
        return set(self._blocks.a1.feeding(self._homes, self._order - q))

    def perturbations(self, q: int) -> list[int]:
        return [1]

    def perturb(self, k: int, x: _Columns) -> _Columns:
        result = _Columns()
        for b in range(len(self._homes)):
            column = {l: _as_array(block) for (l, a), block in x.items() if a == b}
            for l, block in self._blocks.a1.apply(column, self._needed).items():
                result[l, b] = block
        return result

    def times(self, x: _Columns, h: Small) -> _Columns:
        result = _Columns()
        for a, b in product(range(len(h)), repeat=2):
            if h[a][b] != 0:
                for l in self._needed:
                    if (l, a) in x:
                        result.add((l, b), x[l, a] * h[a][b])
        return result

    def mass(self, columns: _Columns) -> _Columns:
        return _Columns({(l, b): self._blocks.mass(l, _as_array(block)) for (l, b), block in columns.items()})

    def solve(self, q: int, feedback: _Columns, perturbed: _Columns) -> tuple[_Columns, Small]:
        h = self._effective(q, perturbed)
        # (a0 - rate mass) X_q = feedback - perturbed + mass X_0 H_q
        source = feedback + _Columns({key: -block for key, block in perturbed.items()})
        for l, row in zip(self._homes, h, strict=True):
            for b, entry in enumerate(row):
                if entry != 0:
                    source.add((l, b), self._mass_right[l] * entry)
        x = _Columns({(l, b): _as_flint(self._solve_block(l, block)) for (l, b), block in source.items()})
        self._narrow(q + 1)
        self._earlier.append(x)
        return x, h

    def _effective(self, q: int, perturbed: _Columns) -> Small:
        """``H_q = left a1 X_(q-1) / norm``. The feedback has no part along the left eigenvectors."""

        def entry(l: int, b: int) -> acb:
            if q <= len(self._known):  # computed again, their rounding would pass for a splitting
                return self._known[q - 1] if l == self._homes[b] else arb(0)
            if (l, b) not in perturbed:
                return arb(0)
            return (self._left[l] @ perturbed[l, b] / self._norms[l]).mid()

        return [[entry(l, b) for b in range(len(self._homes))] for l in self._homes]

    def _solve_block(self, l: int, source: Array) -> Array:
        x = self._blocks.solve(l, source)
        if l not in self._homes:
            return x
        along = (self._mass_left[l] @ x / self._norms[l]).mid()
        return np.array([c.mid() for c in x - self._right[l] * along], dtype=object)

    def _narrow(self, q: int) -> None:
        """Go on to the blocks that order q needs, and free the memory of the others."""
        needed = self._needed_at(q)
        for key in product(self._needed - needed, range(len(self._homes))):
            for x in self._earlier:
                x.pop(key, None)
        self._needed = needed


def _as_flint(block: Array) -> arb_mat | acb_mat:
    kind = acb_mat if isinstance(block[0], acb) else arb_mat
    return kind(len(block), 1, list(block))


def _as_array(block: arb_mat | acb_mat) -> Array:
    return np.fromiter(block.entries(), dtype=object)


def _pair(effective: list[Small]) -> list[list[acb]]:
    """The eigenvalues of a 2 by 2 series [[a, b], [c, d]], by a formula that keeps every exact zero:

    (a + d) / 2 ± sqrt(half² + b c),   half = (a - d) / 2
    """
    mean = [(h[0][0] + h[1][1]) / 2 for h in effective]
    half = [(h[0][0] - h[1][1]) / 2 for h in effective]
    b = [h[0][1] for h in effective]
    c = [h[1][0] for h in effective]
    # The power of p at which the two first differ comes out of the root.
    tied = next((q for q in range(len(half)) if half[q] != 0 or b[q] != 0 or c[q] != 0), len(half))
    half, b, c = half[tied:], b[tied:], c[tied:]
    square = [
        acb(sum(half[k] * half[q - k] + b[k] * c[q - k] for k in range(q + 1))).mid()
        for q in range(len(half))
    ]
    root = [acb(0)] * tied
    if square:
        root += series_sqrt(square, square[0].sqrt())
    return [[(m + sign * r).mid() for m, r in zip(mean, root, strict=True)] for sign in (-1, 1)]
