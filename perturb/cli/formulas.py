"""The options of every command that prints a formula, and its report."""

from __future__ import annotations

import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from perturb.cli.report import Report
from perturb.support.errors import InputError, SizeWarning

if TYPE_CHECKING:
    import sympy

    from perturb.printing.formula import Formula, Printable

OPTIONS = ("format", "width", "notation", "document", "force")


def add_format(parser: ArgumentParser, python: bool = False) -> None:
    """--format, --width, --notation, --document and --force. With `python`, --format offers a module."""
    group = parser.add_argument_group("formulas")
    formats = ["text", "ascii", "sympy", "latex", "mathematica"]
    text = "text is the default; sympy is what sympify reads, and the default in JSON"
    if python:
        formats.append("python")
        text += "; python is a module for numpy and scipy alone"
    group.add_argument("--format", choices=formats, help=text)
    group.add_argument(
        "--width", type=int, help="columns of text, or digits in a line of LaTeX (64; 44 fits two columns)"
    )
    group.add_argument("--notation", choices=["default", "paper"], help="paper: that of arXiv:2306.12702")
    group.add_argument("--document", action="store_true", help="with LaTeX: a whole file for pdflatex")
    group.add_argument(
        "--force", action="store_true", help="show a formula that is too long to read on a terminal"
    )


def report(
    formula: sympy.Expr | Formula | Printable, args: Namespace, fields: Mapping[str, object] | None = None
) -> Report:
    """The formula as the options of `add_format` and --json ask for it.

    The JSON has ``format``, ``expression`` (the text in that format) and the `fields`, which take precedence.
    The format sympy writes the formula's attribute ``expression`` if it has one, and otherwise each right
    side on a line, with its definitions put in.
    """
    from perturb.printing.latex import to_latex
    from perturb.printing.mathematica import to_mathematica
    from perturb.printing.module import to_python
    from perturb.printing.terminal import to_terminal
    from perturb.printing.text import to_text

    notation = args.notation or "default"
    with guarded(args):
        match chosen := chosen_format(args):
            case "sympy":
                text = "\n".join(map(to_text, _expressions(formula)))
            case "python":
                text = to_python(formula).rstrip()
            case "mathematica":
                text = to_mathematica(formula)
            case "latex":
                width = 64 if args.width is None else args.width
                text = to_latex(formula, width=width, document=args.document, notation=notation)
            case _:
                text = to_terminal(formula, width=args.width, notation=notation, ascii_only=chosen == "ascii")
    return Report({"format": chosen, "expression": text, **(fields or {})}, text=text)


def chosen_format(args: Namespace) -> str:
    return str(args.format or ("sympy" if args.json else "text"))


@contextmanager
def guarded(args: Namespace) -> Iterator[None]:
    """Around the work on a formula: check the options first, and spare a terminal one that is too long."""
    from perturb.support.inputs import integer

    if args.document and args.format != "latex":
        raise InputError("document", "needs --format latex")
    typeset = chosen_format(args) in ("text", "ascii", "latex")
    for name in ("width", "notation"):
        if getattr(args, name) is not None and not typeset:
            raise InputError(name, "needs --format text, ascii or latex")
    if args.width is not None:
        integer(args.width, "width", 30, 10_000)
    refused = typeset and sys.stdout.isatty() and not (args.json or args.force)
    try:
        with warnings.catch_warnings(action="error" if refused else "default", category=SizeWarning):
            yield
    except SizeWarning as warning:
        raise InputError("force", f"is needed, since {warning}") from None


def _expressions(formula: sympy.Expr | Formula | Printable) -> list[sympy.Expr]:
    import sympy

    from perturb.printing.formula import formula_of

    if isinstance(whole := getattr(formula, "expression", formula), sympy.Expr):
        return [whole]
    content = formula_of(formula, warn=False)
    expressions = [right for _, right in content.equations]
    for _ in content.definitions:  # one may use another
        expressions = [x.xreplace(dict(content.definitions)) for x in expressions]
    return expressions
