"""The radius of convergence: estimated from coefficients, then located."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import mpmath
from flint import acb

from perturb.solvers.series.singularities import branch_points, growth_radius
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_RADIUS_DIGITS
from perturb.support.numerals import complex_text, decimal
from perturb.support.precision import to_ball, to_mpmath

SEARCH_DIGITS = 30
_ROOT_TEST = 0.7  # the true radius is at least about this share of its estimate
_BRANCH_ORDERS = (40, 80, 120)
_GROWTH_ORDERS = (20, 40, 80)
_SHRINKS = 0.8  # with coefficients like (q!)^s, twice the order takes the root test down by 2^-s


@dataclass(frozen=True)
class Radius:
    """A radius of convergence, and what sets it.

    Attributes
    ----------
    cause : {"exceptional point", "pole", "none", "divergence", "not found"}
        "none" means that the series converges everywhere. "divergence" means that an operator's coefficients
        grow like a factorial, as far as they were followed.
    value : mpmath.mpf or None
        The radius: infinite if the cause is "none", 0 for "divergence", None if it is "not found".
    pe : mpmath.mpc or None
        Where the singularity lies. Its mirror images under the symmetries of the series are singular too.
    eigenvalue : mpmath.mpc or None
        At an exceptional point, the value at which the two eigenvalues meet.
    digits : int
        The digits of ``value`` that are right.
    estimate : float or None
        When the radius is not found, a rough guess from the coefficients, with no stated accuracy.

    Examples
    --------
    >>> print(perturb.Disk(gamma=0.8).moment_series(order=4, digits=6).radius)
    5.00907, set by the pole at 5.00907j
    """

    cause: Literal["exceptional point", "pole", "none", "divergence", "not found"]
    value: mpmath.mpf | None = None
    pe: mpmath.mpc | None = None
    eigenvalue: mpmath.mpc | None = None
    digits: int = 0
    estimate: float | None = None

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        if self.cause == "none":
            return "infinite: there is no singularity"
        if self.cause == "divergence":
            return "0: the coefficients grow like a factorial, so the series is only asymptotic"
        if self.cause == "not found":
            guess = f"; the coefficients suggest about {self.estimate:.2g}" if self.estimate else ""
            return f"not found{guess}"
        where = complex_text(self.pe, min(self.digits, 10))
        if self.eigenvalue is not None:
            where += f" (eigenvalue {complex_text(self.eigenvalue, min(self.digits, 10))})"
        return f"{decimal(self.value, self.digits)}, set by the {self.cause} at {where}"


ENTIRE = Radius("none", mpmath.inf)
DIVERGENT = Radius("divergence", mpmath.mpf(0))


def balls(coefficients: Sequence[Any]) -> list[acb]:
    """Exported coefficients as flint numbers again."""
    return [acb(to_ball(c)).mid() for c in coefficients]


def grows_factorially(expand: Callable[[int], Sequence[Any]]) -> bool | None:
    """Whether the root test falls with every doubling of the order; None if too few orders can be had."""
    is_falling = None
    for order in _GROWTH_ORDERS:
        with working_digits(SEARCH_DIGITS):
            try:
                coefficients = balls(expand(order))
            except (AccuracyError, InputError):
                break
            early, late = growth_radius(coefficients[: order // 2 + 1]), growth_radius(coefficients)
            if early is None or late is None or not late < _SHRINKS * early:
                return False
        is_falling = True if order > _GROWTH_ORDERS[0] else None  # one fall, and so early, shows little
    return is_falling


def branch_radius(
    expand: Callable[[int], Sequence[Any]], locate: Callable[[Any, Any, int], tuple[Any, Any]], digits: int
) -> Radius:
    """The exceptional point that bounds a branch.

    ``expand(order)`` gives the coefficients, and ``locate(p, eigenvalue, digits)`` refines a point on the
    operator itself. The point counts only if the two agree, which ties it to this branch.
    """
    digits = min(digits, MAX_RADIUS_DIGITS)
    estimate = None
    for order in _BRANCH_ORDERS:
        with working_digits(SEARCH_DIGITS + 2 * order):
            try:
                coefficients = balls(expand(order))
            except (AccuracyError, InputError):
                break
            rough = growth_radius(coefficients)
            estimate = None if rough is None else float(rough)
            for guess in branch_points(coefficients):
                distance = float(abs(guess.p))
                # Far inside the root test's radius, a point is an artefact unless the locator confirms it.
                if rough is None or distance > _ROOT_TEST * float(rough):
                    estimate = distance
                if order == _BRANCH_ORDERS[0] and guess.drift > 1e-4 * distance:
                    continue  # a longer series will give a better start
                start, value = _tidy(to_mpmath(guess.p), 15), _tidy(to_mpmath(guess.value), 15)
                slack = 10 * float(guess.drift) + 1e-10 * distance
                try:
                    p, eigenvalue = locate(start, value, max(digits, 15))
                except InputError:  # out of the locator's reach, which a better guess does not change
                    return Radius("not found", estimate=estimate)
                except AccuracyError:
                    continue
                if abs(p - start) <= slack:
                    return Radius("exceptional point", abs(p), p, eigenvalue, digits)
    return Radius("not found", estimate=estimate)


def _tidy(z: Any, digits: int) -> Any:
    """Without a part that is too small to have been resolved."""
    floor = abs(z) * mpmath.mpf(10) ** -(digits + 1)
    return mpmath.mpc(*(part if abs(part) > floor else 0 for part in (z.real, z.imag)))
