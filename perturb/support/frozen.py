"""Small frozen values that validate their fields once."""

from typing import Any

import sympy

from perturb.support.inputs import exact


def set_fields(value: object, **fields: object) -> None:
    """Store validated fields in a frozen dataclass."""
    for name, content in fields.items():
        object.__setattr__(value, name, content)


def arguments(value: object) -> str:
    """The fields, with a fraction that came from a decimal shown as that decimal."""

    def shown(x: Any) -> Any:
        decimal = isinstance(x, sympy.Rational) and not x.is_Integer and exact(float(x), "") == x
        return float(x) if decimal else x

    return ", ".join(f"{name}={shown(x)}" for name, x in vars(value).items())
