"""What follows from a swimmer's equation: the forms that are assembled, its symmetries and its bounds.

The equation is stated in two places, one for the position and one for the heading:

    dP/dt = -div(velocity P - grad P) - spin_rate P

The velocity is `Confinement.velocity`, and the rate of each harmonic of the heading is `formulas.spin_rate`.
This module reads both, and nothing else asks for a force by its name. So a new term withdraws each symmetry
and shortcut that it breaks. A term that the bases cannot hold is refused.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy

from perturb.support.types import Array, RealArray
from perturb.swimmers.parameters import TURNING
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic.formulas import spin_rate

SWIMMING = sympy.Symbol("Pe u")
"""The speed times the heading."""

PLACE = sympy.Symbol("place")
"""The coordinate across the walls, r or x. A function of it stands for a vector along that coordinate."""

_SPIN = sympy.Symbol("spin", integer=True, positive=True)


@dataclass(frozen=True)
class Drift:
    """The velocity less the swimming: a real polynomial in the place, with these ``coefficients`` from 0 up.

    It holds neither Pe nor the heading, and `of` sees to that. Four things follow for every drift. Only the
    swimming joins blocks, and only neighbours, so the pencil is a ladder. The equation is real. A mirror that
    reverses the heading's angle keeps the drift. And the current moves no probability between headings, so
    between hard walls the heading's own modes are fixed.
    """

    coefficients: tuple[sympy.Expr, ...]

    @staticmethod
    @lru_cache(maxsize=256)
    def of(velocity: sympy.Expr) -> Drift:
        drift = velocity - SWIMMING
        if drift == 0:
            return Drift(())
        polynomial = drift.as_poly(PLACE)
        if polynomial is None or not all(x.is_Rational for x in polynomial.coeffs()):
            raise NotImplementedError(
                f"the bases hold swimming plus a rational polynomial in the place, and not {velocity}"
            )
        return Drift(tuple(reversed(polynomial.all_coeffs())))

    def __bool__(self) -> bool:
        return any(self.coefficients)

    @property
    def is_odd(self) -> bool:
        """Whether the inversion x -> -x keeps it."""
        return not any(self.coefficients[::2])

    @property
    def stiffness(self) -> sympy.Expr:
        """Its linear part is minus this times the place."""
        return -self.coefficients[1] if len(self.coefficients) > 1 else sympy.S.Zero

    @property
    def is_harmonic(self) -> bool:
        """Whether it has no other part."""
        return self.is_odd and len(self.coefficients) <= 2

    @cached_property
    def top_speed(self) -> float:
        """A bound on its size, since no place is further than 1 from the origin."""
        return float(sum(map(abs, self.coefficients)))

    @property
    def outward_speed(self) -> float:
        """The same without a harmonic well, which pushes away from the outer walls."""
        return self.top_speed - max(float(self.stiffness), 0)

    @property
    def depth(self) -> float:
        """A bound on the range of its potential. An odd power of the place runs from -1 to 1."""
        terms = enumerate(self.coefficients, start=1)
        return float(sum(abs(x) / power * (2 if power % 2 else 1) for power, x in terms))


@dataclass(frozen=True)
class Turning:
    """What the rates of the heading's harmonics allow.

    Attributes
    ----------
    is_free : bool
        No spin has a rate, so all channels j are alike.
    is_mirrored : bool
        Opposite spins have one rate. Their rates are conjugates in any case, so they are then real.
    is_level : bool
        All spins but 0 have one rate.
    only_rotates : bool
        The heading turns at a steady rate, and does nothing else.
    jumps : sympy.Expr
        What the rate of a spin other than 0 holds beyond rotational diffusion and chirality.
    """

    is_free: bool
    is_mirrored: bool
    is_level: bool
    only_rotates: bool
    jumps: sympy.Expr

    @staticmethod
    @lru_cache(maxsize=256)
    def of(swimmer: Swimmer) -> Turning:
        # Rates that are equal but written differently cost a symmetry, and never a digit.
        rate, opposite = (swimmer._spin_rate(spin) for spin in (_SPIN, -_SPIN))
        return Turning(
            is_free=rate == 0,
            is_mirrored=rate == opposite,
            is_level=rate == opposite and rate.is_number,
            only_rotates=rate == spin_rate(_SPIN, 0, swimmer.omega),
            jumps=rate - spin_rate(_SPIN, swimmer.gamma, swimmer.omega),
        )


def damping(swimmer: Swimmer, spins: Array | int) -> RealArray:
    """The real parts of these spins' rates, in float64."""
    rates = {name: float(getattr(swimmer, name)) for name in TURNING if name != "omega"}
    return spin_rate(spins, **rates)
