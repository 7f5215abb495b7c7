"""A pencil as small dense float matrices: what the search and the tracker diagonalize many times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import scipy  # loads scipy.optimize, which is slow, on first use

from perturb.linalg.factors import LINEAR, Factors, combination
from perturb.solvers.problem import Basis


@dataclass(frozen=True)
class Family:
    """The matrices, by default a0 + p a1, and the symmetries of their spectrum.

    `even`: the spectrum at -p is that at p, so the search runs in p**2.
    `mirror`: the spectrum at conj(p) is the conjugate of that at p.
    `signature`: for real matrices, signs s such that diag(s) (a0 + p a1) is symmetric.
    `unit`: a typical size of p.
    """

    terms: tuple[np.ndarray, ...]
    even: bool = False
    mirror: bool = False
    signature: np.ndarray | None = None
    unit: float = 1.0
    factors: Factors = LINEAR

    may_degenerate: ClassVar[bool] = False
    """Whether hidden symmetries may make eigenvalues equal for all p, or make more than two meet."""

    @property
    def a0(self) -> np.ndarray:
        return self.terms[0]

    @property
    def is_real(self) -> bool:
        return self.factors.is_real and all(map(np.isrealobj, self.terms))

    def matrix(self, p: complex) -> np.ndarray:
        return combination(self.factors(p if p.imag else p.real, 0)[0], self.terms)

    def eigenvalues(self, p: complex, noise: float = 0) -> np.ndarray:
        """With ``noise``, each entry has first moved by that share of the largest."""
        return np.linalg.eigvals(with_noise(self.matrix(p), noise)).astype(complex)

    def scales(self, p: complex, values: np.ndarray) -> np.ndarray:
        """For each of these eigenvalues, the size to which float64 rounds it."""
        return np.full(len(values), abs(self.matrix(p)).max())

    def balanced(self, p: complex) -> Self:
        """The same eigenvalues, with less rounding near this p if the family can be rescaled."""
        return self

    def reordered_eigenvalues(self, p: complex) -> np.ndarray:
        """Those of the same matrix with its rows in reverse order, which differ by rounding alone."""
        return np.linalg.eigvals(self.matrix(p)[::-1, ::-1]).astype(complex)

    def parameter(self, variable: complex) -> complex:
        """The p that belongs to a value of the search variable, which is p**2 or p."""
        return complex(np.sqrt(complex(variable))) if self.even else complex(variable)


def with_noise(matrix: np.ndarray, share: float) -> np.ndarray:
    """Each entry moved at random by this share of the largest, the same way each time."""
    if not share:
        return matrix
    return matrix + share * abs(matrix).max() * np.random.default_rng(0).standard_normal(matrix.shape)


def dense_matrix(basis: Basis, p: float) -> np.ndarray:
    """A matrix with the eigenvalues of the basis's pencil at p."""
    return Family(basis.dense_terms(), factors=basis.pencil.factors).matrix(p)


def matching(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The order in which `new` continues `old`.

    Least squares ignores a drift common to all eigenvalues and keeps real ones in their order.
    """
    return scipy.optimize.linear_sum_assignment(abs(old[:, None] - new[None, :]) ** 2)[1]


def mismatch(first: np.ndarray, second: np.ndarray, ceiling: float, typical: float = 1) -> float:
    """The largest relative distance from an eigenvalue of either spectrum, up to `ceiling`, to the other."""
    worst = 0.0
    for values, others in ((first, second), (second, first)):
        low = values[values.real <= ceiling]
        worst = max(worst, (abs(low[:, None] - others).min(axis=1) / (typical + abs(low))).max(initial=0))
    return worst
