"""The disk as a `Problem`: untruncated, in polynomials, or at the paper's cutoffs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import sympy

from perturb.paper.couplings import BesselChannel
from perturb.paper.modes import BesselModes, passive_rate
from perturb.solvers.needs import Below, Cloud, Scales
from perturb.solvers.problem import (
    WHOLE,
    Channel,
    DensityPart,
    ExactModes,
    Level,
    Points,
    Problem,
    Sector,
    Zoom,
)
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.inputs import require
from perturb.support.limits import MAX_PRECISE_UNKNOWNS
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.infinite import InfiniteDisk
from perturb.swimmers.bases.polynomial import PolynomialChannel, radial_counts
from perturb.swimmers.bases.tilt import tilts_up_to
from perturb.swimmers.bases.tilted import TiltedChannel
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.swimming import Swimming, Untruncated
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.zeros import zeros


def disk_problem(swimmer: Swimmer, cutoffs: Cutoffs | None = None) -> Problem:
    """The swimmer in the unit disk with an absorbing wall."""
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    return _Untruncated(swimmer, PAPER) if cutoffs is None else _Truncated(swimmer, PAPER, cutoffs)


class _Disk(Swimming):
    """What holds in either basis."""

    def _radial_rates(self, l: int, count: int) -> RealArray:
        return formulas.rate(zeros(abs(l), min(count, self.cutoffs.n_max if self.cutoffs else count)), 0, 0)

    def passive_rate(self, j: int, mode: Mode) -> sympy.Expr:
        return passive_rate(self.swimmer, j, mode)

    def passive_level(self, j: int, mode: Mode) -> list[Mode]:
        """Decided from labels: only a mirror image can be equal, or a mode whose zero is part of gamma."""
        cutoffs, rate = self.cutoffs, self.passive_rate(j, mode)
        named = {(int(zero.args[1]), int(zero.args[0])) for zero in self.swimmer.gamma.atoms(BesselZero)}
        candidates = {(n, sign * l) for n, l in named | {mode} for sign in (1, -1)}
        kept = (
            m for m in candidates if not cutoffs or (m[0] <= cutoffs.n_max and abs(m[1]) <= cutoffs.l_max)
        )
        return sorted(m for m in kept if self.passive_rate(j, m) == rate)


@dataclass(frozen=True)
class _Truncated(_Disk):
    cutoffs: Cutoffs

    def _orders(self, j: int, count: int) -> Array:
        return np.arange(-self.cutoffs.l_max, self.cutoffs.l_max + 1)

    def sectors(self, j: int) -> list[Sector]:
        return super().sectors(j)[: 1 if self.cutoffs.l_max == 0 else 2]

    def describe(self, sector: Sector) -> str:
        return self._described("Bessel modes", sector)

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
class _Untruncated(_Disk, Untruncated):
    def discretize(self, sector: Sector, level: Level) -> Channel:
        assert not sector.conditioner or self._has_tilt(sector), "the tilt does not hold for tumbles"
        return (TiltedChannel if sector.conditioner else PolynomialChannel)(self.swimmer, sector, level)

    def size(self, sector: Sector, level: Level) -> int:
        if level.degree > MAX_PRECISE_UNKNOWNS:  # too many to count
            return level.degree
        return sum(radial_counts(level).values()) // (1 if sector.parity is None else 2)

    def first_level(self, sector: Sector, scales: Scales) -> Level:
        return resolution.first_level(self.swimmer, sector, scales)

    def density_parts(self, sector: Sector, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        return resolution.density_parts(self.swimmer, sector, cloud, level)

    def conditioners(self, sector: Sector, pe: float) -> list[Sector]:
        if not self._has_tilt(sector):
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

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.round_zooms(self, cloud, points, lambda swimmer, _: disk_problem(swimmer))

    def infinite_pencil(self, sector: Sector) -> InfiniteDisk | None:
        operator = InfiniteDisk(self.swimmer, Sector(sector.j, sector.parity))
        return operator if operator.is_damped else None
