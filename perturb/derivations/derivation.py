"""What a derivation is: steps to read, and claims that are checked twice, by algebra and by numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import mpmath
import sympy as sp

from perturb.derivations.claim import TOLERANCE, Claim, Sample
from perturb.derivations.comparison import Check, own_verdict, users_verdict
from perturb.derivations.printing import Label, display, for_github, script_l
from perturb.support.errors import InputError
from perturb.support.frozen import set_fields
from perturb.support.isolation import isolated


@dataclass(frozen=True, init=False)
class Step:
    """A sentence, and the equations it leads to: sympy objects, or LaTeX where sympy has no notation.

    `states` names claims that the step shows in another layout, such as a series order by order.
    """

    text: str
    equations: tuple[sp.Basic | str, ...]
    notation: str
    states: tuple[str, ...]

    def __init__(
        self, text: str, *equations: sp.Basic | str, notation: str = "default", states: tuple[str, ...] = ()
    ) -> None:
        set_fields(self, text=text, equations=equations, notation=notation, states=states)

    @isolated
    def markdown(self) -> str:
        """The step as Markdown with display mathematics."""
        return script_l("\n\n".join([self.text, *(display(x, self.notation) for x in self.equations)]))

    def _repr_markdown_(self) -> str:
        return self.markdown()


def equation(left: sp.Expr | str, right: sp.Expr | int) -> sp.Equality:
    """An equation to show, never evaluated. A string on the left is LaTeX."""
    return sp.Eq(Label(left) if isinstance(left, str) else left, right, evaluate=False)


def stated(claim: Claim) -> sp.Equality:
    """The formula of a claim, to show."""
    return equation(claim.symbol, claim.formula)


def _measurement(claim: Claim, sample: Sample) -> str:
    agrees = replace(claim, samples=(sample,)).error <= TOLERANCE
    value = mpmath.nstr(mpmath.chop(sample.value, TOLERANCE), 12).strip("()").replace("j", " i")
    return f"| `{claim.name}` | {script_l(sample.method)} | {value} | {'yes' if agrees else 'NO'} |"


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
    def check(
        self, formula: sp.Expr | float | None = None, claim: str | None = None, *, order: int | None = None
    ) -> Check:
        """Check a formula of your own against the derived one; without one, check the package's.

        Parameters
        ----------
        formula : sympy.Expr, optional
            Its symbols are matched to those of the derivation by name. ``psi`` is ``theta - phi``, and
            ``r0``, ``phi0`` and ``theta0`` are the coordinates.
        claim : str, optional
            The name of one of `claims`. By default a formula is compared with `result`.
        order : int, optional
            For a series: compare with its coefficient of Pe^order only.
        """
        if formula is not None:
            return users_verdict(self.name, self._claim(claim), formula, order)
        if order is not None:
            raise InputError("order", "needs a formula to compare with")
        return own_verdict(self.name, self.claims if claim is None else (self._claim(claim),))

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
        steps = [f"**{number}.** {step.markdown()}" for number, step in enumerate(self.steps, 1)]
        further: list[str] = []
        algebra = ["| claim | stated | derived minus stated |", "|---|---|---|"]
        for claim in self.claims:
            residual, block = claim.residual, script_l(display(stated(claim)))
            # A derived expression stands for the formula only if the two are equal.
            number = self._step_of(claim, block, steps) if residual == 0 else None
            if number is None and block not in further:
                further += [f"Claim `{claim.name}`:", block]
            place = f"step {number}" if number else "above"
            algebra.append(f"| `{claim.name}` | {place} | ${sp.latex(residual)}$ |")
        numbers = ["| claim | measured by | value | formula agrees |", "|---|---|---|---|"]
        numbers += [_measurement(claim, sample) for claim in self.claims for sample in claim.samples]
        parts = [f"{heading} {self.title}", *steps, f"{heading}# Results", *further, "\n".join(algebra)]
        return "\n\n".join([*parts, f"{heading}# Spot checks, to {TOLERANCE:g}", "\n".join(numbers)]) + "\n"

    def _step_of(self, claim: Claim, block: str, rendered: list[str]) -> int | None:
        """The number of the first step that shows the claim."""
        derived = equation(claim.symbol, claim.derived)
        for number, (step, text) in enumerate(zip(self.steps, rendered, strict=True), 1):
            if claim.name in step.states or derived in step.equations or block in text:
                return number
        return None

    def _repr_markdown_(self) -> str:
        return self._page("###")  # below the notebook's own sections

    def __repr__(self) -> str:
        return f"<Derivation {self.name}: {self.title}>"

    def _claim(self, name: str | None) -> Claim:
        for claim in self.claims:
            if name is None or claim.name == name:
                return claim
        raise InputError("claim", f"must be one of {', '.join(c.name for c in self.claims)}; got {name!r}")
