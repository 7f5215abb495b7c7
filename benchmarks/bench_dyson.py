"""Closed forms and kernels of the Dyson series, each against the obvious other way."""

import time

import numpy as np
import scipy.sparse as sparse
import sympy as sp
from harness import Row, best_time, channel, race, ratio
from scipy.sparse.linalg import expm_multiply
from sympy.core.cache import clear_cache

import perturb
from perturb.support.balls import evaluate

DISK, CUTOFFS = perturb.Disk(gamma=0.8), perturb.Cutoffs(8, 7)
START = perturb.Start(r=0.2, theta=1.5)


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


def path_row() -> Row:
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
    task = "Closed form of a path of order 6, against repeated sympy.integrate"
    return ratio(task, closed_form_time(path), theirs, 1000)


def survival_row() -> Row:
    pe, t = np.linspace(0.02, 4, 200), np.linspace(0.03, 0.5, 1000)

    def by_kernel() -> np.ndarray:
        return DISK.dyson_kernel(order=30, cutoffs=CUTOFFS).survival(t, pe, START).values

    def by_eig() -> np.ndarray:
        whole = channel(DISK, 0, CUTOFFS)
        diagonal, vector, weights = whole.diagonal(), whole.start_vector(START).real, whole.weights()
        curves = []
        for p in pe:
            values, vectors = np.linalg.eig(p * diagonal.couplings - np.diag(diagonal.rates))
            shares = (weights @ vectors) * np.linalg.solve(vectors, vector)
            curves.append((shares @ np.exp(np.outer(values, t))).real)
        return np.array(curves)

    require_close(np.abs(by_kernel() - by_eig()).max(), 1e-10)
    task = "Survival at 200 Pe by 1000 times from a Dyson kernel at cutoffs (8, 7), against one eig per Pe"
    return ratio(task, *race(by_kernel, by_eig, 3), 5)


def amplitude_row() -> Row:
    t, order = np.linspace(0, 0.5, 1000), 20

    def by_kernel() -> np.ndarray:
        return DISK.dyson_kernel(order=order, cutoffs=CUTOFFS).amplitudes(t, START)

    def by_expm() -> np.ndarray:
        whole = channel(DISK, 0, CUTOFFS)
        diagonal = whole.diagonal()
        system = sparse.csr_array(
            sparse.kron(sparse.eye(order + 1), sparse.diags(-diagonal.rates))
            + sparse.kron(sparse.eye(order + 1, k=-1), sparse.csr_array(diagonal.couplings))
        )
        initial = np.concatenate([whole.start_vector(START), np.zeros(order * whole.size)])
        return expm_multiply(system, initial, start=0, stop=t[-1], num=len(t))

    require_close(np.abs(by_kernel().reshape(-1, len(t)) - by_expm().T).max(), 1e-10)
    task = "All M^(q), q <= 20, at 1000 times and cutoffs (8, 7), against expm_multiply"
    return ratio(task, *race(by_kernel, by_expm, 7), 5)


def run() -> list[Row]:
    return [path_row(), survival_row(), amplitude_row()]
