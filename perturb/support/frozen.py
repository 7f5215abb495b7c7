"""Small frozen values that validate their fields once."""

import inspect
import math

import sympy

from perturb.support.inputs import exact


def set_fields(value: object, **fields: object) -> None:
    """Store validated fields in a frozen dataclass."""
    for name, content in fields.items():
        object.__setattr__(value, name, content)


def arguments(value: object) -> str:
    """The constructor's arguments, less the keyword-only ones that have their default.

    A fraction that came from a decimal is shown as that decimal.
    """

    def shown(x: object) -> object:
        if isinstance(x, tuple):
            return tuple(map(shown, x))
        if x is sympy.oo:
            return math.inf
        if isinstance(x, sympy.Rational) and not x.is_Integer and exact(float(x), "") == x:
            return float(x)
        return x

    return ", ".join(
        f"{name}={shown(getattr(value, name))}"
        for name, parameter in inspect.signature(type(value)).parameters.items()
        if parameter.kind is not parameter.KEYWORD_ONLY or getattr(value, name) != parameter.default
    )
