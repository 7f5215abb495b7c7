"""The symbols that the derivations share, and the normal form in which Bessel expressions are compared."""

from __future__ import annotations

import sympy as sp

r, t = sp.symbols("r t", positive=True)
phi, theta, omega, pe = sp.symbols("phi theta omega Pe", real=True)
gamma, tumble = sp.symbols("gamma tumble", nonnegative=True)
l, j = sp.symbols("l j", integer=True)

# Bessel zeros: z of any mode; a of the mode that L1 acts on, and b of the mode it is projected on.
z, a, b = sp.symbols("z a b", positive=True)

# The recurrence doubles an expression at each step, so a far order in a user's formula is left as it is.
MAX_SHIFT = 6


def wave(orbital: sp.Expr, total: sp.Expr = j) -> sp.Expr:
    """The angular factor of a mode, not normalized."""
    return sp.exp(sp.I * orbital * phi) * sp.exp(sp.I * (total - orbital) * theta)


def exponentials(expression: sp.Expr) -> sp.Expr:
    """Expand, with sines and cosines as exponentials: equal trigonometric polynomials become identical."""
    return sp.expand(expression.rewrite((sp.sin, sp.cos), sp.exp))


def two_orders(expression: sp.Expr, base: sp.Expr = l) -> sp.Expr:
    """Write each J of order base + k in the orders base and base + 1, by the recurrence."""

    def lowered(order: sp.Expr, x: sp.Expr) -> sp.Expr:
        shift = order - base
        if not shift.is_Integer or shift in (0, 1) or abs(shift) > MAX_SHIFT:
            return sp.besselj(order, x)
        step = -1 if shift > 1 else 1
        return 2 * (order + step) / x * lowered(order + step, x) - lowered(order + 2 * step, x)

    return expression.replace(sp.besselj, lowered)


def at_zero(expression: sp.Expr, order: sp.Expr, zero: sp.Expr) -> sp.Expr:
    """Use that `zero` is a zero of the Bessel function of this order, which leaves one J at that argument."""
    neighbours = {f: two_orders(f, order) for f in expression.atoms(sp.besselj) if f.args[1] == zero}
    return expression.xreplace(neighbours).xreplace({sp.besselj(order, zero): sp.S.Zero})


def normal_form(expression: sp.Expr) -> sp.Expr:
    """Zero exactly when the expression vanishes by algebra and the Bessel recurrence."""
    expanded = exponentials(two_orders(expression))
    return expanded if expanded == 0 else sp.factor(expanded)


def angular_integral(expression: sp.Expr) -> sp.Expr:
    """Integrate a trigonometric polynomial over both angles."""
    total = sp.S.Zero
    for term in sp.Add.make_args(exponentials(expression)):
        for angle in (phi, theta):
            constant, oscillating = term.as_independent(angle, as_Add=False)
            term = constant * sp.integrate(sp.powsimp(oscillating), (angle, 0, 2 * sp.pi))
        total += term
    return total
