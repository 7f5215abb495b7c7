"""Decay rates and exceptional points."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from perturb.models.lines import MatrixLine
from perturb.operators.problem import OperatorProblem
from perturb.plot.canvas import (
    COLOURS,
    labelled,
    mode_style,
    nth_style,
    require_field,
    say_if_empty,
    styled,
    symbol_label,
    with_legend,
)
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.spectrum.branches import Branches
from perturb.solvers.spectrum.matrix_branches import MatrixBranches
from perturb.solvers.spectrum.rates import MatrixSpectrum
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.types import ComplexArray, RealArray

if TYPE_CHECKING:
    import sympy
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

    from perturb.models.lines import ExceptionalLine
    from perturb.models.sweep import Sweep
    from perturb.solvers.exceptional.point import ExceptionalPoint
    from perturb.solvers.spectrum.rates import Spectrum

_KINDS = {
    "leaves": ("o", "pair turns complex"),
    "rejoins": ("s", "pair turns real"),
    None: ("D", "other point"),
}
_PARTS = {"real": r"decay rate, Re $\lambda$", "imag": r"frequency, Im $\lambda$"}
_MATRIX_PARTS = {"real": r"Re $\lambda$", "imag": r"Im $\lambda$"}
_DISK_PLANE = (r"$\gamma$", "Pe")
_BESIDE = {
    "loc": "center left",
    "bbox_to_anchor": (1, 0.5),
    "borderaxespad": 0.2,
    "borderpad": 0.1,
    "labelspacing": 0.1,
    "handletextpad": 0.5,
}
_MAX_ENTRIES = 15  # of a legend beside a panel


def _mark(
    ax: Axes,
    places: list[tuple[float, float]],
    points: list[ExceptionalPoint],
    named: bool,
    colour: str = "black",
) -> None:
    """One marker for each kind of point. Only if ``named`` are they in the legend."""
    for kind, (marker, label) in _KINDS.items():
        if chosen := [place for place, point in zip(places, points, strict=True) if point.kind == kind]:
            style: dict[str, Any] = {
                "marker": marker,
                "facecolors": "none",
                "edgecolors": colour,
                "s": 30,
                "zorder": 3,
            }
            ax.scatter(*zip(*chosen, strict=True), label=label if named else None, **style)


def _as_list(points: ExceptionalPoint | Iterable[ExceptionalPoint]) -> list[ExceptionalPoint]:
    points = list(points) if isinstance(points, Iterable) else [points]
    for point in points:
        require_field(point, "puiseux", "a search for exceptional points", "points")
    return points


def _on_branches(point: ExceptionalPoint, branches: Branches | MatrixBranches) -> bool:
    if isinstance(branches, MatrixBranches):
        return _on_matrix_branches(point, branches)
    if point.pe.imag or not branches.pe.min() <= float(point.pe.real) <= branches.pe.max():
        return False
    return not point.modes or bool(set(point.modes) & set(branches.modes))


def _on_matrix_branches(point: ExceptionalPoint, branches: MatrixBranches) -> bool:
    """Without labels, a branch must come as near to the point as it moves between the samples there."""
    p, order = float(point.p.real), np.argsort(branches.p)
    if point.p.imag or not branches.p.min() <= p <= branches.p.max():
        return False
    after = int(np.searchsorted(branches.p[order], p))
    around = branches.eigenvalues[:, order[max(after - 2, 0) : after + 2]]
    moves = abs(around - around[:, :1]).max(axis=1) + branches.error.max(axis=1)
    return bool((abs(around - complex(point.eigenvalue)).min(axis=1) <= 2 * moves).any())


def _show_merged(ax: Axes, curves: list[Line2D], rates: ComplexArray) -> None:
    """Where a later curve covers an earlier one, widen the earlier, which then shows on both sides."""
    for (under, first), (_, second) in combinations(zip(curves, rates, strict=True), 2):
        covered = np.isclose(first, second.conj(), rtol=1e-6)
        if not covered.all():  # real rates that only start together are no pair
            covered &= ~np.isclose(first, second, rtol=1e-6)
        if covered.any():
            # The band should reach a sample at the exceptional point itself, where the two are nearly equal.
            beside = np.r_[covered[1:], False] | np.r_[False, covered[:-1]]
            covered |= beside & np.isclose(first, second, rtol=1e-3)
            _widen(ax, under, covered)


def _show_shared(ax: Axes, curves: list[Line2D], parts: RealArray) -> None:
    """The same for a user's matrices, whose eigenvalues may share either part, in pairs or not."""
    for k, under in enumerate(curves):
        covered = (abs(parts[k + 1 :] - parts[k]) <= 1e-6 * abs(parts).max()).any(axis=0)
        if (covered[1:] & covered[:-1]).any():
            _widen(ax, under, covered)


