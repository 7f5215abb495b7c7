"""A few eigenvalues on a small disk of the parameter, as a small matrix polynomial of high precision.

Eigenvalues that are equal for all p count once. The discriminant of the distinct ones, the product of their
squared gaps, is analytic where they are not, and vanishes exactly where two of them meet.
"""

from __future__ import annotations

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, count

import numpy as np
from flint import acb, acb_mat, arb

from perturb.linalg.arrays import largest, log10, midpoints
from perturb.linalg.factors import Powers
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import random_shifts
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import matrix_scale, settled_subspace, taylor_terms
from perturb.support.isolation import working_digits
from perturb.support.precision import Ball

_MAX_TERMS = 150
_SPARE = 12  # digits for what a linear solve loses


class TooWide(np.linalg.LinAlgError):
    """Another eigenvalue joins the group on this disk."""


def settled(pencil: Pencil, p: acb, near: Subspace, digits: int, unit: float) -> Subspace:
    """The subspace at p, with its small matrix right to so many digits of ``unit``."""
    digits += _larger_by(pencil, p, unit)
    with working_digits(digits + 2 * _SPARE):
        return settled_subspace(pencil, p, near, digits + 2)[0]


def _larger_by(pencil: Pencil, p: acb, unit: float) -> int:
    """The decades by which the whole matrix outweighs these eigenvalues."""
    return max(round(math.log10(matrix_scale(pencil, complex(p)) / unit)), 0)


def small_eigenvalues(h: acb_mat) -> list[acb]:
    """Those of the midpoints, at flint's precision. Taking out their mean keeps the digits of their gaps."""
    size = h.nrows()
    mean = (h.trace() / size).mid()
    centred = (h - acb_mat(size, size, mean)).mid()
    return [(mean + value.mid()).mid() for value in centred.eig(algorithm="approx")]


def with_error(h: acb_mat, error: arb) -> acb_mat:
    """Every entry moved by about this much, to see what such an error does to the eigenvalues."""
    size = h.nrows()
    return (h + acb_mat(size, size, random_shifts(size**2, seed=0).tolist()) * error).mid()


def merged(values: list[acb], distinct: int) -> list[tuple[acb, int]]:
    """So many means with their multiplicities, after joining the closest eigenvalues."""
    groups = [[k] for k in range(len(values))]
    pairs = combinations(range(len(values)), 2) if distinct < len(values) else ()
    for i, k in sorted(pairs, key=lambda pair: abs(values[pair[0]] - values[pair[1]]).mid()):
        first, second = (next(group for group in groups if member in group) for member in (i, k))
        if first is not second and len(groups) > distinct:
            groups.remove(second)
            first += second
    return [((sum((values[k] for k in group), acb()) / len(group)).mid(), len(group)) for group in groups]


@dataclass(frozen=True)
class Patch:
    """The Taylor series of a subspace about ``p``, right to ``digits`` on the disk of this ``radius``.

    ``unit`` is the typical size of its eigenvalues, of which so many are ``distinct``.
    """

    p: acb
    radius: arb
    digits: int
    terms: list[Subspace]
    unit: float
    distinct: int

    @classmethod
    def of(
        cls, pencil: Pencil, p: acb, radius: arb, digits: int, near: Subspace, *, unit: float, distinct: int
    ) -> Patch:
        """Sum terms until several in a row are below the last digit; TooWide if they do not fall."""
        solved = digits + 2 + _larger_by(pencil, p, unit)
        in_a_row = max(3, pencil.factors.degree + 1) if isinstance(pencil.factors, Powers) else 6
        with working_digits(solved + 2 * _SPARE):
            subspace, correct = settled_subspace(pencil, p, near, solved)
            terms, sizes = [subspace], [0.0]  # decimal logarithms, on the rim
            # A term that is small on the rim needs that many fewer digits. The last ones foretell its size.
            needed = (max(math.ceil(solved + max(*sizes[-in_a_row + 1 :], -solved)), 8) for _ in count())
            for term in taylor_terms(pencil, p, subspace, correct, needed):
                size = max(log10(largest(term.x)), log10(largest(term.h)) - math.log10(unit))
                sizes.append(size + len(terms) * log10(radius))
                terms.append(term)
                if len(sizes) > in_a_row and max(sizes[-in_a_row:]) < -digits:
                    return cls(p, radius, digits, terms, unit, distinct)
                expected_fall = digits * (len(sizes) - 12) / _MAX_TERMS
                if len(sizes) > 12 and max(sizes[-3:]) > max(sizes[:4]) - expected_fall:
                    break
        raise TooWide

    def precision(self) -> AbstractContextManager[None]:
        return working_digits(self.digits + 4 * _SPARE)

    def covers(self, p: acb, radius: arb) -> bool:
        with self.precision():
            return bool((abs(p - self.p) + radius).mid() <= (self.radius * 1.001).mid())

    def subspace(self, p: Ball) -> Subspace:
        with self.precision():
            t, x = (p - self.p).mid(), self.terms[-1].x
            for term in self.terms[-2::-1]:
                x = x * t + term.x
            h = np.array(self.matrix(p).tolist(), dtype=object)
            return Subspace(midpoints(x), h, self.terms[0].pivots)

    @cached_property
    def _coefficients(self) -> list[acb_mat]:
        return [acb_mat(term.h.tolist()).mid() for term in self.terms]

    def matrix(self, p: Ball) -> acb_mat:
        """The small matrix ``h(p)``, by Horner's rule."""
        with self.precision():
            t, h = (p - self.p).mid(), self._coefficients[-1]
            for coefficient in self._coefficients[-2::-1]:
                h = h * t + coefficient
            return h.mid()

    def eigenvalues(self, p: Ball) -> list[tuple[acb, int]]:
        """The distinct eigenvalues and their multiplicities."""
        with self.precision():
            return merged(small_eigenvalues(self.matrix(p)), self.distinct)

    def discriminant(self, p: Ball) -> acb:
        return self._discriminant_of(self.matrix(p))

    def _discriminant_of(self, h: acb_mat) -> acb:
        with self.precision():
            values = [value for value, _ in merged(small_eigenvalues(h), self.distinct)]
            return math.prod((a - b for a, b in combinations(values, 2)), start=acb(1)).mid() ** 2

    def accuracy(self, p: Ball) -> float:
        """The right digits of the discriminant, from how far the patch's own error moves it."""
        with self.precision():
            h = self.matrix(p)
            value = self._discriminant_of(h)
            moved = self._discriminant_of(with_error(h, self.unit * arb(10) ** (1 - self.digits)))
            return min(log10(value) - log10(moved - value), self.digits) if value != 0 else 0
