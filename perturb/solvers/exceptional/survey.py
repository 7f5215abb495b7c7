"""Every place where two eigenvalues coincide, in float64, as the roots of local discriminants.

On a small enough cell the eigenvalues fall into groups that stay apart. The symmetric functions of a group
are analytic there even though its members are not, and so is its discriminant, the product of its squared
differences. The roots of that function's interpolant are all the coincidences in the group, whether or not a
sample falls near them. A cell on which any of this cannot be confirmed is split.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from perturb.solvers.exceptional.cells import MARGIN, Cell, Interval
from perturb.solvers.spectrum.family import Family, matching
from perturb.solvers.spectrum.tracking import one_sign
from perturb.support.limits import MAX_CLUSTER
from perturb.support.progress import ongoing

# Two eigenvalues share a group if their difference varies by this fraction of its mean. Large groups are
# tried first because they are smoother; small ones have a discriminant of smaller range.
_LINKS = (0.12, 0.2, 0.3, 0.45, 0.7)
_LARGEST_GROUP = 7
# Eigenvalues that stay this close across a cell, relative to the matrix's norm, count once. A gap just above
# the first bound is mostly rounding, so the second is tried where a cell has been split a few times in vain.
_EQUAL = (1e-12, 1e-10)
_PATIENCE = 3
_EQUAL_IF_DEFECTIVE = 1e-4  # rounding parts a Jordan block that lasts for all p by far more
_ABOVE_NOISE = 3e4  # a gap has to be this many times its rounding for its discriminant to be interpolated
_TWIST = np.exp(1e-3j)  # breaks the tie of which eigenvalue continues which, alike for equal ones
_DEPTH = 36
_CELLS = 20_000
# Roots nearer than this, relative to a typical p, may be one double root as far as a float64 model can tell.
CLOSE = 1e-3


@dataclass(frozen=True)
class Candidate:
    """A root of a discriminant, or two that float64 does not separate.

    No other root of its group lies within `radius` of `p`. The squared gap of the two eigenvalues grows at
    the rate `slope` with the search variable; it is None for a double root. `close` marks a root with a
    near neighbour, which calls for more precision. `unit` is the typical size of p here. If `count` is set,
    that many eigenvalues are involved, and they may meet anywhere within `radius`. If `distinct` is set too,
    float64 does not tell them apart, and sees so many distinct eigenvalues in all.
    """

    p: complex
    eigenvalue: complex
    radius: float
    slope: complex | None
    close: bool
    unit: float
    count: int | None = None
    distinct: int | None = None

    def is_at(self, p: complex) -> bool:
        """Whether a zero of the discriminant at this p is the one that was seen."""
        return abs(p - self.p) <= self.radius / 3


class _Unresolved(Exception):
    """The samples of this cell do not settle where the roots are."""


def survey(
    family: Family, cells: Iterable[Cell], ceiling: float, wanted: Callable[[Cell], bool] = lambda cell: True
) -> tuple[list[Candidate], list[Cell]]:
    """Candidates for all coincidences with real part up to `ceiling`, some twice; and the failed cells."""
    found: list[Candidate] = []
    pending, failed = deque((cell, 0) for cell in cells), []
    # The widest cells come first, so that a hopeless region cannot keep the others from being searched.
    for done in ongoing("surveying"):
        if not pending or done == _CELLS:
            break
        cell, depth = pending.popleft()
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                found += _Samples(family, cell, ceiling, _EQUAL[depth > _PATIENCE]).candidates()
        except (_Unresolved, np.linalg.LinAlgError):
            if depth == _DEPTH:
                failed.append(cell)
            else:
                pending += [(part, depth + 1) for part in cell.split() if wanted(part)]
    return found, failed + [cell for cell, _ in pending]


class _Samples:
    """The distinct eigenvalues at the nodes of a cell, as `tracks[node, eigenvalue]`, and their `counts`."""

    def __init__(self, family: Family, cell: Cell, ceiling: float, equal: float) -> None:
        self.family, self.cell = family.balanced(family.parameter(cell.centre)), cell
        rows = [self.family.eigenvalues(self.p(cell.nodes[0]))]
        for x in cell.nodes[1:]:
            values = self.family.eigenvalues(self.p(x))
            rows.append(values[matching(_TWIST * rows[-1], values)])
        self.all_tracks = np.array(rows)
        self.members = self._equal_tracks(equal)
        self.counts = self.members.sum(axis=0)
        self.tracks = self.all_tracks @ self.members / self.counts
        # Between two nodes an eigenvalue can dip lower than at either.
        dip = abs(np.diff(self.tracks.real, axis=0)).max(axis=0)
        self.low = self.tracks.real.min(axis=0) - dip <= ceiling
        # The variation of two eigenvalues: how far their difference swings, over its mean.
        mean = self.tracks.mean(axis=0)
        swing = np.zeros((len(mean), len(mean)))
        for row in self.tracks - mean:
            np.maximum(swing, abs(row[:, None] - row), out=swing)
        self.variation = (swing + 1e-300) / (abs(mean[:, None] - mean) + 1e-300)
        self.is_signed = family.signature is not None and isinstance(cell, Interval)

    def _equal_tracks(self, tolerance: float) -> np.ndarray:
        """Which eigenvalue (row) belongs to which distinct one (column)."""
        tracks = self.all_tracks
        apart = np.zeros((tracks.shape[1],) * 2)  # the widest gap of each pair, over the nodes
        for row in tracks:
            np.maximum(apart, abs(row[:, None] - row), out=apart)
        some_nodes = range(0, len(tracks), 8)
        scales = np.max(
            [self.family.scales(self.p(self.cell.nodes[k]), tracks[k]) for k in some_nodes], axis=0
        )
        pair_scales = np.minimum(scales[:, None], scales)
        equal = apart <= tolerance * pair_scales
        may_be_defective = (apart < _EQUAL_IF_DEFECTIVE * pair_scales) & ~equal
        if self.family.may_degenerate and may_be_defective.any():
            noise = np.min([self._noise(node) for node in (3, 10, 19)], axis=0)
            equal |= may_be_defective & (apart < _ABOVE_NOISE * np.minimum(noise[:, None], noise))
        count, labels = connected_components(equal, directed=False)
        return labels[:, None] == np.arange(count)

    def _noise(self, node: int) -> np.ndarray:
        """How far each eigenvalue moves when the matrix changes by a rounding error."""
        values = self.all_tracks[node]
        moved = self.family.eigenvalues(self.p(self.cell.nodes[node]), noise=1e-15)
        return abs(moved[matching(values, moved)] - values)

    def p(self, x: complex) -> complex:
        """The parameter at the cell's local coordinate x."""
        variable = self.cell.centre + self.cell.radius * x
        return self.family.parameter(variable)

    def candidates(self) -> list[Candidate]:
        found = self._divide(np.arange(len(self.low)), 0)
        return found + self._blurred() if self.family.may_degenerate else found

    def _blurred(self) -> list[Candidate]:
        """Eigenvalues that count once here. Only higher precision can tell if they are equal."""
        tracks = np.flatnonzero(self.low & (self.counts > 1))
        if not len(tracks):
            return []
        means = self._distinct_at(0)
        return [replace(self._crowd(means[k], self.counts[k]), distinct=len(self.counts)) for k in tracks]

    def _crowd(self, eigenvalue: complex, count: int) -> Candidate:
        """So many eigenvalues, which may meet anywhere on the cell."""
        p = self.p(0)
        unit = self.family.unit + abs(p)
        radius = 1.1 * self.cell.radius
        return Candidate(p, complex(eigenvalue), radius, slope=None, close=True, unit=unit, count=int(count))

    def _divide(self, members: np.ndarray, attempt: int) -> list[Candidate]:
        """Split these eigenvalues into linked groups, and further wherever a group's roots are unsure."""
        if attempt == len(_LINKS):
            raise _Unresolved
        links = self.variation[np.ix_(members, members)] > _LINKS[attempt]
        count, labels = connected_components(links, directed=False)
        found = []
        for group in (members[labels == label] for label in range(count)):
            if self.low[group].any():
                try:
                    found += self._roots(group)
                except _Unresolved:
                    found += self._divide(group, attempt + 1)
        return found

    def _roots(self, group: np.ndarray) -> list[Candidate]:
        values, others = self.tracks[:, group], np.delete(self.tracks, group, axis=1)
        clearance = abs(values[:, :, None] - others[:, None, :]).min(initial=np.inf)
        # A group that trades a member with another has a kink in its sum.
        if self.cell.fit(values.sum(axis=1))[1] > 1e-3 * clearance:
            raise _Unresolved
        if len(group) == 1:
            return []
        try:
            if len(group) > _LARGEST_GROUP:
                raise _Unresolved
            return self._discriminant_roots(group, values)
        except _Unresolved:
            # Eigenvalues of one sign cannot meet, and an isolated group keeps its signs across the cell.
            middle = len(values) // 2
            each = np.repeat(values[middle], self.counts[group])
            if self.is_signed and one_sign(self.family, self.p(self.cell.nodes[middle]).real, each):
                return []
            # On a tiny cell, a tight and isolated group is left to higher precision.
            crowd = self._crowd(values.mean(), len(each))
            is_tight = 10 * abs(values - crowd.eigenvalue).max() < clearance
            is_tiny = self.cell.radius < CLOSE * crowd.unit
            if self.family.may_degenerate and is_tight and is_tiny and len(each) <= MAX_CLUSTER:
                return [crowd]
            raise

    def _discriminant_roots(self, group: np.ndarray, values: np.ndarray) -> list[Candidate]:
        # D = product over pairs of gap², with each gap in units of its largest value on the cell.
        first, second = np.triu_indices(len(group), 1)
        gaps = values[:, first] - values[:, second]
        units = abs(gaps).max(axis=0)
        if not units.all():
            raise _Unresolved
        discriminant = np.prod((gaps / units) ** 2, axis=1)
        series, error = self.cell.fit(discriminant)
        error = max(error, 1e-14 * abs(discriminant).max())
        if not error < 1e-4 * abs(discriminant).max():
            raise _Unresolved
        roots = series.trim(error / 100).roots().astype(complex)

        # Where the discriminant is no larger than its error, only a root may be the reason.
        for x in self.cell.nodes[abs(discriminant) < 30 * error]:
            if abs(roots - x).min(initial=np.inf) > MARGIN:
                raise _Unresolved
        self._check_complex_pairs(values, roots)

        found = []
        for root in roots[self.cell.distance(roots) <= MARGIN]:
            # A missing neighbour counts as one unit away.
            _, neighbour, third, *_ = *roots[np.argsort(abs(roots - root))], root + 1, root + 1
            spacing = min(abs(neighbour - root), 1)
            slope = series.deriv()(root)
            # The error moves a simple root by error / slope, which must be small beside the spacing.
            if error < abs(slope) * min(0.003 * spacing, 1e-3):
                found.append(self._candidate(group, root, spacing, slope / self.cell.radius, units))
                continue
            # Otherwise it is one of two, on a parabola that must rise above the error within a small width.
            middle = (root + neighbour) / 2
            spacing = min(abs(third - middle), 1)
            width = min(0.03 * spacing, MARGIN / 2)
            if abs(root - middle) > width or 10 * error > abs(series.deriv(2)(middle)) * width**2:
                raise _Unresolved
            is_first_of_two = (root.real, root.imag) <= (neighbour.real, neighbour.imag)
            if is_first_of_two or self.cell.distance(neighbour) > MARGIN:
                found.append(self._candidate(group, middle, spacing, None, units))
        return found

    def _check_complex_pairs(self, values: np.ndarray, roots: np.ndarray) -> None:
        """A count that needs no interpolation: each new or lost complex pair must have its root."""
        if not (isinstance(self.cell, Interval) and self.family.is_real):
            return
        nodes, on_axis = self.cell.nodes, roots[abs(roots.imag) < MARGIN].real
        off_axis = abs(values.imag) > 1e-12 * abs(values).max()  # the mean of equal ones may be rounded
        for k, change in enumerate(np.diff(off_axis.sum(axis=1))):
            between = (nodes[k] - MARGIN < on_axis) & (on_axis < nodes[k + 1] + MARGIN)
            if abs(change) > 2 * np.count_nonzero(between):
                raise _Unresolved

    def _distinct_at(self, x: complex) -> np.ndarray:
        """The distinct eigenvalues between the nodes, in the order of the tracks."""
        values = self.family.eigenvalues(self.p(x))
        values = values[matching(_TWIST * self.all_tracks[np.argmin(abs(self.cell.nodes - x))], values)]
        return values @ self.members / self.counts

    def _check_parting(self, group: np.ndarray, pair: np.ndarray, x: complex, spacing: float) -> None:
        """A pair that meets at x parts beside it. Two slow eigenvalues among far faster ones stay as near."""
        beside = self._distinct_at(x - np.copysign(0.4 * spacing, x.real))[group]
        a, b = beside[np.argsort(abs(beside - pair.mean()))[:2]]
        if abs(a - b) < 3 * abs(pair[0] - pair[1]):
            raise _Unresolved

    def _candidate(
        self, group: np.ndarray, x: complex, spacing: float, slope: complex | None, units: np.ndarray
    ) -> Candidate:
        """Find out which two members of the group meet at the root x."""
        p = self.p(x)
        values = self._distinct_at(x)[group]
        first, second = np.triu_indices(len(group), 1)
        gaps = (values[first] - values[second]) / units  # another pair may be closer throughout the cell
        order = np.argsort(abs(gaps))
        closest = order[0]
        if len(order) > 1 and not abs(gaps[closest]) < 0.1 * abs(gaps[order[1]]):
            raise _Unresolved
        pair = [first[closest], second[closest]]
        if self.family.may_degenerate and len(group) > 2:
            self._check_parting(group, values[pair], x, spacing)
        if slope is not None:  # from that of the whole discriminant to that of this pair's squared gap
            slope *= units[closest] ** 2 / np.prod(np.delete(gaps, closest) ** 2)

        radius = spacing * self.cell.radius
        if self.family.even:  # from p**2 to p, where -p is a root too
            radius = min(np.sqrt(abs(p) ** 2 + radius) - abs(p), 2 * abs(p) if slope is not None else np.inf)
        eigenvalue = complex(values[pair].sum()) / 2
        unit = self.family.unit + abs(p)
        count = int(self.counts[group[pair]].sum())
        if count > 2 and self.family.may_degenerate:
            return Candidate(p, eigenvalue, radius / 10, slope=None, close=True, unit=unit, count=count)
        close = slope is None or radius < CLOSE * unit
        return Candidate(p, eigenvalue, radius, slope, close, unit)
