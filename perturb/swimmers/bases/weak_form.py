"""The weak form, with any wall and drift, from a few operators that each shape supplies.

For a test function f and a density P, the element of -L is the integral of
``grad f·(grad P - Pe u P - drift P)``, plus ``reactivity f P`` along each wall, plus turning.
No derivative of P is taken along the heading, so its wall condition, which holds Pe, is never imposed. Only
an absorbing wall restricts the basis.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy
from flint import arb
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import (
    Arithmetic,
    Enclosures,
    Entries,
    Floats,
    Matrices,
    Sparse,
    diagonal,
    remembered,
)
from perturb.linalg.slow_rates import eigenbasis
from perturb.solvers.problem import Level
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.harmonics import HarmonicChannel
from perturb.swimmers.bases.lattice import Lattice
from perturb.swimmers.channel import Outflow
from perturb.swimmers.confinement import PAPER, Confinement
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
        # Each absorbing wall rules out one of the first profiles.
        ruled_out = confinement.reactivity.count(sympy.oo)
        labels = {
            l: _labels(l, count - ruled_out, sector.inversion) for l, count in self.sites(level).items()
        }
        super().__init__(swimmer, confinement, sector, labels)
        self.level = level
        self.k = self.n - 1 + ruled_out

    @cached_property
    def lattice(self) -> Lattice:
        """Wider than the channel, since products leave it. A mirror needs only the blocks from l = -1 on."""
        margin = max(2, len(self.confinement.drift.coefficients))
        wider = replace(self.level, degree=self.level.degree + margin, reach=self.level.reach + 1)
        return Lattice({l: count for l, count in self.sites(wider).items() if self.parity is None or l >= -1})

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
        """The values of these profiles, with `_added_constant`, shaped (profiles, len(r))."""

    @abstractmethod
    def profiles_in_balls(self, l: int, count: int, r: sympy.Expr) -> list[arb]:
        """The first profiles of a block at flint's current precision."""

    @abstractmethod
    def _lift(self, wall: int) -> list[sympy.Rational]:
        """The shares of the block j's first profiles in a function that is 1 at this wall, 0 at another."""

    @abstractmethod
    def _lift_at(self, numbers: Arithmetic, wall: int, place: sympy.Rational) -> float | arb:
        """The value of that function."""

    def power(self, numbers: Arithmetic, step: int, exponent: int) -> Sparse:
        """As `position`, for a power of r or x."""
        if exponent != 1:
            raise NotImplementedError(f"the {self.confinement.shape}'s basis holds only a linear drift")
        return self.position(numbers, step)

    def _drifted(self, numbers: Arithmetic, step: int, values: Sparse) -> Sparse:
        """Columns of polynomials times the drift, in the block l + step."""
        first, *others = (
            self.power(numbers, step, exponent) @ values * numbers.number(coefficient)
            for exponent, coefficient in enumerate(self.confinement.drift.coefficients)
            if coefficient
        )
        return sum(others, first)

    def _added_constant(self, l: Array) -> Array:
        """How much of profile 0 is added to a block's profile 1, to make it vanish at the stronger wall.

        That wall's reactivity then enters one diagonal element only. Spread over several, it would have to
        cancel, and its rounding would act as a change of the other wall.
        """
        return np.zeros_like(l)

    @remembered
    def _functions(self, numbers: Arithmetic) -> Sparse:
        """The basis functions as columns of profiles. The columns past the channel's size are zero."""
        lattice = self.lattice
        columns = np.arange(self.size)
        # Each function is its own profile,
        parts = [Entries(lattice.index(self.l, self.k), columns, np.ones_like(columns))]
        # but profile 1 may have some of profile 0 added.
        added = np.where(self.k == 1, self._added_constant(self.l), 0)
        if added.any():
            constants = lattice.index(self.l, np.zeros_like(self.k))
            parts.append(Entries(constants[added != 0], columns[added != 0], added[added != 0]))
        if self.parity is not None:
            parts += [self._mirror_images(part).times(self.parity) for part in parts]
        return lattice.matrix(numbers, *parts)

    def _mirror_images(self, entries: Entries) -> Entries:
        """The entries in the block l = 1, moved to l = -1. The lattice has no room for further images."""
        lattice = self.lattice
        chosen = lattice.l[entries.rows] == 1
        sites = entries.rows[chosen]
        images = lattice.index(-lattice.l[sites], lattice.k[sites])
        return Entries(images, entries.cols[chosen], entries.values[chosen])

    def _counted(self, numbers: Arithmetic, matrix: Sparse) -> Sparse:
        """Under a mirror each row of l > 0 counts twice, and l = -1 not at all: it only feeds l = 0."""
        if self.parity is None:
            return matrix
        return self.lattice.diagonal(numbers, 1 + np.sign(self.lattice.l)) @ matrix

    def _gradients(self, numbers: Arithmetic, functions: Sparse) -> list[Sparse]:
        return [self.gradient(numbers, step) @ functions for step in STEPS]

    @remembered
    def _basis_values(self, numbers: Arithmetic) -> Sparse:
        """The basis functions as columns of polynomials."""
        return self.values(numbers) @ self._functions(numbers)

    @remembered
    def _basis(self, numbers: Arithmetic) -> Expanded:
        return Expanded(self._basis_values(numbers), self._gradients(numbers, self._functions(numbers)))

    @remembered
    def _metric(self, numbers: Arithmetic) -> Sparse:
        """The integral of f g is ``f.T @ metric @ g``, for columns of polynomials f and g."""
        return self._counted(numbers, self.norms(numbers))

    def _bulk(self, numbers: Arithmetic, test: Expanded) -> Matrices:
        """Diffusion and drift, minus L1, and the mass, between test functions f and the basis P."""
        basis = self._basis(numbers)
        metric = self._metric(numbers)
        half = numbers.number(HALF)
        # With G± the two gradients, grad f·(grad P - drift P) is the half sum of G± f (G± P - drift P).
        terms = []
        for step, test_slope, current in zip(STEPS, test.gradients, basis.gradients, strict=True):
            if self.confinement.drift:
                current = current - self._drifted(numbers, step, basis.values)
            terms.append(test_slope.T @ (metric @ current))
        spatial = (terms[0] + terms[1]) * half
        # Along the heading, -P u·grad f is -P (G+ f + G- f) / 2.
        density = metric @ basis.values
        a1 = (test.gradients[0] + test.gradients[1]).T @ density * -half
        mass = test.values.T @ density
        spatial, a1, mass = (numbers.corner(form, self.size) for form in (spatial, a1, mass))
        return spatial, a1, mass

    def _wall_values(self, numbers: Arithmetic, place: sympy.Rational) -> Sparse:
        """Of the basis functions. The value of each block is collected in its site k = 0."""
        collect = self.lattice.hop(numbers, 0, -self.lattice.k, self.at_wall(numbers, place))
        return collect @ self._functions(numbers)

    def _along_wall(self, numbers: Arithmetic, place: sympy.Rational) -> Sparse:
        """The product f P at a wall, summed over the blocks."""
        values = self._wall_values(numbers, place)
        return numbers.corner(values.T @ self._counted(numbers, values), self.size)

    def outflow(self, numbers: Arithmetic, start: Start) -> Outflow:
        return self._lifted(numbers, start, range(len(self.confinement.reactivity)))

    def wall_outflow(self, numbers: Arithmetic, start: Start, wall: int) -> Outflow:
        held = self.confinement
        reactivity, place = held.reactivity[wall], held.wall_places[wall]
        if reactivity == sympy.oo:
            return self._lifted(numbers, start, [wall])
        # The wall takes its reactivity times the density there. Unlike a lift, that cancels at no weak wall.
        site = self.lattice.index(np.array([self.j]), np.array([0]))
        loss = numbers.number(-2 * sympy.pi * reactivity * held.measure(place))
        taken = numbers.matrix(self.lattice.size, np.array([0]), site, loss) @ self._wall_values(
            numbers, place
        )
        a0 = numbers.corner(taken, self.size)
        return Outflow(np.array([numbers.number(sympy.S.Zero)]), (a0, a0 * 0, a0 * 0))

    def _lifted(self, numbers: Arithmetic, start: Start, walls: Sequence[int]) -> Outflow:
        """Tested with a wall's lift, the equation gives what that wall takes: no slope of P is needed."""
        held = self.confinement
        place = held.place(start)
        # At j = 0 a lift is linear in r or x. At any other j it has no mean.
        where = held.centre_of_mass if place is None else place
        at_start = np.array([self._lift_at(numbers, wall, where) for wall in walls])
        if self.j:
            at_start = at_start * (
                0 if place is None else numbers.number(sympy.exp(-sympy.I * self.j * start.phi))
            )

        # Each wall has a column. The angular part of a basis function holds 1 / (2 pi), and a lift does not.
        shares = np.array([[numbers.number(x) for x in self._lift(wall)] for wall in walls])
        columns, k = np.indices(shares.shape).reshape(2, -1)
        lifts = numbers.matrix(
            self.lattice.size, self.lattice.index(k * 0 + self.j, k), columns, shares.ravel()
        )
        lifts = lifts * numbers.number(2 * sympy.pi)
        tests = Expanded(self.values(numbers) @ lifts, self._gradients(numbers, lifts))
        return Outflow(at_start, self._bulk(numbers, tests))

    @remembered
    def spatial(self, numbers: Arithmetic) -> Matrices:
        spatial, a1, mass = self._bulk(numbers, self._basis(numbers))
        held = self.confinement
        for reactivity, place in zip(held.reactivity, held.wall_places, strict=True):
            if reactivity not in (0, sympy.oo):
                loss = numbers.number(reactivity * held.measure(place))
                spatial = spatial + self._along_wall(numbers, place) * loss
        return spatial, a1, mass

    def matrices(self, numbers: Arithmetic) -> Matrices:
        """Under a tilt, which may be complex, they are still linear in Pe."""
        a0, a1, mass = super().matrices(numbers)
        if not self.tilt:
            return a0, a1, mass
        # Diffusion gains tilt u·(P grad f - f grad P) - tilt² f P, and swimming gains tilt Pe f P.
        tilt = numbers.number(self.tilt)
        diffusion = (a1.T - a1 - mass * tilt) * tilt
        return a0 + diffusion + self._tilted(numbers), a1 + mass * tilt, mass

    def _tilted(self, numbers: Arithmetic) -> Sparse:
        """What a tilt adds to turning and to the drift."""
        values = self._basis_values(numbers)
        metric = self._metric(numbers)
        up, down = (self.position(numbers, step) @ values * numbers.number(self.tilt / 2) for step in STEPS)
        # d/dtheta becomes i (spin + shear), with shear = i tilt r sin(theta - phi).
        spun = diagonal(numbers, self.j - self.lattice.l) @ values
        sheared = down - up
        weighted = metric @ sheared
        # So gamma spin² gains gamma (spin shear + shear spin + shear²). The shear is antisymmetric.
        cross = spun.T @ weighted
        gain = (cross - cross.T - sheared.T @ weighted) * numbers.number(self.swimmer.gamma)
        if omega := self.swimmer.omega:
            gain = gain + values.T @ weighted * numbers.number(sympy.I * omega)
        if self.confinement.drift:  # tilt u·drift
            along = self._drifted(numbers, 1, values) + self._drifted(numbers, -1, values)
            gain = gain + values.T @ (metric @ along) * numbers.number(self.tilt / 2)
        return numbers.corner(gain, self.size)

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        spatial, _, mass = (matrix.tocsr() for matrix in self.spatial(Floats))
        known = {}
        for (l, rows), turning in zip(self.blocks().items(), self.spin_rates(Floats), strict=True):
            # But for turning, the blocks l and -l are alike, and in the slab all with the same functions.
            order = abs(l) if self.confinement.is_round else 0
            kind = order, self.n[rows.start], self.copies[rows.start]
            if kind not in known:
                blocks = spatial[rows, rows].toarray(), mass[rows, rows].toarray()
                known[kind] = eigenbasis(*blocks, is_symmetric=not self.confinement.drift)
            rates, left, right = known[kind]
            yield rates + turning, left, right

    def dense_terms(self) -> tuple[Array, ...]:
        """Without the huge rates of strong walls, whose rounding would swamp the slow ones.

        Such a mode follows the others at once, and acts on them by coupling² / rate. Its rate is lowered and
        that ratio kept. Only the last two modes of a block, one for each wall, can be of this kind.
        """
        if self.confinement == PAPER:
            return super().dense_terms()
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
        if 1 in wanted:
            profiles[1] += int(self._added_constant(np.array(l))) * profiles[0]
        return [profiles[k] for k in wanted]

    @remembered
    def _integrals(self, numbers: Arithmetic) -> Array:
        """Of each radial part: its scalar product with polynomial 0, which is 1 wherever it is asked for."""
        one = np.where(self.lattice.k == 0, 1, 0)
        products = self._basis_values(numbers).T @ (self._metric(numbers) @ one)
        return products[: self.size] / self.copies

    def areas(self) -> RealArray:
        return 2 * np.pi * self._integrals(Floats)

    def areas_in_balls(self, l: int) -> Array:
        return self._integrals(Enclosures)[self.blocks()[l]] * (2 * arb.pi())


def _labels(l: int, count: int, inversion: int | None) -> range:
    """The n of a block's functions. An inversion keeps those for which it is ``(-1)**(n - 1 + l)``."""
    if inversion is None:
        return range(1, count + 1)
    first = 1 if inversion == (-1) ** abs(l) else 2
    return range(first, count + 1, 2)
