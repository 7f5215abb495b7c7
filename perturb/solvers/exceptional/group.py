"""A group of eigenvalues that no other joins on a disk, and its discriminant there to any accuracy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import acb, acb_mat, arb

from perturb.linalg.arrays import largest, log10
from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import equal_groups
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import subspace_near
from perturb.solvers.exceptional.patch import Patch, settled, small_eigenvalues, with_error
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_CLUSTER, MAX_GUARD_DIGITS
from perturb.support.types import ComplexArray

GENERIC = acb(0.8775825619, 0.4794255386)  # a direction in which no symmetry puts a zero
LEAST_DIGITS = 25

_SAMENESS = 200  # digits; eigenvalues that share them at a generic p are equal for all p


@dataclass(frozen=True)
class Reading:
    """A pencil, and how literally its entries are to be taken.

    ``shaken`` is its copy for `linalg.rounding`, if they are rounded. Exact ones span so many ``decades``.
    """

    pencil: Pencil
    shaken: Pencil | None = None
    decades: int = 0


def count_distinct(reading: Reading, p: acb, near: Subspace, unit: float) -> tuple[int, bool]:
    """How many different eigenvalues a subspace has at a generic p, and whether rounding parts equal ones."""
    size = len(near.h)
    for digits in (2 * LEAST_DIGITS, _SAMENESS + 2 * reading.decades):
        near = settled(reading.pencil, p, near, digits, unit)
        with working_digits(digits + LEAST_DIGITS):
            h, error = acb_mat(near.h.tolist()), unit * arb(10) ** (3 - digits)
            if size > MAX_CLUSTER:  # too many to diagonalize: either all are equal, or nothing is claimed
                spread = largest(near.h - np.eye(size, dtype=object) * near.h[0, 0])
                return (1 if spread < error else size), False
            values = small_eigenvalues(h)
            literal = len(equal_groups(values, small_eigenvalues(with_error(h, error))))
            if reading.shaken is not None and literal > 1:
                shaken = settled(reading.shaken, p, near, digits, unit).h
                degenerate = len(equal_groups(values, small_eigenvalues(acb_mat(shaken.tolist()))))
                return min(literal, degenerate), degenerate < literal
        if literal == size or reading.shaken is not None:
            break
    return literal, False


class Group:
    """The ``count`` eigenvalues nearest to one at p, within ``radius`` of p.

    It keeps the patches that it has made, since one serves many questions.
    """

    def __init__(self, reading: Reading, p: complex, eigenvalue: complex, count: int, radius: float) -> None:
        self.reading, self.count = reading, count
        pencil, centre = reading.pencil, acb(p)
        start = subspace_near(pencil, p, eigenvalue, count)
        speed = np.abs(pencil.at(p, 1) @ start.x).max() / np.abs(pencil.mass @ start.x).max()
        self.unit = float(max(np.abs(start.h).max(), speed * radius)) or 1.0
        whole = Patch.of(
            pencil, centre, arb(radius), LEAST_DIGITS, start.balls(), unit=self.unit, distinct=count
        )
        with whole.precision():
            generic = (centre + 0.7 * radius * GENERIC).mid()
        self.distinct, self.is_rounded = count_distinct(reading, generic, whole.subspace(generic), self.unit)
        self.whole = replace(whole, distinct=self.distinct)
        self._patches = [self.whole]
        self._loss = 1.0  # digits that the discriminant lost on the last patch, for each decade of its depth

    def members(self, p: complex, values: ComplexArray) -> set[int]:
        """Which of all eigenvalues at a p of the disk belong to the group."""
        widest = max(self._patches, key=lambda patch: patch.radius)
        ours = np.linalg.eigvals(np.array(widest.matrix(acb(p)).tolist(), complex))
        return set(np.argsort(abs(values[:, None] - ours).min(axis=1))[: self.count].tolist())

    def resolution(self) -> float:
        """The decimal logarithm of the radius at which the gaps around a meeting count as closed."""
        return log10(self.whole.radius) - (_SAMENESS / 2 + 2 * self.reading.decades) / max(self._loss, 1)

    def patch(self, p: acb, radius: arb, accuracy: float) -> Patch:
        """One that gives the discriminant to so many digits on this circle."""
        depth = max(log10(self.whole.radius) - log10(radius), 0) + 3
        with working_digits(math.ceil(depth + accuracy) + LEAST_DIGITS):
            on_rim = (p + radius * GENERIC).mid()
        around = [patch for patch in self._patches if patch.covers(p, radius)]
        if around:
            best = max(around, key=lambda x: x.digits)
            if (reached := best.accuracy(on_rim)) > accuracy + 2:
                return best
            if reached > 1:
                self._loss = (best.digits - reached) / depth

        near = (around or [self.whole])[-1].subspace(p)
        digits = math.ceil(accuracy + self._loss * depth) + 6
        while digits <= MAX_GUARD_DIGITS:
            patch = Patch.of(
                self.reading.pencil, p, radius, digits, near, unit=self.unit, distinct=self.distinct
            )
            if (reached := patch.accuracy(on_rim)) > accuracy + 2:
                self._loss = (digits - reached) / depth
                self._patches.append(patch)
                return patch
            # With no digit in hand there is no telling how many were lost.
            digits += math.ceil(accuracy - reached) + 5 if reached > 1 else digits
            near = patch.terms[0]
        raise AccuracyError(
            f"the meeting near p = {complex(p):.7g} is not resolved by {MAX_GUARD_DIGITS} digits"
        )

    def shaken_patch(self, patch: Patch, p: acb, radius: arb) -> Patch:
        """That of the shaken pencil on a disk inside this patch, to the same digits."""
        assert self.reading.shaken is not None
        near = patch.subspace(p)
        return Patch.of(
            self.reading.shaken, p, radius, patch.digits, near, unit=self.unit, distinct=self.distinct
        )

    def analytic_digits(self, p: acb, radius: arb, wanted: int) -> int:
        """To how many of the wanted digits the discriminant is analytic on this disk.

        The mean of copies that rounding has parted is so only outside the meetings of the copies themselves.
        """
        if not self.is_rounded:
            return wanted
        return max(min(wanted, math.floor(-math.log10(self.doubt(p, radius) + 1e-300))), 2)

    def doubt(self, p: acb, radius: arb) -> float:
        """The share of the discriminant on this circle that the rounding of the entries could change."""
        if self.reading.shaken is None:
            return 0.0
        patch = self.patch(p, radius, 3)
        with patch.precision():
            on_rim = (p + radius * GENERIC).mid()
            shaken = settled(self.reading.shaken, on_rim, patch.subspace(on_rim), patch.digits, self.unit)
            there = replace(patch, p=on_rim, terms=[shaken])
            return float(abs(there.discriminant(on_rim) / patch.discriminant(on_rim) - 1).mid())
