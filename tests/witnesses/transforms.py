"""Exact answers for a passive particle between any walls and in a trap, from Laplace transforms.

They share nothing with the solvers. The transform f of the exit time's density obeys
``f'' + (drift - trap x + [1 / x]) f' = s f``, where the last term is that of a round domain. Its solutions
are exponentials, Bessel functions or Kummer functions. A drift is a swimmer in a slab that never turns.
Flint evaluates them, since its balls tell when the precision must rise, and it is far faster than mpmath.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import acb, arb, ctx, fmpq

_NODES = 36  # of Talbot's contour; each gains about 0.6 digits


class TooHardError(ArithmeticError):
    """The special functions need more precision than is worth waiting for."""


def ball(x):
    return acb(fmpq(*Fraction(x).as_integer_ratio()))


def sharp(compute, bits=60, first=400):
    """A list of balls, at a precision that leaves so many bits of each, or shows it to be negligible."""
    for precision in (first, 3 * first):
        with ctx.workprec(precision):
            values = compute()
        if all(
            x.rel_accuracy_bits() > bits or abs(x) < arb(2) ** (-first // 4) * x.contains(0) for x in values
        ):
            return values
    raise TooHardError


@dataclass(frozen=True)
class Passive:
    """``low`` is -1 for the slab, 0 for the disk, else an inner radius. A start of None is uniform."""

    low: Fraction
    reactivity: tuple  # for each wall a fraction, or inf
    trap: Fraction = Fraction(0)
    drift: Fraction = Fraction(0)

    def _solutions(self, s, place):
        """Two solutions, each as its value and slope. In the disk, only the one that is regular."""
        x, trap = ball(place), ball(self.trap)
        if self.trap == 0 and self.low < 0:
            root = (s + ball(self.drift) ** 2 / 4).sqrt()
            exponents = (sign * root - ball(self.drift) / 2 for sign in (1, -1))
            return [((q * x).exp(), q * (q * x).exp()) for q in exponents]
        if self.trap == 0:
            q = s.sqrt()
            regular = (q * x).bessel_i(0), q * (q * x).bessel_i(1)
            return [regular, ((q * x).bessel_k(0), -q * (q * x).bessel_k(1))] if self.low else [regular]
        x -= ball(self.drift) / trap
        a, z = s / (2 * trap), trap * x * x / 2

        def kummer(a, b):
            return z.hypgeom_1f1(a, b), trap * x * a / b * z.hypgeom_1f1(a + 1, b + 1)

        if self.low < 0:
            value, slope = kummer(a + 0.5, 1.5)
            return [kummer(a, 0.5), (x * value, value + x * slope)]
        if self.low == 0:
            return [kummer(a, 1)]
        if self.trap > 0:
            return [kummer(a, 1), (z.hypgeom_u(a, 1), -trap * x * a * z.hypgeom_u(a + 1, 2))]
        # Kummer's transformation keeps the argument off the branch cut.
        value, slope = (-z).hypgeom_u(1 - a, 1), (1 - a) * (-z).hypgeom_u(2 - a, 2)
        return [kummer(a, 1), (z.exp() * value, z.exp() * trap * x * (value + slope))]

    def _conditions(self, s):
        """For each wall, ``df/dn + reactivity f`` of each solution, and what it equals for an exit there."""
        rows = []
        for (place, normal), k in zip([(1, 1), (self.low, -1)], self.reactivity[::-1], strict=False):
            of_slope, of_value = (0, 1) if k == math.inf else (normal, ball(k))
            rows.insert(0, ([of_slope * df + of_value * f for f, df in self._solutions(s, place)], of_value))
        return rows

    def determinant(self, s):
        rows = [row for row, _ in self._conditions(s)]
        return rows[0][0] if self.low == 0 else rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]

    def _at_start(self, s, start):
        """The value of each solution, or its mean: the equation turns that into slopes at the walls."""
        if start is not None:
            return [f for f, _ in self._solutions(s, start)]
        assert self.trap == self.drift == 0
        low = ball(self.low)
        measure, volume = (1, 2) if self.low < 0 else (low, (1 - low * low) / 2)
        ends = zip(self._solutions(s, 1), self._solutions(s, self.low), strict=True)
        return [(outer[1] - measure * inner[1]) / (s * volume) for outer, inner in ends]

    def by_wall(self, s, start):
        """The transform of the density of exits by each wall."""
        values, conditions = self._at_start(s, start), self._conditions(s)
        if self.low == 0:
            (((row,), source),) = conditions
            return [values[0] * source / row]
        ((a, b), left), ((c, d), right) = conditions
        first, second = values
        return [
            left * (d * first - c * second) / (a * d - b * c),
            right * (a * second - b * first) / (a * d - b * c),
        ]

    def survival_transform(self, s, start, reset=0):
        """With resetting, by the renewal equation."""
        free = sum(self.by_wall(s + ball(reset), start))
        return (1 - free) / (s + ball(reset) * free)

    def green(self, s, start, places):
        """The transform of the density of r or x: a solution for each wall, joined at the start."""
        rows = [row for row, _ in self._conditions(s)]
        mixes = [(1,), None] if self.low == 0 else [(row[1], -row[0]) for row in rows]
        if self.low == 0:  # any hole gives the singular solution too
            holed = Passive(Fraction(1, 2), self.reactivity * 2, self.trap)
            outer = holed._conditions(s)[1][0]
            mixes, solutions = [(1, 0), (outer[1], -outer[0])], holed._solutions
        else:
            solutions = self._solutions

        def sides(x):
            (f, df), (g, dg) = solutions(s, x)
            return [(a * f + b * g, a * df + b * dg) for a, b in mixes]

        (left_start, _), (right_start, _) = sides(start)
        values = []
        for x in places:
            (left, left_slope), (right, right_slope) = sides(x)
            product = left * right_start if x < start else left_start * right
            values.append(product / (left_slope * right - left * right_slope))
        return values

    # The answers, in float64. Those in time come with a bound on the error of the inversion.

    def survival(self, t, start, reset=0):
        """S and F."""

        def both(s):
            transform = self.survival_transform(s, start, reset)
            return [transform, 1 - s * transform]

        return inverted(both, t)

    def density(self, t, start, places):
        return inverted(lambda s: self.green(s, start, places), t)

    def exits(self, start, reset=0):
        def shares():
            parts = self.by_wall(ball(reset) + arb(10) ** -100, start)
            return [part / sum(parts) for part in parts]

        return np.array([float(x.real) for x in sharp(shares, first=1024)])

    def moments(self, start, reset=0):
        """The first two, from the transform at two values of s far below the slowest rate."""

        def from_small_s():
            mean = self.survival_transform(acb(10) ** -170, start, reset)
            small = (1e-30 / mean).mid()
            near, far = (self.survival_transform(k * small, start, reset) for k in (1, 2))
            return [mean, 2 * (near - far) / small]

        return np.array([float(x.real) for x in sharp(from_small_s, first=1600)])

    def rate_near(self, guess):
        """A decay rate of the functions that depend on r or x alone, by the secant method."""
        with ctx.workprec(1024):
            rates = [acb(guess), acb(guess) * (1 + 1e-7)]
            values = [self.determinant(-rate) for rate in rates]
            for _ in range(60):
                step = (values[-1] * (rates[-1] - rates[-2]) / (values[-1] - values[-2])).real
                rates.append(acb((rates[-1].real - step).mid()))
                if abs(step) < 1e-25 * abs(rates[-1]):
                    return float(rates[-1].real)
                values.append(self.determinant(-rates[-1]))
        raise TooHardError


def inverted(transform, t):
    """Values of a list of transforms at the time t, and their errors, from two of Talbot's contours."""

    def talbot(nodes):
        radius = 2 * nodes / (5 * ball(t))
        total = np.array(transform(radius)) * (radius * ball(t)).exp() / 2
        for k in range(1, nodes):
            angle = arb.pi() * k / nodes
            cot = angle.cot()
            s = radius * angle * acb(cot, 1)
            if (s * ball(t)).real > -2 * nodes:  # the rest of the contour adds nothing
                weight = (s * ball(t)).exp() * acb(1, angle + (angle * cot - 1) * cot)
                total += np.array(transform(s)) * weight
        return [x.real for x in total * radius / nodes]

    coarse, fine = (sharp(lambda nodes=nodes: talbot(nodes)) for nodes in (_NODES - 6, _NODES))
    errors = [float(abs(a - b).upper()) for a, b in zip(coarse, fine, strict=True)]
    return np.array([float(x) for x in fine]), np.array(errors)
