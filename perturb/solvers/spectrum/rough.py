"""The slowest rates of a channel in float64, at one level after another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.linalg

from perturb.linalg.eigensystem import EPS, spectral_order
from perturb.linalg.pencil import Pencil
from perturb.linalg.slow_rates import rate_rounding, slow_rates
from perturb.solvers.problem import Level, Problem
from perturb.solvers.protocols import KnownModes, bounds_of
from perturb.solvers.spectrum.family import dense_matrix
from perturb.support.types import Array

LARGE = 800  # basis functions, from which a full diagonalization takes longer than all else
_MARGIN = 1.3
_CONJUGATE = 1e-8  # the relative distance within which two rates are each other's conjugates


@dataclass
class Rough:
    """Only a full diagonalization shows which rates are lowest. After one, those within a radius will do.

    The radius is measured from an ``origin``, which is 0 unless rates can be negative.
    """

    sectors: Sequence[Problem]
    p: float
    count: int
    known: dict[Problem, Array] = field(default_factory=dict)
    pencils: dict[Problem, Pencil] = field(default_factory=dict)
    origin: float = 0.0

    def solve(self, level: Level, in_full: bool = False) -> list[Array]:
        """The rates of each sector. The rate of what is conserved is exactly 0, and no other is."""
        if not self.known:
            # The first diagonalization is a full one, so a large basis begins with a smaller,
            # if no mode is unknown that the smaller could miss.
            size = self.sectors[0].size(level)
            first = level
            if size > LARGE and isinstance(self.sectors[0], KnownModes):
                first = replace(level, degree=math.ceil(level.degree * max(LARGE / size, 1 / 3)))
            self._place_origin(first)
            self._solve(first, math.inf)
            if first == level:
                return list(self.known.values())
        self._place_origin(level)
        self._solve(level, math.inf if in_full else _MARGIN * abs(self.slowest() - self.origin).max())
        return list(self.known.values())

    def _place_origin(self, level: Level) -> None:
        """To the left of the spectrum, so that the eigenvalues nearest to it are the lowest."""
        for sector in self.sectors:
            if bounds_of(sector).rate_floor(self.p) >= 0:
                continue
            rates = self.known.get(sector)
            if rates is None and not isinstance(sector, KnownModes):
                rates = np.linalg.eigvals(dense_matrix(sector.discretize(level), self.p))
            elif rates is None:  # a tilted or stiff pencil needs the slower QZ method
                pencil = sector.discretize(level).pencil
                rates = scipy.linalg.eigvals(pencil.at(self.p).toarray(), pencil.mass.toarray())
            self.origin = min(self.origin, _MARGIN * rates[np.isfinite(rates)].real.min())

    def _solve(self, level: Level, radius: float) -> None:
        for sector in self.sectors:
            basis, wanted = sector.discretize(level), None
            if radius < math.inf:
                wanted = int(np.sum(abs(self.known[sector] - self.origin) <= radius)) + 2
            rates = slow_rates(basis.pencil, self.p, wanted, self.origin)
            rates[rates == 0] = EPS
            if isinstance(sector, KnownModes):
                rates[np.argsort(abs(rates))[: len(sector.conserved(basis.labels))]] = 0
            self.known[sector], self.pencils[sector] = rates[np.isfinite(rates)], basis.pencil

    def sector_of(self, rate: complex) -> Problem:
        return min(self.known, key=lambda sector: abs(self.known[sector] - rate).min())

    def rounding(self, rate: complex) -> float:
        """`rate_rounding` at the last level."""
        return rate_rounding(self.pencils[self.sector_of(rate)], self.p, rate) if rate else 0.0

    def slowest(self) -> Array:
        """The ``count`` rates of lowest real part, padded with a huge one if the basis has fewer."""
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
