"""The untruncated disk with an absorbing wall, in polynomials."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import sympy

from perturb.solvers.needs import Need
from perturb.solvers.problem import Level
from perturb.solvers.protocols import Provable
from perturb.support.cutoffs import Mode
from perturb.support.limits import MAX_PRECISE_UNKNOWNS
from perturb.support.types import RealArray
from perturb.swimmers.bases.absorbing import AbsorbingChannel
from perturb.swimmers.bases.disk import radial_counts
from perturb.swimmers.bases.infinite import InfiniteDisk
from perturb.swimmers.bases.tilt import tilts_up_to
from perturb.swimmers.channel import Channel, Points
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.domains import early, resolution
from perturb.swimmers.domains.swimming import Swimming, Untruncated
from perturb.swimmers.escape import DensityPart, Zoom
from perturb.swimmers.needs import Cloud
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.paths import root
from perturb.symbolic.zeros import zeros


def bessel_rate(swimmer: Swimmer, j: int, mode: Mode, *wall: sympy.Expr) -> sympy.Expr:
    """The passive rate of a Bessel mode, in a canonical form. ``wall`` is the reactivity, if it is finite."""
    n, l = mode
    return sympy.expand(formulas.rate(root(l, n, *wall), j - l, swimmer.gamma, swimmer.omega, swimmer.tumble))


class BesselRates(Swimming):
    """The passive modes of the absorbing disk, whichever basis it is solved in."""

    def _radial_rates(self, l: int, count: int) -> RealArray:
        return formulas.rate(zeros(abs(l), count), 0, 0)

    def passive_rate(self, mode: Mode) -> sympy.Expr:
        return bessel_rate(self.swimmer, self.sector.j, mode)

    def multiplet(self, mode: Mode) -> list[Mode]:
        """Decided from labels: only a mirror image can be equal, or a mode whose zero is part of gamma."""
        named = {(int(zero.args[1]), int(zero.args[0])) for zero in self.swimmer.gamma.atoms(BesselZero)}
        candidates = {(n, sign * l) for n, l in named | {mode} for sign in (1, -1)}
        return sorted(x for x in candidates if self.passive_rate(x) == self.passive_rate(mode))


@dataclass(frozen=True)
class AbsorbingDisk(BesselRates, Untruncated, Provable):
    def discretize(self, level: Level) -> Channel:
        assert not self.sector.tilt or self._has_tilt, "the tilt does not hold for tumbles"
        return AbsorbingChannel(self.swimmer, self.sector, level)

    def size(self, level: Level) -> int:
        if level.degree > MAX_PRECISE_UNKNOWNS:  # too many to count
            return level.degree
        return sum(radial_counts(level).values()) // (1 if self.sector.parity is None else 2)

    def first_level(self, need: Need) -> Level:
        return resolution.first_level(self.swimmer, self.sector, need)

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        return resolution.density_parts(self, cloud, level)

    def conditioners(self, pe: float) -> list[Self]:
        if not self._has_tilt:
            return [self]
        return [self.within(replace(self.sector, tilt=tilt)) for tilt in tilts_up_to(self.swimmer, pe)]

    def rate_floor(self, p: float) -> float:
        """A lower bound on the Hermitian part of the tilted operator, and so on every real part."""
        tilt, gamma, omega = map(float, (self.sector.tilt, self.swimmer.gamma, self.swimmer.omega))
        return max(tilt * p - tilt**2 * (1 + gamma) - abs(tilt * omega), 0)

    def last_p(self, rate: float) -> float:
        """At its best tilt the floor is (p - |omega|)² / (4 + 4 gamma). Diffusion adds z², with J0(z) = 0."""
        if (room := rate - zeros(0, 1)[0] ** 2) < 0:
            return 0
        if self._heading.jumps != 0:
            return math.inf
        return abs(float(self.swimmer.omega)) + 2.001 * math.sqrt((1 + float(self.swimmer.gamma)) * room)

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        return early.round_zooms(self, cloud, points, lambda swimmer, _: AbsorbingDisk(swimmer, PAPER))

    def infinite_pencil(self) -> InfiniteDisk | None:
        operator = InfiniteDisk(self.swimmer, Sector(self.sector.j, self.sector.parity))
        return operator if operator.is_damped else None
