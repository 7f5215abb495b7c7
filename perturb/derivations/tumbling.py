"""Run-and-tumble: what the tumbles do to the rates, to the symmetries and to the tilt."""

from __future__ import annotations

from collections.abc import Callable

import mpmath
import sympy as sp

from perturb.derivations import measure, modes
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import exponentials, gamma, j, l, omega, phi, r, theta, tumble, wave, z
from perturb.derivations.symmetries import total_momentum
from perturb.derivations.tilt import kappa
from perturb.support.precision import Precise
from perturb.symbolic import formulas

s = sp.Symbol("s", integer=True, nonzero=True)
g, h = sp.Function("g"), sp.Function("h")

TILT = sp.exp(kappa * r * sp.cos(theta - phi))
POINT: dict[sp.Symbol, sp.Expr] = measure.POINT | {
    tumble: sp.Rational(17, 10),
    kappa: sp.Rational(3, 4),
    l: 2,
    s: -3,
}
RADIAL = {g: sp.Lambda(r, sp.sin(3 * r)), h: sp.Lambda(r, r**2)}


def tumbles(field: sp.Expr) -> sp.Expr:
    """The tumbling part of the operator, as the model defines it, on a trigonometric polynomial in theta."""
    mean = sp.S.Zero
    for term in sp.Add.make_args(exponentials(field)):
        constant, oscillating = term.as_independent(theta, as_Add=False)
        mean += constant * sp.integrate(sp.powsimp(oscillating), (theta, 0, 2 * sp.pi)) / (2 * sp.pi)
    return tumble * (mean - field)


def _measured(field: measure.Field, at: measure.Place) -> Precise:
    return (measure.heading_mean(field, at) - field(*at)) * POINT[tumble].p / POINT[tumble].q


def _numerical(field: sp.Expr) -> measure.Field:
    for function, body in RADIAL.items():
        field = field.replace(function, body)
    field = field.xreplace({x: sp.S(POINT[x]) for x in (l, s)})
    return measure.cartesian(sp.lambdify((r, phi, theta), field, "mpmath"))


def _rate(name: str, spin: sp.Expr) -> Claim:
    mode = wave(l, l + spin)
    derived = modes.derived_rate().subs(j, l + spin) - sp.expand(tumbles(mode) / mode)
    total = POINT[l] + int(spin.subs(POINT))
    psi, at = measure.mode(1, POINT[l], total), measure.place()
    value = measure.rate(1, POINT[l], total) - _measured(psi, at) / psi(*at)
    point = POINT | {z: measure.zero(POINT[l], 1)}
    sample = Sample("Cartesian differences, and quadrature over the heading", point, value)
    symbol = r"\lambda_{s \ne 0}" if spin else r"\lambda_{s = 0}"
    return Claim(name, symbol, derived, formulas.rate(z, spin, gamma, omega, tumble), (sample,))


