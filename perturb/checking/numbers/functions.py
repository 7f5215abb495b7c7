"""The list of functions that have numbers. A test compares each entry with mpmath, on its cuts too.

An entry also says where the function is not analytic. The quadrature needs that for its error bound, and
the plan for its points. Poles need no entry, since a ball that holds one is not finite.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp
from flint import acb, arb, fmpq

from perturb.checking.numbers.bessel import bessel_zero, cylinder, hankel, spherical
from perturb.checking.numbers.values import NoValue, Undefined, Value, whole
from perturb.symbolic.formulas import BesselZero

INF = math.inf
Cut = tuple[complex, float, float]
"""The points ``direction * s``, with s between two ends."""

LEFT: tuple[Cut, ...] = ((1, -INF, 0),)
RIGHT_OF_ONE: tuple[Cut, ...] = ((1, 1, INF),)
OUTSIDE: tuple[Cut, ...] = ((1, -INF, -1), (1, 1, INF))
UP_AND_DOWN: tuple[Cut, ...] = ((1j, -INF, -1), (1j, 1, INF))


@dataclass(frozen=True)
class Function:
    """How to evaluate a function. Its last argument is the variable, and any others are its orders."""

    evaluate: Callable[..., Value]
    arity: int = 1
    cuts: tuple[Cut, ...] = ()
    entire_if_whole: bool = False  # a whole first order removes the cuts
    cost: int = 2  # in additions

    def is_analytic(self, arguments: list[Value]) -> bool:
        """Whether the ball of the variable keeps clear of the cuts."""
        if self.entire_if_whole and whole(arguments[0]) is not None:
            return True
        for direction, low, high in self.cuts:
            z = acb(arguments[-1]) / acb(direction)
            if z.imag.contains(0) and not (z.real < low or z.real > high):
                return False
        return True


def _flint(name: str, **options: object) -> Callable[..., acb]:
    """flint takes the variable first, and sympy last."""
    method = getattr(acb, name)
    return lambda *arguments: method(acb(arguments[-1]), *map(acb, arguments[:-1]), **options)


def _of_inverse(name: str) -> Callable[[Value], acb]:
    return lambda z: getattr(1 / acb(z), name)()


def _acot(z: Value) -> acb:
    return acb.pi() / 2 if whole(z) == 0 else (1 / acb(z)).atan()


def _erfc(value: Value) -> acb:
    """Far to the right flint gives only a bound, so there we use DLMF 7.11.5."""
    z = acb(value)
    if z.real > 10**6 and z.rad() * z.abs_upper() < 2.0**-20:
        return (-z * z).exp() * (z * z).hypgeom_u(0.5, 0.5) / acb.pi().sqrt()
    return z.erfc()


def _gamma(z: Value) -> Value:
    if (n := whole(z)) is not None and n <= 0:
        raise Undefined("the gamma function has a pole")
    return fmpq(math.factorial(n - 1)) if n is not None and n < 200 else acb(z).gamma()


def _rising(x: Value, count: Value) -> Value:
    if (k := whole(count)) is not None and 0 <= k < 200:
        return math.prod((x + i for i in range(k)), start=fmpq(1))
    if k is not None and -200 < k < 0:
        if whole(below := _rising(x + k, -count)) == 0:
            raise Undefined("a rising factorial has a pole")
        return 1 / below
    return acb(x).rising(acb(count))


def _binomial(top: Value, count: Value) -> Value:
    if (k := whole(count)) is not None:
        return fmpq(0) if k < 0 else _rising(top - k + 1, count) / _gamma(count + 1)
    return acb(_gamma(top + 1)) * acb(count + 1).rgamma() * acb(top - count + 1).rgamma()


def _double_factorial(value: Value) -> Value:
    if (n := whole(value)) is None or n < -1:
        raise NoValue("a double factorial is not of an integer from -1 on")
    half = acb(value) / 2
    return 2**half * (half + 1).gamma() * ((2 / acb.pi()).sqrt() if n % 2 else 1)


def _polygamma(order: Value, z: Value) -> acb:
    if (n := whole(order)) is None or n < 0:
        raise NoValue("the order of polygamma is not a whole number")
    return acb(z).polygamma(acb(n))


def _of_degree(evaluate: Callable[..., acb]) -> Callable[..., Value]:
    """A polynomial with no agreed meaning for other degrees, except that it is 0 at degree -1."""

    def polynomial(degree: Value, *rest: Value) -> Value:
        if (n := whole(degree)) is None or n < -1:
            raise NoValue("the degree of a polynomial is negative or not whole")
        return fmpq(0) if n == -1 else evaluate(degree, *rest)

    return polynomial


def _legendre(degree: Value, z: Value) -> acb:
    if (n := whole(degree)) is None:
        return acb(z).legendre_p(acb(degree))
    return acb(z).gegenbauer_c(max(n, -n - 1), 0.5)


def _ferrers(degree: Value, order: Value, z: Value) -> Value:
    """DLMF 14.7.8, 14.9.3 and 18.11.1, with the phase of Condon and Shortley."""
    n, m, x = whole(degree), whole(order), acb(z)
    if n is None or m is None or n < 0 or m < -n:
        raise NoValue("an associated Legendre function has indices outside the usual range")
    if m < 0:
        return (-1) ** -m * _gamma(fmpq(n + m + 1)) / _gamma(fmpq(n - m + 1)) * _ferrers(degree, -order, z)
    if m > n:
        return fmpq(0)
    return (-(1 - x * x).sqrt()) ** m * _double_factorial(fmpq(2 * m - 1)) * x.gegenbauer_c(n - m, m + 0.5)


def hypergeometric(upper: int, *arguments: Value) -> acb:
    """pFq, of which the first `upper` arguments are the upper parameters."""
    *parameters, z = map(acb, arguments)
    if any((n := whole(b)) is not None and n <= 0 for b in parameters[upper:]):
        raise NoValue("a hypergeometric function has a lower parameter at a pole")
    if upper > len(parameters) - upper + 1:
        raise NoValue("a hypergeometric series has too many upper parameters")
    if (upper, len(parameters)) == (2, 3):
        # The connection formulas degenerate where these are integers, which a ball cannot show (DLMF 15.8).
        a, b, c = arguments[:3]
        gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
        return z.hypgeom_2f1(*parameters, **{name: whole(x) is not None for name, x in gaps.items()})
    return z.hypgeom(parameters[:upper], parameters[upper:])


_MEROMORPHIC = "exp sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc".split()  # noqa: SIM905
FUNCTIONS: dict[type, Function] = {getattr(sp, name): Function(_flint(name)) for name in _MEROMORPHIC} | {
    sp.log: Function(_flint("log"), cuts=LEFT),
    sp.asin: Function(_flint("asin"), cuts=OUTSIDE),
    sp.acos: Function(_flint("acos"), cuts=OUTSIDE),
    sp.atan: Function(_flint("atan"), cuts=UP_AND_DOWN),
    sp.acot: Function(_acot, cuts=((1j, -1, 1),)),
    sp.asec: Function(_of_inverse("acos"), cuts=((1, -1, 1),)),
    sp.acsc: Function(_of_inverse("asin"), cuts=((1, -1, 1),)),
    sp.asinh: Function(_flint("asinh"), cuts=UP_AND_DOWN),
    sp.acosh: Function(_flint("acosh"), cuts=((1, -INF, 1),)),
    sp.atanh: Function(_flint("atanh"), cuts=OUTSIDE),
    sp.acoth: Function(_of_inverse("atanh"), cuts=((1, -1, 1),)),
    sp.LambertW: Function(_flint("lambertw"), cuts=((1, -INF, -0.3678),), cost=8),
    sp.gamma: Function(_gamma, cost=4),
    sp.factorial: Function(lambda n: _gamma(n + 1), cost=4),
    sp.factorial2: Function(_double_factorial, cuts=((1, -INF, INF),), cost=6),
    sp.loggamma: Function(_flint("lgamma"), cuts=LEFT, cost=6),
    sp.polygamma: Function(_polygamma, 2, cost=20),
    sp.harmonic: Function(lambda n: acb(n + 1).digamma() + arb.const_euler(), cost=8),
    sp.binomial: Function(_binomial, 2, cost=10),
    sp.RisingFactorial: Function(_rising, 2, cost=8),
    sp.FallingFactorial: Function(lambda x, k: _rising(x - k + 1, k), 2, cost=8),
    sp.beta: Function(lambda a, b: acb(_gamma(a)) * _gamma(b) * acb(a + b).rgamma(), 2, cost=10),
    sp.zeta: Function(_flint("zeta"), cost=40),
    sp.polylog: Function(_flint("polylog"), 2, RIGHT_OF_ONE, cost=100),
    sp.erf: Function(_flint("erf"), cost=6),
    sp.erfc: Function(_erfc, cost=8),
    sp.erfi: Function(_flint("erfi"), cost=6),
    sp.fresnels: Function(_flint("fresnel_s"), cost=12),
    sp.fresnelc: Function(_flint("fresnel_c"), cost=12),
    sp.Ei: Function(_flint("ei"), cuts=LEFT, cost=10),
    sp.Si: Function(_flint("si"), cost=10),
    sp.Shi: Function(_flint("shi"), cost=10),
    sp.Ci: Function(_flint("ci"), cuts=LEFT, cost=10),
    sp.Chi: Function(_flint("chi"), cuts=LEFT, cost=10),
    sp.expint: Function(_flint("expint"), 2, LEFT, cost=20),
    sp.uppergamma: Function(_flint("gamma_upper"), 2, LEFT, cost=20),
    sp.lowergamma: Function(_flint("gamma_lower"), 2, LEFT, cost=20),
    sp.elliptic_k: Function(_flint("elliptic_k"), cuts=RIGHT_OF_ONE, cost=8),
    sp.elliptic_e: Function(_flint("elliptic_e"), cuts=RIGHT_OF_ONE, cost=12),
    sp.airyai: Function(_flint("airy_ai"), cost=10),
    sp.airybi: Function(_flint("airy_bi"), cost=10),
    sp.airyaiprime: Function(_flint("airy_ai", derivative=1), cost=10),
    sp.airybiprime: Function(_flint("airy_bi", derivative=1), cost=10),
    sp.besselj: Function(partial(cylinder, "j"), 2, LEFT, entire_if_whole=True, cost=10),
    sp.besseli: Function(partial(cylinder, "i"), 2, LEFT, entire_if_whole=True, cost=10),
    sp.bessely: Function(partial(cylinder, "y"), 2, LEFT, cost=40),
    sp.besselk: Function(partial(cylinder, "k"), 2, LEFT, cost=40),
    sp.hankel1: Function(partial(hankel, 1), 2, LEFT, cost=50),
    sp.hankel2: Function(partial(hankel, -1), 2, LEFT, cost=50),
    sp.jn: Function(partial(spherical, "j"), 2, LEFT, entire_if_whole=True, cost=14),
    sp.yn: Function(partial(spherical, "y"), 2, LEFT, entire_if_whole=True, cost=30),
    BesselZero: Function(bessel_zero, 2, cost=4),
    sp.legendre: Function(_legendre, 2, ((1, -INF, -1),), entire_if_whole=True, cost=5),
    sp.assoc_legendre: Function(_ferrers, 3, OUTSIDE, cost=12),
    sp.chebyshevt: Function(_flint("chebyshev_t"), 2, ((1, -INF, -1),), entire_if_whole=True, cost=4),
    sp.chebyshevu: Function(_flint("chebyshev_u"), 2, ((1, -INF, -1),), entire_if_whole=True, cost=4),
    sp.laguerre: Function(lambda n, z: acb(z).hypgeom_1f1(acb(-n), 1), 2, cost=5),
    sp.hermite: Function(_of_degree(_flint("hermite_h")), 2, cost=5),
    sp.hermite_prob: Function(
        _of_degree(lambda n, z: (z / acb(2).sqrt()).hermite_h(acb(n)) / acb(2).sqrt() ** whole(n)), 2, cost=7
    ),
    sp.assoc_laguerre: Function(_of_degree(_flint("laguerre_l")), 3, cost=5),
    sp.gegenbauer: Function(_of_degree(_flint("gegenbauer_c")), 3, cost=5),
    sp.jacobi: Function(_of_degree(_flint("jacobi_p")), 4, cost=6),
}
CONSTANTS: dict[sp.Expr, Callable[[], acb | arb]] = {
    sp.I: lambda: acb(0, 1),
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}

# Far out along the real axis these oscillate with frequency 1, and those along the imaginary axis.
WAVES: tuple[type, ...] = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.sinc, sp.Si, sp.Ci)
WAVES += (sp.besselj, sp.bessely, sp.hankel1, sp.hankel2, sp.jn, sp.yn)
IMAGINARY_WAVES = (sp.exp, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.besseli, sp.besselk)
# With their integrals, which oscillate about a constant.
UPWARD_WAVES: tuple[type, ...] = (*IMAGINARY_WAVES, sp.Ei, sp.Shi, sp.Chi, sp.expint, sp.erf, sp.erfc)
UPWARD_WAVES += (sp.uppergamma, sp.lowergamma)
CHIRPS = (sp.fresnels, sp.fresnelc)  # waves without a steady frequency
GAMMA_RATIOS = (sp.binomial, sp.beta, sp.RisingFactorial, sp.FallingFactorial)
# Far to the left these have zeros or poles without end.
LEFT_WAVES: tuple[type, ...] = (sp.gamma, sp.factorial, sp.loggamma, sp.polygamma, sp.harmonic, sp.zeta)
LEFT_WAVES += (sp.airyai, sp.airybi, sp.airyaiprime, sp.airybiprime, sp.hyper)
# These differ from a constant, or from one exponential, by about exp(-2 x) and exp(-x^2) of it.
SATURATING = dict.fromkeys((sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.zeta, sp.lowergamma), 1)
SATURATING |= {sp.erf: 2, sp.erfc: 2}
