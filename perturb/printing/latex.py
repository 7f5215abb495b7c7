"""LaTeX for long expressions, broken into lines that fit a page."""

from __future__ import annotations

import re
from collections.abc import Iterator

import sympy as sp
from sympy.printing.latex import LatexPrinter

from perturb.printing.formula import Formula, Printable
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.isolation import isolated
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.paths import Coupling, definitions
from perturb.symbolic.sums import NamedTerm

LINES_PER_BLOCK = 40  # TeX holds a whole align* in memory
PREAMBLE = "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n"
UPRIGHT = {sp.Symbol("tumble"): r"\mathrm{tumble}"}  # in italics a word reads as a product

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_INVISIBLE = {r"\left", r"\right", r"\bigl", r"\bigr", r"\operatorname", r"\text", r"\limits", r"\,"}
_WIDTHS = {"+": 2.5, "-": 2.5, "=": 2.7, "(": 1.0, ")": 1.0, ",": 0.9, ".": 0.6, r"\times": 2.5, r"\sum": 3.3}
_WIDTHS |= dict.fromkeys([r"\max", r"\min", r"\exp", r"\sin", r"\cos", r"\log", r"\quad", r"\wedge"], 3.8)
_WIDTHS |= {r"\sqrt": 2.0, "m": 1.8, "M": 2.2, "w": 1.6, r"\infty": 2.0, r"\cdot": 1.5}


@isolated
def to_latex(
    expression: sp.Expr | NamedTerm | Formula | Printable,
    name: str | None = None,
    *,
    width: int = 64,
    legend: bool = True,
    document: bool = False,
) -> str:
    r"""LaTeX that needs only amsmath, with long lines broken.

    Parameters
    ----------
    expression : sympy.Expr or CollectedTerm
    name : str, optional
        LaTeX for the left-hand side.
    width : int
        The length of a line, in widths of a digit. The default fits the article class, 44 a narrow column.
    legend : bool
        Follow the formula with the definitions of its abbreviations.
    document : bool
        Add a preamble, so that pdflatex takes the text as it is.

    Examples
    --------
    >>> print(perturb.to_latex(perturb.path_factor("a,a"), "E"))
    \begin{align*}
    & E = t e^{- a t}
    \end{align*}
    """
    if isinstance(expression, Formula | Printable):
        formula = expression if isinstance(expression, Formula) else expression._formula_()
        return "\n".join(to_latex(right, width=width) for _, right in formula.equations)
    if isinstance(expression, NamedTerm):
        expression, name = expression._sympy_(), expression.name if name is None else name
    if not isinstance(expression, sp.Expr):
        raise InputError("expression", f"must be a sympy expression, not {type(expression).__name__}")
    breaker = _Breaker(integer(width, "width", 30, 10_000))
    lines = breaker.lines(expression, name)
    blocks = [_align(lines[i : i + LINES_PER_BLOCK]) for i in range(0, len(lines), LINES_PER_BLOCK)]
    defined = [
        line
        for left, right in (definitions(expression) if legend else [])
        for line in breaker.lines(right, sp.latex(left))
    ]
    if defined:
        blocks += ["where", _align(defined)]
    if legend and expression.has(Convolution):
        blocks.append(
            r"Here $E(t; a, b, \dots)$ is the convolution of $e^{-at}, e^{-bt}, \dots$ over $[0, t]$."
        )
    text = "\n".join(blocks)
    return f"{PREAMBLE}{text}\n\\end{{document}}" if document else text


def aligned(
    right: sp.Expr, left: sp.Expr | str | None = None, *, width: int = 90, notation: str = "default"
) -> str:
    """One tidied, line-broken equation as an ``aligned`` block for Markdown: no dollars, and no legend."""
    name = left if left is None or isinstance(left, str) else sp.latex(left)
    return _align(_Breaker(width).lines(right, name)).replace("align*", "aligned")


def _align(lines: list[str]) -> str:
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"


def _width(text: str) -> float:
    """An estimate of the printed width, in widths of a digit."""
    if cases := re.fullmatch(r"(.*)\\begin\{cases\}(.*)\\end\{cases\}(.*)", text):
        columns = zip(*(map(_width, row.split("&")) for row in cases[2].split("\\\\")), strict=True)
        return _width(cases[1] + cases[3]) + sum(map(max, columns)) + 5
    tokens = iter(_TOKEN.findall(text))

    def group() -> float:
        total = 0.0
        for token in tokens:
            if token == "}":
                break
            total += item(token)
        return total

    def item(token: str) -> float:
        if token == "{":
            return group()
        if token == r"\frac":
            return max(item(next(tokens)), item(next(tokens))) + 0.5
        if token in "^_":
            return 0.75 * item(next(tokens, ""))
        if token in _INVISIBLE:
            return 0.2
        return _WIDTHS.get(token, 1.0 if token.isdigit() else 1.6 if token.isupper() else 1.2)

    return group()


class _Printer(LatexPrinter):
    def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
        # A name with stray underscores would give TeX a double subscript.
        if re.fullmatch(r"\w+", string) and not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", string):
            return r"\mathit{" + string.replace("_", r"\_") + "}"
        return str(super()._deal_with_super_sub(string, style))


