"""A user's matrices as they were given: their symbols, values for those, and their exact forms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import sympy

from perturb.exact.family import SymbolicFamily
from perturb.files.arguments import Mass, MatrixLike, coefficients_of, read_argument
from perturb.files.symbolic import exact_expression, float_rounding, symbolic_pencil, with_decimals
from perturb.files.values import exact_values, parameter_symbols
from perturb.linalg.entries import ExactMatrix, MatrixError, square_size
from perturb.linalg.exact import ExactPencil, require_size, with_mass
from perturb.linalg.factors import LINEAR, Powers
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DEGREE, MAX_ENTRY_EXPONENT, MAX_MATRIX_ROWS

Coefficient: TypeAlias = ExactMatrix | sympy.MatrixBase
Values = Mapping[sympy.Symbol, sympy.Expr]

_NOT_FINITE = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)


@dataclass(frozen=True, eq=False)
class MatrixInput:
    """H and the mass, each as its coefficients of 1, p, p², ... A sympy matrix in p is a single one.

    Attributes
    ----------
    parameters : tuple of sympy.Symbol
        p, and perhaps a second.
    is_list : bool
        H was given by its coefficients, and p is our own symbol.
    rounding : float
        That of floats which have since become fractions.
    """

    terms: tuple[Coefficient, ...]
    masses: tuple[Coefficient, ...]
    parameters: tuple[sympy.Symbol, ...]
    is_list: bool = False
    rounding: float = 0.0

    @classmethod
    def read(cls, matrix: Any, parameters: object, mass: Mass | None) -> MatrixInput:
        """From the arguments of `MatrixModel`. Later changes to them, or to a file, have no effect."""
        symbols = () if parameters is None else parameter_symbols(parameters)
        if isinstance(matrix, sympy.MatrixBase) != bool(symbols):
            raise InputError(
                "parameters", "must be given with a sympy matrix, and not with a list of coefficients"
            )
        if isinstance(matrix, sympy.MatrixBase):
            named = {"matrix": matrix}
        elif _is_list(matrix) and 2 <= len(matrix) <= MAX_DEGREE + 1:
            named = {f"a{k}": term for k, term in enumerate(matrix)}
        else:
            raise InputError(
                "matrix", f"must be a sympy matrix, or a list of 2 to {MAX_DEGREE + 1} coefficients"
            )
        terms = {name: _coefficient(term, name) for name, term in named.items()}
        masses = tuple(_coefficient(term, "mass") for term in coefficients_of(mass))
        given = cls(tuple(terms.values()), masses, symbols or (sympy.Symbol("p"),), is_list=not symbols)
        for name, term in [*terms.items(), *(("mass", term) for term in masses)]:
            require_size({name: ExactMatrix(_rows(term), {})}, given.rows)
            given._require_own_names(term, name)
        return given

    def _require_own_names(self, term: Coefficient, name: str) -> None:
        """A namesake of a parameter would silently count as a constant."""
        for symbol in _symbols_of(term):
            if str(symbol) not in map(str, self.parameters):
                continue
            if self.is_list:
                raise InputError(
                    name,
                    "holds a symbol p, which is the parameter of a list of coefficients; rename it, or "
                    "give one sympy matrix and its parameter",
                )
            if symbol not in self.parameters:
                raise InputError(
                    name, f"holds a symbol {symbol} whose assumptions differ from those of that parameter"
                )

    def require_parameters_used(self) -> None:
        used = self.symbols | ({self.p} if self.is_list or len(self.masses) > 1 else set())
        if unused := [symbol for symbol in self.parameters if symbol not in used]:
            raise InputError("matrix", f"does not depend on {unused[0]}")

    @property
    def p(self) -> sympy.Symbol:
        return self.parameters[0]

    @property
    def rows(self) -> int:
        return _rows(self.terms[0])

    @cached_property
    def symbols(self) -> set[sympy.Symbol]:
        """Those that the entries hold."""
        return set().union(*map(_symbols_of, self.terms + self.masses))

    @property
    def free(self) -> list[sympy.Symbol]:
        """The symbols that are no parameters, by name."""
        return sorted(self.symbols - set(self.parameters), key=str)

    @cached_property
    def family(self) -> SymbolicFamily:
        """With each float as the decimal that it prints as."""
        mass = self._summed(self.masses, "mass") if self.masses else None
        return SymbolicFamily(self._summed(self.terms, "matrix"), self.p, mass, self._any_rounding > 0)

    @property
    def _any_rounding(self) -> float:
        """That of the floats in the entries too."""
        of_terms = (
            x.rounding if isinstance(x, ExactMatrix) else float_rounding(x) for x in self.terms + self.masses
        )
        return max(self.rounding, *of_terms)

    def _summed(self, coefficients: Sequence[Coefficient], name: str) -> sympy.ImmutableMatrix:
        entries: dict[tuple[int, int], sympy.Expr] = {}
        for k, term in enumerate(coefficients):
            written = term.to_sympy() if isinstance(term, ExactMatrix) else term
            for place, entry in written.todok().items():
                entries[place] = entries.get(place, 0) + with_decimals(entry, name) * self.p**k
        return sympy.ImmutableMatrix.from_dok(self.rows, self.rows, entries)

    @cached_property
    def pencil(self) -> ExactPencil:
        """For the numerical solvers, if no symbol is free."""
        if self.is_list:
            terms = [_in_numbers(term, f"a{k}") for k, term in enumerate(self.terms)]
            masses = [_in_numbers(term, "mass") for term in self.masses]
            return with_mass(terms, Powers(max(len(terms), len(masses)) - 1), masses)
        mass: sympy.MatrixBase | list[ExactMatrix]
        if any(map(_symbols_of, self.masses)):
            mass = self.masses[0] if len(self.masses) == 1 else self.family.mass
        else:
            mass = [_in_numbers(term, "mass") for term in self.masses]
        return symbolic_pencil(self.terms[0], self.parameters, mass, self.rounding)

    def require_numbers(self, most: int, what: str, parameters: int = 1) -> None:
        """Refuse more rows than ``most``, and any symbol but so many parameters."""
        spare = [*self.parameters[parameters:]]
        if self.free:
            names = ", ".join(map(str, self.free + spare))
            raise InputError("matrix", f"needs a value for {names} before {what}; use subs")
        if spare:
            raise InputError("parameters", f"must be one symbol for {what}; give {spare[0]} a value")
        if self.rows > most:
            name = "a0" if self.is_list else "matrix"
            raise InputError(name, f"has {self.rows} rows, past the limit of {most} for {what}")

    def in_one_parameter(self, most: int, what: str) -> MatrixProblem:
        self.require_numbers(most, what)
        return MatrixProblem(self.pencil, symbol=self.p)

    def in_two_parameters(self, what: str) -> MatrixProblem:
        if len(self.parameters) != 2:
            raise InputError("parameters", f"must be two symbols for {what}, as in MatrixModel(H, (p, q))")
        self.require_numbers(MAX_MATRIX_ROWS, what, parameters=2)
        return MatrixProblem(self.pencil, self.parameters[1], self.p)

    def pencil_at(self, p: sympy.Expr) -> ExactPencil:
        """The constant matrices at an exact p, as a pencil that does not depend on its parameter."""
        fixed = self._with_values({self.p: p}, "p")
        matrix = replace(_in_numbers(fixed.terms[0], "matrix"), rounding=fixed.rounding)
        masses = [replace(_in_numbers(term, "mass"), rounding=fixed.rounding) for term in fixed.masses]
        if masses and not masses[0].entries:
            raise InputError("mass", "is zero at this p, so no eigenvalue is finite")
        return with_mass([matrix, ExactMatrix(self.rows, {})], LINEAR, masses)

    def substituted(self, values: Mapping[Any, object]) -> MatrixInput:
        """See `MatrixModel.subs`."""
        exact, left = exact_values(values, self.symbols, self.parameters)
        changed = self._with_values(exact, "values")
        rounding = max([changed.rounding, *map(float_rounding, values.values())])
        return replace(changed, parameters=left, rounding=rounding)

    def _with_values(self, values: Values, name: str) -> MatrixInput:
        matrix = _with_values(self.family.matrix, values, name, "matrix")
        masses = () if self.family.mass is None else (_with_values(self.family.mass, values, name, "mass"),)
        return MatrixInput((matrix,), masses, self.parameters, rounding=self._any_rounding)


def _with_values(matrix: sympy.MatrixBase, values: Values, name: str, what: str) -> sympy.ImmutableMatrix:
    """All values are put in at once, so that two symbols can change places."""
    entries = {}
    for (i, j), entry in matrix.todok().items():
        where = f"row {i + 1}, column {j + 1} of the {what}"
        exponents = (power.exp.xreplace(values) for power in entry.atoms(sympy.Pow))
        if any(x.is_Rational and abs(x) > MAX_ENTRY_EXPONENT for x in exponents):
            raise InputError(name, f"would give {where} a power past the limit of {MAX_ENTRY_EXPONENT}")
        binds_symbols = entry.has(sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Product)
        entries[i, j] = entry.subs(values, simultaneous=True) if binds_symbols else entry.xreplace(values)
        if entries[i, j].has(*_NOT_FINITE) and not entry.has(*_NOT_FINITE):
            raise InputError(name, f"would make {where} infinite or undefined: it is {entry!s:.60}")
    return sympy.ImmutableMatrix.from_dok(*matrix.shape, entries)


def _is_list(matrix: object) -> bool:
    return isinstance(matrix, list | tuple | np.ndarray) and np.iterable(matrix)


def _cells(matrix: object) -> Iterator[object]:
    """The entries of nested lists, or of an array of objects."""
    if isinstance(matrix, np.ndarray) and matrix.dtype == object:
        yield from matrix.flat
    elif isinstance(matrix, list | tuple):
        yield from (x for row in matrix if _is_list(row) for x in row)


def _coefficient(matrix: MatrixLike, name: str) -> Coefficient:
    """A copy in sympy if it holds symbols or sympy's floats, and else its exact numbers."""
    is_sympy = isinstance(matrix, sympy.MatrixBase)
    if not is_sympy and not any(isinstance(x, sympy.Expr) and x.free_symbols for x in _cells(matrix)):
        if not any(isinstance(x, sympy.Expr) and x.has(sympy.Float) for x in _cells(matrix)):
            return read_argument(matrix, name)
        read_argument(matrix, name)  # for its errors
    table = matrix if isinstance(matrix, sympy.MatrixBase) else np.array(matrix, dtype=object)
    try:
        square_size(table.shape)
    except MatrixError as error:
        raise InputError(name, str(error)) from None
    if isinstance(table, np.ndarray):
        cells = [x if isinstance(x, sympy.Expr) else exact_expression(x, name) for x in table.flat]
        return sympy.ImmutableMatrix(*table.shape, cells)
    for (i, j), entry in table.todok().items() if table.free_symbols else ():
        if not (isinstance(entry, sympy.Expr) and entry.is_commutative) or entry.has(sympy.nan, sympy.zoo):
            raise InputError(name, f"row {i + 1}, column {j + 1} is {entry!s:.60}, not a finite number")
    return table.as_immutable()


def _in_numbers(term: Coefficient, name: str) -> ExactMatrix:
    return term if isinstance(term, ExactMatrix) else read_argument(term, name)


def _rows(term: Coefficient) -> int:
    return term.size if isinstance(term, ExactMatrix) else int(term.rows)


def _symbols_of(term: Coefficient) -> set[sympy.Symbol]:
    if isinstance(term, ExactMatrix):
        return set()
    return set().union(*(entry.free_symbols for entry in term.todok().values()))
