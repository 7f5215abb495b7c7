"""An observable at many values of Pe: solved at some, and interpolated to the same tolerance at the rest.

The operator is linear in Pe, so every observable is analytic in it. Its logarithm is nearly a polynomial.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from perturb.linalg.eigensystem import EPS
from perturb.linalg.newton import Interpolant
from perturb.solvers.convergence import TINY, finest
from perturb.support.errors import InputError, at_parameters
from perturb.support.limits import MAX_VALUES
from perturb.support.progress import progress
from perturb.support.tables import Table, Tabular
from perturb.support.types import RealArray
from perturb.swimmers.observables.question import Question

_FEWEST_SAMPLES = 8
_MOST_SAMPLES = 64  # a polynomial that needs more converges too slowly to estimate its error
_TAIL = 100  # times tol: the relative error allowed where the tolerance is absolute, and the value small


@dataclass(frozen=True)
class Measured:
    """A field of a result, and that of its error.

    The logarithm of the positive ``scale`` is interpolated, and the value over it. The error may be ``tol``
    times the larger of the value and ``leeway * min(100 scale, 1)``.
    """

    name: str
    error: str
    scale: RealArray | float
    leeway: RealArray | float = 0
    bounds: tuple[float, float] = (0, math.inf)


@dataclass(frozen=True, eq=False)
class Observable(Tabular):
    """A result at one Pe or, with a leading axis on each field that depends on it, at the values ``pe``."""

    _inputs: ClassVar[tuple[str, ...]] = ()  # the arrays that do not depend on Pe
    pe: RealArray | None = field(default=None, kw_only=True, repr=False)

    def _table(self) -> Table:
        """At one Pe."""
        raise NotImplementedError

    def _rows(self) -> Table:
        """The same as part of a longer table."""
        return self._table()

    def _measured(self) -> list[Measured]:
        """The fields that can be interpolated along Pe."""
        raise NotImplementedError

    def _answers(self) -> list[str]:
        """The names of the fields that depend on Pe."""
        names = (x.name for x in fields(self) if x.name not in ("pe", *self._inputs))
        return [name for name in names if isinstance(getattr(self, name), np.ndarray | float)]

    def _each(self) -> Iterator[Self]:
        """The result at each Pe."""
        columns = {name: getattr(self, name) for name in self._answers()}
        for k in range(len(np.atleast_1d(self.pe))):  # type: ignore[arg-type]
            parts = {name: x[k] if x.ndim > 1 else float(x[k]) for name, x in columns.items()}
            yield replace(self, pe=None, **parts)

    def table(self) -> Table:
        if self.pe is None:
            return self._table()
        tables = (([pe], result._rows()) for pe, result in zip(self.pe, self._each(), strict=True))
        return Table.joined(["pe"], tables)


Result = TypeVar("Result", bound=Observable)


def along_pe(
    question: Question, ask: Callable[[Question], Result], known: Mapping[float, Result] | None = None
) -> Result:
    """The answer to a question, which may be about a list of Pe. At some it may be ``known`` already."""
    if question.pe_list is None:
        return ask(question)
    pe, where = np.unique(question.pe_list.pe, return_inverse=True)
    known = known or {}
    solved: dict[int, Result] = {}

    def solve(k: int) -> Result:
        with at_parameters(Pe=pe[k]):
            solved[k] = known.get(pe[k]) or ask(replace(question, pe=float(pe[k])))
        return solved[k]

    first = solve(int(abs(pe).argmax()))  # the hardest, so that a refusal comes at once
    if np.size(getattr(first, first._main)) * len(where) > MAX_VALUES:
        raise InputError("pe", f"gives more values than the limit of {MAX_VALUES}")

    # A column holds one field at every Pe. What interpolation leaves pending is solved.
    columns = {name: np.zeros((len(pe), *np.shape(getattr(first, name)))) for name in first._answers()}
    pending = np.ones(len(pe), bool)
    if len(pe) - len(known) > _FEWEST_SAMPLES and _can_interpolate(first):
        pending = _interpolate(pe, question.tol, solved, solve, columns)
    for k in progress(sorted(set(np.flatnonzero(pending).tolist()) - set(solved)), "values of Pe"):
        solve(k)
    for k, result in solved.items():
        for name, column in columns.items():
            column[k] = getattr(result, name)

    answers: dict[str, object] = {name: column[where] for name, column in columns.items()}
    if hasattr(first, "resolution"):
        answers["resolution"] = finest(vars(x)["resolution"] for x in solved.values())
    return replace(first, pe=pe[where], **answers)  # type: ignore[arg-type]


def _can_interpolate(result: Observable) -> bool:
    """Not if it has a remainder or a truncation error, which are not smooth in Pe."""
    parts = result._measured()
    return set(result._answers()) == {part.name for part in parts} | {part.error for part in parts}


def _interpolate(
    pe: RealArray,
    tol: float,
    solved: dict[int, Result],
    solve: Callable[[int], Result],
    columns: dict[str, RealArray],
) -> np.ndarray:
    """Fill the columns, solving where that tells most. The Pe that still miss the tolerance are returned."""
    ((k, result),) = solved.items()
    parts = result._measured()
    interpolant = Interpolant(pe)
    pending = np.ones(len(pe), bool)
    for count in progress(range(1, _MOST_SAMPLES + 1), "samples of Pe"):
        with np.errstate(all="ignore"):  # a scale that has underflowed gives NaN, and leaves all pending
            interpolant.add(k, *_smooth(result))
            if count >= _FEWEST_SAMPLES:
                pending = _fill(columns, parts, interpolant, tol)
        pending[list(solved)] = False
        if pending.sum() <= 1 or not np.isfinite(interpolant.values).all() or count == _MOST_SAMPLES:
            break
        k = int(interpolant.leverage.argmax())
        result = solve(k)
    return pending


def _smooth(result: Observable) -> tuple[RealArray, RealArray]:
    """One row that holds log(scale) and value / scale of each field in turn, and a row of their errors."""
    samples, errors = [], []
    for part in result._measured():
        value, scale = np.broadcast_arrays(getattr(result, part.name), part.scale)
        log = np.log(scale)
        samples += [log, value / scale]
        # The ratio bears all of the error, since any scale near the true one would do.
        ratio_error = (getattr(result, part.error) + EPS * abs(value)) / scale
        errors += [EPS * (1 + abs(log)), ratio_error]
    return np.concatenate([x.ravel() for x in samples]), np.concatenate([x.ravel() for x in errors])


def _fill(
    columns: dict[str, RealArray], parts: Sequence[Measured], interpolant: Interpolant, tol: float
) -> np.ndarray:
    """Undo `_smooth`, and say which Pe miss the tolerance."""
    values, errors = interpolant.values, interpolant.errors()
    missed = np.zeros(len(values), bool)
    offset = 0
    for part in parts:
        shape = columns[part.name].shape
        width = columns[part.name][0].size
        of_log = slice(offset, offset + width)
        of_ratio = slice(offset + width, offset + 2 * width)
        offset = of_ratio.stop

        # value = exp(log) ratio, so that its error is exp(log) (d ratio + |ratio| d log).
        scale = np.exp(values[:, of_log].reshape(shape))
        ratio = values[:, of_ratio].reshape(shape)
        value = scale * ratio
        error = scale * (errors[:, of_ratio].reshape(shape) + abs(ratio) * errors[:, of_log].reshape(shape))

        allowed = tol * np.maximum(abs(value), part.leeway * np.minimum(_TAIL * scale, 1)) + TINY
        missed |= ~(error <= allowed).reshape(len(missed), -1).all(axis=1)
        columns[part.name][:] = np.clip(value, *part.bounds)
        columns[part.error][:] = error
    return missed
