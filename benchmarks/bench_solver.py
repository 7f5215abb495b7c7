"""The converged solver against the Bessel basis and against simulation, and lists of Pe against loops."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg
from harness import Row, best_time, channel, race, ratio
from scipy.sparse.linalg import LinearOperator, eigs

from perturb import Cutoffs, Disk, Start


def bessel_rate(cutoffs: Cutoffs) -> float:
    """The hardest baseline: the even sector only, block elimination, and Arnoldi for the one rate."""
    chosen = channel(Disk(4), 0, cutoffs, 1)
    matrix, mass, blocks = chosen.pencil.at(20).tocsr(), chosen.pencil.mass, list(chosen.blocks().values())
    ups = [matrix[a, b].toarray() for a, b in zip(blocks, blocks[1:], strict=False)]
    pivots = [scipy.linalg.lu_factor(matrix[blocks[0], blocks[0]].toarray())]
    for up, block in zip(ups, blocks[1:], strict=True):  # the block below the diagonal is -up.T
        rest = matrix[block, block].toarray() + up.T @ scipy.linalg.lu_solve(pivots[-1], up)
        pivots.append(scipy.linalg.lu_factor(rest))

    def solve(x: np.ndarray) -> np.ndarray:
        parts = np.split(mass @ x, len(blocks))
        for k, up in enumerate(ups):
            parts[k + 1] += up.T @ scipy.linalg.lu_solve(pivots[k], parts[k], check_finite=False)
        for k in reversed(range(len(blocks))):
            known = ups[k] @ parts[k + 1] if k < len(ups) else 0
            parts[k] = scipy.linalg.lu_solve(pivots[k], parts[k] - known, check_finite=False)
        return np.concatenate(parts)

    inverse = LinearOperator(matrix.shape, solve, dtype=float)
    return 1 / eigs(inverse, 1, tol=1e-8, v0=np.ones(chosen.size), return_eigenvectors=False)[0].real


def lowest_rate() -> Row:
    true = Disk(4).spectrum(pe=20, count=1, digits=15).eigenvalues[0].real

    def ours() -> float:
        return Disk(4).spectrum(pe=20, count=1, tol=1e-6).eigenvalues[0].real

    def error(n_max: int, l_max: int) -> float:
        return float(abs(bessel_rate(Cutoffs(n_max, l_max)) / true - 1))

    # The error falls as 1 / n_max², which says where to look for the smallest cutoffs that suffice.
    n_max = math.ceil(200 * math.sqrt(error(200, 12) / 1e-6))
    while error(n_max, 10) > 1e-6:
        n_max = math.ceil(1.05 * n_max)
    l_max = next(l for l in range(7, 11) if error(n_max, l) <= 1e-6)
    assert abs(ours() / true - 1) < 1e-6
    task = f"Lowest rate at Pe 20, gamma 4 to 1e-6, against block elimination at cutoffs ({n_max}, {l_max})"
    return ratio(task, *race(ours, lambda: bessel_rate(Cutoffs(n_max, l_max)), 10), 100)


def survival_curve() -> Row:
    disk, t = Disk(0.8), np.linspace(0, 1, 1000)
    solve, simulate = partial(disk.survival, t, pe=4), partial(disk.simulate, t, pe=4, particles=2500)
    assert abs(simulate().survival - solve().survival).max() < 0.04
    task = "Converged survival at 1000 times, Pe 4, against 2,500 particles, whose standard error is 0.01"
    return ratio(task, *race(solve, simulate, 20), 1)


def along_pe(name: str, ask: Callable[..., object]) -> Row:
    pe, looped = np.linspace(0, 10, 100), []
    loop = best_time(lambda: looped.append([np.asarray(ask(pe=value)) for value in pe]), 2)
    np.testing.assert_allclose(np.asarray(ask(pe=pe)), looped[0], rtol=1e-8)
    return ratio(
        f"{name} at 100 values of Pe to 10, against 100 calls", best_time(lambda: ask(pe=pe)), loop, 10
    )


def run() -> list[Row]:
    disk, start = Disk(0.8), Start(r=0.4, theta=1)
    return [
        lowest_rate(),
        survival_curve(),
        along_pe("Moments", partial(disk.moments, start=start)),
        along_pe("Survival curves", partial(disk.survival, np.linspace(0, 1, 100), start=start)),
    ]
