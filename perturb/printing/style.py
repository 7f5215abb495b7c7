"""The marks that a formula is set with. LaTeX and the terminal each have their own."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from perturb.support.errors import InputError


@dataclass(frozen=True)
class Box:
    """Rows of equal length, of which `base` is on the line. LaTeX has one row."""

    rows: tuple[str, ...]
    base: int = 0
    tall: bool = False  # it holds a fraction or a sum sign
    nesting: int = 0  # of the brackets in it

    @property
    def text(self) -> str:
        return self.rows[self.base]

    def row_at(self, offset: int) -> str:
        """The row so far below the line, which is blank outside the box."""
        index = self.base + offset
        return self.rows[index] if 0 <= index < len(self.rows) else " " * len(self.text)


def row(*parts: Box | str) -> Box:
    """The parts side by side."""
    boxes = [Box((x,)) if isinstance(x, str) else x for x in parts or [""]]
    above = max(x.base for x in boxes)
    below = max(len(x.rows) - x.base for x in boxes)
    rows = ("".join(x.row_at(offset) for x in boxes) for offset in range(-above, below))
    return Box(tuple(rows), above, any(x.tall for x in boxes), max(x.nesting for x in boxes))


class Style(ABC):
    """`marks` holds the signs, the spaces and the few other fixed texts."""

    marks: dict[str, str]

    def __init__(self, notation: str) -> None:
        if not isinstance(notation, str) or notation not in ("default", "paper"):
            raise InputError("notation", f"must be default or paper; got {notation!r}")
        self.paper = notation == "paper"
        self.letters: dict[str, str] = {}  # see `Formula.letters`

    def symbol(self, symbol: sp.Symbol) -> Box:
        if symbol.name in ("±", "…"):
            return row(self.marks[symbol.name])
        if parts := re.fullmatch(r"([A-Za-z]+'?)(?:_?(\d+)|_m(\d+))?", symbol.name):
            letter, index, negative = parts.groups()
            if negative:  # k_m1 has the index -1
                index = f"-{negative}"
            return self.indexed(self.letters.get(letter, letter), [index] if index else [])
        return self.other(symbol)

    def function(self, call: sp.Expr, arguments: Sequence[str]) -> Box:
        """A function that has no rule of ours. Its `arguments` are set already, each on one row."""
        return self.other(call)

    def small(self, text: str) -> str:
        """The text as an index or an exponent."""
        return text

    @abstractmethod
    def width(self, box: Box) -> float: ...

    @abstractmethod
    def indexed(self, letter: str, lower: Sequence[str], upper: str = "", function: bool = False) -> Box:
        """A letter with indices. The paper sets the letter of a Bessel `function` or zero upright."""

    @abstractmethod
    def other(self, node: sp.Basic) -> Box:
        """Whatever has no rule of ours."""

    @abstractmethod
    def word(self, text: str) -> str: ...

    @abstractmethod
    def fraction(self, top: Box, bottom: Box) -> Box: ...

    @abstractmethod
    def raised(self, exponent: str) -> str: ...

    @abstractmethod
    def root(self, box: Box, simple: bool) -> Box: ...

    @abstractmethod
    def exponential(self, exponent: str) -> Box: ...

    @abstractmethod
    def brackets(self, content: Sequence[Box], shape: int) -> tuple[Box, Box]:
        """A pair that fits the content: round for shape 0, square for 1, curly for 2."""

    @abstractmethod
    def matrix(self, rows: Sequence[Sequence[Box]]) -> Box: ...

    @abstractmethod
    def sum_sign(self, below: Sequence[str], above: str) -> Box: ...
