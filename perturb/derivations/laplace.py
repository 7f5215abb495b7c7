"""The Dyson terms with no sum left, substituted into their equations; and their residues, taken anew.

The recursion that builds them is not used here: sympy differentiates the finished expressions, and Taylor
series in r measure their values.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce

import mpmath
import sympy as sp

from perturb.checking.normal_form import lowest_terms
from perturb.derivations import measure
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import gamma, omega, pe, phi, r, t, theta, z
from perturb.derivations.operators import l0, l1
from perturb.derivations.printing import legend
from perturb.paper.transforms.terms import LaplaceTerm, ResidueTerm, laplace_term, residue_term
from perturb.support.precision import Precise
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero

ORDER = 2
J, MODE = 1, (2, -1)  # of the amplitude: nothing about it is symmetric
TAYLOR_TERMS = 60
CIRCLE = 16  # nodes around a pole, which is 18 radii from the next

s = sp.Symbol("s", positive=True)
POINT = measure.POINT | {s: sp.Rational(17, 10), t: sp.Rational(1, 10)}

Taylor = list[Precise]


def _adopted(expression: sp.Expr) -> sp.Expr:
    """The same expression in the symbols of the derivations. The start is the point that L† acts on."""
    ours = {x.name: x for x in (gamma, omega, z, s, t)} | {"r0": r, "phi0": phi, "theta0": theta}
    return expression.xreplace({sp.Symbol(name): x for name, x in ours.items()})


def _series(orders: list[sp.Expr]) -> sp.Expr:
    return sp.Add(*(pe**q * order for q, order in enumerate(orders)))


def _resolved(orders: list[sp.Expr], chiral: bool) -> sp.Expr:
    """(s - L†) of the series, through its last order. The adjoint reverses both drifts."""
    blank = sp.Function("f")(r, phi, theta)
    passive = l0(blank).xreplace({omega: -omega if chiral else sp.S.Zero})
    acted = []
    for order, before in zip(orders, [sp.S.Zero, *orders], strict=False):
        # One derivative at a time, or sympy spends seconds tidying them.
        derivatives = {d: reduce(sp.diff, d.variables, order) for d in passive.atoms(sp.Derivative)}
        acted.append(s * order - passive.xreplace(derivatives) + l1(before))
    return _series(acted)


def _measured(at: Precise, source: Taylor, j: int = 0, own: int = 0, drift: Precise = 0) -> list[Precise]:
    """Each order of the solution of (at - L†) f = source at `measure.POINT`, by Taylor series in r."""
    nothing = [mpmath.mpf(0)] * TAYLOR_TERMS

    def solved(l: int, right: Taylor) -> Taylor:
        square = at + measure.value(gamma) * (j - l) ** 2 + 1j * drift * (j - l)
        forced, free = list(nothing), list(nothing)
        free[abs(l)] += 1
        for p in range(abs(l) + 2, TAYLOR_TERMS, 2):
            forced[p] = (square * forced[p - 2] - right[p - 2]) / (p * p - l * l)
            free[p] = square * free[p - 2] / (p * p - l * l)
        share = sum(forced) / sum(free)
        return [a - share * b for a, b in zip(forced, free, strict=True)]

    def swum(l: int, before: dict[int, Taylor]) -> Taylor:
        below, above = before.get(l - 1, nothing), before.get(l + 1, nothing)
        return [((p - l + 1) * below[p] + (p + l + 1) * above[p]) / 2 for p in range(1, TAYLOR_TERMS)]

    orders = [{own: solved(own, source)}]
    for q in range(1, ORDER + 1):
        orders.append({l: solved(l, swum(l, orders[-1])) for l in range(own - q, own + q + 1, 2)})
    radius, angle, heading = map(measure.value, (r, phi, theta))
    return [
        sum(
            mpmath.polyval(f[::-1], radius) * mpmath.expj(-l * angle - (j - l) * heading)
            for l, f in x.items()
        )
        for x in orders
    ]


def _sum_in_pe(orders: list[Precise]) -> Precise:
    return mpmath.polyval(orders[::-1], measure.value(pe))


def _measured_survival(at: Precise) -> Precise:
    return _sum_in_pe(_measured(at, [1] + [0] * TAYLOR_TERMS))


def _measured_amplitude(at: Precise) -> Precise:
    (n, l), m = MODE, abs(MODE[1])
    root, radius = measure.zero(l, n), measure.value(r)
    scale = measure.mode(n, m, 0)(radius, 0, 0) / mpmath.besselj(m, root * radius)
    source: Taylor = [0] * (2 * TAYLOR_TERMS)
    for k in range(TAYLOR_TERMS // 2):
        source[m + 2 * k] = (
            scale * (-1) ** k * (root / 2) ** (m + 2 * k) / (mpmath.fac(k) * mpmath.fac(m + k))
        )
    return _sum_in_pe(_measured(at, source, J, l, measure.value(omega)))


def _transform_claims(
    name: str, symbol: str, terms: list[LaplaceTerm], source: sp.Expr, wall: int, zero: sp.Expr | None = None
) -> tuple[Claim, Claim]:
    """That the terms solve (s - L†) f = source, and have this value at the wall."""
    orders = _orders(terms)
    normal, acted = partial(lowest_terms, zero=zero), _resolved(orders, orders[-1].has(omega))
    at_wall = _series(orders).xreplace({r: sp.S.One})
    return (
        Claim(f"{name} equation", rf"(s - L^\dagger) {symbol}", acted, source, reduce=normal),
        Claim(f"{name} wall", f"{symbol}|_{{r = 1}}", at_wall, sp.Integer(wall), reduce=normal),
    )


def _value_claim(
    name: str, symbol: str, terms: list[LaplaceTerm], measured: Callable[[Precise], Precise]
) -> Claim:
    """The series as it is printed, to be spot-checked and to check a user's formula against."""
    names = [(a, b) for term in terms for a, b in term.definitions.items() if a.name != z.name]
    printed = _series([term.readable for term in terms]).xreplace(dict(names)).xreplace(dict(names))
    point = POINT | {z: measure.zero(MODE[1], MODE[0])}
    sample = Sample("Taylor series in r", point, measured(mpmath.mpf(POINT[s].p) / POINT[s].q))
    return Claim(name, symbol, _adopted(printed), _series(_orders(terms)), (sample,), lowest_terms)


