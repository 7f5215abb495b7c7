"""Typed operators: a spectrum against Dedalus, and the paper's operator against `Disk`.

Dedalus comes from conda-forge. If it is not beside perturb, set DEDALUS_PYTHON to an interpreter that has it.
Each run changes a coefficient, so that no side profits from what it has kept.
"""

import os
import subprocess
import sys
from itertools import count

import numpy as np
import sympy as sp
from harness import Row, best_time, race, ratio

from perturb import Disk, OperatorModel, Start

x, r, psi, p = sp.symbols("x r psi p")
F = sp.Function("f")
COUNT, REPEAT = 10, 5

# Two resolutions confirm the eigenvalues, as ours do. The import is not timed on either side.
DEDALUS = f"""
import logging, time
import numpy as np
import dedalus.public as d3
logging.disable()

def lowest(size, strength):
    coordinate = d3.Coordinate("x")
    distributor = d3.Distributor(coordinate, dtype=np.float64)
    basis = d3.Chebyshev(coordinate, size=size, bounds=(0, np.pi))
    f, potential = (distributor.Field(bases=basis) for _ in range(2))
    tau1, tau2, rate = (distributor.Field() for _ in range(3))
    potential["g"] = strength * np.exp(distributor.local_grid(basis))
    lift = lambda tau, n: d3.Lift(tau, basis.derivative_basis(2), n)
    dx = lambda g: d3.Differentiate(g, coordinate)
    problem = d3.EVP([f, tau1, tau2], eigenvalue=rate, namespace=dict(locals(), pi=np.pi))
    problem.add_equation("-dx(dx(f)) + potential*f - rate*f + lift(tau1, -1) + lift(tau2, -2) = 0")
    problem.add_equation("f(x=0) = 0")
    problem.add_equation("f(x=pi) = 0")
    solver = problem.build_solver(ncc_cutoff=1e-14)
    solver.solve_dense(solver.subproblems[0])
    return np.sort(solver.eigenvalues.real[np.isfinite(solver.eigenvalues)])[:{COUNT}]

times = []
for strength in range({REPEAT}, 0, -1):
    began = time.perf_counter()
    coarse, fine = lowest(36, strength), lowest(48, strength)
    times.append(time.perf_counter() - began)
assert np.allclose(coarse, fine, rtol=1e-9)
print(min(times), *fine)
"""


def lowest(strength):
    model = OperatorModel(-F(x).diff(x, 2) + p * sp.exp(x) * F(x), F(x), p, {x: (0, sp.pi)}, [F(0), F(sp.pi)])
    return model.spectrum(p=strength, count=COUNT).eigenvalues


def against_dedalus():
    task = f"{COUNT} confirmed eigenvalues of -f'' + exp(x) f, against Dedalus"
    python = os.environ.get("DEDALUS_PYTHON", sys.executable)
    ran = subprocess.run(
        [python, "-c", DEDALUS], capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    if "No module named 'dedalus'" in ran.stderr:
        return Row(task, "not run: dedalus is not installed", "3x")
    assert ran.returncode == 0, ran.stderr
    their_time, *theirs = map(float, ran.stdout.split())
    assert np.allclose(lowest(1), theirs, rtol=1e-9, atol=0)
    strengths = count(2)
    return ratio(task, best_time(lambda: lowest(next(strengths)), REPEAT), their_time, 3)


def typed(gamma):
    u = F(r, psi)
    spreading = u.diff(r, 2) + u.diff(r) / r + (1 / r**2 + gamma) * u.diff(psi, 2)
    swimming = sp.cos(psi) * u.diff(r) - sp.sin(psi) * u.diff(psi) / r
    return OperatorModel(-spreading - p * swimming, u, p, {r: (0, 1), psi: "circle"}, [F(1, psi)])


QUESTIONS = {
    "five eigenvalues": (
        lambda model: model.spectrum(p=3, count=5).eigenvalues,
        lambda disk: disk.spectrum(pe=3, count=5).eigenvalues,
    ),
    "a point to 20 digits": (
        lambda model: [model.exceptional_point(5.1, 29, digits=20).p],
        lambda disk: [disk.exceptional_point(5.1, 29, digits=20).p],
    ),
    "a search": (
        lambda model: [point.p for point in model.exceptional_points(p_max=6, lambda_max=35)],
        lambda disk: [point.p for point in disk.exceptional_points(j=0, pe_max=6, lambda_max=35)],
    ),
    "a survival curve": (
        lambda model: model.evolve(1, TIMES, p=4, at={r: 0.4, psi: 1}).values,
        lambda disk: disk.survival(TIMES, pe=4, start=Start(r=0.4, theta=1)).survival,
    ),
    "a series of order 8": (
        lambda model: model.eigenvalue_series(order=8)[0].coefficients,
        lambda disk: disk.eigenvalue_series(mode=(1, 0), order=8)[0].coefficients,
    ),
}
TIMES = np.linspace(0.05, 0.8, 30)


def against_disk(name, of_typed, of_disk):
    answers = (np.array(x, complex) for x in (of_typed(typed(4)), of_disk(Disk(4))))
    assert np.allclose(*answers, rtol=1e-8, atol=1e-9)
    ours, theirs = (iter(4 + sp.Rational(k, 100) for k in range(1, 4)) for _ in range(2))
    slow, fast = race(lambda: of_typed(typed(next(ours))), lambda: of_disk(Disk(next(theirs))), 3)
    result = f"{slow / fast:.1f} times the cost ({slow:.2g} s against {fast:.2g} s)"
    return Row(f"The disk as a typed operator, against `Disk`: {name}", result, "10 times", slow <= 10 * fast)


def run() -> list[Row]:
    return [against_dedalus(), *(against_disk(name, *pair) for name, pair in QUESTIONS.items())]
