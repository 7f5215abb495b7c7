"""A user's mass, brought into the form that the solvers take: constant, with rows of one size."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from perturb.linalg.entries import Entry, ExactMatrix

Exponents = NDArray[np.int64]

_HARMLESS_BITS = 10  # a narrower range of scales is left as it is
_ONE: Entry = (Fraction(1), Fraction(0))
_MINUS_ONE: Entry = (Fraction(-1), Fraction(0))


def with_constant_mass(
    terms: Sequence[ExactMatrix], masses: Sequence[ExactMatrix]
) -> tuple[list[ExactMatrix], ExactMatrix]:
    """Terms and a constant mass, from terms and masses that the same functions of p multiply, the first 1.

    Each row of the mass that depends on p gives a new unknown, ``y = V(p) x``:

        H(p) x     = eigenvalue (M0 x + y)
        V(p) x - y = 0

    The new mass is singular, and the finite eigenvalues are the old ones.
    """
    old_size = terms[0].size
    varying_rows = sorted({row for mass in masses[1:] for row, _ in mass.entries})
    new_row = {row: old_size + k for k, row in enumerate(varying_rows)}
    size = old_size + len(new_row)

    constant = replace(terms[0], size=size)
    enlarged = [replace(constant, entries=constant.entries | {(y, y): _MINUS_ONE for y in new_row.values()})]
    for term, mass in zip(terms[1:], masses[1:], strict=True):
        definitions = {(new_row[row], column): entry for (row, column), entry in mass.entries.items()}
        rounding = max(term.rounding, mass.rounding)
        enlarged.append(replace(term, size=size, entries=term.entries | definitions, rounding=rounding))
    mass_entries = masses[0].entries | {(row, y): _ONE for row, y in new_row.items()}
    return enlarged, replace(masses[0], size=size, entries=mass_entries)


def equilibration(mass: ExactMatrix) -> tuple[Exponents, Exponents] | None:
    """Powers of 2 for the rows and the columns that bring the largest entry of each near 1, if that matters.

    A mass that mixes units, such as kilograms and kilogram square metres, is regular but does not look it.
    """
    if not mass.entries:
        return None
    rows, columns = np.array(list(mass.entries)).T
    bits = np.array([_bits(entry) for entry in mass.entries.values()])
    row_shifts, column_shifts = np.zeros(mass.size), np.zeros(mass.size)

    def largest(index: NDArray[np.int64]) -> NDArray[np.float64]:
        found = np.full(mass.size, -np.inf)
        np.maximum.at(found, index, bits + row_shifts[rows] + column_shifts[columns])
        return np.where(np.isfinite(found), found, 0)

    # Ruiz's iteration divides rows and columns by the roots of their largest entries, halving the range.
    for _ in range(12):
        row_sizes, column_sizes = largest(rows), largest(columns)
        row_shifts -= row_sizes / 2
        column_shifts -= column_sizes / 2
    if max(abs(row_shifts).max(), abs(column_shifts).max()) < _HARMLESS_BITS / 2:
        return None
    # A massless coordinate has no scale of its own, and is given the mean of the others.
    for shifts, index in ((row_shifts, rows), (column_shifts, columns)):
        shifts[np.setdiff1d(np.arange(mass.size), index)] = shifts[index].mean()
    return np.rint(row_shifts).astype(np.int64), np.rint(column_shifts).astype(np.int64)


def _bits(entry: Entry) -> float:
    """The binary exponent of an entry, also of one that is too small for a float."""
    return max(
        part.numerator.bit_length() - part.denominator.bit_length()
        if isinstance(part, Fraction)
        else float(np.log2(abs(float(part)) + 1e-300))
        for part in entry
        if part != 0
    )


def scaled(matrix: ExactMatrix, rows: Exponents, columns: Exponents) -> ExactMatrix:
    """Entry (i, k) times ``2**(rows[i] + columns[k])``, exactly."""
    entries = {}
    for (i, k), (real, imaginary) in matrix.entries.items():
        factor = Fraction(2) ** int(rows[i] + columns[k])
        entries[i, k] = (real * factor, imaginary * factor)
    return replace(matrix, entries=entries)
