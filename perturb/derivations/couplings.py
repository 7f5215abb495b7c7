"""The matrix of L1 in the Bessel basis: the ladder, the paper's coefficients, and their collapse."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.checking.normal_form import lowest_terms
from perturb.checking.recurrence import at_zero, two_orders
from perturb.derivations import measure, modes, operators
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import (
    a,
    angular_integral,
    b,
    exponentials,
    gamma,
    j,
    l,
    neighbours,
    omega,
    phi,
    r,
    theta,
    wave,
    z,
)
from perturb.symbolic import formulas

J = sp.besselj
SIGNS = {1: "+", -1: "-"}

# Pairs of target and source modes (n, l) for the spot checks, by the change in l.
PAIRS = {1: [((2, 1), (1, 0)), ((1, -1), (1, -2))], -1: [((1, 0), (2, 1)), ((1, -2), (1, -1))]}


def rung(radial: sp.Expr, sign: int) -> sp.Expr:
    """The radial function that L1 sends from the orbital momentum l to l + sign."""
    acted = exponentials(operators.l1(radial * wave(l)) / wave(l + sign))
    return acted.as_independent(phi, theta, as_Add=True)[0]


def bessel_rung(sign: int) -> sp.Expr:
    """`rung` of J_l(a r), which the recurrence reduces to a single Bessel function."""
    return sp.expand(two_orders(rung(J(l, a * r), sign), l + min(sign, 0)))


def ladder() -> Derivation:
    """L1 raises or lowers l by one and keeps j."""
    acted = operators.l1(J(l, a * r) * wave(l))
    paper = a / 2 * (wave(l + 1) * J(l + 1, a * r) - wave(l - 1) * J(l - 1, a * r))
    symbol = r"L_1 \left( J_l(a r)\, w_l \right)"
    result = sum(bessel_rung(sign) * wave(l + sign) for sign in SIGNS)
    steps = (
        Step(
            r"Appendix A of arXiv:2306.12702 applies $L_1$ to a mode. We drop the norm, write $a$ for the "
            r"zero $\mathrm{j}_{l,n}$, and $w_l = e^{i l \phi + i (j - l) \theta}$. Its result is",
            equation(symbol, paper),
            states=("action", "nothing_else"),
        ),
        Step(
            r"Write the sine and cosine in $L_1$ as exponentials. Any radial function $u$ then gives "
            r"$L_1 (u\, w_l) = u_+ w_{l+1} + u_- w_{l-1}$, at the same $j$.",
            *(equation(f"u_{SIGNS[sign]}", rung(modes.u, sign)) for sign in SIGNS),
        ),
        Step(
            "For $u = J_l(a r)$ the recurrences leave one Bessel function in each.",
            *(equation(f"u_{SIGNS[sign]}", bessel_rung(sign)) for sign in SIGNS),
        ),
    )
    field = measure.with_angles(lambda s: mpmath.besselj(-2, 3 * s), -2, 1)
    point = measure.POINT | {l: -2, j: 1, a: 3}
    sample = Sample("a difference along the heading, $l = -2$", point, measure.l1(field, measure.place()))
    claims = (
        Claim("action", symbol, result, paper, (sample,), lowest_terms),
        Claim("nothing_else", symbol, acted, result, reduce=lowest_terms),
    )
    return Derivation("ladder", "L1 is a ladder in l", steps, claims)


def _cross_overlap(sign: int) -> sp.Expr:
    """Lommel's integral of order l + sign, where b is a zero of that order."""
    return at_zero(modes.overlap().subs(l, l + sign), l + sign, b)


def _cross_overlaps() -> list[sp.Equality]:
    integrals = {s: sp.Integral(r * J(l + s, a * r) * J(l + s, b * r), (r, 0, 1)) for s in SIGNS}
    return [equation(integral, _cross_overlap(sign)) for sign, integral in integrals.items()]


def projected(sign: int) -> sp.Expr:
    """The element of L1 from the mode (a, l) to the mode (b, l + sign), with its Bessel factors."""
    target, norm = l + sign, modes.derived_norm()
    angles = angular_integral(sp.conjugate(wave(target)) * wave(target))
    radial = bessel_rung(sign) / J(target, a * r) * _cross_overlap(sign)
    return angles * radial / (norm.subs(z, a) * norm.subs({z: b, l: target}))


def _at_zeros(expression: sp.Expr, sign: int) -> sp.Expr:
    return sp.factor(at_zero(at_zero(expression, l, a), l + sign, b))


