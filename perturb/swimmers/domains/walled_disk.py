"""The disk with a trap, or with a wall that does not absorb at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from perturb.solvers.needs import Below, Need
from perturb.solvers.problem import Level
from perturb.swimmers.bases.disk import ZernikeChannel
from perturb.swimmers.channel import Points
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.disk import AbsorbingDisk
from perturb.swimmers.domains.walled import WalledProblem
from perturb.swimmers.escape import DensityPart, Escape, Zoom
from perturb.swimmers.needs import Cloud
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True)
class WalledDisk(WalledProblem):
    channel = ZernikeChannel

    def _guess(self, need: Need, efolds: float) -> Level:
        if not isinstance(need, Below):
            return resolution.first_level(self.swimmer, self.sector, need)
        level = self._below(need)
        # The disk's degree counts from the largest |l| of the core.
        return replace(level, degree=level.degree - max(map(abs, level.core)))

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        return resolution.density_parts(self, cloud, level)

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.round_zooms(self, cloud, points, absorbing_disk)


def absorbing_disk(swimmer: Swimmer, trap: float) -> Escape:
    """The disk with an absorbing wall, in the cheapest basis that holds the trap."""
    return WalledDisk(swimmer, Confinement.of("disk", trap=trap)) if trap else AbsorbingDisk(swimmer, PAPER)
