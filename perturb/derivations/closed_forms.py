"""The closed-form series, substituted into their equations and wall conditions.

The recursion that builds them is not used here: sympy differentiates the finished expressions under the
polar operator, and Taylor series in r measure their values.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial, reduce

import mpmath
import sympy as sp

from perturb.checking.normal_form import lowest_terms
from perturb.derivations import measure
from perturb.derivations.claim import Claim, Sample, on_domain
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import AXIAL, gamma, omega, pe, phi, r, theta, wave, z
from perturb.derivations.operators import l0, l1
from perturb.derivations.printing import legend
from perturb.paper.closed_forms import writer as bessel_forms
from perturb.paper.closed_forms.hierarchy import Expansion, solve_rate
from perturb.paper.closed_forms.series import ClosedForm, closed_form_moment, closed_form_rate
from perturb.support.precision import Precise

ORDER = 4
TAYLOR_TERMS = 50


def adopted(expression: sp.Expr) -> sp.Expr:
    """The same expression in the symbols of the derivations."""
    ours = {sp.Symbol(x.name): x for x in (gamma, omega, r, z)}
    return expression.xreplace(ours | {bessel_forms.psi: theta - phi})


def _passive(field: sp.Expr, drift: sp.Expr) -> sp.Expr:
    """L0 with chirality `drift`. Derivatives are taken one by one, or sympy spends seconds tidying them."""
    blank = sp.Function("f")(r, phi, theta)
    operator = l0(blank).xreplace({omega: drift})
    return operator.xreplace({d: reduce(sp.diff, d.variables, field) for d in operator.atoms(sp.Derivative)})


def in_powers_of_pe(orders: list[sp.Expr]) -> sp.Expr:
    return sp.Add(*(pe**q * order for q, order in enumerate(orders)))


def moment_claims(orders: list[sp.Expr], lower: list[sp.Expr], k: int, chiral: bool) -> tuple[Claim, Claim]:
    """That `orders` solve the backward equation of moment k, given those of moment k - 1, and the wall's."""
    orders, lower = [adopted(x) for x in orders], [adopted(x) for x in lower]
    # The adjoint reverses both drifts, of the position and of the heading.
    passive = [_passive(x, -omega if chiral else sp.S.Zero) for x in orders]
    acted = in_powers_of_pe(
        [x - l1(before) for x, before in zip(passive, [sp.S.Zero, *orders], strict=False)]
    )
    walls = in_powers_of_pe(orders).xreplace({r: sp.S.One})
    return (
        Claim("equation", rf"L^\dagger T_{k}", acted, -k * in_powers_of_pe(lower), reduce=lowest_terms),
        Claim("wall", f"T_{k}(1)", walls, sp.S.Zero, reduce=lowest_terms),
    )


def _mode(expansion: Expansion) -> list[sp.Expr]:
    """Each order of the eigenfunction that belongs to a rate."""
    hierarchy, _, orders = solve_rate(expansion, whole=True)
    writer = bessel_forms.Writer(hierarchy)
    modes = []
    for harmonics in orders:
        terms = []
        for l, radial in harmonics.items():
            angular = sum(wave(m, expansion.j) for m in ({l, -l} if expansion.mirrored else {l}))
            terms.append(bessel_forms.spelled_out(writer.radial(l, radial), writer.definitions) * angular)
        modes.append(adopted(sp.Add(*terms)))
    return modes


def rate_claims(rates: list[sp.Expr], expansion: Expansion) -> tuple[Claim, Claim]:
    """That `rates` are the orders of an eigenvalue, whose eigenfunction vanishes at the wall."""
    rates, modes = [adopted(x) for x in rates], _mode(expansion)
    acted = [
        _passive(mode, omega if expansion.chiral else sp.S.Zero)
        + (l1(modes[q - 1]) if q else 0)
        + sum(rates[p] * modes[q - p] for p in range(q + 1))
        for q, mode in enumerate(modes)
    ]
    normal = partial(lowest_terms, zero=sp.besselj(abs(expansion.l), z))
    return (
        Claim("equation", r"(L + \lambda) f", in_powers_of_pe(acted), sp.S.Zero, reduce=normal),
        Claim("wall", "f(1)", in_powers_of_pe(modes).xreplace({r: sp.S.One}), sp.S.Zero, reduce=normal),
    )


def _taylor(l: int, s: Precise, source: list[Precise], leading: int) -> list[Precise]:
    """Taylor coefficients of f with (Laplacian_l + s) f = source, given that of r^l."""
    f = [mpmath.mpf(0)] * TAYLOR_TERMS
    f[l] += leading
    for n in range(l + 2, TAYLOR_TERMS, 2):
        f[n] = (source[n - 2] - s * f[n - 2]) / (n * n - l * l)
    return f


