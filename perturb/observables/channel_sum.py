"""A density as a sum over the parts that a problem splits it into."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from perturb.convergence import TINY, Estimate, best_of, finest
from perturb.observables.evolution import evolve, windows
from perturb.observables.question import Question
from perturb.observables.survival import estimate_survival
from perturb.problem import DensityPart, Level, Points, Sector
from perturb.support.limits import MAX_TIME
from perturb.support.progress import progress
from perturb.support.scales import Cloud
from perturb.support.types import Array, RealArray


def estimate_density(question: Question, t: RealArray, points: Points) -> tuple[Estimate, RealArray]:
    """The density, shaped (len(t), points), and the error that the tolerance allows each entry."""
    value, error = np.zeros((2, len(t), points.size))
    cloud = Cloud(question.pe, question.start, t, frozenset(points.coordinates), question.tol)
    used, pending = [], np.ones(len(t), bool)
    for zoom in question.problem.zooms(cloud, points):
        found = Estimate(*np.zeros((2, 1, 0)))
        if zoom.points.size:
            small = zoom.cloud
            scaled = replace(question, problem=zoom.problem, pe=small.pe, start=small.start, tol=small.tol)
            found = _converged(scaled, small, zoom.points)
        value[zoom.index], error[zoom.index] = zoom.gather(found.value[0], found.error[0])
        pending[zoom.index] = False
        used.append(found.level)
    rest = np.flatnonzero(pending)
    for group in [rest] if question.cutoffs else [rest[window] for window in windows(t[rest])]:
        found = _converged(question, replace(cloud, t=t[group]), points)
        value[group], error[group] = found.value, found.error
        used.append(found.level)
    if question.is_exact and not points.is_polarized:
        value = np.maximum(value, 0)
    allowance = question.tol * np.maximum(abs(value), question.problem.peak(cloud)[:, None])
    return Estimate(value, error, level=finest(used)), allowance


def _converged(question: Question, cloud: Cloud, points: Points) -> Estimate:
    problem, t, tol = question.problem, cloud.t, question.tol
    # For the resolution, a stationary density is a late one.
    cloud = replace(cloud, t=np.minimum(t, MAX_TIME))
    # Late densities are small, and keep their accuracy relative to the probability that is left.
    left = estimate_survival(question, t).value[0] if question.is_exact else 1
    scale = (left * problem.peak(cloud))[:, None]
    first = problem.first_level(question.carrier, cloud)

    def aim(value: Array) -> RealArray:
        return tol * np.fmax(abs(value), scale) + TINY

    def compute(sector: Sector, level: Level) -> Estimate:
        # A finer level also keeps smaller parts, so that the comparison tests where the sum ends too.
        negligible = None if question.cutoffs else 1e-3 * tol * (first.degree / level.degree) ** 8
        parts = problem.density_parts(sector, cloud, question.within_reach(level))
        return _summed(question, t, points, parts, negligible)

    return best_of((question.converge(x, cloud, partial(compute, x), aim) for x in question.sectors(t)), aim)


def _summed(
    question: Question, t: RealArray, points: Points, parts: Iterator[DensityPart], negligible: float | None
) -> Estimate:
    """The sum over the parts, until three in a row are ``negligible`` beside the first."""
    value, error, noise = np.zeros((3, len(t), points.size))
    small, leading = 0, None
    for sector, level, copies in progress(parts, "channels"):
        channel = question.problem.discretize(sector, level)
        source = channel.start_vector(question.start)
        size = np.zeros(len(t))
        if source.any():
            found = evolve(question, sector, channel, source, t)
            field, doubt = channel.evaluate(points, found.value[0], found.doubt[0])
            value += copies * field.real
            error += copies * doubt
            size = abs(found.value[0]).max(axis=0)
            noise += doubt * (found.noise[0].max(axis=0) / (found.doubt[0].max(axis=0) + TINY))[:, None]
        leading = size if leading is None else leading
        small = small + 1 if negligible is not None and np.all(size <= negligible * leading) else 0
        if small == 3:
            break
    return Estimate(value, error, noise)
