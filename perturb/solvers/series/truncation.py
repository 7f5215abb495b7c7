"""The bases in which a series is computed, one run after another. `confirm` decides when they will do."""

from dataclasses import dataclass, replace

import sympy

from perturb.solvers.block_basis import BlockBasis
from perturb.solvers.needs import Orders
from perturb.solvers.problem import WHOLE, Level, Problem
from perturb.solvers.protocols import KnownModes
from perturb.solvers.series.confirm import span
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_RADIUS_WORK, MAX_SERIES_FUNCTIONS
from perturb.support.precision import to_ball


def is_uncoupled(sector: Problem) -> bool:
    """Whether cutoffs have left nothing of L1."""
    return sector.is_finite and not sector.discretize(WHOLE).pencil.a1.count_nonzero()


def smallness(problem: Problem, *numbers: sympy.Expr) -> int:
    """Digits to spare, since a coefficient can be as small as a parameter and must not be taken for 0."""
    with working_digits(15):
        return span(to_ball(x) for x in (*problem.parameters().values(), *numbers))


@dataclass
class Truncations:
    """Gives a channel for each run, always finer than the one before. A search may spend only so much."""

    sector: KnownModes
    is_search: bool = False
    _last: Level | None = None

    def next_level(self, need: Orders) -> Level:
        sector, declared = self.sector, self.sector.symmetries()
        must_grow = self._last if not sector.is_finite else None
        level = WHOLE if sector.is_finite else sector.first_level(need)
        if must_grow is not None and level.degree <= must_grow.degree:
            level = sector.refine(must_grow)
        if declared.ladder:  # then the orders reach exactly so far from the multiplet's own blocks
            homes = [l for _, l in need.multiplet] or [0]
            level = Level(level.degree, need.reach, (min(homes), max(homes)))
        elif must_grow is not None:
            level = replace(level, reach=max(level.reach, must_grow.reach + 2))
        self._last, size = level, sector.size(level)

        work: float = size * need.order * (1 if declared.antisymmetric else 2)  # complex numbers cost more
        if self.is_search and sector.is_finite:  # and so do dense blocks
            work *= 1 + max(sector.discretize(level).counts.values()) / 10
        if self.is_search and work > MAX_RADIUS_WORK:
            raise AccuracyError("the search for the radius reached its limit of work")
        if size > MAX_SERIES_FUNCTIONS:
            raise AccuracyError(
                f"the series needs {size} basis functions, past the limit of {MAX_SERIES_FUNCTIONS}, and "
                "reached no confirmed result; ask for a lower order or fewer digits"
            )
        return level

    def next(self, need: Orders) -> BlockBasis:
        return self.sector.discretize(self.next_level(need))
