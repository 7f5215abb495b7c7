"""The state at infinite time, of a flow that conserves something."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from perturb.linalg.solve import SampledSolver
from perturb.solvers.evolution.flow import Evolved, Flow
from perturb.support.types import Array


def stationary(flow: Flow, conserved: Sequence[int], order: int | None, count: int) -> Evolved:
    """To all orders in p or through one, repeated for ``count`` times.

    The equations in the ``conserved`` rows say only 0 = 0, so ``mass x = source`` takes their place.
    """
    pencil = flow.basis.pencil
    kept = np.zeros(flow.basis.size)
    kept[conserved] = 1
    pins = sparse.diags_array(kept) @ pencil.mass
    solver = SampledSolver((pencil.at(flow.p) if order is None else pencil.a0) + pins)
    term, doubt = solver.solve(kept * flow.source)
    state = term
    for q in range(1, (order or 0) + 1):
        term, its_doubt = solver.solve(-flow.p * (pencil.a1 @ term))  # a0 x_q = -p a1 x_(q-1)
        state = state + term
        doubt = doubt + (q + 1) * its_doubt

    def unchanging(x: Array) -> Array:
        return np.tile(np.array([x, 0 * x])[..., None], count)

    return Evolved(unchanging(state), unchanging(doubt), 100 * unchanging(doubt))
