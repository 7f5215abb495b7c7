"""Where the tail of a sum or an integral begins, and how it behaves from there on.

No finite rule can see a whole tail, so we look ahead first, far beyond the scale of every constant. The tail
begins only after the last *event*: a sum in a denominator or an argument changes its sign or its leading
term, an argument passes 1, a switch turns, or a term has a hump. A singular end of a finite range is a tail
too, in the inverse distance from that end.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise, product

import sympy as sp
from flint import acb, arb, fmpq

from perturb.checking.numbers.functions import IMAGINARY_WAVES, WAVES
from perturb.checking.numbers.parts import ROUNDINGS, SWITCHES, Part, is_costly, varying, within
from perturb.checking.numbers.scope import Scope
from perturb.checking.numbers.values import Exhausted, NoValue, Undefined, Value, log2, magnitude

OCTAVES = 64  # that we look ahead, beyond those that the constants span
COSTLY_OCTAVES = 9  # the same where the work grows with the variable
MAX_SPAN = 700  # bits, of the constants
UNIT = 2**100  # frequencies are integers, in units of 1 / UNIT
Profile = list[tuple[int, float]]  # places, and the logarithm of a size at each


@dataclass
class Tail:
    """A body along ``t -> place(t)``, for whole t from 1 on. An octave adds about t^weight times the body."""

    scope: Scope
    body: Part
    variable: sp.Symbol
    place: Callable[[int], Value]
    weight: int = 1

    def __post_init__(self) -> None:
        self.span = self.scope.span(self.body, self.variable)
        if self.span > MAX_SPAN:
            raise NoValue("the constants of a sum or an integral span too many scales")
        # Two places in an octave at first, and then fewer.
        octaves = [k / 2 for k in range(1, 32)] + list(range(16, OCTAVES + 2 * self.span, 3))
        places = sorted({1, *(_whole_place(k, i) for i, k in enumerate(octaves))})
        self._scopes = {t: self.scope.inside(self.variable, self.place(t)) for t in places}
        self.profile = self._profile(self.body)
        self.start = max([1, *self._events()])

    def _values(self, *parts: Part) -> Iterator[tuple[int, list[acb]]]:
        """At the places where all have a value. One that is singular on the way will be met by the rule."""
        costly = self.weight > 0 and any(is_costly(x, self.variable) for x in parts)
        for t, scope in self._scopes.items():
            if costly and t > 2**COSTLY_OCTAVES:
                return
            try:
                values = [scope.ball(x) for x in parts]
            except Exhausted:
                raise
            except Undefined:
                if t > 2**16:
                    raise
                continue
            except NoValue:
                continue
            if all(x.is_finite() for x in values):
                yield t, values

    def _profile(self, part: Part) -> Profile:
        """How much an octave at each place adds. Where rounding hides the value, that place is left out."""
        profile = [
            (t, log2(magnitude(x)) + self.weight * math.log2(t))
            for t, (x,) in self._values(part)
            if x.is_zero() or not x.contains(0) or log2(magnitude(x)) < -(10**4)
        ]
        # A few zeros in a row, as in a series of odd terms, say nothing of the trend.
        runs = [(zero, list(run)) for zero, run in groupby(profile, key=lambda pair: pair[1] == -math.inf)]
        return [pair for zero, run in runs if not zero or len(run) > 6 for pair in run]

    def _events(self) -> Iterator[int]:
        for kind, parts in _watched(self.body, self.variable):
            if kind == "hump":
                yield _after_hump(self._profile(parts[0]))
                continue
            states = [(t, _STATES[kind](values)) for t, values in self._values(*parts)]
            states = [(t, state) for t, state in states if state is not None]
            yield from (t for (_, before), (t, after) in pairwise(states) if before != after)
        yield _after_hump(self.profile)
        # We cannot watch a sum that also holds an inner variable, so we wait until all constants are passed.
        outer, watched = self.body.free - {self.variable}, set(varying(self.body, self.variable))
        if any(
            x.kind in ("add", *SWITCHES) and not x.free <= outer and x not in watched
            for x in within(self.body)
        ):
            yield 2 ** (self.span + 1)
        yield _after_rise(self.profile)

    def negligible_from(self, bits: int, margin: int = 1) -> tuple[int, arb] | None:
        """A place from which the rest is so many bits below the largest octave, and a bound for that rest.

        It lies at least `margin` times as far out as the last event.
        """
        if not self.profile:
            return None
        floor = max(size for _, size in self.profile) - bits - 8
        large = [t for t, size in self.profile if size > floor]
        rest = [(t, size) for t, size in self.profile if t > max([margin * self.start, *large])]
        if len(rest) < 2:
            return None
        # One place may be near a zero of the body, so the cut is at the second.
        largest = max(size for _, size in rest)
        return rest[1][0], arb(0) if largest == -math.inf else arb(2) ** int(max(largest, floor - bits) + 4)

    def far_power(self, back: int = 0) -> float:
        """The power of t with which an octave's share falls at the far end, or so many places before it."""
        count = len(self.profile) - back
        if count < 12:
            raise NoValue("the tail of a sum or an integral cannot be evaluated")
        (s, near), (t, far) = (
            max(self.profile[a:b], key=lambda pair: pair[1])
            for a, b in ((count - 12, count - 7), (count - 5, count))
        )
        is_gone = far < max(size for _, size in self.profile) - 10**4
        return math.inf if is_gone or far == -math.inf else (near - far) / (math.log2(t) - math.log2(s))

    def diverges(self) -> bool:
        """Whether the shares stop falling. A tiny power that holds steady converges, but out of our reach."""
        power = self.far_power()
        if 1e-13 < power < 1e-3 and abs(self.far_power(back=4) - power) < power / 10:
            raise NoValue("a sum or an integral converges too slowly to be evaluated, if at all")
        return power < 1e-3

    def dies_out(self) -> bool:
        """Whether the body itself falls at the far end, by more than a wave could feign."""
        sizes = [size - self.weight * math.log2(t) for t, size in self.profile]
        return len(sizes) >= 16 and max(sizes[-8:]) < max(sizes[-16:-8]) - 5

    def frequencies(self) -> set[int]:
        """Those of the body far out, beats included, in units of 1 / `UNIT`."""
        scopes = [self.scope.inside(self.variable, self.place(2**k + i)) for k in (56, 57) for i in (0, 1)]
        return _spectrum(self.body, self.variable, scopes)


