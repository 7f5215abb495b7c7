"""Matrix files: .npy, Matrix Market, and delimited text as people save it. Decimals are read exactly."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from collections.abc import Container, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np

from perturb.linalg.entries import Entry, ExactMatrix, MatrixError, exact_matrix, square_size
from perturb.support.limits import MAX_FILE_BYTES

_UNSIGNED = r"(?:\d+/0*[1-9]\d{0,999}|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?0*\d{1,3})?)"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}", re.ASCII)
_COMPLEX = re.compile(rf"(?:([+-]?{_UNSIGNED})(?=[+-]))?([+-]?)(?:({_UNSIGNED})\*?)?(?:i|j|im)", re.ASCII)
_COMMENT = re.compile(r"\s*(?:%|//|```|#(?!N/A|[A-Z/0]+[!?]))")  # #DIV/0! is a spreadsheet's cell
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_SEPARATORS = (";", "\t", "|", ",", " ")

Row = tuple[int, list[str]]  # line number and cells


def read_matrix(path: str | os.PathLike[str]) -> ExactMatrix:
    """Read a square matrix. The content, not the name, tells the format."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise MatrixError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise MatrixError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    if data.startswith(b"\x93NUMPY"):
        return _npy(data)
    lines = [(number, line) for number, line in enumerate(_decode(data).splitlines(), 1) if line.strip()]
    content = [(number, line) for number, line in lines if not _COMMENT.match(line)]
    if not content:
        raise MatrixError("holds no numbers")
    if lines[0][1].lstrip().lower().startswith("%%matrixmarket"):
        return _matrix_market(lines[0][1], [(number, line.split()) for number, line in content])
    return _delimited(content)


def _npy(data: bytes) -> ExactMatrix:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header surfaces as almost any exception
        raise MatrixError(
            f"is not a .npy file of plain numbers (pickles are never loaded): {error}"
        ) from None
    return exact_matrix(array)


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    # Numbers are the same in every legacy code page; what gets replaced is in a header or is refused later.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise MatrixError("is a binary file of another kind; save it as .npy, Matrix Market or text")
    return text.translate(_TYPOGRAPHY).rstrip("\x1a")


@lru_cache(maxsize=1024)
def parse_number(cell: str) -> Entry | None:
    """The exact value of a cell such as 0.1, 2/3, 1e-3 or (1-2i); None if it is no number."""
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.lower().strip("() ")).replace("+-", "-")
    text = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", text)  # Fortran's exponent
    if _REAL.fullmatch(text):
        # Spreadsheets write -2 as (2), so the sign is in doubt.
        return None if "(" in cell else (_fraction(text), Fraction(0))
    if match := _COMPLEX.fullmatch(text):
        real, sign, imaginary = match.groups()
        return _fraction(real or "0"), _fraction(sign + (imaginary or "1"))
    return None


def _fraction(text: str) -> Fraction:
    numerator, _, denominator = text.partition("/")
    return Fraction(Decimal(numerator)) / Fraction(Decimal(denominator or 1))


def _required(cell: str, line: int) -> Entry:
    value = parse_number(cell)
    if value is None:
        cause = f"{cell[:40]!r} is not a number" if cell else "a cell is empty (write 0 for zero)"
        raise MatrixError(f"line {line}: {cause}")
    return value


