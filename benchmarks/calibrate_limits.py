"""The routes of ``calibrate.py`` that reach the limits of the parameters, where the truth is exact.

Each parameter is drawn from its whole allowed range, and often from an end of it. Pe is 0, but for a swimmer
in a slab that never turns, which is a passive particle with a drift.
"""

import math
import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from perturb import Annulus, Disk, Slab, Start
from perturb.support import limits

sys.path.append(str(Path(__file__).parents[1]))
from tests.witnesses.transforms import Passive, TooHardError

__all__ = ["LAST_DIGIT", "ROUTES", "Extreme", "TooHardError"]
LAST_DIGIT = 1.2e-16  # the truth is rounded to float64


def spread(rng, low, high):
    """A number of two digits, even in its logarithm, or one of the ends."""
    share = np.clip(rng.uniform(-0.15, 1.15), 0, 1)
    return Fraction(f"{low * (high / low) ** share:.2g}")


@dataclass(frozen=True)
class Extreme:
    exact: Passive
    turning: tuple  # gamma, omega and tumble
    place: Fraction | None
    t: float
    reset: float
    tol: float

    @classmethod
    def draw(cls, rng, most_pe=0):
        def wall():
            return [0, math.inf, spread(rng, 1e-14, 1), spread(rng, 1, limits.MAX_REACTIVITY)][
                rng.choice(4, p=[0.2, 0.15, 0.3, 0.35])
            ]

        gap = spread(rng, limits.MIN_WIDTH, 0.5)
        low = Fraction(-1 if most_pe else [-1, -1, 0, 0, gap, 1 - gap][rng.integers(6)])
        walls = (wall(),) if low == 0 else (wall(), wall())
        trap = spread(rng, 1, limits.MAX_TRAP) * int(rng.choice([-1, 0, 0, 1]))
        drift = spread(rng, 0.1, most_pe) * int(rng.choice([-1, 1])) if most_pe else Fraction(0)
        turning = tuple(
            spread(rng, 1e-9, limits.MAX_TURNING) * (not most_pe) * x
            for x in (1, rng.random() < 0.3, rng.random() < 0.3)
        )

        share = Fraction(int(rng.integers(1, 20)), 20) if rng.random() < 0.7 else spread(rng, 1e-12, 0.05)
        place = low + (1 - low) * (share if rng.random() < 0.5 else 1 - share)
        if trap == drift == 0 and rng.random() < 0.15:
            place = None

        # Times are those of crossing the domain, of the particle's life, or any.
        exact, crossing = Passive(low, walls, trap, drift), float(1 - low) ** 2
        t = float(spread(rng, 1e-4, 3)) * crossing
        if (kind := rng.integers(4)) == 0:
            t = float(spread(rng, 1e-9, limits.MAX_TIME))
        elif kind == 1 and any(walls):
            t = min(float(spread(rng, 0.01, 10)) * exact.moments(place)[0], limits.MAX_TIME)
        reset = (
            float(spread(rng, 1e-12, limits.MAX_RESET))
            if rng.random() < 0.3
            else float(spread(rng, 0.1, 300)) / crossing
        )
        reset = min(reset, limits.MAX_RESET) * (rng.random() < 0.35)
        if trap:  # Kummer's functions of a large index take too long
            t, reset = max(t, 0.004), min(reset, 1000)
        return cls(
            exact, turning, place, t, reset, 1e-9 if rng.random() < 0.7 else float(spread(rng, 1e-11, 1e-3))
        )

    @classmethod
    def drifting(cls, rng):
        return cls.draw(rng, limits.MAX_CONVERGED_PE)

    @classmethod
    def drifting_gently(cls, rng):
        """A trap or a faster drift can make the life so long that its moments take minutes in balls."""
        case = cls.draw(rng, 8)
        return replace(case, exact=replace(case.exact, trap=Fraction(0)))

    @classmethod
    def late(cls, rng):
        """In a deep trap or behind a high barrier, where rates are exponentially slow."""
        case, trap = cls.draw(rng), spread(rng, 25, limits.MAX_TRAP) * int(rng.choice([-1, 1]))
        place, t = case.place or (1 + case.exact.low) / 2, float(spread(rng, 10, limits.MAX_TIME))
        return replace(case, exact=replace(case.exact, trap=trap), place=place, t=t, reset=min(case.reset, 1))

    @property
    def model(self):
        exact, (gamma, omega, tumble) = self.exact, self.turning
        options = {"gamma": gamma, "omega": omega, "tumble": tumble, "trap": exact.trap}
        if exact.low == 0:
            return Disk(reactivity=exact.reactivity[0], **options)
        if exact.low < 0:
            return Slab(reactivity=exact.reactivity, **options)
        return Annulus(exact.low, reactivity=exact.reactivity, **options)

    @property
    def options(self):
        start = Start.uniform() if self.place is None else Start(theta=0, **{self.across: self.place})
        return {"pe": self.exact.drift, "start": start, "tol": self.tol}

    @property
    def across(self):
        return "x" if self.exact.low < 0 else "r"

    @property
    def is_open(self):
        return any(self.exact.reactivity)


# As in calibrate.py, a route returns the truth, its error and a function that answers. Or None, if the case
# does not have this question.