def _orders(terms: list[LaplaceTerm]) -> list[sp.Expr]:
    return [_adopted(term.expression) for term in terms]


def _shown(terms: Sequence[LaplaceTerm | ResidueTerm]) -> list[sp.Equality]:
    return [equation(*term._formula_().equations[0]) for term in terms]


def laplace_transforms() -> Derivation:
    """The transforms of S, F and a chiral amplitude, through order `ORDER`."""
    (n, l), orders = MODE, range(ORDER + 1)
    survival = [laplace_term(q) for q in orders]
    passage = [laplace_term(q, "first_passage") for q in orders]
    mode = [laplace_term(q, "amplitude", j=J, mode=MODE, chiral=True) for q in orders]
    conjugate = formulas.radial_mode(abs(l), z, r) * formulas.angular_mode(l, J, -phi, -theta)
    steps = (
        Step(
            "arXiv:2306.12702 writes order $q$ of an amplitude $M$ as $q$ nested sums over radial indices, "
            "and the survival $S$ needs one more. "
            r"The Laplace transform, $\tilde S(s) = \int_0^\infty e^{-st} "
            r"S\, dt$, has no such sum. As functions of the start, $S$, the amplitude of a mode "
            r"$\psi_{n,l,j}$ and the first-passage density $F$ obey the backward equation. At the wall "
            r"$\tilde S$ and $\tilde M$ vanish, and $\tilde F$ is 1.",
            r"(s - L^\dagger) \tilde S = 1, \qquad (s - L^\dagger) \tilde M = \psi_{n,l,j}^*, \qquad "
            r"(s - L^\dagger) \tilde F = 0",
            states=tuple(
                f"{name} {part}"
                for name in ("survival", "first passage", "amplitude")
                for part in ("equation", "wall")
            ),
        ),
        Step(
            r"Take $\omega = 0$. At order 0 the constant $1/s$ solves $(s - \nabla^2) \tilde S^{(0)} = 1$, "
            r"and the free solution $I_0(\sqrt{s}\, r_0)$ cancels it at the wall.",
            *_shown(survival[:1]),
        ),
        Step(
            r"At order 1 the source $-L_1 \tilde S^{(0)}$ is a multiple of $I_1(\sqrt{s}\, r_0) \cos\psi$, "
            r"on which $s - L_0$ is just $\gamma$. The free solution of harmonic $l$ is $I_l(k_l r_0)$, with "
            r"$k_l^2 = s + \gamma (j - l)^2$, and again it cancels the value at the wall.",
            *_shown(survival[1:2]),
            legend(*(term._formula_() for term in survival)),
        ),
        Step(
            "Every further order goes the same way, as in `closed_form_moments`.",
            *_shown(survival[2:]),
            states=("survival",),
        ),
        Step(
            f"For an amplitude the source is the conjugate mode. Here is $(n, l, j) = ({n}, {l}, {J})$ with "
            "chirality, which has wavenumbers $k$ and ratios $R$ of its own.",
            *_shown(mode),
            legend(*(term._formula_() for term in mode)),
            states=("amplitude",),
        ),
        Step(
            "Substitute the finished expressions of $S$, $F$ and $M$ into the polar operator and the wall "
            f"condition. Through order {ORDER}, what is left vanishes by the Bessel recurrence alone."
        ),
    )
    claims = (
        _value_claim("survival", r"\tilde S", survival, _measured_survival),
        *_transform_claims("survival", r"\tilde S", survival, sp.S.One, 0),
        *_transform_claims("first passage", r"\tilde F", passage, sp.S.Zero, 1),
        _value_claim("amplitude", r"\tilde M", mode, _measured_amplitude),
        *_transform_claims("amplitude", r"\tilde M", mode, conjugate, 0, sp.besselj(abs(l), z)),
    )
    return Derivation("laplace_transforms", "The Laplace transforms of the Dyson terms", steps, claims)


