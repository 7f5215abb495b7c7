"""The zeros of a group's discriminant D on a disk, each in a disk of its own that is as small as asked.

There are two ways to shrink a disk. `split` interpolates D on the rim and takes all roots: that tells
different zeros apart, but a zero of order m comes out only as the m-th root of the error. `collapse` follows
one multiple zero inwards, at a cost that does not grow with its order. Degeneracies make zeros of order 10
to 100, so it is tried first.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from flint import acb, acb_poly, arb
from scipy.sparse.csgraph import connected_components

from perturb.linalg.arrays import largest, log10
from perturb.linalg.roots import roots
from perturb.linalg.rounding import DOUBT
from perturb.solvers.exceptional.group import GENERIC, LEAST_DIGITS, Group
from perturb.solvers.exceptional.patch import Patch, TooWide
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits

_MAX_SAMPLES = 256
_RIM_SAMPLES = 12
_WHOLE_ORDER = 0.05  # a measured order this near to an integer is that integer
_EXPLAINED = 0.06  # if rounding can change D by this share where zeros begin to part, it can have parted them

Goal = Callable[[], float]  # the decimal logarithm of a radius that is small enough; it may rise on the way


@dataclass(frozen=True)
class Zero:
    """``count`` zeros of the discriminant within ``radius`` of ``p``; 0 if they are not counted yet.

    ``is_rounded`` means that they are apart, but by no more than the rounding of the entries explains.
    """

    p: acb
    radius: arb
    count: int
    is_rounded: bool = False


def narrowed(group: Group, disk: Zero, goal: Goal) -> Iterator[Zero]:
    """The zeros in a disk, nearest to its centre first, in disks as small as the goal, or rounded."""
    if disk.is_rounded or log10(disk.radius) < goal():
        yield disk
        return
    if not disk.count and _is_empty(group, disk):
        return
    inner = collapse(group, disk, goal)
    if inner is not None and (inner.is_rounded or log10(inner.radius) < goal()):
        with working_digits(LEAST_DIGITS):
            if disk.count or abs(inner.p - disk.p) < disk.radius:
                yield inner
        return
    if inner is not None and inner.radius < disk.radius / 2:
        disk = inner
    for part in _joined(group, split(group, disk)):
        yield from narrowed(group, part, goal)


def _joined(group: Group, zeros: list[Zero]) -> list[Zero]:
    """The same zeros, with neighbours joined where rounding could move one by a tenth of their distance."""
    if group.reading.shaken is None:
        return zeros
    with working_digits(4 * LEAST_DIGITS):
        for a, b in sorted(combinations(zeros, 2), key=lambda pair: abs(pair[0].p - pair[1].p).mid()):
            distance = abs(a.p - b.p).mid()
            lonely = [x for x in (a, b) if all(abs(y.p - x.p).mid() >= distance for y in zeros if y is not x)]
            if any(group.doubt(x.p, distance / 3) > 3 / DOUBT for x in lonely):
                count = a.count + b.count
                mean = ((a.count * a.p + b.count * b.p) / count).mid()
                radius = max((3 * abs(x.p - mean) + x.radius).mid() for x in (a, b))
                others = [x for x in zeros if x is not a and x is not b]
                return _joined(group, [Zero(mean, radius, count, is_rounded=True), *others])
    return zeros


@dataclass(frozen=True)
class _Probe:
    """From the distance ``radius``, D looks like ``(p - centre)**order``."""

    radius: arb
    centre: acb
    order: complex

    def misfit(self, count: int) -> float:
        return abs(self.order - count)


def _probe(group: Group, p: acb, radius: arb, decades: float) -> _Probe:
    """Schröder's step from a point this far from p, precise enough to gain so many decades."""
    step_digits = decades / 2 + 2  # central differences are right to the square of their step
    patch = group.patch(p, radius, decades + 2 * step_digits)
    with patch.precision():
        offset = 0.95 * radius * GENERIC
        step = offset * arb(10) ** -step_digits
        middle = patch.discriminant(p + offset)
        above, below = ((patch.discriminant(p + offset + x) / middle).mid().log() for x in (step, -step))
        # For D = (p - c)**m, the logarithm has the slope m / (p - c) and the curvature -m / (p - c)².
        slope, curvature = (above - below) / (2 * step), (above + below) / step**2
        if not (slope / curvature).is_finite():  # D is constant
            return _Probe(radius, p, 0)
        return _Probe(radius, (p + offset + slope / curvature).mid(), complex(-(slope**2) / curvature))


