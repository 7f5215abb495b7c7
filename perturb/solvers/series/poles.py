"""The pole that bounds the series of the moments: the least |Pe| at which a rate of j = 0 is zero."""

from __future__ import annotations

from functools import partial

import numpy as np
import scipy.sparse as sparse
from flint import acb, arb
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from perturb.linalg.pencil import Pencil
from perturb.solvers.needs import Orders
from perturb.solvers.protocols import KnownModes
from perturb.solvers.series.confirm import confirm
from perturb.solvers.series.radius import ENTIRE, Radius
from perturb.solvers.series.truncation import Truncations, is_uncoupled
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_RADIUS_DIGITS
from perturb.support.types import Array

_DENSE = 100  # up to this size a full diagonalization is faster
_SWEEPS = 60


def pole_radius(sector: KnownModes, digits: int) -> Radius:
    """It is the same for every moment and every start."""
    digits = min(digits, MAX_RADIUS_DIGITS)
    if is_uncoupled(sector):
        return ENTIRE
    compute = partial(_pole, Truncations(sector, is_search=True), digits)
    try:
        (pole,) = confirm(compute, digits, max(digits, 15) + 12)[0].fine
    except AccuracyError:
        return Radius("not found")
    with working_digits(digits + 10):
        return Radius("pole", abs(pole), pole + 0j, None, digits)


def _pole(truncations: Truncations, digits: int, accuracy: int) -> list[list[acb]]:
    """As the one coefficient of one branch, which is the form that `confirm` takes."""
    need = Orders((), order=accuracy // 2, reach=accuracy // 2, decades=accuracy / 2, wavenumber=5)
    pencil = truncations.next(need).pencil
    guess, vector = _nearest(pencil)
    p = _polished(pencil, guess, vector, accuracy)
    rounding = abs(p) * arb(10) ** -(digits + 5)
    real, imaginary = (part if abs(part) > rounding else arb(0) for part in (p.real, p.imag))
    # The moments are real, so their poles are conjugate. In a ladder they are even in p as well.
    if truncations.sector.symmetries().ladder:
        real = abs(real)
    return [[acb(real, abs(imaginary))]]


def _nearest(pencil: Pencil) -> tuple[complex, Array]:
    """In float64, the p of least modulus with ``(a0 + p a1) x = 0``, and x."""
    # Then x is an eigenvector of inv(a0) a1, with the eigenvalue -1 / p.
    passive = splu(pencil.a0.astype(complex))
    size = pencil.size
    if size <= _DENSE:
        values, vectors = np.linalg.eig(passive.solve(pencil.a1.toarray().astype(complex)))
    else:
        step = LinearOperator((size, size), lambda x: passive.solve(pencil.a1 @ x), dtype=complex)
        try:
            values, vectors = eigs(step, k=4, v0=np.cos(np.arange(size) ** 2.0), ncv=40, maxiter=30)
        except ArpackError as error:
            raise AccuracyError("the nearest pole could not be told from its neighbours") from error
    largest = np.argmax(abs(values))
    return complex(-1 / values[largest]), vectors[:, largest]


def _polished(pencil: Pencil, guess: complex, vector: Array, accuracy: int) -> acb:
    """Newton's method with precise residuals and one float64 Jacobian."""
    # The unknowns are x and p, and one more equation holds the largest entry of x still.
    border = sparse.csc_array((pencil.a1 @ vector)[:, None])
    pin = sparse.csc_array(([1.0], ([0], [np.argmax(abs(vector))])), shape=(1, pencil.size))
    jacobian = splu(sparse.block_array([[pencil.at(guess), border], [pin, None]], format="csc"))
    a0, a1, _ = pencil.balls()
    p = acb(guess)
    x = np.array([acb(c) for c in vector.tolist()], dtype=object)
    for _ in range(_SWEEPS):
        residual = (a0 @ x + (a1 @ x) * p).astype(complex)
        *dx, dp = jacobian.solve(np.append(residual, 0)).tolist()
        x = np.array([(c - change).mid() for c, change in zip(x, dx, strict=True)], dtype=object)
        p = (p - dp).mid()
        if abs(dp) < abs(guess) * 10.0 ** (6 - min(accuracy, 250)):
            return p
    raise AccuracyError("the pole did not converge")
