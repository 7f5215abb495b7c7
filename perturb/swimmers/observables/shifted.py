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
    question.problem.require_exit()
    sector, tol = question.carrier, question.tol

    def allowed(value: Array) -> RealArray:
        return tol * abs(value) + TINY

    with suppress(AccuracyError), np.errstate(all="ignore"):
        found = question.converge(
            sector,
            Transient(question.top_pe, 1, math.inf, tol),
            lambda level: _at_one_level(question, question.channel(sector, level), pe, max(count, 2)),
            allowed,
        )
        return {
            pe[k]: Moments._of(Estimate(found.value[k], found.error[k], level=found.level), count, question)
            for k in np.flatnonzero((found.error <= allowed(found.value)).all(axis=1))
        }
    return {}


def _at_one_level(question: Question, channel: Channel, pe: RealArray, count: int) -> Estimate:
    pencil, centre = channel.pencil, (pe[0] + pe[-1]) / 2
    solver = SampledSolver(pencil.at(centre).T)
    solve = solver.unrefined
    push, mass = pencil.a1.T.tocsr(), pencil.mass.tocsr()

    def chain(sources: Array, ratios: RealArray) -> Array:
        """Each moment is the source of the next. They are scaled so that all are of one size."""
        fields = [solve(sources[0])]
        for source, ratio in zip(sources[1:], ratios, strict=True):
            fields.append(solve(source + ratio * (mass @ fields[-1])))
        return np.array(fields)

    sources = np.zeros((count, channel.size), pencil.a0.dtype)
    sources[0], orders = channel.weights(), np.arange(2.0, count + 1)
    central = chain(sources, orders)
    sizes = np.linalg.norm(central, axis=1)
    ratios = orders * sizes[:-1] / sizes[1:]
    value, error = shifted_solutions(
        lambda x: chain((push @ x.reshape(count, -1).T).T, ratios).ravel(),
        (central / sizes[:, None]).ravel(),
        pe - centre,
        np.kron(np.diag(sizes), channel.start_vector(question.start)),
        question.tol / 1000,
    )
    # The matrix's rounding grows with the life, and each moment has it once more than the one before.
    at_centre = central[0] @ channel.start_vector(question.start)
    lives = np.maximum(abs(value[:, :1] / at_centre), 1)
    shared = margins.SOLVE_SAMPLE * solver.entry_rounding(central[0], sources[0]) * lives
    error = error + shared * np.arange(1, count + 1) * abs(value)
    return Estimate(value.real, error, 100 * error)
