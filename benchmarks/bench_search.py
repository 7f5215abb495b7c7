"""The search of a whole window, against a scan of Pe that counts complex pairs."""

import numpy as np
from harness import Row, best_time, ratio

import perturb
from perturb.solvers.problem import Level

WINDOW = {"j": 1, "pe_max": 10, "lambda_max": 110}
STEPS = 1000


def scan(disk: perturb.Disk) -> list[float]:
    """Where the number of complex pairs changes at a low eigenvalue, to one step of the grid."""
    level = Level(17, 9, (1, 1))  # the basis the search settles on
    diagonal = disk._problem(None).at_j(WINDOW["j"]).discretize(level).diagonal()
    found, before = [], np.array([])
    for pe in np.linspace(0, WINDOW["pe_max"], STEPS + 1)[1:]:
        values = np.linalg.eigvals(np.diag(diagonal.rates) - pe * diagonal.couplings)
        pairs = values[(values.imag > 0) & (values.real < 1.5 * WINDOW["lambda_max"])]
        if len(pairs) != len(before):
            more, fewer = sorted([pairs, before], key=len, reverse=True)
            changed = max(more, key=lambda value: abs(fewer - value).min(initial=np.inf))
            if changed.real <= WINDOW["lambda_max"]:
                found.append(pe)
        before = pairs
    return found


def run() -> list[Row]:
    disk, kept = perturb.Disk(gamma=4), {}
    search = best_time(lambda: kept.update(points=disk.exceptional_points(**WINDOW)))
    grid = best_time(lambda: kept.update(grid=scan(disk)), 1)
    places = [float(point.pe) for point in kept["points"]]
    np.testing.assert_allclose(places, kept["grid"], rtol=0, atol=WINDOW["pe_max"] / STEPS)
    task = f"All {len(places)} exceptional points with Pe <= 10 and rate <= 110, to 15 digits"
    return [ratio(f"{task}, against a scan that places them to 0.01", search, grid)]
