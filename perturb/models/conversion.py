"""Any result in laboratory units, by the dimensions that its fields declare."""

from dataclasses import dataclass, fields, is_dataclass, replace
from functools import lru_cache
from typing import Any, TypeVar

import mpmath
import sympy

from perturb.support.dimensions import Dimension, dimension_of
from perturb.support.isolation import working_digits
from perturb.support.types import RealArray

Result = TypeVar("Result")

_GUARD_DIGITS = 10


@dataclass(frozen=True)
class Units:
    """The model's units of length and time, R and R² / D, as measured in the laboratory's."""

    length: sympy.Rational
    time: sympy.Rational
    axis: float = 1.0  # of a histogram; see `Dimension`

    def exact(self, dimension: Dimension) -> sympy.Rational:
        """What 1 comes to in the laboratory, if it has this dimension."""
        return _exact_unit(self.length, self.time, dimension)

    def factor(self, dimension: Dimension) -> float | RealArray:
        """The same in float64."""
        length, time = float(self.length), float(self.time)
        return length**dimension.length * time**dimension.time * self.axis**dimension.axis


@lru_cache(maxsize=64)  # sympy's powers are slow, and each question of a model asks for the same ones
def _exact_unit(length: sympy.Rational, time: sympy.Rational, dimension: Dimension) -> sympy.Rational:
    return length**dimension.length * time**dimension.time


def converted(result: Result, units: Units) -> Result:
    """A dataclass with each field multiplied by its unit. A field that declares no dimension has none."""
    whole: Any = result
    changed = {}
    for field in fields(whole):
        value = getattr(whole, field.name)
        dimension = dimension_of(field, whole)
        if value is None or dimension is None:
            continue
        if is_dataclass(value):  # a histogram
            changed[field.name] = converted(value, replace(units, axis=float(units.factor(dimension))))
        elif isinstance(value, list):  # of mpmath numbers, which must keep all their digits
            changed[field.name] = _times_exactly(value, units.exact(dimension), whole.digits)
        else:
            changed[field.name] = value * units.factor(dimension)
    return replace(result, **changed)  # type: ignore[type-var]


def _times_exactly(values: list[mpmath.mpc], unit: sympy.Rational, digits: int) -> Any:
    with working_digits(digits + _GUARD_DIGITS):
        return [z * unit.p / mpmath.mpf(unit.q) for z in values]
