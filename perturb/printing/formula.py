"""What the printers take: an expression, a `Formula`, or a `Printable` that has one."""

from __future__ import annotations

import shutil
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from types import new_class
from typing import TypeVar

import sympy as sp

from perturb.printing.content import Formula as Formula
from perturb.printing.page import has_unicode, latex_page, text_page
from perturb.support.errors import InputError, SizeWarning
from perturb.support.isolation import isolated, outside
from perturb.support.limits import MAX_READABLE_LINES

TEXT_WIDTH = 100
_NOTEBOOK_WIDTH = 80
_NODES_PER_LINE = 45

T = TypeVar("T")


class Printable:
    """A class that gives `_formula_` renders in Jupyter and prints readably.

    `to_latex`, `to_mathematica`, `terminal.to_terminal` and `cli.formulas.report` take it as it is.
    """

    def _formula_(self) -> Formula:
        raise NotImplementedError

    def _size_(self) -> tuple[int, str] | None:
        """If it can be long: a cheap estimate of its lines, and a smaller view to ask for."""
        return None

    @isolated
    def _repr_latex_(self) -> str:
        size = self._size_()
        if size and size[0] > MAX_READABLE_LINES:  # it would freeze the notebook
            return f"This formula {SizeWarning(*size).cause}."
        return latex_page(self._formula_(), _NOTEBOOK_WIDTH)

    @isolated
    def __str__(self) -> str:
        return text_page(formula_of(self), terminal_width(), "default", has_unicode())


def terminal_width() -> int:
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    return max(shutil.get_terminal_size().columns - 1, 30) if on_screen else TEXT_WIDTH


def warn_if_long(lines: int, advice: str, limit: int | None = None) -> None:
    if lines > (limit or MAX_READABLE_LINES):
        warnings.warn(SizeWarning(lines, advice), stacklevel=outside())


def estimated_lines(formula: Formula) -> int:
    return sum(1 for _, right in formula.equations for _ in sp.preorder_traversal(right)) // _NODES_PER_LINE


def immutable(thing: T) -> T | sp.ImmutableMatrix:
    """A matrix as the one kind that is a sympy expression. Anything else as it is."""
    return sp.ImmutableMatrix(thing) if isinstance(thing, sp.MatrixBase) else thing


def formula_of(thing: object, name: sp.Expr | str | None = None, warn: bool = True) -> Formula:
    """The formula to print, with a warning before the work if it is too long to read."""
    thing = immutable(thing)
    if isinstance(thing, Printable):
        if warn and (size := thing._size_()):
            warn_if_long(*size)
        formula = thing._formula_()
    elif isinstance(thing, Formula):
        formula = thing
    elif isinstance(thing, sp.Expr):
        formula = getattr(thing, "_shown", None) or Formula(((None, thing),))
        if warn:
            warn_if_long(estimated_lines(formula), "print a part of it, or the object that it came from")
    else:
        raise InputError("expression", f"must be a sympy expression or a formula, not {type(thing).__name__}")
    if name is None:
        return formula
    if len(formula.equations) > 1:
        raise InputError("name", "does not apply to a formula of several equations, which name themselves")
    return replace(formula, equations=((name, formula.equations[0][1]),))


def shown_as(expression: sp.Expr, formula: Formula) -> sp.Expr:
    """An equal expression that is printed as `formula`, also in Jupyter. What is made from it is plain."""
    if expression.is_Atom:
        return expression
    copy = sp.Expr.__new__(_showing(expression.func), *expression.args)
    if isinstance(expression, sp.Add | sp.Mul | sp.Sum):
        copy.is_commutative = True
    if isinstance(expression, sp.Function):
        copy.nargs = expression.nargs
    copy._shown = formula
    return copy


def _rebuilt(kind: type[sp.Expr], arguments: tuple[sp.Basic, ...], formula: Formula | None) -> sp.Expr:
    plain = kind(*arguments)
    return plain if formula is None else shown_as(plain, formula)


@cache
def _showing(kind: type[sp.Expr]) -> type[sp.Expr]:
    """A subclass that sympy cannot tell from `kind`: it sorts, hashes and prints by the name of the class."""

    def equal(self: sp.Expr, other: object) -> bool:
        return isinstance(other, sp.Expr) and other.func is kind and self.args == other.args

    def in_notebook(self: sp.Expr) -> str | None:
        formula = formula_of(self, warn=False)
        is_short = estimated_lines(formula) < MAX_READABLE_LINES
        return latex_page(formula, _NOTEBOOK_WIDTH) if is_short else None

    def pickled(self: sp.Expr, protocol: int) -> tuple[Callable[..., sp.Expr], tuple[object, ...]]:
        return _rebuilt, (kind, self.args, getattr(self, "_shown", None))

    members = {"func": property(lambda self: kind), "__eq__": equal, "__hash__": kind.__hash__}
    members |= {"_repr_latex_": isolated(in_notebook), "__reduce_ex__": pickled}
    # sympy's own shortcuts build from the class of an instance.
    members |= {"_from_args": kind._from_args} if hasattr(kind, "_from_args") else {}
    return new_class(kind.__name__, (kind,), exec_body=lambda namespace: namespace.update(members))
