"""Densities as colour maps on the disk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import Collection
from matplotlib.patches import Circle, FancyArrow, Wedge
from numpy.typing import NDArray

from perturb.plot.canvas import COLOURS, labelled, require_field, time_index, time_label
from perturb.plot.curves import histogram
from perturb.support.errors import InputError
from perturb.support.inputs import require
from perturb.support.start import Start
from perturb.support.types import RealArray
from perturb.swimmers.simulation.result import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from perturb.swimmers.observables.density import Density


def spatial_density(
    result: Density | Simulation,
    ax: Axes | None = None,
    *,
    time: int = -1,
    radius: SupportsFloat | None = None,
    colorbar: bool = True,
    shared_scale: bool = False,
    start: Start | None = None,
    **style: Any,
) -> Axes:
    """Draw a density on the disk. Negative values, which a truncation or a low order can give, are pink.

    Parameters
    ----------
    result
        From `Disk.density`, at points that cover an area: "spatial", or "full" at one heading. Or from
        `Disk.simulate` with ``spatial_bins``.
    ax : matplotlib.axes.Axes, optional
    time : int
        The index of the time to draw; by default the last.
    radius : float, optional
        Where the wall is, for a density in laboratory units. By default 1; a simulation knows its own.
    colorbar : bool
        Whether to draw the colour scale.
    shared_scale : bool
        Whether the scale spans all the result's times, so that its snapshots can be compared. The title then
        gives this one's peak.
    start : Start, optional
        Marked with a dot, and with an arrow if it has a heading.
    **style
        Passed to matplotlib, such as ``vmax`` and ``cmap``.

    Examples
    --------
    >>> r, phi = np.linspace(0, 1, 20)[:, None], np.linspace(0, 2 * np.pi, 40)
    >>> ax = perturb.plot.spatial_density(perturb.Disk(gamma=1).density("spatial", 0.1, pe=4, r=r, phi=phi))

    Two snapshots on one scale:

    >>> start = perturb.Start(r=0.4, theta=2)
    >>> run = perturb.Disk(gamma=1).simulate([0.05, 0.1], pe=4, start=start, particles=2000, spatial_bins=10)
    >>> for k, ax in enumerate(perturb.plot.panels(2)):
    ...     _ = perturb.plot.spatial_density(run, ax, time=k, shared_scale=True, start=start)
    """
    if not isinstance(result, Simulation):
        require_field(result, "density", "Disk.density or Disk.simulate")
        if result.pe is not None:
            raise InputError("result", "must be at a single Pe")
    if start is not None:
        require(start, Start, "start")
    time = time_index(result, time)
    title = time_label(result.t[time])
    values = _snapshots(result)
    # At t = 0 one bin holds every particle, and would leave all other times black.
    scaled = values[result.t > 0] if shared_scale and result.t[time] > 0 else values[time]
    style = _default_colours(scaled, has_norm="norm" in style) | style
    image: Collection
    if isinstance(result, Simulation):
        edges = histogram(result, "spatial").edges
        radius = float(edges[-1])
        hole = result._inner * radius
        ax = labelled(ax, "$x$", "$y$")
        image = ax.pcolormesh(edges, edges, values[time].T, **style)
    else:
        radius = 1.0 if radius is None else float(radius)
        x, y, distinct = _positions(result, radius)
        hole = result._low * radius
        ax = labelled(ax, "$x$", "$y$")
        style.setdefault("shading", "gouraud")
        image = ax.tripcolor(x, y, values[time][distinct], **style)
        if result.theta is not None:
            title += rf", $\vartheta$ = {result.theta.flat[0]:.3g}"
    if shared_scale and len(result.t) > 1:  # a late snapshot can be too dark to read off the bar
        title += f", peak {values[time].max():.3g}"
    draw_walls(ax, image, radius, hole)
    if start is not None:
        _mark_start(ax, start, radius)
    frame_disk(ax, radius, title)
    if colorbar:
        add_bar(ax, image, label="density", extend="min" if scaled.min() < 0 else "neither")
    return ax


def frame_disk(ax: Axes, radius: float, title: str) -> None:
    """Square axes around the wall."""
    span = (-1.03 * radius, 1.03 * radius)
    ticks = [-radius, 0, radius]
    ax.set(aspect="equal", xlim=span, ylim=span, xticks=ticks, yticks=ticks, title=title)


def add_bar(ax: Axes, image: Collection, **options: Any) -> None:
    """The colour scale. An inset keeps it as tall as the map, whatever the shape of the panel."""
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), **options)


def _default_colours(values: RealArray, has_norm: bool) -> dict[str, Any]:
    """A scale from 0 to the largest value. Matplotlib would refuse those limits beside a user's norm."""
    style: dict[str, Any] = {"cmap": colormaps["cividis"].with_extremes(under=COLOURS[3]), "rasterized": True}
    if not has_norm:
        style |= {"vmin": 0, "vmax": values.max() if values.max() > 0 else 1}
    return style


