"""``H f = source`` and ``exp(-H t) initial`` for a typed operator, at some points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
import sympy as sp
from scipy import sparse

from perturb.linalg.arithmetic import Floats
from perturb.linalg.eigensystem import EPS
from perturb.linalg.factors import LINEAR
from perturb.linalg.pencil import Pencil
from perturb.linalg.solve import SampledSolver
from perturb.operators.covering import Values, admitting, admitting_source, for_functions
from perturb.operators.eigenvalues import rough_rates
from perturb.operators.ellipticity import require_elliptic
from perturb.operators.equation import Equation
from perturb.operators.posing import infinite_axes, weak_form_of
from perturb.operators.problem import DegreeLimitError, OperatorBasis, OperatorProblem
from perturb.operators.readout import Points, Reader, loads, values_at
from perturb.operators.space import axes_of
from perturb.operators.weak_form import WeakForm
from perturb.solvers.convergence import TINY, Estimate, converge, demand
from perturb.solvers.evolution.flow import Flow, windows
from perturb.solvers.evolution.krylov import SlowRates, by_krylov
from perturb.solvers.needs import Near
from perturb.solvers.problem import Basis, Level
from perturb.solvers.spectrum.rough import LARGE
from perturb.support import margins
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_OPERATOR_FUNCTIONS
from perturb.support.progress import waiting
from perturb.support.types import Array, RealArray


@contextmanager
def _with_causes() -> Iterator[None]:
    try:
        yield
    except DegreeLimitError as error:
        raise AccuracyError(f"{error}: {Values.CAUSES}") from None


def _confirmed(
    problem: OperatorProblem, compute: Callable[[Level], Estimate], sizes: list[float], tol: float
) -> Estimate:
    """Each value to ``tol`` times the larger of itself and the last of the ``sizes``."""

    def allowed(value: Array) -> RealArray:
        return tol * np.maximum(abs(value), sizes[-1]) + TINY

    with waiting("solution"):
        found = converge(problem, Values(), compute, allowed, most=MAX_OPERATOR_FUNCTIONS)
    demand(found, allowed(found.value), tol, "the solution", "ask at an earlier time, or nearer to the wells")
    return found


@_with_causes()
def solve(equation: Equation, source: Sequence[sp.Expr], points: Points, tol: float) -> Estimate:
    """Of an equation that no longer holds its parameter."""
    weak = admitting_source(weak_form_of(equation, [sp.S.Zero], "a solution"), source)
    problem = for_functions(
        weak, source, points, lambda basis, b: np.linalg.solve(basis.pencil.a0.toarray(), b[:, None])
    )
    largest, sizes = float(abs(rough_rates(problem, 1, LARGE)).max()), []

    def compute(level: Level) -> Estimate:
        basis = problem.discretize(level)
        solver = SampledSolver(basis.pencil.a0)
        state, doubt = solver.solve(loads(basis, source, "source"))
        growth = _rounding_growth(solver, basis.pencil, largest)
        read, state = Reader(basis, points), state[:, None]
        sizes.append(abs(Reader(basis, Points.typical(basis))(state)).max())
        error = read.bound(doubt[:, None] + (growth + margins.SOLVE_ROUNDING * EPS) * abs(state))
        return Estimate(_real_if(read(state), weak, source), error, 10 * error)

    try:
        return _confirmed(_resolving_zero(problem, largest), compute, sizes, tol)
    except RuntimeError:  # SuperLU's word for singular
        raise AccuracyError("the operator has the eigenvalue 0, so no solution is unique") from None


def _resolving_zero(problem: OperatorProblem, largest: float) -> OperatorProblem:
    """With the modes whose eigenvalues lie near 0. One may resonate, however faintly the source feeds it."""
    if problem.resolution.bottom >= 0 or infinite_axes(problem.weak):  # there the wells set the degree
        return problem
    level, last = problem.first_level(Near(0, 0)), 0.0
    while problem.size(finer := problem.refine(level)) <= MAX_OPERATOR_FUNCTIONS:
        pencil = problem.discretize(level).pencil
        growth = _rounding_growth(SampledSolver(pencil.a0), pencil, largest)
        if growth < 4 * last:  # the least eigenvalue has stopped falling
            break
        problem, level, last = problem.at_least(np.array(problem.degrees(level))), finer, growth
    return problem


def _rounding_growth(solver: SampledSolver, pencil: Pencil, largest: float) -> float:
    """An eigenvalue near 0 is the difference of larger ones, and has their rounding. This is its share."""
    vector = np.random.default_rng(0).standard_normal(pencil.size).astype(pencil.a0.dtype)
    for _ in range(3):  # inverse iteration, whose gain is 1 over the least eigenvalue
        vector = solver.unrefined(pencil.mass @ (vector / np.linalg.norm(vector)))
    growth = float(EPS * largest * np.linalg.norm(vector))
    if not growth < 1e-2:
        raise AccuracyError(
            "the operator has an eigenvalue that cannot be told from 0, so no solution is unique"
        )
    return growth


def _real_if(value: Array, weak: WeakForm, functions: Sequence[sp.Expr]) -> Array:
    """Complex throughout, or real throughout, so that the type does not hang on rounding."""
    is_complex = (
        any(x.has(sp.I) for x in (*weak.forms.values(), *functions))
        or abs(value.imag).max() > 1e-8 * abs(value).max()
    )
    return value.astype(complex) if is_complex else value.real


@dataclass(frozen=True, eq=False)
class _Orders(Basis):
    """The terms ``y_q = p^q y^(q)`` of a Dyson sum side by side: ``mass y_q' = -sum(p^k A_k y_(q-k))``."""

    inner: Pencil
    p: complex
    order: int

    @property
    def size(self) -> int:
        return self.inner.size * (self.order + 1)

    @cached_property
    def pencil(self) -> Pencil:
        count = self.order + 1
        terms = [
            sparse.kron(sparse.eye_array(count, k=-k), self.inner.at(0.0, k) * self.p**k)
            for k in range(count)
        ]
        matrix = sparse.csc_array(sum(terms[1:], terms[0]))
        matrix.eliminate_zeros()
        mass = sparse.csc_array(sparse.kron(sparse.eye_array(count), self.inner.mass))
        return replace(self.inner, terms=(matrix, 0 * matrix), mass=mass, factors=LINEAR)