def survival(case, order=None):
    if not case.is_open:
        return None
    reset = case.reset if order is None else 0

    def answer():
        curve = case.model.survival(case.t, reset=reset, order=order, **case.options)
        return np.r_[curve.survival, curve.first_passage], np.r_[curve.error, curve.first_passage_error]

    return *case.exact.survival(case.t, case.place, reset), answer


def density(case, order=None):
    if case.place is None:
        return None
    low = case.exact.low
    places = [float(low + (1 - low) * Fraction(k, 16)) for k in (1, 9)] + [1.0]
    places += [float(case.place)] * (low + 1e-9 < case.place)

    def answer():
        kind, points = "spatial" if low < 0 else "radial", {case.across: places}
        found = case.model.density(kind, case.t, order=order, **points, **case.options)
        return found.density[0], found.error[0]

    return *case.exact.density(case.t, case.place, places), answer


def moments(case):
    def answer():
        found = case.model.moments(reset=case.reset, **case.options)
        return found.moments, found.error

    return (case.exact.moments(case.place, case.reset), 0, answer) if case.is_open else None


def moments_along_pe(case):
    """A list of Pe takes another route. The first of them is 0."""

    def answer():
        found = case.model.moments(**case.options | {"pe": np.arange(7) / 64})
        return found.moments[0], found.error[0]

    is_quick = case.is_open and max(case.turning) < 1e4
    return (case.exact.moments(case.place), 0, answer) if is_quick else None


def mean_map(case):
    if (
        case.place is None
        or not case.is_open
        or not case.exact.low + 1e-3 * (1 - case.exact.low) < case.place
    ):
        return None
    place = float(case.place)

    def answer():
        found = case.model.mean_exit_time(pe=case.exact.drift, psi=0, tol=case.tol, **{case.across: place})
        return found.mean, found.error

    return case.exact.moments(place)[:1], 0, answer


def exits(case):
    def answer():
        found = case.model.exits(reset=case.reset, **case.options)
        return found.probabilities, found.error

    has_two = case.exact.low != 0 and all(case.exact.reactivity)
    return (case.exact.exits(case.place, case.reset), 0, answer) if has_two else None


def quantile(case):
    """One step of Newton's method from the answer leads to the truth."""
    if not case.is_open:
        return None

    def answer():
        found = case.model.quantiles(0.75, reset=case.reset, **case.options)
        return found.t, found.error

    t = float(answer()[0][0])
    (left, flux), (doubt, _) = case.exact.survival(t, case.place, case.reset)
    return t + (left - 0.25) / flux, (doubt + 0.25 * LAST_DIGIT) / flux, answer


def slowest_rate(case, as_branch=False):
    # Branches need the passive rates to many digits, which takes minutes around a tiny hole.
    if not case.is_open or (as_branch and 0 < case.exact.low < 0.01):
        return None
    # At a small gamma the rates of a slab crowd so that it takes minutes to tell the slowest.
    case = replace(case, turning=(max(case.turning[0], 1), *case.turning[1:]))

    def answer():
        if as_branch:
            found = case.model.eigenvalue_branches([0], count=1)
            return found.eigenvalues[0].real, found.error[0]
        found = case.model.spectrum(pe=0, count=1, tol=case.tol)
        return found.eigenvalues.real, found.error

    return case.exact.rate_near(abs(float(answer()[0][0])) or 1e-20), 0, answer


# The name, the route, what draws its cases, its share of the trials, and the margins that it tests.
_WITH_ORDER = "DYSON_MODES DYSON_DRIFT DYSON_WITNESS"
ROUTES = [
    ("survival", survival, Extreme.draw, 3, "KRYLOV_ROUNDING"),
    ("density", density, Extreme.draw, 1.5, "DENSITY_ROUNDING"),
    ("moments", moments, Extreme.draw, 4, "ENTRY_ROUNDING"),
    ("moments along Pe", moments_along_pe, Extreme.draw, 3, "ENTRY_ROUNDING"),
    ("mean-time map", mean_map, Extreme.draw, 2, "ENTRY_ROUNDING"),
    ("exits", exits, Extreme.draw, 4, "SOLVE_ROUNDING"),
    ("quantile", quantile, Extreme.draw, 1, "KRYLOV_ROUNDING"),
    ("slowest rate", slowest_rate, Extreme.draw, 1.5, "RATE_CONDITION"),
    ("slowest branch", partial(slowest_rate, as_branch=True), Extreme.draw, 1, "BRANCH_GAP"),
    ("survival with an order", partial(survival, order=2), Extreme.draw, 2, _WITH_ORDER),
    ("density with an order", partial(density, order=2), Extreme.draw, 1, _WITH_ORDER),
    ("late survival", survival, Extreme.late, 1, "LAYER_SHARE"),
    ("late density", density, Extreme.late, 1, "LAYER_SHARE"),
    ("late survival with an order", partial(survival, order=2), Extreme.late, 1, _WITH_ORDER),
    ("late density with an order", partial(density, order=2), Extreme.late, 1, _WITH_ORDER),
    ("survival with a drift", survival, Extreme.drifting, 0.5, "KRYLOV_ROUNDING"),
    ("density with a drift", density, Extreme.drifting, 0.3, "DENSITY_ROUNDING"),
    ("moments with a drift", moments, Extreme.drifting_gently, 1, "ENTRY_ROUNDING"),
    ("exits with a drift", exits, Extreme.drifting, 1, "SOLVE_ROUNDING"),
]
