"""Tell the numbers of a table from its titles, its header and the labels of its rows.

Labels may be numbers too. They are dropped only on evidence, and a table that could be read both ways
comes with a doubt.
"""

from __future__ import annotations

import re
from itertools import pairwise

from perturb.files.cells import Row, parse_number
from perturb.linalg.entries import MatrixError

_MISSING = re.compile(r"[+-]?(?:nan|NaN|NAN|inf|Inf)|NA|<NA>|None|null|NULL|#(?:N/A|[A-Z/0]+[!?])")
_RULE = re.compile(r":?[-=]{2,}:?|:-|-:")  # under a header, as in Markdown
_REMEDY = "save it with other labels or none, or put a plain matrix in [ ]"


def is_numeric(cell: str) -> bool:
    return parse_number(cell.replace(",", ".")) is not None


def counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..., as the labels that pandas and R write."""
    return any(cells == [str(first + k) for k in range(len(cells))] for first in starts)


def ascends(cells: list[str]) -> bool:
    """Whether they are three numbers or more that rise by one, as the quantum numbers -1, 0, 1 do."""
    values = [parse_number(cell.replace(",", ".")) for cell in cells]
    real = [value[0] for value in values if value and not value[1]]
    return len(real) == len(cells) > 2 and all(b - a == 1 for a, b in pairwise(real))


def are_bit_strings(cells: list[str]) -> bool:
    """Whether they read 00, 01, 10, ..., as the states of qubits do."""
    width = len(cells[0])
    return width > 1 and cells == [f"{k:0{width}b}" for k in range(len(cells))]


def are_words(cells: list[str]) -> bool:
    """Whether the cells are names. Among other letters, i and j are no numbers."""
    if all(map(_MISSING.fullmatch, cells)):
        return False
    return all(not is_numeric(x) or (x.isalpha() and cells.count(x) == 1 < len(cells)) for x in cells)


def are_labels(header: list[str], index: list[str]) -> bool:
    """Whether a top row and a left column that meet in an empty corner are labels, and no entries."""
    has_words = are_words(header) or are_words(index) or any(are_words([cell]) for cell in header)
    return has_words or header == index or any(counts(x) or ascends(x) for x in (header, index))


def without_labels(rows: list[Row], quoted: set[int], is_dense: bool) -> tuple[list[Row], str | None]:
    """The rows of numbers, and any doubt of them. On the `quoted` lines only the first cell had quotes."""
    rows = [(line, cells) for line, cells in rows if not all(_RULE.fullmatch(x) for x in cells if x)]
    while rows and all(len(cells) > 1 and not cells[0] for _, cells in rows):  # an empty margin
        rows = [(line, cells[1:]) for line, cells in rows]
    header, body = _below_titles(rows)
    header, body, is_indexed = _below_numeric_header(header, body)
    depth = _label_columns(header, body, quoted, is_indexed)
    numbers = [(line, cells[depth:]) for line, cells in body]
    index = {cells[0] for _, cells in body}
    has_index = depth > 0 and len(index) > 1  # of "site 0" and "site 1", the numbers may be left
    return numbers, None if is_dense else _doubt(header, numbers, has_index)


def _label_columns(header: list[str], body: list[Row], quoted: set[int], is_indexed: bool) -> int:
    """How many columns on the left hold labels."""
    index = [cells[0] for _, cells in body]
    width = len(body[-1][1])
    if len(header) == width and not header[0]:  # an empty corner, with a cell for each column of labels
        return next(k for k, cell in enumerate(header) if cell)
    has_names = len(header) >= width - 1 > 0
    if is_indexed or ((has_names or counts(index)) and all(line in quoted for line, _ in body)):
        return 1
    has_spare_column = width == len(body) + 1
    is_numbered = has_names and (counts(index) or ascends(index))
    return 1 if has_spare_column and (is_numbered or are_words(index)) else 0


def _below_titles(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The last line of text that is wide enough to name the columns, and the rows below all text."""
    header: list[str] = []
    for start, (_, cells) in enumerate(rows):
        width = len(rows[-1][1])
        if not are_words(cells) and (is_numeric(cells[0]) or len(cells) == width):
            return header, rows[start:]
        if len(cells) >= width - 1:
            header = cells
    raise MatrixError("holds no row of numbers")


def _below_numeric_header(header: list[str], rows: list[Row]) -> tuple[list[str], list[Row], bool]:
    """Take off a header of numbers, if the first row is one; and tell whether that implies an index."""
    first, body = rows[0][1], rows[1:]
    width = len(rows[-1][1])
    while len(body) > 1 and not first[0] and not body[0][1][0]:  # further lines of the header
        body = body[1:]
    if len(body) > 1 and len(body[0][1]) < width - 1 and are_words(body[0][1]):  # the name of the index
        body = body[1:]
    if not body:
        return header, rows, False
    index = [cells[0] for _, cells in body]
    names = first[1 - width :]  # without the corner
    if len(first) == width - 1:  # one cell short, as R writes a header
        is_header = counts(first) or first == index
    elif first[0] and are_words([first[0], *index]):  # with no header, this is just the first labelled row
        is_header = len(header) < len(names) and counts(names) and len(body) == len(names)
    elif are_words(first[:1]):  # an empty corner, or the name of the index
        is_header = all(map(is_numeric, names)) and are_labels(names, index)
    elif counts(first) and len(body) == len(first) == width:  # a header, but no index
        return first, body, False
    else:
        is_header = False
    return (first, body, True) if is_header else (header, rows, False)


def _doubt(header: list[str], rows: list[Row], has_index: bool) -> str | None:
    """Why a square table may be an oblong frame with its labels. Two rows say too little: 0 1 is common."""
    _, top = rows[0]
    left = [cells[0] for _, cells in rows if cells]
    size = len(rows)
    if size < 3 or any(len(cells) != size for _, cells in rows):
        return None
    if len(header) < size:  # nothing names the columns, unless the first row does
        are_floats = all("." in cell for _, cells in rows[1:] for cell in cells)
        if are_floats and counts(top, (0,)):
            raise MatrixError(f"is not square: under its header it has {size - 1} rows of {size}; {_REMEDY}")
        is_unlike_the_rest = are_floats and "." not in "".join(top)
        if counts(top, (0,)) or are_bit_strings(top) or (is_unlike_the_rest and ascends(top)):
            shown = ", ".join(top[:3])
            return f"the first row, {shown}, is read as entries, but could be a header; {_REMEDY}"
    has_corner = top[0].isalpha() and counts(top[1:]) and counts(left[1:])  # an index that is called i
    rises_under_header = len(header) >= size - 1 and ascends(left)
    if not has_index and (has_corner or counts(left, (0,)) or are_bit_strings(left) or rises_under_header):
        return f"the first column, {', '.join(left[:3])}, is read as entries, but could be labels; {_REMEDY}"
    return None
