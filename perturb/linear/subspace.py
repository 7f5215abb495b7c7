"""Invariant subspaces ``A x = M x h`` of a few eigenvalues, and Newton's correction to one.

Eigenvectors are singular where eigenvalues meet; the subspace of the whole cluster is not. So the large
problem stays well conditioned, and all that is delicate happens in the small matrix ``h``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from perturb.linear.arrays import largest, log10, midpoints, normalized, to_balls, to_floats
from perturb.linear.pencil import BallMatrix, Balls

_DENSE_SIZE = 100  # below this, scipy.sparse's overhead outweighs its savings
_SWEEPS = 10


@dataclass(frozen=True)
class Subspace:
    """Columns ``x`` with ``x[pivots]`` the identity, and the operator ``h`` on them; floats or balls."""

    x: np.ndarray
    h: np.ndarray
    pivots: np.ndarray

    @classmethod
    def spanned_by(cls, x: np.ndarray, h: np.ndarray) -> Subspace:
        """Normalize float columns at their best conditioned rows, which makes a real subspace real."""
        pivots = scipy.linalg.qr(x.T, mode="r", pivoting=True)[1][: len(h)]
        inverse = np.linalg.inv(x[pivots])
        h, x = x[pivots] @ h @ inverse, x @ inverse
        x[pivots] = np.eye(len(h))
        return cls(x, h, pivots)

    def moved(self, dx: np.ndarray, dh: np.ndarray) -> Subspace:
        return Subspace(self.x + dx, self.h + dh, self.pivots)

    def real(self) -> Subspace:
        return Subspace(self.x.real, self.h.real, self.pivots)

    def floats(self) -> Subspace:
        return Subspace(to_floats(self.x), to_floats(self.h), self.pivots)

    def balls(self) -> Subspace:
        return Subspace(to_balls(self.x), to_balls(self.h), self.pivots)

    def embedded(self, places: np.ndarray, size: int) -> Subspace:
        """The same vectors in a larger basis, where the old basis functions sit at ``places``."""
        x = np.full((size, len(self.h)), 0 * self.x[self.pivots[0], 0], dtype=self.x.dtype)
        x[places] = self.x
        return Subspace(x, self.h, places[self.pivots])


def compact(*matrices: Any) -> list[Any]:
    """Sparse matrices in the storage in which their sum factors fastest: dense if it is small or full."""
    size = matrices[0].shape[0]
    is_dense = size <= _DENSE_SIZE or sum(matrix.nnz for matrix in matrices) > 0.1 * size**2
    return [matrix.toarray() if is_dense else scipy.sparse.csc_array(matrix) for matrix in matrices]


def _factor(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    """A solver for the complex matrix; LinAlgError if that is singular."""
    if scipy.sparse.issparse(matrix):
        try:
            return splu(scipy.sparse.csc_array(matrix, dtype=complex)).solve
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
    factors, order, info = lapack.zgetrf(matrix)
    if info:
        raise np.linalg.LinAlgError("singular matrix")
    return lambda b: lapack.zgetrs(factors, order, b)[0]


def _with_columns(matrix: Any, places: np.ndarray, columns: np.ndarray) -> Any:
    if not scipy.sparse.issparse(matrix):
        matrix = matrix.astype(complex)
        matrix[:, places] = columns
        return matrix
    listed, size = matrix.tocoo(), matrix.shape[0]
    keep = ~np.isin(listed.col, places)
    rows = np.concatenate([listed.row[keep], np.repeat(np.arange(size), len(places))])
    cols = np.concatenate([listed.col[keep], np.tile(places, size)])
    return scipy.sparse.csc_array(
        (np.concatenate([listed.data[keep], columns.ravel()]), (rows, cols)), matrix.shape
    )


class Corrector:
    """Solves ``A dx - M dx h - M x dh = -residual`` with ``dx[pivots] = 0``, in float64.

    In the Schur basis of ``h`` the columns decouple. The unknowns ``dh`` take the places that the
    normalization frees, so each column costs one factorization, regular while the cluster is isolated.
    """

    def __init__(self, a: Any, mass: Any, subspace: Subspace) -> None:
        self._mass, self._pivots = mass, subspace.pivots
        self._is_real = not any(np.iscomplexobj(m) for m in (a, mass, subspace.x, subspace.h))
        if not (np.isfinite(subspace.h).all() and np.isfinite(subspace.x).all()):
            raise np.linalg.LinAlgError("the subspace has diverged")
        self._triangle, self._rotation = scipy.linalg.schur(subspace.h, output="complex")
        border = -(mass @ subspace.x)
        self._solvers = [
            _factor(_with_columns(a - shift * mass, self._pivots, border))
            for shift in np.diag(self._triangle)
        ]

    def __call__(self, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The corrections ``dx`` and ``dh``."""
        sources = -residual @ self._rotation
        dx = np.zeros_like(sources)
        dh = np.zeros_like(self._triangle)
        for k, solve in enumerate(self._solvers):
            dx[:, k] = solve(sources[:, k] + self._mass @ (dx[:, :k] @ self._triangle[:k, k]))
            dh[:, k] = dx[self._pivots, k]
            dx[self._pivots, k] = 0
        back = self._rotation.conj().T
        dx, dh = dx @ back, dh @ back
        if not (np.isfinite(dx).all() and np.isfinite(dh).all()):
            raise np.linalg.LinAlgError("the correction overflows")
        return (dx.real, dh.real) if self._is_real and not np.iscomplexobj(residual) else (dx, dh)

    def precise(self, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """The same for flint numbers, good to float64's relative accuracy, and the size of ``dx``."""
        values, unit = normalized(residual)
        dx, dh = self(values)
        size = unit * float(np.abs(dx).max())
        return (to_balls(dx) if unit == 1 else to_balls(dx) * unit), to_balls(dh) * unit, size


def solve_precisely(
    correct: Corrector, a: BallMatrix, mass: BallMatrix, subspace: Subspace, source: np.ndarray, digits: int
) -> Subspace:
    """The corrector's equation for this source, refined to ``digits``; LinAlgError if that stalls."""
    mass_x = apply(mass, subspace.x)
    term = Subspace(*correct.precise(source)[:2], subspace.pivots)
    size = max(log10(largest(term.x)), log10(largest(term.h)))
    goal = size - digits
    while size > goal:
        defect = source + apply(a, term.x) - apply(mass, term.x) @ subspace.h - mass_x @ term.h
        dx, dh, error = correct.precise(defect)
        term, last, size = term.moved(dx, dh), size, max(log10(error), log10(largest(dh)))
        if size > last - 1:
            raise np.linalg.LinAlgError("the subspace is too ill-conditioned")
    return Subspace(midpoints(term.x), midpoints(term.h), subspace.pivots)


def apply(matrix: Any, x: np.ndarray) -> np.ndarray:
    """A BallMatrix times the columns of an object array."""
    return np.column_stack([matrix @ column for column in x.T])


def residual(balls: Balls, p: Any, subspace: Subspace) -> np.ndarray:
    """``(a0 + p a1) x - mass x h`` at flint's current precision."""
    a0, a1, mass = (apply(matrix, subspace.x) for matrix in balls)
    return a0 + a1 * p - mass @ subspace.h


@dataclass(frozen=True)
class PartialSchur:
    """``A vectors = M vectors triangle``, for some or all of the eigenvalues."""

    triangle: np.ndarray
    vectors: np.ndarray

    @classmethod
    def around(cls, a: Any, mass: Any, shift: complex, count: int) -> PartialSchur:
        """Inverse subspace iteration: rough, and best for the eigenvalues nearest to the shift."""
        solve = _factor(a - shift * mass)
        vectors = np.random.default_rng(0).standard_normal((a.shape[0], min(count, a.shape[0]))) + 0j
        for _ in range(_SWEEPS):
            vectors = np.linalg.qr(solve(mass @ vectors))[0]
        inverse, rotation = scipy.linalg.schur(vectors.conj().T @ solve(mass @ vectors), output="complex")
        return cls(np.triu(np.linalg.inv(inverse)) + shift * np.eye(len(inverse)), vectors @ rotation)

    @property
    def eigenvalues(self) -> np.ndarray:
        return np.diag(self.triangle)

    def subspace(self, members: Sequence[int]) -> Subspace:
        """The invariant subspace of the eigenvalues at these positions."""
        size, count = max(members) + 1, len(members)
        select = np.isin(np.arange(size), members).astype(np.int32)
        triangle, rotation = lapack.ztrsen(select, self.triangle[:size, :size], np.eye(size), job="N")[:2]
        return Subspace.spanned_by(self.vectors[:, :size] @ rotation[:, :count], triangle[:count, :count])
