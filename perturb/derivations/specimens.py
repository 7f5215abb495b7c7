"""A test function and a density in a small channel of the solvers, which tie a form to their matrices.

Both hold every function of the channel, each with its own weight, so a wrong entry anywhere shows. All is
rational, and the balls of the solvers are narrow enough to name their fractions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import mpmath
import numpy as np
import sympy as sp

from perturb.derivations import measure
from perturb.derivations.claim import Sample
from perturb.derivations.notation import gamma, j, l, omega, pe, r, reactivity, trap
from perturb.linalg.arithmetic import Enclosures, Matrices
from perturb.solvers.problem import Level
from perturb.support.isolation import working_digits
from perturb.support.precision import Ball, Precise, to_ball, to_fraction
from perturb.support.types import Array
from perturb.swimmers.bases.annulus import AnnulusChannel
from perturb.swimmers.bases.disk import ZernikeChannel
from perturb.swimmers.bases.interval import IntervalChannel
from perturb.swimmers.bases.weak_form import WalledChannel
from perturb.swimmers.confinement import Confinement, Shape
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer

Radial = dict[int, sp.Poly]
"""The radial parts of a field, by l. In the slab r stands for x."""

Blocks = dict[int, sp.Expr]
"""An integrand in the radial parts v of the test function and u of the density, by the step to v's l."""

u, v = sp.Function("u")(r), sp.Function("v")(r)
VALUES = {x: measure.POINT[x] for x in (gamma, omega, pe)} | {trap: sp.Rational(7, 3)}
REACTIVITIES = (sp.Rational(2, 7), sp.Rational(3, 2))
EXACT_DIGITS = 80
_CHANNELS: dict[Shape, Callable[..., WalledChannel]] = {
    "disk": ZernikeChannel,
    "slab": IntervalChannel,
    "annulus": AnnulusChannel,
}
_NODES, _HEADINGS = 7, 5  # of rules that are exact for these polynomials


def fraction(ball: Ball) -> sp.Expr:
    """The short fraction in a ball of `EXACT_DIGITS`, or else its midpoint."""
    parts = []
    for part in (ball.real, ball.imag):
        middle = to_fraction(part)
        short = middle.limit_denominator(10**20)
        parts.append(sp.Rational(short if abs(short - middle) < Fraction(1, 10**60) else middle))
    return parts[0] + sp.I * parts[1]


