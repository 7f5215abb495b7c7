"""Moments of the exit time, by repeated linear solves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from perturb import convergence as resolution
from perturb.convergence import TINY, TOL, Estimate, Level
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.points import Points
from perturb.domains.swimmer import Swimmer
from perturb.linalg.eigensystem import EPS
from perturb.linalg.krylov import factorize
from perturb.observables.evolution import pencil_at
from perturb.observables.question import Question
from perturb.observables.renewal import escape_probability, renewed_moments
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError
from perturb.support.inputs import broadcast_points, integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_MOMENTS
from perturb.support.start import CENTRE, Start
from perturb.support.tables import Table, Tabular, basis_note, measured_table
from perturb.support.threads import one_thread


@dataclass(frozen=True, eq=False)
class Moments(Tabular):
    """Raw moments of the exit time. The fields are described in `Disk.moments`."""

    moments: NDArray[np.float64]
    error: NDArray[np.float64]
    variance: float
    variance_error: float
    cutoffs: Cutoffs | None
    resolution: Level | None
    truncation_error: NDArray[np.float64] | None = None

    @property
    def mean(self) -> float:
        return float(self.moments[0])

    def table(self) -> Table:
        names = [f"moment {k + 1}" for k in range(len(self.moments))]
        error = [*self.error, self.variance_error]
        truncation = None if self.truncation_error is None else [*self.truncation_error, None]
        return measured_table(
            {"quantity": [*names, "variance"]},
            {"value": ([*self.moments, self.variance], error)},
            {"error": error, "truncation_error": truncation},
            f"Exit time ({basis_note(self.cutoffs)})",
        )


@dataclass(frozen=True, eq=False)
class ExitTimeField(Tabular):
    """The mean exit time from many starts. The fields are described in `Disk.mean_exit_time`."""

    r: NDArray[np.float64]
    psi: NDArray[np.float64] | None
    mean: NDArray[np.float64]
    error: NDArray[np.float64]
    cutoffs: Cutoffs | None
    resolution: Level | None

    def table(self) -> Table:
        inputs = {"r": self.r.ravel(), "psi": None if self.psi is None else self.psi.ravel()}
        values, title = {"mean": (self.mean.ravel(), self.error.ravel())}, basis_note(self.cutoffs)
        return measured_table(inputs, values, {"error": self.error.ravel()}, f"Mean exit time ({title})")


@one_thread()
def moments(
    disk: Swimmer,
    *,
    pe: float,
    count: int = 2,
    start: Start = CENTRE,
    cutoffs: Cutoffs | None = None,
    reset: float = 0,
    tol: float = TOL,
    truncation_error: bool = False,
) -> Moments:
    """Raw moments and the variance of the time at which the particle first reaches the wall.

    Parameters
    ----------
    pe : float
        The Péclet number.
    count : int
        The highest moment, at most 100.
    start, cutoffs, reset, truncation_error
        As in `Disk.survival`.
    tol : float
        The relative error allowed in each moment.

    Returns
    -------
    Moments
        ``moments`` 1 to ``count`` and their ``error``; ``mean``, ``variance`` and ``variance_error``.

    Examples
    --------
    >>> round(perturb.Disk(gamma=0.8).moments(pe=4).mean, 10)
    0.17652134
    """
    question = Question.of(disk, pe, start, cutoffs, tol, reset=reset)
    untruncated = question.untruncated() if truncation_error else None
    count = integer(count, "count", 1, MAX_MOMENTS)
    found = estimate_moments(question, max(count, 2))
    if not np.isfinite(found.value).all():
        raise AccuracyError("a moment is too large for float64; nothing was reached")
    resolution.demand(found, question.tol * abs(found.value) + TINY, question.tol, "the moments")
    distance = None
    if untruncated is not None:
        true = estimate_moments(untruncated, max(count, 2))
        distance = found.distance_from(true)[:count]
    (first, second), (first_error, second_error) = found.value[:2].tolist(), found.error[:2].tolist()
    variance = second - first**2, second_error + 2 * abs(first) * first_error
    return Moments(found.value[:count], found.error[:count], *variance, cutoffs, found.level, distance)


@one_thread()
def mean_exit_time(
    disk: Swimmer, r: Any, psi: Any = None, *, pe: float, cutoffs: Cutoffs | None = None, tol: float = TOL
) -> ExitTimeField:
    """The mean exit time as a field over the start and its heading, from one solve.

    Parameters
    ----------
    r : float or array
        Distances of the start from the centre, from 0 to 1.
    psi : float or array, optional
        The heading's angle from the outward direction, ``theta - phi``; it broadcasts with ``r``. By default
        it is averaged over.
    pe, cutoffs, tol
        As in `Disk.moments`.

    Returns
    -------
    ExitTimeField
        ``r``, ``psi``, ``mean`` and ``error``, all of one shape.

    Examples
    --------
    >>> perturb.Disk(gamma=0.8).mean_exit_time(0.4, [0, np.pi], pe=4).mean.round(3)
    array([0.114, 0.206])
    """
    question = Question.of(disk, pe, CENTRE, cutoffs, tol)
    given = broadcast_points({"r": r} if psi is None else {"r": r, "psi": psi})
    radii = given["r"].ravel()
    # A start enters by its conjugate, which is the same as mirroring it.
    theta = None if psi is None else -given["psi"].ravel()

    def compute(channel: Channel, tilt: float) -> Estimate:
        fields, doubts = _moment_fields(question, channel, tilt, 1)
        value, error = Points(radii, np.zeros_like(radii), theta).field(channel, fields.T, doubts.T, -tilt)
        return Estimate(value[0].real, error[0], 100 * error[0])

    found = _resolved(question, compute)
    resolution.demand(found, question.tol * abs(found.value) + TINY, question.tol, "the mean exit time")
    mean, error = (part.reshape(given["r"].shape) for part in (found.value, found.error))
    return ExitTimeField(given["r"], given.get("psi"), mean, error, cutoffs, found.level)


def estimate_moments(question: Question, count: int) -> Estimate:
    """Moments 1 to ``count``, as near to the tolerance as they can be brought."""
    free = truncated_moments(question, count)
    if not question.reset:
        return free
    with working_digits(30):
        balls = [
            arb(value, error) for value, error in zip(free.value.tolist(), free.error.tolist(), strict=True)
        ]
        escape = 1 - question.reset * balls[0]
        if not escape.rad() * 2 * count < question.tol * abs(escape.mid()):
            escape = escape_probability(question, question.tol / (4 * count))
        renewed = renewed_moments(balls, escape, question.reset)
        value, error = (np.array([float(part(x)) for x in renewed]) for part in (arb.mid, arb.rad))
    return Estimate(value, error + EPS * abs(value), level=free.level)


def truncated_moments(question: Question, count: int) -> Estimate:
    """Moments of the time until the exit or the first reset, whichever comes first."""

    def compute(channel: Channel, tilt: float) -> Estimate:
        fields, doubts = _moment_fields(question, channel, tilt, count)
        probe = channel.start_vector(question.start, tilt)
        error = doubts @ abs(probe)
        return Estimate((fields @ probe).real, error, 100 * error)

    return _resolved(question, compute, 1 / (4 * count) if question.reset else 1)


def _moment_fields(question: Question, channel: Channel, tilt: float, count: int) -> tuple[Any, Any]:
    """Coefficients of each moment as a function of the start, and their rounding errors.

    They obey the backward equations ``(reset - L†) T_k = k T_(k-1)`` with ``T_0 = 1``.
    """
    pencil = pencil_at(channel, question.pe, tilt)
    matrix = (pencil.at(question.pe) + question.reset * pencil.mass).T
    solver, source = factorize(matrix), channel.areas(tilt).astype(matrix.dtype)
    fields, doubts = [], [np.zeros(channel.size)]
    for k in range(1, count + 1):
        field = solver.solve(source)
        correction = solver.solve(source - matrix @ field)  # a sample of what rounding does to the solve
        fields.append(field + correction)
        doubts.append(4 * k * abs(correction) + 8 * k * EPS * abs(field))
        source = (k + 1) * (pencil.mass @ fields[-1])
    return np.array(fields), np.array(doubts[1:])


def _resolved(
    question: Question, compute: Callable[[Channel, float], Estimate], share: float = 1
) -> Estimate:
    """``compute`` at the cutoffs, or converged to a share of the tolerance."""
    if question.cutoffs is not None:
        return compute(question.central_channel(None), 0)
    tol = question.tol * share
    guess = resolution.first_guess(question.model, question.pe, 1 / (1 + question.reset / 10), math.inf, tol)

    def aim(value: NDArray[Any]) -> NDArray[Any]:
        return tol * abs(value) + TINY

    def attempt(tilt: float) -> Estimate:
        levels = resolution.levels(*guess)
        return resolution.converge(lambda level: compute(question.central_channel(level), tilt), levels, aim)

    return resolution.best_of(map(attempt, resolution.tilts(question.model, question.pe)), aim)
