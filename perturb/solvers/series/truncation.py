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


def require_affordable(size: int, search_work: float) -> None:
    """Refuse a basis that is too large for a series, or for the search for its radius."""
    if search_work > MAX_RADIUS_WORK:
        raise AccuracyError("the search for the radius reached its limit of work")
    if size > MAX_SERIES_FUNCTIONS:
        raise AccuracyError(
            f"the series needs {size} basis functions, past the limit of {MAX_SERIES_FUNCTIONS}, and "
            "reached no confirmed result; ask for a lower order or fewer digits"
        )


@dataclass
class Truncations:
    """Gives a basis for each run, always finer than the one before. A search may spend only so much."""

    sector: KnownModes
    is_search: bool = False
    _last: Level | None = None

    def next_level(self, need: Orders) -> Level:
        sector = self.sector
        previous = None if sector.is_finite else self._last  # a finite problem has nothing finer
        level = WHOLE if sector.is_finite else sector.first_level(need)
        if previous is not None and level.degree <= previous.degree:
            level = sector.refine(previous)
        if sector.symmetries().ladder:  # then the orders reach exactly so far from the multiplet's own blocks
            homes = [l for _, l in need.multiplet] or [0]
            lowest = min(homes)
            # Under a mirror, block 1 is joined to its image through block 0, so a basis cannot end with it.
            if sector.symmetries().parity is not None and lowest - need.reach == 1:
                lowest -= 1
            level = Level(level.degree, need.reach, (lowest, max(homes)))
        elif previous is not None:
            level = replace(level, reach=max(level.reach, previous.reach + 2))
        self._last = level
        require_affordable(sector.size(level), self._work(level, need.order) if self.is_search else 0)
        return level

    def _work(self, level: Level, order: int) -> float:
        work: float = self.sector.size(level) * order
        if not self.sector.symmetries().antisymmetric:  # complex numbers cost more
            work *= 2
        if self.sector.is_finite:  # and so do dense blocks
            work *= 1 + max(self.sector.discretize(level).counts.values()) / 10
        return work

    def next(self, need: Orders) -> BlockBasis:
        return self.sector.discretize(self.next_level(need))
