"""An observable over gamma and Pe, on any executor."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

import numpy as np

from perturb.models.confined import Confined
from perturb.models.variation import ask_each, cases
from perturb.support.errors import InputError
from perturb.support.inputs import array, listed
from perturb.support.limits import MAX_SEARCHES
from perturb.support.tables import Table, Tabular
from perturb.support.types import RealArray, Reals
from perturb.swimmers.observables.along import Result

OBSERVABLES = ("survival", "density", "moments", "quantiles", "mean_exit_time", "exits", "exit_angles")


@dataclass(frozen=True, eq=False)
class Grid(Tabular, Generic[Result]):
    """An observable at every ``gamma`` and ``pe``.

    Attributes
    ----------
    gamma, pe : ndarray
    results : tuple
        For each gamma, what the method returns for the list of Pe.
    values : ndarray
        Their main values, shaped (gamma, pe, ...).

    Examples
    --------
    >>> found = perturb.grid(perturb.Disk(1).moments, gamma=[0.8, 4], pe=[0, 4], count=1)
    >>> found.results[0].mean.round(6)
    array([0.25    , 0.176521])
    """

    _main = "values"
    gamma: RealArray
    pe: RealArray
    results: tuple[Result, ...]

    @property
    def values(self) -> RealArray:
        return np.array([np.asarray(result) for result in self.results])

    def table(self) -> Table:
        tables = (([gamma], result.table()) for gamma, result in zip(self.gamma, self.results, strict=True))
        return Table.joined(["gamma"], tables)


def grid(
    method: Callable[..., Result],
    *arguments: object,
    gamma: Reals,
    pe: Reals,
    executor: Executor | None = None,
    **options: object,
) -> Grid[Result]:
    """Ask a model the same question at every combination of gamma and Pe.

    Parameters
    ----------
    method
        ``survival``, ``density``, ``moments``, ``quantiles``, ``mean_exit_time``, ``exits`` or
        ``exit_angles`` of a `Disk`, a `Slab` or an `Annulus`. The model gives everything but gamma.
    *arguments, **options
        Passed on to the method.
    gamma, pe : sequence of float
    executor : concurrent.futures.Executor, optional
        Takes one task for each gamma, as in `sweep`. By default they run here, one after another.

    Returns
    -------
    Grid

    Examples
    --------
    >>> found = perturb.grid(perturb.Disk(1).survival, [0.1, 0.2], gamma=[0.8, 4], pe=[0, 2, 4])
    >>> found.values.shape, round(float(found.values[0, 2, 1]), 8)
    ((2, 3, 2), 0.30909539)
    """
    model = getattr(method, "__self__", None)
    name = getattr(method, "__name__", "")
    if not isinstance(model, Confined) or name not in OBSERVABLES:
        raise InputError(
            "method", f"must be one of these of a Disk, Slab or Annulus: {', '.join(OBSERVABLES)}"
        )
    gammas = listed(gamma, "gamma")
    speeds = array(listed(pe, "pe"), "pe")
    if len(gammas) > MAX_SEARCHES:
        raise InputError("gamma", f"has more values than the limit of {MAX_SEARCHES}")
    rows = cases(model, gamma=gammas)
    question = partial(_call, name, arguments, options | {"pe": speeds})
    results: list[Result] = ask_each(question, rows, executor, "grid")
    return Grid(np.array([float(row.model.gamma) for row in rows]), speeds, tuple(results))


def _call(name: str, arguments: tuple[object, ...], options: dict[str, object], model: Confined) -> Any:
    return getattr(model, name)(*arguments, **options)
