"""Series in Pe of the decay rates that leave one passive level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key, partial

import mpmath
from flint import acb, arb

from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.needs import Orders
from perturb.solvers.problem import KnownSeries, Problem, Sector, channel_index
from perturb.solvers.series.bloch import corrections
from perturb.solvers.series.blocks import Blocks
from perturb.solvers.series.confirm import Confirmed, confirm, sizes
from perturb.solvers.series.misfit import sector_misfits
from perturb.solvers.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
from perturb.solvers.series.result import Series
from perturb.solvers.series.truncation import Truncations, check_cutoffs, is_uncoupled, smallness
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball

_DEEPEST_TIE = 40
_PARITY_NAMES = {None: "", 1: ", even in l", -1: ", odd in l"}


def eigenvalue_series(problem: Problem, j: int, mode: Mode, order: int, digits: int) -> tuple[Series, ...]:
    """See `Disk.eigenvalue_series`."""
    j, (n, l) = channel_index(j), mode_label(mode)
    order, digits = sizes(order, digits)
    check_cutoffs(problem.cutoffs)
    level = problem.passive_level(j, (n, l))
    if (n, l) not in level:
        raise InputError("mode", f"{n, l} lies outside the cutoffs")
    parts = [
        _Mixing(problem, sector, members)
        for sector in problem.sectors(j)
        if (members := tuple(filter(None, map(sector.label, level))))
    ]
    if any(len(part.level) > min(2, len({l for _, l in part.level})) for part in parts):
        raise InputError(
            "mode", f"shares its rate with {level}; a series takes two modes of different l at most"
        )
    # Branches that agree through `order` are still returned in the order in which they will part.
    parting = 0 if len(level) == 1 else max(2, min(2 * abs(l), _DEEPEST_TIE))
    branches = [
        (found, part, index)
        for part in parts
        for index, found in enumerate(part.expand(max(order, parting), digits))
    ]
    with working_digits(30):
        rank = cmp_to_key(_compare)
        branches.sort(key=lambda branch: rank(branch[0]))
    return tuple(
        Series(
            found.fine[: order + 1],
            digits,
            f"decay rate of mode {n, l}, j = {j}{_PARITY_NAMES[part.sector.parity]}",
            found.coarse[: order + 1],
            partial(part.radius, index, digits),
            partial(sector_misfits, problem, part.sector),
        )
        for found, part, index in branches
    )


@dataclass(frozen=True)
class _Mixing:
    """The one or two modes of a level that lie in one sector, so that the perturbation can mix them."""

    problem: Problem
    sector: Sector
    level: tuple[Mode, ...]

    @property
    def known(self) -> KnownSeries:
        return self.problem.known_series(self.sector, self.level)

    def expand(self, order: int, digits: int, is_search: bool = False) -> list[Confirmed]:
        compute = partial(self._coefficients, order, Truncations(self.problem, self.sector, is_search))
        # One branch of a pair may keep to the known series for longer than the other.
        may_vanish = len(self.level) == 2 and bool(self.known.leading)
        start = max(digits, 15) + 12 + order // 2 + (smallness(self.problem) if may_vanish else 0)
        return confirm(compute, digits, start, may_vanish)

    def _coefficients(self, order: int, truncations: Truncations, accuracy: int) -> list[list[acb]]:
        rate, known = to_ball(self.problem.passive_rate(self.sector.j, self.level[0])).mid(), self.known
        leading = [to_ball(c) for c in known.leading]
        if known.complete:
            return [[rate, *leading, *[arb(0)] * order][: order + 1]] * len(self.level)
        # A path that comes back within `order` steps strays half as far, and errors enter a rate squared.
        channel = truncations.next(Orders(self.level, order, order // 2, accuracy / 2))
        has_fixed = any(self.problem.is_fixed(self.sector.j, mode) for mode in self.level)
        branches = corrections(Blocks(channel, rate, self.level), self.level, order, leading, has_fixed)
        return [[rate, *(acb(c).real if known.real else c for c in branch)] for branch in branches]

    def radius(self, index: int, digits: int) -> Radius:
        if self.known.complete or is_uncoupled(self.problem, self.sector):
            return ENTIRE
        return branch_radius(
            lambda order: self.expand(order, SEARCH_DIGITS, is_search=True)[index].fine, self._locate, digits
        )

    def _locate(self, pe: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> tuple[mpmath.mpc, mpmath.mpc]:
        point = exceptional_point(self.problem, [self.sector], pe, eigenvalue, digits)
        return point.pe, point.eigenvalue


def _compare(a: Confirmed, b: Confirmed) -> int:
    """By the first coefficient that differs by more than its error: real part, then imaginary part."""
    for x, rough_x, y, rough_y in zip(a.fine, a.coarse, b.fine, b.coarse, strict=True):
        noise = abs(x - rough_x) + abs(y - rough_y)
        for gap in ((x - y).real, (x - y).imag):
            if abs(gap) > noise:
                return 1 if gap > 0 else -1
    return 0
