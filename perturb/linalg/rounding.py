"""What the rounding of a user's floats could explain.

A float is known to its last digit, so a matrix of floats stands for all matrices that round to it. We ask
every delicate question twice, the second time of a *shaken* copy, whose entries have moved by a few units
of their last digit. A gap that changes by a good part of itself is made of rounding.
"""

import math
import warnings
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
import sympy
from flint import acb, arb
from scipy.sparse.csgraph import connected_components

from perturb.support.errors import AccuracyWarning
from perturb.support.isolation import outside
from perturb.support.types import ComplexArray

DOUBLE = float(np.finfo(float).eps)
SHAKE = 16  # units of the last digit, since a computed entry is off by several
DOUBT = 10  # a number that moves by x under one random shake may move by this many x under another

_PRINTED_DOUBLE = 20  # np.savetxt prints a double with 19 digits


def relative_rounding(numbers: Iterable[Fraction], epsilon: float = DOUBLE) -> float:
    """The last digit of decimals, relative to their size; 0 if all are so short that they were typed.

    ``epsilon`` is that of the floats that they came from. Longer numbers, as from mpmath, get a smaller one.
    """
    longest = max(map(_significant_digits, numbers), default=0)
    if longest < -math.log10(epsilon) - 1.6:
        return 0.0
    return epsilon if longest <= _PRINTED_DOUBLE else max(10.0 ** (1 - longest), 1e-300)


def sympy_epsilon(floats: Iterable[sympy.Float]) -> float:
    """That of the coarsest of these, as from ``evalf(8)``, or else that of a double."""
    return max([DOUBLE, *(2.0 ** (1 - x._prec) for x in floats)])


def _significant_digits(number: Fraction) -> float:
    """The length of the numerator without its factors 2 and 5, which belong to the exponent."""
    core = abs(number.numerator)
    if not core:
        return 0
    core //= core & -core  # its lowest set bit, the largest power of 2 that divides it
    while core % 5 == 0:
        core //= 5
    return math.log10(core)


def random_shifts(count: int, seed: int) -> ComplexArray:
    """Complex numbers of about the size 1. In the plane, two are far less often alike than on a line."""
    real, imaginary = np.random.default_rng(seed).uniform(-1, 1, (2, count))
    return real + 1j * imaginary


def equal_groups(values: Sequence[acb], shaken: Sequence[acb], floor: arb | float = 0) -> list[list[int]]:
    """The indices of eigenvalues, grouped where a shake could close their gap, or it is below ``floor``."""
    doubts = [DOUBT * min(abs(value - other).mid() for other in shaken) for value in values]

    def may_be_equal(i: int, k: int) -> bool:
        return bool(abs(values[i] - values[k]).mid() <= (doubts[i] + doubts[k] + floor).mid())

    indices = range(len(values))
    links = [[may_be_equal(i, k) for k in indices] for i in indices]
    count, labels = connected_components(np.array(links), directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def warn_of_rounding(finding: str) -> None:
    """Tell the user that the answer is that of the degenerate matrix which their floats seem to mean."""
    warnings.warn(
        f"{finding}. Exact entries, such as integers, fractions or sympy.sqrt(2), are taken literally",
        AccuracyWarning,
        stacklevel=outside(),
    )
