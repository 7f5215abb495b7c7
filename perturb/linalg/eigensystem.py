"""Full diagonalization of a truncated channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from perturb.domains.disk import channel
from perturb.domains.swimmer import Swimmer
from perturb.linalg.propagator import propagate
from perturb.support.cutoffs import Cutoffs
from perturb.support.inputs import array, real, require
from perturb.support.limits import MAX_PE, MAX_TIME
from perturb.support.tables import ErrorBar, Table, Tabular

EPS = float(np.finfo(float).eps)
WELL_CONDITIONED = 300  # beyond it, a sum over eigenvectors loses more digits than the Schur route


def spectral_order(eigenvalues: NDArray[Any], slack: Any = 0) -> NDArray[Any]:
    """The order by real part, then imaginary part. Real parts within ``slack`` count as equal."""
    first = np.argsort(eigenvalues.real, kind="stable")
    slack = np.broadcast_to(slack, eigenvalues.shape)[first]
    groups = np.concatenate([[0], np.cumsum(np.diff(eigenvalues.real[first]) > slack[1:] + slack[:-1])])
    return first[np.lexsort((eigenvalues.imag[first], groups))]


@dataclass(frozen=True, eq=False)
class Eigensystem(Tabular):
    """The eigenvalues and bi-orthonormal eigenvectors of ``matrix``, which is -L in the basis ``modes``.

    ``left @ right`` is the identity and ``matrix = right @ diag(eigenvalues) @ left``. Columns of ``right``
    have length 1. ``condition`` holds the lengths of the rows of ``left``, which diverge at an
    exceptional point.
    """

    modes: list[tuple[int, int]]
    matrix: NDArray[Any]
    eigenvalues: NDArray[np.complex128]
    left: NDArray[np.complex128]
    right: NDArray[np.complex128]

    @classmethod
    def of(cls, matrix: NDArray[Any], modes: list[tuple[int, int]]) -> "Eigensystem":
        eigenvalues, right = scipy.linalg.eig(matrix)
        order = spectral_order(eigenvalues, 8 * EPS * abs(matrix).max())
        right = right[:, order].astype(complex)
        return cls(modes, matrix, eigenvalues[order], np.linalg.inv(right), right)

    @property
    def condition(self) -> NDArray[np.float64]:
        return np.linalg.norm(self.left, axis=1)

    @property
    def error(self) -> NDArray[np.float64]:
        """An estimate of each eigenvalue's rounding error."""
        return 8 * EPS * abs(self.matrix).sum(axis=1).max() * self.condition

    def evolve(self, vector: Any, t: Any) -> NDArray[np.complex128]:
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


def diagonalize(disk: Swimmer, *, pe: float, j: int = 0, cutoffs: Cutoffs) -> Eigensystem:
    """Diagonalize one channel in the truncated Bessel basis.

    Parameters
    ----------
    pe : float
        The Péclet number.
    j : int
        The total angular momentum.
    cutoffs : Cutoffs
        The truncation; at most 6000 modes.

    Returns
    -------
    Eigensystem
        With ``modes``, ``matrix`` (-L), ``eigenvalues``, the bi-orthonormal ``left`` (rows) and ``right``
        (columns), ``condition``, ``error`` and ``evolve(vector, t)``.

    Examples
    --------
    >>> system = perturb.Disk(gamma=4).diagonalize(pe=4, j=1, cutoffs=perturb.Cutoffs(3, 2))
    >>> system.eigenvalues[:2].round(6)
    array([15.118912-1.505615j, 15.118912+1.505615j])
    >>> np.allclose(system.left @ system.right, np.eye(15))
    True
    """
    require(cutoffs, Cutoffs, "cutoffs")
    pe = real(pe, "pe", -MAX_PE, MAX_PE)
    chosen = channel(disk, j, cutoffs)
    return Eigensystem.of(chosen.diagonal().matrix(pe), chosen.modes)
