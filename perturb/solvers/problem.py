"""What a solver may know of a problem: Galerkin matrices at any resolution, and what it declares.

The abstract methods are all that a problem must supply. The others are symmetries and shortcuts. Their
defaults claim nothing, so a problem that leaves them alone is at worst slow.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, Self

import numpy as np
import scipy.linalg
import scipy.sparse
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Matrices, pencil_of
from perturb.linalg.infinite import InfinitePencil
from perturb.linalg.pencil import Pencil, require_dense
from perturb.solvers.needs import Below, Cloud, Near, Orders, Scales, Slowest
from perturb.support import margins
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.limits import MAX_INDEX, MAX_UNKNOWNS
from perturb.support.start import Start
from perturb.support.types import Array, RealArray


@dataclass(frozen=True)
class Level:
    """A resolution: a polynomial degree, and how many blocks are kept on either side of the ``core``."""

    degree: int
    reach: int
    core: tuple[int, int] = field(default=(0, 0), repr=False)

    @property
    def blocks(self) -> range:
        return range(self.core[0] - self.reach, self.core[1] + self.reach + 1)


WHOLE = Level(0, MAX_INDEX)
"""All of a finite problem."""


@dataclass(frozen=True)
class Sector:
    """A part of the operator that nothing couples to the rest: a channel j, or one parity of it.

    With a parity, a function of block l > 0 stands for its sum with (+1) or difference from (-1) that of
    block -l. A ``conditioner`` other than 0 selects a similarity transformation of the problem's own. With an
    ``inversion``, only the functions and modes (n, l) are kept for which it is ``(-1)**(n - 1 + l)``.
    """

    j: int = 0
    parity: int | None = None
    conditioner: sympy.Expr = sympy.S.Zero
    inversion: int | None = None

    def label(self, mode: Mode) -> Mode | None:
        """The mode as this sector lists it, if it does. Of a mirror pair, l < 0 names the odd one."""
        if self.inversion == (-1) ** abs(sum(mode)):
            return None
        if self.parity is None:
            return mode
        return (mode[0], abs(mode[1])) if (mode[1] < 0) == (self.parity < 0) else None


@dataclass(frozen=True)
class Symmetries:
    """What a sector declares of its matrices.

    ``ladder``: ``a1`` moves the block by exactly one. Then the spectrum is even in Pe, and order q reaches
    q blocks. ``conjugate``: conjugating Pe conjugates the spectrum. ``antisymmetric``: ``a0`` is real and
    symmetric, and ``a1`` real and antisymmetric.
    """

    ladder: bool = False
    conjugate: bool = False
    antisymmetric: bool = False


@dataclass(frozen=True)
class KnownSeries:
    """What is known beforehand of the series of a level's rates, from order 1 on.

    Every branch begins with ``leading``, and ends there if ``complete``. ``real`` is said of all orders.
    """

    leading: tuple[sympy.Expr, ...] = ()
    complete: bool = False
    real: bool = False


@dataclass(frozen=True, eq=False)
class Points:
    """Flat arrays of coordinates. What is left out is integrated over in a density, averaged in a start.

    A density that ``is_polarized`` is weighted with the heading's component along the first coordinate.
    """

    coordinates: Mapping[str, RealArray]
    is_polarized: bool = False
    cache: dict[object, Array] = field(default_factory=dict, repr=False)  # for the channels' own use

    @property
    def size(self) -> int:
        return len(next(iter(self.coordinates.values())))

    def split(self, most: int) -> Iterator[tuple[slice, Points]]:
        """Runs of at most so many points, each with its place among all."""
        for first in range(0, self.size, most):
            part = slice(first, first + most)
            yield part, Points({name: x[part] for name, x in self.coordinates.items()}, self.is_polarized)


@dataclass(frozen=True, eq=False)
class Zoom:
    """A smaller problem, whose ``cloud`` gives the density through ``gather``.

    It does so at the time ``index``, for a ``part`` of the points. Other zooms give the rest of that time.
    """

    index: int
    part: slice
    problem: Problem
    cloud: Cloud
    points: Points
    gather: Callable[[RealArray, RealArray], tuple[RealArray, RealArray]]  # of values and their errors


@dataclass(frozen=True, eq=False)
class Diagonal:
    """A channel in the eigenbasis of L0, where ``L = -diag(rates) + Pe couplings``.

    The columns of ``right`` are the eigenfunctions, and ``left @ mass @ right`` is the identity. So
    ``left`` takes a start vector to this form.
    """

    rates: Array
    couplings: Array
    left: scipy.sparse.csr_array
    right: scipy.sparse.csr_array

    def matrix(self, pe: float) -> Array:
        """-L, whose eigenvalues are the decay rates."""
        return np.diag(self.rates) - pe * self.couplings

    def transposed(self) -> Diagonal:
        """The backward operator, which evolves the weights and is read by a start vector."""
        return Diagonal(self.rates, self.couplings.T, self.right.T, self.left.T)


@dataclass(frozen=True, eq=False)
class Outflow:
    """What leaves by wall w is ``shares[w]`` minus row w of ``(a0 + Pe a1 + reset mass) x``.

    Here x is the density integrated over time until the exit or the first reset.
    """

    shares: Array
    matrices: Matrices


class Channel(ABC):
    """A sector at one resolution: basis functions, and the Galerkin matrices of -L between them.

    For a start vector ``b`` the density has the coefficients ``x(t)`` that solve
    ``mass x' = -(a0 + Pe a1) x`` with ``mass x(0) = b``. The mass is real, symmetric and positive. Functions
    are labelled ``(n, l)`` and ordered by their block l, then n. Unless the sector has a conditioner, only
    ``a1`` joins blocks. A finer channel has all the functions of a coarser one.
    """

    def __init__(self, counts: Mapping[int, int | range]) -> None:
        """Each block has so many functions, or those with a range of n."""
        labels = {l: x if isinstance(x, range) else range(1, x + 1) for l, x in counts.items()}
        self.counts = {l: len(x) for l, x in labels.items() if x}
        self.modes = [(n, l) for l, x in labels.items() for n in x]
        self.n, self.l = np.array(self.modes, dtype=np.int64).reshape(-1, 2).T
        self.size = len(self.modes)

    @abstractmethod
    def matrices(self, numbers: Arithmetic) -> Matrices:
        """``a0``, ``a1`` and ``mass``, in float64 or in balls."""

    @abstractmethod
    def weights(self) -> Array:
        """The probability that each function holds."""

    @abstractmethod
    def start_vector(self, start: Start) -> Array:
        """The conjugate of each function at the start, averaged over what the start leaves open."""

    @abstractmethod
    def weights_in_balls(self) -> dict[int, Array]:
        """The blocks of `weights` that are not zero, at flint's current precision."""

    @abstractmethod
    def start_in_balls(self, start: Start) -> dict[int, Array]:
        """The blocks of `start_vector` that are not zero, at flint's current precision."""

    @abstractmethod
    def evaluate(
        self, points: Points, coefficients: Array, doubts: RealArray, backward: bool = False
    ) -> tuple[Array, RealArray]:
        """Densities from coefficients shaped (functions, k), and their errors; each is (k, points).

        If ``backward``, the points are starts, and the coefficients multiply their start vectors.
        """

    def outflow(self, numbers: Arithmetic, start: Start) -> Outflow:
        """Required of a problem with more than one open wall, in its sector of j = 0 without inversion."""
        raise NotImplementedError

    @cached_property
    def pencil(self) -> Pencil:
        return pencil_of(self.matrices)

    def blocks(self) -> dict[int, slice]:
        """Where the functions of each block lie."""
        ends = np.cumsum(list(self.counts.values())).tolist()
        return {l: slice(end - count, end) for (l, count), end in zip(self.counts.items(), ends, strict=True)}

    def joined(self, blocks: Mapping[int, Array]) -> Array:
        """The whole vector of balls, of which these blocks are not zero."""
        vector, rows = np.full(self.size, arb(0), dtype=object), self.blocks()
        for l, block in blocks.items():
            vector[rows[l]] = block
        return vector

    def embed(self, coarser: Channel) -> Array:
        """Where the functions of a coarser channel lie in this one."""
        index = {mode: k for k, mode in enumerate(self.modes)}
        return np.array([index[mode] for mode in coarser.modes])

    def diagonal(self) -> Diagonal:
        """The same channel with L0 diagonalized. Mode n of a block is then its n-th slowest."""
        require_dense(self.size)
        rates, lefts, rights = zip(*self.block_modes(), strict=True)
        left, right = _block_diagonal(lefts), _block_diagonal(rights)
        return Diagonal(np.concatenate(rates), -(left @ self.pencil.a1 @ right).toarray(), left, right)

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        """The rates and the left and right eigenvectors of L0, block by block."""
        for rows in self.blocks().values():
            a0, mass = self.pencil.a0[rows, rows].toarray(), self.pencil.mass[rows, rows].toarray()
            if np.array_equal(a0, a0.conj().T):
                rates, right = scipy.linalg.eigh(a0, mass)
            else:
                rates, right = scipy.linalg.eig(a0, mass)
            order = np.argsort(rates.real)
            yield rates[order], np.linalg.inv(mass @ right[:, order]), right[:, order]


