"""Lay out the equations, the definitions and the notes of a formula, in LaTeX or for a terminal."""

from __future__ import annotations

import re
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from perturb.printing.breaks import Piece, between, broken, whole
from perturb.printing.content import Equation, Formula, Note
from perturb.printing.legend import abbreviated, for_page
from perturb.printing.matrices import as_array, entry_by_entry
from perturb.printing.plain_style import PlainStyle
from perturb.printing.setter import Setter
from perturb.printing.style import Box, Style, row
from perturb.printing.tex_style import TexStyle
from perturb.printing.tidy import tidy

LINES_PER_BLOCK = 40  # TeX holds a whole align* in memory
_NUMBER = 6  # the room that an equation's number takes
_MARGIN = 9  # of a line, for its indent, a sign and a comma

Line = tuple[Box | None, Box]
"""What stands left and right of the point of alignment. None is a line that continues an equation."""


def _left_side(left: sp.Expr | str | None, setter: Setter, width: int) -> list[Piece]:
    """One piece, unless it is too long for a line."""
    if left is None or isinstance(left, str):
        return [Piece(row(left or ""))]
    if isinstance(left, sp.MatrixBase) and (array := as_array(left, setter, width)):
        return [Piece(array)]
    pieces = setter.pieces(tidy(left), width)
    if setter.style.width(whole(pieces)) <= width:
        return [Piece(whole(pieces))]
    return setter.pieces(tidy(left), width - _MARGIN)


def _array(equation: Equation, setter: Setter, width: int) -> Box | None:
    """The right side in brackets, if it is a matrix that fits."""
    left, right = equation
    if not isinstance(right, sp.MatrixBase):
        return None
    return as_array(right, setter, width - setter.style.width(whole(_left_side(left, setter, width))) - 4)


def _with_wide_matrices_apart(formula: Formula, style: Style, width: int, notes: bool = True) -> Formula:
    """With an equation for each of their entries. If there are ``notes``, one stands for all the zeros."""
    equations: list[Equation] = []
    has_dropped = False
    for left, right in formula.equations:
        if not isinstance(right, sp.MatrixBase) or _array((left, right), Setter(style), width):
            equations.append((left, right))
            continue
        if isinstance(left, sp.MatrixBase) and left.shape == right.shape:
            equations += zip(left, right, strict=True)
            continue
        entries = entry_by_entry(left, right, Setter(style))
        shown = [entry for entry in entries if entry[1] != 0 or not notes] or entries[:1]
        has_dropped |= len(shown) < len(entries)
        equations += shown
    zeros = ("The other entries are 0.",) if has_dropped else ()
    return replace(formula, equations=tuple(equations), notes=(*zeros, *formula.notes))


def _lines(
    equations: Sequence[Equation],
    style: Style,
    width: int,
    end: str = "",
    packed: bool = False,
    *,
    series_in: sp.Expr | None = None,
) -> list[Line]:
    """Equations aligned at their equals signs if that leaves room. Short ones can be `packed` in a row."""
    setter = Setter(style)
    arrays = {i: box for i, x in enumerate(equations) if (box := _array(x, setter, width))}
    left_pieces = [_left_side(left, setter, width) for left, _ in equations]
    lefts = [*map(whole, left_pieces)]
    widest = max(map(style.width, lefts))
    are_aligned = len(equations) > 1 and all(x.text for x in lefts) and widest <= width / 5
    column = widest if are_aligned else 0
    room = width - column - _MARGIN
    lines: list[Line] = []
    is_open = False  # whether the last line can take another equation
    for i, (left, (name, right)) in enumerate(zip(lefts, equations, strict=True)):
        pieces = [Piece(arrays[i])] if i in arrays else setter.pieces(tidy(right, series_in), room)
        punctuation = "," if end and i < len(lefts) - 1 else end
        pieces = between(style.marks["="] if left.text else "", pieces, punctuation)
        is_flat = not any(x.box.tall for x in pieces)
        can_share = packed and len(pieces) < 6 and (isinstance(name, sp.Symbol) or is_flat)
        if can_share and is_open:
            last_left, last_right = lines[-1]
            beside = row(last_right, style.marks["wide"], left, whole(pieces))
            if style.width(beside) <= width - column:
                lines[-1] = (last_left, beside)
                continue
        if left.text and not column:
            pieces = [*left_pieces[i], Piece(pieces[0].box, 20), *pieces[1:]]
        first, *rest = [whole(pieces)] if i in arrays else broken(pieces, style, width - column, 4)
        lines += [(left if column else row(), first), *((None, line) for line in rest)]
        is_open = can_share and not rest
    return lines


