"""The options of every command that prints a formula, and its report."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING

from perturb.cli.report import Report

if TYPE_CHECKING:
    import sympy

    from perturb.printing.formula import Formula, Printable


def add_format(parser: ArgumentParser, python: bool = False) -> None:
    """--format, --width, --notation, --document and --force. With `python`, --format offers a module."""
    group = parser.add_argument_group("formulas")
    group.add_argument(
        "--format",
        choices=["text", "ascii", "sympy", "latex", "mathematica", *["python"] * python],
        help="text is the default; sympy is what sympify reads, and the default in JSON"
        + "; python is a module for numpy and scipy alone" * python,
    )
    group.add_argument(
        "--width", type=int, help="columns of text, or digits in a line of LaTeX (64; 44 fits two columns)"
    )
    group.add_argument("--notation", choices=["default", "paper"], help="paper: that of arXiv:2306.12702")
    group.add_argument("--document", action="store_true", help="with LaTeX: a whole file for pdflatex")
    group.add_argument("--force", action="store_true", help="print a formula that is too long to read")


def report(
    formula: sympy.Expr | Formula | Printable, args: Namespace, fields: Mapping[str, object] | None = None
) -> Report:
    """The formula as the options of `add_format` and --json ask for it.

    The JSON has ``format``, ``expression`` (the text in that format) and the `fields`, which take precedence.
    The format sympy writes the formula's attribute ``expression`` if it has one, and otherwise each right
    side on a line, with its definitions put in.
    """
    from perturb.printing.latex import to_latex
    from perturb.printing.terminal import to_terminal
    from perturb.printing.text import to_text

    chosen = args.format or ("sympy" if args.json else "text")
    if chosen == "sympy":
        text = to_text(getattr(formula, "expression", formula))
    else:
        text = to_latex(formula) if chosen == "latex" else to_terminal(formula)
    return Report({"format": chosen, "expression": text, **(fields or {})}, text=text)
