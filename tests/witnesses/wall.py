"""The disk's rates as roots of a determinant, from a power series in r and no solver."""

import numpy as np
from flint import acb, acb_mat, arb

from perturb.support.precision import to_ball


def wall_determinant(disk, j, pe, rate, reach=14, terms=70):
    """Zero at an eigenvalue: each regular solution is summed as a power series in r, with no basis."""
    gamma, omega, orders = to_ball(disk.gamma), to_ball(disk.omega), range(-reach, reach + 1)
    size, half = len(orders), acb(to_ball(pe)) / 2
    shift = {l: gamma * (j - l) ** 2 + acb(0, 1) * omega * (j - l) - to_ball(rate) for l in orders}
    zero = np.full(size, acb(0), dtype=object)
    wall, before, last = dict.fromkeys(orders, zero), {}, {}
    for m in range(terms):
        now = {}
        for l in (l for l in orders if abs(l) <= m and (m - l) % 2 == 0):
            if m == abs(l):
                now[l] = zero + 1 * (np.array(orders) == l)
            else:
                drift = last.get(l - 1, zero) * (m - l) + last.get(l + 1, zero) * (m + l)
                now[l] = (before[l] * shift[l] + drift * half) / (m * m - l * l)
            wall[l] = wall[l] + now[l]
        before, last = last, now
    return acb_mat([list(row) for row in wall.values()]).mid().det().mid()


def newton_step(f, p, rate):
    """How far Newton's method on f = df/drate = 0 moves a claimed double root, relatively."""
    p, rate, h = to_ball(p), to_ball(rate), arb(10) ** -35
    low, middle, high = (f(p, rate + k * h) for k in (-1, 0, 1))
    moved_low, moved_high = f(p + h, rate - h), f(p + h, rate + h)
    slope, curvature = (high - low) / (2 * h), (high - 2 * middle + low) / h**2
    in_p = (moved_high + moved_low - high - low) / (2 * h)
    mixed = ((moved_high - moved_low) / (2 * h) - slope) / h
    step = acb_mat([[in_p, slope], [mixed, curvature]]).mid().solve(acb_mat([[middle], [slope]]).mid())
    return max(float(abs(step[0, 0] / p)), float(abs(step[1, 0] / rate)))
