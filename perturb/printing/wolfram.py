"""The words of the Wolfram Language that an export may use, and the names that it must leave alone.

tests/test_mathematica.py evaluates every entry in Mathics3 against sympy. Add nothing that it cannot.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files

import sympy as sp

from perturb.support.errors import InputError

CONSTANTS = {
    sp.I: "I",
    sp.E: "E",
    sp.pi: "Pi",
    sp.EulerGamma: "EulerGamma",
    sp.Catalan: "Catalan",
    sp.GoldenRatio: "GoldenRatio",
    sp.oo: "Infinity",
    -sp.oo: "-Infinity",
    sp.zoo: "ComplexInfinity",
    sp.nan: "Indeterminate",
    sp.true: "True",
    sp.false: "False",
}

# Functions that take the same arguments in the same order, by the number of their arguments.
_ALIKE = {
    1: {
        sp.exp: "Exp",
        sp.log: "Log",
        sp.sin: "Sin",
        sp.cos: "Cos",
        sp.tan: "Tan",
        sp.cot: "Cot",
        sp.sec: "Sec",
        sp.csc: "Csc",
        sp.asin: "ArcSin",
        sp.acos: "ArcCos",
        sp.atan: "ArcTan",
        sp.acot: "ArcCot",
        sp.asec: "ArcSec",
        sp.acsc: "ArcCsc",
        sp.sinh: "Sinh",
        sp.cosh: "Cosh",
        sp.tanh: "Tanh",
        sp.coth: "Coth",
        sp.sech: "Sech",
        sp.csch: "Csch",
        sp.asinh: "ArcSinh",
        sp.acosh: "ArcCosh",
        sp.atanh: "ArcTanh",
        sp.acoth: "ArcCoth",
        sp.asech: "ArcSech",
        sp.acsch: "ArcCsch",
        sp.Abs: "Abs",
        sp.sign: "Sign",
        sp.re: "Re",
        sp.im: "Im",
        sp.arg: "Arg",
        sp.conjugate: "Conjugate",
        sp.floor: "Floor",
        sp.ceiling: "Ceiling",
        sp.factorial: "Factorial",
        sp.factorial2: "Factorial2",
        sp.subfactorial: "Subfactorial",
        sp.catalan: "CatalanNumber",
        sp.fibonacci: "Fibonacci",
        sp.lucas: "LucasL",
        sp.harmonic: "HarmonicNumber",
        sp.gamma: "Gamma",
        sp.loggamma: "LogGamma",
        sp.zeta: "Zeta",
        sp.erf: "Erf",
        sp.erfc: "Erfc",
        sp.erfinv: "InverseErf",
        sp.fresnelc: "FresnelC",
        sp.fresnels: "FresnelS",
        sp.Ei: "ExpIntegralEi",
        sp.LambertW: "ProductLog",
        sp.airyai: "AiryAi",
        sp.airybi: "AiryBi",
        sp.airyaiprime: "AiryAiPrime",
        sp.airybiprime: "AiryBiPrime",
        sp.elliptic_k: "EllipticK",
        sp.elliptic_e: "EllipticE",
    },
    2: {
        sp.RisingFactorial: "Pochhammer",
        sp.harmonic: "HarmonicNumber",
        sp.beta: "Beta",
        sp.uppergamma: "Gamma",
        sp.polygamma: "PolyGamma",
        sp.polylog: "PolyLog",
        sp.zeta: "Zeta",
        sp.expint: "ExpIntegralE",
        sp.besselj: "BesselJ",
        sp.bessely: "BesselY",
        sp.besseli: "BesselI",
        sp.besselk: "BesselK",
        sp.jn: "SphericalBesselJ",
        sp.yn: "SphericalBesselY",
        sp.legendre: "LegendreP",
        sp.hermite: "HermiteH",
        sp.laguerre: "LaguerreL",
        sp.chebyshevt: "ChebyshevT",
        sp.chebyshevu: "ChebyshevU",
        sp.elliptic_f: "EllipticF",
        sp.elliptic_e: "EllipticE",
    },
    3: {
        sp.assoc_legendre: "LegendreP",
        sp.assoc_laguerre: "LaguerreL",
        sp.gegenbauer: "GegenbauerC",
        sp.hyper: "HypergeometricPFQ",
        sp.meijerg: "MeijerG",
        sp.lerchphi: "LerchPhi",
    },
    4: {sp.jacobi: "JacobiP", sp.Ynm: "SphericalHarmonicY"},
}

_REARRANGED = {
    (sp.atan2, 2): "ArcTan[#2, #1]",
    (sp.lowergamma, 2): "Gamma[#1, 0, #2]",
    # Binomial[-1, -1] is 1 where sympy has 0, and HeavisideTheta has no value at 0.
    (sp.binomial, 2): "If[IntegerQ[#2] && #2 < 0, 0, Binomial[#1, #2]]",
    (sp.Heaviside, 2): "Which[#1 < 0, 0, #1 > 0, 1, True, #2]",
    # Mathics3 lacks the functions of these names, or has them wrong, so they go by their definitions.
    (sp.KroneckerDelta, 2): "Boole[#1 == #2]",
    (sp.Mod, 2): "(#1 - (#2)*Floor[(#1)/(#2)])",
    (sp.frac, 1): "(#1 - Floor[#1])",
    (sp.sinc, 1): "If[#1 == 0, 1, Sin[#1]/(#1)]",
    (sp.erfi, 1): "(2*(#1)*HypergeometricPFQ[{1/2}, {3/2}, (#1)^2]/Sqrt[Pi])",
    (sp.erf2, 2): "(Erf[#2] - Erf[#1])",
    (sp.erfcinv, 1): "InverseErf[1 - (#1)]",
    (sp.li, 1): "ExpIntegralEi[Log[#1]]",
    (sp.dirichlet_eta, 1): "(-PolyLog[#1, -1])",
    (sp.FallingFactorial, 2): "Pochhammer[#1 - (#2) + 1, #2]",
    (sp.hankel1, 2): "(BesselJ[#1, #2] + I*BesselY[#1, #2])",
    (sp.hankel2, 2): "(BesselJ[#1, #2] - I*BesselY[#1, #2])",
}

FUNCTIONS = _REARRANGED | {
    (function, count): f"{head}[{', '.join(f'#{k + 1}' for k in range(count))}]"
    for count, heads in _ALIKE.items()
    for function, head in heads.items()
}
"""The form of a sympy function with so many arguments; #1 is the first."""

