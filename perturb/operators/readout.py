"""Between functions of the coordinates and coefficients in a basis."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.special
import sympy as sp
from numpy.typing import ArrayLike

from perturb.files.symbolic import exact_expression
from perturb.files.values import held_as
from perturb.linalg.arithmetic import Floats
from perturb.operators.bases.jacobi import Jacobi
from perturb.operators.coefficients import require_analytic, values
from perturb.operators.equation import HIGH, LOW, Coordinate, Equation
from perturb.operators.features import sample_places
from perturb.operators.problem import OperatorBasis
from perturb.operators.weak_form import WeakForm
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import array, quoted
from perturb.support.limits import MAX_OPERATOR_VALUES
from perturb.support.types import Array, RealArray


@dataclass(frozen=True, eq=False)
class Points:
    """The values of each coordinate at each point, flattened from ``shape``; None where it is averaged."""

    places: tuple[RealArray | None, ...]
    shape: tuple[int, ...]

    @classmethod
    def read(cls, at: object, equation: Equation, times: int = 1) -> Points:
        if not isinstance(at, Mapping):
            raise InputError("at", f"must be a dict from coordinates to values; got {quoted(at):.60}")
        given = {held_as(key, set(equation.places)): value for key, value in at.items()}
        if None in given or len(given) < len(at):
            names = ", ".join(map(str, equation.places))
            raise InputError(
                "at", f"must name each of the coordinates {names} at most once, and nothing else"
            )
        places = [_places(x, given[x.symbol]) if x.symbol in given else None for x in equation.coordinates]
        for coordinate, x in zip(equation.coordinates, places, strict=True):
            if x is None and not coordinate.is_bounded:
                raise InputError("at", f"needs {coordinate.symbol}, since an infinite range has no mean")
        try:
            shape = np.broadcast_shapes(*(x.shape for x in places if x is not None))
        except ValueError:
            raise InputError(
                "at", "has arrays whose shapes do not broadcast; a grid needs x[:, None]"
            ) from None
        if (count := math.prod(shape) * times * len(equation.rows)) > MAX_OPERATOR_VALUES:
            raise InputError("at", f"asks for {count:,} values, past the limit of {MAX_OPERATOR_VALUES:,}")
        return cls(tuple(None if x is None else np.broadcast_to(x, shape).ravel() for x in places), shape)

    @classmethod
    def typical(cls, basis: OperatorBasis) -> Points:
        """A few in the bulk of the domain, at which to judge the size of a function."""
        along = []
        for axis, coordinate in zip(basis.problem.axes, basis.problem.weak.equation.coordinates, strict=True):
            places = sample_places(axis, 7 if coordinate.is_bounded else 28)
            along.append(places[np.argsort(abs(places - float(getattr(axis, "centre", 0))))[:7]])
        return cls(tuple(x.ravel() for x in np.meshgrid(*along)), (7 ** len(along),))


def _places(coordinate: Coordinate, given: ArrayLike) -> RealArray:
    low, high = (-math.inf, math.inf) if coordinate.is_circle else map(float, coordinate.ends)
    return array(given, str(coordinate.symbol), low, high, flat=False).reshape(np.shape(given))


def read_functions(given: object, equation: Equation, name: str) -> list[sp.Expr]:
    """A function of the coordinates for each unknown. A single one stands for all."""
    listed = list(given) if isinstance(given, list | tuple | sp.MatrixBase) else [given] * len(equation.rows)
    if len(listed) != len(equation.rows):
        raise InputError(name, f"has {len(listed)} functions for {len(equation.rows)} unknowns")
    functions = [exact_expression(x, name) for x in listed]
    for function in functions:
        if strangers := function.free_symbols - {*equation.places, equation.p}:
            raise InputError(
                name, f"holds {min(strangers, key=str)}, which is not one of the model's coordinates"
            )
        require_analytic(function, equation.places, name)
    return functions


@lru_cache(maxsize=32)
def gauge(weak: WeakForm, k: int) -> sp.Expr:
    """The part of the envelope that removes a drift."""
    x = weak.equation.places[k]
    exponent = sp.integrate(weak.gauges[k], x) if weak.gauges[k] != 0 else sp.S.Zero
    # sympy's log(tanh(x) + 1) would lose all its digits on one side.
    exponent = exponent.replace(
        sp.log, lambda a: sp.log(sp.together(a.rewrite(sp.exp)) if a.has(sp.tanh) else a)
    )
    if exponent.has(sp.Integral, sp.Piecewise):
        raise InputError("operator", f"has a drift along {x} with no elementary integral, which values need")
    require_analytic(exponent, [x], "operator")
    return sp.exp(exponent)


def _powers(weak: WeakForm, k: int) -> list[sp.Expr]:
    return [
        weak.singular[k, side].exponent if (k, side) in weak.singular else sp.S.Zero for side in (LOW, HIGH)
    ]


def envelope(weak: WeakForm) -> sp.Expr:
    """The solution is this times the sum of the basis functions."""
    powers = (weak.distance(end) ** found.exponent for end, found in weak.singular.items())
    return sp.Mul(*powers, *(gauge(weak, k) for k in range(len(weak.gauges))))


def _load_rule(basis: OperatorBasis, k: int) -> tuple[RealArray, Array]:
    """Nodes along one axis, and there each test function times the weights."""
    weak, axis, degree = basis.problem.weak, basis.products.axes[k], basis.products.degrees[k]
    size = axis.count(degree + 1)
    # A function such as 1 over the envelope has poles at singular ends, which the rule's weight takes over.
    poles = [
        max(min(sp.floor(s), sp.ceiling(weak.weight_power((k, side)))), 0)
        for side, s in enumerate(_powers(weak, k))
    ]
    if not (isinstance(axis, Jacobi) and any(poles)):
        nodes, tests, _ = axis.at_nodes(Floats, degree, (0, 0))
        return nodes, tests * axis.quadrature(Floats, size).root_weights
    low, high = (power - pole for power, pole in zip(axis.powers, poles, strict=True))
    nodes, root_weights, _ = replace(axis, powers=(low, high)).quadrature(Floats, size + int(sum(poles)))
    z = (nodes - float(axis.centre)) / float(axis.scale)
    weights = np.square(np.asarray(root_weights)) * (1 + z) ** int(poles[LOW]) * (1 - z) ** int(poles[HIGH])
    return nodes, axis.functions_at(degree, nodes) * weights / weights.sum()


def loads(basis: OperatorBasis, functions: Sequence[sp.Expr], name: str) -> Array:
    """The integrals of the functions against each test function: the mass times their coefficients."""
    weak, products = basis.problem.weak, basis.products
    nodes, rows = zip(*(_load_rule(basis, k) for k in range(len(products.axes))), strict=True)
    grid = dict(zip(weak.equation.places, np.meshgrid(*nodes, indexing="ij", sparse=True), strict=True))
    integrals = np.array([values(Floats, f * weak.density / envelope(weak), grid) for f in functions])
    if not np.isfinite(integrals).all():
        raise AccuracyError(f"the {name} grows too fast towards infinity for this operator")
    for row in rows:  # each sum takes the first coordinate that is left, and puts its functions last
        integrals = np.tensordot(integrals, row, axes=(1, 1))
    return integrals[products.is_kept]


def _mean_rule(coordinate: Coordinate, count: int, powers: Sequence[sp.Expr]) -> tuple[RealArray, RealArray]:
    """Nodes and weights for the mean of a smooth function times these powers at the ends."""
    if coordinate.is_circle:
        return np.linspace(0, 2 * np.pi, 2 * count, endpoint=False), np.full(2 * count, 0.5 / count)
    if min(powers) <= -1:
        raise InputError("at", f"needs {coordinate.symbol}, since the solution has no finite mean")
    low, high = map(float, coordinate.ends)
    z, weights = scipy.special.roots_jacobi(count, float(powers[HIGH]), float(powers[LOW]))
    half = (high - low) / 2
    return low + half * (1 + z), weights / 2 * half ** float(sum(powers))


class Reader:
    """Reads columns of coefficients at some points. Results are shaped (unknowns, columns, points)."""

    def __init__(self, basis: OperatorBasis, points: Points) -> None:
        self._basis = basis
        self._tables, self._where, envelopes = zip(
            *(self._table(k, x) for k, x in enumerate(points.places)), strict=True
        )
        self.gain = math.prod(envelopes)
        """About the largest value that coefficients of size 1 can give."""

    def _table(self, k: int, places: RealArray | None) -> tuple[Array, Array, float]:
        """One axis's functions at its distinct places, which of those each point has, and their envelope."""
        weak, axis = self._basis.problem.weak, self._basis.products.axes[k]
        coordinate, degree = weak.equation.coordinates[k], self._basis.products.degrees[k]
        if places is None:
            nodes, weights = _mean_rule(coordinate, degree + 2, _powers(weak, k))
            weights = weights * values(Floats, gauge(weak, k), {axis.symbol: nodes})
            return axis.functions_at(degree, nodes) @ weights[:, None], np.zeros(1, int), abs(weights).sum()
        x, where = np.unique(places, return_inverse=True)
        factor = values(Floats, gauge(weak, k), {axis.symbol: x})
        with np.errstate(all="ignore"):
            for end, power in zip(coordinate.ends, _powers(weak, k), strict=True):
                factor = factor * abs(x - float(end)) ** float(power) if power else factor
        if not np.isfinite(factor).all():
            raise InputError(
                "at", f"has a value of {axis.symbol} at which the solution's envelope is infinite"
            )
        return axis.functions_at(degree, x) * factor, where, abs(factor).max(initial=0)

    def __call__(self, vectors: Array) -> Array:
        return self._summed(self._basis.spread(vectors), self._tables)

    def bound(self, doubts: RealArray) -> RealArray:
        """The most that errors of these sizes in the coefficients can come to."""
        return self._summed(self._basis.spread(doubts), [abs(table) for table in self._tables])

    def _summed(self, spread: Array, tables: Sequence[Array]) -> Array:
        along_first = np.tensordot(spread, tables[0], axes=(1, 0))
        if len(tables) == 1:
            return along_first[..., self._where[0]]
        # One function of the second coordinate at a time, which keeps the memory to that of the result.
        terms = (
            along_first[:, n][..., self._where[0]] * row[self._where[1]] for n, row in enumerate(tables[1])
        )
        return np.asarray(sum(terms))


def values_at(equation: Equation, functions: Sequence[sp.Expr], points: Points, count: int) -> Array:
    """Of the functions themselves, shaped (unknowns, points). A mean takes so many nodes."""
    grid, weights = {}, np.ones(1)
    for k, (coordinate, x) in enumerate(zip(equation.coordinates, points.places, strict=True)):
        if x is None:
            x, its_weights = _mean_rule(coordinate, count, [sp.S.Zero] * 2)
            shape = (1, -1, 1) if k == 0 else (1, 1, -1)
            grid[coordinate.symbol], weights = x.reshape(shape), weights * its_weights.reshape(shape)
        else:
            grid[coordinate.symbol] = x.reshape(-1, 1, 1)
    return np.array([(values(Floats, f, grid) * weights).sum(axis=(1, 2)) for f in functions])
