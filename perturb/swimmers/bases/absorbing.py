"""The absorbing disk with no trap, whose matrices are known in closed form.

They are those of the weak form, at a quarter of its cost. The lattice, the turning and the tilt are the same.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import scipy.linalg
import sympy
from flint import arb
from numpy.typing import ArrayLike

from perturb.linalg.arithmetic import Arithmetic, Floats, Matrices, diagonal
from perturb.solvers.problem import Level
from perturb.support.precision import to_ball
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.bases.disk import ZernikeChannel, radial_functions, to_neighbour
from perturb.swimmers.bases.harmonics import HarmonicChannel
from perturb.swimmers.bases.lattice import Lattice
from perturb.swimmers.channel import Outflow
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import zernike


class AbsorbingChannel(ZernikeChannel):
    """The functions are ``Z_d - Z_(d+2)``, of *degree* d. That is minus a profile: no matrix sees it."""

    def __init__(self, swimmer: Swimmer, sector: Sector, level: Level) -> None:
        super().__init__(swimmer, PAPER, sector, level)
        self.degrees = abs(self.l) + 2 * (self.n - 1)

    @cached_property
    def own_lattice(self) -> Lattice:
        """One site for each function, and no more."""
        return Lattice(self.counts)

    def stiffness(self, numbers: Arithmetic) -> Array:
        """The diagonal of minus the Laplacian, with no regard to parity."""
        return numbers.evaluate(zernike.stiffness, (self.degrees,))

    def spatial(self, numbers: Arithmetic) -> Matrices:
        lattice = self.own_lattice
        stiffness = diagonal(numbers, self.stiffness(numbers))
        # a1 = -L1 is antisymmetric, and changes l and the degree by one each.
        up, down = (
            to_neighbour(lattice, 1, step, numbers.number(zernike.coupling(step))) for step in (1, -1)
        )
        a1 = lattice.matrix(numbers, up.times(-1), down.times(-1), up.T, down.T)
        # The mass is symmetric and tridiagonal.
        main = lattice.entries(0, 0, numbers.evaluate(zernike.mass, (self.degrees,), 0))
        beside = lattice.entries(0, 1, numbers.evaluate(zernike.mass, (self.degrees,), 2))
        mass = lattice.matrix(numbers, main, beside, beside.T)
        return self.folded(numbers, stiffness), self.folded(numbers, a1), self.folded(numbers, mass)

    def block_modes(self) -> Iterator[tuple[Array, Array, Array]]:
        return modes_of_diagonal_laplacian(self, self.stiffness(Floats))

    def radial(self, r: ArrayLike, rows: slice = slice(None)) -> RealArray:
        radii = np.atleast_1d(np.asarray(r, dtype=float))
        return radial_functions(abs(self.l[rows]), self.n[rows] - 1, radii)

    def radial_in_balls(self, l: int, r: sympy.Expr) -> list[arb]:
        return [-profile for profile in super().radial_in_balls(l, r)]

    def _lifted(self, numbers: Arithmetic, start: Start, walls: Sequence[int]) -> Outflow:
        of_profiles = super()._lifted(numbers, start, walls)
        a0, a1, mass = of_profiles.matrices
        return Outflow(of_profiles.shares, (a0 * -1, a1 * -1, mass * -1))

    def areas(self) -> RealArray:
        return np.where(self.degrees == 0, float(zernike.survival_weight()), 0.0)

    def areas_in_balls(self, l: int) -> Array:
        assert l == 0
        return np.array([to_ball(zernike.survival_weight()), *[arb(0)] * (self.counts[0] - 1)], object)

    def _tilted_areas(self, tilt: float) -> RealArray:
        """The integral over position and heading of each function, at j = 0, times ``exp(tilt u·r)``."""
        areas = Floats.evaluate(zernike.tilted_weight, (self.degrees, np.array(tilt)))
        return (1 + self._mirror_sign(self.l)) * areas

    def weights(self) -> RealArray:
        if not self.tilt:
            return super().weights()
        return self._tilted_areas(float(self.tilt)) if self.j == 0 else np.zeros(self.size)

    def uniform_vector(self, theta: sympy.Expr | None) -> Array:
        if not self.tilt:
            return super().uniform_vector(theta)
        heading = self._angular(np.zeros_like(self.l), 0.0, None, theta, 0)
        return self._tilted_areas(-float(self.tilt)) / np.pi * heading.conj()


def modes_of_diagonal_laplacian(
    channel: HarmonicChannel, stiffness: RealArray
) -> Iterator[tuple[Array, Array, Array]]:
    """`block_modes`, where minus the Laplacian has this diagonal and the mass is at most tridiagonal.

    Scaled to unit stiffness, the mass is the inverse of minus the Laplacian. Its largest eigenvalues give the
    slow modes to full accuracy.
    """
    scales = (stiffness * channel.copies) ** -0.5
    mass_main, mass_beside = channel.pencil.mass.diagonal(), channel.pencil.mass.diagonal(1)
    for rows, turning in zip(channel.blocks().values(), channel.spin_rates(Floats), strict=True):
        scale = scales[rows]
        main = mass_main[rows] * scale**2
        beside = mass_beside[rows.start : rows.stop - 1] * scale[1:] * scale[:-1]
        if beside.any():
            lifetimes, vectors = scipy.linalg.eigh_tridiagonal(main, beside, lapack_driver="stev")
            vectors = scale[:, None] * vectors * lifetimes**-0.5  # of unit mass
            vectors = vectors * np.where(vectors[0] < 0, -1, 1)  # with a positive first entry
            lifetimes, vectors = lifetimes[::-1], vectors[:, ::-1]  # the slowest first
        else:
            lifetimes = main
            vectors = diagonal(Floats, mass_main[rows] ** -0.5)
        yield 1 / lifetimes + turning, vectors.T, vectors
