"""The route to a series for a problem with known passive modes: the user names one of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from flint import acb, arb

from perturb.solvers.needs import Orders
from perturb.solvers.protocols import KnownModes, KnownSeries
from perturb.solvers.series.bloch import corrections
from perturb.solvers.series.blocks import Blocks
from perturb.solvers.series.branches import Expansion, Route, branch_series
from perturb.solvers.series.confirm import confirm, sizes
from perturb.solvers.series.result import Series
from perturb.solvers.series.truncation import Truncations, is_uncoupled, smallness
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.precision import to_ball

_DEEPEST_TIE = 40  # the order up to which equal branches are followed, to put them in order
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
    routes = []
    for sector in problem.sectors():
        members = tuple(label for member in multiplet if (label := sector.label(member)))
        homes = {home for _, home in members}
        if len(members) > 2 or len(homes) < len(members):
            raise InputError(
                "mode", f"shares its rate with {multiplet}; a series takes two modes of different l at most"
            )
        if members:
            routes.append(_ByBlocks(sector, members, f"decay rate of mode {n, l}{where}"))
    # The blocks l and -l first feel each other at order 2 |l|.
    parting = 0 if len(multiplet) == 1 else max(2, min(2 * abs(l), _DEEPEST_TIE))
    return branch_series(routes, order, digits, parting)


@dataclass(frozen=True)
class _ByBlocks(Route):
    """The one or two modes of a multiplet that lie in one sector, so that the perturbation can mix them."""

    sector: KnownModes
    multiplet: tuple[Mode, ...]
    title: str

    @property
    def name(self) -> str:
        return self.title + _PARITY_NAMES[self.sector.symmetries().parity]

    @property
    def known(self) -> KnownSeries:
        return self.sector.known_series(self.multiplet)

    def is_entire(self, index: int) -> bool:
        return self.known.complete or is_uncoupled(self.sector)

    def expand(self, order: int, digits: int, is_search: bool = False) -> Expansion:
        compute = partial(self._coefficients, order, Truncations(self.sector, is_search))
        start = max(digits, 15) + 12 + order // 2
        # One branch of a pair may keep to the known series for longer than the other.
        may_vanish = len(self.multiplet) == 2 and bool(self.known.leading)
        if may_vanish:
            start += smallness(self.sector)
        return Expansion(confirm(compute, digits, start, may_vanish), digits)

    def _coefficients(self, order: int, truncations: Truncations, accuracy: int) -> list[list[acb]]:
        rate = to_ball(self.sector.passive_rate(self.multiplet[0])).mid()
        known = self.known
        leading = [to_ball(c) for c in known.leading]
        if known.complete:
            padded = [rate, *leading] + [arb(0)] * order
            return [padded[: order + 1] for _ in self.multiplet]
        # A path that comes back within `order` steps strays half as far, and errors enter a rate squared.
        basis = truncations.next(Orders(self.multiplet, order, reach=order // 2, decades=accuracy / 2))
        blocks = Blocks(basis, rate, self.multiplet)
        has_fixed = any(self.sector.is_fixed(mode) for mode in self.multiplet)
        branches = corrections(blocks, self.multiplet, order, leading, has_fixed)
        if known.real:
            branches = [[acb(c).real for c in branch] for branch in branches]
        return [[rate, *branch] for branch in branches]
