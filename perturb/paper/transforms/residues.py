"""The residues of exp(s t) times a transform, at the passive rates of one harmonic.

With `Expansion.pole` the recursion runs in x, the k^2 of that harmonic's wave, in place of the Laplace
variable. The wave's ratio is then rho = F_|l| / F_(|l|+1), which has a simple zero where k is a zero of J_l,
so the pole is a power of rho in the denominators. At the zero z of an amplitude's own mode, a power of
x - z^2 joins it. The residue takes derivatives in x, under which the waves are closed:

    d B(m, p) / dx = -B(m, p + 1) / 2

The other denominators give no poles: the resolvent has none but the passive rates.
"""

from __future__ import annotations

from math import factorial

from flint import fmpz_mpoly

from perturb.paper.closed_forms.hierarchy import (
    PARAMETERS,
    Harmonics,
    Hierarchy,
    Radial,
    add_multiple,
    scaled,
)
from perturb.symbolic.quotients import Quotient

_X, _Z_SQUARED = PARAMETERS.index("free"), PARAMETERS.index("z_squared")


class _Pole:
    """Taylor series in x about a zero of rho, which is z^2 if it is the mode's `own`."""

    def __init__(self, hierarchy: Hierarchy, own: bool) -> None:
        pole = hierarchy.expansion.pole
        assert pole is not None
        self.hierarchy = hierarchy
        self.wave = pole
        self.own = own
        self.rho = hierarchy.ratios[pole]
        # What each generator becomes at the pole: rho is 0, and z^2 is x if the pole is the mode's own.
        self.at_pole = list(hierarchy.ring.gens())
        self.at_pole[len(PARAMETERS) + hierarchy.labels.index(pole)] = hierarchy.zero.top
        if own:
            self.at_pole[_Z_SQUARED] = self.at_pole[_X]
        self.slopes = {_X: hierarchy.one}  # of each generator
        for slot, wave in enumerate(hierarchy.labels, len(PARAMETERS)):
            # A ratio is F_n over the unit, and dF_n / dx = -F_(n+1) / 2.
            n = abs(wave) if wave == pole else abs(wave) + 1
            from_unit = hierarchy.ratios[wave] * self._unit_slope(wave)
            self.slopes[slot] = from_unit - hierarchy.wall(wave, n + 1) / 2

    def _unit_slope(self, wave: int) -> Quotient:
        """The logarithmic derivative of one over the wave's unit."""
        return self.hierarchy.wall(wave, self.hierarchy.unit(wave) + 1) / 2

    def _slope(self, c: Quotient) -> Quotient:
        def chain(polynomial: fmpz_mpoly) -> Quotient:
            parts = (slope * Quotient.of(polynomial.derivative(slot)) for slot, slope in self.slopes.items())
            return sum(parts, self.hierarchy.zero)

        return (chain(c.top) - c * chain(c.bottom)) / Quotient.of(c.bottom)

    def _radial_slope(self, radial: Radial) -> Radial:
        result: Radial = {}
        for (wave, p), c in radial.items():
            add_multiple(result, {(wave, p): self._slope(c)}, 1)
            if wave != self.hierarchy.expansion.source:
                add_multiple(result, {(wave, p): c * self._unit_slope(wave), (wave, p + 1): c / -2}, 1)
        return result

    def _value(self, c: Quotient) -> Quotient:
        return Quotient.reduced(c.top.compose(*self.at_pole), c.bottom.compose(*self.at_pole))

    def _radial_value(self, radial: Radial) -> Radial:
        result: Radial = {}
        for (wave, p), c in radial.items():
            merges = self.own and wave == self.hierarchy.expansion.source
            add_multiple(result, {(self.wave if merges else wave, p): self._value(c)}, 1)
        return result

    def principal_part(self, radial: Radial) -> list[Radial]:
        """The coefficient of each power of 1 / (x - its value at the pole), from the first."""
        hierarchy = self.hierarchy
        radial, rhos = _cleared(radial, self.rho)
        distance = hierarchy.detuning(self.wave, hierarchy.expansion.source)
        radial, distances = _cleared(radial, distance) if self.own else (radial, 0)
        # Taylor's series of what is left, and of rho over the distance from the pole.
        series: list[Radial] = []
        divisor = []
        derivative = self.rho
        for a in range(rhos + distances):
            radial = scaled(self._radial_slope(radial), hierarchy.one / a) if a else radial
            series.append(self._radial_value(radial))
            derivative = self._slope(derivative) / (a + 1)
            divisor.append(self._value(derivative))
        # Long division of the one by the other, once for each power of rho that was cleared.
        for _ in range(rhos):
            for a in range(len(series)):
                for b in range(a):
                    add_multiple(series[a], series[b], -divisor[a - b])
                series[a] = scaled(series[a], hierarchy.one / divisor[0])
        return series[::-1]


def _cleared(radial: Radial, factor: Quotient) -> tuple[Radial, int]:
    """The function times the least power of the factor that clears it from the denominators; that power."""
    power = 0
    while any((c.bottom % factor.top).is_zero() for c in radial.values()):
        radial = scaled(radial, factor)
        power += 1
    return radial, power


def residue(hierarchy: Hierarchy, own: bool = False) -> dict[int, Harmonics]:
    """What multiplies exp(-rate t) in the highest order, by power of t."""
    pole = _Pole(hierarchy, own)
    powers: dict[int, Harmonics] = {}
    for l, radial in hierarchy.transform()[-1].items():
        for power, part in enumerate(pole.principal_part(radial)):
            if part:  # the Laplace variable falls as x rises, hence the signs
                factor = hierarchy.one / ((-1) ** (power + 1) * factorial(power))
                powers.setdefault(power, {})[l] = scaled(part, factor)
    return powers
