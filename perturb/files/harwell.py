"""Harwell-Boeing and Rutherford-Boeing files, through scipy.

scipy reads one plain layout of an unsymmetric matrix. So the file is checked and put into that layout, and a
stored triangle is mirrored afterwards.
"""

from __future__ import annotations

import io
import re

import scipy.io
import scipy.sparse

from perturb.files.binary import checked_sparse
from perturb.linalg.entries import ExactMatrix, MatrixError, exact_matrix, square_size

# A title; the numbers of lines; the type, rows, columns and entries; and Fortran's formats.
_HEADER = re.compile(
    r".*\n(?P<lines>(?: +\d{1,12}){4,5}) *\n"
    r"(?P<type>[RCPIQ][SUHZR][AE])(?P<sizes>(?: +\d{1,12}){3,4}) *\n *\(.*\n",
    re.IGNORECASE,
)
_INDEX = re.compile(r"[0-9]{1,9}")
# Fortran would put a decimal point into a real number that has none.
_VALUES = {
    "R": re.compile(r"[+-]?(?:(?:\d+\.\d*|\.\d+)(?:E[+-]?\d+)?|0+)"),
    "I": re.compile(r"[+-]?\d{1,15}"),
}
_MIRRORS = {"S": 1, "H": 1, "Z": -1}


def read_harwell_boeing(text: str) -> ExactMatrix | None:
    """The matrix, or None for a text of another format."""
    text = text.replace("\r\n", "\n")
    header = _HEADER.match(text)
    if header is None:
        return None
    kind = header["type"].upper()
    if kind[0] not in _VALUES or kind[2] != "A":
        raise MatrixError(
            f"is of the Harwell-Boeing type {kind}; only real and integer assembled ones are read"
        )
    rows, columns, count = map(int, header["sizes"].split()[:3])
    size = square_size((rows, columns))
    _, *line_counts = map(int, header["lines"].split())
    lines = text[header.end() :].upper().replace("D", "E").split("\n")
    if any(line_counts[3:]):  # right-hand sides have a further line of header, and come last
        lines = lines[1:]
    parts = {"pointers": (size + 1, _INDEX), "indices": (count, _INDEX), "values": (count, _VALUES[kind[0]])}
    sections = []
    for (part, (expected, form)), length in zip(parts.items(), line_counts, strict=False):
        # In fixed columns a minus sign may touch the number before it.
        cells = re.sub(r"(?<=[\d.])-(?=\d*\.)", " -", " ".join(lines[:length])).split()
        if len(cells) != expected or not all(map(form.fullmatch, cells)):
            raise MatrixError(f"is a Harwell-Boeing file without {expected} {part} that are set apart")
        sections.append(" ".join(cells))
        lines = lines[length:]
    return _mirrored(_through_scipy(size, count, sections), kind)


def _mirrored(stored: scipy.sparse.csc_array, kind: str) -> ExactMatrix:
    """The whole matrix, if the second letter of its type says that only a triangle is stored."""
    if kind[1] not in _MIRRORS:
        return exact_matrix(stored)
    is_skew = kind[1] == "Z"
    below, above = scipy.sparse.tril(stored, -1), scipy.sparse.triu(stored, 1)
    if (below.count_nonzero() and above.count_nonzero()) or (is_skew and stored.diagonal().any()):
        raise MatrixError(f"is of the type {kind}, but stores more than one triangle")
    return exact_matrix(stored + _MIRRORS[kind[1]] * (below + above).T)


def _through_scipy(size: int, count: int, sections: list[str]) -> scipy.sparse.csc_array:
    """Each section stands on one line, so the widths in the formats do not matter."""
    header = [" " * 80, f"{3:14}{1:14}{1:14}{1:14}", f"{'RUA':14}{size:14}{size:14}{count:14}{0:14}"]
    file = io.StringIO("\n".join([*header, "(1I9) (1I9) (1E25.16)", *sections, ""]))
    try:
        stored = checked_sparse(scipy.io.hb_read(file, spmatrix=False))
    except ValueError as error:
        raise MatrixError(f"is a damaged Harwell-Boeing file: {error}") from None
    if stored.nnz != count:
        raise MatrixError(f"has {stored.nnz} entries, but its header announces {count}")
    return stored
