"""The `Series` of an operator without free symbols: from its formulas, or else from its matrices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import mpmath
import sympy as sp
from flint import fmpq

from perturb.operators.equation import Equation
from perturb.operators.formulas.answers import coefficients, is_constant
from perturb.operators.formulas.decay import on_eigenfunctions
from perturb.operators.formulas.passive import PassiveSpectrum
from perturb.operators.formulas.powers import taylor_coefficients
from perturb.operators.formulas.variables import NoFormula
from perturb.operators.posing import MOST_COORDINATES, for_eigenvalues, short_number
from perturb.operators.problem import OperatorProblem
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.problem import Problem
from perturb.solvers.series.branches import Expansion, Route
from perturb.solvers.series.confirm import confirm
from perturb.solvers.series.discretized import ByLevels, located
from perturb.solvers.series.misfit import Trial, misfits, settled_distance
from perturb.solvers.series.splitting import Number
from perturb.support.errors import AccuracyError, InputError, renamed
from perturb.support.precision import to_ball

_SHARED_DIGITS = 1  # of p, so that many values share the scale of a basis


@dataclass(frozen=True)
class OperatorRoute(Route):
    """The eigenvalue at p = 0 that is nearest to ``near``, or else the one of the lowest real part."""

    equation: Equation
    near: sp.Expr | None

    orders_branches = True

    @cached_property
    def sector(self) -> Problem:  # type: ignore[override]  # only built if it is needed
        return problem_for(self.equation, [self.near], "a series in numbers")

    @property
    def name(self) -> str:
        return f"eigenvalue, in powers of {self.equation.p}"

    @property
    def symbol(self) -> sp.Symbol:
        return self.equation.p

    @property
    def may_diverge(self) -> bool:
        """In a bounded domain an elliptic operator bounds any perturbation of second order (Kato)."""
        equation = self.equation
        diffusions = (
            equation.coefficient(row, row, equation.orders(axis, 2)).xreplace({equation.p: sp.S.Zero})
            for row in range(len(equation.rows))
            for axis in range(len(equation.coordinates))
        )
        return not all(x.is_bounded for x in equation.coordinates) or any(x == 0 for x in diffusions)

    def is_entire(self, index: int) -> bool:
        with suppress(InputError):
            operator = on_eigenfunctions(self.equation)
            PassiveSpectrum(operator).level(self.near)  # or else the series is not from formulas
            return is_constant(operator)
        return False

    def expand(self, order: int, digits: int, is_search: bool = False) -> Expansion:
        if len(self.equation.coordinates) > MOST_COORDINATES:
            return self._from_formulas(order, digits, is_search)
        if _is_algebraic(self.equation):
            try:
                return self._from_formulas(order, digits, is_search)
            except InputError as error:
                # A level without a series has none in numbers either. Other faults the matrices will name.
                if error.parameter == "near" and not isinstance(error, NoFormula):
                    raise
        matrices = ByLevels(self.sector, self.near)
        if is_search and not self.may_diverge:
            # The locator confirms the point, so the series only has to show where it is.
            return matrices.guess(order, step=order // len(self.equation.coordinates) ** 2)
        with renamed(a0="near", a1="near"):
            return matrices.expand(order, digits, is_search)

    def _from_formulas(self, order: int, digits: int, is_search: bool) -> Expansion:
        exact = coefficients(self.equation, order, self.near, is_search)

        def rounded(accuracy: int) -> list[list[Number]]:
            return [[fmpq(c.p, c.q) if c.is_Rational else to_ball(c) for c in branch] for branch in exact]

        return Expansion(confirm(rounded, digits, digits + 20, may_vanish=True), digits)

    def locate(self, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> tuple[mpmath.mpc, mpmath.mpc]:
        problem = _posed_near(self.equation, short_number(complex(p), _SHARED_DIGITS))
        point = exceptional_point(problem.sectors(), p, eigenvalue, digits)
        return point.pe, point.eigenvalue

    def misfits(self, trials: Sequence[Trial], may_diverge: bool = False) -> list[float]:
        def misfit(p: complex, value: complex) -> float:
            with suppress(InputError, AccuracyError):
                problem = _posed_near(self.equation, short_number(p, _SHARED_DIGITS))
                return (
                    settled_distance(problem, p, value) if may_diverge else misfits(problem, [(p, value)])[0]
                )
            return math.inf if may_diverge else 0.0

        return [misfit(p, value) if p else 0.0 for p, value in trials]


def problem_for(equation: Equation, near: Sequence[sp.Expr | None], what: str) -> OperatorProblem:
    """At p = 0. Along an infinite coordinate it reaches every well that could hold a nearer eigenvalue."""
    # A root of p has a value at 0, but no slope.
    taylor_coefficients(dict(enumerate(term.coefficient for term in equation.terms())), equation.p)(1)
    targets = [complex(x) for x in near if x is not None]
    ceiling = max((x.real for x in targets), default=-math.inf)
    problem = for_eigenvalues(equation, sp.S.Zero, ceiling=ceiling, what=what)
    if all(x.is_bounded for x in equation.coordinates):
        return problem
    found = (value.real for x in near for group in located(problem, x)[1].groups for value in group)
    return for_eigenvalues(equation, sp.S.Zero, ceiling=max(ceiling, *found), what=what)


@lru_cache(maxsize=32)
def _posed_near(equation: Equation, p: sp.Expr) -> OperatorProblem:
    return for_eigenvalues(equation, p)


def _is_algebraic(equation: Equation) -> bool:
    """With π or e in them, formulas give no fractions, and grow far faster than the matrices."""
    ends = [end for x in equation.coordinates for end in x.ends]
    coefficients = [term.coefficient for term in equation.terms()]
    constants = (x for c in coefficients for x in c.atoms(sp.NumberSymbol, sp.Function) if x.is_number)
    return not any(constants) and all(
        end.is_infinite or end.is_algebraic or (end / sp.pi).is_rational for end in ends
    )
