"""The polynomial basis and its matrices, for symbolic degree d and order m."""

from __future__ import annotations

from collections.abc import Callable
from math import comb
from typing import Any

import mpmath
import sympy as sp

from perturb.symbolic import formulas, zernike
from perturb.symbolic.derivations import couplings, jacobi, measure, modes, operators
from perturb.symbolic.derivations.derivation import Claim, Derivation, Sample, Step, equation
from perturb.symbolic.derivations.jacobi import d, k, m
from perturb.symbolic.derivations.notation import angular_integral, gamma, l, omega, phi, r, theta, wave
from perturb.symbolic.derivations.printing import Label

Expansion = dict[int, sp.Expr]
"""Coefficients of Zernike polynomials of one order, by their degree minus d."""

WAYS = {1: "up", -1: "down"}
D, M = 6, 2  # the labels of the spot checks
LABELS = {d: D, m: M}


def _z(degree: sp.Expr, order: sp.Expr) -> sp.Expr:
    """Zernike's polynomial, by its definition."""
    return r**order * sp.jacobi((degree - order) / 2, 0, order, 2 * r**2 - 1)


def _basis(degree: sp.Expr = d, order: sp.Expr = m) -> sp.Expr:
    return _z(degree, order) - _z(degree + 2, order)


def _measured_z(degree: int, order: int) -> Callable[[Any], Any]:
    """Zernike's own binomial sum, which shares nothing with the Jacobi form."""
    top = (degree - order) // 2
    weights = [(-1) ** s * comb(degree - s, s) * comb(degree - 2 * s, top - s) for s in range(top + 1)]
    return lambda x: x**order * mpmath.polyval(weights, x * x)


def _measured_basis(degree: int, order: int) -> Callable[[Any], Any]:
    low, high = _measured_z(degree, order), _measured_z(degree + 2, order)
    return lambda x: low(x) - high(x)


def _quadrature(left: Callable[[Any], Any], right: Callable[[Any], Any], over: Any = 1) -> tuple[Sample]:
    value = measure.quadrature(lambda x: x * left(x) * right(x)) / over
    return (Sample(f"quadrature, $d = {D}$, $m = {M}$", LABELS, value),)


def _expansion(expression: sp.Expr, order: sp.Expr, steps: tuple[int, ...]) -> Expansion:
    found = jacobi.expand_in(expression, [_z(d + step, order) for step in steps], order)
    return dict(zip(steps, found, strict=True))


def _shown(expansion: Expansion, order: sp.Expr) -> sp.Expr:
    names = {step: Label(f"Z_{{{d + step}}}^{{{order}}}") for step in expansion}
    return sp.Add(*(c * names[step] for step, c in expansion.items()))


def _norm() -> sp.Expr:
    """With x = 2r^2 - 1, the measure r^(2m) r dr is Jacobi's weight (1 + x)^m dx, over 2^m and dx/dr / r."""
    jacobian = (2 * r**2 - 1).diff(r) / r
    return sp.factor(sp.powsimp(jacobi.squared_norm(k, 0, m) / 2**m / jacobian).subs(k, (d - m) / 2))


def _product(left: Expansion, right: Expansion) -> sp.Expr:
    return sp.Add(
        *(left[step] * right[step] * _norm().subs(d, d + step) for step in left.keys() & right.keys())
    )


def _function(step: int) -> Expansion:
    """The basis function of degree d + step."""
    return {step: sp.S.One, step + 2: sp.S.NegativeOne}


