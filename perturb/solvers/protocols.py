"""What only some problems know. A problem inherits those that it can vouch for, and a solver asks."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import sympy
from flint import arb

from perturb.linalg.factors import Analytic
from perturb.linalg.infinite import InfinitePencil
from perturb.linalg.pencil import Balls, Pencil
from perturb.solvers.block_basis import BlockBasis
from perturb.solvers.needs import Below, Near, Need, Orders, Slowest
from perturb.solvers.problem import WHOLE, Basis, Level, Problem
from perturb.support.cutoffs import Mode
from perturb.support.limits import MAX_UNKNOWNS

FAR = 2**20  # a value of a parameter at which nothing special happens


@dataclass(frozen=True)
class KnownSeries:
    """What is known beforehand of the series of a multiplet's rates, from order 1 on.

    Every branch begins with ``leading``, and ends there if ``complete``. ``real`` is said of all orders.
    """

    leading: tuple[sympy.Expr, ...] = ()
    complete: bool = False
    real: bool = False


class KnownModes(Problem):
    """A problem whose modes at p = 0, the *passive* ones, are known by label and to any precision.

    Its branches and exceptional points carry those labels, and its series go block by block.
    """

    @abstractmethod
    def discretize(self, level: Level) -> BlockBasis:
        """The problem at a resolution. A finite one ignores the degree, and keeps the level's blocks."""

    @abstractmethod
    def passive_modes(self, count: int) -> list[Mode]:
        """The slowest modes, the slowest first. A sector lists those of the whole problem."""

    @abstractmethod
    def passive_rate(self, mode: Mode) -> sympy.Expr:
        """Its eigenvalue at p = 0, as a number that evaluates to any precision."""

    @abstractmethod
    def multiplet(self, mode: Mode) -> list[Mode]:
        """All modes whose passive rate is exactly that of this one, itself included, in ascending order."""

    def label(self, mode: Mode) -> Mode | None:
        """A mode of the whole problem as this sector lists it, if it does."""
        return mode

    def is_fixed(self, mode: Mode) -> bool:
        """Whether the function of this label is a left eigenvector at every p, with the passive rate."""
        return False

    def conserved(self, modes: Sequence[Mode]) -> list[int]:
        """Which of these functions measure something that never decays."""
        return [k for k, mode in enumerate(modes) if self.is_fixed(mode) and self.passive_rate(mode) == 0]

    def known_series(self, multiplet: tuple[Mode, ...]) -> KnownSeries:
        return KnownSeries()

    def first_level(self, need: Need) -> Level:
        """One that holds the modes asked about. That will do if the perturbation couples only near ones."""
        level = WHOLE if self.is_finite else Level(12, 6)
        wanted = {label for mode in self._modes_asked(need) if (label := self.label(mode))}
        while self.size(level) <= MAX_UNKNOWNS and wanted - set(self.discretize(level).modes):
            level = self.refine(level)
        return level

    def _modes_asked(self, need: Need) -> Sequence[Mode]:
        if isinstance(need, Orders):
            return need.multiplet
        if isinstance(need, Slowest):
            return self.passive_modes(need.count)
        if not isinstance(need, Below | Near):
            return ()
        count = 1
        while True:
            modes = self.passive_modes(count)
            fastest = complex(self.passive_rate(modes[-1])).real
            if fastest > need.rate.real or len(modes) < count or count > MAX_UNKNOWNS:
                return modes
            count *= 2


class Bounds:
    """Where the eigenvalues of a sector can lie. These defaults claim nothing."""

    largest_p: ClassVar[float] = math.inf
    """The limit on the modulus of p in a guess."""

    def typical_rate(self) -> float:
        """About the least gap between low eigenvalues, which margins are measured in."""
        return 1.0

    def rate_floor(self, p: float) -> float:
        """A real part below which the matrices have no eigenvalue at this real p."""
        return -math.inf

    def rate_drop(self, p: float) -> float:
        """The most by which a complex p of this modulus can take a real part below zero.

        A rate can fall further than this from its passive value. The search takes it as a first guess.
        """
        return math.inf

    def last_p(self, rate: float) -> float:
        """A real p beyond which no eigenvalue has a real part this low."""
        return math.inf

    def lost_efolds(self, p: float) -> float:
        """By how many e-folds rounding errors are known to grow, unless the sector is conditioned."""
        return 0.0

    def only_crossings(self) -> str | None:
        """The reason why the sector has no exceptional point, if that is known."""
        return None


def bounds_of(problem: Problem) -> Bounds:
    return problem if isinstance(problem, Bounds) else Bounds()


class Provable(Problem):
    """An infinite problem whose rates and exceptional points can be certified."""

    @abstractmethod
    def infinite_pencil(self) -> InfinitePencil | None:
        """The sector with proved bounds on its tail; None at parameters for which they do not hold."""


class TwoParameters(Problem):
    """A problem in which a second parameter can be tuned, for triple points."""

    @abstractmethod
    def near(self, name: str, value: complex) -> Self:
        """The problem at this value or, if that is not allowed, at one that needs the same resolution."""

    @abstractmethod
    def in_two_parameters(self, name: str, level: Level) -> tuple[Basis, Pencil]:
        """A basis, and its pencil with `Analytic` factors in p, which hold the named parameter."""


class Affine(TwoParameters):
    """A problem ``a0 + p a1 + q a2``, where q is any of the ``affine`` parameters."""

    affine: ClassVar[tuple[str, ...]]

    def near(self, name: str, value: complex) -> Self:
        return self.replace(**{name: abs(value.real)})

    def in_two_parameters(self, name: str, level: Level) -> tuple[Basis, Pencil]:
        # a2 is the slope of a0 between two values, so far apart that rounding costs it nothing.
        basis = self.replace(**{name: 0}).discretize(level)
        zero, far = basis.pencil, self.replace(**{name: FAR}).discretize(level).pencil

        def enclose() -> Balls:
            a0, a1, mass = zero.balls()
            return a0, a1, (far.balls()[0] - a0) * (1 / arb(FAR)), mass

        p, q = sympy.Symbol(self.parameter), sympy.Symbol(name)
        factors = Analytic((sympy.S.One, p, q), p, held=((q, 0),))
        return basis, Pencil((*zero.terms, (far.a0 - zero.a0) / FAR), zero.mass, enclose, factors)
