"""The marks of LaTeX, and an estimate of how wide they come out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp
from sympy.printing.latex import LatexPrinter

from perturb.printing.style import Box, Style, row
from perturb.printing.tex_names import tex_name

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
# In widths of a digit, for Computer Modern. Operators include the space around them.
_WIDTHS = dict.fromkeys(["+", "-", r"\pm", r"\times"], 2.45) | dict.fromkeys(["=", r"\le", r"\dots"], 2.7)
_WIDTHS |= dict.fromkeys(["(", ")", "[", "]", ",", ";", "i", "j", "t", r"\ell", "r", "c"], 0.9)
_WIDTHS |= dict.fromkeys([r"\max", r"\min", r"\exp", r"\sin", r"\cos", r"\log", r"\qquad"], 4.0)
_WIDTHS |= dict.fromkeys([r"\left", r"\right", r"\bigl", r"\bigr", r"\,", r"\big"], 0.33)
_WIDTHS |= dict.fromkeys([r"\mathrm", r"\mathit", r"\text", r"\operatorname", r"\tilde", r"\hat", "&"], 0.0)
_WIDTHS |= {r"\biggl": 0.7, r"\biggr": 0.7, r"\sqrt": 1.9, r"\quad": 2.0, r"\infty": 2.0, r"\cdot": 1.5}
_WIDTHS |= {"m": 1.8, "M": 2.2, "W": 2.2, "w": 1.6, ".": 0.6, "'": 0.6, "|": 0.6, "I": 1.0, "J": 1.2}
_IN_SCRIPTS = dict.fromkeys(["+", "-", "=", r"\pm", r"\le"], 1.55) | {",": 0.6}  # no space around them
_LETTERS = {"l": r"\ell", "tumble": r"\mathrm{tumble}", "Pe": r"\mathrm{Pe}"}
_PAPER = {"theta": r"\vartheta", "phi": r"\varphi"}


class SympyLatex(LatexPrinter):
    """sympy's LaTeX, for what has no rule of ours."""

    def _deal_with_super_sub(self, string: str, style: str = "plain") -> str:
        sympys = super()._deal_with_super_sub
        return _LETTERS.get(string) or tex_name(string, lambda name: str(sympys(name, style)))

    def _hprint_Function(self, func: str) -> str:
        name = self._deal_with_super_sub(func)
        if not re.search(r"\\_|\{[^}]*[_^]", name):  # sympy cuts at the first _ or ^, wherever it stands
            name = super()._hprint_Function(func)
        return name.replace(r"\%", r"{\char37}")  # it goes on to use the name as a template for %


class TexStyle(Style):
    marks = {"+": " + ", "-": " - ", "plus or minus": r" \pm ", "=": " = ", "<=": r" \le ", "minus": "-"}
    marks |= {"±": r"\pm ", "…": r"\dots ", "gap": " ", "thin": r"\,", "wide": r"\quad ", "/": r"\big/"}
    marks |= {"times": r"\times ", "dot": r" \cdot ", "'": r"\prime ", "oo": r"\infty ", "call": "\\"}

    def __init__(self, notation: str, fallback: LatexPrinter | None = None) -> None:
        super().__init__(notation)
        self._fallback = fallback or SympyLatex()

    def symbol(self, symbol: sp.Symbol) -> Box:
        return self.other(symbol) if hasattr(symbol, "_latex") else super().symbol(symbol)

    def small(self, text: str) -> str:
        return re.sub(r"\\big[lr]?(?![a-z])", "", text)

    def width(self, box: Box) -> float:
        return _width(box.text)

    def indexed(self, letter: str, lower: Sequence[str], upper: str = "", function: bool = False) -> Box:
        if function and self.paper:
            text = rf"\mathrm{{{letter}}}"
        else:
            text = (self.paper and _PAPER.get(letter)) or self._fallback.doprint(sp.Symbol(letter))
        return row(text, f"^{{{upper}}}" if upper else "", f"_{{{','.join(lower)}}}" if lower else "")

    def other(self, node: sp.Basic) -> Box:
        text = self._fallback.doprint(node)
        return Box((text,), tall=bool(re.search(r"\\(frac|sum|int)", text)))

    def word(self, text: str) -> str:
        return rf"\text{{{text}}}"

    def fraction(self, top: Box, bottom: Box) -> Box:
        return Box((rf"\frac{{{top.text}}}{{{bottom.text}}}",), tall=True)

    def raised(self, exponent: str) -> str:
        return f"^{{{exponent}}}"

    def root(self, box: Box, simple: bool) -> Box:
        return row(r"\sqrt{", box, "}")

    def exponential(self, exponent: str) -> Box:
        return row(f"e^{{{exponent}}}")

    def brackets(self, content: Sequence[Box], shape: int) -> tuple[Box, Box]:
        # Of fixed size, since TeX pairs stretching brackets within one line only.
        tall = any(box.tall for box in content)
        size = "bigg" if tall else "big" if shape else ""
        opening, closing = [("(", ")"), ("[", "]"), (r"\{", r"\}")][shape]
        if size:
            opening, closing = rf"\{size}l{opening} ", rf" \{size}r{closing}"
        return Box((opening,), tall=tall), Box((closing,), tall=tall)

    def matrix(self, rows: Sequence[Sequence[Box]]) -> Box:
        def entry(box: Box) -> str:
            return rf"\displaystyle {box.text}" if box.tall else box.text

        is_tall = any(box.tall for boxes in rows for box in boxes)
        body = (r" \\[2.5ex] " if is_tall else r" \\ ").join(" & ".join(map(entry, x)) for x in rows)
        return Box((rf"\begin{{pmatrix}} {body} \end{{pmatrix}}",), tall=True)

    def sum_sign(self, below: Sequence[str], above: str) -> Box:
        lower = below[0] if len(below) == 1 else r"\substack{" + r" \\ ".join(below) + "}"
        return Box((rf"\sum_{{{lower}}}" + (self.raised(above) if above else ""),), tall=True)


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    return _group(iter(_TOKEN.findall(text)), False)


def _group(tokens: Iterator[str], script: bool) -> float:
    """The width up to the closing brace. Of stacked rows and of stacked scripts, the widest counts."""
    total = stacked = widest = 0.0
    for token in tokens:
        if token == "}":
            break
        if token == "\\\\":
            widest = max(widest, total)
            total = 0.0
        elif token in "^_":
            size = 0.8 * _item(next(tokens, ""), tokens, True) + 0.1
            total += max(size - stacked, 0)
            stacked = max(size, stacked)
        else:
            total += _item(token, tokens, script)
            stacked = 2.9 if token == r"\sum" else 0.0  # its limits stand over and under it
    return max(total, widest)


def _item(token: str, tokens: Iterator[str], script: bool) -> float:
    if token == "{":
        return _group(tokens, script)
    if token == r"\frac":
        return max(_item(next(tokens, ""), tokens, script) for _ in range(2)) + 0.6
    if token in (r"\sum", r"\substack"):
        return 3.5 if token == r"\sum" else 0.0
    if script and token in _IN_SCRIPTS:
        return _IN_SCRIPTS[token]
    return _WIDTHS.get(token, 1.0 if token.isdigit() else 1.6 if token.isupper() else 1.2)
