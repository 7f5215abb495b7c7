"""A square matrix with exact entries, made from whatever matrix type the user has."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import chain
from numbers import Number, Rational
from typing import Any, TypeVar

import mpmath
import numpy as np
import scipy.sparse
import sympy

from perturb.linalg.rounding import DOUBLE, relative_rounding, sympy_epsilon
from perturb.support.inputs import quoted, shortest
from perturb.support.limits import (
    MAX_ENTRY_EXPONENT,
    MAX_MATRIX_ENTRIES,
    MAX_MATRIX_EXPONENT,
    MAX_MATRIX_ROWS,
)

Part = Any  # a Fraction, or a real sympy constant such as sqrt(2)
Entry = tuple[Part, Part]
Converted = TypeVar("Converted")

_FLOATS = (float, complex, np.inexact)
_WHOLE = 2.0**53  # a whole float below this is the integer that it prints as


class MatrixError(ValueError):
    """What is wrong with a matrix; the caller knows which parameter it came from."""


@dataclass(frozen=True)
class ExactMatrix:
    """The nonzero entries of a square matrix, each as its real and imaginary part."""

    size: int
    entries: dict[tuple[int, int], Entry]
    is_decimal: bool = False  # it was given in floats or decimals, and so should not print as fractions
    rounding: float = 0.0  # how well each entry is known, relative to its size; 0 if it is exact

    @classmethod
    def collect(
        cls, size: int, items: Iterable[tuple[int, int, Entry]], is_decimal: bool = False
    ) -> ExactMatrix:
        """Gather ``(row, column, entry)`` items, leaving out the zeros."""
        entries = {}
        for i, j, entry in items:
            if entry[0] != 0 or entry[1] != 0:
                if max(map(abs, entry)) > 10**MAX_MATRIX_EXPONENT:
                    raise MatrixError(
                        f"row {i + 1}, column {j + 1} is past the limit 1e{MAX_MATRIX_EXPONENT}"
                    )
                entries[i, j] = entry
        matrix = cls(size, entries, is_decimal)
        return matrix.known_to(DOUBLE) if is_decimal else matrix

    def known_to(self, epsilon: float) -> ExactMatrix:
        """The same, as read from floats of this precision."""
        return replace(self, rounding=relative_rounding(self.fractions(), epsilon))

    def fractions(self) -> Iterable[Fraction]:
        """The real and imaginary parts; of one like ``3 sqrt(2) / 7``, the fractions in it."""
        for part in chain.from_iterable(self.entries.values()):
            if isinstance(part, Fraction):
                yield part
            else:
                yield from (Fraction(int(x.p), int(x.q)) for x in part.atoms(sympy.Rational))

    @cached_property
    def bit_range(self) -> tuple[int, int]:
        """The binary exponents of the largest entry, and of the finest detail of any."""
        largest, finest = -math.inf, math.inf
        for numerator, denominator in map(Fraction.as_integer_ratio, self.fractions()):
            if numerator:
                exponent = numerator.bit_length() - denominator.bit_length()
                largest = max(largest, exponent)
                # The zeros at the end of 1e9 are no detail. Each brings one factor 2.
                zeros = (numerator & -numerator).bit_length() - 1
                is_round = zeros > 0 and numerator % 5**zeros == 0
                round_bits = 3 * zeros if is_round else 0
                finest = min(finest, round_bits - denominator.bit_length() + 1)
        return (int(largest), int(finest)) if finest < math.inf else (0, 0)

    def listed(self, convert: Callable[[Entry], Converted]) -> tuple[np.ndarray, np.ndarray, list[Converted]]:
        """Rows, columns and converted values. An entry that is shared between places is converted once."""
        entries = self.entries.values()
        distinct = {id(entry): entry for entry in entries}
        converted = {key: convert(entry) for key, entry in distinct.items()}
        places = np.fromiter(chain.from_iterable(self.entries), dtype=np.int64)
        return places[::2], places[1::2], [converted[id(entry)] for entry in entries]

    @cached_property
    def floats(self) -> scipy.sparse.csc_array:
        """The same matrix in float64."""
        rows, cols, values = self.listed(lambda z: complex(float(z[0]), float(z[1])) if z[1] else float(z[0]))
        return scipy.sparse.csc_array((np.array(values), (rows, cols)), shape=(self.size, self.size))

    @property
    def is_rational(self) -> bool:
        """Whether every real and imaginary part is a fraction."""
        return all(isinstance(part, Fraction) for entry in self.entries.values() for part in entry)

    def to_sympy(self) -> sympy.SparseMatrix:
        """The same matrix in sympy."""
        values = {at: sympy.S(re) + sympy.I * sympy.S(im) for at, (re, im) in self.entries.items()}
        return sympy.SparseMatrix(self.size, self.size, values)


def square_size(shape: tuple[int, ...], nonzero: int = 0) -> int:
    """The size of a square matrix, refusing other shapes and sizes past the limits."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise MatrixError(f"must be a square matrix, but its shape is {tuple(shape)}")
    if shape[0] > MAX_MATRIX_ROWS:
        raise MatrixError(f"has {shape[0]} rows; the limit is {MAX_MATRIX_ROWS}")
    if nonzero > MAX_MATRIX_ENTRIES:
        raise MatrixError(f"has {nonzero} nonzero entries; the limit is {MAX_MATRIX_ENTRIES}")
    return int(shape[0])


