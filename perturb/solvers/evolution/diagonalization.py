"""Evolution by the eigenvectors of the whole dense matrix, at any times."""

import numpy as np

from perturb.linalg.eigensystem import EPS, WELL_CONDITIONED, Eigensystem
from perturb.solvers.evolution.flow import Evolved, Flow
from perturb.support import margins
from perturb.support.types import RealArray


def by_diagonalization(flow: Flow, t: RealArray) -> Evolved:
    """Its only error is rounding."""
    form, initial, reader = flow.in_modes(flow.blocks.diagonal())
    matrix = form.matrix(flow.p)
    if flow.reset:  # x' gains reset (x(0) probe @ x - x)
        matrix = matrix + flow.reset * (np.eye(flow.basis.size) - np.outer(initial, reader[0]))
    system = Eigensystem.of(matrix, flow.blocks.modes)
    states = np.array([system.evolve(vector, t) for vector in (initial, matrix @ initial)])
    value = np.array([reader @ state for state in states])

    # A rate's error grows with its condition, and enters the exponential for as long as its mode is alive.
    condition = np.minimum(system.condition, WELL_CONDITIONED)
    above_slowest = system.eigenvalues.real - system.eigenvalues.real.min()
    alive_condition = (condition[:, None] * np.exp(-np.outer(above_slowest, t))).max(axis=0)
    drift = margins.EVOLUTION_DRIFT * abs(matrix).max() * np.sqrt(alive_condition) * t
    size = np.linalg.norm(states, axis=1, keepdims=True)
    loss = (margins.EVOLUTION_ROUNDING + condition.max() + drift) * size
    # The flux is what is left of resets that cancel.
    loss[1] += margins.EVOLUTION_ROUNDING * flow.reset * size[0]
    reader_size = np.sqrt((abs(reader) ** 2).sum(axis=1))[:, None]
    doubt = EPS * loss * reader_size
    return Evolved(value, doubt, doubt)