def _residue(transform: sp.Expr, l: int) -> sp.Expr:
    """The residue of exp(s t) times the transform at s = -z^2 - gamma l^2, a pole of order at most 2."""
    place, wall, inverse = -(z**2) - gamma * l**2, sp.besselj(l, z), sp.Dummy()
    roots = (x for x in transform.atoms(sp.Pow) if x.exp.q == 2)
    turned = {x: (sp.I * sp.sqrt(-x.base.xreplace({s: place}))) ** x.exp.p for x in roots} | {s: place}
    field = transform.xreplace(turned).replace(sp.besseli, lambda n, x: sp.I**n * sp.besselj(n, x / sp.I))
    field = field.xreplace({wall: 1 / inverse}) * sp.exp(place * t) * place.diff(z)
    simple, double = (
        x.xreplace({inverse: 0}) for x in (field.diff(inverse), field.diff(inverse).diff(inverse))
    )
    slope = wall.diff(z)
    return simple / slope + (double.diff(z) / slope**2 - double * slope.diff(z) / slope**3) / 2


def _summand(order: int, l: int) -> sp.Expr:
    """The term of harmonic l in the package's sum over n, with z for its zero."""
    zero = BesselZero(l, sp.Symbol("n"))
    terms = sp.Add.make_args(residue_term(order).expression.function)
    return _adopted(sp.Add(*(x for x in terms if x.has(zero))).xreplace({zero: z}))


def _measured_residue(l: int) -> Sample:
    root, time = measure.zero(l, 1), mpmath.mpf(POINT[t].p) / POINT[t].q
    pole, steps = -(root**2) - measure.value(gamma) * l * l, [x / 2 for x in mpmath.unitroots(CIRCLE)]
    value = sum(x * mpmath.exp((pole + x) * time) * _measured_survival(pole + x) for x in steps) / CIRCLE
    return Sample("a contour integral of Taylor series in r", POINT | {z: root}, value)


def residue_sums() -> Derivation:
    """The survival in time through order `ORDER`, from the poles of its transform."""
    terms = [residue_term(q) for q in range(ORDER + 1)]
    transform = _series(_orders([laplace_term(q) for q in range(ORDER + 1)]))
    steps = (
        Step(
            "arXiv:2306.12702 needs $q + 1$ nested radial sums for order $q$ of the survival. Inverting the "
            r"transforms $\tilde S$ of `laplace_transforms` needs one. As there, $\omega = 0$. "
            r"The transform of $S^{(q)}$ has poles only at the passive rates of the harmonics $l \le q$. "
            r"Closing the inversion contour to the left leaves one sum over the zeros $z$ of each $J_l$.",
            r"S^{(q)}(t) = \sum_{l = 0}^{q} \sum_{z} \mathrm{Res}_{s = -z^2 - \gamma l^2}\, "
            r"e^{s t}\, \tilde S^{(q)}(s)",
        ),
        Step(
            rf"Take $z$ as the variable. Through order {ORDER} the poles are those of $1 / J_l(z)$ and of "
            "its square, which brings a factor $t$. With $g$ for the rest of the integrand,",
            r"\mathrm{Res}\, \frac{g}{J_l} = \frac{g}{J_l'}, \qquad "
            r"\mathrm{Res}\, \frac{g}{J_l^2} = \frac{g'}{J_l'^2} - \frac{g J_l''}{J_l'^3}",
        ),
        Step(
            r"At order 0 put $\sqrt{s} = i z$. Then $I_0(\sqrt{s}) = J_0(z)$, $ds = -2 z\, dz$ and "
            "$J_0' = -J_1$, which gives the passive survival.",
            *_shown(terms[:1]),
        ),
        Step(
            "Order 1 has simple poles at the zeros of $J_0$ and of $J_1$.",
            *_shown(terms[1:2]),
            legend(*(term._formula_() for term in terms)),
        ),
        Step(
            "At order 2 the poles at the zeros of $J_0$ are double. These sums hold for $t > 0$, provided "
            "that no denominator vanishes. "
            "Each claim below compares the terms of one $l$ with residues taken anew.",
            *_shown(terms[2:]),
            states=tuple(f"l = {l}" for l in range(ORDER + 1)),
        ),
    )
    claims = tuple(
        Claim(
            f"l = {l}",
            rf"\mathrm{{Res}}_{l}",
            _residue(transform, l),
            _series([_summand(q, l) for q in range(ORDER + 1)]),
            (_measured_residue(l),) if l < 2 else (),
            partial(lowest_terms, zero=sp.besselj(l, z)),
        )
        for l in range(ORDER + 1)
    )
    return Derivation("residue_sums", "The Dyson terms in time as single sums", steps, claims)


DERIVATIONS = {"laplace_transforms": laplace_transforms, "residue_sums": residue_sums}
