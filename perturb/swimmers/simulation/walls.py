"""The walls, and what they do to a step that was taken as if they were not there.

Between its ends, a step's distance from a wall is a Brownian bridge. The depth to which that dips behind
the wall is both the push that keeps the path inside (Skorokhod's reflection) and its local time there. A wall
absorbs once the local time passes an exponential threshold of mean 1 / reactivity. All of this is exact for a
flat wall and a constant drift.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perturb.support.types import ComplexArray, RealArray
from perturb.swimmers.confinement import Confinement

Indices = NDArray[np.intp]


@dataclass
class Move:
    """One step of each particle. `before` and `after` are the r or x of `origin` and `position`."""

    origin: ComplexArray
    position: ComplexArray
    before: RealArray
    after: RealArray
    dt: RealArray
    variance: RealArray  # of the bridge, along one axis


class Absorbed(NamedTuple):
    """The particles that a wall took, and how far the ends of their steps lay from where it did so."""

    which: Indices
    before: RealArray
    after: RealArray


@dataclass(frozen=True)
class Wall:
    """A wall at r or x equal to `place`. The domain lies above it if `inward` is 1, and below if it is -1."""

    place: float
    inward: int
    reactivity: float
    is_round: bool

    @property
    def is_hole(self) -> bool:
        return self.is_round and self.inward > 0

    def gap(self, coordinate: RealArray) -> RealArray:
        return coordinate - self.place if self.inward > 0 else self.place - coordinate

    def meet(self, move: Move, trap: float, bridge: bool, rng: np.random.Generator) -> Absorbed:
        """Push back, in `move`, the particles that met this wall, and tell which of them it absorbed."""
        before, after = self.gap(move.before), self.gap(move.after)
        if bridge:
            # The path met the wall on its way with probability exp(-2 before after / variance).
            dip = move.variance * rng.standard_exponential(before.size)
            met = np.flatnonzero(2 * before * after < dip)
        else:
            met = np.flatnonzero(after <= 0)
        before, after = before[met], after[met]
        if self.reactivity == math.inf:
            return Absorbed(met, before, after)

        # The same draw gives the lowest point. `path` is the way down to it plus the way up again.
        path = np.sqrt((before - after) ** 2 + 2 * dip[met]) if bridge else before - after
        push = np.maximum(path - before - after, 0) / 2
        stretch = self._reflect(move, met, push, path, trap)
        if not self.reactivity:
            return Absorbed(met[:0], before[:0], after[:0])
        # The local time is stretch * push, and the wall takes those for which it passes the threshold.
        depth = rng.standard_exponential(met.size) / stretch
        taken = depth < self.reactivity * push
        depth = depth[taken] / self.reactivity
        return Absorbed(met[taken], before[taken] + depth, after[taken] + depth)

    def _reflect(self, move: Move, met: Indices, push: RealArray, path: RealArray, trap: float) -> RealArray:
        """Move the ends of the steps inside, and return the ratio of the local time to `push`.

        The pushed path runs beside the free one, where the drift and the radius differ. Left alone, that
        would be a bias of the order of the step. Its mean is known, because the time that a bridge takes to
        get to a depth is on average in proportion to the part of `path` that lies behind it.
        """
        gap = np.maximum(self.gap(move.after[met]) + push, 0)
        share = push / np.maximum(path, np.finfo(float).tiny)
        # How fast the drift away from the wall falls with the distance. That of r has a part 1 / r.
        stiffness = trap + (self.place**-2 if self.is_round else 0)
        lag = np.clip(stiffness * move.dt[met] * share, -1, 1)  # only a caller's coarse step is clipped
        after = self.place + self.inward * gap * np.exp(-lag)
        if self.is_round:
            # The angle advances as 1 / r, and the pushed path lay further in by `shift` on average.
            origin = move.origin[met]
            free = move.position[met]
            shift = self.inward * share * (gap + push / 2)
            radius = np.maximum((move.before[met] + after) / 2, np.abs(shift))
            extra = np.angle(free * origin.conj()) * shift / np.maximum(radius, np.finfo(float).tiny)
            move.position[met] = after * np.exp(1j * (np.angle(free) - extra))
        else:
            move.position[met] = after
        move.after[met] = after
        return np.exp(lag / 2)


@dataclass(frozen=True)
class Region:
    """Where particles move: r, or x if it is flat, runs from `low` to 1. The walls are in that order."""

    walls: tuple[Wall, ...]
    low: float
    is_round: bool

    @classmethod
    def of(cls, confinement: Confinement) -> Region:
        is_round = confinement.coordinate == "r"
        walls = (
            Wall(float(place), -1 if place == 1 else 1, float(reactivity), is_round)
            for place, reactivity in zip(confinement.wall_places, confinement.reactivity, strict=True)
        )
        return cls(tuple(walls), float(confinement.low), is_round)

    @property
    def width(self) -> float:
        return 1 - self.low

    @property
    def is_closed(self) -> bool:
        return not any(wall.reactivity for wall in self.walls)

    @property
    def reflects(self) -> bool:
        return any(wall.reactivity < math.inf for wall in self.walls)

    def coordinate(self, position: ComplexArray) -> RealArray:
        return np.abs(position) if self.is_round else position.real.copy()

    def confine(self, move: Move) -> None:
        """Put on the nearest wall whatever `move` leaves outside."""
        out = np.flatnonzero((move.after < self.low) | (move.after > 1))
        move.after[out] = place = move.after[out].clip(self.low, 1)
        move.position[out] = place * np.exp(1j * np.angle(move.position[out])) if self.is_round else place

    def along(self, position: ComplexArray, heading: ComplexArray) -> RealArray:
        """The heading's component along r or x; 0 at the centre of a disk."""
        if not self.is_round:
            return heading.real
        return (heading * position.conj()).real / np.maximum(np.abs(position), np.finfo(float).tiny)

    def uniform(self, chance: RealArray) -> RealArray:
        """The r or x below which lies the share `chance` of the domain."""
        if self.is_round:
            return np.sqrt(self.low**2 + (1 - self.low**2) * chance)
        return self.low + self.width * chance


DISK = Region.of(Confinement())
