"""Results as numpy arrays and as pandas frames, with no digit lost."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np

if TYPE_CHECKING:
    import pandas


def narrowed(values: Any, digits: int | None) -> np.ndarray:
    """The values as an array: of float64 or complex128 if that holds their ``digits``, else as they are."""
    found = np.asarray(values)
    if found.dtype != object or digits is None or digits > sys.float_info.dig:
        return found
    if not all(isinstance(z, mpmath.mpf | mpmath.mpc) for z in found.flat):
        return found
    parts = (abs(x) for z in found.flat for x in (z.real, z.imag) if x)
    if not all(sys.float_info.min <= x <= sys.float_info.max for x in parts):
        return found
    return found.astype(complex if any(isinstance(z, mpmath.mpc) for z in found.flat) else float)


def _column(cells: Any) -> Any:
    """The numbers behind the cells of a table."""
    if isinstance(cells, np.ndarray):
        return cells
    digits = [cell.digits for cell in cells if hasattr(cell, "digits")]
    values = [float(cell) if isinstance(cell, float) else getattr(cell, "number", cell) for cell in cells]
    if not values or all(value is None for value in values):
        return np.full(len(values), np.nan)
    return narrowed(values, max(digits)) if digits else values


def data_frame(names: Iterable[str], columns: Iterable[Any], title: str) -> pandas.DataFrame:
    """A frame of these columns of cells."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas() needs pandas: pip install pandas", name="pandas") from error

    frame = pandas.DataFrame(dict(zip(names, map(_column, columns), strict=True)))
    frame.attrs["title"] = title
    return frame
