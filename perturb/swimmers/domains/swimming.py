"""What holds for a `Swimmer` in any `Confinement`, whatever the basis.

Each symmetry and shortcut rests on what `current` reads from the equation, and not on a parameter's name.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy

from perturb.solvers.convergence import TINY
from perturb.solvers.problem import Level, Symmetries
from perturb.solvers.protocols import Affine, KnownSeries
from perturb.support import margins
from perturb.support.cutoffs import Mode
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.tilt import balancing_tilt, tilt_near
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.current import Turning, damping
from perturb.swimmers.escape import Escape
from perturb.swimmers.needs import Cloud
from perturb.swimmers.parameters import PARAMETERS
from perturb.swimmers.sector import Sector, channel_index
from perturb.swimmers.swimmer import Swimmer


def _by_rate(entry: tuple[float, Mode]) -> tuple[float, int, int]:
    """Of equal rates, the higher l comes first."""
    rate, (n, l) = entry
    return rate, -l, n


@dataclass(frozen=True)
class Swimming(Escape, Affine):
    """Block l holds the spin j - l, and a passive rate is a radial rate plus that of the spin."""

    swimmer: Swimmer
    confinement: Confinement
    sector: Sector = Sector()
    affine = ("gamma", "omega")

    def within(self, sector: Sector) -> Self:
        return replace(self, sector=sector)

    def at_j(self, j: int) -> Self:
        return self.within(Sector(channel_index(j)))

    def for_exits(self) -> Self:
        return self.within(replace(self.sectors()[0].sector, inversion=None))

    def label(self, mode: Mode) -> Mode | None:
        return self.sector.label(mode)

    def conserved(self, modes: Sequence[Mode]) -> list[int]:
        return super().conserved(modes) if self.is_closed else []

    @abstractmethod
    def _radial_rates(self, l: int, count: int) -> RealArray:
        """The slowest passive rates of a block, less that of the spin."""

    def _orders(self, count: int) -> Array:
        """The blocks that can hold the slowest modes."""
        j = self.sector.j
        return np.arange(min(0, j) - count, max(0, j) + count + 1)

    def _least_rates(self, orders: Array) -> RealArray:
        """Below the passive rates of each block. Around a circle the wavenumber is at least |l|."""
        turning = self._turning(self.sector.j - orders)
        return turning + orders**2 if self.confinement.is_round else turning

    def _turning(self, spin: Array | int) -> RealArray:
        """The real part of a spin's rate, in float64."""
        return damping(self.swimmer, spin)

    @property
    def _heading(self) -> Turning:
        return Turning.of(self.swimmer)

    def parameters(self) -> Mapping[str, sympy.Expr]:
        return vars(self.swimmer)

    def replace(self, **parameters: Any) -> Self:
        return replace(self, swimmer=replace(self.swimmer, **parameters))

    def easier(self) -> Iterator[tuple[Self, str]]:
        for name, value in self.parameters().items():
            mild = PARAMETERS[name].mild if name in PARAMETERS else None
            if mild is not None and value not in (0, mild):
                advice = f"{name} = {float(value):.6g} sets that size; bring it nearer to {mild}"
                yield self.replace(**{name: mild}), advice

    def passive_modes(self, count: int) -> list[Mode]:
        """The blocks are visited by their least rate, until one cannot hold a slower mode than those kept."""
        orders = self._orders(count)
        slowest: list[tuple[float, Mode]] = []
        for bound, l in sorted(zip(self._least_rates(orders).tolist(), orders.tolist(), strict=True)):
            if len(slowest) == count and bound > slowest[-1][0]:
                break
            rates = self._radial_rates(l, count) + self._turning(self.sector.j - l)
            found = [(rate, (n, l)) for n, rate in enumerate(rates, 1)]
            slowest = sorted(slowest + found, key=_by_rate)[:count]
        return [mode for _, mode in slowest]

    def extent(self) -> tuple[str, float, float]:
        return self.confinement.coordinate, float(self.confinement.low), 1

    def check_start(self, start: Start) -> None:
        self.confinement.place(start)

    def open_walls(self) -> Mapping[str, bool]:
        return {name: reactivity != 0 for name, reactivity in self.confinement.walls.items()}

    def initial_flux(self, start: Start) -> float:
        held = self.confinement
        if held.place(start) is not None:
            return 0.0
        # The uniform density 1 / volume leaves through each wall at its reactivity.
        walls = zip(held.reactivity, held.wall_places, strict=True)
        return float(sum(reactivity * held.measure(place) for reactivity, place in walls) / held.volume)

    def sectors(self) -> list[Self]:
        # If the spin costs nothing, all channels are alike.
        j = 0 if self._heading.is_free else self.sector.j
        has_mirror = j == 0 and self._heading.is_mirrored
        halves = [Sector(0, parity) for parity in (1, -1)] if has_mirror else [self.sector]
        inversions = (1, -1) if self.confinement.has_inversion else (None,)
        return [self.within(replace(half, inversion=sign)) for half in halves for sign in inversions]

    def symmetries(self) -> Symmetries:
        sector = self.sector
        if sector.tilt:
            return Symmetries(parity=sector.parity)
        is_real = self._heading.is_mirrored
        return Symmetries(
            ladder=True,  # as with any `Drift`
            conjugate=is_real or sector.j == 0,  # at j = 0 the mirror l -> -l undoes the conjugation
            antisymmetric=is_real and self.confinement.only_absorbs,
            parity=sector.parity,
            # The lowest rate belongs to a positive eigenfunction, which is even under every symmetry.
            holds_lowest=sector.j == 0 and -1 not in (sector.parity, sector.inversion),
        )

    def starts_in_core(self, start: Start) -> bool:
        return self.confinement.is_isotropic(start)

    def slow_rate_terms(self, pe: float) -> float:
        held = self.confinement
        barrier = held.drift.outward_speed
        has_two_wells = barrier and not (held.is_round and held.drift.is_harmonic)
        if held.is_closed and not has_two_wells:
            return 0.0
        # A barrier presses the density into a layer at the wall, whose own rates are of the order of trap².
        return margins.TYPICAL_RATE + abs(pe) + barrier + margins.LAYER_SHARE * barrier**2

    def rate_drop(self, p: float) -> float:
        return p**2 / 4  # because |u·grad f| <= |grad f|

    def peak(self, cloud: Cloud) -> RealArray:
        """The height of a freely diffusing cloud, or 1 if that is more."""
        if cloud.start.r is None:
            return np.ones_like(cloud.t)
        height = 1 / (4 * math.pi * np.maximum(cloud.t, TINY))  # in the plane; on a line, its root
        return np.maximum(height if "phi" in cloud.coordinates else np.sqrt(height), 1)

    def known_series(self, multiplet: tuple[Mode, ...]) -> KnownSeries:
        # The mirror l -> -l conjugates the operator, up to a constant, and keeps a mode of l = 0.
        is_mirrored = self.sector.j == 0 or self._heading.only_rotates
        return KnownSeries(real=is_mirrored and [l for _, l in multiplet] == [0])

    def _described(self, name: str) -> str:
        mirror = {None: "", 1: ", each l > 0 plus its mirror image", -1: ", each minus its mirror image"}
        tilt = f", times exp(t u·r) with t = {self.sector.tilt}" if self.sector.tilt else ""
        return f"the {name} (n, l){mirror[self.sector.parity]}{tilt}"


