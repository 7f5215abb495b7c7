"""A claim of a derivation, which is checked twice: by algebra, and against independent measurements."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import mpmath
import sympy as sp

from perturb.checking.expressions import decimals
from perturb.support.isolation import isolated, working_digits
from perturb.support.precision import Precise

DIGITS = 20
"""Working precision of the quadratures behind the spot checks."""

TOLERANCE = 1e-14
"""A spot check passes below this error, which is relative for values above 1 and absolute otherwise."""


@dataclass(frozen=True)
class Sample:
    """A value measured without the formula under test, and the point it was measured at.

    `point` maps each symbol to a number, and each undefined function to a `sympy.Lambda`.
    """

    method: str
    point: Mapping[sp.Symbol | sp.FunctionClass, sp.Basic | Precise | float]
    value: Precise

    @isolated
    def predict(self, formula: sp.Expr) -> Precise:
        """The formula's value at this point, or NaN where it has none."""
        functions = {key: value for key, value in self.point.items() if isinstance(value, sp.Lambda)}
        with working_digits(DIGITS):  # sympy rounds an mpmath number to the current precision
            numbers = {key: sp.sympify(value, strict=True) for key, value in self.point.items()}
        for function, body in functions.items():
            formula = formula.replace(function, body)
            del numbers[function]
        if formula.has(sp.Derivative):
            formula = formula.doit()
        parts = formula.xreplace(numbers).evalf(DIGITS + 5).as_real_imag()
        if not all(part.is_Number and part.is_finite for part in parts):
            return mpmath.nan
        with working_digits(DIGITS):
            return mpmath.mpc(*parts)

    @isolated
    def error(self, formula: sp.Expr) -> float:
        """How far the formula is from the measured value."""
        with working_digits(DIGITS):
            error = abs(self.predict(formula) - self.value) / max(1, abs(self.value))
        return float("inf") if mpmath.isnan(error) else float(error)


@dataclass(frozen=True)
class Claim:
    """One derived quantity beside the formula that is stated for it.

    Attributes
    ----------
    name : str
        Selects the claim in `Derivation.check`.
    symbol : str
        LaTeX for the quantity.
    derived : sympy.Expr
        What the steps arrive at.
    formula : sympy.Expr
        What the numerics use, or what the literature states.
    samples : tuple of Sample
        Independent measurements of the quantity.
    reduce : callable
        Brings ``derived - formula`` to a normal form. A module-level function, so that the claim pickles.
    domain : mapping
        What constrained symbols stand for, such as a Bessel zero. A user's formula need hold only there.
    """

    name: str
    symbol: str
    derived: sp.Expr
    formula: sp.Expr
    samples: tuple[Sample, ...] = ()
    reduce: Callable[[sp.Expr], sp.Expr] = sp.simplify
    domain: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict, hash=False)

    @property
    @isolated
    def residual(self) -> sp.Expr:
        """The derived expression minus the formula, in normal form."""
        formula = sp.sympify(self.formula, strict=True)
        return self.reduce(self.derived - formula.xreplace(decimals(formula)))

    @property
    @isolated
    def error(self) -> float:
        """The largest error of the formula at the samples."""
        formula = sp.sympify(self.formula, strict=True)
        return max((sample.error(formula) for sample in self.samples), default=0.0)


def on_domain(domain: Mapping[sp.Symbol, sp.Expr], *claims: Claim) -> tuple[Claim, ...]:
    """The claims, with symbols that are not free but stand for these expressions."""
    return tuple(replace(claim, domain=domain) for claim in claims)
