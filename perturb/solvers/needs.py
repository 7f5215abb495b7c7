"""What a solver is about to ask, so that a problem can guess the resolution that it needs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from perturb.support.cutoffs import Mode


class Need:
    """A kind of question, with the numbers that make it hard."""

    def easings(self) -> Iterator[tuple[Need, str]]:
        """The same question with one demand eased at a time, and the words that blame that demand."""
        yield self, "the rates asked for set that size; ask for slower ones"


def slower_or_looser(need: Any) -> Iterator[tuple[Need, str]]:
    """The `Need.easings` of any dataclass with a ``pe`` and a ``tol``."""
    yield replace(need, pe=0), f"Pe = {need.pe:g} sets that size; ask at a smaller one"
    yield replace(need, tol=max(need.tol, 1e-6)), "the tolerance sets that size; loosen tol"


@dataclass(frozen=True)
class Slowest(Need):
    """The ``count`` slowest rates, in float64."""

    pe: float
    count: int
    tol: float

    def easings(self) -> Iterator[tuple[Need, str]]:
        yield from slower_or_looser(self)
        yield replace(self, count=1), f"count = {self.count} sets that size; ask for fewer rates"


@dataclass(frozen=True)
class Near(Need):
    """The rates around this one, to several digits."""

    pe: complex
    rate: complex


@dataclass(frozen=True)
class Below(Need):
    """Every passive mode up to a rate, in as small a basis as can be."""

    rate: float


@dataclass(frozen=True)
class Orders(Need):
    """A series that strays ``reach`` blocks, to so many decades: of a multiplet, else of a moment."""

    multiplet: tuple[Mode, ...]
    order: int
    reach: int
    decades: float
    wavenumber: float = 0  # that the caller expects, beyond what the multiplet implies


def efolds_of(tol: float) -> float:
    """The tolerance in e-folds, within the range over which the guesses at a resolution were measured."""
    return min(max(-math.log(tol), 6), 30)
