"""Float64 arrays that carry an estimate of their rounding error, so that cancellation cannot go unseen.

Exported modules embed this file: it may import only numpy and scipy.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

EPSILON = float(np.finfo(float).eps)
ACCURACY = 1e-10


class Tracked:
    """A value and a running estimate of its absolute error. A plain float counts as rounded once."""

    def __init__(self, value: ArrayLike, error: np.ndarray | float = 0.0) -> None:
        self.value = np.asarray(value) * 1.0
        self.error = error

    @staticmethod
    def of(x: Operand) -> Tracked:
        if isinstance(x, Tracked):
            return x
        if isinstance(x, int):
            return Tracked(float(x), 0.0 if abs(x) < 2**53 else EPSILON * abs(x))
        return Tracked(x, EPSILON * np.abs(x))

    def doubtful(self) -> np.ndarray:
        """Where the value may be wrong by more than `ACCURACY` of itself. Underflow is let pass."""
        return ~(np.isfinite(self.value) & (self.error <= ACCURACY * np.abs(self.value) + 1e-300))

    def __add__(self, other: Operand) -> Tracked:
        other = Tracked.of(other)
        value = self.value + other.value
        return Tracked(value, self.error + other.error + EPSILON * np.abs(value))

    def __mul__(self, other: Operand) -> Tracked:
        other = Tracked.of(other)
        value = self.value * other.value
        # (|a| + da) (|b| + db) - |a b|
        error = (np.abs(self.value) + self.error) * other.error + np.abs(other.value) * self.error
        return Tracked(value, error + _rounding(value, (self.value != 0) & (other.value != 0)))

    def __pow__(self, other: Operand) -> Tracked:
        if isinstance(other, int) and other < 0:
            # A denominator that may be zero bounds nothing.
            value = 1 / self.value
            size = np.abs(self.value)
            error = np.where(self.error < size / 2, 2 * self.error / size / size, np.inf)
            return Tracked(value, error + _rounding(value)) ** -other
        if isinstance(other, int):
            value = self.value**other
            # The steepest slope of x^n within the error, times the error.
            error = other * (np.abs(self.value) + self.error) ** (other - 1) * self.error
            return Tracked(value, error + other * _rounding(value, self.value != 0))
        return smooth(np.emath.power)(off_the_cut(self), other)

    def __neg__(self) -> Tracked:
        return Tracked(-self.value, self.error)

    def __sub__(self, other: Operand) -> Tracked:
        return self + -other

    def __rsub__(self, other: Operand) -> Tracked:
        return -self + other

    def __truediv__(self, other: Operand) -> Tracked:
        return self * Tracked.of(other) ** -1

    def __rtruediv__(self, other: Operand) -> Tracked:
        return self**-1 * other

    def __rpow__(self, other: Operand) -> Tracked:
        return Tracked.of(other) ** self

    __radd__, __rmul__ = __add__, __mul__


Operand = Tracked | np.ndarray | complex


def _rounding(value: np.ndarray, nonzero: np.ndarray | np.bool_ | bool = True) -> np.ndarray:
    """One rounding. The second term counts an underflow, which a large factor may later bring to light."""
    return EPSILON * np.abs(value) + 5e-324 * nonzero  # the least positive float64


def smooth(function: Callable[..., np.ndarray], roundings: float = 2) -> Callable[..., Tracked]:
    """Lift a numpy function. An argument's error is carried through by moving that argument."""

    def lifted(*arguments: Operand) -> Tracked:
        rounded = [Tracked.of(x) for x in arguments]
        values = [x.value for x in rounded]
        value = function(*values)
        none_is_zero = np.all(np.broadcast_arrays(*values), axis=0)
        error = roundings * _rounding(value, none_is_zero)
        for i, x in enumerate(rounded):
            if np.any(x.error):
                moved = function(*values[:i], x.value + x.error, *values[i + 1 :])
                error = error + np.abs(moved - value)
        return Tracked(value, error)

    return lifted


def off_the_cut(x: Operand) -> Tracked:
    """The argument of a root or a logarithm: unknown where rounding decides its side of the negative axis."""
    x = Tracked.of(x)
    if not np.iscomplexobj(x.value):
        return x
    is_undecided = (x.value.real < 0) & (np.abs(x.value.imag) < x.error)
    # Adding 0 turns an imaginary part of -0 into +0: the axis belongs to the upper side.
    return Tracked(np.where(is_undecided, np.nan, x.value + 0j), x.error)


def matrix_of(columns: int, *entries: Operand) -> Tracked:
    """The entries, given row by row, along two last axes."""
    tracked = [Tracked.of(x) for x in entries]
    parts = np.broadcast_arrays(*(x.value for x in tracked), *(x.error for x in tracked))
    shape = (*parts[0].shape, len(entries) // columns, columns)
    values, errors = parts[: len(entries)], parts[len(entries) :]
    return Tracked(np.stack(values, axis=-1).reshape(shape), np.stack(errors, axis=-1).reshape(shape))


def total(*terms: Operand) -> Tracked:
    """A sum too long to write with plus signs: Python's compiler recurses on those."""
    return sum(map(Tracked.of, terms), Tracked(0.0))


def equal(a: Operand, b: Operand) -> np.ndarray:
    """The condition of a branch."""
    return Tracked.of(a).value == Tracked.of(b).value


def delta(a: Operand, b: Operand) -> Tracked:
    """Kronecker's delta."""
    return Tracked(equal(a, b))


def piecewise(*branches: tuple[Operand, np.ndarray | bool]) -> Tracked:
    """The first branch whose condition holds."""
    result = Tracked(np.nan)
    for branch, holds in reversed(branches):
        branch = Tracked.of(branch)
        result = Tracked(
            np.where(holds, branch.value, result.value), np.where(holds, branch.error, result.error)
        )
    return result
