"""A moment from a given start: what is left of its harmonics, and how that is written and explained."""

from __future__ import annotations

from collections.abc import Iterable
from math import factorial

import sympy as sp

from perturb.paper.closed_forms.hierarchy import PARAMETERS, Harmonics, Hierarchy, Radial, add_multiple
from perturb.paper.closed_forms.writer import Writer, psi, r
from perturb.support.start import Start
from perturb.symbolic.quotients import Quotient


def coordinates(start: Start) -> tuple[sp.Rational, sp.Expr]:
    """The r and psi at which to take the harmonics of `seen_from`. Where one does not matter, it is 0."""
    return start.r or sp.S.Zero, sp.S.Zero if start.theta is None else start.theta - start.phi


def seen_from(start: Start | None, hierarchy: Hierarchy, harmonics: Harmonics) -> Harmonics:
    """The part of one order of a moment that a start feels."""
    if start is None or (start.r and start.theta is not None):
        return harmonics
    # An average over theta or phi leaves harmonic 0, and no other reaches the centre.
    radial = harmonics.get(0, {})
    if start.r is None:
        # The integral of r B(0, p) from 0 to 1 is F_(p+1)(s, 1). The constant 1 is B(0, 0) of wave 0.
        mean = hierarchy.at_wall(1, radial) * 2
        return {0: {(0, 0): mean}} if mean else {}
    return {0: {(wave, p): c for (wave, p), c in radial.items() if start.r or p == 0}}


def described(start: Start | None) -> tuple[str | sp.Expr, ...]:
    """The end of a sentence that says where the particle starts."""
    if start is None:
        return ", from radius ", r, " with the heading at an angle ", psi, " to the outward direction."
    if start.r is None:
        return (", averaged over a start that is uniform in the disk, with any heading.",)
    if start.r == 0:
        return (", from the centre, with any heading.",)
    radius, angle = coordinates(start)
    if start.theta is None:
        return ", from radius ", radius, ", averaged over the heading."
    return ", from radius ", radius, " with the heading at an angle ", angle, " to the outward direction."


class CollectingWriter(Writer):
    """Writes a moment at a start, or at any r and psi, with the powers of r collected and factored."""

    def __init__(self, hierarchy: Hierarchy, start: Start | None, waves: Iterable[int] | None = None) -> None:
        super().__init__(hierarchy, r, waves)  # a moment has no other use for the free generator
        self._r = Quotient.of(hierarchy.ring.gen(PARAMETERS.index("free")))
        if start is not None:
            self.radius, self.angle = coordinates(start)
            self._r = hierarchy.one * self.radius.p / self.radius.q

    def radial(self, l: int, radial: Radial) -> sp.Expr:
        polynomial = self.hierarchy.zero
        for (wave, p), c in radial.items():
            if wave == 0:  # B(m, p) is r^(m + 2p) / (2^n n!), with n = m + p
                n = abs(l) + p
                power = Quotient(self._r.top ** (n + p), self._r.bottom ** (n + p))
                polynomial += c * power / (2**n * factorial(n))
        layers = {(wave, p): c for (wave, p), c in radial.items() if wave != 0}
        return self.coefficient(polynomial) + super().radial(l, layers)

    def moment(self, harmonics: Harmonics) -> sp.Expr:
        has_waves = any(wave != 0 for radial in harmonics.values() for wave, _ in radial)
        if self.hierarchy.expansion.mirrored or has_waves:
            return super().moment(harmonics)
        # Without Bessel functions a chiral moment is plainly real, once harmonics l and -l are paired.
        terms = [self.radial(0, harmonics.get(0, {}))]
        for l in {abs(l) for l in harmonics} - {0}:
            for sign, wave in ((1, sp.cos(l * self.angle)), (-1, sp.I * sp.sin(l * self.angle))):
                pair = dict(harmonics.get(l, {}))
                add_multiple(pair, harmonics.get(-l, {}), sign)
                terms.append(self.radial(l, pair) * wave)
        return sp.Add(*terms)
