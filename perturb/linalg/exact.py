"""A user's own pencil, from matrices or files."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from typing import Any, TypeAlias

import mpmath
import numpy as np
import scipy.sparse
import sympy
from flint import acb, arb, ctx
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import splu

from perturb.linalg.balance import balancing_exponents, nearby_sizes, rescaled
from perturb.linalg.entries import Entry, ExactMatrix, MatrixError, exact_matrix
from perturb.linalg.factors import LINEAR, Factors, Powers
from perturb.linalg.files.cells import parse_number
from perturb.linalg.files.read import read_matrix
from perturb.linalg.pencil import BallMatrix, Balls, Pencil
from perturb.support.errors import InputError
from perturb.support.inputs import exact
from perturb.support.precision import to_ball
from perturb.support.types import Array, Complex

MatrixLike: TypeAlias = (
    ArrayLike
    | Sequence[Sequence[Complex]]
    | scipy.sparse.sparray
    | scipy.sparse.spmatrix
    | sympy.MatrixBase
    | mpmath.matrix
    | os.PathLike[str]
)


@dataclass(frozen=True, eq=False)
class ExactPencil:
    """A pencil's matrices with their exact entries. Unlike a `Pencil`, it pickles.

    Its floats and balls are scaled by the ``exponents`` of `balancing_exponents`, if there are any.
    """

    terms: tuple[ExactMatrix, ...]
    factors: Factors = LINEAR
    mass: ExactMatrix | None = None
    exponents: NDArray[np.int64] | None = None
    basis = "the rows of the matrices, counted from 0"

    @property
    def size(self) -> int:
        return self.terms[0].size

    def enclose(self) -> Balls:
        mass = BallMatrix.identity(self.size) if self.mass is None else _enclose(self.mass)
        return self._scaled([*map(_enclose, self.terms), mass])

    def pencil(self) -> Pencil:
        mass = scipy.sparse.eye_array(self.size, format="csc") if self.mass is None else _rounded(self.mass)
        *terms, mass = self._scaled([*map(_rounded, self.terms), mass])
        return Pencil(tuple(terms), mass, self.enclose, self.factors)

    def _scaled(self, matrices: list[Any]) -> tuple[Any, ...]:
        return tuple(matrices if self.exponents is None else (rescaled(x, self.exponents) for x in matrices))

    def balanced(self, p: complex) -> tuple[ExactPencil, Pencil]:
        """Scaled to be as normal as can be near this p, and its pencil."""
        plain = replace(self, exponents=None).pencil()
        source = replace(self, exponents=balancing_exponents(nearby_sizes(plain.factors, plain.terms, p)))
        return source, plain if source.exponents is None else source.pencil()

    def refined(self, times: int) -> tuple[Pencil, range]:
        return self.pencil(), range(self.size)

    def unscaled(self, vectors: Array) -> Array:
        powers = [] if self.exponents is None else self.exponents.tolist()
        return vectors * np.array([[arb((1, power))] for power in powers], object) if powers else vectors


def exact_pencil(*matrices: MatrixLike, mass: MatrixLike | None = None) -> ExactPencil:
    """The polynomial ``a0 + p a1 + ...`` with these coefficients."""
    terms = {f"a{k}": read_argument(matrix, f"a{k}") for k, matrix in enumerate(matrices)}
    return with_mass(terms, Powers(len(terms) - 1), mass)


def with_mass(terms: Mapping[str, ExactMatrix], factors: Factors, mass: MatrixLike | None) -> ExactPencil:
    """The pencil, once the sizes agree and the mass is regular."""
    first, weight = next(iter(terms.values())), None if mass is None else read_argument(mass, "mass")
    for name, matrix in {**terms, "mass": weight or first}.items():
        if matrix.size != first.size:
            raise InputError(name, f"has {matrix.size} rows, but the first matrix has {first.size}")
    if weight is not None and _is_singular(_rounded(weight)):
        raise InputError(
            "mass", "is singular in float64, so some eigenvalues are infinite; eliminate them first"
        )
    return ExactPencil(tuple(terms.values()), factors, weight)


def _is_singular(matrix: Any) -> bool:
    try:
        pivots = abs(splu(matrix).U.diagonal())
    except RuntimeError:
        return True
    return bool(pivots.min() < 1e-14 * pivots.max())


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
    """A numpy, scipy, sympy or mpmath matrix, nested lists, or the path of a file."""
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
