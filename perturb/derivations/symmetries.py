"""The symmetries of the operator, which split the problem into channels and relate the channels."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.derivations import measure, modes, operators
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import exponentials, gamma, j, l, n, omega, pe, phi, r, theta, wave, z
from perturb.derivations.operators import PROBE, f, generator
from perturb.support.precision import Precise
from perturb.symbolic import formulas


def total_momentum(field: sp.Expr) -> sp.Expr:
    """J, the generator of rigid rotations."""
    return -sp.I * (field.diff(phi) + field.diff(theta))


def angular_momentum() -> Derivation:
    """The conservation of j."""
    field = f(r, phi, theta)
    orbital = sp.expand(-sp.I * (generator(field).diff(phi) - generator(field.diff(phi))))
    spin = sp.expand(-sp.I * (generator(field).diff(theta) - generator(field.diff(theta))))
    mode = formulas.angular_mode(l, j, phi, theta)
    label = sp.simplify(total_momentum(mode) / mode)
    steps = (
        Step(
            "The modes of arXiv:2306.12702 carry a label $j$ in their angular factor $w$, and the paper "
            "solves each $j$ on its own. A symmetry allows that.",
            equation("w", mode),
            notation="paper",
        ),
        Step(
            r"Neither the orbital momentum $-i\partial_\phi$ nor the spin $-i\partial_\theta$ commutes with "
            r"$L = L_0 + \mathrm{Pe}\, L_1$.",
            equation(r"[-i\partial_\phi, L] f", orbital),
            equation(r"[-i\partial_\theta, L] f", spin),
        ),
        Step(
            r"The two cancel, for any chirality, so $J = -i(\partial_\phi + \partial_\theta)$ is conserved.",
            equation("[J, L] f", orbital + spin),
            states=("commutator",),
        ),
        Step("Its eigenvalue on $w$ labels the channel.", equation("w^{-1} J w", label)),
    )

    def turned(angle: Precise) -> Precise:
        x, y, heading = measure.place()
        position = mpmath.mpc(x, y) * mpmath.expj(angle)
        return measure.generator(operators.probe(), (position.real, position.imag, heading + angle))

    method = "$J L f$ from a small rigid rotation, against $L J f$"
    sample = Sample(method, measure.POINT | {f: PROBE}, -1j * mpmath.diff(turned, 0))
    claims = (
        Claim(
            "commutator",
            "J L f",
            total_momentum(generator(field)),
            generator(total_momentum(field)),
            (sample,),
            exponentials,
        ),
        Claim("label", "w^{-1} J w", label, j),
    )
    return Derivation("angular_momentum", "The total angular momentum is conserved", steps, claims)


def mirror() -> Derivation:
    """Reflection reverses the chirality; turning the heading round reverses Pe."""
    g = sp.Function("g")
    field = g(r) * wave(l)

    def conjugated(change: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        return sp.expand(generator(field.xreplace(change)).xreplace(change) / wave(l))

    plain = sp.expand(generator(field) / wave(l))
    reflected = conjugated({phi: -phi, theta: -theta})
    turned = sp.expand(generator(field.subs(theta, theta + sp.pi)).subs(theta, theta - sp.pi) / wave(l))
    mirrored_rate = modes.derived_rate().subs({l: -l, j: -j}, simultaneous=True)
    steps = (
        Step(
            r"The rates of arXiv:2306.12702 are the same for $(l, j)$ and $(-l, -j)$. We look for the "
            "symmetry behind this, and for what chirality does to it.",
            equation(r"\lambda_{n,l,j}", formulas.rate(formulas.BesselZero(l, n), j - l, gamma, sp.S.Zero)),
            notation="paper",
        ),
        Step(
            r"The fields $f = g(r)\, w$, with $w = e^{i l \phi + i (j - l) \theta}$, span all fields.",
            equation("w^{-1} L f", modes.spin_gathered(plain)),
        ),
        Step(
            r"Let $M$ reflect in the $x$ axis: $(\phi, \theta) \to (-\phi, -\theta)$. Only the sign of "
            r"$\omega$ changes, so a swimmer of the opposite chirality from the mirrored start has the "
            "mirrored density and the same exit times.",
            equation("w^{-1} (M L M - L) f", exponentials(reflected - plain)),
            states=("mirror",),
        ),
        Step(
            r"$M$ takes $(l, j)$ to $(-l, -j)$, so the channel $-j$ at $-\omega$ has the spectrum of $j$ at "
            r"$\omega$. At $j = 0$ and $\omega = 0$, $M$ commutes with $L$ inside one channel, which splits "
            "into an even and an odd half.",
            equation(r"\lambda_{-l,-j}", mirrored_rate),
        ),
        Step(
            r"Let $T$ turn the heading by $\pi$. Only the sign of Pe changes, and $T$ keeps $j$, so the "
            "spectrum of each channel is even in Pe.",
            equation("w^{-1} (T L T - L) f", sp.expand(turned - plain)),
            states=("reversal",),
        ),
    )
    point = measure.POINT | {l: 2, j: -1, g: sp.Lambda(r, sp.sin(3 * r))}
    probe = measure.with_angles(lambda s: mpmath.sin(3 * s), 2, -1)
    x, y, heading = measure.place()
    phase = measure.with_angles(lambda s: 1, 2, -1)(x, y, heading)
    in_mirror = measure.generator(lambda x, y, h: probe(x, -y, -h), (x, -y, -heading)) / phase
    backwards = (
        measure.generator(lambda x, y, h: probe(x, y, h + mpmath.pi), (x, y, heading - mpmath.pi)) / phase
    )
    method = "Cartesian differences of a test field"
    rate_sample = Sample(method, point | {z: measure.zero(2, 1)}, measure.rate(1, -2, 1))
    claims = (
        Claim(
            "mirror",
            "w^{-1} M L M f",
            reflected,
            plain.subs(omega, -omega),
            (Sample(method, point, in_mirror),),
            exponentials,
        ),
        Claim(
            "rate", r"\lambda_{-l,-j}", mirrored_rate, formulas.rate(z, j - l, gamma, -omega), (rate_sample,)
        ),
        Claim(
            "reversal",
            "w^{-1} T L T f",
            turned,
            plain.subs(pe, -pe),
            (Sample(method, point, backwards),),
            exponentials,
        ),
    )
    return Derivation("mirror", "Mirror symmetry, and evenness in Pe", steps, claims)


DERIVATIONS = {"angular_momentum": angular_momentum, "mirror": mirror}
