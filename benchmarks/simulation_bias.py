"""The simulator's bias at its default step, against the solver and against results that do without it.

`python benchmarks/simulation_bias.py 4000000` repeats it with that many particles. A further `paper`,
`exits` or `densities` runs that part alone.
"""

import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np
from harness import Row
from scipy import integrate, sparse, special
from scipy.sparse.linalg import splu

from perturb import Disk, Start
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.simulation.result import Simulation
from perturb.swimmers.simulation.statistics import simulate
from perturb.swimmers.swimmer import Swimmer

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

of = Confinement.of  # shape, reactivity, trap, inner
EXITS = [  # confinement, swimmer, Pe, start
    (of("disk", 3), Swimmer(1), 0, Start(0.4, theta=0)),
    (of("disk", 3), Swimmer(0.8), 4, Start(0.4, theta=1)),
    (of("disk", 8, 2), Swimmer(1, 4, tumble=3), 6, Start(0.5, theta=1)),
    (of("disk", 1), Swimmer(0.01), 30, Start(0.9, theta=1.5)),
    (of("disk", 3), Swimmer(30), 30, Start(0.9, theta=0)),
    (of("disk", 30), Swimmer(1000), 30, Start(0.95, theta=0)),
    (of("disk", 1, -20), Swimmer(1), 30, Start(0.5, theta=2)),
    (of("disk", 10, 20), Swimmer(1), 30, Start(0.5, theta=1)),
    (of("disk", inf, 20), Swimmer(1), 20, Start(0.5, theta=1)),
    (of("slab"), Swimmer(2), 5, Start(x=0.2, theta=1)),
    (of("slab", (1, 5), -20), Swimmer(0), 10, Start(x=-0.2, theta=1)),
    (of("slab", (0, inf)), Swimmer(30), 30, Start(x=-0.9, theta=3)),
    (of("slab", (2, 5)), Swimmer(1, 30), 30, Start(x=0.8, theta=0)),
    (of("annulus", inf, 0, 0.05), Swimmer(1), 0, Start(0.1, theta=0)),
    (of("annulus", (20, inf), 0, 0.05), Swimmer(1), 30, Start(0.15, theta=3)),
    (of("annulus", (inf, 0), 20, 0.05), Swimmer(1), 4, Start(0.3, theta=2)),
    (of("annulus", (0, inf), -20, 0.05), Swimmer(1), 30, Start(0.1, theta=3.1)),
    (of("annulus", inf, 0, 0.3), Swimmer(1), 6, Start(0.6, theta=2)),
    (of("annulus", (2, 1), 0, 0.8), Swimmer(5), 30, Start(0.9, theta=2)),
    (of("annulus", (inf, 0), 0, 0.5), Swimmer(100), 30, Start(0.9, theta=0)),
    (of("disk", inf, 20), Swimmer(30), 15, Start(0.5, theta=1)),
]
DENSITIES = [  # hard walls, Pe, a start, and a time by which it is forgotten; gamma = 0
    (of("disk", 0), 30, Start(0.97, theta=0), 0.3),
    (of("disk", 0, -20), 0, Start(0.95, theta=0), 0.1),
    (of("slab", 0, 20), 30, Start(x=0.9, theta=0), 0.2),
    (of("annulus", 0, 20, 0.05), 0, Start(0.3, theta=0), 0.25),
]


def collocated(confinement: Confinement, swimmer: Swimmer, pe: float, start: Start) -> tuple[float, float]:
    """The mean exit time and the chance of leaving at r or x = 1, from the backward equation.

    Chebyshev points across the domain (in log r in the annulus, along a diameter in the disk) and harmonics
    of the heading's angle from r or x. The start's heading must be given.
    """
    shape, low, count, top = confinement.shape, float(confinement.low), 64, 64
    nodes = -np.cos(np.linspace(0, np.pi, count))
    weights = (-1.0) ** np.arange(count) / np.r_[2, np.ones(count - 2), 2]
    d = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(count))
    d -= np.diag(d.sum(axis=1))
    x, at = nodes, float(confinement.place(start))
    if shape == "annulus":
        x, at = low ** ((1 - nodes) / 2), 1 - 2 * np.log(at) / np.log(low)
        d /= -np.log(low) / 2 * x[:, None]
    curvature = np.diag(1 / x) * (shape != "slab")
    m = np.arange(-top, top + 1)
    turning = 1j * float(swimmer.omega) * m - float(swimmer.gamma) * m**2 - float(swimmer.tumble) * (m != 0)
    up, down = sparse.eye(m.size, k=-1), sparse.eye(m.size, k=1)
    inside = np.diag(np.r_[0, np.ones(count - 2), 0])
    ends = np.zeros((count, count))
    reactivities = [float(confinement.reactivity[0]), float(confinement.reactivity[-1])]
    for row, outward, k in zip((0, -1), (-1, 1), reactivities, strict=True):
        ends[row] = np.eye(count)[row] * min(k, 1) + outward * d[row] / max(k, 1)
    terms = [
        (sparse.eye(m.size), d @ d + (curvature - float(confinement.trap) * np.diag(x)) @ d),
        (sparse.diags(turning), np.eye(count)),
        (sparse.diags(-1.0 * m**2), curvature**2),
        (pe / 2 * (up + down), d),
        (pe / 2 * (down - up) @ sparse.diags(1.0 * m), curvature),
    ]
    matrix = sum(sparse.kron(a, inside @ b) for a, b in terms) + sparse.kron(sparse.eye(m.size), ends)
    sources = np.zeros((m.size, count, 2), complex)
    sources[top, 1:-1, 0], sources[top, -1, 1] = -1, min(reactivities[-1], 1)
    solved = (
        splu(sparse.csc_matrix(matrix, dtype=complex)).solve(sources.reshape(-1, 2)).reshape(sources.shape)
    )
    basis = weights / (at - nodes)
    mean, chance = (np.exp(1j * m * float(start.theta)) @ (basis / basis.sum() @ solved)).real
    return mean, 1 if shape == "disk" else chance


