"""The assembly that the two bases of the absorbing disk share."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping

import numpy as np
import scipy.linalg
import sympy
from flint import arb

from perturb.linalg.arithmetic import Arithmetic, Floats, Matrices, Sparse, diagonal
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.harmonics import HarmonicChannel
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer


class DiskChannel(HarmonicChannel):
    """Functions that vanish at the wall, and between which the Laplacian is diagonal."""

    def __init__(self, swimmer: Swimmer, sector: Sector, counts: Mapping[int, int]) -> None:
        super().__init__(swimmer, PAPER, sector, counts)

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
    def areas(self, tilt: float) -> RealArray:
        """The integral over position and heading of each function, at j = 0, times ``exp(tilt u·r)``."""

    def matrices(self, numbers: Arithmetic) -> Matrices:
        mass, turning = self.mass(numbers), np.repeat(self._spin_rates(numbers), list(self.counts.values()))
        a0 = diagonal(numbers, self.stiffness(numbers)) + numbers.weighted(mass, lambda i, _: turning[i])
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
                inverse, vectors = main, diagonal(Floats, diagonals[0][rows] ** -0.5)
            yield 1 / inverse + turning, vectors.T, vectors

    def weights(self) -> RealArray:
        return self.areas(float(self.tilt)) * (self.j == 0)

    def uniform_vector(self, theta: sympy.Expr | None) -> Array:
        heading = self._angular(np.zeros_like(self.l), 0.0, None, theta, 0)
        return self.areas(-float(self.tilt)) / np.pi * heading.conj()

    def means_in_balls(self, l: int) -> Array:
        return self.weights_in_balls()[l] / arb.pi()
