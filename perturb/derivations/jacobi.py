"""Algebra on Jacobi polynomials of symbolic degree and order, through the coefficients of their power series.

A linear relation holds for all degrees and orders if it holds for the coefficient of every power of r.
Divided by a common factor, those coefficients are rational in the labels, so polynomial algebra decides.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from perturb.derivations.notation import r

d, m, k = sp.symbols("d m k", integer=True, nonnegative=True)
i = sp.Symbol("i", integer=True)
DEGREES = {d: m + 2 * k}  # the only ones that a Zernike polynomial of order m has


def series_coefficient(n: sp.Expr, alpha: sp.Expr, beta: sp.Expr, power: sp.Expr) -> sp.Expr:
    """The coefficient of x^power in P_n^(alpha, beta)(2x - 1), from its hypergeometric series.

    The gamma functions below the line make it vanish outside 0 <= power <= n.
    """
    above = sp.gamma(n + beta + 1) * sp.gamma(n + alpha + beta + 1 + power)
    below = (n + alpha + beta + 1, n - power + 1, power + 1, beta + power + 1)
    return (-1) ** (n - power) * above / sp.Mul(*map(sp.gamma, below))


def squared_norm(n: sp.Expr, alpha: sp.Expr, beta: sp.Expr) -> sp.Expr:
    """The integral of (1 - x)^alpha (1 + x)^beta P_n^2 from -1 to 1."""
    gammas = (
        sp.gamma(n + alpha + 1) * sp.gamma(n + beta + 1) / sp.gamma(n + 1) / sp.gamma(n + alpha + beta + 1)
    )
    return 2 ** (alpha + beta + 1) / (2 * n + alpha + beta + 1) * gammas


def _shifted_gamma(x: sp.Expr) -> sp.Expr:
    shift, base = sp.expand(x).as_coeff_Add()
    return sp.gamma(base) * sp.rf(base, shift)


def rational(ratio: sp.Expr) -> sp.Expr:
    """A ratio of two series coefficients, without its gamma functions."""
    return sp.powsimp(ratio.replace(sp.gamma, _shifted_gamma))


def relative_coefficient(expression: sp.Expr, order: sp.Expr) -> sp.Expr:
    """The coefficient of r^(order + 2i), divided by that in Z_d^m, where d = m + 2k.

    The expression is a sum of powers of r times Jacobi polynomials in 2r^2 - 1.
    """
    expression = expression.subs(d, m + 2 * k)
    polynomials = {p: sp.Dummy() for p in expression.atoms(sp.jacobi)}
    reference, total = series_coefficient(k, 0, m, i), sp.S.Zero
    terms = sp.Add.make_args(sp.expand(expression.xreplace(polynomials)))
    for polynomial, stand_in in polynomials.items():
        n, alpha, beta, x = polynomial.args
        if sp.expand(x - 2 * r**2 + 1) != 0:
            raise ValueError(f"{polynomial} is not a polynomial in 2 r^2 - 1")
        for term in (term for term in terms if term.has(stand_in)):
            factor, exponent = sp.powsimp(term / stand_in).as_coeff_exponent(r)
            ratio = series_coefficient(n, alpha, beta, i + sp.expand(order - exponent) / 2) / reference
            total += factor * rational(ratio)
    return total + sp.Add(*(term for term in terms if not term.has(*polynomials.values())))


def expand_in(expression: sp.Expr, functions: Sequence[sp.Expr], order: sp.Expr) -> list[sp.Expr]:
    """The coefficients of the expression in these functions. That they exist proves no others are needed."""
    found = matched([relative_coefficient(f, order) for f in (expression, *functions)])
    return [sp.factor(c.subs(k, (d - m) / 2)) for c in found]


def matched(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The combination of the other relative coefficients that equals the first, for every power i."""
    unknowns = sp.symbols(f"c:{len(coefficients) - 1}", cls=sp.Dummy)
    field = sp.QQ.frac_field(i, k, m, *unknowns)
    ratios = [field.from_sympy(x) for x in coefficients]
    gap = ratios[0] - sum(c * ratio for c, ratio in zip(field.gens[3:], ratios[1:], strict=True))
    solutions = sp.linsolve(sp.Poly(gap.numer.as_expr(), i).coeffs(), unknowns)
    if not solutions:
        raise ValueError(f"{coefficients[0]} is no combination of {coefficients[1:]}")
    return list(next(iter(solutions)))


def vanishing(expression: sp.Expr) -> sp.Expr:
    """Zero if every power of r cancels from a combination of polynomials of order m; else the expression."""
    try:
        return sp.S.Zero if sp.cancel(relative_coefficient(expression, m)) == 0 else expression
    except ValueError:
        return expression
