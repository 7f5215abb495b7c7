"""Decay rates and exceptional points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from perturb.plot.canvas import COLOURS, labelled, require_field, say_if_empty, styled, with_legend
from perturb.spectrum.branches import Branches
from perturb.support.errors import InputError
from perturb.support.isolation import isolated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from perturb.exceptional.point import ExceptionalPoint
    from perturb.models.lines import ExceptionalLine
    from perturb.models.sweep import Sweep
    from perturb.spectrum.rates import Spectrum

_KINDS = {
    "leaves": ("o", "pair turns complex"),
    "rejoins": ("s", "pair turns real"),
    None: ("D", "other point"),
}
_PARTS = {"real": r"decay rate, Re $\lambda$", "imag": r"frequency, Im $\lambda$"}
_BESIDE = {"fontsize": "x-small", "loc": "center left", "bbox_to_anchor": (1, 0.5)}
_MAX_ENTRIES = 15  # of a legend beside a panel


def _mark(
    ax: Axes,
    places: list[tuple[float, float]],
    points: list[ExceptionalPoint],
    prefix: str | None,
    colour: str = "black",
) -> None:
    """One marker for each kind of point. Without a prefix they stay out of the legend."""
    for kind, (marker, label) in _KINDS.items():
        if chosen := [place for place, point in zip(places, points, strict=True) if point.kind == kind]:
            style: dict[str, Any] = {
                "marker": marker,
                "facecolors": "none",
                "edgecolors": colour,
                "s": 30,
                "zorder": 3,
            }
            ax.scatter(*zip(*chosen, strict=True), label=None if prefix is None else prefix + label, **style)


def _as_list(points: ExceptionalPoint | Iterable[ExceptionalPoint]) -> list[ExceptionalPoint]:
    points = list(points) if isinstance(points, Iterable) else [points]
    for point in points:
        require_field(point, "puiseux", "a search for exceptional points", "points")
    return points


def _on_branches(point: ExceptionalPoint, branches: Branches) -> bool:
    if point.pe.imag or not branches.pe.min() <= float(point.pe.real) <= branches.pe.max():
        return False
    return not point.modes or bool(set(point.modes) & set(branches.modes))


def spectrum(
    result: Branches | Spectrum,
    points: ExceptionalPoint | Iterable[ExceptionalPoint] | None = None,
    ax: Axes | None = None,
    *,
    part: str = "real",
    **style: Any,
) -> Axes:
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
    **style
        Passed to matplotlib. By default each branch is labelled with its passive mode.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=4)
    >>> branches = disk.eigenvalue_branches(np.linspace(0, 5, 50), j=1, count=2)
    >>> ax = perturb.plot.spectrum(branches, disk.exceptional_points(j=1, pe_max=5, lambda_max=20))
    """
    require_field(result, "eigenvalues", "Disk.eigenvalue_branches or Disk.spectrum")
    if part not in _PARTS:
        raise InputError("part", f"must be 'real' or 'imag'; got {part!r}")
    values = np.array(result.eigenvalues, dtype=complex)
    if not isinstance(result, Branches):
        if points is not None:
            raise InputError("points", "are marked on the result of Disk.eigenvalue_branches only")
        ax = labelled(ax, *_PARTS.values())
        ax.plot(values.real, values.imag, **styled({"marker": "o", "markersize": 4, "linestyle": ""}, style))
        return with_legend(ax)
    points = _as_list(() if points is None else points)
    ax, order = labelled(ax, "Pe", _PARTS[part]), np.argsort(result.pe)
    for mode, branch in zip(result.modes, getattr(values, part), strict=True):
        label = str(mode) if len(result.modes) <= _MAX_ENTRIES else None
        ax.plot(result.pe[order], branch[order], **styled({"label": label, "linewidth": 1.2}, style))
    shown = [point for point in points if _on_branches(point, result)]
    _mark(ax, [(float(p.pe.real), float(getattr(p.eigenvalue, part))) for p in shown], shown, None)
    return with_legend(ax, title=None if "label" in style else "$(n, l)$", **_BESIDE)


@isolated
def exceptional_points(
    points: ExceptionalPoint | Iterable[ExceptionalPoint] | Sweep, ax: Axes | None = None
) -> Axes:
    """Draw exceptional points: real ones against their rate, complex ones in the plane of Pe.

    Parameters
    ----------
    points
        One point or a sequence of them; or the result of `sweep`, which is drawn as ``|Pe|`` against gamma,
        in one colour for each j.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> points = perturb.Disk(gamma=4).exceptional_points(j=1, pe_max=4, lambda_max=40)
    >>> perturb.plot.exceptional_points(points).get_xlabel()
    'Pe'
    """
    if isinstance(points, Mapping):
        ax = labelled(ax, r"$\gamma$", "|Pe|")
        for j, colour in zip(dict.fromkeys(j for _, j in points), cycle(COLOURS)):
            found = [(gamma, p) for gamma, channel in points if channel == j for p in points[gamma, j]]
            places = [(float(gamma), float(abs(p.pe))) for gamma, p in found]
            _mark(ax, places, [p for _, p in found], f"$j$ = {j}, ", colour)
    else:
        points = _as_list(points)
        if any(p.pe.imag for p in points):
            ax = labelled(ax, "Re Pe", "Im Pe")
            places = [(float(p.pe.real), float(p.pe.imag)) for p in points]
        else:
            ax = labelled(ax, "Pe", _PARTS["real"])
            places = [(float(p.pe.real), float(p.eigenvalue.real)) for p in points]
        ax.update_datalim([(0, 0)])  # the origin gives a lone point its scale
        _mark(ax, places, points, "")
    say_if_empty(ax, "no exceptional points")
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "columnspacing": 0.5, "handletextpad": 0}
    return with_legend(ax, ncols=2, fontsize="x-small", **above)


def exceptional_lines(
    lines: ExceptionalLine | Iterable[ExceptionalLine], ax: Axes | None = None, **style: Any
) -> Axes:
    """Draw the map of exceptional lines in the (gamma, Pe) plane. A star marks a triple point.

    Parameters
    ----------
    lines
        One result of `Disk.exceptional_line` or several, such as one channel of a sweep's ``lines``.
    ax : matplotlib.axes.Axes, optional
    **style
        Passed to matplotlib. By default each line is labelled with its range of decay rates.

    Examples
    --------
    >>> line = perturb.Disk(gamma=4).exceptional_line(3.3, 14, j=1, gamma_range=(3, 5))
    >>> perturb.plot.exceptional_lines([line]).get_ylabel()
    'Pe'
    """
    lines = list(lines) if isinstance(lines, Iterable) else [lines]
    for line in lines:
        require_field(line, "gamma", "Disk.exceptional_line", "lines")
    ax = labelled(ax, r"$\gamma$", "Pe")
    for line in lines:
        rates = f"{line.eigenvalue.min():.1f} to {line.eigenvalue.max():.1f}"
        ax.plot(
            line.gamma, line.pe, **styled({"label": rates if len(lines) <= _MAX_ENTRIES else None}, style)
        )
    if cusps := [[float(x) for x in cusp.parameters] for line in lines for cusp in line.cusps]:
        pe, gamma = np.transpose(cusps)
        ax.scatter(gamma, pe, s=70, marker="*", color="black", zorder=3, label="triple point")
    say_if_empty(ax, "no exceptional lines")
    return with_legend(ax, title=None if "label" in style else r"$\lambda$", **_BESIDE)
