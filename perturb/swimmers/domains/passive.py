"""The passive rates of one block, which under a trap or in an annulus have no handy closed form."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import mpmath
import numpy as np
import sympy
from flint import acb, acb_mat, arb, ctx

from perturb.linalg.cluster import refine_cluster, rough_subspace
from perturb.linalg.digits import agreement
from perturb.linalg.pencil import Pencil
from perturb.solvers.convergence import Outcome, Run, until_agreed
from perturb.solvers.needs import Orders
from perturb.solvers.problem import Level
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_bits, working_digits
from perturb.support.limits import MAX_RADIAL_DEGREE
from perturb.support.precision import Evaluator, to_ball, to_mpmath
from perturb.support.types import RealArray
from perturb.swimmers.domains.swimming import Swimming
from perturb.swimmers.sector import Sector

_PATIENCE = 1.5  # times the first degree, by when float64 should have settled
_MOST_IN_BALLS = 300  # a degree; the cost grows as its cube
_DEEP_POTENTIAL = 10
_TRAP_DIGITS = 50
_EQUAL_DIGITS = 40  # beyond twice those of the parameters, which could have been chosen to make a near miss


def _first(problem: Swimming, m: int, n: int, decades: float) -> Level:
    degree = problem.first_level(Orders(((n, m),), 0, 0, decades)).degree
    return Level(max(degree, n + 2), 0, (m, m))  # the guess for a thin annulus may lack mode n


def _finer(outcome: Outcome[Level, Run]) -> Level:
    if outcome.step.degree > MAX_RADIAL_DEGREE:
        raise AccuracyError(
            f"a passive rate is not resolved within the limit of degree {MAX_RADIAL_DEGREE}; "
            "ask for slower modes, fewer digits or a wider hole"
        )
    return replace(outcome.step, degree=math.ceil(1.3 * outcome.step.degree))


@lru_cache(maxsize=4096)
def radial_rates(problem: Swimming, m: int, count: int) -> RealArray:
    """The slowest rates of the block m of the channel m, whose spin is 0."""
    first = _first(problem, m, count, decades=6)
    is_trapped = problem.confinement.drift.depth > _DEEP_POTENTIAL

    def run(level: Level, _: RealArray | None) -> RealArray:
        channel = problem.discretize(level)
        if not is_trapped or not _PATIENCE * first.degree < level.degree < _MOST_IN_BALLS:
            rates, _, _ = next(channel.block_modes())
            return rates[:count].real
        # It is rounding that keeps the levels apart: the modes of a deep trap are far from orthogonal.
        return _in_balls(channel.pencil)[:count]

    def differ(coarse: RealArray, fine: RealArray) -> bool:
        return not np.allclose(coarse, fine, rtol=1e-9, atol=1e-9)

    return until_agreed(run, first, _finer, differ).fine


def _in_balls(pencil: Pencil) -> RealArray:
    """The real parts of the eigenvalues of a small pencil, free of rounding."""
    with working_digits(_TRAP_DIGITS):
        a0, _, mass = (acb_mat(matrix.to_flint()) for matrix in pencil.balls())
        rates = mass.solve(a0, algorithm="approx").eig(algorithm="approx")
    return np.sort(np.array(rates, dtype=complex).real)


@lru_cache(maxsize=256)
def precise_rate(problem: Swimming, m: int, n: int, digits: int) -> mpmath.mpf:
    """Rate n of `radial_rates`, to so many digits."""
    # A barrier pairs the rates closely, and only the inversion keeps them apart.
    inversion = next(x.sector.inversion for x in problem.at_j(0).sectors() if x.label((n, 0)))
    sector = problem.within(Sector(m, inversion=inversion))

    def run(level: Level, _: mpmath.mpf | None) -> mpmath.mpf:
        channel = sector.discretize(level)
        rates, _, _ = next(channel.block_modes())
        guess = rates[[channel.modes.index((n, m))]].real
        return refine_cluster(channel.pencil, 0, rough_subspace(channel.pencil, 0, guess), digits)[1][0]

    return until_agreed(
        run, _first(problem, m, n, digits / 2), _finer, lambda a, b: digits - agreement(a, b)
    ).fine


class RadialRate(sympy.AtomicExpr):
    """Rate n of `radial_rates`, as a sympy number. Its digits are confirmed by a second resolution."""

    is_number = is_real = is_commutative = True
    _label: tuple[Swimming, int, int]

    def __new__(cls, problem: Swimming, m: int, n: int) -> RadialRate:
        number = super().__new__(cls)
        number._label = problem, m, n
        return number

    def _hashable_content(self) -> tuple[str]:
        return (repr(self._label),)

    def enclosure(self, evaluator: Evaluator) -> arb:
        return to_ball(precise_rate(*self._label, math.ceil(ctx.prec * math.log10(2))))

    def _eval_evalf(self, prec: int) -> sympy.Float:
        with working_bits(max(prec, 100)):
            return sympy.Float(to_mpmath(to_ball(self)), precision=prec)


def are_equal(first: sympy.Expr, second: sympy.Expr, parameters: Iterable[sympy.Expr]) -> bool:
    """Whether two passive rates agree to far more digits than chance, or the parameters, could explain."""
    if first == second:
        return True
    digits = _EQUAL_DIGITS + 2 * max(len(str(x)) for x in parameters)
    with working_digits(digits + 10):
        a, b = acb(to_ball(first)), acb(to_ball(second))
        return bool(abs(a - b) < abs(a) * arb(10) ** -digits)
