"""A swimmer with any wall and a trap, as a `Problem`. A shape adds its channel and its first levels."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import sympy

from perturb.solvers.needs import Below, Cloud, Orders, RareExit, Scales, Transient, efolds_of
from perturb.solvers.problem import Channel, Level, Sector
from perturb.support.cutoffs import Mode
from perturb.support.limits import MAX_PRECISE_UNKNOWNS
from perturb.support.types import RealArray
from perturb.swimmers.bases.weak_form import WalledChannel
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.domains.passive import RadialRate, are_equal, radial_rates
from perturb.swimmers.domains.swimming import Untruncated
from perturb.swimmers.swimmer import Swimmer

_NEARLY_EQUAL = 1e-7  # relative; far above the error of a passive rate in float64
_ROUGH_EFOLDS = 14  # of a first level that is refined in any case


@dataclass(frozen=True)
class WalledProblem(Untruncated):
    channel: ClassVar[type[WalledChannel]]

    @abstractmethod
    def _guess(self, sector: Sector, scales: Scales, efolds: float) -> Level:
        """`first_level` without a trap, for an accuracy of so many e-folds."""

    def discretize(self, sector: Sector, level: Level) -> Channel:
        assert not sector.conditioner or self._has_tilt(sector), "the tilt does not hold here"
        return self.channel(self.swimmer, self.confinement, sector, level)

    def size(self, sector: Sector, level: Level) -> int:
        if max(level.degree, level.reach) > MAX_PRECISE_UNKNOWNS:  # too many to count
            return max(level.degree, level.reach)
        halvings = (sector.parity is not None) + (sector.inversion is not None)
        return sum(self.channel.sites(level).values()) // 2**halvings

    def first_level(self, sector: Sector, scales: Scales) -> Level:
        scales = self._for_slow_rates(scales)
        if isinstance(scales, Orders):
            efolds = scales.decades * math.log(10)
        elif isinstance(scales, RareExit):
            efolds = scales.efolds
        else:
            efolds = efolds_of(getattr(scales, "tol", math.exp(-_ROUGH_EFOLDS)))
        level, held = self._guess(sector, scales, efolds), self.confinement
        # The Boltzmann factor of the trap is a Gaussian, whose coefficients fall as exp(-degree² / trap).
        gaussian = math.sqrt(1.5 * efolds * abs(held.trap) * (1 - held.inner))
        return replace(level, degree=math.ceil(math.hypot(level.degree, gaussian)))

    def _for_slow_rates(self, scales: Scales) -> Scales:
        """A late time needs the slowest rate to tol / t. Two coarser levels could agree that all is over."""
        if not isinstance(scales, Cloud | Transient) or not self.slow_rate_terms(scales.pe):
            return scales
        longest = scales.t.max() if isinstance(scales, Cloud) else scales.longest
        return replace(scales, tol=scales.tol / longest) if 1 < longest < math.inf else scales

    def _below(self, j: int, scales: Below) -> Level:
        """A level whose core runs from the first to the last block that can have a passive rate so low."""
        top = max(scales.rate, 0)
        most = math.isqrt(math.ceil(top if self.confinement.is_round else top / self.swimmer.gamma)) + 1
        orders = np.arange(-most, most + 1)
        rates = self._least_rates(j, orders)
        inside = orders[rates <= max(top, rates.min())].tolist()
        return Level(int(top**0.5) + 8, 1, (inside[0], inside[-1]))

    def parameters(self) -> Mapping[str, sympy.Expr]:
        held = self.confinement
        walls = {f"reactivity_{name}": x for name, x in held.walls.items() if x != sympy.oo}
        return {**super().parameters(), "trap": held.trap, "inner": held.inner, **walls}

    def replace(self, **parameters: Any) -> Self:
        held = self.confinement
        walls = [parameters.pop(f"reactivity_{name}", x) for name, x in held.walls.items()]
        trap, inner = parameters.pop("trap", held.trap), parameters.pop("inner", held.inner)
        return replace(
            super().replace(**parameters), confinement=Confinement.of(held.shape, walls, trap, inner)
        )

    def is_fixed(self, j: int, mode: Mode) -> bool:
        """Between hard walls the heading alone evolves by itself, whatever the speed."""
        return self.confinement.is_closed and mode[0] == 1 and not (mode[1] and self.confinement.is_round)

    def _at_rest(self, l: int) -> tuple[WalledProblem, int]:
        """A problem and a block whose passive rates are the radial rates of this one."""
        # The slab's spectrum needs gamma > 0, which spin 0 does not feel.
        return replace(self, swimmer=Swimmer(1)), abs(l) * self.confinement.is_round

    def _radial_rates(self, l: int, count: int) -> RealArray:
        return radial_rates(*self._at_rest(l), max(4, 1 << (count - 1).bit_length()))[:count]

    def passive_rate(self, j: int, mode: Mode) -> sympy.Expr:
        radial = sympy.S.Zero if self.is_fixed(j, mode) else RadialRate(*self._at_rest(mode[1]), mode[0])
        return radial + self.swimmer._spin_rate(j - mode[1])

    def passive_level(self, j: int, mode: Mode) -> list[Mode]:
        """Radial rates have no canonical form, so those that float64 cannot part are compared precisely."""
        if self.swimmer.omega != 0:
            return [mode]
        rate = self._radial_rates(mode[1], mode[0])[-1] + self._turning(j - mode[1])
        slack, level = _NEARLY_EQUAL * (1 + rate), []
        first, last = self._below(j, Below(rate + slack)).core
        for l in range(first, last + 1):
            wanted, count = rate - self._turning(j - l), 4
            while self._radial_rates(l, count)[-1] <= wanted + slack:
                count *= 2
            close = np.flatnonzero(abs(self._radial_rates(l, count) - wanted) <= slack).tolist()
            level += [(n + 1, l) for n in close]
        own = self.passive_rate(j, mode)
        return sorted(x for x in level if are_equal(self.passive_rate(j, x), own, self.parameters().values()))