@_with_causes()
def evolve(
    equation: Equation,
    initial: Sequence[sp.Expr],
    t: RealArray,
    points: Points,
    tol: float,
    dyson: tuple[sp.Expr, int] | None,
) -> Estimate:
    """With ``dyson``, a value of p and an order, the equation holds its parameter. Otherwise it does not."""
    weak = weak_form_of(equation, [sp.S.Zero], "an evolution")
    require_elliptic(weak, axes_of(weak), strictly=False)
    weak = admitting(weak, initial, points, float(t.max()))
    p, order = (Floats.number(dyson[0]), dyson[1]) if dyson else (0.0, 0)

    def first_and_last(basis: OperatorBasis, source: Array) -> Array:
        matrix, start = np.split(
            np.linalg.solve(
                basis.pencil.mass.toarray(), np.column_stack([basis.pencil.at(0.0).toarray(), source])
            ),
            [-1],
            axis=1,
        )
        return np.hstack([start, scipy.linalg.expm(-t.max() * matrix) @ start])

    problem = for_functions(weak, initial, points, first_and_last)
    rates, sizes = rough_rates(problem, 1, LARGE), []
    slow = SlowRates(float(rates[0].real), float(abs(rates).max()))

    def compute(level: Level) -> Estimate:
        basis = problem.discretize(level)
        orders, source = _Orders(basis.pencil, p, order), loads(basis, initial, "initial state")
        flow, read = Flow(orders, 0, np.pad(source, (0, orders.size - basis.size))), Reader(basis, points)
        start = values_at(equation, initial, points, max(basis.products.degrees))
        value = np.repeat(start[:, None].astype(complex), len(t), axis=1)
        error, noise = EPS * margins.EVOLUTION_ROUNDING * abs(value), np.zeros(value.shape)
        later = np.flatnonzero(t > 0)
        for times in (later[window] for window in windows(t[later])):
            if not source.any():
                value[:, times] = 0
                continue
            found = by_krylov(flow, t[times], slow)
            state, doubt, its_noise = (
                x[0].reshape(order + 1, basis.size, -1).sum(axis=0)
                for x in (found.value, found.doubt, found.noise)
            )
            value[:, times], error[:, times], noise[:, times] = (
                read(state),
                read.bound(doubt),
                read.bound(its_noise),
            )
        typical = values_at(equation, initial, Points.typical(basis), 1)
        sizes.append(max(abs(typical).max(), abs(start).max()))
        return Estimate(_real_if(value, weak, [*initial, dyson[0] if dyson else sp.S.One]), error, noise)

    with np.errstate(over="ignore", invalid="ignore"):  # what overflows has an infinite error
        return _confirmed(problem, compute, sizes, tol)
