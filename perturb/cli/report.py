"""What a command hands back, and its form in JSON."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from typing import Any

from perturb.support.errors import InputError
from perturb.support.limits import MAX_PLOT_PANELS
from perturb.support.tables import Table


@dataclass(frozen=True)
class Report:
    """A command's answer. People see ``text`` if there is one, else ``table``; CSV is always ``table``.

    ``fields`` go through `jsonable`. ``plot`` draws the answer and returns its matplotlib axes.
    """

    fields: dict[str, Any]
    table: Table | None = None
    text: str | None = None
    exit_code: int = 0
    plot: Callable[[], Any] | None = None


def fields_of(result: Any) -> dict[str, Any]:
    """The fields of a result that are set."""
    return {name: value for name, value in vars(result).items() if value is not None}


def drawing(*panels: tuple[Any, ...]) -> Callable[[], Any]:
    """A `Report.plot`. A panel is the name of a function of `perturb.plot`, its result, and any options."""

    def draw() -> Any:
        from perturb import plot

        if len(panels) > MAX_PLOT_PANELS:
            raise InputError("plot", f"would have {len(panels)} panels, past the limit of {MAX_PLOT_PANELS}")
        columns = 2 if len(panels) == 4 else min(len(panels), 3)
        axes = plot.panels(columns, -(-len(panels) // columns))
        for ax, (name, result, *options) in zip(axes, panels, strict=False):
            getattr(plot, name)(result, ax=ax, **(options[0] if options else {}))
        for unused in axes[len(panels) :]:
            unused.remove()
        return axes[0]

    return draw


def number(x: Any, digits: int | None = None) -> Any:
    """A real number as a float or, given digits, as a decimal string."""
    from perturb.support.numerals import decimal

    return float(x) if digits is None else decimal(x, digits)


def pair(z: Any, digits: int | None = None) -> list[Any]:
    """A complex number as ``[re, im]``."""
    return [number(z.real, digits), number(z.imag, digits)]


def jsonable(x: Any) -> Any:
    """Arrays become lists, complex numbers pairs, dataclasses objects, and what is not finite null."""
    if hasattr(x, "tolist"):
        x = x.tolist()
    if is_dataclass(x) and not isinstance(x, type):
        x = asdict(x)
    if isinstance(x, dict):
        return {key: jsonable(value) for key, value in x.items()}
    if isinstance(x, list | tuple):
        return [jsonable(item) for item in x]
    if isinstance(x, complex):
        return jsonable(pair(x))
    if isinstance(x, float):
        return x if abs(x) < float("inf") else None
    return x if x is None or isinstance(x, int | str) else str(x)
