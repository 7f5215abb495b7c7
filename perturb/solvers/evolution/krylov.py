"""Evolution in a shift-and-invert Krylov space: one sparse factorization for a window of times."""

import math
from dataclasses import dataclass

import numpy as np

from perturb.linalg.eigensystem import EPS
from perturb.linalg.krylov import Reduced, reductions, settled
from perturb.solvers.evolution.flow import Evolved, Flow
from perturb.support import margins
from perturb.support.types import RealArray

_SURELY_DEAD = 10  # by this factor a slow rate may be overestimated


@dataclass(frozen=True)
class SlowRates:
    """What is known of the slow rates beforehand.

    None is below the ``floor``. Each is a sum of terms of the size ``terms``, and has their rounding. If the
    flow ``conserves`` something, its rate is exactly 0.
    """

    floor: float
    terms: float
    conserves: bool = False

    def exposure(self, stage: Reduced, t: RealArray) -> RealArray:
        """The relative error that their rounding gives the state, in units of the rounding per e-fold."""
        if not (self.conserves and self.terms):
            return self.terms * t
        rates = np.sort(abs(1 / np.linalg.eigvals(stage.resolvent) - stage.shift))
        # What is conserved outlives the next mode, and the error dies with that.
        next_rate = rates[min(1, len(rates) - 1)]
        return self.terms * t * np.exp(-next_rate * t / _SURELY_DEAD)


def by_krylov(flow: Flow, t: RealArray, slow: SlowRates) -> Evolved:
    """At positive times that lie in one window. The last two Krylov spaces give the error."""
    pencil, p, probe = flow.basis.pencil, flow.p, flow.probe
    matrix = pencil.at(p) if probe is None else pencil.at(p).T
    # Nothing decays more slowly than the floor, and the shift should lie a few 1/t below the slowest rate.
    typical_time = math.sqrt(t.min() * t.max())
    shift = (12 + min(abs(p), p**2 * t.max()) / 4) / typical_time - slow.floor + flow.reset

    # Until the last step, states are in units of scale exp(-floor t).
    scale = abs(flow.source).max()
    stages = reductions(matrix, pencil.mass, flow.source / scale, shift)
    if flow.reset and probe is not None:
        stages = ((stage.with_feedback(probe * scale, flow.reset), is_exact) for stage, is_exact in stages)
    coarse, fine = settled(stages, t, slow.floor)
    coarse_reader, reader = (x.basis if probe is None else (probe @ x.basis)[None] for x in (coarse, fine))
    coarse_value, _ = coarse.read(coarse_reader, t, slow.floor)
    value, largest = fine.read(reader, t, slow.floor)

    # Rounding is relative to the largest entry of the state, and grows with each e-fold and each restart.
    reader_size = np.linalg.norm(reader, axis=1)[:, None]
    size = largest[:, None]
    size[1] += size[0] / t
    efolds = np.minimum(size[1] / (size[0] + 1e-300) * t, 1e3)
    efolds = np.maximum(efolds, slow.exposure(fine, t))
    growth = margins.KRYLOV_ROUNDING_PER_EFOLD * efolds + margins.KRYLOV_ROUNDING_PER_RESET * flow.reset * t
    rounding = EPS * reader_size * size * (margins.KRYLOV_ROUNDING + growth)
    doubt = margins.KRYLOV_GAP * (abs(value - coarse_value) + rounding)
    # The rounding of the initial state need not decay with the state.
    value_and_slope = np.array([np.ones_like(t), slow.floor + 1 / t])[:, None]
    noise = 10 * rounding + 300 * EPS * reader_size * fine.initial_size * value_and_slope

    root = np.exp(math.log(scale) / 2 - slow.floor * t / 2)  # of the unit, which itself could underflow
    return Evolved(value * root * root, doubt * root * root, noise * root * root)
