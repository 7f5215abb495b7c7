"""Arnoldi's method: many times, or many values of a parameter, from one factorization of a sparse matrix."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from perturb.linalg.eigensystem import EPS
from perturb.linalg.propagator import propagate
from perturb.support import margins
from perturb.support.types import Array, RealArray

MAX_STEPS = 260
_FIRST_CHECK = 40  # steps before the first look at an evolution
_STRIDE = 8  # steps between two looks at a shifted system
_INVARIANT = 1e-15  # a new direction this short, relative to the operator, is rounding
_CANCELLATION = 20  # by which a sum over modes may exceed its result
_DEAD = 60  # e-folds after which a mode is gone
_GOAL = 3e-13  # the relative change at which two reductions agree


def factorize(matrix: Any) -> Any:
    """Sparse LU in an order suited to a symmetric pattern, which every channel has."""
    factors = partial(splu, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    try:
        return factors(matrix.tocsc())
    except RuntimeError:
        # A very slow rate has been rounded to exactly 0. Any other rounding of the diagonal is as good.
        return factors((matrix + diags_array(4 * EPS * abs(matrix.diagonal()))).tocsc())


class KrylovSpace(NamedTuple):
    """Orthonormal rows, and the operator on them. It takes the last row out of the space by ``leak``.

    The first vector was ``start_length`` times the first row.
    """

    size: int
    basis: Array
    hessenberg: Array
    leak: float
    start_length: float


def arnoldi(operator: Callable[[Array], Array], start: Array, mass: Any = None) -> Iterator[KrylovSpace]:
    """The Krylov spaces of ``x -> operator(mass x)``, one vector larger each, in the mass's inner product.

    The caller must stop at a space that does not leak.
    """
    steps = min(MAX_STEPS, len(start))
    basis = np.empty((steps, len(start)), start.dtype)
    duals = np.empty_like(basis)  # the inner product of row k with x is duals[k] @ x
    hessenberg = np.zeros((steps + 1, steps), start.dtype)

    vector = start
    image = vector if mass is None else mass @ vector
    length = start_length = math.sqrt(abs(np.vdot(vector, image)))
    for last in range(steps):
        size = last + 1
        np.divide(vector, length, out=basis[last])
        image = image / length
        np.conjugate(image, out=duals[last])
        vector = operator(image)
        # Gram-Schmidt. The second pass restores the orthogonality that rounding took.
        rows, tests = basis[:size], duals[:size]
        overlaps = tests.dot(vector)
        vector -= overlaps.dot(rows)
        rest = tests.dot(vector)
        vector -= rest.dot(rows)
        image = vector if mass is None else mass @ vector
        length = math.sqrt(abs(np.vdot(vector, image)))
        hessenberg[:size, last] = overlaps + rest
        hessenberg[size, last] = length
        yield KrylovSpace(size, rows, hessenberg[:size, :size], length, start_length)


@dataclass(frozen=True, eq=False)
class Reduced:
    """A small system whose Laplace transform is ``basis @ inv(1 + (s - shift) resolvent) @ source``."""

    basis: Array
    resolvent: Array
    source: Array
    shift: float

    @property
    def initial_size(self) -> float:
        """Roughly, that of the state at t = 0."""
        return abs(self.source[0] / self.resolvent[0, 0])

    def with_feedback(self, probe: Array, rate: float) -> "Reduced":
        """The system that restarts at ``rate``, by the renewal equation; ``probe`` reads the survival."""
        loop = np.eye(len(self.source)) - rate * np.outer(self.source, probe @ self.basis)
        resolvent, source = np.linalg.solve(loop, self.resolvent), np.linalg.solve(loop, self.source)
        return Reduced(self.basis, resolvent, source, self.shift - rate)

    def read(self, reader: Array, t: Array, growth: float) -> tuple[Array, Array]:
        """What ``reader`` reads of the state and of minus its time derivative, and their largest entries.

        Both are times ``exp(growth t)``, and shaped (2, len(reader), len(t)) and (2, len(t)).
        """
        if self._modes is not None:
            rates, vectors = self._modes
            alive = (rates.real - rates.real.min()) * t.min() < _DEAD
            both = np.array([vectors, vectors * rates])[:, :, alive]
            decay = np.exp(np.outer(growth - rates[alive], t))
            return reader @ both @ decay, abs(both).max(axis=1) @ abs(decay)
        # Near an exceptional point: state' = -generator state, with generator = inv(resolvent) - shift.
        triangle, unitary = scipy.linalg.schur(self.resolvent, output="complex")
        identity = np.eye(len(triangle))
        shifted = scipy.linalg.solve_triangular(triangle, identity, check_finite=False)
        generator = shifted - self.shift * identity
        slowest = generator.diagonal().real.min()
        state = propagate(generator - slowest * identity, shifted @ (unitary.conj().T @ self.source), t)
        both = np.array([state, generator @ state]) * np.exp((growth - slowest) * t)
        return reader @ unitary @ both, abs(both).max(axis=1)

    @cached_property
    def _modes(self) -> tuple[Array, Array] | None:
        """The rates and each mode's share of the initial state, unless their sum would cancel."""
        inverses, vectors = np.linalg.eig(self.resolvent)
        shares = np.linalg.solve(vectors, self.source)
        if abs(shares).sum() > _CANCELLATION * np.linalg.norm(self.source):
            return None
        return 1 / inverses - self.shift, vectors * (shares / inverses)


