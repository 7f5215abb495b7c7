"""The polynomial basis, which converges exponentially. Its formulas are in symbolic/zernike.py."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from perturb.domains.disk.channel import Channel
from perturb.domains.swimmer import Swimmer
from perturb.linalg.arithmetic import Arithmetic, Floats, diagonal, pencil_of
from perturb.linalg.pencil import Pencil
from perturb.symbolic import zernike


@dataclass(frozen=True)
class Resolution:
    """The polynomials of degree at most ``degree + 2`` in r, with ``l_low <= l <= l_high``."""

    degree: int
    l_low: int
    l_high: int

    @classmethod
    def around(cls, j: int, degree: int, reach: int | None = None) -> "Resolution":
        """``degree`` beyond ``|j|``; l up to ``reach`` (by default all) outside the span from 0 to j."""
        total = degree + abs(j)
        reach = degree if reach is None else reach
        return cls(total, max(min(0, j) - reach, -total), min(max(0, j) + reach, total))

    @property
    def counts(self) -> dict[int, int]:
        """The number of radial functions of each l."""
        return {l: max((self.degree - abs(l)) // 2 + 1, 0) for l in range(self.l_low, self.l_high + 1)}

    @property
    def size(self) -> int:
        return sum(self.counts.values())


class PolynomialChannel(Channel):
    """A lattice in (l, degree) on which the stiffness is diagonal and the rest couples neighbours."""

    def __init__(self, model: Swimmer, j: int, resolution: Resolution, parity: int | None = None) -> None:
        super().__init__(model, j, resolution.counts, parity)
        self.truncation = resolution
        self.degrees = abs(self.l) + 2 * (self.n - 1)

    def index(self, l: NDArray[Any], degrees: NDArray[Any]) -> NDArray[Any]:
        """Where the functions with these labels lie; -1 for those outside the channel."""
        width = self.truncation.degree + 8
        keys, wanted = self.l * width + self.degrees, l * width + degrees
        found = np.minimum(np.searchsorted(keys, wanted), self.size - 1)
        return np.where(keys[found] == wanted, found, -1)

    def hop(self, numbers: Arithmetic, l_step: int, degree_step: int, values: Any) -> Any:
        """The matrix that takes each function to a neighbour on the lattice, with a value per source."""
        targets = self.index(self.l + l_step, self.degrees + degree_step)
        sources = np.flatnonzero(targets >= 0)
        return numbers.matrix(
            self.size, targets[sources], sources, np.broadcast_to(values, self.size)[sources]
        )

    def operators(self, numbers: Arithmetic) -> tuple[Any, Any, Any]:
        d = (self.degrees,)
        above = self.hop(numbers, 0, 2, numbers.evaluate(zernike.mass, d, 2))
        mass = diagonal(numbers, numbers.evaluate(zernike.mass, d, 0)) + above + above.T
        up, down = (self.hop(numbers, 1, step, numbers.number(zernike.coupling(step))) for step in (1, -1))
        raising = up + down
        return diagonal(numbers, numbers.evaluate(zernike.stiffness, d)), raising - raising.T, mass

    def radial(self, r: Any, rows: slice = slice(None)) -> NDArray[np.float64]:
        r = np.atleast_1d(np.asarray(r, dtype=float))
        m, k, d = abs(self.l)[rows], self.n[rows] - 1, self.degrees[rows]
        orders, which = np.unique(m, return_inverse=True)
        # The difference of two Zernike polynomials cancels at the wall, so its factored form is evaluated.
        return (d + 2)[:, None] * (1 - r) * (1 + r) * _jacobi_table(k.max() + 1, orders[:, None], r)[k, which]

    def areas(self, tilt: float = 0) -> NDArray[np.float64]:
        if tilt == 0:
            return float(zernike.survival_weight()) * (self.degrees == 0)
        copies = 1 + (self.parity or 0) * (self.l > 0)
        return copies * Floats.evaluate(zernike.tilted_weight, (self.degrees, np.array(tilt)))


def _jacobi_table(count: int, m: NDArray[Any], r: NDArray[Any]) -> NDArray[Any]:
    """``r^m P_k^(1,m)(2r² - 1) / (k + 1)`` for every k below ``count``, shaped (count, len(m), len(r)).

    scipy would restart the recurrence for each k. Running it on differences keeps digits at the wall.
    """
    table, x = [r**m], -2 * (1 - r) * (1 + r)
    step = (m + 3) * x / 4 * table[0]
    for k in range(1, count):
        table.append(table[-1] + step)
        s = 2.0 * k + m + 1
        step = (
            (s + 2) * (s * (s + 1) * x * table[-1] + 2 * k * (k + m) * step) / (2 * (k + 2) * (k + m + 2) * s)
        )
    return np.array(table)


def balancing_tilt(model: Swimmer, pe: Any) -> Any:
    """The tilt that makes slow eigenfunctions nearly orthogonal: exact at gamma = 0, else a measured fit."""
    return pe / (2 + sympy.Rational(float(sympy.sqrt(model.gamma**2 + model.omega**2 / (1 + pe**2)))))


def balanced(channel: PolynomialChannel, pe: Any, tilt: Any = None) -> Pencil:
    """The pencil for Q, where the density is ``exp(tilt u·r) Q``. It holds at ``p = pe`` only.

    The untruncated spectrum is unchanged, but the plain eigenvalues lose ``Pe / (1 + gamma)`` e-folds to
    rounding and these lose none. ``pe`` and ``tilt`` are exact or float numbers.
    """
    pe = sympy.Rational(pe)
    tilt = balancing_tilt(channel.model, pe) if tilt is None else sympy.Rational(tilt)
    model, cut = channel.model, channel.truncation
    # Products with the position leave the channel, so they are formed on a wider lattice.
    wide = PolynomialChannel(model, channel.j, Resolution(cut.degree + 4, cut.l_low - 1, cut.l_high + 1))
    inside = wide.index(channel.l, channel.degrees)
    mirror = wide.index(-channel.l, channel.degrees)

    def assemble(numbers: Arithmetic) -> tuple[Any, Any, Any]:
        def times_radius(l_step: int) -> Any:
            outward = wide.l * l_step >= 0
            hops = []
            for step in (1, -1):
                labels = (wide.degrees, abs(wide.l))
                out, back = (numbers.evaluate(zernike.times_radius, labels, step, way) for way in (1, -1))
                hops.append(wide.hop(numbers, l_step, step, np.where(outward, out, back)))
            return hops[0] + hops[1]

        columns = np.arange(channel.size)
        embed = numbers.matrix(wide.size, inside, columns, 1)
        if channel.parity is not None:
            paired = channel.l > 0
            embed = embed + numbers.matrix(wide.size, mirror[paired], columns[paired], channel.parity)
        to_zernike = (wide.hop(numbers, 0, 0, 1) - wide.hop(numbers, 0, 2, 1)) @ embed
        norms = diagonal(numbers, numbers.evaluate(zernike.norm, (wide.degrees,)))
        # d/dtheta becomes i (spin + shear), with shear = i tilt r sin(theta - phi), antisymmetric.
        shear = (times_radius(-1) - times_radius(1)) @ to_zernike * numbers.number(tilt / 2)
        spin = diagonal(numbers, channel.j - wide.l) @ to_zernike
        cross = spin.T @ norms @ shear
        turning = (cross - cross.T - shear.T @ norms @ shear) * numbers.number(model.gamma)
        if model.omega != 0:
            turning = turning + to_zernike.T @ norms @ shear * numbers.number(sympy.I * model.omega)
        a0, a1, mass = channel.matrices(numbers)
        a0 = a0 + numbers.corner(turning, channel.size) + mass * numbers.number(tilt * (pe - tilt))
        return a0 - a1 * numbers.number(2 * tilt), a1, mass

    return pencil_of(assemble)
