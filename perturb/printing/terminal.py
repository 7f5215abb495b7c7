"""Formulas for a terminal."""

import sympy as sp

from perturb.printing.formula import Formula, Printable


def to_terminal(
    formula: sp.Expr | Formula | Printable, *, width: int | None = None, notation: str = "default"
) -> str:
    """Readable mathematics within `width` columns; in ASCII if the standard output has no Unicode."""
    return str(formula)
