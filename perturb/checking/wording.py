"""The sentences of a verdict."""

from __future__ import annotations

from contextlib import suppress

import mpmath
import sympy as sp
from flint import acb

from perturb.checking.expressions import nodes_in
from perturb.checking.numbers.evidence import Evidence, sentence
from perturb.checking.numbers.reading import Reading
from perturb.checking.verdict import ProofStep
from perturb.printing.latex import aligned
from perturb.support.isolation import working_bits
from perturb.support.precision import to_mpmath

SHOWN_NODES, SHOWN_CHARACTERS = 120, 360  # of a formula in a step


def _number(value: acb, digits: int) -> str:
    with working_bits(512):
        real, imaginary = (mpmath.mpf(0) if x.contains(0) else to_mpmath(x) for x in (value.real, value.imag))
        return mpmath.nstr(mpmath.mpc(real, imaginary) if imaginary else real, digits)


def agreement(evidence: Evidence) -> str:
    """What follows "the sides"."""
    count, remainder = len(evidence.agreeing), evidence.reader.remainder
    text = f"agree to {evidence.digits} digits" if remainder is None else f"agree up to {remainder}"
    text += f" at {count} points" if count > 1 else ""
    if all(reading.vanishes for reading in evidence.agreeing):
        text += " (both are 0, so this is relative to their terms)"
    return text


def difference(reading: Reading, names: tuple[str, str], remainder: sp.Order | None) -> str:
    if remainder is not None:
        (x,), (end,) = remainder.variables, remainder.point
        power = sp.Rational(reading.power or 0).limit_denominator(12)
        size = remainder.expr * (x if end.is_infinite else x - end) ** power
        is_power = reading.power is not None and abs(power - reading.power) < 1e-4 and abs(power) < 100
        others = {y: value for y, value in reading.point.items() if y != x}
        measured = f" goes as {size}, and" if is_power else ""
        return sentence(others, f"the difference of the sides{measured} is not {remainder}")
    digits = min(max(6, reading.digits + 3), 40)
    left, right = _number(reading.left, digits), _number(reading.right, digits)
    text = sentence(reading.point, f"{names[0]} is {left} and {names[1]} is {right}")
    return text + (f" They part after {reading.digits} digits." if left == right else "")


def shown(text: str, formula: sp.Basic | None) -> ProofStep:
    """A step of a proof, with its formula unless that is long. A proof never depends on its typesetting."""
    if (
        formula is not None
        and len(nodes_in(formula)) <= SHOWN_NODES
        and len(str(formula)) <= SHOWN_CHARACTERS
    ):
        named, latex = formula.xreplace({x: sp.Symbol(x.name) for x in formula.atoms(sp.Dummy)}), None
        with suppress(Exception):
            latex = aligned(named)
        return ProofStep(text.rstrip(".") + ":", str(named), latex or sp.latex(named))
    return ProofStep(text if text.endswith(".") else f"{text} (too long to show).")
