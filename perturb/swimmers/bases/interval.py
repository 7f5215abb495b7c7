"""Legendre's polynomials between two walls: the profiles of a slab, from which the annulus makes its own."""

import numpy as np
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Sparse, remembered
from perturb.solvers.problem import Level
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.weak_form import HALF, Expanded, WalledChannel
from perturb.swimmers.channel import Outflow
from perturb.symbolic import legendre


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
    def values(self, numbers: Arithmetic) -> Sparse:
        return self.lattice.diagonal(numbers, 1) + self.lattice.hop(numbers, 0, -2, -1)

    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        slopes = numbers.evaluate(legendre.slope, (self.lattice.k,)) / numbers.number(self._half_width)
        return self.lattice.hop(numbers, step, -1, slopes)

    @remembered
    def position(self, numbers: Arithmetic, step: int) -> Sparse:
        # The position is (1 - half width) + half width * y.
        lattice = self.lattice
        half_width = numbers.number(self._half_width)
        result = lattice.hop(numbers, step, 0, numbers.number(1 - self._half_width))
        for way in (1, -1):
            shares = numbers.evaluate(legendre.times_position, (lattice.k,), way)
            result = result + lattice.hop(numbers, step, way, shares * half_width)
        return result

    def norms(self, numbers: Arithmetic) -> Sparse:
        norms = numbers.evaluate(legendre.norm, (self.lattice.k,)) * numbers.number(self._half_width)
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
        table = _profile_table(max(k.max(initial=0), 2) + 1, y, one_plus_y * one_minus_y)
        values = table[k]
        linear = np.array([-one_minus_y, y, one_plus_y])  # y plus a constant of -1, 0 or 1
        values[k == 1] = linear[1 + self._added_constant(l[k == 1])]
        return values

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        y = to_ball(self._y(r))
        polynomials = [arb(0), arb(0), *(y.legendre_p(k).mid() for k in range(count))]
        return [high - low for low, high in zip(polynomials, polynomials[2:], strict=False)]

    def outflow(self, numbers: Arithmetic, start: Start) -> Outflow:
        """Tested with ``(1 ∓ y) / 2``, the equation gives what a wall takes: no slope of P is needed."""
        held = self.confinement
        place = held.place(start)
        y = self._y(held.centre_of_mass if place is None else place)
        at_start = np.array([numbers.number((1 + side * y) / 2) for side in (-1, 1)])
        # The first column is 1 - y and the second 1 + y, in the block l = 0.
        constant, linear = self.lattice.index(np.zeros(2, int), np.arange(2))
        rows = np.array([constant, linear, constant, linear])
        ramps = numbers.matrix(self.lattice.size, rows, np.array([0, 0, 1, 1]), np.array([1, -1, 1, 1]))
        # The angular part of a basis function of l = 0 is 1 / (2 pi), and that of a ramp 1.
        ramps = ramps * (numbers.number(HALF) * numbers.number(2 * sympy.pi))
        tests = Expanded(self.values(numbers) @ ramps, self._gradients(numbers, ramps))
        return Outflow(at_start, self._bulk(numbers, tests))


def _profile_table(count: int, y: RealArray, vanishing: RealArray) -> RealArray:
    """`legendre.profile` of each degree below ``count``, given 1 - y², by one recurrence for all."""
    table = np.empty((count, len(y)))
    table[0], table[1] = 1, y
    before, slope = np.zeros_like(y), np.ones_like(y)  # the derivatives of P_(k-2) and P_(k-1)
    for k in range(2, count):
        # P_k - P_(k-2) = (1 - 2k) (1 - y²) P'_(k-1) / (k (k - 1))
        table[k] = (1 - 2 * k) / (k * (k - 1)) * vanishing * slope
        before, slope = slope, ((2 * k - 1) * y * slope - k * before) / (k - 1)
    return table