def _whole_place(octave: float, count: int) -> int:
    """Near 2^octave, and odd and even in turn. The factor avoids any other pattern."""
    place = int(2 ** (octave % 1) * 1.0137 * 2**40) * 2 ** int(octave) // 2**40 + count // 2 * (octave > 8)
    return place + (place + count) % 2


@lru_cache(maxsize=2000)
def _watched(body: Part, variable: sp.Symbol) -> list[tuple[str, tuple[Part, ...]]]:
    """What may have an event: its kind, and the parts that show it."""
    moving = varying(body, variable)
    found: list[tuple[str, tuple[Part, ...]]] = []
    sensitive: list[Part] = []
    for part in moving:
        if part.kind == "add":
            found += [("hump", (x,)) for x in part.parts if variable in x.free]
        elif part.kind == "power" and variable in part.parts[1].free:
            found.append(("growth", part.parts))
            sensitive += part.parts
        elif part.kind == "power" and not (part.node.exp.is_Integer and 0 < part.node.exp < 9):
            sensitive.append(part.parts[0])
        elif part.kind == "function":
            found += [("passing", (x,)) for x in part.parts if variable in x.free]
            found += [("leading", part.parts)] if len(part.parts) > 1 and part.detail.cost > 4 else []
            sensitive += part.parts
        elif part.kind in ROUNDINGS:
            found.append(("rounding", (part,) if part.kind in ("floor", "ceiling") else part.parts[:1]))
        elif part.kind in SWITCHES:
            compared = part.parts if part.kind in ("relation", "delta", "min", "max") else part.parts[:1]
            found.append(("order", compared))
            sensitive += part.parts
    sums = {x: None for part in sensitive for x in within(part) if x.kind == "add" and x in moving}
    return found + [
        (kind, x.parts if kind == "leading" else (x,)) for x in sums for kind in ("leading", "order")
    ]


def _leading(values: list[acb]) -> int:
    """The weights break ties between terms of equal size."""
    return max(range(len(values)), key=lambda i: log2(magnitude(values[i])) + i / 64)


