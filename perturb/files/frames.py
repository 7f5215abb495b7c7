"""A frame or a matrix as pandas and R print it: each column ends under the end of its name.

A wide one is wrapped into blocks of columns, each with a header and with the same labels of rows.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from perturb.files.cells import Line, Row
from perturb.files.labels import are_labels, is_numeric
from perturb.files.tables import square_table
from perturb.linalg.entries import ExactMatrix, MatrixError

_CELL = re.compile(r"\S*[\d.][+-] +[\d.]\S*[ij](?!\S)|\S+")  # both pad an imaginary part, as in 1+ 2i
_PADDING = 4  # characters by which an entry may end after its name
_R_COLUMN = re.compile(r"(?<!\S)\[,(\d+)\](?!\S)")
_R_ROW = re.compile(r"^( *)\[(\d+),\](?=\s)")


@dataclass
class _Block:
    header: str
    labels: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def add(self, number: int, line: str) -> bool:
        """Take the line as a row, if it has a label left of the header and its entries under the names."""
        cells = list(_CELL.finditer(line))
        indent = _indent(self.header)
        label = [cell[0] for cell in cells if cell.end() < indent]
        entries = cells[len(label) :]
        if not entries:  # the name of the index has a line of its own
            return not self.rows
        self.labels.append(" ".join(label))
        self.rows.append((number, [cell[0] for cell in entries]))
        return bool(label) and self._are_under_names([cell.end() for cell in entries])

    def _are_under_names(self, ends: list[int]) -> bool:
        names = [name.end() for name in _CELL.finditer(self.header)]
        if len(names) != len(ends):  # a name may have several words
            return ends[-1] == names[-1] and set(ends) <= set(names)
        # pandas pads numbers in a header on the right, to the length of the longest.
        return all(0 <= end - name <= _PADDING for name, end in zip(names, ends, strict=True))


def with_plain_labels(lines: list[Line]) -> list[Line]:
    """R's [,1] and [1,] as words of the same length, since brackets would mark a literal."""
    return [(number, _R_ROW.sub(r"\1row\2", _R_COLUMN.sub(r"col\1", line))) for number, line in lines]


def read_frame(lines: list[Line]) -> ExactMatrix | None:
    """The matrix, or None if the text is not laid out in this way."""
    start = next((k for k, (_, line) in enumerate(lines) if line.startswith("  ")), len(lines))
    titles, table = lines[:start], lines[start:]
    if len(table) < 2 or any(is_numeric(line.split()[-1]) for _, line in titles):
        return None
    blocks = _blocks([(number, line.rstrip().removesuffix(" \\")) for number, line in table])
    if not blocks or any(not block.rows or block.labels != blocks[0].labels for block in blocks):
        return None
    names = [name for block in blocks for name in block.header.split()]
    is_repeated = len({tuple(block.header.split()) for block in blocks}) < len(blocks)
    if is_repeated or not are_labels(names, blocks[0].labels):
        return None
    if sum(line.rstrip().endswith(" \\") for _, line in table) >= len(blocks):
        raise MatrixError("its last block of columns is missing; save the whole matrix")
    rows = []
    for parts in zip(*(block.rows for block in blocks), strict=True):  # one row, as each block has it
        number, _ = parts[0]
        rows.append((number, [cell for _, cells in parts for cell in cells]))
    return square_table(rows)


def _blocks(lines: list[Line]) -> list[_Block] | None:
    """A line that begins to the right of the labels is a header. None if another line is no row."""
    first_label = _CELL.search(lines[1][1])
    if first_label is None or _indent(lines[0][1]) <= first_label.end():
        return None
    blocks: list[_Block] = []
    for number, line in lines:
        if _indent(line) > first_label.end():
            blocks.append(_Block(line))
        elif not blocks[-1].add(number, line):
            return None
    return blocks


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
