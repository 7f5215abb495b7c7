"""The roots of z J_l'(z) + k J_l(z) in float64.

Exported modules embed this file: it may import only numpy and scipy.
"""

from __future__ import annotations

import numpy as np
from scipy.special import jn_zeros, jv

SMALLEST_REACTIVITY = 1e-30  # but for 0. Below it scipy's J_1 loses digits at the first root.


def robin_zeros(l: int, count: int, k: float) -> np.ndarray:
    """The first roots for l >= 0 and k >= 0, by bisection: one lies below each zero of J_l."""
    high = jn_zeros(l, count)
    low = np.append(l, high[:-1])
    signs = (-1) ** np.arange(count)  # of the condition at the lower end of each bracket
    if l == 0:  # a small k puts the first root just below sqrt(2 k)
        high[0] = min(high[0], np.sqrt(2 * k))
    for _ in range(60):
        z = (low + high) / 2
        # z J_l'(z) = l J_l(z) - z J_(l+1)(z)
        is_below = signs * ((k + l) * jv(l, z) - z * jv(l + 1, z)) > 0
        low, high = np.where(is_below, z, low), np.where(is_below, high, z)
    return high