def _block_diagonal(blocks: Sequence[Array]) -> scipy.sparse.csr_array:
    # From dense blocks alone scipy would build its older matrix class.
    return scipy.sparse.block_diag([scipy.sparse.coo_array(block) for block in blocks], format="csr")


class ExactModes(Protocol):
    """A finite channel whose modes are known in closed form, and whose L1 is a ladder in l."""

    @property
    def modes(self) -> list[Mode]:
        """As a `Channel` lists them."""

    def rate(self, mode: Mode) -> sympy.Expr:
        """As `Problem.passive_rate`."""

    def couplings(self) -> Callable[[Mode, Mode], arb]:
        """The element of L1 by target and source, at flint's current precision."""

    def amplitude(self, mode: Mode, start: Start) -> sympy.Expr:
        """The mode's entry of the start vector."""


class Problem(ABC):
    """An operator ``L0 + Pe L1``. A problem is an immutable value, and pickles."""

    cutoffs: Cutoffs | None = None
    """Set if the problem is a finite truncation, which no resolution improves."""

    affine: tuple[str, ...] = ()
    """The parameters in which ``a0`` is affine, so that exceptional points can be followed in them."""

    @abstractmethod
    def discretize(self, sector: Sector, level: Level) -> Channel:
        """The sector at a resolution. A finite problem ignores the degree, and keeps the level's blocks."""

    @abstractmethod
    def parameters(self) -> Mapping[str, sympy.Expr]:
        """The exact values that `replace` can change."""

    @abstractmethod
    def replace(self, **parameters: object) -> Self:
        """The same problem with other parameters."""

    @abstractmethod
    def passive_modes(self, j: int, count: int) -> list[Mode]:
        """The slowest modes of a channel at Pe = 0, the slowest first."""

    @abstractmethod
    def passive_level(self, j: int, mode: Mode) -> list[Mode]:
        """All modes whose passive rate is exactly that of this one, itself included, in ascending order."""

    @abstractmethod
    def passive_rate(self, j: int, mode: Mode) -> sympy.Expr:
        """The rate at Pe = 0, as a number that evaluates to any precision."""

    @abstractmethod
    def initial_flux(self, start: Start) -> float:
        """The first-passage density at t = 0."""

    @abstractmethod
    def density_parts(self, sector: Sector, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
        """What a density sums, given the sector of the probability. The parts must fall off in size.

        If that sector holds the whole density, this is ``yield sector, level, 1``.
        """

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

    def is_fixed(self, j: int, mode: Mode) -> bool:
        """Whether the function of this label is a left eigenvector at every Pe, with the passive rate."""
        return False

    def conserved(self, sector: Sector, modes: Sequence[Mode]) -> list[int]:
        """Which of these functions of a sector measure something that never decays."""
        if not self.is_closed:
            return []
        fixed = (k for k, mode in enumerate(modes) if self.is_fixed(sector.j, mode))
        return [k for k in fixed if self.passive_rate(sector.j, modes[k]) == 0]

    # Resolution. A poor guess costs time, not accuracy.

    def first_level(self, sector: Sector, scales: Scales) -> Level:
        """The resolution to try first. It must hold the passive modes that are asked about.

        Two levels that both lack a mode would agree that it is not there.
        """
        level, wanted = (
            Level(12, 6),
            set(filter(None, map(sector.label, self._modes_asked(sector.j, scales)))),
        )
        while self.size(sector, level) <= MAX_UNKNOWNS and wanted - set(self.discretize(sector, level).modes):
            level = self.refine(level)
        return level

    def _modes_asked(self, j: int, scales: Scales) -> Sequence[Mode]:
        if isinstance(scales, Orders):
            return scales.level
        if isinstance(scales, Slowest):
            return self.passive_modes(j, scales.count)
        if not isinstance(scales, Below | Near):
            return ()
        count = 1
        while True:
            modes = self.passive_modes(j, count)
            top = complex(self.passive_rate(j, modes[-1])).real
            if top > scales.rate.real or len(modes) < count or count > MAX_UNKNOWNS:
                return modes
            count *= 2

    def refine(self, level: Level, step: int | None = None) -> Level:
        """The level ``step`` degrees finer, by default some 30%, with the reach raised in proportion."""
        step = math.ceil(0.3 * level.degree + 2) if step is None else step
        wider = max(2, math.ceil(step * level.reach / max(level.degree, 1) + 0.5))
        return Level(level.degree + step, level.reach + wider, level.core)

    def size(self, sector: Sector, level: Level) -> int:
        """The number of basis functions."""
        return self.discretize(sector, level).size

    def describe(self, sector: Sector) -> str:
        """What the labels of the basis stand for."""
        return "the basis functions (n, l)"

    # Symmetries

    def sectors(self, j: int) -> list[Sector]:
        """Sectors whose spectra make up that of channel j. The first one of j = 0 holds the probability."""
        return [Sector(j)]

    def symmetries(self, sector: Sector) -> Symmetries:
        return Symmetries()

    def starts_in_core(self, start: Start) -> bool:
        """Whether the start vector of j = 0 lies in block 0. In a ladder the weights must lie there."""
        return False

    # Conditioning: similarity transformations that keep rounding errors small.

    def lost_efolds(self, sector: Sector, pe: float) -> float:
        """By how many e-folds rounding errors are known to grow without a conditioner."""
        return 0.0

    def conditioned(self, sector: Sector, pe: complex, harmless: float) -> Sector:
        """The sector with the best conditioner near this Pe, unless only ``harmless`` e-folds are lost."""
        return sector

    def conditioners(self, sector: Sector, pe: float) -> list[Sector]:
        """From the plain sector to the best conditioned, so close that one suits each part of a tail."""
        return [sector]

    # Bounds

    def rate_floor(self, sector: Sector, pe: float) -> float:
        """A rate below which nothing in this sector's matrices decays."""
        return 0.0

    def slow_rate_terms(self, pe: float) -> float:
        """A very slow rate is the small difference of terms of this size, and has their rounding.

        It is 0 if the only such rates are those of what is conserved.
        """
        return 0.0 if self.is_closed else margins.TYPICAL_RATE + abs(pe)

    def rate_drop(self, pe: float) -> float:
        """The most by which a complex Pe of this modulus can take the real part of a rate below zero.

        A rate can fall further than this from its passive value. The search takes it as a first guess.
        """
        return math.inf

    def last_pe(self, rate: float) -> float:
        """A real Pe beyond which no rate has a real part this low."""
        return math.inf

    def exit_bound(self, start: Start, pe: float, t: RealArray) -> RealArray:
        """Bounds on 1 - S and on F at positive times, shaped (2, len(t))."""
        return np.full((2, len(t)), math.inf)

    def escape_efolds(self, start: Start, pe: float, reset: float) -> tuple[float, float]:
        """Minus the logarithm of the chance to leave before a reset: at least, and at a guess."""
        return 0.0, 0.0

    def peak(self, cloud: Cloud) -> RealArray:
        """At each time, the height of a density to which its tolerance refers."""
        return np.ones_like(cloud.t)

    # Exact shortcuts

    def zooms(self, cloud: Cloud, points: Points) -> Iterator[Zoom]:
        """Smaller problems for the times at which the cloud is too sharp for this one."""
        yield from ()

    def only_crossings(self, sector: Sector) -> str | None:
        """The reason why the sector has no exceptional point, if that is known."""
        return None

    def known_series(self, sector: Sector, level: tuple[Mode, ...]) -> KnownSeries:
        return KnownSeries()

    def infinite_pencil(self, sector: Sector) -> InfinitePencil | None:
        """The untruncated sector with proved bounds on its tail. Without it nothing is certified."""
        return None

    def exact_modes(self, j: int) -> ExactModes | None:
        """What Dyson terms need beyond float64."""
        return None

    def rounds_start(self, start: Start) -> bool:
        """Whether rounding the start to float64 costs digits, which `exact_modes` would keep."""
        return False


DensityPart = tuple[Sector, Level, int]
"""A sector, its resolution, and how many times its real part counts."""


def channel_index(j: int) -> int:
    """A validated j."""
    return integer(j, "j", -MAX_INDEX, MAX_INDEX)
