"""The eigenvalues of a user's matrices as functions of p, each keeping its place from where it starts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy

from perturb.linalg.eigensystem import EPS, spectral_order
from perturb.linalg.rounding import warn_of_rounding
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.spectrum.matrices import sampled
from perturb.solvers.spectrum.tracking import follow_smoothly
from perturb.solvers.spectrum.views import ROUNDED_INFINITY, MatrixFamily
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import array, integer, real
from perturb.support.limits import MAX_BRANCH_SAMPLES
from perturb.support.progress import progress
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.support.types import ComplexArray, Real, RealArray, Reals

SpectrumAt = Callable[[float], tuple[ComplexArray, RealArray]]
"""All eigenvalues at a p, and their errors."""

_LARGEST_P = 1e100
# The shares of the range at which eigenvalues that start together may be told apart.
_NUDGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
_GENERIC = 0.6180339887  # the share of the range at which the scales of the eigenvalues are found


@dataclass(frozen=True, eq=False)
class MatrixBranches(Tabular):
    """Eigenvalues of a `MatrixModel` or an `OperatorModel`, followed along p.

    Attributes
    ----------
    p : ndarray
    eigenvalues : ndarray of complex, shaped (branch, p)
        The branches are in the order of their real, then imaginary parts at the start.
    error : ndarray, shaped (branch, p)
        An estimate of each absolute error: about 1e-13 of the matrix, and more near an exceptional point.
    parameter : sympy.Symbol
        The user's name for p.

    Examples
    --------
    >>> model = perturb.MatrixModel([np.diag([0, 1]), np.diag([1, -1])])
    >>> model.eigenvalue_branches([0, 2]).eigenvalues.real
    array([[ 0.,  2.],
           [ 1., -1.]])
    """

    _main = "eigenvalues"
    p: RealArray
    eigenvalues: ComplexArray
    error: RealArray
    parameter: sympy.Symbol

    def table(self) -> Table:
        rows = [
            [float(p), branch, Rounded(value.real, error), Rounded(value.imag, error), ErrorBar(error)]
            for branch, (values, errors) in enumerate(zip(self.eigenvalues, self.error, strict=True))
            for p, value, error in zip(self.p, values, errors, strict=True)
        ]
        name = str(self.parameter)
        return Table([name, "branch", "real", "imaginary", "error"], rows, f"Eigenvalues along {name}")


@dataclass(frozen=True, eq=False)
class Path:
    """The values of p that are asked for, and the ``origin`` from which the branches are followed."""

    p: RealArray
    origin: float

    @classmethod
    def of(cls, p: Reals, start: Real) -> Path:
        path = cls(array(p, "p", -_LARGEST_P, _LARGEST_P), real(start, "start", -_LARGEST_P, _LARGEST_P))
        if len(path.p) > MAX_BRANCH_SAMPLES:
            raise InputError("p", f"has {len(path.p)} values, past the limit of {MAX_BRANCH_SAMPLES}")
        return path

    @property
    def span(self) -> float:
        """It points to a side that is asked for, since the matrix may not exist on the other."""
        farthest = self.p.max() if self.p.max() > self.origin else self.p.min()
        return float(farthest - self.origin) or 1e-6 * (abs(self.origin) or 1)

    @property
    def unit(self) -> float:
        return max(abs(self.span), float(abs(self.p - self.origin).max()))


def matrix_branches(problem: MatrixProblem, p: Reals, count: int | None, start: Real) -> MatrixBranches:
    """See `MatrixModel.eigenvalue_branches`."""
    path = Path.of(p, start)
    count = None if count is None else integer(count, "count", 1, problem.entries.rows)
    try:
        with np.errstate(all="ignore"):  # a pole is reported below
            family = MatrixFamily.of(problem.entries, path.origin + _GENERIC * path.span, path.unit)
            if count is not None and count > family.count:
                raise InputError("count", f"is {count}, but the mass leaves only {family.count} finite")
            values, errors = followed(partial(_finite_spectrum, family), path, count or family.count)
    except np.linalg.LinAlgError:
        raise AccuracyError(
            f"the branches cannot be followed from {problem.symbol} = {path.origin:g}: there or on the way, "
            "the matrix is not analytic or an eigenvalue is infinite; set start beyond that place"
        ) from None
    if family.has_rounded_infinity:
        warn_of_rounding(ROUNDED_INFINITY)
    return MatrixBranches(path.p, values, errors, problem.symbol)


def _finite_spectrum(family: MatrixFamily, x: float) -> tuple[ComplexArray, RealArray]:
    values, error = sampled(family, x)
    # Where the mass turns singular, float64 may give a huge number for the infinite eigenvalue.
    top = family.views[0]
    is_lost = error > np.maximum(abs(values), top.scale)
    is_lost |= (abs(values) > 1e3 * top.scale) & (error > 1e-2 * abs(values))
    if top.mass is not None and is_lost.any():
        raise np.linalg.LinAlgError("an eigenvalue is infinite")
    return values, error


def followed(spectrum_at: SpectrumAt, path: Path, count: int) -> tuple[ComplexArray, RealArray]:
    """The first ``count`` branches and their errors, shaped (branch, p)."""
    p, origin, span = path.p, path.origin, path.span
    # The nearest place where as many have parted as at any, since further out they may have crossed.
    places = [origin + share * span for share in _NUDGES]
    nearest, nearest_error = spectrum_at(places[0])
    if _distinct(nearest, nearest_error) == len(nearest):
        nudged = places[0]
    else:
        nudged = max(places, key=lambda x: _distinct(*spectrum_at(x)))
    beside, _ = spectrum_at(nudged)
    ((first, error),) = follow_smoothly(spectrum_at, nudged, beside, [origin], path.unit, len(beside))
    beside = beside[starting_order(first, error, beside)]

    values, errors = np.empty((count, len(p)), complex), np.empty((count, len(p)))
    for side, is_there in ((1, p >= nudged), (-1, p < nudged)):
        if is_there.any():
            stops, where = np.unique(side * p[is_there], return_inverse=True)
            way = progress(side * stops, "branches")
            rows = np.array(follow_smoothly(spectrum_at, nudged, beside, way, path.unit, count))
            values[:, is_there], errors[:, is_there] = rows[where, 0, :count].T, rows[where, 1, :count].T.real
    return values, errors


def _distinct(values: ComplexArray, error: RealArray) -> int:
    """How many lie well apart from all before them."""
    are_close = abs(values[:, None] - values) <= 10 * (error[:, None] + error)
    return int(np.count_nonzero(~np.tril(are_close, -1).any(axis=1)))


def starting_order(first: ComplexArray, error: RealArray, beside: ComplexArray) -> np.ndarray:
    """By the eigenvalues at the start, and where those are equal by the values ``beside`` it."""
    level = np.argmax(abs(first[:, None] - first) <= error[:, None] + error, axis=1)  # its first equal
    parting = spectral_order(beside, 1e3 * EPS * abs(beside))
    level = level[parting]
    return np.asarray(parting[spectral_order(first[level], error[level])])
