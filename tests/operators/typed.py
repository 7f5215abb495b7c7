"""The symbols and the operators that several test files type."""

import sympy as sp

from perturb import OperatorModel

x, y, theta, p, q = sp.symbols("x y theta p q", real=True)
r = sp.Symbol("r", positive=True)
F, G = sp.Function("f"), sp.Function("g")
f, df, ddf = F(x), F(x).diff(x), F(x).diff(x, 2)
UNIT, LINE, HALF_LINE, CIRCLE = {x: (0, 1)}, {x: (-sp.oo, sp.oo)}, {x: (0, sp.oo)}, {x: "circle"}
FIXED, FREE = [F(0), F(1)], [df.subs(x, 0), df.subs(x, 1)]


def model(operator, domain, conditions=()):
    return OperatorModel(operator, f, p, domain, conditions)


def spins():
    return model(-ddf + sp.I * p * x * f, UNIT, FREE)


def disk(gamma, j=0, parameters=p):
    """The backward operator, in the channel j."""
    u = F(r, theta)
    around = u.diff(theta) - sp.I * j * u
    spreading = u.diff(r, 2) + u.diff(r) / r + (around.diff(theta) - sp.I * j * around) / r**2
    swimming = sp.cos(theta) * u.diff(r) - sp.sin(theta) * around / r
    operator = -spreading - gamma * u.diff(theta, 2) - p * swimming
    return OperatorModel(operator, u, parameters, {r: (0, 1), theta: "circle"}, [F(1, theta)])
