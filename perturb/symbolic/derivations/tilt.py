"""The operator conjugated by exp(kappa u.r), which `bases.polynomial.balanced` assembles."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy as sp

from perturb.symbolic.derivations import measure, operators
from perturb.symbolic.derivations.derivation import Claim, Derivation, Sample, Step, equation
from perturb.symbolic.derivations.notation import exponentials, gamma, omega, pe, phi, r, theta
from perturb.symbolic.derivations.operators import PROBE, f

kappa = sp.Symbol("kappa", real=True)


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
            r"Write the density as $P = E f$ with $E = e^{\kappa\, \mathbf{u} \cdot \mathbf{r}}$. The factor is smooth "
            r"and positive and depends on the angles through $\theta - \phi$ only. So it keeps the wall condition, "
            "the channel $j$ and the spectrum.",
            equation("E", factor),
        ),
        Step(
            "Move it through each part of the operator.",
            equation(r"(E^{-1} \nabla^2 E - \nabla^2) f", spread),
            equation("(E^{-1} L_1 E - L_1) f", drift),
            equation(r"E^{-1} \partial_\theta E f", conjugated((factor * field).diff(theta))),
        ),
        Step(
            r"Add them. The drift falls from Pe to $\mathrm{Pe} - 2\kappa$, at the price of a shear in the heading.",
            r"E^{-1} L E = \nabla^2 + \gamma D^2 - \omega D + (\mathrm{Pe} - 2 \kappa) L_1 "
            r"- \kappa (\mathrm{Pe} - \kappa), \qquad D = \partial_\theta - \kappa\, r \sin(\theta - \phi)",
        ),
        Step(
            r"At $\gamma = \omega = 0$ the shear costs nothing and $\kappa = \mathrm{Pe} / 2$ removes the drift. Every "
            r"rate is then exactly $z^2 + \mathrm{Pe}^2 / 4$."
        ),
    )

    def tilted(x: Any, y: Any, heading: Any) -> Any:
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


DERIVATIONS = {"tilted_operator": tilted_operator}