def _is_empty(group: Group, disk: Zero) -> bool:
    """Whether D has no zero on the disk. It may fall steeply towards one outside, which is divided out."""
    seen = _probe(group, disk.p, disk.radius, 1)
    with working_digits(LEAST_DIGITS):
        is_outside = abs(seen.centre - disk.p) > 1.1 * disk.radius and abs(seen.order) < 1e4
    return is_outside and is_alone(group, disk, Zero(seen.centre, arb(0), round(seen.order.real)))


def collapse(group: Group, disk: Zero, goal: Goal) -> Zero | None:
    """The smallest disk, down to the goal, from which all zeros of this one look like a single one.

    None if they never do. For a disk whose zeros are not counted, the result may lie outside it.
    """
    seen = _first_sight(group, disk)
    if seen is None:
        return None
    count = round(seen.order.real)
    while log10(seen.radius) >= goal():
        # The centre is off by about the misfit of the order, so the next radius can be that much smaller.
        allowed = -math.log10(3 * seen.misfit(count) / count + 1e-300)
        remaining, behind = log10(seen.radius) - goal() + 1, log10(group.whole.radius) - log10(seen.radius)
        decades = max(min(allowed, remaining, 3 * behind + 6), 0.5)
        radius = (seen.radius * arb(10) ** -decades).mid()
        closer = _probe(group, seen.centre, radius, max(min(2 * decades, remaining - decades + 1), 4))
        if not _looks_single(group, closer, count):
            seen, parted = _where_zeros_part(group, seen, closer.radius, count)
            is_rounded = group.doubt(seen.centre, parted / 2) > _EXPLAINED
            found = Zero(seen.centre, seen.radius, count, is_rounded)
            break
        seen = closer
    else:
        found = Zero(seen.centre, seen.radius, count)
    return found if count == disk.count or (not disk.count and is_alone(group, disk, found)) else None


def _looks_single(group: Group, probe: _Probe, count: int) -> bool:
    """Copies that rounding has parted count as one eigenvalue only as long as it is far from the others."""
    if not probe.misfit(count) < _WHOLE_ORDER:
        return False
    return not group.is_rounded or group.doubt(probe.centre, probe.radius) < 2 * _EXPLAINED


def _first_sight(group: Group, disk: Zero) -> _Probe | None:
    """A probe that shows a whole order, after a few steps towards the zeros."""
    p, radius = disk.p, disk.radius * (1 if not disk.count else 2)
    for _ in range(4):
        seen = _probe(group, p, radius, 4)
        count = round(seen.order.real) if cmath.isfinite(seen.order) else 0
        with working_digits(LEAST_DIGITS):
            if count < 1 or not abs(seen.centre - disk.p) < 2 * disk.radius:
                return None
        if seen.misfit(count) < _WHOLE_ORDER:
            return seen
        p, radius = seen.centre, (radius / 8).mid()
    return None


def _where_zeros_part(group: Group, whole: _Probe, parted: arb, count: int) -> tuple[_Probe, arb]:
    """Bisect between a radius from which the zeros look like one and a radius from which they do not."""
    while whole.radius > 3 * parted:
        between = _probe(group, whole.centre, (whole.radius * parted).sqrt().mid(), 4)
        if _looks_single(group, between, count):
            whole = between
        else:
            parted = between.radius
    return whole, parted