def _measured(level: Precise) -> tuple[list[Precise], list[dict[int, list[Precise]]]]:
    """Orders of the rate `level` of j = l = 0, or with level 0 of the mean exit time, by Taylor series."""
    nothing = [0] * TAYLOR_TERMS
    free = [_taylor(l, level - measure.value(gamma) * l * l, nothing, 1) for l in range(ORDER + 1)]
    rates, orders = [level], [{0: free[0] if level else [0.25, 0, -0.25, *nothing[3:]]}]
    for q in range(1, ORDER + 1):
        rates.append(0)
        orders.append({})
        for l in range(q % 2, q + 1, 2):
            s = level - measure.value(gamma) * l * l
            inner, outer = (orders[q - 1].get(abs(m), nothing) for m in (l - 1, l + 1))
            source = [
                ((n - l + 1) * inner[n] + (n + l + 1) * outer[n]) / (2 if level else -2)
                - sum(rates[p] * orders[q - p].get(l, nothing)[n - 1] for p in range(1, q))
                for n in range(1, TAYLOR_TERMS)
            ]
            f, mend = _taylor(l, s, source, 0), free[l]
            if level and l == 0:
                mend = _taylor(0, s, free[0], 0)
                rates[q] = sum(f) / sum(mend)
            share = sum(f) / sum(mend)
            orders[q][l] = [a - share * b for a, b in zip(f, mend, strict=True)]
    return rates, orders


def _orders(form: ClosedForm) -> list[sp.Equality]:
    return [equation(*pair) for pair in form._formula_().equations]


_WAVES = Step(
    r"Higher orders need more functions. For a wavenumber $K$ and $m = |l|$, the "
    r"$B_{m,p} = r^p J_{m+p}(K r) / K^{m+p}$ are closed under everything these equations do. At $K = 0$ they "
    r"are powers of $r$, and for $K^2 < 0$ they hold $I_{m+p}$.",
    r"(\nabla_m^2 + K^2) B_{m,p} = 2 p B_{m,p-1}, \quad (\partial_r + m/r) B_{m,p} = B_{m-1,p}",
    r"(\partial_r - m/r) B_{m,p} = 2 p B_{m+1,p-1} - K^2 B_{m+1,p}",
)
_SUBSTITUTION = Step(
    "Substitute the finished expressions into the polar operator and into the wall condition. Through "
    "the last order shown, what is left vanishes by the Bessel recurrence alone."
)


def closed_form_moments() -> Derivation:
    """The mean exit time to order `ORDER`, and the second moment."""
    form, second = closed_form_moment(ORDER), closed_form_moment(2, k=2)
    orders, shown = list(form.expressions), _orders(form)
    steps = (
        Step(
            "arXiv:2306.12702 gives the survival probability $S$ as a sum over modes. The moments of the "
            r"exit time, $T_k = k \int_0^\infty t^{k-1} S\, dt$, need no such sum. "
            r"Take $\omega = 0$, and let "
            r"$(r, \phi, \theta)$ be the start. "
            r"The moments obey the backward equation and vanish at the wall. In powers of Pe and harmonics "
            r"of $\psi = \theta - \phi$ it is a ladder of radial equations, in which $\nabla_l^2$ is "
            r"the Laplacian of harmonic $l$. The coefficient of $\mathrm{Pe}^q$ is $T_k^{(q)}$.",
            r"L^\dagger T_k = -k\, T_{k-1}, \quad T_0 = 1, \quad "
            r"T_k = \sum_{q, l} \mathrm{Pe}^q f_{k,l}^{(q)}(r)\, e^{i l \psi}",
            r"(\nabla_l^2 - \gamma l^2) f_{k,l}^{(q)} = -k f_{k-1,l}^{(q)} "
            r"- \tfrac12 \left(\partial_r - \tfrac{l-1}{r}\right) f_{k,l-1}^{(q-1)} "
            r"- \tfrac12 \left(\partial_r + \tfrac{l+1}{r}\right) f_{k,l+1}^{(q-1)}",
            states=("equation", "wall", "second moment equation", "second moment wall"),
        ),
        Step(r"At order 0 the mean obeys $\nabla^2 T_1^{(0)} = -1$.", shown[0]),
        Step(
            r"At order 1 the source is $L_1$ of that.",
            equation("L_0 T_1^{(1)}", l1(adopted(orders[0]))),
        ),
        Step(
            r"The source is harmonic, so dividing it by $-\gamma$ gives one solution. The free solution "
            r"$I_1(\sqrt{\gamma}\, r) \cos\psi$ cancels its value at the wall.",
            shown[1],
        ),
        _WAVES,
        Step(
            r"So a finite sum of them solves each equation, and a multiple of $I_l(l \sqrt{\gamma}\, r)$ "
            "cancels its wall value. The next orders of the mean are",
            *shown[2:],
            legend(form._formula_(), second._formula_()),
            states=("series",),
        ),
        Step("The same recursion gives the second moment.", *_orders(second)),
        _SUBSTITUTION,
    )
    angle = measure.value(theta) - measure.value(phi)
    value = sum(
        measure.value(pe) ** q
        * mpmath.polyval(f[::-1], measure.value(r))
        * mpmath.cos(l * angle)
        * (1 + (l > 0))
        for q, harmonics in enumerate(_measured(0)[1])
        for l, f in harmonics.items()
    )
    mean = moment_claims(orders, [sp.S.One], 1, chiral=False)
    square = moment_claims(list(second.expressions), orders[:3], 2, chiral=False)
    claims = (
        _valued("T_1", form, Sample("Taylor series in r", measure.POINT, value)),
        *mean,
        *(replace(claim, name=f"second moment {claim.name}") for claim in square),
    )
    return Derivation("closed_form_moments", "The exit-time moments in closed form", steps, claims)


