"""Where the particle leaves, and how long it takes from each start."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
from matplotlib.patches import Wedge
from matplotlib.ticker import FuncFormatter, MultipleLocator

from perturb.plot.canvas import COLOURS, labelled, with_legend
from perturb.plot.curves import dots, each_pe, has_pe_axis, histogram, line, wall_label
from perturb.plot.maps import add_bar, draw_walls, frame_disk, plane_points
from perturb.support.errors import InputError
from perturb.support.inputs import integer
from perturb.support.types import RealArray
from perturb.swimmers.observables.angles import ExitAngles
from perturb.swimmers.observables.moments import ExitTimeField
from perturb.swimmers.simulation.result import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WALLS = ("inner", "outer")
_MEAN = "mean exit time"
_HEADING = r"heading $\psi$"


def exit_angles(
    result: ExitAngles | Simulation, ax: Axes | None = None, *, wall: int | None = None, **style: Any
) -> Axes:
    """Draw the density of the exit angle: a line for a solution, dots with error bars for a simulation.

    Parameters
    ----------
    result
        From `Disk.exit_angles`, or from `Disk.simulate` with ``exit_angle_bins``, which run from -pi to pi.
    ax : matplotlib.axes.Axes, optional
    wall : int, optional
        Of a simulated annulus, the wall to draw: 0 for the inner one, 1 for the outer. By default both.
    **style
        Passed to matplotlib.

    Examples
    --------
    >>> start = perturb.Start(theta=1)
    >>> found = perturb.Disk(gamma=0.8).exit_angles(np.linspace(-np.pi, np.pi, 100), pe=4, start=start)
    >>> ax = perturb.plot.exit_angles(found)
    """
    if not isinstance(result, ExitAngles | Simulation):
        source = "Disk.exit_angles or Disk.simulate"
        raise InputError("result", f"must come from {source}; got a {type(result).__name__}")
    if isinstance(result, ExitAngles) and wall is not None:
        raise InputError("wall", "picks a wall of a simulation; for a solution give it to exit_angles")
    if has_pe_axis(result):
        return each_pe(exit_angles, result, ax, style)
    names = r"exit angle $\varphi$", "density per radian"
    if isinstance(result, Simulation):
        counts = histogram(result, "exit_angles")
        density, error = np.atleast_2d(counts.density, counts.error)
        walls = range(len(density)) if wall is None else [integer(wall, "wall", 0, len(density) - 1)]
        ax = labelled(ax, *names)
        for k in walls:
            if density[k].any() or wall is not None:  # a hard wall has nothing to show
                label = {"label": f"{_WALLS[k]} wall, simulated"} if len(walls) > 1 else {}
                dots(ax, counts.centres, density[k], error[k], label | style)
    else:
        ax = labelled(ax, *names)
        line(ax, result.phi, result.density, wall_label(result.wall) | style)
    # The scale starts at 0, and still grows with a later curve.
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view()
    _ticks_in_pi(ax, "x")
    return with_legend(ax)


def mean_exit_time(
    result: ExitTimeField,
    ax: Axes | None = None,
    *,
    radius: SupportsFloat | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draw the mean exit time over the start: a map or, for at most seven headings or one place, curves.

    The map of a disk or an annulus shows each start where it lies if its heading points along x. That of a
    slab has x and the heading as its axes.

    Parameters
    ----------
    result
        From `Disk.mean_exit_time`, at a single Pe.
    ax : matplotlib.axes.Axes, optional
    radius : float, optional
        Where the wall is, for a map in laboratory units. By default 1.
    colorbar : bool
        Whether a map has its colour scale.
    **style
        Passed to matplotlib.

    Examples
    --------
    >>> r, psi = np.linspace(0, 1, 20)[:, None], np.linspace(-np.pi, np.pi, 40)
    >>> ax = perturb.plot.mean_exit_time(perturb.Disk(gamma=0.8).mean_exit_time(r, psi, pe=4))
    """
    if not isinstance(result, ExitTimeField):
        raise InputError("result", f"must come from Disk.mean_exit_time; got a {type(result).__name__}")
    if result.pe is not None:
        raise InputError("result", "must be at a single Pe")
    is_slab = result.x is not None
    place, mean = np.ravel(getattr(result, "x" if is_slab else "r")), result.mean.ravel()
    across = "start $x$" if is_slab else "start $r$"
    psi = None if result.psi is None else result.psi.ravel()
    if psi is None or len(np.unique(psi)) <= len(COLOURS) or np.ptp(place) == 0:
        return _curves(ax, across, place, psi, mean, style)

    style = {"cmap": "cividis", "shading": "gouraud", "rasterized": True, **style}
    if is_slab:
        ax = labelled(ax, across, _HEADING)
        image = ax.tripcolor(place, psi, mean, **style)
        ax.margins(0)
        _ticks_in_pi(ax, "y")
    else:
        size = 1.0 if radius is None else float(radius)
        x, y, distinct = plane_points(place, -psi, size)  # psi = theta - phi, at theta = 0
        ax = labelled(ax, "start $x$", "start $y$")
        image = ax.tripcolor(x, y, mean[distinct], **style)
        draw_walls(ax, image, size, result._low * size)
        # Nothing is known inside the smallest radius that was asked for.
        image.set_clip_path(Wedge((0, 0), size, 0, 360, width=size - place.min(), transform=ax.transData))
        frame_disk(ax, size, r"heading $\longrightarrow$")
    if colorbar:
        add_bar(ax, image, label=_MEAN)
    return ax


def _curves(
    ax: Axes | None,
    across: str,
    place: RealArray,
    psi: RealArray | None,
    mean: RealArray,
    style: dict[str, Any],
) -> Axes:
    """The mean against the place, for each heading; at a single place, against the heading."""
    if psi is not None and np.ptp(place) == 0:
        ax = labelled(ax, _HEADING, _MEAN)
        line(ax, psi, mean, style)
        _ticks_in_pi(ax, "x")
        return with_legend(ax)
    ax = labelled(ax, across, _MEAN)
    if psi is None:
        line(ax, place, mean, style)
    else:
        for heading in np.unique(psi):
            line(
                ax, place[psi == heading], mean[psi == heading], {"label": rf"$\psi$ = {heading:.3g}"} | style
            )
    return with_legend(ax)


def _ticks_in_pi(ax: Axes, which: str) -> None:
    """At quarter turns, if the axis spans from half a turn to about two."""

    def name(angle: float, _: int) -> str:
        quarters = round(2 * angle / np.pi)
        count, below = (quarters, "/2") if quarters % 2 else (quarters // 2, "")
        factor = {1: "", -1: "-"}.get(count, count)
        return rf"${factor}\pi{below}$" if count else "0"

    axis = ax.xaxis if which == "x" else ax.yaxis
    if 3 <= np.ptp(axis.get_data_interval()) <= 13:
        axis.set_major_locator(MultipleLocator(np.pi / 2))
        axis.set_major_formatter(FuncFormatter(name))
