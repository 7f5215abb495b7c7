"""Series in Pe of the decay rates that leave one passive multiplet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key, partial

import mpmath
from flint import acb, arb

from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.needs import Orders
from perturb.solvers.protocols import KnownModes, KnownSeries
from perturb.solvers.series.bloch import corrections
from perturb.solvers.series.blocks import Blocks
from perturb.solvers.series.confirm import Confirmed, confirm, sizes
from perturb.solvers.series.misfit import misfits
from perturb.solvers.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
from perturb.solvers.series.result import Series
from perturb.solvers.series.truncation import Truncations, is_uncoupled, smallness
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball

_DEEPEST_TIE = 40
_PARITY_NAMES = {None: "", 1: ", even in l", -1: ", odd in l"}


def eigenvalue_series(
    problem: KnownModes, mode: Mode, order: int, digits: int, *, where: str = ""
) -> tuple[Series, ...]:
    """See `Disk.eigenvalue_series`. ``where`` follows the mode in the name of each series."""
    n, l = mode_label(mode)
    order, digits = sizes(order, digits)
    multiplet = problem.multiplet((n, l))
    if (n, l) not in multiplet:
        raise InputError("mode", f"{n, l} lies outside the cutoffs")
    parts = [
        _Mixing(sector, members)
        for sector in problem.sectors()
        if (members := tuple(filter(None, map(sector.label, multiplet))))
    ]
    if any(len(part.multiplet) > min(2, len({l for _, l in part.multiplet})) for part in parts):
        raise InputError(
            "mode", f"shares its rate with {multiplet}; a series takes two modes of different l at most"
        )
    # Branches that agree through `order` are still returned in the order in which they will part.
    parting = 0 if len(multiplet) == 1 else max(2, min(2 * abs(l), _DEEPEST_TIE))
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
            f"decay rate of mode {n, l}{where}{_PARITY_NAMES[part.sector.symmetries().parity]}",
            found.coarse[: order + 1],
            partial(part.radius, index, digits),
            partial(misfits, part.sector),
        )
        for found, part, index in branches
    )


@dataclass(frozen=True)
class _Mixing:
    """The one or two modes of a multiplet that lie in one sector, so that the perturbation can mix them."""

    sector: KnownModes
    multiplet: tuple[Mode, ...]

    @property
    def known(self) -> KnownSeries:
        return self.sector.known_series(self.multiplet)

    def expand(self, order: int, digits: int, is_search: bool = False) -> list[Confirmed]:
        compute = partial(self._coefficients, order, Truncations(self.sector, is_search))
        # One branch of a pair may keep to the known series for longer than the other.
        may_vanish = len(self.multiplet) == 2 and bool(self.known.leading)
        start = max(digits, 15) + 12 + order // 2 + (smallness(self.sector) if may_vanish else 0)
        return confirm(compute, digits, start, may_vanish)

    def _coefficients(self, order: int, truncations: Truncations, accuracy: int) -> list[list[acb]]:
        rate, known = to_ball(self.sector.passive_rate(self.multiplet[0])).mid(), self.known
        leading = [to_ball(c) for c in known.leading]
        if known.complete:
            return [[rate, *leading, *[arb(0)] * order][: order + 1]] * len(self.multiplet)
        # A path that comes back within `order` steps strays half as far, and errors enter a rate squared.
        channel = truncations.next(Orders(self.multiplet, order, order // 2, accuracy / 2))
        has_fixed = any(self.sector.is_fixed(mode) for mode in self.multiplet)
        branches = corrections(
            Blocks(channel, rate, self.multiplet), self.multiplet, order, leading, has_fixed
        )
        return [[rate, *(acb(c).real if known.real else c for c in branch)] for branch in branches]

    def radius(self, index: int, digits: int) -> Radius:
        if self.known.complete or is_uncoupled(self.sector):
            return ENTIRE
        return branch_radius(
            lambda order: self.expand(order, SEARCH_DIGITS, is_search=True)[index].fine, self._locate, digits
        )

    def _locate(self, pe: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> tuple[mpmath.mpc, mpmath.mpc]:
        point = exceptional_point([self.sector], pe, eigenvalue, digits)
        return point.pe, point.eigenvalue


def _compare(a: Confirmed, b: Confirmed) -> int:
    """By the first coefficient that differs by more than its error: real part, then imaginary part."""
    for x, rough_x, y, rough_y in zip(a.fine, a.coarse, b.fine, b.coarse, strict=True):
        noise = abs(x - rough_x) + abs(y - rough_y)
        for gap in ((x - y).real, (x - y).imag):
            if abs(gap) > noise:
                return 1 if gap > 0 else -1
    return 0
