"""Kernels and inverses of matrices of formulas, for generic values of their symbols."""

from __future__ import annotations

from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.ring import Ring

Row = dict[int, Element]


def _echelon(matrix: Matrix, width: int) -> dict[int, Row]:
    """Gauss-Jordan elimination in the first ``width`` columns. The rows are returned by their pivots."""
    ring = matrix.ring
    waiting: list[Row] = [{} for _ in range(matrix.shape[0])]
    for (i, j), x in matrix.entries.items():
        waiting[i][j] = x
    done: dict[int, Row] = {}
    for j in range(width):
        for row in waiting:
            if j in row and ring.is_zero(row[j]):
                del row[j]
        candidates = [i for i, row in enumerate(waiting) if j in row]
        if not candidates:
            continue
        # The simplest pivot keeps the formulas short.
        best = min(candidates, key=lambda i: (len(waiting[i][j]), waiting[i][j].total_degree()))
        pivot_row = waiting.pop(best)
        scale = ring.inverse(pivot_row.pop(j))
        pivot_row = {k: ring.lowest_terms(ring.product([x, scale])) for k, x in pivot_row.items()}
        for row in [*waiting, *done.values()]:
            if j in row:
                _subtract(ring, row, row.pop(j), pivot_row)
        done[j] = pivot_row
    return done


def _subtract(ring: Ring, row: Row, multiple: Element, other: Row) -> None:
    for k, x in other.items():
        row[k] = ring.lowest_terms(row.get(k, ring.zero) - ring.product([multiple, x]))
        if row[k].is_zero():
            del row[k]


def kernel(matrix: Matrix) -> Matrix:
    """Columns without denominators that span the null space."""
    ring, width = matrix.ring, matrix.shape[1]
    rows = _echelon(matrix, width)
    columns = [Matrix(ring, (width, 0), {})]
    for free in (j for j in range(width) if j not in rows):
        entries = {(pivot, 0): -row[free] for pivot, row in rows.items() if free in row}
        columns.append(without_denominators(Matrix(ring, (width, 1), entries | {(free, 0): ring.one})))
    return Matrix.side_by_side(columns)


def without_denominators(column: Matrix) -> Matrix:
    """A multiple of the column."""
    ring = column.ring
    while below := [index for x in column.entries.values() for index in ring.denominators(x)]:
        column = column.scaled(ring.inverted(below[0])).map(ring.lowest_terms)
    return column


def inverse(matrix: Matrix) -> Matrix:
    """A singular matrix raises ZeroDivisionError."""
    ring, size = matrix.ring, matrix.shape[0]
    rows = _echelon(Matrix.side_by_side([matrix, Matrix.scalar(ring, size, ring.one)]), size)
    if len(rows) < size:
        raise ZeroDivisionError("the matrix is singular")
    return Matrix(ring, matrix.shape, {(i, j - size): x for i, row in rows.items() for j, x in row.items()})