def _delimited(lines: list[tuple[int, str]]) -> ExactMatrix:
    """Take the first separator that gives a square table of numbers; else blame the likeliest one."""
    lines = [(number, re.sub(r"\s#.*|[\[\]{}]", "", line)) for number, line in lines]
    failures = []
    for separator in _SEPARATORS:
        share = sum(separator in line.strip(" ;") for _, line in lines) / len(lines)
        if share > 0 or separator == " ":
            try:
                return _table([(number, _cells(line, separator)) for number, line in lines])
            except MatrixError as error:
                failures.append((share >= 0.5, error))
    raise max(failures, key=lambda failure: failure[0])[1]


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip().rstrip(";")
    if separator == " ":
        joined = re.sub(r"\s+([+-])\s+", r"\1", line)  # MATLAB prints 1 + 2i
        return [cell.strip("\"'") for cell in joined.split()]
    try:
        cells = [
            cell.strip().strip("'")
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error as error:
        raise MatrixError(f"is not a table: {error}") from None
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _table(rows: list[Row]) -> ExactMatrix:
    rows = _without_labels([row for row in rows if row[1]])
    rows = _with_decimal_points(rows)
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise MatrixError(
                f"line {line} has {len(cells)} entries, but line {rows[0][0]} has {len(rows[0][1])}"
            )
    values = [[_required(cell, line) for cell in cells] for line, cells in rows]
    shape = len(rows), len(rows[0][1])
    if shape == (1, 1):  # far more likely a wrong separator than a matrix
        raise MatrixError(f"line {rows[0][0]}: a single number is no matrix")
    if shape[0] != shape[1]:
        raise MatrixError(
            f"is not square: from line {rows[0][0]} it has {shape[0]} rows of {shape[1]} numbers"
        )
    items = ((i, j, value) for i, row in enumerate(values) for j, value in enumerate(row))
    return ExactMatrix.collect(square_size(shape), items)


def _is_numeric(cell: str) -> bool:
    return parse_number(cell.replace(",", ".")) is not None


def _counts(cells: list[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..., as the labels that pandas and R write."""
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _without_labels(rows: list[Row]) -> list[Row]:
    """Drop titles, a header, and a column of row labels under a header."""
    start = 0
    while start < len(rows):
        cells = rows[start][1]
        is_title = not _is_numeric(cells[0]) and len(cells) != len(rows[-1][1])
        if any(map(_is_numeric, cells)) and not is_title:
            break
        start += 1
    if start == len(rows):
        raise MatrixError("holds no row of numbers")
    has_header, rows = start > 0, rows[start:]
    first = rows[0][1]
    if not _is_numeric(first[0]) and len(first) == len(rows) > 1 and _counts(first[1:]):
        if not first[0] or not any(_is_numeric(cells[0]) for _, cells in rows):
            has_header, rows = True, rows[1:]
    elif len(rows) == len(first) + 1 and _counts(first):
        return rows[1:]
    labels = [cells[0] for _, cells in rows]
    is_wide = all(len(cells) == len(rows) + 1 for _, cells in rows)
    if is_wide and ((has_header and _counts(labels)) or not any(map(_is_numeric, labels))):
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _with_decimal_points(rows: list[Row]) -> list[Row]:
    """Read 1,5 as 1.5, unless the comma could as well group thousands."""
    commas = [(line, cell) for line, cells in rows for cell in cells if "," in cell]
    if not commas:
        return rows
    line, cell = commas[0]
    if any(cell.endswith(",") for _, cell in commas):
        raise MatrixError(f"line {line}: the separators are mixed")
    if all(_THOUSANDS.fullmatch(cell) for _, cell in commas) or any("." in "".join(row[1]) for row in rows):
        raise MatrixError(
            f"line {line}: the comma in {cell[:40]!r} is ambiguous; use decimal points and no digit groups"
        )
    return [(line, [cell.replace(",", ".") for cell in cells]) for line, cells in rows]


def _matrix_market(banner: str, rows: list[Row]) -> ExactMatrix:
    # scipy.io.mmread would round the decimals to float64.
    words = banner.lower().split()[1:]
    widths = {"real": 1, "double": 1, "integer": 1, "complex": 2, "pattern": 0}
    mirrors = {"general": None, "symmetric": (1, 1), "skew-symmetric": (-1, -1), "hermitian": (1, -1)}
    choices: tuple[Container[str], ...] = (["matrix"], ["coordinate", "array"], widths, mirrors)
    if len(words) != 4 or any(word not in known for word, known in zip(words, choices, strict=True)):
        raise MatrixError(f"has an unknown Matrix Market banner: {banner.strip()[:80]!r}")
    listed, width, mirror = words[1] == "coordinate", widths[words[2]], mirrors[words[3]]
    sizes = _integers(*rows[0], count=3 if listed else 2)
    size, rows = square_size(tuple(sizes[:2]), len(rows)), rows[1:]
    skip = int(words[3] == "skew-symmetric")  # its diagonal is not stored
    stored = size * size if mirror is None else size * (size + 1) // 2 - skip * size
    expected = sizes[2] if listed else stored
    if len(rows) != expected:
        raise MatrixError(f"has {len(rows)} entries, but its header announces {expected}")
    places: Iterator[tuple[int, int]] = (
        (i, j) for j in range(size) for i in range(0 if mirror is None else j + skip, size)
    )
    entries: dict[tuple[int, int], Entry] = {}
    for line, cells in rows:
        if len(cells) != width + 2 * listed:
            raise MatrixError(f"line {line} has {len(cells)} fields, not {width + 2 * listed}")
        i, j = (k - 1 for k in _integers(line, cells[:2], count=2)) if listed else next(places)
        if not (0 <= i < size and 0 <= j < size):
            raise MatrixError(f"line {line}: row and column must be from 1 to {size}")
        if (i, j) in entries:
            raise MatrixError(f"line {line}: row {i + 1}, column {j + 1} is given twice")
        parts = [_required(cell, line) for cell in cells[2 * listed :] or ["1"]]
        real, imaginary = (parts[0][0], parts[1][0]) if width == 2 else parts[0]
        if mirror is not None:
            entries[j, i] = mirror[0] * real, mirror[1] * imaginary
        entries[i, j] = real, imaginary
    return ExactMatrix.collect(size, ((i, j, entry) for (i, j), entry in entries.items()))


def _integers(line: int, cells: list[str], count: int) -> list[int]:
    if len(cells) != count or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
        raise MatrixError(f"line {line} should give {count} whole numbers, not {' '.join(cells)[:40]!r}")
    return [int(cell) for cell in cells]
