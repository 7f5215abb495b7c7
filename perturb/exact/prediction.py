"""The squared gap of a pair of levels, and the exceptional point that it predicts once it is cut."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import gcd

import sympy as sp

from perturb.exact.forms import expression
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element
from perturb.exact.ring import Ring
from perturb.solvers.series.effective_matrix import nearest_zero
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball, to_mpmath

_DIGITS = 15
_MOST_EXTRA_DIGITS = 300


def squared_gap(small: Sequence[Matrix]) -> tuple[sp.Expr, ...]:
    """trace² - 4 det of a 2 by 2 series, which is the same in every basis."""
    ring = small[0].ring
    sums = (
        sum((_polarized(small[k], small[q - k]) for k in range(q + 1)), ring.zero) for q in range(len(small))
    )
    return tuple(expression(ring, x) for x in sums)


def _polarized(a: Matrix, b: Matrix) -> Element:
    """The bilinear form whose value at (h, h) is trace² - 4 det."""
    return 2 * (a * b).trace() - a.ring.product([a.trace(), b.trace()])


def predicted_point(small: Sequence[Matrix]) -> sp.Expr | None:
    """None if the two eigenvalues can only cross."""
    return None if _share_an_eigenvector(small) else _zero_of(squared_gap(small))


def _share_an_eigenvector(small: Sequence[Matrix]) -> bool:
    """Then the squared gap is a square before it is cut. That is so if the form has rank 1 at most."""
    ring = small[0].ring
    pairs = list(combinations_with_replacement(small, 2))
    pivot = next((h for h in small if not ring.is_zero(_polarized(h, h))), None)
    if pivot is None:
        return all(ring.is_zero(_polarized(a, b)) for a, b in pairs)
    minors = (
        ring.product([_polarized(a, b), _polarized(pivot, pivot)])
        - ring.product([_polarized(a, pivot), _polarized(b, pivot)])
        for a, b in pairs
    )
    return all(map(ring.is_zero, minors))


def _zero_of(gap: Sequence[sp.Expr]) -> sp.Expr | None:
    """The zero of the polynomial that is nearest to 0. One of even order is only a crossing."""
    ring = Ring()
    powers = [q for q, c in enumerate(gap) if not ring.is_zero(ring.lift(c))]
    if powers and powers[0] % 2:
        return sp.S.Zero
    if len(powers) < 2:
        return None
    # It is p^lowest times a polynomial in x = p^stride.
    stride = gcd(*(q - powers[0] for q in powers))
    coefficients = list(gap[powers[0] : powers[-1] + 1 : stride])
    if len(coefficients) == 2:
        x = ring.product([ring.lift(-coefficients[0]), ring.inverse(ring.lift(coefficients[1]))])
        if stride == 2 and not all(c.is_number for c in coefficients):
            return expression(ring, ring.square_root(x))
        return expression(ring, x) ** sp.Rational(1, stride)
    if all(c.is_number for c in coefficients):
        return _nearest_number(coefficients, stride)
    if len(coefficients) > 3:
        raise InputError(
            "order",
            f"the squared gap has degree {powers[-1]}, so its zeros have no short formula; lower the order, "
            "or give the symbols values",
        )
    c, b, a = map(ring.lift, coefficients)
    ratio = ring.product([b * b - 4 * a * c, ring.inverse(b), ring.inverse(b)])
    if ring.is_zero(ratio):
        return None
    # The principal root has no negative real part, so this is the smaller zero for all values.
    linear = expression(ring, ring.product([-2 * c, ring.inverse(b)]))
    return (linear / (1 + sp.sqrt(expression(ring, ratio)))) ** sp.Rational(1, stride)


def _nearest_number(coefficients: list[sp.Expr], stride: int) -> sp.Expr | None:
    """Tiny parts and near ties need as many digits as the coefficients are long."""
    x = sp.Dummy("x")
    factors = sp.Poly(coefficients[::-1], x, extension=True).sqf_list()[1]
    branching = sp.Poly(sp.Mul(*(factor.as_expr() for factor, count in factors if count % 2)), x)
    if branching.degree() < 1:
        return None
    in_p = branching.compose(sp.Poly(x**stride, x)).all_coeffs()[::-1]
    fractions = [r for c in in_p for r in c.atoms(sp.Rational)]
    digits = 2 * _DIGITS + min(max(int(r.p * r.q).bit_length() for r in fractions) // 3, _MOST_EXTRA_DIGITS)
    with working_digits(3 * digits):
        point = nearest_zero([to_mpmath(to_ball(c.evalf(3 * digits))) for c in in_p], digits)
        return sp.sympify(point).evalf(_DIGITS)
