"""A density as a sum over the parts that a problem splits it into."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from perturb.linalg.eigensystem import EPS
from perturb.solvers.convergence import TINY, VALUES_AT_ONCE, Estimate, best_of, finest
from perturb.solvers.evolution.flow import windows
from perturb.solvers.problem import Level
from perturb.support import margins
from perturb.support.limits import MAX_TIME
from perturb.support.progress import progress
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Points
from perturb.swimmers.escape import DensityPart, Escape, Zoom
from perturb.swimmers.needs import Cloud
from perturb.swimmers.observables.evolution import evolve
from perturb.swimmers.observables.question import Question
from perturb.swimmers.observables.survival import estimate_survival

_COEFFICIENTS = 2_000_000  # of one channel, over all times and orders that are evolved together


def estimate_density(question: Question, t: RealArray, points: Points) -> tuple[Estimate, RealArray]:
    """The density, shaped (len(t), points), and the error that the tolerance allows each entry."""
    value, error = np.zeros((2, len(t), points.size))
    cloud = Cloud(question.pe, question.start, t, frozenset(points.coordinates), question.tol)
    used = []
    obstacle = ""
    for part, some in points.split(VALUES_AT_ONCE):
        for times, place, found in _pieces(question, cloud, some):
            value[:, part][times, place] = found.value
            error[:, part][times, place] = found.error
            used.append(found.level)
            obstacle = obstacle or found.obstacle
    if question.is_exact and not points.is_polarized:
        np.maximum(value, 0, out=value)
    allowance = question.tol * np.maximum(abs(value), question.problem.peak(cloud)[:, None])
    return Estimate(value, error, level=finest(used), obstacle=obstacle), allowance


def _pieces(
    question: Question, cloud: Cloud, points: Points
) -> Iterator[tuple[Array | int, slice, Estimate]]:
    """The indices of some times, a part of the points, and the density there. Together they cover all."""
    t = cloud.t
    pending = np.ones(len(t), bool)
    for zoom in question.problem.zooms(cloud, points):
        yield zoom.index, zoom.part, _zoomed(question, zoom)
        pending[zoom.index] = False

    # A truncation has one basis for all times. Else each window of times has a resolution of its own.
    rest = np.flatnonzero(pending)
    groups = [rest] if question.cutoffs else [rest[window] for window in windows(t[rest])]
    at_once = max(VALUES_AT_ONCE // points.size, 1)
    for group in groups:
        for first in range(0, len(group), at_once):
            times = group[first : first + at_once]
            yield times, slice(None), _converged(question, replace(cloud, t=t[times]), points)


def _zoomed(question: Question, zoom: Zoom) -> Estimate:
    """The density at one early time, from a smaller problem."""
    found = Estimate(np.zeros((1, 0)), np.zeros((1, 0)))
    if zoom.points.size:
        cloud = zoom.cloud
        scaled = replace(question, problem=zoom.problem, pe=cloud.pe, start=cloud.start, tol=cloud.tol)
        found = _converged(scaled, cloud, zoom.points)
    value, error = zoom.gather(found.value[0], found.error[0])
    return replace(found, value=value, error=error)


def _converged(question: Question, cloud: Cloud, points: Points) -> Estimate:
    t = cloud.t
    tol = question.tol
    # For the resolution, a stationary density is a late one.
    cloud = replace(cloud, t=np.minimum(t, MAX_TIME))
    # Late densities are small, and keep their accuracy relative to the probability that is left.
    left = estimate_survival(question, t).value[0] if question.is_exact else 1
    scale = (left * question.problem.peak(cloud))[:, None]
    first = question.carrier.first_level(cloud)

    def aim(value: Array) -> RealArray:
        return tol * np.fmax(abs(value), scale) + TINY

    def compute(sector: Escape, level: Level) -> Estimate:
        # A finer level also keeps smaller parts, so that the comparison tests where the sum ends too.
        negligible = None if question.cutoffs else 1e-3 * tol * (first.degree / level.degree) ** 8
        parts = sector.density_parts(cloud, question.within_reach(level))
        with np.errstate(over="ignore", invalid="ignore"):  # a level that is too coarse can overflow
            found = _summed(question, t, points, parts, negligible)
        # A sharp start is a long sum, whose rounding spreads over the whole domain.
        spread = margins.DENSITY_ROUNDING * EPS * level.degree * scale if question.is_exact else 0
        return Estimate(found.value, found.error + spread, found.noise + spread)

    attempts = (question.converge(x, cloud, partial(compute, x), aim) for x in question.sectors(t))
    return best_of(attempts, aim)


def _summed(
    question: Question, t: RealArray, points: Points, parts: Iterator[DensityPart], negligible: float | None
) -> Estimate:
    """The sum over the parts, until three in a row are ``negligible`` beside the first."""
    value, error, noise = np.zeros((3, len(t), points.size))
    leading = None  # the size of the first part, at each time
    small_in_a_row = 0
    for sector, level, copies in progress(parts, "channels"):
        channel = sector.discretize(level)
        source = channel.start_vector(question.start)
        size = np.zeros(len(t))
        for times in _runs(question, channel.size, len(t)) if source.any() else ():
            found = evolve(question, sector, channel, source, t[times])
            field, doubt = channel.evaluate(points, found.value[0], found.doubt[0])
            value[times] += copies * field.real
            error[times] += copies * doubt
            size[times] = abs(found.value[0]).max(axis=0)
            # The share of the coefficients' doubt that is rounding is taken for that of the field too.
            rounding_share = found.noise[0].max(axis=0) / (found.doubt[0].max(axis=0) + TINY)
            noise[times] += doubt * rounding_share[:, None]
        if leading is None:
            leading = size
        is_small = negligible is not None and np.all(size <= negligible * leading)
        small_in_a_row = small_in_a_row + 1 if is_small else 0
        if small_in_a_row == 3:
            break
    return Estimate(value, error, noise)


def _runs(question: Question, functions: int, times: int) -> Iterator[slice]:
    """The times in runs whose coefficients fit in memory."""
    most = _COEFFICIENTS // (functions * (1 + (question.order or 0)))
    if question.cutoffs and question.order is None:
        # Each run diagonalizes anew, in matrices that are larger than this in any case.
        most = max(most, functions // 4)
    most = max(most, 1)
    return (slice(first, first + most) for first in range(0, times, most))
