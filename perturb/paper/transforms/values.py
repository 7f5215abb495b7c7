"""Values of the untruncated Dyson terms, in s and in time.

The recursion runs on balls, so no formula is written and the order may be high. It tells exactly which waves
have equal k^2, and so takes the limit itself at gamma = 0, at s = 0 and wherever else a formula is 0/0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import sympy as sp
from flint import acb, arb

from perturb.paper.closed_forms.hierarchy import Expansion, Harmonics, Hierarchy
from perturb.paper.closed_forms.values import FLOAT_DIGITS, entire_bessel, rounded
from perturb.paper.dyson.kernel import Amplitudes
from perturb.paper.transforms.contour import Transforms, invert
from perturb.paper.transforms.writer import prefactor
from perturb.support.balls import with_enough_digits
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.inputs import array, exact, integer
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_INVERTED_ORDER, MAX_TIME
from perturb.support.precision import Ball, to_ball
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.support.types import ComplexArray, Reals
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.sector import channel_index
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.paths import start_amplitude
from perturb.symbolic.zeros import zero_ball, zeros


class _BallHierarchy(Hierarchy):
    """The waves at one s. Those of equal k^2 must be given the very same ball."""

    def __init__(self, expansion: Expansion, squares: dict[int, Ball]) -> None:
        self.expansion = expansion
        self.labels = expansion.within(expansion.order)
        self.s = squares
        self.zero, self.one = acb(0), acb(1)
        self._walls = {}
        self.units = {wave: entire_bessel(self.unit(wave), s, arb(1)) for wave, s in squares.items()}
        self.ratios = {l: entire_bessel(abs(l) + 1, squares[l], arb(1)) / self.units[l] for l in self.labels}

    def detuning(self, l: int, wave: int) -> Ball:
        return self.zero if self.s[l] is self.s[wave] else self.s[l] - self.s[wave]

    def values(self, r: arb | None, angular: dict[int, Ball]) -> list[acb]:
        """Each order at the radius r, or its mean over the disk, with these weights on the harmonics."""

        @cache
        def shape(wave: int, m: int, p: int) -> Ball:
            if r is None:
                return self.wall(wave, p + 1) * 2  # r B(0, p) integrates to r^(p+1) F_(p+1)
            return r**p * bessel(wave, m + p)

        @cache
        def bessel(wave: int, n: int) -> Ball:
            return entire_bessel(n, self.s[wave], r) / self.units[wave]

        def total(harmonics: Harmonics) -> acb:
            result = self.zero
            for l, weight in angular.items():
                for (wave, p), c in harmonics.get(l, {}).items():
                    result += weight * c * shape(wave, abs(l), p)
            return result

        return [total(harmonics) for harmonics in self.transform()]


@dataclass(frozen=True)
class Terms:
    """The orders of one quantity for one swimmer and start. An amplitude's mode has the radial index n."""

    expansion: Expansion
    swimmer: Swimmer
    start: Start
    n: int = 1

    @cached_property
    def _spin_rates(self) -> dict[int, sp.Expr]:
        expansion, turning = self.expansion, vars(self.swimmer)
        labels = expansion.within(expansion.order)
        return {l: sp.expand(formulas.spin_rate(expansion.j - l, **turning)) for l in labels}

    @cached_property
    def _angular(self) -> dict[int, sp.Expr]:
        """The weight of each harmonic that survives the start's averages."""
        expansion, start = self.expansion, self.start
        theta = start.theta or sp.S.Zero
        factor = prefactor(expansion, BesselZero(expansion.l, self.n), theta)
        weights = {}
        for l in expansion.within(expansion.order):
            if start.theta is None and l != expansion.j:  # only spin 0 has a mean over the heading
                continue
            if start.r in (None, 0) and l != 0:  # only l = 0 has one over the disk, or a value at its centre
                continue
            angle = l * (theta - start.phi)
            holds_mirror_image = expansion.mirrored and l != 0
            weights[l] = factor * (2 * sp.cos(angle) if holds_mirror_image else sp.exp(sp.I * angle))
        return weights

    def _at(self, s: acb | sp.Expr) -> list[acb]:
        """The transforms at a ball, or at an exact s, which may make a k^2 exactly zero."""
        expansion, r = self.expansion, self.start.r

        @cache
        def square(rate: sp.Expr) -> Ball:
            return -to_ball(s + rate) if isinstance(s, sp.Expr) else -(s + to_ball(rate))

        squares = {l: square(rate) for l, rate in self._spin_rates.items()}
        squares[expansion.source] = zero_ball(expansion.l, self.n) ** 2 if expansion.bound else arb(0)
        angular = {l: to_ball(weight) for l, weight in self._angular.items()}
        return _BallHierarchy(expansion, squares).values(None if r is None else to_ball(r), angular)

    def transform(self, s: sp.Expr) -> complex:
        """The transform of the highest order."""
        return complex(with_enough_digits(lambda: rounded(self._at(s)[-1:]), FLOAT_DIGITS)[0])

    def _transforms(self) -> Transforms:
        expansion = self.expansion
        rates = {l: complex(rate) for l, rate in self._spin_rates.items()}
        # It takes two steps to reach another mode of the same l.
        lowest = {l: self.n if l == expansion.l and expansion.order < 2 else 1 for l in rates}
        slowest = min(zeros(abs(l), lowest[l])[-1] ** 2 + rate.real for l, rate in rates.items())
        return Transforms(self._at, float(slowest), sorted({rate.imag for rate in rates.values()}))

    def _at_first(self) -> complex:
        """Order 0 at t = 0."""
        expansion = self.expansion
        if expansion.transform == "amplitude":
            amplitude = start_amplitude((self.n, expansion.l), expansion.j, self.start)
            return complex(with_enough_digits(lambda: rounded([to_ball(amplitude)]), FLOAT_DIGITS)[0])
        if expansion.transform == "survival":
            return 1
        return np.inf if self.start.r is None else 0

    def in_time(self, times: Sequence[sp.Rational], lowest: int = 0) -> ComplexArray:
        """`[order, time]`, from the `lowest` order on. Each entry is right to 1e-10 of itself."""
        values = np.zeros((self.expansion.order + 1, len(times)), complex)
        octaves: dict[int, list[int]] = {}  # times within a factor of 2 share a contour
        for column, time in enumerate(times):
            if time == 0:
                values[0, column] = self._at_first()
            else:
                octaves.setdefault(int(np.frexp(float(time))[1]), []).append(column)
                values[lowest:, column] = np.nan
        # A lower order may decay much faster than the highest. It then needs a contour of its own.
        for order in range(self.expansion.order, lowest - 1, -1):
            terms = replace(self, expansion=replace(self.expansion, order=order))
            for columns in progress(list(octaves.values()), "times"):
                if pending := [column for column in columns if np.isnan(values[order, column])]:
                    with working_digits(2 * FLOAT_DIGITS):
                        balls = [to_ball(times[column]).mid() for column in pending]
                    found = invert(terms._transforms(), balls)
                    known = values[: order + 1, pending]
                    values[: order + 1, pending] = np.where(np.isnan(known), found, known)
        return values[lowest:]


def exact_times(t: Reals) -> list[sp.Rational]:
    """Validated times. A decimal is exact."""
    array(t, "t", 0, MAX_TIME)
    return [exact(x, "t") for x in np.array(t, dtype=object, ndmin=1)]


def mode_amplitudes(swimmer: Swimmer, t: Reals, j: int, order: int, mode: Mode, start: Start) -> Amplitudes:
    """See `Disk.amplitudes`."""
    PAPER.place(start)
    n, l = mode_label(mode)
    times = exact_times(t)
    order = integer(order, "order", 0, MAX_INVERTED_ORDER)
    expansion = Expansion(order, channel_index(j), l, chiral=swimmer.omega != 0, transform="amplitude")
    terms = Terms(expansion, swimmer, start, n).in_time(times)
    return Amplitudes([(n, l)], array(times, "t"), terms[:, None])
