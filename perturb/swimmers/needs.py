"""What an observable is about to ask, so that a problem can guess the resolution that it needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from perturb.solvers.needs import Need, efolds_of, slower_or_looser
from perturb.support.start import Start
from perturb.support.types import RealArray

_TOO_EARLY = "t = {:.3g} is so early that little has diffused; ask at later times"
_TOO_OFTEN = "resetting is so frequent that it sets that size; lower reset"


@dataclass(frozen=True)
class Transient(Need):
    """A smooth field that has felt the wall for a time between ``shortest`` and ``longest``.

    If it ``is_reset``, resetting sets the shortest time.
    """

    pe: float
    shortest: float
    longest: float
    tol: float
    is_reset: bool = False

    def easings(self) -> Iterator[tuple[Need, str]]:
        yield from slower_or_looser(self)
        advice = _TOO_OFTEN if self.is_reset else _TOO_EARLY.format(self.shortest)
        yield replace(self, shortest=1, longest=max(self.longest, 1)), advice


@dataclass(frozen=True, eq=False)
class Cloud(Need):
    """The density from a start at the times ``t``, as a function of the named coordinates."""

    pe: float
    start: Start
    t: RealArray
    coordinates: frozenset[str]
    tol: float

    def easings(self) -> Iterator[tuple[Need, str]]:
        yield from slower_or_looser(self)
        yield replace(self, t=np.maximum(self.t, 1)), _TOO_EARLY.format(self.t.min())


@dataclass(frozen=True)
class RareExit(Need):
    """The probability of an exit before the first reset, to an absolute ``exp(-efolds)``."""

    pe: float
    reset: float
    efolds: float
    tol: float

    def easings(self) -> Iterator[tuple[Need, str]]:
        yield from slower_or_looser(self)
        yield replace(self, reset=1, efolds=efolds_of(self.tol)), _TOO_OFTEN
