"""The eigenfunctions of L0: their rates, Lommel's integral, their norm and their survival weights."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.checking.normal_form import lowest_terms
from perturb.checking.recurrence import at_zero, two_orders
from perturb.derivations import measure, operators
from perturb.derivations.claim import Claim, Sample, on_domain
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import (
    AXIAL,
    ON_SHELL,
    a,
    angular_integral,
    b,
    gamma,
    j,
    l,
    omega,
    phi,
    r,
    theta,
    wave,
    z,
)
from perturb.symbolic import formulas

J = sp.besselj
u, v = sp.Function("u")(r), sp.Function("v")(r)


def stated_mode(orbital: sp.Expr, zero: sp.Expr) -> sp.Expr:
    """The mode that the numerics use."""
    return formulas.radial_mode(orbital, zero, r) * formulas.angular_mode(orbital, j, phi, theta)


def curvature(function: sp.Expr, scale: sp.Expr, order: sp.Expr = l) -> sp.Expr:
    """What Bessel's equation makes of the second derivative of J(scale r)."""
    return -function.diff(r) / r - (scale**2 - order**2 / r**2) * function


def derived_rate() -> sp.Expr:
    """Minus L0 psi / psi, for a solution of Bessel's equation."""
    acted = operators.l0(u * wave(l)).subs(u.diff(r, 2), curvature(u, z))
    return sp.collect(sp.expand(-acted / (u * wave(l))), [gamma, omega], sp.factor)


def spin_gathered(expanded: sp.Expr) -> sp.Expr:
    """The same sum, with its terms in gamma and omega as powers of j - l."""
    rest, heading = expanded.as_independent(gamma, omega, as_Add=True)
    return rest + sp.collect(heading, [gamma, omega], sp.factor)


def eigenfunctions() -> Derivation:
    """The modes of L0 and their decay rates."""
    separated = spin_gathered(sp.expand(operators.l0(u * wave(l)) / wave(l)))
    rate, mode = derived_rate(), stated_mode(l, z)
    steps = (
        Step(
            "These are the passive rates of arXiv:2306.12702. We derive them with a chirality added, and "
            r"write $z$ for the zero $\mathrm{j}_{l,n}$.",
            equation(r"\lambda_{n,l,j}", formulas.rate(ON_SHELL[z], j - l, gamma, sp.S.Zero)),
            notation="paper",
        ),
        Step(
            r"$L_0$ commutes with shifts of either angle, so try $\psi = u(r)\, w$ with "
            r"$w = e^{i l \phi + i (j - l) \theta}$.",
            equation(r"w^{-1} L_0 \psi", separated),
        ),
        Step(
            "The solution regular at the centre is $u = J_l(z r)$, which obeys Bessel's equation.",
            equation(u.diff(r, 2), curvature(u, z)),
        ),
        Step(
            r"Then $L_0 \psi = -\lambda \psi$. The wall requires $J_l(z) = 0$. Chirality leaves the modes as "
            "they are and makes the rates complex.",
            equation(r"\lambda", rate),
            states=("equation", "wall"),
        ),
    )
    samples = tuple(
        Sample(
            rf"Cartesian differences, $(n, l, j) = ({n}, {orbital}, {total})$",
            measure.POINT | {l: orbital, j: total, z: measure.zero(orbital, n)},
            measure.rate(n, orbital, total),
        )
        for n, orbital, total in [(2, 1, 3), (1, -2, 1)]
    )
    stated = formulas.rate(z, j - l, gamma, omega)
    claims = (
        Claim("rate", r"\lambda", rate, stated, samples, sp.expand),
        Claim("equation", r"L_0 \psi", operators.l0(mode), -stated * mode, reduce=lowest_terms),
        Claim("wall", r"\psi(r = 1)", at_zero(mode.subs(r, 1), l, z), sp.S.Zero),
    )
    return Derivation(
        "eigenfunctions", "The passive modes and their rates", steps, on_domain(ON_SHELL, *claims)
    )


def _wronskian() -> tuple[sp.Expr, sp.Expr]:
    """A Wronskian of two solutions of Bessel's equation, and its derivative."""
    wronskian = r * (u * v.diff(r) - v * u.diff(r))
    slope = wronskian.diff(r).subs({u.diff(r, 2): curvature(u, a), v.diff(r, 2): curvature(v, b)})
    return wronskian, sp.factor(sp.expand(slope))


