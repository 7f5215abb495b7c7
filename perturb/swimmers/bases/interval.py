"""Legendre's polynomials between two walls: the profiles of a slab, from which the annulus makes its own."""

import numpy as np
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Sparse, remembered
from perturb.operators.bases import legendre
from perturb.solvers.problem import Level
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.weak_form import HALF, WalledChannel


class IntervalChannel(WalledChannel):
    """The profiles are 1, y, and ``P_k - P_(k-2)``, where y runs from -1 at one wall to 1 at the other."""

    @staticmethod
    def sites(level: Level) -> dict[int, int]:
        return dict.fromkeys(level.blocks, level.degree + 2)

    @property
    def _half_width(self) -> sympy.Rational:
        return (1 - self.confinement.low) / 2

    def _y(self, place: sympy.Expr) -> sympy.Expr:
        return 1 - (1 - place) / self._half_width

    def _losses(self, l: Array) -> tuple[RealArray, RealArray]:
        """What each wall takes from profile 0 of these blocks."""
        first, second = (np.full(l.shape, float(x)) for x in self.confinement.reactivity)
        return first, second

    def _added_constant(self, l: Array) -> Array:
        """1 + y vanishes at the first wall, and y - 1 at the second. Between equal walls y itself will do."""
        first, second = self._losses(l)
        return np.select([first > second, first < second], [1, -1], 0)

    @remembered
    def _bands(self, numbers: Arithmetic) -> legendre.Bands:
        return legendre.bands(numbers, self.lattice.k)

    @remembered
    def values(self, numbers: Arithmetic) -> Sparse:
        return self.lattice.diagonal(numbers, 1) + self.lattice.hop(numbers, 0, -2, -1)

    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        slopes = self._bands(numbers).slope / numbers.number(self._half_width)
        return self.lattice.hop(numbers, step, -1, slopes)

    @remembered
    def position(self, numbers: Arithmetic, step: int) -> Sparse:
        # The position is (1 - half width) + half width * y.
        lattice = self.lattice
        half_width = numbers.number(self._half_width)
        result = lattice.hop(numbers, step, 0, numbers.number(1 - self._half_width))
        bands = self._bands(numbers)
        for way, shares in ((1, bands.up), (-1, bands.down)):
            result = result + lattice.hop(numbers, step, way, shares * half_width)
        return result

    def power(self, numbers: Arithmetic, step: int, exponent: int) -> Sparse:
        if exponent == 0:
            return self.lattice.hop(numbers, step, 0, 1)
        if exponent == 1:
            return self.position(numbers, step)
        return self.power(numbers, step, exponent - 1) @ self.position(numbers, 0)

    def norms(self, numbers: Arithmetic) -> Sparse:
        norms = self._bands(numbers).norm * numbers.number(self._half_width)
        return self.lattice.diagonal(numbers, norms)

    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        return np.select([self.lattice.k == 0, self.lattice.k == 1], [1, int(self._y(place))], 0)

    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        # 1 + y and 1 - y come from the distances to the walls, which keeps their digits there.
        low = float(self.confinement.low)
        rounded_off = float(self.confinement.low - sympy.Rational(low))
        half_width = float(self._half_width)
        one_plus_y = np.where(r == low, 0, r - low - rounded_off) / half_width
        one_minus_y = (1 - r) / half_width
        y = (one_plus_y - one_minus_y) / 2
        table = legendre.functions_at(max(k.max(initial=0), 2) + 1, y, one_plus_y * one_minus_y)
        values = table[k]
        linear = np.array([-one_minus_y, y, one_plus_y])  # y plus a constant of -1, 0 or 1
        values[k == 1] = linear[1 + self._added_constant(l[k == 1])]
        return values

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        y = to_ball(self._y(r))
        polynomials = [arb(0), arb(0), *(y.legendre_p(k).mid() for k in range(count))]
        return [high - low for low, high in zip(polynomials, polynomials[2:], strict=False)]

    def _lift(self, wall: int) -> list[sympy.Rational]:
        """The ramp ``(1 ∓ y) / 2``."""
        return [HALF, HALF if wall else -HALF]

    def _lift_at(self, numbers: Arithmetic, wall: int, place: sympy.Rational) -> float | arb:
        constant, slope = self._lift(wall)
        return numbers.number(constant + slope * self._y(place))
