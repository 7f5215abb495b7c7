"""Bloch's recursion in formulas: H(p) on the invariant subspace that grows out of some levels."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from perturb.exact.forms import require_readable
from perturb.exact.levels import Levels
from perturb.exact.matrix import Matrix
from perturb.linalg.recursion import orders


class Reduction:
    """The series X(p) of vectors and H(p) of the small matrix, with ``left X(p) = 1``.

    It is the `Equation` of `linalg.recursion`. Each order is computed when it is first asked for.
    """

    def __init__(self, terms: Callable[[int], Matrix], levels: Levels) -> None:
        self._terms, self.levels = terms, levels
        ring = levels.h0.ring
        self.zero = Matrix(ring, levels.right.shape, {})
        self._known = [(levels.right, (levels.left * levels.h0 * levels.right).map(ring.lowest_terms))]
        self._further: Iterator[tuple[Matrix, Matrix]] | None = None

    def vectors(self, order: int) -> list[Matrix]:
        """X_0 to X_order."""
        return [self._at(q)[0] for q in range(order + 1)]

    def small(self, q: int) -> Matrix:
        """H_q."""
        return self._at(q)[1]

    def _at(self, q: int) -> tuple[Matrix, Matrix]:
        while len(self._known) <= q:
            # Taken out while it runs: after a refusal the next call starts afresh, and is refused again.
            further, self._further = self._further, None
            if further is None:
                further, self._known = orders(self, self.levels.right), self._known[:1]
            self._known.append(next(further))
            self._further = further
        return self._known[q]

    def perturbations(self, q: int) -> list[int]:
        return [k for k in range(1, q + 1) if self._terms(k).entries]

    def perturb(self, k: int, x: Matrix) -> Matrix:
        return self._terms(k) * x

    def times(self, x: Matrix, h: Matrix) -> Matrix:
        return x * h

    def mass(self, product: Matrix) -> Matrix:
        return product

    def solve(self, q: int, feedback: Matrix, perturbed: Matrix) -> tuple[Matrix, Matrix]:
        # The feedback lies outside the levels, so it has no part in H_q.
        h = (self.levels.left * perturbed).simplest()
        x = self.levels.solve(feedback - perturbed).simplest()
        require_readable([x, h], q)
        return x, h
