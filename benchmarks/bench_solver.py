"""The converged solver against the Bessel basis and against simulation, and its growth with size."""

import math

import numpy as np
import scipy.linalg
from harness import Row, best_time, channel
from scipy.sparse.linalg import LinearOperator, eigs

from perturb import Cutoffs, Disk
from perturb.linalg.krylov import MAX_STEPS, factorize
from perturb.observables.evolution import evolve
from perturb.observables.question import Question
from perturb.problem import Channel, Level
from perturb.support.start import CENTRE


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


def lowest_rate() -> list[Row]:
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
    cutoffs, fast = Cutoffs(n_max, l_max), best_time(ours, 10)
    dense = channel(Disk(4), 0, cutoffs).diagonal().matrix(20)
    baselines = {
        "eigenvalues of the dense matrix": best_time(lambda: scipy.linalg.eigvals(dense), 1),
        "parity, block elimination and Arnoldi": best_time(lambda: bessel_rate(cutoffs)),
    }
    task = f"Lowest rate at Pe 20, gamma 4 to 1e-6, against the Bessel basis at cutoffs ({n_max}, {l_max})"
    return [
        Row(
            f"{task}: {how}",
            f"{slow / fast:.0f}x ({fast:.4f} s against {slow:.2f} s)",
            "100x",
            slow > 100 * fast,
        )
        for how, slow in baselines.items()
    ]


def survival_curve() -> list[Row]:
    disk, t = Disk(0.8), np.linspace(0, 1, 1000)
    particles = 2500  # the standard error of S is then at most 0.01
    run, curve = disk.simulate(t, pe=4, particles=particles), disk.survival(t, pe=4)
    assert abs(run.survival - curve.survival).max() < 0.04
    fast = best_time(lambda: disk.survival(t, pe=4), 5)
    times = [best_time(lambda n=n: disk.simulate(t, pe=4, particles=n), 5) for n in (particles, 10_000)]
    task = "Converged survival at 1000 times, Pe 4, gamma 0.8, against a simulation"
    return [
        Row(f"{task} {what}", f"{slow / fast:.1f}x ({fast:.3f} s against {slow:.3f} s)", "1x", slow > fast)
        for what, slow in zip(
            ("with standard errors of 0.01", "with 1% error at the median"), times, strict=True
        )
    ]


def growth() -> list[Row]:
    rows = []
    for degree in (30, 100, 320):

        def solve(degree: int = degree) -> Channel:
            question = Question.of(Disk(0.8)._problem(None), 4, CENTRE, 1e-9)
            chosen = question.channel(question.carrier, Level(degree, degree))
            evolve(
                question, question.carrier, chosen, chosen.weights(), np.array([0.05, 0.5]), chosen.weights()
            )
            return chosen

        chosen, seconds = solve(), best_time(solve)
        factors = factorize(chosen.pencil.at(4) + chosen.pencil.mass)
        megabytes = (12 * (factors.L.nnz + factors.U.nnz) + 8 * MAX_STEPS * chosen.size) / 1e6
        task = f"Survival in one time window with {chosen.size} unknowns"
        rows.append(Row(task, f"{seconds:.3f} s; at most {megabytes:.1f} MB of factors and Krylov vectors"))
    return rows


def run() -> list[Row]:
    return [*lowest_rate(), *survival_curve(), *growth()]
