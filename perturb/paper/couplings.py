"""The passive rates and the couplings c of arXiv:2306.12702, as matrices between Bessel modes at cutoffs.

The formulas themselves are `rate` and `coupling` in symbolic/formulas.py.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np
import sympy
from flint import arb, ctx
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Floats, Matrices, Sparse, diagonal
from perturb.support.isolation import working_bits
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.absorbing import modes_of_diagonal_laplacian
from perturb.swimmers.bases.harmonics import HarmonicChannel
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.zeros import zero_ball, zeros


class BesselChannel(HarmonicChannel):
    """Eigenfunctions of L0, equally many in each block, so the mass is the identity."""

    beside_wall = 0.01  # these functions are costly in balls

    def __init__(self, swimmer: Swimmer, sector: Sector, counts: Mapping[int, int]) -> None:
        super().__init__(swimmer, PAPER, sector, counts)

    def _zeros(self, numbers: Arithmetic) -> Array:
        if numbers is Floats:
            return np.concatenate([zeros(abs(l), count) for l, count in self.counts.items()])
        return np.array([zero_ball(l, n) for n, l in self.modes], dtype=object)

    def _radial_rates(self, numbers: Arithmetic) -> Array:
        return formulas.rate(self._zeros(numbers), 0, 0)

    def _couplings(self, numbers: Arithmetic) -> Sparse:
        """The matrix of L1, whose entries are the couplings c."""
        z = self._zeros(numbers)
        count = int(self.n.max())
        # Each mode below the last block is paired with every mode of the next block.
        lower = np.repeat(np.arange(self.size - count), count)
        next_block = (lower // count + 1) * count
        upper = next_block + np.arange(len(lower)) % count
        targets, sources = np.concatenate([upper, lower]), np.concatenate([lower, upper])
        return numbers.matrix(self.size, targets, sources, formulas.coupling(z[sources], z[targets]))

    def spatial(self, numbers: Arithmetic) -> Matrices:
        rates = diagonal(numbers, self._radial_rates(numbers))
        a1 = self._couplings(numbers) * -1
        mass = diagonal(numbers, np.ones_like(self.l))
        return self.folded(numbers, rates), self.folded(numbers, a1), self.folded(numbers, mass)

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        return modes_of_diagonal_laplacian(self, self._radial_rates(Floats))

    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        r = np.atleast_1d(np.asarray(r, dtype=float))
        z = self._zeros(Floats)
        values = Floats.evaluate(formulas.radial_mode, (abs(self.l)[rows, None], z[rows, None], r))
        return values * (r < 1)  # exactly zero at the wall

    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        m, count = abs(l), self.counts[l]
        with working_bits(ctx.prec + 6 * (count + m)):  # J_m is summed from terms that cancel
            mode = _radial_mode_in_balls()
            return [mode(m, zero_ball(m, n + 1), to_ball(r)).mid() for n in range(count)]

    def areas(self) -> RealArray:
        return Floats.evaluate(formulas.survival_weight, (self._zeros(Floats),))

    def areas_in_balls(self, l: int) -> Array:
        assert l == 0
        weights = (formulas.survival_weight(BesselZero(0, n + 1)) for n in range(self.counts[0]))
        return np.array([to_ball(weight) for weight in weights], dtype=object)


@cache
def _radial_mode_in_balls() -> Callable[[int, arb, arb], arb]:
    """Compiled once, since sympy takes longer to build each mode's expression than flint to evaluate it."""
    in_flint = {"besselj": lambda order, x: x.bessel_j(order), "sqrt": lambda x: arb(x).sqrt()}
    symbols = sympy.symbols("l z r")
    return sympy.lambdify(symbols, formulas.radial_mode(*symbols), modules=[in_flint])
