"""Verdicts that are made of several: on the entries of matrices, and on the steps of a calculation."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

import sympy as sp

from perturb.checking.decision import SECONDS, TOO_LATE, Identity, decide
from perturb.checking.expressions import holds
from perturb.checking.verdict import ProofStep, Verdict

SHARE = 0.6  # of the time that is left, for each part but the last; most are quick


def decide_step(lhs: sp.Basic, rhs: sp.Basic, where: sp.Basic, seconds: float = SECONDS) -> Iterator[Verdict]:
    """Verdicts on two expressions, or on two matrices of one shape."""
    if not isinstance(lhs, sp.MatrixBase):
        yield from decide(Identity(lhs, rhs, where), seconds)
        return
    end, places = time.monotonic() + seconds, list(product(*map(range, lhs.shape)))
    known: dict[tuple[sp.Expr, sp.Expr], Verdict] = {}
    entries: dict[tuple[int, ...], Verdict] = {}
    for place in places:
        sides = lhs[place], rhs[place]
        allowed = (end - time.monotonic()) * (1 if place == places[-1] else SHARE)
        is_known = sides in known and not holds(sp.Tuple(*sides), sp.Subs)  # sympy confuses some of those
        verdicts = () if is_known else decide(Identity(*sides, where), allowed)
        for verdict in verdicts:
            known[sides] = verdict
            if verdict.status == "refuted":
                yield _blamed_entry(place, verdict)
        if known[sides].status == "refuted":
            return
        entries[place] = known[sides]
    yield _of_entries(entries)


def _blamed_entry(place: tuple[int, ...], verdict: Verdict) -> Verdict:
    return replace(verdict, reason=f"Entry {list(place)}. {verdict.reason}")


def _of_entries(entries: dict[tuple[int, ...], Verdict]) -> Verdict:
    for place, verdict in entries.items():
        if not verdict:
            return _blamed_entry(place, verdict)
    digits = min((x.digits for x in entries.values() if x.digits), default=None)
    hints = tuple(dict.fromkeys(hint for x in entries.values() for hint in x.hints))[:4]
    if any(x.status == "agrees" for x in entries.values()):
        return Verdict(status="agrees", reason=_partly("entry", digits), digits=digits, hints=hints)
    steps = [step for place, x in entries.items() for step in (ProofStep(f"Entry {list(place)}."), *x.steps)]
    return Verdict(
        status="proved", reason="Every entry is proved.", digits=digits, hints=hints, steps=tuple(steps)
    )


def _partly(part: str, digits: int | None) -> str:
    return f"Every {part} holds, some only numerically" + (f", to {digits} digits." if digits else ".")


def decide_chain(chain: Sequence[sp.Basic], where: sp.Basic) -> Iterator[Verdict]:
    """Verdicts on a calculation, in which each expression should equal the next."""
    end, count = time.monotonic() + SECONDS, len(chain) - 1
    links = [TOO_LATE] * count
    for index, (lhs, rhs) in enumerate(pairwise(chain)):
        seconds = (end - time.monotonic()) * (1 if index == count - 1 else SHARE)
        for links[index] in decide_step(lhs, rhs, where, seconds):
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
        reason = _partly("step", digits)
        return Verdict(status="agrees", reason=reason, digits=digits, hints=overview, links=tuple(links))
    reason = "Every step is proved. The proofs are in .links."
    return Verdict(status="proved", reason=reason, digits=digits, links=tuple(links))
