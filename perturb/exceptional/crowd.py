"""Where more than two eigenvalues meet, or two meet to a high order: every meeting on a small disk.

The disk shrinks around each group of zeros of the discriminant until it is below the last digit. Just beside
that point, each gap between two eigenvalues grows as a power of the distance. They branch if and only if one
of those powers is not an integer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
from flint import acb, arb
from scipy.sparse.csgraph import connected_components

from perturb.exceptional.approach import Guess, describe
from perturb.exceptional.errors import CrossingError, NoConvergenceError, crossing
from perturb.exceptional.patch import Patch, TooWide, Zero, count_distinct
from perturb.exceptional.refine import Kind, Refined, refine
from perturb.linalg.arrays import largest, log10, midpoints, to_floats
from perturb.linalg.digits import GUARD, VANISHING, chopped, finished, tolerance
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Subspace
from perturb.linalg.taylor import subspace_near
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_CLUSTER, MAX_GUARD_DIGITS
from perturb.support.progress import progress
from perturb.support.types import Complex

_DISMISSED = (
    24  # digits to which eigenvalues must meet at one point without branching, to be called a crossing
)
_BESIDE = 4  # decades outside a point's uncertainty, at which the powers are measured
_LEAST_ACCURACY = 25
_NO_POWER = 0.02  # a measured power that is this near to an integer is that integer


@dataclass(frozen=True)
class Coalescence:
    """Eigenvalues that meet. ``order`` is their largest Jordan block, or their cycle if that is longer."""

    p: acb
    eigenvalue: acb
    branches: bool
    order: int
    kind: Kind | None


class Crowd:
    """The ``count`` eigenvalues nearest to one, followed over a disk on which no other joins them."""

    def __init__(self, pencil: Pencil, p: complex, eigenvalue: complex, count: int, radius: float) -> None:
        self.pencil, self.p_unit, self.centre = pencil, abs(p) + 100 * radius, acb(p)
        self.start = subspace_near(pencil, p, eigenvalue, count).balls()
        self.unit = (
            float(max(np.abs(to_floats(self.start.h)).max(), abs(pencil.at(p, 1)).max() * radius)) or 1.0
        )
        self._loss = 1.0  # digits that the discriminant loses for each decade that a disk shrinks
        rough = Patch.of(pencil, self.centre, arb(radius), _LEAST_ACCURACY, self.start, self.unit, count)
        with rough.precision():
            offset = (radius * acb(0.5772156649, 0.3183098862)).mid()
            self.distinct = count_distinct(
                pencil, (self.centre + offset).mid(), rough.subspace(offset), self.unit
            )
        self.disk = Zero(self.centre, arb(radius), 1)

    def points(self, digits: int) -> Iterator[Refined | CrossingError]:
        """Each meeting on the disk, the nearest to its centre first: a point, or why it is none."""
        if self.distinct == 1:
            return
        scale = math.log10(self.p_unit)
        for zero, near in self._narrowed(self.disk, self.start, scale - _DISMISSED):
            found = self._coalescences(zero, near)
            if any(x.branches for x in found):
                yield from self._finished(zero, near, digits)
            for x in (x for x in found if not x.branches):
                pairs = (x.p, self.p_unit), (x.eigenvalue, self.unit)
                where = describe(*(complex(chopped(z, math.log10(unit) - 15, 15)) for z, unit in pairs))
                yield crossing(where, _DISMISSED - _BESIDE, x.order > 1)

    def _finished(self, zero: Zero, near: Subspace, digits: int) -> Iterator[Refined]:
        """The branch points of a tiny disk, each with all its digits."""
        scales = math.log10(self.p_unit), math.log10(self.unit)
        found = [x for x in self._coalescences(zero, near) if x.branches]
        wanted = min(
            (
                tolerance(z, scale, digits) - scale
                for x in found
                for z, scale in zip((x.p, x.eigenvalue), scales, strict=True)
            ),
            default=0,
        )
        reached = log10(zero.radius) - scales[0] + _BESIDE + 2
        if reached > wanted:  # a part that is still rounding shrinks along, until it is known to vanish
            goal = max(wanted, min(2 * reached, -digits - VANISHING - GUARD)) + scales[0] - _BESIDE - 3
            for smaller, closer in self._narrowed(zero, near, goal):
                yield from self._finished(smaller, closer, digits)
            return
        for x in found:
            p, eigenvalue = finished(x.p, scales[0], digits), finished(x.eigenvalue, scales[1], digits)
            yield Refined(
                p, eigenvalue, digits, x.kind if p.imag == eigenvalue.imag == 0 else None, order=x.order
            )

    def _narrowed(self, zero: Zero, near: Subspace, goal: float) -> Iterator[tuple[Zero, Subspace]]:
        """The groups of zeros in a disk, each in a disk of its own that is smaller than ``10**goal``."""
        if log10(zero.radius) < goal:
            yield zero, near
            return
        # A disk of n zeros shrinks as the n-th root of the error.
        gain = min(log10(zero.radius) - goal, max(self._depth(zero.radius), 3)) + 3
        accuracy, radius = (
            max(math.ceil(zero.count * gain), _LEAST_ACCURACY),
            zero.radius * (1 if zero is self.disk else 2),
        )
        while True:
            patch = self._patch(zero.p, radius, near, accuracy)
            inner = patch.zeros(accuracy)
            if all(x.radius < radius / 20 for x in inner):
                break
            accuracy *= 2
        for x in sorted(inner, key=lambda x: abs(x.p - zero.p).mid()):
            with patch.precision():
                closer = patch.subspace((x.p - zero.p).mid())
            yield from self._narrowed(x, closer, goal)

    def _depth(self, radius: arb) -> float:
        return max(math.log10(self.p_unit) - log10(radius), 1)

    def _patch(self, p: acb, radius: arb, near: Subspace, accuracy: int) -> Patch:
        """One that gives the discriminant to this accuracy."""
        digits = accuracy + math.ceil(self._loss * self._depth(radius)) + 5
        while digits <= MAX_GUARD_DIGITS:
            patch = Patch.of(self.pencil, p, radius, digits, near, self.unit, self.distinct)
            if (reached := patch.accuracy()) > accuracy + 2:
                self._loss = max((digits - reached) / self._depth(radius), 1)
                return patch
            digits += math.ceil(accuracy - reached) + 5 if reached > 1 else digits
            near = patch.terms[0]
        raise AccuracyError(
            f"the meeting near p = {complex(p):.7g} is not resolved by {MAX_GUARD_DIGITS} digits"
        )

    def _coalescences(self, zero: Zero, near: Subspace) -> list[Coalescence]:
        """What meets at a zero."""
        step = (zero.radius * 10**_BESIDE).mid()
        patch = self._patch(zero.p, step, near, _LEAST_ACCURACY)
        with patch.precision():
            values, counts = zip(*patch.eigenvalues(step), strict=True)
            pairs = sorted(
                combinations(range(len(values)), 2), key=lambda ik: log10(values[ik[0]] - values[ik[1]])
            )
            closer = sorted(log10(a - b) for (a, _), (b, _) in combinations(patch.eigenvalues(step / 2), 2))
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
                block = self._largest_block(patch) if len(members) == len(values) else 1
                kind = _kind(patch, step, mean, len(members))
                found.append(Coalescence(zero.p, mean, cycle > 1, max(block, cycle), kind))
        return found

    def _largest_block(self, patch: Patch) -> int:
        """The least power of ``h - eigenvalue`` that vanishes."""
        size = len(patch.terms[0].h)
        nilpotent = (
            patch.terms[0].h - np.eye(size, dtype=object) * (patch.terms[0].h.trace() / size)
        ) / self.unit
        power, last, drop = nilpotent, 0.0, (_DISMISSED - _BESIDE) * 0.6
        for order in range(1, size):
            if (now := log10(largest(power))) < last - drop:
                return order
            power, last = midpoints(power @ nilpotent), now
        return size


def _denominator(power: float, members: int) -> int:
    """Of the simplest fraction that a measured power can be."""
    for denominator in range(1, members + 1):
        if abs(Fraction(power).limit_denominator(denominator) - power) < _NO_POWER:
            return denominator
    raise AccuracyError(
        f"eigenvalues part as the power {power:.3f} of the distance, which is no simple fraction"
    )


def _kind(patch: Patch, step: arb, eigenvalue: acb, members: int) -> Kind | None:
    """From how many of the members are complex on either side."""

    def off_axis(t: arb) -> int:
        offsets = sorted((z - eigenvalue for z, _ in patch.eigenvalues(t)), key=log10)[:members]
        return sum(log10(z.imag) > log10(offsets[-1]) - 2 for z in offsets)

    before, after = off_axis(-step), off_axis(step)
    return None if before == after else "leaves" if after > before else "rejoins"


def refine_any(pencil: Pencil, p: Complex, eigenvalue: Complex, digits: int) -> Refined:
    """The exceptional point nearest to a guess, of any order. A pair, being far faster, is tried first."""
    try:
        return refine(pencil, p, eigenvalue, digits)
    except NoConvergenceError as error:
        failure = error
    guess = Guess.of(p, eigenvalue)
    start = complex(guess.p)
    reach = 0.6 * abs(start) or 0.1 * abs(guess.eigenvalue) / (abs(pencil.at(start, 1)).max() or 1) or 0.1
    for count in progress(range(2, min(pencil.size, MAX_CLUSTER) + 1), "larger groups"):
        for radius in (reach, reach / 5, reach / 25, reach / 625):
            try:
                with np.errstate(all="ignore"):
                    found = next(Crowd(pencil, start, guess.eigenvalue, count, radius).points(digits), None)
            except TooWide:
                continue
            except np.linalg.LinAlgError:
                break
            if isinstance(found, CrossingError):
                raise found
            if found is not None and _is_nearest(pencil, found, guess):
                return found
            break
    raise failure


def _is_nearest(pencil: Pencil, found: Refined, guess: Guess) -> bool:
    """Whether the guess can have meant this eigenvalue, of all that a large group holds."""
    speed = abs(pencil.at(complex(guess.p), 1)).max() / abs(pencil.mass).max()
    reach = max(abs(guess.eigenvalue), abs(complex(found.eigenvalue))) + speed * abs(complex(guess.p))
    return bool(abs(complex(found.eigenvalue) - guess.eigenvalue) <= reach / 2)
