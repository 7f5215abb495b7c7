"""The rule for integrals: split the range into a head and its tails."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from flint import acb, arb, fmpq

from perturb.checking.numbers.arithmetic import Straddles
from perturb.checking.numbers.parts import SWITCHES, Part, depends_through, is_costly, is_infinite
from perturb.checking.numbers.quadrature import SPLIT, ellipse, finite_integral, power_tail
from perturb.checking.numbers.scope import Scope
from perturb.checking.numbers.summation import slow_series
from perturb.checking.numbers.tails import UNIT, Tail, slowest
from perturb.checking.numbers.values import (
    NAN,
    Divergent,
    Exhausted,
    NoValue,
    Total,
    Undefined,
    Value,
    added,
    disk,
    goal,
    log2,
    magnitude,
    whole,
)

FINEST = 72  # bits of a constant, beyond which a slow beat or a narrow spike could pass for none
OCTAVES_IN_REACH = 48  # a tail that begins later has not been seen to settle
INFINITE = arb("inf")


@dataclass(frozen=True)
class Line:
    """The body of an integral at ``origin + direction * x``, as a function of a real x."""

    scope: Scope
    body: Part
    variable: sp.Symbol
    origin: Value
    direction: Value

    @property
    def may_jump(self) -> bool:
        """Whether a kink may be stepped over. Under a derivative it could be a delta function."""
        derivative = depends_through(self.body, self.variable, {"derivative"})
        return not derivative and self.scope.span(self.body, self.variable) < goal() // 2

    def _at(self, x: arb | acb, wide: bool = False) -> Scope:
        self.scope.run.spend(3)
        return self.scope.inside(self.variable, acb(x) * self.direction + self.origin, wide)

    def at(self, x: arb) -> acb:
        return self._at(x).ball(self.body)

    def size(self, x: arb) -> arb:
        scope = self._at(x)
        try:
            size, value = scope.size(self.body), scope.ball(self.body)
        except Straddles:
            return arb(0)
        return size if value.contains(0) else magnitude(value)

    def bound(self, box: acb) -> arb:
        try:
            return magnitude(self._at(box, wide=True).value(self.body))
        except Exhausted:
            raise
        except NoValue:
            return INFINITE

    def tail(self, inverse: bool = False) -> Tail:
        """Towards infinity, or towards the origin."""

        def place(t: int) -> Value:
            return acb(1 / arb(t) if inverse else t) * self.direction + self.origin

        return Tail(self.scope, self.body, self.variable, place, -1 if inverse else 1)


def integral(scope: Scope, part: Part) -> Value:
    """Along the straight line between the limits."""
    if part.detail is not None:
        with suppress(Undefined):  # one of the products may diverge where their sum does not
            scope.sizes[part] = scope.size(part.detail) if not scope.wide else INFINITE
            return scope.value(part.detail)
    body, low, high = part.parts
    if all(depends_through(body, part.variable, kinds) for kinds in ({"derivative"}, SWITCHES)):
        raise NoValue("an integrand holds both a derivative and a switch")
    if scope.wide:
        return _crude_integral(scope, part)

    def line(origin: Value, direction: Value) -> Line:
        return Line(scope, body, part.variable, origin, direction)

    if not is_infinite(part):
        a, b = scope.value(low), scope.value(high)
        pieces = [] if whole(b - a) == 0 else [_scaled(_segment(line(a, b - a), line(b, a - b)), b - a)]
    else:
        finite = [scope.value(end) for end in (low, high) if end.kind != "infinity"]
        origin = finite[0] if finite else fmpq(0)
        pieces = [
            _scaled(_ray(line(origin, fmpq(end.detail))), fmpq(sign * end.detail))
            for sign, end in ((-1, low), (1, high))
            if end.kind == "infinity"
        ]
        if finite:
            _note_end(line(origin, fmpq(1)), 0, pieces[0])
        direction = (high if high.kind == "infinity" else low).detail
        _note_waves(line(origin, fmpq(direction)), added(pieces))
    value, scope.sizes[part] = added(pieces)
    return value


def _scaled(total: Total, factor: Value) -> Total:
    return Total(total.value * factor, total.size * magnitude(factor))


def _octaves(low: arb, high: arb) -> list[arb]:
    """Cuts whose ratio is at most 4."""
    count = math.ceil(log2(high / low) / 2 - 1e-9)
    return [low * 4**k for k in range(max(count, 1))] + [high]


def _is_regular(line: Line) -> bool:
    """Whether the body is analytic at the origin of the line."""
    return any(line.bound(ellipse(arb(0), arb(2) ** -k, 3)).is_finite() for k in (6, 30))


def _segment(forward: Line, backward: Line) -> Total:
    """The integral over x from 0 to 1. `backward` runs from the other end."""
    if _is_regular(forward) and _is_regular(backward):
        total = finite_integral(forward, [arb(0), arb(1)], arb(0))
    else:
        total = added(
            [_from_origin(forward, arb(SPLIT), arb(0)), _from_origin(backward, 1 - arb(SPLIT), arb(0))]
        )
    for end, line in enumerate((forward, backward)):
        _note_end(line, end, total)
    return total


def _note_end(line: Line, end: int, total: Total) -> None:
    """The limit at the origin of the line matters only as far as the body does there."""
    with suppress(NoValue):
        if (value := line.at(arb(0))).is_finite() and not value.contains(0):
            line.scope.run.note((line.body, end), log2(total.size) - log2(magnitude(value)))


def _note_waves(line: Line, total: Total) -> None:
    """Many waves under a smooth envelope nearly cancel. A Gaussian leaves exp(-(frequency width / 2)^2)."""
    phase = 0.0
    if acb(total.value).contains(0):
        with suppress(NoValue):
            tail = line.tail()
            phase = max(map(abs, tail.frequencies())) / UNIT * min(tail.start, 10**6)
    line.scope.run.note((line.body, "waves"), phase**2 / 4)


def _from_origin(line: Line, length: arb, beside: arb) -> Total:
    """The integral over x from 0, where the body may be singular, to `length`."""
    if _is_regular(line):
        return finite_integral(line, [arb(0), length], beside)
    tail = line.tail(inverse=True)
    if tail.diverges() and tail.start < 2**40:
        raise Divergent("an integral diverges at an end of its range")
    cut = tail.negligible_from(goal())
    if cut is not None and cut[0] < 64 * tail.start:
        head = finite_integral(line, _octaves(1 / arb(max(cut[0], 4)), length), beside)
        return Total(head.value + disk(cut[1]), head.size)
    if tail.start > 2**OCTAVES_IN_REACH:
        raise NoValue("an integrand does not settle at an end of its range")
    edge = 1 / arb(4 * tail.start)
    head = finite_integral(line, _octaves(edge, length), beside)
    return added([head, power_tail(lambda t: line.at(edge / t) * edge / (t * t), beside + head.size)])


def _ray(line: Line) -> Total:
    """The integral over x from 0 to infinity."""
    tail = line.tail()
    cut = tail.negligible_from(goal(), margin=3)  # a pole may follow an event, as in 1 / cos(x / 1000)
    is_short = cut is not None and cut[0] <= 2000 * tail.start and tail.far_power() > 20
    if not is_short:
        waves = tail.frequencies()
        require_convergence(tail, waves != {0}, "an integral diverges at infinity")
    edge = arb(cut[0] if cut is not None and is_short else 4 * tail.start)
    if edge > 2**OCTAVES_IN_REACH:
        raise NoValue("an integrand does not settle towards infinity")
    head = finite_integral(line, _octaves(arb(1), edge), arb(0))
    head = added([head, _from_origin(line, arb(1), head.size)])
    if cut is not None and is_short:
        return Total(head.value + disk(cut[1]), head.size)
    if waves == {0}:
        return added([head, power_tail(lambda t: line.at(edge * t) * edge, head.size)])
    # Pieces of less than half the shortest period form a series that has the same waves.
    stride = (2.75 * arb(UNIT) / max(map(abs, waves))).mid()
    moved = replace(line, origin=line.origin + acb(edge) * line.direction)

    def piece(k: int) -> acb:
        return finite_integral(moved, [k * stride, (k + 1) * stride], head.size * 2**12).value

    return added([head, slow_tail(tail, piece, int(float(edge / stride)), slowest(waves, stride), head.size)])


def require_convergence(tail: Tail, oscillates: bool, message: str) -> None:
    """A smooth cutoff would also give a value to 1 - 1 + 1 - ..., so the body must be seen to die out."""
    if is_costly(
        tail.body, tail.variable
    ):  # we could not look far ahead, so the terms themselves must show it
        if tail.far_power() < -1.5:
            raise NoValue("the terms of a sum or an integral do not die out")
    elif tail.far_power() < -1.2 if oscillates else tail.diverges():
        raise Divergent(message)
    elif oscillates and not tail.dies_out():
        raise NoValue("the terms of a sum or an integral do not die out")


def slow_tail(tail: Tail, term: Callable[[int], acb], skipped: int, phase: float, beside: arb) -> Total:
    """A series that begins after `skipped` terms, which is the scale on which it still changes its form."""
    if goal() > 100:
        raise NoValue("a slowly converging sum or integral cannot give so many digits")
    if tail.span > FINEST:
        raise NoValue("a slowly converging sum or integral holds a very large or very fine constant")
    return slow_series(term, 4 * skipped, phase, beside)


def _crude_integral(scope: Scope, part: Part) -> Value:
    """In a wide scope only the size matters: the length times the largest value on some panels."""
    body, low, high = part.parts
    if is_infinite(part):
        return crude_tails(scope, part)
    a, b = scope.ball(low), scope.ball(high)
    line = Line(scope, body, part.variable, a, b - a)
    for count in (1, 8):
        bounds = [line.bound(acb(arb((2 * k + 1) / (2 * count), 1 / (2 * count)))) for k in range(count)]
        if (total := sum(bounds, arb(0)) / count).is_finite():
            return disk(total * magnitude(b - a))
    # The body may be singular at an end for every value of the outer variable. Then the ends are left out.
    cuts = [arb(1.5) ** -k / 2 for k in range(40, -1, -1)]
    total = arb(0)
    for half in (line, Line(scope, body, part.variable, b, a - b)):
        shares = [half.bound(acb(x.union(y))) * (y - x) for x, y in zip(cuts, cuts[1:], strict=False)]
        if not (size := sum(shares, arb(0))).is_finite() or not shares[0] <= shares[10]:
            return NAN
        total += size
    return disk(100 * total * magnitude(b - a))


def crude_tails(scope: Scope, part: Part) -> Value:
    """An estimate of the size of an infinite range, which must die out visibly on the whole box."""
    body, *ends = part.parts
    origin = next((scope.value(end) for end in ends if end.kind != "infinity"), fmpq(0))
    total = arb(0)
    for direction in (end.detail for end in ends if end.kind == "infinity"):
        shares = []
        for k in range(40):
            if part.kind == "sum":
                share = magnitude(scope.inside(part.variable, origin + direction * k).value(body))
            else:
                line = Line(scope, body, part.variable, origin, fmpq(direction))
                a, b = (arb(2) ** (j / 2) - 1 for j in (k, k + 1))
                share = line.bound(acb(a.union(b))) * (b - a)
            if not share.is_finite():
                return NAN
            shares.append(share)
        # A Fourier series that falls as a power converges on the real axis only, and may have kinks there.
        early, middle, late = (log2(sum(shares[k : k + 10], arb(0))) for k in (10, 20, 30))
        is_geometric = late == -math.inf or late - middle <= 0.85 * (middle - early)
        if not (sum(shares[-4:]) <= sum(shares) / 50 and is_geometric):
            return NAN
        total += sum(shares)
    return disk(100 * total)
