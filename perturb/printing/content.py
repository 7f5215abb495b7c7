"""What a printed formula consists of, in any format."""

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
        expression, or None. Text is taken as LaTeX, and so suits no other format. A right side may be an
        immutable matrix, which is set as one if it fits, and else entry by entry.
    definitions : tuple of (left, right)
        A left side is a symbol (``k_m1`` prints as k_{-1}), or a `named` whose indices are symbols, which
        then defines it for all indices. Rates, couplings, start amplitudes, convolutions, Bessel zeros and
        Bessel functions are explained without being listed.
    notes : tuple
        Sentences. One with mathematics is a tuple of text and expressions: ``("Here ", z, " is a zero.")``.
    series_in : sympy.Expr, optional
        A symbol or its reciprocal. The equations are then set term by term, in its rising powers.
    letters : tuple of (name, name)
        The letters that LaTeX takes for some symbols, whatever their index. They keep apart what has one name
        here and another meaning in a formula that may stand beside this one in a paper.
    """

    equations: tuple[Equation, ...]
    definitions: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    notes: tuple[Note, ...] = ()
    series_in: sp.Expr | None = None
    letters: tuple[tuple[str, str], ...] = ()


class SignSum(sp.Expr):
    """``SignSum(body, signs, bounded, bound)``: the sum over each sign = ±1, where |bounded| <= bound."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(sp.Tuple(*self.args).free_symbols - set(self.args[1]))


PLUS_MINUS = sp.Symbol("±")
"""A sign, 1 or -1, that a definition leaves open."""
