"""Seeded values inside the assumptions of symbols, undefined functions and indexed symbols."""

from __future__ import annotations

import random

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.numbers.values import NoValue

Point = dict[sp.Basic, sp.Expr]
"""A number for each symbol, and a `sympy.Lambda` for each undefined function."""

# The range of a number, that of an integer, and the chance of a minus sign. The simplest come first.
STYLES = [
    ((0.2, 0.9), (1, 3), 0.0),
    ((1.1, 4.0), (2, 5), 1.0),
    ((0.2, 3.0), (0, 4), 0.5),
    ((4.0, 14.0), (4, 9), 0.0),
    ((0.1, 0.3), (0, 2), 0.5),
    ((0.3, 6.0), (0, 6), 0.5),
]
PRIMES = (97, 101, 103, 107, 109, 113)  # denominators, so that no two values are related


def admits(symbol: sp.Expr, value: sp.Expr) -> bool:
    """Whether the value has every property that the symbol is assumed to have."""
    facts = symbol.assumptions0.items()
    return value.is_finite is True and all(getattr(value, f"is_{fact}") is truth for fact, truth in facts)


def number_for(symbol: sp.Expr, style: int, rng: random.Random) -> sp.Expr | None:
    """A value in one of the `STYLES`. Two styles in four are complex, where the symbol allows it."""
    (low, high), (least, most), minus = STYLES[style % len(STYLES)]
    for attempt in range(60):
        sign = -1 if rng.random() < (minus if attempt < 1 else 0.5) else 1
        if symbol.is_integer or symbol.is_zero:
            value = sp.Integer(sign * rng.randint(least if attempt < 20 else 0, most + attempt // 10))
        else:
            scale = rng.choice(PRIMES)
            real, imaginary = (sp.Rational(round(rng.uniform(low, high) * scale), scale) for _ in range(2))
            value = sign * real * (sp.pi / 3 if symbol.is_transcendental else 1)
            value *= sp.sqrt(2) if symbol.is_irrational else 1
            if symbol.is_imaginary:
                value *= sp.I
            elif symbol.is_extended_real is False or (not symbol.is_extended_real and style % 4 > 1):
                value += rng.choice([-1, 1]) * sp.I * imaginary
            if value.is_integer:
                continue
        if admits(symbol, value):
            return value
    return None


def function_for(call: AppliedUndef, rng: random.Random) -> sp.Lambda:
    """A smooth function without any symmetry, which obeys no simple differential equation."""
    known = {fact for fact, truth in call.func.default_assumptions.items() if truth}
    if known & {"integer", "rational", "irrational", "imaginary", "zero", "infinite", "algebraic"}:
        raise NoValue(f"the assumptions of the function {call.func} are not supported")
    variables = sp.symbols(f"x:{len(call.args)}")

    def line() -> sp.Expr:
        return sp.Add(*(sp.Rational(rng.randint(20, 90), 101) * x for x in (1, *variables)))

    body = sp.exp(-line()) + sp.sin(line()) * sp.exp(sp.cos(line()) / 2) * sp.cos(line()) / 2
    if known & {"extended_nonnegative", "extended_nonpositive"}:
        body = (body + 1) * (1 if "extended_nonnegative" in known else -1)
    else:
        body -= sp.Rational(2, 3) + (0 if "extended_real" in known else sp.I * sp.cos(line()))
    return sp.Lambda(variables, body)


def entry_of(entry: sp.Indexed, point: Point) -> sp.Expr:
    """A value of its own for each entry, which changes from point to point."""
    if entry in point:
        return point[entry]
    rng = random.Random(f"{entry} {point[entry.base]}")
    if (value := number_for(sp.Dummy(**entry.base.assumptions0), rng.choice([1, 2, 5]), rng)) is None:
        raise NoValue(f"no value fits the assumptions of {entry.base}")
    return value
