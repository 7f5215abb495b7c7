"""From the coefficients of a multiplet to one `Series` for each of its branches, for any problem.

Problems differ only in their `Route` to the coefficients. `rates` has the one for known passive modes,
`pencils` the one for a user's matrices, and `discretized` the one for a problem that claims nothing.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cmp_to_key, partial
from typing import ClassVar

import mpmath

from perturb.linalg.rounding import warn_of_rounding
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.problem import Problem
from perturb.solvers.series.confirm import Coefficient, Confirmed
from perturb.solvers.series.misfit import misfits
from perturb.solvers.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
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
    def is_decimal(self) -> bool:
        """Whether the problem was given in floats, so that fractions should not print as such."""
        return False

    @abstractmethod
    def expand(self, order: int, digits: int, is_search: bool = False) -> Expansion:
        """The coefficients from order 0, as `confirm` finds them. A search for the radius may give up."""

    def is_entire(self, index: int) -> bool:
        """Whether this branch is known to converge everywhere."""
        return False


@dataclass(frozen=True)
class _Branch:
    """One eigenvalue of a route's multiplet, by its place in the expansion."""

    route: Route
    index: int
    digits: int

    def radius(self) -> Radius:
        try:
            if self.route.is_entire(self.index):
                return ENTIRE
        except (InputError, ArithmeticError):
            return Radius("not found")
        return branch_radius(self._coefficients, self._locate, self.digits)

    def _coefficients(self, order: int) -> Sequence[Coefficient]:
        return self.route.expand(order, SEARCH_DIGITS, is_search=True).branches[self.index].fine

    def _locate(self, p: mpmath.mpc, eigenvalue: mpmath.mpc, digits: int) -> tuple[mpmath.mpc, mpmath.mpc]:
        point = exceptional_point([self.route.sector], p, eigenvalue, digits)
        return point.pe, point.eigenvalue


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
            _misfits=partial(misfits, branch.route.sector),
            _is_decimal=branch.route.is_decimal,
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
