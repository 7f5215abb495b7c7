"""The marks of a terminal: Unicode, or ASCII."""

from __future__ import annotations

import re
from collections.abc import Sequence

import sympy as sp
from sympy.printing.pretty.pretty_symbology import greek_unicode

from perturb.printing.style import Box, Style, row

_LOWERED = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")
_RAISED = str.maketrans("0123456789-+()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺⁽⁾")
_LETTERS = greek_unicode | {"l": "ℓ", "lambda": "λ", "phi": "ϕ"}
_PAPER = {"theta": "ϑ", "phi": "φ"}
_TALL = [("⎛⎜⎝", "⎞⎟⎠"), ("⎡⎢⎣", "⎤⎥⎦"), ("⎧⎪⎩", "⎫⎪⎭")]
_TALL_ASCII = [("/|\\", "\\|/"), ("[[[", "]]]"), ("{{{", "}}}")]


class PlainStyle(Style):
    def __init__(self, notation: str, unicode: bool) -> None:
        super().__init__(notation)
        self.unicode = unicode
        self.marks = {"+": " + ", "-": " - ", "=": " = ", "minus": "-", "gap": " ", "thin": " ", "/": "/"}
        self.marks |= {"wide": "  ", "'": "'", "call": ""}
        names = ("±", "plus or minus", "<=", "…", "times", "dot", "oo")
        wide, narrow = ("±", " ± ", "≤", "…", "× ", "·", "∞"), ("+-", " +- ", "<=", "...", "* ", "*", "oo")
        self.marks |= zip(names, wide if unicode else narrow, strict=True)

    def width(self, box: Box) -> float:
        return len(box.text)

    def indexed(self, letter: str, lower: Sequence[str], upper: str = "", function: bool = False) -> Box:
        letter = re.sub(r"(?<=.)tilde$", "~", letter)
        if self.unicode:
            letter = (self.paper and _PAPER.get(letter)) or _LETTERS.get(letter, letter)
        below = f"[{','.join(lower)}]" if lower else ""
        if len(lower) == 1 and re.fullmatch(r"-?\d+", lower[0]):
            below = lower[0].translate(_LOWERED) if self.unicode else f"_{lower[0]}"
        is_raised_already = self.unicode and not upper.strip("*'")  # stars and primes
        above = self.raised(upper) if upper and not is_raised_already else upper
        return row(letter, above, below) if below.startswith("[") else row(letter, below, above)

    def other(self, node: sp.Basic) -> Box:
        known = {sp.I: "i", sp.E: "e", sp.pi: "π" if self.unicode else "pi", sp.oo: self.marks["oo"]}
        text = known.get(node) or str(node)
        if self.unicode and node.is_Symbol:  # ω_r for omega_r
            letter, underscore, index = text.partition("_")
            text = _LETTERS.get(letter, letter) + underscore + index
        return row(text)

    def function(self, call: sp.Expr, arguments: Sequence[str]) -> Box:
        listed = ", ".join(arguments)
        if isinstance(call, sp.Abs):
            return row(f"|{listed}|")
        name = "conj" if isinstance(call, sp.conjugate) else self.symbol(sp.Symbol(call.func.__name__)).text
        return row(f"{name}({listed})")

    def word(self, text: str) -> str:
        return text

    def fraction(self, top: Box, bottom: Box) -> Box:
        size = max(len(top.text), len(bottom.text))
        rows = (*top.rows, ("─" if self.unicode else "-") * size, *bottom.rows)
        return Box(tuple(x.center(size) for x in rows), len(top.rows), tall=True)

    def raised(self, exponent: str) -> str:
        if self.unicode and re.fullmatch(r"[-+()\d]+", exponent):
            return exponent.translate(_RAISED)
        return f"^{exponent}" if re.fullmatch(r"\w+|[-+*'±]+|\(\w+\)", exponent) else f"^({exponent})"

    def root(self, box: Box, simple: bool) -> Box:
        if self.unicode and simple:
            return row("√", box)
        opening, closing = self.brackets([box], 0)
        return row("√" if self.unicode else "sqrt", opening, box, closing)

    def exponential(self, exponent: str) -> Box:
        return row(f"exp({exponent})")

    def brackets(self, content: Sequence[Box], shape: int) -> tuple[Box, Box]:
        above = max(x.base for x in content)
        below = max(len(x.rows) - x.base - 1 for x in content)
        if above == below == 0:
            return row("([{"[shape]), row(")]}"[shape])

        def stretched(parts: str) -> Box:
            top, middle, bottom = parts[0], parts[1], parts[2]
            return Box((top, *middle * (above + below - 1), bottom), above, tall=True)

        opening, closing = (_TALL if self.unicode else _TALL_ASCII)[shape]
        return stretched(opening), stretched(closing)

    def matrix(self, rows: Sequence[Sequence[Box]]) -> Box:
        widths = [max(len(box.text) for box in column) for column in zip(*rows, strict=True)]
        is_tall = any(box.tall for boxes in rows for box in boxes)
        lines: list[str] = []
        for boxes in rows:
            cells = zip(boxes, widths, strict=True)
            line = row(*(Box(tuple(x.center(size + 2) for x in box.rows), box.base) for box, size in cells))
            lines += [" " * len(line.text)] * bool(lines and is_tall) + list(line.rows)
        body = Box(tuple(lines or [""]), len(lines) // 2, tall=True)
        opening, closing = self.brackets([body], 0)
        return row(opening, body, closing)

    def sum_sign(self, below: Sequence[str], above: str) -> Box:
        rows = (above, "Σ" if self.unicode else "Sum", *below)
        return Box(tuple(x.center(max(map(len, rows))) for x in rows), 1, tall=True)
