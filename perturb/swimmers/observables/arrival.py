"""What one wall takes, by backward solves.

The chance h of leaving by a wall, as a function of the start, obeys ``(reset - L†) h = 0``. It is a known
lift off that wall minus a sum of basis functions. In the channel j an exit at phi counts ``exp(-i j phi)``,
so that h is a harmonic of the exit angle. Whatever is known of all exits follows for those by this wall,
if h takes the place of the function 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from flint import acb, arb

from perturb.linalg.arithmetic import Enclosures, Floats
from perturb.linalg.arrays import largest, log10
from perturb.linalg.eigensystem import EPS
from perturb.linalg.solve import PreciseSolver, SampledSolver
from perturb.solvers.convergence import TINY, Estimate
from perturb.solvers.needs import Need
from perturb.solvers.problem import Level
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.start import Start
from perturb.support.types import Array, RealArray
from perturb.swimmers.channel import Channel
from perturb.swimmers.needs import RareExit, Transient
from perturb.swimmers.observables.fields import capped, fields_in_balls, fields_in_floats, uncapped
from perturb.swimmers.observables.question import Question

_BESIDE_WALL = 0.05
_FIRST_DIGITS = 50
_SPARE_DIGITS = 25  # beyond those that a rare exit and a long life cancel
_MOST_DECADES = 320  # of either, that float64 can hold
_FINEST_CHANCE = 1e-13  # relative; what is divided by it is no better


@dataclass(frozen=True, eq=False)
class Arrival:
    """At one resolution, the means of ``t^k`` over all attempts, where only an exit by the wall counts.

    ``value[0]`` is h at the start. ``weights`` are the integrals of h times each basis function, and
    ``doubt`` is the error of h anywhere.
    """

    value: Array
    error: RealArray
    weights: Array
    doubt: float


def arrival(
    question: Question, channel: Channel, wall: int, count: int, is_enough: Callable[[Arrival], bool]
) -> Arrival:
    """For k from 0 to ``count``: in float64 if that ``is_enough``, and else in balls."""
    with np.errstate(over="ignore", invalid="ignore"):
        found = _in_floats(question, channel, wall, count)
        return found if is_enough(found) else _in_balls(question, channel, wall, count)


def _in_floats(question: Question, channel: Channel, wall: int, count: int) -> Arrival:
    pencil = channel.pencil
    outflow = channel.wall_outflow(Floats, question.start, wall)
    a0, a1, mass = (matrix.T @ np.eye(1, channel.size)[0] for matrix in outflow.matrices)
    solver = SampledSolver((pencil.at(question.pe) + question.reset * pencil.mass).T)
    rest, doubts = solver.solve(a0 + question.pe * a1 + question.reset * mass)  # h = lift - rest
    weights = mass - pencil.mass @ rest
    probe, mean = _start_vector(question, channel, wall), channel.start_vector(Start.uniform())

    def entry_rounding(reader: Array) -> float:
        """Which a long life magnifies."""
        if not np.iscomplexobj(pencil.a0) and np.iscomplexobj(reader):  # real factors take real vectors
            return entry_rounding(reader.real) + entry_rounding(reader.imag)
        return solver.entry_rounding(rest, reader) * float(abs(reader @ rest) + TINY)

    (lift,) = outflow.shares
    value = np.array([lift - probe @ rest])
    error = np.array([abs(probe) @ doubts + entry_rounding(probe) + margins.SOLVE_ROUNDING * EPS * abs(lift)])
    doubt = doubts.sum() + entry_rounding(mean)  # no basis function exceeds 1
    if count:
        fields, field_doubts = fields_in_floats(solver, pencil.mass, weights, count)
        # An error of h can add to a moment no more than that share of the moment of all exits.
        of_all, _ = fields_in_floats(solver, pencil.mass, channel.weights(), count)
        value = np.append(value, fields @ probe)
        error = np.append(error, field_doubts @ abs(probe) + doubt * abs(of_all @ probe))
    return Arrival(value, error, weights, doubt)


def _start_vector(question: Question, channel: Channel, wall: int) -> Array:
    """Beside an annulus's other wall h is as small as the distance, which no channel may round."""
    _, inner, outer = question.problem.extent()
    r = question.start.r
    if inner <= 0 or r is None or abs(r - (inner if wall else outer)) > _BESIDE_WALL:
        return channel.start_vector(question.start)
    with working_digits(_FIRST_DIGITS + r.q.bit_length() // 3):
        return channel.joined(channel.start_in_balls(question.start)).astype(complex)


def _in_balls(question: Question, channel: Channel, wall: int, count: int) -> Arrival:
    """The same where an exit is so rare, or a life so long, that float64 loses h."""
    first = np.array([arb(1), *[arb(0)] * (channel.size - 1)], dtype=object)
    digits = _FIRST_DIGITS
    while True:
        with working_digits(digits):
            outflow = channel.wall_outflow(Enclosures, question.start, wall)
            matrices = channel.pencil.balls()
            solver = PreciseSolver(question.operator_in_balls(matrices).T)
            rest = solver.solve(question.operator_in_balls(outflow.matrices).T @ first)
            probe = channel.joined(channel.start_in_balls(question.start))
            chance = acb(outflow.shares[0] - probe @ rest).mid()
            # Each decade of rarity or of life costs a digit. An exact 0 is a symmetry's.
            rarity = 0 if chance == 0 else -log10(abs(chance))
            life = log10(largest(solver.solve(first * 0 + 1)))
            needed = _SPARE_DIGITS + np.clip([rarity, life], 0, _MOST_DECADES).sum()
            if needed <= digits:
                weights = outflow.matrices[2].T @ first - matrices[2] @ rest
                fields = fields_in_balls(solver, matrices[2], solver.solve(weights), count) if count else []
                value = np.array([complex(chance), *(complex(acb(probe @ field)) for field in fields)])
                break
        digits = math.ceil(needed) + 20
    rounded = weights.astype(channel.pencil.a0.dtype)
    doubt = EPS * abs(rest.astype(complex)).sum()
    return Arrival(value, EPS * abs(value), rounded, doubt)


def exit_need(question: Question, tol: float) -> Need:
    """That of a chance to leave, relative to the chance of any exit before a reset."""
    if question.reset:
        return RareExit(question.pe, question.reset, question.rarity() - math.log(tol), tol)
    return Transient(question.top_pe, 1, math.inf, tol)


def joint_moments(question: Question, wall: int, count: int, tol: float) -> Estimate:
    """`Arrival.value` of the untruncated problem, as near to a relative ``tol`` as it can be brought."""
    sector = question.problem.for_exits()

    def aim(value: Array) -> RealArray:
        return tol * abs(value) + TINY

    def is_enough(found: Arrival) -> bool:
        return bool(np.all(found.error <= aim(found.value) / 4))

    def compute(level: Level) -> Estimate:
        found = arrival(question, question.channel(sector, level), wall, count, is_enough)
        return capped(found.value.real, found.error)

    # They are compared before any division: ratios of numbers that are all wrong can agree.
    found = uncapped(question.converge(sector, exit_need(question, tol), compute, aim))
    if not found.value[0] > max(2 * found.error[0], TINY / tol):
        name = list(question.problem.open_walls())[wall]
        way = "the wall" if name == "wall" else f"the {name} wall"
        bound = abs(found.value[0]) + found.error[0] + TINY / tol
        raise AccuracyError(
            f"the chance to leave by {way} is below about {bound:.0e}, too small to resolve; "
            "start nearer to it, or lower Pe, trap or reset"
        )
    return found


def chance(question: Question, wall: int) -> Estimate:
    """That an attempt ends at this wall, well enough to divide by."""
    return _chance(replace(question, wall=None, tol=max(question.tol / 10, _FINEST_CHANCE)), wall)


@lru_cache(maxsize=2)  # quantiles ask again and again
def _chance(question: Question, wall: int) -> Estimate:
    found = joint_moments(question, wall, 0, question.tol)
    return replace(found, value=found.value[0], error=found.error[0])