def exact_matrix(matrix: Any) -> ExactMatrix:
    """Convert a numpy, scipy, sympy, mpmath, pandas or QuTiP matrix, or nested lists."""
    matrix = _unwrapped(matrix)
    if scipy.sparse.issparse(matrix):
        square_size(matrix.shape)
        listed = scipy.sparse.coo_array(matrix, copy=True)
        listed.sum_duplicates()
        listed.eliminate_zeros()
        size = square_size(matrix.shape, listed.nnz)
        items: Iterable[Any] = zip(listed.row.tolist(), listed.col.tolist(), listed.data, strict=True)
    elif isinstance(matrix, sympy.MatrixBase):
        size = square_size(matrix.shape)
        items = ((i, j, value) for (i, j), value in matrix.todok().items())
    elif isinstance(matrix, np.ndarray) and matrix.dtype.kind != "O":
        if matrix.dtype.kind not in "biufc":
            raise MatrixError(f"must hold numbers, but its type is {matrix.dtype}")
        if np.ma.is_masked(matrix):
            raise MatrixError("has masked entries")
        square_size(matrix.shape)
        size = square_size(matrix.shape, int(np.count_nonzero(matrix)))
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
        if matrix.dtype == float and np.abs(values).max(initial=0) < 10.0**MAX_MATRIX_EXPONENT:
            return _from_floats(size, rows, columns, values)
        items = zip(rows.tolist(), columns.tolist(), values, strict=True)
    else:
        table = np.array(matrix.tolist() if hasattr(matrix, "tolist") else matrix, dtype=object)
        square_size(table.shape)
        items = [(i, j, x) for i, row in enumerate(table) for j, x in enumerate(row) if not _is_zero(x)]
        size = square_size(table.shape, len(items))
    return _from_values(size, items)


def _from_values(size: int, items: Iterable[tuple[int, int, Any]]) -> ExactMatrix:
    """From ``(row, column, value)``, where a value is any type of number."""
    values, entries = [], []
    is_decimal = False
    for i, j, value in items:
        entry = _entry(value, i, j)
        is_decimal = is_decimal or _is_decimal(value, entry)
        values.append(value)
        entries.append((i, j, entry))
    result = ExactMatrix.collect(size, entries, is_decimal)
    # The coarsest type of float sets the rounding. Floats beyond 2**53 are rounded although they are whole.
    floats: Iterable[Any] = (x for x in values if isinstance(x, _FLOATS))
    kinds = {type(x) for x in floats if is_decimal or np.abs(x) > _WHOLE}
    epsilons = [float(np.finfo(np.dtype(kind)).eps) for kind in kinds]
    if is_decimal:
        expressions = (x for x in values if isinstance(x, sympy.Expr))
        epsilons.append(sympy_epsilon(chain.from_iterable(x.atoms(sympy.Float) for x in expressions)))
    return result.known_to(max(DOUBLE, *epsilons)) if epsilons else result


