"""A few eigenvalues on a small disk of the parameter, as a small matrix polynomial in ball arithmetic.

Eigenvalues that are equal for all p count once. The discriminant of the distinct ones is a Hankel
determinant of power sums, so it needs no eigenvalue, and is analytic where they are not.
"""

from __future__ import annotations

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import reduce

import numpy as np
from flint import acb, acb_mat, acb_poly, arb
from scipy.sparse.csgraph import connected_components

from perturb.linalg.arrays import largest, log10, midpoints
from perturb.linalg.factors import Powers
from perturb.linalg.pencil import Pencil
from perturb.linalg.roots import roots
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import settled_subspace, taylor_terms
from perturb.support.isolation import working_digits
from perturb.support.precision import Ball
from perturb.support.types import Array

_MAX_TERMS = 150
_MAX_SAMPLES = 256
_SAMENESS = 200  # digits; eigenvalues that share them at a generic p are equal for all p
_SPARE = 12  # digits for what a linear solve loses


class TooWide(np.linalg.LinAlgError):
    """Another eigenvalue joins the group on this disk."""


@dataclass(frozen=True)
class Zero:
    """``count`` zeros of the discriminant within ``radius`` of ``p``."""

    p: acb
    radius: arb
    count: int


def power_sums(h: acb_mat, count: int) -> tuple[acb, list[acb]]:
    """The eigenvalues' mean, and the sums of the powers 0 to ``count - 1`` of their distances from it."""
    size = h.nrows()
    mean = (h.trace() / size).mid()
    centred, power, sums = h - acb_mat(size, size, mean), acb_mat(size, size, 1), [acb(size)]
    for _ in range(1, count):
        power *= centred
        sums.append(power.trace())
    return mean, sums


def _hankel(sums: list[acb], size: int) -> acb_mat:
    return acb_mat([sums[i : i + size] for i in range(size)])


def _widened(h: Array, error: arb) -> acb_mat:
    return acb_mat((midpoints(h) + acb(arb(0, error), arb(0, error))).tolist())


def count_distinct(pencil: Pencil, p: acb, subspace: Subspace, unit: float) -> int:
    """How many different eigenvalues the subspace has at this generic p. ``unit`` is their typical size."""
    size = len(subspace.h)
    with working_digits(_SAMENESS + 2 * _SPARE):
        h = settled_subspace(pencil, p, subspace, _SAMENESS + 2)[0].h
        sums = power_sums(_widened(h, unit * arb(10) ** -_SAMENESS), 2 * size)[1]
        return max(d for d in range(1, size + 1) if not _hankel(sums, d).det().contains(0))


