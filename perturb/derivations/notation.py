"""The symbols that the derivations share, and integrals over their angles."""

from __future__ import annotations

import sympy as sp

from perturb.symbolic.formulas import BesselZero

r, t = sp.symbols("r t", positive=True)
phi, theta, omega, pe = sp.symbols("phi theta omega Pe", real=True)
gamma, tumble = sp.symbols("gamma tumble", nonnegative=True)
trap, reactivity = sp.Symbol("trap", real=True), sp.Symbol("k", nonnegative=True)
l, j = sp.symbols("l j", integer=True)

# Bessel zeros: z of any mode; a of the mode that L1 acts on, and b of the mode it is projected on.
z, a, b = sp.symbols("z a b", positive=True)
n, m = sp.symbols("n m", integer=True, positive=True)
ON_SHELL = {z: BesselZero(l, n)}
AXIAL = {z: BesselZero(0, n)}


def neighbours(sign: int) -> dict[sp.Symbol, sp.Expr]:
    """What a and b stand for when L1 takes l to l + sign."""
    return {a: BesselZero(l, n), b: BesselZero(l + sign, m)}


def wave(orbital: sp.Expr, total: sp.Expr = j) -> sp.Expr:
    """The angular factor of a mode, not normalized."""
    return sp.exp(sp.I * orbital * phi) * sp.exp(sp.I * (total - orbital) * theta)


def exponentials(expression: sp.Expr) -> sp.Expr:
    """Expand, with sines and cosines as exponentials: equal trigonometric polynomials become identical."""
    return sp.expand(expression.rewrite((sp.sin, sp.cos), sp.exp))


def angular_integral(expression: sp.Expr) -> sp.Expr:
    """Integrate a trigonometric polynomial over both angles."""
    total = sp.S.Zero
    for term in sp.Add.make_args(exponentials(expression)):
        for angle in (phi, theta):
            constant, oscillating = term.as_independent(angle, as_Add=False)
            term = constant * sp.integrate(sp.powsimp(oscillating), (angle, 0, 2 * sp.pi))
        total += term
    return total