def polynomial_basis() -> Derivation:
    """The basis functions vanish at the wall, and span the orthogonal Jacobi basis."""

    def walled(alpha: int, lower: int = 0) -> sp.Expr:
        return r**m * (1 - r**2) * sp.jacobi((d - m) / 2 - lower, alpha, m, 2 * r**2 - 1)

    (scale,) = jacobi.expand_in(_basis(), [walled(1)], m)
    same, previous = jacobi.expand_in(_basis(), [walled(2), walled(2, 1)], m)
    chi = [Label(name) for name in (r"\chi_k", r"\chi_{k-1}")]
    steps = (
        Step(
            r"For $m = |l|$ and $d = m + 2k$, take the difference $\varphi_d^m = Z_d^m - Z_{d+2}^m$ of two of "
            "Zernike's polynomials.",
            equation("Z_d^m", _z(d, m)),
        ),
        Step(
            "The coefficient of $x^i$ in $P_k^{(\\alpha,m)}(2x - 1)$ is known in closed form (DLMF 18.5.7). Ratios "
            "of such coefficients are rational in $i$, $k$ and $m$, so matching every power of $r$ is a small "
            "linear system. Each expansion below comes from solving it.",
            jacobi.series_coefficient(k, sp.Symbol("alpha"), m, jacobi.i),
        ),
        Step(
            "The difference has the factor $1 - r^2$, so it vanishes at the wall.",
            equation(r"\varphi_d^m", scale * walled(1)),
        ),
        Step(
            r"The functions $\chi_k = r^m (1 - r^2) P_k^{(2,m)}(2r^2 - 1)$ are orthogonal in $r\,dr$, and "
            r"$\chi_{-1} = 0$. The change of basis is bidiagonal and its diagonal is positive, so the first $K$ "
            "functions of either kind span the same space and give the same Galerkin eigenvalues.",
            equation(r"\varphi_d^m", same * chi[0] + previous * chi[1]),
        ),
    )
    point, method = measure.POINT | LABELS, f"Zernike's binomial sum, $d = {D}$, $m = {M}$"
    polynomial, function = (
        (Sample(method, point, f(D, M)(measure.value(r))),) for f in (_measured_z, _measured_basis)
    )
    stated, spanned = zernike.radial_function(d, m, r), same * walled(2) + previous * walled(2, 1)
    claims = (
        Claim("factored", r"\varphi_d^m", scale * walled(1), stated, function, jacobi.vanishing),
        Claim("span", r"\varphi_d^m", spanned, stated, function, jacobi.vanishing),
        Claim(
            "invertible", r"\operatorname{sign} \partial \varphi_d^m / \partial \chi_k", _sign(same), sp.S.One
        ),
        Claim("zernike", "Z_d^m", _z(d, m), zernike.zernike(d, m, r), polynomial, jacobi.vanishing),
    )
    return Derivation("polynomial_basis", "The polynomial basis", steps, claims)


def _sign(coefficient: sp.Expr) -> sp.Expr:
    return sp.sign(sp.factor(coefficient.subs(d, m + 2 * k)))


def polynomial_mass() -> Derivation:
    """The norm of Zernike's polynomials, the mass matrix, and the survival weight."""
    mass = {step: _product(_function(step), _function(0)) for step in (0, 2, -2)}
    angles = angular_integral(formulas.angular_mode(0, 0, phi, theta))
    weight = angles * _product({0: 1 / _z(sp.S.Zero, sp.S.Zero)}, _function(0)).subs(d, 0)
    symbols = {step: rf"\langle \varphi_{{{d + step}}}^m | \varphi_d^m \rangle" for step in mass}
    steps = (
        Step(
            r"With $x = 2r^2 - 1$, the measure $r^{2m}\, r\,dr$ becomes Jacobi's weight $2^{-m-2} (1 + x)^m dx$. So "
            "Zernike's polynomials of one order are orthogonal, and Jacobi's norm (DLMF table 18.3.1) gives theirs.",
            equation(r"\int_{-1}^1 (1 + x)^m P_k^{(0,m)}(x)^2\, dx", jacobi.squared_norm(k, 0, m)),
            equation(r"\langle Z_d^m | Z_d^m \rangle", _norm()),
        ),
        Step(
            r"The functions $\varphi_d^m = Z_d^m - Z_{d+2}^m$ share a polynomial only with their neighbours, so "
            "the mass matrix is tridiagonal.",
            *(equation(symbols[step], mass[step]) for step in mass),
        ),
        Step(
            r"The integral over position and heading needs $l = j = 0$, and is then a scalar product with "
            r"$Z_0^0 = 1$. Only $\varphi_0^0$ holds that polynomial.",
            equation("w", weight),
        ),
    )
    here, lowest = _measured_basis(D, M), measure.with_angles(_measured_basis(0, 0), 0, 0)
    area = measure.element(lambda *at: 1, lambda at: lowest(*at)) / (2 * mpmath.pi)
    names = {0: "diagonal", 2: "up", -2: "down"}
    claims = (
        *(
            Claim(name, symbols[s], mass[s], zernike.mass(d, s), _quadrature(_measured_basis(D + s, M), here))
            for s, name in names.items()
        ),
        Claim(
            "norm",
            r"\langle Z_d^m | Z_d^m \rangle",
            _norm(),
            zernike.norm(d),
            _quadrature(_measured_z(D, M), _measured_z(D, M)),
        ),
        Claim("weight", "w", weight, zernike.survival_weight(), (Sample("quadrature", {}, area),)),
    )
    return Derivation("polynomial_mass", "The mass matrix of the polynomial basis", steps, claims)


