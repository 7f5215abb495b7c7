"""The normal form: one fraction of polynomials in special functions, exponentials, roots and symbols.

Whatever is not a sum, a product or a whole power counts as an unknown of its own. So a numerator of 0 proves
that the expression vanishes wherever it has a value. Logarithms and roots are never combined, which would
need their branches.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from functools import reduce

import flint
import sympy as sp

from perturb.checking.expressions import nodes_in
from perturb.checking.families import by_definition, in_exponentials, one_gamma, one_kind, two_degrees
from perturb.checking.recurrence import by_wronskians, elementary, fewest_orders
from perturb.support.limits import MAX_PROOF_POWER
from perturb.symbolic.quotients import Quotient, to_sympy


def _is_root(node: sp.Expr) -> bool:
    """Whether its square is simpler than itself: i, a square root, or a sign such as (-1)^l."""
    if node.is_Pow:
        return bool(node.exp == sp.S.Half or (node.base == -1 and node.exp.is_integer))
    return node is sp.I


def _powers(node: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """A factor as whole powers of the simplest bases: exp(2 x + y) is exp(x)^2 exp(y).

    A principal power is exp(exponent log base), so this holds for every base but 0, and there as a limit.
    """
    if not (node.is_Pow or isinstance(node, sp.exp)) or (node.is_Pow and node.base.is_zero):
        return [(node, 1)]
    base, exponent = node.as_base_exp() if isinstance(node, sp.exp) else node.args
    # 12^x = (2^x)² 3^x
    if base.is_Rational and base > 0 and not exponent.is_number and max(base.p, base.q) < 10**9:
        primes = sp.factorrat(base)
        if primes != {base: 1}:
            return [(sp.Integer(p) ** exponent, int(k)) for p, k in primes.items()]
    # (a z)^x = a^x z^x, and (a^k)^x = (a^x)^k, both for positive a only.
    if base.is_Mul and not exponent.is_number and (positive := [x for x in base.args if x.is_positive]):
        return [(positive[0] ** exponent, 1), ((base / positive[0]) ** exponent, 1)]
    if base.is_Pow and base.base.is_positive and base.exp.is_Integer:
        return [(base.base**exponent, int(base.exp))]
    found = []
    for term in sp.Add.make_args(sp.expand(exponent)):
        count, rest = term.as_coeff_Mul(rational=True)
        if abs(count.p) <= MAX_PROOF_POWER:
            found.append((base ** (rest / count.q), int(count.p)))
        elif base is sp.E:  # a high power is an unknown of its own
            found.append((base ** (abs(count) * rest), int(sp.sign(count))))
        else:
            return [(node, 1)]
    return found


class Fractions:
    """Rational functions of whatever some expressions are built from, on FLINT's fast polynomials."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        self._parts: dict[sp.Expr, list[tuple[sp.Expr, int]]] = {}
        self._leaves: set[sp.Expr] = set()
        for expression in expressions:
            self._collect(expression)
        # Roots come first, so that dividing by root^2 - radicand lowers their powers.
        self.generators = sorted(
            self._leaves, key=lambda leaf: (not _is_root(leaf), leaf is sp.I, sp.default_sort_key(leaf))
        )
        self._ring = flint.fmpz_mpoly_ctx.get([f"x{i}" for i in range(len(self.generators))], "lex")
        self._known = {leaf: Quotient.of(self._ring.gen(i)) for i, leaf in enumerate(self.generators)}

    def _collect(self, node: sp.Expr) -> None:
        if node in self._parts or node.is_Rational:
            return
        parts = self._parts[node] = (
            [(x, 1) for x in node.args] if node.is_Add or node.is_Mul else _powers(node)
        )
        if parts != [(node, 1)]:
            for part, _ in parts:
                self._collect(part)
        else:
            self._leaves.add(node)
            self._collect(node * node if _is_root(node) else sp.S.One)

    def convert(self, node: sp.Expr) -> Quotient:
        """One of the expressions, or a part of one."""
        if node.is_Rational:
            return Quotient(self._ring.constant(node.p), self._ring.constant(node.q))
        if node not in self._known:
            parts = (self._raised(self.convert(base), power) for base, power in self._parts[node])
            self._known[node] = reduce(operator.add if node.is_Add else operator.mul, parts)
        return self._known[node]

    def _raised(self, base: Quotient, power: int) -> Quotient:
        if power == 1:
            return base
        if power < 0 and not self.tidied(base.top):
            raise ZeroDivisionError
        top, bottom = base.top ** abs(power), base.bottom ** abs(power)
        return Quotient(top, bottom) if power >= 0 else Quotient.reduced(bottom, top)

    def tidied(self, polynomial: flint.fmpz_mpoly) -> flint.fmpz_mpoly:
        """The polynomial with the square of each root replaced, where that root is already known."""
        for root in filter(_is_root, self.generators):
            square = root * root
            if square.is_Rational or square in self._known:
                polynomial %= (self._known[root] * self._known[root] - self.convert(square)).top
        return polynomial

    def restore(self, value: Quotient) -> sp.Expr:
        """Back to sympy."""
        for root in filter(_is_root, self.generators):
            self.convert(root * root)
        top, bottom = self.tidied(value.top), self.tidied(value.bottom)
        if bottom.is_zero():
            return sp.nan
        return (
            sp.S.Zero if top.is_zero() else to_sympy(top, self.generators) / to_sympy(bottom, self.generators)
        )


def _whole_exponents(expression: sp.Expr) -> sp.Expr:
    """Rescale symbols so that exp(x/2) and exp(x) are powers of one base. Only the test for 0 may use it."""
    terms = [x for f in expression.atoms(sp.exp) for x in sp.Add.make_args(sp.expand(f.exp))]
    scale = math.lcm(*(x.as_coeff_Mul(rational=True)[0].q for x in terms if x.free_symbols))
    if scale == 1:
        return expression
    unit = sp.Dummy()  # stands for 1 / scale
    return expression.xreplace({f: sp.exp(f.exp * scale * unit) for f in expression.atoms(sp.exp)})


def _fraction(expression: sp.Expr) -> sp.Expr:
    fractions = Fractions([expression])
    try:
        return fractions.restore(fractions.convert(expression))
    except ZeroDivisionError:
        return sp.nan


def lowest_terms(expression: sp.Expr, zero: sp.Expr | None = None) -> sp.Expr:
    """The expression as one fraction, which is 0 if the recurrences and algebra make it vanish.

    `zero` is a Bessel function known to vanish, such as J_l(z).
    """
    expression = in_exponentials(elementary(one_gamma(by_definition(expression))))
    expression = by_wronskians(fewest_orders(two_degrees(one_kind(expression)), zero))
    if any(x in (sp.nan, sp.zoo) for x in nodes_in(expression)) or any(
        x.is_infinite for x in _operands(expression)
    ):
        return sp.nan
    result = _fraction(expression)
    rescaled = expression if result == 0 else _whole_exponents(expression)
    return sp.S.Zero if rescaled is not expression and _fraction(rescaled) == 0 else result


def _operands(expression: sp.Expr) -> list[sp.Expr]:
    """The numbers among the factors of its terms, where an infinity is a value and not a limit."""
    return [x for term in sp.Add.make_args(expression) for x in sp.Mul.make_args(term) if x.is_Number]
