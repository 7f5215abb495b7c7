"""Lines of exceptional points in the (gamma, Pe) plane, or in that of a user's two parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from perturb.solvers.exceptional.triple import TriplePoint
from perturb.solvers.problem import Problem
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.inputs import real
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.support.types import Array, Real, RealArray
from perturb.swimmers.parameters import PARAMETERS

_SHOWN = 9  # points of a line that is printed


class _LineTable(Tabular):
    """Prints a long line in short. Its ``_points`` are rows of the second parameter, p and the eigenvalue."""

    _main = "_points"

    @property
    def _points(self) -> Array:
        raise NotImplementedError

    def _summary(self) -> Table:
        """The ends, the folds, and points evenly spread between them."""
        whole = self.table()
        if len(whole.rows) <= 2 * _SHOWN:
            return whole
        rises = np.diff(self._points[:, 0].real) > 0
        folds = np.flatnonzero(rises[1:] != rises[:-1]) + 1
        evenly = np.linspace(0, len(whole.rows) - 1, _SHOWN).round().astype(int)
        chosen = np.union1d(evenly, folds[:_SHOWN])
        note = f"{len(chosen)} of {len(whole.rows)} points; CSV, JSON and to_pandas() hold them all"
        return Table(whole.columns, [whole.rows[k] for k in chosen], f"{whole.title}\n{note}")

    def __str__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()


@dataclass(frozen=True, eq=False)
class ExceptionalLine(_LineTable):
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
        return Table(["gamma", "pe", "eigenvalue", "relative error"], rows, _title(self.ends, self.cusps))


@dataclass(frozen=True, eq=False)
class MatrixLine(_LineTable):
    """A curve of exceptional points of a `MatrixModel` at real p and q, in order along the curve.

    Attributes
    ----------
    q, p, eigenvalue : ndarray
        The points. The eigenvalue is a complex array unless it and the matrices are real.
    error : ndarray, shaped (point, 3)
        The estimated absolute errors of q, p and the eigenvalue.
    ends : (str, str)
        Why the line stops at its first and its last point: "q_range", "p_min" and "p_max" at the border of
        the window, "closed" for a loop, and "stalled" where float64 cannot go on, as where lines meet.
    cusps : tuple of TriplePoint
        Where a third eigenvalue joins the pair, and the line doubles back.
    parameters : pair of sympy.Symbol
        The user's names for p and q.

    Examples
    --------
    >>> import sympy
    >>> p, q = sympy.symbols("p q")
    >>> model = perturb.MatrixModel(sympy.Matrix([[0, 1], [p**2 + q**2 - 1, 0]]), (p, q))
    >>> model.exceptional_line(1, 0, q=0, q_range=(-2, 2), p_min=-2, p_max=2).ends
    ('closed', 'closed')
    """

    q: RealArray
    p: RealArray
    eigenvalue: Array
    error: RealArray
    ends: tuple[str, str]
    cusps: tuple[TriplePoint, ...]
    parameters: tuple[sympy.Symbol, ...]

    @property
    def _points(self) -> Array:
        return np.column_stack([self.q, self.p, self.eigenvalue])

    def table(self) -> Table:
        first, second = map(str, self.parameters)
        q_error, p_error, error = self.error.T
        columns = [(second, self.q, q_error), (first, self.p, p_error)]
        if np.iscomplexobj(self.eigenvalue):
            columns += [("real", self.eigenvalue.real, error), ("imaginary", self.eigenvalue.imag, error)]
        else:
            columns += [("eigenvalue", self.eigenvalue, error)]
        cells = [map(Rounded, values, errors) for _, values, errors in columns]
        rows = [list(row) for row in zip(*cells, strict=True)]
        return Table([name for name, _, _ in columns], rows, _title(self.ends, self.cusps))


def _title(ends: tuple[str, str], cusps: tuple[TriplePoint, ...]) -> str:
    return f"Exceptional line (ends: {ends[0]}, {ends[1]})" + "".join(f"\ncusp: {x!r}" for x in cusps)


def rising_pair(pair: Sequence[Real], name: str, least: float, most: float) -> tuple[float, float]:
    """A validated (low, high)."""
    if isinstance(pair, str) or np.array(pair, object).shape != (2,):
        raise InputError(name, f"must be a pair (low, high); got {pair!r}")
    low, high = (real(value, name, least, most) for value in pair)
    if not low < high:
        raise InputError(name, f"must rise; got {low:.10g} to {high:.10g}")
    return low, high


def checked_range(problem: Problem, gamma_range: Sequence[Real]) -> tuple[float, float]:
    """A validated pair (low, high), over which the problem's points can be followed."""
    low, high = rising_pair(gamma_range, "gamma_range", *PARAMETERS["gamma"].range)
    if problem.parameters()["omega"] != 0:
        raise InputError(
            "omega", "must be 0 to follow a line at real Pe; with chirality, sweep or tune instead"
        )
    if not low <= (gamma := float(problem.parameters()["gamma"])) <= high:
        raise InputError("gamma_range", f"must hold gamma = {gamma:.10g}")
    return low, high
