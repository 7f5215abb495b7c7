"""The slab -1 < x < 1. The position along its walls is integrated out, so block l is the spin -l."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from perturb.solvers.needs import Below, Cloud, Near, Orders, Scales, Slowest
from perturb.solvers.problem import DensityPart, Level, Points, Problem, Sector, Zoom
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_INDEX
from perturb.swimmers.bases.interval import IntervalChannel
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.walled import WalledProblem
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True)
class SlabProblem(WalledProblem):
    channel = IntervalChannel

    def sectors(self, j: int) -> list[Sector]:
        if j != 0:
            raise InputError("j", "must be 0 in the slab, which has no angular momentum")
        left, right = self.confinement.reactivity
        inversions = (1, -1) if left == right else (None,)
        return [replace(sector, inversion=sign) for sector in super().sectors(0) for sign in inversions]

    def _require_discrete(self, j: int) -> None:
        self.sectors(j)
        if self.swimmer.gamma == 0:
            raise InputError(
                "gamma", "is 0, where the slab has a continuous spectrum: a rate for each heading"
            )

    def passive_modes(self, j: int, count: int) -> list[Mode]:
        self._require_discrete(j)
        return super().passive_modes(j, count)

    def passive_level(self, j: int, mode: Mode) -> list[Mode]:
        self._require_discrete(j)
        return super().passive_level(j, mode)

    def density_parts(self, sector: Sector, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        whole = Sector(0, None if "theta" in cloud.coordinates else sector.parity)
        if "theta" in cloud.coordinates and cloud.start.theta is not None:
            level = replace(level, reach=level.reach + math.ceil(resolution.sharp_spins(self.swimmer, cloud)))
        yield whole, level, 1

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        def absorbing(swimmer: Swimmer, trap: float) -> Problem:
            return SlabProblem(swimmer, Confinement.of("slab", trap=trap))

        return early.flat_zooms(self, cloud, points, absorbing)

    def _guess(self, sector: Sector, scales: Scales, efolds: float) -> Level:
        """The disk's degree, as across its diameter. The heading needs more harmonics than there."""
        if isinstance(scales, Below | Near | Slowest):
            self._require_discrete(sector.j)
        if isinstance(scales, Below):
            return self._below(0, scales)
        level = resolution.first_level(self.swimmer, sector, scales)
        if isinstance(scales, Orders):
            return replace(level, degree=level.degree + max(map(abs, level.core)))
        if isinstance(scales, Near | Slowest):
            return level
        longest = scales.t.max() if isinstance(scales, Cloud) else getattr(scales, "longest", 1)
        return replace(level, reach=self._reach(abs(scales.pe), longest, efolds))

    def _reach(self, pe: float, longest: float, efolds: float) -> int:
        """Harmonics fall off as the complex heading at which a rate, raised by (Pe cos theta)² / 4, is 0."""
        slowest = (math.pi / 4) ** 2 * (1 + 3 * self.confinement.only_absorbs) + efolds / (4 * longest)
        rates = slowest + self._turning(np.arange(1, MAX_INDEX))
        fallen = np.cumsum(np.arcsinh(2 * np.sqrt(rates) / max(pe, 1e-9)))
        return 2 + int(np.searchsorted(fallen, efolds))