def closed_form_rates() -> Derivation:
    """The rates of j = l = 0 to order `ORDER`."""
    form = closed_form_rate(ORDER)
    shown, (passive, first, *_) = _orders(form), _mode(Expansion(ORDER))
    steps = (
        Step(
            "arXiv:2306.12702 finds the rates at finite Pe by diagonalizing a truncated matrix. Their series "
            r"needs no truncation. Take $\omega = 0$ and solve $(L + \lambda) f = 0$ with "
            r"$f = 0$ at the wall. Expand the rate $\lambda$ and its mode "
            r"$f = \sum_l f_l(r)\, e^{i l \phi + i (j - l) \theta}$ "
            r"in powers of Pe, from the passive mode with Bessel zero $z$. Here $j = l = 0$, and "
            r"$k_l^2 = z^2 - \gamma l^2$; $\nabla_l^2$ is the Laplacian of harmonic $l$.",
            r"(\nabla_l^2 + k_l^2) f_l^{(q)} = \tfrac12 \left(\partial_r - \tfrac{l-1}{r}\right) "
            r"f_{l-1}^{(q-1)} + \tfrac12 \left(\partial_r + \tfrac{l+1}{r}\right) f_{l+1}^{(q-1)} "
            r"- \sum_{p=1}^{q} \lambda^{(p)} f_l^{(q-p)}",
            states=("equation", "wall"),
        ),
        Step("Order 0 is the passive mode, in a convenient norm.", shown[0], equation("f^{(0)}", passive)),
        Step(
            r"At order 1 the source is a multiple of $J_1(z r)$, in the harmonics $l = \pm 1$. Dividing it "
            r"by $k_1^2 - z^2 = -\gamma$ gives one solution, and $J_1(k_1 r)$ cancels its value at the wall. "
            r"Nothing reaches $l = 0$, so $\lambda^{(1)} = 0$.",
            equation("f^{(1)}", first),
        ),
        Step(
            "At order 2 the source returns to $l = 0$. There the free solution $J_0(z r)$ vanishes at the "
            r"wall and can cancel nothing, so the wall condition fixes $\lambda^{(2)}$ instead.",
            shown[1],
            legend(form._formula_()),
        ),
        _WAVES,
        Step(
            "So a finite sum of them solves each equation, and the wall fixes each even order of the rate in "
            "the same way. The odd orders vanish.",
            *shown[2:],
            states=("series",),
        ),
        _SUBSTITUTION,
    )
    root = measure.zero(0, 1)
    value = mpmath.polyval(_measured(root**2)[0][::-1], measure.value(pe))
    proofs = rate_claims(list(form.expressions), Expansion(ORDER))
    sample = Sample("Taylor series in r", measure.POINT | {z: root}, value)
    claims = (_valued(r"\lambda", form, sample), *proofs)
    return Derivation("closed_form_rates", "The decay rates in closed form", steps, on_domain(AXIAL, *claims))


def _valued(symbol: str, form: ClosedForm, sample: Sample) -> Claim:
    """The series itself, to be spot-checked and to check a user's formula against; other claims prove it."""
    named = in_powers_of_pe(list(form.readable))
    derived = adopted(named.subs(list(form.definitions.items())[::-1]))
    formula = adopted(in_powers_of_pe(list(form.expressions)))
    return Claim("series", symbol, derived, formula, (sample,), lowest_terms)


DERIVATIONS = {"closed_form_moments": closed_form_moments, "closed_form_rates": closed_form_rates}
