"""A letter with indices, as a sympy object: the left side of an equation, or an abbreviation in one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

import sympy as sp
from sympy.core.symbol import Str


class Name(sp.Expr):
    """Make one with `named`. Every printer sets it in its own way."""

    is_commutative = True
    is_number = False

    def __new__(cls, letter: Str, mark: Str, lower: sp.Tuple, upper: sp.Tuple, arguments: sp.Tuple) -> Self:
        return super().__new__(cls, letter, mark, lower, upper, arguments)

    @property
    def letter(self) -> str:
        return str(self.args[0].name)

    @property
    def mark(self) -> str:
        return str(self.args[1].name)

    @property
    def slots(self) -> tuple[sp.Expr, ...]:
        """The lower indices, the upper ones and the arguments."""
        return (*self.args[2], *self.args[3], *self.args[4])

    @property
    def kind(self) -> tuple[object, ...]:
        """What two uses of one abbreviation share."""
        return (self.letter, self.mark, *map(len, self.args[2:]))


def named(
    letter: str,
    *lower: sp.Expr | int,
    order: int | None = None,
    of: Iterable[sp.Expr] = (),
    upper: Iterable[sp.Expr | int] = (),
    mark: str = "",
) -> Name:
    """``named("M", n, l, j, order=3, of=[t])`` is M^(3)_{n,l,j}(t).

    The letter is Latin, or the name of a Greek one; ``"Stilde"`` and ``"Shat"`` have an accent. A `mark`,
    such as ``"*"``, is a superscript that is no index.
    """
    mark = mark if order is None else f"({order}){mark}"
    return Name(Str(letter), Str(mark), sp.Tuple(*lower), sp.Tuple(*upper), sp.Tuple(*of))
