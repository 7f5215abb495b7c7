"""The eigenvalues of a matrix power series B0 + p B1 + p**2 B2 + ..., as power series.

A multiplet of equal eigenvalues of B0 is reduced to a small matrix series (Bloch's effective operator), whose
own leading matrix may split it; and so on, one order at a time. Matrices stay rational as long as the
eigenvalues met are.

Rounded entries come with a shaken copy, which goes through the same steps. Eigenvalues are one multiplet
wherever the difference between the two copies could explain their gap.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cmp_to_key
from itertools import islice
from typing import TypeAlias

from flint import acb, acb_mat, arb, fmpq, fmpq_mat

from perturb.linalg.kernels import (
    Kernel,
    Matrix,
    exact_kernel,
    identity,
    largest_entry,
    midpoint,
    numerical_kernel,
)
from perturb.linalg.recursion import orders
from perturb.linalg.rounding import DOUBT, equal_groups

Number: TypeAlias = fmpq | acb
Terms: TypeAlias = Sequence[Matrix]
Branch: TypeAlias = list[Sequence[Number]]  # by order, the coefficient in each copy of the series

_MAX_BITS = 13_000  # Python refuses to print an integer of more than 4,300 digits


class FractionsTooLong(ArithmeticError):
    """Exact coefficients have grown past any use."""


class DefectiveMultiplet(ArithmeticError):
    """A multiplet has fewer eigenvectors than members, so its branches may need fractional powers."""

    def __init__(self, order: int) -> None:
        super().__init__(order)
        self.order = order


@dataclass(frozen=True)
class Multiplet:
    """An eigenvalue of the leading term, ``count`` times, with its value in each copy of the series."""

    copies: Sequence[Terms]
    values: Sequence[Number]
    count: int
    mass: Matrix | None = None
    is_rounded: bool = False  # its members differ, but rounding could explain that

    def in_balls(self) -> Multiplet:
        """The same, to be expanded without fractions."""
        return replace(self, values=[acb(value).mid() for value in self.values])


class Splitter:
    """Takes numbers below ``floor`` for zero, and notes in ``has_merged`` if it did so for a larger one."""

    def __init__(self, floor: arb) -> None:
        self.floor, self.has_merged = floor, False

    def multiplets(self, copies: Sequence[Terms]) -> list[Multiplet]:
        """Those of the leading term, in `by_real_part` order. For a rational one the counts are exact."""
        is_rational = isinstance(copies[0][0], fmpq_mat)
        return self.by_real_part(_rational_multiplets(copies) if is_rational else self._grouped(copies))

    def _grouped(self, copies: Sequence[Terms]) -> list[Multiplet]:
        """Eigenvalues from the QR algorithm, joined where neither arithmetic nor entries tell them apart."""
        spectra = [_eigenvalues(terms[0]) for terms in copies]
        literal, shaken = spectra[0], spectra[-1]
        found = []
        for members in equal_groups(literal, shaken, self.floor):
            count = len(members)
            mean = _mean([literal[k] for k in members])
            twins = [_mean(_nearest(spectrum, mean, count)) for spectrum in spectra[1:]]
            is_rounded = any(abs(literal[k] - mean) > count * self.floor for k in members)
            found.append(Multiplet(copies, [mean, *twins], count, is_rounded=is_rounded))
        return found

    def by_real_part(self, multiplets: list[Multiplet]) -> list[Multiplet]:
        """Real parts that may be equal leave the order to the imaginary parts."""

        def compare(a: Multiplet, b: Multiplet) -> int:
            if isinstance(a.values[0], fmpq) and isinstance(b.values[0], fmpq):
                return -1 if a.values[0] < b.values[0] else 1
            gap = acb(a.values[0]) - acb(b.values[0])
            real_parts_differ = abs(gap.real) > self.doubt(a) + self.doubt(b)
            deciding = gap.real if real_parts_differ else gap.imag
            return -1 if deciding < 0 else 1

        return sorted(multiplets, key=cmp_to_key(compare))

    def doubt(self, multiplet: Multiplet) -> arb:
        """How far its value may be off."""
        return (self.floor + DOUBT * abs(acb(multiplet.values[0]) - acb(multiplet.values[-1]))).mid()

    def branches(self, multiplet: Multiplet, order: int, depth: int = 0) -> list[Branch]:
        """The eigenvalues that leave the multiplet, from order 0. ``depth`` orders came before that one."""
        self.has_merged |= multiplet.is_rounded
        if order == 0:
            return [[multiplet.values] for _ in range(multiplet.count)]
        effective = self._effective(multiplet, order, depth)
        if multiplet.count == 1:  # H is a number, and so the eigenvalue itself
            higher = [[terms[q][0, 0] for terms in effective] for q in range(order)]
            return [[multiplet.values, *higher]]
        # An eigenvalue of H(p) is value + p (an eigenvalue of H1 + p H2 + ...).
        return [
            [multiplet.values, *rest]
            for slope in self.multiplets(effective)
            for rest in self.branches(slope, order - 1, depth + 1)
        ]

    def _effective(self, multiplet: Multiplet, order: int, depth: int) -> list[Terms]:
        """For each copy, H1 to H_order in ``B(p) X(p) = mass X(p) (value + p H1 + p² H2 + ...)``."""
        is_exact = isinstance(multiplet.values[0], fmpq)
        copies = [terms if is_exact else [acb_mat(term) for term in terms] for terms in multiplet.copies]
        kind, size = type(copies[0][0]), copies[0][0].nrows()
        mass = identity(kind, size) if multiplet.mass is None else multiplet.mass
        shifted = [
            midpoint(terms[0] - mass * value) for terms, value in zip(copies, multiplet.values, strict=True)
        ]
        if multiplet.count == size and multiplet.mass is None:  # X is the identity, and H is B itself
            self._require_zero(shifted, depth)
            return [
                [terms[q] if q < len(terms) else kind(size, size) for q in range(1, order + 1)]
                for terms in copies
            ]
        try:
            if is_exact:
                kernels = [exact_kernel(shifted[0], mass, multiplet.count)]
            else:
                kernels = [numerical_kernel(matrix, multiplet.count, seed=depth) for matrix in shifted]
                self._require_zero([kernel.defect for kernel in kernels], depth)
        except ZeroDivisionError:
            raise DefectiveMultiplet(depth) from None
        return [
            _Dense(terms, multiplet.mass, kernel, order).effective()
            for terms, kernel in zip(copies, kernels, strict=True)
        ]

    def _require_zero(self, copies: Sequence[Matrix], depth: int) -> None:
        """The multiplet is defective unless this matrix vanishes, or is no more than a shake explains."""
        size = largest_entry(copies[0])
        floor = 0 if isinstance(copies[0], fmpq_mat) else self.floor
        if size > floor:
            if size > DOUBT * largest_entry(copies[0] - copies[-1]):
                raise DefectiveMultiplet(depth)
            self.has_merged = True


@dataclass(frozen=True)
class _Dense:
    """The `Equation` of a series of dense matrices, in fractions or in balls, up to an order."""

    terms: Terms
    mass_matrix: Matrix | None
    kernel: Kernel
    order: int

    def effective(self) -> list[Matrix]:
        """H1 to H_order."""
        return [h for _, h in islice(orders(self, self.kernel.right), self.order)]

    @property
    def zero(self) -> Matrix:
        right = self.kernel.right
        return type(right)(right.nrows(), right.ncols())

    def perturbations(self, q: int) -> range:
        return range(1, min(q + 1, len(self.terms)))

    def perturb(self, k: int, x: Matrix) -> Matrix:
        return self.terms[k] * x

    def times(self, x: Matrix, h: Matrix) -> Matrix:
        return x * h

    def mass(self, product: Matrix) -> Matrix:
        return product if self.mass_matrix is None else self.mass_matrix * product

    def solve(self, q: int, feedback: Matrix, perturbed: Matrix) -> tuple[Matrix, Matrix]:
        source = midpoint(feedback - perturbed)
        h = midpoint(self.kernel.projector * source)
        if isinstance(h, fmpq_mat) and max(entry.height_bits() for entry in h.entries()) > _MAX_BITS:
            raise FractionsTooLong
        if q == self.order:  # the last X is the costliest, and no H needs it
            return self.zero, h
        return midpoint(self.kernel.solve(source)), h


def _rational_multiplets(copies: Sequence[Terms]) -> list[Multiplet]:
    """From the factors of the characteristic polynomial. A linear factor has a fraction for its root."""
    found = []
    _, factors = copies[0][0].charpoly().factor()
    for factor, count in factors:
        if factor.degree() == 1:
            values = [-factor[0] / factor[1]]
        else:
            values = [root.mid() for root, _ in factor.complex_roots()]
        found += [Multiplet(copies, [value], count) for value in values]
    return found


def _eigenvalues(matrix: acb_mat) -> list[acb]:
    return [z.mid() for z in matrix.mid().eig(algorithm="approx")]


def _nearest(values: Sequence[acb], target: acb, count: int) -> list[acb]:
    return sorted(values, key=lambda z: abs(z - target).mid())[:count]


def _mean(values: Sequence[acb]) -> acb:
    return (sum(values, acb(0)) / len(values)).mid()
