"""The convolution of exponentials in float64, without dividing by a difference of rates.

Exported modules embed this file: it may import only numpy and scipy.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy


def stable_convolution(t: ArrayLike, *rates: ArrayLike) -> np.ndarray:
    """exp(-rates[0] t) * exp(-rates[1] t) * ..., convolved over [0, t]. The arguments broadcast.

    It is the corner entry of the exponential of a bidiagonal matrix. For real rates every number in the
    scaling and squaring is positive, so nothing cancels.

    Examples
    --------
    >>> round(float(stable_convolution(1.0, 0.0, 1e-30, 0.0)), 14)
    0.5
    """
    t, *columns = np.broadcast_arrays(np.asarray(t) * 1.0, *rates)
    order = len(rates) - 1
    # One row of rate * t for each point. The slowest is taken out, as a factor exp(-slowest).
    exponents = (t[..., None] * np.stack(columns, axis=-1)).reshape(-1, order + 1)
    slowest = np.take_along_axis(exponents, exponents.real.argmin(axis=1)[:, None], axis=1)
    matrix_entries = exponents.size * (order + 1)
    pieces = np.array_split(exponents - slowest, 1 + matrix_entries // 500_000)  # to bound the memory
    with np.errstate(under="ignore"):
        corner = np.concatenate([_corner(piece) for piece in pieces]).reshape(t.shape)
        # t^order exp(-slowest), as one exponential so that neither factor overflows.
        sign = np.sign(t) ** order
        return corner * sign * np.exp(xlogy(order, np.abs(t)) - slowest.reshape(t.shape))


def _corner(gaps: np.ndarray) -> np.ndarray:
    """The last entry of the first column of exp(subdiagonal of ones - diag(gaps)), for each row of gaps."""
    size = gaps.shape[1]
    index = np.arange(size)
    # Scale: halve the gaps until all are below 1.
    halvings = max(0, int(np.frexp(np.abs(gaps).max(initial=0.0))[1]))
    scaled = gaps * 2.0**-halvings
    # Taylor's series of exp(1 + matrix), whose terms are positive for real gaps.
    term = np.tile(np.eye(size, dtype=gaps.dtype), (len(gaps), 1, 1))
    total = term.copy()
    for k in range(1, size + 26):
        following = (1 - scaled)[:, :, None] * term
        following[:, 1:] += term[:, :-1]
        term = following / k
        total += term
    total /= np.e
    # Square back. Dividing entry (i, j) by 2^(i - j) keeps the subdiagonal at one, and avoids underflow.
    rescale = 0.5 ** np.abs(index[:, None] - index)
    for _ in range(halvings):
        scaled = 2 * scaled
        total = total @ total * rescale
        total[:, index, index] = np.exp(-scaled)  # the diagonal is known exactly
    return total[:, -1, 0]
