"""The three-term recurrence, which leaves two orders of each Bessel function, and one at a zero."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

import sympy as sp

from perturb.support.limits import MAX_RECURRENCE_STEPS
from perturb.symbolic.formulas import BesselZero

# C(n + 1) = a 2 n C(n) / x + b C(n - 1), by DLMF 10.6.1 and 10.29.1.
SIGNS = {sp.besselj: (1, -1), sp.bessely: (1, -1), sp.besseli: (-1, 1), sp.besselk: (1, 1)}
BESSELS = tuple(SIGNS)
Pick = Callable[[list[sp.Expr]], sp.Expr]


def rebased(function: sp.Expr, base: sp.Expr) -> sp.Expr:
    """A Bessel function of order base + k in the orders base and base + 1. Any other stays as it is."""
    order, x = function.args
    shift = sp.expand(order - base)
    if not shift.is_Integer or abs(shift) > MAX_RECURRENCE_STEPS or x.is_zero:
        return function
    a, b = SIGNS[function.func]

    @cache
    def at(k: int) -> sp.Expr:
        if k in (0, 1):
            return function.func(base + k, x)
        if k > 1:
            return a * (2 * (base + k - 1) / x * at(k - 1) + a * b * at(k - 2))
        return -a * b * 2 * (base + k + 1) / x * at(k + 1) + b * at(k + 2)

    return at(int(shift))


def two_orders(expression: sp.Expr, base: sp.Expr) -> sp.Expr:
    """Write each Bessel function of order base + k in the orders base and base + 1."""
    return expression.xreplace({f: rebased(f, base) for f in expression.atoms(*BESSELS)})


def at_zero(expression: sp.Expr, order: sp.Expr, zero: sp.Expr) -> sp.Expr:
    """Use that `zero` is a zero of the Bessel function of this order, which leaves one J at that argument."""
    neighbours = {f: rebased(f, order) for f in expression.atoms(sp.besselj) if f.args[1] == zero}
    return expression.xreplace(neighbours).xreplace({sp.besselj(order, zero): sp.S.Zero})


def _is_reflected(order: sp.Expr) -> bool:
    """Whether this is an integer such as 1 - l, which is better written as l - 1."""
    return bool(order.is_integer and order.as_coeff_Add()[1].could_extract_minus_sign())


def _standard(function: sp.Expr, x: sp.Expr) -> sp.Expr:
    order = sp.expand(function.args[0])
    if not _is_reflected(order):
        return function.func(order, x)
    sign = (-1) ** order if function.func in (sp.besselj, sp.bessely) else 1
    return sign * function.func(-order, x, evaluate=False)


def base_orders(functions: Iterable[sp.Expr], pick: Pick = min) -> dict[sp.Expr, sp.Expr]:
    """For each Bessel function, the lowest order (or another pick) in its family."""
    families: dict[tuple[sp.Basic, ...], list[sp.Expr]] = {}
    for f in functions:
        number, rest = f.args[0].as_coeff_Add(rational=True)
        families.setdefault((f.func, f.args[1], rest, number % 1), []).append(f)
    bases = {key: pick([f.args[0] - key[2] for f in family]) + key[2] for key, family in families.items()}
    return {f: bases[key] for key, family in families.items() for f in family}


def fewest_orders(expression: sp.Expr, zero: sp.Expr | None = None) -> sp.Expr:
    """Apply the recurrence throughout. `zero` is a J known to vanish, as each does at its `BesselZero`."""
    # Equal arguments take one of their own spellings: a new one would not match the roots outside.
    functions = sorted(expression.atoms(*BESSELS), key=sp.default_sort_key)
    spellings: dict[sp.Expr, sp.Expr] = {}
    expression = expression.xreplace(
        {f: _standard(f, spellings.setdefault(sp.expand(f.args[1]), f.args[1])) for f in functions}
    )
    if zero is not None:
        expression = at_zero(expression, *zero.args)
    known = {z: sp.expand(z.args[0]) for z in expression.atoms(BesselZero)}
    for z, order in known.items():
        expression = at_zero(expression, -order if _is_reflected(order) else order, z)
    bases = base_orders(expression.atoms(*BESSELS))
    return expression.xreplace({f: rebased(f, base) for f, base in bases.items()})
