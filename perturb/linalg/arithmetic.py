"""Float64 and ball arithmetic behind one interface, so that each basis is assembled by one piece of code."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import scipy.sparse as sparse
import sympy
from flint import arb, ctx

from perturb.linalg.pencil import BallMatrix, Pencil
from perturb.support.precision import to_ball
from perturb.support.types import Array


class Floats:
    """Sparse matrices of float64 or complex128."""

    @staticmethod
    def number(x: Any) -> Any:
        value = float(x) if getattr(x, "is_Rational", False) else complex(x)
        return value if value.imag else value.real

    @staticmethod
    def evaluate(formula: Callable[..., Any], integers: tuple[Array, ...], *fixed: Any) -> Any:
        """A sympy formula on integer arrays; ``fixed`` are its remaining, exact arguments."""
        return lambdified(formula, len(integers), fixed)(*(x.astype(float) for x in integers))

    @staticmethod
    def matrix(size: int, rows: Array, cols: Array, values: Any) -> Any:
        values = np.broadcast_to(values, rows.shape) * 1.0
        # Sorting here takes a third of the time that scipy's own conversion spends on checks.
        order = np.lexsort((rows, cols))
        starts = np.searchsorted(cols[order], np.arange(size + 1))
        matrix = sparse.csc_array(
            (values[order], rows[order].astype(np.int32), starts.astype(np.int32)), (size, size)
        )
        matrix.sum_duplicates()
        return matrix

    @staticmethod
    def corner(matrix: Any, size: int) -> Any:
        """The leading block of a matrix that is zero outside it."""
        return matrix[:size, :size]

    @staticmethod
    def weighted(matrix: Any, weight: Callable[[Array, Array], Array]) -> Any:
        """Each entry times a function of its row and column."""
        result = copy(matrix.tocsc())  # it shares the indices
        columns = np.repeat(np.arange(result.shape[1]), np.diff(result.indptr))
        result.data = result.data * weight(result.indices, columns)
        return result


class Enclosures:
    """Sparse matrices of balls at flint's current precision."""

    number = staticmethod(to_ball)

    @staticmethod
    def evaluate(formula: Callable[..., Any], integers: tuple[Array, ...], *fixed: Any) -> Any:
        distinct, where = np.unique(np.stack(integers, axis=1), axis=0, return_inverse=True)
        values = [to_ball(formula(*row, *fixed)) for row in distinct.tolist()]
        return np.array(values, dtype=object)[where.ravel()]

    @staticmethod
    def matrix(size: int, rows: Array, cols: Array, values: Any) -> Any:
        return BallMatrix(size, rows, cols, np.full(len(rows), arb(1), dtype=object) * values)

    @staticmethod
    def corner(matrix: Any, size: int) -> Any:
        return BallMatrix(size, matrix.rows, matrix.cols, matrix.values)

    @staticmethod
    def weighted(matrix: Any, weight: Callable[[Array, Array], Array]) -> Any:
        return matrix * weight(matrix.rows, matrix.cols)


Arithmetic = type[Floats] | type[Enclosures]
Sparse = Any  # a scipy sparse array or a BallMatrix, as the arithmetic is
Matrices = tuple[Sparse, Sparse, Sparse]
Method = TypeVar("Method", bound=Callable[..., object])


class Entries(NamedTuple):
    """Some entries of a sparse matrix, in floats or in balls."""

    rows: Array
    cols: Array
    values: Array

    @classmethod
    def of_sparse(cls, matrix: Sparse) -> "Entries":
        if isinstance(matrix, BallMatrix):
            return cls(matrix.rows, matrix.cols, matrix.values)
        listed = matrix.tocoo()
        return cls(listed.row, listed.col, listed.data)

    @classmethod
    def of_dense(cls, matrix: Array) -> "Entries":
        rows, cols = np.divmod(np.arange(matrix.size), matrix.shape[1])
        return cls(rows, cols, matrix.ravel())

    @classmethod
    def joined(cls, parts: Iterable["Entries"]) -> "Entries":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    @property
    def T(self) -> "Entries":
        return Entries(self.cols, self.rows, self.values)

    def times(self, factor: Any) -> "Entries":
        return Entries(self.rows, self.cols, self.values * factor)

    def where(self, is_kept: Array) -> "Entries":
        return Entries(self.rows[is_kept], self.cols[is_kept], self.values[is_kept])

    def corner(self, size: int) -> "Entries":
        """Those in the first rows and columns."""
        return self.where((self.rows < size) & (self.cols < size))


def bits_of(numbers: Arithmetic) -> int:
    """The precision at which it works now."""
    return 53 if numbers is Floats else int(ctx.prec)


def diagonal(numbers: Arithmetic, values: Array) -> Any:
    """A diagonal matrix."""
    index = np.arange(len(values))
    return numbers.matrix(len(values), index, index, values)


def remembered(method: Method) -> Method:
    """A method of an arithmetic, whose result is kept: for floats, and for balls of each precision."""

    @wraps(method)
    def call(self: object, numbers: Arithmetic, *arguments: int) -> object:
        known = vars(self).setdefault("_remembered", {})
        precision = None if numbers is Floats else ctx.prec
        key = method, precision, arguments
        if key not in known:
            known[key] = method(self, numbers, *arguments)
        return known[key]

    return cast(Method, call)


def pencil_of(assemble: Callable[[Arithmetic], Matrices]) -> Pencil:
    """The pencil whose ``a0``, ``a1`` and ``mass`` the function assembles, in either arithmetic."""
    a0, a1, mass = (matrix.tocsc() for matrix in assemble(Floats))
    return Pencil((a0, a1), mass, lambda: assemble(Enclosures))


@lru_cache(maxsize=256)
def lambdified(formula: Callable[..., Any], count: int, fixed: tuple[Any, ...] = ()) -> Callable[..., Any]:
    """A formula as a function of ``count`` arrays or balls, with its further arguments fixed."""
    symbols = sympy.symbols(f"x:{count}")
    return sympy.lambdify(symbols, formula(*symbols, *fixed), modules=["scipy", "numpy"])
