"""The recurrence leaves two orders of a Bessel function, a zero leaves one, and a Wronskian ties two kinds.

All hold on the principal branch for an argument other than 0. They extend to 0 as `families` explains.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

import sympy as sp

from perturb.checking.families import moves_alone
from perturb.support.limits import MAX_RECURRENCE_STEPS
from perturb.symbolic.formulas import BesselZero

# C(n + 1) = a 2 n C(n) / x + b C(n - 1), by DLMF 10.6.1 and 10.29.1.
SIGNS = {sp.besselj: (1, -1), sp.bessely: (1, -1), sp.besseli: (-1, 1), sp.besselk: (1, 1)}
BESSELS = tuple(SIGNS)
SPHERICAL = (sp.jn, sp.yn)  # the same as J, with n + 1/2 for n (DLMF 10.51.1)
PARTNERS = {sp.bessely: sp.besselj, sp.besselk: sp.besseli, sp.yn: sp.jn}  # in a Wronskian
Pick = Callable[[list[sp.Expr]], sp.Expr]


def rebased(function: sp.Expr, base: sp.Expr) -> sp.Expr:
    """A Bessel function of order base + k in the orders base and base + 1. Any other stays as it is."""
    order, x = function.args
    shift = sp.expand(order - base)
    if not shift.is_Integer or abs(shift) > MAX_RECURRENCE_STEPS or not moves_alone(function):
        return function
    a, b = SIGNS.get(function.func, (1, -1))
    nu = base + (sp.S.Half if function.func in SPHERICAL else 0)

    @cache
    def at(k: int) -> sp.Expr:
        """The order base + k, by the recurrence upward or downward."""
        if k in (0, 1):
            return function.func(base + k, x)
        if k > 1:
            return a * (2 * (nu + k - 1) / x * at(k - 1) + a * b * at(k - 2))
        return -a * b * 2 * (nu + k + 1) / x * at(k + 1) + b * at(k + 2)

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
    """By parity: in the order, which must be whole except for K, or in the argument of a spherical one."""
    order = sp.expand(function.args[0])
    if function.func in SPHERICAL:
        if order.is_integer and x.could_extract_minus_sign():
            return (-1) ** (order + int(function.func is sp.yn)) * function.func(order, -x)
        return function.func(order, x)
    is_even = function.func is sp.besselk and order.as_coeff_Add()[1].could_extract_minus_sign()
    if not (is_even or _is_reflected(order)):
        return function.func(order, x)
    sign = (-1) ** order if function.func in (sp.besselj, sp.bessely) else 1
    return sign * function.func(-order, x, evaluate=False)


def base_orders(functions: Iterable[sp.Expr], pick: Pick = min) -> dict[sp.Expr, sp.Expr]:
    """For each Bessel function, the lowest order (or another pick) in its family."""
    families: dict[tuple[sp.Basic, ...], list[sp.Expr]] = {}
    for f in functions:
        number, rest = f.args[0].as_coeff_Add(rational=True)
        families.setdefault((PARTNERS.get(f.func, f.func), f.args[1], rest, number % 1), []).append(f)
    bases = {key: pick([f.args[0] - key[2] for f in family]) + key[2] for key, family in families.items()}
    return {f: bases[key] for key, family in families.items() for f in family}


def fewest_orders(expression: sp.Expr, zero: sp.Expr | None = None) -> sp.Expr:
    """Apply the recurrence throughout. `zero` is a J known to vanish, as each does at its `BesselZero`."""
    # Equal arguments take one of their own spellings: a new one would not match the roots outside.
    functions = sorted(expression.atoms(*BESSELS, *SPHERICAL), key=sp.default_sort_key)
    spellings: dict[sp.Expr, sp.Expr] = {}
    expression = expression.xreplace(
        {f: _standard(f, spellings.setdefault(sp.expand(f.args[1]), f.args[1])) for f in functions}
    )
    if zero is not None:
        expression = at_zero(expression, *zero.args)
    known = {z: sp.expand(z.args[0]) for z in expression.atoms(BesselZero)}
    for z, order in known.items():
        expression = at_zero(expression, -order if _is_reflected(order) else order, z)
    bases = base_orders(expression.atoms(*BESSELS, *SPHERICAL))
    return expression.xreplace({f: rebased(f, base) for f, base in bases.items()})


def by_wronskians(expression: sp.Expr) -> sp.Expr:
    """Eliminate the upper order of Y, K and y, by DLMF 10.5.2, 10.28.2 and 10.50.3.

    These have no value at 0. The new denominator is a J, I or j of the lower order, whose zeros are isolated.
    """
    present, written = expression.atoms(*BESSELS, *SPHERICAL), {}
    for f in (f for f in present if f.func in PARTNERS):
        (order, x), partner = f.args, PARTNERS[f.func]
        lower, below, above = f.func(order - 1, x), partner(order - 1, x), partner(order, x)
        if {lower, below, above} <= present:
            if f.func is sp.besselk:
                written[f] = (1 / x - above * lower) / below
            else:
                written[f] = (above * lower - (1 / x**2 if f.func is sp.yn else 2 / (sp.pi * x))) / below
    return expression.xreplace(written)


def _lowest_orders(kind: type, x: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Of the orders -1/2 and 1/2, or -1 and 0 for a spherical one (DLMF 10.16.1, 10.39.1, 10.39.2, 10.49)."""
    unit = 1 / x if kind in SPHERICAL else sp.sqrt(2) / (sp.sqrt(sp.pi) * sp.sqrt(x))
    below, above = {
        sp.besselj: (sp.cos(x), sp.sin(x)),
        sp.bessely: (sp.sin(x), -sp.cos(x)),
        sp.besseli: (sp.cosh(x), sp.sinh(x)),
        sp.besselk: (sp.pi * sp.exp(-x) / 2,) * 2,
    }[{sp.jn: sp.besselj, sp.yn: sp.bessely}.get(kind, kind)]
    return unit * below, unit * above


def elementary(expression: sp.Expr) -> sp.Expr:
    """Spherical functions of a given order, and the others of half-odd order, in sines and exponentials."""
    written, cylinders = {}, {f.argument for f in expression.atoms(sp.besselj, sp.bessely)}
    for f in expression.atoms(*BESSELS, *SPHERICAL):
        (order, x), base = f.args, sp.S.NegativeOne if f.func in SPHERICAL else -sp.S.Half
        if (order - base).is_Integer and not x.is_zero:
            pair = (f.func(base + k, x) for k in (0, 1))
            written[f] = rebased(f, base).xreplace(dict(zip(pair, _lowest_orders(f.func, x), strict=True)))
        elif f.func in SPHERICAL and x.is_positive and x in cylinders:  # its definition, DLMF 10.47.3
            kind = sp.besselj if f.func is sp.jn else sp.bessely
            written[f] = sp.sqrt(sp.pi / (2 * x)) * kind(order + sp.S.Half, x)
    return expression.xreplace(written)
