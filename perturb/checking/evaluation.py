"""The value of a user's expression at a point, as a ball."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from functools import cache, lru_cache

import flint
import sympy as sp
from flint import acb, arb
from sympy.core.relational import Relational

from perturb.checking import quadrature
from perturb.checking.normal_form import in_exponentials, lowest_terms
from perturb.checking.quadrature import NoValue, Total, magnitude, widened
from perturb.checking.rewriting import breaks, symbols_in
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_INDEX, MAX_SUM_TERMS
from perturb.support.precision import ELEMENTARY, Ball, Evaluator, to_ball, to_mpmath
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.zeros import zero_ball, zeros

BESSELS = {sp.besselj: "bessel_j", sp.besseli: "bessel_i", sp.bessely: "bessel_y", sp.besselk: "bessel_k"}
SAME_NAME = (sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.erf, sp.erfc, sp.gamma)
FUNCTIONS: dict[type, Callable[..., Ball]] = {f: getattr(acb, f.__name__) for f in SAME_NAME} | {
    sp.Abs: abs,
    sp.re: lambda x: x.real,
    sp.im: lambda x: x.imag,
    sp.sign: acb.sgn,
    sp.factorial: lambda x: (x + 1).gamma(),
}
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class AtPoint(Evaluator):
    """Adds sums, integrals, derivatives and sympy's other functions to the `Evaluator`.

    The evaluator for the inside of a sum or an integral asks its `outer` one for whatever is constant there.
    """

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        super().__init__(values)
        self._outer: AtPoint | None = None
        self._variable: sp.Symbol | None = None
        self._sizes: dict[sp.Expr, arb] = {}

    def _inside(self, variable: sp.Symbol, value: sp.Expr | Ball) -> AtPoint:
        inner = AtPoint(self._values)
        inner._outer, inner._variable = self, variable
        if isinstance(value, sp.Expr):
            inner._values[variable] = value
        else:
            inner._values.pop(variable, None)
            inner._known[variable] = value
        return inner

    def size(self, node: sp.Expr) -> arb:
        """How large the value would be if nothing cancelled."""
        if node not in self._sizes:
            value = self.ball(node)  # a sum or an integral records its own size
            if node.is_Add or node.is_Mul:
                self._sizes[node] = (sum if node.is_Add else math.prod)(map(self.size, node.args))
            elif node.is_Pow and node.exp.is_Integer and node.exp > 0:
                self._sizes[node] = self.size(node.base) ** int(node.exp)
            elif node.is_Function and acb(value).contains(0):  # such as J at one of its zeros
                self._sizes.setdefault(node, arb(1))
            self._sizes.setdefault(node, magnitude(value))
        return self._sizes[node]

    def _compute(self, node: sp.Expr) -> Ball:
        if self._outer is not None and self._variable not in symbols_in(node):
            return self._outer.ball(node)
        if node.is_Mul and any(_is_switch(x) and self.ball(x).is_zero() for x in node.args):
            self._sizes[node] = arb(0)
            return arb(0)  # even if another factor is singular
        if node.is_Atom and not node.is_NumberSymbol or node.is_Add or node.is_Mul or node.is_Pow:
            return super()._compute(node)
        if node.func in BESSELS:
            return _bessel(node.func, *(acb(self.ball(x)) for x in node.args))
        if node.func in FUNCTIONS:
            return FUNCTIONS[node.func](acb(self.ball(node.args[0])))
        if isinstance(node, BesselZero):
            return _zero(abs(self._integer(node.args[0])), self._integer(node.args[1]), flint.ctx.prec)
        if isinstance(node, sp.KroneckerDelta):
            return arb(self._vanishes(node.args[0] - node.args[1]))
        if isinstance(node, sp.Integral) and (separated := _separated(node)) != node:
            self._sizes[node] = self.size(separated)
            return self.ball(separated)
        if isinstance(node, sp.Integral | sp.Sum | sp.Product):
            value, self._sizes[node] = self._over_range(node)
            return value
        if isinstance(node, sp.Derivative):
            return self._derivative(node)
        if isinstance(node, sp.Subs) and len(node.variables) == 1:
            return self._inside(node.variables[0], self.ball(node.point[0])).ball(node.expr)
        if node.func in ELEMENTARY or isinstance(node, sp.Piecewise) or hasattr(node, "enclosure"):
            return super()._compute(node)
        return self._by_sympy(node)

    def _integer(self, node: sp.Expr) -> int:
        if not (value := self.exact(node)).is_Integer:
            raise NoValue(f"the index or limit {str(node)[:40]} is not an integer")
        return int(value)

    def _vanishes(self, gap: sp.Expr) -> bool:
        if not acb(self.ball(gap)).contains(0):
            return False
        if lowest_terms(self.exact(gap)) != 0:
            raise NoValue("a condition cannot be decided")
        return True

    def _holds(self, condition: sp.Basic) -> bool:
        if isinstance(condition, sp.Not):
            return not self._holds(condition.args[0])
        if not isinstance(condition, Relational):
            return super()._holds(condition)
        gap = condition.lhs - condition.rhs
        if isinstance(condition, sp.Eq | sp.Ne):
            return self._vanishes(gap) == isinstance(condition, sp.Eq)
        if isinstance(value := self.ball(gap), acb):
            raise NoValue("an inequality compares complex numbers")
        return bool(ORDERS[condition.rel_op](0 if self._vanishes(gap) else value, 0))

    def _over_range(self, node: sp.Integral | sp.Sum | sp.Product) -> Total:
        *inner, limit = node.limits
        if len(limit) != 3:
            raise NoValue("an integral has no limits")
        variable, low, high = limit
        body = _inner_part(node) if inner else node.function

        def f(value: sp.Expr | Ball) -> Ball:
            return self._inside(variable, value).ball(body)

        if isinstance(node, sp.Integral):
            parts = self._integral(f, low, high, self._kinks(body, variable), self._stride(body, variable))
        elif isinstance(node, sp.Sum):
            parts = self._sum(lambda k: f(sp.Integer(k)), low, high, self._kinks(body, variable))
        else:
            first, last = self._integer(low), self._integer(high)
            value = math.prod((f(sp.Integer(k)) for k in range(first, last + 1)), start=arb(1))
            value /= math.prod(f(sp.Integer(k)) for k in range(last + 1, first))
            return Total(value, magnitude(value))
        return Total(sum((part.value for part in parts), arb(0)), sum((part.size for part in parts), arb(0)))

    def _kinks(self, body: sp.Expr, variable: sp.Symbol) -> list[arb]:
        found = (self.ball(place) for place in _kinks(body, variable))
        return sorted((x for x in found if isinstance(x, arb)), key=lambda x: x.mid())

    def _stride(self, body: sp.Expr, variable: sp.Symbol) -> arb:
        """Less than half a period of the fastest oscillation."""
        total = sum((magnitude(self.ball(x)) for x in _frequencies(body, variable)), arb(0))
        return (2.75 / total).mid() if total > 0 else arb(31) / 32

    def _integral(
        self, f: Callable[[Ball], Ball], low: sp.Expr, high: sp.Expr, kinks: list[arb], stride: arb
    ) -> list[Total]:
        if low is sp.oo or high is -sp.oo:
            return [Total(-value, size) for value, size in self._integral(f, high, low, kinks, stride)]
        a, b = (arb(float(end)) if end.is_infinite else self.ball(end) for end in (low, high))
        cuts = [a, b]
        if isinstance(a, arb) and isinstance(b, arb):
            inside = [x for x in kinks if a < x < b or b < x < a]
            cuts[1:1] = inside if a < b else inside[::-1]
        if low is -sp.oo and high is sp.oo and len(cuts) == 2:
            cuts.insert(1, arb(0))
        parts = []
        if low is -sp.oo:
            del cuts[0]
            parts.append(quadrature.infinite_integral(lambda x: f(-x), -cuts[0], stride))
        if high is sp.oo:
            del cuts[-1]
            parts.append(quadrature.infinite_integral(f, cuts[-1], stride))
        return parts + [quadrature.finite_integral(f, *ends) for ends in zip(cuts, cuts[1:], strict=False)]

    def _sum(self, f: Callable[[int], Ball], low: sp.Expr, high: sp.Expr, kinks: list[arb]) -> list[Total]:
        # The regular tails begin beyond the last special term.
        ends = [self._integer(end) for end in (low, high) if not end.is_infinite]
        marks = [*ends, *(round(float(x)) + side for x in kinks for side in (-1, 1))] or [0]
        first = min(marks) if low is -sp.oo else self._integer(low)
        last = max(marks) if high is sp.oo else self._integer(high)
        if abs(last - first) > MAX_SUM_TERMS:
            raise NoValue(f"a sum has more than {MAX_SUM_TERMS} terms")
        # As in sympy, a range that runs backwards counts negatively.
        terms = [f(k) for k in range(first, last + 1)] + [-f(k) for k in range(last + 1, first)]
        parts = [Total(term, magnitude(term)) for term in terms]
        if low is -sp.oo:
            parts.append(quadrature.series(lambda k: f(first - 1 - k)))
        if high is sp.oo:
            parts.append(quadrature.series(lambda k: f(last + 1 + k)))
        return parts

    def _derivative(self, node: sp.Derivative) -> Ball:
        """By differences, for what sympy leaves undone, such as the derivative by a Bessel order."""
        *rest, variable = node.variables
        body, x = sp.Derivative(node.expr, *rest) if rest else node.expr, self.ball(variable)

        def slope(h: arb) -> Ball:
            return (self._inside(variable, x + h).ball(body) - self._inside(variable, x - h).ball(body)) / (
                2 * h
            )

        coarse, fine = slope(arb(2) ** -50), slope(arb(2) ** -51)
        return widened(fine, 10 * magnitude(coarse - fine))

    def _by_sympy(self, node: sp.Expr) -> Ball:
        """Any other function, at two precisions."""
        if not (node.is_Function or node.is_NumberSymbol or isinstance(node, sp.Min | sp.Max)):
            raise NoValue(f"{type(node).__name__} is not supported")
        if isinstance(node, sp.DiracDelta) and self._outer is not None:
            raise NoValue("DiracDelta is not supported under an integral")
        exact = {x: value for x in symbols_in(node) if (value := self.exact(x)) != x}
        balls = {x: acb(self.ball(x)) for x in symbols_in(node) - set(exact)}
        values = []
        for digits in (35, 50):
            rounded = {x: sp.sympify(to_mpmath(ball)).evalf(digits) for x, ball in balls.items()}
            real, imaginary = node.subs(exact | rounded).evalf(digits).as_real_imag()
            if not all(part.is_Number and part.is_finite for part in (real, imaginary)):
                raise NoValue(f"{type(node).__name__} has no numerical value")
            values.append(acb(to_ball(real), to_ball(imaginary)))
        value = values[1].real if values[1].imag.is_zero() else values[1]
        return widened(value, magnitude(values[0] - value) + 1e-40 * magnitude(value))


def _bessel(kind: type, order: acb, x: acb) -> Ball:
    real = order.imag.is_zero() and x.imag.is_zero()
    if kind is sp.besselj and real and x.real > 16 and 2 * order.real > -x.real:
        # Its series cancels, which would inflate the radii. Here both its slopes are below 4.
        spread, lost = 4 * (x.rad() + order.rad()), int(1.5 * float(x.real)) if x.real < flint.ctx.prec else 0
        if x.real < 100:
            with working_bits(flint.ctx.prec + lost):
                value = x.real.mid().bessel_j(order.real.mid())
        else:  # far enough out for the asymptotic series, which flint takes at this precision
            with working_bits(flint.ctx.prec if not lost else min(flint.ctx.prec + lost, 190)):
                value = x.real.mid().bessel_j(order.real.mid())
        return widened(value, spread)
    return getattr(x, BESSELS[kind])(order)


@lru_cache(maxsize=20_000)
def _zero(l: int, n: int, bits: int) -> arb:
    """`zero_ball` also proves the index, which would take too long for the hundreds of zeros of a series."""
    if n < 1 or max(l, n) > MAX_INDEX:
        raise NoValue(f"the index of a Bessel zero is not between 1 and {MAX_INDEX}")
    if n <= 8:
        return zero_ball(l, n)
    x = arb(float(zeros(l, 64 if n <= 64 else MAX_INDEX)[n - 1]))
    for _ in range(3):  # Newton's method, from 15 digits
        value, above = (_bessel(sp.besselj, acb(k), acb(x)).real for k in (l, l + 1))
        step = value / (l * value / x - above)
        x = (x - step).mid()
    return widened(x, 10 * magnitude(step) + x * arb(2) ** -bits)


@cache
def _is_switch(factor: sp.Expr) -> bool:
    """A factor such as 1 - KroneckerDelta(n, m)."""
    return (factor.is_Add or isinstance(factor, sp.KroneckerDelta)) and all(
        isinstance(term.as_coeff_Mul()[1], sp.KroneckerDelta) or term.is_Number
        for term in sp.Add.make_args(factor)
    )


@cache
def _inner_part(node: sp.Expr) -> sp.Expr:
    return node.func(node.function, *node.limits[:-1])


@cache
def _kinks(body: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where the body changes its formula, as far as that is linear in the variable."""
    gaps = [gap for gap in breaks(body) if gap.has(variable) and gap.free_symbols <= body.free_symbols]
    slopes = {gap: sp.expand(gap).coeff(variable) for gap in gaps}
    places = [sp.expand(variable - gap / slope) for gap, slope in slopes.items() if slope != 0]
    return [place for place in places if not place.has(variable)]


@cache
def _frequencies(body: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    waves = [(f, f.args[-1].diff(variable)) for f in body.atoms(sp.besselj, sp.bessely, sp.sin, sp.cos)]
    waves += [(f, sp.im(f.exp.diff(variable))) for f in body.atoms(sp.exp)]
    powers = {x.base: abs(x.exp) for x in body.atoms(sp.Pow) if x.exp.is_Integer}
    return [k * powers.get(f, 1) for f, k in waves if k.free_symbols <= body.free_symbols - {variable}]


@cache
def _separated(node: sp.Integral) -> sp.Expr:
    """A multiple integral of products as products of single integrals, which are far cheaper."""
    if len(node.limits) == 1 or any(len(limit) != 3 for limit in node.limits):
        return node
    ends = sp.Tuple(*(end for limit in node.limits for end in limit[1:]))
    if ends.has(sp.oo, -sp.oo, *node.variables):
        return node
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(in_exponentials(node.function))):
        factors = []
        for limit in node.limits:
            term, own = term.as_independent(limit[0], as_Add=False)
            if len(own.free_symbols & set(node.variables)) > 1:
                return node
            factors.append(sp.Integral(own, limit))
        total += sp.Mul(term, *factors)
    return total
