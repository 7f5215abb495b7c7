"""What the printers take: a `Formula`, or a `Printable` that has one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

Equation: TypeAlias = tuple[sp.Expr | str | None, sp.Expr]
Note: TypeAlias = str | tuple[str | sp.Expr, ...]


@dataclass(frozen=True)
class Formula:
    """Equations, with what a reader needs to understand them. Give plain expressions: the printer tidies.

    Attributes
    ----------
    equations : tuple of (left, right)
        A left side is a `symbolic.names.named`, such as ``named("S", order=2, of=[s])``, any other
        expression, or None. Text is taken as LaTeX, and so suits no other format.
    definitions : tuple of (left, right)
        A left side is a symbol (``k_m1`` prints as k_{-1}), or a `named` whose indices are symbols, which
        then defines it for all indices. Rates, couplings, start amplitudes, convolutions, Bessel zeros and
        Bessel functions are explained without being listed.
    notes : tuple
        Sentences. One with mathematics is a tuple of text and expressions: ``("Here ", z, " is a zero.")``.
    """

    equations: tuple[Equation, ...]
    definitions: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    notes: tuple[Note, ...] = ()


class Printable:
    """A class that gives `_formula_` renders in Jupyter and prints readably.

    `to_latex`, `to_mathematica`, `terminal.to_terminal` and `cli.formulas.report` take it as it is.
    """

    def _formula_(self) -> Formula:
        raise NotImplementedError

    def _size_(self) -> tuple[int, str] | None:
        """If it can be long: a cheap estimate of its lines, and a smaller view to ask for."""
        return None

    def _repr_latex_(self) -> str:
        return "$$" + r" \\ ".join(sp.latex(right) for _, right in self._formula_().equations) + "$$"

    def __str__(self) -> str:
        return "\n".join(str(right) for _, right in self._formula_().equations)
