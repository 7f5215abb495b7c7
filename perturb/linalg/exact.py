"""A user's own pencil ``a0 + p a1``, from matrices or files."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any, TypeAlias

import mpmath
import numpy as np
import scipy.sparse
import sympy
from flint import acb, arb, ctx
from numpy.typing import ArrayLike

from perturb.linalg.entries import Entry, ExactMatrix, MatrixError, exact_matrix
from perturb.linalg.pencil import BallMatrix, Balls, Pencil
from perturb.linalg.readers import parse_number, read_matrix
from perturb.support.errors import InputError
from perturb.support.inputs import exact
from perturb.support.precision import to_ball
from perturb.support.types import Complex

MatrixLike: TypeAlias = (
    ArrayLike
    | Sequence[Sequence[Complex]]
    | scipy.sparse.sparray
    | scipy.sparse.spmatrix
    | sympy.MatrixBase
    | mpmath.matrix
    | os.PathLike[str]
)


@dataclass(frozen=True)
class ExactPencil:
    """The two matrices with their exact entries. Unlike a `Pencil`, it pickles."""

    a0: ExactMatrix
    a1: ExactMatrix
    basis = "the rows of the matrices, counted from 0"

    def enclose(self) -> Balls:
        return _enclose(self.a0), _enclose(self.a1), BallMatrix.identity(self.a0.size)

    def pencil(self) -> Pencil:
        mass = scipy.sparse.eye_array(self.a0.size, format="csc")
        return Pencil(_rounded(self.a0), _rounded(self.a1), mass, self.enclose)

    def refined(self, times: int) -> tuple[Pencil, range]:
        return self.pencil(), range(self.a0.size)


def exact_pencil(a0: MatrixLike, a1: MatrixLike) -> ExactPencil:
    """Read and validate two numpy, scipy, sympy or mpmath matrices, nested lists, or paths of files."""
    first, second = _matrix(a0, "a0"), _matrix(a1, "a1")
    if first.size != second.size:
        raise InputError("a1", f"has {second.size} rows, but the first matrix has {first.size}")
    return ExactPencil(first, second)


def complex_ball(value: Complex, name: str) -> acb:
    """A validated real or complex number at flint's current precision. Decimals are exact."""
    parts: Sequence[object] = (value, 0)
    if isinstance(value, str):
        parts = parse_number(value) or parts
    elif isinstance(value, sympy.Expr) and value.is_number:
        parts = [part if part.is_Rational else part.evalf(ctx.dps + 5) for part in value.as_real_imag()]
    elif isinstance(value, complex | np.complexfloating | mpmath.mpc | np.ndarray):
        parts = (value.real, value.imag)
    try:
        return acb(*(to_ball(exact(part, name)) for part in parts)).mid()
    except InputError:
        raise InputError(name, f"must be a finite real or complex number; got {value!r:.60}") from None


def _matrix(matrix: MatrixLike, name: str) -> ExactMatrix:
    try:
        return read_matrix(matrix) if isinstance(matrix, str | os.PathLike) else exact_matrix(matrix)
    except MatrixError as error:
        where = f"{os.fspath(matrix)}: " if isinstance(matrix, str | os.PathLike) else ""
        raise InputError(name, f"{where}{error}") from None


def _listed(matrix: ExactMatrix, convert: Callable[[Entry], Any]) -> tuple[np.ndarray, np.ndarray, list[Any]]:
    """Rows, columns and converted values. An entry that is shared between places is converted once."""
    entries = matrix.entries.values()
    converted = {key: convert(entry) for key, entry in {id(entry): entry for entry in entries}.items()}
    places = np.fromiter(chain.from_iterable(matrix.entries), dtype=np.int64)
    return places[::2], places[1::2], [converted[id(entry)] for entry in entries]


def _rounded(matrix: ExactMatrix) -> Any:
    rows, cols, values = _listed(matrix, lambda z: complex(float(z[0]), float(z[1])) if z[1] else float(z[0]))
    return scipy.sparse.csc_array((np.array(values), (rows, cols)), shape=(matrix.size, matrix.size))


def _enclose(matrix: ExactMatrix) -> BallMatrix:
    rows, cols, values = _listed(matrix, lambda z: acb(_ball(z[0]), _ball(z[1])) if z[1] else _ball(z[0]))
    return BallMatrix(matrix.size, rows, cols, np.fromiter(values, dtype=object))


def _ball(part: Any) -> Any:
    if isinstance(part, Fraction):
        return arb(part.numerator) / part.denominator
    try:
        return to_ball(part).real
    except InputError:
        # A constant such as tan(1) has sympy's value but no proved enclosure, so its radius is infinite.
        return arb(to_ball(part.evalf(ctx.dps + 10)), np.inf)
