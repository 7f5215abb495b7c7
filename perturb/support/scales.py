"""What a solver is about to ask, so that a problem can guess the resolution that it needs."""

import math
from dataclasses import dataclass

from perturb.support.cutoffs import Mode
from perturb.support.start import Start
from perturb.support.types import RealArray


@dataclass(frozen=True)
class Transient:
    """A smooth field that has felt the wall for a time between ``shortest`` and ``longest``."""

    pe: float
    shortest: float
    longest: float
    tol: float


@dataclass(frozen=True, eq=False)
class Cloud:
    """The density from a start at the times ``t``, as a function of the named coordinates."""

    pe: float
    start: Start
    t: RealArray
    coordinates: frozenset[str]
    tol: float


@dataclass(frozen=True)
class RareExit:
    """The probability of an exit before the first reset, to an absolute ``exp(-efolds)``."""

    pe: float
    reset: float
    efolds: float
    tol: float


@dataclass(frozen=True)
class Slowest:
    """The ``count`` slowest rates, in float64."""

    pe: float
    count: int
    tol: float


@dataclass(frozen=True)
class Near:
    """The rates around this one, to several digits."""

    pe: complex
    rate: complex


@dataclass(frozen=True)
class Below:
    """Every passive mode up to a rate, in as small a basis as can be."""

    rate: float


@dataclass(frozen=True)
class Orders:
    """A series that strays ``reach`` blocks, to so many decades: of a level's rates, else of a moment."""

    level: tuple[Mode, ...]
    order: int
    reach: int
    decades: float
    wavenumber: float = 0  # that the caller expects, beyond what the level implies


Scales = Transient | Cloud | RareExit | Slowest | Near | Below | Orders


def efolds_of(tol: float) -> float:
    """The tolerance in e-folds, within the range over which the guesses at a resolution were measured."""
    return min(max(-math.log(tol), 6), 30)
