"""The eigenvalues of a matrix power series B0 + p B1 + p**2 B2 + ..., as power series.

A level of B0 is reduced to a small matrix series (Bloch's effective operator), whose own leading matrix
may split it; and so on, one order at a time. Matrices stay rational as long as the eigenvalues met are.

Rounded entries come with a shaken copy, which goes through the same steps. Eigenvalues are one level
wherever the difference between the two copies could explain their gap.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from typing import TypeAlias

from flint import acb, acb_mat, arb, fmpq, fmpq_mat

from perturb.linalg.rounding import DOUBT, equal_groups

Matrix: TypeAlias = fmpq_mat | acb_mat
Number: TypeAlias = fmpq | acb
Terms: TypeAlias = Sequence[Matrix]

_MAX_BITS = 13_000  # Python refuses to print an integer of more than 4,300 digits


class FractionsTooLong(ArithmeticError):
    """Exact coefficients have grown past any use."""


class DefectiveLevel(ArithmeticError):
    """A level has fewer eigenvectors than its multiplicity, so its branches may need fractional powers."""

    def __init__(self, order: int) -> None:
        super().__init__(order)
        self.order = order


@dataclass(frozen=True)
class Level:
    """An eigenvalue of the leading term, ``count`` times, with its value in each copy of the series."""

    copies: Sequence[Terms]
    values: Sequence[Number]
    count: int
    mass: Matrix | None = None
    is_rounded: bool = False  # its members differ, but rounding could explain that


class Splitter:
    """Takes numbers below ``floor`` for zero, and notes in ``has_merged`` if it did so for a larger one."""

    def __init__(self, floor: arb) -> None:
        self.floor, self.has_merged = floor, False

    def levels(self, copies: Sequence[Terms]) -> list[Level]:
        """Those of the leading term, in `by_real_part` order. For a rational one the counts are exact."""
        leading, found = copies[0][0], []
        if isinstance(leading, fmpq_mat):
            for factor, count in leading.charpoly().factor()[1]:
                is_rational = factor.degree() == 1
                values = (
                    [-factor[0] / factor[1]] if is_rational else [z.mid() for z, _ in factor.complex_roots()]
                )
                found += [Level(copies, [value], count) for value in values]
            return self.by_real_part(found)
        literal, *shaken = ([z.mid() for z in terms[0].mid().eig(algorithm="approx")] for terms in copies)
        for members in equal_groups(literal, shaken[0] if shaken else literal, self.floor):
            mean, count = _mean([literal[k] for k in members]), len(members)
            twins = [_mean(sorted(values, key=lambda z: abs(z - mean).mid())[:count]) for values in shaken]
            is_rounded = any(abs(literal[k] - mean) > count * self.floor for k in members)
            found.append(Level(copies, [mean, *twins], count, is_rounded=is_rounded))
        return self.by_real_part(found)

    def by_real_part(self, levels: list[Level]) -> list[Level]:
        """Real parts that may be equal leave the order to the imaginary parts."""

        def compare(a: Level, b: Level) -> int:
            if isinstance(a.values[0], fmpq) and isinstance(b.values[0], fmpq):
                return -1 if a.values[0] < b.values[0] else 1
            gap = acb(a.values[0]) - acb(b.values[0])
            return -1 if (gap.real if abs(gap.real) > self.doubt(a) + self.doubt(b) else gap.imag) < 0 else 1

        return sorted(levels, key=cmp_to_key(compare))

    def doubt(self, level: Level) -> arb:
        """How far its value may be off."""
        return (self.floor + DOUBT * abs(acb(level.values[0]) - acb(level.values[-1]))).mid()

    def branches(self, level: Level, order: int, depth: int = 0) -> list[list[Sequence[Number]]]:
        """For each eigenvalue that leaves the level, its coefficients 0 to ``order``, each in all copies."""
        self.has_merged |= level.is_rounded
        if order == 0:
            return [[level.values] for _ in range(level.count)]
        effective = self._effective(level, order, depth)
        if level.count == 1:
            return [[level.values, *([terms[q][0, 0] for terms in effective] for q in range(order))]]
        return [
            [level.values, *rest]
            for slope in self.levels(effective)
            for rest in self.branches(slope, order - 1, depth + 1)
        ]

    def _effective(self, level: Level, order: int, depth: int) -> list[Terms]:
        """For each copy, H1 to H_order in ``B(p) X(p) = mass X(p) (value + p H1 + p² H2 + ...)``."""
        is_exact = isinstance(level.values[0], fmpq)
        copies = [terms if is_exact else [acb_mat(term) for term in terms] for terms in level.copies]
        kind, size = type(copies[0][0]), copies[0][0].nrows()
        mass = identity(kind, size) if level.mass is None else level.mass
        shifted = [
            midpoint(terms[0] - mass * value) for terms, value in zip(copies, level.values, strict=True)
        ]
        if level.count == size and level.mass is None:
            self._require_zero(shifted, depth)
            return [
                [terms[q] if q < len(terms) else kind(size, size) for q in range(1, order + 1)]
                for terms in copies
            ]
        try:
            if is_exact:
                kernels = [_exact_kernel(shifted[0], mass, level.count)]
            else:
                kernels = [_numerical_kernel(matrix, level.count, seed=depth) for matrix in shifted]
                self._require_zero([kernel.defect for kernel in kernels], depth)
        except ZeroDivisionError:
            raise DefectiveLevel(depth) from None
        return [
            _bloch_terms(terms, level.mass, kernel, order)
            for terms, kernel in zip(copies, kernels, strict=True)
        ]

    def _require_zero(self, copies: Sequence[Matrix], depth: int) -> None:
        size = largest_entry(copies[0])
        if size > (0 if isinstance(copies[0], fmpq_mat) else self.floor):
            if size > DOUBT * largest_entry(copies[0] - copies[-1]):
                raise DefectiveLevel(depth)
            self.has_merged = True


@dataclass(frozen=True)
class _Kernel:
    """The null vectors ``right`` of ``S = B0 - value mass``, and a solver of ``S x - mass right h = source``.

    ``h`` is ``projector source``. ``defect`` vanishes if there are as many null vectors as were asked for.
    """

    right: Matrix
    projector: Matrix
    solve: Callable[[Matrix], Matrix]
    defect: Matrix


def _bloch_terms(terms: Terms, mass: Matrix | None, kernel: _Kernel, order: int) -> list[Matrix]:
    """H1 to H_order. The equation of order q is

    S X_q - mass X_0 H_q = mass (X_(q-1) H_1 + ... + X_1 H_(q-1)) - (B_1 X_(q-1) + ... + B_q X_0)
    """
    kind, size, count = type(kernel.right), kernel.right.nrows(), kernel.right.ncols()
    vectors = [kernel.right]
    effective: list[Matrix] = []
    for q in range(1, order + 1):
        source = sum((vectors[q - k] * effective[k - 1] for k in range(1, q)), kind(size, count))
        source = source if mass is None else mass * source
        for k in range(1, min(q + 1, len(terms))):
            source -= terms[k] * vectors[q - k]
        source = midpoint(source)
        effective.append(midpoint(kernel.projector * source))
        if kind is fmpq_mat and max(x.height_bits() for x in effective[-1].entries()) > _MAX_BITS:
            raise FractionsTooLong
        if q < order:
            vectors.append(midpoint(kernel.solve(source)))
    return effective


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


def _exact_kernel(shifted: fmpq_mat, mass: fmpq_mat, count: int) -> _Kernel:
    """Without an inverse, each of whose entries would be a fraction as long as the determinant."""
    (right, free), left = null_vectors(shifted), null_vectors(shifted.transpose())[0].transpose()
    if len(free) != count:
        raise ZeroDivisionError
    mass_right = mass * right
    # x is chosen to vanish in the free rows, and h takes their place among the unknowns.
    bordered = fmpq_mat(shifted)
    for column, k in enumerate(free):
        for row in range(shifted.nrows()):
            bordered[row, k] = -mass_right[row, column]

    def solve(source: fmpq_mat) -> fmpq_mat:
        x = bordered.solve(source)
        for k, column in ((k, column) for k in free for column in range(count)):
            x[k, column] = 0
        return x

    return _Kernel(right, -(left * mass_right).inv() * left, solve, fmpq_mat(count, count))


def _numerical_kernel(shifted: acb_mat, count: int, seed: int) -> _Kernel:
    """Almost any border makes the singular matrix invertible; the inverse then holds its null vectors."""
    draw = random.Random(seed)  # not the border that shaped this matrix one level up
    border = acb_mat([[draw.randint(1, 2**20) / 2**20 for _ in range(count)] for _ in range(shifted.nrows())])
    _, right, left, corner = _bordered_inverse(shifted, border, border.transpose())
    resolvent, _, projector, _ = _bordered_inverse(shifted, -right, left)
    return _Kernel(right, projector, lambda source: resolvent * source, corner)


def _bordered_inverse(core: acb_mat, column: acb_mat, row: acb_mat) -> list[acb_mat]:
    """The four blocks, row by row, of the inverse of [[core, column], [row, 0]]."""
    size, count = core.nrows(), column.ncols()
    upper = [a + b for a, b in zip(core.tolist(), column.tolist(), strict=True)]
    matrix = acb_mat(upper + [b + [0] * count for b in row.tolist()])
    inverse = matrix.mid().solve(identity(acb_mat, size + count), algorithm="approx").mid().tolist()
    halves = (slice(size), slice(size, None))
    return [acb_mat([line[across] for line in inverse[down]]) for down in halves for across in halves]


def identity(kind: type[Matrix], size: int) -> Matrix:
    matrix = kind(size, size)
    for k in range(size):
        matrix[k, k] = 1
    return matrix


def midpoint(matrix: Matrix) -> Matrix:
    return matrix.mid() if isinstance(matrix, acb_mat) else matrix


def _mean(values: Sequence[acb]) -> acb:
    return (sum(values, acb(0)) / len(values)).mid()


def largest_entry(matrix: Matrix) -> arb:
    return max(abs(acb(entry)).mid() for entry in matrix.entries())
