"""Formulas for a terminal."""

from __future__ import annotations

import sympy as sp

from perturb.printing.content import Formula
from perturb.printing.formula import Printable, formula_of, terminal_width
from perturb.printing.page import has_unicode, text_page
from perturb.support.inputs import integer
from perturb.support.isolation import isolated


@isolated
def to_terminal(
    formula: sp.Expr | Formula | Printable,
    *,
    width: int | None = None,
    notation: str = "default",
    ascii_only: bool = False,
) -> str:
    """Readable mathematics within `width` columns; in ASCII if the standard output has no Unicode."""
    width = terminal_width() if width is None else integer(width, "width", 30, 10_000)
    return text_page(formula_of(formula), width, notation, has_unicode() and not ascii_only)