@dataclass(frozen=True)
class Patch:
    """The Taylor series of a subspace about ``p``, right to ``digits`` on the disk of this ``radius``."""

    p: acb
    radius: arb
    digits: int
    terms: list[Subspace]
    unit: float
    distinct: int

    @classmethod
    def of(
        cls, pencil: Pencil, p: acb, radius: arb, digits: int, near: Subspace, unit: float, distinct: int
    ) -> Patch:
        with working_digits(digits + 2 * _SPARE):
            subspace, correct = settled_subspace(pencil, p, near, digits + 2)
            terms, sizes = [subspace], [0.0]
            for term in taylor_terms(pencil, p, subspace, correct, digits + 2):
                size = max(log10(largest(term.x)), log10(largest(term.h)) - math.log10(unit))
                sizes.append(size + len(terms) * log10(radius))
                terms.append(term)
                if len(sizes) > max(3, _reach(pencil)) and max(sizes[-max(3, _reach(pencil)) :]) < -digits:
                    return cls(p, radius, digits, terms, unit, distinct)
                if (
                    len(sizes) > 12
                    and max(sizes[-3:]) > max(sizes[:4]) - digits * (len(sizes) - 12) / _MAX_TERMS
                ):
                    break
        raise TooWide

    def precision(self) -> AbstractContextManager[None]:
        return working_digits(self.digits + 4 * _SPARE + 2 * len(self.terms[0].h))

    def subspace(self, t: Ball) -> Subspace:
        """At ``p + t``."""
        x, h = (
            reduce(lambda total, c: total * t + c, [getattr(term, n) for term in self.terms[::-1]])
            for n in "xh"
        )
        return Subspace(midpoints(x), midpoints(h), self.terms[0].pivots)

    def matrix(self, t: Ball) -> acb_mat:
        """``h(p + t)``, with its error as its radii."""
        h = reduce(lambda total, term: total * t + term.h, self.terms[-2::-1], self.terms[-1].h)
        return _widened(h, self.unit * arb(10) ** -self.digits)

    def discriminant(self, t: Ball) -> acb:
        return _hankel(power_sums(self.matrix(t), 2 * self.distinct - 1)[1], self.distinct).det()

    def accuracy(self) -> float:
        """The right digits of the discriminant on the rim, which is largest there."""
        with self.precision():
            values = [self.discriminant(self.radius * acb(0, k).exp()) for k in (1, 3, 5)]
            error = max(max(value.real.rad(), value.imag.rad()) for value in values)
            return max(map(log10, values)) - log10(error) if error.is_finite() else 0

    def eigenvalues(self, t: Ball) -> list[tuple[acb, int]]:
        """The distinct eigenvalues and their multiplicities, by Prony's method."""
        size = self.distinct
        mean, sums = power_sums(self.matrix(t).mid(), 2 * size)
        unit = abs(_hankel(sums, size).det().mid()) ** (1 / arb(size * (size - 1)))  # a typical gap
        sums = [(total / unit**k).mid() for k, total in enumerate(sums)]
        lower = _hankel(sums, size).solve(acb_mat([[-total] for total in sums[size:]]), algorithm="approx")
        values = roots(acb_poly([*lower.entries(), 1]))
        powers = acb_mat([[value**k for value in values] for k in range(size)]).mid()
        counts = powers.solve(acb_mat([[total] for total in sums[:size]]), algorithm="approx").entries()
        return [((mean + unit * z).mid(), round(float(n.real))) for z, n in zip(values, counts, strict=True)]

    def zeros(self, accuracy: int) -> list[Zero]:
        """The discriminant's zeros on the disk, in the groups that so many digits of it tell apart."""
        with self.precision():
            error, terms = arb(10) ** -accuracy, self._fourier(accuracy)
            terms[0] += error  # then a multiple zero is a ring, as wide as the error allows
            polynomial = acb_poly(terms)
        with working_digits(2 * accuracy + 20):
            found = [x for x in roots(polynomial) if abs(x) < 1.1]
            doubts = [(4 * len(found) * error / abs(polynomial.derivative()(x).mid())).mid() for x in found]
            links = [
                [abs(x - y) < a + b for y, b in zip(found, doubts, strict=True)]
                for x, a in zip(found, doubts, strict=True)
            ]
            count, labels = connected_components(
                np.array(links, bool).reshape(len(found), len(found)), directed=False
            )
            groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
            centres = [(sum((found[i] for i in group), acb()) / len(group)).mid() for group in groups]
            spreads = [
                max((abs(found[i] - x) + doubts[i]).mid() for i in group)
                for group, x in zip(groups, centres, strict=True)
            ]
        with self.precision():
            return [
                Zero((self.p + self.radius * x).mid(), (self.radius * spread).mid(), len(group))
                for group, x, spread in zip(groups, centres, spreads, strict=True)
                if abs(x) < 1
            ]

    def _fourier(self, accuracy: int) -> list[acb]:
        """The discriminant's Taylor coefficients that matter, in units of the radius. The largest is 1."""
        count = 16
        while count <= _MAX_SAMPLES:
            rim = (self.radius * (acb(2 * k) / count).exp_pi_i() for k in range(count))
            terms = [c.mid() for c in acb.dft([self.discriminant(t).mid() for t in rim])]
            # A sample between the nodes shows what the last coefficients cannot: a zero of a high order.
            between, sizes = acb(0, 1).exp(), [log10(c) for c in terms]
            missed = log10(acb_poly(terms)(between) - count * self.discriminant(self.radius * between))
            if missed < max(sizes) - accuracy:
                last = max(k for k, size in enumerate(sizes) if size > max(sizes) - accuracy - 1)
                return [(c / largest(np.array(terms))).mid() for c in terms[: last + 1]]
            count *= 2
        raise TooWide


def _reach(pencil: Pencil) -> int:
    """How many Taylor terms in a row may vanish before the series is taken to have ended."""
    return pencil.factors.degree + 1 if isinstance(pencil.factors, Powers) else 6