def boltzmann(confinement: Confinement, pe: float, edges: np.ndarray) -> np.ndarray:
    """The stationary density and polarization in each bin at gamma = 0; in the slab, heading along x."""

    def weights(x: float) -> np.ndarray:
        swim = np.full(2, np.exp(pe * x)) if confinement.shape == "slab" else x * special.iv([0, 1], pe * x)
        return swim * np.exp(-float(confinement.trap) * x * x / 2)

    shares = np.array([integrate.quad_vec(weights, *ends)[0] for ends in pairwise(edges)]).T
    return shares / shares[0].sum() / np.diff(edges)


def timed(confinement: Confinement, swimmer: Swimmer, t: float, **asked: Any) -> tuple[Simulation, float]:
    unset = dict.fromkeys(("dt", "radial_bins", "spatial_bins", "first_passage_bins"))
    began = time.perf_counter()
    found = simulate(swimmer, t, confinement=confinement, reset=0, bridge=True, **unset | asked)
    return found, time.perf_counter() - began


def task(confinement: Confinement, swimmer: Swimmer, pe: float, particles: int) -> str:
    walls = " and ".join(f"{float(k):g}" for k in confinement.reactivity)
    extras = {"inner": confinement.inner, "trap": confinement.trap, **vars(swimmer)}
    return f"Simulate {particles:,} particles: {confinement.shape}, reactivity {walls}, Pe {pe}" + "".join(
        f", {name} {float(value):g}" for name, value in extras.items() if value
    )


def exits(particles: int) -> Iterator[Row]:
    for seed, (confinement, swimmer, pe, start) in enumerate(EXITS):
        mean, chance = collocated(confinement, swimmer, pe, start)
        found, seconds = timed(confinement, swimmer, 0, pe=pe, start=start, particles=particles, seed=seed)
        off = {"the mean": (found.mean - mean) / found.mean_error}
        if found.probabilities is not None and all(confinement.reactivity):
            off["the splitting"] = (found.probabilities[1] - chance) / found.probabilities_error[1]
        text = ", ".join(f"{score:+.1f} in {name}" for name, score in off.items())
        yield Row(
            task(confinement, swimmer, pe, particles),
            f"{seconds:.1f} s; standard errors from collocation: {text}",
            "within 3.5",
            bool(max(map(abs, off.values())) < 3.5),
        )


def densities(particles: int) -> Iterator[Row]:
    for seed, (confinement, pe, start, t) in enumerate(DENSITIES):
        name = "spatial" if confinement.shape == "slab" else "radial"
        asked = {"pe": pe, "start": start, "particles": particles, "seed": seed, f"{name}_bins": 50}
        found, seconds = timed(confinement, Swimmer(0), t, **asked)
        profiles = [getattr(found, name), found.polarization][: 2 if pe else 1]
        exact = boltzmann(confinement, pe, profiles[0].edges)
        filled = exact[0] * np.diff(profiles[0].edges) * particles > 100
        off = np.array(
            [((h.density[0] - x) / h.error[0])[filled] for h, x in zip(profiles, exact, strict=False)]
        )
        yield Row(
            task(confinement, Swimmer(0), pe, particles),
            f"{seconds:.1f} s; standard errors from Boltzmann in {filled.sum()} bins: "
            f"{np.sqrt(np.mean(off**2)):.1f} rms, at most {np.abs(off).max():.1f}",
            "within 4",
            bool(np.abs(off).max() < 4),
        )


def paper(particles: int) -> list[Row]:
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


PARTS = {"paper": paper, "exits": exits, "densities": densities}


if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        for row in PARTS[part](int(sys.argv[1]) if sys.argv[1:] else 400_000):
            print(f"{row.task}: {row.result}", flush=True)