def _symmetries(field: sp.Expr) -> list[Claim]:
    """That the tumbles commute with J, with the mirror, and with turning the heading round."""
    probe, (x, y, heading) = _numerical(field), measure.place()

    def rotated(angle: Precise) -> Precise:
        position = mpmath.mpc(x, y) * mpmath.expj(angle)
        return _measured(probe, (position.real, position.imag, heading + angle))

    def conjugated(there: dict[sp.Symbol, sp.Expr], back: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        return tumbles(field.xreplace(there)).xreplace(back)

    def claim(name: str, symbol: str, derived: sp.Expr, formula: sp.Expr, value: Precise) -> Claim:
        sample = Sample("quadrature over the heading", POINT | RADIAL, value)
        return Claim(name, symbol, derived, formula, (sample,), exponentials)

    acted, mirror = tumbles(field), {phi: -phi, theta: -theta}
    turned = conjugated({theta: theta + sp.pi}, {theta: theta - sp.pi})
    in_mirror = _measured(lambda x, y, a: probe(x, -y, -a), (x, -y, -heading))
    backwards = _measured(lambda x, y, a: probe(x, y, a + mpmath.pi), (x, y, heading - mpmath.pi))
    momentum = -1j * mpmath.diff(rotated, 0)
    return [
        claim(
            "commutator", "J K f", total_momentum(acted), sp.factor(tumbles(total_momentum(field))), momentum
        ),
        claim("mirror", "M K M f", conjugated(mirror, mirror), acted, in_mirror),
        claim("reversal", "T K T f", turned, acted, backwards),
    ]


def _tilted(field: sp.Expr) -> Callable[[Precise], Precise]:
    """(E^-1 K E - K) f at the sample point, as a function of kappa."""
    probe, at = _numerical(field), measure.place()

    def commutator(strength: Precise) -> Precise:
        def factor(x: Precise, y: Precise, heading: Precise) -> Precise:
            return mpmath.exp(strength * (x * mpmath.cos(heading) + y * mpmath.sin(heading)))

        return _measured(lambda *x: factor(*x) * probe(*x), at) / factor(*at) - _measured(probe, at)

    return commutator


def _tilt() -> tuple[Claim, Claim]:
    """That the tilt fails to commute on a field of spin 0, and commutes on one that is odd in theta - phi."""
    still, slope = g(r) * wave(l, l), TILT.diff(kappa).subs(kappa, 0)
    first_order = Claim(
        "tilt",
        r"\partial_\kappa (E^{-1} K E - K)\, g\, e^{i l \phi} \big|_{\kappa = 0}",
        tumbles(slope * still) - slope * tumbles(still),
        -tumble * r * sp.cos(theta - phi) * still,
        (Sample("differences of a quadrature", POINT | RADIAL, mpmath.diff(_tilted(still), 0)),),
        exponentials,
    )
    odd = g(r) * sp.sin(s * (theta - phi))
    # The mean over the heading is also that of the integrand's even part about theta = phi.
    even_parts = [sp.expand((f + f.subs(theta, 2 * phi - theta)) / 2) for f in (TILT * odd, odd)]
    of_tilted, of_plain = (tumbles(f) + tumble * f for f in even_parts)
    measured = _tilted(odd)(mpmath.mpf(POINT[kappa].p) / POINT[kappa].q)
    return first_order, Claim(
        "odd_fields",
        r"(E^{-1} K E - K)\, g \sin s (\theta - \phi)",
        of_tilted / TILT - of_plain,
        sp.S.Zero,
        (Sample(r"quadrature over the heading, $\kappa = 3/4$", POINT | RADIAL, measured),),
    )


def tumbling() -> Derivation:
    """The rates of a swimmer that tumbles, and which of the solvers' shortcuts still hold."""
    field = g(r) * wave(l, l + s) + h(r) * wave(l, l)
    rates, (tilt, odd) = (_rate("rate", s), _rate("rate_of_spin_0", sp.S.Zero)), _tilt()
    steps = (
        Step(
            "We add tumbles to the swimmer of arXiv:2306.12702. "
            "A tumble draws a new heading, uniformly, and leaves the position alone. That adds $K$ to $L_0$.",
            r"K f = \mathrm{tumble}\, (\langle f \rangle - f), \qquad "
            r"\langle f \rangle = \frac{1}{2 \pi} \int_0^{2 \pi} f\, d\theta",
        ),
        Step(
            r"The mean keeps the part of a field with spin $j - l = 0$, and removes that of any spin "
            r"$s \ne 0$. With radial functions $g$ and $h$, the following fields span all fields.",
            equation("f", field),
            equation("K f", sp.expand(tumbles(field))),
        ),
        Step(
            "So the passive modes, and with them the couplings, stay as they are. Only the rates change.",
            *(equation(claim.symbol, claim.derived) for claim in rates),
        ),
        Step(
            r"$K$ asks only whether the spin is zero. That is kept by the total angular momentum $J$, by the "
            r"mirror $M$, and by $T$, which turns the heading by $\pi$. So $j$ is conserved, the mirror "
            "takes $(j, \\omega)$ to $(-j, -\\omega)$, and the spectrum is even in Pe, as without tumbles.",
            "J K = K J, \\qquad M K M = K, \\qquad T K T = K",
            states=("commutator", "mirror", "reversal"),
        ),
        Step(
            r"The tilt $E = e^{\kappa\, \mathbf{u} \cdot \mathbf{r}}$ depends on the heading, so it does not "
            "pass through the mean. The commutator fails to vanish on the fields of spin 0, which every "
            "channel holds, already at first order.",
            r"(E^{-1} K E - K) f = \mathrm{tumble}\, (E^{-1} \langle E f \rangle - \langle f \rangle)",
            equation(tilt.symbol, tilt.formula),
        ),
        Step(
            r"The one sector without such fields is the half of $j = 0$ that is odd under the mirror. Its "
            r"fields are odd in $\theta - \phi$ and $E$ is even, so both means vanish. There the tumbles add "
            "a constant to every rate, and commute with the tilt.",
            equation(odd.symbol, odd.derived),
        ),
    )
    return Derivation("tumbling", "Run-and-tumble", steps, (*rates, *_symmetries(field), tilt, odd))


DERIVATIONS = {"tumbling": tumbling}
