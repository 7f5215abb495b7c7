"""Passing between float64 arrays and object arrays of flint numbers, at any magnitude."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

_SAFE = 1e200

midpoints = np.frompyfunc(lambda ball: ball.mid(), 1, 1)
_arb = np.frompyfunc(arb, 1, 1)
_acb = np.frompyfunc(acb, 1, 1)


def to_balls(values: np.ndarray) -> np.ndarray:
    """The same numbers as flint's; real ones if no entry has an imaginary part, which is much faster."""
    return _acb(values) if values.imag.any() else _arb(values.real)


def to_floats(balls: np.ndarray) -> np.ndarray:
    """The midpoints in float64; real if no entry has an imaginary part."""
    values = balls.astype(complex)
    return values if values.imag.any() else values.real.copy()


def normalized(balls: np.ndarray) -> tuple[np.ndarray, Any]:
    """Floats and a unit whose product is the array, which may lie outside the range of float64."""
    values = to_floats(balls)
    if 1 / _SAFE < np.abs(values).max() < _SAFE:
        return values, arb(1)
    unit = largest(balls)
    return (values, arb(1)) if unit == 0 else (to_floats(balls / unit), unit)


def largest(balls: np.ndarray) -> Any:
    """The largest modulus among the midpoints, as an exact arb."""
    return max(abs(acb(ball).mid()).mid() for ball in balls.flat)


def log10(ball: Any) -> float:
    """The decimal logarithm of the midpoint's modulus; minus infinity for zero."""
    size = abs(acb(ball).mid()).mid()
    return -np.inf if size == 0 else float(size.log()) / np.log(10)


def as_flint(x: np.ndarray) -> Any:
    """The midpoints: flint computes no further than the radii warrant, and an iterate's mean nothing."""
    kind = acb_mat if any(isinstance(entry, acb) for entry in x.flat) else arb_mat
    return kind(x.tolist()).mid()


def as_array(matrix: Any) -> np.ndarray:
    return np.fromiter(matrix.entries(), dtype=object).reshape(matrix.nrows(), matrix.ncols())


def dense_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of two matrices of floats, or of the midpoints of two of balls."""
    return as_array(as_flint(left) * as_flint(right)) if left.dtype == object else left @ right
