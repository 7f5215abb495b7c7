"""Closed forms and kernels of the Dyson series, each against the obvious other way."""

import subprocess
import sys
import time

import numpy as np
import scipy.sparse as sparse
import sympy as sp
from harness import Row, best_time, channel
from scipy.sparse.linalg import expm_multiply
from sympy.core.cache import clear_cache

import perturb
from perturb.support.balls import evaluate

DISK, CUTOFFS = perturb.Disk(gamma=0.8), perturb.Cutoffs(8, 7)
START = perturb.Start(r=0.2, theta=1.5)


def ratio(task: str, ours: float, theirs: float, target: float) -> Row:
    result = f"{theirs / ours:.{0 if theirs > 10 * ours else 1}f}x ({ours:.2g} s against {theirs:.2g} s)"
    return Row(task, result, f"{target}x", theirs / ours >= target)


def require_close(difference: float, allowed: float) -> None:
    if not difference <= allowed:
        raise AssertionError(f"the two ways differ by {difference:.1e}")


def closed_form_time(path: str) -> float:
    """The best of a few runs, none of them helped by sympy's cache."""
    times = []
    for _ in range(3):
        clear_cache()
        times.append(best_time(lambda: perturb.path_factor(path), repeat=1))
    return min(times)


def path_rows() -> list[Row]:
    path = "a,b,c,d,f,g,h"
    t, s = sp.symbols("t s", positive=True)
    first, *rest = rates = sp.symbols(path, positive=True)
    began = time.perf_counter()
    integrated = sp.exp(-first * t)
    for rate in rest:
        integrand = sp.expand(sp.exp(rate * s) * integrated.subs(t, s))
        integrated = sp.exp(-rate * t) * sp.integrate(integrand, (s, 0, t), conds="none")
    theirs = time.perf_counter() - began

    point = {str(x): sp.Rational(k * k + 1, 7) for k, x in enumerate([t, *rates])}
    ours, reference = (
        evaluate(e, {x: point[str(x)] for x in e.free_symbols}, 20)
        for e in (perturb.path_factor(path), integrated)
    )
    require_close(abs(ours / reference - 1), 1e-14)
    # Away from resonances a rate can recur at every second step at most.
    returning = "a," + ",".join(f"b{k},a" for k in range(10))
    longest = max(closed_form_time(p) for p in (returning, ",".join(f"a{k}" for k in range(21))))
    return [
        ratio(
            "Closed form of a path, q = 6, against repeated sympy.integrate",
            closed_form_time(path),
            theirs,
            1000,
        ),
        Row(
            "Closed form of a path, q = 20, the slower of two patterns",
            f"{longest:.2g} s",
            "about 1 s",
            longest < 1.5,
        ),
    ]


def survival_rows() -> list[Row]:
    pe, t = np.linspace(0.02, 4, 200), np.linspace(0.0005, 0.5, 1000)

    def build() -> object:
        kernel = DISK.dyson_kernel(order=30, cutoffs=CUTOFFS)
        kernel.survival(t, pe, START)
        return kernel

    def by_eig() -> np.ndarray:
        whole = channel(DISK, 0, CUTOFFS)
        diagonal, vector, weights = whole.diagonal(), whole.start_vector(START).real, whole.weights()
        curves = []
        for p in pe:
            values, vectors = np.linalg.eig(p * diagonal.couplings - np.diag(diagonal.rates))
            shares = (weights @ vectors) * np.linalg.solve(vectors, vector)
            curves.append((shares @ np.exp(np.outer(values, t))).real)
        return np.array(curves)

    kernel = build()
    require_close(np.abs(kernel.survival(t, pe, START).values - by_eig()).max(), 1e-10)
    theirs = best_time(by_eig, repeat=2)
    task = "Survival at 200 Pe by 1000 times, cutoffs (8, 7), against one eig per Pe"
    return [
        ratio(
            f"{task}: kernel built", best_time(lambda: kernel.survival(t, pe, START), repeat=7), theirs, 100
        ),
        ratio(f"{task}: build counted", best_time(build), theirs, 5),
    ]


def amplitude_row() -> Row:
    t, order = np.linspace(0, 0.5, 1000), 20
    whole = channel(DISK, 0, CUTOFFS)
    diagonal = whole.diagonal()
    system = sparse.csr_array(
        sparse.kron(sparse.eye(order + 1), sparse.diags(-diagonal.rates))
        + sparse.kron(sparse.eye(order + 1, k=-1), sparse.csr_array(diagonal.couplings))
    )
    initial = np.concatenate([whole.start_vector(START), np.zeros(order * whole.size)])

    def by_expm() -> np.ndarray:
        return expm_multiply(system, initial, start=0, stop=t[-1], num=len(t))

    kernel = DISK.dyson_kernel(order=order, cutoffs=CUTOFFS)
    require_close(np.abs(kernel.amplitudes(t, START).reshape(-1, len(t)) - by_expm().T).max(), 1e-10)
    ours = best_time(lambda: kernel.amplitudes(t, START), repeat=7)
    task = "All M^(q), q <= 20, at 1000 times, cutoffs (8, 7), against expm_multiply"
    return ratio(task, ours, best_time(by_expm), 5)


def memory_row(task: str, call: str) -> Row:
    """The peak of a fresh process. Its own high-water mark, since ru_maxrss would count this one's too."""
    script = f"""
import numpy as np, perturb, pathlib, resource
disk, cutoffs, start = perturb.Disk(0.8), perturb.Cutoffs(8, 7), perturb.Start(0.2, 0, 1.5)
{call}
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(1024 * int(status.read_text().split("VmHWM:")[1].split()[0]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    peak = int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout)
    return Row(
        f"Peak memory, order 20, cutoffs (8, 7): {task}", f"{peak / 1e6:.0f} MB", "under 1 GB", peak < 1e9
    )


def run() -> list[Row]:
    return [
        *path_rows(),
        *survival_rows(),
        amplitude_row(),
        memory_row(
            "all amplitudes at 1000 times",
            "disk.amplitudes(np.linspace(0, 5, 1000), order=20, cutoffs=cutoffs, start=start)",
        ),
        memory_row(
            "the collected S^(20)", "perturb.collected_term(20, 'survival', gamma=0.8, cutoffs=cutoffs)"
        ),
    ]
