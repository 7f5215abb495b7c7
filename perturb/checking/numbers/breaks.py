"""Where an expression may change its behaviour, as expressions that vanish there, and their roots."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Literal

import flint
import sympy as sp
from flint import acb, arb, fmpq, fmpq_poly
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from perturb.checking.expressions import BINDERS, RANGES, holds, nodes_in, symbols_in
from perturb.checking.numbers.evaluation import at_point
from perturb.checking.numbers.functions import FUNCTIONS
from perturb.checking.numbers.parts import compiled
from perturb.checking.numbers.points import Point
from perturb.checking.numbers.values import NoValue, Value
from perturb.support.precision import to_fraction
from perturb.symbolic.formulas import BesselZero

Kind = Literal["equality", "inequality", "rounding", "edge", "cut", "pole", "scale", "period"]
SOFT = ("pole", "scale", "period")  # kinds across which a formula without ranges stays analytic
GAP_WORK = 20_000  # for one value of a gap
MAX_SCALES = 10  # that are compared in pairs
MAX_ROOTS = 6  # of a gap that is no polynomial, such as a sine
MAX_EXPANDED_NODES = 30  # of a sum whose leading term sympy is asked for
SCANNED_OCTAVES = 40
CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot)
ROUNDINGS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)


@dataclass(frozen=True)
class Break:
    """Something happens where `gap` vanishes.

    An equality, an inequality or a rounding is a switch in a side, and an edge is one in the condition. A cut
    begins at a branch point. A scale is a guess: a sum, an integral or a limit may change its form there.
    A period lies a little beyond where a phase has made one turn.
    """

    gap: sp.Expr
    kind: Kind


def _own_gaps(node: sp.Basic, integers: list[sp.Integer]) -> Iterator[tuple[sp.Expr, Kind]]:
    if isinstance(node, sp.KroneckerDelta | sp.Eq | sp.Ne):
        yield node.args[0] - node.args[1], "equality"
    elif isinstance(node, Relational):
        yield node.lhs - node.rhs, "inequality"
    elif isinstance(node, sp.sign | sp.Heaviside):
        yield node.args[0], "inequality"
    elif isinstance(node, sp.Abs):
        yield node.args[0], "inequality" if node.args[0].is_extended_real else "cut"
    elif isinstance(node, sp.Min | sp.Max):
        yield from ((a - b, "inequality") for a, b in combinations(node.args, 2))
    elif isinstance(node, ROUNDINGS):
        rounded = node.args[0] / node.args[1] if isinstance(node, sp.Mod) else node.args[0]
        yield from ((rounded - k, "rounding") for k in sorted({*range(-2, 5), *integers}))
    elif isinstance(node, sp.arg | sp.atan2):
        yield from ((x, "cut") for x in node.args)
    elif node.is_Pow and node.base.is_zero:
        yield node.exp, "equality"
    elif node.is_Pow and not node.exp.is_integer:
        yield node.base, "cut"
    elif node.is_Pow and not node.exp.is_positive:
        yield node.base, "pole"
    elif isinstance(node, sp.hyper):
        yield node.argument - 1, "cut"
    elif (function := FUNCTIONS.get(type(node))) and not (
        function.entire_if_whole and node.args[0].is_integer
    ):
        for direction, *ends in function.cuts:
            unit = 1 if direction == 1 else sp.I
            yield from ((node.args[-1] / unit - sp.Rational(x), "cut") for x in ends if abs(x) < 2)


def whole_constants(expression: sp.Basic) -> list[sp.Integer]:
    """The numerators and denominators inside functions and exponents, with which an index may resonate."""
    inside = (x for node in nodes_in(expression) for x in arguments_of(node))
    return sorted(
        {sp.Integer(k) for part in inside for x in nodes_in(part) if x.is_Rational for k in (abs(x.p), x.q)}
    )


def factors_beside(x: sp.Symbol, expression: sp.Basic) -> list[sp.Rational]:
    """The fractions that multiply a symbol inside functions and exponents."""
    inside = (part for node in nodes_in(expression) for y in arguments_of(node) for part in nodes_in(y))
    return [part.as_coeff_Mul(rational=True)[0] for part in inside if part.is_Mul and x in symbols_in(part)]


def arguments_of(node: sp.Basic) -> tuple[sp.Expr, ...]:
    if node.is_Pow:
        return (node.exp,)
    if isinstance(node, sp.hyper | sp.Piecewise) or not isinstance(node, sp.Function):
        return ()
    return node.args


def _is_straight(gap: sp.Expr, x: sp.Symbol) -> bool:
    return x not in symbols_in(gap) or bool(gap.is_polynomial(x) and x not in symbols_in(gap.diff(x)))


def _may_hold_delta(sides: sp.Basic) -> bool:
    """Where a jump leaves its range, the integral has a kink, and its second derivative is infinite."""
    slopes = (x for x in nodes_in(sides) if isinstance(x, sp.Derivative) and holds(x, sp.Integral))
    return any(x.derivative_count != 1 or holds(x.expr, sp.Derivative) for x in slopes)


def _without_bound(gap: sp.Expr, kind: Kind, sides: sp.Basic, free: frozenset[sp.Symbol]) -> list[sp.Expr]:
    """A gap inside a sum or an integral matters when it crosses an end. A curved switch may turn between."""
    gaps = [gap]
    limits = [x for node in reversed(nodes_in(sides)) if isinstance(node, RANGES) for x in node.limits]
    limits += [
        x for node in nodes_in(sides) if isinstance(node, sp.Subs) for x in zip(*node.args[1:], strict=True)
    ]
    limits += [node.args[1:3] for node in nodes_in(sides) if isinstance(node, sp.Limit)]
    for variable, *ends in limits:
        places = [end for end in ends if not end.is_infinite] + [sp.S.One] * any(x.is_infinite for x in ends)
        if kind == "inequality" and len(places) == 2 and not _is_straight(gap, variable):
            places.append((8 * places[0] + 5 * places[1]) / 13)  # off centre, where no symmetry hides it
        with suppress(ValueError, TypeError):  # sympy refuses some values, such as a complex one in a Max
            gaps += [x.subs(variable, end) for x in gaps[:12] if variable in symbols_in(x) for end in places]
    return [x for x in dict.fromkeys(gaps) if symbols_in(x) <= free and not x.has(sp.nan, sp.zoo, sp.oo)]


def _scales(sides: sp.Basic, free: frozenset[sp.Symbol]) -> list[sp.Expr]:
    """The rates, powers and lengths that the bodies of sums and integrals compare with each other."""
    found: list[sp.Expr] = []
    for total in (node for node in nodes_in(sides) if isinstance(node, (*RANGES, sp.Limit))):
        limits = [total.args[1:3]] if isinstance(total, sp.Limit) else total.limits
        bound = {limit[0]: sp.S.One for limit in limits}
        found += [end for limit in limits for end in limit[1:] if not end.is_infinite]
        for node in nodes_in(total.args[0]):
            if isinstance(total, sp.Limit) and node.is_Add and not symbols_in(node) & set(bound):
                found.append(node)  # where a coefficient vanishes, the next one decides the limit
            if symbols_in(node) & set(bound) and not isinstance(node, BesselZero):
                parts = (*arguments_of(node), *([node.base] if node.is_Pow else []))
                terms = [term for x in parts for term in (x, *sp.Add.make_args(x))]
                with suppress(ValueError, TypeError):
                    found += [x.replace(BesselZero, lambda *_: sp.pi).xreplace(bound) for x in terms]
    usable = (x for x in found if symbols_in(x) <= free and x != 0 and not x.has(sp.nan, sp.zoo, sp.oo))
    stripped = (x / sp.I if x.as_coefficient(sp.I) is not None else x for x in usable)
    return list(dict.fromkeys(-x if x.could_extract_minus_sign() else x for x in stripped))


def with_expansion(sides: sp.Tuple, remainder: sp.Order | None) -> sp.Tuple:
    """A claim with O() is one about a limit, and changes its form where that limit does."""
    if remainder is None:
        return sides
    body = sp.Add(*sides, 1 / remainder.expr, evaluate=False)
    return sp.Tuple(*sides, sp.Limit(body, *remainder.variables, *remainder.point))


def limit_gaps(sides: sp.Basic) -> list[sp.Expr]:
    """A limit may jump where a rate or a coefficient vanishes, or where the base of a power is 1 or -1."""
    found: list[sp.Expr] = []
    for limit in (x for x in nodes_in(sides) if isinstance(x, sp.Limit)):
        body, variable = limit.args[:2]
        for node in (x for x in nodes_in(body) if variable in symbols_in(x)):
            if node.is_Pow and variable not in symbols_in(node.base):
                found += [node.base - 1, node.base + 1]
            for part in (*arguments_of(node), *([node.base] if node.is_Pow else [])):
                if isinstance(part, sp.Expr) and variable in symbols_in(part):
                    terms = (part, *sp.Add.make_args(part))
                    found += [x.as_independent(variable, as_Add=False)[0] for x in terms]
                    found.append(part.as_independent(variable, as_Add=True)[0])
                    found += [_leading(x, limit) for x in sp.Mul.make_args(part) if x.is_Add]
    return [x for x in dict.fromkeys(found) if symbols_in(x) <= symbols_in(sides)]


def _leading(total: sp.Expr, limit: sp.Limit) -> sp.Expr:
    """The first coefficient of a short sum in several symbols, such as a - b c of a x - c sin(b x), or 1."""
    variable, end = limit.args[1:3]
    is_short = len(nodes_in(total)) <= MAX_EXPANDED_NODES and not holds(total, *BINDERS, AppliedUndef)
    if is_short and symbols_in(total) > {variable}:
        step = sp.Dummy(positive=True)
        place = sp.sign(end) / step if end.is_infinite else end + step
        with suppress(ValueError, TypeError, NotImplementedError, sp.PoleError):
            return total.xreplace({variable: place}).leadterm(step)[0]
    return sp.S.One


def _at_expansion(gaps: list[sp.Expr], remainder: sp.Order | None) -> Iterator[sp.Expr]:
    """A series changes its form where a pole or a branch point reaches the point of expansion."""
    if remainder is None or remainder.point[0].is_infinite:
        return
    for gap in (x for x in gaps if remainder.variables[0] in symbols_in(x)):
        with suppress(ValueError, TypeError):
            if not (there := gap.subs(remainder.variables[0], remainder.point[0])).has(sp.nan, sp.zoo, sp.oo):
                yield there


def breaks(sides: sp.Tuple, where: sp.Basic, remainder: sp.Order | None = None) -> list[Break]:
    """Those that depend on a free symbol. The first that is listed for a gap is the one that counts."""
    free, integers = symbols_in(sides) | symbols_in(where), whole_constants(sides)
    found: list[tuple[sp.Expr, Kind]] = []
    for node in nodes_in(sides):
        for gap, kind in _own_gaps(node, integers):
            softer: Kind = "cut" if kind != "pole" else "scale"
            softer = kind if kind == "inequality" and _may_hold_delta(sides) else softer
            inner = _without_bound(gap, kind, sides, free)
            found += [(x, kind if x is gap else "rounding" if kind == "equality" else softer) for x in inner]
    found += [(x, "scale") for x in _at_expansion([gap for gap, _ in found], remainder)]
    found.sort(key=lambda pair: pair[1] not in ("equality", "inequality", "rounding"))
    found += [(gap, "edge") for node in nodes_in(where) for gap, _ in _own_gaps(node, [])]
    # A narrow window lies where a sum inside its gap vanishes.
    nested = (
        x for gap, kind in found if kind not in ("pole", "scale") for x in nodes_in(gap)[1:] if x.is_Add
    )
    found += [(x, "cut") for x in list(nested)]
    # A wave may touch a branch point without crossing it, as in asin(sin(x)), so each quarter turn is tried.
    waves = (x for gap, kind in found if kind not in SOFT for x in nodes_in(gap) if isinstance(x, CIRCULAR))
    found += [(x.args[0] + k, "period") for x in list(waves) for k in (-7, -5, -4, -2, 2, 4, 5, 7)]
    scales = _scales(with_expansion(sides, remainder), free)
    guesses = [x + k for x in scales for k in (-1, 1, 0)]
    guesses += [a + sign * b for a, b in combinations(scales[:MAX_SCALES], 2) for sign in (1, -1)]
    found += [(x, "scale") for x in [*guesses, *sorted(free, key=str)]]
    found += [(x + k, "period") for x in scales for k in (-7, 7)]
    kinds: dict[sp.Expr, Kind] = {}
    for gap, kind in found:
        has_roots = symbols_in(gap) or holds(gap, AppliedUndef, sp.Indexed)
        if has_roots and -gap not in kinds and not (gap.is_positive or gap.is_negative):
            kinds.setdefault(gap, kind)
    return [Break(gap, kind) for gap, kind in kinds.items()]


def value_at(expression: sp.Expr, point: Point) -> Value | None:
    try:
        value = at_point(point, GAP_WORK).value(compiled(expression))
    except NoValue:
        return None
    return value if isinstance(value, fmpq) or value.is_finite() else None


def _sign(value: Value | None) -> int | None:
    real = None if value is None else acb(value).real
    return None if real is None else 0 if real.contains(0) else 1 if real > 0 else -1


def sign_at(gap: sp.Expr, point: Point) -> int | None:
    """The sign of its real part. None if it has no value."""
    return _sign(value_at(gap, point))


@lru_cache(maxsize=5000)
def coefficients(gap: sp.Expr, x: sp.Symbol) -> list[list[sp.Expr]] | None:
    """Those of the numerator and the denominator, from the lowest power, if these are short polynomials."""
    parts = gap.as_numer_denom() if len(nodes_in(gap)) < 60 else (gap,)
    if not all(part.is_polynomial(x) for part in parts) or holds(gap, *RANGES, sp.Indexed):
        return None
    if any(node.is_Pow and node.exp.is_Integer and node.exp > 20 for node in nodes_in(sp.Tuple(*parts))):
        return None
    with suppress(sp.PolynomialError):
        return [sp.Poly(part, x).all_coeffs()[::-1] for part in parts if part.has(x)]
    return None


def _fraction(x: arb) -> sp.Rational:
    with flint.ctx.workprec(80):
        return sp.Rational(to_fraction(+x.mid()))  # the plus sign rounds


def roots(gap: sp.Expr, x: sp.Symbol, point: Point) -> list[tuple[sp.Expr, bool]]:
    """The real zeros and poles in x, with the other symbols at the point, and whether each is exact."""
    if (polynomials := coefficients(gap, x)) is None:
        return [(root, False) for root in _scanned(gap, x, point)]
    found: list[tuple[sp.Expr, bool]] = []
    for polynomial in polynomials:
        values = [value_at(c, point) for c in polynomial]
        if all(isinstance(c, fmpq) for c in values):
            exact = fmpq_poly(values)
            found += [(sp.Rational(int(r.p), int(r.q)), True) for r, _ in exact.roots()] if exact != 0 else []
            found += [(_fraction(r.real), False) for r, _ in exact.complex_roots() if r.imag.is_zero()]
        elif (
            len(values) == 2
            and _sign(values[1])
            and (root := (-polynomial[0] / polynomial[1]).xreplace(point)).is_real
            and root.is_number  # which the value of an undefined function is not
        ):
            found.append((root, True))
        elif len(values) > 2:
            found += [(root, False) for root in _scanned(gap, x, point)]
    return found


def _scanned(gap: sp.Expr, x: sp.Symbol, point: Point) -> list[sp.Expr]:
    """Changes of sign on a logarithmic grid, refined by bisection. Those nearest to 1 in size are kept."""
    scope, part = at_point(point, 50 * GAP_WORK), compiled(gap)

    def sign(place: arb) -> int | None:
        try:
            value = scope.inside(x, acb(place)).ball(part)
        except NoValue:
            return None
        return _sign(value) if value.is_finite() else None

    if holds(gap, *RANGES, sp.Limit) or any(x in symbols_in(f) for f in gap.atoms(BesselZero)):
        return []
    octaves = sorted({*range(-SCANNED_OCTAVES, SCANNED_OCTAVES), *(k / 4 for k in range(-16, 24))})
    brackets = []
    for side in (1,) if x.is_nonnegative else (1, -1):
        signs = [(place := (side * arb(2) ** (k + 0.013)).mid(), sign(place)) for k in octaves]
        brackets += [(a, b, s) for (a, s), (b, t) in pairwise(signs) if s and t and s != t]
    found = []
    for a, b, at_a in sorted(brackets, key=lambda pair: abs(float(abs(pair[0]).log())))[:MAX_ROOTS]:
        for _ in range(40):
            middle = ((a + b) / 2).mid()
            a, b = (middle, b) if sign(middle) == at_a else (a, middle)
        found.append(_fraction(a))
    return found
