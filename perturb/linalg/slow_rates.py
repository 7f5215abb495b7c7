"""The eigenvalues of least magnitude of a sparse pencil, as the largest of its inverse."""

from contextlib import suppress

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from perturb.linalg.krylov import factorize
from perturb.linalg.pencil import Pencil
from perturb.support.types import Array, ComplexArray

SHIFT = 1.0  # keeps the inverse finite where a rate is zero
_DENSE = 150  # up to this size a full diagonalization is faster


def slow_rates(pencil: Pencil, p: float, wanted: int | None = None) -> ComplexArray:
    """The ``wanted`` slowest rates, or all. The fast ones have fewer right digits, and may be infinite."""
    matrix = pencil.at(p) + SHIFT * pencil.mass
    solver, mass = factorize(matrix), pencil.mass.astype(matrix.dtype)
    if wanted is not None and pencil.size > max(_DENSE, 6 * wanted):
        inverse = LinearOperator(matrix.shape, lambda x: solver.solve(mass @ x), dtype=matrix.dtype)
        seed = np.random.default_rng(0).standard_normal(pencil.size)
        with suppress(ArpackNoConvergence):
            found = eigs(
                inverse, wanted, v0=seed, ncv=2 * wanted + 20, maxiter=100, return_eigenvectors=False
            )
            return 1 / found - SHIFT
    with np.errstate(all="ignore"):
        return 1 / scipy.linalg.eigvals(solver.solve(mass.toarray())) - SHIFT


def eigenbasis(matrix: Array, mass: Array, is_symmetric: bool) -> tuple[Array, Array, Array]:
    """All rates of a small real pencil, the slowest first, with ``left @ mass @ right`` the identity."""
    if is_symmetric:
        inverses, right = scipy.linalg.eigh(mass, matrix + SHIFT * mass)
    else:
        inverses, right = np.linalg.eig(np.linalg.solve(matrix + SHIFT * mass, mass))
    order = np.argsort((1 / inverses).real)
    right = right[:, order] / np.sqrt(np.einsum("ik,ik->k", right.conj(), mass @ right).real)[order]
    return 1 / inverses[order] - SHIFT, np.linalg.inv(mass @ right), right
