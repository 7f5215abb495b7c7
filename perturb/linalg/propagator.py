"""``exp(-G t) v`` at many times, without eigenvectors, so that it holds at an exceptional point."""

import math

import numpy as np

from perturb.support.types import Array, ComplexArray

_TAYLOR_TERMS = 15  # for a step of norm 1/2, the next term is below 1e-16


def propagate(triangle: Array, vector: Array, t: Array) -> ComplexArray:
    """``exp(-triangle t) vector`` for a triangular (Schur) matrix, shaped (size, len(t)).

    Each time is a sum of powers of two, whose exponentials come by squaring, plus a rest for Taylor's
    series. The diagonal is reset to its exact value after each squaring, or the slow modes would lose as
    many digits as the matrix is stiff (Al-Mohy and Higham's remedy).
    """
    step = 2.0 ** -math.ceil(math.log2(2 * max(abs(triangle).sum(axis=1).max(), 1)))
    small = -step * triangle
    terms = [vector.astype(complex)]  # small^k vector / k!
    exponential = np.eye(len(vector), dtype=complex)  # exp(small), by Horner's rule
    for k in range(1, _TAYLOR_TERMS):
        terms.append(small @ terms[-1] / k)
        exponential = small @ exponential / (_TAYLOR_TERMS - k)
        exponential[np.diag_indices(len(vector))] += 1
    steps, rest = np.divmod(t / step, 1)
    result = np.array(terms).T @ np.vander(rest, _TAYLOR_TERMS, increasing=True).T
    while steps.any():  # one binary digit of each number of steps at a time
        np.fill_diagonal(exponential, np.exp(-step * triangle.diagonal()))
        steps, odd = np.divmod(steps, 2)
        result[:, odd > 0] = exponential @ result[:, odd > 0]
        exponential[abs(exponential) < 1e-150] = 0  # subnormal products are very slow
        exponential = exponential @ exponential
        step *= 2
    return result
