"""Derivatives, of what is known to be analytic in the variable."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.expressions import symbols_in
from perturb.checking.families import SLOPES
from perturb.checking.proofs.cases import NoProof, denominators, substituted
from perturb.checking.recurrence import BESSELS, SPHERICAL
from perturb.symbolic.convolution import Convolution

ENTIRE: tuple[type, ...] = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc, sp.erfi, sp.Si, sp.Shi)
ENTIRE += (sp.airyai, sp.airybi, sp.airyaiprime, sp.airybiprime, sp.fresnels, sp.fresnelc)
# With poles or cuts. sympy's derivative of each also holds along its cut.
ANALYTIC: tuple[type, ...] = (
    sp.tan,
    sp.cot,
    sp.sec,
    sp.csc,
    sp.tanh,
    sp.coth,
    sp.sech,
    sp.csch,
    sp.log,
    sp.gamma,
)
ANALYTIC += (sp.asin, sp.acos, sp.atan, sp.asinh, sp.atanh, sp.Ei, sp.Ci, sp.Chi)
WITH_ORDER = (*BESSELS, *SPHERICAL, sp.hankel1, sp.hankel2)


def is_entire(node: sp.Expr, variables: set[sp.Symbol]) -> bool:
    """Whether it is smooth for all values of these variables, as an undefined function is taken to be."""
    if not symbols_in(node) & variables or node.is_Symbol:
        return True
    if node.is_Pow:
        whole = node.exp.is_integer and node.exp.is_nonnegative and not symbols_in(node.exp) & variables
        fixed = node.base.is_zero is False and not symbols_in(node.base) & variables
        return bool(whole or fixed) and all(is_entire(x, variables) for x in node.args)
    if isinstance(node, sp.besselj | sp.besseli) or type(node) in SLOPES:
        fixed = not symbols_in(sp.Tuple(*node.args[:-1])) & variables
        return bool(fixed and node.args[0].is_integer) and is_entire(node.args[-1], variables)
    if isinstance(node, sp.Derivative) and isinstance(node.expr, AppliedUndef):
        return is_entire(node.expr, variables)
    known = isinstance(node, (sp.Add, sp.Mul, AppliedUndef, Convolution, *ENTIRE))
    return known and all(is_entire(x, variables) for x in node.args)


def slope(node: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative by the chain rule, or `NoProof`.

    Every part that holds x must be on the lists above, so no jump or kink is ever differentiated. The result
    is the derivative wherever its own denominators are nonzero.
    """
    if x not in symbols_in(node):
        return sp.S.Zero
    if node == x:
        return sp.S.One
    if node.is_Add:
        return sp.Add(*(slope(term, x) for term in node.args))
    if node.is_Mul:
        parts = node.args
        return sp.Add(*(sp.Mul(*parts[:i], slope(f, x), *parts[i + 1 :]) for i, f in enumerate(parts)))
    if node.is_Pow:
        base, exponent = node.args
        by_exponent = node * sp.log(base) * slope(exponent, x) if x in symbols_in(exponent) else 0
        return exponent * base ** (exponent - 1) * slope(base, x) + by_exponent
    if isinstance(node, sp.Integral | sp.Sum):
        return _under_the_sign(node, x)
    if _is_undefined(node):
        for argument in (y for call in node.atoms(AppliedUndef) for y in call.args):
            slope(argument, x)  # for its refusal
        for place in (y for inner in node.atoms(sp.Subs) for y in inner.point):
            slope(place, x)
        return node.diff(x)
    if isinstance(node, Convolution):
        return sp.Add(*(node.fdiff(i) * slope(y, x) for i, y in enumerate(node.args, 1)))
    if not node.is_Function or x in symbols_in(sp.Tuple(*node.args[:-1])):
        raise NoProof
    if type(node) in SLOPES and node.args[0].is_integer and node.args[0].is_nonnegative:
        same, above = SLOPES[type(node)](*node.args)
        return (same * node + above * node.func(node.args[0] + 1, *node.args[1:])) * slope(node.args[-1], x)
    if type(node) in ENTIRE + ANALYTIC + WITH_ORDER:
        return node.fdiff(len(node.args)) * slope(node.args[-1], x)
    raise NoProof


def _is_undefined(node: sp.Expr) -> bool:
    """An undefined function, or one of its derivatives."""
    while isinstance(node, sp.Derivative | sp.Subs):
        node = node.expr
    return isinstance(node, AppliedUndef)


def _under_the_sign(node: sp.Integral | sp.Sum, x: sp.Symbol) -> sp.Expr:
    """On a finite range: term by term if that is fixed, or by Leibniz's rule for an entire integrand."""
    *inner, (variable, low, high) = node.limits
    body = node.func(node.function, *inner) if inner else node.function
    if sp.Tuple(low, high).has(sp.oo, -sp.oo):
        raise NoProof
    if isinstance(node, sp.Sum):
        if x in symbols_in(sp.Tuple(low, high)):
            raise NoProof
        return sp.Sum(slope(body, x), (variable, low, high))
    if not is_entire(body, {x, variable}):
        raise NoProof
    ends = (sign * body.subs(variable, end) * slope(end, x) for sign, end in ((1, high), (-1, low)))
    inside = slope(body, x)
    return sp.Add(*ends, sp.Integral(inside, (variable, low, high)) if inside != 0 else 0)


def differentiated(expression: sp.Expr) -> sp.Expr:
    """With derivatives and substitutions carried out, from the inside, or `NoProof`."""

    def carried_out(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Subs):
            if _is_undefined(node) or node.expr.has(sp.Derivative):
                return node
            values = dict(zip(node.variables, node.point, strict=True))
            # The slope of x^n at x = n would become n^n, which hides that n = 0 is a case of its own.
            if symbols_in(node.point) & symbols_in(node.expr) and any(
                x.has(*values) and x.xreplace(values).is_zero is not False for x in denominators(node.expr)
            ):
                raise NoProof
            return substituted(node.expr, values)
        result = node.expr
        for variable, count in node.variable_count:
            if not (count.is_Integer and count < 12 and variable.is_Symbol) or variable.is_integer:
                raise NoProof
            for _ in range(count):
                result = slope(result, variable)
        return result

    return expression.replace(lambda node: isinstance(node, sp.Derivative | sp.Subs), carried_out)
