"""Time factors of paths, against their defining integral and against appendix C of arXiv:2306.12702."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, partial

import mpmath
import sympy as sp
from sympy.utilities.iterables import partitions

from perturb.checking.normal_form import lowest_terms
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation, stated
from perturb.derivations.measure import quadrature
from perturb.derivations.notation import t
from perturb.derivations.printing import legend
from perturb.paper.dyson.terms import dyson_term
from perturb.printing.content import Formula
from perturb.support.precision import Precise
from perturb.symbolic import paths as dyson
from perturb.symbolic.convolution import Convolution, closed_form

RATES = sp.symbols("a b c d f")
POINT = dict(zip([t, *RATES], map(sp.Rational, ["1.3", "0.2", "0.9", "-0.4", "1.7", "0.55"]), strict=True))


def patterns(order: int) -> Iterator[tuple[sp.Symbol, ...]]:
    """One path for each pattern of equal rates. The order along a path does not matter to its time factor."""
    for parts in partitions(order + 1):
        counts = sorted((size for size, times in parts.items() for _ in range(times)), reverse=True)
        yield tuple(rate for rate, count in zip(RATES, counts, strict=False) for _ in range(count))


def _by_exponential(expression: sp.Expr) -> dict[tuple[sp.Expr, int], sp.Expr]:
    """The coefficient of each t^p exp(-rate t), by (rate, p)."""
    coefficients: dict[tuple[sp.Expr, int], sp.Expr] = {}
    # Expanding the denominators too would cost far more, so they hide behind dummies meanwhile.
    hidden = {x: sp.Dummy() for x in expression.atoms(sp.Pow) if x.base.is_Add and not x.has(t)}
    restored = {dummy: x for x, dummy in hidden.items()}
    for term in filter(None, sp.Add.make_args(sp.expand(expression.xreplace(hidden)))):
        constant, varying = term.as_independent(t, as_Add=False)
        power, exponential = varying.as_independent(sp.exp, as_Add=False)
        key = (sp.expand(-exponential.diff(t) / exponential), int(sp.degree(power, t)))
        coefficients[key] = coefficients.get(key, 0) + constant.xreplace(restored)
    return coefficients


@cache
def _integral(power: int, resonant: bool) -> sp.Lambda:
    """The integral of exp(-y (t - s)) s^power exp(-x s) over [0, t], as a function of x and the gap y - x."""
    s, x, gap = sp.Dummy(), sp.Dummy(), sp.Dummy(nonzero=True)
    integrand = s**power * (1 if resonant else sp.exp(gap * s))
    return sp.Lambda((x, gap), sp.expand(sp.exp(-(x + gap) * t) * sp.integrate(integrand, (s, 0, t))))


@cache
def _integrated(path: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The time factor by the recursion's own integrals, one rate after another."""
    *earlier, last = path
    if not earlier:
        return sp.exp(-last * t)
    terms = _by_exponential(_integrated(tuple(earlier))).items()
    return sp.Add(*(c * _integral(p, rate == last)(rate, last - rate) for (rate, p), c in terms))


def _numbers(path: Sequence[sp.Symbol]) -> list[Precise]:
    return [mpmath.mpf(POINT[x].p) / POINT[x].q for x in (t, *path)]


def _by_quadrature(path: Sequence[sp.Symbol]) -> Sample:
    def convolved(time: Precise, rates: list[Precise]) -> Precise:
        if len(rates) == 1:
            return mpmath.exp(-rates[0] * time)
        return quadrature(lambda s: mpmath.exp(-rates[-1] * (time - s)) * convolved(s, rates[:-1]), time)

    time, *rates = _numbers(path)
    return Sample("nested quadrature", POINT, convolved(time, rates))


def _by_contour(path: Sequence[sp.Symbol]) -> Sample:
    """The inverse Laplace transform, by the trapezoidal rule on a circle around the poles."""
    time, *rates = _numbers(path)
    nodes = [4 * mpmath.expjpi(mpmath.mpf(k) / 32) for k in range(64)]
    terms = [s * mpmath.exp(s * time) / mpmath.fprod(s + rate for rate in rates) for s in nodes]
    return Sample("contour quadrature", POINT, mpmath.fsum(terms).real / len(nodes))


