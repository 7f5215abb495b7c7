"""Pieces of a search region, each able to interpolate a function that is analytic on it.

A cell has a local coordinate x: an interval is -1 <= x <= 1, and a square lies inside the circle |x| = 1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

_CHEBYSHEV = -np.cos(np.linspace(0, np.pi, 25))
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_CHEBYSHEV, len(_CHEBYSHEV) - 1))
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
_HALF_SIDE = 0.68  # of a square, so that its corners lie just inside the circle

# Neighbouring cells overlap by this much of x, so a root on their border is found twice, not missed.
MARGIN = 0.02


@dataclass(frozen=True)
class Interval:
    """The real values within `radius` of `centre`, sampled at Chebyshev points."""

    centre: float
    radius: float

    nodes = _CHEBYSHEV

    def fit(self, values: np.ndarray) -> tuple[Chebyshev, float]:
        """The interpolant of values at the nodes, and its error as judged from the last coefficients."""
        coefficients = _TO_CHEBYSHEV @ values
        return Chebyshev(coefficients), 2 * float(abs(coefficients[-4:]).max())

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.hypot(np.maximum(abs(x.real) - 1, 0), x.imag)

    def split(self) -> list[Cell]:
        half = self.radius / 2
        return [Interval(self.centre - half, half), Interval(self.centre + half, half)]


@dataclass(frozen=True)
class Square:
    """A square of the complex plane, sampled on the circle of `radius` about `centre` that encloses it."""

    centre: complex
    radius: float

    nodes = _CIRCLE

    @classmethod
    def with_side(cls, centre: complex, side: float) -> Square:
        return cls(centre, side / 2 / _HALF_SIDE)

    @property
    def side(self) -> float:
        return 2 * _HALF_SIDE * self.radius

    def fit(self, values: np.ndarray) -> tuple[Polynomial, float]:
        """The Taylor polynomial and its error.

        The last Fourier coefficients hold the negative powers too, so a singularity inside shows as error.
        """
        coefficients = np.fft.fft(values) / len(values) / _CIRCLE[0] ** np.arange(len(values))
        return Polynomial(coefficients[:-5]), 2 * float(abs(coefficients[-5:]).max())

    def distance(self, x: np.ndarray) -> np.ndarray:
        return np.hypot(np.maximum(abs(x.real) - _HALF_SIDE, 0), np.maximum(abs(x.imag) - _HALF_SIDE, 0))

    def split(self) -> list[Cell]:
        corners = (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j)
        return [Square(self.centre + corner * self.side / 4, self.radius / 2) for corner in corners]


Cell = Interval | Square
