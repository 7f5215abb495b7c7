"""Rayleigh-Schrödinger theory, in Bloch's form, for a level of one or two modes of a channel.

With ``H = rate + p H1 + p**2 H2 + ...`` a matrix the size of the level, ``(a0 + p a1) X = mass X H`` is
solved order by order. The eigenvalues of H are the branches.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from perturb.solvers.series.blocks import Blocks, Vector
from perturb.support.cutoffs import Mode
from perturb.support.progress import progress


def corrections(
    blocks: Blocks, level: Sequence[Mode], order: int, known: Sequence[arb], has_fixed: bool
) -> list[list[acb]]:
    """For each branch, its coefficients from order 1 to ``order``. All begin with those that are known."""
    effective = _effective(blocks, level, order, known)
    if len(level) == 1:
        return [[h[0][0] for h in effective]]
    if has_fixed:  # one rate stays, so the other has all of the trace
        return [[arb(0)] * order, [h[0][0] + h[1][1] for h in effective]]
    return _pair(effective, order)


def _effective(
    blocks: Blocks, level: Sequence[Mode], order: int, known: Sequence[arb]
) -> list[list[list[acb]]]:
    """H1 to H_order. The modes of a level lie in different blocks."""
    homes = [l for _, l in level]
    left, right = {}, {}
    for l in homes:
        left[l], right[l] = blocks.eigenvectors(l)
    weighted = {l: blocks.mass(l, left[l]) for l in homes}
    norms = {l: np.dot(right[l], weighted[l]).mid() for l in homes}
    columns: list[Vector] = [{l: right[l]} for l in homes]
    # Every earlier term enters each order. As flint matrices they are summed without a Python loop.
    history: dict[int, list[tuple[int, int, Any]]] = defaultdict(list)

    def remember(q: int) -> None:
        for a, column in enumerate(columns):
            for l, block in column.items():
                kind = acb_mat if isinstance(block[0], acb) else arb_mat
                history[l].append((q, a, kind(len(block), 1, list(block))))

    remember(0)
    effective: list[list[list[acb]]] = []
    for q in progress(range(1, order + 1), "orders"):
        needed = blocks.a1.feeding(homes, order - q)
        pushed = [blocks.a1.apply(column, needed) for column in columns]
        effective.append(
            [[(left[l] @ x[l] / norms[l]).mid() if l in x else arb(0) for x in pushed] for l in homes]
        )
        if q <= len(known):  # their rounding would pass for a splitting
            effective[-1] = [[known[q - 1] if a == b else arb(0) for b in homes] for a in homes]
        for b, x in enumerate(pushed):
            column = {}
            for l in needed:
                source = -x[l] if l in x else None
                factors = ((term, effective[q - k - 1][a][b]) for k, a, term in history[l])
                products = [term * factor for term, factor in factors if factor != 0]
                if products:
                    total = np.array(sum(products[1:], products[0]).entries(), dtype=object)
                    source = blocks.mass(l, total) + (0 if source is None else source)
                if source is not None:
                    column[l] = blocks.solve(l, source)
                    if l in homes:
                        along = (weighted[l] @ column[l] / norms[l]).mid()
                        column[l] = np.array([c.mid() for c in column[l] - right[l] * along], dtype=object)
            columns[b] = column
        remember(q)
        for l in set(history) - set(needed):
            del history[l]
    return effective


def _pair(effective: list[list[list[acb]]], order: int) -> list[list[acb]]:
    """The eigenvalues of a 2 by 2 series by the quadratic formula, which keeps every exact zero."""
    a, b, c, d = ([arb(0), *(h[i][k] for h in effective)] for i in (0, 1) for k in (0, 1))
    mean = [(x + y) / 2 for x, y in zip(a, d, strict=True)]
    half = [(x - y) / 2 for x, y in zip(a, d, strict=True)]
    first = next((q for q in range(len(a)) if half[q] != 0 or b[q] != 0 or c[q] != 0), len(a))
    half, b, c = half[first:], b[first:], c[first:]
    root: list[acb] = []
    for q in range(len(half)):
        square = acb(sum(half[k] * half[q - k] + b[k] * c[q - k] for k in range(q + 1))).mid()
        rest = square - sum(root[k] * root[q - k] for k in range(1, q))
        root.append((rest / (2 * root[0]) if q else square.sqrt()).mid())
    gap = [acb(0)] * first + root
    return [[(mean[q] + sign * gap[q]).mid() for q in range(1, order + 1)] for sign in (-1, 1)]
