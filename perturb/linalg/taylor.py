"""An invariant subspace to any precision, and its Taylor series in the parameter."""

import itertools
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import add

import numpy as np

from perturb.linalg.arrays import largest, log10, midpoints
from perturb.linalg.factors import combination
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Corrector, PartialSchur, Subspace, apply, residual, solve_precisely, times
from perturb.support.precision import Ball

_MAX_SLOW_SWEEPS = 12


def matrix_scale(pencil: Pencil, p: complex) -> float:
    """The size of the matrix as an eigenvalue, to which float64 rounds them all."""
    return float(abs(pencil.at(p)).max() / abs(pencil.mass).max()) or 1.0


def subspace_near(pencil: Pencil, p: complex, eigenvalue: complex, count: int) -> Subspace:
    """Roughly, that of the ``count`` eigenvalues nearest to this one; LinAlgError if the next is as near."""
    floats = pencil.compact()
    a = floats.at(p)
    shift = eigenvalue + 1e-3j * (abs(eigenvalue) + matrix_scale(pencil, p) / pencil.size**2)
    schur = PartialSchur.around(
        a, floats.mass, shift, 2 * count + 4, sweeps=1 if pencil.size <= 2 * count + 4 else 20
    )
    if len(schur.eigenvalues) < count:
        raise np.linalg.LinAlgError("there are fewer finite eigenvalues")
    distances = abs(schur.eigenvalues - eigenvalue)
    order = np.argsort(distances)
    inside, outside = schur.eigenvalues[order[:count]], schur.eigenvalues[order[count:]]
    if len(outside) and abs(inside[:, None] - outside).min() < 1e-7 * max(
        abs(outside[0] - shift), abs(shift)
    ):
        raise np.linalg.LinAlgError("the eigenvalues are not isolated")
    return schur.subspace(order[:count].tolist())


def settled_subspace(
    pencil: Pencil, p: Ball, subspace: Subspace, digits: float
) -> tuple[Subspace, Corrector]:
    """Newton's method in balls, until the correction has so many zeros; LinAlgError if it stalls."""
    floats, last, slow, is_stale = pencil.compact(), np.inf, 0, True
    a = floats.at(complex(p))
    scale = np.log10(matrix_scale(floats, complex(p)))
    while slow < _MAX_SLOW_SWEEPS:
        if is_stale:
            correct = Corrector(a, floats.mass, subspace.floats())
        dx, dh, error = correct.precise(residual(pencil, p, subspace))
        subspace, size = subspace.moved(dx, dh), max(log10(error), log10(largest(dh)) - scale)
        if size < -digits:
            return subspace, correct
        slow, last, is_stale = slow + (size > last - 1), size, size > -11
    raise np.linalg.LinAlgError("the subspace does not converge")


def taylor_terms(
    pencil: Pencil, p: Ball, subspace: Subspace, correct: Corrector, digits: int | Iterable[int]
) -> Iterator[Subspace]:
    """The coefficients of ``x(p)`` and ``h(p)`` from order 1 on: degenerate perturbation theory.

    Each has ``digits`` relative digits, or the next of several such numbers. LinAlgError means that another
    eigenvalue is too close.
    """
    balls, a = pencil.balls(), pencil.ball_at(p)
    products, h = [[apply(matrix, subspace.x) for matrix in balls]], [subspace.h]
    factors = pencil.factors(p, 0)
    for m, wanted in enumerate(itertools.repeat(digits) if isinstance(digits, int) else digits, 1):
        factors = factors if m < len(factors) else pencil.factors(p, 2 * m)
        varying = (i for i in range(1, m + 1) if i == 1 or any(type(w) is not int or w for w in factors[i]))
        source = reduce(add, (combination(factors[i], products[m - i][:-1]) for i in varying))
        source = source - sum(times(products[i][-1], h[m - i]) for i in range(1, m))
        term = solve_precisely(correct, a, balls[-1], subspace, midpoints(source), wanted)
        products.append([apply(matrix, term.x) for matrix in balls])
        h.append(term.h)
        yield term
