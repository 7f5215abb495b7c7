"""LaTeX for the steps of a derivation, with fields and their derivatives as short as a person writes them."""

import re

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from perturb.printing.content import Formula
from perturb.printing.legend import abbreviated
from perturb.printing.page import aligned_block
from perturb.printing.tex_style import SympyLatex, TexStyle

_WIDTH = 64


def radial_field(name: str) -> sp.Expr:
    """A function of r that prints as its name, which is LaTeX, and after its coefficient."""
    return sp.Function(name)(sp.Symbol("r"))


def _is_field(expression: sp.Basic) -> bool:
    """Whether this is an unspecified function of the coordinates, whose arguments go without saying."""
    return isinstance(expression, AppliedUndef) and {str(x) for x in expression.args} <= {"r", "phi", "theta"}


class _Printer(SympyLatex):
    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if _is_field(expr) and exp is None:
            return str(expr.func)
        return super()._print_Function(expr, exp)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        if not any(map(_is_field, expr.atoms(AppliedUndef))):
            return super()._print_Derivative(expr)
        powers = [(self._print(x), "" if n == 1 else f"^{{{n}}}") for x, n in expr.variable_count]
        body = self._print(expr.expr) if _is_field(expr.expr) else rf"\left[ {self._print(expr.expr)} \right]"
        return "".join(rf"\partial_{{{x}}}{power} " for x, power in powers) + body


def display(item: sp.Basic | str, notation: str = "default") -> str:
    """A sympy object, or LaTeX, as a block of display mathematics in Markdown."""
    left, right = item.args if isinstance(item, sp.Eq) else (None, item)
    if all(isinstance(x, sp.Expr) and x.is_commutative for x in (left, right) if x is not None):
        item = aligned_block([(left, right)], TexStyle(notation, _Printer()), _WIDTH)
    return f"$$\n{item if isinstance(item, str) else _Printer().doprint(item)}\n$$"


def legend(*formulas: Formula, notation: str = "default") -> str:
    """LaTeX that defines the short names of these formulas, each once."""
    pairs = dict.fromkeys(pair for formula in formulas for pair in abbreviated(formula).definitions)
    return aligned_block(list(pairs), TexStyle(notation, _Printer()), _WIDTH)


def series_block(formula: Formula) -> str:
    """LaTeX for the equations of a formula that is a series, power by power."""
    return aligned_block(formula.equations, TexStyle("default", _Printer()), _WIDTH, formula.series_in)


def script_l(markdown: str) -> str:
    """Write l in all mathematics as the printer does, so that text and equations use one letter."""
    return re.sub(r"\$+[^$]+\$+", lambda x: re.sub(r"(?<![A-Za-z\\])l(?![A-Za-z])", r"\\ell", x[0]), markdown)


def for_github(markdown: str) -> str:
    """The same page in GitHub's own delimiters, since between dollars it reads LaTeX as Markdown first.

    That would eat the backslash of a line break or a thin space, and make a list of a leading minus sign.
    """

    def protected(match: re.Match[str]) -> str:
        block, inline = match.groups()
        if block is not None:
            return f"```math\n{block}\n```"
        return f"$`{inline}`$" if re.search(r"\\\W|\W_|[*<>]", inline) else match[0]

    allowed = markdown.replace(r"\operatorname", r"\mathrm")  # GitHub bans the macro
    return re.sub(r"\$\$\n(.*?)\n\$\$|\$([^$]+)\$", protected, allowed, flags=re.S)


class Label(sp.Symbol):
    """A symbol whose name is LaTeX already, so that sympy does not split it at its underscores."""

    def _latex(self, printer: LatexPrinter) -> str:
        return str(self.name)
