"""Searches for exceptional points over many gamma and j, on any executor."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np
import sympy
from numpy.typing import DTypeLike

from perturb.models.confined import Confined
from perturb.models.disk import Disk
from perturb.models.exceptional import checked_window, search_channel
from perturb.models.lines import ExceptionalLine, checked_range
from perturb.models.variation import ask_each, cases
from perturb.solvers.exceptional.lines import Region, line_through
from perturb.solvers.exceptional.locate import require_provable
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window
from perturb.solvers.exceptional.search import ExceptionalPoints, collection_array, point_table
from perturb.solvers.spectrum.refined import checked_digits
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import listed
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_SEARCHES
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular
from perturb.support.threads import one_thread
from perturb.support.types import Real
from perturb.swimmers.escape import Escape
from perturb.swimmers.sector import channel_index
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True, repr=False)
class Sweep(Tabular, Mapping[tuple[sympy.Expr, int], ExceptionalPoints]):
    """The results of a sweep: a mapping from ``(gamma, j)`` to `ExceptionalPoints`.

    Attributes
    ----------
    searches : dict
        The same mapping. Each gamma is an exact sympy number; ``sweep[0.8, 1]`` finds 4/5.
    omega, tumble, pe_max : sympy numbers

    Examples
    --------
    >>> found = perturb.sweep([3.5, 4], 1, pe_max=5, lambda_max=20, digits=5)
    >>> found[3.5, 1][0].kind
    'leaves'
    """

    searches: dict[tuple[sympy.Expr, int], ExceptionalPoints]
    omega: sympy.Expr
    pe_max: sympy.Expr
    tumble: sympy.Expr
    _problem: Escape

    def __getitem__(self, key: tuple[Real, int]) -> ExceptionalPoints:
        return self.searches[Swimmer(key[0]).gamma, key[1]]

    def __iter__(self) -> Iterator[tuple[sympy.Expr, int]]:
        return iter(self.searches)

    def __len__(self) -> int:
        return len(self.searches)

    def __repr__(self) -> str:
        return f"Sweep({self.searches})"

    def _flat(self) -> tuple[list[tuple[float, int]], list[ExceptionalPoint]]:
        """The (gamma, j) of every point, and the points."""
        keys = [(float(gamma), j) for (gamma, j), points in self.searches.items() for _ in points]
        return keys, [point for points in self.searches.values() for point in points]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        found = collection_array(chain(*self), self._flat()[1], dtype, copy)
        return found.reshape(-1, 2)  # keys are pairs too

    def table(self) -> Table:
        keys, points = self._flat()
        inner = point_table(points, f"Exceptional points of {len(self)} searches")
        rows = [[*key, *row] for key, row in zip(keys, inner.rows, strict=True)]
        return Table(["gamma", "j", *inner.columns], rows, inner.title)

    @isolated
    def lines(self, gamma_range: Sequence[Real]) -> dict[int, list[ExceptionalLine]]:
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
        problems = {gamma: self._problem.replace(gamma=gamma) for gamma, _ in self.searches}
        (span,) = {checked_range(problem, gamma_range) for problem in problems.values()}
        region = Region("gamma", span, float(self.pe_max), [float(gamma) for gamma in problems])
        lines: dict[int, list[ExceptionalLine]] = {j: [] for _, j in self.searches}
        for (gamma, j), points in progress(self.searches.items(), "lines"):
            for point in points:
                if point.kind and not any(_passes(line, float(gamma), point) for line in lines[j]):
                    followed = line_through(problems[gamma].at_j(j), point, region)
                    began_at = float(gamma), float(point.pe)
                    lines[j].append(ExceptionalLine(*followed, began_at, point.modes))
        return lines


def _passes(line: ExceptionalLine, gamma: float, point: ExceptionalPoint) -> bool:
    """A line has a sample at each gamma of the sweep, so the point would be one of its samples."""
    offsets = abs(line.pe / float(point.pe) - 1) + abs(line.eigenvalue / float(point.eigenvalue) - 1)
    return bool(((line.gamma == gamma) & (offsets < 1e-7)).any())


def sweep(
    gamma: Real | Iterable[Real],
    j: int | Iterable[int],
    *,
    pe_max: Real,
    lambda_max: Real,
    omega: Real = 0,
    tumble: Real = 0,
    like: Confined | None = None,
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
    omega, tumble : float
        The chirality and the tumbling rate, the same for all.
    like : Disk, Slab or Annulus, optional
        In place of those two: a model that gives everything but gamma, its walls and trap included.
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
    gammas, channels = listed(gamma, "gamma"), listed(j, "j")
    if len(gammas) * len(channels) > MAX_SEARCHES:
        raise InputError("gamma", f"with j, gives more searches than the limit of {MAX_SEARCHES}")
    if like is not None and (not isinstance(like, Confined) or omega != 0 or tumble != 0):
        raise InputError("like", "must be a Disk, a Slab or an Annulus, and stands in for omega and tumble")
    model = like or Disk(0, omega, tumble=tumble)
    problem = model._problem(cutoffs)
    every = cases(model, gamma=gammas, j=[channel_index(value) for value in channels])
    checked_digits(digits, problem)
    if certify:
        require_provable(every[0].model._problem(cutoffs))
    window = checked_window(pe_max, lambda_max, complex_pe)

    distinct = {(case.model.gamma, case.arguments["j"]): case for case in every}
    question = partial(_search, cutoffs=cutoffs, window=window, digits=digits, certify=certify)
    found = ask_each(question, distinct.values(), executor, "sweep")
    return Sweep(dict(zip(distinct, found, strict=True)), model.omega, window.radius, model.tumble, problem)


@one_thread()
def _search(
    model: Confined, *, j: int, cutoffs: Cutoffs | None, window: Window, digits: int, certify: bool
) -> ExceptionalPoints:
    return search_channel(model._problem(cutoffs), j, window, digits, certify)
