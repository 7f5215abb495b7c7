"""A matrix on a page: as an array if that fits, and else as one equation for each entry."""

from __future__ import annotations

import re

import sympy as sp

from perturb.printing.breaks import whole
from perturb.printing.content import Equation
from perturb.printing.setter import Setter
from perturb.printing.style import Box
from perturb.printing.tidy import tidy
from perturb.symbolic.names import Name, named

_MOST_ROWS = 10  # and columns, of which amsmath allows no more


def as_array(matrix: sp.MatrixBase, setter: Setter, room: float) -> Box | None:
    """The matrix in brackets, or None if it needs more `room`."""
    if max(matrix.shape) > _MOST_ROWS:
        return None
    columns = []
    for k in range(matrix.cols):
        columns.append([whole(setter.pieces(tidy(x), room)) for x in matrix[:, k]])
    widths = [max(map(setter.style.width, column), default=0) for column in columns]
    if sum(widths) + 2 * len(widths) + 3 > room:  # with the gaps and the brackets
        return None
    return setter.style.matrix(list(zip(*columns, strict=True)))


def entry_by_entry(left: sp.Expr | str | None, matrix: sp.MatrixBase, setter: Setter) -> list[Equation]:
    """Rows and columns count from 1. The entries of a vector have one index."""
    if left is None:
        taken = {symbol.name for symbol in matrix.free_symbols}
        left = named(next((x for x in "MABCX" if x not in taken), "entry"))
    elif isinstance(left, sp.Symbol) and left.name.isalpha():
        left = named(left.name)
    elif not isinstance(left, Name | str):
        left = setter.inline(tidy(left))
    return [
        (_indexed(left, [i + 1, k + 1] if matrix.cols > 1 else [i + 1]), matrix[i, k])
        for i in range(matrix.rows)
        for k in range(matrix.cols)
    ]


def _indexed(left: Name | str, indices: list[int]) -> Name | str:
    if isinstance(left, Name):
        letter, mark, lower, *rest = left.args
        return Name(letter, mark, sp.Tuple(*lower, *indices), *rest)
    # A letter takes the indices as it is, also with an order as in H^{(2)}.
    head = left if re.fullmatch(r"\\?[A-Za-z]+(\^\{\(\d+\)\})?", left) else f"({left})"
    return f"{head}_{{{','.join(map(str, indices))}}}"
