"""From a path to a matrix: the content, not the name, tells the format."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from perturb.linalg.entries import ExactMatrix, MatrixError
from perturb.linalg.files.binary import expanded, read_binary
from perturb.linalg.files.printed import read_printed
from perturb.linalg.files.tables import read_table
from perturb.linalg.files.triplets import BANNER, check_bare_triplets, read_matrix_market, read_octave_sparse
from perturb.support.limits import MAX_FILE_BYTES

# A spreadsheet's #DIV/0! is a cell, not a comment.
_COMMENT = re.compile(r"\s*(?:%|//|```|\(\*.*\*\)\s*$|#(?!N/A|[A-Z/0]+[!?]))")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\ufeff": None})
_OCTAVE = re.compile(r"[#%] (type|rows|columns|nnz): (.*)")


def read_matrix(path: str | os.PathLike[str]) -> ExactMatrix:
    """Read a square matrix."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise MatrixError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise MatrixError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    data = expanded(data)
    return read_binary(data) or _read_text(_decode(data))


def _read_text(text: str) -> ExactMatrix:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    content = [(number, re.sub(r"\s#.*", "", line)) for number, line in lines if not _COMMENT.match(line)]
    content = [(number, line) for number, line in content if line.strip()]
    for start, banner in lines:
        if BANNER.match(banner):
            return read_matrix_market(banner, [line for line in content if line[0] > start])
    fields = [(match[1], match[2].strip()) for _, line in lines if (match := _OCTAVE.match(line.strip()))]
    if sum(key == "type" for key, _ in fields) > 1:
        raise MatrixError("holds several variables; save one matrix a file")
    header = dict(fields)
    if re.search("sparse|diagonal", header.get("type", "")):
        return read_octave_sparse(header, content)
    if not content:
        raise MatrixError("holds no numbers")
    if printed := read_printed(content):
        return printed
    table = read_table(content)
    is_dense = "type" in header or content[0][1].rstrip().endswith("=") or "]" in content[-1][1]
    if not is_dense:
        check_bare_triplets(table, content)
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
