"""Raise the resolution until two in a row agree."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb.domains.disk.polynomial import balancing_tilt
from perturb.domains.swimmer import Swimmer
from perturb.support.errors import AccuracyError
from perturb.support.inputs import real
from perturb.support.limits import MAX_UNKNOWNS

TOL = 1e-9
TINY = 1e-290  # below it, relative accuracy gives way to underflow
_GROWTH = 1.3


@dataclass(frozen=True)
class Level:
    """A polynomial degree, and how far l reaches from where it is fed."""

    degree: int
    reach: int


@dataclass(frozen=True, eq=False)
class Estimate:
    """Values and their errors. ``noise`` is the size of error that rounding alone could explain."""

    value: NDArray[Any]
    error: NDArray[Any]
    noise: Any = 0.0
    level: Level | None = None

    def distance_from(self, reference: "Estimate") -> NDArray[Any]:
        """How far the values may lie from what the reference estimates."""
        with np.errstate(invalid="ignore"):  # F is infinite at t = 0 for a uniform start
            apart = np.where(self.value == reference.value, 0, abs(self.value - reference.value))
        return apart + reference.error

    def or_better(self, other: "Estimate") -> "Estimate":
        """Entry by entry, the one with the smaller error."""
        take = other.error < self.error
        level = finest([self.level, other.level])
        return Estimate(
            np.where(take, other.value, self.value), np.where(take, other.error, self.error), 0, level
        )


Allowance = Callable[[NDArray[Any]], NDArray[Any]]


def tolerance(tol: Any) -> float:
    """A validated tolerance."""
    return real(tol, "tol", 1e-30, 0.1)


def efolds_for(tol: float) -> float:
    """The tolerance in e-folds, within the range over which the first guesses were measured."""
    return min(max(-math.log(tol), 6), 30)


def finest(levels: Iterable[Level | None]) -> Level | None:
    """The level that contains all the others."""
    used = [level for level in levels if level is not None]
    return Level(max(x.degree for x in used), max(x.reach for x in used)) if used else None


def levels(degree: float, reach: float, most: int = MAX_UNKNOWNS) -> Iterator[Level]:
    """Growing levels from a first guess, while a channel has at most ``most`` unknowns."""
    while True:
        level = Level(math.ceil(degree), math.ceil(min(reach, degree)))
        if level.reach * (level.degree - level.reach / 2) > most:
            return
        yield level
        degree, reach = _GROWTH * degree + 2, _GROWTH * reach + 1


def first_guess(
    model: Swimmer, pe: float, shortest: float, longest: float, tol: float
) -> tuple[float, float]:
    """The degree and reach for a smooth field that has felt the wall for a time between the two given.

    Polynomials of degree d resolve a wall layer of width 1/d². The constants are measured; a poor guess
    costs time, not accuracy.
    """
    efolds = efolds_for(tol)
    gamma, pe = float(model.gamma), abs(pe)
    reach = min(math.sqrt(efolds * pe), 3 * pe * math.sqrt(longest) + efolds / 8)
    reach = 2 + min(reach, efolds / 5 + 2.5 * pe ** (2 / 3) / (1 + gamma) ** (1 / 3) * math.sqrt(efolds / 20))
    layers = pe + 6 / math.sqrt(shortest) + 2 * math.sqrt(gamma) * (pe > 0)
    return efolds / 4 + math.sqrt(1.4 * efolds * layers), reach


def tilts(model: Swimmer, pe: float) -> list[float]:
    """Tilts from none to the balancing one, close enough that one of them suits each part of the tail."""
    top = float(balancing_tilt(model, pe))
    return (
        [0.0] if abs(top) < 2 else np.linspace(0, top, 1 + math.ceil(abs(top) / math.sqrt(abs(pe)))).tolist()
    )


def converge(compute: Callable[[Level], Estimate], sequence: Iterable[Level], allowed: Allowance) -> Estimate:
    """The finer of the first two levels that agree. Their difference is the error estimate.

    It also stops where only rounding is left or the levels run out, so the caller must check the error.
    """
    best = previous = None
    last_change: Any = 0.0
    for level in sequence:
        current = compute(level)
        if previous is not None:
            change = np.nan_to_num(abs(current.value - previous.value), nan=np.inf, posinf=np.inf)
            allowance = allowed(current.value)
            # Two levels can agree by chance at one entry, but not at all its neighbours and levels too.
            spread = np.max(np.fmin(change / allowance, 1)) * allowance
            error = 2 * change + 0.003 * spread + 1e-5 * last_change + current.error
            estimate = Estimate(current.value, np.nan_to_num(error, nan=np.inf, posinf=np.inf), 0, level)
            best = estimate if best is None else best.or_better(estimate)
            stalled = (
                (change <= current.noise + previous.noise) & (5 * change > last_change) & (last_change > 0)
            )
            if np.all((best.error <= allowance) | stalled | (2 * change <= current.error)):
                break
            last_change = np.where(np.isfinite(change), change, 0)
        previous = current
    if best is None:
        raise AccuracyError(
            "the resolution that this needs is past the solver's size limit; nothing was reached"
        )
    return best


def best_of(attempts: Iterable[Estimate], allowed: Allowance) -> Estimate:
    """Take attempts until every entry has been met by one of them."""
    best = None
    for attempt in attempts:
        best = attempt if best is None else best.or_better(attempt)
        if np.all(best.error <= allowed(best.value)):
            break
    assert best is not None
    return best


def demand(estimate: Estimate, allowance: NDArray[Any], tol: float, what: str) -> None:
    """Raise unless every error is allowed; ``allowance`` is what ``tol`` comes to for each entry."""
    if not np.all(estimate.error <= allowance):
        excess = np.nan_to_num(estimate.error / allowance, nan=np.inf, posinf=np.inf)
        worst = np.unravel_index(excess.argmax(), excess.shape)
        raise AccuracyError(
            f"{what} reached a tolerance of {tol * excess[worst]:.1e}, not {tol:.1e}: "
            f"the worst value is {estimate.value[worst]:.12g} ± {estimate.error[worst]:.1e}"
        )
