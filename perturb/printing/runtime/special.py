"""The functions that compiled expressions call, on values that carry their rounding error.

Exported modules embed this file after divided.py, tracked.py and roots.py: it may import only those, numpy
and scipy.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, iv, jn_zeros, jv, xlogy

from perturb.printing.runtime.divided import stable_convolution
from perturb.printing.runtime.tracked import ACCURACY, EPSILON, Operand, Tracked, off_the_cut, smooth
from perturb.support.errors import AccuracyError, InputError
from perturb.symbolic.roots import SMALLEST_REACTIVITY, robin_zeros

exp, sin, cos = smooth(np.exp), smooth(np.sin), smooth(np.cos)
conjugate = smooth(np.conjugate, roundings=0)
_PARTS: dict[str, Callable[..., np.ndarray]] = {"abs": np.abs, "real": np.real, "imag": np.imag}


def log(x: Operand) -> Tracked:
    return smooth(np.emath.log)(off_the_cut(x))


def elementary(name: str, x: Operand) -> Tracked:
    """numpy's function of this name. An inverse function is taken only where it is real."""
    x = Tracked.of(x)
    if name in _PARTS:  # none of them changes faster than its argument
        value = _PARTS[name](x.value)
        return Tracked(value, x.error + EPSILON * np.abs(value))
    if name.startswith("arc"):  # on its cuts numpy has other values than sympy
        x = Tracked(x.value.real + np.where(x.value.imag == 0, 0, np.nan), x.error)
    function = smooth(getattr(np, name), roundings=8)
    result = function(x)
    # Moved one way only, the argument could miss the end of a domain, or leap over a pole.
    moved = np.abs(function(x.value - x.error).value - result.value)
    return Tracked(result.value, np.where(x.error < 1e-3, result.error + moved, np.inf))


def _bessel(function: Callable[..., np.ndarray], order: Operand, argument: Operand) -> Tracked:
    """scipy's J or I, with the errors that are not in proportion to the value."""
    order, argument = Tracked.of(order), Tracked.of(argument)
    if np.iscomplexobj(order.value):  # scipy has none, so the value is marked as unknown
        return Tracked(np.nan * (order.value + argument.value).real)
    result = smooth(function, roundings=50)(order, argument)
    nu, x = np.abs(order.value), np.abs(argument.value)
    # Near a zero, the error goes with the height of the waves, about 1 / sqrt(x).
    # Against mpmath it is 6 roundings of that at order 0, 115 at order 40 and 2400 at order 200.
    near_zeros = np.where(x > nu + 1, 0.1 * (nu + 10) ** 2 * EPSILON / np.sqrt(x + 1), 0)
    # scipy gives 0 long before float64 underflows. What is lost is about (x/2)^nu / nu!.
    flushed = np.exp(np.where(result.value == 0, xlogy(nu, x / 2) - gammaln(nu + 1), -np.inf))
    lost_phase = np.where(x > 1e15, np.inf, 0)
    return Tracked(result.value, result.error + near_zeros + flushed + lost_phase)


def besselj(order: Operand, argument: Operand) -> Tracked:
    return _bessel(jv, order, argument)


def besseli(order: Operand, argument: Operand) -> Tracked:
    return _bessel(iv, order, argument)


def _zero_labels(l: Operand, n: Operand) -> tuple[np.ndarray, np.ndarray]:
    """The order |l| and the index n of a zero, as integers."""
    orders, indices = Tracked.of(l).value, Tracked.of(n).value
    are_integers = not (np.iscomplexobj(orders + indices) or np.any(orders % 1) or np.any(indices % 1))
    if not are_integers or np.any((indices < 1) | (indices > 1000) | (abs(orders) > 1000)):
        raise InputError("n", "a Bessel zero needs integers with 1 <= n <= 1000 and |l| <= 1000")
    return abs(orders).astype(int), indices.astype(int)


