"""One number in a text file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from perturb.linalg.entries import Entry, MatrixError
from perturb.support.limits import MAX_CELL_LENGTH

Line = tuple[int, str]  # line number and text
Row = tuple[int, list[str]]  # line number and cells

_UNSIGNED = r"(?:\d+/0*[1-9]\d{0,999}|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?0*\d{1,3})?)"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}", re.ASCII)
_COMPLEX = re.compile(rf"(?:([+-]?{_UNSIGNED})(?=[+-]))?([+-]?)(?:({_UNSIGNED})\*?)?(?:i|j|im)", re.ASCII)
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(?<=[\d.])``?[\d.]*", ""),  # Mathematica's precision
        (r"(?<=[\d.])(?:\*\^|[df])(?=[+-]?\d)", "e"),  # the exponents of Mathematica, Fortran and Julia
        (r"(?<=\d)//", "/"),  # Julia's fraction
        (r"(?<=[\d.]) (?=i)", ""),  # 2 i
        (r"\((-?\d+)\*?i\)(?=/)", r"\1i"),  # Mathematica's (3*I)/4
        (r"(?<![^+-])i(?=/)", "1i"),  # i/4
        (r"(?<![^+-])(\d+)\*?i(/\d+)$", r"\1\2i"),  # 3i/4, which becomes 3/4i
        ("^\u22c5$", "0"),  # Julia's structural zero
    )
]


@lru_cache(maxsize=1024)
def parse_number(cell: str) -> Entry | None:
    """The exact value of a cell such as 0.1, 2/3, 1e-3 or (1-2i); None if it is no number."""
    if len(cell) > MAX_CELL_LENGTH:
        return None
    text = re.sub(r" ?([+-]) ?", r"\1", " ".join(cell.lower().split()))
    for pattern, plain in _SPELLINGS:
        text = pattern.sub(plain, text)
    text = text.strip("() ").replace("+-", "-")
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


def required(cell: str, line: int) -> Entry:
    value = parse_number(cell)
    if value is None:
        cause = f"{cell[:40]!r} is not a number" if cell else "a cell is empty (write 0 for zero)"
        raise MatrixError(f"line {line}: {cause}")
    return value


def integers(line: int, cells: list[str], count: int) -> list[int]:
    if len(cells) != count or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
        raise MatrixError(f"line {line} should give {count} whole numbers, not {' '.join(cells)[:40]!r}")
    return [int(cell) for cell in cells]


def has_decimals(cells: Iterable[str]) -> bool:
    """Whether a number that is not whole is written as a decimal, rather than as a fraction."""
    values = (parse_number(cell) or () for cell in cells if "/" not in cell)
    return any(part.denominator != 1 for value in values for part in value)
