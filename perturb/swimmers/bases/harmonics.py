"""What the bases of all domains share: the angles, turning, the mirror, starts and values at points."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
import sympy
from flint import arb, ctx
from numpy.typing import ArrayLike
from scipy.special import iv

from perturb.linalg.arithmetic import Arithmetic, Floats, Matrices, Sparse
from perturb.support.angles import phase
from perturb.support.isolation import working_bits
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel, Points
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.current import Turning, damping
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas

Angle: TypeAlias = ArrayLike | sympy.Expr | None  # None is averaged over

_START_BITS = 96
_TABLE_VALUES = 2_000_000  # of radial parts at one time
_CACHED_VALUES = 20_000_000  # of those that are kept for other channels


class HarmonicChannel(Channel):
    """Basis functions ``radial(r) * angular_mode``.

    With a parity the sums and differences of l and -l are not normalized. With a tilt, the density is
    ``exp(tilt u·r)`` times the sum of the basis functions. A slab is the case j = phi = 0, with x in place of
    r and a length of 2 pi along its walls.
    """

    beside_wall = 0.05
    """Nearer to a wall, rounding a start to float64 would cost digits of its distance, so balls are used."""

    def __init__(
        self, swimmer: Swimmer, confinement: Confinement, sector: Sector, counts: Mapping[int, int | range]
    ) -> None:
        self.swimmer = swimmer
        self.confinement = confinement
        self.j, self.parity, self.tilt = sector.j, sector.parity, sector.tilt
        if self.parity is not None:
            lowest = 0 if self.parity == 1 else 1  # the block l = 0 is its own mirror image, so it is even
            counts = {l: count for l, count in counts.items() if l >= lowest}
        super().__init__(counts)
        # Under a mirror, a function of l > 0 stands for two: those of l and -l.
        self.copies = np.ones_like(self.l) if self.parity is None else np.where(self.l > 0, 2, 1)

    @abstractmethod
    def spatial(self, numbers: Arithmetic) -> Matrices:
        """`matrices` for a heading that does not turn, and with no tilt."""

    @abstractmethod
    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        """The radial parts of the functions in ``rows``, shaped (functions, len(r))."""

    @abstractmethod
    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        """The radial parts of one block at flint's current precision."""

    @abstractmethod
    def areas(self) -> RealArray:
        """The integral of each radial part over the domain. Where that is round, only l = 0 is used."""

    @abstractmethod
    def areas_in_balls(self, l: int) -> Array:
        """The `areas` of one block at flint's current precision."""

    def matrices(self, numbers: Arithmetic) -> Matrices:
        spatial, a1, mass = self.spatial(numbers)
        # Turning adds the rate of a block's spin, times that block of the mass.
        turning = np.repeat(self.spin_rates(numbers), list(self.counts.values()))
        return spatial + numbers.weighted(mass, lambda row, _: turning[row]), a1, mass

    def spin_rates(self, numbers: Arithmetic) -> Array:
        """The heading's share of the rate, for each block."""
        swimmer = self.swimmer
        spins = self.j - np.array(list(self.counts))
        if numbers is Floats and Turning.of(swimmer).is_mirrored:  # sympy would double the assembly's time
            return damping(swimmer, spins)
        return np.array([numbers.number(swimmer._spin_rate(spin)) for spin in spins.tolist()])

    def folded(self, numbers: Arithmetic, matrix: Sparse) -> Sparse:
        """A matrix between the blocks l >= 0 that moves l by one at most, with its mirror image added.

        Every entry then counts twice, except those within the block l = 0.
        """
        if self.parity is None:
            return matrix
        return numbers.weighted(matrix, lambda row, col: np.maximum(self.copies[row], self.copies[col]))

    def _mirror_sign(self, l: Array | int) -> Array:
        """The coefficient of the block -l in a function of the block l."""
        return np.where(l > 0, self.parity or 0, 0)

    def _angular(self, l: Array, r: ArrayLike, phi: Angle, theta: Angle, tilt: float) -> Array:
        """The angular part of the functions of index l, times ``exp(tilt u·r)``. The arguments broadcast."""
        exponent = tilt * np.asarray(r)
        own = _harmonic(l, self.j, exponent, phi, theta)
        if self.parity is None:
            return own
        return own + self._mirror_sign(l) * _harmonic(-l, self.j, exponent, phi, theta)

    def _polarized(self, l: int, r: ArrayLike, tilt: float) -> Array:
        """The mean over both angles of `_angular` times ``cos(theta - phi)``, in the channel j = 0."""
        exponent = tilt * np.asarray(r)
        return (1 + self._mirror_sign(l)) * (iv(l - 1, exponent) + iv(l + 1, exponent)) / (4 * np.pi)

    def weights(self) -> RealArray:
        assert not self.tilt, "in this basis a tilt serves spectra only"
        return np.where((self.l == 0) & (self.j == 0), self.areas(), 0.0)

    def weights_in_balls(self) -> dict[int, Array]:
        return {0: self.areas_in_balls(0)}

    def uniform_vector(self, theta: sympy.Expr | None) -> Array:
        """The start vector of a start that is spread over the domain."""
        phi = None if self.confinement.is_round else 0
        means = self.areas() / (2 * np.pi * float(self.confinement.volume))
        return means * self._angular(self.l, 0.0, phi, theta, 0).conj()

    def start_vector(self, start: Start) -> Array:
        place = self.confinement.place(start)
        if place is None:
            vector = self.uniform_vector(start.theta)
        else:
            angular = self._angular(self.l, float(place), start.phi, start.theta, -float(self.tilt)).conj()
            vector = self.radial(float(place))[:, 0] * angular
            if self.j == 0 and self.confinement.wall_distance(start) < self.beside_wall:
                for l, rows in self.blocks().items():
                    if angular[rows].any():
                        vector[rows] = self._radial_at_exactly(l, place) * angular[rows]
        return vector.real if self.parity == 1 else vector

    def _radial_at_exactly(self, l: int, place: sympy.Rational) -> RealArray:
        with working_bits(_START_BITS + place.q.bit_length()):
            return np.array(self.radial_in_balls(l, place), dtype=float)

    def start_in_balls(self, start: Start) -> dict[int, Array]:
        assert self.parity != -1 and not self.tilt, "only exits need it"
        place = self.confinement.place(start)
        theta = start.phi if start.theta is None else start.theta
        # An average over the heading leaves the block l = j, and one around the centre the block l = 0.
        is_centred = self.confinement.is_round and not start.r
        fed = [
            l for l in self.counts if not (is_centred and l != 0) and (start.theta is not None or l == self.j)
        ]
        vector = {}
        for l in fed:
            with working_bits(ctx.prec + 1024):  # the angle may be as large as 1e300
                angular = phase(l * (theta - start.phi) - self.j * theta) / (2 * arb.pi())
            if self.parity is not None:
                angular = angular.real * (2 if l else 1)  # the blocks l and -l
            if place is None:
                radial = self.areas_in_balls(l) / (to_ball(2 * self.confinement.volume) * arb.pi())
            else:
                radial = np.array(self.radial_in_balls(l, place), dtype=object)
            vector[l] = radial * angular
        return vector

    def evaluate(
        self, points: Points, coefficients: Array, doubts: RealArray, backward: bool = False
    ) -> tuple[Array, RealArray]:
        given = points.coordinates
        r = given[self.confinement.coordinate]
        # A start enters by its conjugate, which is the same as mirroring it, and with the inverse tilt.
        sign = -1 if backward else 1
        tilt = sign * float(self.tilt)
        phi, theta = (sign * given[name] if name in given else None for name in ("phi", "theta"))
        if "x" in given:
            phi = np.zeros_like(r)
        if "radii" not in points.cache:
            points.cache["radii"], points.cache["where"] = np.unique(r, return_inverse=True)
        where = points.cache["where"]

        total = np.zeros((coefficients.shape[1], len(r)), dtype=complex)
        error = np.zeros(total.shape)
        for l, rows in self.blocks().items():
            if tilt == 0 and self._averages_out(l, phi, theta, points.is_polarized):
                continue
            if points.is_polarized:
                angular = self._polarized(l, r, tilt)
            else:
                angular = self._angular(np.array(l), r, phi, theta, tilt)
            sums, errors = self._radial_sums(points, rows, coefficients[rows].T, doubts[rows].T)
            total += sums[:, where] * angular
            error += errors[:, where] * abs(angular)
        measure = 1 if backward else _left_out_measure(given)  # from means to integrals
        return total * measure, error * measure

    def _averages_out(self, l: int, phi: Angle, theta: Angle, is_polarized: bool) -> bool:
        """Whether a block has no mean over the angles that are left out."""
        if theta is None:  # only spin 0 has a mean, or spin ±1 under the weight cos(theta - phi)
            return abs(self.j - l) != (1 if is_polarized else 0)
        return phi is None and l != 0

    def _radial_sums(
        self, points: Points, rows: slice, coefficients: Array, doubts: RealArray
    ) -> tuple[Array, Array]:
        """Sums of a block's radial parts at each distinct radius, and their errors."""
        sums, errors = [], []
        for table in self._radial_tables(points.cache, rows):
            sums.append(coefficients @ table)
            errors.append(doubts @ abs(table))
        return np.hstack(sums), np.hstack(errors)

    def _radial_tables(self, cache: dict[object, Array], rows: slice) -> Iterator[RealArray]:
        """A block's radial parts at the cached radii: in one table, or in pieces if that is too large."""
        radii = cache["radii"]
        count = rows.stop - rows.start
        pieces = math.ceil(count * len(radii) / _TABLE_VALUES)
        # Radial parts are the same in every channel. The first two labels n tell which of them a block has.
        key = (type(self), abs(self.l[rows.start]), *self.n[rows][:2])
        if len(cache.get(key, ())) >= count:
            yield cache[key][:count]
        elif pieces <= 1 and sum(table.size for table in cache.values()) < _CACHED_VALUES:
            cache[key] = self.radial(radii, rows)
            yield cache[key]
        else:
            for piece in np.array_split(radii, pieces):
                yield self.radial(piece, rows)


