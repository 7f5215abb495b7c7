"""What the bases of all domains share: the angular functions, the mirror, starts and values at points."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import sympy
from flint import arb, ctx
from numpy.typing import ArrayLike
from scipy.special import iv

from perturb.linalg.arithmetic import Arithmetic, Floats
from perturb.support.angles import phase
from perturb.support.isolation import working_bits
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel, Points
from perturb.swimmers.confinement import Confinement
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
        self.swimmer, self.confinement = swimmer, confinement
        self.j, self.parity, self.tilt = sector.j, sector.parity, sector.tilt
        lowest = -np.inf if self.parity is None else (1 - self.parity) // 2
        super().__init__({l: count for l, count in counts.items() if l >= lowest})
        self.copies = 1 + (self.parity is not None) * (self.l > 0)

    @abstractmethod
    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        """The radial parts of the functions in ``rows``, shaped (functions, len(r))."""

    @abstractmethod
    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        """The radial parts of one block at flint's current precision."""

    @abstractmethod
    def uniform_vector(self, theta: sympy.Expr | None) -> Array:
        """The start vector of a start that is spread over the domain."""

    @abstractmethod
    def means_in_balls(self, l: int) -> Array:
        """The mean of each radial part of a block over the domain."""

    def _spin_rates(self, numbers: Arithmetic) -> Array:
        """The heading's share of the rate, for each block."""
        swimmer, spins = self.swimmer, self.j - np.array(list(self.counts))
        if numbers is Floats and swimmer.omega == 0:  # sympy would take as long as the rest of the assembly
            return formulas.spin_rate(spins, float(swimmer.gamma), 0, float(swimmer.tumble))
        return np.array([numbers.number(swimmer._spin_rate(spin)) for spin in spins.tolist()])

    def _angular(self, l: Array, r: ArrayLike, phi: Angle, theta: Angle, tilt: float) -> Array:
        """The angular part of the functions of index l, times ``exp(tilt u·r)``. The arguments broadcast."""
        j, angles = self.j, [np.asarray(0 if angle is None else angle, dtype=float) for angle in (phi, theta)]
        exponent = tilt * np.asarray(r)

        def harmonic(l: Array) -> Array:
            if phi is not None and theta is not None:
                weight = np.exp(exponent * np.cos(angles[1] - angles[0]))
            else:
                # The average over theta - phi leaves I_k(tilt r), and the other angle carries all of j.
                weight = iv(j - l if theta is None else l, exponent) * (j == 0 or phi is not theta)
                l = np.full_like(l, j if theta is None else 0)
            return weight * Floats.evaluate(formulas.angular_mode, (np.asarray(l), np.array(j), *angles))

        return harmonic(l) if self.parity is None else harmonic(l) + self.parity * (l > 0) * harmonic(-l)

    def _polarized(self, l: int, r: ArrayLike, tilt: float) -> Array:
        """The mean over both angles of the same, times ``cos(theta - phi)``, in the channel j = 0."""
        copies = 1 + (self.parity or 0) * (l > 0)
        return copies * (iv(l - 1, tilt * np.asarray(r)) + iv(l + 1, tilt * np.asarray(r))) / (4 * np.pi)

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
        assert self.j == 0 and self.parity != -1 and not self.tilt, "only the probability needs it"
        place, vector = self.confinement.place(start), {}
        turn = sympy.S.Zero if start.theta is None else start.phi - start.theta
        for l in [0] if self.confinement.is_isotropic(start) else self.counts:
            with working_bits(ctx.prec + 1024):  # the angle may be as large as 1e300
                angular = phase(-l * turn) / (2 * arb.pi())
            angular = angular if self.parity is None else angular.real * (2 if l else 1)
            radial = self.means_in_balls(l) if place is None else self.radial_in_balls(l, place)
            vector[l] = np.array(radial, dtype=object) * angular
        return vector

    def evaluate(
        self, points: Points, coefficients: Array, doubts: RealArray, backward: bool = False
    ) -> tuple[Array, RealArray]:
        # A start enters by its conjugate, which is the same as mirroring it.
        given, sign = points.coordinates, -1 if backward else 1
        r, tilt = given[self.confinement.coordinate], sign * float(self.tilt)
        phi, theta = (sign * given[name] if name in given else None for name in ("phi", "theta"))
        # The length over which the density is integrated.
        length: RealArray | float = 2 * np.pi * r if phi is None else 1
        if "x" in given:
            phi, length = np.zeros_like(r), 2 * np.pi
        if "radii" not in points.cache:
            points.cache["radii"], points.cache["where"] = np.unique(r, return_inverse=True)
        where = points.cache["where"]
        total = np.zeros((coefficients.shape[1], len(r)), dtype=complex)
        magnitude = np.zeros(total.shape)
        for l, rows in self.blocks().items():
            spin = abs(self.j - l) - points.is_polarized
            if tilt == 0 and ((theta is None and spin != 0) or (phi is None and theta is not None and l)):
                continue
            if points.is_polarized:
                factor = self._polarized(l, r, tilt)
            else:
                factor = self._angular(np.array(l), r, phi, theta, tilt)
            sums, sizes = self._radial_sums(points, rows, coefficients[rows].T, doubts[rows].T)
            total += sums[:, where] * factor
            magnitude += sizes[:, where] * abs(factor)
        measure = 1 if backward else length * (2 * np.pi if theta is None else 1)  # from means to integrals
        return total * measure, magnitude * measure

    def _radial_sums(
        self, points: Points, rows: slice, coefficients: Array, doubts: RealArray
    ) -> tuple[Array, Array]:
        """Sums of a block's radial parts at each distinct radius, and their errors."""
        cache, radii, count = points.cache, points.cache["radii"], rows.stop - rows.start
        key = (
            type(self),
            abs(self.l[rows.start]),
            *self.n[rows][:2],
        )  # radial parts are the same in every channel
        is_small = count * len(radii) <= _TABLE_VALUES
        if (
            len(cache.get(key, ())) < count
            and is_small
            and sum(x.size for x in cache.values()) < _CACHED_VALUES
        ):
            cache[key] = self.radial(radii, rows)
        if len(cache.get(key, ())) >= count:
            tables: Iterable[RealArray] = [cache[key][:count]]
        else:
            pieces = np.array_split(radii, math.ceil(count * len(radii) / _TABLE_VALUES))
            tables = (self.radial(piece, rows) for piece in pieces)
        sums, sizes = zip(*((coefficients @ table, doubts @ abs(table)) for table in tables), strict=True)
        return np.hstack(sums), np.hstack(sizes)