class Untruncated(Swimming):
    """What holds for the operator itself, and not for a truncation."""

    def describe(self) -> str:
        return self._described("polynomials")

    @property
    def _has_tilt(self) -> bool:
        """An odd field has no mean over the heading, so there a tumble only adds its rate to all others."""
        jumps = self._heading.jumps
        return self.confinement.is_round and (jumps == 0 or (jumps.is_number and self.sector.parity == -1))

    def lost_efolds(self, p: float) -> float:
        return 2 * abs(balancing_tilt(self.swimmer, p)) if self._has_tilt else 0.0

    def conditioned(self, p: complex, harmless: float) -> Self:
        if not self._has_tilt:
            return self
        return self.within(replace(self.sector, tilt=tilt_near(self.swimmer, p, harmless)))

    @property
    def is_conditioned(self) -> bool:
        return bool(self.sector.tilt)

    def exit_exponent(self, start: Start, pe: float, t: RealArray) -> RealArray:
        """x such that a wall has been reached by the positive time t with probability at most 2 exp(-x).

        However it turns, the swimmer has a top speed, and Lévy's inequality bounds what diffusion adds.
        """
        with np.errstate(over="ignore"):
            left_to_diffuse = np.maximum(self.confinement.wall_distance(start) - self._speed(pe) * t, 0)
            return left_to_diffuse**2 / (4 * t)

    def _speed(self, pe: float) -> float:
        return abs(pe) + self.confinement.drift.top_speed

    def exit_bound(self, start: Start, pe: float, t: RealArray) -> RealArray:
        x = np.minimum(self.exit_exponent(start, pe, t), 1e3)
        bound = 2 * np.exp(-x)
        return np.array([bound, bound * (1 + x) ** 2 / np.maximum(t, TINY)])

    def escape_efolds(self, start: Start, pe: float, reset: float) -> tuple[float, float]:
        distance = self.confinement.wall_distance(start)
        speed = self._speed(pe)
        # With the drift behind it, a particle covers d before a reset with the probability exp(-decay d).
        decay = math.sqrt(reset + speed**2 / 4) - speed / 2
        # An exit crosses a side of the inscribed heptagon: cos(pi / 7) > 0.9, and log(7) < 2.
        least = 0.9 * distance * decay - 2
        return least, distance * math.sqrt(reset)

    def exit_harmonic(self, m: int, wall: int, level: Level, efolds: float) -> tuple[Self, Level]:
        """The harmonic falls off from the wall as r^m or r^-m, which only the disk's basis holds already."""
        held = self.confinement
        # Across the annulus, the coefficients of exp(-k r) fall as exp(-degree² / (k width)).
        layer = math.sqrt(efolds * m * (1 - held.inner) / held.wall_places[wall]) if held.inner else 0
        degree = math.hypot(level.degree, layer)
        if held.inner and wall == 0:
            degree = max(degree, _degree_of_pole(m, float(held.inner), efolds))
        return self.within(Sector(m)), Level(math.ceil(degree), level.reach, (m, m))

    def _shifts_rigidly(self) -> bool:
        """With a heading that never turns, the tilt Pe/2 leaves the passive operator and a constant."""
        held = self.confinement
        return self._heading.is_level and held.is_round and held.only_absorbs

    def only_crossings(self) -> str | None:
        if self._shifts_rigidly() and self._has_tilt:
            return "at gamma = 0 the untruncated rates all shift by Pe²/4, so equal ones only cross"
        return None

    def known_series(self, multiplet: tuple[Mode, ...]) -> KnownSeries:
        known = super().known_series(multiplet)
        shift = (sympy.S.Zero, sympy.Rational(1, 4))  # the coefficients of Pe and Pe² in Pe² / 4
        if all(self.is_fixed(mode) for mode in multiplet):
            return KnownSeries(complete=True)
        if not self._shifts_rigidly():
            return known
        if self._has_tilt:
            return KnownSeries(shift, complete=True)
        # The rate is that of a straight swimmer until a path has been to spin 0 and back.
        orders = max(2 * min(abs(self.sector.j - l) for _, l in multiplet) - 1, 0)
        padded = shift + (sympy.S.Zero,) * orders
        return replace(known, leading=padded[:orders])


def _degree_of_pole(m: int, inner: float, efolds: float) -> float:
    """The degree that holds (inner / r)^m to so many e-folds. Beside a small hole, the pole at 0 sets it."""
    # The coefficients fall as exp(-degree × size) times the function's maximum on Bernstein's ellipse of that
    # size. The maximum lies at the ellipse's left end, and the best ellipse stops short of the pole.
    sizes = 2 * math.atanh(math.sqrt(inner)) * np.geomspace(0.01, 0.99, 100)
    left_ends = inner - (1 - inner) * np.sinh(sizes / 2) ** 2
    return float(((efolds + m * np.log(inner / left_ends)) / sizes).min())