@dataclass(frozen=True)
class Specimen:
    """Three blocks of one shape, with a trap and a reactivity of its own at each wall."""

    shape: Shape
    total: int = 0  # j
    tilt: sp.Expr = sp.S.Zero

    @cached_property
    def held(self) -> Confinement:
        walls = REACTIVITIES[1:] if self.shape == "disk" else REACTIVITIES
        inner = sp.Rational(1, 4) if self.shape == "annulus" else sp.S.Zero
        return Confinement(self.shape, walls, VALUES[trap], inner)

    @cached_property
    def channel(self) -> WalledChannel:
        swimmer = Swimmer(VALUES[gamma], VALUES[omega])
        sector = Sector(self.total, tilt=self.tilt)
        return _CHANNELS[self.shape](swimmer, self.held, sector, Level(2, 1))

    @property
    def y(self) -> sp.Expr:
        """From -1 at one wall to 1 at the other."""
        return (2 * r - 1 - self.held.low) / (1 - self.held.low)

    def profile(self, orbital: int, k: int) -> sp.Poly:
        """A basis function, as `walled_bases` defines it."""
        if self.shape == "disk":
            terms = [r ** abs(orbital) * sp.jacobi(n, 0, abs(orbital), 2 * r**2 - 1) for n in range(k + 1)]
            return sp.Poly(terms[k] - (terms[k - 1] if k else 0), r)
        plain = sp.legendre(k, self.y) - (sp.legendre(k - 2, self.y) if k > 1 else 0)
        if k == 1:  # this function vanishes at the stronger wall, which in `REACTIVITIES` is the one at y = 1
            plain -= 1
        return sp.Poly(plain * (r if orbital and self.shape == "annulus" else 1), r)

    def _weights(self, is_test: bool) -> Array:
        """Arbitrary but distinct coefficients of the functions."""
        index = np.arange(self.channel.size)
        return (index**2 % 7 + index + 1) if is_test else (-1) ** index * (index + 2)

    def field(self, is_test: bool = False) -> Radial:
        """The density, or the test function."""
        parts = dict.fromkeys(self.channel.counts, sp.Poly(0, r))
        labels = (x.tolist() for x in (self.channel.l, self.channel.k, self._weights(is_test)))
        for orbital, k, weight in zip(*labels, strict=True):
            parts[orbital] += self.profile(orbital, k) * weight
        return parts

    def applied(self, matrices: Matrices, left: Array, unit: sp.Expr = sp.S.One) -> tuple[sp.Expr, sp.Expr]:
        """``a0 + Pe a1`` and the mass, between these weights and the density, over a unit."""
        right = self._weights(False)
        a0, a1, mass = (sum(a.values * (left[a.rows] * right[a.cols]).astype(object)) for a in matrices)
        return fraction((a0 + a1 * to_ball(VALUES[pe])) / to_ball(unit)), fraction(mass / to_ball(unit))

    def assembled(self) -> sp.Expr:
        """The element of -L that the solvers use."""
        with working_digits(EXACT_DIGITS):
            return self.applied(self.channel.matrices(Enclosures), self._weights(True))[0]

    def integral(self, blocks: Blocks, test: Radial) -> sp.Expr:
        """The exact integral of an integrand over the domain."""
        total = sp.S.Zero
        density = self.field()
        slots = (v, v.diff(r), u, u.diff(r))
        stand_ins = sp.symbols("x:4", cls=sp.Dummy)
        for step, block in blocks.items():
            plain = block.xreplace(dict(zip(slots, stand_ins, strict=True)) | VALUES | {j: self.total})
            for orbital in density.keys() & {x - step for x in test}:
                left, right = test[orbital + step], density[orbital]
                parts = (left, left.diff(), right, right.diff())
                # Times r², the integrand is a polynomial. Each term holds one of v, v' and one of u, u'.
                terms = sp.Poly(sp.expand(plain.xreplace({l: orbital}) * r**2), *stand_ins, r).terms()
                for (*powers, power), factor in terms:
                    first, second = (x for x, n in zip(parts, powers, strict=True) if n)
                    product = first * second * sp.Poly(r**power * self.held.measure(r), r)
                    primitive = product.exquo(sp.Poly(r**2, r)).integrate()
                    total += factor * (primitive.eval(1) - primitive.eval(self.held.low))
        return sp.expand(total)

    def along_walls(self, term: sp.Expr) -> sp.Expr:
        """The exact integral of an expression in u, v and the reactivity along the walls."""
        test, density = self.field(True), self.field()
        return sum(
            self.held.measure(place)
            * term.xreplace({reactivity: rate, v: test[x](place), u: density[x](place)})
            for rate, place in zip(self.held.reactivity, self.held.wall_places, strict=True)
            for x in density
        )

    def _cartesian(self, field: Radial, sign: int) -> measure.Field:
        """With its angles and its tilt. The sign -1 gives the conjugate, with the inverse tilt."""
        series = {x: [mpmath.mpmathify(c) for c in part.all_coeffs()] for x, part in field.items()}
        tilt, is_round = mpmath.mpmathify(self.tilt), self.held.is_round

        def at(x: Precise, y: Precise, heading: Precise) -> Precise:
            place = mpmath.hypot(x, y) if is_round else x
            turn = mpmath.expj(heading)
            relative = (mpmath.mpc(x, y) / place if is_round else 1) / turn  # exp(i (phi - theta))
            total = sum(mpmath.polyval(c, place) * relative ** (sign * k) for k, c in series.items())
            total *= turn ** (sign * self.total)
            return total * mpmath.exp(sign * tilt * place * relative.real) if tilt else total

        return at

    def measured(self, test: Radial, rates: tuple[sp.Expr, ...] | None = None) -> Sample:
        """The integral of -f L P, plus that of f (reactivity P - flux) along the walls: nothing is by parts.

        The second part is how far P misses its wall condition. `rates` stand in for the reactivities.
        """
        f, density = self._cartesian(test, -1), self._cartesian(self.field(), 1)
        pull = mpmath.mpmathify(VALUES[trap])
        low = mpmath.mpmathify(self.held.low)
        dimensions = 2 if self.held.is_round else 1
        rule = mpmath.mp.gauss_quadrature(_NODES, "legendre")
        total = mpmath.mpf(0)
        for heading in (2 * mpmath.pi * k / _HEADINGS for k in range(_HEADINGS)):
            for node, weight in zip(*rule, strict=True):
                x = low + (1 - low) * (node + 1) / 2
                at = (x, mpmath.mpf(0), heading)
                squeezed = x * mpmath.diff(density, at, (1, 0, 0)) + dimensions * density(*at)  # div(r P)
                acted = measure.generator(density, at) + pull * squeezed
                total -= weight * (1 - low) / 2 * x ** (dimensions - 1) * f(*at) * acted
            for rate, wall in zip(rates or self.held.reactivity, self.held.wall_places, strict=True):
                x = mpmath.mpmathify(wall)
                outward = 1 if wall == 1 else -1
                at = (x, mpmath.mpf(0), heading)
                drift = measure.value(pe) * mpmath.cos(heading) - pull * x
                flux = outward * (drift * density(*at) - mpmath.diff(density, at, (1, 0, 0)))
                total += x ** (dimensions - 1) * f(*at) * (mpmath.mpmathify(rate) * density(*at) - flux)
        return Sample(f"quadrature of the equation itself, in the {self.shape}", {}, total / _HEADINGS)
