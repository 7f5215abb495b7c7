"""The closed forms for slow and for fast turning, from the textbook series of the Bessel functions.

`asymptotics` takes its series from the recurrence and from Riccati's equation. Here sympy puts the
ascending series, the multiplication theorem and Hankel's expansion into the finished expressions instead,
and a fit to their values close to the limit measures the coefficients.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import factorial, prod

import mpmath
import sympy as sp
from sympy.polys.fields import FracElement

from perturb.derivations import measure
from perturb.derivations.claim import Claim, Sample, on_domain
from perturb.derivations.closed_forms import adopted, in_powers_of_pe
from perturb.derivations.derivation import Derivation, Step
from perturb.derivations.notation import AXIAL, gamma, pe, phi, r, theta, z
from perturb.derivations.printing import series_block
from perturb.paper.closed_forms.series import ClosedForm, closed_form_moment, closed_form_rate
from perturb.support.isolation import working_digits
from perturb.support.precision import Precise

ORDER = 4  # in Pe
SLOW_ORDER, FAST_ORDER = 2, 3  # in gamma and in 1 / gamma
LENGTH = 9  # terms kept of each Bessel function; false poles use up as many as six
STEP, FIT_DIGITS = "1e-18", 250  # the fit loses 18 digits to each term, and to each false pole

x = sp.Symbol("x", positive=True)  # the small quantity
Rule = Callable[[sp.Expr], sp.Expr]
"""The series in x of f / k^n, for a Bessel function f of order n and argument k, up to a common factor."""


def _ascending(f: sp.Expr) -> sp.Expr:
    """I_n(k) / k^n for a small k."""
    n, k = f.args
    return sum((k**2 / 4) ** i / (2**n * factorial(i) * factorial(n + i)) for i in range(LENGTH))


def _near_zero(f: sp.Expr) -> sp.Expr:
    """J_n(k) / k^n for a k near z, by the multiplication theorem, in units of J_1(z)."""
    n, k = f.args
    at_zero = [sp.S.Zero, sp.S.One]
    for m in range(1, n + LENGTH):
        at_zero.append(sp.expand(2 * m * at_zero[m] / z - at_zero[m - 1]))
    return sum(((z**2 - k**2) / (2 * z)) ** i * at_zero[n + i] / (z**n * factorial(i)) for i in range(LENGTH))


def _hankel(f: sp.Expr) -> sp.Expr:
    """I_n(K) / K^n for a large K, without exp(K) / sqrt(2 pi K). With k = i K, it is J_n(k) / k^n too."""
    n, k = f.args
    if k.has(r):  # exponentially small beside the value at the wall, which divides it
        return sp.S.Zero
    square = sp.expand((k * x) ** 2 * (-1 if f.func is sp.besselj else 1))  # (K x)^2
    leading = square.subs(x, 0)
    total = sp.S.Zero
    for i in range(LENGTH):
        weight = sp.Rational(prod((2 * m + 1) ** 2 - 4 * n**2 for m in range(i)), 8**i * factorial(i))
        # The power of 1 / K is a binomial series.
        power = sp.Rational(-(n + i), 2)
        binomial = sum(
            sp.binomial(power, m) * (square / leading - 1) ** m for m in range((LENGTH + 1 - i) // 2)
        )
        total += weight * x ** (n + i) * leading**power * binomial
    return total


def _through(series: FracElement, last: int) -> FracElement:
    """The terms through x^last. Only a monomial divides them."""
    last += series.denom.degree(0)
    kept = {powers: c for powers, c in series.numer.terms() if powers[0] <= last}
    return series.field(series.field.ring.from_dict(kept)) / series.denom


def _reciprocal(series: FracElement) -> FracElement:
    """1 / (a + b) = (1 - b / a + (b / a)^2 - ...) / a, where a is the lowest term."""
    first = _through(series, series.numer.tail_degree(0) - series.denom.degree(0))
    small, total = 1 - series / first, series.field.one
    for last in range(1, LENGTH):
        total = _through(1 + small * total, last)
    return total / first


def _substituted(expression: sp.Expr, rule: Rule, exponent: sp.Rational, order: int) -> sp.Expr:
    """The series of a closed form in x = gamma^exponent, through that `order` in gamma or 1 / gamma."""
    expression = adopted(expression).xreplace({gamma: x ** (1 / exponent)})
    field, *_ = sp.field([x, z, r, *expression.atoms(sp.cos)], sp.QQ)  # much faster than `expand`
    # Symbols stand in for the series, while the roots in the arguments cancel.
    names = {f: sp.Dummy() for f in expression.atoms(sp.besseli, sp.besselj)}
    series = {name: field.from_expr(rule(f)) for f, name in names.items()}

    @cache
    def value(node: sp.Expr) -> FracElement:
        if node.is_Add or node.is_Mul:
            return sum(map(value, node.args)) if node.is_Add else prod(map(value, node.args))
        if node.is_Pow and node.base in series:
            base = series[node.base]
            return (base if node.exp > 0 else _reciprocal(base)) ** abs(int(node.exp))
        return series[node] if node in series else field.from_expr(node)

    whole = value(expression.xreplace({f: name * f.args[1] ** f.args[0] for f, name in names.items()}))
    return sp.expand(_through(whole, int(order / abs(exponent))).as_expr()).xreplace({x: gamma**exponent})


def _fitted(form: ClosedForm, exponent: sp.Rational, order: int) -> Precise:
    """The series at `measure.POINT`, with its coefficients fitted to values of the form at a tiny x."""
    fixed = (pe, r, phi, theta)
    function = sp.lambdify(
        [gamma, z, *fixed], adopted(in_powers_of_pe(list(form.expressions))), "mpmath", cse=True
    )
    count = int(order / abs(exponent)) + 1
    with working_digits(FIT_DIGITS):
        root, step = mpmath.findroot(mpmath.j0, 2.4, solver="newton"), mpmath.mpf(STEP)
        nodes = range(1, count + 1)
        values = [function((i * step) ** int(1 / exponent), root, *map(measure.value, fixed)) for i in nodes]
        scaled = mpmath.lu_solve(mpmath.matrix([[i**p for p in range(count)] for i in nodes]), values)
        at = measure.value(gamma) ** (mpmath.mpf(exponent.p) / exponent.q)
        return sum(c * (at / step) ** p for p, c in enumerate(scaled))


def _claim(form: ClosedForm, symbol: str, rule: Rule, point: sp.Expr) -> tuple[Claim, str]:
    """That `asymptotics` gives the series of this form, and the orders to show."""
    exponent, order = (sp.S.One, SLOW_ORDER) if point == 0 else (-sp.S.Half, FAST_ORDER)
    series = form.asymptotics(point, order=order)
    derived = in_powers_of_pe([_substituted(term, rule, exponent, order) for term in form.expressions])
    at = measure.POINT | {z: measure.zero(0, 1)}
    sample = Sample("a fit to the closed form near the limit", at, _fitted(form, exponent, order))
    stated = adopted(in_powers_of_pe(list(series.expressions)))
    return Claim("series", symbol, derived, stated, (sample,), sp.expand), series_block(series._formula_())


def _claims(point: sp.Expr, of_mean: Rule, of_rate: Rule) -> tuple[tuple[Claim, ...], list[Step]]:
    mean, mean_orders = _claim(closed_form_moment(ORDER), "T_1", of_mean, point)
    rate, rate_orders = _claim(closed_form_rate(ORDER), r"\lambda", of_rate, point)
    rest = rf"\gamma^{SLOW_ORDER + 1}" if point == 0 else rf"\gamma^{{-{2 * FAST_ORDER + 1}/2}}"
    steps = [
        Step(
            rf"Up to an error of order ${rest}$, these are the coefficients of $\mathrm{{Pe}}^q$ in the mean "
            r"exit time, from the radius $r$ and with $\psi = \theta - \phi$.",
            mean_orders,
            states=("mean",),
        ),
        Step("These are the coefficients in a decay rate of $j = l = 0$.", rate_orders, states=("rate",)),
    ]
    return (replace(mean, name="mean"), *on_domain(AXIAL, replace(rate, name="rate"))), steps


def slow_turning() -> Derivation:
    """The mean exit time and the rates of j = l = 0, in powers of gamma."""
    claims, results = _claims(sp.S.Zero, _ascending, _near_zero)
    steps = (
        Step(
            r"Take $\omega = 0$, as arXiv:2306.12702 does. The closed forms of its rates and moments divide "
            r"by powers of $\gamma$, but those poles are false. "
            r"In a moment every Bessel function has a small argument $k$, a multiple of $\sqrt{\gamma}$.",
            r"I_n(k) = \sum_{i \ge 0} \frac{(k/2)^{n + 2i}}{i!\, (n + i)!}",
        ),
        Step(
            r"In a rate the arguments have $k^2 = z^2 - \gamma l^2$, and tend to a zero $z$ of $J_0$. Expand "
            r"in $k^2$. Since $J_0(z) = 0$, the recurrence makes every $J_n(z)$ a multiple of $J_1(z)$, "
            "which cancels from each ratio.",
            r"\frac{J_n(k)}{k^n} = \sum_{i \ge 0} \frac{(z^2 - k^2)^i}{2^i\, i!} \frac{J_{n+i}(z)}{z^{n+i}}, "
            r"\quad J_{n+1}(z) = \frac{2n}{z} J_n(z) - J_{n-1}(z)",
        ),
        *results,
    )
    return Derivation("slow_turning", "The closed forms for slow turning", steps, claims)


def fast_turning() -> Derivation:
    """The mean exit time and the rates of j = l = 0, in powers of 1 / sqrt(gamma)."""
    claims, results = _claims(sp.oo, _hankel, _hankel)
    steps = (
        Step(
            r"Take $\omega = 0$, as arXiv:2306.12702 does. For large $\gamma$ the Bessel functions of the "
            r"closed forms have a large argument. Harmonic $l$ has $K = l \sqrt{\gamma}$ in a moment. In a "
            r"rate, with $z$ a zero of $J_0$, it has $K^2 = \gamma l^2 - z^2$ and $J_n(i K) = i^n I_n(K)$. "
            "Hankel's expansion gives each ratio at the wall, and brings the half powers.",
            r"I_n(K) \sim \frac{e^K}{\sqrt{2 \pi K}} \sum_{i \ge 0} \frac{1}{i!\, (8 K)^i} "
            r"\prod_{m=0}^{i-1} \left((2m + 1)^2 - 4 n^2\right)",
        ),
        Step(
            r"At a fixed $r < 1$, each $I_n(K r) / I_l(K)$ is at most a power of $K$ times $e^{-K (1 - r)}$. "
            r"It lives in a layer of width $1 / \sqrt{\gamma}$ at the wall, and drops out of the series."
        ),
        *results,
        Step(
            r"The terms in $1 / \gamma$ at order $\mathrm{Pe}^2$ are those of plain diffusion with a larger "
            r"diffusivity. The layer first shows in $\gamma^{-3/2}$.",
            r"D_{\mathrm{eff}} = 1 + \frac{\mathrm{Pe}^2}{2 \gamma}, "
            r"\quad \lambda \approx z^2 D_{\mathrm{eff}}, "
            r"\quad T_1 \approx \frac{1 - r^2}{4 D_{\mathrm{eff}}}",
        ),
    )
    return Derivation("fast_turning", "The closed forms for fast turning", steps, claims)


DERIVATIONS = {"slow_turning": slow_turning, "fast_turning": fast_turning}
