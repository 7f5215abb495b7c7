"""The eigenvalues of least magnitude of a sparse pencil, as the largest of its inverse."""

from contextlib import suppress

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from perturb.linalg.eigensystem import EPS
from perturb.linalg.krylov import factorize
from perturb.linalg.pencil import Pencil
from perturb.support import margins
from perturb.support.types import Array, ComplexArray

SHIFT = 1.0  # keeps the inverse finite where a rate is zero
_DENSE = 150  # up to this size a full diagonalization is faster
_BESIDE = 1e-11  # the relative distance from an eigenvalue at which to iterate
_SLOW = 0.1  # a rate
_FAST = 1e-6  # the ratio of the slowest rate to a fast one
_SWEEPS = 2  # each gains nearly as many digits as float64 has
_SMALL_STEP = 1e-4  # its square is left to the next sweep


def slow_rates(pencil: Pencil, p: float, wanted: int | None = None, origin: float = 0) -> ComplexArray:
    """The ``wanted`` rates nearest to the origin, or all. Far ones have fewer digits, and may be infinite."""
    shift = SHIFT - origin
    matrix = pencil.at(p) + shift * pencil.mass
    solver = factorize(matrix)
    mass = pencil.mass.astype(matrix.dtype)
    # inv(matrix) mass has the eigenvalues 1 / (rate + shift).
    if wanted is not None and pencil.size > max(_DENSE, 6 * wanted):
        inverse = LinearOperator(matrix.shape, lambda x: solver.solve(mass @ x), dtype=matrix.dtype)
        seed = np.random.default_rng(0).standard_normal(pencil.size)
        with suppress(ArpackNoConvergence):
            found = eigs(
                inverse, wanted, v0=seed, ncv=2 * wanted + 20, maxiter=100, return_eigenvectors=False
            )
            return 1 / found - shift
    with np.errstate(all="ignore"):
        return 1 / scipy.linalg.eigvals(solver.solve(mass.toarray())) - shift


def rate_rounding(pencil: Pencil, p: float, rate: complex) -> float:
    """The error that rounding gave a computed eigenvalue. It is large where the pencil is far from normal.

    Inverse iteration gives the eigenvectors x and y. Their Rayleigh quotient shows the eigensolver's error,
    and ``|y| (|A| + |rate| |mass|) |x| / |y mass x|`` weighs the rounding of the entries.
    """
    rate = rate if rate.imag else rate.real
    matrix, mass = pencil.at(p), pencil.mass
    solver = factorize(matrix - (rate - _BESIDE * (abs(rate) + SHIFT)) * mass)
    right = left = np.random.default_rng(0).standard_normal(pencil.size)
    for _ in range(2):
        right, left = solver.solve(mass @ right), solver.solve(mass @ left, trans="T")
    terms = abs(left) @ (abs(matrix) @ abs(right) + abs(rate) * (abs(mass) @ abs(right)))
    residual = left @ (matrix @ right - rate * (mass @ right))
    with np.errstate(divide="ignore"):  # at an exceptional point
        return float((2 * abs(residual) + margins.RATE_CONDITION * EPS * terms) / abs(left @ (mass @ right)))


def eigenbasis(matrix: Array, mass: Array, is_symmetric: bool) -> tuple[Array, Array, Array]:
    """All rates of a small real pencil, the slowest first, with ``left @ mass @ right`` the identity."""
    if is_symmetric:
        inverses, right = scipy.linalg.eigh(mass, matrix + SHIFT * mass)
    else:
        inverses, right = np.linalg.eig(np.linalg.solve(matrix + SHIFT * mass, mass))
    right = right / np.sqrt(np.einsum("ik,ik->k", right.conj(), mass @ right).real)
    # The inverse loses the fastest rates, such as that of a strong wall, and their vectors' orthogonality.
    is_fast = abs(inverses) < _FAST * abs(inverses).max()
    # In a trap no mode is orthogonal to the others, so the error of each one reaches them all.
    chosen = is_fast | (not is_symmetric)
    if chosen.any():
        for _ in range(_SWEEPS):
            right[:, chosen] = _polished(matrix, mass, np.linalg.inv(mass @ right), right, chosen)
    left = np.linalg.inv(mass @ right)
    # A slow rate is lost in the shift. What its left vector nearly conserves must be right entry by entry.
    is_slow = abs(inverses) > 1 / (SHIFT + _SLOW)
    if is_slow.any():
        for _ in range(_SWEEPS):
            left[is_slow] = _polished(matrix.T, mass.T, right.T, left.T, is_slow).T
    # That must not cost them their norm, nor mix the two slow modes that a barrier makes.
    left[is_slow] = np.linalg.solve(left[is_slow] @ mass @ right[:, is_slow], left[is_slow])
    rates = np.einsum("ki,ik->k", left @ matrix, right)
    order = np.argsort(rates.real)
    return rates[order], left[order], right[:, order]


def _polished(matrix: Array, mass: Array, left: Array, right: Array, chosen: Array) -> Array:
    """The chosen right eigenvectors after a step of Newton's method. Modes too close to part stay mixed."""
    image = matrix @ right
    rates = np.einsum("ki,ik->k", left, image)
    residuals = left @ (image[:, chosen] - mass @ right[:, chosen] * rates[chosen])
    gaps = rates[chosen] - rates[:, None]
    # First-order perturbation theory: mode k is mixed in by its residual over its gap.
    is_apart = abs(residuals) < _SMALL_STEP * abs(gaps)
    return right[:, chosen] + right @ np.divide(residuals, gaps, out=np.zeros_like(residuals), where=is_apart)
