"""A user's own matrices as a problem: one whose resolution never changes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import sympy

from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import Analytic
from perturb.linalg.pencil import Pencil
from perturb.solvers.needs import Need
from perturb.solvers.problem import WHOLE, Basis, Level
from perturb.solvers.protocols import TwoParameters
from perturb.support.types import Array

_P = sympy.Symbol("p")


class _Rows(Basis):
    """The user's rows. A mass that depends on p adds further ones to the pencil, which have no label."""

    def __init__(self, entries: ExactPencil) -> None:
        self._entries, self.labels = entries, range(entries.rows)

    @cached_property
    def pencil(self) -> Pencil:
        return self._entries.pencil()

    @property
    def size(self) -> int:
        return self._entries.size

    def coefficients(self, vectors: Array) -> Array:
        return self._entries.unscaled(vectors)


@dataclass(frozen=True)
class MatrixProblem(TwoParameters):
    """Matrices that are known by their ``entries``, and perhaps depend on a ``second`` symbol.

    Unlike matrices that we assemble, they may be rounded, span any scales and hide any degeneracy. Solvers
    that can cope with that look at the entries. ``symbol`` is the user's name for p, which labels results.
    """

    entries: ExactPencil
    second: sympy.Symbol | None = None
    symbol: sympy.Symbol = field(default=_P, compare=False)

    is_finite = True

    def discretize(self, level: Level) -> Basis:
        return _Rows(self.entries)

    def first_level(self, need: Need) -> Level:
        return WHOLE

    def describe(self) -> str:
        return "the rows of the matrices, counted from 0"

    def conditioned(self, p: complex, harmless: float) -> MatrixProblem:
        """Balanced by a diagonal scaling, which costs nothing."""
        with np.errstate(all="ignore"):  # p may be a pole, which the solver reports
            return replace(self, entries=self.entries.balanced(p)[0])

    def near(self, name: str, value: complex) -> MatrixProblem:
        factors = self.entries.factors
        assert isinstance(factors, Analytic) and name == str(self.second)
        held = replace(factors, held=((self.second, value),))
        return replace(self, entries=replace(self.entries, factors=held))

    def in_two_parameters(self, name: str, level: Level) -> tuple[Basis, Pencil]:
        basis = self.discretize(level)
        return basis, basis.pencil
