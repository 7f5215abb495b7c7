"""The eigenvalues of a matrix power series B0 + p B1 + p**2 B2 + ..., as power series.

A level of B0 is reduced to a small matrix series (Bloch's effective operator), whose own leading matrix
may split it; and so on, one order at a time. Matrices stay rational as long as the eigenvalues met are.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import cmp_to_key
from typing import TypeAlias

from flint import acb, acb_mat, arb, fmpq, fmpq_mat

Matrix: TypeAlias = fmpq_mat | acb_mat
Number: TypeAlias = fmpq | acb

_MAX_BITS = 13_000  # Python refuses to print an integer of more than 4,300 digits


class FractionsTooLong(ArithmeticError):
    """Exact coefficients have grown past any use."""


class DefectiveLevel(ArithmeticError):
    """A level has fewer eigenvectors than its multiplicity, so its branches may need fractional powers."""

    def __init__(self, order: int) -> None:
        super().__init__(order)
        self.order = order


def levels(matrix: Matrix, floor: arb) -> list[tuple[Number, int]]:
    """Distinct eigenvalues with their multiplicities, by real part, then imaginary part.

    For a rational matrix the multiplicities are exact. Otherwise eigenvalues closer than `floor` are one.
    """
    found: list[tuple[Number, int]] = []
    if isinstance(matrix, fmpq_mat):
        for factor, count in matrix.charpoly().factor()[1]:
            if factor.degree() == 1:
                found.append((-factor[0] / factor[1], count))
            else:
                found += [(root.mid(), count) for root, _ in factor.complex_roots()]
    else:
        values = matrix.mid().eig(algorithm="approx")
        while values:
            cluster = [v for v in values if abs(v - values[0]) <= floor]
            values = [v for v in values if not abs(v - values[0]) <= floor]
            found.append(((sum(cluster, acb(0)) / len(cluster)).mid(), len(cluster)))

    def compare(a: tuple[Number, int], b: tuple[Number, int]) -> int:
        if isinstance(a[0], fmpq) and isinstance(b[0], fmpq):
            return -1 if a[0] < b[0] else 1
        gap = acb(a[0]) - acb(b[0])
        return -1 if (gap.real if abs(gap.real) > floor else gap.imag) < 0 else 1

    return sorted(found, key=cmp_to_key(compare))


def branches(
    terms: Sequence[Matrix], value: Number, count: int, order: int, floor: arb, depth: int = 0
) -> list[list[Number]]:
    """Coefficients 0 to `order` of the `count` eigenvalues that leave the eigenvalue `value` of terms[0]."""
    if order == 0:
        return [[value] for _ in range(count)]
    if isinstance(value, acb):
        terms = [acb_mat(term) for term in terms]
    effective = _effective(terms, value, count, order, floor, depth)
    if count == 1:
        return [[value, *(term[0, 0] for term in effective)]]
    return [
        [value, *rest]
        for slope, multiplicity in levels(effective[0], floor)
        for rest in branches(effective, slope, multiplicity, order - 1, floor, depth + 1)
    ]


def _effective(
    terms: Sequence[Matrix], value: Number, count: int, order: int, floor: arb, depth: int
) -> list[Matrix]:
    """H1 to H_order in B(p) X(p) = X(p) (value + p H1 + p**2 H2 + ...), X(0) spanning the level."""
    kind, size = type(terms[0]), terms[0].nrows()
    shifted = terms[0].tolist()
    for i in range(size):
        shifted[i][i] -= value
    if count == size:
        if not _vanishes(kind(shifted), floor):
            raise DefectiveLevel(depth)
        return [terms[q] if q < len(terms) else kind(size, size) for q in range(1, order + 1)]

    # Almost any border makes the singular matrix invertible; the inverse then holds its null vectors.
    draw = random.Random(depth)  # not the border that shaped this matrix one level up
    border = kind([[draw.randint(1, 10**6) for _ in range(count)] for _ in range(size)])
    try:
        _, right, left, corner = _bordered_inverse(shifted, border, border.transpose())
        if not _vanishes(corner * 10**12, floor):
            raise DefectiveLevel(depth)
        if kind is fmpq_mat:  # keep the border's digits out of the fractions
            right = right.transpose().rref()[0].transpose()
        resolvent, _, projector, _ = _bordered_inverse(shifted, -right, left)
    except ZeroDivisionError:
        raise DefectiveLevel(depth) from None

    vectors = [right]
    effective: list[Matrix] = []
    for q in range(1, order + 1):
        source = kind(size, count)
        for k in range(1, min(q + 1, len(terms))):
            source -= terms[k] * vectors[q - k]
        for k in range(1, q):
            source += vectors[q - k] * effective[k - 1]
        source = midpoint(source)
        vectors.append(midpoint(resolvent * source))
        effective.append(midpoint(projector * source))
        if kind is fmpq_mat and max(x.height_bits() for x in effective[-1].entries()) > _MAX_BITS:
            raise FractionsTooLong
    return effective


def _bordered_inverse(core: list[list[Number]], column: Matrix, row: Matrix) -> list[Matrix]:
    """The four blocks, row by row, of the inverse of [[core, column], [row, 0]]."""
    kind, size, count = type(column), len(core), column.ncols()
    rows = [a + b for a, b in zip(core, column.tolist(), strict=True)]
    matrix = kind(rows + [b + [0] * count for b in row.tolist()])
    if isinstance(matrix, fmpq_mat):
        inverse = matrix.inv().tolist()
    else:
        identity = acb_mat(size + count, size + count, 1)
        inverse = matrix.mid().solve(identity, algorithm="approx").mid().tolist()
    halves = (slice(size), slice(size, None))
    return [kind([line[across] for line in inverse[down]]) for down in halves for across in halves]


def midpoint(matrix: Matrix) -> Matrix:
    return matrix.mid() if isinstance(matrix, acb_mat) else matrix


def _vanishes(matrix: Matrix, floor: arb) -> bool:
    if isinstance(matrix, fmpq_mat):
        return not any(matrix.entries())
    return all(abs(entry) <= floor for entry in matrix.entries())
