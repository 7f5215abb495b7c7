"""From the coefficients of a multiplet to one `Series` for each of its branches, for any problem.

Problems differ only in their `Route` to the coefficients. `rates` has the one for known passive modes,
`pencils` the one for a user's matrices, and `discretized` the one for a problem that claims nothing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cmp_to_key
from typing import ClassVar

import mpmath
import sympy

from perturb.linalg.rounding import warn_of_rounding
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.problem import Problem
from perturb.solvers.series.confirm import Coefficient, Confirmed
from perturb.solvers.series.misfit import Trial, misfits
from perturb.solvers.series.radius import (
    DIVERGENT,
    ENTIRE,
    SEARCH_DIGITS,
    Radius,
    branch_radius,
    grows_factorially,
)
from perturb.solvers.series.result import Series
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits


@dataclass(frozen=True)
class Expansion:
    """The branches, their right digits, and what the user must be told about rounding."""

    branches: list[Confirmed]
    digits: int
    finding: str = ""


class Route(ABC):
    """A way to expand the eigenvalues of one sector that are equal at p = 0. It pickles."""

    sector: Problem

    orders_branches: ClassVar[bool] = False
    """Whether `expand` returns them by their first differing coefficient."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What is expanded."""

    @property
    def symbol(self) -> sympy.Symbol:
        """The parameter, as a formula names it."""
        return getattr(self.sector, "symbol", sympy.Symbol(self.sector.parameter.replace("pe", "Pe")))

    @property
    def is_decimal(self) -> bool:
        """Whether the problem was given in floats, so that fractions should not print as such."""
        return False

    @property
    def may_diverge(self) -> bool:
        """Whether the perturbation can outgrow the operator at p = 0, so that a series has no radius."""
        return False

    @abstractmethod
    def expand(self, order: int, digits: int, is_search: bool = False) -> Expansion:
        """The coefficients from order 0, as `confirm` finds them. A search for the radius may give up."""

    def is_entire(self, index: int) -> bool:
        """Whether this branch is known to converge everywhere."""
        return False

    def locate(self, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> tuple[mpmath.mpc, mpmath.mpc]:
        """The exceptional point near a guess, and its eigenvalue."""
        point = exceptional_point([self.sector], p, eigenvalue, digits)
        return point.pe, point.eigenvalue

    def misfits(self, trials: Sequence[Trial], may_diverge: bool = False) -> list[float]:
        """How far resummed values lie from the spectrum, or 0 where that cannot be seen.

        The approximants of a series that ``may_diverge`` can agree on a wrong value. For it nothing counts as
        0, and what cannot be seen is infinite.
        """
        return misfits(self.sector, trials)


@dataclass(frozen=True)
class _Branch:
    """One eigenvalue of a route's multiplet, by its place in the expansion."""

    route: Route
    index: int
    digits: int
    _known: dict[int, Sequence[Coefficient]] = field(default_factory=dict, compare=False)  # by order

    def radius(self) -> Radius:
        try:
            if self.route.is_entire(self.index):
                return ENTIRE
        except (InputError, ArithmeticError):
            return Radius("not found")
        if self.route.may_diverge and grows_factorially(self._coefficients):
            return DIVERGENT
        return branch_radius(self._coefficients, self.route.locate, self.digits)

    def misfits(self, trials: Sequence[Trial]) -> list[float]:
        may_diverge = self.route.may_diverge and grows_factorially(self._coefficients) is not False
        return self.route.misfits(trials, may_diverge)

    def _coefficients(self, order: int) -> Sequence[Coefficient]:
        if order not in self._known:
            self._known[order] = (
                self.route.expand(order, SEARCH_DIGITS, is_search=True).branches[self.index].fine
            )
        return self._known[order]


def branch_series(routes: Sequence[Route], order: int, digits: int, parting: int = 0) -> tuple[Series, ...]:
    """The branches of all the routes, by their first differing coefficient.

    To tell the order of those that agree through ``order``, they are followed up to the order ``parting``.
    """
    found: list[tuple[Confirmed, _Branch]] = []
    for route in routes:
        expansion = route.expand(max(order, parting), digits)
        if expansion.finding:
            warn_of_rounding(expansion.finding)
        for index, coefficients in enumerate(expansion.branches):
            found.append((coefficients, _Branch(route, index, expansion.digits)))
    if len(routes) > 1 or not routes[0].orders_branches:
        rank = cmp_to_key(_compare)
        with working_digits(30):
            found.sort(key=lambda pair: rank(pair[0]))
    return tuple(
        Series(
            coefficients.fine[: order + 1],
            branch.digits,
            branch.route.name,
            _coarse=coefficients.coarse[: order + 1],
            _find_radius=branch.radius,
            _misfits=branch.misfits,
            _is_decimal=branch.route.is_decimal,
            _parameter=branch.route.symbol,
        )
        for coefficients, branch in found
    )


def _compare(a: Confirmed, b: Confirmed) -> int:
    """By the first coefficient that differs by more than its error: real part, then imaginary part."""
    for x, rough_x, y, rough_y in zip(a.fine, a.coarse, b.fine, b.coarse, strict=True):
        noise = abs(x - rough_x) + abs(y - rough_y)
        for gap in ((x - y).real, (x - y).imag):
            if abs(gap) > noise:
                return 1 if gap > 0 else -1
    return 0
