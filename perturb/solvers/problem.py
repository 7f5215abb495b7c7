"""What every solver may ask of a problem: a pencil at any resolution, and little else.

A problem supplies `Problem.discretize` and `Problem.first_level`. The defaults of the other methods claim
nothing, so a problem that leaves them alone is at worst slow. What only some problems know is in `protocols`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
import sympy

from perturb.linalg.pencil import Pencil, require_dense
from perturb.solvers.needs import Need
from perturb.support.errors import InputError
from perturb.support.limits import MAX_INDEX
from perturb.support.types import Array


@dataclass(frozen=True)
class Level:
    """A resolution in two directions: a ``degree``, and a ``reach`` to either side of a ``core``.

    In a swimmer these are the degree of the polynomials and the harmonics kept. A problem in one coordinate
    ignores the reach.
    """

    degree: int
    reach: int
    core: tuple[int, int] = field(default=(0, 0), repr=False)

    @property
    def blocks(self) -> range:
        """The indices within reach of the core."""
        return range(self.core[0] - self.reach, self.core[1] + self.reach + 1)


WHOLE = Level(0, MAX_INDEX)
"""All of a finite problem."""


@dataclass(frozen=True)
class Symmetries:
    """What a sector declares of its pencil ``a0 + p a1``.

    Attributes
    ----------
    ladder : bool
        The basis is a `BlockBasis`, and ``a1`` moves the block by exactly one. Then the spectrum is even in
        p, and order q reaches q blocks.
    conjugate : bool
        Conjugating p conjugates the spectrum.
    antisymmetric : bool
        ``a0`` is real and symmetric, and ``a1`` real and antisymmetric.
    parity : {1, -1}, optional
        Which half the sector is, if a mirror splits the problem. Results report it.
    holds_lowest : bool
        At any real p, no other sector of the problem has an eigenvalue of lower real part.
    """

    ladder: bool = False
    conjugate: bool = False
    antisymmetric: bool = False
    parity: int | None = None
    holds_lowest: bool = False


class Basis(ABC):
    """A problem at one resolution: labelled functions, and the Galerkin matrices between them.

    A finer basis has all the functions of a coarser one, under the same labels.
    """

    labels: Sequence[Any]

    @property
    @abstractmethod
    def pencil(self) -> Pencil:
        """The matrices, in float64 and in balls."""

    @property
    def size(self) -> int:
        return len(self.labels)

    def embed(self, coarser: Basis) -> Array:
        """Where the functions of a coarser basis lie in this one."""
        index = {label: k for k, label in enumerate(self.labels)}
        return np.array([index[label] for label in coarser.labels])

    def dense_terms(self) -> tuple[Array, ...]:
        """Dense terms with the pencil's eigenvalues and no mass, to diagonalize at many p."""
        require_dense(self.size)
        mass = self.pencil.mass.toarray()
        return tuple(np.linalg.solve(mass, term.toarray()) for term in self.pencil.terms)

    def coefficients(self, vectors: Array) -> Array:
        """What the pencil's column vectors come to in the labelled functions, if its rows were scaled."""
        return vectors


class Problem(ABC):
    """An eigenproblem that depends on a parameter p. It is an immutable value, and pickles."""

    is_finite: ClassVar[bool] = False
    """Whether it is a finite matrix, which no resolution improves."""

    parameter: ClassVar[str] = "p"
    """What messages call p."""

    @abstractmethod
    def discretize(self, level: Level) -> Basis:
        """The problem at a resolution."""

    def describe(self) -> str:
        """What the labels of a basis stand for."""
        return "the basis functions"

    # Resolution

    @abstractmethod
    def first_level(self, need: Need) -> Level:
        """The resolution to try first; `WHOLE` will do for a finite problem.

        It must hold the modes that are asked about, and those that they couple to. Two levels that both lack
        one would agree without it. Beyond that, a poor guess costs time and not accuracy.
        """

    def refine(self, level: Level, step: int | None = None) -> Level:
        """The level ``step`` degrees finer, by default some 30%, with the reach raised in proportion."""
        step = math.ceil(0.3 * level.degree + 2) if step is None else step
        wider = max(2, math.ceil(step * level.reach / max(level.degree, 1) + 0.5))
        return Level(level.degree + step, level.reach + wider, level.core)

    def size(self, level: Level) -> int:
        """The number of basis functions."""
        return self.discretize(level).size

    # Further parameters

    def parameters(self) -> Mapping[str, sympy.Expr]:
        """The exact values that `replace` can change."""
        return {}

    def replace(self, **parameters: Any) -> Self:
        """The same problem with other parameters."""
        for name in parameters:
            raise InputError(name, "is not a parameter of this problem")
        return self

    def easier(self) -> Iterator[tuple[Self, str]]:
        """Problems that may need fewer functions, each with the advice that leads a user to it."""
        yield from ()

    # Symmetries

    def sectors(self) -> list[Self]:
        """Parts that nothing couples, whose spectra make up the whole. Each is a problem of its own."""
        return [self]

    def symmetries(self) -> Symmetries:
        return Symmetries()

    def conditioned(self, p: complex, harmless: float) -> Self:
        """A problem with the same eigenvalues, which near this p lose less to rounding.

        A loss of ``harmless`` e-folds is not worth a costlier basis.
        """
        return self