def sentence(note: Note, style: Style, around: str) -> str:
    parts = (note,) if isinstance(note, str) else note
    return "".join(
        x if isinstance(x, str) else around + Setter(style).inline(tidy(x)).strip() + around for x in parts
    )


def _environment(name: str, lines: Sequence[Line], numbers: Sequence[bool] | None = None) -> str:
    """With ``numbers``, each line says whether it takes one."""
    rows = []
    for left, right in lines:
        if left is None:  # after \quad a leading sign needs {} to be spaced as an operator
            rows.append(rf"&\quad {{}}{right.text.strip()}")
        elif left.text:
            rows.append(f"{left.text} &{right.text.strip()}")
        else:
            rows.append(f"& {right.text.strip()}")
    if numbers is not None:
        rows = [text if number else rf"{text} \notag" for text, number in zip(rows, numbers, strict=True)]
    body = " \\\\\n".join(re.sub(r"(?<=\S)  +", " ", x).strip() for x in rows)
    return f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}"


def aligned_block(
    equations: Sequence[Equation], style: TexStyle, width: int, series_in: sp.Expr | None = None
) -> str:
    """Equations without a legend, as one ``aligned``."""
    formula = _with_wide_matrices_apart(abbreviated(Formula(tuple(equations))), style, width, notes=False)
    return _environment("aligned", _lines(formula.equations, style, width, series_in=series_in))


def latex_page(
    formula: Formula, width: int, notation: str = "default", legend: bool = True, numbered: bool = False
) -> str:
    style = TexStyle(notation)
    style.letters = dict(formula.letters)
    room = width - _NUMBER if numbered else width
    formula = _with_wide_matrices_apart(for_page(formula), style, room, notes=legend)

    def blocks(lines: list[Line], take_numbers: bool) -> list[str]:
        # An equation's number stands at its last line.
        numbers = [take_numbers and left is not None for left, _ in [*lines[1:], (row(), row())]]
        parts = (slice(i, i + LINES_PER_BLOCK) for i in range(0, len(lines), LINES_PER_BLOCK))
        if numbered:
            return [_environment("align", lines[part], numbers[part]) for part in parts]
        return [_environment("align*", lines[part]) for part in parts]

    defined = legend and formula.definitions
    equations = _lines(formula.equations, style, room, "," if defined else "", series_in=formula.series_in)
    parts = blocks(equations, take_numbers=True)
    if defined:
        definitions = _lines(formula.definitions, style, width, ".", packed=True)
        parts += ["where", *blocks(definitions, take_numbers=False)]
    return "\n".join([*parts, *(sentence(note, style, "$") for note in formula.notes if legend)])


def has_unicode() -> bool:
    """Whether the standard output can show mathematical signs."""
    return (getattr(sys.stdout, "encoding", None) or "utf-8").lower().startswith("utf")


def text_page(formula: Formula, width: int, notation: str, unicode: bool) -> str:
    style = PlainStyle(notation, unicode)
    formula = _with_wide_matrices_apart(for_page(formula), style, width)

    def block(lines: list[Line], indent: str) -> str:
        column = max(len(left.text) for left, _ in lines if left)
        boxes = []
        for left, right in lines:
            if left is None:  # a continued line begins just past the equals sign
                margin = 3 if right.text.startswith(" ") else 4
                boxes.append(row(indent, " " * (column + margin), right))
            else:
                boxes.append(row(indent, " " * (column - len(left.text)), left, right))
        between_lines = "\n\n" if any(len(box.rows) > 1 for box in boxes) else "\n"
        return between_lines.join("\n".join(x.rstrip() for x in box.rows) for box in boxes)

    parts = [block(_lines(formula.equations, style, width, series_in=formula.series_in), "")]
    if formula.definitions:
        parts += ["where", block(_lines(formula.definitions, style, width - 2, ".", packed=True), "  ")]
    if formula.notes:
        parts.append("\n".join(textwrap.fill(sentence(note, style, ""), width) for note in formula.notes))
    return "\n\n".join(parts)
