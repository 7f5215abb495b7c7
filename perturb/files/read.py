"""From a path to a matrix: the content, not the name, tells the format."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from perturb.files.binary import expanded, read_binary
from perturb.files.cells import Line
from perturb.files.frames import read_frame, with_plain_labels
from perturb.files.harwell import read_harwell_boeing
from perturb.files.names import file_and_name, refuse_name
from perturb.files.octave import octave_variables, read_octave
from perturb.files.printed import read_printed, refuse_shortened
from perturb.files.tables import read_table
from perturb.files.triplets import BANNER, check_bare_triplets, has_triplet_header, read_matrix_market
from perturb.linalg.entries import ExactMatrix, MatrixError
from perturb.support.limits import MAX_FILE_BYTES

# A spreadsheet's #DIV/0! is a cell, not a comment.
_COMMENT = re.compile(r"\s*(?:%|//|```|\(\*.*\*\)\s*$|#(?!N/A|[A-Z/0]+[!?]))")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
# What pandas prints under a frame, and R above a tibble.
_SHAPE = re.compile(r"\[?(\d{1,9}) rows [x\u00d7] (\d{1,9}) columns\]?|# A tibble: (\d{1,9}) . (\d{1,9})")


def read_matrix(path: str | os.PathLike[str]) -> ExactMatrix:
    """Read a square matrix from a file, or from one of its variables, given as ``FILE:NAME``."""
    path, name = file_and_name(path)
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise MatrixError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise MatrixError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    data = expanded(data)
    return read_binary(data, name) or _read_text(_decode(data), name)


def _read_text(text: str, name: str | None) -> ExactMatrix:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    content = [(number, re.sub(r"\s#.*", "", line)) for number, line in lines if not _COMMENT.match(line)]
    content = [(number, line) for number, line in content if line.strip()]
    banners = [(number, line) for number, line in lines if BANNER.match(line)]
    if not banners and (variables := octave_variables(lines, content)):
        return read_octave(variables, name)
    refuse_name(name)
    if banners:
        start, banner = banners[0]
        return read_matrix_market(banner, [line for line in content if line[0] > start])
    if matrix := read_harwell_boeing(text):
        return matrix
    shapes = {number: shape for number, line in lines if (shape := _SHAPE.fullmatch(line.strip()))}
    matrix = _read_rows([line for line in content if line[0] not in shapes])
    for number, shape in shapes.items():
        if any(int(size) != matrix.size for size in shape.groups() if size):
            raise MatrixError(f"has {matrix.size} rows and columns, but line {number} says {shape[0]!r}")
    return matrix


def _read_rows(lines: list[Line]) -> ExactMatrix:
    """A display, a literal of some language, or a table."""
    if not lines:
        raise MatrixError("holds no numbers")
    lines = with_plain_labels(lines)
    refuse_shortened(lines)
    if printed := read_printed(lines) or read_frame(lines):
        return printed
    is_dense = lines[0][1].rstrip().endswith("=") or "]" in lines[-1][1]
    table = read_table(lines, is_dense=is_dense or has_triplet_header(lines))  # that is refused below
    if not is_dense:
        check_bare_triplets(table, lines)
    return table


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
