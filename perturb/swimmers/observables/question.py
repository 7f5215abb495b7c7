"""What the observables have in common: their validated arguments, and the warning of a large remainder."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from perturb.linalg.pencil import BallMatrix
from perturb.solvers.convergence import Allowance, Estimate, checked_tol, converge
from perturb.solvers.needs import Need
from perturb.solvers.problem import Level
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import LARGE_REMAINDER, AccuracyError, AccuracyWarning, InputError
from perturb.support.inputs import integer, listed, quoted, real, require
from perturb.support.isolation import outside
from perturb.support.limits import (
    MAX_CONVERGED_PE,
    MAX_DYSON_ORDER,
    MAX_DYSON_UNKNOWNS,
    MAX_PE,
    MAX_RESET,
    MAX_TIME,
)
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array, Real, RealArray, Reals
from perturb.swimmers.channel import Channel
from perturb.swimmers.escape import Escape

_KEPT_CHANNELS = 8
_MAX_EFOLDS = 700  # a longer mean exit time overflows float64


@dataclass(frozen=True)
class PeList:
    """The values of Pe that a question is one of, and the channels that they share."""

    pe: RealArray
    channels: dict[tuple[Escape, Level], Channel] = field(default_factory=dict)


@dataclass(frozen=True)
class Question:
    """The arguments of an observable. ``untruncated`` is the problem to measure a truncation against.

    A question about a whole ``pe_list`` has the largest in size as its ``pe``. One with a ``wall`` is about
    the particles that leave by the wall of that index, where there is another way out.
    """

    problem: Escape
    pe: float
    start: Start
    tol: float
    order: int | None = None
    reset: float = 0.0
    untruncated: Escape | None = None
    pe_list: PeList | None = field(default=None, compare=False)
    wall: int | None = None

    @classmethod
    def of(
        cls,
        problem: Escape,
        pe: Reals,
        start: Start,
        tol: Real,
        *,
        order: int | None = None,
        reset: Real = 0,
        untruncated: Escape | None = None,
    ) -> "Question":
        """From what a user passed."""
        require(start, Start, "start")
        problem.check_start(start)
        most = MAX_PE if problem.cutoffs and untruncated is None else MAX_CONVERGED_PE
        order = None if order is None else integer(order, "order", 0, MAX_DYSON_ORDER)
        rate = real(reset, "reset", 0, MAX_RESET)
        if rate and order is not None:
            raise InputError(
                "reset", "is not supported together with order: resetting is solved to all orders"
            )
        speeds = [real(value, "pe", -most, most) for value in listed(pe, "pe")]
        pe_list = PeList(np.array(speeds)) if np.iterable(pe) and not isinstance(pe, str) else None
        largest = max(speeds, key=abs)
        return cls(problem, largest, start, checked_tol(tol), order, rate, untruncated, pe_list)

    def given(self, wall: int | str | None) -> "Question":
        """The same about the particles that leave by a wall, which a user counted or named."""
        if wall is None:
            return self
        walls = self.problem.open_walls()
        names = list(walls)
        if not isinstance(wall, str):
            wall = integer(wall, "wall")
        if wall not in (*names, *range(len(names))):
            choices = ", or ".join(f"{k} or {name!r}" for k, name in enumerate(names))
            raise InputError("wall", f"must be {choices}; got {quoted(wall)}")
        index = names.index(wall) if isinstance(wall, str) else wall
        self.problem.require_exit()
        if not walls[names[index]]:
            raise InputError(
                "wall", f"is the {names[index]} one, whose reactivity is 0: nothing leaves by it"
            )
        if sum(walls.values()) == 1:  # every particle does
            return self
        if self.order is not None:
            raise InputError("order", "is not supported together with wall, which is solved to all orders")
        return replace(self, wall=index)

    @property
    def wall_name(self) -> str | None:
        return None if self.wall is None else list(self.problem.open_walls())[self.wall]

    @property
    def cutoffs(self) -> Cutoffs | None:
        return self.problem.cutoffs

    @property
    def is_exact(self) -> bool:
        """Whether it is about the operator itself: no cutoffs, and all orders in Pe."""
        return self.cutoffs is None and self.order is None

    @property
    def carrier(self) -> Escape:
        """The sector that holds the probability, of all exits or of those by the wall."""
        return self.problem.sectors()[0] if self.wall is None else self.problem.for_exits()

    def rarity(self) -> float:
        """A guess at minus the logarithm of the chance to leave before a reset."""
        least, guess = self.problem.escape_efolds(self.start, self.pe, self.reset)
        if least > _MAX_EFOLDS:
            raise AccuracyError(
                f"at reset = {self.reset:g} so few attempts escape that the mean exit time overflows; "
                "lower reset, or start nearer to a wall"
            )
        return guess

    def sectors(self, t: RealArray | None = None) -> list[Escape]:
        """The carrier under each conditioner, the likeliest first. A sum through an order can use none."""
        if self.order is not None:
            return [self.carrier]
        sectors = self.carrier.conditioners(self.pe)
        # Once the swimmer could have crossed the domain, only the tail is left.
        has_crossed = t is not None and abs(self.pe) * min(t.min(), MAX_TIME) > 2
        return sectors[::-1] if has_crossed else sectors

    def within_reach(self, level: Level) -> Level:
        """In a ladder each order in Pe moves one block, so a finite order needs no more."""
        order = 0 if self.pe == 0 else self.order
        if order is None or not self.carrier.symmetries().ladder:
            return level
        return replace(level, reach=min(level.reach, order))

    def channel(self, sector: Escape, level: Level) -> Channel:
        """The sector at a level. The values of a list of Pe share the latest few."""
        level = self.within_reach(level)
        known = {} if self.pe_list is None else self.pe_list.channels
        if (key := (sector, level)) not in known:
            if len(known) >= _KEPT_CHANNELS:
                del known[next(iter(known))]
            known[key] = sector.discretize(level)
        return known[key]

    def operator_in_balls(self, matrices: Iterable[BallMatrix]) -> BallMatrix:
        """``a0 + pe a1 + reset mass`` from these three, at the working precision."""
        a0, a1, mass = matrices
        return a0 + a1 * to_ball(self.pe) + mass * to_ball(self.reset)

    @property
    def top_pe(self) -> float:
        """The Pe to resolve. Where assembly costs more than solving, all of a list take the same levels."""
        return self.pe if self.pe_list is None else float(abs(self.pe_list.pe).max())

    def converge(
        self, sector: Escape, need: Need, compute: Callable[[Level], Estimate], allowed: Allowance
    ) -> Estimate:
        """``compute`` at rising levels, until its error is ``allowed``."""
        if self.order is None:
            return converge(sector, need, compute, allowed, counted=self.problem)
        try:
            found = converge(sector, need, compute, allowed, most=MAX_DYSON_UNKNOWNS, counted=self.problem)
        except AccuracyError as error:
            raise AccuracyError(f"{error}, or leave out order") from None
        cause = found.obstacle or "Rounding of the passive modes, which an order sums, allows no more"
        return replace(found, obstacle=f"{cause}. Without order the solver goes further")


def given_wall(name: str | None) -> str:
    """The words for a title."""
    return "" if name is None else f", given the {name} wall"


def warn_of_remainder(remainder: Array, scale: Array, order: int) -> bool:
    """Warn where a Dyson sum is off by more than a small share of ``scale``, and tell whether it is."""
    large = remainder > LARGE_REMAINDER * abs(scale) + 1e-9
    if large.any():
        message = (
            f"the sum through order {order} is off by up to {remainder[large].max():.2g}; raise the order"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=outside())
    return bool(large.any())
