"""The polynomial basis, which converges exponentially. Its formulas are in symbolic/zernike.py."""

from itertools import pairwise

import numpy as np
import sympy
from flint import arb
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Floats, Sparse, lambdified
from perturb.solvers.problem import Level
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.absorbing import DiskChannel
from perturb.swimmers.bases.weak_form import WalledChannel
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import zernike


def radial_counts(level: Level) -> dict[int, int]:
    """The number of polynomials of each l. A level's degree counts from that of the core's largest |l|."""
    degree = level.degree + max(map(abs, level.core))
    blocks = range(max(level.blocks[0], -degree), min(level.blocks[-1], degree) + 1)
    return {l: (degree - abs(l)) // 2 + 1 for l in blocks}


class PolynomialChannel(DiskChannel):
    """A lattice in (l, degree) on which the stiffness is diagonal and the rest couples neighbours."""

    def __init__(self, swimmer: Swimmer, sector: Sector, level: Level) -> None:
        super().__init__(swimmer, sector, radial_counts(level))
        self.level = level
        self.degrees = abs(self.l) + 2 * (self.n - 1)

    def index(self, l: Array, degrees: Array) -> Array:
        """Where the functions with these labels lie; -1 for those outside the channel."""
        width = self.degrees.max() + 8
        keys, wanted = self.l * width + self.degrees, l * width + degrees
        found = np.minimum(np.searchsorted(keys, wanted), self.size - 1)
        return np.where(keys[found] == wanted, found, -1)

    def hop(self, numbers: Arithmetic, l_step: int, degree_step: int, values: ArrayLike) -> Sparse:
        """The matrix that takes each function to a neighbour on the lattice, with a value per source."""
        return numbers.matrix(self.size, *self._entries(l_step, degree_step, values))

    def _entries(self, l_step: int, degree_step: int, values: ArrayLike) -> tuple[Array, Array, Array]:
        targets = self.index(self.l + l_step, self.degrees + degree_step)
        sources = np.flatnonzero(targets >= 0)
        return targets[sources], sources, np.broadcast_to(values, self.size)[sources]

    def stiffness(self, numbers: Arithmetic) -> Array:
        return numbers.evaluate(zernike.stiffness, (self.degrees,))

    def couplings(self, numbers: Arithmetic) -> Sparse:
        hops = (self._entries(1, step, numbers.number(zernike.coupling(step))) for step in (1, -1))
        upper, lower, values = map(np.concatenate, zip(*hops, strict=True))
        rows, cols = np.concatenate([[upper, lower], [lower, upper]], axis=1)
        return numbers.matrix(self.size, rows, cols, np.concatenate([values, -values]))

    def mass(self, numbers: Arithmetic) -> Sparse:
        upper, lower, values = self._entries(0, 2, numbers.evaluate(zernike.mass, (self.degrees,), 2))
        own, main = np.arange(self.size), numbers.evaluate(zernike.mass, (self.degrees,), 0)
        rows, cols = np.concatenate([[own, own], [upper, lower], [lower, upper]], axis=1)
        return numbers.matrix(self.size, rows, cols, np.concatenate([main, values, values]))

    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        return radial_functions(
            abs(self.l)[rows], self.n[rows] - 1, np.atleast_1d(np.asarray(r, dtype=float))
        )

    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        return [low - high for low, high in pairwise(zernike_in_balls(abs(l), self.counts[l] + 1, r))]

    def areas(self, tilt: float) -> RealArray:
        if tilt == 0:
            return float(zernike.survival_weight()) * (self.degrees == 0)
        copies = 1 + (self.parity or 0) * (self.l > 0)
        return copies * Floats.evaluate(zernike.tilted_weight, (self.degrees, np.array(tilt)))

    def weights_in_balls(self) -> dict[int, Array]:
        return {0: np.array([to_ball(zernike.survival_weight()), *[arb(0)] * (self.counts[0] - 1)], object)}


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


def radial_functions(m: Array, k: Array, r: RealArray) -> RealArray:
    """`zernike.radial_function` of the degrees m + 2k, shaped (len(m), len(r))."""
    orders, which = np.unique(m, return_inverse=True)
    # The difference of two Zernike polynomials cancels at the wall, so its factored form is evaluated.
    table = _jacobi_table(k.max() + 1, orders[:, None], r)[k, which]
    return (m + 2 * k + 2)[:, None] * (1 - r) * (1 + r) * table


def zernike_in_balls(m: int, count: int, r: sympy.Expr) -> list[arb]:
    """The first polynomials of order m. Multiplying by r takes them to the order m + 1 and back."""
    x, share = to_ball(r), lambdified(zernike.times_radius, 4)
    own, other = [(x**m).mid()], arb(0)
    for d in map(arb, range(m, m + 2 * count - 2, 2)):
        other = ((x * own[-1] - share(d, m, -1, 1) * other) / share(d, m, 1, 1)).mid()
        own.append(((x * other - share(d + 1, m + 1, -1, -1) * own[-1]) / share(d + 1, m + 1, 1, -1)).mid())
    return own


def _jacobi_table(count: int, m: Array, r: Array) -> Array:
    """``r^m P_k^(1,m)(2r² - 1) / (k + 1)`` for every k below ``count``, shaped (count, len(m), len(r)).

    scipy would restart the recurrence for each k. Running it on differences keeps digits at the wall.
    """
    table, x = [r**m], -2 * (1 - r) * (1 + r)
    step = (m + 3) * x / 4 * table[0]
    for k in range(1, count):
        table.append(table[-1] + step)
        s = 2.0 * k + m + 1
        step = (
            (s + 2) * (s * (s + 1) * x * table[-1] + 2 * k * (k + m) * step) / (2 * (k + 2) * (k + m + 2) * s)
        )
    return np.array(table)
