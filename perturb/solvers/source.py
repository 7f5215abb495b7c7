"""A sector, conditioned and resolved for the eigenvalues near one place."""

from __future__ import annotations

from dataclasses import dataclass, replace

from perturb.solvers.needs import Near
from perturb.solvers.problem import WHOLE, Basis, Level, Problem
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_PRECISE_UNKNOWNS, MAX_SPECTRUM_UNKNOWNS

HARMLESS_EFOLDS = 8  # that refinement may lose to rounding, before a costlier conditioned basis is used


@dataclass(frozen=True)
class Source:
    """A recipe for a pencil. It pickles, as a `Pencil` does not, so a point keeps it for later questions.

    ``problem`` is the ``sector`` under its conditioner.
    """

    sector: Problem
    problem: Problem
    level: Level

    @classmethod
    def near(cls, sector: Problem, p: complex, eigenvalue: complex) -> Source:
        problem = sector.conditioned(p, HARMLESS_EFOLDS)
        return cls(sector, problem, WHOLE if problem.is_finite else problem.first_level(Near(p, eigenvalue)))

    @property
    def size(self) -> int:
        return self.problem.size(self.level)

    def finer(self, step: int | None = None) -> Source:
        """One refinement on. A finite problem never changes."""
        return self if self.problem.is_finite else replace(self, level=self.problem.refine(self.level, step))

    def refined(self, times: int) -> Source:
        return self.finer().refined(times - 1) if times else self

    def require_first_size(self) -> None:
        """Refuse a guess whose first level is too large already."""
        if not self.problem.is_finite and self.size > MAX_SPECTRUM_UNKNOWNS:
            cause = f"resolving this guess is past the limit of {MAX_SPECTRUM_UNKNOWNS} basis functions"
            raise InputError("eigenvalue", cause)

    def require_size(self) -> None:
        if not self.problem.is_finite and self.size > MAX_PRECISE_UNKNOWNS:
            raise AccuracyError(f"this needs more than the limit of {MAX_PRECISE_UNKNOWNS} basis functions")

    def basis(self) -> Basis:
        self.require_size()
        return self.problem.discretize(self.level)
