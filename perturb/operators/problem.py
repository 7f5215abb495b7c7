"""A typed operator as a problem for the solvers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg
import sympy as sp

from perturb.linalg.arithmetic import Arithmetic, Enclosures, Floats, Sparse
from perturb.linalg.factors import Analytic, Factors, Powers, in_known_functions
from perturb.linalg.pencil import Pencil, require_dense
from perturb.operators.assembly import Piece, Products, pieces_by_factor
from perturb.operators.resolution import Resolution, resolution_of
from perturb.operators.space import Axes, allowed, signs, symmetries
from perturb.operators.weak_form import WeakForm
from perturb.solvers.needs import Below, Near, Need, Slowest
from perturb.solvers.problem import Basis, Level, Symmetries
from perturb.solvers.protocols import Bounds, TwoParameters
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_DEGREE, MAX_OPERATOR_DEGREE
from perturb.support.types import Array


class DegreeLimitError(AccuracyError):
    """The basis has run out. Whoever asked knows the likely cause."""


class _Terms(NamedTuple):
    """The pieces of each term of the pencil and of the mass, and the factors of the terms."""

    pieces: list[list[Piece]]
    mass: list[Piece]
    factors: Factors


@lru_cache(maxsize=64)
def _terms(weak: WeakForm) -> _Terms:
    places, parameters, p = weak.equation.places, weak.equation.parameters, weak.equation.p
    by_factor = pieces_by_factor(weak.forms, places, parameters)
    mass = pieces_by_factor(weak.mass, places, parameters)[sp.S.One]
    functions = [sp.S.One, *(x for x in by_factor if x != 1)]
    powers = [p**k for k in range(MAX_DEGREE + 1)] if any(x.is_Pow for x in functions) else [sp.S.One, p]
    if len(parameters) == 1 and set(functions) <= set(powers):
        factors: Factors = Powers(max(1, *map(powers.index, functions)))
        functions = powers[: max(1, *map(powers.index, functions)) + 1]
    else:
        factors = Analytic(tuple(in_known_functions(x, parameters, "operator") for x in functions), p)
    return _Terms([by_factor.get(x, []) for x in functions], mass, factors)


class OperatorBasis(Basis):
    """A label is the index of an unknown, and that of a function along each coordinate."""

    def __init__(self, problem: OperatorProblem, products: Products) -> None:
        self.problem, self.products = problem, products
        self.labels = list(map(tuple, np.argwhere(products.is_kept).tolist()))

    @cached_property
    def pencil(self) -> Pencil:
        *terms, mass = self._matrices(Floats)
        return Pencil(tuple(terms), mass, lambda: self._matrices(Enclosures), self.problem.factors)

    def _matrices(self, numbers: Arithmetic) -> tuple[Sparse, ...]:
        problem, listed = self.problem, _terms(self.problem.weak)
        *terms, mass = (self.products.matrix(numbers, pieces) for pieces in (*listed.pieces, listed.mass))
        if problem.origin:
            terms[0] = terms[0] - mass * numbers.number(problem.origin)
        if problem.unit != 1:
            terms = [term * numbers.number(1 / problem.unit) for term in terms]
        return *terms, mass

    def dense_terms(self) -> tuple[Array, ...]:
        """In orthonormal functions, so that a symmetric operator has a symmetric matrix."""
        require_dense(self.size)
        root = scipy.linalg.cholesky(self.pencil.mass.toarray(), lower=True)
        inverse = scipy.linalg.solve_triangular(root, np.eye(self.size), lower=True)
        return tuple(inverse @ (term @ inverse.conj().T) for term in self.pencil.terms)

    def spread(self, vectors: Array) -> Array:
        """Columns of coefficients, shaped (unknowns, *counts, columns)."""
        spread = np.zeros((*self.products.is_kept.shape, vectors.shape[1]), vectors.dtype)
        spread[self.products.is_kept] = vectors
        return spread


@dataclass(frozen=True)
class OperatorProblem(TwoParameters, Bounds):
    """Galerkin's method for ``(H - origin) / unit``. A level's degree and reach are those of the two axes.

    Attributes
    ----------
    floor : tuple of float
        Degrees that the caller knows to be needed.
    parities : tuple of int
        In a sector, the sign under each of the operator's `symmetries`.
    second : complex
        The value of a second parameter.
    """

    weak: WeakForm
    axes: Axes
    floor: tuple[float, ...] = (0, 0)
    parities: tuple[int, ...] = ()
    origin: sp.Expr = sp.S.Zero
    unit: sp.Expr = sp.S.One
    second: complex = 0

    @property
    def factors(self) -> Factors:
        factors, (_, *others) = _terms(self.weak).factors, self.weak.equation.parameters
        return (
            replace(factors, held=((others[0], self.second),))
            if isinstance(factors, Analytic) and others
            else factors
        )

    @property
    def symbol(self) -> sp.Symbol:
        """The user's name for p."""
        return self.weak.equation.p

    @cached_property
    def resolution(self) -> Resolution:
        pieces = [piece for term in _terms(self.weak).pieces for piece in term]
        return resolution_of(
            self.weak, self.axes, frozenset(f for x in pieces for f in (*x.functions, x.joint))
        )

    def at_least(self, degrees: Array) -> OperatorProblem:
        """With its floor raised to these degrees."""
        return replace(self, floor=tuple(np.maximum(self.floor[: len(degrees)], degrees).tolist()))

    def degrees(self, level: Level) -> tuple[int, ...]:
        return (level.degree, level.reach)[: len(self.axes)]

    def level_of(self, degrees: Array) -> Level:
        first, *others = (math.ceil(min(degree, 2 * MAX_OPERATOR_DEGREE)) for degree in degrees)
        return Level(first, others[0] if others else 0)

    def discretize(self, level: Level) -> OperatorBasis:
        return _basis(self, self.degrees(level))

    def size(self, level: Level) -> int:
        return int(self.kept(self.degrees(level)).sum())

    def kept(self, degrees: tuple[int, ...]) -> Array:
        """Which products lie in the basis."""
        for axis, degree in zip(self.axes, degrees, strict=True):
            if degree > MAX_OPERATOR_DEGREE:
                raise DegreeLimitError(
                    f"this needs a degree past the limit of {MAX_OPERATOR_DEGREE} in {axis.symbol}"
                )
        is_kept = allowed(self.weak, self.axes, degrees)
        if self.parities:
            for symmetry, parity in zip(symmetries(self.weak, self.axes), self.parities, strict=True):
                is_kept = is_kept & (signs(symmetry, is_kept.shape[1:]) == parity)
        return is_kept

    def describe(self) -> str:
        return "the index of the unknown, and of a basis function along each coordinate"

    def first_level(self, need: Need) -> Level:
        degrees = self.resolution.least
        if isinstance(need, Near | Below):
            degrees = self.resolution.for_rate(self.axes, need.rate * float(self.unit) + float(self.origin))
        if isinstance(need, Slowest):
            functions = (1.7 * need.count) ** (1 / len(self.axes))  # along each axis
            degrees = degrees + [functions / (axis.count(1) - 1) for axis in self.axes]
        return self.level_of(np.maximum(degrees, self.floor[: len(degrees)]))

    def refine(self, level: Level, step: int | None = None) -> Level:
        """No step is shorter than a coupling, or it could add only functions that nothing reaches."""
        finer = self.degrees(super().refine(level, step))
        return self.level_of(np.maximum(finer, self.resolution.steps + self.degrees(level)))

    def sectors(self) -> list[OperatorProblem]:
        found = symmetries(self.weak, self.axes)
        if self.parities or not found:
            return [self]
        shape = [axis.count(3) for axis in self.axes]
        occurring = {*zip(*(signs(symmetry, shape).ravel().tolist() for symmetry in found), strict=True)}
        return [replace(self, parities=parities) for parities in sorted(occurring, reverse=True)]

    def symmetries(self) -> Symmetries:
        is_real = not any(x.is_complex for x in self.axes) and all(map(_is_real, self.weak.forms.values()))
        return Symmetries(conjugate=is_real)

    def typical_rate(self) -> float:
        stiffness = self.resolution.stiffness.min()
        return float(stiffness / self.unit) if stiffness < math.inf else 1.0

    def near(self, name: str, value: complex) -> OperatorProblem:
        return replace(self, second=value)

    def in_two_parameters(self, name: str, level: Level) -> tuple[Basis, Pencil]:
        basis = self.discretize(level)
        return basis, basis.pencil


def _is_real(coefficient: sp.Expr) -> bool:
    return not coefficient.has(sp.I) and all(
        x.exp.is_Integer or x.base.is_positive for x in coefficient.atoms(sp.Pow)
    )


@lru_cache(maxsize=8)
def _basis(problem: OperatorProblem, degrees: tuple[int, ...]) -> OperatorBasis:
    return OperatorBasis(problem, Products(problem.axes, degrees, problem.kept(degrees)))
