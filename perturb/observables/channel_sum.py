"""A density as a sum over the channels j, and the choice of how many and how fine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb import convergence as resolution
from perturb.convergence import TINY, Estimate, Level
from perturb.domains.disk import channel
from perturb.domains.disk.channel import Channel
from perturb.domains.disk.points import Points
from perturb.domains.disk.polynomial import Resolution
from perturb.domains.swimmer import Swimmer
from perturb.observables.evolution import evolve, tilts_for, windows
from perturb.observables.question import Question
from perturb.observables.survival import estimate_survival
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_DENSITY_UNKNOWNS, MAX_DYSON_UNKNOWNS, MAX_INDEX, MAX_UNKNOWNS
from perturb.support.progress import progress
from perturb.support.start import Start

_UNREACHED = 50  # beyond the distance with this exit exponent the density is nothing
_TOO_SHARP = "so early, the density is too sharp for the solver's size limit; nothing was reached"


@dataclass(frozen=True, eq=False)
class Where:
    """Flat coordinates. The density is integrated over an angle that is None."""

    r: NDArray[Any]
    phi: NDArray[Any] | None = None
    theta: NDArray[Any] | None = None


def estimate_density(question: Question, t: NDArray[Any], where: Where) -> tuple[Estimate, NDArray[Any]]:
    """The density, shaped (len(t), points), and the error that the tolerance allows each entry."""
    value, error = np.zeros((2, len(t), len(where.r)))
    used = []
    if question.cutoffs is not None:
        groups = [(np.arange(len(t)), _at_cutoffs)]
    else:
        # A radial density needs one channel only, which is the cheaper way down to far shorter times.
        free = (question.exit_exponent(t) > 1.5 * _UNREACHED) & ((where.phi is not None) | (t < 3e-5))
        bounded = np.flatnonzero(~free)
        groups = [(bounded[window], _converged) for window in windows(t[bounded])]
        groups += [(np.array([index]), _far_from_wall) for index in np.flatnonzero(free)]
    for group, solve in groups:
        found = solve(question, t[group], where)
        value[group], error[group] = found.value, found.error
        used.append(found.level)
    if question.cutoffs is None and question.order is None:
        value = np.maximum(value, 0)
    allowance = question.tol * np.maximum(abs(value), _peak(question, t, where)[:, None])
    return Estimate(value, error, level=resolution.finest(used)), allowance


def _peak(question: Question, t: NDArray[Any], where: Where) -> NDArray[Any]:
    """The height of a freely diffusing cloud, or 1 if that is more."""
    if question.start.r is None:
        return np.ones_like(t)
    height = 1 / (4 * math.pi * np.maximum(t, TINY))
    return np.maximum(np.sqrt(height) if where.phi is None else height, 1)


def _at_cutoffs(question: Question, t: NDArray[Any], where: Where) -> Estimate:
    assert question.cutoffs is not None
    last = 0 if where.phi is None else question.cutoffs.j_max
    channels = (channel(question.model, j, question.cutoffs) for j in range(last + 1))
    return _summed(question, t, where, channels, 0, None)


def _summed(
    question: Question,
    t: NDArray[Any],
    where: Where,
    channels: Iterator[Channel],
    tilt: float,
    negligible: Any,
) -> Estimate:
    """The sum over the channels j >= 0 and their conjugates, until three in a row are ``negligible``."""
    points = Points(where.r, where.phi, where.theta)
    value, error, noise = np.zeros((3, len(t), len(where.r)))
    small = 0
    for chosen in progress(channels, "channels"):
        source = chosen.start_vector(question.start, tilt)
        size = np.zeros(len(t))
        if source.any():
            found = evolve(chosen, question.pe, source, t, order=question.order, tilt=tilt)
            copies = 2 if chosen.j else 1
            field, doubt = points.field(chosen, found.value[0], found.doubt[0], tilt)
            value += copies * field.real
            error += copies * doubt
            size = abs(found.value[0]).max(axis=0)
            noise += doubt * (found.noise[0].max(axis=0) / (found.doubt[0].max(axis=0) + TINY))[:, None]
        if chosen.j == 0:
            leading = size
        small = small + 1 if negligible is not None and np.all(size <= negligible * leading) else 0
        if small == 3:
            break
    measure = 2 * math.pi * (where.r * 2 * math.pi if where.phi is None else 1) if where.theta is None else 1
    return Estimate(value * measure, error * measure, noise * measure)


def _converged(question: Question, t: NDArray[Any], where: Where) -> Estimate:
    model, pe, tol, start = question.model, question.pe, question.tol, question.start
    efolds = resolution.efolds_for(tol) + 4
    degree, reach = resolution.first_guess(model, pe, t.min(), t.max(), tol)
    if start.r is not None:
        degree = max(degree, 1.1 * math.sqrt(efolds / t.min()) + 8 + abs(pe) / 2)
    # A sharp heading keeps every spin that rotational diffusion has not yet damped.
    sharp = where.theta is not None and start.theta is not None
    spins = math.sqrt(efolds / (float(model.gamma) * t.min())) if sharp else 0
    last_j = float(start.r or 0) * degree + spins
    if where.phi is not None and (
        last_j > MAX_INDEX or last_j * (reach + spins) * degree > MAX_DENSITY_UNKNOWNS
    ):
        raise AccuracyError(_TOO_SHARP)

    def channels(level: Level) -> Iterator[Channel]:
        if where.phi is None:
            yield question.central_channel(level)
            return
        spin = question.reach(level) + math.ceil(spins * math.sqrt(level.degree / degree))
        for j in range(level.degree + spin + 1):
            if j > MAX_INDEX:
                raise AccuracyError(_TOO_SHARP)
            cut = Resolution(level.degree, max(j - spin, -level.degree), min(j + spin, level.degree))
            yield channel(model, j, cut)

    # Late densities are small, and keep their accuracy relative to the probability that is left.
    left = estimate_survival(replace(question, order=None), t).value[0] if question.order is None else 1
    scale = (left * _peak(question, t, where))[:, None]

    def aim(value: NDArray[Any]) -> NDArray[Any]:
        return tol * np.fmax(abs(value), scale) + TINY

    def attempt(tilt: float) -> Estimate:
        def compute(level: Level) -> Estimate:
            # A finer level also keeps smaller channels, so that the comparison tests the cut in j too.
            return _summed(
                question, t, where, channels(level), tilt, 1e-3 * tol * (degree / level.degree) ** 8
            )

        most = MAX_UNKNOWNS if question.order is None else MAX_DYSON_UNKNOWNS
        return resolution.converge(compute, resolution.levels(degree, reach, most), aim)

    return resolution.best_of(map(attempt, tilts_for(model, pe, t) if question.order is None else [0.0]), aim)


def _far_from_wall(question: Question, t: NDArray[Any], where: Where) -> Estimate:
    """One early time, solved in a small disk around the start whose wall is out of reach as well."""
    start, model = question.start, question.model
    radius = abs(question.pe) * t[0] + math.sqrt(4 * _UNREACHED * t[0])
    r0 = float(start.r)
    r, phi, weights = where.r[:, None], where.phi, np.ones((1, 1))
    if phi is None:  # integrate over the arc of each circle that lies in the small disk
        nodes, shares = np.polynomial.legendre.leggauss(120)
        sine = np.sqrt(np.maximum(radius**2 - (r - r0) ** 2, 0) / (4 * r * r0 + TINY))
        half = 2 * np.arcsin(np.minimum(sine, 1))
        phi, weights = float(start.phi) + half * nodes, r * half * shares
    offset = (r * np.exp(1j * phi.reshape(len(r), -1)) - r0 * np.exp(1j * float(start.phi))) / radius
    inside = abs(offset) < 1
    value, error = np.zeros((2, *offset.shape))
    level = None
    if inside.any():
        small = Swimmer(float(model.gamma) * radius**2, float(model.omega) * radius**2)
        scaled = replace(question, model=small, pe=question.pe * radius, start=Start(theta=start.theta))
        theta = None if where.theta is None else where.theta[inside[:, 0]]
        points = Where(abs(offset[inside]), np.angle(offset[inside]), theta)
        found = _converged(replace(scaled, tol=question.tol / 10), t / radius**2, points)
        value[inside], error[inside], level = found.value[0], found.error[0], found.level
    error += 100 * math.exp(-_UNREACHED)
    value, error = ((part * weights).sum(axis=1)[None] / radius**2 for part in (value, error))
    return Estimate(value, error, level=level)
