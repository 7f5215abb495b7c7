"""Padé approximants, and quadratic and cubic (Hermite-Padé) ones, of a power series.

Everything here works on the midpoints of flint numbers, at flint's current precision.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import comb

from flint import acb, acb_mat, acb_poly

from perturb.linalg.roots import roots


def _relation(coefficients: Sequence[acb], degree: int) -> list[acb_poly]:
    """Polynomials P_k of nearly equal degrees with sum(P_k f**k, k <= degree) = 0 to the order given.

    The last polynomial is 1 at the origin. A series that satisfies a shorter relation exactly makes the
    equations singular, and then the last coefficients are dropped until they are not.
    """
    powers = [acb_poly([1])]  # of f
    for _ in range(degree):
        powers.append(powers[-1] * acb_poly(list(coefficients)))
    for count in range(len(coefficients), degree - 1, -1):
        with suppress(ZeroDivisionError):
            return _matching(powers, count)
    # Nothing but the constant term is left, and (f - f(0))**degree = 0 says no more than that.
    return [acb_poly([comb(degree, k) * (-coefficients[0]) ** (degree - k)]) for k in range(degree + 1)]


def _matching(powers: Sequence[acb_poly], count: int) -> list[acb_poly]:
    """The P_k for which the first ``count`` coefficients of the sum vanish; ZeroDivisionError if singular."""
    degree = len(powers) - 1
    lengths = [
        (count + 1 + degree - k) // (degree + 1) for k in range(degree + 1)
    ]  # they add up to count + 1
    # Unknown (k, i) is coefficient i of P_k. In equation q it multiplies coefficient q - i of f**k.
    solution = {(degree, 0): acb(1)}
    unknowns = [(k, i) for k in range(1, degree + 1) for i in range(lengths[k]) if (k, i) not in solution]
    # P_0 takes up the first equations, whatever the others are, so it is found afterwards.
    equations = range(lengths[0], count)
    if unknowns:
        matrix = acb_mat([[powers[k][q - i].mid() for k, i in unknowns] for q in equations])
        target = acb_mat([[-powers[degree][q].mid()] for q in equations])
        solution |= dict(zip(unknowns, matrix.solve(target, algorithm="approx").entries(), strict=True))
    higher = [acb_poly([solution[k, i].mid() for i in range(lengths[k])]) for k in range(1, degree + 1)]
    rest = sum((p * power for p, power in zip(higher, powers[1:], strict=True)), acb_poly([]))
    return [acb_poly([-rest[q].mid() for q in range(lengths[0])]), *higher]


@dataclass(frozen=True)
class Pade:
    """The rational function that matches the coefficients, its two degrees differing by at most one."""

    numerator: acb_poly
    denominator: acb_poly

    @classmethod
    def of(cls, coefficients: Sequence[acb]) -> Pade:
        constant, linear = _relation(coefficients, 1)
        return cls(-constant, linear)

    def __call__(self, x: acb) -> acb:
        return (self.numerator(x).mid() / self.denominator(x).mid()).mid()


@dataclass(frozen=True)
class Quadratic:
    """The two roots f of a f**2 + b f + c = 0, one of which matches the coefficients."""

    c: acb_poly
    b: acb_poly
    a: acb_poly

    @classmethod
    def of(cls, coefficients: Sequence[acb]) -> Quadratic:
        return cls(*_relation(coefficients, 2))

    def discriminant(self) -> acb_poly:
        return self.b * self.b - 4 * self.a * self.c

    def middle(self, x: acb) -> acb:
        """The mean of the two roots: at a branch point, the value at which they meet."""
        return (-self.b(x).mid() / (2 * self.a(x).mid())).mid()

    def __call__(self, x: acb) -> tuple[acb, acb]:
        a, b, c = self.a(x).mid(), self.b(x).mid(), self.c(x).mid()
        half_gap = (b * b - 4 * a * c).mid().sqrt() / (2 * a)
        return (self.middle(x) - half_gap).mid(), (self.middle(x) + half_gap).mid()


@dataclass(frozen=True)
class Cubic:
    """The three roots f of a f**3 + b f**2 + c f + d = 0, for where a third eigenvalue is close."""

    d: acb_poly
    c: acb_poly
    b: acb_poly
    a: acb_poly

    @classmethod
    def of(cls, coefficients: Sequence[acb]) -> Cubic:
        return cls(*_relation(coefficients, 3))

    def discriminant(self) -> acb_poly:
        a, b, c, d = self.a, self.b, self.c, self.d
        return (b * c) ** 2 - 4 * a * c**3 - 4 * d * b**3 - 27 * (a * d) ** 2 + 18 * a * b * c * d

    def middle(self, x: acb) -> acb:
        """At a branch point, the double root."""
        d, c, b, a = self._at(x)
        return ((9 * a * d - b * c).mid() / (2 * (b * b - 3 * a * c)).mid()).mid()

    def __call__(self, x: acb) -> list[acb]:
        return roots(acb_poly(self._at(x)))

    def _at(self, x: acb) -> list[acb]:
        return [polynomial(x).mid() for polynomial in (self.d, self.c, self.b, self.a)]