def _name(path: Sequence[sp.Symbol]) -> str:
    return ",".join(map(str, path))


def path_factors() -> Derivation:
    """The residue formula agrees with repeated integration, for each pattern of equal rates to order 4."""
    paths = [path for order in range(1, 5) for path in patterns(order)]
    claims = tuple(
        Claim(
            _name(p), f"E(t; {_name(p)})", _integrated(p), closed_form(t, p), (_by_contour(p),), lowest_terms
        )
        for p in paths
    )

    def of_order(order: int) -> list[sp.Equality]:
        return [stated(claim) for claim, path in zip(claims, paths, strict=True) if len(path) == order + 1]

    steps = (
        Step(
            "Each order of the recursion of arXiv:2306.12702 convolves the one before with one more "
            "exponential. A path with "
            "rates $a, b, \\dots$ therefore carries a time factor $E$, with $E(t; a) = e^{-at}$ and",
            r"E(t; a, \dots, x, y) = \int_0^t e^{-y (t - s)} E(s; a, \dots, x) \, ds",
        ),
        Step(
            "At order 1 the integrand is $e^{-bt} e^{(b - a) s}$. For equal rates it does not depend on $s$, "
            "and the integral gives a factor $t$.",
            *of_order(1),
        ),
        Step(
            "The Laplace transform of a convolution is a product, so the order of the rates does not "
            "matter, and $E$ is a sum of residues. A rate $x$ that occurs $m_x$ times is a pole of order "
            "$m_x$:",
            r"E = \sum_x \operatorname{Res}_{s = -x} e^{st} \prod_y (s + y)^{-m_y}"
            r" = \sum_x e^{-xt} \prod_{y \ne x} (y - x)^{-m_y}"
            r" \sum_{p + r = m_x - 1} (-1)^r h_r \frac{t^p}{p!}",
        ),
        Step(
            "The $h_r$ are Taylor coefficients of the other factors. Their logarithm gives them in "
            "power sums, which keeps the formula short however many rates there are:",
            r"\sum_r h_r u^r = \prod_{y \ne x} \Bigl(1 - \frac{u}{y - x}\Bigr)^{-m_y}"
            r" = \exp \sum_{k \ge 1} \frac{u^k}{k} \sum_{y \ne x} \frac{m_y}{(y - x)^k}",
        ),
        Step(
            "`path_factor` writes this out for any path. Each result is compared with the integrals of "
            "step 1, carried out by sympy. Order 2 has three patterns of equal rates.",
            *of_order(2),
        ),
        Step("Order 3 has five.", *of_order(3)),
        Step("Order 4 has seven.", *of_order(4)),
    )
    return Derivation("path_factors", "The time factor of a path", steps, claims)


def published(path: Sequence[sp.Symbol]) -> sp.Expr:
    """The time factor as appendix C prints it, less two stray brackets, in the branch of this path."""
    if len(path) == 2:
        y, x = path
        return t * sp.exp(-x * t) if x == y else (sp.exp(-y * t) - sp.exp(-x * t)) / (x - y)
    w, y, x = path  # the paper's doubly primed, primed and plain modes
    if y == w:
        f = t**2 / 2 if x == y else (1 + sp.exp((x - y) * t) * (x * t - y * t - 1)) / (x - y) ** 2
    elif x == y:
        f = (sp.exp((x - w) * t) - 1 - x * t + w * t) / (x - w) ** 2
    elif x == w:
        f = (sp.exp((x - y) * t) - 1 - x * t + y * t) / (x - y) ** 2
    else:
        f = ((sp.exp((x - w) * t) - 1) / (x - w) - (sp.exp((x - y) * t) - 1) / (x - y)) / (y - w)
    return sp.exp(-x * t) * f


def _summand(order: int) -> sp.Expr:
    """Our M^(order) with its sums over l carried out: what stands under the sums over radial indices."""
    term = dyson_term(order)
    summand = term.function
    for index, low, high in term.limits[1::2]:
        summand = sp.Add(*(summand.xreplace({index: low + k}) for k in range(high - low + 1)))
    return summand