def _rung(way: int, side: int = 1) -> sp.Expr:
    """The part of L1 that takes the order m to m + way, for l = side * m."""
    return couplings.rung(modes.u, way * side).subs(l, side * m)


def _laddered(way: int) -> Expansion:
    return _expansion(_rung(way).subs(modes.u, _basis()).doit(), m + way, (1, 3))


def polynomial_stiffness() -> Derivation:
    """Minus the Laplacian is diagonal in the polynomial basis."""
    u, v, raised = modes.u, modes.v, _laddered(1)
    laplacian = sp.expand(operators.l0(u * wave(m)) / wave(m)).subs({gamma: 0, omega: 0})
    product = 4 * r * _rung(1) * _rung(1).subs(u, v)
    boundary = 2 * r * v * _rung(1)
    shifted = {step + 2: c.subs(d, d + 2) for step, c in raised.items()}
    diagonal, beside = (sp.factor(4 * _product(left, raised)) for left in (raised, shifted))
    symbol = r"\langle \varphi_d^m | -\nabla^2 \varphi_d^m \rangle"
    steps = (
        Step(
            r"The Laplacian factors through the raising part $u_+$ of the ladder $L_1$. The last term drops out of "
            "the integral, because $v$ vanishes at the wall.",
            equation("u_+", _rung(1)),
            r"-r\, v\, \nabla^2 u = 4 r\, u_+ v_+ + \partial_r (2 r\, v\, u_+)",
        ),
        Step(
            "Match the powers of $r$: raising a basis function gives a single Zernike polynomial.",
            equation(r"(\varphi_d^m)_+", _shown(raised, m + 1)),
        ),
        Step(
            r"These are orthogonal, so the matrix is diagonal. The heading adds $\gamma s^2 + i \omega s$, with "
            "$s = j - l$, times the mass matrix.",
            equation(symbol, diagonal),
        ),
    )
    here = _measured_basis(D, M)

    def acted(x: Any) -> Any:
        _, slope, bend = mpmath.diffs(here, x, 2)
        return M**2 * here(x) / x**2 - slope / x - bend

    claims = (
        Claim("diagonal", symbol, diagonal, zernike.stiffness(d), _quadrature(here, acted)),
        Claim(
            "beside",
            r"\langle \varphi_{d+2}^m | -\nabla^2 \varphi_d^m \rangle",
            beside,
            sp.S.Zero,
            _quadrature(_measured_basis(D + 2, M), acted),
        ),
        Claim(
            "by_parts",
            r"-r\, v\, \nabla^2 u",
            -r * v * laplacian,
            product + boundary.diff(r),
            reduce=sp.expand,
        ),
    )
    return Derivation("polynomial_stiffness", "The Laplacian in the polynomial basis", steps, claims)


