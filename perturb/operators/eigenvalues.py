"""The lowest eigenvalues of a typed operator.

The solvers count digits relative to each eigenvalue, and take 1 for a typical one. So they are given
``(H - origin) / unit``, whose lowest eigenvalues lie near 1 whatever the user's units.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import mpmath
import numpy as np
import sympy as sp

from perturb.linalg.eigensystem import EPS
from perturb.operators.equation import Equation
from perturb.operators.posing import continuum_note, for_eigenvalues, infinite_axes, wells_below
from perturb.operators.problem import OperatorProblem
from perturb.solvers.needs import Slowest
from perturb.solvers.problem import Level
from perturb.solvers.spectrum.family import dense_matrix
from perturb.solvers.spectrum.rates import spectrum
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.precision import Precise
from perturb.support.types import ComplexArray, RealArray

_SPARE = 4  # digits, for what the origin cancels
_ROUGH_SIZE = 150  # functions that are enough to show the units
_SPREAD = 16  # units between the lowest eigenvalue and the last one of interest


@dataclass(frozen=True)
class Eigenvalues:
    """In the user's units, with the problem that gave them and its level, if that was in float64."""

    problem: OperatorProblem
    values: ComplexArray | list[Precise]
    error: RealArray
    level: Level | None


def lowest(equation: Equation, count: int, tol: float, digits: int | None) -> Eigenvalues:
    """Of an equation that no longer holds its parameter."""
    problem = for_eigenvalues(equation, sp.S.Zero, count=count)
    weak, ceiling = problem.weak, -math.inf
    while True:
        found = _confirmed(problem, count, tol, digits)
        # A well that was left out may hold an eigenvalue below the last one found.
        top = max(complex(z).real for z in found.values)
        if all(
            len(wells_below(weak, k, top)) <= len(wells_below(weak, k, ceiling)) for k in infinite_axes(weak)
        ):
            return found
        problem, ceiling = for_eigenvalues(equation, sp.S.Zero, count=count, ceiling=top), top


def rough_rates(problem: OperatorProblem, count: int, most: int) -> ComplexArray:
    """A few more than the ``count`` lowest eigenvalues in ``most`` functions or so, the lowest first."""
    level = problem.first_level(Slowest(0, count, 1))
    shrink = min(most / problem.sectors()[0].size(level), 1) ** (1 / len(problem.axes))
    level = problem.level_of(np.array(problem.degrees(level)) * shrink)
    matrices = [dense_matrix(sector.discretize(level), 0) for sector in problem.sectors()]
    rates = np.concatenate([np.linalg.eigvals(matrix) for matrix in matrices]).astype(complex)
    return rates[np.argsort(rates.real)][: count + 4]


def _in_own_units(problem: OperatorProblem, count: int) -> OperatorProblem:
    rates = rough_rates(problem, count, _ROUGH_SIZE)
    spread = max(abs(rates - rates[0].real).max(), abs(rates[0]) / 100, 1e-6 * problem.typical_rate())
    unit = sp.Integer(2) ** round(math.log2(spread / _SPREAD))
    # An odd share of the unit, so that no simple eigenvalue lands on the origin.
    origin = (math.floor(rates[0].real / float(unit)) - sp.Rational(1000003, 2**20)) * unit
    return replace(problem, origin=origin, unit=unit)


def _confirmed(problem: OperatorProblem, count: int, tol: float, digits: int | None) -> Eigenvalues:
    try:
        problem = _in_own_units(problem, count)
        return _in_floats(problem, count, tol) if digits is None else _to_digits(problem, count, digits)
    except AccuracyError as error:
        asked = f"a tolerance of {tol:g}" if digits is None else f"{digits} digits"
        cause = continuum_note(problem.weak) or (
            "The eigenfunctions may have a corner or a very thin layer, or the eigenvalues be too sensitive"
        )
        raise AccuracyError(
            f"the lowest eigenvalues do not settle to {asked} within the limits on the basis. {cause}. "
            "Ask for fewer, or for less accuracy"
        ) from error


def _in_floats(problem: OperatorProblem, count: int, tol: float) -> Eigenvalues:
    found = spectrum(problem, 0, count, tol=max(tol / 10, 4 * EPS))
    unit, origin = float(problem.unit), float(problem.origin)
    values = np.array(np.asarray(found.eigenvalues) * unit + origin, dtype=complex)
    error = found.error * unit + EPS * (abs(values) + abs(origin))
    is_zero = abs(values) <= error
    if np.all(is_zero | (error <= tol * abs(values))):
        return Eigenvalues(
            problem, np.where(is_zero, 0, values), error + is_zero * abs(values), found.resolution
        )
    digits = min(math.ceil(-math.log10(tol)) + 1, 17)
    precise = _to_digits(problem, count, digits)
    values = np.array(precise.values, dtype=complex)
    return Eigenvalues(problem, values, precise.error + EPS * abs(values), found.resolution)


def _to_digits(problem: OperatorProblem, count: int, digits: int) -> Eigenvalues:
    """More digits are sought while the origin cancels some. Where it cancels all, the real part is 0."""
    working = digits + _SPARE
    while True:
        found = spectrum(problem, 0, count, digits=working)
        with working_digits(working + 10):
            unit, origin = mpmath.mpmathify(problem.unit), mpmath.mpmathify(problem.origin)
            values, errors, missing = [], [], 0
            for shifted in found.eigenvalues:
                value, doubt = shifted * unit + origin, abs(shifted.real) * unit / mpmath.mpf(10) ** working
                if abs(value.real) < 10 * doubt:
                    value, doubt = value - value.real, 10 * doubt
                else:
                    missing = max(missing, math.ceil(digits + 1 - mpmath.log10(abs(value.real) / doubt)))
                values.append(value)
                errors.append(max(abs(value) / mpmath.mpf(10) ** (digits - 1), doubt))
        if not missing:
            return Eigenvalues(problem, values, np.array(errors, dtype=float), None)
        working += missing + 1
