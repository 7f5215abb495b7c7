"""Figures, colours and labels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy
from matplotlib import pyplot, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator

from perturb.support.errors import InputError, renamed
from perturb.support.inputs import integer

if TYPE_CHECKING:
    from perturb.support.cutoffs import Mode
    from perturb.swimmers.observables.density import Density
    from perturb.swimmers.simulation.result import Simulation

# Okabe and Ito's palette, without its yellow, which is too pale on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Seven of Paul Tol's muted colours, for the harmonics past |l| = 3.
_MORE_COLOURS = ("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#117733", "#888888")
_DASHES = ("-", "--", "-.", ":")
_MORE_DASHES = ((0, (9, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (1, 4)), (0, (3, 4)))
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
    _, grid = pyplot.subplots(rows, columns, figsize=inches, layout="constrained", squeeze=False)
    return list(grid.flat)


def labelled(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """The given axes, or new ones, labelled and with the palette if nothing is drawn yet."""
    ax = panels()[0] if ax is None else ax
    if not ax.has_data():
        styles = [nth_style(k) for k in range(len(COLOURS) * len(_DASHES))]
        ax.set_prop_cycle(color=[x["color"] for x in styles], linestyle=[x["linestyle"] for x in styles])
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def with_legend(ax: Axes, **options: Any) -> Axes:
    """The axes, with a legend if anything on them has a label. Each label appears once."""
    entries: dict[str, Artist] = {}
    for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
        entries.setdefault(label, handle)
    if entries:
        size = 0.9 * rcParams["font.size"]  # still 7 points if the default panel is shrunk to one column
        options = {"fontsize": size, "title_fontsize": size, "frameon": False, "labelspacing": 0.25} | options
        ax.legend(entries.values(), entries.keys(), **options)
    return ax


def nth_style(index: int) -> dict[str, Any]:
    """The style that the curve of this index has on fresh axes."""
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def mode_style(mode: Mode) -> dict[str, Any]:
    """A colour for l and dashes for n, so that a mode looks the same whatever else is drawn."""
    n, l = mode
    colours, dashes = COLOURS + _MORE_COLOURS, _DASHES + _MORE_DASHES
    rank = 2 * l - 1 if l > 0 else -2 * l  # of l among 0, 1, -1, 2, -2, ...
    return {"color": colours[rank % len(colours)], "linestyle": dashes[(n - 1) % len(dashes)]}


def styled(default: dict[str, Any], style: dict[str, Any]) -> dict[str, Any]:
    """The user's style over ours. Matplotlib would refuse ``lw`` beside ``linewidth``."""
    return default | normalize_kwargs(style, Line2D)


def spread(count: int) -> list[int]:
    """Of so many curves, evenly chosen ones that each get a colour of their own."""
    return sorted({round(k * (count - 1) / (len(COLOURS) - 1)) for k in range(len(COLOURS))})


def whole_ticks(ax: Axes) -> None:
    """Put the ticks of the horizontal axis at round integers."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def say_if_empty(ax: Axes, text: str) -> None:
    """Bare axes would look like a fault."""
    if not ax.has_data():
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")


def symbol_label(symbol: sympy.Symbol | str) -> str:
    """A user's symbol as mathematics; its plain name if matplotlib cannot set that."""
    label = f"${sympy.latex(sympy.Symbol(str(symbol)))}$"
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return str(symbol).replace("$", r"\$")
    return label


def time_label(t: float) -> str:
    """The name of a snapshot."""
    return "stationary" if t == float("inf") else f"$t$ = {t:g}"


def require_field(result: object, field: str, source: str, name: str = "result") -> None:
    """Refuse the result of another question."""
    if not hasattr(result, field):
        raise InputError(name, f"must come from {source}; got a {type(result).__name__}")


def time_index(result: Density | Simulation, time: int) -> int:
    """An index into a result's times, from either end."""
    with renamed(time=("time", "is an index into the result's times and")):
        return integer(time, "time", -len(result.t), len(result.t) - 1)
