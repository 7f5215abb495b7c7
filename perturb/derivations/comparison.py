"""A user's formula against a claim: in whose symbols, at which order, and with what verdict."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.decision import SECONDS, TOO_LATE, Identity, decide
from perturb.checking.expressions import holds, nodes_in, symbols_in
from perturb.checking.families import moves_alone
from perturb.checking.hints import powers_of
from perturb.checking.identities import as_side
from perturb.checking.proofs.calculus import differentiated
from perturb.checking.proofs.cases import NoProof
from perturb.checking.recurrence import BESSELS
from perturb.checking.verdict import Verdict
from perturb.checking.worker import last_answer, within
from perturb.derivations.claim import TOLERANCE, Claim
from perturb.derivations.notation import pe
from perturb.support.errors import InputError
from perturb.support.inputs import integer

# The manual and the paper write the start with a subscript, and the derivations mostly without.
SYNONYMS = [
    ("r", "r0", "r_0"),
    ("phi", "phi0", "phi_0", "varphi"),
    ("theta", "theta0", "theta_0", "vartheta"),
    ("Pe", "pe"),
    ("l", "ell"),
]
SMALL = 300  # parts of a residual that is worth reducing for the reader
HARMLESS = (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.sin, sp.cos, sp.besselj, sp.besseli)
NEED_HYPOTHESES = (sp.Integral, sp.Sum, sp.Product, sp.Derivative, sp.Subs, sp.Piecewise)
NAMES = ("the derived result", "your formula")


@dataclass(frozen=True, repr=False)
class Check(Verdict):
    """The verdict on a formula of a derivation, with the fields of any verdict of `perturb.check` too.

    Attributes
    ----------
    name : str
        The derivation it was checked against.
    residual : sympy.Expr
        The derived expression minus the formula, simplified unless it is very long.
    error : float or None
        The largest error of the spot checks. None if none applies.

    Examples
    --------
    >>> from perturb.derivations import verify
    >>> (check,) = verify("coupling")
    >>> check.status, check.passed, check.residual
    ('proved', True, 0)
    """

    name: str
    residual: sp.Expr
    error: float | None

    @property
    def passed(self) -> bool:
        """Whether the status is "proved": the residual is exactly zero, and every spot check holds."""
        return self.status == "proved"

    def _heading(self) -> str:
        outcome = {"proved": "passed, ", "refuted": "failed, "}.get(self.status, "")
        return f"{self.name}: {outcome}{self.status}"


def own_verdict(name: str, claims: tuple[Claim, ...]) -> Check:
    """On the package's formulas. Their proofs are known to end, so they need no worker."""
    residual = next((x for x in (claim.residual for claim in claims) if x != 0), sp.S.Zero)
    errors = [(sample.error(sp.S(claim.formula)), sample) for claim in claims for sample in claim.samples]
    error, worst = max(errors, key=lambda pair: pair[0], default=(None, None))
    verdict = partial(Check, name, residual, error)
    if error is not None and worst is not None and error > TOLERANCE:
        point = {key: sp.sympify(value, strict=True) for key, value in worst.point.items()}
        return verdict(status="refuted", reason=f"A spot check is off by {error:.0e}.", counterexample=point)
    if residual != 0:
        return verdict(
            status="undecided", reason="No spot check fails, but the residual does not reduce to 0."
        )
    numbers = "there is no spot check" if error is None else f"the spot checks hold to {error:.0e}"
    return verdict(status="proved", reason=f"The residual is 0, and {numbers}.")


def users_verdict(name: str, claim: Claim, formula: sp.Expr | float, order: int | None) -> Check:
    """On a user's formula for a claim, or for its coefficient of Pe^order."""
    theirs = _adopted(as_side(formula, "formula"), claim)
    ours, measured = sp.S(claim.derived), theirs
    if order is not None:
        orders = powers_of(ours, pe) if pe in symbols_in(ours) else None
        if orders is None:
            raise InputError("order", f"needs a series in Pe, and the claim {claim.name!r} is none")
        order = integer(order, "order", 0, max(orders))
        if pe in symbols_in(theirs):  # a whole series, or one term with its power of Pe
            if (given := powers_of(theirs, pe) or powers_of(sp.expand_mul(theirs), pe)) is None:
                raise InputError("formula", "must be one coefficient, or a polynomial in Pe")
            theirs = given.get(order, sp.S.Zero)
        ours = orders.get(order, sp.S.Zero)
        measured = sp.Add(*(pe**q * x for q, x in (orders | {order: theirs}).items()))
    job = partial(_judged, name, replace(claim, derived=ours, formula=theirs), measured)
    answer = last_answer(job, lambda why: Check(name, sp.nan, None, status="undecided", reason=why))
    return replace(answer, residual=ours - theirs) if answer.residual is sp.nan else answer