def bessel_zero(l: Operand, n: Operand) -> Tracked:
    """The n-th positive zero of J_l."""
    nth_zero = np.vectorize(lambda l, n: jn_zeros(l, n)[-1], otypes=[float])
    return Tracked.of(nth_zero(*_zero_labels(l, n)))


def robin_zero(l: Operand, n: Operand, reactivity: Operand) -> Tracked:
    """The n-th root of z J_l'(z) + reactivity J_l(z)."""
    labels = _zero_labels(l, n)
    k = Tracked.of(reactivity)
    if np.iscomplexobj(k.value) or np.any((k.value < 0) | (k.value > 1e12)):
        raise InputError("reactivity", "must be a real number in [0, 1e+12]")
    nth_root = np.vectorize(lambda l, n, k: robin_zeros(l, n, k)[-1], otypes=[float])
    z = nth_root(*labels, k.value)
    z = np.where((k.value > 0) & (k.value < SMALLEST_REACTIVITY), np.nan, z)
    # Relative to its size, a root moves by less than the reactivity does.
    return Tracked(z, z * (50 * EPSILON + k.error / np.maximum(k.value, SMALLEST_REACTIVITY)))


def convolution(t: Operand, *rates: Operand) -> Tracked:
    """`stable_convolution`, with the error that it takes from the rates and the time."""
    t = Tracked.of(t)
    tracked = [Tracked.of(rate) for rate in rates]
    values = [rate.value for rate in tracked]
    value = stable_convolution(t.value, *values)
    # Oscillating exponentials may cancel; the error goes with the size they have without oscillating.
    oscillating = any(map(np.iscomplexobj, values))
    size = np.abs(stable_convolution(t.value, *(x.real for x in values)) if oscillating else value)
    slowest = np.min(np.broadcast_arrays(*(x.real for x in values)), axis=0)
    # A fast rate acts only for the time it takes to decay.
    drift = sum(
        (rate.error + EPSILON * np.abs(rate.value))
        * np.abs(t.value)
        / (1 + np.abs((rate.value.real - slowest) * t.value))
        for rate in tracked
    )
    error = size * (1e-13 + 2 * drift)
    if np.any(t.error):
        error = error + np.abs(stable_convolution(t.value + t.error, *values) - value)
    return Tracked(value, error)


def tracked_inputs(**inputs: object) -> list[Tracked]:
    """The arguments of a compiled function. A float counts as exact, and what it cannot hold as rounded."""
    arrays: list[Tracked] = []
    for name, given in inputs.items():
        try:
            x = given if isinstance(given, Tracked) else _in_float64(np.asarray(given))
        except (TypeError, ValueError, OverflowError):
            raise InputError(name, "must be a number or an array of numbers") from None
        if not np.isfinite(x.value).all():
            raise InputError(name, "must be finite")
        try:
            np.broadcast_shapes(x.value.shape, *(earlier.value.shape for earlier in arrays))
        except ValueError:
            raise InputError(
                name, f"has the shape {x.value.shape}, which does not fit the other arguments"
            ) from None
        arrays.append(x)
    return arrays


def _in_float64(given: np.ndarray) -> Tracked:
    """With an error only where the conversion changes a number."""
    x = given.astype(complex if np.iscomplexobj(given) else float)
    if given.dtype == x.dtype or (np.can_cast(given.dtype, x.dtype) and np.all(np.abs(x) < 2.0**53)):
        return Tracked(x)
    is_rounded = given.astype(object) != x.astype(object)  # Python compares its numbers exactly
    return Tracked(x, np.where(is_rounded, EPSILON * np.abs(x) + 5e-324, 0.0))


def trusted(result: Operand) -> np.ndarray:
    """The plain value, unless rounding may have spoilt it."""
    result = Tracked.of(result)
    if np.any(result.doubtful()):
        raise AccuracyError(
            f"the expression is singular or cancels here, and float64 may not give it to {ACCURACY:g}; "
            "use perturb.lambdify, or export it unexpanded (elementary=False, or a CollectedTerm itself)"
        )
    return result.value[()]
