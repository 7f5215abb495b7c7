"""Angles in radians, as multiples of pi, or in degrees. Text is parsed, never evaluated."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import sympy
from flint import acb

from perturb.support.errors import InputError
from perturb.support.inputs import exact, quoted
from perturb.support.precision import to_ball

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
# 3/4pi is left out: it could be 3/(4 pi).
_PI = re.compile(
    rf"(?P<sign>[+-]?)\s*(?:(?P<before>{_NUMBER}|{_NUMBER}/{_NUMBER}(?=\s*\*))\s*(?:\*\s*)?)?(?:pi|π)"
    rf"(?:\s*\*\s*(?P<after>{_NUMBER}))?(?:\s*/\s*(?P<below>{_NUMBER}))?"
)
_DEGREES = re.compile(rf"([+-]?{_NUMBER}(?:/{_NUMBER})?)\s*(?:deg|degrees?|°)")
_LONGEST = 5000  # characters; matching is slow on a long run of digits


def angle(value: object, name: str) -> sympy.Expr:
    """The angle in radians, exactly: a fraction, plus a fraction of pi."""
    try:
        if isinstance(value, str) and (halves := _half_turns(value, name)) is not None:
            return exact(halves, name) * sympy.pi
        if isinstance(value, sympy.Expr) and value.has(sympy.pi):
            rest, halves = _split(value)
            return exact(rest, name) + exact(halves, name) * sympy.pi
        return exact(value, name)
    except InputError as error:
        if "real number" not in error.cause:
            raise
        forms = "a real number of radians, or an angle such as pi/2, -3*pi/4, 2pi or 30deg"
        raise InputError(name, f"must be {forms}; got {quoted(value)}") from None


def _half_turns(text: str, name: str) -> sympy.Rational | None:
    """The multiple of pi that the text names, if it names one."""
    text = text.strip().lower()
    if len(text) > _LONGEST:
        return None
    if match := _DEGREES.fullmatch(text):
        return exact(match[1], name) / 180
    if match := _PI.fullmatch(text):
        before, after, below = (exact(match[part] or 1, name) for part in ("before", "after", "below"))
        return (-1 if match["sign"] == "-" else 1) * before * after / below
    return None


def _split(value: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The a and b of a + b pi."""
    rest, multiple = value.as_independent(sympy.pi, as_Add=True)
    return rest, multiple / sympy.pi


def radians(values: Any, name: str) -> Any:
    """Angles of any shape with their text turned into floats, for `array` to validate."""
    if isinstance(values, np.ndarray) and values.dtype.kind not in "OU":
        return values
    with suppress(ValueError):  # ragged
        cells = np.array(values, dtype=object)
        if any(isinstance(x, str) for x in cells.flat):
            return np.vectorize(_from_text, otypes=[object])(cells, name).tolist()
    return values


def _from_text(value: object, name: str) -> object:
    return float(angle(value, name)) if isinstance(value, str) else value


def direction(value: object, name: str) -> sympy.Expr:
    """`angle`, with a multiple of pi beyond one turn taken back into it, where floats lose nothing."""
    found = angle(value, name)
    if found.is_Rational:
        return found
    rest, halves = _split(found)
    return found if abs(halves) <= 2 else rest + halves % 2 * sympy.pi


def phase(value: sympy.Expr) -> acb:
    """An enclosure of exp(i angle). At a right angle one part is an exact zero, with no rounding noise."""
    rest, halves = _split(value)
    return acb(0, to_ball(rest)).exp() * acb(to_ball(halves % 2)).exp_pi_i()
