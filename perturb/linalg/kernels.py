"""The null vectors of a singular dense matrix, and solves beside them: in fractions, or in ball midpoints."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

from flint import acb, acb_mat, arb, fmpq_mat

Matrix: TypeAlias = fmpq_mat | acb_mat


@dataclass(frozen=True)
class Kernel:
    """The null vectors ``right`` of a matrix S, and a solver of ``S x - mass right h = source``.

    x is ``solve(source)`` and h is ``projector source``. ``defect`` vanishes if there are as many null
    vectors as were asked for.
    """

    right: Matrix
    projector: Matrix
    solve: Callable[[Matrix], Matrix]
    defect: Matrix


def null_vectors(matrix: fmpq_mat) -> tuple[fmpq_mat, list[int]]:
    """Columns that span the kernel, and the rows at which they form the identity."""
    echelon, rank = matrix.rref()
    rows = echelon.tolist()[:rank]
    pivots = [next(k for k, x in enumerate(row) if x) for row in rows]
    free = sorted(set(range(matrix.ncols())) - set(pivots))
    vectors = fmpq_mat(matrix.ncols(), len(free))
    for column, k in enumerate(free):
        vectors[k, column] = 1
        for pivot, row in zip(pivots, rows, strict=True):
            vectors[pivot, column] = -row[k]
    return vectors, free


def exact_kernel(singular: fmpq_mat, mass: fmpq_mat, count: int) -> Kernel:
    """ZeroDivisionError if the eigenvalue 0 lacks some of its ``count`` eigenvectors.

    No inverse is formed, since each of its entries would be a fraction as long as the determinant.
    """
    right, free = null_vectors(singular)
    if len(free) != count:
        raise ZeroDivisionError
    left = null_vectors(singular.transpose())[0].transpose()
    mass_right = mass * right
    # x is chosen to vanish in the free rows, and h takes their place among the unknowns.
    bordered = fmpq_mat(singular)
    for column, k in enumerate(free):
        for row in range(singular.nrows()):
            bordered[row, k] = -mass_right[row, column]

    def solve(source: fmpq_mat) -> fmpq_mat:
        x = bordered.solve(source)
        for k, column in product(free, range(count)):
            x[k, column] = 0
        return x

    # left S = 0, so -left mass right h = left source.
    projector = -(left * mass_right).inv() * left
    return Kernel(right, projector, solve, fmpq_mat(count, count))


def numerical_kernel(singular: acb_mat, count: int, seed: int) -> Kernel:
    """With the identity for a mass.

    Almost any border makes the singular matrix invertible, and the inverse then holds its null vectors. A
    matrix that was made with one border needs another ``seed``.
    """
    draw = random.Random(seed)
    border = acb_mat(
        [[draw.randint(1, 2**20) / 2**20 for _ in range(count)] for _ in range(singular.nrows())]
    )
    _, right, left, corner = _bordered_inverse(singular, border, border.transpose())
    # Bordered by its own null vectors, it is the system for x and h, with left x = 0.
    resolvent, _, projector, _ = _bordered_inverse(singular, -right, left)
    return Kernel(right, projector, lambda source: resolvent * source, corner)


def _bordered_inverse(core: acb_mat, column: acb_mat, row: acb_mat) -> list[acb_mat]:
    """The four blocks, row by row, of the inverse of [[core, column], [row, 0]]."""
    size, count = core.nrows(), column.ncols()
    upper = [a + b for a, b in zip(core.tolist(), column.tolist(), strict=True)]
    lower = [line + [0] * count for line in row.tolist()]
    matrix = acb_mat(upper + lower)
    inverse = matrix.mid().solve(identity(acb_mat, size + count), algorithm="approx").mid().tolist()
    halves = (slice(size), slice(size, None))
    return [acb_mat([line[across] for line in inverse[down]]) for down, across in product(halves, halves)]


def identity(kind: type[Matrix], size: int) -> Matrix:
    matrix = kind(size, size)
    for k in range(size):
        matrix[k, k] = 1
    return matrix


def midpoint(matrix: Matrix) -> Matrix:
    return matrix.mid() if isinstance(matrix, acb_mat) else matrix


def largest_entry(matrix: Matrix) -> arb:
    return max(abs(acb(entry)).mid() for entry in matrix.entries())
