"""What a user passes as a matrix or as a complex number, in memory or as the path of a file."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import mpmath
import numpy as np
import scipy.sparse
import sympy
from flint import acb, ctx
from numpy.typing import ArrayLike

from perturb.files.cells import parse_number
from perturb.files.read import read_matrix
from perturb.linalg.entries import ExactMatrix, MatrixError, exact_matrix
from perturb.linalg.exact import ExactPencil, require_size, with_mass
from perturb.linalg.factors import Powers
from perturb.support.errors import InputError
from perturb.support.inputs import exact
from perturb.support.limits import MAX_DEGREE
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
Mass: TypeAlias = MatrixLike | Sequence[MatrixLike]


def exact_pencil(*matrices: MatrixLike, mass: Mass | None = None) -> ExactPencil:
    """The polynomial ``a0 + p a1 + ...`` with these coefficients. The mass may be such a list too."""
    terms = [read_argument(matrix, f"a{k}") for k, matrix in enumerate(matrices)]
    require_size({f"a{k}": term for k, term in enumerate(terms)}, terms[0].size)
    masses = [read_argument(matrix, "mass") for matrix in coefficients_of(mass)]
    return with_mass(terms, Powers(max(len(terms), len(masses)) - 1), masses)


def coefficients_of(mass: Mass | None) -> Sequence[MatrixLike]:
    """None, one or several matrices. A list of rows is one matrix, and a list of matrices is several."""
    if mass is None:
        return []
    if not (isinstance(mass, list | tuple | np.ndarray) and np.iterable(mass) and len(mass)):
        return [mass]
    first: Any = mass[0]
    is_path = isinstance(first, str | os.PathLike)
    is_nested = isinstance(first, list | tuple) and first and isinstance(first[0], list | tuple | np.ndarray)
    # A row of an np.matrix has two dimensions as well.
    is_array = len(getattr(first, "shape", ())) == 2 and not isinstance(mass, np.matrix)
    if not (is_path or is_nested or is_array):
        return [mass]
    if len(mass) > MAX_DEGREE + 1:
        raise InputError("mass", f"has a degree past the limit of {MAX_DEGREE}")
    return list(mass)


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


def read_argument(matrix: MatrixLike, name: str) -> ExactMatrix:
    """A numpy, scipy, sympy, mpmath, pandas or QuTiP matrix, nested lists, or the path of a file."""
    try:
        return read_matrix(matrix) if isinstance(matrix, str | os.PathLike) else exact_matrix(matrix)
    except MatrixError as error:
        where = f"{os.fspath(matrix)}: " if isinstance(matrix, str | os.PathLike) else ""
        raise InputError(name, f"{where}{error}") from None
