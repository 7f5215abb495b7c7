"""Entries listed by row and column: Matrix Market and Octave. scipy would round the decimals."""

from __future__ import annotations

import re
import warnings
from collections.abc import Container, Iterable, Iterator
from fractions import Fraction

from perturb.files.cells import Line, Row, has_decimals, integers, required
from perturb.linalg.entries import Entry, ExactMatrix, MatrixError, square_size
from perturb.support.errors import AccuracyWarning
from perturb.support.isolation import outside

BANNER = re.compile(
    r"\s*(?:%%matrixmarket|[%#]*\s?matrix ?market\s+matrix\s+(?:coordinate|array)\b)", re.IGNORECASE
)
_HEADER = re.compile(
    r"\W*(?:i|rows?)\W+(?:j|cols?|columns?)\W+(?:v|x|val|values?|data|re|real)\b", re.IGNORECASE
)
# How many numbers an entry has, and the signs of the real and imaginary part of its mirror image.
_WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_MIRRORS = {"general": None, "symmetric": (1, 1), "skew-symmetric": (-1, -1), "hermitian": (1, -1)}
_ZERO = Fraction(0), Fraction(0)

Entries = dict[tuple[int, int], Entry]


def read_matrix_market(banner: str, lines: list[Line]) -> ExactMatrix:
    """The lines are those that follow the banner, without comments."""
    words = banner.lower().partition("market")[2].split()
    choices: tuple[Container[str], ...] = (["matrix"], ["coordinate", "array"], _WIDTHS, _MIRRORS)
    if len(words) != 4 or any(word not in known for word, known in zip(words, choices, strict=True)):
        raise MatrixError(f"has an unknown Matrix Market banner: {banner.strip()[:80]!r}")
    if not lines:
        raise MatrixError("holds no numbers after its banner")
    _, layout, field, symmetry = words
    (size_line, size_cells), *rows = [(number, line.split()) for number, line in lines]
    if layout == "coordinate":
        height, width, count = integers(size_line, size_cells, count=3)
        return _matrix(square_size((height, width)), rows, count, _WIDTHS[field], symmetry)
    # An array lists its entries column by column: all of them, or the lower triangle.
    size = square_size(tuple(integers(size_line, size_cells, count=2)))
    if symmetry == "general":
        count = size * size
        places = ((i, j) for j in range(size) for i in range(size))
    else:
        below = 1 if symmetry == "skew-symmetric" else 0  # its diagonal is not stored
        count = (size - below) * (size - below + 1) // 2
        places = ((i, j) for j in range(size) for i in range(j + below, size))
    return _matrix(size, rows, count, _WIDTHS[field], symmetry, places)


def read_octave_sparse(header: dict[str, str], lines: list[Line]) -> ExactMatrix:
    """A sparse or a diagonal matrix. The header is what Octave's comments say, such as ``# nnz: 3``."""
    is_diagonal = "diagonal" in header["type"]
    fields = [header.get(key, "") for key in ("rows", "columns", "rows" if is_diagonal else "nnz")]
    if not all(re.fullmatch(r"[0-9]{1,12}", field) for field in fields):
        raise MatrixError("is a sparse matrix of Octave's, but does not give its rows, columns and nnz")
    height, width, count = map(int, fields)
    rows = [
        (number, re.sub(r"\((\S+),(\S+)\)$", r"\1 \2", line.strip()[:1000]).split()) for number, line in lines
    ]
    size = square_size((height, width))
    places = ((k, k) for k in range(size)) if is_diagonal else None
    field = "complex" if "complex" in header["type"] else "real"
    return _matrix(size, rows, count, _WIDTHS[field], "general", places)


