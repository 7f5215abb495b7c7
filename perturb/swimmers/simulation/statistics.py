"""Stochastic simulation: the witness that shares no formula with the solvers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from perturb.support.errors import InputError
from perturb.support.inputs import array, flag, integer, real
from perturb.support.isolation import working_bits
from perturb.support.limits import (
    MAX_PARTICLES,
    MAX_PE,
    MAX_RESET,
    MAX_SIMULATED_TURNING,
)
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.support.types import Real, Reals
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.simulation.result import Simulation
from perturb.swimmers.simulation.tally import Tally
from perturb.swimmers.simulation.trajectories import Events, Motion, Pool, Steps
from perturb.swimmers.simulation.walls import Region
from perturb.swimmers.swimmer import Swimmer

MIN_STEP = 1e-6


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
    exit_angle_bins: int | None = None,
) -> Simulation:
    """Follow particles until each has left, or to the last time between hard walls; see `Disk.simulate`."""
    t = array(t, "t", 0)
    confinement.place(start)
    particles = integer(particles, "particles", 2, MAX_PARTICLES)
    seed = integer(seed, "seed", 0)
    bridge, exit_times = flag(bridge, "bridge"), flag(exit_times, "exit_times")
    with working_bits(53):  # a resonant gamma holds Bessel zeros, which mpmath evaluates
        gamma = float(swimmer.gamma)
    if not confinement.drift.is_harmonic:
        raise NotImplementedError("the simulator knows no force but the harmonic trap")
    motion = Motion(
        pe=real(pe, "pe", 0, MAX_PE),
        gamma=real(gamma, "gamma", 0, MAX_SIMULATED_TURNING),
        omega=real(swimmer.omega, "omega", -MAX_SIMULATED_TURNING, MAX_SIMULATED_TURNING),
        reset=real(reset, "reset", 0, MAX_RESET),
        tumble=real(swimmer.tumble, "tumble", 0, MAX_SIMULATED_TURNING),
        trap=float(confinement.drift.stiffness),
    )
    region = Region.of(confinement)
    steps = Steps.default(motion, region) if dt is None else _fixed_steps(dt, motion.trap)
    tally = Tally(
        t,
        particles,
        confinement,
        radial_bins=radial_bins,
        spatial_bins=spatial_bins,
        first_passage_bins=first_passage_bins,
        exit_times=exit_times,
        exit_angle_bins=exit_angle_bins,
    )

    pool = Pool(
        motion,
        start,
        steps,
        region,
        bridge=bridge,
        stops=tally.stops,
        seed=seed,
        headings=tally.is_polarized,
        angles=tally.angles is not None,
    )
    for events in _with_progress(pool.run(particles), particles):
        tally.add(events)
    return tally.result(seed, steps.bulk, pool.rng)
