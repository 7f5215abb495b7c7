"""Where on a round wall the particle leaves: the Fourier series of the exit angle.

Harmonic m is one backward solve in the channel j = m. From a start near the wall there are thousands, but
the high ones are a smooth function of log m, and so are solved at a few m and interpolated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from perturb.linalg.eigensystem import EPS
from perturb.linalg.newton import Interpolant
from perturb.solvers.convergence import VALUES_AT_ONCE, Estimate, demand
from perturb.solvers.problem import Level
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_EXIT_HARMONICS
from perturb.support.progress import progress
from perturb.support.tables import Table, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import Array, ComplexArray, RealArray
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.arrival import arrival, chance, exit_need
from perturb.swimmers.observables.question import Question, given_wall

_SOLVED = 16  # harmonics, before any is interpolated
_BAND = 12  # the ratio of the last m to the first that one polynomial serves
_FEWEST_SAMPLES, _MOST_SAMPLES = 6, 48  # of a band
_MOST_UNSMOOTH = 400  # harmonics of a band that are all solved if they cannot be interpolated
_SLOWEST_FALL = 0.8  # from one harmonic to the next, that swimming alone leaves at the end of the series
_SMALL, _PATIENCE = 1e-3, 5  # a size of harmonics, and the e-folds that they may fail to fall by below it
_WITNESSES = np.linspace(-np.pi, np.pi, 16, endpoint=False)  # further angles at which levels are compared

Harmonic = Callable[[int, int], tuple[complex, float]]
"""Harmonic m and its error, in a basis that would do for a second, higher m."""


@dataclass(frozen=True, eq=False)
class ExitAngles(Observable):
    """The density of the polar angle at the exit. The fields are described in `Disk.exit_angles`."""

    _main = "density"
    _inputs = ("phi",)
    phi: RealArray
    density: RealArray
    error: RealArray
    resolution: Level | None
    wall: str | None = None

    def _measured(self) -> list[Measured]:
        return [Measured("density", "error", scale=1, leeway=1)]

    def _table(self) -> Table:
        values = {"density": (self.density, self.error)}
        title = f"Density of the exit angle{given_wall(self.wall)}"
        return measured_table({"phi": self.phi}, values, {"error": self.error}, title)


@one_thread()
def exit_angles(question: Question, phi: RealArray) -> ExitAngles:
    """See `Disk.exit_angles`."""
    problem, tol = question.problem, question.tol
    problem.require_exit()
    is_open = problem.open_walls().values()
    walls = [k for k, can in enumerate(is_open) if can and question.wall in (None, k)]
    if question.start.theta is None and not question.start.r:  # nothing singles out a direction
        flat = np.full(len(phi), 1 / (2 * np.pi))
        return ExitAngles(phi, flat, EPS * flat, None, question.wall_name)
    for wall in walls:
        _require_few_harmonics(question, wall)

    # With resetting every attempt is alike, so the angles are those of the attempts that escape.
    counted, counted_error = _counted(question)
    sector = problem.for_exits()
    need = exit_need(question, tol * min(counted * math.exp(question.rarity()), 1))
    first = sector.first_level(need)
    from_start = np.append(phi - float(question.start.phi), _WITNESSES)
    peak = 1.0

    def compute(level: Level) -> Estimate:
        nonlocal peak
        # A finer level also keeps smaller harmonics, so that the comparison tests where the sum ends too.
        finer = level.degree / first.degree
        value, error = np.full(len(from_start), 1 / (2 * np.pi)), np.zeros(len(from_start))
        peak = 1 / (2 * np.pi)
        for wall in walls:
            harmonic = _harmonics_at(question, wall, level, finer, counted)
            terms, errors = _series(harmonic, _fall(question, wall), max(tol / 100 / finer**4, EPS))
            value += _summed(terms, from_start)
            error += errors.sum() / np.pi + _phase_rounding(question, terms, from_start)
            peak += abs(terms).sum() / np.pi
        return Estimate(value, error, noise=10 * error)

    found = question.converge(sector, need, compute, lambda value: tol * np.maximum(abs(value), 0.5))
    error = found.error + counted_error * abs(found.value - 1 / (2 * np.pi))
    found = replace(found, value=np.maximum(found.value[: len(phi)], 0), error=error[: len(phi)])
    demand(found, np.full(len(phi), tol * max(peak, 1)), tol, "the density of the exit angle")
    return ExitAngles(phi, found.value, found.error, found.level, question.wall_name)


def _counted(question: Question) -> tuple[float, float]:
    """The share of the attempts that end as asked, and its relative error."""
    if question.wall is not None:
        chances = [chance(question, question.wall)]
    elif question.reset:
        chances = [chance(question, k) for k, can in enumerate(question.problem.open_walls().values()) if can]
    else:
        return 1.0, 0.0
    total = float(sum(x.value for x in chances))
    return total, float(sum(x.error for x in chances)) / total


def _fall(question: Question, wall: int) -> float:
    """By how many e-folds each high harmonic is smaller than the last: as (r / wall)^m, or its inverse."""
    _, low, high = question.problem.extent()
    place = low if low and wall == 0 else high
    slowest = -math.log(_SLOWEST_FALL)
    return min(abs(math.log(float(question.start.r) / place)), slowest) if question.start.r else slowest


def _require_few_harmonics(question: Question, wall: int) -> None:
    if _fall(question, wall) * MAX_EXIT_HARMONICS < -math.log(question.tol / 100):
        raise AccuracyError(
            f"the exit angle needs more than {MAX_EXIT_HARMONICS:,} harmonics, the limit: its peak is as "
            "narrow as the start is near to the wall; start farther from it"
        )


def _harmonics_at(question: Question, wall: int, level: Level, finer: float, counted: float) -> Harmonic:
    """The means of ``exp(-i m (phi - phi0))`` at one level."""
    efolds = -math.log(question.tol / 100 * counted) * finer**2
    allowed = max(question.tol / 100, 100 * EPS) * counted

    def harmonic(m: int, highest: int) -> tuple[complex, float]:
        part, its_level = question.problem.exit_harmonic(m, wall, level, efolds)
        _, highest_level = question.problem.exit_harmonic(highest, wall, level, efolds)
        channel = part.discretize(question.within_reach(replace(its_level, degree=highest_level.degree)))
        found = arrival(question, channel, wall, 0, lambda rough: rough.error[0] <= allowed)
        turned = found.value[0] * np.exp(1j * m * float(question.start.phi))
        return turned / counted, found.error[0] / counted

    return harmonic


def _series(harmonic: Harmonic, fall: float, negligible: float) -> tuple[ComplexArray, RealArray]:
    """Harmonics 1, 2, ... and their errors, until three in a row are negligible. The last bears the tail."""
    terms, errors = np.zeros(0, complex), np.zeros(0)
    fell_at, fell_to = 0, math.inf  # where their size last halved
    while True:
        m = len(terms) + 1
        size = (abs(terms) - errors)[-3:].max() if m > 3 else math.inf
        if size <= fell_to / 2:
            fell_at, fell_to = m, size
        # Small ones that have stopped falling are the error of this level, and would never end.
        has_stalled = size < _SMALL and (m - fell_at) * fall > _PATIENCE
        if size <= negligible or has_stalled or m > MAX_EXIT_HARMONICS:
            break
        # The next band reaches to where the harmonics are negligible, if they go on to fall as they do.
        last = m
        if m > _SOLVED:
            seen = math.log(max(abs(terms[-8:-4]).max() / abs(terms[-4:]).max(), 1)) / 4
            last = min(m + 2 + math.ceil(math.log(size / negligible) / max(fall, seen)), _BAND * m)
        more, more_errors = _band(harmonic, np.arange(m, last + 1), negligible)
        terms, errors = np.append(terms, more), np.append(errors, more_errors)
    errors[-1] += margins.HARMONIC_TAIL * abs(terms[-3:]).max() / fall
    return terms, errors


def _band(harmonic: Harmonic, orders: Array, allowed: float) -> tuple[ComplexArray, RealArray]:
    """The harmonics of these consecutive orders, from as few solves as give each to the error allowed."""
    solved: dict[int, tuple[complex, float]] = {}
    interpolant = Interpolant(np.log(orders))
    errors = np.full(len(orders), np.inf)
    for count in progress(range(1, min(len(orders), _MOST_SAMPLES) + 1), "harmonics"):
        k = int(interpolant.leverage.argmax())
        value, error = solved[k] = harmonic(int(orders[k]), int(orders[-1]))
        interpolant.add(k, np.array([value.real, value.imag]), np.full(2, error))
        if count >= _FEWEST_SAMPLES:
            errors = np.hypot(*interpolant.errors().T)
            # Rounding, which more samples would only magnify, is the other reason to stop.
            if errors.max() <= max(allowed, 30 * max(error for _, error in solved.values())):
                break
    else:  # too few to interpolate, or they oscillate
        if len(orders) <= _MOST_UNSMOOTH:
            pending = set(range(len(orders))) - set(solved)
            solved |= {k: harmonic(int(orders[k]), int(orders[-1])) for k in pending}
    terms = interpolant.values @ np.array([1, 1j])
    for k, (value, error) in solved.items():
        terms[k], errors[k] = value, error
    return terms, errors


def _summed(terms: ComplexArray, angles: RealArray) -> RealArray:
    """What the harmonics m and -m add to the density at each angle."""
    # With m = a + b, where a is a multiple of the width and b is below it, exp(i m angle) is a product.
    width = math.isqrt(len(terms)) + 1
    table = np.pad(terms, (1, width**2 - len(terms) - 1)).reshape(width, width)
    sums = []
    for some in np.array_split(angles, 1 + len(angles) * width // VALUES_AT_ONCE):
        phases = np.outer(some, np.arange(width))
        sums.append((np.exp(1j * width * phases) @ table * np.exp(1j * phases)).sum(axis=1))
    return np.concatenate(sums).real / np.pi


def _phase_rounding(question: Question, terms: ComplexArray, angles: RealArray) -> RealArray:
    """Harmonic m has m times the rounding of the angles and of the start's radius."""
    start = question.start
    given = 1 + abs(angles) + 2 * abs(float(start.phi)) + abs(float(start.theta or 0))
    return EPS * given * (np.arange(1, len(terms) + 1) @ abs(terms) + 1) / np.pi
