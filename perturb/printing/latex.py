"""Formulas as LaTeX, tidied and broken into lines that fit a page."""

from __future__ import annotations

import re

import sympy as sp

from perturb.printing.content import Formula
from perturb.printing.formula import Printable, formula_of
from perturb.printing.page import aligned_block, latex_page
from perturb.printing.tex_names import in_ascii
from perturb.printing.tex_style import TexStyle
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.isolation import isolated

PREAMBLE = "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n"
# What a user's names for symbols may need besides.
_PACKAGES = {
    "amssymb": r"\\(mathbb|mathfrak|varkappa|digamma|beth|gimel|daleth|eth|hslash|mho|square|Box)(?![a-z])",
    "bm": r"\\bm(?![a-z])",
    "mathrsfs": r"\\mathscr",
}


@isolated
def to_latex(
    expression: sp.Expr | sp.MatrixBase | Formula | Printable,
    name: str | None = None,
    *,
    width: int = 64,
    legend: bool = True,
    document: bool = False,
    notation: str = "default",
) -> str:
    r"""LaTeX that needs only amsmath: tidied, with long lines broken and its symbols defined.

    Parameters
    ----------
    expression : sympy.Expr, a sympy matrix, or a symbolic result
        One that is too long to read gives a `SizeWarning` first. A matrix that is too wide is set entry by
        entry.
    name : str, optional
        LaTeX for the left-hand side. What this package returns has a name of its own.
    width : int
        The length of a line, in widths of a digit. The default fits the article class, 44 a narrow column.
    legend : bool
        Follow the formula with the definitions of its symbols.
    document : bool
        Add a preamble, so that pdflatex takes the text as it is.
    notation : {"default", "paper"}
        The letters of this manual, or those of arXiv:2306.12702.

    Examples
    --------
    >>> print(perturb.to_latex(perturb.path_factor("a,b"), "E", legend=False))
    \begin{align*}
    & E = \frac{e^{-b t} - e^{-a t}}{a - b}
    \end{align*}
    """
    if not isinstance(name, str | None):
        raise InputError("name", f"must be LaTeX text; got {name!r}")
    width = integer(width, "width", 30, 10_000)
    text = latex_page(formula_of(expression, name and in_ascii(name)), width, notation, legend)
    if not document:
        return text
    packages = ["amsmath", *(package for package, used in _PACKAGES.items() if re.search(used, text))]
    return PREAMBLE.replace("amsmath", ",".join(packages)) + text + "\n\\end{document}"


@isolated
def aligned(
    right: sp.Expr, left: sp.Expr | str | None = None, *, width: int = 90, notation: str = "default"
) -> str:
    """One tidied, line-broken equation as an ``aligned`` block for Markdown: no dollars, and no legend."""
    return aligned_block([(left, right)], TexStyle(notation), width)
