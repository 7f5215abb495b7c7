"""Where a point's matrices come from, so that more can be asked of it later."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from perturb.linalg.pencil import Pencil
from perturb.solvers.needs import Near
from perturb.solvers.problem import WHOLE, Channel, Level, Problem, Sector
from perturb.solvers.spectrum.refined import HARMLESS_EFOLDS
from perturb.support.cutoffs import Mode
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_PRECISE_UNKNOWNS
from perturb.support.types import Array


class Source(Protocol):
    """A recipe for a point's pencil that pickles, as a `Pencil` does not."""

    @property
    def basis(self) -> str:
        """What the entries of a vector multiply."""

    def refined(self, times: int) -> tuple[Pencil, Sequence[Hashable]]:
        """The pencil after so many refinements, and the labels of its basis. A finite one never changes."""

    def unscaled(self, vectors: Array) -> Array:
        """The pencil's column vectors in that basis, if its rows were scaled."""


@dataclass(frozen=True)
class SectorSource:
    """A sector of a problem, from a first level on."""

    problem: Problem
    sector: Sector
    level: Level

    @classmethod
    def near(cls, problem: Problem, sector: Sector, pe: complex, rate: complex) -> "SectorSource":
        """Conditioned and resolved for the rates around this one."""
        sector = problem.conditioned(sector, pe, HARMLESS_EFOLDS)
        return cls(problem, sector, WHOLE if problem.cutoffs else problem.first_level(sector, Near(pe, rate)))

    @property
    def basis(self) -> str:
        return self.problem.describe(self.sector)

    @property
    def size(self) -> int:
        return self.problem.size(self.sector, self.level)

    def finer(self, step: int | None = None) -> "SectorSource":
        return self if self.problem.cutoffs else replace(self, level=self.problem.refine(self.level, step))

    def channel(self) -> Channel:
        if self.problem.cutoffs is None and self.size > MAX_PRECISE_UNKNOWNS:
            raise AccuracyError(f"this needs more than the limit of {MAX_PRECISE_UNKNOWNS} basis functions")
        return self.problem.discretize(self.sector, self.level)

    def refined(self, times: int) -> tuple[Pencil, list[Mode]]:
        if times:
            return self.finer().refined(times - 1)
        channel = self.channel()
        return channel.pencil, channel.modes

    def unscaled(self, vectors: Array) -> Array:
        return vectors
