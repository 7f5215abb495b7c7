"""Searches for exceptional points over many gamma and j, on any executor."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from perturb.domains.swimmer import Swimmer
from perturb.exceptional.lines import ExceptionalLine, checked_range, line_through, require_followable
from perturb.exceptional.search import ExceptionalPoints, point_table
from perturb.exceptional.window import checked_search, exceptional_points
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_SEARCHES
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular

# The precision of flint and of mpmath is global, so the threads of one process take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, repr=False)
class Sweep(Tabular, Mapping[tuple[Any, int], ExceptionalPoints]):
    """The results of a sweep: a mapping from ``(gamma, j)`` to `ExceptionalPoints`.

    Attributes
    ----------
    searches : dict
        The same mapping. Each gamma is an exact sympy number; ``sweep[0.8, 1]`` finds 4/5.
    omega, pe_max : sympy numbers

    Examples
    --------
    >>> found = perturb.sweep([3.5, 4], 1, pe_max=5, lambda_max=20, digits=5)
    >>> found[3.5, 1][0].kind
    'leaves'
    """

    searches: dict[tuple[Any, int], ExceptionalPoints]
    omega: Any
    pe_max: Any

    def __getitem__(self, key: tuple[Any, int]) -> ExceptionalPoints:
        return self.searches[Swimmer(key[0]).gamma, key[1]]

    def __iter__(self) -> Iterator[tuple[Any, int]]:
        return iter(self.searches)

    def __len__(self) -> int:
        return len(self.searches)

    def __repr__(self) -> str:
        return f"Sweep({self.searches})"

    def _flat(self) -> tuple[list[tuple[float, int]], list[Any]]:
        keys = [(float(gamma), j) for (gamma, j), points in self.searches.items() for _ in points]
        return keys, [point for points in self.searches.values() for point in points]

    def table(self) -> Table:
        keys, points = self._flat()
        inner = point_table(points, f"Exceptional points of {len(self)} searches")
        rows = [[*key, *row] for key, row in zip(keys, inner.rows, strict=True)]
        return Table(["gamma", "j", *inner.columns], rows, inner.title)

    def lines(self, gamma_range: tuple[Any, Any]) -> dict[int, list[ExceptionalLine]]:
        """The map of exceptional lines: follow every real point of the sweep in gamma, each line once.

        A line that passes through no point of the sweep is not found.

        Parameters
        ----------
        gamma_range : (float, float)
            Where the lines stop. It must hold every gamma of the sweep.

        Returns
        -------
        dict
            For each j, a list of `ExceptionalLine`.

        Examples
        --------
        >>> found = perturb.sweep([3, 4], 1, pe_max=6, lambda_max=20, cutoffs=perturb.Cutoffs(3, 2))
        >>> [line.ends for line in found.lines((3, 5))[1]]
        [('gamma', 'gamma')]
        """
        span, marks = checked_range(gamma_range), [float(gamma) for gamma, _ in self.searches]
        for gamma, _ in self.searches:
            require_followable(Swimmer(gamma, self.omega), span)
        lines: dict[int, list[ExceptionalLine]] = {j: [] for _, j in self.searches}
        for (gamma, j), points in progress(self.searches.items(), "lines"):
            for point in points:
                if point.kind and not any(_passes(line, float(gamma), point) for line in lines[j]):
                    lines[j].append(line_through(Swimmer(gamma), j, point, span, float(self.pe_max), marks))
        return lines


def _passes(line: ExceptionalLine, gamma: float, point: Any) -> bool:
    offsets = abs(line.pe / float(point.pe) - 1) + abs(line.eigenvalue / float(point.eigenvalue) - 1)
    return bool(((line.gamma == gamma) & (offsets < 1e-7)).any())


def sweep(
    gamma: Any,
    j: Any,
    *,
    pe_max: Any,
    lambda_max: Any,
    omega: Any = 0,
    cutoffs: Cutoffs | None = None,
    digits: int = 15,
    complex_pe: bool = False,
    certify: bool = False,
    executor: Executor | None = None,
) -> Sweep:
    """Search the same window for exceptional points at every combination of gamma and j.

    Parameters
    ----------
    gamma : number or sequence of numbers
    j : int or sequence of int
    pe_max, lambda_max, cutoffs, digits, complex_pe, certify
        As for `Disk.exceptional_points`.
    omega : float
        The chirality, the same for all.
    executor : concurrent.futures.Executor, optional
        Runs the searches: a ``ProcessPoolExecutor``, or Dask's ``client.get_executor()``. Threads give
        the same results but no speed-up. By default the searches run here, one after another.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> print(perturb.sweep([3.5, 4], 1, pe_max=5, lambda_max=20, digits=5))
    Exceptional points of 2 searches
    gamma  j  pe      eigenvalue  modes          kind
    3.5    1  3.8520  14.583      (1, 0) (1, 1)  leaves
    4      1  3.2935  14.073      (1, 0) (1, 1)  leaves
    """
    gammas, channels = _listed(gamma, "gamma"), _listed(j, "j")
    if len(gammas) * len(channels) > MAX_SEARCHES:
        raise InputError("gamma", f"with j, gives more searches than the limit of {MAX_SEARCHES}")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError("executor", f"must be a concurrent.futures.Executor; got {executor!r}")
    options = {"pe_max": pe_max, "lambda_max": lambda_max, "cutoffs": cutoffs, "digits": digits}
    options |= {"complex_pe": complex_pe, "certify": certify}
    checked = [checked_search(value, **options) for value in channels]
    models = [Swimmer(value, omega) for value in gammas]
    tasks = list(dict.fromkeys((model, value) for model in models for value, _ in checked))

    futures = [executor.submit(_search, *task, options) for task in tasks] if executor else []
    outcomes = (future.result() for future in futures) if executor else (_search(*t, options) for t in tasks)
    searches = {}
    try:
        for (model, value), (points, remarks) in zip(
            tasks, progress(outcomes, "sweep", len(tasks)), strict=True
        ):
            searches[model.gamma, value] = points
            for remark in remarks:
                warnings.warn(remark, stacklevel=2)
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return Sweep(searches, models[0].omega, checked[0][1].radius)


def _listed(values: Any, name: str) -> list[Any]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not listed:
        raise InputError(name, "is empty")
    return listed


def _search(model: Swimmer, j: int, options: dict[str, Any]) -> tuple[ExceptionalPoints, list[Any]]:
    """One search, and the warnings that would otherwise stay in the worker."""
    with (
        _ONE_AT_A_TIME,
        threadpool_limits(1),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        try:
            return exceptional_points(model, j=j, **options), [remark.message for remark in caught]
        except AccuracyError as error:
            raise AccuracyError(f"at gamma = {float(model.gamma):.10g}, j = {j}: {error}") from None
