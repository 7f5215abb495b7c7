"""The Fokker-Planck operator, from Cartesian to polar coordinates."""

from __future__ import annotations

import sympy as sp

from perturb.checking.operators import Operators
from perturb.derivations import measure
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import exponentials, gamma, omega, pe, phi, r, theta

f = sp.Function("f")
POLAR = Operators(r, phi, theta, gamma, omega)

# A field without any symmetry, on which operators are compared numerically.
PROBE = sp.Lambda((r, phi, theta), sp.exp(r * sp.sin(phi + 2 * theta)) + r**3 * sp.cos(2 * phi - theta))


def probe() -> measure.Field:
    """`PROBE` as an mpmath function of x, y and theta."""
    return measure.cartesian(sp.lambdify(PROBE.variables, PROBE.expr, "mpmath"))


def gradient(field: sp.Expr) -> sp.Matrix:
    """The x and y derivatives of a function of r and phi, by the chain rule."""
    jacobian = sp.Matrix([r * sp.cos(phi), r * sp.sin(phi)]).jacobian([r, phi])
    inverse = jacobian.adjugate() / sp.trigsimp(jacobian.det())
    return inverse.T * sp.Matrix([field.diff(r), field.diff(phi)])


def divergence(vector: sp.Matrix) -> sp.Expr:
    """The divergence of a vector given by its x and y components."""
    return gradient(vector[0])[0] + gradient(vector[1])[1]


def heading() -> sp.Matrix:
    """The unit vector u along which the particle swims."""
    return sp.Matrix([sp.cos(theta), sp.sin(theta)])


def cartesian_l0(field: sp.Expr) -> sp.Expr:
    """The passive part of the operator, as the model defines it."""
    return divergence(gradient(field)) + gamma * field.diff(theta, 2) - omega * field.diff(theta)


def cartesian_l1(field: sp.Expr) -> sp.Expr:
    """The active part of the operator, as the model defines it."""
    return -heading().dot(gradient(field))


def l0(field: sp.Expr) -> sp.Expr:
    """L0 in polar coordinates: the paper's, with the chiral drift. `polar_operator` proves it."""
    return POLAR.L0(field)


def l1(field: sp.Expr) -> sp.Expr:
    """L1 in polar coordinates, as in the paper. `polar_operator` proves it."""
    return POLAR.L1(field)


def generator(field: sp.Expr) -> sp.Expr:
    """The whole operator, L0 + Pe L1."""
    return l0(field) + pe * l1(field)


def polar_operator() -> Derivation:
    """L0 and L1 in polar coordinates."""
    field = f(r, phi, theta)
    passive = exponentials(cartesian_l0(field))
    parts = sp.collect(sp.expand(cartesian_l1(field)), [field.diff(r), field.diff(phi)], evaluate=False)
    active = sp.Add(*(sp.trigsimp(factor) * derivative for derivative, factor in parts.items()))
    steps = (
        Step(
            "We start from the equation of motion of arXiv:2306.12702, and add a chirality $\\omega$. "
            r"In units of the radius and the diffusion time, the density obeys "
            r"$\partial_t P = (L_0 + \mathrm{Pe}\, L_1) P$ and vanishes at $r = 1$. "
            r"The heading $\theta$ diffuses at rate $\gamma$ and drifts at rate $\omega$.",
            r"L_0 = \partial_x^2 + \partial_y^2 + \gamma\, \partial_\theta^2 - \omega\, \partial_\theta, "
            r"\qquad L_1 = -\cos\theta\, \partial_x - \sin\theta\, \partial_y",
        ),
        Step(
            r"Invert the Jacobian of $(x, y) = (r \cos\phi, r \sin\phi)$.",
            equation(r"\partial_x f", gradient(field)[0]),
            equation(r"\partial_y f", gradient(field)[1]),
        ),
        Step("Apply each twice and add. The mixed derivatives cancel.", equation("L_0 f", passive)),
        Step("Project the gradient on the heading.", equation("L_1 f", active)),
    )
    point, method = measure.POINT | {f: PROBE}, "Cartesian differences of a test field"
    passive_sample = Sample(method, point, measure.l0(probe(), measure.place()))
    active_sample = Sample(method, point, measure.l1(probe(), measure.place()))
    claims = (
        Claim("L0", "L_0 f", passive, l0(field), (passive_sample,), exponentials),
        Claim("L1", "L_1 f", active, l1(field), (active_sample,), exponentials),
    )
    return Derivation("polar_operator", "The operator in polar coordinates", steps, claims)


DERIVATIONS = {"polar_operator": polar_operator}
