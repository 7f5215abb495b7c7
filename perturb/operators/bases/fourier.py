"""A circle: the harmonics in the order 0, 1, -1, 2, -2, ..."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import acb

from perturb.linalg.arithmetic import Arithmetic, Entries, Floats, Sparse
from perturb.operators.bases.axis import Axis, Flip, Quadrature
from perturb.operators.coefficients import in_arithmetic
from perturb.support.types import Array, RealArray


@dataclass(frozen=True)
class Fourier(Axis):
    """Harmonic m is ``exp(i m x)``."""

    @property
    def is_complex(self) -> bool:
        return True

    def count(self, degree: int) -> int:
        return 2 * degree + 1

    def bandwidth(self, function: sp.Expr) -> int | None:
        shares = fourier_shares(function, self.symbol)
        return None if shares is None else max(map(abs, shares), default=0)

    def expansion(self, numbers: Arithmetic, size: int, order: int) -> Sparse:
        k = np.arange(order, size)
        return numbers.matrix(size, k, k, harmonic(k) * numbers.number(sp.I) if order else 1)

    def tested(self, expansion: Sparse, order: int) -> Sparse:
        return expansion * -1 if order and self.is_complex else expansion.T

    def banded(self, numbers: Arithmetic, size: int, function: sp.Expr) -> Sparse:
        k = np.arange(size)
        parts = [
            Entries(index(harmonic(k) + step), k, np.full(size, in_arithmetic(numbers, share)))
            for step, share in (fourier_shares(function, self.symbol) or {0: sp.S.Zero}).items()
        ]
        return numbers.matrix(size, *Entries.joined(parts).corner(size))

    def quadrature(self, numbers: Arithmetic, size: int) -> Quadrature:
        """The trapezoidal rule. Its nodes keep the circle's symmetries."""
        count = 4 * math.ceil(size / 2)
        nodes = (2 * np.arange(count) + 1) * numbers.number(sp.pi / count)
        root_weight = numbers.number(1 / sp.sqrt(count))
        root_weights = np.full(count, root_weight) if numbers is Floats else None
        return Quadrature(nodes, root_weights, self._table(numbers, size, nodes) * root_weight)

    def orthogonal_at(self, size: int, x: RealArray) -> Array:
        return self._table(Floats, size, x)

    def _table(self, numbers: Arithmetic, size: int, x: Array) -> Array:
        return np.exp(np.outer(harmonic(np.arange(size)), x) * numbers.number(sp.I))

    def flips(self) -> list[Flip]:
        return [Flip(self.symbol + sp.pi, False, (-1, -1, 1, 1))]

    def angles(self) -> tuple[float, float]:
        return 0, 2 * math.pi

    def at_angle(self, angle: acb) -> acb:
        return angle


@dataclass(frozen=True)
class RealFourier(Fourier):
    """Harmonic m >= 0 is ``cos(m x)``, and -m is ``sin(m x)``. A real operator then has real matrices."""

    @property
    def is_complex(self) -> bool:
        return False

    def expansion(self, numbers: Arithmetic, size: int, order: int) -> Sparse:
        k = np.arange(order, size)
        m = harmonic(k)
        return numbers.matrix(size, index(-m), k, -m) if order else numbers.matrix(size, k, k, 1)

    def banded(self, numbers: Arithmetic, size: int, function: sp.Expr) -> Sparse:
        shares = defaultdict(lambda: sp.S.Zero, fourier_shares(function, self.symbol) or {0: sp.S.Zero})
        parts: list[Entries] = []
        for n in {abs(step) for step in shares}:
            cosine, sine = shares[n] + (shares[-n] if n else 0), sp.I * (shares[n] - shares[-n])
            for step, share in ((n, sp.expand(cosine)), (-n, sp.expand(sine))):
                if share != 0 or not parts:
                    parts.append(_times_harmonic(size, step).times(in_arithmetic(numbers, share)))
        return numbers.matrix(size, *Entries.joined(parts))

    def _table(self, numbers: Arithmetic, size: int, x: Array) -> Array:
        m = harmonic(np.arange(size))
        phases = np.outer(abs(m), x)
        return np.where(m[:, None] >= 0, np.cos(phases), np.sin(phases))

    def flips(self) -> list[Flip]:
        return [*super().flips(), Flip(-self.symbol, True, (1, -1))]


def harmonic(k: Array) -> Array:
    return np.where(k % 2, (k + 1) // 2, -(k // 2))


def index(m: Array) -> Array:
    return np.where(m > 0, 2 * m - 1, -2 * m)


def _times_harmonic(size: int, n: int) -> Entries:
    """The means of the real harmonic n between two others. Each is ``Re(phase exp(i |m| x))``."""
    k = np.arange(size)
    m = harmonic(k)
    phases, own = np.where(m >= 0, 1, -1j), 1 if n >= 0 else -1j
    parts = []
    for frequency, phase in ((abs(m) + abs(n), phases * own), (abs(m) - abs(n), phases * np.conjugate(own))):
        phase = np.where(frequency < 0, np.conjugate(phase), phase)
        is_cosine = phase.imag == 0
        # Half of the product lies at each frequency, and the mean of cos² is a half.
        share = np.where(is_cosine, phase.real, -phase.imag) * np.where(frequency == 0, 0.5, 0.25)
        targets = index(np.where(is_cosine, 1, -1) * abs(frequency))
        parts.append(Entries(targets, k, share).where(is_cosine | (frequency != 0)))
    return Entries.joined(parts).corner(size)


@lru_cache(maxsize=1024)
def fourier_shares(function: sp.Expr, x: sp.Symbol) -> dict[int, sp.Expr] | None:
    """The coefficient of each ``exp(i m x)``, if there are finitely many."""
    if not all(
        isinstance(node, sp.cos | sp.sin | sp.exp) for node in function.atoms(sp.Function) if node.has(x)
    ):
        return None
    waves = {node: node.rewrite(sp.exp) for node in function.atoms(sp.cos, sp.sin) if node.has(x)}
    shares: dict[int, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(function.xreplace(waves))):
        share, wave = term.as_independent(x, as_Add=False)
        wave = sp.powsimp(wave)
        m = sp.S.Zero if wave == 1 else wave.exp / (sp.I * x) if isinstance(wave, sp.exp) else wave
        if not m.is_Integer:
            return None
        shares[int(m)] += share
    return dict(shares)
