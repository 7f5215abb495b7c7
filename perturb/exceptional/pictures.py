"""Drawings of exceptional points. Matplotlib is imported only when a new figure is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from perturb.exceptional.point import ExceptionalPoint

_MARKERS = {"leaves": "o", "rejoins": "s", None: "x"}


def axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    """The given axes, or those of a new figure, labelled."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def scatter(ax: Any, places: Sequence[tuple[float, float]], found: Sequence[ExceptionalPoint]) -> Any:
    """Mark each point at its place, by kind."""
    for kind, marker in _MARKERS.items():
        chosen = [place for place, point in zip(places, found, strict=True) if point.kind == kind]
        if chosen:
            ax.plot(*zip(*chosen, strict=True), marker, fillstyle="none", label=kind or "complex")
    if found:
        ax.legend()
    return ax


def points(found: Sequence[ExceptionalPoint], ax: Any = None) -> Any:
    """Real points against their eigenvalues; complex ones in the plane of Pe."""
    if any(point.pe.imag for point in found):
        places = [(float(point.pe.real), float(point.pe.imag)) for point in found]
        return scatter(axes(ax, "Re Pe", "Im Pe"), places, found)
    places = [(float(point.pe), float(point.eigenvalue.real)) for point in found]
    return scatter(axes(ax, "Pe", "eigenvalue"), places, found)
