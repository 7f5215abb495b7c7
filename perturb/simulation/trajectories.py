"""Langevin trajectories of the swimmer, in units R = D = 1. Positions and headings are complex numbers.

    dz = Pe exp(i theta) dt + sqrt(2) (dW_x + i dW_y),    d theta = omega dt + sqrt(2 gamma) dW_theta

At the rate `tumble` the heading is drawn anew, uniformly.

Nothing here comes from the solvers, so that the simulation can serve as their witness.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perturb.support.errors import InputError
from perturb.support.limits import MAX_RESETS_PER_EXIT
from perturb.support.start import Start
from perturb.support.types import Array, ComplexArray, RealArray

Indices = NDArray[np.intp]

POOL = 16384  # particles in flight at once; their arrays stay in the processor's cache


@dataclass(frozen=True)
class Motion:
    """The parameters of the motion, as floats."""

    pe: float
    gamma: float
    omega: float
    reset: float
    tumble: float = 0


@dataclass(frozen=True)
class Steps:
    """The time step: `wall` next to the wall, growing with the distance from it up to `bulk`."""

    bulk: float
    wall: float

    @classmethod
    def default(cls, swimmer: Motion) -> Steps:
        """Steps whose bias a million particles cannot see. benchmarks/bench_simulation.py measures it."""
        # Tumbles ask for nothing here: no step holds one, so each step is a piece of a path without them.
        pe, turning = swimmer.pe, math.hypot(swimmer.gamma, swimmer.omega)
        # The heading turns little in a step, and its wandering adds little to the thermal spread. That is
        # taken as isotropic, which matters less once the heading forgets itself quickly.
        wandering = pe * math.sqrt(max(swimmer.gamma, 4 * min(swimmer.gamma, 100)))
        per_time = max(100, 10 * pe, 2 * turning if pe else 0, 4 * wandering)
        # The bridge takes wall and path as straight. They part by about bend dt^2 / 8, which must be
        # small against the thermal spread sqrt(dt).
        bend = pe * (pe + turning)
        return cls(1 / per_time, 1 / max(per_time, 1000, 100 * bend ** (2 / 3)))

    def at(self, gap: RealArray, pe: float) -> RealArray:
        """The step at a distance `gap` from the wall: neither noise nor drift is likely to cover it."""
        return np.clip(gap * gap / (16 + 3 * pe * gap), self.wall, self.bulk)


@dataclass(frozen=True)
class Events:
    """What one sweep over the pool saw: exits, and positions at the stops numbered `stops`."""

    exit_times: RealArray
    stops: Indices
    positions: ComplexArray


def _unit(angle: RealArray) -> ComplexArray:
    unit = np.empty(angle.shape, complex)
    np.cos(angle, out=unit.real)
    np.sin(angle, out=unit.imag)
    return unit


def _end_weight(dt: RealArray, gamma: float, omega: float) -> ComplexArray:
    """The w for which w u(0) + conj(w) u(dt) is the least-squares estimate of the mean heading in a step.

    It is the integral of exp(i omega dt s) sinh(gamma dt (1 - s)) / sinh(gamma dt) over 0 < s < 1, here to
    fourth order in dt.
    """
    g, w, square = gamma**2, omega**2, dt * dt
    weight = np.empty(dt.shape, complex)
    weight.real = 1 / 2 - square * ((g + w) / 24 - square * (g * g / 240 + g * w / 180 + w * w / 720))
    weight.imag = dt * (omega / 6 - square * (omega * (7 * g / 360 + w / 120)))
    return weight


def _hitting_fraction(
    before: RealArray, after: RealArray, variance: RealArray, rng: np.random.Generator
) -> RealArray:
    """Draw when, as a fraction f of the step, a Brownian bridge that meets a flat wall first does so.

    f / (1 - f) is inverse Gaussian. This is the sampler of Michael, Schucany and Haas, rearranged so that
    it does not cancel when either end lies on the wall, as `Generator.wald` would.
    """
    product = before * np.abs(after)
    noise = variance * rng.standard_normal(before.size) ** 2 / 2
    root = product + noise + np.sqrt(noise * (noise + 2 * product))
    early = rng.random(before.size) * (root + product) <= root
    return np.where(early, before**2 / (before**2 + root), root / (root + after**2))


class Pool:
    """Particles in flight, each on its own clock. One that exits makes room for one not yet launched."""

    _STATE = ("position", "gap", "theta", "heading", "clock", "reset_at", "tumble_at", "next_stop")

    def __init__(
        self, swimmer: Motion, start: Start, steps: Steps, bridge: bool, stops: RealArray, seed: int
    ) -> None:
        self.swimmer, self.steps, self.bridge = swimmer, steps, bridge
        self.r0 = None if start.r is None else float(start.r)
        self.phi0 = float(start.phi)
        self.theta0 = None if start.theta is None else float(start.theta)
        self.stops = np.append(stops, np.inf)  # ascending times at which positions are reported
        self.rng = np.random.default_rng(seed)
        self.resets = self.exits = 0

    def run(self, particles: int) -> Iterator[Events]:
        """Follow `particles` particles, every one until it exits."""
        size = min(particles, POOL)
        waiting = particles - size
        self.position, self.heading = np.zeros((2, size), complex)
        self.gap, self.theta, self.clock, self.reset_at, self.tumble_at = np.zeros((5, size))
        self.next_stop = np.zeros(size, int)
        self._place(np.arange(size))
        while self.clock.size:
            gone, events = self._sweep()
            yield events
            reused, dropped = gone[:waiting], gone[waiting:]
            waiting -= reused.size
            if reused.size:
                self.clock[reused] = self.next_stop[reused] = 0
                self._place(reused)
            if dropped.size:
                keep = np.ones(self.clock.size, bool)
                keep[dropped] = False
                for name in self._STATE:
                    setattr(self, name, getattr(self, name)[keep])

    def _place(self, which: Indices) -> None:
        """Put particles at the start, drawing anew whatever the start leaves open."""
        count, rng = which.size, self.rng
        if self.r0 is None:
            r = np.sqrt(rng.random(count))
            self.position[which] = r * _unit(rng.uniform(0, 2 * np.pi, count))
            self.gap[which] = 1 - r
        else:
            self.position[which] = self.r0 * np.exp(1j * self.phi0)
            self.gap[which] = 1 - self.r0
        self._turn(which, self.theta0)
        self.reset_at[which] = self._next(which, self.swimmer.reset)

    def _turn(self, which: Indices, theta: float | None = None) -> None:
        """Start a run, with a given or a random heading."""
        self.theta[which] = self.rng.uniform(0, 2 * np.pi, which.size) if theta is None else theta
        self.heading[which] = _unit(self.theta[which])
        # Without swimming the heading moves nothing, and tumbles would only cut the steps short.
        self.tumble_at[which] = self._next(which, self.swimmer.tumble if self.swimmer.pe else 0)

    def _next(self, which: Indices, rate: float) -> RealArray | float:
        """The time of the next event of a Poisson process."""
        return self.clock[which] + self.rng.exponential(1 / rate, which.size) if rate else np.inf

    def _sweep(self) -> tuple[Indices, Events]:
        """Advance every particle by one step, cut short at its next reset, tumble or stop."""
        began, before = self.clock, self.gap
        stop_at = self.stops[self.next_stop]
        until = np.minimum(self.reset_at, stop_at)
        if self.swimmer.tumble:
            until = np.minimum(until, self.tumble_at)
        self.clock = np.minimum(began + self.steps.at(before, self.swimmer.pe), until)
        dt = self.clock - began
        variance = self._move(dt)
        after = self.gap = 1 - np.abs(self.position)

        if self.bridge:
            # The path met the wall on its way with probability exp(-2 before after / variance).
            absorbed = 2 * before * after < variance * self.rng.standard_exponential(dt.size)
            gone = np.flatnonzero(absorbed)
            fraction = _hitting_fraction(before[gone], after[gone], variance[gone], self.rng)
        else:
            absorbed = after <= 0
            gone = np.flatnonzero(absorbed)
            # At the end of the step, less a hair: a clock summed from steps may overshoot t by rounding.
            fraction = np.full(gone.size, 1 - 1e-6)
        self.exits += gone.size

        seen = np.flatnonzero((self.clock == stop_at) & ~absorbed)
        events = Events(began[gone] + fraction * dt[gone], self.next_stop[seen], self.position[seen])
        self.next_stop[seen] += 1
        if self.swimmer.tumble:
            self._turn(np.flatnonzero(self.clock == self.tumble_at))
        if self.swimmer.reset:
            self._reset(np.flatnonzero((self.clock == self.reset_at) & ~absorbed))
        return gone, events

    def _move(self, dt: RealArray) -> RealArray:
        """Move freely for `dt`, and return the variance of the noise along one axis."""
        pe, gamma, omega = self.swimmer.pe, self.swimmer.gamma, self.swimmer.omega
        variance = 2 * dt
        if pe:
            self.theta += omega * dt + np.sqrt(2 * gamma * dt) * self.rng.standard_normal(dt.size)
            heading = _unit(self.theta)
            # The swim is estimated from the heading at both ends, and what the heading's wandering in between
            # adds joins the noise. Both are expansions in the turn per step; a caller's coarse step goes
            # without them, by the trapezoid rule.
            weight: Array = pe / 2 * dt
            if math.hypot(gamma, omega) * self.steps.bulk < 2.5:
                weight = pe * dt * _end_weight(dt, gamma, omega)
                variance *= 1 + pe * pe * gamma / 24 * dt * dt
            self.position += weight * self.heading + weight.conj() * heading
            self.heading = heading
        self.position += np.sqrt(variance) * self.rng.standard_normal(2 * dt.size).view(complex)
        return variance

    def _reset(self, which: Indices) -> None:
        self._place(which)
        self.resets += which.size
        # The exit time grows exponentially with the rate, so the run could last for years. The margin
        # keeps chance from refusing a rate that is well within the limit.
        if self.resets > MAX_RESETS_PER_EXIT * (self.exits + min(100, 2 * self.clock.size)):
            raise InputError(
                "reset",
                f"at this rate a particle resets more than {MAX_RESETS_PER_EXIT} times before it exits, "
                "which is the limit of the simulation",
            )
