"""The identities between elementary functions that the ring knows. Any others are left to `vanishing`."""

from __future__ import annotations

import sympy as sp

_HIGHEST_MULTIPLE = 12  # exp(k x) is exp(x)^k up to this k, and beyond it a function of its own


def square_of(x: sp.Expr) -> sp.Expr | None:
    """If x is a square root of something simpler, that."""
    if isinstance(x, sp.sin):
        return 1 - sp.cos(*x.args) ** 2
    if isinstance(x, sp.sinh):
        return sp.cosh(*x.args) ** 2 - 1
    if isinstance(x, sp.Abs) and not x.args[0].is_real:
        return x.args[0] * sp.conjugate(x.args[0])
    return None


def without_shift(x: sp.Expr) -> sp.Expr | None:
    """cos(a + 2 pi/3) or its sine in those of a, by the addition theorem. None for anything else."""
    if not isinstance(x, sp.sin | sp.cos):
        return None
    shift, angle = x.args[0].as_independent(*x.free_symbols, as_Add=True)
    if not shift.has(sp.pi) or angle == 0:
        return None
    return x.func(shift) * sp.cos(angle) + x.func(shift + sp.pi / 2) * sp.sin(angle)


def factors_of_exponential(x: sp.exp) -> list[tuple[sp.Expr, int]] | None:
    """Bases and powers, as exp(2 a - b) is exp(a)² / exp(b). None if it is no such product.

    A phase becomes cos + i sin, so that what is real looks real.
    """
    factors = []
    for term in sp.Add.make_args(sp.expand_mul(x.exp)):
        multiple, rest = term.as_coeff_Mul(rational=True)
        power = int(multiple.p)
        if abs(power) > _HIGHEST_MULTIPLE or rest.has(sp.pi):
            power = 1 if power > 0 else -1
        angle = (term / power).as_coefficient(sp.I)
        factors.append(
            (sp.exp(term / power) if angle is None else sp.cos(angle) + sp.I * sp.sin(angle), power)
        )
    return None if factors == [(x, 1)] else factors
