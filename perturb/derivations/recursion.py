"""The Dyson recursion for the mode amplitudes."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.derivations import couplings, measure, modes
from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import b, gamma, j, l, omega, pe, t, z
from perturb.support.precision import Precise
from perturb.symbolic import formulas

s = sp.Symbol("s", positive=True)
q = sp.Symbol("q", integer=True, positive=True)

# One source mode on each side of the target stands for the sum over its radial index, which is linear.
a_below, a_above = sp.symbols("a_1 a_2", positive=True)
below, above, target = sp.Function("A"), sp.Function("B"), sp.Function("M")


def _measured_first_order(time: Precise) -> Sample:
    """The slope in Pe of the exponential of a three-mode matrix, whose entries are measured too."""
    labels = [(1, 0), (2, 1), (1, 2)]
    rates = [measure.rate(*label, 3) for label in labels]
    matrix = mpmath.zeros(3)
    for k in (0, 2):
        matrix[1, k] = measure.coupling(labels[1], labels[k])
        matrix[k, 1] = -matrix[1, k]
    start = mpmath.matrix([1, 0, 2])

    def amplitude(strength: Precise) -> Precise:
        return (mpmath.expm((strength * matrix - mpmath.diag(rates)) * time) * start)[1]

    zeros = {
        x: measure.zero(orbital, n) for x, (n, orbital) in zip((a_below, b, a_above), labels, strict=True)
    }
    sources = {f: sp.Lambda((q, s), start[k] * sp.exp(-s * rates[k])) for f, k in [(below, 0), (above, 2)]}
    point = measure.POINT | zeros | sources | {l: 1, j: 3, q: 1, t: time}
    return Sample("the slope in Pe of a matrix exponential, three modes", point, mpmath.diff(amplitude, 0))


def dyson_recursion() -> Derivation:
    """Each order in Pe is the convolution of the one before with the passive decay."""
    rate, raising, lowering = sp.symbols(r"\lambda c^+ c^-")
    whole = [sp.Function(name)(t) for name in "MAB"]
    projected = whole[0].diff(t) + rate * whole[0] - pe * (raising * whole[1] + lowering * whole[2])

    # Only the orders q - 1 and q can reach Pe^q; one more on either side shows it.
    series = {
        amplitude: sum(pe ** (k + 2) * term(q + k, t) for k in range(-2, 2))
        for amplitude, term in zip(whole, (target, below, above), strict=True)
    }
    order = sp.expand(projected.subs(series).doit()).coeff(pe, 2)

    rest = sp.Function("m")(t)
    (slope,) = sp.solve(order.subs(target(q, t), sp.exp(-rate * t) * rest).doit(), rest.diff(t))
    solved = sp.Integral(sp.powsimp(sp.exp(-rate * t) * slope.subs(t, s)), (s, 0, t))
    elements = {
        rate: modes.derived_rate().subs(z, b),
        raising: couplings.collapsed(1).subs(couplings.a, a_below),
        lowering: couplings.collapsed(-1).subs(couplings.a, a_above),
    }
    steps = (
        Step(
            r"arXiv:2306.12702 obtains each order in Pe of an amplitude from the order before. We derive "
            "its recursion from the equation of motion; the last step is the same formula for one $n'$.",
            r"M^{(q)}_{n,l,j}(t) = \int_0^t ds\, e^{-\lambda_{n,l,j} (t - s)} \sum_{n'} \left[ "
            r"c^+_{n,n',l-1} M^{(q-1)}_{n',l-1,j}(s) + c^-_{n,n',l+1} M^{(q-1)}_{n',l+1,j}(s) \right]",
        ),
        Step(
            r"Expand $P = \sum M_{n,l,j}(t)\, \psi_{n,l,j}$ and project $\partial_t P = L P$ on one mode, "
            "with amplitude $M$ and zero $b$. The modes are orthonormal, $L_0$ is diagonal and $L_1$ is a "
            "ladder. $A$ is the amplitude of a mode at $l - 1$ with zero $a_1$, and $B$ of one at $l + 1$ "
            "with zero $a_2$; a sum over the radial index of each is understood.",
            equation(projected, 0),
            *(equation(symbol, element) for symbol, element in elements.items()),
        ),
        Step(
            r"Put $M(t) = \sum_q \mathrm{Pe}^q M(q, t)$, likewise $A$ and $B$, and collect $\mathrm{Pe}^q$.",
            equation(order, 0),
        ),
        Step(r"Take out the passive decay: $M(q, t) = e^{-\lambda t} m(t)$.", equation(rest.diff(t), slope)),
        Step(
            r"The start does not depend on Pe. So $M(0, t) = e^{-\lambda t}\, \psi^*(\text{start})$, and "
            "every higher order vanishes at $t = 0$. Integrate.",
            equation(target(q, t), solved),
            states=("recursion",),
        ),
    )
    drive = formulas.coupling(a_below, b) * below(q - 1, s) + formulas.coupling(a_above, b) * above(q - 1, s)
    stated = sp.Integral(sp.exp(-formulas.rate(b, j - l, gamma, omega) * (t - s)) * drive, (s, 0, t))
    sample = _measured_first_order(mpmath.mpf(1) / 32)
    claim = Claim("recursion", "M(q, t)", solved.subs(elements), stated, (sample,), _under_one_integral)
    return Derivation("dyson_recursion", "The Dyson recursion", steps, (claim,))


def _under_one_integral(expression: sp.Expr) -> sp.Expr:
    """Gather the terms that are integrals from 0 to t, and simplify their joint integrand."""
    integrand, others = sp.S.Zero, sp.S.Zero
    for term in sp.Add.make_args(expression):
        factor, integral = term.as_independent(sp.Integral, as_Add=False)
        if isinstance(integral, sp.Integral) and [limit[1:] for limit in integral.limits] == [(0, t)]:
            integrand += factor * integral.function.subs(integral.variables[0], s)
        else:
            others += term
    integrand = sp.factor(sp.expand(integrand))
    return others if integrand == 0 else others + sp.Integral(integrand, (s, 0, t))


DERIVATIONS = {"dyson_recursion": dyson_recursion}
