"""Stochastic resetting: everything follows from the survival probability without it."""

from __future__ import annotations

import mpmath
import sympy as sp

from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.support.precision import Precise

s, rho, m1, m2 = sp.symbols("s rho m_1 m_2", positive=True)
S, F = sp.Function("S"), sp.Function("F")

# The argument holds for any generator. The spot checks take two states, of which the first is the start.
CHAIN = sp.Matrix([[-3, 1], [2, -5]])


def _measured(reset: Precise, weight: Precise) -> Precise:
    """The integral of weight(t) S(t), where the resets are built into the generator as jumps."""
    jumps = mpmath.matrix([[0, reset], [0, -reset]])
    rates, vectors = mpmath.eig(mpmath.matrix(CHAIN.tolist()) + jumps)
    start = mpmath.lu_solve(vectors, [1, 0])
    shares = [(vectors[0, k] + vectors[1, k]) * start[k] for k in range(2)]

    def survival(t: Precise) -> Precise:
        return sum(share * mpmath.exp(rate * t) for share, rate in zip(shares, rates, strict=True))

    return mpmath.quad(lambda t: weight(t) * survival(t), [0, 4, 16, 64], method="gauss-legendre")


def resetting() -> Derivation:
    """The renewal equation, and the exit statistics that follow from it."""
    unknown = sp.Symbol(r"S_\rho")
    balance = equation(unknown, (1 + rho * unknown) * S(s + rho))
    (transform,) = sp.solve(balance.lhs - balance.rhs, unknown)
    passage = sp.factor((1 - s * transform).subs(S(s + rho), (1 - F(s + rho)) / (s + rho)))
    mean, second = transform.subs(s, 0), sp.factor(-2 * transform.diff(s).subs(s, 0).doit())
    slope = mean.subs(S(rho), m1 - m2 * rho / 2).diff(rho).subs(rho, 0)
    steps = (
        Step(
            "We add resets to the equation of motion of arXiv:2306.12702. "
            r"At rate $\rho$ a surviving particle returns to the distribution $P_0$ it started from, so an "
            "averaged heading is drawn afresh. $L$ is the whole operator, chirality included.",
            r"\partial_t P = L P - \rho P + \rho P_0 \int P",
        ),
        Step(
            r"Take the Laplace transform, and call $S_\rho$ the transform of the survival probability $\int "
            "P$.",
            r"\tilde P = (1 + \rho S_\rho)\, (s + \rho - L)^{-1} P_0",
        ),
        Step(
            r"Integrate over position and heading. Without resetting the same integral is $S(s) = \int (s - "
            "L)^{-1} P_0$. This is the renewal equation: in time, the particle survives either with no "
            "reset, or up to the last reset and from there on.",
            balance,
            equation(r"S_\rho", transform),
        ),
        Step(
            "The transform of the first-passage density is $F = 1 - s S$, with and without resetting.",
            equation(r"F_\rho", passage),
        ),
        Step(
            r"The $k$-th moment of the exit time is $k\, (-\partial_s)^{k-1} S_\rho$ at $s = 0$.",
            equation(r"\langle T \rangle", mean),
            equation(r"\langle T^2 \rangle", second),
        ),
        Step(
            r"For rare resets $S(\rho) = m_1 - m_2 \rho / 2 + \dots$, in the moments without resetting. A "
            "little resetting shortens the mean exactly when the standard deviation exceeds the mean. The "
            "criterion is local: it does not exclude a gain at a finite rate.",
            equation(r"\partial_\rho \langle T \rangle \big|_{\rho = 0}", slope),
        ),
    )
    x = sp.Dummy()
    plain = sp.cancel(sum((x * sp.eye(2) - CHAIN).solve(sp.Matrix([1, 0]))))
    point = {s: sp.S.Half, rho: 3, S: sp.Lambda(x, plain), F: sp.Lambda(x, 1 - x * plain)}
    point |= {m1: plain.subs(x, 0), m2: -2 * plain.diff(x).subs(x, 0)}
    laplace = _measured(3, lambda t: mpmath.exp(-t / 2))

    def samples(value: Precise) -> tuple[Sample]:
        return (Sample("quadrature in time, two states with resets as jumps", point, value),)

    def exit_time(reset: Precise) -> Precise:
        return sum(
            mpmath.lu_solve(mpmath.matrix([[0, -reset], [0, reset]]) - mpmath.matrix(CHAIN.tolist()), [1, 0])
        )

    rare = Sample("a difference in the rate, two states", point, mpmath.diff(exit_time, 0))
    claims = (
        Claim("survival", r"S_\rho", transform, S(s + rho) / (1 - rho * S(s + rho)), samples(laplace)),
        Claim(
            "first_passage",
            r"F_\rho",
            passage,
            (s + rho) * F(s + rho) / (s + rho * F(s + rho)),
            samples(1 - laplace / 2),
        ),
        Claim("mean", r"\langle T \rangle", mean, 1 / (1 / S(rho) - rho), samples(_measured(3, lambda t: 1))),
        Claim(
            "second_moment",
            r"\langle T^2 \rangle",
            second,
            -2 * S(rho).diff(rho) / (1 - rho * S(rho)) ** 2,
            samples(_measured(3, lambda t: 2 * t)),
        ),
        Claim("rare", r"\partial_\rho \langle T \rangle \big|_{\rho = 0}", slope, m1**2 - m2 / 2, (rare,)),
    )
    return Derivation("resetting", "Resetting and the renewal equation", steps, claims)


DERIVATIONS = {"resetting": resetting}