def overlap() -> sp.Expr:
    """The integral of r J_l(a r) J_l(b r) from 0 to 1, for any a and b that differ."""
    wronskian, slope = _wronskian()
    at_wall = wronskian.subs({u: J(l, a * r), v: J(l, b * r)}).doit().subs(r, 1)
    return sp.factor(two_orders(at_wall, l) * r * u * v / slope)


def lommel() -> Derivation:
    """Lommel's integral, and the orthogonality that follows from it."""
    wronskian, slope = _wronskian()
    integral, result = sp.Integral(r * J(l, a * r) * J(l, b * r), (r, 0, 1)), overlap()
    tabulated = (b * J(l, a) * J(l - 1, b) - a * J(l - 1, a) * J(l, b)) / (a**2 - b**2)
    orthogonal = at_zero(at_zero(result, l, a), l, b)
    steps = (
        Step(
            "arXiv:2306.12702 quotes two integrals of a product of Bessel functions: their orthogonality, "
            "and in appendix A an overlap of neighbouring orders. "
            r"Both are cases of this one, for $a \ne b$.",
            equation(integral, tabulated),
            states=("integral",),
        ),
        Step(
            "Let $u = J_l(a r)$ and $v = J_l(b r)$, for any $a$ and $b$. Each obeys Bessel's equation.",
            equation(u.diff(r, 2), curvature(u, a)),
            equation(v.diff(r, 2), curvature(v, b)),
        ),
        Step(
            "These remove the second derivatives from the derivative of their Wronskian.",
            equation(sp.Derivative(wronskian, r), slope),
        ),
        Step(
            "Integrate. The Wronskian vanishes at the centre, where $u$ and $v$ are regular.",
            equation(integral, result),
        ),
        Step(
            "The recurrence turns that into the form of step 1. If $a$ and $b$ are two zeros of $J_l$, the "
            "modes are orthogonal.",
            equation(integral, orthogonal),
            states=("orthogonality",),
        ),
    )
    sample = Sample(
        "quadrature, $l = 2$, $a = 3$, $b = 5$",
        {l: 2, a: 3, b: 5},
        measure.quadrature(lambda s: s * mpmath.besselj(2, 3 * s) * mpmath.besselj(2, 5 * s)),
    )
    claims = (
        Claim("integral", sp.latex(integral), result, tabulated, (sample,), lowest_terms),
        Claim("orthogonality", r"\langle \psi_b | \psi_a \rangle", orthogonal, sp.S.Zero),
    )
    return Derivation("lommel", "Lommel's integral", steps, claims)


def square_at_any_root() -> sp.Expr:
    """The integral of r J_l(z r)^2 for any z: Lommel's integral as b tends to a, by l'Hopital's rule."""
    top, bottom = sp.fraction(overlap())
    return (top.diff(b) / bottom.diff(b)).subs({a: z, b: z})


def radial_square() -> sp.Expr:
    """The same at a zero z."""
    return sp.factor(at_zero(square_at_any_root(), l, z))


def derived_norm() -> sp.Expr:
    """The norm of J_l(z r) times its angular factor, with the sign of J_(l+1)(z) as in the paper."""
    square = angular_integral(wave(l) * sp.conjugate(wave(l))) * radial_square()
    return J(l + 1, z) * sp.sqrt(square / J(l + 1, z) ** 2)


