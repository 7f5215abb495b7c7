"""Densities as colour maps on the disk."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle

from perturb.errors import InputError
from perturb.plot.canvas import labelled
from perturb.plot.curves import histogram
from perturb.simulate import Simulation


def spatial_density(
    result: Any, ax: Any = None, *, time: int = -1, radius: float = 1, colorbar: bool = True, **style: Any
) -> Any:
    """Draw a density on the disk.

    Parameters
    ----------
    result
        From `Disk.density`, at points that cover an area: "spatial", or "full" at one heading. Or from
        `Disk.simulate` with ``spatial_bins``.
    ax : matplotlib.axes.Axes, optional
    time : int
        The index of the time to draw; by default the last.
    radius : float
        Where the wall is, for a result in laboratory units.
    colorbar : bool
    **style
        Passed to matplotlib, such as ``vmax`` and ``cmap``.

    Examples
    --------
    >>> r, phi = np.linspace(0, 1, 20)[:, None], np.linspace(0, 2 * np.pi, 40)
    >>> ax = perturb.plot.spatial_density(perturb.Disk(gamma=1).density("spatial", 0.1, pe=4, r=r, phi=phi))
    """
    style = {"cmap": "cividis", "vmin": 0, "rasterized": True} | style
    if isinstance(result, Simulation):
        counts = histogram(result, "spatial")
        ax = labelled(ax, "$x$", "$y$")
        image = ax.pcolormesh(counts.edges, counts.edges, counts.density[time].T, **style)
    else:
        x, y, values = _positions(result, time, radius)
        ax = labelled(ax, "$x$", "$y$")
        image = ax.tripcolor(x, y, values, shading="gouraud", **style)
    wall = ax.add_patch(Circle((0, 0), radius, fill=False, linewidth=1))
    image.set_clip_path(wall)
    span = -1.03 * radius, 1.03 * radius
    ax.set(aspect="equal", xlim=span, ylim=span, title=f"$t$ = {result.t[time]:g}")
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label="density")
    return ax


def _positions(result: Any, time: int, radius: float) -> tuple[Any, Any, Any]:
    """Distinct positions, which a triangulation needs, and the density at each."""
    if result.phi is None or (result.theta is not None and np.ptp(result.theta) > 0):
        raise InputError("result", "must be a spatial density, or a full one at a single heading")
    points, first = np.unique(np.round(result.r / radius * np.exp(1j * result.phi), 10), return_index=True)
    if np.linalg.matrix_rank(np.array([(points - points[0]).real, (points - points[0]).imag]), 1e-8) < 2:
        raise InputError("result", "has points that cover no area, so there is no map to draw")
    return radius * points.real, radius * points.imag, result.density[time].ravel()[first]
