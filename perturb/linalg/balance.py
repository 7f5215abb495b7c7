"""Diagonal scaling that makes a matrix as nearly normal as such a scaling can.

LAPACK's balancing looks at one row at a time, and so leaves a chain with unequal hoppings as it is, although
its eigenvalues lose a digit every few sites.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

from perturb.linalg.factors import Factors, combination
from perturb.linalg.pencil import BallMatrix
from perturb.support.types import RealArray

_HARMLESS_BITS = 4  # a narrower range of scales is not worth applying
_NEWTON_STEPS = 30


def balancing_exponents(matrix: Any) -> NDArray[np.int64] | None:
    """Integers e that give the entries ``a[i, k] 2**(e[k] - e[i])`` about the least norm, if that helps."""
    listed = sparse.coo_array(matrix)
    keep = (listed.row != listed.col) & (listed.data != 0) & np.isfinite(listed.data)
    if not keep.any():
        return None
    rows, cols = listed.row[keep], listed.col[keep]
    size = listed.shape[0]
    logs = np.log(abs(listed.data[keep]))
    logs -= logs.max()
    magnitudes = sparse.csr_array((np.exp(logs), (rows, cols)), listed.shape)
    if abs(magnitudes - magnitudes.T).max() < 1e-3:  # as good as symmetric
        return None

    # Below, a scaling d takes the logarithm of entry (i, k) to logs + d[k] - d[i].
    def flattened(weights: RealArray, slopes: RealArray) -> RealArray:
        """The d that minimizes the sum of weights (slopes + d[k] - d[i])², by the graph's Laplacian."""
        links = sparse.csr_array((weights, (rows, cols)), listed.shape)
        links = links + links.T
        ridge = 1e-12 * weights.max() / size  # a constant d changes nothing
        laplacian = sparse.csc_array(sparse.diags_array(links.sum(axis=1) + ridge) - links)
        pull = np.bincount(rows, weights * slopes, size) - np.bincount(cols, weights * slopes, size)
        return spsolve(laplacian, pull)

    def squares(d: RealArray) -> RealArray:
        return np.exp(np.minimum(2 * (logs + d[cols] - d[rows]), 600))

    opposite = magnitudes[cols, rows]
    is_paired = opposite > 0
    if not is_paired.any():  # then the norm may have no least value
        return None
    # Making each entry as large as its transpose is exact for a chain. Newton's method does the rest.
    slopes = (logs - np.log(np.where(is_paired, opposite, 1))) / 2
    symmetrizing = flattened(is_paired.astype(float), slopes)
    best = min([np.zeros(size), symmetrizing], key=lambda d: squares(d).sum())
    for _ in range(_NEWTON_STEPS):
        # To second order, exp(2 x) is 2 (x + 1/2)² plus a constant.
        trial = best + flattened(squares(best), np.full(len(logs), 0.5))
        if not squares(trial).sum() < 0.99 * squares(best).sum():
            break
        best = trial
    exponents = np.rint(best / np.log(2)).astype(np.int64)
    return exponents if np.ptp(exponents) > _HARMLESS_BITS else None


def rescaled(matrix: Any, exponents: NDArray[np.int64]) -> Any:
    """A dense, sparse or ball matrix under that scaling, which rounds nothing."""
    if isinstance(matrix, BallMatrix):
        powers = (exponents[matrix.cols] - exponents[matrix.rows]).tolist()
        return matrix * np.array([arb((1, power)) for power in powers], dtype=object)
    listed = sparse.coo_array(matrix)
    listed.data = listed.data * np.exp2(exponents[listed.col] - exponents[listed.row])
    return sparse.csc_array(listed) if sparse.issparse(matrix) else listed.toarray()


def nearby_sizes(factors: Factors, terms: Sequence[Any], p: complex) -> Any:
    """The moduli of a pencil's entries just beside p, where none vanishes by accident."""
    beside = p * (1 + 1e-3j) if p else 1e-3j
    return abs(combination(factors(beside, 0)[0], terms))