def _ordering(values: list[acb]) -> tuple[bool, ...] | None:
    gaps = [values[0]] if len(values) == 1 else [a - b for a, b in product(values, values) if a is not b]
    if any(gap.real.contains(0) and not gap.real.is_zero() for gap in gaps):
        return None
    return tuple(bool(gap.real > 0) for gap in gaps)


_STATES: dict[str, Callable[[list[acb]], object]] = {
    "leading": _leading,
    "order": _ordering,
    "passing": lambda values: bool(magnitude(values[0]) > 1.01),
    "growth": lambda values: bool(magnitude(values[0].log() * values[1]) > 1.01),
    "rounding": lambda values: values[0].real.mid().floor().str(30),
}


def _after_hump(profile: Profile) -> int:
    """The place after a maximum from which the size falls far."""
    if not profile:
        return 1
    peak = max(range(len(profile)), key=lambda i: profile[i][1])
    falls = peak + 4 < len(profile) and max(size for _, size in profile[-4:]) < profile[peak][1] - 12
    return profile[peak + 1][0] if falls else 1


def _after_rise(profile: Profile) -> int:
    """The place after the last climb out of a valley, which is deeper than an oscillation would leave."""
    sizes = [size for _, size in profile]
    climbs = (profile[i][0] for i in range(3, len(sizes)) if sizes[i] > max(sizes[i - 3 : i]) + 12)
    return 2 * max(climbs, default=0)


def _spectrum(part: Part, variable: sp.Symbol, scopes: list[Scope]) -> set[int]:
    if variable not in part.free or part not in varying(part, variable):
        return {0}
    if part.variable is not None or part.kind in ("derivative", "call", "unknown", "entry", "convolution"):
        return {0}
    inner = [_spectrum(x, variable, scopes) for x in part.parts]
    if part.kind in ("add", "piecewise"):
        return set().union(*inner)
    if part.kind == "multiply":
        return _beats(inner)
    own = {0}
    if part.kind == "power" and variable in part.parts[1].free and not is_costly(part, variable):
        if not all(
            scope.ball(part.parts[0]).imag.is_zero() and scope.ball(part.parts[0]).real > 0
            for scope in scopes
        ):
            own = {_slope([(s.ball(part.parts[0]).log() * s.value(part.parts[1])).imag for s in scopes])}
    elif part.kind == "power" and part.node.exp.is_Integer and abs(part.node.exp) < 9:
        return _beats([inner[0] | {-x for x in inner[0]}] * abs(int(part.node.exp)))
    elif isinstance(part.node, WAVES + IMAGINARY_WAVES) and not is_costly(part.parts[-1], variable):
        phases = [scope.ball(part.parts[-1]) for scope in scopes]
        if inner[-1] == {0}:
            slope = _slope([x.real if isinstance(part.node, WAVES) else x.imag for x in phases])
            own = {slope} if isinstance(part.node, sp.exp) else {slope, -slope}
            own |= {0} if isinstance(part.node, sp.Si) else set()
    # A function of a wave has its harmonics.
    harmonics = [{0, *waves, *(-x for x in waves)} for waves in inner] * 3
    return _beats([own, *harmonics])


def _slope(phases: list[arb]) -> int:
    near, far = ((phases[i + 1] - phases[i]) * UNIT for i in (0, 2))
    if not abs(near - far) < 2**20:
        raise NoValue("the tail of a sum or an integral has no steady frequency")
    return int(far.mid().floor().unique_fmpz()) if abs(far) > 2**20 else 0


def _beats(spectra: list[set[int]]) -> set[int]:
    found = {0}
    for spectrum in spectra:
        found = {a + b for a in found for b in spectrum}
        if len(found) > 2000:
            raise NoValue("the tail of a sum or an integral has too many frequencies")
    return found


def slowest(frequencies: set[int], step: arb | fmpq) -> float:
    """The least phase by which a wave advances in one step, up to whole turns. 0 if nothing oscillates."""
    turns = (arb(x) / UNIT * step / (2 * arb.pi()) for x in frequencies)
    gaps = (abs(x - (x + 0.5).mid().floor()) for x in turns)
    return min((2 * math.pi * float(gap) for gap in gaps if gap > 2.0**-76), default=0.0)
