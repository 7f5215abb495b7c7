"""Newton's interpolation at given points, growing by one of them at a time."""

from collections import deque

import numpy as np

from perturb.support import margins
from perturb.support.types import Array, RealArray

_LAST_TERMS = 3  # one or two can vanish by symmetry or by chance


class Interpolant:
    """The polynomial through the samples so far, at all of the distinct ``points``.

    In Leja's order, that of the largest `leverage`, the samples crowd towards the ends as Chebyshev's do.
    """

    def __init__(self, points: RealArray) -> None:
        self._points = points
        self._product = np.ones(len(points))  # of the distances to the samples, up to a factor
        self._cardinals = np.zeros((len(points), 0))  # each sample's share at each point
        self._errors: list[RealArray] = []
        self._terms: deque[tuple[RealArray, RealArray]] = deque(maxlen=_LAST_TERMS)
        self.values: Array = np.zeros((len(points), 1))

    @property
    def leverage(self) -> RealArray:
        """How much a sample at each point would tell. It is 0 where there is one."""
        return abs(self._product)

    def add(self, index: int, sample: RealArray, error: RealArray) -> None:
        """The new term is the surprise times the polynomial that is 1 here and 0 at all earlier samples."""
        cardinal = self._product / self._product[index]
        surprise = sample - self.values[index]
        self.values = self.values + np.outer(cardinal, surprise)
        earlier = self._cardinals - np.outer(cardinal, self._cardinals[index])
        self._cardinals = np.column_stack([earlier, cardinal])
        self._errors.append(error)
        self._terms.append((cardinal, surprise))
        self._product = cardinal * (self._points - self._points[index])

    def errors(self) -> RealArray:
        """What the errors of the samples come to, and an estimate of the terms that are left out."""
        cardinals, surprises = (abs(np.array(part)) for part in zip(*self._terms, strict=True))
        inherited = abs(self._cardinals) @ np.array(self._errors)
        return inherited + margins.INTERPOLATION_GAP * cardinals.T @ surprises
