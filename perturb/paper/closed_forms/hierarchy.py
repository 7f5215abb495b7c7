"""The radial equations of each order in Pe, solved exactly: for rates, moments and Laplace transforms.

Harmonic l of order q obeys (Laplacian_l + s_l) f = source, f(1) = 0, with a source made of lower orders.
With F_n(s, r) = J_n(sqrt(s) r) / sqrt(s)^n and m = |l|, the functions B(m, p) = r^p F_(m+p)(s, r) satisfy

    (Laplacian_m + s) B(m, p) = 2 p B(m, p - 1)
    (d/dr + m/r) B(m, p)      = B(m - 1, p)
    (d/dr - m/r) B(m, p)      = 2 p B(m + 1, p - 1) - s B(m + 1, p)

so every order is a finite sum of them. At s = 0 they are the powers r^(m + 2p).

A *wave* is the family of these for one s. It bears the label l of the harmonic whose s_l it has, and is
divided by its wall value F_|l|(s, 1). One ratio R_l = F_(|l|+1)(s, 1) / F_|l|(s, 1) then gives all its
other wall values. A rate's own wave has F_|l|(s, 1) = 0, and is divided by F_(|l|+1)(s, 1) instead.

A transform has the same equations as the mean exit time, with every s_l lowered by the Laplace variable. Its
source, 1 or a mode, is then a wave apart from those of the harmonics.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import factorial
from typing import Literal

import flint
import sympy as sp

from perturb.support.precision import Ball
from perturb.support.progress import progress
from perturb.symbolic import formulas
from perturb.symbolic.quotients import Quotient

# A radial function of one harmonic: the coefficient of each B(m, p), by (wave, p).
Radial = dict[tuple[int, int], Quotient]
# One order of a solution: the radial function of each harmonic l.
Harmonics = dict[int, Radial]

Quantity = Literal["survival", "first_passage", "amplitude"]

# The first generators; one ratio per wave follows. The last is the Laplace variable, or the s of a `pole`.
PARAMETERS = ("gamma", "z_squared", "i_omega", "tumble", "free")


@dataclass(frozen=True)
class Expansion:
    """Which series, to what order: that of the rate of a mode (j, l), of moment `k`, or of a `transform`."""

    order: int
    j: int = 0
    l: int = 0
    k: int | None = None
    chiral: bool = False
    diffusing: bool = True  # False sets gamma = 0, where waves merge and the general form is 0/0
    tumbling: bool = False
    transform: Quantity | None = None
    pole: int | None = None  # makes this wave's s the free variable of a transform

    @property
    def bound(self) -> bool:
        """Whether the series starts from a Bessel mode, and not from a constant."""
        return not self.k and self.transform in (None, "amplitude")

    @property
    def source(self) -> int:
        """The label of the wave that the series starts from. A transform's is that of no harmonic."""
        return self.l + self.order + 1 if self.transform else self.l

    def within(self, reach: int) -> range:
        """The harmonics at most `reach` steps from the unperturbed one."""
        return range(0 if self.mirrored else self.l - reach, self.l + reach + 1)

    @property
    def mirrored(self) -> bool:
        """Whether harmonics l and -l are equal, so that only l >= 0 is kept."""
        return self.j == 0 and self.l == 0 and not self.chiral


