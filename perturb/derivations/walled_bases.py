"""The profiles of the slab, of the annulus, and of a disk whose wall does not absorb, for symbolic degree."""

from __future__ import annotations

from collections.abc import Callable

import mpmath
import numpy as np
import sympy as sp

from perturb.derivations import jacobi, measure, polynomials
from perturb.derivations.claim import Claim, Sample, on_domain
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.jacobi import d, i, k, m
from perturb.derivations.notation import l, r
from perturb.derivations.polynomial_matrices import WAYS
from perturb.derivations.polynomials import D, M, definition
from perturb.derivations.printing import radial_field
from perturb.derivations.specimens import EXACT_DIGITS, Specimen, fraction
from perturb.derivations.walls import SIGNS, step_gradient
from perturb.linalg.arithmetic import Enclosures
from perturb.operators.bases import legendre
from perturb.support.isolation import working_digits
from perturb.support.precision import Precise
from perturb.symbolic import zernike

y, plain = sp.Symbol("y", real=True), sp.Function("p")(r)
K = 5  # the degree of the spot checks
Series = Callable[[sp.Expr], sp.Expr]
"""The coefficient of a power of (1 + y)/2, divided by that of the power i in P_k."""


def _series(degree: sp.Expr, alpha: int = 0) -> Series:
    reference = jacobi.series_coefficient(k, 0, 0, i)
    return lambda power: jacobi.rational(jacobi.series_coefficient(degree, alpha, alpha, power) / reference)


def _times_y(series: Series) -> Series:
    return lambda power: 2 * series(power - 1) - series(power)


def _measured(integrand: Callable[[Precise], Precise], degree: int | None = None) -> tuple[Sample]:
    """An integral over y, or the coefficient of one of Legendre's polynomials."""

    def integral(function: Callable[[Precise], Precise]) -> Precise:
        return 2 * measure.quadrature(lambda x: function(2 * x - 1))

    if degree is None:
        return (Sample(f"quadrature, $k = {K}$", {k: K}, integral(integrand)),)
    basis = measure.legendre(degree)
    value = integral(lambda x: basis(x) * integrand(x)) / integral(lambda x: basis(x) ** 2)
    return (Sample(f"quadrature, $k = {K}$", {k: K}, value),)


def _annulus_gradient(general: dict[int, sp.Expr]) -> Claim:
    """One column of the solvers' gradient, summed to a polynomial."""
    specimen = Specimen("annulus")
    orbital, degree, step = -1, 3, 1
    lattice = specimen.channel.lattice
    with working_digits(EXACT_DIGITS):
        matrix = specimen.channel.gradient(Enclosures, step)
        kept = (lattice.l[matrix.cols] == orbital) & (lattice.k[matrix.cols] == degree)
        kept &= lattice.l[matrix.rows] == orbital + step
        entries = zip(lattice.k[matrix.rows[kept]].tolist(), matrix.values[kept], strict=True)
        used = sum(fraction(value) * sp.legendre(row, specimen.y) for row, value in entries)
    derived = general[step].subs(l, orbital).subs(plain, specimen.profile(0, degree).as_expr()).doit()

    def profile(x: Precise) -> Precise:
        return x * (measure.legendre(degree)((8 * x - 5) / 3) - measure.legendre(degree - 2)((8 * x - 5) / 3))

    at = measure.value(r)
    value = mpmath.diff(profile, at) - step * orbital * profile(at) / at
    sample = Sample("a difference, at $r = 3/5$", {r: measure.POINT[r]}, value)
    return Claim(
        "annulus_example", r"G_+ (r\, p_3)", sp.expand(derived), sp.expand(used), (sample,), sp.expand
    )


def _as_used(claim: Claim, band: str) -> Claim:
    """The same quantity at one degree, against the band that the solvers take from Jacobi's recurrence."""
    with working_digits(EXACT_DIGITS):
        (used,) = getattr(legendre.bands(Enclosures, np.array([K])), band)
        symbol = rf"\left. {claim.symbol} \right|_{{k = {K}}}"
        return Claim(f"{claim.name}_used", symbol, claim.derived.subs(k, K), fraction(used), claim.samples)