# Elsewhere the two languages continue these functions in different ways: (argument, what it must be).
_DOMAINS = {
    (sp.polygamma, 2): (0, ("nonnegative", "integer")),
    (sp.zeta, 2): (1, ("positive",)),
    (sp.lerchphi, 3): (2, ("positive",)),
}


def translated(call: sp.Expr, printed: Callable[[sp.Basic], str]) -> str:
    """A call of a listed function, with its arguments `printed`. Any other is refused by name."""
    key = (call.func, len(call.args))
    if call.func in (sp.Max, sp.Min):
        return f"{call.func.__name__}[{', '.join(map(printed, call.args))}]"
    if key not in FUNCTIONS:
        is_listed = any(function is call.func for function, _ in FUNCTIONS)
        raise untested(call.func.__name__ + f" of {len(call.args)} arguments" * is_listed)
    place, needs = _DOMAINS.get(key, (0, ()))
    if not all(getattr(call.args[place], f"is_{need}") for need in needs):
        raise untested(f"{call.func.__name__} where {call.args[place]} is not known to be {' '.join(needs)}")
    arguments = [printed(x) for x in call.args]
    return re.sub(r"#(\d)", lambda slot: arguments[int(slot[1]) - 1], FUNCTIONS[key])


def untested(what: str) -> InputError:
    return InputError("expression", f"holds {what}, which has no tested form in Mathematica")


def is_built_in(name: str) -> bool:
    """Whether the language is known to have a symbol of this name. None starts in lower case."""
    return name[0].isupper() and name in _built_in_names()


@cache
def _built_in_names() -> frozenset[str]:
    lines = files(__package__).joinpath("wolfram_names.txt").read_text().splitlines()
    return frozenset(name for line in lines if not line.startswith("#") for name in line.split())
