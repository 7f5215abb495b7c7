"""What Jacobi's, Laguerre's and Hermite's polynomials share: a recurrence, and short integrals.

The polynomials Q_k(z) are orthonormal for a weight of total 1, and ``x = centre + scale z``. Basis function
k + 1 is the integral of Q_k, so its slope is one polynomial and every matrix of a polynomial is banded. It
vanishes wherever the weight has a regular end; only the first one or two functions do not.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
import sympy as sp

from perturb.linalg.arithmetic import Arithmetic, Entries, Floats, Sparse, bits_of
from perturb.linalg.arrays import midpoints, to_balls, to_floats
from perturb.operators.bases.axis import Axis, Quadrature
from perturb.operators.coefficients import in_arithmetic
from perturb.support.types import Array, RealArray

_HUGE = 1e100  # floats are rescaled from here on


@dataclass(frozen=True)
class Polynomials(Axis):
    centre: sp.Expr
    scale: sp.Expr

    decay = (0, 0)
    """On an infinite range every function has the factor ``exp(-c0 z - c1 z² / 2)``, with these c."""

    @abstractmethod
    def recurrence(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        """a_k and b_k of ``z Q_k = b_k Q_(k+1) + a_k Q_k + b_(k-1) Q_(k-1)``, for k = 0, 1, ..."""

    @abstractmethod
    def integral(self, numbers: Arithmetic, k: Array) -> tuple[Array, Array]:
        """The shares of Q_k and of Q_(k-1) in the integral of Q_k. That of Q_(k+1) is b_k / (k + 1)."""

    def at_end(self, numbers: Arithmetic, side: int) -> tuple[Array, sp.Expr]:
        """The first basis functions at a regular end, where all others vanish, and the weight there."""
        raise NotImplementedError

    def ruled_out(self, side: int) -> tuple[int, ...]:
        """The basis functions that a solution cannot hold if it vanishes at that end."""
        raise NotImplementedError

    def profiles(self, numbers: Arithmetic, size: int) -> tuple[Entries, Entries]:
        """The polynomials in the basis functions and in their slopes by z."""
        k = np.arange(size - 1)
        _, upward = self.recurrence(numbers, k)
        same, below = self.integral(numbers, k)
        slope = (k + 1) / upward  # so that function k + 1 begins with Q_(k+1)
        own = np.arange(size)
        parts = [
            Entries(own, own, np.ones_like(own)),
            Entries(k, k + 1, same * slope).where(~(same == 0)),  # != of balls is not the opposite of ==
            Entries(k - 1, k + 1, below * slope).where(~(below == 0)),
        ]
        return Entries.joined(parts), Entries(k, k + 1, slope)

    def expansion(self, numbers: Arithmetic, size: int, order: int) -> Sparse:
        profiles, slopes = (numbers.matrix(size, *part) for part in self.profiles(numbers, size))
        if order == 0:
            return profiles
        linear, square = self.decay
        if linear:
            slopes = slopes - profiles * numbers.number(linear)
        if square:
            slopes = slopes - self._times_z(numbers, size) @ profiles * numbers.number(square)
        return slopes * in_arithmetic(numbers, 1 / self.scale)

    def _times_z(self, numbers: Arithmetic, size: int) -> Sparse:
        k = np.arange(size)
        same, upward = self.recurrence(numbers, k)
        raising = Entries(k[1:], k[:-1], upward[:-1])
        return numbers.matrix(
            size, *Entries.joined([raising, raising.T, Entries(k, k, same).where(~(same == 0))])
        )

    def bandwidth(self, function: sp.Expr) -> int | None:
        powers = self._powers(function)
        return None if powers is None else len(powers) - 1

    def _powers(self, function: sp.Expr) -> list[sp.Expr] | None:
        return _coefficients_in_z(function, self.symbol, self.centre, self.scale)

    def banded(self, numbers: Arithmetic, size: int, function: sp.Expr) -> Sparse:
        own = np.arange(size)
        identity, z = numbers.matrix(size, own, own, 1), self._times_z(numbers, size)
        highest, *lower = self._powers(function) or []
        matrix = identity * in_arithmetic(numbers, highest)
        for coefficient in lower:  # Horner's rule
            matrix = z @ matrix
            if coefficient != 0:
                matrix = matrix + identity * in_arithmetic(numbers, coefficient)
        return matrix

    def orthogonal_at(self, size: int, x: RealArray) -> Array:
        table, logarithms = self._table(Floats, size, (x - float(self.centre)) / float(self.scale))
        return table * np.exp(logarithms)

    def _table(self, numbers: Arithmetic, size: int, z: Array) -> tuple[Array, RealArray]:
        """The Q_k(z), and the logarithm of a factor for each z that makes them the orthogonal functions."""
        same, upward = self.recurrence(numbers, np.arange(size))
        rough = z if numbers is Floats else to_floats(z)
        linear, square = self.decay
        logarithms = -float(linear) * rough - square * rough**2 / 2
        table = np.empty((size, len(z)), z.dtype)
        table[0] = numbers.number(1)
        for k in range(size - 1):
            rest = (z - same[k]) * table[k] - (upward[k - 1] * table[k - 1] if k else 0)
            table[k + 1] = rest / upward[k] if numbers is Floats else midpoints(rest / upward[k])
            if numbers is Floats and (is_huge := abs(table[k + 1]) > _HUGE).any():
                table[: k + 2, is_huge] /= _HUGE
                logarithms[is_huge] += math.log(_HUGE)
        return table, logarithms

    def quadrature(self, numbers: Arithmetic, size: int) -> Quadrature:
        return self._gauss(numbers, size, bits_of(numbers))  # type: ignore[arg-type]

    @lru_cache(maxsize=4)  # noqa: B019 - an axis is a small value
    def _gauss(self, numbers: Arithmetic, size: int, bits: int) -> Quadrature:
        """The nodes are the zeros of Q_n, and the weights 1 over the sum of Q_k² below it."""
        n = size + max(size // 2, 10)
        same, upward = self.recurrence(Floats, np.arange(n))
        z = scipy.linalg.eigvalsh_tridiagonal(same, upward[:-1])
        z = z if numbers is Floats else to_balls(z)
        last = self.recurrence(numbers, np.arange(n))[1][-1]
        for _ in range(math.ceil(math.log2(bits / 35))):
            # Newton's step. By Christoffel and Darboux, the sum of squares is b Q_n' Q_(n-1) at a zero.
            table, _ = self._table(numbers, n + 1, z)
            z = z - last * table[n] * table[n - 1] / (table[:n] ** 2).sum(axis=0)
            z = z if numbers is Floats else midpoints(z)
        table, logarithms = self._table(numbers, n, z)
        norms = np.sqrt((table**2).sum(axis=0))
        x = z * in_arithmetic(numbers, self.scale) + in_arithmetic(numbers, self.centre)
        root_weights = np.exp(-logarithms) / norms if numbers is Floats else None
        return Quadrature(x, root_weights, table[:size] / norms)


@lru_cache(maxsize=1024)
def _coefficients_in_z(
    function: sp.Expr, x: sp.Symbol, centre: sp.Expr, scale: sp.Expr
) -> list[sp.Expr] | None:
    """Those of a polynomial, the highest first."""
    if not function.has(x):
        return [function]
    if not function.is_polynomial(x):
        return None
    return list(sp.Poly(function.xreplace({x: centre + scale * x}), x).all_coeffs())
