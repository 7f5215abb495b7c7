"""The series of a set of passive modes, block by block.

``(a0 + p a1) X = mass X H`` is solved by `linalg.recursion`, with ``H = rates + p H1 + p**2 H2 + ...`` a
matrix the size of the set. The eigenvalues of H are the branches.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from perturb.linalg.recursion import orders
from perturb.linalg.roots import series_sqrt
from perturb.solvers.series.blocks import Blocks
from perturb.support.cutoffs import Mode
from perturb.support.progress import progress
from perturb.support.types import Array

Small = list[list[acb]]  # a coefficient of H, by rows


class Member(NamedTuple):
    """A passive mode: its block, or *home*, its eigenvectors there, and the basis shifted by its rate."""

    home: int
    left: Array
    right: Array
    blocks: Blocks


def bloch_terms(
    members: Sequence[Member], order: int, known: Sequence[arb] = ()
) -> Iterator[tuple[Columns, Small]]:
    """X_q and H_q from order 1 on. Later orders take blocks out of an X, so copy one to keep it."""
    equation = _InBlocks(members, order, known)
    yield from progress(islice(orders(equation, equation.x0), order), "orders", order)


def corrections(
    blocks: Blocks, multiplet: Sequence[Mode], order: int, known: Sequence[arb], has_fixed: bool
) -> list[list[acb]]:
    """For each branch, its coefficients from order 1 to ``order``. All begin with those that are known."""
    members = [Member(l, *blocks.eigenvectors(l), blocks) for _, l in multiplet]
    effective = [h for _, h in bloch_terms(members, order, known)]
    if len(multiplet) == 1:
        return [[h[0][0] for h in effective]]
    if has_fixed:  # one rate stays, so the other has all of the trace
        return [[arb(0)] * order, [h[0][0] + h[1][1] for h in effective]]
    return _pair(effective)


class Columns(dict[tuple[int, int], Any]):
    """A column for each mode of the set. Key (l, b) has block l of column b, unless that is zero.

    Every earlier X enters each order, so its blocks are flint matrices, which add without a Python loop.
    The products with ``a1`` and with the mass are arrays.
    """

    def add(self, key: tuple[int, int], block: Any) -> None:
        self[key] = self[key] + block if key in self else block

    def __add__(self, other: Columns) -> Columns:
        total = Columns(self)
        for key, block in other.items():
            total.add(key, block)
        return total


class _InBlocks:
    """The `Equation` of a set of modes, whose rates may differ.

    X_q has no part along the set's own modes, so no gap between them is a denominator. It is computed only in
    the blocks from which the remaining orders can still get back to a home.
    """

    def __init__(self, members: Sequence[Member], order: int, known: Sequence[arb]) -> None:
        self._members, self._order, self._known = members, order, known
        self._blocks = members[0].blocks  # for a1 and the mass, which no shift changes
        self._homes = [member.home for member in members]
        self._mass_left = [self._blocks.mass(x.home, x.left) for x in members]
        self._mass_right = [self._blocks.mass(x.home, x.right) for x in members]
        self._norms = [np.dot(x.right, self._mass_left[a]).mid() for a, x in enumerate(members)]
        self._needed = self._needed_at(1)
        self._earlier: list[Columns] = []
        self.x0 = Columns({(x.home, b): _as_flint(x.right) for b, x in enumerate(members)})
        self.zero = Columns()

    def _needed_at(self, q: int) -> set[int]:
        return set(self._blocks.a1.feeding(self._homes, self._order - q))

    def perturbations(self, q: int) -> list[int]:
        return [1]

    def perturb(self, k: int, x: Columns) -> Columns:
        result = Columns()
        for b in range(len(self._homes)):
            column = {l: _as_array(block) for (l, a), block in x.items() if a == b}
            for l, block in self._blocks.a1.apply(column, self._needed).items():
                result[l, b] = block
        return result

    def times(self, x: Columns, h: Small) -> Columns:
        result = Columns()
        for a, b in product(range(len(h)), repeat=2):
            if h[a][b] != 0:
                for l in self._needed:
                    if (l, a) in x:
                        result.add((l, b), x[l, a] * h[a][b])
        return result

    def mass(self, columns: Columns) -> Columns:
        return Columns({(l, b): self._blocks.mass(l, _as_array(block)) for (l, b), block in columns.items()})

    def solve(self, q: int, feedback: Columns, perturbed: Columns) -> tuple[Columns, Small]:
        h = self._effective(q, perturbed)
        # Column by column, (a0 - its rate * mass) X_q = feedback - perturbed + mass X_0 H_q
        source = feedback + Columns({key: -block for key, block in perturbed.items()})
        for l, mass_right, row in zip(self._homes, self._mass_right, h, strict=True):
            for b, entry in enumerate(row):
                if entry != 0:
                    source.add((l, b), mass_right * entry)
        x = Columns({key: _as_flint(self._solve_block(*key, block)) for key, block in source.items()})
        self._narrow(q + 1)
        self._earlier.append(x)
        return x, h

    def _effective(self, q: int, perturbed: Columns) -> Small:
        """``H_q = left a1 X_(q-1) / norm``. The feedback has no part along the left eigenvectors."""

        def entry(a: int, b: int) -> acb:
            if q <= len(self._known):  # computed again, their rounding would pass for a splitting
                return self._known[q - 1] if a == b else arb(0)
            member = self._members[a]
            if (member.home, b) not in perturbed:
                return arb(0)
            return (member.left @ perturbed[member.home, b] / self._norms[a]).mid()

        indices = range(len(self._members))
        return [[entry(a, b) for b in indices] for a in indices]

    def _solve_block(self, l: int, b: int, source: Array) -> Array:
        """Block l of column b, less its part along each mode that is at home there."""
        x = self._members[b].blocks.solve(l, source)
        for a, member in enumerate(self._members):
            if member.home == l:
                along = (self._mass_left[a] @ x / self._norms[a]).mid()
                x = np.array([c.mid() for c in x - member.right * along], dtype=object)
        return x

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
