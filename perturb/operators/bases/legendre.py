"""Jacobi's family with no weight, in Legendre's scale ``P_k(1) = 1``, on -1 < y < 1.

The basis functions are then 1, y and ``P_k - P_(k-2)``, and every band of their matrices is rational.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, ctx

from perturb.linalg.arithmetic import Arithmetic, Enclosures, Floats
from perturb.operators.bases.jacobi import Jacobi
from perturb.support.isolation import working_bits
from perturb.support.types import Array, RealArray

_FAMILY = Jacobi(sp.Symbol("y"), sp.S.Zero, sp.S.One)
_GUARD_BITS = 32  # so that a float is the one nearest to its fraction
_LEAST_COUNT = 32


class Bands(NamedTuple):
    """Numbers for each degree k."""

    slope: Array  # the derivative of basis function k is this multiple of P_(k-1)
    norm: Array  # the integral of P_k²
    up: Array  # the coefficient of P_(k+1) in y P_k
    down: Array  # and that of P_(k-1)


def bands(numbers: Arithmetic, k: Array) -> Bands:
    """At these degrees, which may repeat."""
    count = max(2 ** int(k.max()).bit_length(), _LEAST_COUNT)  # a power of two, so that few are cached
    table = _in_floats(count) if numbers is Floats else _in_balls(count, ctx.prec)
    return Bands(*(band[k] for band in table))


@lru_cache(maxsize=32)
def _in_floats(count: int) -> Bands:
    return Bands(*(band.astype(float) for band in _in_balls(count, 53)))


@lru_cache(maxsize=32)
def _in_balls(count: int, bits: int) -> Bands:
    with working_bits(bits + _GUARD_BITS):
        k = np.arange(count + 1)
        squares = (2 * k + 1) * np.array(arb(1))
        heights = np.sqrt(squares)  # the orthonormal Q_k is P_k times this
        growth = heights[1:] / heights[:-1]
        _, coupling = _FAMILY.recurrence(Enclosures, k[:-1])
        _, slopes = _FAMILY.profiles(Enclosures, count + 1)
        none = [arb(0)]  # there is no P_(-1)
        return Bands(
            slope=np.concatenate([none, slopes.values / growth]),
            norm=2 / squares,
            up=coupling * growth,
            down=np.concatenate([none, coupling / growth]),
        )


def functions_at(count: int, y: RealArray, vanishing: RealArray) -> RealArray:
    """The first basis functions, a row for each. Given 1 - y², they keep their digits beside the ends."""
    table = np.empty((count, len(y)))
    table[0], table[1] = 1, y
    before, slope = np.zeros_like(y), np.ones_like(y)  # the derivatives of P_(k-2) and P_(k-1)
    for k in range(2, count):
        # P_k - P_(k-2) = (1 - 2k) (1 - y²) P'_(k-1) / (k (k - 1))
        table[k] = (1 - 2 * k) / (k * (k - 1)) * vanishing * slope
        before, slope = slope, ((2 * k - 1) * y * slope - k * before) / (k - 1)
    return table