class Hierarchy:
    """The waves of one series, and the steps that lead from one order to the next."""

    def __init__(self, expansion: Expansion) -> None:
        self.expansion = expansion
        self.labels = expansion.within(expansion.order)
        names = [*PARAMETERS, *(f"R{index}" for index in range(len(self.labels)))]
        self.ring = flint.fmpz_mpoly_ctx.get(names, "lex")
        self.zero, self.one = (Quotient.of(self.ring.constant(value)) for value in (0, 1))
        generators = dict(zip([*PARAMETERS, *self.labels], map(Quotient.of, self.ring.gens()), strict=True))
        self.ratios = {l: generators[l] for l in self.labels}
        # The s of each wave is this rate, less that of its spin. In a transform -s stands in for the rate.
        if expansion.pole is not None:
            self.passive_rate = generators["free"] + self._rate(expansion.pole, bound=False)
        elif expansion.transform:
            self.passive_rate = -generators["free"]
        else:
            self.passive_rate = self._rate(expansion.l, expansion.bound)  # zero for a moment
        self.s = {l: self.passive_rate - self._rate(l, bound=False) for l in self.labels}
        self.s[expansion.source] = generators["z_squared"] if expansion.bound else self.zero
        self._walls: dict[tuple[int, int], Quotient] = {}

    def _rate(self, l: int, bound: bool) -> Quotient:
        """The passive rate of harmonic l: the heading's share, and z^2 if it is a `bound` mode."""
        expansion = self.expansion
        gamma, z_squared, i_omega, tumble, _ = symbols = sp.symbols(PARAMETERS)
        turning = (
            gamma if expansion.diffusing else 0,
            -sp.I * i_omega if expansion.chiral else 0,
            tumble if expansion.tumbling else 0,
        )
        rate = sp.Poly(formulas.rate(sp.sqrt(z_squared) if bound else 0, expansion.j - l, *turning), *symbols)
        padding = (0,) * len(self.labels)
        return Quotient.of(self.ring.from_dict({powers + padding: int(c) for powers, c in rate.terms()}))

    def detuning(self, l: int, wave: int) -> Quotient:
        """By how much a wave misses the equation of harmonic l."""
        return self.s[l] - self.s[wave]

    def index(self, wave: int) -> int:
        """The |l| of the harmonic that a wave comes from."""
        return abs(self.expansion.l if wave == self.expansion.source else wave)

    def unit(self, wave: int) -> int:
        """The index n of the wall value F_n(s, 1) that a wave is divided by: the first that is not zero."""
        expansion = self.expansion
        vanishes_at_wall = wave == expansion.pole or (wave == expansion.source and expansion.bound)
        return self.index(wave) + 1 if vanishes_at_wall else self.index(wave)

    def wall(self, wave: int, n: int) -> Quotient:
        """F_n(s, 1) of a wave in its unit, from the recurrence F_(n-1) + s F_(n+1) = 2 n F_n.

        Of F_|l| and F_(|l|+1), one is the unit and the other the wave's ratio.
        """
        if (wave, n) not in self._walls:
            m, s = self.index(wave), self.s[wave]
            if vanishes(s):  # F_n(0, 1) = 1 / (2^n n!)
                value = self.one * (2**m * factorial(m)) / (2**n * factorial(n))
            elif n == self.unit(wave):
                value = self.one
            elif n in (m, m + 1):
                value = self.zero if wave == self.expansion.source else self.ratios[wave]
            elif n < m:
                value = self.wall(wave, n + 1) * (2 * n + 2) - self.wall(wave, n + 2) * s
            else:
                value = (self.wall(wave, n - 1) * (2 * n - 2) - self.wall(wave, n - 2)) / s
            self._walls[wave, n] = value
        return self._walls[wave, n]

    def at_wall(self, l: int, radial: Radial) -> Quotient:
        return sum((c * self.wall(wave, abs(l) + p) for (wave, p), c in radial.items()), self.zero)

    def swim(self, l: int, previous: Harmonics) -> Radial:
        """Harmonic l of u . grad applied to `previous`."""
        result: Radial = {}
        for neighbour in (l - 1, l + 1):
            radial = previous.get(abs(neighbour) if self.expansion.mirrored else neighbour, {})
            for (wave, p), c in radial.items():
                if abs(l) < abs(neighbour):  # half of d/dr + m/r
                    _add(result, (wave, p), c / 2)
                else:  # half of d/dr - m/r
                    _add(result, (wave, p), c * (self.s[wave] / -2))
                    if p:
                        _add(result, (wave, p - 1), c * p)
        return result

    def particular(self, l: int, source: Radial) -> Radial:
        """A solution of (Laplacian_l + s_l) f = source that is regular at the centre."""
        result: Radial = {}
        for wave in sorted({wave for wave, _ in source}):
            detuning = self.detuning(l, wave)
            # From the highest p down, the coefficients f_p obey detuning f_p + 2 (p + 1) f_(p+1) = c_p.
            above = self.zero
            for p in range(max(p for other, p in source if other == wave), -1, -1):
                c = source.get((wave, p), self.zero)
                if not vanishes(detuning):
                    above = (c - above * (2 * p + 2)) / detuning
                    _add(result, (wave, p), above)
                else:
                    _add(result, (wave, p + 1), c / (2 * p + 2))
        return result

    def free_wave(self, l: int) -> int:
        """The wave that solves harmonic l without a source. Equal equations may share one."""
        twin = abs(l) if self.expansion.transform else self.expansion.l
        return twin if twin in self.labels and vanishes(self.detuning(l, twin)) else l

    def solve(self, l: int, source: Radial) -> Radial:
        """The solution that also vanishes at the wall."""
        result = self.particular(l, source)
        wave = self.free_wave(l)
        # At gamma = 0 harmonic -l of a rate has nothing to cancel with, and nothing to cancel.
        if not vanishes(excess := self.at_wall(l, result)):
            _add(result, (wave, 0), -excess / self.wall(wave, abs(l)))
        return result

    def backward(self, sources: list[Harmonics], first: Harmonics | None = None) -> list[Harmonics]:
        """Each order of f, from (L0* + Pe u . grad + passive_rate) f = -source.

        A `first` order may be given. The harmonics are exp(i l psi), times exp(-i j theta).
        """
        orders = [first] if first else []
        for q in range(len(orders), self.expansion.order + 1):
            harmonics = {}
            for l in self.expansion.within(q):
                if (l - self.expansion.l - q) % 2 == 0:
                    source = self.swim(l, orders[-1] if q else {})
                    add_multiple(source, sources[q].get(l, {}) if q < len(sources) else {}, 1)
                    harmonics[l] = self.solve(l, scaled(source, -1))
            orders.append(harmonics)
        return orders

    def transform(self) -> list[Harmonics]:
        """Each order of a transform. That of the first passage has no source, and is 1 at the wall."""
        expansion = self.expansion
        if expansion.transform == "first_passage":
            return self.backward([], first={0: {(0, 0): self.one / self.wall(0, 0)}})
        return self.backward([{expansion.l: {(expansion.source, 0): self.one}}])


