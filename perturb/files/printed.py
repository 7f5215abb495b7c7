"""A matrix as a language prints it. The text is matched, never evaluated."""

from __future__ import annotations

import re

from perturb.files.cells import Line, required
from perturb.files.labels import is_numeric
from perturb.files.tables import read_table, split
from perturb.linalg.entries import ExactMatrix, MatrixError

_OPENING = re.compile(
    r"(?:(?:Out\[\d+\](?://\w+)?|[A-Za-z_][\w.]*) ?[=:] ?)?"  # Out[3]= or A =
    r"(?:(?P<call>(?:\w+\.)?(?:array|matrix|Matrix|tensor)\( ?)"  # np.array(
    r"|[A-Z]\w*(?:\{[\w{}]+\})?(?=\[)"  # Julia's type, as Rational{Int64}
    r"|\[\d+,\d+\](?=\())?"  # Boost puts the shape first
    r"(?=[\[{]|\( ?\()"  # the outer bracket
)
_KEYWORDS = re.compile(r"(?:,\s*(?:dtype=[\w.'<>]+|shape=\([\d, ]+\)))*\s*\)\Z")  # that end a call
_INNERMOST = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")  # a row in [ ] or { }
_TUPLE = re.compile(r"\(((?:[^(),]|\([^(),]*\))*,(?:[^()]|\([^(),]*\))*)\)")  # a row such as (1, (2+3j))
_PAIR = re.compile(r"\( ?([^\s(),]+) ?, ?([^\s(),]+) ?\)")  # (re,im)
_PLACED = re.compile(r"\(\d+, ?\d+\)\s[^,]+")  # as MATLAB and scipy display a sparse matrix
_SCALE = re.compile(r"(?:\w+ = )?(\d[\d.]*(?:e[+-]?\d+)?) ?\*", re.IGNORECASE)  # MATLAB's 1.0e+03 *
_COLUMNS = re.compile(r"Columns? (\d{1,9})(?:(?: through | and |-)(\d{1,9}))?:?")
_JULIA = re.compile(r"(\d{1,9})\u00d7(\d{1,9}) .*:")
_ELIDED = re.compile(r"(?<![^\s,\[])\.\.\.?(?![^\s,\]])|[\u22ee\u22ef\u22f1]|(?<!\w)\u2026|<<\d+>>")
_OMITTED = re.compile(r"\[ reached .*max\.print")  # R's


def refuse_shortened(lines: list[Line]) -> None:
    """Refuse a display that leaves entries out. A title may have dots; it does not end in a number."""
    for number, line in lines:
        is_title = line.lstrip()[0].isalpha() and not is_numeric(line.split()[-1])
        if _OMITTED.search(line) or (_ELIDED.search(line) and not is_title):
            raise MatrixError(
                f"line {number}: entries were left out (...) in printing; save the whole matrix"
            )


def read_printed(lines: list[Line]) -> ExactMatrix | None:
    """The matrix, or None if the text has no language's marks."""
    lines = [(number, re.sub(r"  +", " ", line.strip())) for number, line in lines]
    if _PLACED.fullmatch(lines[-1][1]):
        raise MatrixError(
            "shows sparse triplets, which may be incomplete; save it as .npz, .mat or Matrix Market"
        )
    if re.search(r"[\]})]\.?['T];?$", lines[-1][1]):
        raise MatrixError(f"line {lines[-1][0]}: a transposition is not carried out; save its result")
    return _bracketed(lines) or _pairs(lines) or _matlab(lines) or _julia(lines)


def _bracketed(lines: list[Line]) -> ExactMatrix | None:
    """Brackets, not line ends, tell the rows: long ones are wrapped."""
    for start, (number, line) in enumerate(lines):
        count = 2 if line.endswith("(") else 1  # mpmath ends a line after matrix(
        wrapped = lines[start : start + count]
        if opening := _OPENING.match(" ".join(line for _, line in wrapped)):
            text = "\n".join(line for _, line in lines[start:])[opening.end() :]
            text = text.removesuffix(";").replace("\\\n", "")
            return _literal(number, _KEYWORDS.sub("", text) if opening["call"] else text)
        if not line[0].isalpha():  # only titles may come first
            break
    return None


