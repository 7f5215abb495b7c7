"""A bounded interval: Jacobi's polynomials, for the weight ``(1 + z)^low (1 - z)^high`` (DLMF 18.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import acb

from perturb.linalg.arithmetic import Arithmetic, Entries
from perturb.operators.bases.axis import Flip
from perturb.operators.bases.polynomials import Polynomials
from perturb.operators.coefficients import in_arithmetic
from perturb.operators.equation import LOW
from perturb.support.types import Array


@dataclass(frozen=True)
class Jacobi(Polynomials):
    """The first two functions are Q_0 and Q_1 or, if the ends are ``apart``, ``(1 ∓ z) / 2``."""

    powers: tuple[sp.Expr, sp.Expr] = (sp.S.Zero, sp.S.Zero)
    apart: bool = False

    def recurrence(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        low, high = (in_arithmetic(numbers, power) for power in self.powers)
        total = low + high
        # The last factor of each is 1 at k = 0, where it could be 0 / 0.
        same = (low - high) / (2 * k + total + 2) * _ratio(total + 0 * k, 2 * k + total, k)
        square = (k + 1) * (k + 1 + low) * (k + 1 + high) / (2 * k + total + 3)
        square = square * _ratio(k + 1 + total, 2 * k + total + 1, k)
        return same, 2 * np.sqrt(square) / (2 * k + total + 2)

    def integral(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        low, high = (in_arithmetic(numbers, power) for power in self.powers)
        total = low + high
        _, upward = self.recurrence(numbers, k)
        same, below = np.zeros_like(upward), np.zeros_like(upward)
        same[1:] = 2 * (high - low) / ((2 * k[1:] + total) * (2 * k[1:] + total + 2))
        # The share of Q_0 is a constant of integration, which only a regular end needs.
        first = 1 if 0 in self.powers else 2
        below[first:] = -upward[first - 1 : -1] / (k[first:] + total)
        return same, below

    def profiles(self, numbers: Arithmetic, size: int) -> tuple[Entries, Entries]:
        profiles, slopes = super().profiles(numbers, size)
        if not self.apart:
            return profiles, slopes
        (mean,), (spread,) = self.recurrence(numbers, np.arange(1))  # z = mean + spread Q_1
        half = numbers.number(sp.S.Half)
        ramps = Entries.of_dense(np.array([[1 - mean, 1 + mean], [-spread, spread]]) * half)
        their_slopes = Entries.of_dense(np.array([[-half, half]]))
        return (
            Entries.joined([ramps, profiles.where(profiles.cols > 1)]),
            Entries.joined([their_slopes, slopes.where(slopes.cols > 1)]),
        )

    def at_end(self, numbers: Arithmetic, side: int) -> tuple[Array, sp.Expr]:
        weight = (self.powers[1 - side] + 1) / 2
        if self.apart:
            return np.array([numbers.number(1 - side), numbers.number(side)]), weight
        (mean,), (spread,) = self.recurrence(numbers, np.arange(1))
        z = -1 if side == LOW else 1
        return np.array([numbers.number(1), (z - mean) / spread]), weight

    def ruled_out(self, side: int) -> tuple[int, ...]:
        return (side,) if self.apart else (0, 1)

    def flips(self) -> list[Flip]:
        is_even = self.powers[0] == self.powers[1] and not self.apart
        return [Flip(2 * self.centre - self.symbol, True, (-1, 1))] if is_even else []

    def angles(self) -> tuple[float, float]:
        return 0, math.pi

    def at_angle(self, angle: acb) -> acb:
        return float(self.centre) - float(self.scale) * angle.cos()


def _ratio(above: Array, below: Array, k: Array) -> Array:
    """The quotient, but 1 where k is 0."""
    return np.where(k == 0, 1, above / np.where(k == 0, 1, below))
