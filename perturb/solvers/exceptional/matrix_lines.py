"""Lines of exceptional points of a user's model, which may be any function of its two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from perturb.linalg.factors import Analytic, combination
from perturb.linalg.pencil import Pencil
from perturb.solvers.exceptional.continuation import Curve
from perturb.solvers.exceptional.lines import Line, Region, walked
from perturb.solvers.exceptional.surfaces import surface_source, two_parameter_pencil
from perturb.solvers.protocols import TwoParameters, bounds_of
from perturb.support.errors import AccuracyError, InputError
from perturb.support.types import Array

_LENGTH = 10  # of each side of the window, in the units of the walk
_OFF_AXIS = 1e-7  # the most by which a tangent may point out of the real plane of the parameters


@dataclass(frozen=True)
class MatrixCurve(Curve):
    """The ``pencil`` in two parameters, with the eigenvalue, p and q each counted in its unit.

    If a point is complex, only its eigenvalue is. The two complex equations then have one real condition more
    than a line allows, which a symmetry must meet.
    """

    pencil: Pencil
    units: Array
    mass: Any

    def linearized(self, point: Array) -> tuple[Any, tuple[Any, ...]]:
        factors = self.pencil.factors
        assert isinstance(factors, Analytic)
        ((second, _),), (_, p, q) = factors.held, (point * self.units).real.tolist()
        weights, p_slopes = replace(factors, held=((second, q),))(p, 1)
        _, q_slopes = Analytic(factors.expressions, second, ((factors.symbol, p),))(q, 1)
        rows = (
            np.array([weights, p_slopes, q_slopes]) * np.array([1, *self.units[1:]])[:, None] / self.units[0]
        )
        if not np.isfinite(rows).all() or (np.iscomplexobj(rows) and np.isrealobj(point)):
            raise np.linalg.LinAlgError("the matrix has a pole or a branch point")
        matrix, *slopes = (combination(row.tolist(), self.pencil.terms) for row in rows)
        return matrix - point[0] * self.mass, (-self.mass, *slopes)

    def newton_step(self, point: Array, normal: Array) -> Array:
        if np.isrealobj(point):
            return super().newton_step(point, normal)
        values, jacobian = self.equations(point)
        sizes = abs(jacobian).max(axis=1)
        values, jacobian = values / sizes, jacobian / sizes[:, None]
        # The real unknowns are Re eigenvalue, p, q and Im eigenvalue.
        columns = np.column_stack([jacobian, 1j * jacobian[:, 0]])
        system = np.vstack([columns.real, columns.imag, [*normal.real, normal[0].imag] / abs(normal).max()])
        target = np.concatenate([values.real, values.imag, [0]])
        step, *_ = np.linalg.lstsq(system, target)
        if abs(system @ step - target).max() > abs(step).max() + 1e-11:
            raise np.linalg.LinAlgError("the point has left the real plane")
        return np.array([step[0] + 1j * step[3], step[1], step[2]])

    def tangent(self, point: Array) -> Array:
        tangent = self.complex_tangent(point)
        return tangent if np.isrealobj(point) else np.array([tangent[0], *tangent[1:].real])

    def complex_tangent(self, point: Array) -> Array:
        """With the phase that makes its larger step in a parameter real."""
        tangent = super().tangent(point)
        if np.isrealobj(point):
            return tangent
        return np.asarray(tangent * np.exp(-1j * np.angle(max(tangent[1:], key=abs))))


def matrix_line(
    problem: TwoParameters, symbol: sympy.Symbol, start: tuple[complex, float, float], region: Region
) -> tuple[Line, tuple[float, ...]]:
    """The line through a point (eigenvalue, p, q), and the units in which its error is relative."""
    assert region.p_min is not None
    eigenvalue, p, q = start

    def pencil_near(point: Sequence[complex], extra: int) -> Pencil:
        return two_parameter_pencil(surface_source(problem, region.name, point).finer(extra), region.name)[1]

    pencil = pencil_near(start, 0)
    units = np.array([1, _unit(region.p_min, region.pe_max), _unit(*region.span)])
    is_real = not eigenvalue.imag and np.isrealobj(pencil.at(p)) and np.isrealobj(pencil.mass)
    point = np.array([eigenvalue.real if is_real else complex(eigenvalue), p, q])
    mass = sparse.csc_array(pencil.mass)

    with np.errstate(all="ignore"):  # at a singular place a step fails, and the line ends as stalled
        try:
            # The eigenvalue's unit is how far one unit of a parameter moves the entries.
            _, (_, *slopes) = MatrixCurve(pencil, units, mass).linearized(point / units)
            units[0] = _unit(0, _LENGTH * max(abs(slope).max() for slope in slopes) / abs(mass).max() or 1)
            if not problem.is_finite:  # there the largest entries belong to modes that do not matter
                units[0] = _unit(0, _LENGTH * max(abs(eigenvalue), bounds_of(problem).typical_rate()))
            curve = MatrixCurve(pencil, units, mass)
            tangent = curve.complex_tangent(point / units)
        except (np.linalg.LinAlgError, RuntimeError):  # numpy's and SuperLU's word for singular
            raise AccuracyError("float64 finds no direction in which a line leaves this point") from None
        if abs(tangent[1:].imag).max() > _OFF_AXIS * abs(tangent[1:]).max():
            raise InputError(
                "p",
                f"leads to an isolated point: as {region.name} changes, it moves to complex "
                f"{symbol}, so no line at real values passes through it",
            )
        _, p_unit, q_unit = units
        low, high = region.span
        scaled = Region(region.name, (low / q_unit, high / q_unit), region.pe_max / p_unit)
        scaled = replace(scaled, p_min=region.p_min / p_unit)

        def curve_near(at: Array, extra: int) -> MatrixCurve:
            if problem.is_finite:
                return curve
            there = pencil_near([at[0] * units[0], *(at * units)[1:].real.tolist()], extra)
            return MatrixCurve(there, units, sparse.csc_array(there.mass))

        line = walked(problem, curve_near, point / units, scaled, units.tolist())
    if len(line.p) < 2:
        raise AccuracyError("float64 can take no step along a line from this point, inside these ranges")
    return line, tuple(units.tolist())


def _unit(low: float, high: float) -> float:
    """A power of 2, so that the ends of a range stay exact."""
    return float(2.0 ** np.ceil(np.log2((high - low) / _LENGTH)))
