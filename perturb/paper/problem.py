"""The absorbing disk at the paper's cutoffs: a finite problem in Bessel modes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from perturb.paper.couplings import BesselChannel
from perturb.paper.modes import BesselModes
from perturb.solvers.needs import Below, Need
from perturb.solvers.problem import WHOLE, Level
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_SERIES_COUPLINGS
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel
from perturb.swimmers.domains import resolution
from perturb.swimmers.domains.disk import BesselRates
from perturb.swimmers.escape import DensityPart
from perturb.swimmers.needs import Cloud


@dataclass(frozen=True)
class TruncatedDisk(BesselRates):
    cutoffs: Cutoffs = field(kw_only=True)

    is_finite = True

    def discretize(self, level: Level) -> Channel:
        kept = (l for l in self._all_orders if l in level.blocks)
        return BesselChannel(self.swimmer, self.sector, dict.fromkeys(kept, self.cutoffs.n_max))

    def describe(self) -> str:
        return self._described("Bessel modes")

    def first_level(self, need: Need) -> Level:
        if isinstance(need, Below):
            return resolution.below(self.swimmer, self.sector.j, need.rate, self.cutoffs.l_max)
        return WHOLE

    def sectors(self) -> list[Self]:
        return super().sectors()[: 1 if self.cutoffs.l_max == 0 else 2]  # l = 0 alone has no odd half

    @property
    def _all_orders(self) -> range:
        return range(-self.cutoffs.l_max, self.cutoffs.l_max + 1)

    def _orders(self, count: int) -> Array:
        return np.array(self._all_orders)

    def _radial_rates(self, l: int, count: int) -> RealArray:
        return super()._radial_rates(l, min(count, self.cutoffs.n_max))

    def multiplet(self, mode: Mode) -> list[Mode]:
        return [
            (n, l) for n, l in super().multiplet(mode) if n <= self.cutoffs.n_max and l in self._all_orders
        ]

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        for j in range(self.cutoffs.j_max + 1 if "phi" in cloud.coordinates else 1):
            yield self.at_j(j), WHOLE, 2 if j else 1  # channel -j is the conjugate

    def exact_modes(self) -> BesselModes:
        """What Dyson terms need beyond float64."""
        return BesselModes(self.swimmer, self.sector.j, self.cutoffs)


def require_series_cutoffs(cutoffs: Cutoffs | None) -> None:
    """Refuse cutoffs whose dense blocks are too large at raised precision."""
    if cutoffs is not None and (couplings := cutoffs.n_max * cutoffs.size) > MAX_SERIES_COUPLINGS:
        raise InputError(
            "n_max",
            f"n_max² (2 l_max + 1) is past the limit of {MAX_SERIES_COUPLINGS} for a series; got {couplings}",
        )