def _matrix(
    size: int,
    rows: list[Row],
    count: int,
    width: int,
    symmetry: str,
    places: Iterator[tuple[int, int]] | None = None,
) -> ExactMatrix:
    """Each row holds ``width`` numbers, after its row and column unless there are ``places``."""
    if len(rows) != count:
        raise MatrixError(f"has {len(rows)} entries, but its header announces {count}")
    start = 2 if places is None else 0
    entries: Entries = {}
    for line, cells in rows:
        if len(cells) != start + width:
            raise MatrixError(f"line {line} has {len(cells)} fields, not {start + width}")
        i, j = (k - 1 for k in integers(line, cells[:2], count=2)) if places is None else next(places)
        if not (0 <= i < size and 0 <= j < size):
            raise MatrixError(f"line {line}: row and column must be from 1 to {size}")
        real, imaginary = _value(line, cells[start:])
        if before := entries.get((i, j)):  # repeated entries add up, as in scipy
            real, imaginary = real + before[0], imaginary + before[1]
        if real or imaginary or before or symmetry != "general":  # a zero can contradict a symmetry
            entries[i, j] = real, imaginary
    square_size((size, size), sum(entry != _ZERO for entry in entries.values()))
    is_decimal = has_decimals(cell for _, cells in rows for cell in cells[start:])
    return ExactMatrix.collect(size, _mirrored(entries, symmetry), is_decimal)


def _value(line: int, cells: list[str]) -> Entry:
    """No cell, as in a pattern, stands for 1. Two are a real and an imaginary part."""
    if len(cells) < 2:
        return required(cells[0] if cells else "1", line)
    (real, first_rest), (imaginary, second_rest) = (required(cell, line) for cell in cells)
    if first_rest or second_rest:
        raise MatrixError(f"line {line}: the real and the imaginary part must each be real")
    return real, imaginary


def _mirrored(entries: Entries, symmetry: str) -> Iterable[tuple[int, int, Entry]]:
    signs = _MIRRORS[symmetry]
    for (i, j), entry in entries.items():
        if signs is not None:
            image = signs[0] * entry[0], signs[1] * entry[1]
            if entries.get((j, i), image) != image:
                raise MatrixError(f"is declared {symmetry}, which row {i + 1}, column {j + 1} contradicts")
            yield j, i, image
        yield i, j, entry


def has_triplet_header(lines: list[Line]) -> bool:
    return bool(_HEADER.match(lines[0][1]))


def check_bare_triplets(table: ExactMatrix, lines: list[Line]) -> None:
    """Three real triplets, or four complex ones, make a square table too. Only a header settles it."""
    if table.size not in (3, 4):
        return
    remedy = "give triplets a Matrix Market banner, or put a dense matrix in [ ]"
    if has_triplet_header(lines):
        raise MatrixError(f"has the header of sparse triplets (row, column, value); {remedy}")
    if _could_be_triplets(table):
        doubt = (
            f"a {table.size} by {table.size} table is read as dense, but could be sparse triplets; {remedy}"
        )
        warnings.warn(doubt, AccuracyWarning, stacklevel=outside())


def _could_be_triplets(table: ExactMatrix) -> bool:
    """Whether its first two columns look like places, and the others like the values there."""
    rows = [[table.entries.get((i, j), _ZERO) for j in range(table.size)] for i in range(table.size)]
    if any(im or re.denominator != 1 or re < 0 for row in rows for re, im in row[:2]):
        return False
    places = [(int(row[0][0]), int(row[1][0])) for row in rows]
    indices = {k for place in places for k in place}
    first, last = min(indices), max(indices)
    if first > 0 and places[0] == (last, last) and rows[0][2] == (len(rows) - 1, 0):
        return len(set(places[1:])) == len(rows) - 1  # a Matrix Market file that has lost its banner
    # Zeros are not listed, except a last one with which MATLAB's spconvert sets the size.
    values = [row[2:] for row in (rows[:-1] if first > 0 and places[-1] == (last, last) else rows)]
    if len(set(places)) < len(places) or any(set(value) == {_ZERO} for value in values):
        return False
    if first > 0 and all(value[0][0].denominator != 1 for value in values):
        return True
    is_sorted = places in (sorted(places), sorted(places, key=lambda place: place[::-1]))
    return is_sorted and first <= 1 and last - first < table.size
