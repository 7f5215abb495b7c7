"""The annulus inner < r < 1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Sparse, remembered
from perturb.solvers.needs import Below, Near, Need
from perturb.solvers.problem import Level
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.interval import IntervalChannel
from perturb.swimmers.channel import Points
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.walled import WalledProblem
from perturb.swimmers.domains.walled_disk import absorbing_disk
from perturb.swimmers.escape import DensityPart, Zoom
from perturb.swimmers.needs import Cloud, Transient


class AnnulusChannel(IntervalChannel):
    """The interval's profiles, times r where l is not 0. That cancels each 1/r, so all stays sparse."""

    @remembered
    def _envelope(self, numbers: Arithmetic) -> Sparse:
        has_r = 1 * (self.lattice.l != 0)
        masks = (self.lattice.hop(numbers, 0, 0, x) for x in (has_r, 1 - has_r))
        return self.position(numbers, 0) @ next(masks) + next(masks)

    def _losses(self, l: Array) -> tuple[RealArray, RealArray]:
        """The inner wall is shorter, and the factor r enters twice."""
        inner, outer = super()._losses(l)
        return inner * float(self.confinement.inner) ** np.where(l != 0, 3, 1), outer

    def values(self, numbers: Arithmetic) -> Sparse:
        return self._envelope(numbers) @ super().values(numbers)

    @remembered
    def _slopes(self, numbers: Arithmetic) -> Sparse:
        return self._envelope(numbers) @ super().gradient(numbers, 0)

    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        l, lattice = self.lattice.l, self.lattice
        rest = lattice.hop(numbers, step, 0, (1 - step * l) * (l != 0)) @ super().values(numbers)
        return lattice.hop(numbers, step, 0, 1) @ self._slopes(numbers) + rest

    def norms(self, numbers: Arithmetic) -> Sparse:
        return super().norms(numbers) @ self.position(numbers, 0)

    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        envelope = np.where(self.lattice.l != 0, np.array(numbers.number(place)), 1)
        return super().at_wall(numbers, place) * envelope

    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        return super().profiles(l, k, r) * np.where(l[:, None] != 0, r, 1)

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        envelope = to_ball(r) if l else 1
        return [profile * envelope for profile in super().profiles_in_balls(l, count, r)]


@dataclass(frozen=True)
class AnnulusProblem(WalledProblem):
    channel = AnnulusChannel

    def _guess(self, need: Need, efolds: float) -> Level:
        inner = float(self.confinement.inner)
        if isinstance(need, Below):
            level = self._below(need)
        else:
            level = resolution.first_level(self.swimmer, self.sector, need)
            level = replace(level, degree=level.degree + max(map(abs, level.core)))
        # Solutions are singular at r = 0, which sets the rate at which their coefficients fall.
        singular = efolds / (2 * math.atanh(math.sqrt(inner)))
        degree = math.ceil(max(level.degree * math.sqrt((1 - inner) / 2), singular))
        if isinstance(need, Near):  # many digits then need the degree far more than the reach
            return replace(level, degree=degree + 3, reach=math.ceil(0.6 * level.reach))
        return replace(level, degree=degree + 3 * isinstance(need, Transient))

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        """Unlike the disk's, this degree says nothing of the channels needed, and does not fall with j."""
        around = replace(level, degree=math.ceil(2 * level.degree / (1 - self.confinement.inner)))
        for part, its_level, copies in resolution.density_parts(self, cloud, around):
            yield part, replace(its_level, degree=level.degree), copies

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.round_zooms(self, cloud, points, absorbing_disk)
