"""From numbers and proofs to a verdict. This runs in the worker, and yields each better verdict at once.

The stages and their amounts of work are fixed. A clock can only cut one short, and then the verdict is
"undecided", unless the numbers have found a counterexample.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp

from perturb.checking.expressions import decimals, holds, nodes_in, symbols_in
from perturb.checking.hints import hints, rounding
from perturb.checking.numbers.breaks import coefficients
from perturb.checking.numbers.evidence import Evidence, sentence
from perturb.checking.numbers.parts import compiled
from perturb.checking.numbers.values import NoValue
from perturb.checking.proofs.proof import Proof
from perturb.checking.statement import Statement, understood
from perturb.checking.verdict import Verdict
from perturb.checking.wording import agreement, difference, shown
from perturb.checking.worker import within
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_CHECK_SECONDS

SECONDS = MAX_CHECK_SECONDS - 1.0  # the rest is a reserve
PROOF_SHARE = 0.6  # of the time, so that a counterexample may still be found after a proof that hangs
HINT_SECONDS = 2.5
TOO_LATE = Verdict(status="undecided", reason="The time ran out.")


@dataclass(frozen=True)
class Identity:
    """A question. `shortcut` is a derivation's own proof. The verdict calls the sides by `names`."""

    lhs: sp.Expr
    rhs: sp.Expr
    where: sp.Basic = sp.true
    shortcut: Callable[[], bool] | None = None
    names: tuple[str, str] = ("the left side", "the right side")


def decide(identity: Identity, seconds: float = SECONDS) -> Iterator[Verdict]:
    """Verdicts on one identity. A later one differs from the first only in its hints."""
    try:
        yield from _verdicts(identity, time.monotonic() + seconds)
    finally:
        if holds(sp.Tuple(identity.lhs, identity.rhs), sp.Subs, sp.Derivative):
            _forget()


def _forget() -> None:
    """sympy compares the values in a Subs as text, so a cache could give the next question our symbols."""
    for cached in (nodes_in, symbols_in, compiled, coefficients):
        cached.cache_clear()
    sp.core.cache.clear_cache()


def _verdicts(identity: Identity, end: float) -> Iterator[Verdict]:
    try:
        statement = understood(identity.lhs, identity.rhs, identity.where)
        evidence = Evidence(statement.lhs, statement.rhs, statement.where, statement.remainder)
        verdict = _judged(identity, statement, evidence, end)
    except NoValue as refusal:
        yield Verdict(status="undecided", reason=sentence({}, str(refusal)))
        return
    notes = tuple(statement.notes)
    if (point := verdict.counterexample) is not None:
        theirs = {x: point[ours] for x, ours in statement.ours.items() if ours in point}
        kept = {
            x: v
            for x, v in point.items()
            if x not in statement.ours.values() and not isinstance(x, sp.IndexedBase)
        }
        verdict = replace(verdict, counterexample=kept | theirs)
    yield replace(verdict, hints=verdict.hints + notes)
    if verdict.status == "refuted" and statement.remainder is None:
        found: list[str] = []
        with within(min(end - time.monotonic(), HINT_SECONDS)), working_bits(512), suppress(Exception):
            found += rounding(evidence, list(decimals(evidence.plan.sides).values()))
            found += [] if found else islice(hints(evidence, identity.names), 2)
        yield replace(verdict, hints=(*found, *notes))


def _judged(identity: Identity, statement: Statement, evidence: Evidence, end: float) -> Verdict:
    proof, searched, counted = Proof(), False, False
    with within(end - time.monotonic()):
        evidence.glance()
    if evidence.against is None:
        with within(PROOF_SHARE * (end - time.monotonic())):
            _search(proof, identity, statement)
            searched = True
        with within(end - time.monotonic()):
            if searched and proof.complete:
                evidence.confirm([*proof.poles, *proof.cases], insists=proof.conditional)
            else:
                evidence.gather()
            counted = True
    if evidence.against is not None:
        reason = difference(evidence.against, identity.names, statement.remainder)
        if searched and proof.complete:
            return Verdict(
                status="undecided", reason=f"A proof and the numbers contradict each other. {reason}"
            )
        return Verdict(status="refuted", reason=reason, counterexample=evidence.against.point)
    if not (searched and counted):
        return TOO_LATE
    return _proved(proof, evidence) if proof.complete else _unproved(evidence, end)


def _search(proof: Proof, identity: Identity, statement: Statement) -> None:
    with suppress(Exception):  # a proof that fails in any way is just no proof
        if identity.shortcut is not None and identity.shortcut():
            proof.steps, proof.complete = (
                [("The derivation's normal form of the difference is 0.", None)],
                True,
            )
        elif statement.remainder is None:
            proof.attempt(statement.lhs, statement.rhs)


def _proved(proof: Proof, evidence: Evidence) -> Verdict:
    """Algebra says nothing of where the sides have values: it would cancel a divergent sum against itself."""
    doubt = ""
    if evidence.one_sided:
        doubt = sentence(evidence.one_sided[0][0], str(evidence.one_sided[0][1]))
    elif evidence.diverges and proof.conditional:
        doubt = "A sum or an integral diverges at some points."
    elif not evidence.agreeing and (proof.conditional or (evidence.skipped and not evidence.holes)):
        doubt = "No point was found at which both sides have a value."
    if doubt:
        return Verdict(status="undecided", reason=f"The sides are equal where both have a value. {doubt}")
    reason = (
        f"The sides also {agreement(evidence)}."
        if evidence.agreeing
        else "No numerical confirmation was possible."
    )
    return Verdict(
        status="proved", reason=reason, digits=evidence.digits, steps=tuple(shown(*x) for x in proof.steps)
    )


def _unproved(evidence: Evidence, end: float) -> Verdict:
    hints = tuple(
        f"{len(evidence.skipped)} more points gave no value. {sentence(point, str(failure))}"
        for point, failure in evidence.skipped[:1]
    )
    if evidence.doubt:
        if not _sympy_concurs(evidence, end):
            return Verdict(
                status="undecided", reason=f"No proof was found. {evidence.doubt}", digits=evidence.digits
            )
        hints = (evidence.doubt, "sympy's simplify reduces the difference to 0.")
    reason = f"No proof was found, but the sides {agreement(evidence)}."
    return Verdict(status="agrees", reason=reason, digits=evidence.digits, hints=hints)


def _sympy_concurs(evidence: Evidence, end: float) -> bool:
    """Whether `simplify` makes up for what the numbers could not reach.

    It states no hypotheses, so it is never a proof. It is not asked about limits of any kind, nor about the
    derivative of a switch, where it takes the generic case for granted.
    """
    sides = evidence.plan.sides
    if evidence.one_sided or not evidence.is_finished or len(evidence.agreeing) < evidence.needed:
        return False
    if evidence.reader.remainder is not None or holds(
        sides, sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Float
    ):
        return False
    if holds(sides, sp.Derivative) and any(
        x.kind in ("equality", "inequality", "rounding") for x in evidence.plan.breaks
    ):
        return False
    with within(end - time.monotonic()), suppress(Exception):
        return bool(sp.simplify(evidence.lhs - evidence.rhs) == 0)
    return False
