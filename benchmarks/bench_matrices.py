"""A user's own matrices: what a degeneracy in the window costs, and the series of a large matrix."""

import warnings

import numpy as np
from harness import Row, best_time, race

import perturb

MOST = 5  # times the cost of a window that avoids the degeneracy


def liouvillians(spin: float) -> list[np.ndarray]:
    """Collective decay and a drive about x, in floats. Without the drive, most rates are degenerate."""
    m = np.arange(spin, -spin, -1)
    down = np.diag(np.sqrt(spin * (spin + 1) - m * (m - 1)), -1)
    one, loss, x = np.eye(len(down)), down.T @ down, (down + down.T) / 2
    decay = np.kron(down, down) - (np.kron(one, loss) + np.kron(loss, one)) / 2
    return [decay, -1j * (np.kron(one, x) - np.kron(x, one))]


def degenerate_window(spin: float) -> Row:
    def search(p_min: float) -> list[float]:
        points = perturb.MatrixModel(liouvillians(spin)).exceptional_points(p_min=p_min, p_max=3)
        return [float(point.p) for point in points]

    kept = {}
    ending, avoiding = race(lambda: kept.update(all=search(0)), lambda: kept.update(beyond=search(0.02)), 2)
    np.testing.assert_allclose([p for p in kept["all"] if p > 0.02], kept["beyond"], rtol=1e-12)
    rows = len(liouvillians(spin)[0])
    task = f"Search of a Liouvillian of {rows} rows from its degeneracy at p = 0, over one from p = 0.02"
    result = f"{ending / avoiding:.1f}x the cost ({ending:.2g} s against {avoiding:.2g} s)"
    return Row(task, result, f"within {MOST}x", ending <= MOST * avoiding)


def large_series() -> Row:
    matrices = list(np.random.default_rng(0).normal(size=(2, 200, 200)))
    seconds = best_time(lambda: perturb.MatrixModel(matrices).eigenvalue_series(order=2), 1)
    return Row("Series to order 2 of a full matrix of floats with 200 rows", f"{seconds:.2g} s")


def run() -> list[Row]:
    with warnings.catch_warnings(
        action="ignore", category=perturb.AccuracyWarning
    ):  # of the floats' rounding
        return [*map(degenerate_window, (1.5, 2, 2.5)), large_series()]
