"""The annulus inner < r < 1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from perturb.solvers.needs import Below, Near, Need
from perturb.solvers.problem import Level
from perturb.swimmers.bases.annulus import AnnulusChannel
from perturb.swimmers.channel import Points
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.walled import WalledProblem
from perturb.swimmers.domains.walled_disk import absorbing_disk
from perturb.swimmers.escape import DensityPart, Zoom
from perturb.swimmers.needs import Cloud, Transient


@dataclass(frozen=True)
class AnnulusProblem(WalledProblem):
    channel = AnnulusChannel

    def _guess(self, need: Need, efolds: float) -> Level:
        inner = float(self.confinement.inner)
        if isinstance(need, Below):
            level = self._below(need)
        else:
            level = resolution.first_level(self.swimmer, self.sector, need)
            # The disk's degree counts from the largest |l| of the core, and this one from 0.
            level = replace(level, degree=level.degree + max(map(abs, level.core)))
        # Solutions are singular at r = 0, which sets the rate at which their coefficients fall.
        singular = efolds / (2 * math.atanh(math.sqrt(inner)))
        degree = math.ceil(max(level.degree * math.sqrt((1 - inner) / 2), singular))
        if isinstance(need, Near):  # many digits then need the degree far more than the reach
            return replace(level, degree=degree + 3, reach=math.ceil(0.6 * level.reach))
        return replace(level, degree=degree + 3 if isinstance(need, Transient) else degree)

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        """Unlike the disk's, this degree says nothing of the channels needed, and does not fall with j."""
        around = replace(level, degree=math.ceil(2 * level.degree / (1 - self.confinement.inner)))
        for part, its_level, copies in resolution.density_parts(self, cloud, around):
            yield part, replace(its_level, degree=level.degree), copies

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.round_zooms(self, cloud, points, absorbing_disk)