def _raising(expression: sp.Expr) -> sp.Expr:
    return _at_zeros(expression, 1)


def _lowering(expression: sp.Expr) -> sp.Expr:
    return _at_zeros(expression, -1)


REDUCE = {1: _raising, -1: _lowering}
NAMES = {1: "raising", -1: "lowering"}


def collapsed(sign: int) -> sp.Expr:
    """`projected`, once the recurrence has cancelled the Bessel factors."""
    return _at_zeros(projected(sign), sign)


def _samples(sign: int) -> tuple[Sample, ...]:
    return tuple(
        Sample(
            rf"quadrature, $(n, l) = {source} \to {target}$",
            {l: source[1], a: measure.zero(source[1], source[0]), b: measure.zero(target[1], target[0])},
            measure.coupling(target, source),
        )
        for target, source in PAIRS[sign]
    )


def paper_coupling(sign: int) -> sp.Expr:
    """The coefficient as arXiv:2306.12702 prints it."""
    return a * b / (a**2 - b**2) * J(l + sign, a) * J(l, b) / (J(l + 1, a) * J(l + 1 + sign, b))


# Typed out, because sympy would cancel two of the four Bessel functions in either sign.
_AS_PRINTED = (
    r"c^\pm_{n',n,l} = \frac{\mathrm{j}_{l,n}\, \mathrm{j}_{l \pm 1,n'}}"
    r"{\mathrm{j}_{l,n}^2 - \mathrm{j}_{l \pm 1,n'}^2}\, "
    r"\frac{\mathrm{J}_{l \pm 1}(\mathrm{j}_{l,n})\, \mathrm{J}_l(\mathrm{j}_{l \pm 1,n'})}"
    r"{\mathrm{J}_{l+1}(\mathrm{j}_{l,n})\, \mathrm{J}_{l + 1 \pm 1}(\mathrm{j}_{l \pm 1,n'})}"
)


def paper_coefficients() -> Derivation:
    """The paper's c+ and c-, for symbolic l."""
    steps = (
        Step(
            r"arXiv:2306.12702 expands $L_1 \psi_{n,l,j}$ in the modes $\psi_{n',l \pm 1,j}$. Each of its "
            "coefficients holds four Bessel functions.",
            _AS_PRINTED,
            states=tuple(NAMES.values()),
        ),
        Step(
            r"Write $a = \mathrm{j}_{l,n}$ and $b = \mathrm{j}_{l \pm 1,n'}$. They never coincide, since the "
            r"zeros interlace. The ladder turns $J_l(a r)$ into $\pm \frac{a}{2} J_{l \pm 1}(a r)$, and "
            "Lommel's integral projects that on the target.",
            *_cross_overlaps(),
        ),
        Step(
            r"Multiply by $4\pi^2$ from the angles and by $\pm a / 2$, and divide by the norms "
            r"$\sqrt{2}\, \pi J_{l+1}(a)$ and $\sqrt{2}\, \pi J_{l + 1 \pm 1}(b)$.",
            *(equation(f"c^{SIGNS[sign]}", projected(sign)) for sign in SIGNS),
        ),
        Step(
            "Compare with step 1. In its $c^-$ the factor $J_l(b)$ cancels. In its $c^+$ the factor "
            "$J_{l+1}(a)$ does, and $J_l(b) / J_{l+2}(b) = -1$, because the recurrence gives "
            "$J_{m-1} = -J_{m+1}$ at a zero of $J_m$. Both agree with ours."
        ),
    )
    claims = tuple(
        Claim(
            NAMES[s], f"c^{SIGNS[s]}", projected(s), paper_coupling(s), _samples(s), REDUCE[s], neighbours(s)
        )
        for s in SIGNS
    )
    return Derivation("paper_coefficients", "The paper's coefficients of L1", steps, claims)


