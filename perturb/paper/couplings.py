"""The truncated Bessel basis of arXiv:2306.12702."""

from collections.abc import Callable
from functools import cache

import numpy as np
import sympy
from flint import arb, ctx
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Floats, Sparse, diagonal
from perturb.support.isolation import working_bits
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.absorbing import DiskChannel
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.zeros import zero_ball, zeros


class BesselChannel(DiskChannel):
    """Eigenfunctions of L0, equally many in each block, so the mass is the identity."""

    beside_wall = 0.01  # these functions are costly in balls

    def _zeros(self, numbers: Arithmetic) -> Array:
        if numbers is Floats:
            return np.concatenate([zeros(abs(l), count) for l, count in self.counts.items()])
        return np.array([zero_ball(l, n) for n, l in self.modes], dtype=object)

    def stiffness(self, numbers: Arithmetic) -> Array:
        return formulas.rate(self._zeros(numbers), 0, 0)

    def couplings(self, numbers: Arithmetic) -> Sparse:
        z, count = self._zeros(numbers), int(self.n.max())
        lower = np.repeat(np.arange(self.size - count), count)
        upper = (lower // count + 1) * count + np.arange(len(lower)) % count
        targets, sources = np.concatenate([upper, lower]), np.concatenate([lower, upper])
        return numbers.matrix(self.size, targets, sources, formulas.coupling(z[sources], z[targets]))

    def mass(self, numbers: Arithmetic) -> Sparse:
        return diagonal(numbers, np.ones_like(self.l))

    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        r, z = np.atleast_1d(np.asarray(r, dtype=float)), self._zeros(Floats)
        values = Floats.evaluate(formulas.radial_mode, (abs(self.l)[rows, None], z[rows, None], r))
        return values * (r < 1)  # exactly zero at the wall

    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        m, count = abs(l), self.counts[l]
        with working_bits(ctx.prec + 6 * (count + m)):  # J_m is summed from terms that cancel
            mode = _radial_mode_in_balls()
            return [mode(m, zero_ball(m, n + 1), to_ball(r)).mid() for n in range(count)]

    def areas(self, tilt: float) -> RealArray:
        assert tilt == 0, "a truncation is not invariant under a tilt"
        return Floats.evaluate(formulas.survival_weight, (self._zeros(Floats),)) * (self.l == 0)

    def weights_in_balls(self) -> dict[int, Array]:
        weights = (formulas.survival_weight(BesselZero(0, n + 1)) for n in range(self.counts[0]))
        return {0: np.array([to_ball(weight) for weight in weights], dtype=object)}


@cache
def _radial_mode_in_balls() -> Callable[[int, arb, arb], arb]:
    """Compiled once, since sympy takes longer to build each mode's expression than flint to evaluate it."""
    in_flint = {"besselj": lambda order, x: x.bessel_j(order), "sqrt": lambda x: arb(x).sqrt()}
    symbols = sympy.symbols("l z r")
    return sympy.lambdify(symbols, formulas.radial_mode(*symbols), modules=[in_flint])
