"""The basis across a slab or an annulus, each formula typed once. Scalar products are over -1 < y < 1."""

import sympy


def profile(k: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    """The basis function of degree k >= 2, ``P_k - P_(k-2)``, in a form that does not cancel at the walls.

    Only those of degree 0 and 1, which are 1 and y, do not vanish there.
    """
    return -(2 * k - 1) * (1 - y) * (1 + y) * sympy.gegenbauer(k - 2, sympy.Rational(3, 2), y) / (k * (k - 1))


def slope(k: sympy.Expr) -> sympy.Expr:
    """The derivative of the basis function of degree k >= 1 is this multiple of ``P_(k-1)``."""
    return 2 * k - 1


def norm(k: sympy.Expr) -> sympy.Expr:
    """The scalar product of Legendre's ``P_k`` with itself. Different degrees are orthogonal."""
    return sympy.Integer(2) / (2 * k + 1)


def times_position(k: sympy.Expr, step: int) -> sympy.Expr:
    """The coefficient of ``P_(k + step)`` in ``y P_k``, for step ±1."""
    return (2 * k + 1 + step) * norm(k) / 4
