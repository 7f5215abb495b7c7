"""The solutions of `hierarchy`, expanded exactly for slow and for fast turning.

Only the waves know of gamma, each through its s = s_0 + b gamma with an integer b. All else, such as z, omega
and the tumbling rate, is held fixed. Both limits follow from dF_n/ds = -r F_(n+1) / 2 and the recurrence.

Slow turning is the Taylor series around s_0. Its coefficients are the waves of the swimmer with gamma = 0,
which know that J_l(z) vanishes, and which are powers of r where s_0 = 0. Fast turning takes s to -infinity,
where a wave is a boundary layer and its ratio has a series in 1 / sqrt(gamma).
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from math import factorial, isqrt

from flint import fmpz_mpoly

from perturb.exact.polynomials import by_power
from perturb.paper.closed_forms.hierarchy import PARAMETERS, Hierarchy, Radial, add_multiple
from perturb.paper.closed_forms.laurent import Laurent, laurent
from perturb.symbolic.quotients import Quotient


class Limit:
    """Series in a small quantity x, which is `gamma ** exponent`. They hold these `waves` of `base`."""

    exponent: Fraction
    waves: list[int]

    def __init__(self, hierarchy: Hierarchy, base: Hierarchy, order: int) -> None:
        self.hierarchy, self.base = hierarchy, base
        self.last = int(order / abs(self.exponent))  # the last power of x
        self.x = hierarchy.ring.gen(0)
        self.ratios = {
            index: cache(partial(self.ratio, wave))
            for index, wave in enumerate(hierarchy.labels, start=len(PARAMETERS))
        }

    def slope(self, wave: int) -> int:
        """The b of s = s_0 + b gamma."""
        return int(sum(self.hierarchy.s[wave].top.derivative(0).coeffs()))

    def ratio(self, wave: int, length: int) -> Quotient:
        """The series of a wave's ratio R, through `length` terms."""
        raise NotImplementedError

    def coefficient(self, c: Quotient) -> Laurent:
        """The series of one order of a rate."""
        raise NotImplementedError

    def radial(self, radial: Radial) -> dict[int, Radial]:
        """The radial function that multiplies each power of x."""
        raise NotImplementedError


class SlowTurning(Limit):
    """gamma tends to 0, and x is gamma."""

    exponent = Fraction(1)

    def __init__(self, hierarchy: Hierarchy, order: int) -> None:
        super().__init__(hierarchy, Hierarchy(replace(hierarchy.expansion, diffusing=False)), order)
        self.waves = sorted({self.merged(wave) for wave in hierarchy.labels})
        self.wall = cache(self._wall)

    def merged(self, wave: int) -> int:
        """What a wave turns into at gamma = 0. Of those with equal s_0, the nearest to the source stands."""
        equal = [other for other in self.base.labels if not self.base.detuning(wave, other)]
        return min(equal, key=lambda other: abs(other - self.base.expansion.source))

    def taylor(self, wave: int, i: int) -> Quotient:
        """The factor of gamma^i B(m, p + i) at s_0 in B(m, p), as dB(m, p)/ds = -B(m, p + 1) / 2."""
        return self.base.one * (-self.slope(wave)) ** i / (2**i * factorial(i))

    def _wall(self, wave: int, n: int, length: int) -> Quotient:
        """The series of F_n(s, 1), in the unit of the merged wave."""
        merged, total = self.merged(wave), self.base.zero
        for i in range(length):
            total += self.base.wall(merged, n + i) * self.taylor(wave, i) * Quotient.of(self.x**i)
        return total

    def ratio(self, wave: int, length: int) -> Quotient:
        return self.wall(wave, abs(wave) + 1, length) / self.wall(wave, abs(wave), length)

    def coefficient(self, c: Quotient) -> Laurent:
        return laurent(c, self.ratios, self.last)

    def radial(self, radial: Radial) -> dict[int, Radial]:
        powers: dict[int, Radial] = defaultdict(dict)
        for (wave, p), c in radial.items():
            merged, unit = self.merged(wave), partial(self.wall, wave, self.hierarchy.unit(wave))
            for power, term in laurent(c, self.ratios, self.last, divisor=unit).items():
                for i in range(self.last - power + 1):
                    add_multiple(powers[power + i], {(merged, p + i): term}, self.taylor(wave, i))
        return powers


class FastTurning(Limit):
    """gamma tends to infinity, and x is 1 / sqrt(gamma). Every b is minus a square, for l = j."""

    exponent = Fraction(-1, 2)

    def __init__(self, hierarchy: Hierarchy, order: int) -> None:
        super().__init__(hierarchy, hierarchy, order)
        self.waves = [hierarchy.expansion.source]

    def ratio(self, wave: int, length: int) -> Quotient:
        # With k^2 = -s = (m / x)^2 (1 + shift x^2), each power of 1 / k is a binomial series in x.
        m = isqrt(-self.slope(wave))
        shift = Quotient.of(self.hierarchy.s[wave].top % self.x) / -(m * m)
        total = self.base.zero
        for power, factor in enumerate(decaying_ratio(abs(wave), length - 1), start=1):
            term = Quotient.of(self.x**power) * factor.numerator / (factor.denominator * m**power)
            for taken in range(power, length, 2):
                total += term
                term = term * shift * Quotient.of(self.x**2) * -taken / (taken - power + 2)
        return total

    def coefficient(self, c: Quotient) -> Laurent:
        if not c:
            return {}
        degree = max(c.top.degrees()[0], c.bottom.degrees()[0])

        def in_x(polynomial: fmpz_mpoly) -> fmpz_mpoly:
            """With 1 / x^2 for gamma, and times x^(2 degree)."""
            return sum(part * self.x ** (2 * (degree - i)) for i, part in enumerate(by_power(polynomial, 0)))

        return laurent(Quotient(in_x(c.top), in_x(c.bottom)), self.ratios, self.last)

    def radial(self, radial: Radial) -> dict[int, Radial]:
        powers: dict[int, Radial] = defaultdict(dict)
        for (wave, p), c in radial.items():
            # Any other wave is exp(-k (1 - r)) times a power of k, at the centre too.
            if wave in self.waves:
                for power, term in self.coefficient(c).items():
                    powers[power][wave, p] = term
        return powers


def decaying_ratio(n: int, count: int) -> list[Fraction]:
    """The first coefficients of g = I_(n+1)(k) / I_n(k) in powers of 1 / k. The ratio R is g / k.

    They follow one by one from Riccati's equation, dg/dk = 1 - (2 n + 1) g / k - g^2, with g = 1 at infinity.
    """
    g = [Fraction(1)]
    for i in range(1, count):
        g.append(((i - 2 * n - 2) * g[i - 1] - sum(g[a] * g[i - a] for a in range(1, i))) / 2)
    return g
