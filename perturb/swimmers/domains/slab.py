"""The slab -1 < x < 1. The position along its walls is integrated out, so block l is the spin -l."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from perturb.solvers.needs import Below, Near, Need, Orders, Slowest
from perturb.solvers.problem import Level
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_INDEX
from perturb.swimmers.bases.interval import IntervalChannel
from perturb.swimmers.channel import Points
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.walled import WalledProblem
from perturb.swimmers.escape import DensityPart, Escape, Zoom
from perturb.swimmers.needs import Cloud, RareExit, Transient
from perturb.swimmers.sector import Sector, channel_index
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True)
class SlabProblem(WalledProblem):
    channel = IntervalChannel

    def at_j(self, j: int) -> Self:
        if channel_index(j) != 0:
            raise InputError("j", "must be 0 in the slab, which has no angular momentum")
        return super().at_j(0)

    def _require_discrete(self) -> None:
        if self.swimmer.gamma == 0:
            raise InputError(
                "gamma", "is 0, where the slab has a continuous spectrum: a rate for each heading"
            )

    def passive_modes(self, count: int) -> list[Mode]:
        self._require_discrete()
        return super().passive_modes(count)

    def multiplet(self, mode: Mode) -> list[Mode]:
        self._require_discrete()
        return super().multiplet(mode)

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        whole = Sector(0, None if "theta" in cloud.coordinates else self.sector.parity)
        if "theta" in cloud.coordinates and cloud.start.theta is not None:
            level = replace(level, reach=level.reach + math.ceil(resolution.sharp_spins(self.swimmer, cloud)))
        yield self.within(whole), level, 1

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        def absorbing(swimmer: Swimmer, trap: float) -> Escape:
            return SlabProblem(swimmer, Confinement.of("slab", trap=trap))

        return early.flat_zooms(self, cloud, points, absorbing)

    def _guess(self, need: Need, efolds: float) -> Level:
        """The disk's degree, as across its diameter. The heading needs more harmonics than there."""
        if isinstance(need, Below | Near | Slowest):
            self._require_discrete()
        if isinstance(need, Below):
            return self._below(need)
        level = resolution.first_level(self.swimmer, self.sector, need)
        if isinstance(need, Orders):
            return replace(level, degree=level.degree + max(map(abs, level.core)))
        if not isinstance(need, Transient | Cloud | RareExit):
            return level
        longest = need.t.max() if isinstance(need, Cloud) else getattr(need, "longest", 1)
        return replace(level, reach=self._reach(abs(need.pe), longest, efolds))

    def _reach(self, pe: float, longest: float, efolds: float) -> int:
        """How many harmonics of the heading it takes for them to fall by so many e-folds.

        Swimming joins neighbouring harmonics with the strength Pe / 2. One that decays at some rate is thus
        smaller than the one before it, by about arcsinh(2 sqrt(rate) / Pe) e-folds.
        """
        wavenumber = math.pi / 2 if self.confinement.only_absorbs else math.pi / 4  # of the slowest mode
        slowest = wavenumber**2 + efolds / (4 * longest)
        rates = slowest + self._turning(np.arange(1, MAX_INDEX))
        fallen = np.cumsum(np.arcsinh(2 * np.sqrt(rates) / max(pe, 1e-9)))
        return 2 + int(np.searchsorted(fallen, efolds))
