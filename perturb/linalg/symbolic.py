"""A sympy matrix of functions as a pencil: constant matrices, each times one function."""

from collections import defaultdict
from collections.abc import Sequence

import sympy

from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil, MatrixLike, read_argument, with_mass
from perturb.linalg.factors import Analytic, Factors, Powers, in_known_functions
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DEGREE


def split_terms(
    matrix: sympy.MatrixBase, symbols: Sequence[sympy.Symbol], name: str
) -> dict[sympy.Expr, ExactMatrix]:
    """The constant matrix that multiplies each function of the symbols."""
    if strangers := sorted(map(str, matrix.free_symbols - set(symbols))):
        raise InputError(name, f"holds the symbol {strangers[0]}, which is not a parameter; give it a value")
    if unused := [symbol for symbol in symbols if symbol not in matrix.free_symbols]:
        raise InputError(name, f"does not depend on {unused[0]}")
    entries: dict[sympy.Expr, dict[tuple[int, int], sympy.Expr]] = defaultdict(lambda: defaultdict(int))
    for place, entry in matrix.todok().items():
        entry = entry.xreplace({x: sympy.Rational(x) for x in entry.atoms(sympy.Float)})
        if any(abs(x.exp) > MAX_DEGREE for x in entry.atoms(sympy.Pow) if x.exp.is_Rational):
            raise InputError(name, f"holds a power past the limit of {MAX_DEGREE}")
        for term in sympy.Add.make_args(sympy.expand(entry) if entry.is_polynomial(*symbols) else entry):
            constant, function = term.as_independent(*symbols, as_Add=False)
            entries[in_known_functions(function, symbols, name)][place] += constant
    return {
        function: read_argument(sympy.SparseMatrix(*matrix.shape, dict(constants)), name)
        for function, constants in entries.items()
    }


def symbolic_pencil(
    matrix: sympy.MatrixBase, symbols: Sequence[sympy.Symbol], mass: MatrixLike | None, name: str
) -> ExactPencil:
    """The pencil in the first symbol. A polynomial in one symbol is given its powers in order."""
    terms, p = split_terms(matrix, symbols, name), symbols[0]
    factors: Factors = Analytic(tuple(terms), p)
    if len(symbols) == 1 and all(
        function.is_polynomial(p) and sympy.Poly(function, p).is_monomial for function in terms
    ):
        factors = Powers(max(int(sympy.degree(function, p)) for function in terms))
        terms = {p**k: terms.get(p**k, ExactMatrix(matrix.rows, {})) for k in range(factors.degree + 1)}
    return with_mass({f"{name}, term {function}": term for function, term in terms.items()}, factors, mass)
