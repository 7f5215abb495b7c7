"""What the exact methods of a matrix or an operator return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from perturb.printing.content import Equation, Note
from perturb.printing.formula import Formula, Printable
from perturb.support.isolation import isolated
from perturb.symbolic.names import named

Matrices = tuple[sp.ImmutableMatrix, ...]
Column: TypeAlias = sp.ImmutableMatrix | sp.Expr  # a function, for an operator in one unknown

_OPERATIONS_PER_LINE = 30


class _Exact(Printable):
    """Equations, and the gaps that they divide by."""

    gaps: tuple[sp.Expr, ...]

    def _equations(self) -> list[Equation]:
        raise NotImplementedError

    def _formula_(self) -> Formula:
        return Formula(tuple(self._equations()), notes=_assumption(self.gaps))

    def _size_(self) -> tuple[int, str]:
        lines = sum(1 + sp.count_ops(right) // _OPERATIONS_PER_LINE for _, right in self._equations())
        return int(lines), "print one coefficient or entry, or give some symbols a value"


def _assumption(gaps: tuple[sp.Expr, ...]) -> tuple[Note, ...]:
    if not gaps:
        return ()
    parts: list[str | sp.Expr] = ["This assumes that ", gaps[0]]
    for k, gap in enumerate(gaps[1:], 2):
        parts += [" and " if k == len(gaps) else ", ", gap]
    return ((*parts, " does not vanish." if len(gaps) == 1 else " do not vanish."),)


@dataclass(frozen=True)
class ExactSeries(_Exact):
    """The series of one eigenvalue, in formulas.

    Attributes
    ----------
    coefficients : tuple of sympy.Expr
        From order 0.
    parameter : sympy.Symbol
    gaps : tuple of sympy.Expr
        What is assumed not to vanish. Where one does, give the model those values first.

    Examples
    --------
    >>> import sympy
    >>> a, b, p = sympy.symbols("a b p")
    >>> model = perturb.MatrixModel(sympy.Matrix([[a, p], [p, b]]), p)
    >>> (series,) = model.eigenvalue_series(order=2, near=a)
    >>> series.expression, series.gaps, list(series.vectors[1])
    (a + p**2/(a - b), (a - b,), [0, 1/(a - b)])
    """

    coefficients: tuple[sp.Expr, ...]
    parameter: sp.Symbol
    gaps: tuple[sp.Expr, ...]
    _find_vectors: Callable[[], tuple[Column, ...]] = field(repr=False, compare=False)

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.coefficients) - 1

    @property
    def exact(self) -> bool:
        """Always True, which tells it from a `Series` of rounded numbers."""
        return True

    @property
    def expression(self) -> sp.Expr:
        """The sum of the terms."""
        return sp.Add(*(c * self.parameter**q for q, c in enumerate(self.coefficients)))

    @cached_property
    @isolated
    def vectors(self) -> tuple[Column, ...]:
        """The coefficients of the right eigenvector, as columns. They are computed on first use.

        An operator's are functions of the coordinates, or for a system columns of them.

        The corrections have no part along the left eigenvector at p = 0, and the length is not 1.
        """
        return self._find_vectors()

    def _equations(self) -> list[Equation]:
        return [(named("lambda", order=q), c) for q, c in enumerate(self.coefficients)]


@dataclass(frozen=True)
class ExactEffective(_Exact):
    """The series of an effective matrix, in formulas.

    Attributes
    ----------
    coefficients : tuple of sympy matrices
        From order 0.
    parameter : sympy.Symbol
    gaps : tuple of sympy.Expr
        What is assumed not to vanish.

    Examples
    --------
    >>> import sympy
    >>> a, g, p = sympy.symbols("a g p")
    >>> matrix = sympy.Matrix([[0, g * p, 0], [-g * p, a, p], [0, p, 1]])
    >>> pair = perturb.MatrixModel(matrix, p).effective(near=[0, a], order=2)
    >>> pair.coefficients[2]
    Matrix([
    [0,         0],
    [0, 1/(a - 1)]])
    >>> pair.squared_gap[0]
    a**2
    """

    coefficients: Matrices
    parameter: sp.Symbol
    gaps: tuple[sp.Expr, ...]
    _find_basis: Callable[[], Matrices] = field(repr=False, compare=False)
    _find_squared_gap: Callable[[], tuple[sp.Expr, ...]] = field(repr=False, compare=False)
    _find_point: Callable[[], sp.Expr | None] = field(repr=False, compare=False)

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.coefficients) - 1

    @property
    def expression(self) -> sp.ImmutableMatrix:
        """The sum of the terms."""
        later = (h * self.parameter**q for q, h in enumerate(self.coefficients) if q)
        return sum(later, self.coefficients[0])

    @cached_property
    @isolated
    def basis(self) -> Matrices:
        """The coefficients of the columns X(p) for which H X is X times the effective matrix.

        An operator's hold functions of the coordinates, with a row for each unknown.
        """
        return self._find_basis()

    @cached_property
    @isolated
    def squared_gap(self) -> tuple[sp.Expr, ...] | None:
        """For a pair, the coefficients of trace² - 4 det, which is analytic through an exceptional point."""
        return self._find_squared_gap() if self.coefficients[0].rows == 2 else None

    @cached_property
    @isolated
    def exceptional_point(self) -> sp.Expr | None:
        """For a pair, the p nearest to 0 at which the squared gap, cut at this order, vanishes.

        It is a prediction: raise the order to see how good. If the squared gap is even, -p is one too. It is
        None if, through this order, the two eigenvalues can only cross.
        """
        return self._find_point() if self.coefficients[0].rows == 2 else None

    def _equations(self) -> list[Equation]:
        return [(named("H", order=q), h) for q, h in enumerate(self.coefficients)]


@dataclass(frozen=True)
class DysonTerm(_Exact):
    """One coefficient of ``exp(-H(p) t)``, in closed form.

    Attributes
    ----------
    expression : sympy matrix
        For an operator in one unknown, a sympy expression.
    order : int
    t : sympy.Expr
    gaps : tuple of sympy.Expr
        What is assumed not to vanish. Where one does, give the model those values first.

    Examples
    --------
    >>> import sympy
    >>> a, p, t = sympy.symbols("a p t")
    >>> perturb.MatrixModel(sympy.Matrix([[a, p], [p, a]]), p).dyson_term(2, t).expression[0, 0]
    t**2*exp(-a*t)/2
    """

    expression: Column
    order: int
    t: sp.Expr
    gaps: tuple[sp.Expr, ...]

    def _equations(self) -> list[Equation]:
        return [(named("U", order=self.order, of=sorted(self.t.free_symbols, key=str)), self.expression)]
