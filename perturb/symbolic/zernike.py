"""The polynomial basis, each formula typed once.

Its radial functions are ``Z_d^m - Z_(d+2)^m``, with ``Z`` Zernike's polynomials, ``m = |l|`` and degree
``d = m, m + 2, ...``. They span the same space as ``r^m (1 - r²) P_k^(2,m)(2r² - 1)``, and make every
matrix sparse and rational. Scalar products are in ``r dr``.
"""

import sympy


def zernike(d: sympy.Expr, m: sympy.Expr, r: sympy.Expr) -> sympy.Expr:
    """Zernike's radial polynomial of degree ``d`` and order ``m``; it is 1 at the wall."""
    return r**m * sympy.jacobi(sympy.S(d - m) / 2, 0, m, 2 * r**2 - 1)


def radial_function(d: sympy.Expr, m: sympy.Expr, r: sympy.Expr) -> sympy.Expr:
    """The basis function, which vanishes at the wall."""
    return zernike(d, m, r) - zernike(d + 2, m, r)


def norm(d: sympy.Expr) -> sympy.Expr:
    """The scalar product of ``Z_d^m`` with itself. Different degrees are orthogonal."""
    return sympy.S.Half / (d + 1)


def mass(d: sympy.Expr, step: int) -> sympy.Expr:
    """The scalar product of the basis functions of degrees ``d + step`` and ``d``, for step 0 or ±2."""
    return norm(d) + norm(d + 2) if step == 0 else -norm(d + 1 + step // 2)


def stiffness(d: sympy.Expr) -> sympy.Expr:
    """The element of minus the Laplacian, which is diagonal."""
    return 2 * (d + 2)


def slope(d: sympy.Expr) -> sympy.Expr:
    """``(d/dr ∓ m/r) (Z_d^m - Z_(d-2)^m)`` is this multiple of ``Z_(d-1)^(m±1)``. For d < m, Z is 0."""
    return 2 * d


def coupling(step: int) -> sympy.Expr:
    """The element of L1 from degree ``d`` to degree ``d + step`` of a neighbouring l, for step ±1."""
    return sympy.Rational(step, 2)


def times_radius(d: sympy.Expr, m: sympy.Expr, degree_step: int, order_step: int) -> sympy.Expr:
    """The coefficient of ``Z_(d + degree_step)^(m + order_step)`` in ``r Z_d^m``, for steps ±1."""
    return (d + 1 + degree_step * (1 + order_step * m)) * norm(d)


def survival_weight() -> sympy.Expr:
    """The integral over position and heading of the function with d = l = j = 0. Others integrate to 0."""
    return 2 * sympy.pi * norm(0)


def tilted_weight(d: sympy.Expr, tilt: sympy.Expr) -> sympy.Expr:
    """The integral over position and heading of ``exp(tilt u·r)`` times a function of j = 0, for any l."""
    return 4 * sympy.pi * (d + 2) * sympy.besseli(d + 2, tilt) / tilt**2
