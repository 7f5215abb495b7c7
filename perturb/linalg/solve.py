"""Sparse linear systems, solved in float64 or, mostly at its price, to flint's current precision."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from flint import arb, ctx
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from perturb.linalg.arrays import midpoints, normalized, to_balls
from perturb.linalg.eigensystem import EPS
from perturb.linalg.krylov import factorize
from perturb.linalg.pencil import BallMatrix
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_bits
from perturb.support.types import Array, RealArray

_GUARD_BITS = 64  # covers every condition number at which the float64 factors still contract
_CONTRACTION = 0.01  # by which each correction must shrink


class SampledSolver:
    """Solves in float64, and says what rounding may have done to each entry."""

    def __init__(self, matrix: Any) -> None:
        self._matrix, self._factors = matrix, factorize(matrix)

    def solve(self, b: Array) -> tuple[Array, RealArray]:
        if np.iscomplexobj(b) and not np.iscomplexobj(self._matrix):
            real, real_error = self.solve(b.real)
            imaginary, imaginary_error = self.solve(b.imag)
            return real + 1j * imaginary, real_error + imaginary_error
        b = b.astype(self._matrix.dtype)
        x = self._factors.solve(b)
        correction = self._factors.solve(b - self._matrix @ x)  # a sample of the error
        return x + correction, margins.SOLVE_SAMPLE * abs(correction) + margins.SOLVE_ROUNDING * EPS * abs(x)

    def unrefined(self, b: Array) -> Array:
        return self._factors.solve(b)

    def entry_rounding(self, field: Array, weights: Array) -> float:
        """The relative error that the rounding of the matrix's entries gives the mean of a solution.

        No refinement can see it. The solution of the transposed system weighs each entry.
        """
        dual = self._factors.solve(weights.astype(self._matrix.dtype), trans="T")
        terms = abs(dual) @ (abs(self._matrix) @ abs(field))
        return float(margins.ENTRY_ROUNDING * EPS * terms / (abs(weights @ field) + 1e-290))


class PreciseSolver:
    """Solves ``matrix @ x = b`` for any number of right-hand sides.

    A float64 factorization proposes corrections and precise residuals judge them, which gains about
    ``16 - log10(condition number)`` digits a sweep. If that does not contract, the matrix is
    eliminated in full precision instead.

    The result is a vector of midpoints, not an enclosure. As with any solver, its relative error in
    norm is about the condition number times the precision of the data.
    """

    def __init__(self, matrix: BallMatrix) -> None:
        self._matrix = matrix
        self._elimination: Elimination | None = None
        floats = matrix.to_sparse()
        self._is_real = not np.iscomplexobj(floats)
        try:
            self._factors = splu(floats)
        except RuntimeError:  # singular once rounded
            self._factors = None

    def solve(self, b: np.ndarray) -> np.ndarray:
        """The solution for an object vector of flint numbers; AccuracyError if the matrix is singular."""
        bits = ctx.prec
        with working_bits(bits + _GUARD_BITS):
            if self._factors is not None:
                x = self._refine(b, arb(2) ** -bits)
                if x is not None:
                    return midpoints(x)
                self._factors = None
            if self._elimination is None or self._elimination.bits < bits:
                self._elimination = Elimination(self._matrix, bits)
            return midpoints(self._elimination.solve(b))

    def _refine(self, b: np.ndarray, tolerance: Any) -> np.ndarray | None:
        """Iterative refinement; None if the corrections do not shrink."""
        x, first_size = self._correction(b)
        last_size = first_size
        while last_size.is_finite():
            if last_size <= tolerance * first_size:
                return x
            step, size = self._correction(b - self._matrix @ x)
            if not size <= _CONTRACTION * last_size:
                break
            x = x + step
            last_size = size
        return None

    def _correction(self, residual: np.ndarray) -> tuple[np.ndarray, Any]:
        values, unit = normalized(residual)
        if self._is_real and np.iscomplexobj(values):
            step = self._factors.solve(values.real.copy()) + 1j * self._factors.solve(values.imag.copy())
        else:
            step = self._factors.solve(values)
        size = (arb(float(np.abs(step).max())) * unit).mid()
        return (to_balls(step) if unit == 1 else to_balls(step) * unit), size


class _Step(NamedTuple):
    """One unknown is eliminated: ``factors[i]`` times the pivot's row is taken from each row i."""

    unknown: int
    pivot: int
    diagonal: Any
    factors: dict[int, Any]
    rest: dict[int, Any]  # of the pivot's row, by column


class Elimination:
    """Gaussian elimination with row pivoting, in an order that keeps the fill inside a band."""

    def __init__(self, matrix: BallMatrix, bits: int) -> None:
        self.bits = bits
        rows: list[dict[int, Any]] = [{} for _ in range(matrix.size)]
        holders: list[set[int]] = [set() for _ in range(matrix.size)]  # the rows with an entry in each column
        for i, j, value in zip(matrix.rows.tolist(), matrix.cols.tolist(), matrix.values, strict=True):
            rows[i][j] = rows[i].get(j, 0) + value
            holders[j].add(i)
        self._steps: list[_Step] = []
        used: set[int] = set()
        for j in _band_order(matrix):
            column = {i: rows[i].pop(j).mid() for i in sorted(holders[j] - used)}
            sizes = {i: abs(value).mid() for i, value in column.items()}
            top = max(sizes.values(), default=0)
            if top == 0:
                raise AccuracyError("a linear system is singular at the working precision")
            # Of the rows large enough to be stable, the shortest fills least.
            pivot = min((i for i in column if 10 * sizes[i] > top), key=lambda i: len(rows[i]))
            diagonal = column.pop(pivot)
            used.add(pivot)
            factors = {i: (value / diagonal).mid() for i, value in column.items()}
            for k, value in rows[pivot].items():
                holders[k].update(factors)
                for i, factor in factors.items():
                    rows[i][k] = rows[i].get(k, 0) - factor * value
            self._steps.append(_Step(j, pivot, diagonal, factors, rows[pivot]))

    def solve(self, b: np.ndarray) -> np.ndarray:
        b = b.copy()
        for step in self._steps:
            above = b[step.pivot]
            for i, factor in step.factors.items():
                b[i] -= factor * above
        x = np.empty(len(b), dtype=object)
        for step in reversed(self._steps):
            known = sum(value * x[k] for k, value in step.rest.items())
            x[step.unknown] = ((b[step.pivot] - known) / step.diagonal).mid()
        return x


def _band_order(matrix: BallMatrix) -> list[int]:
    """Reverse Cuthill-McKee, with the dense border that a normalization adds set aside until last."""
    size = matrix.size
    counts = np.bincount(matrix.rows, minlength=size) + np.bincount(matrix.cols, minlength=size)
    is_border = counts > 10 * np.median(counts)
    keep = ~(is_border[matrix.rows] | is_border[matrix.cols])
    pattern = scipy.sparse.csr_array(
        (np.ones(keep.sum()), (matrix.rows[keep], matrix.cols[keep])), (size, size)
    )
    return sorted(reverse_cuthill_mckee(pattern).tolist(), key=lambda j: is_border[j])
