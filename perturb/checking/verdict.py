"""The answer to a check, and how it reads."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from perturb.support.limits import MAX_VERDICT_LENGTH

Status = Literal["proved", "agrees", "refuted", "undecided"]


@dataclass(frozen=True)
class ProofStep:
    """A sentence, and the formula that it leads to as text and as LaTeX. A long formula is left out."""

    text: str
    formula: str = ""
    latex: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict:
    """The outcome of `check`. It is true only if the status is "proved" or "agrees".

    Attributes
    ----------
    status : {"proved", "agrees", "refuted", "undecided"}
    reason : str
        What the status rests on.
    counterexample : mapping or None
        If refuted: exact values at which the sides differ, for ``subs``. It is empty if there is no symbol.
    digits : int or None
        How many digits agree at the worst of the points that were evaluated.
    hints : tuple of str
        A simple discrepancy, if one was found, and what was assumed.
    steps : tuple
        The proof. Each step has a `text` and a `formula`.
    link : int or None
        In a chain, the step that is to blame: 1 leads from the first expression to the second.
    links : tuple of Verdict
        In a chain, the verdict on each step, up to the first that is refuted.
    """

    status: Status
    reason: str
    counterexample: Mapping[sp.Basic, sp.Expr] | None = None
    digits: int | None = None
    hints: tuple[str, ...] = ()
    steps: tuple[ProofStep, ...] = ()
    link: int | None = None
    links: tuple[Verdict, ...] = ()

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    def _heading(self) -> str:
        return self.status

    def __str__(self) -> str:
        steps = [f"{i}. {x.text} {x.formula}".rstrip() for i, x in enumerate(self.steps, 1)]
        return _fitted([f"{self._heading()}. {self.reason}", *self.hints], steps, "\n")

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        steps = [
            f"**{i}.** {_escaped(x.text)}" + (f"\n\n$$\n{x.latex}\n$$" if x.latex else "")
            for i, x in enumerate(self.steps, 1)
        ]
        head = f"**{_escaped(self._heading())}.** {_escaped(self.reason)}"
        return _fitted([head, *map(_escaped, self.hints)], steps, "\n\n")


def _escaped(text: str) -> str:
    return re.sub(r"([\\*_<>$`\[])", r"\\\1", text)


def _fitted(lines: list[str], steps: list[str], separator: str) -> str:
    """As many whole steps as there is room for."""
    text = separator.join(line if len(line) <= 700 else line[:697] + "..." for line in lines)
    text = text[:MAX_VERDICT_LENGTH]
    for shown, step in enumerate(steps):
        if len(text) + len(step) > MAX_VERDICT_LENGTH:
            return f"{text}{separator}({len(steps) - shown} more steps are in .steps)"
        text += separator + step
    return text
