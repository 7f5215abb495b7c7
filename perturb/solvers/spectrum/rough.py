"""The slowest rates of a channel in float64, at one level after another."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from perturb.linalg.eigensystem import EPS, spectral_order
from perturb.linalg.pencil import Pencil
from perturb.linalg.slow_rates import rate_rounding, slow_rates
from perturb.solvers.problem import Level, Problem, Sector
from perturb.support.types import Array

LARGE = 800  # basis functions, from which a full diagonalization takes longer than all else
_MARGIN = 1.3
_CONJUGATE = 1e-8  # the relative distance within which two rates are each other's conjugates


@dataclass
class Rough:
    """Only a full diagonalization shows which rates are slowest. After one, those within a radius will do."""

    problem: Problem
    sectors: list[Sector]
    pe: float
    count: int
    known: dict[Sector, Array] = field(default_factory=dict)
    pencils: dict[Sector, Pencil] = field(default_factory=dict)

    def solve(self, level: Level, in_full: bool = False) -> list[Array]:
        """The rates of each sector. The rate of what is conserved is exactly 0, and no other is."""
        if not self.known and (size := self.problem.size(self.sectors[0], level)) > LARGE:
            self._solve(replace(level, degree=math.ceil(level.degree * max(LARGE / size, 1 / 3))), math.inf)
        self._solve(level, _MARGIN * abs(self.slowest()).max() if self.known and not in_full else math.inf)
        return list(self.known.values())

    def _solve(self, level: Level, radius: float) -> None:
        for sector in self.sectors:
            channel = self.problem.discretize(sector, level)
            wanted = None if radius == math.inf else int(np.sum(abs(self.known[sector]) <= radius)) + 2
            rates = slow_rates(channel.pencil, self.pe, wanted)
            rates[rates == 0] = EPS
            rates[np.argsort(abs(rates))[: len(self.problem.conserved(sector, channel.modes))]] = 0
            self.known[sector], self.pencils[sector] = rates[np.isfinite(rates)], channel.pencil

    def sector_of(self, rate: complex) -> Sector:
        return min(self.known, key=lambda sector: abs(self.known[sector] - rate).min())

    def rounding(self, rate: complex) -> float:
        """`rate_rounding` at the last level."""
        return rate_rounding(self.pencils[self.sector_of(rate)], self.pe, rate) if rate else 0.0

    def slowest(self) -> Array:
        values = np.concatenate([*self.known.values(), np.full(self.count, 1e100)])
        return values[rate_order(values)][: self.count]


def rate_order(rates: Array) -> Array:
    """The order by real, then imaginary part. Rounding does not decide between two conjugate rates."""
    order = np.argsort(rates.real)
    ascending = rates[order].astype(complex)
    lower, upper = ascending[:-1], ascending[1:]
    is_pair = abs(upper - lower.conj()) < _CONJUGATE * abs(upper)
    is_pair &= abs(upper.imag) > _CONJUGATE * abs(upper)
    upper.real[is_pair] = lower.real[is_pair]
    return order[spectral_order(ascending, 1e-11 * abs(ascending))]
