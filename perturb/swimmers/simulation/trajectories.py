"""Langevin trajectories of the swimmer, in units R = D = 1. Positions and headings are complex numbers.

    dz = (Pe exp(i theta) - trap z) dt + sqrt(2) (dW_x + i dW_y)
    d theta = omega dt + sqrt(2 gamma) dW_theta

At the rate `tumble` the heading is drawn anew, uniformly. In the slab only x is kept.

Nothing here comes from the solvers, so that the simulation can serve as their witness.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from perturb.support.errors import InputError
from perturb.support.limits import MAX_RESETS_PER_EXIT, MAX_STEPS_PER_PARTICLE
from perturb.support.start import Start
from perturb.support.types import Array, ComplexArray, RealArray
from perturb.swimmers.simulation.walls import DISK, Indices, Move, Region

POOL = 16384  # particles in flight at once; their arrays stay in the processor's cache


@dataclass(frozen=True)
class Motion:
    """The parameters of the motion, as floats."""

    pe: float
    gamma: float
    omega: float
    reset: float
    tumble: float = 0
    trap: float = 0


@dataclass(frozen=True)
class Steps:
    """The time step: `wall` or `hole` next to a wall, growing with the distance from it up to `bulk`."""

    bulk: float
    wall: float
    hole: float

    @classmethod
    def default(cls, swimmer: Motion, region: Region = DISK) -> Steps:
        """Steps whose bias is lost in the standard error. benchmarks/simulation_bias.py measures it."""
        # Tumbles ask for nothing here: no step holds one, so each step is a piece of a path without them.
        pe = swimmer.pe
        turning = math.hypot(swimmer.gamma, swimmer.omega)
        trap = abs(swimmer.trap)
        # The heading turns little in a step, and its wandering adds little to the thermal spread. That is
        # taken as isotropic, which matters less once the heading forgets itself quickly.
        wandering = pe * math.sqrt(max(swimmer.gamma, 4 * min(swimmer.gamma, 100)))
        per_time = max(100, 10 * pe, 2 * turning if pe else 0, 4 * wandering)
        # The trap changes the drift little in a step, and no step reaches both walls.
        per_time = max(per_time, 10 * trap, 64 / region.width**2)
        # The bridge takes wall and path as straight. They part by about bend dt^2 / 8, which must be
        # small against the thermal spread sqrt(dt).
        curving = pe if region.is_round else 0  # how fast a round wall turns under the swimmer
        bend = pe * (curving + turning) + trap * (pe + trap)
        # Particles linger at a wall that reflects, so that its step sets the cost of the run.
        care = 25 if region.reflects else 100
        at_wall = at_hole = max(per_time, 10 * care, care * bend ** (2 / 3))
        if region.walls[0].is_hole:
            bend += (pe + 1 / region.low) ** 2 / region.low
            at_hole = max(at_wall, 100 * bend ** (2 / 3))
        return cls(1 / per_time, 1 / at_wall, 1 / at_hole)

    def at(self, coordinate: RealArray, swimmer: Motion, region: Region) -> RealArray:
        """The step from a given r or x: neither noise nor drift is likely to carry it to a wall."""
        speed = swimmer.pe + abs(swimmer.trap)
        steps = []
        for wall in region.walls:
            gap = wall.gap(coordinate)
            # A long step that does reach a small hole sees nothing like a flat wall, so it must be rarer.
            margin, least = (32, self.hole) if wall.is_hole else (16, self.wall)
            steps.append(np.clip(gap * gap / (margin + 3 * speed * gap), least, self.bulk))
        return reduce(np.minimum, steps)


@dataclass(frozen=True)
class Events:
    """What one sweep over the pool saw: exits, and positions and headings at the stops numbered `stops`."""

    exit_times: RealArray
    exits_by_wall: list[int]
    stops: Indices
    positions: ComplexArray
    headings: ComplexArray
    done: float  # particles so far; between hard walls, one in flight counts by its share of the time
    exit_angles: Sequence[RealArray] = ()  # at each wall, on request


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
    g, w = gamma**2, omega**2
    square = dt * dt
    weight = np.empty(dt.shape, complex)
    weight.real = 1 / 2 - square * ((g + w) / 24 - square * (g * g / 240 + g * w / 180 + w * w / 720))
    weight.imag = dt * (omega / 6 - square * (omega * (7 * g / 360 + w / 120)))
    return weight


def _sinhc(x: RealArray) -> RealArray:
    """sinh(x) / x, for |x| <= 1."""
    square = x * x
    return 1 + square * (1 / 6 + square * (1 / 120 + square / 5040))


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


def _exit_angles(
    move: Move, gone: Indices, fraction: RealArray | float, rng: np.random.Generator
) -> RealArray:
    """Draw the polar angles at a fraction of the steps. Along the wall, a path is a free Brownian bridge."""
    straight = move.origin[gone] + fraction * (move.position[gone] - move.origin[gone])
    sideways = np.sqrt(move.variance[gone] * fraction * (1 - fraction)) * rng.standard_normal(gone.size)
    return np.angle(straight + 1j * sideways * _unit(np.angle(straight)))


class Pool:
    """Particles in flight, each on its own clock. One that exits makes room for one not yet launched."""

    _STATE = ("position", "coordinate", "theta", "heading", "clock", "reset_at", "tumble_at", "next_stop")

    def __init__(
        self,
        swimmer: Motion,
        start: Start,
        steps: Steps,
        region: Region = DISK,
        *,
        bridge: bool,
        stops: RealArray,
        seed: int,
        headings: bool = False,
        angles: bool = False,
    ) -> None:
        self.swimmer = swimmer
        self.steps = steps
        self.region = region
        self.bridge = bridge
        self.place0 = None if start.r is None else float(start.r if start.x is None else start.x)
        self.phi0 = float(start.phi)
        self.theta0 = None if start.theta is None else float(start.theta)
        self.stops = np.append(stops, np.inf)  # ascending times at which positions are reported
        # Without swimming the heading moves nothing, and is followed only if `headings` are to be reported.
        self.turns = bool(swimmer.pe) or headings
        self.rng = np.random.default_rng(seed)
        # The exit angles have a stream of their own, so that asking for them changes no other number.
        self.angle_rng = np.random.default_rng([seed, 1]) if angles else None
        self.resets = self.finished = self.sweeps = self.overdue = 0

    def run(self, particles: int) -> Iterator[Events]:
        """Follow `particles` particles, every one until it exits; between hard walls, to the last stop."""
        if self.region.is_closed:
            self._check_duration()
        size = min(particles, POOL)
        waiting = particles - size
        self.position, self.heading = np.zeros((2, size), complex)
        self.coordinate, self.theta, self.clock, self.reset_at, self.tumble_at = np.zeros((5, size))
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
        count = which.size
        rng = self.rng
        if self.place0 is None:
            self.coordinate[which] = place = self.region.uniform(rng.random(count))
            direction = _unit(rng.uniform(0, 2 * np.pi, count)) if self.region.is_round else 1
            self.position[which] = place * direction
        else:
            self.position[which] = self.place0 * np.exp(1j * self.phi0)
            self.coordinate[which] = self.place0
        self._turn(which, self.theta0)
        self.reset_at[which] = self._next(which, self.swimmer.reset)

    def _turn(self, which: Indices, theta: float | None = None) -> None:
        """Start a run, with a given or a random heading."""
        self.theta[which] = self.rng.uniform(0, 2 * np.pi, which.size) if theta is None else theta
        self.heading[which] = _unit(self.theta[which])
        self.tumble_at[which] = self._next(which, self.swimmer.tumble if self.turns else 0)

    def _next(self, which: Indices, rate: float) -> RealArray | float:
        """The time of the next event of a Poisson process."""
        return self.clock[which] + self.rng.exponential(1 / rate, which.size) if rate else np.inf

    def _sweep(self) -> tuple[Indices, Events]:
        """Advance every particle by one step, cut short at its next reset, tumble or stop."""
        began = self.clock
        region = self.region
        stop_at = self.stops[self.next_stop]
        until = np.minimum(self.reset_at, stop_at)
        if self.swimmer.tumble:
            until = np.minimum(until, self.tumble_at)
        self.clock = np.minimum(began + self.steps.at(self.coordinate, self.swimmer, region), until)
        dt = self.clock - began
        origin = self.position
        variance = self._move(dt)
        move = Move(origin, self.position, self.coordinate, region.coordinate(self.position), dt, variance)
        absorbed, exit_times, exit_angles = self._meet_walls(move, began)
        self.coordinate = move.after

        # Those that have come to a stop report. Between hard walls the last stop is the end of them.
        seen = np.flatnonzero((self.clock == stop_at) & ~absorbed)
        stops = self.next_stop[seen]
        self.next_stop[seen] += 1
        last_stop = self.stops.size - 2  # before the infinite one
        gone = seen[stops == last_stop] if region.is_closed else np.flatnonzero(absorbed)
        self.finished += gone.size
        events = Events(
            exit_times=np.concatenate(exit_times),
            exits_by_wall=[times.size for times in exit_times],
            stops=stops,
            positions=self.position[seen],
            headings=self.heading[seen],
            done=self._done(),
            exit_angles=exit_angles,
        )

        if self.swimmer.tumble:
            self._turn(np.flatnonzero(self.clock == self.tumble_at))
        if self.swimmer.reset:
            self._reset(np.flatnonzero((self.clock == self.reset_at) & ~absorbed))
        # Nothing keeps a particle long in the absorbing disk with no trap, except resets.
        if not region.is_closed and (self.swimmer.trap or region != DISK):
            self._check_exits(gone.size)
        return gone, events

    def _done(self) -> float:
        """See `Events.done`."""
        if not self.region.is_closed or not (end := self.stops[-2]):
            return self.finished
        return self.finished + float(self.clock[self.clock < end].sum() / end)

    def _move(self, dt: RealArray) -> RealArray:
        """Move as if there were no wall for `dt`, and return the variance of the bridge along one axis."""
        pe, gamma, omega, trap = self.swimmer.pe, self.swimmer.gamma, self.swimmer.omega, self.swimmer.trap
        variance = 2 * dt
        first = self.heading
        if self.turns:
            self.theta += omega * dt + np.sqrt(2 * gamma * dt) * self.rng.standard_normal(dt.size)
            self.heading = _unit(self.theta)
        swim: Array | float = 0
        if pe:
            # The swim is estimated from the heading at both ends, and what the heading's wandering in between
            # adds joins the noise. Both are expansions in the turn per step; a caller's coarse step goes
            # without them, by the trapezoid rule.
            weight: Array = pe / 2 * dt
            if math.hypot(gamma, omega) * self.steps.bulk < 2.5:
                weight = pe * dt * _end_weight(dt, gamma, omega)
                variance *= 1 + pe * pe * gamma / 24 * dt * dt
            swim = weight * first + weight.conj() * self.heading
        noise = self.rng.standard_normal(2 * dt.size).view(complex)
        if trap:
            # An Ornstein-Uhlenbeck step, seen from its middle. The trap undoes more of the earlier swim.
            pull = trap * dt
            decay = np.exp(-pull / 2)
            variance *= _sinhc(pull)
            if pe:
                swim = swim * _sinhc(pull / 2) + pe / 12 * dt * pull * (self.heading - first)
            self.position = decay * (decay * self.position + swim + np.sqrt(variance) * noise)
        else:
            noise *= np.sqrt(variance)
            noise += self.position + swim if pe else self.position
            self.position = noise
        if not self.region.is_round:
            self.position.imag = 0
        return variance

    def _meet_walls(
        self, move: Move, began: RealArray
    ) -> tuple[NDArray[np.bool_], list[RealArray], list[RealArray]]:
        """Let each wall act on the move. Return who was absorbed, and each wall's exit times and angles."""
        absorbed = np.zeros(began.size, bool)
        exit_times: list[RealArray] = []
        exit_angles: list[RealArray] = []
        for wall in self.region.walls:
            gone, before, after = wall.meet(move, self.swimmer.trap, self.bridge, self.rng)
            if exit_times:  # a caller's coarse step may reach both walls
                first = ~absorbed[gone]
                gone, before, after = gone[first], before[first], after[first]
            absorbed[gone] = True
            # Without the bridge, at the end of the step less a hair: a clock summed from steps may overshoot
            # t by rounding.
            fraction: RealArray | float = 1 - 1e-6
            if self.bridge:
                fraction = _hitting_fraction(before, after, move.variance[gone], self.rng)
            exit_times.append(began[gone] + fraction * move.dt[gone])
            if self.angle_rng:
                exit_angles.append(_exit_angles(move, gone, fraction, self.angle_rng))
        if self.region.reflects:  # or be pushed by one of them past the other
            self.region.confine(move)
        return absorbed, exit_times, exit_angles

    def _check_duration(self) -> None:
        """Between hard walls the least work is known beforehand."""
        tumbles = self.swimmer.tumble if self.turns else 0
        per_time = 1 / self.steps.bulk + self.swimmer.reset + tumbles
        if self.stops[-2] * per_time > MAX_STEPS_PER_PARTICLE:
            raise InputError(
                "t",
                f"takes more than {MAX_STEPS_PER_PARTICLE} steps of each particle, which is the limit of the "
                f"simulation; here that allows times up to {MAX_STEPS_PER_PARTICLE / per_time:.3g}",
            )

    def _check_exits(self, exits: int) -> None:
        """Refuse a run whose exits have become too rare. Early ones do not pay for particles stuck later."""
        self.sweeps += 1
        if self.sweeps * self.steps.bulk < self.region.width**2 / 20:  # too early for any exit
            return
        # The steps taken beyond what the exits so far allow. The margin keeps chance from refusing a run.
        self.overdue = max(self.overdue + self.clock.size - MAX_STEPS_PER_PARTICLE * exits, 0)
        if self.overdue <= MAX_STEPS_PER_PARTICLE * min(100, 3 * self.clock.size):
            return
        raise InputError(
            self._cause_of_rare_exits(),
            f"exits are so rare that a particle takes more than {MAX_STEPS_PER_PARTICLE} steps to leave, "
            "which is the limit of the simulation (a stiff trap, a low reactivity or a small target)",
        )

    def _cause_of_rare_exits(self) -> str:
        """The parameter that is likeliest to blame."""
        if self.swimmer.trap > 5 or (self.swimmer.trap > 0 and not self.region.reflects):
            return "trap"
        if self.region.reflects:
            return "reactivity"
        return "reset" if self.swimmer.reset else "dt"

    def _reset(self, which: Indices) -> None:
        self._place(which)
        if self.region.is_closed:
            return
        self.resets += which.size
        # The exit time grows exponentially with the rate, so the run could last for years. The margin
        # keeps chance from refusing a rate that is well within the limit.
        if self.resets > MAX_RESETS_PER_EXIT * (self.finished + min(100, 2 * self.clock.size)):
            raise InputError(
                "reset",
                f"at this rate a particle resets more than {MAX_RESETS_PER_EXIT} times before it exits, "
                "which is the limit of the simulation",
            )
