"""The disk's conditioner: write the density as ``exp(tilt u·r)`` times a new unknown.

The untruncated spectrum is unchanged, but the plain eigenvalues lose about twice the balancing tilt in
e-folds to rounding, and the tilted ones none. A tumble does not commute with the factor, and would grow by as
much as the rest shrinks, so a sector that feels tumbles has no tilt.
"""

import math
from dataclasses import replace

import numpy as np
import sympy

from perturb.domains.disk.polynomial import PolynomialChannel
from perturb.domains.swimmer import Swimmer
from perturb.linalg.arithmetic import Arithmetic, Matrices, Sparse, diagonal
from perturb.problem import Sector
from perturb.symbolic import zernike

_SLOW_WAVENUMBER = 15  # that a real tilt resolves at less cost than a complex one removes it


def balancing_tilt(swimmer: Swimmer, pe: float) -> float:
    """The tilt that makes slow eigenfunctions nearly orthogonal: exact at gamma = 0, else a measured fit."""
    return pe / (2 + math.hypot(swimmer.gamma, float(swimmer.omega) / math.hypot(1, pe)))


def tilt_near(swimmer: Swimmer, pe: complex, harmless: float) -> sympy.Expr:
    """An exact tilt for this Pe. Far off the real axis it is complex, and takes out the fast oscillation."""
    re, im = (balancing_tilt(swimmer, part) for part in (pe.real, pe.imag))
    re, im = re * (2 * abs(re) > harmless), im * (abs(im) >= _SLOW_WAVENUMBER)
    return sympy.Rational(f"{re:.6g}") + sympy.I * sympy.Rational(f"{im:.6g}")


def tilts_up_to(swimmer: Swimmer, pe: float) -> list[sympy.Expr]:
    """Tilts from none to the balancing one."""
    top = balancing_tilt(swimmer, pe)
    steps = 0 if abs(top) < 2 else math.ceil(abs(top) / math.sqrt(abs(pe)))
    return [sympy.Rational(tilt) for tilt in np.linspace(0, top, 1 + steps).tolist()]


class TiltedChannel(PolynomialChannel):
    """The polynomials under a tilt, which may be complex. At a fixed tilt the matrices are linear in Pe."""

    def matrices(self, numbers: Arithmetic) -> Matrices:
        a0, a1, mass = super().matrices(numbers)
        tilt = numbers.number(self.tilt)
        return a0 + self._shear(numbers) - mass * (tilt * tilt) - a1 * (2 * tilt), a1 + mass * tilt, mass

    def _shear(self, numbers: Arithmetic) -> Sparse:
        """What turning gains: d/dtheta becomes i (spin + shear), with shear = i tilt r sin(theta - phi)."""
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
        cross = (diagonal(numbers, self.j - wide.l) @ to_zernike).T @ norms @ shear
        turning = (cross - cross.T - shear.T @ norms @ shear) * numbers.number(self.swimmer.gamma)
        if self.swimmer.omega != 0:
            turning = turning + to_zernike.T @ norms @ shear * numbers.number(sympy.I * self.swimmer.omega)
        return numbers.corner(turning, self.size)
