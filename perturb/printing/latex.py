"""Formulas as LaTeX, tidied and broken into lines that fit a page."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import sympy as sp

from perturb.printing.content import Equation, Formula
from perturb.printing.formula import Printable, formula_of
from perturb.printing.page import aligned_block, latex_page
from perturb.printing.tex_names import in_ascii
from perturb.printing.tex_style import TexStyle
from perturb.support.errors import InputError
from perturb.support.inputs import flag, integer
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_READABLE_LINES

PREAMBLE = "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n"
# What a user's names for symbols may need besides.
_PACKAGES = {
    "amssymb": r"\\(mathbb|mathfrak|varkappa|digamma|beth|gimel|daleth|eth|hslash|mho|square|Box)(?![a-z])",
    "bm": r"\\bm(?![a-z])",
    "mathrsfs": r"\\mathscr",
}


@runtime_checkable
class Numerical(Protocol):
    """A result that prints as a table, but that also has the form of equations."""

    def _equations_(self) -> Sequence[Equation]: ...


class LatexSource(str):
    """Text, which a notebook shows both typeset and as source to copy."""

    __slots__ = ()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self)

    def _repr_markdown_(self) -> str:
        source = f"```latex\n{self}\n```"
        if self.startswith(r"\documentclass") or self.count("\n") > MAX_READABLE_LINES:
            return source
        # Markdown finds an environment only in a paragraph of its own.
        return re.sub(r"(?s)\\begin\{(align\*?)\}.*?\\end\{\1\}", r"\n\g<0>\n", self) + f"\n\n{source}"


def _with_equations(thing: object) -> object:
    """A `Formula` in place of one or more equations, or of a numerical result. Anything else as it is."""
    if isinstance(thing, Numerical):
        return Formula(tuple(thing._equations_()))
    listed: Sequence[Any] = thing if isinstance(thing, list | tuple) else [thing]
    if not listed or not all(isinstance(x, sp.Eq) for x in listed):
        return thing
    if not all(isinstance(side, sp.Expr) for x in listed for side in x.args):
        raise InputError("expression", "must be an equation between expressions or matrices")
    return Formula(tuple(x.args for x in listed))


@isolated
def to_latex(
    expression: sp.Expr | sp.MatrixBase | sp.Eq | Sequence[sp.Eq] | Formula | Printable | Numerical,
    name: str | None = None,
    *,
    width: int = 64,
    legend: bool = True,
    document: bool = False,
    notation: str = "default",
    numbered: bool = False,
) -> str:
    r"""LaTeX that needs only amsmath: tidied, with long lines broken and its symbols defined.

    Parameters
    ----------
    expression : sympy expression, matrix, equation or list of equations; a series, or a symbolic result
        One that is too long to read gives a `SizeWarning` first. A matrix that is too wide is set entry by
        entry, and a series in rising order.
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
    numbered : bool
        Number each equation, at its last line. The definitions get no numbers.

    Returns
    -------
    str
        A notebook shows it typeset, with its source below.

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
    formula = formula_of(_with_equations(expression), name and in_ascii(name))
    text = latex_page(formula, width, notation, legend, flag(numbered, "numbered"))
    if not document:
        return LatexSource(text)
    packages = ["amsmath", *(package for package, used in _PACKAGES.items() if re.search(used, text))]
    return LatexSource(PREAMBLE.replace("amsmath", ",".join(packages)) + text + "\n\\end{document}")


@isolated
def aligned(
    right: sp.Expr, left: sp.Expr | str | None = None, *, width: int = 90, notation: str = "default"
) -> str:
    """One tidied, line-broken equation as an ``aligned`` block for Markdown: no dollars, and no legend."""
    return aligned_block([(left, right)], TexStyle(notation), width)
