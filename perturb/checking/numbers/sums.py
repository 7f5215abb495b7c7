"""The rules for sums and products: finite ones term by term, and series as a head and its tails."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import acb, arb, fmpq

from perturb.checking.expressions import nodes_in
from perturb.checking.numbers.integrals import crude_tails, require_convergence, slow_tail
from perturb.checking.numbers.parts import Part, is_infinite
from perturb.checking.numbers.scope import Scope
from perturb.checking.numbers.tails import Tail, slowest
from perturb.checking.numbers.values import (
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
from perturb.support.limits import MAX_SUM_TERMS
from perturb.symbolic.formulas import BesselZero


def _end(scope: Scope, end: Part) -> int:
    if (index := whole(scope.value(end))) is None:
        raise NoValue(f"the limit {str(end.node)[:40]} of a sum or a product is not an integer")
    return index


def _terms(scope: Scope, part: Part, indices: range) -> list[Value]:
    if abs(indices.stop - indices.start) > MAX_SUM_TERMS:
        raise NoValue(f"a sum or a product needs more than {MAX_SUM_TERMS} terms")
    terms = []
    for count, k in enumerate(indices):
        scope.run.spend(2)
        inner = scope.inside(part.variable, fmpq(k))
        terms.append(inner.value(part.parts[0]))
        if (count < 12 or count % 5 == 0) and not scope.wide:
            inner.size(part.parts[0])  # for its notes
    return terms if len(terms) < 100 else list(map(acb, terms))


def _total(terms: list[Value]) -> Total:
    return Total(sum(terms, fmpq(0)), sum(map(magnitude, terms), arb(0)))


def _finite_range(scope: Scope, part: Part) -> tuple[list[Value], bool]:
    """The terms, and whether the range runs backwards. As in sympy, it then undoes those between its ends."""
    first, last = (_end(scope, end) for end in part.parts[1:])
    backwards = last < first - 1
    return _terms(scope, part, range(last + 1, first) if backwards else range(first, last + 1)), backwards


def summation(scope: Scope, part: Part) -> Value:
    _, low, high = part.parts
    if not is_infinite(part):
        terms, backwards = _finite_range(scope, part)
        value, scope.sizes[part] = _total(terms)
        for end, term in enumerate(terms[:1] + terms[-1:]):
            if not (scope.wide or acb(term).contains(0)):
                scope.run.note((part, end), log2(scope.sizes[part]) - log2(magnitude(term)))
        return -value if backwards else value
    if low.node is sp.oo or high.node is -sp.oo:
        raise NoValue("an infinite sum runs backwards")
    if scope.wide:
        return crude_tails(scope, part)
    if low.kind != "infinity":
        rays = [(_end(scope, low), 1)]
    else:
        rays = [(0, 1), (-1, -1)] if high.kind == "infinity" else [(_end(scope, high), -1)]
    value, scope.sizes[part] = added([_series(scope, part, *ray) for ray in rays])
    return value


def _series(scope: Scope, part: Part, first: int, step: int) -> Total:
    """The sum over first, first + step, ..."""
    body = part.parts[0]
    tail = Tail(scope, body, part.variable, lambda t: fmpq(first + step * (t - 1)))

    def head(count: int, is_slow: bool = False) -> Total:
        total = _total(terms := _terms(scope, part, range(first, first + step * count, step)))
        if not (_is_two_sided(part) or acb(terms[0]).contains(0)):
            scope.run.note((part, "end"), log2(total.size) - log2(magnitude(terms[0])))
        if _is_two_sided(part) or _is_even(body.node, part.variable):
            peak = max(range(count), key=lambda k: log2(magnitude(terms[k])))
            _note_graininess(scope, part, first + step * peak, is_slow)
        return total

    cut = tail.negligible_from(goal())
    if cut is not None and cut[0] <= max(min(100 * tail.start, MAX_SUM_TERMS), 600):
        # The places that were looked at may all have missed the terms that are not 0.
        count = max(cut[0], 32)
        start, rest = (
            head(count),
            _terms(scope, part, range(first + step * count, first + step * (count + 32), step)),
        )
        if (left := _total(rest).size) <= start.size * arb(2) ** -(goal() - 16):
            return Total(start.value + disk(cut[1] + count * left), start.size)
    waves = tail.frequencies()
    phase = slowest(waves, fmpq(1))
    require_convergence(tail, phase > 0, "a sum diverges")
    skipped = 2 * tail.start + 2
    start = head(skipped, is_slow=True)

    def term(k: int) -> acb:
        scope.run.spend(4)
        return scope.inside(part.variable, fmpq(first + step * (skipped + k))).ball(body)

    return added([start, slow_tail(tail, term, skipped, phase, start.size)])


def _is_two_sided(part: Part) -> bool:
    return all(end.kind == "infinity" for end in part.parts[1:])


@lru_cache(maxsize=1000)
def _is_even(body: sp.Expr, index: sp.Symbol) -> bool:
    """Whether it is symmetric about 0 or a half next to it, so that its sum is half of a two-sided one."""
    if len(nodes_in(body)) > 40 or body.has(BesselZero):
        return False
    with suppress(ValueError, TypeError):  # sympy refuses some negative indices
        k = sp.Dummy(integer=True)
        own, *mirrored = (sp.expand(body.xreplace({index: x})) for x in (k, -k, 1 - k, -1 - k))
        return own in mirrored
    return False


def _note_graininess(scope: Scope, part: Part, peak: int, is_slow: bool) -> None:
    """By Poisson's formula, the sum over a wide and smooth hump differs from its integral only far down.

    For terms that begin as exp(-(k / width)^2) that is by exp(-(pi width)^2). If they fall slowly, they have
    poles about one width from the axis, and it is by exp(-2 pi width).
    """
    with suppress(NoValue):
        around = (scope.inside(part.variable, fmpq(peak + k)).ball(part.parts[0]) for k in (-1, 0, 1))
        before, top, after = map(abs, around)
        if (bend := (top * top / (before * after)).log() / 2) > 0:
            phase = arb.pi() / bend.sqrt()
            scope.run.note((part, "grain"), float((2 * phase if is_slow else phase**2) / arb(2).log()))


def product(scope: Scope, part: Part) -> Value:
    if is_infinite(part):
        raise NoValue("an infinite Product is not supported")
    factors, backwards = _finite_range(scope, part)
    value = math.prod(factors, start=fmpq(1))
    if backwards and whole(value) == 0:
        raise Undefined("it divides by zero")
    return 1 / value if backwards else value
