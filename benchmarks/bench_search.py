"""The search of a whole window, against a scan of Pe that counts complex pairs."""

import numpy as np
from harness import Row, best_time

import perturb
from perturb.problem import Level, Sector

WINDOW = {"j": 1, "pe_max": 10, "lambda_max": 110}
STEPS = 1000


def scan(disk: perturb.Disk) -> list[float]:
    """Where the number of complex pairs changes at a low eigenvalue, to one step of the grid."""
    level = Level(17, 9, (1, 1))  # the basis the search settles on
    diagonal = disk._problem(None).discretize(Sector(WINDOW["j"]), level).diagonal()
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

    def timed(name: str, work, repeat: int = 2) -> float:
        return best_time(lambda: kept.update({name: work()}), repeat)

    search = timed("points", lambda: disk.exceptional_points(**WINDOW))
    precise = timed("precise", lambda: disk.exceptional_points(**WINDOW, digits=50), 1)
    grid = timed("grid", lambda: scan(disk), 1)
    disk_search = timed(
        "complex", lambda: disk.exceptional_points(j=1, pe_max=5, lambda_max=60, complex_pe=True), 1
    )
    places = [float(point.pe) for point in kept["points"]]
    assert np.allclose(places, [float(point.pe) for point in kept["precise"]], rtol=1e-14, atol=0)
    assert len(places) == len(kept["grid"])
    assert np.allclose(places, kept["grid"], rtol=0, atol=WINDOW["pe_max"] / STEPS)
    window = "Window gamma 4, j 1, Pe <= 10, eigenvalue <= 110, untruncated"
    return [
        Row(f"{window}: {len(places)} points to 15 digits", f"{search:.2g} s", "seconds", search < 30),
        Row("The same window to 50 digits", f"{precise:.2g} s", "seconds", precise < 30),
        Row(
            f"The same window against a scan of {STEPS} values of Pe, which places the points to 0.01",
            f"{grid / search:.2g}x ({search:.2g} s against {grid:.2g} s)",
        ),
        Row(
            f"Complex disk |Pe| <= 5, Re eigenvalue <= 60: {len(kept['complex'])} points",
            f"{disk_search:.2g} s",
        ),
    ]