class _Breaker:
    """Splits an expression into pieces that each fit a line, then fills lines with them.

    Brackets that span lines have a fixed size, since TeX pairs stretching ones within a line only.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.room = width - 9  # less the indent, and a sign and brackets around a piece
        self.print = _Printer({"symbol_names": UPRIGHT}).doprint

    def lines(self, expression: sp.Expr, name: str | None) -> list[str]:
        lines, used = ["&"], 0.0
        for piece in [*([f"{name} ="] if name else []), *self.pieces(expression)]:
            size = _width(piece) + 0.4
            if used and used + size > self.width:
                if not piece.startswith(("+", "-", ",", "\\,", "\\bigr")) and not lines[-1].endswith("="):
                    piece, size = rf"\times {piece}", size + 2.5
                lines.append(r"&\quad")
                used = 2.0
            lines[-1] += " " + piece
            used += size
        return lines

    def pieces(self, node: sp.Expr) -> list[str]:
        """Each piece after the first starts with a sign, a comma or a thin space, or else is a factor."""
        if _few_leaves(node, self.room):
            text = self.print(node)
            if _width(text) <= self.room and not node.has(sp.Piecewise):
                return [text]
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            return self._product(node)
        if node.is_Float:
            return self._digits(node)
        if node.is_Pow:
            return _between(r"\bigl(", self.pieces(node.base), rf"\bigr)^{{{self.print(node.exp)}}}")
        if isinstance(node, sp.Sum):
            signs = [
                rf"\,\sum_{{{self.print(index)}={self.print(low)}}}^{{{self.print(high)}}}"
                for index, low, high in reversed(node.limits)
            ]
            return signs + _between(r"\,", self._factor(node.function), "")
        if isinstance(node, sp.Piecewise):
            return self._branches(node)
        if isinstance(node, Convolution):
            t, first, *rates = map(self.pieces, node.args)
            rest = [piece for rate in rates for piece in _between(", ", rate, "")]
            return _between(r"E\bigl(", [*t, *_between(r"\,; ", first, ""), *rest], r"\bigr)")
        if isinstance(node, sp.exp):
            return _between(r"\exp\bigl(", self.pieces(node.args[0]), r"\bigr)")
        return [self.print(node)]

    def _sum(self, node: sp.Add) -> list[str]:
        pieces: list[str] = []
        for term in node.as_ordered_terms() if len(node.args) < 30 else node.args:
            first, *rest = self.pieces(term)
            pieces += [f"+ {first}" if pieces and not first.startswith("-") else first, *rest]
        return pieces

    def _product(self, node: sp.Mul) -> list[str]:
        coefficient, factors = node.as_coeff_mul(rational=False)
        ordered = sorted(factors, key=_place)
        ordered = ordered if abs(coefficient) == 1 else [abs(coefficient), *ordered]
        pieces: list[str] = []
        for first, *rest in map(self._factor, ordered):
            # Side by side, two numbers would read as one, and a number and a fraction as their sum.
            clash = pieces and pieces[-1][-1].isdigit() and re.match(r"\d|\\frac", first)
            pieces += [rf"\,\cdot {first}" if clash else first, *rest]
        return _between("- " if coefficient < 0 else "", pieces, "")

    def _factor(self, node: sp.Expr) -> list[str]:
        pieces = self.pieces(node)
        if pieces[0].startswith(r"\begin{cases}"):
            return _between(r"\left(", pieces, r"\right)")
        return _between(r"\bigl(", pieces, r"\bigr)") if node.is_Add or isinstance(node, sp.Sum) else pieces

    def _digits(self, node: sp.Float) -> list[str]:
        mantissa, times, power = self.print(node).partition(r" \cdot ")
        first, *rest = re.findall(".{1,10}", mantissa)
        return _between("", [first, *(rf"\,{digits}" for digits in rest)], times + power)

    def _branches(self, node: sp.Piecewise) -> list[str]:
        """A `cases` environment cannot break inside a branch, so long branches run on between braces."""
        simple = _few_leaves(node, self.room) and len(node.atoms(sp.Piecewise)) == 1
        if simple and _width(self.print(node)) <= self.room:
            return [self.print(node)]
        pieces: list[str] = []
        for branch, condition in node.args:
            pieces += _between(r"\,;\quad " if pieces else "", self.pieces(branch), "")
            if condition == sp.true:
                pieces.append(r"\,\quad\text{otherwise}")
                continue
            opening = r"\,\quad\text{else if } " if branch is not node.args[0].expr else r"\,\quad\text{if } "
            for i, clause in enumerate(sp.And.make_args(condition)):
                pieces.append((r"\,\wedge " if i else opening) + self.print(clause))
        return _between(r"\bigl\{", pieces, r"\bigr\}")


def _place(factor: sp.Expr) -> tuple[int, ...]:
    """Couplings come first, from the end of their path to its start; sums and the time factor come last."""
    if isinstance(factor, Coupling):
        return (0, -int(re.sub(r"\D", "", str(factor.args[2])) or 0))
    return (1, factor.is_Add, isinstance(factor, Convolution))


def _between(opening: str, pieces: list[str], closing: str) -> list[str]:
    pieces = [opening + pieces[0], *pieces[1:]]
    return [*pieces[:-1], pieces[-1] + closing]


def _few_leaves(node: sp.Expr, limit: int) -> bool:
    """A quick test that spares printing a huge expression only to find it too wide."""
    nodes: Iterator[sp.Basic] = sp.preorder_traversal(node)
    return all(count < 3 * limit for count, _ in enumerate(nodes))
