"""Definite integrals of polynomials times Gaussians."""

from __future__ import annotations

import sympy as sp

from perturb.checking.families import in_exponentials
from perturb.checking.normal_form import lowest_terms
from perturb.checking.proofs.antiderivative import Integration
from perturb.checking.proofs.calculus import is_entire
from perturb.support.limits import MAX_ANSATZ_TERMS


def _terms(node: sp.Expr, x: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """As a sum of polynomial * exp(exponent)."""
    if node.is_polynomial(x):
        return [(node, sp.S.Zero)]
    if isinstance(node, sp.exp):
        return [(sp.S.One, node.exp)] if node.exp.is_polynomial(x) else None
    is_power = node.is_Pow and node.exp.is_Integer and 1 < node.exp < 9
    if not (node.is_Add or node.is_Mul or is_power):
        return None
    found = [] if node.is_Add else [(sp.S.One, sp.S.Zero)]
    for part in [node.base] * int(node.exp) if is_power else node.args:
        if (own := _terms(part, x)) is None or len(found) * len(own) > MAX_ANSATZ_TERMS:
            return None
        found = found + own if node.is_Add else [(p * q, e + f) for p, e in found for q, f in own]
    return found


def integrate_gaussian(integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Integration | None:
    """The integral of a sum of p(x) exp(-a x^2 + b x + c), or None.

    Each a must be known to be positive. Then the antiderivative is entire, nothing is divided by 0, and along
    the real axis the Gaussian tends to 0 and the error function to 1 or -1.
    """
    terms = _terms(in_exponentials(integrand), x) if is_entire(integrand, {x}) else None
    if terms is None or not all(end in (sp.oo, -sp.oo) or not end.has(sp.oo, -sp.oo) for end in (low, high)):
        return None
    antiderivative, value = sp.S.Zero, sp.S.Zero
    for polynomial, exponent in terms:
        quadratic = sp.Poly(exponent, x).all_coeffs()
        if len(quadratic) != 3 or not (a := sp.factor(-quadratic[0])).is_positive:
            return None
        b, c = quadratic[1:]
        # The slope of x^k exp(...) is (k x^(k-1) + b x^k - 2 a x^(k+1)) exp(...), so lower the degree.
        rest, beside = sp.Poly(polynomial, x).all_coeffs()[::-1], sp.S.Zero
        for k in reversed(range(len(rest) - 1)):
            factor = -rest[k + 1] / (2 * a)
            beside += factor * x**k
            rest[k] -= factor * b
            rest[k - 1] -= factor * k
        # What is left is a constant times the Gaussian, whose integral is an error function.
        weight = rest[0] * sp.sqrt(sp.pi) / (2 * sp.sqrt(a)) * sp.exp(sp.factor(c + b**2 / (4 * a)))
        own = beside * sp.exp(exponent) + weight * sp.erf(sp.sqrt(a) * (x - b / (2 * a)))
        antiderivative += own
        for sign, end in ((1, high), (-1, low)):
            value += sign * (weight * sp.sign(end) if end.is_infinite else own.xreplace({x: end}))
    if lowest_terms(antiderivative.diff(x) - integrand) != 0:
        return None
    return Integration(antiderivative, value, [])