def norm() -> Derivation:
    """The normalized modes."""
    constant = derived_norm()
    mode = J(l, z * r) * wave(l) / constant
    reflected, radial = (formulas.radial_mode(orbital, z, r) for orbital in (-l, l))
    reflection = Claim("negative_l", "R_{-l}", reflected, radial, reduce=_on_shell)
    steps = (
        Step(
            r"These are the modes of arXiv:2306.12702. We derive their denominator $N$, and write $z$ for "
            r"the zero $\mathrm{j}_{l,n}$.",
            equation(r"\psi_{n,l,j}", stated_mode(l, ON_SHELL[z])),
            notation="paper",
            states=("mode",),
        ),
        Step(
            r"In Lommel's integral let $b \to a = z$, by l'Hôpital's rule, and use $J_l(z) = 0$.",
            equation(sp.Integral(r * J(l, z * r) ** 2, (r, 0, 1)), radial_square()),
        ),
        Step(
            r"Each angle gives $2\pi$. Of the two roots take the one with the sign of $J_{l+1}(z)$: then "
            "every radial function, for negative $l$ too, is positive just inside the wall.",
            equation("N", constant),
        ),
        Step(
            "Dividing by it gives the mode of step 1. Since $J_{-l} = (-1)^l J_l$, and $J_{l-1} = -J_{l+1}$ "
            r"at a zero, the radial part $R_l$, normalized in $r\,dr$, is the same for $l$ and $-l$.",
            equation(reflection.symbol, radial),
        ),
    )
    samples = tuple(
        Sample(
            rf"a mode normalized by quadrature, $(n, l, j) = ({n}, {orbital}, 2)$",
            measure.POINT | {l: orbital, j: 2, z: measure.zero(orbital, n)},
            measure.mode(n, orbital, 2)(*measure.place()),
        )
        for n, orbital in [(2, 1), (1, -1), (1, -2)]
    )
    claims = (Claim("mode", r"\psi", mode, stated_mode(l, z), samples, _on_shell), reflection)
    return Derivation("norm", "The norm of a mode", steps, on_domain(ON_SHELL, *claims))


def _on_shell(expression: sp.Expr) -> sp.Expr:
    return lowest_terms(expression, J(l, z))


def _axial_flux() -> tuple[sp.Expr, sp.Expr]:
    """r u' for u = J_0(z r), and its derivative."""
    flux = r * u.diff(r)
    return flux, sp.expand(flux.diff(r).subs(u.diff(r, 2), curvature(u, z, sp.S.Zero)))


def radial_integral() -> sp.Expr:
    """The integral of r J_0(z r), for any z."""
    flux, slope = _axial_flux()
    return (flux.subs(u, J(0, z * r)).doit().subs(r, 1)) * r * u / slope


def survival_weights() -> Derivation:
    """What each mode contributes to the survival probability."""
    k = sp.Symbol("k", integer=True, nonzero=True)
    angles, *others = (angular_integral(wave(*labels)) for labels in [(0, 0), (k, j), (0, k)])
    (flux, slope), radial = _axial_flux(), radial_integral()
    weight = angles * radial / derived_norm().subs(l, 0)
    steps = (
        Step(
            "In arXiv:2306.12702 only the modes with $l = j = 0$ have an integral over position and heading, "
            r"their weight $w_n$. Below, $z$ is the zero $\mathrm{j}_{0,n}$.",
            equation("w_n", formulas.survival_weight(AXIAL[z])),
            notation="paper",
            states=("weight",),
        ),
        Step(
            r"The survival probability is the integral of $P = \sum M_{n,l,j}\, \psi_{n,l,j}$. Call "
            r"$I_{l,j}$ the integral of the angular factor, and let $k \ne 0$. Only $l = j = 0$ is left.",
            *map(equation, ("I_{0,0}", "I_{k,j}", "I_{0,k}"), (angles, *others)),
            states=("selection",),
        ),
        Step(
            "For $u = J_0(z r)$, Bessel's equation makes the radial integrand a derivative.",
            equation(sp.Derivative(flux, r), slope),
            equation(sp.Integral(r * J(0, z * r), (r, 0, 1)), radial),
        ),
        Step(
            r"Multiply the two integrals and divide by the norm $\sqrt{2}\, \pi J_1(z)$. The Bessel function "
            "cancels, which leaves the weight of step 1. Each weight holds the zero of its own mode, so it "
            "stays under the sum in the survival probability.",
            r"S(t) = \sum_n w_n\, M_{n,0,0}(t)",
        ),
    )
    samples = tuple(
        Sample(
            f"quadrature, $n = {n}$",
            {z: measure.zero(0, n)},
            measure.element(lambda *at: 1, lambda at, n=n: measure.mode(n, 0, 0)(*at)),  # type: ignore[misc]
        )
        for n in (1, 2)
    )
    claims = (
        Claim("weight", "w", weight, formulas.survival_weight(z), samples),
        Claim("selection", "|I_{k,j}| + |I_{0,k}|", sum(map(abs, others)), sp.S.Zero),
    )
    return Derivation("survival_weights", "The survival weights", steps, on_domain(AXIAL, *claims))


DERIVATIONS = {
    "eigenfunctions": eigenfunctions,
    "lommel": lommel,
    "norm": norm,
    "survival_weights": survival_weights,
}
