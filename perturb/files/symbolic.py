"""A user's sympy input made exact, and a matrix of functions as constant matrices, each times a function."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import sympy

from perturb.files.arguments import read_argument
from perturb.files.cells import parse_number
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil, with_mass
from perturb.linalg.factors import Analytic, Factors, Powers, in_known_functions
from perturb.linalg.rounding import relative_rounding, sympy_epsilon
from perturb.support.errors import InputError
from perturb.support.inputs import exact, quoted
from perturb.support.limits import MAX_DEGREE


def with_decimals(expression: sympy.Expr, name: str) -> sympy.Expr:
    """Each float replaced by the decimal that it prints as; a double prints as it does in Python."""

    def decimal(x: sympy.Float) -> sympy.Rational:
        is_double = x._prec == 53 and sympy.Float(float(x)) == x
        return exact(float(x) if is_double else str(x), name)

    return expression.xreplace({x: decimal(x) for x in expression.atoms(sympy.Float)})


def exact_expression(value: Any, name: str) -> sympy.Expr:
    """A real or complex number, or a sympy expression, without floats. Text must spell a number."""
    is_scalar = isinstance(value, sympy.Expr) and value.is_commutative
    if is_scalar and not (value.has(sympy.nan, sympy.zoo) or value.is_infinite):
        return with_decimals(value, name)
    parts: Sequence[object] = (value, 0)
    if isinstance(value, str):
        parts = parse_number(value) or parts
    elif isinstance(value, complex | np.complexfloating | mpmath.mpc):
        parts = (value.real, value.imag)
    try:
        real, imaginary = (exact(part, name) for part in parts)
    except InputError as error:
        if "past the limit" in error.cause:
            raise
        raise InputError(
            name, f"must be a finite number or a sympy expression; got {quoted(value):.60}"
        ) from None
    return real + sympy.I * imaginary


def float_rounding(value: object) -> float:
    """How well the floats in a number, an expression or a sympy matrix are known; 0 if they were typed."""
    if isinstance(value, float | complex | np.inexact):
        return read_argument(np.array([[value]]), "values").rounding if abs(complex(value)) < 1e100 else 0.0
    floats = value.atoms(sympy.Float) if isinstance(value, sympy.Basic) else set()
    decimals = (with_decimals(x, "matrix") for x in floats)
    return relative_rounding((Fraction(int(x.p), int(x.q)) for x in decimals), sympy_epsilon(floats))


def split_terms(
    matrix: sympy.MatrixBase, symbols: Sequence[sympy.Symbol], name: str
) -> dict[sympy.Expr, ExactMatrix]:
    """The constant matrix that multiplies each function of the symbols."""
    entries: dict[sympy.Expr, dict[tuple[int, int], sympy.Expr]] = defaultdict(lambda: defaultdict(int))
    rounding: dict[sympy.Expr, float] = defaultdict(float)
    for place, given in matrix.todok().items():
        fractions = {x: sympy.Rational(x) for x in given.atoms(sympy.Float)}
        entry = given.xreplace(fractions)
        if any(abs(x.exp) > MAX_DEGREE for x in entry.atoms(sympy.Pow) if x.exp.is_Rational):
            raise InputError(name, f"holds a power past the limit of {MAX_DEGREE}")
        known_to = relative_rounding(
            (Fraction(int(x.p), int(x.q)) for x in fractions.values()), sympy_epsilon(fractions)
        )
        for term in sympy.Add.make_args(sympy.expand(entry) if entry.is_polynomial(*symbols) else entry):
            constant, function = term.as_independent(*symbols, as_Add=False)
            function = in_known_functions(function, symbols, name)
            entries[function][place] += constant
            rounding[function] = max(rounding[function], known_to)
    terms = {}
    for function, constants in entries.items():
        exact = read_argument(sympy.SparseMatrix(*matrix.shape, dict(constants)), name)
        terms[function] = replace(exact, rounding=rounding[function])
    return terms


def symbolic_pencil(
    matrix: sympy.MatrixBase,
    symbols: Sequence[sympy.Symbol],
    mass: sympy.MatrixBase | list[ExactMatrix],
    rounding: float = 0.0,
) -> ExactPencil:
    """The pencil in the first symbol. A polynomial in one symbol is given its powers in order.

    The mass is a matrix in the symbols, or its coefficients. No entry is known better than ``rounding``.
    """
    p, one = symbols[0], sympy.S.One
    terms = split_terms(matrix, symbols, "matrix") or {one: read_argument(matrix, "matrix")}
    if isinstance(mass, list):
        masses = {p**k: coefficient for k, coefficient in enumerate(mass)}
    else:
        masses = split_terms(mass, symbols, "mass")

    functions = list(terms | masses)
    if masses:  # the constant part of the mass comes first
        functions = [one, *(function for function in functions if function != one)]
    factors: Factors = Analytic(tuple(functions), p)
    if len(symbols) == 1 and all(f.is_polynomial(p) and sympy.Poly(f, p).is_monomial for f in functions):
        degree = max(1, *(int(sympy.degree(function, p)) for function in functions))
        factors = Powers(degree)
        functions = [p**k for k in range(degree + 1)]

    def in_order(matrices: dict[sympy.Expr, ExactMatrix]) -> list[ExactMatrix]:
        found = [matrices.get(function, ExactMatrix(matrix.rows, {})) for function in functions]
        return [replace(x, rounding=max(x.rounding, rounding)) if x.entries else x for x in found]

    return with_mass(in_order(terms), factors, in_order(masses) if masses else [])
