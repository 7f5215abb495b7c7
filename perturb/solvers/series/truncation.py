"""The bases in which a series is computed, one run after another. `confirm` decides when they will do."""

from dataclasses import dataclass, replace

import sympy

from perturb.solvers.needs import Orders
from perturb.solvers.problem import WHOLE, Channel, Level, Problem, Sector
from perturb.solvers.series.confirm import span
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_RADIUS_WORK, MAX_SERIES_COUPLINGS, MAX_SERIES_FUNCTIONS
from perturb.support.precision import to_ball


def check_cutoffs(cutoffs: Cutoffs | None) -> None:
    """Refuse cutoffs whose dense blocks are too large at raised precision."""
    if cutoffs is not None and (couplings := cutoffs.n_max * cutoffs.size) > MAX_SERIES_COUPLINGS:
        raise InputError(
            "n_max",
            f"n_max² (2 l_max + 1) is past the limit of {MAX_SERIES_COUPLINGS} for a series; got {couplings}",
        )


def is_uncoupled(problem: Problem, sector: Sector) -> bool:
    """Whether cutoffs have left nothing of L1."""
    return problem.cutoffs is not None and not problem.discretize(sector, WHOLE).pencil.a1.count_nonzero()


def smallness(problem: Problem, *numbers: sympy.Expr) -> int:
    """Digits to spare, since a coefficient can be as small as a parameter and must not be taken for 0."""
    with working_digits(15):
        return span(to_ball(x) for x in (*problem.parameters().values(), *numbers))


@dataclass
class Truncations:
    """Gives a channel for each run, always finer than the one before. A search may spend only so much."""

    problem: Problem
    sector: Sector
    is_search: bool = False
    _last: Level | None = None

    def next(self, scales: Orders) -> Channel:
        problem, sector, cutoffs = self.problem, self.sector, self.problem.cutoffs
        level = WHOLE if cutoffs else problem.first_level(sector, scales)
        if self._last is not None and not cutoffs and level.degree <= self._last.degree:
            level = problem.refine(self._last)
        if problem.symmetries(sector).ladder:
            homes = [l for _, l in scales.level] or [0]
            level = Level(level.degree, scales.reach, (min(homes), max(homes)))
        elif self._last is not None and not cutoffs:
            level = replace(level, reach=max(level.reach, self._last.reach + 2))
        self._last, size = level, problem.size(sector, level)
        work = size * scales.order * (1 if problem.symmetries(sector).antisymmetric else 2)  # complex numbers
        if self.is_search and work * (1 + cutoffs.n_max / 10 if cutoffs else 1) > MAX_RADIUS_WORK:
            raise AccuracyError("the search for the radius reached its limit of work")
        if size > MAX_SERIES_FUNCTIONS:
            raise AccuracyError(
                f"the series needs {size} basis functions, past the limit of {MAX_SERIES_FUNCTIONS}, and "
                "reached no confirmed result; ask for a lower order or fewer digits"
            )
        return problem.discretize(sector, level)
