"""Where more than two eigenvalues meet, or two meet to a high order: every meeting on a small disk.

The disk shrinks around each zero of the discriminant until it is below the last digit. Just beside that
point, each gap between two eigenvalues grows as a power of the distance. They branch if and only if one of
those powers is not an integer.

If the entries are rounded, the disk stops shrinking where that rounding parts the zeros. The powers are
then measured from outside it, where the matrix looks like the degenerate one that was meant.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
from flint import acb, acb_mat, arb
from scipy.sparse.csgraph import connected_components

from perturb.linalg.arrays import largest, log10
from perturb.linalg.digits import GUARD, VANISHING, chopped, finished, tolerance
from perturb.linalg.rounding import DOUBT
from perturb.solvers.exceptional.approach import describe
from perturb.solvers.exceptional.errors import CrossingError, crossing
from perturb.solvers.exceptional.group import LEAST_DIGITS, Group, Reading
from perturb.solvers.exceptional.patch import Patch
from perturb.solvers.exceptional.refine import Kind, Refined
from perturb.solvers.exceptional.zeros import Zero, interpolated_zeros, is_alone, narrowed
from perturb.support.errors import AccuracyError
from perturb.support.precision import Precise

_DISMISSED = 24  # digits to which eigenvalues must meet at one point without branching, to be a crossing
_BESIDE = 4  # decades outside a point's uncertainty, at which the powers are measured
_NO_POWER = 0.02  # a measured power that is this near to an integer is that integer


@dataclass(frozen=True)
class Coalescence:
    """So many eigenvalues that meet. ``order`` is their largest Jordan block, or their cycle if longer."""

    eigenvalue: acb
    count: int
    branches: bool
    order: int
    kind: Kind | None

    def as_refined(self, p: Precise, eigenvalue: Precise, digits: int) -> Refined:
        """The point at its finished numbers. Only a real one has a kind."""
        is_real = p.imag == eigenvalue.imag == 0
        return Refined(p, eigenvalue, digits, self.kind if is_real else None, order=self.order)


class Crowd:
    """The ``count`` eigenvalues nearest to one, followed over a disk on which no other joins them.

    ``merged`` collects the zeros that only the rounding of the entries keeps apart, as `points` meets them.
    ``cramped`` collects those that it has spread over too much of the disk to be examined.
    """

    def __init__(self, reading: Reading, p: complex, eigenvalue: complex, count: int, radius: float) -> None:
        self.group = Group(reading, p, eigenvalue, count, radius)
        self.disk = Zero(acb(p), arb(radius), 0)
        self.merged: list[Zero] = []
        self.cramped: list[Zero] = []
        self.eigenvalue = eigenvalue
        self._zeros: list[Zero] = []
        self._searched, self._too_wide = [self.disk], math.inf
        # Decimal logarithms of the typical p and eigenvalue.
        self._p_scale, self._scale = math.log10(abs(p) + 100 * radius), math.log10(self.group.unit)
        self._dismissed = _DISMISSED + reading.decades

    def points(
        self, digits: int, wanted: Callable[[Zero], bool] = lambda zero: True
    ) -> Iterator[Refined | CrossingError]:
        """Each meeting on the disk, the nearest to its centre first: a point, or why it is none."""
        if self.group.distinct == 1:
            return
        dismissed = self._p_scale - self._dismissed
        for zero in narrowed(self.group, self.disk, lambda: max(dismissed, self.group.resolution())):
            self._zeros.append(zero)
            if zero.is_rounded:
                self.merged.append(zero)
            if not wanted(zero):
                continue
            if zero.radius > self.disk.radius / 10:  # no distance is both near and outside it
                self.cramped.append(zero)
                continue
            found = self._coalescences(zero)
            if any(x.branches for x in found):
                yield from self._finished(zero, found, digits)
            yield from (self._crossing(zero, x) for x in found if not x.branches)

    def _crossing(self, zero: Zero, meeting: Coalescence) -> CrossingError:
        """The error that says where eigenvalues cross, and to how many digits they do not branch."""
        known = min(self._p_scale - log10(zero.radius), self._dismissed)
        if not zero.is_rounded:
            known -= _BESIDE
        p = complex(chopped(zero.p, self._p_scale - min(known, 15), 15))
        eigenvalue = complex(chopped(meeting.eigenvalue, self._scale - min(known, 15), 15))
        return crossing(describe(p, eigenvalue), p, int(known), is_defective=meeting.order > 1)

    @property
    def is_empty(self) -> bool:
        """Whether `points` met no zero, although there are distinct eigenvalues that could meet."""
        return self.group.distinct > 1 and not self._zeros

    def has_searched(self, p: complex, radius: float) -> bool:
        """Whether `points` has given all meetings of the group on this disk too.

        If it found a single zero, it takes little to show that a wider disk around it holds no other.
        """
        if any(abs(complex(disk.p) - p) + radius <= float(disk.radius) for disk in self._searched):
            return True
        if len(self._zeros) != 1:
            return False
        (zero,) = self._zeros
        wider = Zero(zero.p, arb(1.2 * (abs(complex(zero.p) - p) + radius)), 0)
        if wider.radius < self._too_wide:
            with suppress(np.linalg.LinAlgError):
                if is_alone(self.group, wider, zero):
                    self._searched.append(wider)
                    return True
            self._too_wide = 0.9 * float(wider.radius)
        return False

    def _finished(self, zero: Zero, found: list[Coalescence], digits: int) -> Iterator[Refined]:
        """The branch points of a tiny disk, each with all its digits."""
        found = [x for x in found if x.branches]
        if zero.is_rounded:
            yield from self._within_rounding(zero, found, digits)
            return
        # The relative error that the digits allow, and the one that this disk gives, as logarithms.
        errors = [tolerance(x.eigenvalue, self._scale, digits) - self._scale for x in found]
        wanted = min([tolerance(zero.p, self._p_scale, digits) - self._p_scale, *errors]) if found else 0
        reached = log10(zero.radius) - self._p_scale + _BESIDE + 2
        if reached > wanted:  # a part that is still rounding shrinks along, until it is known to vanish
            goal = max(wanted, min(2 * reached, -digits - VANISHING - GUARD)) + self._p_scale - _BESIDE - 3
            for smaller in narrowed(self.group, zero, lambda: goal):
                if smaller.is_rounded:
                    self.merged.append(smaller)
                yield from self._finished(smaller, self._coalescences(smaller), digits)
            return
        for x in found:
            p = finished(zero.p, self._p_scale, digits)
            yield x.as_refined(p, finished(x.eigenvalue, self._scale, digits), digits)

    def _within_rounding(self, zero: Zero, found: list[Coalescence], digits: int) -> Iterator[Refined]:
        """The branch points at the mean of zeros that rounding has parted, to the digits that it leaves."""
        radius = self._halfway(zero)
        # The shaken zeros must lie inside too, and they can spread farther than the literal ones.
        while self.group.doubt(zero.p, radius) > 1 / DOUBT and radius < self.disk.radius / 10:
            radius = (radius * self.disk.radius).sqrt().mid()
        accuracy = self.group.analytic_digits(zero.p, radius, max(2 * zero.count, LEAST_DIGITS))
        literal = self.group.patch(zero.p, radius, accuracy)
        shaken = self.group.shaken_patch(literal, zero.p, radius)
        centres = [_mean_of_zeros(patch, zero.p, radius, accuracy) for patch in (literal, shaken)]
        for x in found:
            means = [
                _mean_of_nearest(patch, p, x) for patch, p in zip((literal, shaken), centres, strict=True)
            ]
            with literal.precision():
                # Symmetry can pin a number against every shake, though not against the error of the mean.
                least = log10(radius) - self._p_scale - accuracy + 1
                p_error = max(log10(DOUBT * (centres[1] - centres[0])), self._p_scale + least)
                error = max(log10(DOUBT * (means[1] - means[0])), self._scale + least)
            kept = [  # the right digits of each part that stands above its error
                math.floor(log10(part) - size)
                for z, size in ((centres[0], p_error), (means[0], error))
                for part in (z.real, z.imag)
                if log10(part) > size
            ]
            p, eigenvalue = chopped(centres[0], p_error, digits), chopped(means[0], error, digits)
            yield x.as_refined(p, eigenvalue, max(min([digits, *kept]), 1))

    def _beside(self, zero: Zero) -> arb:
        """A distance from which the zeros of a disk look like one, and all others are far."""
        return min((zero.radius * 10**_BESIDE).mid(), self._halfway(zero))

    def _halfway(self, zero: Zero) -> arb:
        """Between its radius and that of the whole disk, on a logarithmic scale."""
        return (zero.radius * self.disk.radius).sqrt().mid()

    def _coalescences(self, zero: Zero) -> list[Coalescence]:
        """What meets at a zero."""
        step = self._beside(zero)
        patch = self.group.patch(zero.p, step, LEAST_DIGITS)
        with patch.precision():
            values, counts = zip(*patch.eigenvalues(zero.p + step), strict=True)
            # The gaps keep their order from one distance to half of it, which gives the power of each.
            pairs = sorted(
                combinations(range(len(values)), 2), key=lambda ik: log10(values[ik[0]] - values[ik[1]])
            )
            closer = sorted(
                log10(a - b) for (a, _), (b, _) in combinations(patch.eigenvalues(zero.p + step / 2), 2)
            )
            powers = np.zeros((len(values), len(values)))
            for (i, k), gap in zip(pairs, closer, strict=True):
                powers[i, k] = (log10(values[i] - values[k]) - gap) / math.log10(2)
            labels = connected_components(powers > _NO_POWER, directed=False)[1]

            found = []
            for members in (np.flatnonzero(labels == label) for label in np.unique(labels)):
                if len(members) == 1:
                    continue
                total = sum(counts[i] for i in members)
                mean = (sum((counts[i] * values[i] for i in members), acb()) / total).mid()
                cycle = max(_denominator(x, len(members)) for x in powers[np.ix_(members, members)].flat)
                block = self._largest_block(patch, zero) if len(members) == len(values) else 1
                kind = _kind(patch, zero.p, step, mean, len(members))
                found.append(Coalescence(mean, total, cycle > 1, max(block, cycle), kind))
        return found

    def _largest_block(self, patch: Patch, zero: Zero) -> int:
        """The least power of ``h - eigenvalue`` that vanishes."""
        h, size = patch.matrix(zero.p), self.group.count
        nilpotent = (h - acb_mat(size, size, h.trace() / size)) / self.group.unit
        # A power that should vanish falls by about the digits to which p is known.
        drop = 0.5 * min(self._p_scale - log10(zero.radius), self._dismissed)
        power, last = nilpotent, 0.0
        for order in range(1, size):
            if (now := log10(largest(np.array(power.entries())))) < last - drop:
                return order
            power, last = (power * nilpotent).mid(), now
        return size


def _mean_of_zeros(patch: Patch, p: acb, radius: arb, accuracy: int) -> acb:
    """Rounding parts a zero of order m as its m-th root, but moves the mean only in proportion."""
    zeros = interpolated_zeros(patch, p, radius, accuracy)
    if not zeros:
        raise AccuracyError(f"the rounding of the entries hides what meets near p = {complex(p):.7g}")
    with patch.precision():
        return (sum((x.count * x.p for x in zeros), acb()) / sum(x.count for x in zeros)).mid()


def _mean_of_nearest(patch: Patch, p: acb, meeting: Coalescence) -> acb:
    with patch.precision():
        values = [value for value, count in patch.eigenvalues(p) for _ in range(count)]
        nearest = sorted(values, key=lambda value: log10(value - meeting.eigenvalue))[: meeting.count]
        return (sum(nearest, acb()) / meeting.count).mid()


def _denominator(power: float, members: int) -> int:
    """Of the simplest fraction that a measured power can be."""
    for denominator in range(1, members + 1):
        if abs(Fraction(power).limit_denominator(denominator) - power) < _NO_POWER:
            return denominator
    raise AccuracyError(
        f"eigenvalues part as the power {power:.3f} of the distance, which is no simple fraction"
    )


def _kind(patch: Patch, p: acb, step: arb, eigenvalue: acb, members: int) -> Kind | None:
    """From how many of the members are complex on either side."""

    def off_axis(t: arb) -> int:
        offsets = sorted((z - eigenvalue for z, _ in patch.eigenvalues(p + t)), key=log10)[:members]
        return sum(log10(z.imag) > log10(offsets[-1]) - 2 for z in offsets)

    before, after = off_axis(-step), off_axis(step)
    return None if before == after else "leaves" if after > before else "rejoins"
