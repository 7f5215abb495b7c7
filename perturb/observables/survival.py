"""The survival probability S and the first-passage density F."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb import convergence as resolution
from perturb.convergence import TINY, TOL, Estimate, Level
from perturb.domains.swimmer import Swimmer
from perturb.observables.evolution import evolve, tilts_for, windows
from perturb.observables.moments import estimate_moments
from perturb.observables.question import Question, warn_of_remainder
from perturb.support.cutoffs import Cutoffs
from perturb.support.inputs import array
from perturb.support.limits import MAX_DYSON_UNKNOWNS, MAX_TIME
from perturb.support.progress import progress
from perturb.support.start import CENTRE, Start
from perturb.support.tables import Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread

_MANY_RESETS = 1000
_CHUNK = 20_000  # times per solve, to bound the memory


@dataclass(frozen=True, eq=False)
class Survival(Tabular):
    """S and F at the times ``t``. The fields are described in `Disk.survival`."""

    t: NDArray[np.float64]
    survival: NDArray[np.float64]
    first_passage: NDArray[np.float64]
    error: NDArray[np.float64]
    first_passage_error: NDArray[np.float64]
    cutoffs: Cutoffs | None
    resolution: Level | None
    order: int | None
    remainder: NDArray[np.float64] | None = None
    first_passage_remainder: NDArray[np.float64] | None = None
    truncation_error: NDArray[np.float64] | None = None
    first_passage_truncation_error: NDArray[np.float64] | None = None

    def table(self) -> Table:
        values = {
            "survival": (self.survival, self.error),
            "first_passage": (self.first_passage, self.first_passage_error),
        }
        kinds = "error", "remainder", "truncation_error"
        errors = {name: getattr(self, name) for kind in kinds for name in (kind, f"first_passage_{kind}")}
        return measured_table(
            {"t": self.t}, values, errors, f"Survival ({basis_note(self.cutoffs, self.order)})"
        )


@one_thread()
def survival(
    disk: Swimmer,
    t: Any,
    *,
    pe: float,
    start: Start = CENTRE,
    order: int | None = None,
    cutoffs: Cutoffs | None = None,
    reset: float = 0,
    tol: float = TOL,
    truncation_error: bool = False,
) -> Survival:
    """The probability of not yet having reached the wall, and the density of the exit time.

    Parameters
    ----------
    t : float or sequence of float
        Times, from 0.
    pe : float
        The Péclet number.
    start : Start
        By default the centre.
    order : int, optional
        Sum the Dyson series through ``Pe**order``. By default all orders are included.
    cutoffs : Cutoffs, optional
        Use the truncated Bessel basis. By default the answer is that of the untruncated problem.
    reset : float
        The rate of resetting to the start. What the start averages over is drawn anew each time.
    tol : float
        The error allowed in S. That of F is ``tol * max(1, F, 1 / t)``.
    truncation_error : bool
        With cutoffs, also measure the distance from the untruncated answer.

    Returns
    -------
    Survival
        Arrays ``t``, ``survival``, ``first_passage``, and estimates of their numerical errors, ``error`` and
        ``first_passage_error``. With an order, ``remainder`` is the distance from the sum of all orders. On
        request, ``truncation_error``. These two also have a ``first_passage_`` twin.

    Raises
    ------
    AccuracyError
        If the tolerance is not met.

    Warns
    -----
    AccuracyWarning
        If the remainder is more than 0.001 of S.

    Examples
    --------
    >>> curve = perturb.Disk(gamma=0.8).survival([0, 0.2], pe=4)
    >>> curve.survival.round(8), curve.first_passage.round(8)
    (array([1.        , 0.30909539]), array([0.        , 2.89918145]))
    """
    question = Question.of(disk, pe, start, cutoffs, tol, order, reset)
    untruncated = question.untruncated() if truncation_error else None
    t = array(t, "t", 0, MAX_TIME)
    found = estimate_survival(question, t)
    resolution.demand(found, _allowance(found.value, t, question.tol), question.tol, "survival")
    extras: dict[str, Any] = {}
    if question.order is not None:
        whole = estimate_survival(replace(question, order=None), t)
        extras["remainder"], extras["first_passage_remainder"] = found.distance_from(whole)
        warn_of_remainder(extras["remainder"], whole.value[0], question.order)
    if untruncated is not None:
        distances = found.distance_from(estimate_survival(untruncated, t))
        extras["truncation_error"], extras["first_passage_truncation_error"] = distances
    (s, f), (s_error, f_error) = found.value, found.error
    return Survival(t, s, f, s_error, f_error, cutoffs, found.level, question.order, **extras)


def _allowance(value: NDArray[Any], t: NDArray[Any], tol: float, share: float = 1) -> NDArray[Any]:
    """F is a density: it is t F, the probability per e-fold of time, that can meet an absolute tolerance."""
    scale = np.maximum(abs(value), 1)
    scale[1] = np.maximum(scale[1], share / np.maximum(t, TINY))
    return tol * scale


def estimate_survival(question: Question, t: NDArray[Any]) -> Estimate:
    """S and F, shaped (2, len(t)), as near to the tolerance as they can be brought."""
    value, error = np.zeros((2, len(t))), np.zeros((2, len(t)))
    if question.cutoffs is not None:
        groups, solve = [np.arange(len(t))], _at_cutoffs
    else:
        # Until the wall is in reach, a bound says more than any basis could.
        x = np.minimum(question.exit_exponent(t), 1e3)
        bound = 2 * np.exp(-x) * (1 + question.reset * t)
        value[0], error[:] = 1, (bound, bound * (1 + x) ** 2 / np.maximum(t, TINY))
        if question.start.r is None:
            value[1, t == 0] = np.inf
        pending = np.flatnonzero((t > 0) & (error.max(axis=0) > 1e-3 * question.tol))
        late = pending[question.reset * t[pending] > _MANY_RESETS]
        if len(late) and (tail := _rare_escape(question, t[late])) is not None:
            value[:, late], error[:, late] = tail.value, tail.error
            pending = np.setdiff1d(pending, late)
        groups, solve = [pending[window] for window in windows(t[pending])], _converged
    used = []
    chunks = [group[first : first + _CHUNK] for group in groups for first in range(0, len(group), _CHUNK)]
    for chunk in progress(chunks, "time windows"):
        found = solve(question, t[chunk])
        value[:, chunk], error[:, chunk] = found.value, found.error
        used.append(found.level)
    if question.cutoffs is None and question.order is None:
        value = np.clip(value, 0, np.array([[1], [np.inf]]))
    return Estimate(value, error, level=resolution.finest(used))


def _rare_escape(question: Question, t: NDArray[Any]) -> Estimate | None:
    """After many resets, if few attempts escape, S is one exponential that the moments determine.

    All other rates exceed half the resetting rate. The time evolution would lose the slow one to rounding.
    """
    found = estimate_moments(replace(question, tol=1e-12), 6)
    if not (np.isfinite(found.value).all() and found.value[0] * question.reset > 1e3):
        return None
    rate, coarser = 6 * found.value[4] / found.value[5], 5 * found.value[3] / found.value[4]
    doubt = 2 * (found.error / found.value).max() + abs(coarser / rate - 1)
    value = found.value[4] * rate**5 / 120 * np.exp(-rate * t) * np.array([[1], [rate]])
    return Estimate(value, value * doubt * (7 + rate * t))


def _at_cutoffs(question: Question, t: NDArray[Any]) -> Estimate:
    return _at_level(question, t, None, 0)


def _at_level(question: Question, t: NDArray[Any], level: Level | None, tilt: float) -> Estimate:
    channel = question.central_channel(level)
    weights, start = channel.areas(tilt), channel.start_vector(question.start, tilt)
    probe: NDArray[Any] = start if channel.parity is None else start.real
    found = evolve(
        channel, question.pe, weights, t, probe=probe, order=question.order, tilt=tilt, reset=question.reset
    )
    return Estimate(found.value[:, 0].real, found.doubt[:, 0], found.noise[:, 0])


def _converged(question: Question, t: NDArray[Any]) -> Estimate:
    model, pe, tol = question.model, question.pe, question.tol
    shortest = 1 / (1 / t.min() + question.reset / 10)
    guess = resolution.first_guess(model, pe, shortest, t.max(), tol)
    if question.order is not None:
        sequence = resolution.levels(*guess, MAX_DYSON_UNKNOWNS)
        return resolution.converge(
            lambda level: _at_level(question, t, level, 0),
            sequence,
            lambda value: _allowance(value, t, tol, share=0.01),
        )

    def aim(value: NDArray[Any]) -> NDArray[Any]:
        """More than the tolerance asks: relative accuracy in the tail, for plots on a log scale."""
        relative = np.fmin(abs(value[0]), 1)
        return np.fmax(_allowance(value, t, tol, share=0.01) * relative, tol * abs(value)) + TINY

    def attempt(tilt: float) -> Estimate:
        return resolution.converge(
            lambda level: _at_level(question, t, level, tilt), resolution.levels(*guess), aim
        )

    def enough(value: NDArray[Any]) -> NDArray[Any]:
        """A tilt helps only where S is small."""
        return np.where(abs(value[0]) > 0.01, np.inf, aim(value))

    ladder = resolution.tilts(model, pe) if question.reset else tilts_for(model, pe, t)
    return resolution.best_of(map(attempt, ladder), enough if ladder[0] == 0 else aim)
