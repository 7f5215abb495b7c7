"""Both sides at one point: whether they differ, and to how many digits they agree."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import sympy as sp
from flint import acb, arb

from perturb.checking.expressions import as_fraction
from perturb.checking.numbers.evaluation import at_point
from perturb.checking.numbers.functions import FUNCTIONS, WAVES
from perturb.checking.numbers.nearby import Imprecise, approach, grows, grows_as_log, levels_off
from perturb.checking.numbers.parts import (
    Part,
    compiled,
    difference,
    end_of_range,
    is_estimated,
    together,
    within,
)
from perturb.checking.numbers.points import Point
from perturb.checking.numbers.scope import Scope
from perturb.checking.numbers.values import Divergent, NoValue, Undefined, log2, magnitude
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_POINT_WORK

PRECISIONS = {True: (192, 512, 1536), False: (512, 2048, 8192)}  # with and without estimated parts
SATISFYING = {True: 10, False: 50}  # digits at which no higher precision is tried
MARGIN = 1000  # sides differ if their gap is this many times its error
MIN_DIGITS = 8  # fewer are no evidence
EXACT = 10**6  # the digits of an exact agreement
COARSE = 12  # bits of a constant, up to which its term shows beside 1 / log(x)
BITS_PER_DIGIT = math.log2(10)


class OneSided(NoValue):
    """One side has no value, and the other has one."""

    def __init__(self, side: int, cause: NoValue) -> None:
        super().__init__(f"only the {('right', 'left')[side]} side has a value: on the other, {cause}")
        self.diverges = isinstance(cause, Divergent)


@dataclass(frozen=True)
class Reading:
    """`digits` are relative to the size of the sides, or to that of their terms if both vanish."""

    point: Point
    left: acb
    right: acb
    differs: bool
    digits: int
    vanishes: bool = False
    consistent: int = 0  # the digits relative to the terms, in any case
    faint: dict[object, float] = field(default_factory=dict)  # so many digits down, each term first shows
    power: float | None = None  # of the difference over the remainder, if a series fails

    @property
    def is_drowned(self) -> bool:
        """Whether the sides are lost in the rounding of their terms, as in a Fourier transform far out."""
        return self.digits < MIN_DIGITS and self.consistent >= 2 * MIN_DIGITS


@dataclass
class Reader:
    """Reads two sides, which may be equal only up to a `remainder`, and counts its `work`."""

    lhs: sp.Expr
    rhs: sp.Expr
    remainder: sp.Order | None = None
    where: sp.Basic = sp.true
    work: int = 0

    def __post_init__(self) -> None:
        self.parts = compiled(self.lhs), compiled(self.rhs)
        self.is_estimated = any(map(is_estimated, self.parts))

    def read(
        self, point: Point, digits: int = 0, work: int = MAX_POINT_WORK, patient: bool = True
    ) -> Reading:
        """At rising precision, until so many digits are seen. Raises `NoValue` if a side has none here.

        Unless it is `patient`, it settles for a reading that is drowned.
        """
        best: Reading | None = None
        precisions = PRECISIONS[self.is_estimated]
        for bits in precisions:
            if bits * 0.28 < digits and bits != precisions[-1]:
                continue
            # Above the first precision each operation of a quadrature costs more.
            weight = bits // precisions[0] if self.is_estimated else 1
            scope = at_point(point, work // weight)
            try:
                with working_bits(bits):
                    best = self._values(scope) if self.remainder is None else self._series(scope)
            except Imprecise:
                if best is None and bits == precisions[-1]:
                    raise
                continue
            except NoValue:
                if best is None:
                    raise
                break
            finally:
                self.work += work - weight * scope.run.work_left
            if best.differs or best.digits >= max(digits, SATISFYING[self.is_estimated]):
                break
            if best.is_drowned and not patient:
                break
        assert best is not None
        return best

    def _both(self, scope: Scope) -> tuple[acb, acb]:
        outcomes = [_outcome(scope, part) for part in self.parts]
        failures = [x for x in outcomes if isinstance(x, NoValue)]
        if unknown := [x for x in failures if not isinstance(x, Undefined)]:
            raise unknown[0]
        if len(failures) == 1:
            raise OneSided(int(outcomes[1] is failures[0]), failures[0])
        if failures:
            raise max(failures, key=lambda x: isinstance(x, Divergent))
        return outcomes[0], outcomes[1]

    def _values(self, scope: Scope) -> Reading:
        left, right = self._both(scope)
        gap, vanishes = left - right, left.contains(0) and right.contains(0)
        size = sum(map(scope.size, self.parts), arb(0))
        scale = size if vanishes else left.abs_lower().max(right.abs_lower())
        return Reading(
            point=scope.run.point | scope.run.entries,
            left=left,
            right=right,
            differs=bool(gap.abs_lower() > MARGIN * gap.rad()),
            digits=_digits(gap, scale),
            consistent=_digits(gap, size),
            vanishes=vanishes,
            faint={term: depth / BITS_PER_DIGIT for term, depth in scope.run.faint.items()},
        )

    def _is_claimed(self, scope: Scope, variable: sp.Symbol, value: sp.Expr) -> bool:
        inner = scope.inside(variable, scope.value(compiled(value)))
        return bool(inner.value(compiled(self.where)) == 1)

    def _series(self, scope: Scope) -> Reading:
        """Whether the difference, over the remainder, stays bounded on the way to the point of expansion."""
        assert self.remainder is not None
        (variable,), (end,) = self.remainder.variables, self.remainder.point
        order = compiled(self.remainder.expr)
        body = difference(*self.parts)
        beside = {side: end + side * sp.Rational(1, 10**9) for side in (1, -1)}
        if end.is_infinite:
            beside = {1: sp.sign(end) * 10**9}
        sides = [side for side, x in beside.items() if _may_be(variable, x)]
        sides = [side for side in sides if self._is_claimed(scope, variable, beside[side])]
        if not sides:
            raise Undefined("the point of expansion lies outside the domain")
        for side in sides:
            scopes = approach(scope, together(body, order), variable, end_of_range(end), side)
            values = [self._both(inner) for inner in scopes]
            ratios = [acb(abs((a - b) / x.ball(order))) for (a, b), x in zip(values, scopes, strict=True)]
            if side == sides[0] and (grows(ratios) or grows_as_log(ratios)):
                origin = acb(0) if end.is_infinite else scope.ball(compiled(end))
                near, nearer = (log2(magnitude(x.bound_value(variable) - origin)) for x in scopes[2:])
                power = log2(magnitude(ratios[3] / ratios[2])) / (nearer - near) if grows(ratios) else None
                point = scope.run.point | {variable: beside[side]}
                return Reading(point, *values[0], differs=True, digits=0, power=power)
            floor = ratios[0].abs_lower().max(arb(2) ** -99)
            if not all(x.is_finite() and x.rad() < 2.0**-30 * x.abs_lower().max(floor) for x in ratios):
                raise Imprecise("a remainder is lost in rounding")
            is_level = levels_off(ratios) and _hides_no_drift(ratios, scope.span(body, variable))
            if not (is_level or (end.is_infinite and _stays_level(body, ratios, scopes[-1]))):
                advice = "" if side == sides[0] else f" from the left; declare {variable} positive"
                raise NoValue(f"the remainder is not seen to be bounded{advice}")
        return Reading(scope.run.point, *values[0], differs=False, digits=EXACT)


def _digits(gap: acb, scale: arb) -> int:
    if gap.is_zero():
        return EXACT
    bits = log2(scale) - log2(magnitude(gap)) if scale.is_finite() else 0
    return int(min(max(bits / BITS_PER_DIGIT, 0), EXACT))


def _may_be(variable: sp.Symbol, value: sp.Expr) -> bool:
    return not (
        (variable.is_nonnegative and value.is_negative) or (variable.is_nonpositive and value.is_positive)
    )


def _hides_no_drift(ratios: list[acb], span: int) -> bool:
    """Under a slow approach, such as that of 1 / log(x), a fine constant could hide a multiple of log(x)."""
    size = magnitude(ratios[-1]).max(arb(1))
    return span <= COARSE or bool(magnitude(ratios[-1] - ratios[-2]) < size * arb(2) ** (-2 * span))


def _stays_level(body: Part, ratios: list[acb], last: Scope) -> bool:
    """Waves never settle. With no function that grows as slowly as a logarithm, it is enough not to rise."""
    functions = [
        x for x in within(body) if x.kind not in ("add", "multiply", "power", "symbol", "number", "constant")
    ]
    powers = (x.node.exp for x in within(body) if x.kind == "power")
    if any(as_fraction(x).q > 8 for x in powers if x.is_Number):
        return False  # a power such as 1/100 rises too slowly to show
    early, late = (magnitude(a).max(magnitude(b)) for a, b in (ratios[:2], ratios[2:]))
    if not (functions and all(isinstance(f.node, WAVES) for f in functions)):
        return False
    # Near 0, Y and Ci are logarithms.
    near_zero = (
        f for f in functions if FUNCTIONS[type(f.node)].cuts and magnitude(last.ball(f.parts[-1])) < 1e-9
    )
    return not any(near_zero) and bool(late < 64 * early)


def _outcome(scope: Scope, part: Part) -> acb | NoValue:
    try:
        value = scope.ball(part)
    except NoValue as failure:
        return failure
    except (InputError, AccuracyError, ZeroDivisionError, OverflowError, ValueError) as error:
        return NoValue(str(error)[:120])
    return value if value.is_finite() else Imprecise("a side is infinite, or cannot be evaluated")