def reductions(matrix: Any, mass: Any, source: Array, shift: float) -> Iterator[tuple[Reduced, bool]]:
    """Growing reductions of ``mass x' = -matrix x``, ``mass x(0) = source``, and whether each is exact."""
    dtype = np.result_type(matrix.dtype, source.dtype)
    solver = factorize((matrix + shift * mass).astype(dtype))
    next_check = _FIRST_CHECK
    for space in arnoldi(solver.solve, solver.solve(source.astype(dtype)), mass):
        is_exact = space.size == len(source) or space.leak < _INVARIANT * abs(space.hessenberg[0, 0])
        if is_exact or space.size in (next_check, MAX_STEPS):
            first = np.zeros(space.size, dtype)
            first[0] = space.start_length
            yield Reduced(space.basis.T, space.hessenberg, first, shift), is_exact
            next_check += max(8, space.size // 4)
        if is_exact:
            return


def settled(stages: Iterator[tuple[Reduced, bool]], t: Array, growth: float) -> tuple[Reduced, Reduced]:
    """The first two reductions in a row that agree at the times t, or differ by rounding only."""
    times = np.unique(np.quantile(t, [0, 0.25, 0.5, 0.75, 1]))

    def state_of(stage: Reduced) -> Array:
        return stage.read(np.eye(len(stage.source)), times, growth)[0]

    def size_of(state: Array) -> RealArray:
        """At each time, the larger of the state and of t times its derivative."""
        value, slope = abs(state).max(axis=1)
        return np.maximum(value, times * slope)

    fine, is_exact = next(stages)
    if is_exact:
        return fine, fine
    coarse, coarse_state = fine, state_of(fine)
    last_change = np.inf
    for stage, is_exact in stages:
        if is_exact:
            return stage, stage
        coarse, fine = fine, stage
        state = state_of(fine)
        difference = state.astype(complex)
        difference[:, : len(coarse.source)] -= coarse_state  # the smaller basis begins the larger one
        change, size = size_of(difference), size_of(state)
        relative = np.max(change / (size + 1e-290))
        has_stalled = relative > last_change / 3
        is_rounding = relative < 1e-9 or np.all(change < 1e-11 * np.maximum(size, fine.initial_size))
        if relative < _GOAL or (has_stalled and is_rounding):
            break
        coarse_state, last_change = state, relative
    return coarse, fine


def shifted_solutions(
    operator: Callable[[Array], Array], source: Array, shifts: RealArray, reader: Array, residual: float
) -> tuple[Array, RealArray]:
    """What ``reader`` reads of each x with ``x + shift operator(x) = source``, and its error.

    Both are shaped (len(shifts), len(reader)). The space grows until the ``residual`` is met at both ends,
    and then by one more stride, whose change is the error.
    """
    ends = np.array([shifts.min(), shifts.max()])
    is_met = False
    for space in arnoldi(operator, source):
        if space.leak == 0 or space.leak < _INVARIANT * abs(space.hessenberg).max():
            break
        if space.size % _STRIDE == 0:
            if is_met:
                break
            # The residual is shift times leak times the last entry of the small solution.
            inverses = np.linalg.inv(np.eye(space.size) + ends[:, None, None] * space.hessenberg)
            is_met = abs(ends * space.leak * inverses[:, -1, 0]).max() < residual

    readings = space.basis @ reader.T * space.start_length
    fine = _first_columns(space.hessenberg, shifts)
    value = fine @ readings
    gap = np.zeros(value.shape)
    if space.size < len(source):
        fewer = max(space.size - _STRIDE, 1)
        gap = abs(value - _first_columns(space.hessenberg[:fewer, :fewer], shifts) @ readings[:fewer])
    terms = np.outer(abs(fine).sum(axis=1), np.linalg.norm(reader, axis=1) * space.start_length)
    return value, margins.KRYLOV_GAP * gap + margins.SHIFTED_ROUNDING * EPS * terms


def _first_columns(hessenberg: Array, shifts: RealArray) -> Array:
    """Of the inverse of ``1 + shift hessenberg``, as a row for each shift."""
    triangle, unitary = scipy.linalg.schur(hessenberg, output="complex")
    x = np.zeros((len(shifts), len(triangle)), complex)
    for i in reversed(range(len(triangle))):  # back substitution, for all shifts at once
        known = x[:, i + 1 :] @ triangle[i, i + 1 :]
        x[:, i] = (unitary[0, i].conj() - shifts * known) / (1 + shifts * triangle[i, i])
    return x @ unitary.T
