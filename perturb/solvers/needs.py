"""What a solver is about to ask, so that a problem can guess the resolution that it needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from perturb.support.cutoffs import Mode
from perturb.support.start import Start
from perturb.support.types import RealArray


@dataclass(frozen=True)
class Transient:
    """A smooth field that has felt the wall for a time between ``shortest`` and ``longest``.

    If it ``is_reset``, resetting sets the shortest time.
    """

    pe: float
    shortest: float
    longest: float
    tol: float
    is_reset: bool = False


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


def easings(scales: Scales) -> Iterator[tuple[Scales, str]]:
    """The same question with one demand eased at a time, and the words that blame that demand."""
    if isinstance(scales, Near | Below | Orders):
        yield scales, "the rates asked for set that size; ask for slower ones"
        return
    yield replace(scales, pe=0), f"Pe = {scales.pe:g} sets that size; ask at a smaller one"
    yield replace(scales, tol=max(scales.tol, 1e-6)), "the tolerance sets that size; loosen tol"
    too_early = "t = {:.3g} is so early that little has diffused; ask at later times"
    too_often = "resetting is so frequent that it sets that size; lower reset"
    match scales:
        case Transient():
            advice = too_often if scales.is_reset else too_early.format(scales.shortest)
            yield replace(scales, shortest=1, longest=max(scales.longest, 1)), advice
        case Cloud():
            yield replace(scales, t=np.maximum(scales.t, 1)), too_early.format(scales.t.min())
        case RareExit():
            yield replace(scales, reset=1, efolds=efolds_of(scales.tol)), too_often
        case Slowest():
            yield replace(scales, count=1), f"count = {scales.count} sets that size; ask for fewer rates"
