"""A swimmer with any wall and drift, as a `Problem`. A shape adds its channel and its first levels."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import sympy

from perturb.solvers.needs import Below, Need, Orders, efolds_of
from perturb.solvers.problem import Level
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_PRECISE_UNKNOWNS
from perturb.support.types import RealArray
from perturb.swimmers.bases.weak_form import WalledChannel
from perturb.swimmers.channel import Channel
from perturb.swimmers.domains.passive import RadialRate, are_equal, radial_rates
from perturb.swimmers.domains.swimming import Untruncated
from perturb.swimmers.needs import Cloud, RareExit, Transient
from perturb.swimmers.parameters import TURNING
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer

_NEARLY_EQUAL = 1e-7  # relative; far above the error of a passive rate in float64
_ROUGH_EFOLDS = 14  # of a first level that is refined in any case
_MOST_HARMONICS = 10**7  # whose least rates are compared


@dataclass(frozen=True)
class WalledProblem(Untruncated):
    channel: ClassVar[type[WalledChannel]]

    @abstractmethod
    def _guess(self, need: Need, efolds: float) -> Level:
        """`first_level` without a drift, for an accuracy of so many e-folds."""

    def discretize(self, level: Level) -> Channel:
        assert not self.sector.tilt or self._has_tilt, "the tilt does not hold here"
        return self.channel(self.swimmer, self.confinement, self.sector, level)

    def size(self, level: Level) -> int:
        if max(level.degree, level.reach) > MAX_PRECISE_UNKNOWNS:  # too many to count
            return max(level.degree, level.reach)
        count = sum(self.channel.sites(level).values())
        for symmetry in (self.sector.parity, self.sector.inversion):
            if symmetry is not None:
                count //= 2
        return count

    def first_level(self, need: Need) -> Level:
        need = self._for_slow_rates(need)
        if isinstance(need, Orders):
            efolds = need.decades * math.log(10)
        elif isinstance(need, RareExit):
            efolds = need.efolds
        else:
            efolds = efolds_of(getattr(need, "tol", math.exp(-_ROUGH_EFOLDS)))
        level = self._guess(need, efolds)
        held = self.confinement
        # The coefficients of the drift's Boltzmann factor fall as exp(-degree² / speed).
        gaussian = math.sqrt(1.5 * efolds * held.drift.top_speed * (1 - held.inner))
        return replace(level, degree=math.ceil(math.hypot(level.degree, gaussian)))

    def _for_slow_rates(self, need: Need) -> Need:
        """A late time needs the slowest rate to tol / t. Two coarser levels could agree that all is over."""
        if not isinstance(need, Cloud | Transient) or not self.slow_rate_terms(need.pe):
            return need
        longest = need.t.max() if isinstance(need, Cloud) else need.longest
        return replace(need, tol=need.tol / longest) if 1 < longest < math.inf else need

    def _below(self, need: Below) -> Level:
        """A level whose core runs from the first to the last block that can have a passive rate so low."""
        top = max(need.rate, 0)
        # The rate of block l exceeds l² around a circle, and gamma l² in the slab.
        most = math.isqrt(math.ceil(top if self.confinement.is_round else top / self.swimmer.gamma)) + 1
        if most > _MOST_HARMONICS:
            raise InputError("gamma", f"is so small that over {_MOST_HARMONICS:,} harmonics have such rates")
        orders = np.arange(-most, most + 1)
        rates = self._least_rates(orders)
        inside = orders[rates <= max(top, rates.min())].tolist()
        return Level(int(top**0.5) + 8, 1, (inside[0], inside[-1]))

    def parameters(self) -> Mapping[str, sympy.Expr]:
        return {**super().parameters(), **self.confinement.parameters()}

    def replace(self, **parameters: Any) -> Self:
        turning = {name: parameters.pop(name) for name in TURNING if name in parameters}
        return replace(super().replace(**turning), confinement=self.confinement.replace(**parameters))

    @property
    def has_doubtful_modes(self) -> bool:
        return True

    def is_fixed(self, mode: Mode) -> bool:
        """Between hard walls the heading alone evolves by itself, whatever the speed."""
        n, l = mode
        is_flat = n == 1 and (l == 0 or not self.confinement.is_round)
        return self.confinement.is_closed and is_flat

    def _at_rest(self, l: int) -> tuple[WalledProblem, int]:
        """A problem and a block whose passive rates are the radial rates of this one."""
        # The slab's spectrum needs gamma > 0, which spin 0 does not feel.
        m = abs(l) if self.confinement.is_round else 0
        return replace(self, swimmer=Swimmer(1), sector=Sector(m)), m

    def _radial_rates(self, l: int, count: int) -> RealArray:
        computed = max(4, 2 ** (count - 1).bit_length())  # a power of two, so that few counts are cached
        return radial_rates(*self._at_rest(l), computed)[:count]

    def passive_rate(self, mode: Mode) -> sympy.Expr:
        n, l = mode
        radial = sympy.S.Zero if self.is_fixed(mode) else RadialRate(*self._at_rest(l), n)
        return radial + self.swimmer._spin_rate(self.sector.j - l)

    def multiplet(self, mode: Mode) -> list[Mode]:
        """Radial rates have no canonical form, so those that float64 cannot part are compared precisely."""
        if not self._heading.is_mirrored:
            return [mode]
        n, l = mode
        near = self._modes_near(self._radial_rates(l, n)[-1] + self._turning(self.sector.j - l))
        own = self.passive_rate(mode)
        return sorted(x for x in near if are_equal(self.passive_rate(x), own, self.parameters().values()))

    def _modes_near(self, rate: float) -> list[Mode]:
        """Those whose passive rate float64 cannot tell from this one."""
        slack = _NEARLY_EQUAL * (1 + rate)
        first, last = self._below(Below(rate + slack)).core
        modes = []
        for l in range(first, last + 1):
            radial = rate - self._turning(self.sector.j - l)
            count = 4
            while self._radial_rates(l, count)[-1] <= radial + slack:
                count *= 2
            close = np.flatnonzero(abs(self._radial_rates(l, count) - radial) <= slack)
            modes += [(index + 1, l) for index in close.tolist()]
        return modes
