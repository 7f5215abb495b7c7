"""Series in Pe of the decay rates that leave one passive level."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cmp_to_key, partial
from typing import Any

import sympy
from flint import acb, arb

from perturb.domains.disk import channel, parities
from perturb.domains.swimmer import Swimmer
from perturb.series.bloch import corrections
from perturb.series.blocks import Ladder
from perturb.series.confirm import Confirmed, confirm, sizes
from perturb.series.misfit import channel_misfits
from perturb.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
from perturb.series.result import Series
from perturb.series.truncation import check_cutoffs, truncation
from perturb.support.cutoffs import Cutoffs, Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_INDEX
from perturb.support.precision import to_ball
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.zeros import zeros

_DEEPEST_TIE = 40
_PARITY_NAMES = {None: "", 1: ", even in l", -1: ", odd in l"}


def eigenvalue_series(
    disk: Swimmer, *, j: int, mode: Mode, order: int, cutoffs: Cutoffs | None = None, digits: int = 15
) -> tuple[Series, ...]:
    """The series in Pe of every decay rate that leaves the passive level of a mode.

    Parameters
    ----------
    j : int
        The total angular momentum.
    mode : (int, int)
        The passive mode ``(n, l)``. Other modes share its level only if their rates are exactly equal:
        ``(n, -l)`` at j = 0 or gamma = 0, or the partner at a `resonance`.
    order : int
        The highest power of Pe, at most 300.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis. By default nothing is truncated.
    digits : int
        Significant digits that are right in every coefficient.

    Returns
    -------
    tuple of Series
        One for each mode of the level, ordered by their first differing coefficient.

    Examples
    --------
    >>> lower, upper = perturb.Disk(gamma=0.8).eigenvalue_series(j=0, mode=(1, 1), order=4)
    >>> [round(float(branch.coefficients[2]), 10) for branch in (lower, upper)]
    [0.2084781716, 0.240641109]
    """
    j, (n, l) = integer(j, "j", -MAX_INDEX, MAX_INDEX), mode_label(mode)
    order, digits = sizes(order, digits)
    check_cutoffs(cutoffs)
    if not _inside((n, l), cutoffs):
        raise InputError("mode", f"{n, l} lies outside the cutoffs")
    model = Swimmer(disk.gamma, disk.omega)
    sectors = _sectors(model, j, (n, l), cutoffs)
    # Branches that agree through `order` are still returned in the order in which they will part.
    parting = 0 if sum(len(s.level) for s in sectors) == 1 else max(2, min(2 * abs(l), _DEEPEST_TIE))
    branches = [
        (found, sector, index)
        for sector in sectors
        for index, found in enumerate(sector.expand(max(order, parting), digits))
    ]
    with working_digits(30):
        rank = cmp_to_key(_compare)
        branches.sort(key=lambda branch: rank(branch[0]))
    return tuple(
        Series(
            found.fine[: order + 1],
            digits,
            f"decay rate of mode {n, l}, j = {j}{_PARITY_NAMES[sector.parity]}",
            found.coarse[: order + 1],
            partial(sector.radius, index, digits),
            partial(channel_misfits, model, sector.j, sector.parity, cutoffs),
        )
        for found, sector, index in branches
    )


@dataclass(frozen=True)
class _Sector:
    """The one or two modes of a level that the perturbation can mix."""

    model: Swimmer
    j: int
    parity: int | None
    level: tuple[Mode, ...]
    cutoffs: Cutoffs | None

    @property
    def straight(self) -> bool:
        """A heading that never turns: the factor exp(Pe u·r / 2) makes every rate ``z**2 + Pe**2 / 4``."""
        return self.cutoffs is None and self.model.gamma == 0 and self.model.omega == 0

    def expand(self, order: int, digits: int, searching: bool = False) -> list[Confirmed]:
        return confirm(
            partial(self._coefficients, order, searching), digits, max(digits, 15) + 12 + order // 2
        )

    def _coefficients(self, order: int, searching: bool, accuracy: int) -> list[list[Any]]:
        rate = to_ball(self.model.exact_rate(*self.level[0], self.j)).mid()
        if self.straight:
            return [[rate, *(arb(q == 2) / 4 for q in range(1, order + 1))]]
        homes = [l for _, l in self.level]
        # A path that comes back within `order` steps strays half as far.
        orbits = range(min(homes) - order // 2, max(homes) + order // 2 + 1)
        wavenumber = max(zeros(abs(l), n)[-1] for n, l in self.level)
        # A mode of large spin mixes with fast oscillations of small spin.
        wavenumber = max(wavenumber, self._fastest_neighbour(float(acb(rate).real), orbits))
        cut = truncation(self.model, self.cutoffs, orbits, self.j, wavenumber, order, accuracy / 2, searching)
        ladder = Ladder(channel(self.model, self.j, cut, self.parity), rate, self.level)
        branches = corrections(ladder, list(self.level), order)
        if homes == [0] and (self.j == 0 or self.model.gamma == 0):
            # The mirror l -> -l conjugates the operator, up to a constant, and keeps this mode.
            branches = [[acb(c).real for c in branch] for branch in branches]
        return [[rate, *branch] for branch in branches]

    def _fastest_neighbour(self, rate: float, orbits: range) -> float:
        spin = min(abs(self.j - l) for l in orbits)
        return max(rate - float(self.model.gamma) * spin**2, 0) ** 0.5

    def radius(self, index: int, digits: int) -> Radius:
        alone = self.cutoffs is not None and self.cutoffs.l_max == (self.parity == -1)
        if self.straight or alone:  # with a single l there is nothing to couple to
            return ENTIRE
        return branch_radius(
            lambda order: self.expand(order, SEARCH_DIGITS, searching=True)[index].fine, self._locate, digits
        )

    def _locate(self, pe: Any, eigenvalue: Any, digits: int) -> tuple[Any, Any]:
        from perturb.exceptional.locate import exceptional_point

        point = exceptional_point(
            self.model, pe, eigenvalue, j=self.j, cutoffs=self.cutoffs, digits=digits, parity=self.parity
        )
        return point.pe, point.eigenvalue


def _inside(mode: Mode, cutoffs: Cutoffs | None) -> bool:
    return cutoffs is None or (mode[0] <= cutoffs.n_max and abs(mode[1]) <= cutoffs.l_max)


def _sectors(model: Swimmer, j: int, mode: Mode, cutoffs: Cutoffs | None) -> list[_Sector]:
    """The level of a mode, decided from labels and the exact gamma, and split by any parity."""
    if model.gamma == 0 and model.omega == 0:
        j = 0  # the spin costs nothing, so all channels are alike
    named = {(int(zero.args[1]), int(zero.args[0])) for zero in sympy.S(model.gamma).atoms(BesselZero)}
    candidates = {(n, sign * l) for n, l in named | {mode} for sign in (1, -1)}
    rate = model.exact_rate(*mode, j)
    level = sorted(m for m in candidates if _inside(m, cutoffs) and model.exact_rate(*m, j) == rate)
    sectors = []
    for parity in parities(model, j):
        if members := tuple(m for m in level if parity is None or m[1] >= (parity == -1)):
            sectors.append(_Sector(model, j, parity, members, cutoffs))
    return sectors


def _compare(a: Confirmed, b: Confirmed) -> int:
    """By the first coefficient that differs by more than its error: real part, then imaginary part."""
    for x, rough_x, y, rough_y in zip(a.fine, a.coarse, b.fine, b.coarse, strict=True):
        noise = abs(x - rough_x) + abs(y - rough_y)
        for gap in ((x - y).real, (x - y).imag):
            if abs(gap) > noise:
                return 1 if gap > 0 else -1
    return 0
