"""What the disk's two bases share: the angular functions, the mirror, and the assembly."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
import scipy.linalg
import sympy
from flint import acb, arb, ctx
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import iv

from perturb.domains.swimmer import Swimmer
from perturb.linalg.arithmetic import Arithmetic, Floats, Matrices, Sparse, diagonal
from perturb.problem import Channel, Points, Sector
from perturb.support.isolation import working_bits
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.symbolic import formulas

Angle: TypeAlias = ArrayLike | sympy.Expr | None  # None is averaged over


class DiskChannel(Channel):
    """Basis functions ``radial(r) * angular_mode``, between which the Laplacian is diagonal.

    With a parity the sums and differences of l and -l are not normalized. With a tilt, the density is
    ``exp(tilt u·r)`` times the sum of the basis functions.
    """

    def __init__(self, swimmer: Swimmer, sector: Sector, counts: Mapping[int, int]) -> None:
        self.swimmer, self.j, self.parity, self.tilt = swimmer, sector.j, sector.parity, sector.conditioner
        lowest = -np.inf if self.parity is None else (1 - self.parity) // 2
        super().__init__({l: count for l, count in counts.items() if l >= lowest})
        self.copies = 1 + (self.parity is not None) * (self.l > 0)

    @abstractmethod
    def stiffness(self, numbers: Arithmetic) -> Array:
        """The diagonal of minus the Laplacian. Like the next two, it has no regard to parity or tilt."""

    @abstractmethod
    def couplings(self, numbers: Arithmetic) -> Sparse:
        """The matrix of L1."""

    @abstractmethod
    def mass(self, numbers: Arithmetic) -> Sparse:
        """The scalar products, which are at most tridiagonal."""

    @abstractmethod
    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        """The radial parts of the functions in ``rows``, shaped (functions, len(r))."""

    @abstractmethod
    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        """The radial parts of one block at flint's current precision."""

    @abstractmethod
    def areas(self, tilt: float) -> RealArray:
        """The integral over position and heading of each function, at j = 0, times ``exp(tilt u·r)``."""

    def _spin_rates(self, numbers: Arithmetic) -> Array:
        """The heading's share of the rate, for each block."""
        swimmer = self.swimmer
        rates = (
            formulas.spin_rate(self.j - l, swimmer.gamma, swimmer.omega, swimmer.tumble) for l in self.counts
        )
        return np.array([numbers.number(rate) for rate in rates])

    def matrices(self, numbers: Arithmetic) -> Matrices:
        mass, turning = self.mass(numbers), np.repeat(self._spin_rates(numbers), list(self.counts.values()))
        a0 = diagonal(numbers, self.stiffness(numbers)) + diagonal(numbers, turning) @ mass
        plain = a0, self.couplings(numbers) * -1, mass
        if self.parity is None:
            return plain
        # The rows of l > 0 count twice, and l = 0 is fed from both sides.
        a0, a1, mass = (
            numbers.weighted(m, lambda i, k: np.maximum(self.copies[i], self.copies[k])) for m in plain
        )
        return a0, a1, mass

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        """From the inverse of the Laplacian, which gives the slow modes to full accuracy."""
        scales = (self.stiffness(Floats) * self.copies) ** -0.5
        diagonals = self.pencil.mass.diagonal(), self.pencil.mass.diagonal(1)
        for rows, turning in zip(self.blocks().values(), self._spin_rates(Floats), strict=True):
            scale, main = scales[rows], diagonals[0][rows] * scales[rows] ** 2
            beside = diagonals[1][rows.start : rows.stop - 1] * scale[1:] * scale[:-1]
            if beside.any():
                inverse, vectors = scipy.linalg.eigh_tridiagonal(main, beside, lapack_driver="stev")
                vectors = scale[:, None] * vectors * inverse**-0.5
                inverse, vectors = inverse[::-1], (vectors * np.where(vectors[0] < 0, -1, 1))[:, ::-1]
            else:
                inverse, vectors = main, sparse.diags_array(diagonals[0][rows] ** -0.5)
            yield 1 / inverse + turning, vectors.T, vectors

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

    def weights(self) -> RealArray:
        return self.areas(float(self.tilt)) * (self.j == 0)

    def start_vector(self, start: Start) -> Array:
        tilt = -float(self.tilt)
        if start.r is None:
            heading = self._angular(np.zeros_like(self.l), 0.0, None, start.theta, 0)
            vector = self.areas(tilt) / np.pi * heading.conj()
        else:
            r = float(start.r)
            vector = self.radial(r)[:, 0] * self._angular(self.l, r, start.phi, start.theta, tilt).conj()
        return vector.real if self.parity == 1 else vector

    def start_in_balls(self, start: Start) -> dict[int, Array]:
        assert self.j == 0 and self.parity != -1 and not self.tilt, "only the probability needs it"
        if start.r is None:
            return {0: self.weights_in_balls()[0] / (2 * arb.pi() ** 2)}
        turn, vector = 0 if start.theta is None else start.phi - start.theta, {}
        for l in [0] if is_isotropic(start) else self.counts:
            with working_bits(ctx.prec + 1024):  # the angle may be as large as 1e300
                angular = acb(0, -l * to_ball(turn)).exp() / (2 * arb.pi())
            angular = angular if self.parity is None else angular.real * (2 if l else 1)
            vector[l] = np.array(self.radial_in_balls(l, start.r), dtype=object) * angular
        return vector

    def evaluate(
        self, points: Points, coefficients: Array, doubts: RealArray, backward: bool = False
    ) -> tuple[Array, RealArray]:
        # A start enters by its conjugate, which is the same as mirroring it.
        given, sign = points.coordinates, -1 if backward else 1
        r, tilt = given["r"], sign * float(self.tilt)
        phi, theta = (sign * given[name] if name in given else None for name in ("phi", "theta"))
        radii, where = np.unique(r, return_inverse=True)
        total = np.zeros((coefficients.shape[1], len(r)), dtype=complex)
        magnitude = np.zeros(total.shape)
        for l, rows in self.blocks().items():
            if tilt == 0 and ((theta is None and l != self.j) or (phi is None and l != 0)):
                continue
            key = type(self), abs(l)  # radial parts are the same in every channel
            if len(points.cache.get(key, ())) < self.counts[l]:
                points.cache[key] = self.radial(radii, rows)
            radial, factor = (
                points.cache[key][: self.counts[l]],
                self._angular(np.array(l), r, phi, theta, tilt),
            )
            total += (coefficients[rows].T @ radial)[:, where] * factor
            magnitude += (doubts[rows].T @ abs(radial))[:, where] * abs(factor)
        if backward or theta is not None:
            return total, magnitude
        measure = 2 * np.pi * (2 * np.pi * r if phi is None else 1)  # from averages to integrals
        return total * measure, magnitude * measure


def is_isotropic(start: Start) -> bool:
    """Whether only l = 0 of the channel j = 0 is fed: at the centre, or under an average."""
    return not start.r or start.theta is None
