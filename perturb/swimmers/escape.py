"""What the exit statistics ask of a problem, beyond its spectrum.

The abstract methods are required. The others are bounds and shortcuts, whose defaults claim nothing.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from perturb.solvers.problem import Level
from perturb.solvers.protocols import Bounds, KnownModes
from perturb.support import margins
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.limits import MAX_PE
from perturb.support.start import Start
from perturb.support.types import RealArray
from perturb.swimmers.channel import Channel, Points
from perturb.swimmers.needs import Cloud


@dataclass(frozen=True, eq=False)
class Zoom:
    """A smaller problem, whose ``cloud`` gives the density through ``gather``.

    It does so at the time ``index``, for a ``part`` of the points. Other zooms give the rest of that time.
    """

    index: int
    part: slice
    problem: Escape
    cloud: Cloud
    points: Points
    gather: Callable[[RealArray, RealArray], tuple[RealArray, RealArray]]  # of values and their errors


class Escape(KnownModes, Bounds):
    """A density that evolves by ``L0 + Pe L1`` and leaves through walls, in one channel j.

    A model hands out the channel j = 0, whose first sector holds the probability.
    """

    parameter = "pe"
    largest_p = MAX_PE

    cutoffs: Cutoffs | None = None
    """Those of a truncation, which results report."""

    @abstractmethod
    def discretize(self, level: Level) -> Channel:
        """The sector at a resolution."""

    @abstractmethod
    def initial_flux(self, start: Start) -> float:
        """The first-passage density at t = 0."""

    def at_j(self, j: int) -> Self:
        """The whole channel of this total angular momentum. By default there is only one."""
        return self

    def rate_floor(self, p: float) -> float:
        return 0.0  # no probability grows

    def density_parts(self, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        """What a density sums, asked of the sector of the probability. The parts must fall off in size."""
        yield self, level, 1

    # The domain. By default 0 <= r <= 1, with one way out.

    def extent(self) -> tuple[str, float, float]:
        """The name of the coordinate that runs across the walls, and its range."""
        return "r", 0, 1

    def check_start(self, start: Start) -> None:
        """Refuse a start that does not lie in the domain."""
        if start.x is not None:
            raise InputError("x", "is not a coordinate of this domain")

    def open_walls(self) -> Mapping[str, bool]:
        """For each wall, whether a particle can leave by it. If none can, `is_fixed` must say so too."""
        return {"wall": True}

    @property
    def is_closed(self) -> bool:
        return not any(self.open_walls().values())

    def require_exit(self) -> None:
        if self.is_closed:
            raise InputError("reactivity", "is 0 at every wall, so the particle never leaves")

    def starts_in_core(self, start: Start) -> bool:
        """Whether the start vector of j = 0 lies in block 0. In a ladder the weights must lie there."""
        return False

    def for_exits(self) -> Self:
        """The sector of the probability, but for any symmetry that exchanges the walls."""
        return self.sectors()[0]

    def exit_harmonic(self, m: int, wall: int, level: Level, efolds: float) -> tuple[Self, Level]:
        """Required of a round domain: the channel of the exit angle's harmonic m, and a resolution for it.

        The ``level`` is one that gives the channel j = 0 to so many e-folds.
        """
        raise NotImplementedError

    # Rounding

    def conditioners(self, pe: float) -> list[Self]:
        """From this sector to the best conditioned, so close that one suits each part of a tail."""
        return [self]

    @property
    def is_conditioned(self) -> bool:
        return False

    @property
    def has_doubtful_modes(self) -> bool:
        """Whether the passive modes can be ill-conditioned, so that a sum over them needs a witness."""
        return False

    def slow_rate_terms(self, pe: float) -> float:
        """A very slow rate is the small difference of terms of this size, and has their rounding.

        It is 0 if the only such rates are those of what is conserved.
        """
        return 0.0 if self.is_closed else margins.TYPICAL_RATE + abs(pe)

    # Bounds and exact shortcuts

    def exit_bound(self, start: Start, pe: float, t: RealArray) -> RealArray:
        """Bounds on 1 - S and on F at positive times, shaped (2, len(t))."""
        return np.full((2, len(t)), math.inf)

    def escape_efolds(self, start: Start, pe: float, reset: float) -> tuple[float, float]:
        """Minus the logarithm of the chance to leave before a reset: at least, and at a guess."""
        return 0.0, 0.0

    def peak(self, cloud: Cloud) -> RealArray:
        """At each time, the height of a density to which its tolerance refers."""
        return np.ones_like(cloud.t)

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        """Smaller problems for the times at which the cloud is too sharp for this one."""
        yield from ()


DensityPart = tuple[Escape, Level, int]
"""A sector, its resolution, and how many times its real part counts."""
