"""The polynomial basis of the disk, for any wall. Its formulas are in symbolic/zernike.py."""

from itertools import pairwise

import numpy as np
import sympy
from flint import arb
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Entries, Sparse, lambdified
from perturb.solvers.problem import Level
from perturb.support.precision import to_ball
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.lattice import Lattice
from perturb.swimmers.bases.weak_form import STEPS, WalledChannel
from perturb.symbolic import zernike


def radial_counts(level: Level) -> dict[int, int]:
    """The number of polynomials of each l. A level's degree counts from that of the core's largest |l|."""
    degree = level.degree + max(map(abs, level.core))
    blocks = range(max(level.blocks[0], -degree), min(level.blocks[-1], degree) + 1)
    return {l: (degree - abs(l)) // 2 + 1 for l in blocks}


class ZernikeChannel(WalledChannel):
    """The polynomials are Zernike's, of degree d = |l| + 2k. The profiles are r^|l| and ``Z_d - Z_(d-2)``."""

    @staticmethod
    def sites(level: Level) -> dict[int, int]:
        return {l: count + 1 for l, count in radial_counts(level).items()}

    @property
    def _site_degrees(self) -> Array:
        return abs(self.lattice.l) + 2 * self.lattice.k

    def values(self, numbers: Arithmetic) -> Sparse:
        lattice = self.lattice
        return lattice.matrix(numbers, lattice.entries(0, 0, 1), lattice.entries(0, -1, -1))

    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        slopes = numbers.evaluate(zernike.slope, (self._site_degrees,))
        return self.lattice.matrix(numbers, to_neighbour(self.lattice, step, -1, slopes))

    def position(self, numbers: Arithmetic, step: int) -> Sparse:
        lattice = self.lattice
        labels = self._site_degrees, abs(lattice.l)
        parts = []
        for degree_step in STEPS:
            outward = numbers.evaluate(zernike.times_radius, labels, degree_step, 1)
            inward = numbers.evaluate(zernike.times_radius, labels, degree_step, -1)
            shares = np.where(_order_steps(lattice, step) > 0, outward, inward)
            parts.append(to_neighbour(lattice, step, degree_step, shares))
        return lattice.matrix(numbers, *parts)

    def norms(self, numbers: Arithmetic) -> Sparse:
        return self.lattice.diagonal(numbers, numbers.evaluate(zernike.norm, (self._site_degrees,)))

    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        return np.where(self.lattice.k == 0, 1, 0)

    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        higher = -radial_functions(abs(l), np.maximum(k - 1, 0), r)
        return np.where(k[:, None] == 0, r ** abs(l)[:, None], higher)

    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        polynomials = [arb(0), *_zernike_in_balls(abs(l), count, r)]
        return [high - low for low, high in pairwise(polynomials)]

    def _lift(self, wall: int) -> list[sympy.Rational]:
        return [sympy.S.One]

    def _lift_at(self, numbers: Arithmetic, wall: int, place: sympy.Rational) -> float | arb:
        return numbers.number(place) ** abs(self.j)


def _order_steps(lattice: Lattice, l_step: int) -> Array:
    """By how much a step in l changes the order |l| of each site."""
    return np.where(lattice.l * l_step >= 0, 1, -1)


def to_neighbour(lattice: Lattice, l_step: int, degree_step: int, values: ArrayLike) -> Entries:
    """The entries that change l and the degree |l| + 2k of each site, each by one."""
    return lattice.entries(l_step, (degree_step - _order_steps(lattice, l_step)) // 2, values)


def radial_functions(m: Array, k: Array, r: RealArray) -> RealArray:
    """`zernike.radial_function` of the degrees m + 2k, shaped (len(m), len(r))."""
    orders, which = np.unique(m, return_inverse=True)
    # The difference of two Zernike polynomials cancels at the wall, so its factored form is evaluated.
    table = _jacobi_table(k.max() + 1, orders[:, None], r)[k, which]
    return (m + 2 * k + 2)[:, None] * (1 - r) * (1 + r) * table


def _zernike_in_balls(m: int, count: int, r: sympy.Expr) -> list[arb]:
    """The first polynomials of order m. Multiplying by r takes them to the order m + 1 and back."""
    x = to_ball(r)
    share = lambdified(zernike.times_radius, 4)
    own = [(x**m).mid()]
    other = arb(0)  # the latest polynomial of order m + 1
    for d in map(arb, range(m, m + 2 * count - 2, 2)):
        # Solve r Z_d = share(-1) Z_(d-1) + share(+1) Z_(d+1) for the last, once in each direction.
        other = ((x * own[-1] - share(d, m, -1, 1) * other) / share(d, m, 1, 1)).mid()
        own.append(((x * other - share(d + 1, m + 1, -1, -1) * own[-1]) / share(d + 1, m + 1, 1, -1)).mid())
    return own


def _jacobi_table(count: int, m: Array, r: Array) -> Array:
    """``r^m P_k^(1,m)(2r² - 1) / (k + 1)`` for every k below ``count``, shaped (count, len(m), len(r)).

    scipy would restart the recurrence for each k. Running it on differences keeps digits at the wall.
    """
    x = -2 * (1 - r) * (1 + r)  # the argument of P, less 1
    table = [r**m]
    difference = (m + 3) * x / 4 * table[0]
    for k in range(1, count):
        table.append(table[-1] + difference)
        s = 2.0 * k + m + 1
        numerator = (s + 2) * (s * (s + 1) * x * table[-1] + 2 * k * (k + m) * difference)
        difference = numerator / (2 * (k + 2) * (k + m + 2) * s)
    return np.array(table)
