"""M^(3) and M^(4), the first terms beyond those of arXiv:2306.12702."""

from __future__ import annotations

from functools import partial

import mpmath
import sympy as sp

from perturb.checking.normal_form import lowest_terms
from perturb.derivations import measure, notation
from perturb.derivations.appendix_c import patterns
from perturb.derivations.claim import DIGITS, Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation, stated
from perturb.derivations.printing import legend
from perturb.paper.dyson.collected import collected_term
from perturb.paper.dyson.terms import dyson_term
from perturb.printing.content import Formula
from perturb.support.cutoffs import Cutoffs
from perturb.support.isolation import isolated, working_digits
from perturb.symbolic import paths as dyson
from perturb.symbolic.convolution import Convolution, closed_form

MODES = [(1, -1), (1, 0), (1, 1)]
TIME = sp.Rational(1, 5)


def _measured(order: int) -> Sample:
    """M^(order) of the mode (1, 0, 1), from the exponential of a block matrix of measured elements."""
    size = len(MODES)
    system, initial = mpmath.zeros(size * (order + 1)), mpmath.zeros(size * (order + 1), 1)
    for i, mode in enumerate(MODES):
        initial[i] = mpmath.conj(measure.mode(*mode, 1)(*measure.place()))
        rate = measure.rate(*mode, 1)
        for row in range(i, system.rows, size):
            system[row, row] = -rate
            for k in (k for k in (i - 1, i + 1) if row >= size and 0 <= k < size):
                system[row, row - i - size + k] = measure.coupling(mode, MODES[k])
    ours = (dyson.r0, dyson.phi0, dyson.theta0, dyson.GAMMA, dyson.OMEGA)
    theirs = (notation.r, notation.phi, notation.theta, notation.gamma, notation.omega)
    point = {x: measure.POINT[y] for x, y in zip(ours, theirs, strict=True)} | {dyson.t: TIME}
    value = (mpmath.expm(system * TIME.p / TIME.q) * initial)[size * order + 1]
    return Sample("quadrature, then a matrix exponential", point, value)


def _same_function(difference: sp.Expr) -> sp.Expr:
    """Zero if the difference vanishes as a rational function; otherwise the difference."""
    difference = difference.xreplace(
        {x: x.definition() for x in difference.atoms(dyson.Rate, dyson.Coupling)}
    )
    difference = difference.replace(
        Convolution, lambda t, *rates: closed_form(t, list(map(sp.expand, rates)))
    )
    return sp.S.Zero if lowest_terms(difference) == 0 else difference


@isolated
def higher_order(order: int) -> Derivation:
    """The general formula at one order: it obeys the recursion, and its paths sum to the collected form."""
    term, before = dyson_term(order, omega=dyson.OMEGA), dyson_term(order - 1, omega=dyson.OMEGA)
    n, l, m, k = sp.symbols(f"n l n_{order - 1} l_{order - 1}")
    rate = dyson.Rate(n, l, dyson.J, dyson.GAMMA, dyson.OMEGA)
    recursion = Claim(
        "recursion",
        rf"(\partial_t + \lambda_{{n,l,j}}) \, \text{{summand of }} M^{{({order})}}",
        term.function.diff(dyson.t) + rate * term.function,
        dyson.Coupling(n, l, m, k) * before.function.xreplace({n: m, l: k}),
        reduce=sp.expand,
    )
    cutoffs = Cutoffs(1, 1)
    with working_digits(DIGITS):
        example = Claim(
            "example",
            f"M^{{({order})}}_{{1,0,1}}",
            collected_term(order, mode=(1, 0), j=1, omega=dyson.OMEGA, cutoffs=cutoffs).expression,
            dyson_term(order, mode=(1, 0), j=1, omega=dyson.OMEGA, cutoffs=cutoffs).doit(),
            (_measured(order),),
            _same_function,
        )
    lowest = dyson_term(1, omega=dyson.OMEGA)
    steps = (
        Step(
            "Appendix C of arXiv:2306.12702 ends at order 2, but its pattern goes on. At order 1 the "
            r"particle starts in the mode $(n_0, l - \sigma_1)$, with amplitude $\psi^*$, and decays at its "
            r"rate $\lambda_0$. One coupling $c$ takes it to $(n, l)$, where it decays at the rate "
            r"$\lambda$. The time factor $E$ integrates over the moment of that step.",
            equation("M^{(1)}_{n,l,j}(t)", lowest),
        ),
        Step(
            "Each further turn of the recursion adds a step: a sum, a coupling and a rate.",
            equation(f"M^{{({order})}}_{{n,l,j}}(t)", term),
        ),
        Step("The symbols in this formula are", legend(Formula(((None, term),)))),
        Step(
            "$E$ is the convolution of the exponentials along the path. It is symmetric in the rates, so "
            "these patterns of equal rates are all there are (`path_factors` checks them):",
            *(equation(f"E(t; {', '.join(map(str, p))})", closed_form(dyson.t, p)) for p in patterns(order)),
        ),
        Step(
            "To check the formula, differentiate its summand. That removes the last rate from $E$ and leaves "
            "the summand of the order before, times a coupling. Here $c^{m,k}_{n,l}$ is the element of $L_1$ "
            r"from $(m, k)$ to $(n, l)$: it is $c^\pm_{n,m,k}$ for $l = k \pm 1$, and otherwise 0.",
            stated(recursion),
        ),
        Step(
            r"As an example, keep only $n = 1$ and $|l| \le 1$ in the channel $j = 1$, and drop the index "
            "$j$ on the right. The sum of these paths equals the collected form, which comes from "
            "integrating the recursion and knows nothing of paths.",
            stated(example),
        ),
    )
    return Derivation(f"dyson_order_{order}", f"The Dyson term of order {order}", steps, (recursion, example))


DERIVATIONS = {f"dyson_order_{order}": partial(higher_order, order) for order in (3, 4)}