def _published_summand(order: int) -> sp.Expr:
    """The same from the paper's list of terms, with E for each time factor and l + 2 in the last start."""
    n, l, n0, n1 = sp.symbols("n l n_0 n_1")
    listed: dict[int, list[list[tuple[sp.Expr, sp.Expr]]]] = {
        1: [[(n0, l - 1)], [(n0, l + 1)]],
        2: [
            [(n1, l - 1), (n0, l - 2)],
            [(n1, l - 1), (n0, l)],
            [(n1, l + 1), (n0, l)],
            [(n1, l + 1), (n0, l + 2)],
        ],
    }
    terms = []
    for earlier in listed[order]:
        modes = [(n, l), *earlier]
        couplings = (dyson.Coupling(*a, *b) for a, b in zip(modes, earlier, strict=False))
        start = dyson.StartAmplitude(*modes[-1], dyson.J, dyson.r0, dyson.phi0, dyson.theta0)
        rates = (dyson.Rate(*mode, dyson.J, dyson.GAMMA, 0) for mode in reversed(modes))
        terms.append(sp.Mul(*couplings, start, Convolution(dyson.t, *rates)))
    return sp.Add(*terms)


def appendix_c() -> Derivation:
    """Orders 1 and 2 of the general formula are those of the paper's appendix C, branch by branch."""
    a, b, c = RATES[:3]
    branches = [(a, b), (a, a), (a, a, a), (a, a, b), (a, b, b), (a, b, a), (a, b, c)]
    claims = [
        Claim(
            _name(p), f"E(t; {_name(p)})", closed_form(t, p), published(p), (_by_quadrature(p),), lowest_terms
        )
        for p in branches
    ]
    claims += [
        Claim(
            f"M{q}", rf"\text{{summand of }} M^{{({q})}}", _summand(q), _published_summand(q), (), sp.expand
        )
        for q in (1, 2)
    ]
    factors, (first, second) = claims[:-2], claims[-2:]
    step = partial(Step, notation="paper")
    steps = (
        step(
            "Appendix C of arXiv:2306.12702 integrates the recursion twice. At order 1 it prints two terms "
            "under a sum over a radial index, here $n_0$. We write $E$ for each time factor.",
            stated(first),
            legend(Formula((stated(first).args,)), notation="paper"),
            states=(first.name,),
        ),
        step(
            "The paper's time factor has two branches, for distinct and for equal rates. We call the rates "
            "$a, b, c$, from the start of the path to its end.",
            *map(stated, factors[:2]),
            states=tuple(claim.name for claim in factors[:2]),
        ),
        step(
            "At order 2 it prints four terms, under sums over $n_0$ and $n_1$. One is corrected here: the "
            "path with two factors $c^-$ starts at $l + 2$, as its own coefficient and time factor say, but "
            "the paper prints its start amplitude with $l$.",
            stated(second),
            states=(second.name,),
        ),
        step(
            "Their time factor is the paper's $F$ times the decay of the last mode, and has five branches. "
            "Two closing brackets in the printed $F$ have no partner and are dropped.",
            *map(stated, factors[2:]),
            states=tuple(claim.name for claim in factors[2:]),
        ),
        step(
            r"Our general formula sums over the sign $\sigma_i$ of each step. The path runs through the "
            r"modes $(n_i, l_i)$, with $l_{i-1} = l_i - \sigma_i$ and rates $\lambda_i$, and ends at "
            r"$(n, l)$ with the rate $\lambda$. Writing out the signs gives the terms of steps 1 and 3, and "
            "the residue formula of `path_factors` gives all seven branches.",
            *(equation(f"M^{{({q})}}_{{n,l,j}}(t)", dyson_term(q)) for q in (1, 2)),
        ),
    )
    return Derivation("appendix_c", "Orders 1 and 2 against the paper's appendix C", steps, tuple(claims))


DERIVATIONS = {"path_factors": path_factors, "appendix_c": appendix_c}
