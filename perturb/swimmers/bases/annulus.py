"""The basis of the annulus."""

import numpy as np
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Sparse, remembered
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.interval import IntervalChannel


class AnnulusChannel(IntervalChannel):
    """The interval's profiles, times r where l is not 0. That cancels each 1/r, so all stays sparse."""

    @remembered
    def _envelope(self, numbers: Arithmetic) -> Sparse:
        """The product with r in the blocks l != 0, and the identity in the block l = 0."""
        has_r = np.where(self.lattice.l != 0, 1, 0)
        times_r = self.position(numbers, 0) @ self.lattice.diagonal(numbers, has_r)
        return times_r + self.lattice.diagonal(numbers, 1 - has_r)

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
        # (d/dr - step l / r) (r p) = r p' + (1 - step l) p, and for l = 0 it is p' alone.
        lattice = self.lattice
        factors = np.where(lattice.l != 0, 1 - step * lattice.l, 0)
        rest = lattice.hop(numbers, step, 0, factors) @ super().values(numbers)
        return lattice.hop(numbers, step, 0, 1) @ self._slopes(numbers) + rest

    def norms(self, numbers: Arithmetic) -> Sparse:
        return super().norms(numbers) @ self.position(numbers, 0)  # the measure is r dr

    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        envelope = np.where(self.lattice.l != 0, np.array(numbers.number(place)), 1)
        return super().at_wall(numbers, place) * envelope

    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        return super().profiles(l, k, r) * np.where(l[:, None] != 0, r, 1)

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        envelope = to_ball(r) if l else 1
        return [profile * envelope for profile in super().profiles_in_balls(l, count, r)]

    def _lift(self, wall: int) -> list[sympy.Rational]:
        envelope = self.confinement.wall_places[wall] if self.j else 1
        return [share / envelope for share in super()._lift(wall)]

    def _lift_at(self, numbers: Arithmetic, wall: int, place: sympy.Rational) -> float | arb:
        return super()._lift_at(numbers, wall, place) * numbers.number(place if self.j else sympy.S.One)
