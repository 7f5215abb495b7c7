"""Rearrange an expression as a person would before writing it down.

The result is an unevaluated sympy expression of the same value, whose arguments stand in reading order.
Only exact steps are taken: factors move in and out of brackets, and no decimal is ever added or multiplied.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, auto
from itertools import product

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.printing.content import PLUS_MINUS, SignSum
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import Name
from perturb.symbolic.robin import RobinZero

_WAVES = (sp.exp, sp.cos, sp.sin)  # terms are grouped by these factors
_REBUILT = (*_WAVES, sp.besselj, sp.besseli, sp.log, BesselZero, RobinZero, Convolution)
_ASCENDING = ("t", "r", "r0")  # 1 - r², but z² - 4
_TUMBLE = sp.Symbol("tumble")
_FEW = 12  # terms that read better multiplied out


@dataclass
class _Term:
    """A rational number times powers."""

    coefficient: sp.Rational
    powers: dict[sp.Expr, sp.Expr]  # of bases that are tidy already

    def times(self, other: _Term, power: int = 1) -> _Term:
        powers = dict(self.powers)
        for base, exponent in other.powers.items():
            powers[base] = powers.get(base, 0) + exponent * power
        return _Term(self.coefficient * other.coefficient**power, {b: e for b, e in powers.items() if e != 0})


def _single(base: sp.Expr, exponent: sp.Expr = sp.S.One) -> _Term:
    return _Term(sp.S.One, {base: exponent})


def tidy(expression: sp.Expr, series_in: sp.Expr | None = None) -> sp.Expr:
    """The same value with common factors outside, each difference in one orientation, and terms in order.

    The powers of `series_in`, a symbol or its reciprocal, stay apart and rise. So do those of a series that
    ends in its O term.
    """
    if expression.is_Add and expression.getO() is not None:
        return _Tidier().expansion(expression)
    return _Tidier().whole(expression) if series_in is None else _Tidier().series(expression, series_in)


class _Tidier:
    def __init__(self) -> None:
        self._terms_of: dict[sp.Expr, list[_Term]] = {}  # of each tidy sum
        self._labels: dict[sp.Expr, str] = {}
        self._known: dict[sp.Expr, _Term] = {}

    def whole(self, node: sp.Basic) -> sp.Basic:
        """An expression that is no factor of another, so that its sign has nowhere to go."""
        if isinstance(node, sp.Tuple):
            return sp.Tuple(*map(self.whole, node))
        if not isinstance(node, sp.Expr) or node.is_Atom or not node.is_commutative:
            return node
        terms = self._two_exponentials(node) or self._grouped([self._term(x) for x in sp.Add.make_args(node)])
        if len(terms) > 1 and (not any(map(_waves, terms)) or all(sp.pi in x.powers for x in terms)):
            factored = self._factored(terms)
            # A denominator that some term lacks is not worth a bracket of its own.
            if len(factored.powers) > 1 or not any(x.coefficient.is_Integer for x in terms):
                terms = [factored]
        terms = sorted(self._flat(terms), key=self._order)
        if len(terms) == 2 and terms[0].coefficient < 0 < terms[1].coefficient:
            terms.reverse()
        return self._sum(terms)

    def series(self, node: sp.Expr, small: sp.Expr) -> sp.Expr:
        """A sum with one term for each power of `small`."""
        symbol, direction = small.as_base_exp()
        groups: dict[sp.Expr, list[_Term]] = {}
        for term in map(self._term, sp.Add.make_args(node)):
            groups.setdefault(direction * term.powers.get(symbol, 0), []).append(term)
        return self._sum(self._flat(self._factored(self._grouped(groups[power])) for power in sorted(groups)))

    def expansion(self, node: sp.Add) -> sp.Expr:
        """The terms by their order about the point of the O terms, and those last."""
        remainders, small = [x for x in node.args if x.is_Order], sp.Dummy(positive=True)
        points = {x: point for o in remainders for x, point in zip(o.variables, o.point, strict=True)}
        scaled = {x: 1 / small if point.is_infinite else point + small * x for x, point in points.items()}
        known = node.removeO()
        groups: dict[sp.Expr, list[_Term]] = {}
        for x, point in points.items():
            if point.is_infinite or point == 0:
                continue
            step = self._known[x - point] = self._step(x, point)
            # sympy multiplies slope (x - point) out, which hides both the constant and the linear term.
            linear = [term for term in sp.Add.make_args(known) if term.as_independent(x)[1] == x]
            if linear and not known.has(sp.Float):
                slope = sp.Add(*(term / x for term in linear))
                known = known - sp.Add(*linear) + sp.expand_mul(slope * point)
                groups.setdefault(sp.S.One, []).append(self._term(slope).times(step))
        for term in sp.Add.make_args(known):
            power = sp.factor_terms(term.xreplace(scaled)).as_powers_dict().get(small, sp.S.Zero)
            groups.setdefault(sp.S(power), []).append(self._term(term))
        powers = sorted(groups, key=lambda power: (0, power) if power.is_comparable else (1, 0))
        terms = self._flat(self._factored(self._grouped(groups[power])) for power in powers)
        return self._sum([*(term for term in terms if term.coefficient != 0), *map(_single, remainders)])

    def _step(self, x: sp.Symbol, point: sp.Expr) -> _Term:
        """x - point as one factor, which is neither turned round nor multiplied out."""
        back = (self._product(self._term(term)) for term in sp.Add.make_args(-point))
        return _single(sp.Add(x, *back, evaluate=False))

    def _term(self, node: sp.Expr) -> _Term:
        if node not in self._known:
            self._known[node] = self._new_term(node)
        return self._known[node]

    def _new_term(self, node: sp.Expr) -> _Term:
        if node.is_Rational:
            return _Term(node, {})
        if node.is_Float:
            return _Term(sp.S.NegativeOne if node < 0 else sp.S.One, {abs(node): sp.S.One})
        if node.is_Mul:
            term = _Term(sp.S.One, {})
            for factor in node.args:
                term = term.times(self._term(factor))
            return term
        if node.is_Add:
            return self._factored(self._grouped([self._term(x) for x in node.args]))
        if node.is_Pow and node.exp.is_Integer and not node.base.is_Number:
            return _Term(sp.S.One, {}).times(self._term(node.base), int(node.exp))
        if node.is_Pow and node.exp.is_Rational and not node.exp.is_Integer:
            return _single(self.whole(node.base), node.exp)
        if node.is_Pow or isinstance(node, _REBUILT):
            return _single(node.func(*map(self.whole, node.args), evaluate=False))
        if isinstance(node, Name):
            return _single(node.func(*map(self.whole, node.args)))
        if isinstance(node, sp.Sum | SignSum):
            body = self._term(node.args[0])
            constant = _Term(
                body.coefficient, {b: e for b, e in body.powers.items() if b.is_Atom and b.is_number}
            )
            if body.coefficient == 0:
                return body
            summand = self._sum(self._flat([body.times(constant, -1)]))
            total = sp.Expr.__new__(node.func, summand, *node.args[1:])
            if isinstance(total, sp.Sum):
                total.is_commutative = True
            return constant.times(_single(total))
        if isinstance(node, sp.Piecewise):
            return _single(sp.Piecewise(*((self.whole(x), when) for x, when in node.args), evaluate=False))
        return _single(node)

    def _grouped(self, terms: list[_Term]) -> list[_Term]:
        """One term for each exponential or harmonic."""
        groups: dict[frozenset[sp.Expr], list[_Term]] = {}
        for term in terms:
            groups.setdefault(_waves(term), []).append(term)
        if len(groups) == 1 and frozenset() in groups:
            return terms
        return [group[0] if len(group) == 1 else self._factored(group) for group in groups.values()]

    def _factored(self, terms: list[_Term]) -> _Term:
        """What the terms share, times a sum whose first term is positive."""
        terms = [term for term in terms if term.coefficient != 0]
        if len(terms) < 2:
            return terms[0] if terms else _Term(sp.S.Zero, {})
        numbers = [term.coefficient for term in terms]
        common = _Term(sp.Rational(math.gcd(*(x.p for x in numbers)), math.lcm(*(x.q for x in numbers))), {})
        if any(base.is_Float for term in terms for base in term.powers):
            common.coefficient = sp.S.One
        for base in terms[0].powers:
            exponents = [term.powers.get(base, 0) for term in terms]
            if min(exponents) > 0 or (max(exponents) < 0 and base.is_Symbol):
                common.powers[base] = min(exponents)
            elif max(exponents) < 0:  # a common denominator of differences would swell the numerators
                common.powers[base] = max(exponents)
        rest = sorted(self._flat(term.times(common, -1) for term in terms), key=self._order)
        sign = _Term(sp.sign(rest[0].coefficient), {})
        return common.times(sign).times(_single(self._sum([term.times(sign) for term in rest])))

    def _flat(self, terms: Iterable[_Term]) -> list[_Term]:
        """Without brackets that only a whole number multiplies."""
        flat = []
        for term in terms:
            base = next(iter(term.powers), None)
            if term.powers == {base: 1} and base in self._terms_of and term.coefficient.is_Integer:
                flat += [x.times(_Term(term.coefficient, {})) for x in self._terms_of[base]]
            else:
                flat.append(term)
        return flat

    def _two_exponentials(self, node: sp.Expr) -> list[_Term]:
        """A short sum of two decays, multiplied out, with their difference over one denominator."""
        if not node.is_Add or len(node.args) > _FEW or node.has(Name, sp.Float):
            return []
        functions = node.atoms(sp.Function)
        if len(functions) != 2 or not all(isinstance(f, sp.exp) for f in functions):
            return []
        if sp.count_ops(node) > 10 * _FEW:
            return []
        groups: dict[object, list[_Term]] = {}
        for term in map(self._term, _multiplied_out(node)):
            rest = frozenset(item for item in term.powers.items() if not isinstance(item[0], sp.exp))
            groups.setdefault((abs(term.coefficient), rest), []).append(term)
        return [self._difference(self._factored(g)) if len(g) > 1 else g[0] for g in groups.values()]

    def _difference(self, term: _Term) -> _Term:
        """With a leading minus sign taken into the difference of exponentials."""
        for base, exponent in term.powers.items():
            inner = self._terms_of.get(base, [])
            if term.coefficient < 0 and exponent == 1 and len(inner) == 2 and inner[1].coefficient < 0:
                minus = _Term(sp.S.NegativeOne, {})
                turned = self._sum([x.times(minus) for x in reversed(inner)])
                return term.times(minus).times(_single(base), -1).times(_single(turned))
        return term

    def _sum(self, terms: list[_Term]) -> sp.Expr:
        total = sp.Add(*map(self._product, terms), evaluate=False)
        if len(terms) > 1 and total.is_Add:
            self._terms_of[total] = terms
            self._labels[total] = " ".join(self._label(base) for term in terms for base in term.powers)[:200]
        return total

    def _product(self, term: _Term) -> sp.Expr:
        coefficient, powers = term.coefficient, dict(term.powers)
        if (turns := sp.S(powers.get(sp.I, 0))).is_Integer:
            powers.pop(sp.I, None)
            if int(turns) % 4 >= 2:  # i² = -1
                coefficient = -coefficient
            if turns % 2:
                powers[sp.I] = sp.S.One
        for base, exponent in term.powers.items():
            if base.is_Integer and base > 0 and exponent == sp.S.Half and coefficient.q % base == 0:
                coefficient *= base  # √2/2 is 1/√2
                powers[base] = -exponent
        bases = sorted(powers, key=lambda base: (_place(base), self._label(base)))
        factors = [b if powers[b] == 1 else sp.Pow(b, powers[b], evaluate=False) for b in bases]
        return sp.Mul(coefficient, *factors, evaluate=False)

    def _label(self, base: sp.Expr) -> str:
        """Text to sort by, in which 2 comes before 10."""
        if base not in self._labels:
            if isinstance(base, Name):
                text = " ".join([base.letter, *map(str, (*reversed(base.args[2]), *base.slots))])
            else:
                text = (
                    "" if isinstance(base, sp.Sum | SignSum | sp.Piecewise) else sp.sstr(base, order="none")
                )
            self._labels[base] = re.sub(r"\d+", lambda digits: digits[0].zfill(4), text)
        return self._labels[base]

    def _order(self, term: _Term) -> tuple[object, ...]:
        """The place of a term in its sum. Its sign plays no part, so a difference has one orientation."""
        # Terms go by their waves, then by rising powers of t and r, and last by falling powers of the rest.
        rising = [sum(e for b, e in term.powers.items() if b.is_Symbol and b.name == x) for x in _ASCENDING]
        powers = {b: e for b, e in term.powers.items() if b.is_Symbol or not b.is_Atom}
        falling = sorted((_weight(b), self._label(b), -e) for b, e in powers.items())
        waves = sorted((len(self._label(w)), self._label(w)) for w in _waves(term))
        decays = any(isinstance(w, sp.exp) for w in _waves(term))
        late = [any(isinstance(b, sp.KroneckerDelta) for b in powers), _TUMBLE in powers, sp.I in term.powers]
        end = (9, "", 0)  # lighter than any factor, so that x y comes before x
        is_remainder = any(base.is_Order for base in powers)
        return (is_remainder, rising[0] if decays else 0, waves, rising, late, [*falling, end])


def _waves(term: _Term) -> frozenset[sp.Expr]:
    return frozenset(base for base in term.powers if isinstance(base, _WAVES) and base.free_symbols)


def _multiplied_out(node: sp.Expr) -> list[sp.Expr]:
    """The terms, with denominators left as they are."""
    if node.is_Add:
        return [term for x in node.args for term in _multiplied_out(x)]
    if node.is_Mul:
        return [sp.Mul(*factors) for factors in product(*map(_multiplied_out, node.args))]
    return [node]


def _weight(base: sp.Expr) -> int:
    """Terms with heavy factors lead a sum: functions, then ratios, zeros, and last the parameters."""
    if base.is_Symbol:
        if base.name[:1].isupper():  # a ratio R
            return 1
        return 2 if base.name == "z" else 4
    weights = [(BesselZero | RobinZero, 2), (Name, 3), (sp.Add, 6), (Convolution, 7)]
    return next((weight for kind, weight in weights if isinstance(base, kind)), 0)


class _Place(IntEnum):
    """The kinds of factor, in the order in which they stand in a product."""

    SIGN = auto()
    NUMBER = auto()
    PARAMETER = auto()
    ZERO = auto()
    NAME = auto()
    VARIABLE = auto()
    FUNCTION = auto()
    BRACKET = auto()
    AFTER_BRACKETS = auto()
    OPERATOR = auto()
    SUM = auto()


_PLACES = [
    (BesselZero | RobinZero, _Place.ZERO),
    (sp.Add, _Place.BRACKET),
    (AppliedUndef, _Place.AFTER_BRACKETS),  # a bracket after it would read as its argument
    (Convolution | sp.Derivative | sp.Integral, _Place.OPERATOR),  # it would seem to act on what follows it
    (sp.Sum | SignSum, _Place.SUM),
]


def _place(base: sp.Expr) -> tuple[_Place, int]:
    """The kind of a factor, and its rank among those of that kind."""
    if base.is_Symbol:
        if base == PLUS_MINUS:
            return _Place.SIGN, 0
        if re.fullmatch(r"(phi|theta|psi)0?", base.name):
            return _Place.AFTER_BRACKETS, 0
        if base.name in _ASCENDING:
            return _Place.VARIABLE, 0
        return _Place.PARAMETER, 1 if base.name[:1].isupper() else 0
    if base.is_Atom:  # a decimal, then i, then a root, then such as pi
        return _Place.NUMBER, [bool(base.is_Float), base is sp.I, bool(base.is_Rational), True].index(True)
    if isinstance(base, Name):  # couplings run from the end of their path to its start
        steps = [re.sub(r"\D", "", x.name) for x in base.args[3] if x.is_Symbol]
        return _Place.NAME, -int(steps[0] or 0) if steps else 0
    for kind, place in _PLACES:
        if isinstance(base, kind):
            return place, 0
    return _Place.FUNCTION, 1 if isinstance(base, _WAVES) else 0
