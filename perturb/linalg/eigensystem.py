"""Full diagonalization of a dense matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from perturb.linalg.propagator import propagate
from perturb.support import margins
from perturb.support.cutoffs import Mode
from perturb.support.inputs import array
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_TIME
from perturb.support.progress import waiting
from perturb.support.tables import ErrorBar, Table, Tabular
from perturb.support.types import Array, ComplexArray, RealArray, Reals

EPS = float(np.finfo(float).eps)
WELL_CONDITIONED = 300  # beyond it, a sum over eigenvectors loses more digits than the Schur route


def spectral_order(eigenvalues: Array, slack: Any = 0) -> Array:
    """The order by real part, then imaginary part. Real parts within ``slack`` count as equal."""
    by_real = np.argsort(eigenvalues.real, kind="stable")
    values, slack = eigenvalues[by_real], np.broadcast_to(slack, eigenvalues.shape)[by_real]
    starts_group = np.diff(values.real) > slack[1:] + slack[:-1]
    groups = np.concatenate([[0], np.cumsum(starts_group)])
    return by_real[np.lexsort((values.imag, groups))]


@dataclass(frozen=True, eq=False)
class Eigensystem(Tabular):
    """The eigenvalues and bi-orthonormal eigenvectors of ``matrix``, which is -L in the basis ``modes``.

    ``left @ right`` is the identity and ``matrix = right @ diag(eigenvalues) @ left``. Columns of ``right``
    have length 1. ``condition`` holds the lengths of the rows of ``left``, which diverge at an
    exceptional point.
    """

    _main = "eigenvalues"
    modes: list[Mode]
    matrix: Array
    eigenvalues: ComplexArray
    left: ComplexArray
    right: ComplexArray

    @classmethod
    def of(cls, matrix: Array, modes: list[Mode]) -> "Eigensystem":
        with waiting(f"diagonalizing {len(matrix)} modes"):
            eigenvalues, right = np.linalg.eig(matrix)  # scipy's would stop the clock
            order = spectral_order(eigenvalues, 8 * EPS * abs(matrix).max())
            right = right[:, order].astype(complex)
            return cls(modes, matrix, eigenvalues[order].astype(complex), np.linalg.inv(right), right)

    @property
    def condition(self) -> RealArray:
        return np.linalg.norm(self.left, axis=1)

    @property
    def error(self) -> RealArray:
        """An estimate of each eigenvalue's rounding error."""
        return margins.EIGENVALUE_ROUNDING * EPS * abs(self.matrix).sum(axis=1).max() * self.condition

    @isolated
    def evolve(self, vector: ArrayLike, t: Reals) -> ComplexArray:
        """``exp(L t) vector``, shaped (modes, len(t)). It stays right at an exceptional point."""
        t, vector = array(t, "t", 0, MAX_TIME), np.asarray(vector)
        with np.errstate(under="ignore"):
            if self.condition.max() < WELL_CONDITIONED:
                return (self.right * (self.left @ vector)) @ np.exp(-np.outer(self.eigenvalues, t))
            triangle, unitary = scipy.linalg.schur(self.matrix, output="complex")
            slowest = triangle.diagonal().real.min()
            shifted = triangle - slowest * np.eye(len(triangle))
            return unitary @ propagate(shifted, unitary.conj().T @ vector, t) * np.exp(-slowest * t)

    def table(self) -> Table:
        columns = self.eigenvalues.real, self.eigenvalues.imag, map(ErrorBar, self.error)
        return Table(["real", "imaginary", "error"], list(zip(*columns, strict=True)), "Decay rates")
