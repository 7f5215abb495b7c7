"""Lines of exceptional points in the (gamma, Pe) plane."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perturb.solvers.exceptional.triple import TriplePoint
from perturb.solvers.problem import Problem
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.inputs import real
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.support.types import Real, RealArray
from perturb.swimmers.parameters import PARAMETERS

_SHOWN = 9  # points of a line that is printed


@dataclass(frozen=True, eq=False)
class ExceptionalLine(Tabular):
    """A curve of exceptional points at real Pe, in order along the curve.

    Attributes
    ----------
    gamma, pe, eigenvalue : ndarray
        The points. At a fold ``gamma`` turns back.
    error : float
        The estimated distance of the points from the true curve, relative to 1 + each coordinate.
    ends : (str, str)
        Why the line stops at its first and its last point: "gamma" and "pe_max" at the border of the
        window, "resonance" at Pe = 0.01, "closed" for a loop, and "stalled" where float64 cannot tell it
        from a neighbouring line.
    cusps : tuple of TriplePoint
        Where a third eigenvalue joins the pair, and the line doubles back.
    modes_at : (float, float)
        The gamma and Pe of the point from which the line was followed.
    modes : pair of (n, l), or None
        The passive modes that meet at that point; None if their rates cannot be followed there from Pe = 0.
        Elsewhere on the line the pair can have other names, as it has past a cusp.

    Examples
    --------
    >>> cutoffs = perturb.Cutoffs(3, 2)
    >>> perturb.Disk(gamma=4).exceptional_line(3, 14, j=1, gamma_range=(3, 12), cutoffs=cutoffs).ends
    ('gamma', 'resonance')
    """

    _main = "_points"
    gamma: RealArray
    pe: RealArray
    eigenvalue: RealArray
    error: float
    ends: tuple[str, str]
    cusps: tuple[TriplePoint, ...] = ()
    modes_at: tuple[float, float] | None = None
    modes: tuple[Mode, ...] | None = None

    @property
    def _points(self) -> RealArray:
        return np.column_stack([self.gamma, self.pe, self.eigenvalue])

    def table(self) -> Table:
        rows = []
        for point in self._points:
            coordinates = [Rounded(x, self.error * (1 + x)) for x in point]
            rows.append([*coordinates, ErrorBar(self.error)])
        title = f"Exceptional line (ends: {self.ends[0]}, {self.ends[1]})"
        title += "".join(f"\ncusp: {cusp!r}" for cusp in self.cusps)
        return Table(["gamma", "pe", "eigenvalue", "relative error"], rows, title)

    def _summary(self) -> Table:
        """The ends, the folds, and points evenly spread between them."""
        whole = self.table()
        if len(whole.rows) <= 2 * _SHOWN:
            return whole
        rises = np.diff(self.gamma) > 0
        folds = np.flatnonzero(rises[1:] != rises[:-1]) + 1
        evenly = np.linspace(0, len(whole.rows) - 1, _SHOWN).round().astype(int)
        chosen = np.union1d(evenly, folds[:_SHOWN])
        note = f"{len(chosen)} of {len(whole.rows)} points; CSV, JSON and to_pandas() hold them all"
        return Table(whole.columns, [whole.rows[k] for k in chosen], f"{whole.title}\n{note}")

    def __str__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()


def checked_range(problem: Problem, gamma_range: Sequence[Real]) -> tuple[float, float]:
    """A validated pair (low, high), over which the problem's points can be followed."""
    if isinstance(gamma_range, str) or np.array(gamma_range, object).shape != (2,):
        raise InputError("gamma_range", f"must be a pair (low, high); got {gamma_range!r}")
    low, high = (real(value, "gamma_range", *PARAMETERS["gamma"].range) for value in gamma_range)
    if not low < high:
        raise InputError("gamma_range", f"must rise; got {low:.10g} to {high:.10g}")
    if problem.parameters()["omega"] != 0:
        raise InputError(
            "omega", "must be 0 to follow a line at real Pe; with chirality, sweep or tune instead"
        )
    if not low <= (gamma := float(problem.parameters()["gamma"])) <= high:
        raise InputError("gamma_range", f"must hold gamma = {gamma:.10g}")
    return low, high
