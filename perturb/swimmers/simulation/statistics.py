"""Stochastic simulation: the witness that shares no formula with the solvers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from perturb.support.dimensions import LENGTH, TIME, Dimension, unit
from perturb.support.errors import InputError
from perturb.support.inputs import array, flag, integer, real
from perturb.support.isolation import working_bits
from perturb.support.limits import (
    MAX_CELLS,
    MAX_PARTICLES,
    MAX_PE,
    MAX_RESET,
    MAX_SIMULATED_TURNING,
    MAX_VALUES,
)
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.support.types import Real, RealArray, Reals
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.simulation.trajectories import Events, Motion, Pool, Steps
from perturb.swimmers.simulation.walls import Indices, Region
from perturb.swimmers.swimmer import Swimmer

MIN_STEP = 1e-6


def _per_bin(histogram: Histogram) -> Dimension:
    """Only a histogram of x and y, indexed [time, x, y], has bins of two dimensions."""
    return Dimension(axis=-2 if histogram.density.ndim == 3 else -1)


@dataclass(frozen=True)
class Histogram:
    """Counts per particle launched and per bin size.

    Attributes
    ----------
    edges : ndarray
        The edges of the bins; of both x and y for the spatial density of a disk or an annulus.
    density, error : ndarray
        The mean density in each bin, and its standard error.

    Examples
    --------
    >>> radial = perturb.Disk(gamma=1).simulate([0.1, 0.2], pe=4, particles=100, radial_bins=5).radial
    >>> radial.centres, radial.density.shape
    (array([0.1, 0.3, 0.5, 0.7, 0.9]), (2, 5))
    """

    edges: RealArray = field(metadata=unit(Dimension(axis=1)))
    density: RealArray = field(metadata=unit(_per_bin))
    error: RealArray = field(metadata=unit(_per_bin))

    @property
    def centres(self) -> RealArray:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True)
class Simulation(Tabular):
    """What `simulate` measured. Every error is one standard error.

    Attributes
    ----------
    t, survival, survival_error : ndarray
        The fraction of particles still inside at each time.
    mean, mean_error : float
        The mean exit time. Every particle is followed until it exits, whatever ``t`` is.
        Between hard walls none does: the mean is ``inf``, and its error 0.
    particles, seed : int
    dt : float
        The longest time step.
    radial, spatial, first_passage : Histogram or None
        On request: ``radial.density[time, r]``, which integrates over r to the survival;
        ``spatial.density[time, x, y]``, per area; and ``first_passage.density[bin]``, per time.
        In a slab, ``spatial.density[time, x]`` is per length.
    probabilities, probabilities_error : ndarray or None
        The fraction that left by each wall, the left or inner one first. None for a disk, and between
        hard walls.
    polarization : Histogram or None
        The density of r or x, weighted with the heading's component along r or x. It comes with that
        density, except in the absorbing disk with no trap.
    exit_times : ndarray or None
        On request: when each particle left. Their order is random, so any slice is a fair sample.
    exit_walls : ndarray of int or None
        With them, if there are two walls: 0 where it left by the left or inner one, and 1 by the other.

    Examples
    --------
    >>> run = perturb.Disk(gamma=1).simulate(0, pe=0, particles=1000)
    >>> run.survival, abs(run.mean - 1 / 4) < 4 * run.mean_error
    (array([1.]), True)
    """

    _main = "survival"
    t: RealArray = field(metadata=unit(TIME))
    survival: RealArray
    survival_error: RealArray
    mean: float = field(metadata=unit(TIME))
    mean_error: float = field(metadata=unit(TIME))
    particles: int
    seed: int
    dt: float = field(metadata=unit(TIME))
    radial: Histogram | None = field(default=None, metadata=unit(LENGTH))
    spatial: Histogram | None = field(default=None, metadata=unit(LENGTH))
    first_passage: Histogram | None = field(default=None, metadata=unit(TIME))
    probabilities: RealArray | None = None
    probabilities_error: RealArray | None = None
    polarization: Histogram | None = field(default=None, metadata=unit(LENGTH))
    exit_times: RealArray | None = field(default=None, metadata=unit(TIME))
    exit_walls: Indices | None = None
    _inner: float = field(default=0, repr=False)  # the radius of a hole, in units of R

    def table(self) -> Table:
        """The survival at each time, under the mean exit time and the share of each wall."""
        rows = [  # statistical values are quoted to a digit or two of their error
            (float(t), Rounded(s, error / 30), ErrorBar(error))
            for t, s, error in zip(self.t, self.survival, self.survival_error, strict=True)
        ]
        title = (
            f"{self.particles} particles: mean exit time {self.mean:.6g}, "
            f"standard error {self.mean_error:.1e}"
        )
        if self.mean == math.inf:
            title = f"{self.particles} particles: none exits between hard walls, so there is no exit time"
        if self.probabilities is not None and self.probabilities_error is not None:
            error = self.probabilities_error[0]
            low, high = (Rounded(p, error / 30).text for p in self.probabilities)
            title += (
                f"\nleft by the left or inner wall {low}, by the other {high}, standard error {error:.1e}"
            )
        return Table(("t", "survival", "survival_error"), rows, title)


def _fraction(counts: NDArray[np.int64], particles: int) -> tuple[RealArray, RealArray]:
    """A binomial estimate and its standard error, which is never less than one particle's worth."""
    p = counts / particles
    return p, np.maximum(np.sqrt(p * (1 - p) / (particles - 1)), 1 / particles)


