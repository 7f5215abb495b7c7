"""The special cases in which a generic argument fails, and whether they may be left to continuity."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from perturb.checking.expressions import holds, in_order, nodes_in, symbols_in
from perturb.symbolic.formulas import BesselZero

Case = dict[sp.Symbol, sp.Expr]
JUMPS: tuple[type, ...] = (Relational, sp.KroneckerDelta, sp.sign, sp.Heaviside, sp.arg, sp.atan2)
JUMPS += (sp.floor, sp.ceiling, sp.frac, sp.Mod)
# Functions that sympy never takes for a tiny number where they are 0.
NEVER_ROUNDED = (*JUMPS, sp.Abs, sp.Piecewise, sp.factorial, AppliedUndef, BesselZero)


class NoProof(Exception):
    """The hypothesis of a step cannot be established."""


def substituted(expression: sp.Expr, values: Case) -> sp.Expr:
    """With the values put in, or `NoProof` where sympy might then simplify it wrongly."""
    if any(_may_be_misread(x) and symbols_in(x) & values.keys() for x in nodes_in(expression)):
        raise NoProof
    # A delta that switches a term off must do so before the term is found singular.
    deltas = {x: x.xreplace(values) for x in expression.atoms(sp.KroneckerDelta)}
    return expression.xreplace(deltas).xreplace(values)


def _may_be_misread(node: sp.Basic) -> bool:
    """sympy confuses two variables of a Subs that take one value, and decides a jump by a rounded number.

    At a zero of a function, as for J(1/2, pi), that number is tiny and has a sign.
    """
    if isinstance(node, sp.Subs):
        return len(node.variables) > 1 or holds(node.expr, sp.Subs)
    is_jump = isinstance(node, JUMPS) or (node.is_Pow and node.base.is_zero)
    return bool(is_jump) and any(x.is_Function and not isinstance(x, NEVER_ROUNDED) for x in nodes_in(node))


def factors(expression: sp.Expr) -> list[sp.Expr]:
    """Those of its numerator that are not known to be nonzero."""
    found = []
    for part in sp.Mul.make_args(expression):
        base = part.base if part.is_Pow and part.exp.is_positive else part
        if base.is_zero is False or isinstance(base, sp.exp) or (base.is_Pow and base.exp.is_negative):
            continue
        if base.is_Add and len(nodes_in(base)) < 200:
            split = sp.factor(base)
            if not split.is_Add and split != base:
                found += [x for piece in sp.Mul.make_args(split) for x in _irreducible(piece)]
                continue
        found += factors(base) if base.is_Mul else _irreducible(base)
    return list(dict.fromkeys(found))


def _irreducible(piece: sp.Expr) -> list[sp.Expr]:
    base, exponent = piece.args if piece.is_Pow and piece.exp.is_number else (piece, sp.S.One)
    if base.is_zero is False or exponent.is_negative:
        return []
    return [-base if base.could_extract_minus_sign() else base]


def denominators(expression: sp.Basic) -> list[sp.Expr]:
    """The bases that it may divide by."""
    powers = (x for x in nodes_in(expression) if x.is_Pow and not x.exp.is_nonnegative)
    return [x.base for x in powers if x.base.is_zero is not False]


def is_discrete(expression: sp.Expr) -> bool:
    return all(x.is_integer for x in symbols_in(expression))


def vanishes_thinly(factor: sp.Expr) -> bool:
    """Whether its zeros have no interior, whatever the values of the integers.

    That holds for a polynomial with a coefficient that is never 0, or that vanishes thinly itself. Its
    variable may be a continuous symbol, or a sine or cosine of one.
    """
    for x in (x for x in in_order(symbols_in(factor)) if not x.is_integer):
        for variable in (x, sp.sin(x), sp.cos(x)):
            plain = factor.xreplace({variable: (unknown := sp.Dummy())})
            if plain.has(unknown) and x not in symbols_in(plain) and plain.is_polynomial(unknown):
                terms = sp.Poly(plain, unknown).coeffs()
                if any(c.is_zero is False for c in terms) or any(map(vanishes_thinly, terms)):
                    return True
    return False


def solutions(gap: sp.Expr) -> list[Case] | None:
    """Substitutions that cover every way in which `gap` can vanish, or None if they are not known."""
    found: list[Case] = []
    for factor in factors(gap):
        zeros = sorted(factor.atoms(BesselZero), key=sp.default_sort_key)
        if len(zeros) == 2 and factor in (zeros[0] - zeros[1], zeros[1] - zeros[0]):
            # Bessel functions of different whole orders share no positive zero (Siegel's theorem).
            (l, n), (k, m) = zeros[0].args, zeros[1].args
            ways = [_both(n - m, l - k), _both(n - m, l + k)]
        else:
            ways = [_both(factor, sp.S.Zero)]
        for way in ways:
            if way is None:
                return None
            found += [case for case in way if case not in found]
    return found


def _both(first: sp.Expr, second: sp.Expr) -> list[Case] | None:
    """The solution of two linear equations, in a list that is empty if the assumptions exclude it."""
    case: Case = {}
    for equation in (first, second):
        gap = sp.expand(equation.xreplace(case))
        if gap == 0:
            continue
        if gap.is_zero is False:
            return []
        # Eliminate the symbol about which least is known, so that no assumption is lost.
        ranked = sorted(symbols_in(gap), key=lambda x: (bool(x.is_integer), len(x.assumptions0), x.name))
        unknown = next((x for x in ranked if _is_linear(gap, x)), None)
        if unknown is None or holds(gap, sp.Indexed):
            return None
        value = sp.expand(unknown - gap / gap.coeff(unknown))
        if any(getattr(value, f"is_{fact}") is (not truth) for fact, truth in unknown.assumptions0.items()):
            return []
        if unknown.is_integer and value.is_Rational and not value.is_Integer:
            return []
        case = {x: v.xreplace({unknown: value}) for x, v in case.items()} | {unknown: value}
    return [case] if case else None


def _is_linear(gap: sp.Expr, x: sp.Symbol) -> bool:
    slope = gap.coeff(x)
    return slope.is_number and slope.is_zero is False and x not in symbols_in(sp.expand(gap - slope * x))
