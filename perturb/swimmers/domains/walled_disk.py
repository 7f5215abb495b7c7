"""The disk with a trap, or with a wall that does not absorb at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Sparse
from perturb.solvers.needs import Below, Need
from perturb.solvers.problem import Level
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.polynomial import radial_counts, radial_functions, zernike_in_balls
from perturb.swimmers.bases.weak_form import WalledChannel
from perturb.swimmers.channel import Points
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.disk import AbsorbingDisk
from perturb.swimmers.domains.walled import WalledProblem
from perturb.swimmers.escape import DensityPart, Escape, Zoom
from perturb.swimmers.needs import Cloud
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import zernike


class ZernikeChannel(WalledChannel):
    """The polynomials are Zernike's, of degree d = |l| + 2k. The profiles are r^|l| and ``Z_d - Z_(d-2)``."""

    @staticmethod
    def sites(level: Level) -> dict[int, int]:
        return {l: count + 1 for l, count in radial_counts(level).items()}

    @property
    def _degrees(self) -> Array:
        return abs(self.lattice.l) + 2 * self.lattice.k

    def _hop(self, numbers: Arithmetic, step: int, degree_step: int, values: Array) -> Sparse:
        order_step = np.where(self.lattice.l * step >= 0, 1, -1)
        return self.lattice.hop(numbers, step, (degree_step - order_step) // 2, values)

    def values(self, numbers: Arithmetic) -> Sparse:
        return self.lattice.hop(numbers, 0, 0, 1) + self.lattice.hop(numbers, 0, -1, -1)

    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        return self._hop(numbers, step, -1, numbers.evaluate(zernike.slope, (self._degrees,)))

    def position(self, numbers: Arithmetic, step: int) -> Sparse:
        outward, labels, hops = self.lattice.l * step >= 0, (self._degrees, abs(self.lattice.l)), []
        for degree_step in (1, -1):
            out, back = (numbers.evaluate(zernike.times_radius, labels, degree_step, way) for way in (1, -1))
            hops.append(self._hop(numbers, step, degree_step, np.where(outward, out, back)))
        return hops[0] + hops[1]

    def norms(self, numbers: Arithmetic) -> Sparse:
        return self.lattice.hop(numbers, 0, 0, numbers.evaluate(zernike.norm, (self._degrees,)))

    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        return 1 * (self.lattice.k == 0)

    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        higher = -radial_functions(abs(l), np.maximum(k - 1, 0), r)
        return np.where(k[:, None] == 0, r ** abs(l)[:, None], higher)

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        polynomials = zernike_in_balls(abs(l), count, r)
        return [high - low for low, high in zip([arb(0), *polynomials], polynomials, strict=False)]


@dataclass(frozen=True)
class WalledDisk(WalledProblem):
    channel = ZernikeChannel

    def _guess(self, need: Need, efolds: float) -> Level:
        if not isinstance(need, Below):
            return resolution.first_level(self.swimmer, self.sector, need)
        level = self._below(need)
        return replace(level, degree=level.degree - max(map(abs, level.core)))

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        return resolution.density_parts(self, cloud, level)

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.round_zooms(self, cloud, points, absorbing_disk)


def absorbing_disk(swimmer: Swimmer, trap: float) -> Escape:
    """The disk with an absorbing wall, in the cheapest basis that holds the trap."""
    return WalledDisk(swimmer, Confinement.of("disk", trap=trap)) if trap else AbsorbingDisk(swimmer, PAPER)
