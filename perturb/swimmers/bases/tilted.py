"""The polynomials of the absorbing disk under the tilt."""

from dataclasses import replace

import numpy as np

from perturb.linalg.arithmetic import Arithmetic, Matrices, Sparse, diagonal
from perturb.swimmers.bases.disk import PolynomialChannel
from perturb.swimmers.bases.tilt import turning_gain
from perturb.swimmers.sector import Sector
from perturb.symbolic import zernike


class TiltedChannel(PolynomialChannel):
    """The polynomials under a tilt, which may be complex. At a fixed tilt the matrices are linear in Pe."""

    def matrices(self, numbers: Arithmetic) -> Matrices:
        a0, a1, mass = super().matrices(numbers)
        tilt = numbers.number(self.tilt)
        return a0 + self._shear(numbers) - mass * (tilt * tilt) - a1 * (2 * tilt), a1 + mass * tilt, mass

    def _shear(self, numbers: Arithmetic) -> Sparse:
        # Products with the position leave the channel, so they are formed on a wider lattice.
        level = replace(self.level, degree=self.level.degree + 4, reach=self.level.reach + 1)
        wide = PolynomialChannel(self.swimmer, Sector(self.j), level)

        def times_radius(l_step: int) -> Sparse:
            outward, labels, hops = wide.l * l_step >= 0, (wide.degrees, abs(wide.l)), []
            for step in (1, -1):
                out, back = (numbers.evaluate(zernike.times_radius, labels, step, way) for way in (1, -1))
                hops.append(wide.hop(numbers, l_step, step, np.where(outward, out, back)))
            return hops[0] + hops[1]

        columns = np.arange(self.size)
        embed = numbers.matrix(wide.size, wide.index(self.l, self.degrees), columns, 1)
        if self.parity is not None:
            mirror, paired = wide.index(-self.l, self.degrees), self.l > 0
            embed = embed + numbers.matrix(wide.size, mirror[paired], columns[paired], self.parity)
        to_zernike = (wide.hop(numbers, 0, 0, 1) - wide.hop(numbers, 0, 2, 1)) @ embed
        norms = diagonal(numbers, numbers.evaluate(zernike.norm, (wide.degrees,)))
        shear = (times_radius(-1) - times_radius(1)) @ to_zernike * numbers.number(self.tilt / 2)
        spun = diagonal(numbers, self.j - wide.l) @ to_zernike
        return numbers.corner(turning_gain(numbers, self.swimmer, to_zernike, spun, shear, norms), self.size)
