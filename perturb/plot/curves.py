"""Curves: survival, first passage, radial density, and how a series converges."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, SupportsComplex, SupportsFloat

import mpmath
import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike

from perturb.plot.canvas import (
    COLOURS,
    labelled,
    require_field,
    spread,
    styled,
    time_index,
    time_label,
    whole_ticks,
    with_legend,
)
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.types import RealArray
from perturb.swimmers.observables.along import Observable
from perturb.swimmers.simulation.result import Histogram, Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from perturb.solvers.series.result import Series
    from perturb.swimmers.observables.density import Density
    from perturb.swimmers.observables.survival import Survival

_POINTS = {"marker": "o", "markersize": 3}


def line(ax: Axes, x: RealArray, y: RealArray, style: dict[str, Any]) -> None:
    order = np.argsort(x)
    ax.plot(x[order], y[order], **styled(_POINTS if len(x) < 10 else {}, style))


def dots(ax: Axes, x: RealArray, y: RealArray, error: RealArray, style: dict[str, Any]) -> None:
    default = {"marker": "o", "markersize": 4, "linestyle": "none", "fillstyle": "none", "elinewidth": 0.8}
    ax.errorbar(x, y, error, **styled(default, style))


def _time_style(result: Density | Simulation, index: int) -> dict[str, Any]:
    """A label; with more times than colours, a shade of one scale, and a label for a few."""
    times = result.t
    if len(times) <= len(COLOURS):
        return {"label": time_label(times[index])}
    rank = np.sum(times < times[index])
    last = len(times) - 1
    label = time_label(times[index]) if rank in np.linspace(0, last, 5).round() else None
    dashes = "none" if isinstance(result, Simulation) else "-"
    return {"label": label, "color": colormaps["cividis"](0.9 * rank / last), "linestyle": dashes}


def each_pe(draw: Callable[..., Axes], result: Any, ax: Axes | None, style: dict[str, Any]) -> Axes:
    """One curve for each Pe of a list; for a few of them, if there are more than colours."""
    parts = list(zip(result.pe, result._each(), strict=True))
    for k in spread(len(parts)):
        pe, curve = parts[k]
        ax = draw(curve, ax, **{"label": f"Pe = {pe:.4g}"} | style)
    assert ax is not None
    return ax


def has_pe_axis(result: object) -> bool:
    return isinstance(result, Observable) and result.pe is not None


def wall_label(name: str | None) -> dict[str, Any]:
    """The style of a curve that counts one wall's exits only."""
    return {} if name is None else {"label": f"{name} wall"}


def histogram(run: Simulation, name: str) -> Histogram:
    """A histogram of a simulation, which it has only on request."""
    if getattr(run, name) is None:
        raise InputError(f"{name.removesuffix('s')}_bins", "must be given to the simulation for this picture")
    return getattr(run, name)


