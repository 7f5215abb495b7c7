"""The untruncated disk in the polynomial basis, scaled to unit gradient. docs/proof.md proves its bounds."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from perturb.linalg.arithmetic import Arithmetic, Enclosures, Matrices, pencil_of
from perturb.linalg.infinite import Section
from perturb.linalg.pencil import BallMatrix
from perturb.solvers.problem import Level
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball
from perturb.support.types import Array
from perturb.swimmers.bases.absorbing import AbsorbingChannel
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas, zernike


@dataclass(frozen=True)
class InfiniteDisk:
    """An `InfinitePencil`, for a sector with no tilt."""

    swimmer: Swimmer
    sector: Sector
    poincare = Fraction(5, 12)  # the first zero of J0 exceeds 12/5

    @property
    def is_damped(self) -> bool:
        """Whether ``Re s_l >= 0`` is sure, as H3 needs. A range check sees only a parameter's float."""
        with working_digits(50):
            return all(to_ball(rate) >= 0 for rate in (self.swimmer.gamma, self.swimmer.tumble))

    def _channel(self, degree: int) -> AbsorbingChannel:
        """All polynomials up to this degree, and the two degrees more that the matrices take them to."""
        return AbsorbingChannel(self.swimmer, self.sector, Level(degree + 2, degree + 2))

    def section(self, degree: int) -> Section:
        channel = self._channel(degree)

        def assemble(numbers: Arithmetic) -> Matrices:
            scales = _scales(channel, numbers)
            a0, a1, mass = (
                numbers.weighted(matrix, lambda i, k: scales[i] * scales[k])
                for matrix in channel.matrices(numbers)
            )
            return a0, a1, mass

        return Section(pencil_of(assemble), channel.modes, channel.degrees <= degree)

    def head_degree(self, rate: int) -> int:
        return math.isqrt(rate)

    def head(self, rate: int, degree: int) -> BallMatrix:
        """The scalar products with Zernike's normalized polynomials of ``(d + 1)² + spin rate < rate``."""
        assert degree >= self.head_degree(rate)
        channel = self._channel(degree)
        swimmer = self.swimmer
        room = {
            l: rate - to_ball(formulas.spin_rate(channel.j - l, swimmer.gamma, 0, swimmer.tumble))
            for l in channel.counts
        }
        # A comparison of balls holds only if it is sure, so in doubt a polynomial is kept.
        labels = zip(channel.l.tolist(), channel.degrees.tolist(), strict=True)
        kept = np.array([not room[l] <= (d + 1) ** 2 for l, d in labels])
        # Zernike's polynomial of degree d is part of the basis functions of degrees d and d - 2.
        lattice = channel.own_lattice
        shares = lattice.diagonal(Enclosures, 1) - lattice.hop(Enclosures, 0, -1, 1)
        lengths = (Enclosures.evaluate(zernike.norm, (channel.degrees,)) * channel.copies) ** 0.5
        values = shares.values * _scales(channel, Enclosures)[shares.rows] * lengths[shares.cols]
        used = kept[shares.cols]
        return BallMatrix(channel.size, shares.rows[used], shares.cols[used], values[used])


def _scales(channel: AbsorbingChannel, numbers: Arithmetic) -> Array:
    """One over the norm of each function's gradient."""
    return (channel.stiffness(numbers) * channel.copies) ** -0.5
