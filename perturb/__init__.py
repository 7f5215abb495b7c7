"""Perturbation theory for an active Brownian particle in a disk with an absorbing wall.

Start from `Disk`. The names in ``__all__`` are the public interface; they load on first use.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "support.errors": ["AccuracyError", "AccuracyWarning", "InputError"],
    "support.cutoffs": ["Cutoffs"],
    "support.start": ["Start"],
    "domains.disk.resonance": ["resonance"],
    "models.disk": ["Disk"],
    "models.lab": ["LabDisk"],
    "symbolic.zeros": ["bessel_zero"],
    "symbolic.formulas": ["BesselZero"],
    "derivations": ["Derivation", "derive", "verify"],
    "symbolic.paths": ["path_factor"],
    "domains.disk.terms": ["dyson_term"],
    "domains.disk.collected": ["collected_term"],
    "printing.latex": ["to_latex"],
    "domains.disk.closed.forms": ["closed_form_moment", "closed_form_rate"],
    "printing.module": ["to_python"],
    "printing.compile": ["lambdify"],
    "exceptional.errors": ["CrossingError", "NoConvergenceError"],
    "models.matrices": ["pencil_exceptional_point", "pencil_exceptional_points", "pencil_series"],
    "models.sweep": ["sweep"],
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted([*_MODULE_OF, "plot"])


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module("perturb.plot")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'perturb' has no attribute {name!r}")
    return getattr(importlib.import_module(f"perturb.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