def survival(result: Survival | Simulation, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the survival probability: a line for a solution, dots with error bars for a simulation.

    Parameters
    ----------
    result
        From `Disk.survival` or `Disk.simulate`.
    ax : matplotlib.axes.Axes, optional
    **style
        Passed to matplotlib, such as ``label`` and ``color``.

    Examples
    --------
    >>> curve = perturb.Disk(gamma=0.8).survival(np.linspace(0, 1, 100), pe=4)
    >>> perturb.plot.survival(curve, label="Pe = 4").set_yscale("log")
    """
    require_field(result, "survival", "Disk.survival or Disk.simulate")
    if has_pe_axis(result):
        return each_pe(survival, result, ax, style)
    ax = labelled(ax, "time $t$", "survival $S(t)$")
    if isinstance(result, Simulation):
        dots(ax, result.t, result.survival, result.survival_error, style)
    else:
        line(ax, result.t, result.survival, wall_label(result.wall) | style)
    return with_legend(ax)


def first_passage(result: Survival | Simulation, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the first-passage density. The parameters are those of `survival`.

    Examples
    --------
    >>> ax = perturb.plot.first_passage(perturb.Disk(gamma=0.8).survival(np.linspace(0, 1, 100), pe=4))
    """
    require_field(result, "first_passage", "Disk.survival or Disk.simulate")
    if has_pe_axis(result):
        return each_pe(first_passage, result, ax, style)
    ax = labelled(ax, "time $t$", "first-passage density $F(t)$")
    if isinstance(result, Simulation):
        counts = histogram(result, "first_passage")
        dots(ax, counts.centres, counts.density, counts.error, style)
    else:
        line(ax, result.t, result.first_passage, wall_label(result.wall) | style)
    return with_legend(ax)


def radial_density(
    result: Density | Simulation, ax: Axes | None = None, *, time: int | None = None, **style: Any
) -> Axes:
    """Draw the density of r or, in a slab, of x; or the polarization.

    Parameters
    ----------
    result
        From `Disk.density` with the kind "radial" or "polarization", or from `Disk.simulate` with
        ``radial_bins``. For a slab, from "spatial", "full" at one heading, or ``spatial_bins``.
    ax : matplotlib.axes.Axes, optional
    time : int, optional
        The index of the time to draw. By default all are drawn, and labelled; more than seven run from dark
        to light, and five of them are labelled.
    **style
        Passed to matplotlib.

    Examples
    --------
    >>> found = perturb.Disk(gamma=0.8).density("radial", [0.05, 0.2], pe=4, r=np.linspace(0, 1, 50))
    >>> len(perturb.plot.radial_density(found).lines)
    2
    """
    if has_pe_axis(result):  # at the last time, unless another is named
        return each_pe(radial_density, result, ax, style | {"time": -1 if time is None else time})
    if isinstance(result, Simulation):
        is_slab = result.spatial is not None and result.spatial.density.ndim == 2
    else:
        _require_profile(result)
        is_slab = result.x is not None
    indices = range(len(result.t)) if time is None else [time_index(result, time)]
    ax = labelled(ax, "position $x$" if is_slab else "radius $r$", _profile_label(result, is_slab))
    for index in indices:
        chosen = (_time_style(result, index) if time is None else {}) | style
        if isinstance(result, Simulation):
            counts = histogram(result, "spatial" if is_slab else "radial")
            dots(ax, counts.centres, counts.density[index], counts.error[index], chosen)
        else:
            places = np.ravel(getattr(result, "x" if is_slab else "r"))
            line(ax, places, result.density[index].ravel(), chosen)
    return with_legend(ax)


def _require_profile(result: Density) -> None:
    """Refuse a density that depends on more than r or x."""
    require_field(result, "density", "Disk.density or Disk.simulate")
    if result.phi is not None:
        raise InputError("result", f"must be a radial density; got a {result.kind} one")
    if result.theta is not None and np.ptp(result.theta) > 0:
        raise InputError("result", "must be at a single heading")


def _profile_label(result: Density | Simulation, is_slab: bool) -> str:
    if (theta := getattr(result, "theta", None)) is not None:
        return rf"density $P(x, \vartheta = {theta.flat[0]:.3g}, t)$"
    if getattr(result, "kind", None) == "polarization":
        return "polarization"
    return "density $P(x, t)$" if is_slab else "radial density $P(r, t)$"


@isolated
def convergence(
    sums: Iterable[SupportsComplex | SupportsFloat],
    exact: SupportsComplex | SupportsFloat,
    ax: Axes | None = None,
    *,
    orders: ArrayLike | None = None,
    **style: Any,
) -> Axes:
    """Draw the error of the partial sums of a series against their order. An error of zero is left out.

    Parameters
    ----------
    sums : sequence of float
        The sum through each order.
    exact : float
        What they converge to.
    ax : matplotlib.axes.Axes, optional
    orders : sequence of int, optional
        The order of each sum; by default 0, 1, 2, ...
    **style
        Passed to matplotlib.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=0.8)
    >>> terms = np.array(disk.moment_series(order=12).coefficients, dtype=float) * 2.0 ** np.arange(13)
    >>> ax = perturb.plot.convergence(terms.cumsum(), disk.moments(pe=2).mean, label="Pe = 2")
    """
    errors = np.array([float(abs(value - exact)) for value in sums])  # type: ignore[operator]
    orders = np.arange(len(errors)) if orders is None else np.asarray(orders)
    if orders.shape != errors.shape:
        raise InputError("orders", f"must give one order for each of the {len(errors)} sums")
    ax = labelled(ax, "order $q$", "error through order $q$")
    ax.semilogy(orders[errors > 0], errors[errors > 0], **styled(_POINTS, style))
    whole_ticks(ax)
    return with_legend(ax)


@isolated
def coefficients(series: Series | Sequence[Series], ax: Axes | None = None, **style: Any) -> Axes:
    """Draw the size of a series' coefficients against their order. The slope is minus log10 of the radius.

    Parameters
    ----------
    series
        One series, or the branches that `Disk.eigenvalue_series` returns.
    ax : matplotlib.axes.Axes, optional
    **style
        Passed to matplotlib.

    Examples
    --------
    >>> ax = perturb.plot.coefficients(perturb.Disk(gamma=0.8).moment_series(order=12))
    """
    branches = series if isinstance(series, Sequence) else [series]
    for branch in branches:
        require_field(branch, "pade", "Disk.moment_series, Disk.eigenvalue_series or pencil_series", "series")
    ax = labelled(ax, "order $q$", r"coefficient, $\log_{10} |c_q|$")
    for branch in branches:
        sizes = {q: float(mpmath.log10(abs(c))) for q, c in enumerate(branch.coefficients) if c}
        ax.plot(list(sizes), list(sizes.values()), **styled(_POINTS | {"label": branch.name}, style))
    whole_ticks(ax)
    return with_legend(ax)
