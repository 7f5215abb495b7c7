"""What follows from values near a point: derivatives, limits, and the order of a remainder."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import combinations, pairwise

import flint
import sympy as sp
from flint import acb, arb, fmpq, fmpq_mat

from perturb.checking.numbers.arithmetic import Straddles
from perturb.checking.numbers.functions import CHIRPS, GAMMA_RATIOS, LEFT_WAVES, UPWARD_WAVES, WAVES
from perturb.checking.numbers.parts import (
    NOT_HOLOMORPHIC,
    ROUNDINGS,
    Part,
    compiled,
    depends_through,
    is_costly,
    is_estimated,
    varying,
    within,
)
from perturb.checking.numbers.scope import Scope
from perturb.checking.numbers.values import (
    NAN,
    Divergent,
    Exhausted,
    NoValue,
    Undefined,
    Value,
    disk,
    goal,
    log2,
    magnitude,
    whole,
    widened,
)

MAX_DERIVATIVE = 60  # its order
DEPTH = 96  # bits by which each step of a limit comes closer, beyond those that the constants span
ARRIVED = 20  # bits beyond the constants, from which an argument counts as large
CREEP = 1.4  # a rise by less, over all four places, is slower than the fourth root of a logarithm
ESTIMATED_DEPTH = 24  # the same with an integral or an infinite sum


class Imprecise(NoValue):
    """More working precision may help."""


@cache
def _stencil(order: int) -> list[tuple[int, fmpq]]:
    """Odd multiples of a step, and the weights that give the derivative of the polynomial through them."""
    nodes = range(-2 * order - 3, 2 * order + 4, 2)
    powers = fmpq_mat([[x**j for x in nodes] for j in range(len(nodes))])
    weights = powers.solve(fmpq_mat([[math.factorial(order) * (j == order)] for j in range(len(nodes))]))
    return list(zip(nodes, weights.entries(), strict=True))


def _analytic_disk(scope: Scope, body: Part, variable: sp.Symbol, x: acb) -> tuple[arb, arb] | None:
    """A radius around x within which the body is analytic, and a bound on the body there."""
    found: list[tuple[arb, arb]] = []
    unit = arb(1) if x.contains(0) else x.abs_lower().min(arb(1)).mid()
    for bits in (3, 7, 12, 24, 48):
        radius = unit * arb(2) ** -bits
        try:
            bound = magnitude(scope.inside(variable, x + disk(radius), wide=True).value(body))
        except Exhausted:
            raise
        except NoValue:
            continue
        if bound.is_finite():
            if found and bound > found[-1][1] / 2**12:
                break  # a smaller disk gains little
            found.append((radius, bound))
            if scope.wide:
                break
    return found[-1] if found else None


def derivative(scope: Scope, part: Part) -> Value:
    """By differences. Cauchy's estimate bounds their error, and refuses a kink or a jump."""
    body, place, count = part.parts
    variable, x, order = place.node, scope.ball(place), whole(scope.value(count))
    if order is None or not 0 <= order <= MAX_DERIVATIVE:
        raise NoValue(f"the order of a derivative is not a whole number up to {MAX_DERIVATIVE}")
    if order == 0:
        return scope.value(body)
    if not (scope.wide or x.imag.is_zero()) and depends_through(body, variable, NOT_HOLOMORPHIC):
        raise NoValue(f"a derivative by the complex {variable} is taken of what is not holomorphic")
    if (analytic := _analytic_disk(scope, body, variable, x)) is None:
        if scope.wide:
            return NAN
        raise NoValue("a derivative is taken where its function may not be analytic")
    radius, bound = analytic
    if scope.wide:
        return disk(bound * math.factorial(order) / radius**order)
    stencil = _stencil(order)
    # The step balances rounding against the first Taylor term that the stencil misses.
    bits = (goal() if is_estimated(body) else flint.ctx.prec) // len(stencil)
    step = arb(2) ** math.floor(log2(radius / (2 * len(stencil))) - bits)
    scopes = [scope.inside(variable, x + k * step) for k, _ in stencil]
    value = sum((inner.ball(body) * w for inner, (_, w) in zip(scopes, stencil, strict=True)), acb(0))
    missed = 2 * bound * sum(arb(abs(w)) * (abs(k) * step / radius) ** len(stencil) for k, w in stencil)
    value = widened(value, missed) / step**order
    size = scopes[0].size(body)
    scope.sizes[part] = size if value.contains(0) else magnitude(value)
    return value


