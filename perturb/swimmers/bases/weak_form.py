"""The weak form, with any wall and a trap, from a few operators that each shape supplies.

For a test function f and a density P, the element of -L is the integral of
``grad f·grad P - Pe P u·grad f + trap P r·grad f``, plus ``reactivity f P`` along each wall, plus turning.
No derivative of P is taken along the heading, so its wall condition, which holds Pe, is never imposed. Only
an absorbing wall restricts the basis.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy
from flint import arb
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Enclosures, Floats, Matrices, Sparse, diagonal, remembered
from perturb.linalg.slow_rates import eigenbasis
from perturb.solvers.problem import Level
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.harmonics import HarmonicChannel
from perturb.swimmers.bases.lattice import Lattice
from perturb.swimmers.bases.tilt import turning_gain
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer

HALF = sympy.S.Half
STEPS = (1, -1)
_STIFF = 100  # times the fastest ordinary rate
_LEAST_FAST_RATE = 1e4


@dataclass(frozen=True)
class Expanded:
    """Functions, and their `WalledChannel.gradient` for both steps, in orthogonal polynomials."""

    values: Sparse
    gradients: list[Sparse]


class WalledChannel(HarmonicChannel):
    """Each site (l, k) of a lattice has a *profile*, and a polynomial in which all is expanded.

    Only the first profiles of a block, one for each wall, do not vanish at the walls. The basis functions are
    the profiles that the walls allow. Operators are square matrices on the lattice.
    """

    def __init__(self, swimmer: Swimmer, confinement: Confinement, sector: Sector, level: Level) -> None:
        absorbs = [reactivity == sympy.oo for reactivity in confinement.reactivity]
        labels = {}
        for l, count in self.sites(level).items():
            first = 1 + (sector.inversion == -((-1) ** abs(l)))
            labels[l] = range(first, count - sum(absorbs) + 1, 1 if sector.inversion is None else 2)
        super().__init__(swimmer, confinement, sector, labels)
        self.k = self.n - 1 + sum(absorbs)
        # Products leave the channel, so they are formed on a wider lattice. A mirror needs its half only.
        wider = self.sites(replace(level, degree=level.degree + 2, reach=level.reach + 1))
        self.lattice = Lattice({l: n for l, n in wider.items() if self.parity is None or l >= -1})

    @staticmethod
    @abstractmethod
    def sites(level: Level) -> dict[int, int]:
        """The number of profiles of each block."""

    @abstractmethod
    def values(self, numbers: Arithmetic) -> Sparse:
        """From profiles to polynomials."""

    @abstractmethod
    def gradient(self, numbers: Arithmetic, step: int) -> Sparse:
        """From profiles to polynomials of the block l + step: ``d/dr - step l / r``, or d/dx."""

    @abstractmethod
    def position(self, numbers: Arithmetic, step: int) -> Sparse:
        """From polynomials to those of the block l + step: the product with r or x."""

    @abstractmethod
    def norms(self, numbers: Arithmetic) -> Sparse:
        """The scalar products of the polynomials."""

    @abstractmethod
    def at_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Array:
        """The value of each profile at a wall."""

    @abstractmethod
    def profiles(self, l: Array, k: Array, r: RealArray) -> RealArray:
        """The values of these profiles, after `_mix`, shaped (profiles, len(r))."""

    @abstractmethod
    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        """The first profiles of a block at flint's current precision."""

    def _mix(self, l: Array) -> Array:
        """How much of profile 0 is added to a block's profile 1, to make it vanish at the stronger wall.

        That wall's reactivity then enters one diagonal element only. Spread over several, it would have to
        cancel, and its rounding would act as a change of the other wall.
        """
        return np.zeros_like(l)

    def _embedding(self, numbers: Arithmetic) -> Sparse:
        """The basis functions as columns of profiles."""
        columns, mix = np.arange(self.size), self._mix(self.l) * (self.k == 1)
        mixed = np.flatnonzero(mix)
        # Each part lists the l and k of profiles, the functions that they enter, and their coefficients.
        parts = [
            (self.l, self.k, columns, np.ones_like(columns)),
            (self.l[mixed], np.zeros_like(mixed), mixed, mix[mixed]),
        ]
        if self.parity is not None:
            parts += [(-l[l == 1], k[l == 1], at[l == 1], self.parity * x[l == 1]) for l, k, at, x in parts]
        l, k, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return numbers.matrix(self.lattice.size, self.lattice.index(l, k), columns, values)

    def _copies(self, numbers: Arithmetic) -> Sparse:
        """Under a mirror each block l > 0 counts twice, and l = -1 only feeds l = 0."""
        return self.lattice.hop(numbers, 0, 0, 1 if self.parity is None else 1 + np.sign(self.lattice.l))

    def _expanded(self, numbers: Arithmetic, functions: Sparse) -> Expanded:
        gradients = [self.gradient(numbers, step) @ functions for step in STEPS]
        return Expanded(self.values(numbers) @ functions, gradients)

    @remembered
    def _basis(self, numbers: Arithmetic) -> tuple[Expanded, Sparse]:
        """The basis functions, and the scalar products of the polynomials."""
        return self._expanded(numbers, self._embedding(numbers)), self._copies(numbers) @ self.norms(numbers)

    def _bulk(self, numbers: Arithmetic, test: Expanded) -> Matrices:
        """Diffusion and trap, minus L1, and the mass, between test functions and the basis."""
        (basis, norms), half = self._basis(numbers), numbers.number(HALF)
        currents, weighted = basis.gradients, norms @ basis.values
        if trap := self.confinement.trap:
            pulls = (self.position(numbers, step) @ basis.values * numbers.number(trap) for step in STEPS)
            currents = [slope + pull for slope, pull in zip(currents, pulls, strict=True)]
        up, down = (slope.T @ (norms @ x) for slope, x in zip(test.gradients, currents, strict=True))
        along = test.gradients[0] + test.gradients[1]
        forms = (up + down) * half, along.T @ weighted * -half, test.values.T @ weighted
        spatial, a1, mass = (numbers.corner(form, self.size) for form in forms)
        return spatial, a1, mass

    @remembered
    def _spatial(self, numbers: Arithmetic) -> Matrices:
        """`matrices`, but for turning and the tilt."""
        (spatial, a1, mass), held = self._bulk(numbers, self._basis(numbers)[0]), self.confinement
        for reactivity, place in zip(held.reactivity, held.wall_places, strict=True):
            if reactivity not in (0, sympy.oo):
                edge = self.lattice.hop(numbers, 0, -self.lattice.k, self.at_wall(numbers, place))
                edge = edge @ self._embedding(numbers)
                loss = numbers.corner(edge.T @ (self._copies(numbers) @ edge), self.size)
                spatial = spatial + loss * numbers.number(reactivity * held.measure(place))
        return spatial, a1, mass

    def matrices(self, numbers: Arithmetic) -> Matrices:
        spatial, a1, mass = self._spatial(numbers)
        turning = np.repeat(self._spin_rates(numbers), list(self.counts.values()))
        a0 = spatial + numbers.weighted(mass, lambda i, _: turning[i])
        if not self.tilt:
            return a0, a1, mass
        tilt = numbers.number(self.tilt)
        return a0 + (a1.T - a1 - mass * tilt) * tilt + self._tilted(numbers), a1 + mass * tilt, mass

    def _tilted(self, numbers: Arithmetic) -> Sparse:
        """What a tilt adds to turning and to the trap."""
        (basis, norms), half = self._basis(numbers), numbers.number(self.tilt / 2)
        up, down = (self.position(numbers, step) @ basis.values * half for step in STEPS)
        spun = diagonal(numbers, self.j - self.lattice.l) @ basis.values
        gain = turning_gain(numbers, self.swimmer, basis.values, spun, down - up, norms)
        if trap := self.confinement.trap:
            gain = gain - basis.values.T @ (norms @ (up + down)) * numbers.number(trap)
        return numbers.corner(gain, self.size)

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        spatial, _, mass = (matrix.tocsr() for matrix in self._spatial(Floats))
        known = {}
        for (l, rows), turning in zip(self.blocks().items(), self._spin_rates(Floats), strict=True):
            key = abs(l) * self.confinement.is_round, self.n[rows.start], self.copies[rows.start]
            if key not in known:
                blocks = spatial[rows, rows].toarray(), mass[rows, rows].toarray()
                known[key] = eigenbasis(*blocks, is_symmetric=self.confinement.trap == 0)
            rates, left, right = known[key]
            yield rates + turning, left, right

    def dense_terms(self) -> tuple[Array, ...]:
        """Without the huge rates of strong walls, whose rounding would swamp the slow ones.

        Such a mode follows the others at once, and acts on them by coupling² / rate. Its rate is lowered and
        that ratio kept. Only the last two modes of a block, one for each wall, can be of this kind.
        """
        form = self.diagonal()
        ordinary = np.concatenate([form.rates[rows][:-2] for rows in self.blocks().values()])
        ceiling = _STIFF * abs(ordinary).max(initial=_LEAST_FAST_RATE)
        shrink = ceiling / np.maximum(abs(form.rates), ceiling)
        return np.diag(form.rates * shrink), -form.couplings * np.sqrt(np.outer(shrink, shrink))

    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        return self.profiles(self.l[rows], self.k[rows], np.atleast_1d(np.asarray(r, dtype=float)))

    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        wanted = self.k[self.l == l].tolist()
        profiles = self.profiles_in_balls(l, wanted[-1] + 1, r)
        mix = int(self._mix(np.array(l)))
        return [profiles[k] + mix * (k == 1) * profiles[0] for k in wanted]

    @remembered
    def _integrals(self, numbers: Arithmetic) -> Array:
        """Of each radial part over the domain. Polynomial 0 is 1 wherever the angles leave anything."""
        basis, norms = self._basis(numbers)
        return (basis.values.T @ (norms @ (1 * (self.lattice.k == 0))))[: self.size] / self.copies

    def weights(self) -> RealArray:
        assert not self.tilt, "here a tilt serves spectra only"
        return 2 * np.pi * self._integrals(Floats) * ((self.l == 0) & (self.j == 0))

    def weights_in_balls(self) -> dict[int, Array]:
        return {0: self._integrals(Enclosures)[self.blocks()[0]] * (2 * arb.pi())}

    def uniform_vector(self, theta: sympy.Expr | None) -> Array:
        angular = self._angular(self.l, 0.0, None if self.confinement.is_round else 0, theta, 0)
        return self._integrals(Floats) / float(self.confinement.volume) * angular.conj()

    def means_in_balls(self, l: int) -> Array:
        return self._integrals(Enclosures)[self.blocks()[l]] / Enclosures.number(self.confinement.volume)
