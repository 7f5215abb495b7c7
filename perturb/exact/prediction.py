"""The exceptional point that the truncated squared gap of a pair predicts."""

from __future__ import annotations

from collections.abc import Sequence
from math import gcd

import sympy as sp

from perturb.exact.forms import expression
from perturb.exact.ring import Ring
from perturb.support.errors import InputError

_DIGITS = 15


def nearest_zero(squared_gap: Sequence[sp.Expr]) -> sp.Expr | None:
    """The zero of the polynomial that is nearest to 0. One of even order is only a crossing."""
    ring = Ring()
    powers = [q for q, c in enumerate(squared_gap) if not ring.is_zero(ring.lift(c))]
    if powers and powers[0] % 2:
        return sp.S.Zero
    if len(powers) < 2:
        return None
    # It is p^lowest times a polynomial in x = p^stride.
    stride = gcd(*(q - powers[0] for q in powers))
    coefficients = list(squared_gap[powers[0] : powers[-1] + 1 : stride])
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
    polynomial = sp.Poly(coefficients[::-1], sp.Dummy("x"), extension=True)
    branching = [factor for factor, count in polynomial.sqf_list()[1] if count % 2]
    zeros = [x for factor in branching for x in factor.nroots(n=3 * _DIGITS, maxsteps=2000)]
    if not zeros:
        return None
    points = [(x ** sp.Rational(1, stride)).evalf(3 * _DIGITS, chop=True) for x in zeros]
    nearest = min(points, key=lambda x: (abs(x).evalf(2 * _DIGITS), -sp.re(x).evalf(_DIGITS), -sp.im(x)))
    return nearest.evalf(_DIGITS)
