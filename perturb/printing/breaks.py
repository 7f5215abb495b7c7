"""A formula as a run of pieces, and the lines into which it breaks at the least cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from perturb.printing.style import Box, Style, row

_LINE = 5  # what a line costs, besides its break
_SCRAP = 10  # and a last line that is shorter than this share of the width:
_SHORTEST_LAST = 0.33


@dataclass(frozen=True)
class Piece:
    """What no line break may part. It follows `gap` within a line, and `lead` at the start of one."""

    box: Box
    cost: float = 0
    gap: str = ""
    lead: str = ""


def whole(pieces: Sequence[Piece]) -> Box:
    """The pieces on one line."""
    return row(pieces[0].box, *(part for piece in pieces[1:] for part in (piece.gap, piece.box)))


def between(opening: Box | str, pieces: Sequence[Piece], closing: Box | str = "") -> list[Piece]:
    """The pieces, with marks joined to the first and the last."""
    pieces = [replace(pieces[0], box=row(opening, pieces[0].box)), *pieces[1:]]
    return [*pieces[:-1], replace(pieces[-1], box=row(pieces[-1].box, closing))]


def after(pieces: Sequence[Piece], cost: float, gap: str = "", lead: str = "") -> list[Piece]:
    """The pieces as they follow others, with this cost for a break before them."""
    return [Piece(pieces[0].box, cost, gap, lead), *pieces[1:]]


def broken(pieces: Sequence[Piece], style: Style, width: float, indent: float) -> list[Box]:
    """The lines that cost least in all. Each but the first is shorter by `indent`."""
    sizes = [style.width(piece.box) for piece in pieces]
    gaps = [style.width(row(piece.gap)) for piece in pieces]
    # From each piece on: the cost, and the end of its line.
    best: list[tuple[float, int]] = [(0.0, 0)] * (len(pieces) + 1)
    for start in reversed(range(len(pieces))):
        used = (indent + style.width(row(pieces[start].lead)) if start else 0) - gaps[start]
        choices: list[tuple[float, int]] = []
        for end in range(start + 1, len(pieces) + 1):
            used += gaps[end - 1] + sizes[end - 1]
            if used > width and choices:
                break
            # A line costs the break that ends it, and the square of the share that it leaves empty.
            if end < len(pieces):
                cost = pieces[end].cost + 4 * (1 - used / width) ** 2
            else:  # the last may be short, but no mere scrap
                cost = _SCRAP if start and used < _SHORTEST_LAST * width else 0
            choices.append((_LINE + cost + best[end][0], end))
        best[start] = min(choices)
    lines = []
    start = 0
    while start < len(pieces):
        end = best[start][1]
        lines.append(row(pieces[start].lead if start else "", whole(pieces[start:end])))
        start = end
    return lines
