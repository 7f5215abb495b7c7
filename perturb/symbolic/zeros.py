"""Positive zeros of J_l, and the roots that a reactive wall puts in their place, as proved enclosures.

The zeros also come in float64 and at any precision. All are cached.
"""

import math
from functools import cache, lru_cache

import flint
import mpmath
import sympy
from flint import arb
from scipy.special import jn_zeros

from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import digit_count, integer
from perturb.support.isolation import isolated, working_bits, working_digits
from perturb.support.limits import MAX_INDEX, MAX_REACTIVITY
from perturb.support.precision import to_ball, to_mpmath
from perturb.support.types import RealArray
from perturb.symbolic.roots import SMALLEST_REACTIVITY, robin_zeros

_STEP = 3  # consecutive zeros of J_l lie more than 3.1 apart, so a step holds at most one


@cache
def zeros(l: int, count: int) -> RealArray:
    """The first ``count`` zeros of J_l in float64, read-only."""
    result = jn_zeros(abs(l), count)
    result.flags.writeable = False
    return result


def _cached_bits() -> int:
    """flint's precision, rounded up so that nearby precisions share one enclosure."""
    return 128 * math.ceil(flint.ctx.prec / 128)


def zero_ball(l: int, n: int) -> arb:
    """A ball proved to hold the n-th zero of J_l, at flint's current precision."""
    return _enclose(abs(l), n, _cached_bits())


def robin_ball(l: int, n: int, k: sympy.Expr) -> arb:
    """A ball proved to hold the n-th root of z J_l'(z) + k J_l(z), at flint's current precision."""
    if not (k.is_number and k.is_nonnegative and k <= MAX_REACTIVITY):
        raise InputError(
            "reactivity", f"must be a real number in [0, {MAX_REACTIVITY:g}]; got {sympy.N(k, 10)}"
        )
    if l == 0 and n == 1 and k.is_zero:
        return arb(0)
    return _enclose_root(abs(l), n, k, _cached_bits())


@isolated
def bessel_zero(l: int, n: int, digits: int = 15) -> mpmath.mpf:
    """The n-th positive zero of the Bessel function J_l.

    Parameters
    ----------
    l : int
        The order, of either sign; ``|l| <= 1000``.
    n : int
        Which zero, from 1 to 1000.
    digits : int
        Significant digits that are right.

    Returns
    -------
    mpmath.mpf

    Examples
    --------
    >>> import mpmath
    >>> mpmath.nstr(perturb.bessel_zero(-1, 1, digits=30), 30)
    '3.83170597020751231561443588631'
    """
    l, n = integer(l, "l", -MAX_INDEX, MAX_INDEX), integer(n, "n", 1, MAX_INDEX)
    with working_digits(digit_count(digits) + 5):
        return to_mpmath(zero_ball(l, n))


def _bessel(l: int, x: arb, bits: int) -> arb:
    """J_l at an exact point, to an absolute 2**-bits: its series cancels, so precision may have to rise."""
    working = bits + 32
    while True:
        with working_bits(working):
            value = x.bessel_j(l)
        if value.rad() < arb((1, -bits)):
            return value
        working *= 2


@cache
def _is_positive(l: int, x: int) -> bool:
    """Whether J_l(x) > 0, for certain."""
    bits = 32
    while _bessel(l, arb(x), bits).contains(0):  # ends: a positive zero is never an integer
        bits *= 2
    return bool(_bessel(l, arb(x), bits) > 0)


@lru_cache(maxsize=100_000)
def _enclose(l: int, n: int, bits: int) -> arb:
    with working_bits(bits + 64):
        x = arb(float(zeros(l, n)[-1])) if bits <= 128 else _enclose(l, n, bits // 2).mid()
        for _ in range(3):  # Newton's steps, with J_l' = l J_l / x - J_(l+1)
            value = _bessel(l, x, bits + 48)
            x = (x - value / (l * value / x - _bessel(l + 1, x, bits + 48))).mid()
        radius = arb((1, -bits))
        below, above = (_bessel(l, (x + side * radius).mid(), bits + 48) for side in (-1, 1))
        ball = arb(x, 2 * radius)
        # The sign change proves a zero. Counting sign changes from x = l, below every zero, proves its index.
        edge = l + _STEP * int((float(x) - l) / _STEP)
        earlier = sum(_is_positive(l, a) != _is_positive(l, a + _STEP) for a in range(l, edge, _STEP))
        if not (below * above < 0 and earlier == n - 1 and edge < ball < edge + _STEP):
            raise AccuracyError(f"zero {n} of J_{l} could not be enclosed")
    return ball


@lru_cache(maxsize=100_000, typed=True)
def _enclose_root(l: int, n: int, k: sympy.Expr, bits: int) -> arb:
    if bits > 128:
        x = _enclose_root(l, n, k, max(bits // 2, 128)).mid()
    elif l == 0 and n == 1 and k < SMALLEST_REACTIVITY:
        x = (2 * to_ball(k.evalf(20))).sqrt().mid()
    else:
        x = arb(float(robin_zeros(l, n, float(k))[-1]))
    working = bits + 64 + 2 * max(0, -math.floor(float(x.log()) / math.log(2)))  # near 0, all is of size x²

    def condition(x: arb) -> tuple[arb, arb]:
        """Its value and its slope."""
        here, above = _bessel(l, x, working), _bessel(l + 1, x, working)
        return (rate + l) * here - x * above, ((rate + l) * l / x - x) * here - rate * above

    with working_bits(working):
        rate = to_ball(k)
        for _ in range(4):  # Newton's steps
            value, slope = condition(x)
            x = (x - value / slope).mid()
        radius = (x * arb((1, -bits))).mid()
        below, above = (condition((x + side * radius).mid())[0] for side in (-1, 1))
        ball = arb(x, 2 * radius)
        # The sign change proves a root. z J'/J falls from one zero of J to the next, so they prove its index.
        low = _enclose(l, n - 1, 128) if n > 1 else 0
        if not (below * above < 0 and low < ball < _enclose(l, n, 128)):
            raise AccuracyError(f"root {n} of the wall's condition at l = {l} could not be enclosed")
    return ball
