"""Figures, colours and labels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib import pyplot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from perturb.support.errors import InputError, renamed
from perturb.support.inputs import integer

if TYPE_CHECKING:
    from perturb.observables.density import Density
    from perturb.simulation.statistics import Simulation

# Okabe and Ito's palette, without its yellow, which is too pale on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MAX_SIDE = 30


def panels(columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.2, 3.2)) -> list[Axes]:
    """The axes of a new figure, row by row.

    Parameters
    ----------
    columns, rows : int
    size : (float, float)
        Width and height of each panel, in inches.

    Examples
    --------
    >>> left, right = perturb.plot.panels(2)
    """
    columns, rows = integer(columns, "columns", 1, _MAX_SIDE), integer(rows, "rows", 1, _MAX_SIDE)
    inches = size[0] * columns, size[1] * rows
    grid = pyplot.subplots(rows, columns, figsize=inches, layout="constrained", squeeze=False)[1]
    return list(grid.flat)


def labelled(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """The given axes, or new ones, labelled and with the palette if nothing is drawn yet."""
    ax = panels()[0] if ax is None else ax
    if not ax.has_data():
        ax.set_prop_cycle(color=COLOURS * len(_DASHES), linestyle=[d for d in _DASHES for _ in COLOURS])
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def with_legend(ax: Axes, **options: Any) -> Axes:
    """The axes, with a legend if anything on them has a label. Each label appears once."""
    entries: dict[str, Artist] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)
    if entries:
        options = {"fontsize": "small", "frameon": False, **options}
        ax.legend(entries.values(), entries.keys(), **options)
    return ax


def styled(default: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """The user's style over ours. Matplotlib would refuse ``lw`` beside ``linewidth``."""
    return default | normalize_kwargs(style, Line2D)


def whole_ticks(ax: Axes) -> None:
    """Put the ticks of the horizontal axis at round integers."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def say_if_empty(ax: Axes, text: str) -> None:
    """Bare axes would look like a fault."""
    if not ax.has_data():
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")


def require_field(result: object, field: str, source: str, name: str = "result") -> None:
    """Refuse the result of another question."""
    if not hasattr(result, field):
        raise InputError(name, f"must come from {source}; got a {type(result).__name__}")


def time_index(result: Density | Simulation, time: int) -> int:
    """An index into a result's times, from either end."""
    with renamed(time=("time", "is an index into the result's times and")):
        return integer(time, "time", -len(result.t), len(result.t) - 1)
