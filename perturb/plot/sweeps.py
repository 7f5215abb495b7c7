"""An observable against Pe and gamma: curves, or a map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from perturb.models.grid import Grid
from perturb.plot.canvas import labelled, spread, styled, with_legend
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.types import RealArray
from perturb.swimmers.observables.along import Observable
from perturb.swimmers.observables.question import given_wall

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOGARITHMIC = 30  # the ratio of the last gamma to the first from which its axis is


def along_pe(
    result: Observable | Grid[Any], ax: Axes | None = None, *, index: int | None = None, **style: Any
) -> Axes:
    """Draw an observable against Pe, with one curve for each gamma of a grid; at a single Pe, against gamma.

    Of more than seven gammas, seven evenly chosen ones are drawn.

    Parameters
    ----------
    result
        From an observable with a list of Pe, or from `perturb.grid`.
    ax : matplotlib.axes.Axes, optional
    index : int, optional
        Which of the main values to draw, counted through them flat. By default the mean of the moments, and
        else the last: the latest time, or the right or outer wall.
    **style
        Passed to matplotlib.

    Examples
    --------
    >>> perturb.plot.along_pe(perturb.Disk(gamma=1).moments(pe=np.linspace(0, 5, 30))).get_ylabel()
    'mean exit time'
    """
    pe, values, name = _chosen(result, index)
    if isinstance(result, Grid) and len(pe) == 1:
        ax = labelled(ax, r"$\gamma$", name)
        order = np.argsort(result.gamma)
        ax.plot(result.gamma[order], values[order, 0], **styled({"label": f"Pe = {pe[0]:g}"}, style))
        ax.set_xscale(_scale(result.gamma))
        return with_legend(ax)
    ax = labelled(ax, "Pe", name)
    order = np.argsort(pe)
    labels = [rf"$\gamma$ = {x:.4g}" for x in result.gamma] if isinstance(result, Grid) else [None]
    for k in spread(len(labels)):
        default = {"label": labels[k]} | ({"marker": "o", "markersize": 3} if len(pe) < 10 else {})
        ax.plot(pe[order], values[k, order], **styled(default, style))
    return with_legend(ax)


def grid_map(result: Grid[Any], ax: Axes | None = None, *, index: int | None = None, **style: Any) -> Axes:
    """Draw an observable as a colour map over Pe and gamma. The parameters are those of `along_pe`.

    Examples
    --------
    >>> found = perturb.grid(perturb.Disk(1).moments, gamma=[0.1, 1, 10], pe=[0, 2, 4])
    >>> perturb.plot.grid_map(found).get_yscale()
    'log'
    """
    if not isinstance(result, Grid) or min(len(set(result.gamma)), len(set(result.pe))) < 2:
        raise InputError("result", "must come from perturb.grid, with several gamma and several Pe")
    pe, values, name = _chosen(result, index)
    ax = labelled(ax, "Pe", r"$\gamma$")
    rows, columns = np.argsort(result.gamma), np.argsort(pe)
    ax.set_yscale(_scale(result.gamma))
    style = {"cmap": "cividis", "shading": "gouraud", "rasterized": True, **style}
    image = ax.pcolormesh(pe[columns], result.gamma[rows], values[np.ix_(rows, columns)], **style)
    ax.figure.colorbar(image, ax=ax, label=name)
    return ax


def _scale(gamma: RealArray) -> str:
    return "log" if 0 < _LOGARITHMIC * gamma.min() <= gamma.max() else "linear"


def _chosen(result: Observable | Grid[Any], index: int | None) -> tuple[RealArray, RealArray, str]:
    """The Pe, one value for each gamma and Pe, and its name."""
    rows = result.results if isinstance(result, Grid) else [result]
    if not isinstance(rows[0], Observable) or rows[0].pe is None:
        raise InputError("result", "must come from an observable with a list of Pe, or from perturb.grid")
    values = np.array([np.asarray(row) for row in rows]).reshape(len(rows), len(rows[0].pe), -1)
    if index is None:
        index = 0 if hasattr(rows[0], "moments") else -1
    count = values.shape[2]
    index = integer(index, "index", -count, count - 1) % count
    name = _name(next(rows[0]._each()), index) + given_wall(getattr(rows[0], "wall", None))
    return rows[0].pe, values[:, :, index], name


def _name(result: Any, index: int) -> str:
    """The label of one of the main values of a result at a single Pe."""
    if hasattr(result, "moments"):
        return f"moment {index + 1} of the exit time" if index else "mean exit time"
    if hasattr(result, "walls"):
        return f"probability of exit: {result.walls[index]}"
    table = result.table()
    cells = zip(table.columns, table.rows[index], strict=True)
    where = [f"{name} = {value:.4g}" for name, value in cells if name in result._inputs]
    return f"{result._main} at {', '.join(where)}"
