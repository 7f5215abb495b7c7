"""An invariant subspace to any precision, and its Taylor series in the parameter."""

import itertools
from collections.abc import Iterator
from functools import reduce
from operator import add

import numpy as np

from perturb.linalg.arrays import largest, log10, midpoints
from perturb.linalg.factors import combination
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Corrector, PartialSchur, Subspace, apply, residual, solve_precisely
from perturb.support.precision import Ball

_MAX_SLOW_SWEEPS = 12


def subspace_near(pencil: Pencil, p: complex, eigenvalue: complex, count: int) -> Subspace:
    """Roughly, that of the ``count`` eigenvalues nearest to this one; LinAlgError if the next is as near."""
    floats = pencil.compact()
    a = floats.at(p)
    shift = eigenvalue + 1e-3j * (
        abs(eigenvalue) + abs(a).max() / abs(floats.mass).max() / pencil.size**2 or 1
    )
    schur = PartialSchur.around(
        a, floats.mass, shift, 2 * count + 4, sweeps=1 if pencil.size <= 2 * count + 4 else 20
    )
    distances = abs(schur.eigenvalues - eigenvalue)
    order = np.argsort(distances)
    inside, outside = schur.eigenvalues[order[:count]], schur.eigenvalues[order[count:]]
    if abs(inside[:, None] - outside).min(initial=np.inf) < 1e-7 * distances.max():
        raise np.linalg.LinAlgError("the eigenvalues are not isolated")
    return schur.subspace(order[:count].tolist())


def settled_subspace(
    pencil: Pencil, p: Ball, subspace: Subspace, digits: float
) -> tuple[Subspace, Corrector]:
    """Newton's method in balls, until the correction has so many zeros; LinAlgError if it stalls."""
    floats, last, slow, is_stale = pencil.compact(), np.inf, 0, True
    a = floats.at(complex(p))
    scale = np.log10(abs(a).max() / abs(floats.mass).max() or 1)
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
    pencil: Pencil, p: Ball, subspace: Subspace, correct: Corrector, digits: int
) -> Iterator[Subspace]:
    """The coefficients of ``x(p)`` and ``h(p)`` from order 1 on: degenerate perturbation theory.

    Each has ``digits`` relative digits. LinAlgError means that another eigenvalue is too close.
    """
    balls, a = pencil.balls(), pencil.ball_at(p)
    products, h = [[apply(matrix, subspace.x) for matrix in balls]], [subspace.h]
    factors = pencil.factors(p, 0)
    for m in itertools.count(1):
        factors = factors if m < len(factors) else pencil.factors(p, 2 * m)
        varying = (i for i in range(1, m + 1) if i == 1 or any(type(w) is not int or w for w in factors[i]))
        source = reduce(add, (combination(factors[i], products[m - i][:-1]) for i in varying))
        source = source - sum(products[i][-1] @ h[m - i] for i in range(1, m))
        term = solve_precisely(correct, a, balls[-1], subspace, midpoints(source), digits)
        products.append([apply(matrix, term.x) for matrix in balls])
        h.append(term.h)
        yield term
