"""The operator conjugated by exp(kappa u.r), which `domains.disk.polynomial.balanced` assembles."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.checking.normal_form import lowest_terms
from perturb.checking.recurrence import two_orders
from perturb.derivations import couplings, measure, modes, operators
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.jacobi import d, m
from perturb.derivations.notation import exponentials, gamma, l, omega, pe, phi, r, theta
from perturb.derivations.operators import PROBE, f
from perturb.derivations.polynomial_matrices import ladder_of_basis
from perturb.derivations.printing import radial_field
from perturb.support.precision import Precise
from perturb.symbolic import zernike

kappa = sp.Symbol("kappa", real=True)
bessel_i = sp.besseli


def tilted_operator() -> Derivation:
    """A similarity transformation that keeps the spectrum and takes most of the drift out."""
    field, factor = f(r, phi, theta), sp.exp(kappa * r * sp.cos(theta - phi))

    def conjugated(acted: sp.Expr) -> sp.Expr:
        return sp.expand(acted / factor)

    def laplacian(g: sp.Expr) -> sp.Expr:
        return operators.l0(g).subs({gamma: 0, omega: 0})

    def turned(g: sp.Expr) -> sp.Expr:
        return g.diff(theta) - kappa * r * sp.sin(theta - phi) * g

    result = conjugated(operators.generator(factor * field))
    spread = sp.trigsimp(conjugated(laplacian(factor * field)) - sp.expand(laplacian(field)))
    drift = sp.trigsimp(conjugated(operators.l1(factor * field)) - operators.l1(field))
    steps = (
        Step(
            "At large Pe the operator $L$ of arXiv:2306.12702 is far from normal, and rounding errors grow. "
            r"A change of the unknown, with a free number $\kappa$, helps. "
            r"Write the density as $P = E f$ with $E = e^{\kappa\, \mathbf{u} \cdot \mathbf{r}}$. The "
            r"factor is smooth and positive and depends on the angles through $\theta - \phi$ only. So it "
            "keeps the wall condition, the channel $j$ and the spectrum.",
            equation("E", factor),
        ),
        Step(
            "Move it through each part of the operator.",
            equation(r"(E^{-1} \nabla^2 E - \nabla^2) f", spread),
            equation("(E^{-1} L_1 E - L_1) f", drift),
            equation(r"E^{-1} \partial_\theta E f", conjugated((factor * field).diff(theta))),
        ),
        Step(
            r"Add them. The drift falls from Pe to $\mathrm{Pe} - 2\kappa$, at the price of a shear in the "
            "heading.",
            r"E^{-1} L E = \nabla^2 + \gamma D^2 - \omega D + (\mathrm{Pe} - 2 \kappa) L_1 "
            r"- \kappa (\mathrm{Pe} - \kappa), \qquad D = \partial_\theta - \kappa\, r \sin(\theta - \phi)",
            states=("operator",),
        ),
        Step(
            r"At $\gamma = \omega = 0$ the shear costs nothing and $\kappa = \mathrm{Pe} / 2$ removes the "
            r"drift. Every rate is then exactly $z^2 + \mathrm{Pe}^2 / 4$, with $z$ a Bessel zero.",
            states=("straight_swimmer",),
        ),
    )

    def tilted(x: Precise, y: Precise, heading: Precise) -> Precise:
        return mpmath.exp((x * mpmath.cos(heading) + y * mpmath.sin(heading)) * 3 / 4)

    probe, at = operators.probe(), measure.place()
    sample = Sample(
        r"Cartesian differences of a test field, $\kappa = 3/4$",
        measure.POINT | {f: PROBE, kappa: sp.Rational(3, 4)},
        measure.generator(lambda *x: tilted(*x) * probe(*x), at) / tilted(*at),
    )
    turning = gamma * turned(turned(field)) - omega * turned(field)
    stated = (
        laplacian(field) + turning + (pe - 2 * kappa) * operators.l1(field) - kappa * (pe - kappa) * field
    )
    claims = (
        Claim("operator", "E^{-1} L E f", result, stated, (sample,), exponentials),
        Claim(
            "straight_swimmer",
            r"E^{-1} L E f \big|_{\gamma = \omega = 0,\ \kappa = \mathrm{Pe}/2}",
            result.subs({gamma: 0, omega: 0, kappa: pe / 2}),
            laplacian(field) - pe**2 / 4 * field,
            reduce=exponentials,
        ),
    )
    return Derivation("tilted_operator", "The tilted operator", steps, claims)


def tilted_weight() -> Derivation:
    """The survival weight of a polynomial basis function under the tilt."""
    u, inner, outer = modes.u, bessel_i(m, kappa * r), bessel_i(m + 1, kappa * r)
    raised = couplings.rung(u, 1).subs(l, m)
    boundary = sp.expand(two_orders((r * outer * u).diff(r), m))
    by_parts = kappa * r * inner * u - 2 * r * outer * raised
    lowest, ladder = (r * outer * r**m).subs(r, 1) / kappa, ladder_of_basis(1)

    def moment(degree: sp.Expr) -> sp.Expr:
        return bessel_i(degree + 1, kappa) / kappa

    of_basis = 2 / kappa * sum(c * moment(d + step) for step, c in ladder.items())
    weight = 2 * sp.pi * of_basis
    steps = (
        Step(
            "In arXiv:2306.12702 only the modes with $l = j = 0$ add to the survival probability. With "
            "$P = E f$ as in `tilted_operator`, each function of `polynomial_basis` with $j = 0$ does. Its "
            "weight $w$ is its integral with $E$, in which the angles give a modified Bessel function.",
            r"w = 2 \pi \int_0^1 r\, I_m(\kappa r)\, \varphi_d^m\, dr = 2 \pi (G_d^m - G_{d+2}^m), \qquad "
            r"G_d^m = \int_0^1 r\, I_m(\kappa r)\, Z_d^m\, dr",
        ),
        Step(
            "For any $u$, with $u_+$ its image under the raising part of $L_1$:",
            r"\partial_r (r I_{m+1}(\kappa r)\, u) "
            r"= \kappa r I_m(\kappa r)\, u - 2 r I_{m+1}(\kappa r)\, u_+",
            states=("by_parts",),
        ),
        Step(
            r"Take $u = Z_m^m = r^m$, which has $u_+ = 0$, and integrate.",
            equation("G_m^m", lowest),
            states=("lowest_is_not_raised",),
        ),
        Step(
            r"Take $u = \varphi_d^m$, which vanishes at the wall and is raised to one Zernike polynomial.",
            equation("G_d^m - G_{d+2}^m", 2 / kappa * ladder[1] * radial_field("G_{d+1}^{m+1}")),
        ),
        Step(
            "These two fix every $G$, by induction on $d - m$. The second is the recurrence of $I$, so the "
            "order $m$ drops out.",
            equation("G_d^m", moment(d)),
            equation("w", weight),
            states=("induction_step",),
        ),
    )
    radial = measure.polynomial(3, 1)

    def ring(x: Precise) -> Precise:
        angles = [mpmath.pi * k / 12 for k in range(24)]
        mean = mpmath.fsum(mpmath.exp(2 * x * mpmath.cos(angle)) * mpmath.cos(angle) for angle in angles) / 24
        return 2 * mpmath.pi * x * radial(x) * mean

    method = r"quadrature over radius and angle, $d = 3$, $m = 1$, $\kappa = 2$"
    sample = Sample(method, {d: 3, m: 1, kappa: 2}, measure.quadrature(ring))
    claims = (
        Claim("weight", "w", weight, zernike.tilted_weight(d, kappa), (sample,), lowest_terms),
        Claim("by_parts", r"\partial_r (r I_{m+1}(\kappa r)\, u)", boundary, by_parts, reduce=lowest_terms),
        Claim("lowest_is_not_raised", "(r^m)_+", raised.subs(u, r**m).doit(), sp.S.Zero),
        Claim("induction_start", "G_m^m", lowest, moment(m)),
        Claim("induction_step", "G_{d+2}^m", moment(d) - of_basis, moment(d + 2), reduce=lowest_terms),
    )
    return Derivation("tilted_weight", "The survival weights under the tilt", steps, claims)


DERIVATIONS = {"tilted_operator": tilted_operator, "tilted_weight": tilted_weight}
