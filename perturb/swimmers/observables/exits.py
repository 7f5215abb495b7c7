"""The probability of leaving by each wall."""

import math
from dataclasses import dataclass

import numpy as np
from flint import acb, arb

from perturb.linalg.arithmetic import Enclosures, Floats
from perturb.linalg.eigensystem import EPS
from perturb.linalg.solve import PreciseSolver, SampledSolver
from perturb.solvers.convergence import Estimate, demand
from perturb.solvers.problem import Level
from perturb.support import margins
from perturb.support.isolation import working_digits
from perturb.support.tables import Table, measured_table
from perturb.support.threads import one_thread
from perturb.support.types import RealArray
from perturb.swimmers.channel import Channel
from perturb.swimmers.observables.along import Measured, Observable
from perturb.swimmers.observables.arrival import exit_need
from perturb.swimmers.observables.question import Question

_SPARE_DIGITS = 40


@dataclass(frozen=True, eq=False)
class Exits(Observable):
    """The probabilities of leaving by each of the ``walls``, and their ``error``."""

    _main = "probabilities"
    walls: tuple[str, ...]
    probabilities: RealArray
    error: RealArray
    resolution: Level | None

    def _measured(self) -> list[Measured]:
        return [Measured("probabilities", "error", scale=1, leeway=1, bounds=(0, 1))]

    def _table(self) -> Table:
        values = {"probability": (self.probabilities, self.error)}
        return measured_table({"wall": list(self.walls)}, values, {"error": self.error}, "Exits")


@one_thread()
def exits(question: Question) -> Exits:
    """See `Disk.exits`."""
    question.problem.require_exit()
    walls = question.problem.open_walls()
    if sum(walls.values()) == 1:  # there is one way out
        return Exits(tuple(walls), np.array([*walls.values()], float), np.zeros(len(walls)), None)
    sector = question.problem.for_exits()
    tol = question.tol
    rarity = question.rarity()
    need = exit_need(question, tol)

    def compute(level: Level) -> Estimate:
        channel = question.channel(sector, level)
        found = _in_floats(question, channel)
        if np.all(found.error < tol / 4) or tol < EPS:
            return found
        with working_digits(_SPARE_DIGITS + math.ceil(rarity / math.log(10))):
            return _in_balls(question, channel)

    found = question.converge(sector, need, compute, lambda value: np.full(len(value), tol))
    demand(found, np.full(len(walls), tol), tol, "the exit probabilities")
    return Exits(tuple(walls), np.clip(found.value, 0, 1), found.error, found.level)


def _in_floats(question: Question, channel: Channel) -> Estimate:
    """With resetting, every attempt is alike, so the shares are those of the attempts that escape."""
    pencil = channel.pencil
    outflow = channel.outflow(Floats, question.start)
    # The density integrated over the time of one attempt solves (reset - L) dwelling = start.
    solver = SampledSolver(pencil.at(question.pe) + question.reset * pencil.mass)
    dwelling, doubt = solver.solve(channel.start_vector(question.start))
    a0, a1, mass = outflow.matrices
    rows = (a0 + question.pe * a1 + question.reset * mass).tocsr()[: len(outflow.shares)]
    taken = (outflow.shares - rows @ dwelling).real  # by each wall
    error = 2 * (abs(rows) @ doubt + margins.SOLVE_ROUNDING * EPS).sum() / (abs(taken.sum()) + EPS**2)
    return Estimate(taken / (taken.sum() or 1), np.full(len(taken), error), 100 * error)


def _in_balls(question: Question, channel: Channel) -> Estimate:
    """The same where an exit is so rare that float64 loses it."""
    outflow = channel.outflow(Enclosures, question.start)
    matrix = question.operator_in_balls(channel.pencil.balls())
    rows = question.operator_in_balls(outflow.matrices)
    dwelling = PreciseSolver(matrix).solve(channel.joined(channel.start_in_balls(question.start)))
    taken: list[arb] = [acb(x).real for x in outflow.shares - (rows @ dwelling)[: len(outflow.shares)]]
    return Estimate(np.array([float(x / sum(taken)) for x in taken]), np.full(len(taken), EPS))
