"""A line and a half-line: Hermite's and Laguerre's functions (DLMF 18.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import acb

from perturb.linalg.arithmetic import Arithmetic
from perturb.operators.bases.axis import Flip
from perturb.operators.bases.polynomials import Polynomials
from perturb.operators.coefficients import in_arithmetic
from perturb.support.types import Array

_WIDEST = 8.0  # angle at which coefficients are examined; the degree 32 reaches it


@dataclass(frozen=True)
class Hermite(Polynomials):
    """For the weight ``exp(-z²)``."""

    decay = (0, 1)

    def recurrence(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        upward = np.sqrt((k + 1) * numbers.number(sp.S.Half))
        return 0 * upward, upward

    def integral(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        return 0 * k, 0 * k

    def flips(self) -> list[Flip]:
        return [Flip(2 * self.centre - self.symbol, True, (-1, 1))]

    def angles(self) -> tuple[float, float]:
        return -_WIDEST, _WIDEST

    def at_angle(self, angle: acb) -> acb:
        return float(self.centre) + float(self.scale) * angle

    def angle_of(self, x: float) -> float:
        return (x - float(self.centre)) / float(self.scale)

    def degree_for(self, wavenumber: float) -> float:
        """The degree n fills the circle ``angle² + wavenumber² = 2 n``."""
        return wavenumber**2 / 2


@dataclass(frozen=True)
class Laguerre(Polynomials):
    """For the weight ``z^power exp(-z)``. The ``centre`` is the finite end; a negative scale points down."""

    power: sp.Expr = sp.S.Zero

    decay = (sp.S.Half, 0)

    def recurrence(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        power = in_arithmetic(numbers, self.power)
        return 2 * k + 1 + power, np.sqrt((k + 1) * (k + 1 + power))

    def integral(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        return np.ones_like(k), 0 * k

    def at_end(self, numbers: Arithmetic, side: int) -> tuple[Array, sp.Expr]:
        return np.array([numbers.number(1)]), sp.S.One

    def ruled_out(self, side: int) -> tuple[int, ...]:
        return (0,)

    def flips(self) -> list[Flip]:
        return []

    def angles(self) -> tuple[float, float]:
        return 0, 1.5 * _WIDEST

    def at_angle(self, angle: acb) -> acb:
        return float(self.centre) + float(self.scale) * angle * angle

    def angle_of(self, x: float) -> float:
        return max((x - float(self.centre)) / float(self.scale), 0) ** 0.5

    def degree_for(self, wavenumber: float) -> float:
        """The degree n fills the circle ``angle² + wavenumber² = 4 n``."""
        return wavenumber**2 / 4