def approach(scope: Scope, body: Part, variable: sp.Symbol, end: Part, side: int) -> list[Scope]:
    """Four places, each far closer to the end than the one before and than any scale of the body."""
    if not _is_on_the_way(variable, end):
        raise NoValue(f"the assumptions of {variable} keep it from approaching its limit along the real axis")
    if end.kind == "infinity" and is_costly(body, variable) and not is_estimated(body):
        raise NoValue(f"the symbol {variable} cannot be made large, since it counts terms or is an order")
    if depends_through(body, variable, ROUNDINGS) and end.kind == "infinity":
        raise NoValue(f"the symbol {variable} is rounded on its way to infinity")
    depth = (ESTIMATED_DEPTH if is_estimated(body) else DEPTH) + 2 * scope.span(body, variable)
    depth += 4 * _overtaking(scope, body, variable)
    if 5 * depth > flint.ctx.prec:
        raise Imprecise("a limit needs too many digits")
    places: list[Value] = []
    for k in range(1, 5):
        far = 3 ** (k * math.ceil(depth / math.log2(3)))
        if end.kind != "infinity":
            places.append(scope.ball(end) + side / (far * arb.const_e()))
        else:  # an integer runs through odd and even values
            places.append(end.detail * (fmpq(far + k) if variable.is_integer else far * acb(1).exp()))
    scopes = [scope.inside(variable, place) for place in places]
    # A sum that still shrinks slowly, as 1000 + log(x) does, may yet change its sign.
    for part in varying(body, variable):
        if part is not body and part.kind in ("add", "relation", "min", "max"):
            with suppress(Undefined, Straddles):
                values = [_gap(inner, part) for inner in scopes]
                if all(magnitude(b) < a.abs_lower() for a, b in pairwise(values)) and not levels_off(values):
                    raise NoValue("a limit is approached too slowly, or does not exist")
    for argument in _slow_arguments(body, variable):
        with suppress(Undefined, Straddles):
            values = [inner.ball(argument) for inner in scopes]
            is_huge = log2(values[-1].abs_lower()) > ARRIVED + scope.span(body, variable)
            if not (is_huge or settled(values) is not None):
                raise NoValue(f"{str(argument.node)[:60]} is too slow to show where it leads")
    for part in (x for x in varying(body, variable) if x.kind in ("add", "power", "function")):
        with suppress(Undefined, Straddles):
            if _lags(part, scopes):
                raise NoValue("a term grows too slowly to show where it leads")
    _refuse_recurring_poles(scope.inside(variable, places[-1]), body, scopes)
    return scopes


def _is_on_the_way(variable: sp.Symbol, end: Part) -> bool:
    """Whether it may take the values of `approach`: real ones, or large integers of either parity."""
    if variable.is_integer:
        return end.kind == "infinity" and variable.is_even is None and not variable.is_prime
    return variable.is_extended_real is not False


def _lags(part: Part, scopes: list[Scope]) -> bool:
    """Whether it creeps up as log(log(x)) does, or is a sum in which a minor term still gains on the rest."""

    def keeps_rising(values: list[acb]) -> bool:
        return all(a.real < b.real for a, b in pairwise(values)) and not levels_off(values)

    sizes = [acb(abs(inner.ball(part))) for inner in scopes]
    is_adjustable = part.kind == "power" and part.parts[1].kind == "symbol"  # other points speed it up
    if not is_adjustable and keeps_rising(sizes) and sizes[-1].real < CREEP * sizes[0].real:
        return True
    for term in part.parts if part.kind == "add" else ():
        shares = [abs(inner.ball(term)) / size for inner, size in zip(scopes, sizes, strict=True)]
        if shares[-1].real < 0.5 and keeps_rising(shares):
            return True
    return False


def _runs_away(part: Part, scopes: list[Scope]) -> bool:
    """Whether it is a wave whose phase does not settle."""
    if part.kind == "power" and not part.node.exp.is_integer:
        phases = [(x.ball(part.parts[0]).log() * x.ball(part.parts[1])).imag for x in scopes]
    elif part.kind == "function" and isinstance(part.node, WAVES + UPWARD_WAVES + LEFT_WAVES + CHIRPS):
        places = [x.ball(part.parts[-1]) for x in scopes]
        phases = [z.imag if isinstance(part.node, UPWARD_WAVES) else z.real for z in places]
        if isinstance(part.node, LEFT_WAVES) and not phases[-1] < 0:
            return False
    else:
        return False
    return all(x.is_finite() for x in phases) and not levels_off([acb(x) for x in phases])


def _refuse_recurring_poles(last: Scope, body: Part, scopes: list[Scope]) -> None:
    """Four places miss the poles of tan(x) or 1 / J(x), so the body must be finite at every phase."""
    parts = [x for x in varying(body, last.variable) if x.kind in ("power", "function")]
    for ratio in (x.node for x in parts if isinstance(x.node, GAMMA_RATIOS)):
        hidden = (x for x in ratio.rewrite(sp.gamma).atoms(sp.gamma) if not x.args[0].is_integer)
        if any(_runs_away(compiled(x), scopes) for x in hidden):
            raise NoValue(f"{str(ratio)[:60]} may have poles or zeros all the way to the limit")
    runaway = set()
    for part in parts:
        with suppress(Undefined, Straddles):
            runaway |= {part} if _runs_away(part, scopes) else set()
    last.run.runaway = frozenset(runaway)
    try:
        for part in (x for x in parts if runaway.intersection(within(x))):
            with suppress(Undefined):
                if not last.ball(part).is_finite():
                    raise NoValue(f"{str(part.node)[:60]} may have poles all the way to the limit")
    finally:
        last.run.runaway = frozenset()


