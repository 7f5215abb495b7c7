"""The disk as a `Problem`: untruncated, in polynomials, or at the paper's cutoffs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy

from perturb.convergence import TINY
from perturb.domains.disk import early, resolution
from perturb.domains.disk.bessel import BesselChannel
from perturb.domains.disk.channel import is_isotropic
from perturb.domains.disk.infinite import InfiniteDisk
from perturb.domains.disk.modes import BesselModes, passive_rate
from perturb.domains.disk.polynomial import PolynomialChannel, radial_counts
from perturb.domains.disk.tilt import TiltedChannel, balancing_tilt, tilt_near, tilts_up_to
from perturb.domains.swimmer import Swimmer
from perturb.problem import (
    WHOLE,
    Channel,
    DensityPart,
    ExactModes,
    KnownSeries,
    Level,
    Points,
    Problem,
    Sector,
    Symmetries,
    Zoom,
)
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.inputs import require
from perturb.support.limits import MAX_PRECISE_UNKNOWNS
from perturb.support.scales import Below, Cloud, Scales
from perturb.support.start import Start
from perturb.support.types import RealArray
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.zeros import zeros


def disk_problem(swimmer: Swimmer, cutoffs: Cutoffs | None = None) -> Problem:
    """The swimmer in the unit disk with an absorbing wall."""
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    return _Untruncated(swimmer) if cutoffs is None else _Truncated(swimmer, cutoffs)


@dataclass(frozen=True)
class _Disk(Problem):
    """What holds in either basis."""

    swimmer: Swimmer
    affine = ("gamma", "omega")

    def parameters(self) -> Mapping[str, sympy.Expr]:
        return vars(self.swimmer)

    def replace(self, **parameters: Any) -> Self:
        return replace(self, swimmer=replace(self.swimmer, **parameters))

    def passive_rate(self, j: int, mode: Mode) -> sympy.Expr:
        return passive_rate(self.swimmer, j, mode)

    def passive_modes(self, j: int, count: int) -> list[Mode]:
        cutoffs, turning = self.cutoffs, (float(self.swimmer.gamma), 0, float(self.swimmer.tumble))
        low, high = (-cutoffs.l_max, cutoffs.l_max) if cutoffs else (min(0, j) - count, max(0, j) + count)
        orders = np.arange(low, high + 1)
        # A Bessel zero exceeds its order, so the scan can stop before most zeros are computed.
        bounds = formulas.rate(abs(orders), j - orders, *turning)
        slowest: list[tuple[float, int, int]] = []
        for bound, l in sorted(zip(bounds.tolist(), orders.tolist(), strict=True)):
            if len(slowest) == count and bound > slowest[-1][0]:
                break
            rates = formulas.rate(
                zeros(abs(l), min(count, cutoffs.n_max if cutoffs else count)), j - l, *turning
            )
            slowest = sorted(slowest + [(rate, -l, n + 1) for n, rate in enumerate(rates)])[:count]
        return [(n, -minus_l) for _, minus_l, n in slowest]

    def passive_level(self, j: int, mode: Mode) -> list[Mode]:
        """Decided from labels: only a mirror image can be equal, or a mode whose zero is part of gamma."""
        cutoffs, rate = self.cutoffs, self.passive_rate(j, mode)
        named = {(int(zero.args[1]), int(zero.args[0])) for zero in self.swimmer.gamma.atoms(BesselZero)}
        candidates = {(n, sign * l) for n, l in named | {mode} for sign in (1, -1)}
        kept = (
            m for m in candidates if not cutoffs or (m[0] <= cutoffs.n_max and abs(m[1]) <= cutoffs.l_max)
        )
        return sorted(m for m in kept if self.passive_rate(j, m) == rate)

    def initial_flux(self, start: Start) -> float:
        return math.inf if start.r is None else 0.0

    def sectors(self, j: int) -> list[Sector]:
        if not any(self.parameters().values()):
            j = 0  # the spin costs nothing, so all channels are alike
        if j != 0 or self.swimmer.omega != 0:
            return [Sector(j)]
        return [Sector(0, 1), Sector(0, -1)][: 1 if self.cutoffs and self.cutoffs.l_max == 0 else 2]

    def symmetries(self, sector: Sector) -> Symmetries:
        if sector.conditioner:
            return Symmetries()
        # At j = 0 the mirror l -> -l undoes the conjugation of the rates.
        is_real = self.swimmer.omega == 0
        return Symmetries(ladder=True, conjugate=is_real or sector.j == 0, antisymmetric=is_real)

    def starts_in_core(self, start: Start) -> bool:
        return is_isotropic(start)

    def describe(self, sector: Sector) -> str:
        name = "the Bessel modes (n, l)" if self.cutoffs else "the polynomials (n, l)"
        mirror = {None: "", 1: ", each l > 0 plus its mirror image", -1: ", each minus its mirror image"}
        tilt = f", times exp(t u·r) with t = {sector.conditioner}" if sector.conditioner else ""
        return name + mirror[sector.parity] + tilt

    def rate_drop(self, pe: float) -> float:
        return pe**2 / 4  # because |u·grad f| <= |grad f|

    def peak(self, cloud: Cloud) -> RealArray:
        """The height of a freely diffusing cloud, or 1 if that is more."""
        if cloud.start.r is None:
            return np.ones_like(cloud.t)
        height = 1 / (4 * math.pi * np.maximum(cloud.t, TINY))
        return np.maximum(height if "phi" in cloud.coordinates else np.sqrt(height), 1)

    def known_series(self, sector: Sector, level: tuple[Mode, ...]) -> KnownSeries:
        # The mirror l -> -l conjugates the operator, up to a constant, and keeps a mode of l = 0.
        is_mirrored = sector.j == 0 or self.swimmer.gamma == self.swimmer.tumble == 0
        return KnownSeries(real=is_mirrored and [l for _, l in level] == [0])


@dataclass(frozen=True)
class _Truncated(_Disk):
    cutoffs: Cutoffs

    def discretize(self, sector: Sector, level: Level) -> Channel:
        kept = (l for l in range(-self.cutoffs.l_max, self.cutoffs.l_max + 1) if l in level.blocks)
        return BesselChannel(self.swimmer, sector, dict.fromkeys(kept, self.cutoffs.n_max))

    def first_level(self, sector: Sector, scales: Scales) -> Level:
        if isinstance(scales, Below):
            return resolution.below(self.swimmer, sector.j, scales.rate, self.cutoffs.l_max)
        return WHOLE

    def density_parts(self, sector: Sector, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        for j in range(self.cutoffs.j_max + 1 if "phi" in cloud.coordinates else 1):
            yield Sector(j), WHOLE, 2 if j else 1  # channel -j is the conjugate

    def exact_modes(self, j: int) -> ExactModes:

        return BesselModes(self.swimmer, j, self.cutoffs)

    def rounds_start(self, start: Start) -> bool:
        """Beside the wall, or after many turns."""
        return start.r is not None and bool(
            start.r >= 0.99 or max(abs(start.phi), abs(start.theta or 0)) >= 100
        )


@dataclass(frozen=True)
class _Untruncated(_Disk):
    def discretize(self, sector: Sector, level: Level) -> Channel:
        assert not (sector.conditioner and self._feels_tumbles(sector)), "the tilt does not hold for tumbles"
        return (TiltedChannel if sector.conditioner else PolynomialChannel)(self.swimmer, sector, level)

    def size(self, sector: Sector, level: Level) -> int:
        if level.degree > MAX_PRECISE_UNKNOWNS:  # too many to count
            return level.degree
        return sum(radial_counts(level).values()) // (1 if sector.parity is None else 2)

    def first_level(self, sector: Sector, scales: Scales) -> Level:
        return resolution.first_level(self.swimmer, sector, scales)

    def density_parts(self, sector: Sector, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        if "phi" not in cloud.coordinates:
            yield sector, level, 1
            return
        for j, its_level in resolution.channels_of(self.swimmer, cloud, level):
            yield Sector(j, None, sector.conditioner), its_level, 2 if j else 1

    def _feels_tumbles(self, sector: Sector) -> bool:
        """An odd field has no mean over the heading, so there a tumble only adds its rate to all others."""
        return self.swimmer.tumble != 0 and sector.parity != -1

    def lost_efolds(self, sector: Sector, pe: float) -> float:
        return 0.0 if self._feels_tumbles(sector) else 2 * abs(balancing_tilt(self.swimmer, pe))

    def conditioned(self, sector: Sector, pe: complex, harmless: float) -> Sector:
        if self._feels_tumbles(sector):
            return sector
        return replace(sector, conditioner=tilt_near(self.swimmer, pe, harmless))

    def conditioners(self, sector: Sector, pe: float) -> list[Sector]:
        if self._feels_tumbles(sector):
            return [sector]
        return [replace(sector, conditioner=tilt) for tilt in tilts_up_to(self.swimmer, pe)]

    def rate_floor(self, sector: Sector, pe: float) -> float:
        """From the Hermitian part of the tilted operator."""
        tilt, gamma, omega = map(float, (sector.conditioner, self.swimmer.gamma, self.swimmer.omega))
        return max(tilt * pe - tilt**2 * (1 + gamma) - abs(tilt * omega), 0)

    def last_pe(self, rate: float) -> float:
        """The floor at its best tilt, plus the square of the first zero of J0."""
        if (room := rate - zeros(0, 1)[0] ** 2) < 0:
            return 0
        if self.swimmer.tumble:
            return math.inf
        return abs(float(self.swimmer.omega)) + 2.001 * math.sqrt((1 + float(self.swimmer.gamma)) * room)

    def exit_bound(self, start: Start, pe: float, t: RealArray) -> RealArray:
        x = np.minimum(early.exit_exponent(start, pe, t), 1e3)
        bound = 2 * np.exp(-x)
        return np.array([bound, bound * (1 + x) ** 2 / np.maximum(t, TINY)])

    def escape_efolds(self, start: Start, pe: float, reset: float) -> tuple[float, float]:
        distance = early.wall_distance(start)
        # An exit crosses a side of the inscribed heptagon: cos(pi / 7) > 0.9, and log(7) < 2.
        return 0.9 * distance * (math.sqrt(reset + pe**2 / 4) - abs(pe) / 2) - 2, distance * math.sqrt(reset)

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.zooms(self, cloud, points)

    def infinite_pencil(self, sector: Sector) -> InfiniteDisk | None:
        operator = InfiniteDisk(self.swimmer, Sector(sector.j, sector.parity))
        return operator if operator.is_damped else None

    def only_crossings(self, sector: Sector) -> str | None:
        """With a heading that never turns, the tilt Pe/2 makes the operator self-adjoint at every Pe."""
        if self.swimmer.gamma or self.swimmer.omega or self._feels_tumbles(sector):
            return None
        return "at gamma = 0 the untruncated rates all shift by Pe²/4, so equal ones only cross"

    def known_series(self, sector: Sector, level: tuple[Mode, ...]) -> KnownSeries:
        known, shift = super().known_series(sector, level), (sympy.S.Zero, sympy.Rational(1, 4))
        if self.swimmer.gamma or self.swimmer.omega:
            return known
        if not self._feels_tumbles(sector):
            return KnownSeries(shift, complete=True)
        # The rate is that of a straight swimmer until a path has been to spin 0 and back.
        orders = max(2 * min(abs(sector.j - l) for _, l in level) - 1, 0)
        return replace(known, leading=(*shift, *[sympy.S.Zero] * orders)[:orders])