def _widen(ax: Axes, curve: Line2D, where: np.ndarray) -> None:
    places = np.where(where[:, None], curve.get_xydata(), np.nan)
    band = PathPatch(Path(places), fill=False, edgecolor=curve.get_color(), joinstyle="round")
    band.set(linewidth=3.5 * curve.get_linewidth(), alpha=0.5 * (curve.get_alpha() or 1))
    ax.add_artist(band)


def spectrum(
    result: Branches | MatrixBranches | Spectrum,
    points: ExceptionalPoint | Iterable[ExceptionalPoint] | None = None,
    ax: Axes | None = None,
    *,
    part: str = "real",
    **style: Any,
) -> Axes:
    """Draw decay rates against Pe with exceptional points marked, or those of one Pe in the complex plane.

    A branch has the colour of its passive mode's l and the dashes of its n. Where two have the same real
    part, one is drawn as a pale band beneath the other. The branches of a `MatrixModel` are numbered, and
    drawn against the user's own symbol.

    Parameters
    ----------
    result
        From `Disk.eigenvalue_branches`, or from `Disk.spectrum`; or from those of a `MatrixModel`.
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
    parts = _MATRIX_PARTS if isinstance(result, MatrixBranches | MatrixSpectrum) else _PARTS
    if not isinstance(result, Branches | MatrixBranches):
        if points is not None:
            raise InputError("points", "are marked on the result of Disk.eigenvalue_branches only")
        ax = labelled(ax, *parts.values())
        ax.plot(values.real, values.imag, **styled({"marker": "o", "markersize": 4, "linestyle": ""}, style))
        return with_legend(ax)
    points = _as_list(() if points is None else points)
    if isinstance(result, Branches):
        p, name, title = result.pe, "Pe", "$(n, l)$"
        looks = [(str(mode), mode_style(mode)) for mode in result.modes]
    else:
        p, name, title = result.p, symbol_label(result.parameter), "branch"
        looks = [(str(k), nth_style(k)) for k in range(len(values))]
    ax = labelled(ax, name, parts[part])
    order = np.argsort(p)
    curves = []
    for (label, look), branch in zip(looks, getattr(values, part), strict=True):
        default = look | {"label": label if len(looks) <= _MAX_ENTRIES else None, "linewidth": 1.2}
        curves += ax.plot(p[order], branch[order], **styled(default, style))
    if isinstance(result, MatrixBranches):
        _show_shared(ax, curves, getattr(values, part)[:, order])
    elif part == "real":
        _show_merged(ax, curves, values[:, order])
    shown = [point for point in points if _on_branches(point, result)]
    _mark(ax, [(float(p.pe.real), float(getattr(p.eigenvalue, part))) for p in shown], shown, named=False)
    return with_legend(ax, title=None if "label" in style else title, **_BESIDE)


@isolated
def exceptional_points(
    points: ExceptionalPoint | Iterable[ExceptionalPoint] | Sweep,
    ax: Axes | None = None,
    *,
    parameter: sympy.Symbol | str | None = None,
) -> Axes:
    """Draw exceptional points: real ones against their rate, complex ones in the plane of Pe.

    Parameters
    ----------
    points
        One point or a sequence of them; or the result of `sweep`, which is drawn as ``|Pe|`` against gamma,
        in one colour for each j.
    ax : matplotlib.axes.Axes, optional
    parameter : sympy.Symbol or str, optional
        For a `MatrixModel`, the name on the axis. By default it is the model's symbol; but p if no point is a
        lone pair, and Pe if there is none.

    Examples
    --------
    >>> points = perturb.Disk(gamma=4).exceptional_points(j=1, pe_max=4, lambda_max=40)
    >>> perturb.plot.exceptional_points(points).get_xlabel()
    'Pe'
    """
    if isinstance(points, Mapping):
        ax = _draw_sweep(points, ax)
    else:
        ax = _draw_points(_as_list(points), ax, parameter)
    say_if_empty(ax, "no exceptional points")
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "columnspacing": 1, "handletextpad": 0.5}
    return with_legend(ax, ncols=2, handlelength=0.8, **above)


def _draw_sweep(sweep: Mapping[tuple[Any, int], Sequence[ExceptionalPoint]], ax: Axes | None) -> Axes:
    """Empty curves put the colour of each j, and the marker of each kind, into the legend."""
    ax = labelled(ax, r"$\gamma$", "|Pe|")
    channels = dict.fromkeys(j for _, j in sweep)
    kinds = set()
    for j, colour in zip(channels, cycle(COLOURS)):
        places, points = [], []
        for (gamma, channel), search in sweep.items():
            if channel == j:
                places += [(float(gamma), float(abs(point.pe))) for point in search]
                points += list(search)
        _mark(ax, places, points, named=False, colour=colour)
        if points:
            ax.plot([], [], "-", color=colour, linewidth=3, label=f"$j$ = {j}")
        kinds |= {point.kind for point in points}
    for kind, (marker, label) in _KINDS.items():
        if kind in kinds:
            ax.plot([], [], marker, color="black", fillstyle="none", linestyle="", label=label)
    return ax


def _matrix_symbol(points: list[ExceptionalPoint]) -> sympy.Symbol | str | None:
    """What p is called, if the points are those of a user's own model."""
    for point in points:
        if point.source is not None:
            sector = point.source.sector
            return sector.symbol if isinstance(sector, MatrixProblem | OperatorProblem) else None
    return "p" if points and not any(point.modes for point in points) else None


