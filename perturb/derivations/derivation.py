"""What a derivation is: steps to read, and claims that are checked twice, by algebra and by numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.derivations.printing import Label, display, for_github
from perturb.support.errors import InputError
from perturb.support.isolation import isolated, working_digits
from perturb.support.precision import Precise

DIGITS = 20
"""Working precision of the quadratures behind the spot checks."""

TOLERANCE = 1e-14
"""A spot check passes below this error, which is relative for values above 1 and absolute otherwise."""


@dataclass(frozen=True, init=False)
class Step:
    """A sentence, and the equations it leads to: sympy objects, or LaTeX where sympy has no notation."""

    text: str
    equations: tuple[sp.Basic | str, ...]

    def __init__(self, text: str, *equations: sp.Basic | str) -> None:
        object.__setattr__(self, "text", text)
        object.__setattr__(self, "equations", equations)

    @isolated
    def markdown(self) -> str:
        """The step as Markdown with display mathematics."""
        return "\n\n".join([self.text, *map(display, self.equations)])

    def _repr_markdown_(self) -> str:
        return self.markdown()


def equation(left: sp.Expr | str, right: sp.Expr | int) -> sp.Equality:
    """An equation to show, never evaluated. A string on the left is LaTeX."""
    return sp.Eq(Label(left) if isinstance(left, str) else left, right, evaluate=False)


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
class Check:
    """The verdict on a formula. It is true only if both the algebra and the numbers agree.

    Attributes
    ----------
    name : str
        The derivation it was checked against.
    residual : sympy.Expr
        The derived expression minus the formula, simplified.
    error : float or None
        The largest error of the spot checks. None for a side claim that has only the algebra.

    Examples
    --------
    >>> from perturb.derivations import verify
    >>> (check,) = verify("coupling")
    >>> check.passed, check.residual
    (True, 0)
    """

    name: str
    residual: sp.Expr
    error: float | None

    @property
    def passed(self) -> bool:
        """Whether the residual is exactly zero and every spot check holds."""
        return self.residual == 0 and (self.error is None or self.error <= TOLERANCE)

    def __bool__(self) -> bool:
        return self.passed

    @isolated
    def __str__(self) -> str:
        if self.passed:
            verdict = "passed"
        elif self.error is not None and self.error <= TOLERANCE:
            verdict = "not proved (the numbers agree, but the residual does not simplify to zero)"
        else:
            verdict = "failed"
        numbers = "no spot check" if self.error is None else f"spot-check error {self.error:.0e}"
        return f"{self.name}: {verdict}; residual {self.residual}, {numbers}"

    def _repr_markdown_(self) -> str:
        return f"`{self}`"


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
    """

    name: str
    symbol: str
    derived: sp.Expr
    formula: sp.Expr
    samples: tuple[Sample, ...] = ()
    reduce: Callable[[sp.Expr], sp.Expr] = sp.simplify

    @property
    @isolated
    def residual(self) -> sp.Expr:
        """The derived expression minus the formula, in normal form."""
        return self.reduce(sp.sympify(self.derived - self.formula, strict=True))

    @property
    @isolated
    def error(self) -> float:
        """The largest error of the formula at the samples."""
        formula = sp.sympify(self.formula, strict=True)
        return max((sample.error(formula) for sample in self.samples), default=0.0)