def _measured_coupling(step: int, way: int) -> tuple[Sample]:
    source = measure.with_angles(_measured_basis(D, M), M, 1)
    target = measure.with_angles(_measured_basis(D + step, M + way), M + way, 1)
    value = measure.element(target, lambda at: measure.l1(source, at)) / (2 * mpmath.pi) ** 2
    return (Sample(f"quadrature, $d = {D}$, $m = {M}$", LABELS, value),)


def polynomial_coupling() -> Derivation:
    """The matrix of L1 in the polynomial basis."""
    laddered = {way: _laddered(way) for way in WAYS}
    claims = [
        Claim(
            f"degree_{WAYS[step]}_order_{WAYS[way]}",
            rf"\langle \varphi_{{{d + step}}}^{{{m + way}}} | L_1 \varphi_d^m \rangle",
            sp.factor(_product(_function(step), laddered[way])),
            zernike.coupling(step),
            _measured_coupling(step, way),
        )
        for way in WAYS
        for step in WAYS
    ]
    steps = (
        Step(
            r"At $l = m$ the ladder $L_1$ sends a radial function to the orders $m \pm 1$. At $l = -m$ the same two "
            r"operators appear, for $l \mp 1$, so one case covers both signs.",
            *(equation(f"u_{couplings.SIGNS[way]}", _rung(way)) for way in WAYS),
        ),
        Step(
            "Match the powers of $r$: either gives a single Zernike polynomial.",
            *(equation(rf"(\varphi_d^m)_{couplings.SIGNS[w]}", _shown(laddered[w], m + w)) for w in WAYS),
        ),
        Step(
            r"Only the basis functions of degrees $d \pm 1$ hold it. The matrix is antisymmetric.",
            *(equation(claim.symbol, claim.derived) for claim in claims),
        ),
    )
    for way, name in WAYS.items():
        symbol, farther = f"u_{couplings.SIGNS[way]}", _product(_function(3), laddered[way])
        claims += [
            Claim(f"negative_l_{name}", symbol + "(l = -m)", _rung(way, -1), _rung(way), reduce=sp.expand),
            Claim(
                f"farther_{name}",
                rf"\langle \varphi_{{d + 3}}^{{{m + way}}} | L_1 \varphi_d^m \rangle",
                farther,
                sp.S.Zero,
            ),
        ]
    return Derivation("polynomial_coupling", "L1 in the polynomial basis", steps, tuple(claims))


def polynomial_position() -> Derivation:
    """Multiplication by r, from which the tilted operator is assembled."""
    found = {way: _expansion(r * _z(d, m), m + way, (1, -1)) for way in WAYS}
    steps = (
        Step(
            r"The factor $r\, e^{\pm i \phi}$ moves $l$ by one. Match the powers of $r$: for either neighbouring "
            "order two terms suffice. At $d = m$ the polynomial $Z_{d-1}^{m+1}$ does not exist, and its "
            "coefficient vanishes.",
            *(equation("r Z_d^m", _shown(found[way], m + way)) for way in WAYS),
        ),
    )
    claims = []
    for way in WAYS:
        for step in WAYS:
            target = _measured_z(D + step, M + way)
            square = _quadrature(target, target)[0].value
            claims.append(
                Claim(
                    f"degree_{WAYS[step]}_order_{WAYS[way]}",
                    rf"[Z_{{{d + step}}}^{{{m + way}}}]\; r Z_d^m",
                    found[way][step],
                    zernike.times_radius(d, m, step, way),
                    _quadrature(target, lambda x: x * _measured_z(D, M)(x), square),
                )
            )
    return Derivation("polynomial_position", "The position in the polynomial basis", steps, tuple(claims))


DERIVATIONS = {
    "polynomial_basis": polynomial_basis,
    "polynomial_mass": polynomial_mass,
    "polynomial_stiffness": polynomial_stiffness,
    "polynomial_coupling": polynomial_coupling,
    "polynomial_position": polynomial_position,
}