def _draw_points(points: list[ExceptionalPoint], ax: Axes | None, symbol: sympy.Symbol | str | None) -> Axes:
    symbol = _matrix_symbol(points) if symbol is None else symbol
    name, parts = ("Pe", _PARTS) if symbol is None else (symbol_label(symbol), _MATRIX_PARTS)
    if any(point.pe.imag for point in points):
        ax = labelled(ax, f"Re {name}", f"Im {name}")
        places = [(float(point.pe.real), float(point.pe.imag)) for point in points]
    else:
        ax = labelled(ax, name, parts["real"])
        places = [(float(point.pe.real), float(point.eigenvalue.real)) for point in points]
    ax.update_datalim([(0, 0)])  # the origin gives a lone point its scale
    _mark(ax, places, points, named=True)
    return ax


def exceptional_lines(
    lines: ExceptionalLine
    | MatrixLine
    | Iterable[ExceptionalLine | MatrixLine]
    | Mapping[int, Iterable[ExceptionalLine]],
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the map of exceptional lines in the (gamma, Pe) plane. A star marks a triple point.

    The legend names the two modes that meet on each line. Those names can change along a line, so a dot
    marks the gamma at which they hold. Lines of the same pair have one colour throughout the figure.

    Parameters
    ----------
    lines
        One result of `Disk.exceptional_line` or several; or a sweep's ``lines``, of one j or of all. Those of
        `MatrixModel.exceptional_line` are drawn as p against q, under the user's symbols and with no names.
    ax : matplotlib.axes.Axes, optional
    **style
        Passed to matplotlib. A ``label`` replaces the pairs and their dots.

    Examples
    --------
    >>> line = perturb.Disk(gamma=4).exceptional_line(3.3, 14, j=1, gamma_range=(3, 5))
    >>> perturb.plot.exceptional_lines(line).lines[0].get_label()
    '(1, 0) (1, 1)'
    """
    if isinstance(lines, Mapping):
        drawn: list[tuple[str, Any]] = []  # each line, after the start of its label
        for j, found in lines.items():
            prefix = f"$j$ = {j}: " if len(lines) > 1 else ""
            drawn += [(prefix, line) for line in found]
    else:
        drawn = [("", line) for line in (lines if isinstance(lines, Iterable) else [lines])]
    for _, line in drawn:
        require_field(line, "cusps", "Disk.exceptional_line", "lines")
    planes = {_plane_of(line) for _, line in drawn} or {_DISK_PLANE}
    if len(planes) > 1:
        raise InputError("lines", "must all lie in the plane of the same two parameters")
    ax = labelled(ax, *planes.pop())
    has_names = "label" not in style
    for prefix, line in drawn:
        if isinstance(line, MatrixLine):
            ax.plot(line.q, line.p, **style)
            has_names = False
        else:
            ax.plot(line.gamma, line.pe, **styled(_pair_style(ax, line, prefix) if has_names else {}, style))
    if cusps := [cusp.parameters for _, line in drawn for cusp in line.cusps]:
        pe, gamma = np.array(cusps, dtype=float).T
        ax.scatter(gamma, pe, s=70, marker="*", color="black", zorder=3, label="triple point")
    say_if_empty(ax, "no exceptional lines")
    if len({line.get_label() for line in ax.lines}) > _MAX_ENTRIES and has_names:
        return ax
    return with_legend(ax, title="modes $(n, l)$\nat the dots" if has_names else None, **_BESIDE)


def _plane_of(line: ExceptionalLine | MatrixLine) -> tuple[str, ...]:
    """The labels of the two axes."""
    return tuple(map(symbol_label, line.parameters[::-1])) if isinstance(line, MatrixLine) else _DISK_PLANE


def _pair_style(ax: Axes, line: ExceptionalLine, prefix: str) -> dict[str, Any]:
    """A line's label, the colour that this label has on the figure's maps, and the dot where it holds."""
    label = prefix + (" ".join(map(str, sorted(line.modes))) if line.modes else "unnamed")
    maps = [other for other in ax.figure.axes if other.get_xlabel() == ax.get_xlabel()]
    labels = [curve.get_label() for other in maps for curve in other.lines]
    distinct = list(dict.fromkeys([*labels, label]))
    style = nth_style(distinct.index(label)) | {"label": label}
    dots = [k for k, place in enumerate(zip(line.gamma, line.pe, strict=True)) if place == line.modes_at]
    return style | {"marker": "o", "markersize": 3.5, "markevery": dots}