def legendre_basis() -> Derivation:
    """The profiles between two walls, and the four formulas from which their matrices follow."""
    here, below, inner = _series(k), _series(k - 2), _series(k - 2, 1)
    up, down = jacobi.matched([_times_y(here)(i), _series(k + 1)(i), _series(k - 1)(i)])
    (slope,) = jacobi.matched([(i + 1) * (here(i + 1) - below(i + 1)) / 2, _series(k - 1)(i)])
    (scale,) = jacobi.matched([here(i) - below(i), inner(i) - _times_y(_times_y(inner))(i)])
    factored = sp.factor(sp.gammasimp(scale * (1 - y**2) * sp.jacobi(k - 2, 1, 1, y)))
    norm = jacobi.squared_norm(k, 0, 0)
    names = {step: radial_field(f"P_{{{k + step}}}") for step in (1, -1)}
    gradients = {step: sp.collect(step_gradient(r * plain, l, step), plain) for step in SIGNS}
    example = _annulus_gradient(gradients)
    steps = (
        Step(
            "arXiv:2306.12702 treats the disk. Across a slab or an annulus we expand in Legendre's "
            "polynomials $P_k(y)$, where $y$ runs from $-1$ at one wall to 1 at the other. They are Jacobi's "
            r"with $\alpha = \beta = 0$, so they are orthogonal, and Jacobi's norm gives theirs.",
            equation(r"\int_{-1}^1 P_k^2\, dy", norm),
        ),
        Step(
            "The profiles are $p_0 = 1$, $p_1 = y$, and then $p_k = P_k - P_{k-2}$. Match the powers of "
            "$1 + y$, as in `polynomial_basis`. From $k = 2$ on, a profile is a multiple of "
            "$(1 - y^2) P_{k-2}^{(1,1)}$, and so vanishes at both walls. In Gegenbauer's $C$,",
            equation("p_k", factored),
        ),
        Step(
            "In the same way its slope is a single polynomial. That holds for $p_1$ too.",
            equation(r"\partial_y p_k", slope * names[-1]),
            states=("slope", "lowest_slope"),
        ),
        Step(
            "The trap, the tilt and the weight $r$ need the product with the position.",
            equation("y P_k", up * names[1] + down * names[-1]),
            states=("position_up", "position_down"),
        ),
        Step(
            r"In an annulus the gradients $G_\pm$ of `walled_matrices` hold $l / r$, and $1 / r$ has no "
            r"finite expansion. So for $l \ne 0$ take $r$ times a profile $p$.",
            *(equation(rf"G_{name} (r\, p)", gradients[step]) for step, name in SIGNS.items()),
        ),
        Step(
            "For the inner radius $1/4$ and $l = -1$, this is the polynomial that the solvers have.",
            equation(example.symbol, example.derived),
        ),
    )
    polynomial = measure.legendre(K)

    def profile(x: Precise) -> Precise:
        return polynomial(x) - measure.legendre(K - 2)(x)

    value = Sample(f"binomial sums, $k = {K}$", {k: K, y: sp.Rational(3, 5)}, profile(mpmath.mpf(3) / 5))
    slopes = _measured(lambda x: mpmath.diff(profile, x), K - 1)
    square = _measured(lambda x: polynomial(x) ** 2)
    # For a general degree the formulas are those of the literature (DLMF 18.3 and 18.9).
    gegenbauer = (1 - 2 * k) * (1 - y**2) * sp.gegenbauer(k - 2, sp.Rational(3, 2), y) / (k * (k - 1))
    claims = [
        Claim("slope", r"[P_{k-1}]\; \partial_y p_k", slope, 2 * k - 1, slopes, sp.cancel),
        Claim("lowest_slope", r"\partial_y p_1", sp.legendre(1, y).diff(y), slope.subs(k, 1)),
        Claim("profile", "p_k", factored, gegenbauer, (value,), sp.cancel),
        Claim("norm", r"\int_{-1}^1 P_k^2\, dy", norm, 2 / (2 * k + 1), square, sp.cancel),
    ]
    for step, share in ((1, up), (-1, down)):
        samples = _measured(lambda x: x * polynomial(x), K + step)
        stated = (k + max(step, 0)) / (2 * k + 1)
        claims.append(
            Claim(f"position_{WAYS[step]}", rf"[P_{{{k + step}}}]\; y P_k", share, stated, samples, sp.cancel)
        )
    bands = {"slope": "slope", "norm": "norm", "position_up": "up", "position_down": "down"}
    used = [_as_used(claim, bands[claim.name]) for claim in claims if claim.name in bands]
    tie = Step(
        "The solvers type none of these coefficients. They rescale the recurrence of Jacobi's orthonormal "
        rf"polynomials, which serves every typed operator. At $k = {K}$ that gives",
        *(equation(claim.symbol, claim.derived) for claim in used),
    )
    return Derivation(
        "legendre_basis", "The basis between two walls", (*steps, tie), (*claims, example, *used)
    )


def zernike_slope() -> Derivation:
    """The gradient of each profile of the disk is one of Zernike's polynomials."""
    profile = definition(d, m) - definition(d - 2, m)
    lowest = {way: sp.powsimp(step_gradient(r**m, m, way)) for way in WAYS}
    general = {way: step_gradient(plain, m, way) for way in WAYS}
    found = {
        way: polynomials.expansion(general[way].subs(plain, profile).doit(), m + way, (-1,)) for way in WAYS
    }
    steps = (
        Step(
            "The modes of arXiv:2306.12702 vanish at the wall, as do the functions of `polynomial_basis`. "
            "Any other wall needs one more for each order, $Z_m^m = r^m$. Of the gradients of "
            "`walled_matrices`, one annihilates it, and the other gives $Z_{m-1}^{m-1}$.",
            *(equation(f"G_{SIGNS[way]} r^m", lowest[way]) for way in WAYS),
            states=("lowest_up", "lowest_down"),
        ),
        Step(
            "The other profiles are $p_d = Z_d^m - Z_{d-2}^m$. Match the powers of $r$. The result includes "
            "step 1, as $d = m$, if a polynomial of lower degree than order is 0.",
            *(equation(f"G_{SIGNS[way]} p_d", polynomials.shown(found[way], m + way)) for way in WAYS),
            states=("up", "down"),
        ),
    )
    here = measure.polynomial(D - 2, M)
    claims = []
    for way, name in WAYS.items():
        target = measure.zernike(D - 1, M + way)

        def acted(x: Precise, way: int = way) -> Precise:
            return way * M * here(x) / x - mpmath.diff(here, x)

        samples = polynomials.quadrature(target, acted, polynomials.quadrature(target, target)[0].value)
        symbol = rf"[Z_{{d-1}}^{{{m + way}}}]\; G_{SIGNS[way]} p_d"
        claims.append(Claim(name, symbol, found[way][-1], zernike.slope(d), samples))
    claims.append(Claim("lowest_up", "G_+ r^m", lowest[1], sp.S.Zero))
    claims.append(Claim("lowest_down", "G_- r^m", lowest[-1], zernike.slope(m) * definition(m - 1, m - 1)))
    return Derivation(
        "zernike_slope", "The gradient of the disk's profiles", steps, on_domain(jacobi.DEGREES, *claims)
    )


DERIVATIONS = {"legendre_basis": legendre_basis, "zernike_slope": zernike_slope}
