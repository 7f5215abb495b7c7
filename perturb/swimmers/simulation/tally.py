"""The counts of a run, kept as the events come, so that memory does not grow with the particles."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.limits import (
    MAX_CELLS,
    MAX_VALUES,
)
from perturb.support.types import RealArray
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.simulation.result import Histogram, Simulation
from perturb.swimmers.simulation.trajectories import Events
from perturb.swimmers.simulation.walls import Indices, Region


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
        self.times = np.empty(particles)
        self.walls = np.empty(particles, np.intp)
        self.count = 0

    def add(self, events: Events) -> None:
        new = slice(self.count, self.count + events.exit_times.size)
        self.count = new.stop
        self.times[new] = events.exit_times
        self.walls[new] = np.repeat(np.arange(len(events.exits_by_wall)), events.exits_by_wall)

    def shuffled(self, rng: np.random.Generator) -> tuple[RealArray, Indices]:
        """In the order of the events, the quick particles would come first."""
        order = rng.permutation(self.count)
        return self.times[order], self.walls[order]


class Tally:
    """All that is counted of the particles at the times ``t``. Bins of None ask for no histogram."""

    def __init__(
        self,
        t: RealArray,
        particles: int,
        confinement: Confinement,
        *,
        radial_bins: int | None,
        spatial_bins: int | None,
        first_passage_bins: int | None,
        exit_times: bool,
        exit_angle_bins: int | None = None,
    ) -> None:
        self.t = t
        self.times, self.order = np.unique(t, return_inverse=True)
        self.particles = particles
        self.region = Region.of(confinement)
        self.inner = float(confinement.inner)

        # The histograms of x and y, of r or x, and of the exit time.
        self.plane: _Counter | None = None
        if self.region.is_round:
            if spatial_bins is not None:
                self.plane = _Counter("spatial_bins", spatial_bins, (-1, 1), self.times.size, axes=2)
            self.across = self._across("radial_bins", radial_bins)
        elif radial_bins is not None:
            raise InputError("radial_bins", "the slab has no radius; its spatial histogram is that of x")
        else:
            self.across = self._across("spatial_bins", spatial_bins)
        self.is_polarized = self.across is not None and confinement != PAPER
        self.passage = self._passage(first_passage_bins)
        self.record = _Record(particles, self.region) if exit_times else None
        self.angles = self._angles(exit_angle_bins)

        self.outlived = np.zeros(self.times.size + 1, np.int64)  # particles, by how many times they outlived
        self.total = self.total_square = 0.0  # of the exit times
        self.by_wall = np.zeros(len(self.region.walls), np.int64)

    def _across(self, name: str, bins: int | None) -> _WeightedCounter | None:
        return None if bins is None else _WeightedCounter(name, bins, (self.region.low, 1), self.times.size)

    def _passage(self, bins: int | None) -> _Counter | None:
        if bins is None:
            return None
        if self.region.is_closed:
            raise InputError("first_passage_bins", "nothing exits between hard walls, where reactivity is 0")
        if self.times[-1] == 0:
            raise InputError("first_passage_bins", "needs a positive time in t, where its last bin ends")
        return _Counter("first_passage_bins", bins, (0, self.times[-1]))

    def _angles(self, bins: int | None) -> _Counter | None:
        """With a row for each wall."""
        if bins is None:
            return None
        if not self.region.is_round:
            raise InputError("exit_angle_bins", "the slab has no polar angle")
        if self.region.is_closed:
            raise InputError("exit_angle_bins", "nothing exits between hard walls, where reactivity is 0")
        return _Counter("exit_angle_bins", bins, (-np.pi, np.pi), len(self.region.walls))

    def _exit_angles(self) -> Histogram | None:
        if self.angles is None:
            return None
        # A wall that took no particle has the density 0, with a wide error.
        rows = [
            self.angles.histogram(wall, max(count, 2)) for wall, count in enumerate(self.by_wall.tolist())
        ]
        if len(rows) == 1:
            return rows[0]
        return Histogram(
            rows[0].edges, np.array([x.density for x in rows]), np.array([x.error for x in rows])
        )

    @property
    def stops(self) -> RealArray:
        """The times at which the particles must report their positions."""
        if self.across or self.plane:
            return self.times
        # Between hard walls there is nothing to measure but histograms: without one, the run ends at once.
        return np.zeros(1) if self.region.is_closed else np.empty(0)

    def add(self, events: Events) -> None:
        exits = events.exit_times
        np.add.at(self.outlived, np.searchsorted(self.times, exits, side="right"), 1)
        self.total += float(exits.sum())
        self.total_square += float((exits * exits).sum())
        self.by_wall += events.exits_by_wall
        if self.record:
            self.record.add(events)
        if self.angles:
            for wall, angles in enumerate(events.exit_angles):
                self.angles.add(wall, angles)
        if self.across:
            places = self.region.coordinate(events.positions)
            self.across.add(events.stops, places)
            if self.is_polarized:
                self.across.weigh(events.stops, places, self.region.along(events.positions, events.headings))
        if self.plane:
            self.plane.add(events.stops, events.positions.real, events.positions.imag)
        if self.passage:
            self.passage.add(0, exits[exits < self.times[-1]])

    def result(self, seed: int, dt: float, rng: np.random.Generator) -> Simulation:
        """The estimates and their standard errors. ``rng`` shuffles the exit times."""
        particles = self.particles
        has_two_walls = self.by_wall.size > 1
        survival, survival_error = _fraction((particles - np.cumsum(self.outlived))[self.order], particles)
        mean = self.total / particles
        mean_error = (max(self.total_square / particles - mean**2, 0) / (particles - 1)) ** 0.5
        probabilities = probabilities_error = None
        if self.region.is_closed:
            mean = math.inf
            survival_error = np.zeros_like(survival)
        elif has_two_walls:
            probabilities, probabilities_error = _fraction(self.by_wall, particles)

        profile = self.across.histogram(self.order, particles) if self.across else None
        plane = self.plane.histogram(self.order, particles) if self.plane else None
        polarization = (
            self.across.weighted(self.order, particles) if self.across and self.is_polarized else None
        )
        exit_times, exit_walls = self.record.shuffled(rng) if self.record else (None, None)
        return Simulation(
            self.t,
            survival,
            survival_error,
            mean=mean,
            mean_error=mean_error,
            particles=particles,
            seed=seed,
            dt=dt,
            radial=profile if self.region.is_round else None,
            spatial=plane if self.region.is_round else profile,
            first_passage=self.passage.histogram(0, particles) if self.passage else None,
            probabilities=probabilities,
            probabilities_error=probabilities_error,
            polarization=polarization,
            exit_times=exit_times,
            exit_walls=exit_walls if has_two_walls else None,
            _inner=self.inner,
            exit_angles=self._exit_angles(),
        )