@dataclass(frozen=True, repr=False)
class Derivation:
    """A result with its steps, its symbolic residual and its numerical spot checks.

    Get one from `derive`. It renders as LaTeX in Jupyter.

    Attributes
    ----------
    name, title : str
        The key for `derive`, and a heading.
    steps : tuple
        Each has a `text` and its `equations`.
    claims : tuple
        What the steps establish, the main result first. Each has a `name`, the `derived` expression,
        the `formula` it is compared with, and their `residual`.

    Examples
    --------
    >>> import sympy as sp
    >>> from perturb.derivations import derive
    >>> coupling = derive("coupling")
    >>> coupling.residual
    0
    >>> a, b = sp.symbols("a b")
    >>> coupling.check(1 / (b / a - a / b)).passed
    True
    >>> coupling.check(a * b / (a**2 - b**2)).passed
    False
    """

    name: str
    title: str
    steps: tuple[Step, ...]
    claims: tuple[Claim, ...]

    def __post_init__(self) -> None:
        if not any(claim.samples for claim in self.claims):
            raise InputError("claims", "must hold at least one numerical sample")

    @property
    def result(self) -> sp.Expr:
        """The main derived expression."""
        return self.claims[0].derived

    @property
    @isolated
    def residual(self) -> sp.Expr:
        """Zero if every claim holds; otherwise the residual of the first that does not."""
        residuals = (claim.residual for claim in self.claims)
        return next((residual for residual in residuals if residual != 0), sp.S.Zero)

    def spot_check(self) -> float:
        """The largest difference between a formula and its independent measurement by mpmath."""
        return max(claim.error for claim in self.claims)

    @isolated
    def check(self, formula: sp.Expr | float | None = None, claim: str | None = None) -> Check:
        """Check a formula of your own against the derived one; without one, check the package's.

        Parameters
        ----------
        formula : sympy.Expr, optional
            Its symbols are matched to those of the derivation by name.
        claim : str, optional
            The name of one of `claims`. By default a formula is compared with `result`.
        """
        if formula is None and claim is None:
            return Check(self.name, self.residual, self.spot_check())
        chosen = self._claim(claim)
        if formula is not None:
            chosen = replace(chosen, formula=_adopt(formula, chosen))
        residual, error = chosen.residual, chosen.error
        if error <= TOLERANCE:  # the slow general simplifier is worth a try only if the formula may be right
            residual = sp.simplify(residual)
        return Check(self.name, residual, error if chosen.samples else None)

    @isolated
    def markdown(self, *, github: bool = False) -> str:
        """The whole derivation as Markdown with LaTeX mathematics.

        Parameters
        ----------
        github : bool
            Use the delimiters that GitHub needs, in place of the dollars that Jupyter and pandoc read.
        """
        return for_github(self._page("#")) if github else self._page("#")

    @isolated
    def _page(self, heading: str) -> str:
        parts = [f"{heading} {self.title}"]
        parts += [f"**{number}.** {step.markdown()}" for number, step in enumerate(self.steps, 1)]
        parts.append(f"{heading}# Results")
        for claim in self.claims:
            parts += [
                f"Claim `{claim.name}`, with residual ${sp.latex(claim.residual)}$:",
                display(equation(claim.symbol, claim.formula)),
            ]
        rows = ["| claim | measured by | value | formula agrees |", "|---|---|---|---|"]
        for claim in self.claims:
            for sample in claim.samples:
                agrees = replace(claim, samples=(sample,)).error <= TOLERANCE
                value = mpmath.nstr(mpmath.chop(sample.value, TOLERANCE), 12)
                rows.append(f"| `{claim.name}` | {sample.method} | {value} | {'yes' if agrees else 'NO'} |")
        return "\n\n".join([*parts, f"{heading}# Spot checks, to {TOLERANCE:g}", "\n".join(rows)]) + "\n"

    def _repr_markdown_(self) -> str:
        return self._page("###")  # below the notebook's own sections

    def __repr__(self) -> str:
        return f"<Derivation {self.name}: {self.title}>"

    def _claim(self, name: str | None) -> Claim:
        for claim in self.claims:
            if name is None or claim.name == name:
                return claim
        raise InputError("claim", f"must be one of {', '.join(c.name for c in self.claims)}; got {name!r}")


def _adopt(formula: sp.Expr | float, claim: Claim) -> sp.Expr:
    """Rewrite a user's formula in the claim's symbols, so that nobody has to guess their assumptions."""
    if isinstance(formula, int | float) and not isinstance(formula, bool):
        formula = sp.Number(formula)
    if not isinstance(formula, sp.Expr):
        raise InputError("formula", f"must be a sympy expression, not {type(formula).__name__}")
    ours = sp.Tuple(claim.derived, claim.formula).free_symbols
    ours |= {key for sample in claim.samples for key in sample.point if isinstance(key, sp.Symbol)}
    known = {symbol.name: symbol for symbol in ours}
    unknown = sorted(str(symbol) for symbol in formula.free_symbols if str(symbol) not in known)
    if unknown:
        allowed = ", ".join(sorted(known)) or "none"
        raise InputError("formula", f"has the unknown symbol {unknown[0]}; the symbols here are: {allowed}")
    functions = {f.func for f in sp.Tuple(claim.derived, claim.formula).atoms(AppliedUndef)}
    foreign = sorted(str(f.func) for f in formula.atoms(AppliedUndef) if f.func not in functions)
    if foreign:
        raise InputError("formula", f"has the unknown function {foreign[0]}; use sympy's, such as besselj")
    decimals = {number: sp.Rational(str(number)) for number in formula.atoms(sp.Float)}
    return formula.xreplace(decimals | {symbol: known[str(symbol)] for symbol in formula.free_symbols})