def _harmonic(l: Array, j: int, exponent: Array, phi: Angle, theta: Angle) -> Array:
    """The angular mode (l, j) times ``exp(exponent cos(theta - phi))``, averaged over an angle of None."""
    # The mean of exp(i k psi + x cos psi) over psi = theta - phi is I_k(x). The other angle carries all of j.
    angles = [np.asarray(0 if angle is None else angle, dtype=float) for angle in (phi, theta)]
    if phi is not None and theta is not None:
        weight = np.exp(exponent * np.cos(angles[1] - angles[0]))
    elif theta is not None:
        weight = iv(l, exponent)
        l = np.zeros_like(l)
    else:
        weight = iv(j - l, exponent)
        l = np.full_like(l, j)
        if phi is None and j != 0:
            weight = np.zeros_like(weight)
    return weight * Floats.evaluate(formulas.angular_mode, (np.asarray(l), np.array(j), *angles))


def _left_out_measure(given: Mapping[str, RealArray]) -> RealArray | float:
    """The measure of the coordinates that a density is integrated over."""
    along_walls: RealArray | float = 1
    if "x" in given:
        along_walls = 2 * np.pi
    elif "phi" not in given:
        along_walls = 2 * np.pi * given["r"]
    return along_walls if "theta" in given else along_walls * (2 * np.pi)
