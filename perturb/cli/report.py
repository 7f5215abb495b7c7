"""What a command hands back, and its form in JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any

from perturb.support.errors import InputError
from perturb.support.limits import MAX_PLOT_PANELS
from perturb.support.tables import BLOCK, Table

if TYPE_CHECKING:
    import mpmath
    from matplotlib.axes import Axes

NO_PICTURE = "this answer has no picture"


@dataclass(frozen=True)
class Tables:
    """Several tables, one below the other. Their text is made as it is printed: it may fill a gigabyte."""

    tables: tuple[Table, ...]

    def text_pieces(self) -> Iterator[str]:
        for k, table in enumerate(self.tables):
            yield "\n\n" if k else ""
            yield from table.text_pieces()

    def __str__(self) -> str:
        return "".join(self.text_pieces())


@dataclass(frozen=True)
class Report:
    """A command's answer. People see ``text`` if there is one, else ``table``; CSV is always ``table``.

    ``fields`` go through `jsonable`. ``plot`` draws the answer and returns its matplotlib axes.
    """

    fields: dict[str, Any]
    table: Table | None = None
    text: str | Tables | None = None
    exit_code: int = 0
    plot: Callable[[], Axes] | None = None


def _shown(result: object) -> dict[str, object]:
    """The fields of a dataclass, less those that it keeps out of its repr."""
    return {field.name: getattr(result, field.name) for field in fields(result) if field.repr}  # type: ignore[arg-type]


def fields_of(result: object) -> dict[str, object]:
    """The fields of a result that are set."""
    return {name: value for name, value in _shown(result).items() if value is not None}


def drawing(*panels: tuple[str, object] | tuple[str, object, Mapping[str, object]]) -> Callable[[], Axes]:
    """A `Report.plot`. A panel is the name of a function of `perturb.plot`, its result, and any options."""

    def draw() -> Axes:
        from perturb import plot

        if len(panels) > MAX_PLOT_PANELS:
            raise InputError("plot", f"would have {len(panels)} panels, past the limit of {MAX_PLOT_PANELS}")
        columns = 2 if len(panels) == 4 else min(len(panels), 3)
        axes = plot.panels(columns, rows=math.ceil(len(panels) / columns))
        for ax, panel in zip(axes, panels, strict=False):
            name, result = panel[:2]
            options = panel[2] if len(panel) == 3 else {}
            getattr(plot, name)(result, ax=ax, **options)
        for unused in axes[len(panels) :]:
            unused.remove()
        return axes[0]

    return draw


def number(x: mpmath.mpf | float, digits: int | None = None) -> float | str:
    """A real number as a float or, given digits, as a decimal string."""
    from perturb.support.numerals import decimal

    return float(x) if digits is None else decimal(x, digits)


def pair(z: mpmath.mpc | complex, digits: int | None = None) -> list[float | str]:
    """A complex number as ``[re, im]``."""
    return [number(z.real, digits), number(z.imag, digits)]


def jsonable(x: object) -> object:
    """Arrays become lists, complex numbers pairs, dataclasses objects, and what is not finite null."""
    if hasattr(x, "tolist"):
        x = x.tolist()
    if is_dataclass(x) and not isinstance(x, type):
        x = _shown(x)
    if isinstance(x, dict):
        return {key: jsonable(value) for key, value in x.items()}
    if isinstance(x, list | tuple):
        return [jsonable(item) for item in x]
    if isinstance(x, complex):
        return jsonable(pair(x))
    if isinstance(x, float):
        return x if abs(x) < float("inf") else None
    return x if x is None or isinstance(x, int | str) else str(x)


def json_pieces(x: Any) -> Iterator[str]:
    """The JSON of `jsonable`, in pieces, so that no large array is ever a list of Python's floats."""
    if is_dataclass(x) and not isinstance(x, type):
        x = _shown(x)
    is_large = getattr(x, "ndim", 0) > 0 and x.size > BLOCK
    is_records = isinstance(x, list | tuple) and x and (isinstance(x[0], dict) or is_dataclass(x[0]))
    if isinstance(x, dict):
        yield from _object_pieces(x)
    elif is_large and (rows_at_once := BLOCK * len(x) // x.size):
        for k in range(0, len(x), rows_at_once):
            entries = json.dumps(jsonable(x[k : k + rows_at_once]))[1:-1]  # less the brackets
            yield (", " if k else "[") + entries
        yield "]"
    elif is_large or is_records:  # any one item may be large
        for k, item in enumerate(x):
            yield ", " if k else "["
            yield from json_pieces(item)
        yield "]"
    else:
        yield json.dumps(jsonable(x))


def _object_pieces(entries: dict[Any, Any]) -> Iterator[str]:
    yield "{"
    for k, (key, value) in enumerate(entries.items()):
        # The key and its colon, as `json` writes them, also if the key is no string.
        label = json.dumps({key: None}).removeprefix("{").removesuffix("null}")
        yield f", {label}" if k else label
        yield from json_pieces(value)
    yield "}"
