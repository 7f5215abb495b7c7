"""The entry point: a disk, and the questions that one can ask of it."""

import importlib
from typing import Any

from perturb.domains.swimmer import Swimmer


class _Method:
    """A function of another module as a method, imported on first use: a call loads only its own solver."""

    def __init__(self, module: str) -> None:
        self.module = f"perturb.{module}"

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, disk: Any, owner: type) -> Any:
        return getattr(importlib.import_module(self.module), self.name).__get__(disk, owner)


class Disk(Swimmer):
    """An active Brownian particle in the unit disk with an absorbing wall, in units R = D = 1.

    Parameters
    ----------
    gamma : float, str, Fraction or sympy number
        The rotational diffusivity ``D_rot R² / D``. A decimal is exact: 0.8 is 4/5.
    omega : float, str or Fraction
        The chirality: the heading's angular velocity, in units of ``D / R²``.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=0.8)
    >>> round(float(disk.survival(0.2, pe=4).survival[0]), 9)
    0.30909539
    """

    survival = _Method("observables.survival")
    density = _Method("observables.density")
    moments = _Method("observables.moments")
    mean_exit_time = _Method("observables.moments")
    quantiles = _Method("observables.quantiles")
    optimal_reset = _Method("observables.resetting")
    spectrum = _Method("spectrum.rates")
    diagonalize = _Method("linalg.eigensystem")
    eigenvalue_branches = _Method("spectrum.branches")
    amplitudes = _Method("dyson.kernel")
    dyson_kernel = _Method("dyson.kernel")
    exceptional_point = _Method("exceptional.locate")
    exceptional_points = _Method("exceptional.window")
    exceptional_line = _Method("exceptional.lines")
    tuned_exceptional_point = _Method("exceptional.tuning")
    eigenvalue_series = _Method("series.rates")
    moment_series = _Method("series.moments")
    simulate = _Method("simulation.statistics")
