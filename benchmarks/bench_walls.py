"""What each question costs in the other domains, as a multiple of its cost on the absorbing disk."""

import math
from functools import partial

import numpy as np
from harness import Row, best_time

from perturb import Annulus, Disk, Slab, Start
from perturb.swimmers.domains import passive

GAMMA, TARGET = 2, 5
MODELS = {
    "reactive disk": Disk(GAMMA, reactivity=3),
    "trapped disk": Disk(GAMMA, trap=5),
    "slab": Slab(GAMMA),
    "annulus": Annulus(0.3, GAMMA),
    "target": Annulus(0.3, GAMMA, reactivity=(math.inf, 0)),
}


def _start(model):
    return Start(x=0.6, theta=1) if isinstance(model, Slab) else Start(r=0.6, theta=1)


def _density(model, pe):
    kind, across = ("spatial", "x") if isinstance(model, Slab) else ("radial", "r")
    return model.density(kind, [0.05, 0.5], pe=pe, start=_start(model), **{across: np.linspace(0.3, 1, 50)})


AT_ONE_PE = {
    "moments": lambda m, pe: m.moments(pe=pe, start=_start(m)),
    "survival": lambda m, pe: m.survival(np.linspace(0, 1, 100), pe=pe, start=_start(m)),
    "median": lambda m, pe: m.quantiles(pe=pe, start=_start(m)),
    "density": _density,
    "spectrum": lambda m, pe: m.spectrum(pe=pe, count=4),
    "30 digits": lambda m, pe: m.spectrum(pe=pe, count=1, digits=30),
}
AT_ANY_PE = {
    "moment series": lambda m: m.moment_series(order=20, start=_start(m)),
    "rate series": lambda m: m.eigenvalue_series(mode=(1, 0), order=20),
    "Dyson sum": lambda m: m.survival([0.1, 0.5], pe=1, order=10, start=_start(m)),
    "search": lambda m: m.exceptional_points(j=int(not isinstance(m, Slab)), pe_max=4, lambda_max=35),
}


def _cost(ask, *arguments):
    def cold():
        passive.radial_rates.cache_clear()
        passive.precise_rate.cache_clear()
        ask(*arguments)

    return best_time(cold, 2)


def _row(where, questions, *arguments):
    ratios = {}
    for question, ask in questions.items():
        disk = _cost(ask, Disk(GAMMA), *arguments)
        ratios |= {(question, name): _cost(ask, model, *arguments) / disk for name, model in MODELS.items()}
    missed = [f"{question}, {name}: {x:.1f}" for (question, name), x in ratios.items() if x > TARGET]
    result = "; ".join([f"median {np.median([*ratios.values()]):.1f}x", *missed])
    task = f"Cost of {len(questions)} questions in {len(MODELS)} problems {where}, over the absorbing disk's"
    return Row(task, result, f"each within {TARGET}x", not missed)


def _early_row():
    def spatial(model):
        r, phi = np.linspace(0.5, 0.7, 21)[:, None], np.linspace(-0.2, 0.2, 21)
        return model.density("spatial", 1e-4, pe=4, r=r, phi=phi, start=Start(r=0.6))

    disk = _cost(spatial, Disk(GAMMA))
    ratios = {name: _cost(spatial, x) / disk for name, x in MODELS.items() if not isinstance(x, Slab)}
    result = "; ".join(f"{name}: {x:.1f}x" for name, x in ratios.items())
    task = "Cost of a spatial density at t = 1e-4, over the absorbing disk's"
    return Row(task, result, "each within 2x", max(ratios.values()) <= 2)


def _exit_row():
    phi = np.linspace(0, 2 * np.pi, 100)
    ratios = {}
    for name, model in {"disk": Disk(GAMMA), **MODELS}.items():
        asked = {"pe": 4, "start": _start(model)}
        if not isinstance(model, Slab):
            density = _cost(partial(model.density, "spatial", 0.1, r=0.6, phi=phi, **asked))
            ratios["angles", name] = _cost(partial(model.exit_angles, phi, wall=0, **asked)) / density
        if name in ("slab", "annulus"):
            survival = partial(model.survival, np.linspace(0, 1, 100))
            for question, ask in {
                "moments": model.moments,
                "survival": survival,
                "median": model.quantiles,
            }.items():
                ratios[question, name] = _cost(partial(ask, wall=0, **asked)) / _cost(partial(ask, **asked))
    result = "; ".join(f"{question}, {name}: {x:.1f}x" for (question, name), x in ratios.items())
    task = "Cost of exit angles over a spatial density's, and of a time given the wall over that of all exits"
    return Row(task, result, f"each within {TARGET}x", max(ratios.values()) <= TARGET)


def run() -> list[Row]:
    return [
        *(_row(f"at Pe {pe}", AT_ONE_PE, pe) for pe in (4, 20)),
        _row("along Pe", AT_ANY_PE),
        _early_row(),
        _exit_row(),
    ]
