"""The words of the Wolfram Language that an export may use, and the names that it must leave alone.

tests/printing/test_mathematica.py compares each entry of `FUNCTIONS` with sympy in Mathics3, and each entry
of `PUBLISHED` by Wolfram's definition of it. In a form, #1 is sympy's first argument.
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
    sp.TribonacciConstant: "((1 + (19 - 3*Sqrt[33])^(1/3) + (19 + 3*Sqrt[33])^(1/3))/3)",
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
    (sp.erf2inv, 2): "InverseErf[Erf[#1] + #2]",
    (sp.li, 1): "ExpIntegralEi[Log[#1]]",
    (sp.dirichlet_eta, 1): "(-PolyLog[#1, -1])",
    (sp.FallingFactorial, 2): "Pochhammer[#1 - (#2) + 1, #2]",
    # J ± iY cancels in the half plane where it decays, so K stands in there (DLMF 10.27.8).
    (sp.hankel1, 2): "If[Im[#2] > 0, 2*BesselK[#1, -I*(#2)]/(Pi*I^(#1 + 1)), "
    "BesselJ[#1, #2] + I*BesselY[#1, #2]]",
    (sp.hankel2, 2): "If[Im[#2] < 0, 2*BesselK[#1, I*(#2)]*I^(#1 + 1)/Pi, "
    "BesselJ[#1, #2] - I*BesselY[#1, #2]]",
}


def _forms_of_alike() -> dict[tuple[type, int], str]:
    forms: dict[tuple[type, int], str] = {}
    for count, heads in _ALIKE.items():
        slots = ", ".join(f"#{k}" for k in range(1, count + 1))
        forms |= {(function, count): f"{head}[{slots}]" for function, head in heads.items()}
    return forms


FUNCTIONS = _REARRANGED | _forms_of_alike()
"""The form of a sympy function with so many arguments, as evaluated in Mathics3."""

PUBLISHED = {
    (sp.Si, 1): "SinIntegral[#1]",
    (sp.Ci, 1): "CosIntegral[#1]",
    (sp.Shi, 1): "SinhIntegral[#1]",
    (sp.Chi, 1): "CoshIntegral[#1]",
    (sp.LambertW, 2): "ProductLog[#2, #1]",
    (sp.elliptic_pi, 2): "EllipticPi[#1, #2]",
    (sp.elliptic_pi, 3): "EllipticPi[#1, #2, #3]",
    (sp.riemann_xi, 1): "RiemannXi[#1]",
    (sp.stieltjes, 1): "StieltjesGamma[#1]",
    (sp.DiracDelta, 1): "DiracDelta[#1]",
    (sp.mathieuc, 3): "MathieuC[#1, #2, #3]",
    (sp.mathieus, 3): "MathieuS[#1, #2, #3]",
    (sp.mathieucprime, 3): "MathieuCPrime[#1, #2, #3]",
    (sp.mathieusprime, 3): "MathieuSPrime[#1, #2, #3]",
    # Zeta and LerchPhi sum ((k + a)^2)^(-s/2), which is sympy's (k + a)^-s only for Re a > 0.
    (sp.zeta, 2): "If[Re[#2] > 0, Zeta[#1, #2], HurwitzZeta[#1, #2]]",
    (sp.lerchphi, 3): "If[Re[#3] > 0, LerchPhi[#1, #2, #3], HurwitzLerchPhi[#1, #2, #3]]",
    # Off the orders 0, 1, 2, ... sympy follows Espinosa and Moll (2004), and PolyGamma does not.
    (sp.polygamma, 2): "If[#1 == Abs[Round[#1]], PolyGamma[Round[#1], #2], "
    "(Derivative[1, 0][HurwitzZeta][#1 + 1, #2] + (EulerGamma + PolyGamma[-(#1)])*HurwitzZeta[#1 + 1, #2])"
    "/Gamma[-(#1)]]",
}
"""Forms that Mathics3 lacks or has wrong. They rest on the definitions in Wolfram's documentation."""


def _languages_agree(call: sp.Expr) -> bool:
    """Whether the function of the same name is known to have sympy's value at these arguments."""
    if call.func is sp.polygamma:
        order = call.args[0]
        return bool(order.is_integer and order.is_nonnegative)
    if (call.func, len(call.args)) in ((sp.zeta, 2), (sp.lerchphi, 3)):
        shift = call.args[-1]
        return bool(shift.is_positive)
    return True


def translated(call: sp.Expr, printed: Callable[[sp.Basic], str]) -> str:
    """A call of a listed function, with its arguments `printed`. Any other is refused by name."""
    if call.func in (sp.Max, sp.Min):
        return f"{call.func.__name__}[{', '.join(map(printed, call.args))}]"
    key = (call.func, len(call.args))
    if key in FUNCTIONS and _languages_agree(call):
        form = FUNCTIONS[key]
    elif key in PUBLISHED:
        form = PUBLISHED[key]
    elif any(function is call.func for function, _ in FUNCTIONS | PUBLISHED):
        raise untested(f"{call.func.__name__} of {len(call.args)} arguments")
    else:
        raise untested(call.func.__name__)
    arguments = [printed(x) for x in call.args]
    return re.sub(r"#(\d)", lambda slot: arguments[int(slot[1]) - 1], form)


def untested(what: str) -> InputError:
    return InputError("expression", f"holds {what}, which has no tested form in Mathematica")


def is_built_in(name: str) -> bool:
    """Whether the language is known to have a symbol of this name. None starts in lower case."""
    return name[0].isupper() and name in _built_in_names()


@cache
def _built_in_names() -> frozenset[str]:
    lines = files(__package__).joinpath("wolfram_names.txt").read_text().splitlines()
    return frozenset(name for line in lines if not line.startswith("#") for name in line.split())