def vanishes(c: Quotient | Ball) -> bool:
    """Whether it is exactly zero. The recursion also runs on balls, and every ball is true."""
    return not c if isinstance(c, Quotient) else bool(c.is_zero())


def _add(radial: Radial, key: tuple[int, int], c: Quotient) -> None:
    total = radial.pop(key) + c if key in radial else c
    if not vanishes(total):
        radial[key] = total


def scaled(radial: Radial, factor: Quotient | int) -> Radial:
    return {key: c * factor for key, c in radial.items()}


def add_multiple(radial: Radial, other: Radial, factor: Quotient | int) -> None:
    for key, c in other.items():
        _add(radial, key, c * factor)


@lru_cache(maxsize=8)
def solve_moment(expansion: Expansion) -> tuple[Hierarchy, list[Harmonics]]:
    """Each order of T_k, from (L0* + Pe u . grad) T_k = -k T_(k-1), T_0 = 1; harmonics are exp(i l psi)."""
    assert expansion.k
    hierarchy = Hierarchy(expansion)
    orders: list[Harmonics] = [{0: {(0, 0): hierarchy.one}}]
    for k in range(1, expansion.k + 1):
        orders = hierarchy.backward([{l: scaled(f, k) for l, f in order.items()} for order in orders])
    return hierarchy, orders


@lru_cache(maxsize=8)
def solve_rate(
    expansion: Expansion, whole: bool = False
) -> tuple[Hierarchy, list[Quotient], list[Harmonics]]:
    """Each order of the rate and of its mode, from (L0 + rate) f = Pe u . grad f.

    Unless the `whole` mode is asked for, harmonics too far out to act back on the rate are left out.
    """
    hierarchy = Hierarchy(expansion)
    own = expansion.l
    shifts = [hierarchy.passive_rate]
    orders = [{own: {(own, 0): hierarchy.one}}]
    for q in progress(range(1, expansion.order + 1), "orders"):
        harmonics = {}
        shift = hierarchy.zero
        for l in expansion.within(q if whole else min(q, expansion.order - q)):
            if (l - own - q) % 2:  # each order moves l by one
                continue
            source = hierarchy.swim(l, orders[-1])
            for p in range(2, q, 2):
                add_multiple(source, orders[q - p].get(l, {}), -shifts[p])
            if l != own:
                harmonics[l] = hierarchy.solve(l, source)
                continue
            # The mode itself vanishes at the wall and cannot mend the wall value. The shift must: it adds
            # -shift B(m, 0) to the source, so -shift B(m, 1) / 2 to the solution, and B(m, 1) is 1 there.
            harmonics[l] = hierarchy.particular(l, source)
            shift = hierarchy.at_wall(l, harmonics[l]) * 2
            _add(harmonics[l], (own, 1), shift / -2)
        shifts.append(shift)
        orders.append(harmonics)
    return hierarchy, shifts, orders
