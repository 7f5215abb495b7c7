"""The values of symbols, and of the parts that were evaluated with them.

A scope is *wide* if a variable stands for a whole box in the complex plane. A rule must then return a ball
that holds the analytic continuation on that box, or NaN if there may be none. Boxes of real variables are
symmetric about the real axis, so conjugation continues too, by reflection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import sympy as sp
from flint import acb, arb, fmpq

from perturb.checking.numbers.functions import SATURATING
from perturb.checking.numbers.parts import BINDERS, Part, compiled, within
from perturb.checking.numbers.points import Point
from perturb.checking.numbers.values import Exhausted, NoValue, Value, log2, magnitude


@dataclass
class Run:
    """What the scopes of one evaluation share. Work is counted in operations, so no clock has a say."""

    point: Point
    rules: Mapping[str, Callable[[Scope, Part], Value]]
    work_left: int
    entries: dict[sp.Basic, sp.Expr] = field(default_factory=dict)  # of indexed symbols
    faint: dict[object, float] = field(default_factory=dict)  # the least depth of each term, in bits
    blurs_waves: bool = False  # whether a far phase counts as unknown, as in a limit
    runaway: frozenset[Part] = frozenset()  # waves whose phase counts as unknown, however near it is

    def spend(self, work: int) -> None:
        self.work_left -= work
        if self.work_left < 0:
            raise Exhausted("the evaluation takes too much work")

    def note(self, term: object, depth: float) -> None:
        """A change of this term shows only so many bits down."""
        self.faint[term] = min(depth, self.faint.get(term, math.inf))


class Scope:
    """Binds one variable, and asks its outer scope for whatever does not depend on that."""

    __slots__ = ("_known", "outer", "run", "sizes", "variable", "wide")

    def __init__(self, run: Run) -> None:
        self.run, self.wide = run, False
        self.outer: Scope | None = None
        self.variable: sp.Symbol | None = None
        self.sizes: dict[Part, arb] = {}
        self._known: dict[Part | sp.Symbol, Value] = {}

    def inside(self, variable: sp.Symbol, value: Value, wide: bool = False) -> Scope:
        inner = Scope(self.run)
        inner.outer, inner.variable, inner.wide = self, variable, wide or self.wide
        inner._known[variable] = value
        return inner

    def value(self, part: Part) -> Value:
        value = self._known.get(part)
        if value is None:
            if self.outer is not None and self.variable not in part.free:
                return self.outer.value(part)
            self.run.work_left -= 1
            value = self._known[part] = self.run.rules[part.kind](self, part)
        return value

    def ball(self, part: Part) -> acb:
        return acb(self.value(part))

    def bound_value(self, symbol: sp.Symbol) -> Value:
        if self.outer is not None:
            return self._known[symbol] if symbol == self.variable else self.outer.bound_value(symbol)
        if symbol not in self.run.point:
            raise NoValue(f"{symbol} has no value")
        return self.value(compiled(self.run.point[symbol]))

    def exactly(self, part: Part) -> sp.Expr | None:
        """The part with exact values put in, for what a ball cannot decide. None if there are none."""
        values: dict[sp.Symbol, Value] = {}
        scope = self
        while scope.outer is not None:
            values.setdefault(scope.variable, scope._known[scope.variable])
            scope = scope.outer
        if self.wide or any(not isinstance(values[x], fmpq) for x in part.free & set(values)):
            return None
        if part.node.has(sp.Integral, sp.Sum, sp.Product, sp.Derivative, sp.Subs, sp.Limit, sp.Float):
            return None
        exact = {x: sp.Rational(int(v.p), int(v.q)) for x, v in values.items() if x in part.free}
        return part.node.xreplace({x: self.run.point[x] for x in part.free - set(exact)} | exact)

    def size(self, part: Part) -> arb:
        """How large the value would be if nothing cancelled. On the way it notes which terms are faint."""
        if self.outer is not None and self.variable not in part.free:
            return self.outer.size(part)
        value = self.ball(part)  # a sum, an integral or a derivative records its own size
        if part not in self.sizes:
            self.sizes[part] = self._new_size(part, value)
        return self.sizes[part]

    def _new_size(self, part: Part, value: acb) -> arb:
        if part.kind == "add":
            total = sum(map(self.size, part.parts), arb(0))
            for term in part.parts:
                # A term that is 0 within rounding has nothing to show, unlike one that underflows.
                depth = log2(total) - log2(magnitude(self.value(term)))
                if not self.ball(term).contains(0) or 10**5 < depth < math.inf:
                    self.run.note(term, depth)
            return total
        if part.kind == "multiply":
            return math.prod(map(self.size, part.parts), start=arb(1))
        if part.kind == "power":
            base, exponent = self.size(part.parts[0]), self.value(part.parts[1])
            if isinstance(exponent, fmpq) and exponent > 0 and value.contains(0):
                return base ** arb(exponent) if base > 0 else arb(0)
        if part.kind in ("conjugate", "re", "im", "abs"):
            return self.size(part.parts[0])
        if part.kind == "substitution":
            return self.inside(part.variable, self.value(part.parts[1])).size(part.parts[0])
        if part.kind == "function":
            self._note_argument(part)
        if part.kind not in BINDERS and value.contains(0) and not value.is_zero():
            return arb(1)  # such as J at one of its zeros
        return magnitude(value)

    def _note_argument(self, part: Part) -> None:
        """A function hides a very small argument, and some also a large one."""
        for x in part.parts:
            self.size(x)
        z = self.ball(part.parts[-1])
        if not z.contains(0):
            depth = -2 * log2(magnitude(z))
            is_sinh = isinstance(part.node, sp.besseli) and (part.node.order + sp.S.Half).is_integer
            if power := SATURATING.get(sp.sinh if is_sinh else type(part.node)):
                depth = max(depth, 3 * 2.0 ** min(power * log2(magnitude(z.real)), 100) / power)
            self.run.note((part, "argument"), depth)

    def span(self, body: Part, variable: sp.Symbol) -> int:
        """How many bits from 1 the constants of the body lie, or the digits that the user gave them."""
        bits, outer = 0.0, body.free - {variable}
        moving = (part for part in within(body) if not part.free <= outer)
        for x in {c: None for part in moving for c in part.parts if c.free <= outer and c.kind != "infinity"}:
            try:
                value = self.ball(x)
            except NoValue:  # in a branch that is not taken
                continue
            if x.kind == "number":
                bits = max(bits, x.detail.height_bits())
            elif value.is_finite() and not value.contains(0):
                bits = max(bits, abs(log2(magnitude(value))))
        return int(min(bits, 10**6))
