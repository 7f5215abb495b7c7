"""From numbers and proofs to a verdict. This runs in the worker, and yields each better verdict at once."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import mpmath
import sympy as sp
from flint import acb

from perturb.checking.evidence import Evidence, Reading, read
from perturb.checking.hints import hints
from perturb.checking.points import indices
from perturb.checking.proof import Proof
from perturb.checking.quadrature import NoValue
from perturb.checking.rewriting import holds, nodes_in
from perturb.checking.verdict import ProofStep, Verdict
from perturb.checking.worker import within
from perturb.printing.latex import aligned
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_CHECK_SECONDS
from perturb.support.precision import to_mpmath

SECONDS = MAX_CHECK_SECONDS - 1.0  # the rest is a reserve
SHOWN_NODES, SHOWN_CHARACTERS = 120, 360  # of a formula in a step
TOO_LATE = "The time ran out."


@dataclass(frozen=True)
class Identity:
    """A question. `shortcut` is a derivation's own proof. The verdict calls the sides by `names`."""

    lhs: sp.Expr
    rhs: sp.Expr
    where: sp.Basic = sp.true
    shortcut: Callable[[], bool] | None = None
    names: tuple[str, str] = ("the left side", "the right side")


def decimals(expression: sp.Basic) -> dict[sp.Float, sp.Rational]:
    """Each decimal as the fraction that it spells."""
    floats = (x for x in nodes_in(expression) if x.is_Float)
    return {
        x: sp.Rational(repr(float(x)) if x._prec == 53 and 0 < abs(float(x)) < 1e308 else str(x))
        for x in floats
    }


def decide(identity: Identity, seconds: float = SECONDS) -> Iterator[Verdict]:
    """Verdicts on one identity, each at least as good as the one before."""
    sides = sp.Tuple(identity.lhs, identity.rhs)
    exact, whole = decimals(sides), indices(sides)
    lhs, rhs, where = (x.xreplace(exact | whole) if exact | whole else x for x in (*sides, identity.where))
    names = ", ".join(sorted(map(str, whole)))
    notes = (f"As indices, these were taken to be integers: {names}.",) if whole else ()
    theirs = {ours: x for x, ours in whole.items()}
    for verdict in _verdicts(replace(identity, lhs=lhs, rhs=rhs, where=where), seconds, list(exact.values())):
        point = verdict.counterexample and {theirs.get(x, x): v for x, v in verdict.counterexample.items()}
        yield replace(verdict, counterexample=point, hints=verdict.hints + notes)


def _verdicts(identity: Identity, seconds: float, typed: list[sp.Rational]) -> Iterator[Verdict]:
    end = time.monotonic() + seconds
    lhs, rhs, where = identity.lhs, identity.rhs, identity.where

    def left(share: float = 1) -> float:
        return share * (end - time.monotonic())

    evidence, proof = Evidence(lhs, rhs, where), Proof()
    with within(left(0.05)):  # most slips show at once
        evidence.visit(evidence.domain.points([0]))
    if evidence.against is None:
        with within(left(0.6)), suppress(Exception):  # a proof that fails in any way is just no proof
            if identity.shortcut is not None and identity.shortcut():
                proof.steps, proof.complete = (
                    [("The derivation's normal form of the difference is 0.", None)],
                    True,
                )
            else:
                proof.attempt(lhs, rhs)
        # Sums of integrals are too slow for quadrature, so there the exact integrals stand in.
        nested = any(isinstance(x, sp.Sum) and x.has(sp.Integral) for x in nodes_in(sp.Tuple(lhs, rhs)))
        if nested and proof.sides and proof.covered and not proof.cases:
            evidence = Evidence(*proof.sides, where)
        with within(min(left(), 2) if proof.complete else left(0.85)):
            if evidence.visit(evidence.domain.at_cases(proof.cases)):
                evidence.gather(0.1 if proof.complete else left(0.1))
    if evidence.against is None:
        verdict = _unrefuted(evidence, proof)
        if not proof.complete and proof.residual not in (None, 0, sp.nan):
            yield verdict
            # What is left of the difference may be far too small to see beside the sides.
            with within(left(0.5)):
                if (refuted := _by_residual(evidence, proof, identity.names)) is not None:
                    verdict = refuted
        yield verdict
    elif proof.complete:
        reason = f"A proof and the numbers contradict each other. {_differ(evidence.against, identity.names)}"
        yield Verdict(status="undecided", reason=reason)
    else:
        against = evidence.against
        verdict = Verdict(
            status="refuted", reason=_differ(against, identity.names), counterexample=against.point
        )
        yield verdict
        found = []
        # Nor does a verdict depend on its hints.
        with within(min(left(), 2.5)), working_bits(512), suppress(Exception):
            found += _rounding(evidence, typed)
            found += [] if found else islice(hints(evidence, identity.names), 2)
        yield replace(verdict, hints=tuple(found))


