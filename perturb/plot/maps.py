"""Densities as colour maps on the disk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import Collection
from matplotlib.patches import Circle

from perturb.plot.canvas import COLOURS, labelled, require_field, time_index
from perturb.plot.curves import histogram
from perturb.simulation.statistics import Simulation
from perturb.support.errors import InputError
from perturb.support.types import RealArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from perturb.observables.density import Density


def spatial_density(
    result: Density | Simulation,
    ax: Axes | None = None,
    *,
    time: int = -1,
    radius: SupportsFloat | None = None,
    inner: SupportsFloat = 0,
    colorbar: bool = True,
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
    inner : float
        The radius of an annulus's hole, which is left blank.
    colorbar : bool
        Whether to draw the colour scale.
    **style
        Passed to matplotlib, such as ``vmax`` and ``cmap``.

    Examples
    --------
    >>> r, phi = np.linspace(0, 1, 20)[:, None], np.linspace(0, 2 * np.pi, 40)
    >>> ax = perturb.plot.spatial_density(perturb.Disk(gamma=1).density("spatial", 0.1, pe=4, r=r, phi=phi))
    """
    if not isinstance(result, Simulation):
        require_field(result, "density", "Disk.density or Disk.simulate")
    time = time_index(result, time)
    title, negative = f"$t$ = {result.t[time]:g}", False
    scale = {} if "norm" in style else {"vmin": 0}
    style = {
        "cmap": colormaps["cividis"].with_extremes(under=COLOURS[3]),
        "rasterized": True,
        **scale,
        **style,
    }
    image: Collection
    if isinstance(result, Simulation):
        counts = histogram(result, "spatial")
        if counts.density.ndim < 3:
            raise InputError("result", "is of a slab, whose density `radial_density` draws")
        ax, radius = labelled(ax, "$x$", "$y$"), float(counts.edges[-1])
        image = ax.pcolormesh(counts.edges, counts.edges, counts.density[time].T, **style)
    else:
        radius = 1.0 if radius is None else float(radius)
        x, y, values = _positions(result, time, radius)
        # Less than one step of the colour scale below zero is as good as zero, and would only speckle.
        values = np.where((values < 0) & (values > -values.max() / 256), 0, values)
        ax, negative = labelled(ax, "$x$", "$y$"), values.min() < 0
        style.setdefault("shading", "gouraud")
        image = ax.tripcolor(x, y, values, **style)
        if result.theta is not None:
            title += rf", $\vartheta$ = {result.theta.flat[0]:.3g}"
    wall = ax.add_patch(Circle((0, 0), radius, fill=False, linewidth=1))
    image.set_clip_path(wall)
    if float(inner):
        ax.add_patch(
            Circle((0, 0), float(inner), facecolor=ax.get_facecolor(), edgecolor="black", linewidth=1)
        )
    span, ticks = (-1.03 * radius, 1.03 * radius), [-radius, 0, radius]
    ax.set(aspect="equal", xlim=span, ylim=span, xticks=ticks, yticks=ticks, title=title)
    if colorbar:
        # An inset keeps the bar as tall as the disk, whatever the shape of the panel.
        bar = ax.inset_axes((1.04, 0, 0.05, 1))
        ax.figure.colorbar(image, cax=bar, label="density", extend="min" if negative else "neither")
    return ax


def _positions(result: Density, time: int, radius: float) -> tuple[RealArray, RealArray, RealArray]:
    """Distinct positions, which a triangulation needs, and the density at each."""
    if result.r is None or result.phi is None or (result.theta is not None and np.ptp(result.theta) > 0):
        raise InputError("result", "must be a spatial density, or a full one at a single heading")
    if not result.r.max() <= radius * (1 + 1e-12):
        raise InputError("radius", f"must be that of the wall; the points reach r = {result.r.max():g}")
    points, first = np.unique(np.round(result.r / radius * np.exp(1j * result.phi), 10), return_index=True)
    if np.linalg.matrix_rank(np.array([(points - points[0]).real, (points - points[0]).imag]), 1e-8) < 2:
        raise InputError("result", "has points that cover no area, so there is no map to draw")
    return radius * points.real, radius * points.imag, result.density[time].ravel()[first]
