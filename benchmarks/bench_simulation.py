"""The simulator's bias at its default step, against the solver.

`python benchmarks/bench_simulation.py 4000000` repeats it with that many particles.
"""

import sys
import time

import numpy as np
from harness import Row

from perturb import Disk, Start

CASES = [  # Pe, gamma, omega, tumble, reset, start
    (0, 1, 0, 0, 0, Start()),
    (4, 0.8, 0, 0, 0, Start()),
    (10, 5, 0, 0, 0, Start(0.5, theta=2)),
    (100, 0, 0, 0, 0, Start()),
    (50, 1, 0, 0, 0, Start(0.95, theta=1.7)),
    (50, 1000, 0, 0, 0, Start(0.8, theta=0)),
    (50, 5, 200, 0, 0, Start(0.8, theta=1)),
    (20, 5, 0, 0, 500, Start(0.95, theta=2)),
    (6, 0, 0, 5, 0, Start(0.4, theta=1)),
    (30, 0, 0, 40, 0, Start(0.9, theta=2)),
    (30, 2, 20, 300, 10, Start(0.8, theta=1)),
]


def run(particles: int = 400_000) -> list[Row]:
    rows = []
    for seed, (pe, gamma, omega, tumble, reset, start) in enumerate(CASES):
        disk, question = Disk(gamma, omega, tumble=tumble), {"pe": pe, "start": start, "reset": reset}
        mean = float(disk.moments(count=1, tol=1e-6, **question).moments[0])
        t = mean * np.array([0.3, 1, 2])
        survival = disk.survival(t, tol=1e-5, **question).survival
        began = time.perf_counter()
        found = disk.simulate(t, particles=particles, seed=seed, **question)
        seconds = time.perf_counter() - began
        on_mean = (found.mean - mean) / found.mean_error
        on_survival = np.abs((found.survival - survival) / found.survival_error).max()
        rows.append(
            Row(
                f"Simulate {particles:,} particles: Pe {pe}, gamma {gamma}, omega {omega}, reset {reset}"
                + (f", tumble {tumble}" if tumble else ""),
                f"{seconds:.2g} s; standard errors from the solver: {on_mean:+.1f} in the mean, "
                f"at most {on_survival:.1f} in survival",
                "within 3.5",
                bool(max(abs(on_mean), on_survival) < 3.5),
            )
        )
    return rows


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:2])):
        print(f"{row.task}: {row.result}")