def _snapshots(result: Density | Simulation) -> RealArray:
    """The density at every time."""
    if not isinstance(result, Simulation):
        values = result.density.reshape(len(result.t), -1)
        # Less than one step of the colour scale below zero is as good as zero, and would only speckle.
        return np.where((values < 0) & (values > -values.max(axis=1, keepdims=True) / 256), 0, values)
    values = histogram(result, "spatial").density
    if values.ndim < 3:
        raise InputError("result", "is of a slab, whose density `radial_density` draws")
    return values


def draw_walls(ax: Axes, image: Collection, radius: float, inner: float) -> None:
    """The walls, and nothing of the image beyond them."""
    for size in filter(None, (radius, inner)):
        ax.add_patch(Circle((0, 0), size, fill=False, linewidth=1))
    image.set_clip_path(Wedge((0, 0), radius, 0, 360, width=radius - inner, transform=ax.transData))


def _mark_start(ax: Axes, start: Start, radius: float) -> None:
    """White with a black edge, to show on any colour. A uniform start has no place to mark."""
    if start.r is None:
        return
    place = radius * float(start.r) * np.exp(1j * float(start.phi))
    if start.theta is not None:
        step = 0.28 * radius * np.exp(1j * float(start.theta))
        size: dict[str, Any] = {
            "width": 0.03 * radius,
            "head_width": 0.11 * radius,
            "head_length": 0.11 * radius,
        }
        arrow = FancyArrow(place.real, place.imag, step.real, step.imag, length_includes_head=True, **size)
        arrow.set(facecolor="white", edgecolor="black", linewidth=0.6, clip_on=False)
        ax.add_artist(arrow)
    ax.plot(place.real, place.imag, "o", color="white", markeredgecolor="black", markersize=5)


def _positions(result: Density, radius: float) -> tuple[RealArray, RealArray, NDArray[np.intp]]:
    """The `plane_points` of a density that has a map."""
    if result.r is None or result.phi is None or (result.theta is not None and np.ptp(result.theta) > 0):
        raise InputError("result", "must be a spatial density, or a full one at a single heading")
    return plane_points(result.r, result.phi, radius)


def plane_points(
    r: RealArray, phi: RealArray, radius: float
) -> tuple[RealArray, RealArray, NDArray[np.intp]]:
    """Distinct x and y, which a triangulation needs, and the index of each among the polar points."""
    if not r.max() <= radius * (1 + 1e-12):
        raise InputError("radius", f"must be that of the wall; the points reach r = {r.max():g}")
    points, first = np.unique(np.round(r / radius * np.exp(1j * phi), 10), return_index=True)
    offsets = points - points[0]
    if np.linalg.matrix_rank(np.array([offsets.real, offsets.imag]), 1e-8) < 2:
        raise InputError("result", "has points that cover no area, so there is no map to draw")
    return radius * points.real, radius * points.imag, first