def is_alone(group: Group, disk: Zero, zero: Zero) -> bool:
    """Whether D has no other zero on the disk: divided by this one, it does not wind around 0 on the rim."""
    patch = group.patch(disk.p, disk.radius, 3)
    with patch.precision():
        rim = [GENERIC * (acb(2 * k) / _RIM_SAMPLES).exp_pi_i() for k in range(_RIM_SAMPLES)]
        places = [disk.p + disk.radius * x for x in (*rim, GENERIC.conjugate() / 2)]
        *on_rim, inside = ((patch.discriminant(p) / (p - zero.p) ** zero.count).mid() for p in places)
        steps = [complex((on_rim[k] / on_rim[k - 1]).mid().log()) for k in range(_RIM_SAMPLES)]
    is_resolved = all(abs(step) < 1 for step in steps)
    # Few samples could miss whole turns, but then the modulus would be lower inside than on the rim.
    is_flat = log10(inside) > min(map(log10, on_rim)) - 0.1
    return is_resolved and is_flat and abs(sum(steps).imag) < math.pi


def split(group: Group, disk: Zero) -> list[Zero]:
    """The zeros of a disk in groups, each on a disk at least twenty times smaller."""
    radius = disk.radius * (2 if disk.count else 1)  # counted zeros may lie on the rim
    accuracy = max(2 * disk.count, LEAST_DIGITS)  # a disk of n zeros shrinks as the n-th root of the error
    while True:
        usable = group.analytic_digits(disk.p, radius, accuracy)
        inner = interpolated_zeros(group.patch(disk.p, radius, usable), disk.p, radius, usable)
        if all(x.radius < radius / 20 for x in inner):
            return sorted(inner, key=lambda x: abs(x.p - disk.p).mid())
        if usable < accuracy:
            raise AccuracyError(
                f"the rounding of the entries hides what meets near p = {complex(disk.p):.7g}"
            )
        accuracy *= 2


def interpolated_zeros(patch: Patch, p: acb, radius: arb, accuracy: int) -> list[Zero]:
    """The zeros on a disk, in the groups that so many digits of the discriminant tell apart."""
    with patch.precision():
        error, terms = arb(10) ** -accuracy, _taylor_coefficients(patch, p, radius, accuracy)
        terms[0] += error  # then a multiple zero is a ring, as wide as the error allows
        polynomial = acb_poly(terms)
    with working_digits(2 * accuracy + 20):
        found = [x for x in roots(polynomial) if abs(x) < 1.1]
        doubts = [(4 * len(found) * error / abs(polynomial.derivative()(x).mid())).mid() for x in found]
        overlap = [
            [abs(x - y) < a + b for y, b in zip(found, doubts, strict=True)]
            for x, a in zip(found, doubts, strict=True)
        ]
        count, labels = connected_components(
            np.array(overlap, bool).reshape(len(found), len(found)), directed=False
        )
        groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
        centres = [(sum((found[i] for i in members), acb()) / len(members)).mid() for members in groups]
        spreads = [
            max((abs(found[i] - x) + doubts[i]).mid() for i in members)
            for members, x in zip(groups, centres, strict=True)
        ]
    with patch.precision():
        return [
            Zero((p + radius * x).mid(), (radius * spread).mid(), len(members))
            for members, x, spread in zip(groups, centres, spreads, strict=True)
            if abs(x) < 1
        ]


def _taylor_coefficients(patch: Patch, p: acb, radius: arb, accuracy: int) -> list[acb]:
    """Those of the discriminant that matter, in units of the radius, by Fourier's sum. The largest is 1."""
    between = patch.discriminant(p + radius * GENERIC)
    samples, count = [patch.discriminant(p + radius).mid()], 1
    while count < _MAX_SAMPLES:
        count *= 2
        new = [
            patch.discriminant(p + radius * (acb(2 * k) / count).exp_pi_i()).mid() for k in range(1, count, 2)
        ]
        samples = [value for pair in zip(samples, new, strict=True) for value in pair]
        terms = [(c / count).mid() for c in acb.dft(samples)]
        sizes = [log10(c) for c in terms]
        # A sample between the nodes shows what the last coefficients cannot: a zero of a high order.
        if count >= 8 and log10(acb_poly(terms)(GENERIC) - between) < max(sizes) - accuracy:
            last = max(k for k, size in enumerate(sizes) if size > max(sizes) - accuracy - 1)
            return [(c / largest(np.array(terms))).mid() for c in terms[: last + 1]]
    raise TooWide
