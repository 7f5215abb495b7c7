"""The Laplacian, L1 and the position in the polynomial basis, for symbolic degree d and order m."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.derivations import couplings, measure, modes, operators
from perturb.derivations.claim import Claim, Sample, on_domain
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.jacobi import DEGREES, d, m
from perturb.derivations.notation import gamma, l, omega, r, wave
from perturb.derivations.polynomials import (
    LABELS,
    D,
    Expansion,
    M,
    basis,
    definition,
    expansion,
    function,
    product,
    quadrature,
    shown,
)
from perturb.support.precision import Precise
from perturb.symbolic import zernike

WAYS = {1: "up", -1: "down"}


def _rung(way: int, side: int = 1) -> sp.Expr:
    """The part of L1 that takes the order m to m + way, for l = side * m."""
    return couplings.rung(modes.u, way * side).subs(l, side * m)


def ladder_of_basis(way: int) -> Expansion:
    """What L1 sends from a basis function to the order m + way."""
    return expansion(_rung(way).subs(modes.u, basis()).doit(), m + way, (1, 3))


def polynomial_stiffness() -> Derivation:
    """Minus the Laplacian is diagonal in the polynomial basis."""
    u, v, raised = modes.u, modes.v, ladder_of_basis(1)
    laplacian = sp.expand(operators.l0(u * wave(m)) / wave(m)).subs({gamma: 0, omega: 0})
    square = 4 * r * _rung(1) * _rung(1).subs(u, v)
    boundary = 2 * r * v * _rung(1)
    shifted = {step + 2: c.subs(d, d + 2) for step, c in raised.items()}
    diagonal, beside = (sp.factor(4 * product(left, raised)) for left in (raised, shifted))
    symbol = r"\langle \varphi_d^m | -\nabla^2 \varphi_d^m \rangle"
    steps = (
        Step(
            "The Laplacian is diagonal in the modes of arXiv:2306.12702, and stays so in `polynomial_basis`. "
            "Let $u$ and $v$ be radial functions of order $m$. "
            "The Laplacian factors through the raising part $u_+$ of the ladder $L_1$. The last term drops "
            "out of the integral, because $v$ vanishes at the wall.",
            equation("u_+", _rung(1)),
            r"-r\, v\, \nabla^2 u = 4 r\, u_+ v_+ + \partial_r (2 r\, v\, u_+)",
            states=("by_parts",),
        ),
        Step(
            "Match the powers of $r$: raising a basis function gives a single Zernike polynomial.",
            equation(r"(\varphi_d^m)_+", shown(raised, m + 1)),
        ),
        Step(
            r"These are orthogonal, so the matrix is diagonal. The heading adds $\gamma s^2 + i \omega s$, "
            "with $s = j - l$, times the mass matrix.",
            equation(symbol, diagonal),
            states=("beside",),
        ),
    )
    here = measure.polynomial(D, M)

    def acted(x: Precise) -> Precise:
        _, slope, bend = mpmath.diffs(here, x, 2)
        return M**2 * here(x) / x**2 - slope / x - bend

    claims = (
        Claim("diagonal", symbol, diagonal, zernike.stiffness(d), quadrature(here, acted)),
        Claim(
            "beside",
            r"\langle \varphi_{d+2}^m | -\nabla^2 \varphi_d^m \rangle",
            beside,
            sp.S.Zero,
            quadrature(measure.polynomial(D + 2, M), acted),
        ),
        Claim(
            "by_parts",
            r"-r\, v\, \nabla^2 u",
            -r * v * laplacian,
            square + boundary.diff(r),
            reduce=sp.expand,
        ),
    )
    return Derivation(
        "polynomial_stiffness",
        "The Laplacian in the polynomial basis",
        steps,
        on_domain(DEGREES, *claims),
    )


def _measured_coupling(step: int, way: int) -> tuple[Sample]:
    source = measure.with_angles(measure.polynomial(D, M), M, 1)
    target = measure.with_angles(measure.polynomial(D + step, M + way), M + way, 1)
    value = measure.element(target, lambda at: measure.l1(source, at)) / (2 * mpmath.pi) ** 2
    return (Sample(f"quadrature, $d = {D}$, $m = {M}$", LABELS, value),)


def polynomial_coupling() -> Derivation:
    """The matrix of L1 in the polynomial basis."""
    laddered = {way: ladder_of_basis(way) for way in WAYS}
    claims = [
        Claim(
            f"degree_{WAYS[step]}_order_{WAYS[way]}",
            rf"\langle \varphi_{{{d + step}}}^{{{m + way}}} | L_1 \varphi_d^m \rangle",
            sp.factor(product(function(step), laddered[way])),
            zernike.coupling(step),
            _measured_coupling(step, way),
        )
        for way in WAYS
        for step in WAYS
    ]
    steps = (
        Step(
            "In arXiv:2306.12702, $L_1$ couples a mode to every radial index of the neighbouring $l$. In "
            "`polynomial_basis` it reaches two. "
            r"At $l = m$ the ladder $L_1$ sends a radial function to the orders $m \pm 1$. At $l = -m$ the "
            r"same two operators appear, for $l \mp 1$, so one case covers both signs.",
            *(equation(f"u_{couplings.SIGNS[way]}", _rung(way)) for way in WAYS),
            states=("negative_l_up", "negative_l_down"),
        ),
        Step(
            "Match the powers of $r$: either gives a single Zernike polynomial.",
            *(equation(rf"(\varphi_d^m)_{couplings.SIGNS[w]}", shown(laddered[w], m + w)) for w in WAYS),
        ),
        Step(
            r"Only the basis functions of degrees $d \pm 1$ hold it. The matrix is antisymmetric.",
            *(equation(claim.symbol, claim.derived) for claim in claims),
            states=("farther_up", "farther_down"),
        ),
    )
    for way, name in WAYS.items():
        symbol, farther = f"u_{couplings.SIGNS[way]}", product(function(3), laddered[way])
        claims += [
            Claim(f"negative_l_{name}", symbol + "(l = -m)", _rung(way, -1), _rung(way), reduce=sp.expand),
            Claim(
                f"farther_{name}",
                rf"\langle \varphi_{{d + 3}}^{{{m + way}}} | L_1 \varphi_d^m \rangle",
                farther,
                sp.S.Zero,
            ),
        ]
    return Derivation("polynomial_coupling", "L1 in the polynomial basis", steps, on_domain(DEGREES, *claims))


def polynomial_position() -> Derivation:
    """Multiplication by r, from which the tilted operator is assembled."""
    found = {way: expansion(r * definition(d, m), m + way, (1, -1)) for way in WAYS}
    steps = (
        Step(
            "The operator of arXiv:2306.12702 holds no factor of the position, but `tilted_operator` does. "
            "We need it on the Zernike polynomials of `polynomial_basis`. "
            r"The factor $r\, e^{\pm i \phi}$ moves $l$ by one. Match the powers of $r$: for either "
            "neighbouring order two terms suffice. At $d = m$ the polynomial $Z_{d-1}^{m+1}$ does not "
            "exist, and its coefficient vanishes.",
            *(equation("r Z_d^m", shown(found[way], m + way)) for way in WAYS),
            states=tuple(f"degree_{step}_order_{way}" for step in WAYS.values() for way in WAYS.values()),
        ),
    )
    claims = []
    for way in WAYS:
        for step in WAYS:
            target = measure.zernike(D + step, M + way)
            square = quadrature(target, target)[0].value
            claims.append(
                Claim(
                    f"degree_{WAYS[step]}_order_{WAYS[way]}",
                    rf"[Z_{{{d + step}}}^{{{m + way}}}]\; r Z_d^m",
                    found[way][step],
                    zernike.times_radius(d, m, step, way),
                    quadrature(target, lambda x: x * measure.zernike(D, M)(x), square),
                )
            )
    return Derivation(
        "polynomial_position",
        "The position in the polynomial basis",
        steps,
        on_domain(DEGREES, *claims),
    )


DERIVATIONS = {
    "polynomial_stiffness": polynomial_stiffness,
    "polynomial_coupling": polynomial_coupling,
    "polynomial_position": polynomial_position,
}
