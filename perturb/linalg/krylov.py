"""Arnoldi's method: many times, or many values of a parameter, from one factorization of a sparse matrix."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from perturb.linalg.eigensystem import EPS
from perturb.linalg.propagator import propagate
from perturb.support import margins
from perturb.support.types import Array, RealArray

MAX_STEPS = 260
_FIRST_CHECK = 40
_STRIDE = 8  # steps between two looks at a shifted system
_CANCELLATION = 20
_DEAD = 60  # e-folds after which a mode is gone
_GOAL = 3e-13


def factorize(matrix: Any) -> Any:
    """Sparse LU in an order suited to a symmetric pattern, which every channel has."""
    factors = partial(splu, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    try:
        return factors(matrix.tocsc())
    except RuntimeError:
        # A very slow rate has been rounded to exactly 0. Any other rounding of the diagonal is as good.
        return factors((matrix + diags_array(4 * EPS * abs(matrix.diagonal()))).tocsc())


@dataclass(frozen=True, eq=False)
class Reduced:
    """A small system whose Laplace transform is ``basis @ inv(1 + (s - shift) resolvent) @ source``."""

    basis: Array
    resolvent: Array
    source: Array
    shift: float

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
        inverse, unitary = scipy.linalg.schur(self.resolvent, output="complex")
        identity = np.eye(len(inverse))
        shifted = scipy.linalg.solve_triangular(inverse, identity, check_finite=False)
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
    steps = min(MAX_STEPS, len(source))
    basis, duals = np.empty((2, steps, len(source)), dtype=dtype)
    hessenberg = np.zeros((steps + 1, steps), dtype=dtype)
    first = np.zeros(steps, dtype=dtype)
    vector, check = solver.solve(source.astype(dtype)), _FIRST_CHECK
    image = mass @ vector
    first[0] = length = math.sqrt(abs(np.vdot(vector, image)))
    for size in range(1, steps + 1):
        np.divide(vector, length, out=basis[size - 1])
        vector = solver.solve(image := image / length)
        np.conjugate(image, out=duals[size - 1])
        known, tests = basis[:size], duals[:size]
        vector -= (overlaps := tests.dot(vector)).dot(known)
        vector -= (rest := tests.dot(vector)).dot(known)  # the second pass restores orthogonality
        hessenberg[:size, size - 1] = overlaps + rest
        image = mass @ vector
        hessenberg[size, size - 1] = length = math.sqrt(abs(np.vdot(vector, image)))
        exact = size == len(source) or length < 1e-15 * abs(hessenberg[0, 0])
        if exact or size in (check, steps):
            yield Reduced(basis[:size].T, hessenberg[:size, :size], first[:size], shift), exact
            check += max(8, size // 4)
        if exact:
            return


def settled(stages: Iterator[tuple[Reduced, bool]], t: Array, growth: float) -> tuple[Reduced, Reduced]:
    """The first two reductions in a row that agree at the times t, or differ by rounding only."""
    times = np.unique(np.quantile(t, [0, 0.25, 0.5, 0.75, 1]))
    history: list[tuple[Reduced, Array]] = []
    last_change = np.inf
    for stage, exact in stages:
        if exact:
            return stage, stage
        state = stage.read(np.eye(len(stage.source)), times, growth)[0]
        history = [*history[-1:], (stage, state)]
        if len(history) == 1:
            continue
        difference = state.astype(complex)
        difference[:, : len(history[0][0].source)] -= history[0][1]
        change, size = (
            np.maximum(x[0], times * x[1]) for x in abs(np.array([difference, state])).max(axis=2)
        )
        relative = np.max(change / (size + 1e-290))
        rounding = 1e-11 * np.maximum(size, abs(stage.source[0] / stage.resolvent[0, 0]))
        if relative < _GOAL or (
            relative > last_change / 3 and (relative < 1e-9 or np.all(change < rounding))
        ):
            break
        last_change = relative
    return history[0][0], history[-1][0]


def shifted_solutions(
    operator: Callable[[Array], Array], source: Array, shifts: RealArray, reader: Array, residual: float
) -> tuple[Array, RealArray]:
    """What ``reader`` reads of each x with ``x + shift operator(x) = source``, and its error.

    Both are shaped (len(shifts), len(reader)). The space grows until the ``residual`` is met at both ends.
    """
    steps, norm = min(MAX_STEPS, len(source)), np.linalg.norm(source)
    basis, hessenberg = (np.zeros((steps + 1, n), source.dtype) for n in (len(source), steps))
    basis[0], ends, settled = source / norm, np.array([shifts.min(), shifts.max()]), 0
    for size in range(1, steps + 1):
        vector = operator(basis[size - 1])
        for _ in range(2):
            overlaps = (basis[:size] @ vector.conj()).conj()
            vector -= overlaps @ basis[:size]
            hessenberg[:size, size - 1] += overlaps
        hessenberg[size, size - 1] = length = np.linalg.norm(vector)
        if length < 1e-15 * abs(hessenberg[:size, :size]).max() or length == 0:
            break
        basis[size] = vector / length
        if size == settled + _STRIDE and settled:
            break
        if size % _STRIDE == 0:
            last = np.linalg.inv(np.eye(size) + ends[:, None, None] * hessenberg[:size, :size])[:, -1, 0]
            settled = size * (abs(ends * length * last).max() < residual)
    read = basis[:size] @ reader.T * norm
    coarse, fine = (_first_columns(hessenberg[:n, :n], shifts) for n in (max(size - _STRIDE, 1), size))
    value = fine @ read
    gap = abs(value - coarse @ read[: coarse.shape[1]]) * (size < len(source))
    reach = np.outer(abs(fine).sum(axis=1), np.linalg.norm(reader, axis=1) * norm)
    return value, margins.KRYLOV_GAP * gap + margins.SHIFTED_ROUNDING * EPS * reach


def _first_columns(hessenberg: Array, shifts: RealArray) -> Array:
    """Of the inverse of ``1 + shift hessenberg``, as a row for each shift."""
    triangle, unitary = scipy.linalg.schur(hessenberg, output="complex")
    x = np.zeros((len(shifts), len(triangle)), complex)
    for i in reversed(range(len(triangle))):
        known = x[:, i + 1 :] @ triangle[i, i + 1 :]
        x[:, i] = (unitary[0, i].conj() - shifts * known) / (1 + shifts * triangle[i, i])
    return x @ unitary.T
