"""Name a simple discrepancy between sides that differ. Every hint is tried at more than one point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

import sympy as sp
from flint import acb

from perturb.checking.expressions import symbols_in
from perturb.checking.numbers.evidence import Evidence
from perturb.checking.numbers.points import Point
from perturb.checking.numbers.reading import MIN_DIGITS, Reader, Reading
from perturb.checking.numbers.values import NoValue

FIRST = ("omega", "Pe", "tumble", "gamma")  # the symbols that are most often dropped
CONSTANTS = (sp.S.One, sp.I, sp.pi, 1 / sp.pi, sp.pi**2, sp.pi**-2, sp.sqrt(sp.pi), 1 / sp.sqrt(sp.pi))


def _readings(lhs: sp.Expr, rhs: sp.Expr, points: list[Point]) -> Iterator[Reading]:
    for point in points:
        with suppress(NoValue):
            yield Reader(lhs, rhs).read(point)


def _agree(lhs: sp.Expr, rhs: sp.Expr, points: list[Point]) -> bool:
    """At two points or more, and not merely as 0 = 0."""
    count = 0
    for reading in _readings(lhs, rhs, points):
        if reading.differs:
            return False
        count += reading.digits >= MIN_DIGITS and (not reading.vanishes or 0 in (lhs, rhs))
    return count >= min(2, len(points)) > 0


def _close(a: acb, b: acb) -> bool:
    return bool((a - b).abs_upper() <= 1e-10 * a.abs_lower())


def _constant(ratio: acb) -> str:
    """As a simple fraction times one of the `CONSTANTS`, if it is one, and else as a decimal."""
    value = complex(ratio.mid())
    for unit in (x * root for root in (1, sp.sqrt(2)) for x in CONSTANTS):
        fraction = Fraction((value / complex(unit)).real).limit_denominator(200)
        if (
            fraction not in (0, 1 / unit)
            and abs(fraction) < 1e4
            and abs(complex(unit * fraction) / value - 1) < 1e-14
        ):
            return str(unit * fraction)
    shown = complex((ratio - 1).mid()) if abs(value - 1) < 1e-4 else value
    text = f"{shown.real:.10g}" if abs(shown.imag) < 1e-12 * abs(shown) else f"{shown:.10g}"
    return f"1 + ({text})" if abs(value - 1) < 1e-4 else text


def _proportion(readings: list[Reading], symbols: list[sp.Symbol], names: tuple[str, str]) -> str | None:
    left, right = names
    readings = [x for x in readings if not x.vanishes]
    if len(readings) < (3 if symbols else 1):
        return None

    def always(relation: Callable[[Reading], acb]) -> bool:
        return all(_close(x.left, relation(x)) for x in readings)

    tiny = always(lambda x: x.right)  # the sides differ by less than `_close` sees
    if always(lambda x: -x.right):
        return "Only the sign differs."
    if not tiny and always(lambda x: x.right.conjugate()):
        return "One side is the complex conjugate of the other."
    first = readings[0]
    ratio = first.left / first.right
    if ratio.is_finite() and not ratio.contains(0) and 1e-300 < abs(ratio) < 1e300:
        if always(lambda x: x.right * ratio) and (
            not tiny or all(_close(x.left / x.right - 1, ratio - 1) for x in readings)
        ):
            return f"They differ by a constant factor: {left} is {_constant(ratio)} times {right}."
        factors = [x**k for x in symbols for k in (1, -1, 2, -2)] + [
            (-1) ** x for x in symbols if x.is_integer
        ]
        for factor in factors:
            values = [factor.xreplace(x.point) for x in readings]
            if all(v.is_finite for v in values) and all(
                _close(x.left, x.right * acb(complex(v))) for x, v in zip(readings, values, strict=True)
            ):
                return f"A factor is missing: {left} is {factor} times {right}."
    if symbols and all(_close(x.left - x.right, first.left - first.right) for x in readings):
        return f"They differ by a constant: {left} is {right} plus {_constant(first.left - first.right)}."
    return None


def _holds_if(lhs: sp.Expr, rhs: sp.Expr, where: sp.Basic) -> bool:
    evidence = Evidence(lhs, rhs, where)
    evidence.confirm([])
    return evidence.against is None and not evidence.one_sided and len(evidence.agreeing) > 2


def _assumption(evidence: Evidence, symbols: list[sp.Symbol]) -> str | None:
    lhs, rhs, where = evidence.lhs, evidence.rhs, evidence.where
    assert evidence.against is not None
    point = evidence.against.point
    # First the assumptions of symbols, from the weakest, and then simple inequalities.
    for fact in ("real", "nonnegative", "positive", "integer"):
        open_ = [x for x in symbols if getattr(x, f"is_{fact}") is None]
        culprits = [x for x in open_ if not getattr(point[x], f"is_{fact}")]
        for group in [[x] for x in culprits] + ([open_] if culprits and len(open_) > 1 else []):
            narrow = {x: sp.Symbol(x.name, **(x.assumptions0 | {fact: True})) for x in group}
            if _holds_if(lhs.xreplace(narrow), rhs.xreplace(narrow), where.xreplace(narrow)):
                names = ", ".join(map(str, group))
                return (
                    f"It fails only for want of an assumption: the sides agree with {fact}=True for {names}."
                )
    real = [x for x in symbols if x.is_real and not x.is_integer]
    bounds = [x < 1 for x in real] + [c for a, b in combinations(real[:3], 2) for c in (a < b, b < a)]
    for bound in bounds:
        if bound.xreplace(point) == sp.false and _holds_if(lhs, rhs, where & bound):
            return f"It fails only for want of an assumption: the sides agree with where={bound}."
    return None


def _order(lhs: sp.Expr, rhs: sp.Expr, x: sp.Symbol, point: Point) -> int | None:
    """The power of x at which the sides begin to differ, if that is beyond their leading one."""
    found = list(_readings(lhs, rhs, [point | {x: sp.Rational(1, 10**k)} for k in (5, 6)]))
    if len(found) < 2 or not all(reading.differs and reading.digits > 1 for reading in found):
        return None
    far, near = (abs(reading.left - reading.right) for reading in found)
    power = float((far / near).log()) / math.log(10)
    return round(power) if abs(power - round(power)) < 0.02 and found[1].digits > found[0].digits else None


def _one_term(evidence: Evidence, x: sp.Symbol, points: list[Point], names: tuple[str, str]) -> str | None:
    if x.name == "Pe" and x in symbols_in(evidence.lhs):
        for power, term in (powers_of(evidence.lhs, x) or {}).items():
            if _agree(term * x**power if x in symbols_in(evidence.rhs) else term, evidence.rhs, points):
                return f"{names[1].capitalize()} is just the order {power} in Pe of {names[0]}."
    return None


def powers_of(series: sp.Expr, x: sp.Symbol) -> dict[int, sp.Expr] | None:
    """The coefficients of a polynomial in x, without expanding them. None if it is not written as one."""
    found: dict[int, list[sp.Expr]] = {}
    for term in sp.Add.make_args(series):
        factors = sp.Mul.make_args(term)
        base, power = sp.Mul(*(f for f in factors if x in symbols_in(f))).as_base_exp()
        if base != 1 and not (base == x and power.is_Integer and power > 0):
            return None
        found.setdefault(0 if base == 1 else int(power), []).append(
            sp.Mul(*(f for f in factors if f != x**power))
        )
    return {power: sp.Add(*found[power]) for power in sorted(found)}


def rounding(evidence: Evidence, typed: list[sp.Rational]) -> list[str]:
    """Whether rounding the decimals explains the gap."""
    lengths = [len(str(x.evalf(60)).split("e")[0].replace(".", "").strip("-0")) for x in typed]
    length = min((n for n in lengths if n > 2), default=None)
    if length is None or evidence.against is None:
        return []
    found = [evidence.against.digits]
    for point in evidence.plan.generic([2, 5]):
        with suppress(NoValue):
            found.append(evidence.reader.read(point).digits)
    if min(found) < min(length, 15) - 1:
        return []
    return [
        f"A decimal is taken as exact. The sides agree to {min(found)} digits, as far as its own digits go."
    ]


def hints(evidence: Evidence, names: tuple[str, str]) -> Iterator[str]:
    """The most telling first, since the time may run out."""
    lhs, rhs, plan = evidence.lhs, evidence.rhs, evidence.plan
    symbols = sorted(plan.symbols, key=lambda x: FIRST.index(x.name) if x.name in FIRST else len(FIRST))
    assert evidence.against is not None
    points = [evidence.against.point, *plan.generic([2, 5, 6, 7] if symbols else [])]
    readings = list(_readings(lhs, rhs, points))
    simple = _proportion(readings, symbols, names)
    simple = simple or next(filter(None, (_one_term(evidence, x, points[:3], names) for x in symbols)), None)
    if simple:
        yield simple
    elif assumption := _assumption(evidence, symbols):
        yield assumption
        return
    elif len(readings) > 3 and not any(reading.differs for reading in readings[1:]):
        yield "They agree at other points, so look for a special case or a limited range."
        return
    for x in symbols[:1] if simple else symbols:
        if x.name not in FIRST and simple:
            return
        powers = [] if x.is_integer else [_order(lhs, rhs, x, point) for point in points[:2]]
        if powers and powers[0] == powers[-1] and (powers[0] or 0) > 1:
            yield f"They agree through order {(powers[0] or 0) - 1} in {x}, and differ at order {powers[0]}."
            return
        for value in (0, 1, 2) if x.is_integer or not simple else (0,):
            if _agree(lhs, rhs, [point | {x: sp.Integer(value)} for point in points[:4]]):
                yield f"They agree at {x} = {value}."
                return
