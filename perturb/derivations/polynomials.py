"""The polynomial basis and its scalar products, for symbolic degree d and order m."""

from __future__ import annotations

from collections.abc import Callable

import mpmath
import sympy as sp

from perturb.derivations import jacobi, measure
from perturb.derivations.claim import Claim, Sample, on_domain
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.jacobi import d, k, m
from perturb.derivations.notation import angular_integral, phi, r, theta
from perturb.derivations.printing import radial_field
from perturb.support.precision import Precise
from perturb.symbolic import formulas, zernike

Expansion = dict[int, sp.Expr]
"""Coefficients of Zernike polynomials of one order, by their degree minus d."""

D, M = 6, 2  # the labels of the spot checks
LABELS = {d: D, m: M}


def definition(degree: sp.Expr, order: sp.Expr) -> sp.Expr:
    """Zernike's polynomial, by its definition."""
    return r**order * sp.jacobi((degree - order) / 2, 0, order, 2 * r**2 - 1)


def basis(degree: sp.Expr = d, order: sp.Expr = m) -> sp.Expr:
    """The basis function."""
    return definition(degree, order) - definition(degree + 2, order)


def quadrature(
    left: Callable[[Precise], Precise], right: Callable[[Precise], Precise], over: Precise = 1
) -> tuple[Sample]:
    """The scalar product of two radial functions, as a spot check."""
    value = measure.quadrature(lambda x: x * left(x) * right(x)) / over
    return (Sample(f"quadrature, $d = {D}$, $m = {M}$", LABELS, value),)


def expansion(expression: sp.Expr, order: sp.Expr, steps: tuple[int, ...]) -> Expansion:
    """The expression in Zernike polynomials of this order and of the degrees d + step."""
    found = jacobi.expand_in(expression, [definition(d + step, order) for step in steps], order)
    return dict(zip(steps, found, strict=True))


def shown(terms: Expansion, order: sp.Expr) -> sp.Expr:
    """An expansion, with a symbol for each polynomial."""
    names = {step: radial_field(f"Z_{{{d + step}}}^{{{order}}}") for step in terms}
    return sp.Add(*(c * names[step] for step, c in terms.items()))


def _norm() -> sp.Expr:
    """Jacobi's norm, carried from x = 2r^2 - 1 to the measure r dr."""
    jacobian = (2 * r**2 - 1).diff(r) / r
    return sp.factor(sp.powsimp(jacobi.squared_norm(k, 0, m) / 2**m / jacobian).subs(k, (d - m) / 2))


def product(left: Expansion, right: Expansion) -> sp.Expr:
    """The scalar product of two expansions of one order."""
    return sp.Add(
        *(left[step] * right[step] * _norm().subs(d, d + step) for step in left.keys() & right.keys())
    )


def function(step: int) -> Expansion:
    """The basis function of degree d + step."""
    return {step: sp.S.One, step + 2: sp.S.NegativeOne}


def polynomial_basis() -> Derivation:
    """The basis functions vanish at the wall, and span the orthogonal Jacobi basis."""

    def walled(alpha: int, lower: int = 0) -> sp.Expr:
        return r**m * (1 - r**2) * sp.jacobi((d - m) / 2 - lower, alpha, m, 2 * r**2 - 1)

    (scale,) = jacobi.expand_in(basis(), [walled(1)], m)
    same, previous = jacobi.expand_in(basis(), [walled(2), walled(2, 1)], m)
    chi = [radial_field(name) for name in (r"\chi_k", r"\chi_{k-1}")]
    steps = (
        Step(
            "In place of the Bessel modes of arXiv:2306.12702 we can expand in polynomials, which makes "
            r"every matrix sparse. $P_k^{(\alpha,\beta)}$ is Jacobi's polynomial. "
            r"For $m = |l|$ and $d = m + 2k$, take the difference $\varphi_d^m = Z_d^m - Z_{d+2}^m$ of two "
            "of Zernike's polynomials.",
            equation("Z_d^m", definition(d, m)),
        ),
        Step(
            "The lowest one comes from $Z_0^0 = 1$ and $Z_2^0 = 2r^2 - 1$. Every $Z$ is 1 at the wall.",
            equation(r"\varphi_0^0", basis(sp.S.Zero, sp.S.Zero)),
        ),
        Step(
            r"The coefficient of $x^i$ in $P_k^{(\alpha,m)}(2x - 1)$ is known in closed form. "
            "Ratios of such coefficients are rational in $i$, $k$ and $m$, so matching every power of $r$ "
            "is a small linear system. Each expansion below comes from solving it.",
            equation(
                r"[x^i]\, P_k^{(\alpha,m)}(2x - 1)",
                jacobi.series_coefficient(k, sp.Symbol("alpha"), m, jacobi.i),
            ),
        ),
        Step(
            "Every difference has the factor $1 - r^2$, so it vanishes at the wall.",
            equation(r"\varphi_d^m", scale * walled(1)),
        ),
        Step(
            r"The functions $\chi_k = r^m (1 - r^2) P_k^{(2,m)}(2r^2 - 1)$ are orthogonal in $r\,dr$, and "
            r"$\chi_{-1} = 0$. The change of basis is bidiagonal and its diagonal is positive, so the first "
            "$K$ functions of either kind span the same space and give the same Galerkin eigenvalues.",
            equation(r"\varphi_d^m", same * chi[0] + previous * chi[1]),
            states=("span", "invertible"),
        ),
    )
    point, method = measure.POINT | LABELS, f"Zernike's binomial sum, $d = {D}$, $m = {M}$"
    polynomial, difference = (
        (Sample(method, point, f(D, M)(measure.value(r))),) for f in (measure.zernike, measure.polynomial)
    )
    stated, spanned = zernike.radial_function(d, m, r), same * walled(2) + previous * walled(2, 1)
    claims = (
        Claim("factored", r"\varphi_d^m", scale * walled(1), stated, difference, jacobi.vanishing),
        Claim("span", r"\varphi_d^m", spanned, stated, difference, jacobi.vanishing),
        Claim(
            "invertible", r"\operatorname{sign} \partial \varphi_d^m / \partial \chi_k", _sign(same), sp.S.One
        ),
        Claim("zernike", "Z_d^m", definition(d, m), zernike.zernike(d, m, r), polynomial, jacobi.vanishing),
    )
    return Derivation("polynomial_basis", "The polynomial basis", steps, on_domain(jacobi.DEGREES, *claims))


