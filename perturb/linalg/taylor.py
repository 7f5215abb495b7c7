"""An invariant subspace to any precision, and its Taylor series in the parameter."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from perturb.linalg.arrays import largest, log10, midpoints
from perturb.linalg.factors import combination, is_absent
from perturb.linalg.pencil import Balls, Pencil
from perturb.linalg.recursion import orders
from perturb.linalg.subspace import Corrector, PartialSchur, Subspace, apply, residual, solve_precisely, times
from perturb.support.precision import Ball
from perturb.support.types import Array

_MAX_SLOW_SWEEPS = 12
_SAME_JACOBIAN = -11  # after a correction below 10 to this power, new float64 factors would be no better


def matrix_scale(pencil: Pencil, p: complex) -> float:
    """The size of the matrix as an eigenvalue, to which float64 rounds them all."""
    return float(abs(pencil.at(p)).max() / abs(pencil.mass).max()) or 1.0


def subspace_near(pencil: Pencil, p: complex, eigenvalue: complex, count: int) -> Subspace:
    """Roughly, that of the ``count`` eigenvalues nearest to this one; LinAlgError if the next is as near."""
    floats = pencil.compact()
    a = floats.at(p)
    shift = eigenvalue + 1e-3j * (abs(eigenvalue) + matrix_scale(pencil, p) / pencil.size**2)
    tracked = 2 * count + 4  # the neighbours speed up the iteration, and show whether there is a gap
    sweeps = 1 if pencil.size <= tracked else 20
    schur = PartialSchur.around(a, floats.mass, shift, tracked, sweeps)
    if len(schur.eigenvalues) < count:
        raise np.linalg.LinAlgError("there are fewer finite eigenvalues")
    distances = abs(schur.eigenvalues - eigenvalue)
    order = np.argsort(distances)
    inside, outside = schur.eigenvalues[order[:count]], schur.eigenvalues[order[count:]]
    if len(outside):
        gap = abs(inside[:, None] - outside).min()
        if gap < 1e-7 * max(abs(outside[0] - shift), abs(shift)):
            raise np.linalg.LinAlgError("the eigenvalues are not isolated")
    return schur.subspace(order[:count].tolist())


def settled_subspace(
    pencil: Pencil, p: Ball, subspace: Subspace, digits: float
) -> tuple[Subspace, Corrector]:
    """Newton's method in balls, until the correction has so many zeros; LinAlgError if it stalls."""
    floats = pencil.compact()
    a = floats.at(complex(p))
    scale = np.log10(matrix_scale(floats, complex(p)))
    last_size = np.inf  # sizes of corrections are decimal logarithms
    slow_sweeps = 0
    while slow_sweeps < _MAX_SLOW_SWEEPS:
        if last_size > _SAME_JACOBIAN:
            correct = Corrector(a, floats.mass, subspace.floats())
        dx, dh, dx_size = correct.precise(residual(pencil, p, subspace))
        subspace = subspace.moved(dx, dh)
        size = max(log10(dx_size), log10(largest(dh)) - scale)
        if size < -digits:
            return subspace, correct
        if size > last_size - 1:  # it gained less than a digit
            slow_sweeps += 1
        last_size = size
    raise np.linalg.LinAlgError("the subspace does not converge")


def taylor_terms(
    pencil: Pencil, p: Ball, subspace: Subspace, correct: Corrector, digits: int | Iterator[int]
) -> Iterator[Subspace]:
    """The coefficients of ``x(p)`` and ``h(p)`` from order 1 on: degenerate perturbation theory.

    Each has ``digits`` relative digits, or the next of an endless supply of such numbers. LinAlgError means
    that another eigenvalue is too close.
    """
    each = itertools.repeat(digits) if isinstance(digits, int) else digits
    equation = _InBalls(pencil, p, subspace, correct, each)
    for columns, h in orders(equation, _Columns(subspace.x, equation.terms)):
        yield Subspace(columns.x, h, subspace.pivots)


@dataclass
class _Columns:
    """A coefficient of x(p). Every A_k combines the pencil's terms, so their products with it are kept."""

    x: Array
    terms: Balls

    @cached_property
    def images(self) -> list[Array]:
        return [apply(term, self.x) for term in self.terms]


class _InBalls:
    """The `Equation` of a pencil around p. Float64 factors propose each order, and balls correct it."""

    zero: Array = np.zeros((), dtype=object)

    def __init__(
        self, pencil: Pencil, p: Ball, subspace: Subspace, correct: Corrector, digits: Iterator[int]
    ) -> None:
        self._pencil, self._p = pencil, p
        self._subspace, self._correct, self._digits = subspace, correct, digits
        self.terms, self._mass = pencil.balls()[:-1], pencil.balls()[-1]
        self._a0 = pencil.ball_at(p)
        self._factors = pencil.factors(p, 0)  # A_k is the sum of the terms, weighted by row k

    def perturbations(self, q: int) -> list[int]:
        if q >= len(self._factors):
            self._factors = self._pencil.factors(self._p, 2 * q)
        return [k for k in range(1, q + 1) if k == 1 or not all(map(is_absent, self._factors[k]))]

    def perturb(self, k: int, columns: _Columns) -> Array:
        return combination(self._factors[k], columns.images)

    def times(self, columns: _Columns, h: Array) -> Array:
        return times(columns.x, h)

    def mass(self, product: Array) -> Array:
        return apply(self._mass, product)

    def solve(self, q: int, feedback: Array, perturbed: Array) -> tuple[_Columns, Array]:
        defect = midpoints(perturbed - feedback)
        term = solve_precisely(
            self._correct, self._a0, self._mass, self._subspace, defect, next(self._digits)
        )
        return _Columns(term.x, self.terms), term.h