def _literal(number: int, text: str) -> ExactMatrix | None:
    """From its outer bracket on, which is on the line of this number."""
    text = re.sub(r"\bFraction\((-?\d+), ?(\d+)\)", r"\1/\2", text)
    text = re.sub(r"\b(?:np\.(?:float|u?int|complex)\d+|Decimal)\('?([^()']*)'?\)", r"\1", text)
    if text[:1] + text[-1:] not in ("[]", "{}", "()"):
        return None
    if doubtful := re.search(r"\d//?\d+(?:im|[ij])\b", text):  # Python, MATLAB and Julia divide by the i
        raise MatrixError(f"line {number}: {doubtful[0][:40]!r} is ambiguous; write 1/2*i for half of i")
    body = text[1:-1]
    row = _INNERMOST if _INNERMOST.search(body) else _TUPLE
    rows = [" ".join(cells.split()) for cells in row.findall(body)]
    if not rows:  # MATLAB and Julia; or a table in one pair of brackets, whose separator is the semicolon
        return _first_table(number, re.split(r"[;\n]", body), body.splitlines())
    if row.sub("", body).strip(",; \t\n"):
        return None
    if any(";" in cells.rstrip("; ") for cells in rows):
        raise MatrixError(f"line {number}: [[a; b] [c; d]] lists columns in MATLAB and Julia; write rows")
    if re.search(r"\] ?\[", body) and "," in body:
        raise MatrixError(f"line {number}: [[a, b] [c, d]] lists columns in Julia; put a comma between rows")
    if re.fullmatch(r"""(?:["'][A-Za-z]\w*["'][, ]*)+""", rows[0]):
        rows = rows[1:]  # a header
    # numpy pads the real part, as in [1. +2.j 1.5+0.j].
    joined = [re.sub(r"(?<=[\d.]) (?=[+-][\d.]+(?:e[+-]\d+)?j)", "", cells) for cells in rows]
    return _first_table(number, rows, joined)


def _first_table(number: int, *readings: list[str]) -> ExactMatrix:
    """The readings differ in shape, so no two of them are different square matrices."""
    errors = []
    for rows in readings:
        try:
            return read_table(list(enumerate(filter(str.strip, rows), 1)), labels=False)
        except MatrixError as error:
            errors.append(re.sub(r"\bline (?=\d)", "row ", str(error)))
    raise MatrixError(f"the matrix from line {number} on: {errors[0]}")


def _pairs(lines: list[Line]) -> ExactMatrix | None:
    """C++, Fortran and Octave write (re,im). Among plain numbers, a pair is rather a row and a column."""
    body = [(number, line) for number, line in lines if not line[0].isalpha()]
    if not body or any(_PAIR.sub("", line).strip(",;[] \t") or "(" not in line for _, line in body):
        return None
    first, _ = body[0]
    rewritten = [(number, _PAIR.sub(_complex, line)) for number, line in lines if number >= first]
    return read_table(rewritten, labels=False)


def _complex(pair: re.Match[str]) -> str:
    return f" {pair[1]}+{pair[2].removeprefix('+')}j "


def _matlab(lines: list[Line]) -> ExactMatrix | None:
    """A display with a common factor, or in blocks of columns."""
    marks = (k for k, (_, line) in enumerate(lines) if _SCALE.fullmatch(line) or _COLUMNS.fullmatch(line))
    start = next(marks, None)
    if start is None or not all(line[0].isalpha() or _JULIA.match(line) for _, line in lines[:start]):
        return None
    scale = _SCALE.fullmatch(lines[start][1])
    if scale is None:
        return read_table(_side_by_side(lines[start:]), labels=False)
    matrix = read_table(_side_by_side(lines[start + 1 :]), labels=False)
    factor, _ = required(scale[1], lines[start][0])
    items = [(i, j, (factor * x, factor * y)) for (i, j), (x, y) in matrix.entries.items()]
    is_decimal = any(part.denominator != 1 for *_, entry in items for part in entry)
    return ExactMatrix.collect(matrix.size, items, is_decimal)


def _side_by_side(lines: list[Line]) -> list[Line]:
    """Join the blocks under headings such as "Columns 1 through 6"."""
    if not lines or not _COLUMNS.fullmatch(lines[0][1]):
        return lines
    blocks: list[list[Line]] = []
    first = last = 0
    for number, line in lines:
        if heading := _COLUMNS.fullmatch(line):
            if int(heading[1]) != last + 1:
                raise MatrixError(f"line {number}: column {last + 1} should come next")
            first, last = last + 1, int(heading[2] or heading[1])
            blocks.append([])
        elif len(split(line, " ")) != last - first + 1:
            raise MatrixError(f"line {number} should hold columns {first} to {last}")
        else:
            blocks[-1].append((number, line))
    if len(set(map(len, blocks))) > 1:
        raise MatrixError("its blocks of columns differ in their number of rows")
    return [(row[0][0], " ".join(line for _, line in row)) for row in zip(*blocks, strict=True)]


def _julia(lines: list[Line]) -> ExactMatrix | None:
    heading = _JULIA.fullmatch(lines[0][1])
    if heading is None:
        return None
    matrix = read_table(lines[1:], is_dense=True)
    if not matrix.size == int(heading[1]) == int(heading[2]):
        raise MatrixError(
            f"has {matrix.size} rows, but line {lines[0][0]} announces {heading[1]} by {heading[2]}"
        )
    return matrix
