"""The squared gap of two eigenvalues, which is analytic in p where they themselves are not.

On the pair's invariant subspace the pencil is a 2 by 2 matrix ``h(p)``, and the squared gap is its
discriminant. A simple zero is an exceptional point; a double zero is a crossing.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb

from perturb.linalg.arrays import log10
from perturb.linalg.factors import LINEAR
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Corrector, Subspace

TWINS = -3  # zeros closer than this power of ten are both within the quadratic model's range


def polarized(a: np.ndarray, b: np.ndarray) -> Any:
    """The symmetric bilinear form whose value at ``(h, h)`` is the discriminant of ``h``."""
    return (a[0, 0] - a[1, 1]) * (b[0, 0] - b[1, 1]) + 2 * (a[0, 1] * b[1, 0] + a[1, 0] * b[0, 1])


class Tangent:
    """The first two Taylor coefficients in p of a pair's subspace, in float64."""

    def __init__(self, pencil: Pencil, p: complex, pair: Subspace) -> None:
        self.a, slope = pencil.at(p), pencil.at(p, 1)
        self.correct = Corrector(self.a, pencil.mass, pair)
        # A x = mass x h, expanded in p: each order is the same linear problem with another source.
        self.x1, self.h1 = self.correct(slope @ pair.x)
        bend = 0 if pencil.factors == LINEAR else pencil.at(p, 2) @ pair.x
        self.x2, self.h2 = self.correct(slope @ self.x1 + bend - pencil.mass @ self.x1 @ self.h1)


def parabola_step(
    h: np.ndarray, h1: np.ndarray, h2: np.ndarray, toward: Any, scale: float
) -> tuple[Any, float]:
    """The step to a zero of the discriminant's Taylor parabola, and the distance between its two zeros.

    ``h``, ``h1`` and ``h2`` are Taylor coefficients, as flint numbers.
    A parabola, unlike Newton's tangent, tells apart zeros that almost coincide: those at tiny
    ``±p`` near a resonance, and the ends of a short complex stretch. Of such twins the one nearer to
    the offset ``toward`` is taken; otherwise the nearer zero. The distance is a decimal logarithm,
    relative to ``10**scale``.
    """
    # The discriminant is c + 2 b s + a s² at the step s, with zeros at (-b ± root) / a = -c / (b ± root).
    a = acb(polarized(h1, h1) + 2 * polarized(h, h2)).mid()
    b, c = acb(polarized(h, h1)).mid(), acb(polarized(h, h)).mid()
    root = (b * b - a * c).mid().sqrt().mid()
    if root == 0:
        if a == 0:
            raise np.linalg.LinAlgError("the gap does not depend on p, to second order")
        return _simplest(-b / a), -np.inf
    separation = log10(2 * root) - log10(a) - scale
    nudge = acb(1, 1) * 1e-6  # a tie goes to the positive real part, then the positive imaginary part
    # Modes that couple only at second order bend the parabola on the scale of p itself, however small.
    bend = max(map(log10, (h2[0, 0] - h2[1, 1], h2[0, 1], h2[1, 0])))
    if separation < TWINS + min(0, log10(a) / 2 - bend - scale):
        half = root / a
        side = (toward + b / a + nudge * abs(half)) * half.conjugate()
        return _simplest(-b / a + (half if side.real.mid() > 0 else -half)), separation
    steps = [-c / q if q != 0 else None for q in ((b + root).mid(), (b - root).mid())]
    step = min((s for s in steps if s is not None), key=lambda s: abs(s - nudge * abs(s)).mid())
    return _simplest(step), separation


def _simplest(z: Any) -> Any:
    """Real numbers stay real, which keeps a real point exactly real."""
    z = z.mid()
    return z.real if z.imag == 0 else z
