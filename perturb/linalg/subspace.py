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

from perturb.linalg.arrays import (
    as_array,
    as_flint,
    dense_product,
    largest,
    log10,
    midpoints,
    normalized,
    to_balls,
    to_floats,
)
from perturb.linalg.factors import combination
from perturb.linalg.pencil import BallMatrix, Pencil
from perturb.support.precision import Ball

# The nearest eigenvalue's distance from the shift, over that of one that counts as infinite.
_INFINITE = 1e-15
_FULL = 0.05  # above this share of entries, flint's dense product beats a loop over them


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
        h = x[pivots] @ h @ inverse
        x = x @ inverse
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
        zero = 0 * self.x[self.pivots[0], 0]  # a float or a ball, as the entries are
        x = np.full((size, len(self.h)), zero, dtype=self.x.dtype)
        x[places] = self.x
        return Subspace(x, self.h, places[self.pivots])


def _factor(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    """A solver for real or complex right-hand sides; LinAlgError if the matrix is singular."""
    if scipy.sparse.issparse(matrix):
        try:
            solve = splu(scipy.sparse.csc_array(matrix)).solve
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None
    else:
        getrf, getrs = lapack.get_lapack_funcs(("getrf", "getrs"), (matrix,))
        factors, order, info = getrf(matrix)
        if info:
            raise np.linalg.LinAlgError("singular matrix")

        def solve(b: np.ndarray) -> np.ndarray:
            return getrs(factors, order, b)[0]

    if np.iscomplexobj(matrix):
        return solve

    def solve_by_parts(b: np.ndarray) -> np.ndarray:
        return solve(b.real.copy()) + 1j * solve(b.imag.copy()) if np.iscomplexobj(b) else solve(b)

    return solve_by_parts


def _with_columns(matrix: Any, places: np.ndarray, columns: np.ndarray) -> Any:
    """A copy in which these columns replace those at the places."""
    if not scipy.sparse.issparse(matrix):
        matrix = matrix.astype(np.result_type(matrix, columns))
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
        h = subspace.h
        self._mass, self._pivots = mass, subspace.pivots
        self._is_real = not any(np.iscomplexobj(m) for m in (a, mass, subspace.x, h))
        if not (np.isfinite(h).all() and np.isfinite(subspace.x).all()):
            raise np.linalg.LinAlgError("the subspace has diverged")
        mean = h.trace() / len(h)
        self._centred = h - mean * np.eye(len(h))
        self._is_merged = (
            len(h) <= 2 and np.abs(self._centred @ self._centred).max() <= 1e-14 * abs(mean) ** 2
        )
        if not self._is_merged:
            # Real eigenvalues of a real h keep the factorizations real, which are four times cheaper.
            self._triangle, self._rotation = scipy.linalg.schur(h, check_finite=False)
            if np.diag(self._triangle, -1).any():
                self._triangle, self._rotation = scipy.linalg.schur(h, output="complex", check_finite=False)
        shifts = [mean] if self._is_merged else np.diag(self._triangle)
        border = -(mass @ subspace.x)  # what multiplies dh
        self._solvers = [_factor(_with_columns(a - shift * mass, self._pivots, border)) for shift in shifts]

    def _solve(self, k: int, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        dx = self._solvers[k](source)
        dh = dx[self._pivots]
        dx[self._pivots] = 0
        return dx, dh

    def _merged(self, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``h`` less its mean squares to zero, so one factorization, real if ``h`` is, and two solves do."""
        dx, dh = self._solve(0, sources)
        if not self._centred.any():
            return dx, dh
        return self._solve(0, sources + self._mass @ (dx @ self._centred))

    def _by_columns(self, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In the Schur basis, column k of ``dx h`` holds only the columns of dx up to k."""
        sources = sources @ self._rotation
        back = self._rotation.conj().T
        kind = sources.dtype if self._is_real else complex
        dx, dh = np.zeros(sources.shape, kind), np.zeros(back.shape, kind)
        for k in range(len(dh)):
            coupled = self._mass @ (dx[:, :k] @ self._triangle[:k, k]) if k else 0
            dx[:, k], dh[:, k] = self._solve(k, sources[:, k] + coupled)
        return dx @ back, dh @ back

    def __call__(self, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The corrections ``dx`` and ``dh``."""
        dx, dh = self._merged(-residual) if self._is_merged else self._by_columns(-residual)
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
    dx, dh, _ = correct.precise(source)
    term = Subspace(dx, dh, subspace.pivots)
    size = max(log10(largest(dx)), log10(largest(dh)))  # sizes are decimal logarithms
    goal = size - digits
    while size > goal:
        defect = source + apply(a, term.x) - times(apply(mass, term.x), subspace.h) - times(mass_x, term.h)
        dx, dh, dx_size = correct.precise(defect)
        term = term.moved(dx, dh)
        last_size = size
        size = max(log10(dx_size), log10(largest(dh)))
        if size > last_size - 1:  # it gained less than a digit
            raise np.linalg.LinAlgError("the subspace is too ill-conditioned")
    return Subspace(midpoints(term.x), midpoints(term.h), subspace.pivots)


def apply(matrix: Any, x: np.ndarray) -> np.ndarray:
    """A BallMatrix times the columns of an object array. Only the midpoints count."""
    if matrix.is_identity:
        return x
    if len(matrix.values) < _FULL * matrix.size**2:
        return np.column_stack([matrix @ column for column in x.T])
    return as_array(matrix.dense * as_flint(x))


def times(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Columns times a small matrix. Past a pair, flint's product pays for the conversion."""
    return x @ h if len(h) <= 2 else dense_product(x, h)


def residual(pencil: Pencil, p: Ball, subspace: Subspace) -> np.ndarray:
    """``A(p) x - mass x h`` at flint's current precision."""
    *terms, mass = (apply(matrix, subspace.x) for matrix in pencil.balls())
    return combination(pencil.factors(p, 0)[0], terms) - times(mass, subspace.h)


@dataclass(frozen=True)
class PartialSchur:
    """``A vectors = M vectors triangle``, for some or all of the eigenvalues."""

    triangle: np.ndarray
    vectors: np.ndarray

    @classmethod
    def around(cls, a: Any, mass: Any, shift: complex, count: int, sweeps: int = 10) -> PartialSchur:
        """Inverse subspace iteration: rough, and best for the eigenvalues nearest to the shift."""
        solve = _factor(a - shift * mass)
        vectors = np.random.default_rng(0).standard_normal((a.shape[0], min(count, a.shape[0]))) + 0j
        for _ in range(sweeps):
            vectors = np.linalg.qr(solve(mass @ vectors))[0]
        projected = vectors.conj().T @ solve(mass @ vectors)  # its eigenvalues are 1 / (eigenvalue - shift)
        inverse, rotation = scipy.linalg.schur(projected, output="complex")
        # A singular mass has infinite eigenvalues, which are left out.
        is_finite = abs(np.diag(inverse)) > _INFINITE * abs(np.diag(inverse)).max()
        if not is_finite.any():
            raise np.linalg.LinAlgError("no eigenvalue is finite")
        if not is_finite.all():
            inverse, rotation = lapack.ztrsen(is_finite.astype(np.int32), inverse, rotation, job="N")[:2]
            kept = np.count_nonzero(is_finite)
            inverse, rotation = inverse[:kept, :kept], rotation[:, :kept]
        return cls(np.triu(np.linalg.inv(inverse)) + shift * np.eye(len(inverse)), vectors @ rotation)

    @property
    def eigenvalues(self) -> np.ndarray:
        return np.diag(self.triangle)

    def subspace(self, members: Sequence[int]) -> Subspace:
        """The invariant subspace of the eigenvalues at these positions."""
        count = len(members)
        size = max(members) + 1  # the leading corner that holds them, in which LAPACK moves them to the front
        select = np.isin(np.arange(size), members).astype(np.int32)
        triangle, rotation = lapack.ztrsen(select, self.triangle[:size, :size], np.eye(size), job="N")[:2]
        return Subspace.spanned_by(self.vectors[:, :size] @ rotation[:, :count], triangle[:count, :count])