def _unrefuted(evidence: Evidence, proof: Proof) -> Verdict:
    count = len(evidence.agreeing)
    digits = evidence.digits if count else None
    numbers = f"agree to {digits} digits" + (f" at {count} points" if count > 1 else "")
    if count and all(reading.vanishes for reading in evidence.agreeing):
        numbers += " (both are 0, so this is relative to their terms)"
    # Algebra would also cancel a divergent sum against itself.
    valueless = not count and any("infinite" in str(x) or "diverg" in str(x) for x in evidence.failures)
    if proof.complete and not valueless:
        reason = f"The sides also {numbers}." if count else "No numerical confirmation was possible."
        return Verdict(
            status="proved", reason=reason, digits=digits, steps=tuple(_shown(*x) for x in proof.steps)
        )
    if evidence.doubt:
        return Verdict(status="undecided", reason=f"No proof was found. {evidence.doubt}", digits=digits)
    skipped = (
        (f"{len(evidence.failures)} more points gave no value: {evidence.failures[0]}.",)
        if evidence.failures
        else ()
    )
    return Verdict(
        status="agrees", reason=f"No proof was found, but the sides {numbers}.", digits=digits, hints=skipped
    )


def _by_residual(evidence: Evidence, proof: Proof, names: tuple[str, str]) -> Verdict | None:
    residual = proof.residual
    if residual is None or holds(residual, sp.Integral, sp.Sum) or not proof.covered:
        return None
    for reading in (evidence.agreeing + evidence.blurred)[:3]:
        point = reading.point
        if any(all(point.get(x) == v.xreplace(point) for x, v in case.items()) for case in proof.cases):
            continue
        with suppress(NoValue):
            gap = read(residual, sp.S.Zero, point)
            if gap.differs and gap.left.overlaps(reading.left - reading.right):
                reason = f"{_place(reading)}{names[0]} minus {names[1]} is {_number(gap.left, 6)}, not 0."
                return Verdict(status="refuted", reason=reason[0].upper() + reason[1:], counterexample=point)
    return None


def _rounding(evidence: Evidence, typed: list[sp.Rational]) -> list[str]:
    """Whether rounding the decimals explains the gap."""
    lengths = [len(str(x.evalf(60)).split("e")[0].replace(".", "").strip("-0")) for x in typed]
    length = min((n for n in lengths if n > 2), default=None)
    if length is None or evidence.against is None:
        return []
    found = [evidence.against.digits]
    for point in evidence.domain.points([2, 5]):
        with suppress(NoValue):
            found.append(read(evidence.lhs, evidence.rhs, point).digits)
    if min(found) < min(length, 15) - 1:
        return []
    return [
        f"A decimal is taken as exact. The sides agree to {min(found)} digits, as far as its own digits go."
    ]


def _number(value: acb, digits: int) -> str:
    with working_bits(512):
        real, imaginary = (mpmath.mpf(0) if x.contains(0) else to_mpmath(x) for x in (value.real, value.imag))
        return mpmath.nstr(mpmath.mpc(real, imaginary) if imaginary else real, digits)


def _place(reading: Reading) -> str:
    values = [
        f"{x}{v.variables} = {v.expr}" if isinstance(v, sp.Lambda) else f"{x} = {v}"
        for x, v in reading.point.items()
    ]
    text = ", ".join(values).replace(",)", ")")
    return f"At {text if len(text) < 400 else 'the values in .counterexample'}, " if values else ""


def _differ(reading: Reading, names: tuple[str, str]) -> str:
    digits = min(max(6, reading.digits + 3), 40)
    left, right = _number(reading.left, digits), _number(reading.right, digits)
    text = f"{_place(reading)}{names[0]} is {left} and {names[1]} is {right}."
    if left == right:
        text += f" They part after {reading.digits} digits."
    return text[0].upper() + text[1:]


def _shown(text: str, formula: sp.Basic | None) -> ProofStep:
    if (
        formula is not None
        and len(nodes_in(formula)) <= SHOWN_NODES
        and len(str(formula)) <= SHOWN_CHARACTERS
    ):
        named = formula.xreplace({x: sp.Symbol(x.name) for x in formula.atoms(sp.Dummy)})
        return ProofStep(text.rstrip(".") + ":", str(named), aligned(named))
    return ProofStep(text if text.endswith(".") else f"{text} (too long to show).")


def decide_chain(chain: Sequence[sp.Expr], where: sp.Basic) -> Iterator[Verdict]:
    """Verdicts on a calculation, in which each expression should equal the next."""
    end, count = time.monotonic() + SECONDS, len(chain) - 1
    links = [Verdict(status="undecided", reason=TOO_LATE)] * count
    for index, sides in enumerate(pairwise(chain)):
        # Most steps are quick, so each may take a good part of what is left.
        seconds = (end - time.monotonic()) * (1 if index == count - 1 else 0.6)
        for links[index] in decide(Identity(*sides, where), seconds):
            yield _joined(links)
        if links[index].status == "refuted":
            return


def _joined(links: list[Verdict]) -> Verdict:
    statuses = [link.status for link in links]
    if "refuted" in statuses:
        links = links[: statuses.index("refuted") + 1]
    overview = ("Steps: " + ", ".join(f"{i} {link.status}" for i, link in enumerate(links, 1)) + ".",)
    for status in ("refuted", "undecided"):
        if status in statuses:
            number = statuses.index(status) + 1
            blamed = links[number - 1]
            reason = f"Step {number}, from expression {number} to expression {number + 1}. {blamed.reason}"
            return replace(
                blamed, reason=reason, hints=blamed.hints + overview, link=number, links=tuple(links)
            )
    digits = min((link.digits for link in links if link.digits), default=None)
    if "agrees" in statuses:
        reason = f"Every step holds, some only numerically, to {digits} digits."
        return Verdict(status="agrees", reason=reason, digits=digits, hints=overview, links=tuple(links))
    reason = "Every step is proved. The proofs are in .links."
    return Verdict(status="proved", reason=reason, digits=digits, links=tuple(links))
