"""A sympy matrix of functions as a pencil: constant matrices, each times one function."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import sympy

from perturb.files.arguments import Mass, coefficients_of, read_argument
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil, with_mass
from perturb.linalg.factors import Analytic, Factors, Powers, in_known_functions
from perturb.linalg.rounding import relative_rounding, sympy_epsilon
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DEGREE


def split_terms(
    matrix: sympy.MatrixBase, symbols: Sequence[sympy.Symbol], name: str
) -> dict[sympy.Expr, ExactMatrix]:
    """The constant matrix that multiplies each function of the symbols."""
    if strangers := sorted(map(str, matrix.free_symbols - set(symbols))):
        raise InputError(name, f"holds the symbol {strangers[0]}, which is not a parameter; give it a value")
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
    matrix: sympy.MatrixBase, symbols: Sequence[sympy.Symbol], mass: Mass | None, name: str
) -> ExactPencil:
    """The pencil in the first symbol. A polynomial in one symbol is given its powers in order."""
    p, one = symbols[0], sympy.S.One
    terms = split_terms(matrix, symbols, name) or {one: read_argument(matrix, name)}
    if isinstance(mass, sympy.MatrixBase) and mass.free_symbols:
        masses = split_terms(mass, symbols, "mass")
    else:
        masses = {p**k: read_argument(x, "mass") for k, x in enumerate(coefficients_of(mass))}

    functions = list(terms | masses)
    used = matrix.free_symbols.union(*(function.free_symbols for function in masses))
    if unused := [symbol for symbol in symbols if symbol not in used]:
        raise InputError(name, f"does not depend on {unused[0]}")
    if masses:  # the constant part of the mass comes first
        functions = [one, *(function for function in functions if function != one)]
    factors: Factors = Analytic(tuple(functions), p)
    if len(symbols) == 1 and all(f.is_polynomial(p) and sympy.Poly(f, p).is_monomial for f in functions):
        degree = max(1, *(int(sympy.degree(function, p)) for function in functions))
        factors = Powers(degree)
        functions = [p**k for k in range(degree + 1)]

    def in_order(matrices: dict[sympy.Expr, ExactMatrix]) -> list[ExactMatrix]:
        return [matrices.get(function, ExactMatrix(matrix.rows, {})) for function in functions]

    return with_mass(in_order(terms), factors, in_order(masses) if masses else [])