def _slow_arguments(body: Part, variable: sp.Symbol) -> Iterator[Part]:
    """Logarithms and fractional powers inside a function that may turn later, as exp(-x^(1/100)) does."""

    def is_slow(x: Part) -> bool:
        if x.kind == "power":
            return not x.node.exp.is_integer
        return x.kind == "function" and bool(x.detail.cuts)

    for part in varying(body, variable):
        is_function = part.kind == "function" and not isinstance(part.node, sp.log | sp.sin | sp.cos)
        arguments = part.parts if is_function else part.parts[1:] if part.kind == "power" else ()
        yield from (x for x in arguments if any(map(is_slow, varying(x, variable))))


def _overtaking(scope: Scope, body: Part, variable: sp.Symbol) -> int:
    """The logarithm of the place, b q, at which x^(1/q) begins to outgrow log(x)^b. 0 if that is near."""
    highest, slowness = 0.0, 1.0  # b and q
    exponents = [acb(0), acb(1)]
    for power in varying(body, variable):
        if power.kind != "power" or not power.parts[1].free <= body.free - {variable}:
            continue
        exponent = power.parts[1]
        size = float(magnitude(scope.ball(exponent)))
        slowness = max(slowness, int(exponent.detail.q) if exponent.kind == "number" else 1)
        exponents.append(scope.ball(exponent))
        if any(isinstance(x.node, sp.log) for x in varying(power, variable)):
            highest = max(highest, size)
    # A product or a quotient of two powers may be slower than either.
    for gap in (a + sign * b for a, b in combinations(exponents, 2) for sign in (1, -1)):
        if not gap.contains(0):
            slowness = max(slowness, float(1 / magnitude(gap)))
    place = math.ceil(min(highest * slowness, 1e6))
    return place if place > 8 else 0


def _gap(scope: Scope, part: Part) -> acb:
    return scope.ball(part) if part.kind == "add" else scope.ball(part.parts[0]) - scope.ball(part.parts[1])


def levels_off(values: list[acb]) -> bool:
    """Whether the steps shrink at least as those of 1 / log(x), which are 1/2, 1/6 and 1/12."""
    first, second, third = (b - a for a, b in pairwise(values))
    slowly = magnitude(second) < 0.36 * first.abs_lower() and magnitude(third) < 0.53 * second.abs_lower()
    return bool(slowly) or settled(values) is not None


def grows_as_log(values: list[acb]) -> bool:
    first, *others = (b - a for a, b in pairwise(values))
    return bool(first.real > 0) and all(magnitude(step / first - 1) < 1e-9 for step in others)


def settled(values: list[acb]) -> arb | None:
    """How far the last value may be from the limit, if their steps shrink as they do for a power."""
    steps = [b - a for a, b in pairwise(values)]
    if not all(step.is_finite() for step in steps):
        raise Imprecise("a limit cannot be evaluated")
    shrinks = (b.contains(0) or magnitude(b) < a.abs_lower() / 4 for a, b in pairwise(steps))
    return magnitude(steps[-1]) if all(shrinks) else None


def grows(values: list[acb]) -> bool:
    """Whether the values grow without bound, as a power does."""
    return all(b.abs_lower() > 8 * magnitude(a) for a, b in pairwise(values))


def limit(scope: Scope, part: Part) -> Value:
    """The radius is an estimate. A phase that runs away counts as unknown, so it must be squeezed out."""
    body, end = part.parts
    if scope.wide:
        raise NoValue("a Limit is not supported under an integral or a derivative")
    if any(x.kind == "limit" for x in within(body)) or (part.variable.is_integer and end.kind != "infinity"):
        raise NoValue("a Limit is nested, or takes an integer to a finite value")
    found = []
    scope.run.blurs_waves = True
    try:
        for side in {"+": [1], "-": [-1], "+-": [1, -1]}[part.detail]:
            scopes = approach(scope, body, part.variable, end, side)
            values = [inner.ball(body) for inner in scopes]
            if grows(values):
                raise Divergent("a limit is infinite")
            if (error := settled(values)) is None:
                raise NoValue("a limit is approached too slowly, or does not exist")
            found.append(widened(values[-1], error))
    finally:
        scope.run.blurs_waves = False
    if not found[0].overlaps(found[-1]):
        raise Divergent("a limit differs between its two sides")
    value = found[0].union(found[-1])
    scope.sizes[part] = magnitude(values[0]).max(arb(1)) if value.contains(0) else magnitude(value)
    return value
