"""Moments at many values of Pe from one factorization.

Around a central Pe their equations read ``(1 + shift B) x = x0``, and every shift has the same Krylov space.
"""

import math
from contextlib import suppress

import numpy as np

from perturb.linalg.krylov import shifted_solutions
from perturb.linalg.solve import SampledSolver
from perturb.solvers.convergence import TINY, Estimate
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.threads import one_thread
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel
from perturb.swimmers.needs import Transient
from perturb.swimmers.observables.moments import Moments
from perturb.swimmers.observables.question import Question

_FEWEST_PE, _MOST_MOMENTS = 6, 8  # beyond these, separate solves are faster


@one_thread()
def shared_moments(question: Question, count: int) -> dict[float, Moments[float]]:
    """The moments at those Pe of a list at which this way meets the tolerance."""
    pe = np.unique([] if question.pe_list is None else question.pe_list.pe)
    if len(pe) < _FEWEST_PE or count > _MOST_MOMENTS or question.reset or question.untruncated:
        return {}
    if question.wall is not None:  # its source depends on Pe
        return {}
    question.problem.require_exit()
    sector = question.carrier
    tol = question.tol

    def allowed(value: Array) -> RealArray:
        return tol * abs(value) + TINY

    with suppress(AccuracyError), np.errstate(all="ignore"):
        found = question.converge(
            sector,
            Transient(question.top_pe, 1, math.inf, tol),
            lambda level: _at_one_level(question, question.channel(sector, level), pe, max(count, 2)),
            allowed,
        )
        met = (found.error <= allowed(found.value)).all(axis=1)
        return {
            pe[k]: Moments._of(Estimate(found.value[k], found.error[k], level=found.level), count, question)
            for k in np.flatnonzero(met)
        }
    return {}


def _at_one_level(question: Question, channel: Channel, pe: RealArray, count: int) -> Estimate:
    """The moments, shaped (len(pe), count). The vector x holds the fields of all of them, end to end."""
    pencil = channel.pencil
    centre = (pe[0] + pe[-1]) / 2
    solver = SampledSolver(pencil.at(centre).T)
    solve = solver.unrefined
    a1 = pencil.a1.T.tocsr()
    mass = pencil.mass.tocsr()
    start = channel.start_vector(question.start)

    def chain(sources: Array, ratios: RealArray) -> Array:
        """Solve ``A x_k = source_k + ratio_k mass x_(k-1)`` at the centre: each moment feeds the next."""
        fields = [solve(sources[0])]
        for source, ratio in zip(sources[1:], ratios, strict=True):
            fields.append(solve(source + ratio * (mass @ fields[-1])))
        return np.array(fields)

    sources = np.zeros((count, channel.size), pencil.a0.dtype)
    sources[0] = channel.weights()
    orders = np.arange(2.0, count + 1)
    central = chain(sources, orders)

    # Each field is divided by its size at the centre, so that all weigh alike in the Krylov space.
    sizes = np.linalg.norm(central, axis=1)
    ratios = orders * sizes[:-1] / sizes[1:]

    def apply_b(x: Array) -> Array:
        return chain((a1 @ x.reshape(count, -1).T).T, ratios).ravel()

    x0 = (central / sizes[:, None]).ravel()
    readout = np.kron(np.diag(sizes), start)  # row k takes moment k at the start out of x
    value, error = shifted_solutions(apply_b, x0, pe - centre, readout, question.tol / 1000)

    # The matrix's rounding grows with the life, and each moment has it once more than the one before.
    lives = np.maximum(abs(value[:, :1] / (central[0] @ start)), 1)
    shared = margins.SOLVE_SAMPLE * solver.entry_rounding(central[0], sources[0]) * lives
    error = error + shared * np.arange(1, count + 1) * abs(value)
    return Estimate(value.real, error, noise=100 * error)
