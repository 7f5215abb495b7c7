"""Delimited text, one row a line, as people and spreadsheets save it."""

from __future__ import annotations

import csv
import re
import warnings

from perturb.files.cells import Line, Row, has_decimals, required
from perturb.files.labels import without_labels
from perturb.linalg.entries import ExactMatrix, MatrixError, square_size
from perturb.support.errors import AccuracyWarning
from perturb.support.isolation import outside

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_QUOTED_LABEL = re.compile(r'\s*"[^",]*"[^"]+')  # as R writes a row
_SEPARATORS = (";", "\t", "|", ",", " ")


def read_table(lines: list[Line], labels: bool = True, is_dense: bool = False) -> ExactMatrix:
    """Take the first separator that gives a square table of numbers; else blame the likeliest one.

    If the text has said that it `is_dense`, a row or a column that looks like labels raises no doubt.
    """
    lines = [(number, re.sub(r"[\[\]{}]", "", line)) for number, line in lines]
    if not lines:
        raise MatrixError("holds no numbers")
    quoted = {number for number, line in lines if _QUOTED_LABEL.fullmatch(line)}
    has_tabs = all("\t" in line for _, line in lines)  # then a space in a label parts nothing
    likely: list[MatrixError] = []  # the errors of the separators that half of the lines have
    unlikely: list[MatrixError] = []
    for separator in _SEPARATORS:
        share = sum(separator in line.strip(" ;") for _, line in lines) / len(lines)
        if share == 0 and separator != " ":
            continue
        _refuse_empty_column(lines, separator)
        doubt = None
        try:
            rows = [(number, cells) for number, line in lines if (cells := split(line, separator))]
            if labels and not (has_tabs and separator == " "):
                rows, doubt = without_labels(rows, quoted, is_dense)
            matrix = square_table(rows)
        except MatrixError as error:
            (likely if share >= 0.5 else unlikely).append(error)
            continue
        if doubt:
            warnings.warn(doubt, AccuracyWarning, stacklevel=outside())
        return matrix
    raise (likely or unlikely)[0]


def _refuse_empty_column(lines: list[Line], separator: str) -> None:
    """pandas writes nothing for NaN. Without their last column, labelled rows would pass for a matrix."""
    header, *body = (line.rstrip(" ") for _, line in lines)
    if separator == " " or len(body) < 2 or header.endswith(separator):
        return
    if all(line.endswith(separator) and line.count(separator) == header.count(separator) for line in body):
        raise MatrixError(f"line {lines[1][0]}: the last cell is empty, but line {lines[0][0]} has one there")


def split(line: str, separator: str) -> list[str]:
    line = line.rstrip().rstrip(";")
    if separator == " ":
        joined = re.sub(r" ([+-]) ", r"\1", " ".join(line.split()))  # MATLAB prints 1 + 2i
        return [cell.strip("\"'") for cell in joined.split()]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise MatrixError(f"is not a table: {error}") from None
    cells = [field.strip().strip("'") for field in fields]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def square_table(rows: list[Row]) -> ExactMatrix:
    if not rows:
        raise MatrixError("holds no numbers")
    rows = _with_decimal_points(rows)
    first_line, first_cells = rows[0]
    height, width = len(rows), len(first_cells)
    for line, cells in rows:
        if len(cells) != width:
            raise MatrixError(f"line {line} has {len(cells)} entries, but line {first_line} has {width}")
    values = [[required(cell, line) for cell in cells] for line, cells in rows]
    if height == width == 1:  # far more likely a wrong separator than a matrix
        raise MatrixError(f"line {first_line}: a single number is no matrix")
    if height != width:
        hint = "; sparse triplets need a Matrix Market banner" if width in (3, 4) else ""
        raise MatrixError(
            f"is not square: from line {first_line} it has {height} rows of {width} numbers{hint}"
        )
    items = ((i, j, value) for i, row in enumerate(values) for j, value in enumerate(row))
    is_decimal = has_decimals(cell for _, cells in rows for cell in cells)
    return ExactMatrix.collect(square_size((height, width)), items, is_decimal)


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
