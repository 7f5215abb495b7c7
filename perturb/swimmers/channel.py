"""A basis in which a density evolves: what the observables ask of it beyond its matrices."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from perturb.linalg.arithmetic import Arithmetic, Matrices
from perturb.solvers.block_basis import BlockBasis
from perturb.support.start import Start
from perturb.support.types import Array, RealArray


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
class Outflow:
    """What leaves by wall w is ``shares[w]`` minus row w of ``(a0 + Pe a1 + reset mass) x``.

    Here x is the density integrated over time until the exit or the first reset.
    """

    shares: Array
    matrices: Matrices


class Channel(BlockBasis):
    """A sector at one resolution: basis functions, and the Galerkin matrices of -L between them.

    For a start vector ``b`` the density has the coefficients ``x(t)`` that solve
    ``mass x' = -(a0 + Pe a1) x`` with ``mass x(0) = b``.
    """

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

    def wall_outflow(self, numbers: Arithmetic, start: Start, wall: int) -> Outflow:
        """`outflow` by one wall, as one row. In the channel j an exit at phi counts ``exp(-i j phi)``."""
        raise NotImplementedError