def _judged(name: str, claim: Claim, measured: sp.Expr) -> Iterator[Check]:
    """In the worker. The residual is NaN until it is known."""
    error, residual, is_measured = None, sp.nan, False
    with within(SECONDS / 5):
        if claim.samples and all(symbols_in(measured) <= set(sample.point) for sample in claim.samples):
            error = replace(claim, formula=measured).error
        is_measured = True
    domain = dict(claim.domain)
    lhs, rhs = (_on_domain(side, domain) for side in (claim.derived, claim.formula))
    used = {
        x: value for x, value in domain.items() if x in symbols_in(claim.derived) | symbols_in(claim.formula)
    }
    notes = ("Here " + ", ".join(f"{x} = {value}" for x, value in used.items()) + ".",) if used else ()
    identity = Identity(lhs, rhs, shortcut=partial(_reduces, claim), names=NAMES)
    for verdict in decide(identity, SECONDS * 0.75):
        if verdict and not is_measured:  # the spot check might have objected
            verdict = TOO_LATE
        fields = vars(_with_spot_check(verdict, error, used, notes))
        yield Check(name, sp.S.Zero if fields["status"] == "proved" else residual, error, **fields)
    if fields["status"] != "proved" and len(nodes_in(claim.derived)) + len(nodes_in(claim.formula)) < SMALL:
        with within(SECONDS / 20):
            residual = claim.residual
        yield Check(name, residual, error, **fields)


def _on_domain(side: sp.Expr, domain: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """With what the constrained symbols stand for. A derivative by one of them is taken first."""
    varied = {x for node in nodes_in(side) if isinstance(node, sp.Derivative) for x, _ in node.variable_count}
    for x in sorted(varied & set(domain), key=str):
        free = sp.Dummy(x.name, positive=x.is_positive)
        side = sp.Subs(side.xreplace({x: free}), free, x)
    return side.xreplace(domain) if domain else side


def _reduces(claim: Claim) -> bool:
    """Whether the derivation's own normal form finds the formula equal to the derived result.

    That form is made for the functions of its derivation. So it is asked only about a formula that holds
    no others, besides those for which it needs no hypothesis.
    """
    formula = claim.formula
    with suppress(NoProof):
        formula = differentiated(formula)
    known = {type(x) for x in nodes_in(claim.derived)} - set(NEED_HYPOTHESES) | set(HARMLESS)
    own = set(nodes_in(claim.derived))
    foreign = [x for x in nodes_in(formula) if x.args and x not in own and type(x) not in known]
    bessels = (x for x in nodes_in(formula) if isinstance(x, BESSELS) and x not in own)
    return not foreign and all(map(moves_alone, bessels)) and replace(claim, formula=formula).residual == 0


def _with_spot_check(
    verdict: Verdict, error: float | None, domain: dict[sp.Symbol, sp.Expr], notes: tuple[str, ...]
) -> Verdict:
    if verdict.counterexample is not None:
        point = dict(verdict.counterexample)
        point |= {x: value.xreplace(point) for x, value in domain.items()}
        if error is not None and error <= TOLERANCE:
            notes += ("It meets the spot checks, but a formula is not proved by those.",)
        return replace(verdict, counterexample=point, hints=verdict.hints + notes)
    if verdict and error is not None and TOLERANCE < error < float("inf"):
        reason = f"It equals the derived result, but misses an independent measurement by {error:.0e}."
        return Verdict(status="undecided", reason=reason)
    return verdict


def _adopted(formula: sp.Expr, claim: Claim) -> sp.Expr:
    """Rewrite a user's formula in the claim's symbols, so that nobody has to guess their assumptions."""
    stated = sp.Tuple(claim.derived, claim.formula, *claim.domain, *claim.domain.values())
    ours = set().union(*map(symbols_in, stated))
    ours |= {key for sample in claim.samples for key in sample.point if isinstance(key, sp.Symbol)}
    known: dict[str, sp.Expr] = {symbol.name: symbol for symbol in ours}
    allowed = ", ".join(sorted(known)) or "none"
    for names in SYNONYMS:
        if present := [name for name in names if name in known]:
            known = dict.fromkeys(names, known[present[0]]) | known
    angle = {x for x in symbols_in(formula) if str(x) == "psi" and {"theta", "phi"} <= set(known) - {"psi"}}
    if unknown := sorted(str(x) for x in symbols_in(formula) - angle if str(x) not in known):
        raise InputError("formula", f"has the unknown symbol {unknown[0]}; the symbols here are: {allowed}")
    functions = {str(f.func): f.func for f in nodes_in(stated) if isinstance(f, AppliedUndef)}
    for f in formula.atoms(AppliedUndef):
        if f.func not in functions.values():
            raise InputError("formula", f"has the unknown function {f.func}; use sympy's, such as besselj")
    for psi in angle - {known.get("psi")}:
        value = known["theta"] - known["phi"]
        formula = sp.Subs(formula, psi, value) if holds(formula, sp.Derivative) else formula.subs(psi, value)
    return formula.xreplace({x: known[str(x)] for x in symbols_in(formula) if str(x) in known})