class _Counter:
    """A histogram with equal bins, filled as the events come, so that no trajectory is kept."""

    def __init__(
        self, name: str, bins: int, span: tuple[float, float], times: int = 1, axes: int = 1
    ) -> None:
        self.bins = integer(bins, name, 1, MAX_CELLS)
        if (cells := times * self.bins**axes) > MAX_CELLS:
            raise InputError(name, f"gives {cells} bins over all times, past the limit of {MAX_CELLS}")
        self.edges = np.linspace(*span, self.bins + 1)
        self.counts = np.zeros((times, *[self.bins] * axes), np.int64)

    def add(self, time: Indices | int, *coordinates: RealArray) -> None:
        cells = (time, *(np.searchsorted(self.edges[1:-1], x) for x in coordinates))
        np.add.at(self.counts, cells, 1)  # type: ignore[arg-type]

    def histogram(self, time: Indices | int, particles: int) -> Histogram:
        size = (self.edges[1] - self.edges[0]) ** (self.counts.ndim - 1)
        share, error = _fraction(self.counts[time], particles)
        return Histogram(self.edges, share / size, error / size)


class _WeightedCounter(_Counter):
    """A histogram of one coordinate in which each particle has a weight between -1 and 1."""

    def __init__(self, name: str, bins: int, span: tuple[float, float], times: int) -> None:
        super().__init__(name, bins, span, times)
        self.sums, self.squares = np.zeros((2, *self.counts.shape))

    def weigh(self, time: Indices, coordinate: RealArray, weight: RealArray) -> None:
        cells = (time, np.searchsorted(self.edges[1:-1], coordinate))
        np.add.at(self.sums, cells, weight)
        np.add.at(self.squares, cells, weight * weight)

    def weighted(self, time: Indices, particles: int) -> Histogram:
        size = self.edges[1] - self.edges[0]
        mean = self.sums[time] / particles  # a particle elsewhere, or gone, has the weight 0
        variance = (self.squares[time] / particles - mean**2) / (particles - 1)
        return Histogram(self.edges, mean / size, np.sqrt(np.maximum(variance, particles**-2.0)) / size)


class _Record:
    """When each particle left, and by which wall."""

    def __init__(self, particles: int, region: Region) -> None:
        if region.is_closed:
            raise InputError("exit_times", "nothing exits between hard walls, where reactivity is 0")
        if particles > MAX_VALUES:
            raise InputError("exit_times", f"would be {particles} values, past the limit of {MAX_VALUES}")
        self.times, self.walls, self.count = np.empty(particles), np.empty(particles, np.intp), 0

    def add(self, events: Events) -> None:
        new = slice(self.count, self.count + events.exit_times.size)
        self.times[new], self.count = events.exit_times, new.stop
        self.walls[new] = np.repeat(np.arange(len(events.exits_by_wall)), events.exits_by_wall)

    def shuffled(self, rng: np.random.Generator) -> tuple[RealArray, Indices]:
        """In the order of the events, the quick particles would come first."""
        order = rng.permutation(self.count)
        return self.times[order], self.walls[order]


def _with_progress(sweeps: Iterator[Events], particles: int) -> Iterator[Events]:
    """The sweeps, under a bar that counts the particles that are done."""
    done = 0.0
    for count in progress(range(1, particles + 1), "simulating"):
        while done < count:
            events = next(sweeps)
            done = events.done
            yield events
    yield from sweeps  # a sum of fractions may round up to the whole


def _fixed_steps(dt: Real, trap: float) -> Steps:
    step = real(dt, "dt", MIN_STEP, 1)
    if step * abs(trap) > 1:
        raise InputError("dt", f"must not exceed the trap's time, 1 / |trap| = {1 / abs(trap):.3g}")
    return Steps(step, step, step)


