"""Decay rates and exceptional points."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from perturb.errors import InputError
from perturb.plot.canvas import labelled, with_legend

_KINDS = {"leaves": ("o", "pair leaves the real axis"), "rejoins": ("s", "pair rejoins it"), None: ("D", "")}
_RATE = r"decay rate, {} $\lambda$"


def _mark(ax: Any, places: list[tuple[float, float]], points: list[Any], labels: bool = True) -> None:
    for kind, (marker, label) in _KINDS.items():
        if chosen := [place for place, point in zip(places, points, strict=True) if point.kind == kind]:
            style = {"marker": marker, "facecolors": "none", "edgecolors": "black", "s": 30, "zorder": 3}
            ax.scatter(*zip(*chosen, strict=True), label=label if labels else None, **style)


def spectrum(result: Any, points: Iterable[Any] | None = None, ax: Any = None, *, part: str = "real") -> Any:
    """Draw decay rates against Pe with exceptional points marked, or those of one Pe in the complex plane.

    Parameters
    ----------
    result
        From `Disk.eigenvalue_branches`, or from `Disk.spectrum`.
    points : optional
        From `Disk.exceptional_points`. Those on a drawn branch are marked: a circle where a pair leaves the
        real axis, a square where it rejoins.
    ax : matplotlib.axes.Axes, optional
    part : {"real", "imag"}
        Which part to draw against Pe.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=4)
    >>> branches = disk.eigenvalue_branches(np.linspace(0, 5, 50), j=1, count=2)
    >>> ax = perturb.plot.spectrum(branches, disk.exceptional_points(j=1, pe_max=5, lambda_max=20))
    """
    if part not in ("real", "imag"):
        raise InputError("part", f"must be 'real' or 'imag'; got {part!r}")
    values = np.array(result.eigenvalues, dtype=complex)
    if values.ndim == 1:
        ax = labelled(ax, _RATE.format("Re"), r"Im $\lambda$")
        ax.plot(values.real, values.imag, marker="o", markersize=4, linestyle="none")
        return ax
    ax, order = labelled(ax, "Pe", _RATE.format(part[:2].capitalize())), np.argsort(result.pe)
    for mode, branch in zip(result.modes, getattr(values, part), strict=True):
        ax.plot(result.pe[order], branch[order], label=str(mode), linewidth=1.2)
    shown = [point for point in points or () if set(point.modes or result.modes) & set(result.modes)]
    _mark(ax, [(float(p.pe.real), float(getattr(p.eigenvalue, part))) for p in shown], shown, labels=False)
    if len(result.modes) <= 16:
        with_legend(ax, title="$(n, l)$", fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def exceptional_points(points: Any, ax: Any = None) -> Any:
    """Draw exceptional points: real ones against their rate, complex ones in the plane of Pe.

    Parameters
    ----------
    points
        A sequence of points; or the result of `sweep`, which is drawn as ``|Pe|`` against gamma.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> points = perturb.Disk(gamma=4).exceptional_points(j=1, pe_max=4, lambda_max=40)
    >>> perturb.plot.exceptional_points(points).get_xlabel()
    'Pe'
    """
    if isinstance(points, Mapping):
        places = [(float(gamma), float(abs(p.pe))) for (gamma, _), found in points.items() for p in found]
        ax, points = labelled(ax, r"$\gamma$", "|Pe|"), [p for found in points.values() for p in found]
    elif any(p.pe.imag for p in points):
        ax, places = labelled(ax, "Re Pe", "Im Pe"), [(float(p.pe.real), float(p.pe.imag)) for p in points]
    else:
        ax = labelled(ax, "Pe", _RATE.format("Re"))
        places = [(float(p.pe.real), float(p.eigenvalue.real)) for p in points]
    _mark(ax, places, list(points))
    return with_legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, columnspacing=0.5)


def exceptional_lines(lines: Iterable[Any], ax: Any = None, **style: Any) -> Any:
    """Draw the map of exceptional lines in the (gamma, Pe) plane.

    Parameters
    ----------
    lines
        A sequence of results of `Disk.exceptional_line`, such as one channel of a sweep's ``lines``.
    ax : matplotlib.axes.Axes, optional
    **style
        Passed to matplotlib. By default each line is labelled with its range of decay rates.

    Examples
    --------
    >>> line = perturb.Disk(gamma=4).exceptional_line(3.3, 14, j=1, gamma_range=(3, 5))
    >>> perturb.plot.exceptional_lines([line]).get_ylabel()
    'Pe'
    """
    ax, lines = labelled(ax, r"$\gamma$", "Pe"), list(lines)
    for line in lines:
        label = f"{line.eigenvalue.min():.0f} to {line.eigenvalue.max():.0f}" if len(lines) <= 14 else None
        ax.plot(line.gamma, line.pe, **{"label": label} | style)
    return with_legend(ax, title=r"$\lambda$", fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5))