def _unwrapped(matrix: Any) -> Any:
    """The array in a QuTiP operator or a pandas frame. We import neither, and know them by their methods."""
    if hasattr(matrix, "isoper") and hasattr(matrix, "full"):
        square_size(matrix.shape)
        return matrix.full()
    if hasattr(matrix, "iloc") and np.ndim(matrix) == 2:
        square_size(matrix.shape)
        if matrix.dtypes.nunique() == 1 and isinstance(matrix.dtypes.iloc[0], np.dtype):
            return matrix.to_numpy()
        # Column by column, or pandas would widen a float32 beside a float64, and invent digits.
        return list(zip(*(list(column.to_numpy()) for _, column in matrix.items()), strict=True))
    return matrix


def _is_zero(value: Any) -> bool:
    return isinstance(value, int | float | Number | sympy.Number | mpmath.mpf | mpmath.mpc) and not value


def _is_decimal(value: Any, entry: Entry) -> bool:
    if all(isinstance(part, Fraction) and part.denominator == 1 for part in entry):
        return False
    return bool(value.has(sympy.Float)) if isinstance(value, sympy.Expr) else not isinstance(value, Rational)


def _is_extreme(value: Any) -> bool:
    """Whether an exponent is so large, of either sign, that the fraction would take forever to write."""
    if isinstance(value, Decimal):
        return abs(value.adjusted()) > MAX_ENTRY_EXPONENT
    if isinstance(value, mpmath.mpc):
        return _is_extreme(value.real) or _is_extreme(value.imag)
    if isinstance(value, mpmath.mpf | sympy.Float):
        _, _, exponent, mantissa_bits = value._mpf_
        return bool(abs(exponent + mantissa_bits) > MAX_ENTRY_EXPONENT * math.log2(10))
    if not isinstance(value, sympy.Expr):
        return False
    powers = (power.exp for power in value.atoms(sympy.Pow) if power.exp.is_Rational)
    return any(abs(x) > MAX_ENTRY_EXPONENT for x in powers) or any(map(_is_extreme, value.atoms(sympy.Float)))


def _from_floats(size: int, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> ExactMatrix:
    """The common case, which needs no check entry by entry."""
    numbers = values.tolist()
    zero = Fraction(0)
    # Each distinct float is converted once, as the decimal that it prints as.
    entries = {x: (Fraction(*Decimal(repr(x)).as_integer_ratio()), zero) for x in set(numbers)}
    places = zip(rows.tolist(), columns.tolist(), strict=True)
    is_decimal = not all(map(float.is_integer, entries))
    inexact = (real for x, (real, _) in entries.items() if is_decimal or abs(x) > _WHOLE)
    by_place = dict(zip(places, map(entries.__getitem__, numbers), strict=True))
    return ExactMatrix(size, by_place, is_decimal, relative_rounding(inexact))


def _entry(value: Any, i: int, j: int) -> Entry:
    if _is_extreme(value):
        raise MatrixError(f"row {i + 1}, column {j + 1} has an exponent past the limit {MAX_ENTRY_EXPONENT}")
    try:
        if isinstance(value, sympy.Expr):
            re, im = value.as_real_imag()
        else:
            re, im = value.real, value.imag
        return _part(re), _part(im)
    except (AttributeError, TypeError, ValueError):
        raise MatrixError(
            f"row {i + 1}, column {j + 1} is {quoted(value):.60}, not a finite number"
        ) from None


def _part(value: Any) -> Part:
    if isinstance(value, int | np.integer | np.bool_):
        return Fraction(int(value))
    if isinstance(value, float | np.floating):
        return Fraction(shortest(value))  # as everywhere in the package, the float 0.8 stands for 4/5
    if isinstance(value, mpmath.mpf):
        if not math.isfinite(value):
            raise ValueError(value)
        sign, mantissa, exponent, _ = value._mpf_
        return (-1) ** sign * Fraction(int(mantissa)) * Fraction(2) ** exponent
    if not isinstance(value, sympy.Expr):
        return Fraction(value)
    value = value.xreplace({number: sympy.Rational(number) for number in value.atoms(sympy.Float)})
    if value.is_Rational:
        return Fraction(int(value.p), int(value.q))
    if not math.isfinite(value):  # also raises TypeError on a symbol
        raise ValueError(value)
    return value