# Not `isolated`: a long run needs no turn with the precision, and must not keep other threads waiting.
@np.errstate(all="warn", under="ignore")
def simulate(
    swimmer: Swimmer,
    t: Reals,
    *,
    confinement: Confinement = PAPER,
    pe: Real,
    start: Start,
    particles: int,
    seed: int,
    reset: Real,
    dt: Real | None,
    bridge: bool,
    radial_bins: int | None,
    spatial_bins: int | None,
    first_passage_bins: int | None,
    exit_times: bool = False,
) -> Simulation:
    """Follow particles until each has left, or to the last time between hard walls; see `Disk.simulate`."""
    t = array(t, "t", 0)
    confinement.place(start)
    particles = integer(particles, "particles", 2, MAX_PARTICLES)
    seed = integer(seed, "seed", 0)
    bridge, exit_times = flag(bridge, "bridge"), flag(exit_times, "exit_times")
    with working_bits(53):  # a resonant gamma holds Bessel zeros, which mpmath evaluates
        gamma = float(swimmer.gamma)
    motion = Motion(
        real(pe, "pe", 0, MAX_PE),
        real(gamma, "gamma", 0, MAX_SIMULATED_TURNING),
        real(swimmer.omega, "omega", -MAX_SIMULATED_TURNING, MAX_SIMULATED_TURNING),
        real(reset, "reset", 0, MAX_RESET),
        real(swimmer.tumble, "tumble", 0, MAX_SIMULATED_TURNING),
        float(confinement.trap),
    )
    region = Region.of(confinement)
    steps = Steps.default(motion, region) if dt is None else _fixed_steps(dt, motion.trap)

    times, order = np.unique(t, return_inverse=True)
    across = plane = passage = None  # the histograms of r or x, of x and y, and of the exit time
    if region.is_round:
        name, bins = "radial_bins", radial_bins
        if spatial_bins is not None:
            plane = _Counter("spatial_bins", spatial_bins, (-1, 1), times.size, axes=2)
    elif radial_bins is not None:
        raise InputError("radial_bins", "the slab has no radius; its spatial histogram is that of x")
    else:
        name, bins = "spatial_bins", spatial_bins
    if bins is not None:
        across = _WeightedCounter(name, bins, (region.low, 1), times.size)
    polarized = across is not None and confinement != PAPER
    if first_passage_bins is not None:
        if region.is_closed:
            raise InputError("first_passage_bins", "nothing exits between hard walls, where reactivity is 0")
        if times[-1] == 0:
            raise InputError("first_passage_bins", "needs a positive time in t, where its last bin ends")
        passage = _Counter("first_passage_bins", first_passage_bins, (0, times[-1]))
    record = _Record(particles, region) if exit_times else None

    outlived = np.zeros(times.size + 1, np.int64)  # particles, by how many of the times they outlived
    total = total_square = 0.0
    by_wall = np.zeros(len(region.walls), np.int64)
    # Between hard walls there is nothing to measure but histograms: without one, the run ends at once.
    stops = times if across or plane else np.zeros(1 if region.is_closed else 0)
    pool = Pool(motion, start, steps, bridge, stops, seed, region, polarized)
    for events in _with_progress(pool.run(particles), particles):
        exits = events.exit_times
        np.add.at(outlived, np.searchsorted(times, exits, side="right"), 1)
        total += float(exits.sum())
        total_square += float((exits * exits).sum())
        by_wall += events.exits_by_wall
        if record:
            record.add(events)
        if across:
            places = region.coordinate(events.positions)
            across.add(events.stops, places)
            if polarized:
                across.weigh(events.stops, places, region.along(events.positions, events.headings))
        if plane:
            plane.add(events.stops, events.positions.real, events.positions.imag)
        if passage:
            passage.add(0, exits[exits < times[-1]])

    survival, survival_error = _fraction((particles - np.cumsum(outlived))[order], particles)
    mean = total / particles
    mean_error = (max(total_square / particles - mean**2, 0) / (particles - 1)) ** 0.5
    probabilities = probabilities_error = None
    if region.is_closed:
        mean, survival_error = math.inf, np.zeros_like(survival)
    elif by_wall.size > 1:
        probabilities, probabilities_error = _fraction(by_wall, particles)
    profile = across.histogram(order, particles) if across else None
    spatial = plane.histogram(order, particles) if plane else None
    when, where = record.shuffled(pool.rng) if record else (None, None)
    return Simulation(
        t,
        survival,
        survival_error,
        mean=mean,
        mean_error=mean_error,
        particles=particles,
        seed=seed,
        dt=steps.bulk,
        radial=profile if region.is_round else None,
        spatial=spatial if region.is_round else profile,
        first_passage=passage.histogram(0, particles) if passage else None,
        probabilities=probabilities,
        probabilities_error=probabilities_error,
        polarization=across.weighted(order, particles) if across and polarized else None,
        exit_times=when,
        exit_walls=where if by_wall.size > 1 else None,
        _inner=float(confinement.inner),
    )