def coupling() -> Derivation:
    """The matrix element of L1 without its Bessel factors."""
    steps = (
        Step(
            r"The coefficients $c^\pm$ of arXiv:2306.12702 hold four Bessel functions "
            r"(`paper_coefficients`), and all four cancel. "
            r"Project $L_1$ from the mode with $J_l(a) = 0$ on the mode with "
            r"$J_{l \pm 1}(b) = 0$, by the ladder, Lommel's integral and the norm $N_l$.",
            r"c^\pm = \pm \frac{a}{2}\, \frac{4 \pi^2}{N_l(a)\, N_{l \pm 1}(b)} "
            r"\int_0^1 r J_{l \pm 1}(a r) J_{l \pm 1}(b r)\, dr",
            equation("N_l(z)", modes.derived_norm()),
            *_cross_overlaps(),
        ),
        Step(
            "Multiply out. In $c^+$ the Bessel factors cancel at once.",
            *(equation(f"c^{SIGNS[sign]}", projected(sign)) for sign in SIGNS),
        ),
        Step(
            "The recurrence $J_{m-1}(x) + J_{m+1}(x) = 2 m J_m(x) / x$ has no right side at a zero.",
            equation(J(l - 1, a), at_zero(J(l - 1, a), l, a)),
        ),
        Step(
            "So they cancel in $c^-$ too. The element depends neither on the direction nor on $l$, $j$, "
            r"$\gamma$ or $\omega$, except through the two zeros.",
            equation("c^-", collapsed(-1)),
        ),
    )
    claims = tuple(
        Claim(
            NAMES[s],
            f"c^{SIGNS[s]}",
            collapsed(s),
            formulas.coupling(a, b),
            _samples(s),
            REDUCE[s],
            neighbours(s),
        )
        for s in SIGNS
    )
    return Derivation("coupling", "The matrix element of L1 collapses", steps, claims)


def anti_hermiticity() -> Derivation:
    """L1 is anti-Hermitian, as an operator and as a matrix; L0 is Hermitian only without chirality."""
    left, right = (sp.Function(name)(r, phi, theta) for name in "gf")
    active = left * operators.l1(right) + right * operators.l1(left)
    transport = -operators.divergence(operators.heading() * left * right)
    passive = left * operators.l0(right) - right * operators.l0(left).subs(omega, -omega)
    current = left * operators.gradient(right) - right * operators.gradient(left)
    turning = gamma * (left * right.diff(theta) - right * left.diff(theta)) - omega * left * right
    diffusion = operators.divergence(current) + turning.diff(theta)
    backwards = collapsed(-1).subs({a: b, b: a}, simultaneous=True)
    steps = (
        Step(
            "arXiv:2306.12702 needs left and right eigenfunctions because $L$ is not Hermitian. We find its "
            "adjoint. "
            "Let $f$ and $g$ vanish at the wall, and let $g$ stand for the conjugate of the left function. "
            r"The heading $\mathbf{u}$ does not depend on position, so the symmetric part of $L_1$ is a "
            r"divergence. Its integral is a wall term, which vanishes: $L_1^\dagger = -L_1$.",
            r"g\, L_1 f + f\, L_1 g = -\nabla \cdot (\mathbf{u}\, g f)",
            states=("L1",),
        ),
        Step(
            r"In the same way $L_0(\omega)^\dagger = L_0(-\omega)$. So the backward operator, which governs "
            r"exit times as functions of the start, is $L$ with the signs of both Pe and $\omega$ reversed.",
            r"g\, L_0(\omega) f - f\, L_0(-\omega) g = \nabla \cdot (g \nabla f - f \nabla g) "
            r"+ \partial_\theta (\gamma g\, \partial_\theta f - \gamma f\, \partial_\theta g - \omega g f)",
            states=("L0",),
        ),
        Step(
            "The matrix shows it too. Lowering from $b$ to $a$ is minus raising from $a$ to $b$, and both "
            "are real.",
            equation(r"\langle \psi_a | L_1 \psi_b \rangle", backwards),
            equation(r"\langle \psi_b | L_1 \psi_a \rangle", collapsed(1)),
        ),
    )
    target, source = PAIRS[1][0]
    sample = Sample(
        rf"quadrature, $(n, l) = {target} \to {source}$",
        {a: measure.zero(source[1], source[0]), b: measure.zero(target[1], target[0])},
        measure.coupling(source, target),
    )
    claims = (
        Claim(
            "matrix",
            r"\langle \psi_a | L_1 \psi_b \rangle",
            backwards,
            -formulas.coupling(a, b),
            (sample,),
            domain=neighbours(1),
        ),
        Claim("L1", r"g\, L_1 f + f\, L_1 g", active, transport, reduce=exponentials),
        Claim("L0", r"g\, L_0(\omega) f - f\, L_0(-\omega) g", passive, diffusion, reduce=exponentials),
    )
    return Derivation("anti_hermiticity", "L1 is anti-Hermitian", steps, claims)


DERIVATIONS = {
    "ladder": ladder,
    "paper_coefficients": paper_coefficients,
    "coupling": coupling,
    "anti_hermiticity": anti_hermiticity,
}