def _sign(coefficient: sp.Expr) -> sp.Expr:
    return sp.sign(sp.factor(coefficient.subs(d, m + 2 * k)))


def polynomial_mass() -> Derivation:
    """The norm of Zernike's polynomials, the mass matrix, and the survival weight."""
    mass = {step: product(function(step), function(0)) for step in (0, 2, -2)}
    angles = angular_integral(formulas.angular_mode(0, 0, phi, theta))
    weight = angles * product({0: 1 / definition(sp.S.Zero, sp.S.Zero)}, function(0)).subs(d, 0)
    symbols = {step: rf"\langle \varphi_{{{d + step}}}^m | \varphi_d^m \rangle" for step in mass}
    steps = (
        Step(
            "The modes of arXiv:2306.12702 are orthonormal. Those of `polynomial_basis` are not, so we need "
            r"their scalar products in $r\,dr$, the mass matrix. "
            r"With $x = 2r^2 - 1$, the measure $r^{2m}\, r\,dr$ becomes Jacobi's weight $2^{-m-2} (1 + x)^m "
            "dx$. So Zernike's polynomials of one order are orthogonal, and Jacobi's norm "
            "gives theirs.",
            equation(r"\int_{-1}^1 (1 + x)^m P_k^{(0,m)}(x)^2\, dx", jacobi.squared_norm(k, 0, m)),
            equation(r"\langle Z_d^m | Z_d^m \rangle", _norm()),
        ),
        Step(
            r"The functions $\varphi_d^m = Z_d^m - Z_{d+2}^m$ share a polynomial only with their "
            "neighbours, so the mass matrix is tridiagonal.",
            *(equation(symbols[step], mass[step]) for step in mass),
        ),
        Step(
            r"The integral over position and heading needs $l = j = 0$, and is then a scalar product with "
            r"$Z_0^0 = 1$. Only $\varphi_0^0$ holds that polynomial, and so has a survival weight.",
            equation("w", weight),
        ),
    )
    here, lowest = measure.polynomial(D, M), measure.with_angles(measure.polynomial(0, 0), 0, 0)
    area = measure.element(lambda *at: 1, lambda at: lowest(*at)) / (2 * mpmath.pi)
    names = {0: "diagonal", 2: "up", -2: "down"}
    claims = (
        *(
            Claim(
                name, symbols[s], mass[s], zernike.mass(d, s), quadrature(measure.polynomial(D + s, M), here)
            )
            for s, name in names.items()
        ),
        Claim(
            "norm",
            r"\langle Z_d^m | Z_d^m \rangle",
            _norm(),
            zernike.norm(d),
            quadrature(measure.zernike(D, M), measure.zernike(D, M)),
        ),
        Claim("weight", "w", weight, zernike.survival_weight(), (Sample("quadrature", {}, area),)),
    )
    return Derivation(
        "polynomial_mass",
        "The mass matrix of the polynomial basis",
        steps,
        on_domain(jacobi.DEGREES, *claims),
    )


DERIVATIONS = {"polynomial_basis": polynomial_basis, "polynomial_mass": polynomial_mass}
