"""Figures, colours and labels."""

from typing import Any

from matplotlib import pyplot

# Okabe and Ito's palette, without its yellow, which is too pale on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")


def panels(columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.2, 3.2)) -> list[Any]:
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
    inches = size[0] * columns, size[1] * rows
    grid = pyplot.subplots(rows, columns, figsize=inches, layout="constrained", squeeze=False)[1]
    return list(grid.flat)


def labelled(ax: Any, xlabel: str, ylabel: str) -> Any:
    """The given axes, or new ones, labelled and with the palette if nothing is drawn yet."""
    ax = panels()[0] if ax is None else ax
    if not ax.has_data():
        ax.set_prop_cycle(color=COLOURS * len(_DASHES), linestyle=[d for d in _DASHES for _ in COLOURS])
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def with_legend(ax: Any, **options: Any) -> Any:
    """The axes, with a legend if anything on them has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"fontsize": "small", "frameon": False} | options)
    return ax
