"""Physical dimensions, which parameters and the fields of results declare."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import Field, dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from perturb.support.types import RealArray


@dataclass(frozen=True)
class Dimension:
    """Powers of the unit of length, R, and of the unit of time, R² / D. An array gives one to each entry.

    A histogram may run over lengths or over times. Its fields give powers of its ``axis``, whose dimension is
    that of the field that holds the histogram.
    """

    length: int = 0
    time: int | RealArray = 0
    axis: int = 0


LENGTH = Dimension(length=1)
TIME = Dimension(time=1)
RATE = Dimension(time=-1)
SPEED = Dimension(length=1, time=-1)


def unit(dimension: Dimension | Callable[[Any], Dimension]) -> dict[str, object]:
    """The metadata of a dataclass field that has a dimension. A function finds it from the whole result."""
    return {"dimension": dimension}


def dimension_of(field: Field[Any], result: object) -> Dimension | None:
    """What `unit` declared for this field of a result, if anything."""
    declared = field.metadata.get("dimension")
    dimension: Dimension | None = declared(result) if callable(declared) else declared
    return dimension
