"""The spectrum of a typed operator, and its eigenfunctions at some points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from perturb.linalg.eigensystem import EPS
from perturb.linalg.subspace import PartialSchur
from perturb.operators.posing import infinite_axes, reaching_out
from perturb.operators.problem import OperatorProblem
from perturb.operators.readout import Points, Reader
from perturb.operators.solution import Solution
from perturb.solvers.convergence import TOL, Estimate, checked_tol, converge, demand
from perturb.solvers.needs import Near
from perturb.solvers.problem import Level
from perturb.solvers.spectrum.rates import MatrixSpectrum
from perturb.support import margins
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import integer
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_OPERATOR_FUNCTIONS
from perturb.support.types import Array, Real

_EQUAL = 1e-9  # the relative gap below which float64 cannot part two eigenfunctions
_TIE = 1e-4  # values that are this close count as equally large


@dataclass(frozen=True, eq=False)
class OperatorSpectrum(MatrixSpectrum):
    """The lowest eigenvalues of an `OperatorModel`. The fields are described in `OperatorModel.spectrum`."""

    _problem: OperatorProblem | None = field(default=None, repr=False)

    def _title(self) -> str:
        zeros = [error for z, error in zip(self.eigenvalues, self.error, strict=True) if z == 0]
        return "Eigenvalues" + (f" (0 stands for less than {max(zeros):.0e})" if zeros else "")

    @isolated
    def eigenfunction(
        self, index: int, *, at: Mapping[sp.Symbol | str, ArrayLike], tol: Real = TOL
    ) -> Solution:
        """The right eigenfunction of one eigenvalue, scaled so that its largest value at the points is 1.

        Equal eigenvalues have their own eigenfunctions only if a mirror or a half turn tells them apart.

        Parameters
        ----------
        index : int
            The place of the eigenvalue in ``eigenvalues``.
        at : dict
            The points, as for `OperatorModel.solve`.
        tol : float
            The absolute error allowed.

        Returns
        -------
        Solution

        Examples
        --------
        >>> import sympy
        >>> x, p = sympy.symbols("x p")
        >>> f = sympy.Function("f")
        >>> model = perturb.OperatorModel(-f(x).diff(x, 2) + p * f(x), f(x), p, {x: (0, 1)}, [f(0), f(1)])
        >>> model.spectrum(p=0, count=2).eigenfunction(1, at={x: [0.25, 0.75]}).values.round(8)
        array([ 1., -1.])
        """
        assert (problem := self._problem) is not None
        index, equation = integer(index, "index", 0, len(self.eigenvalues) - 1), problem.weak.equation
        points = Points.read(at, equation)
        for k in infinite_axes(problem.weak):
            problem = reaching_out(problem, k, np.asarray(points.places[k]))
        rates = (np.array(self.eigenvalues, complex) - float(problem.origin)) / float(problem.unit)
        earlier = int(np.count_nonzero(abs(rates[:index] - rates[index]) <= _EQUAL * abs(rates[index])))
        found = _eigenfunction(
            _sector_of(problem, rates[index], earlier), rates[index], points, checked_tol(tol)
        )
        return Solution.of(found, equation, points, None, f"Eigenfunction {index}")


def _near(sector: OperatorProblem, level: Level, rate: complex) -> PartialSchur:
    pencil = sector.discretize(level).pencil
    return PartialSchur.around(pencil.a0, pencil.mass, rate * (1 + 1e-7j), 4, sweeps=6)


def _sector_of(problem: OperatorProblem, rate: complex, earlier: int) -> OperatorProblem:
    """The one that holds this eigenvalue, after those that hold ``earlier`` equal ones."""
    sectors = problem.sectors()
    if len(sectors) == 1:
        return problem

    def gaps(level: Level) -> Estimate:
        found = np.array([abs(_near(x, level, rate).eigenvalues - rate).min() for x in sectors]) / abs(rate)
        return Estimate(found, np.zeros(len(found)))

    found = converge(sectors[0], Near(0, rate), gaps, lambda gap: np.maximum(gap / 10, _EQUAL / 10))
    holders = np.flatnonzero(found.value <= found.value.min() + _EQUAL)
    return sectors[holders[min(earlier, len(holders) - 1)]]


def _eigenfunction(sector: OperatorProblem, rate: complex, points: Points, tol: float) -> Estimate:
    def compute(level: Level) -> Estimate:
        basis, schur = sector.discretize(level), _near(sector, level, rate)
        own, rival = np.argsort(abs(schur.eigenvalues - rate))[:2]
        gap = abs(schur.eigenvalues[rival] - schur.eigenvalues[own]) / abs(rate)
        if gap < _EQUAL:
            raise AccuracyError("another eigenvalue is equal to this one, so its eigenfunction is not unique")
        vector, read = schur.subspace([own]).x, Reader(basis, points)
        value = read(vector)
        # The first of the largest values, so that rounding does not choose the sign.
        largest = value.flat[np.argmax(abs(value) >= (1 - _TIE) * abs(value).max())]
        if not abs(largest) > 1e-9 * read.gain * abs(vector).max():
            raise InputError("at", "has no point at which this eigenfunction can be told from 0")
        error = (
            read.bound(abs(vector) + 1e-3) * margins.EIGENVALUE_ROUNDING * EPS * (1 + 1 / gap) / abs(largest)
        )
        return Estimate(value / largest, error, 100 * error)

    def allowed(value: Array) -> Any:
        return np.full(value.shape, tol)

    found = converge(sector, Near(0, rate), compute, allowed, most=MAX_OPERATOR_FUNCTIONS)
    demand(found, allowed(found.value), tol, "the eigenfunction", "ask nearer to the wells")
    is_real = abs(found.value.imag) <= found.error
    return Estimate(found.value.real, 1.5 * found.error) if is_real.all() else found
