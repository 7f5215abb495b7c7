"""Legendre's polynomials between two walls: the profiles of a slab, from which the annulus makes its own."""

import numpy as np
import sympy
from flint import arb

from perturb.domains.walled.channel import HALF, WalledChannel
from perturb.linalg.arithmetic import Arithmetic, Sparse, lambdified, remembered
from perturb.problem import Level, Outflow
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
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

    @remembered
    def values(self, numbers: Arithmetic) -> Sparse:
        return self.lattice.hop(numbers, 0, 0, 1) + self.lattice.hop(numbers, 0, -2, -1)

    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        slopes = numbers.evaluate(legendre.slope, (self.lattice.k,)) / numbers.number(self._half_width)
        return self.lattice.hop(numbers, step, -1, slopes)

    @remembered
    def position(self, numbers: Arithmetic, step: int) -> Sparse:
        lattice, half_width = self.lattice, numbers.number(self._half_width)
        result = lattice.hop(numbers, step, 0, numbers.number(1 - self._half_width))
        for way in (1, -1):
            shares = numbers.evaluate(legendre.times_position, (lattice.k,), way)
            result = result + lattice.hop(numbers, step, way, shares * half_width)
        return result

    def norms(self, numbers: Arithmetic) -> Sparse:
        norms = numbers.evaluate(legendre.norm, (self.lattice.k,)) * numbers.number(self._half_width)
        return self.lattice.hop(numbers, 0, 0, norms)

    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        return (self.lattice.k == 0) + int(self._y(place)) * (self.lattice.k == 1)

    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        low = float(self.confinement.low)
        y = ((r - low) - (1 - r)) / (1 - low)  # exactly ±1 at the walls
        # scipy runs the stable recurrence only if the degrees are integers.
        higher = lambdified(legendre.profile, 2)(np.arange(2, k.max(initial=0) + 1)[:, None], y)
        return np.vstack([np.ones_like(y), y, higher])[k]

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        y = to_ball(self._y(r))
        polynomials = [arb(0), arb(0), *(y.legendre_p(k).mid() for k in range(count))]
        return [high - low for low, high in zip(polynomials, polynomials[2:], strict=False)]

    def outflow(self, numbers: Arithmetic, start: Start) -> Outflow:
        """Tested with ``(1 ∓ y) / 2``, the equation gives what a wall takes: no slope of P is needed."""
        held, half = self.confinement, numbers.number(HALF)
        rows = np.tile(self.lattice.index(np.zeros(2, int), np.arange(2)), 2)
        ramps = numbers.matrix(self.lattice.size, rows, np.repeat([0, 1], 2), np.array([1, -1, 1, 1]))
        place = held.place(start)
        y = self._y(held.centre_of_mass if place is None else place)
        shares = np.array([numbers.number((1 + side * y) / 2) for side in (-1, 1)])
        # The angular part of a basis function of l = 0 is 1 / (2 pi), and that of a ramp 1.
        tests = self._expanded(numbers, ramps * (half * numbers.number(2 * sympy.pi)))
        return Outflow(shares, self._bulk(numbers, tests))
