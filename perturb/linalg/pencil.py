"""The eigenproblem ``A(p) x = lambda mass x``, in float64 and in ball arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import flint
import numpy as np
import scipy.sparse as sparse

from perturb.linalg.factors import LINEAR, Factors, combination
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DENSE
from perturb.support.precision import Ball
from perturb.support.types import Array

_DENSE_SIZE = 100  # below this, scipy.sparse's overhead outweighs its savings


@dataclass(frozen=True, eq=False)
class BallMatrix:
    """A square sparse matrix of arb or acb entries. Entries at the same place add up."""

    size: int
    rows: Array
    cols: Array
    values: Array

    @classmethod
    def identity(cls, size: int) -> "BallMatrix":
        index = np.arange(size)
        return cls(size, index, index, np.full(size, flint.arb(1), dtype=object))

    @classmethod
    def from_flint(cls, dense: Any) -> "BallMatrix":
        rows, cols = np.divmod(np.arange(dense.nrows() ** 2), dense.nrows())
        return cls(dense.nrows(), rows, cols, np.fromiter(dense.entries(), dtype=object))

    @property
    def T(self) -> "BallMatrix":
        return BallMatrix(self.size, self.cols, self.rows, self.values)

    @cached_property
    def is_complex(self) -> bool:
        return any(isinstance(value, flint.acb) for value in self.values)

    @cached_property
    def is_identity(self) -> bool:
        index = np.arange(self.size)
        on_diagonal = np.array_equal(self.rows, index) and np.array_equal(self.cols, index)
        return on_diagonal and all(value == 1 for value in self.values)

    @cached_property
    def dense(self) -> Any:
        """The midpoints of `to_flint`, kept for repeated products."""
        return self.to_flint().mid()

    def __matmul__(self, other: Any) -> Any:
        """The product with an object vector, or with another BallMatrix."""
        if isinstance(other, BallMatrix):
            # The pairs of entries in which our column is the other's row.
            left, right = (_incidence(self.cols, self.size) @ _incidence(other.rows, self.size).T).nonzero()
            values = self.values[left] * other.values[right]
            return BallMatrix(self.size, self.rows[left], other.cols[right], values).merged()
        result = np.full(self.size, flint.arb(0), dtype=object)
        np.add.at(result, self.rows, self.values * other[self.cols])
        return result

    def __mul__(self, factor: Any) -> "BallMatrix":
        return BallMatrix(self.size, self.rows, self.cols, self.values * factor)

    __rmul__ = __mul__

    def __add__(self, other: "BallMatrix") -> "BallMatrix":
        rows = np.concatenate([self.rows, other.rows])
        cols = np.concatenate([self.cols, other.cols])
        return BallMatrix(self.size, rows, cols, np.concatenate([self.values, other.values])).merged()

    def __sub__(self, other: "BallMatrix") -> "BallMatrix":
        return self + other * -1

    def merged(self) -> "BallMatrix":
        """The same matrix with one entry a place, sorted by row."""
        if not len(self.values):
            return self
        places = self.rows.astype(np.int64) * self.size + self.cols
        order = np.argsort(places, kind="stable")
        unique, first = np.unique(places[order], return_index=True)
        values = np.add.reduceat(self.values[order], first)
        return BallMatrix(self.size, unique // self.size, unique % self.size, values)

    def to_sparse(self) -> Any:
        """The midpoints, as a scipy matrix."""
        values = self.values.astype(complex if self.is_complex else float)
        return sparse.csc_array((values, (self.rows, self.cols)), shape=(self.size, self.size))

    def to_flint(self) -> Any:
        """The same matrix, dense, as an arb_mat or an acb_mat."""
        dense = (flint.acb_mat if self.is_complex else flint.arb_mat)(self.size, self.size)
        for row, col, value in zip(self.rows.tolist(), self.cols.tolist(), self.values, strict=True):
            dense[row, col] += value
        return dense


def _incidence(index: Array, size: int) -> Any:
    """Row k has a 1 in the column ``index[k]``."""
    return sparse.csr_array((np.ones(len(index)), (np.arange(len(index)), index)), shape=(len(index), size))


Balls = tuple[BallMatrix, ...]


@dataclass(frozen=True, eq=False)
class Pencil:
    """``A(p)``, a sum of ``terms`` times ``factors`` of p, and a mass. By default ``A = a0 + p a1``.

    The matrices are scipy's sparse ones. ``enclose`` gives the terms and the mass at flint's precision.
    """

    terms: tuple[Any, ...]
    mass: Any
    enclose: Callable[[], Balls]
    factors: Factors = LINEAR
    _cache: dict[int, Balls] = field(default_factory=dict, repr=False)

    @property
    def a0(self) -> Any:
        return self.terms[0]

    @property
    def a1(self) -> Any:
        return self.terms[1]

    @property
    def size(self) -> int:
        return int(self.mass.shape[0])

    @property
    def is_real(self) -> bool:
        """Whether the matrices are real at real p."""
        return self.factors.is_real and all(np.isrealobj(matrix) for matrix in (*self.terms, self.mass))

    def at(self, p: complex, order: int = 0) -> Any:
        """``A(p)`` in float64, or its Taylor coefficient of that order."""
        return combination(self.factors(p if p.imag else p.real, order)[order], self.terms)

    def balls(self) -> Balls:
        """Enclosures of the terms and of the mass at flint's current precision."""
        if flint.ctx.prec not in self._cache:
            self._cache[flint.ctx.prec] = self.enclose()
        return self._cache[flint.ctx.prec]

    def ball_at(self, p: Ball, order: int = 0) -> BallMatrix:
        """`at` in balls."""
        return combination(self.factors(p, order)[order], self.balls()[:-1])

    def compact(self) -> "Pencil":
        """The same, with its floats converted once to the storage that factors fastest."""
        *terms, mass = compact(*self.terms, self.mass)
        return replace(self, terms=tuple(terms), mass=mass)


def compact(*matrices: Any) -> list[Any]:
    """Sparse matrices in the storage in which their sum factors fastest: dense if it is small or full."""
    size = matrices[0].shape[0]
    is_dense = size <= _DENSE_SIZE or sum(matrix.nnz for matrix in matrices) > 0.1 * size**2
    return [matrix.toarray() if is_dense else sparse.csc_array(matrix) for matrix in matrices]


def require_dense(size: int) -> None:
    """Refuse a truncation that is too large to diagonalize in full."""
    if size > MAX_DENSE:
        raise InputError("n_max", f"{size} modes are past the limit of {MAX_DENSE} for a dense matrix")
