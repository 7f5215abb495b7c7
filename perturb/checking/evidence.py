"""Compare the two sides at many points."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import sympy as sp
from flint import acb, arb

from perturb.checking.evaluation import AtPoint
from perturb.checking.points import Domain, Point
from perturb.checking.quadrature import Divergent, NoValue, magnitude
from perturb.checking.rewriting import differentiated, holds, nodes_in, symbols_in, written_out
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_bits

BITS = 256  # with sums or integrals, whose own errors are larger
CLOSED_BITS = (512, 2048)
MARGIN = 1000  # sides differ if their gap is this many times its error
MIN_DIGITS = 8  # fewer are no evidence
MAX_DIGITS = 100  # that are stated
EXACT = 10**6  # the digits of an exact agreement
NEEDED, USUAL, MOST = 4, 6, 42  # generic points: for an agreement, if time allows, and if they are cheap


@dataclass(frozen=True)
class Reading:
    """Both sides at one point. `digits` are relative to their size, or to their terms' if both vanish."""

    point: Point
    left: acb
    right: acb
    differs: bool
    digits: int
    vanishes: bool
    faint: dict[sp.Expr, int]  # by how many digits each term lies below its neighbours


def _decades(small: arb, large: arb) -> int:
    if small.is_zero():
        return EXACT
    ratio = (large / small).mid()
    return min(math.floor(float(ratio.log()) / math.log(10)), EXACT) if ratio > 1 and ratio.is_finite() else 0


def _faint(sides: list[sp.Expr], at: AtPoint) -> dict[sp.Expr, int]:
    found: dict[sp.Expr, int] = {}
    waiting, seen = list(sides), set()
    while waiting:
        node = waiting.pop()
        if node not in seen and (node.is_Add or node.is_Mul or node.is_Pow):
            seen.add(node)
            waiting += node.args
            if node.is_Add:
                terms = (x for x in node.args if not acb(at.ball(x)).contains(0))
                found |= {x: _decades(magnitude(at.ball(x)), at.size(node)) for x in terms}
    return found


def _finest(sides: list[sp.Expr]) -> int:
    """The digits of the longest number."""
    numbers = (x for side in sides for x in nodes_in(side) if x.is_Rational)
    return max((int(math.log10(max(abs(x.p), x.q))) for x in numbers), default=0)


def read(lhs: sp.Expr, rhs: sp.Expr, point: Point) -> Reading:
    """Raises `NoValue` if a side has none here."""
    sides = [lhs, rhs]
    for function in (key for key, value in point.items() if isinstance(value, sp.Lambda)):
        sides = [side.replace(function, point[function]) for side in sides]
    sides = [differentiated(written_out(side)) for side in sides]
    estimated = any(holds(side, sp.Integral, sp.Sum) for side in sides)
    for bits in (BITS,) if estimated else CLOSED_BITS:
        with working_bits(bits):
            at = AtPoint(point)
            try:
                left, right = (acb(at.ball(side)) for side in sides)
            except (InputError, AccuracyError, ZeroDivisionError, TypeError, ValueError) as error:
                raise NoValue(str(error).removeprefix("expression: holds ")[:120]) from None
            if not (left.is_finite() and right.is_finite()):
                raise NoValue("a side is infinite or undefined")
            gap, vanishes = left - right, left.contains(0) and right.contains(0)
            differs = bool(gap.abs_lower() > MARGIN * gap.rad())
            scale = sum(map(at.size, sides)) if vanishes else left.abs_lower().max(right.abs_lower())
            digits = _decades(magnitude(gap), scale)
            reading = Reading(point, left, right, differs, digits, vanishes, _faint(sides, at))
        if differs or (
            not vanishes and digits > MAX_DIGITS + max(_finest(sides), *reading.faint.values(), 0)
        ):
            break
    return reading


@dataclass
class Evidence:
    """What the numbers say. It is filled in as it goes, so running out of time loses only the last point."""

    lhs: sp.Expr
    rhs: sp.Expr
    where: sp.Basic = sp.true
    agreeing: list[Reading] = field(default_factory=list)
    blurred: list[Reading] = field(default_factory=list)
    against: Reading | None = None
    failures: list[NoValue] = field(default_factory=list)
    doubt: str = "The time ran out before enough points were evaluated."

    @property
    def domain(self) -> Domain:
        return Domain(sp.Tuple(self.lhs, self.rhs), self.where)

    def visit(self, points: list[Point]) -> bool:
        """Evaluate in turn. False as soon as the sides differ."""
        for point in points:
            if self.against is None and all(point != reading.point for reading in self.agreeing):
                try:
                    reading = read(self.lhs, self.rhs, point)
                except NoValue as failure:
                    self.failures.append(failure)
                    continue
                if reading.differs:
                    self.against = reading
                elif reading.digits >= MIN_DIGITS:
                    self.agreeing.append(reading)
                else:
                    self.blurred.append(reading)
                    self.failures.append(NoValue(f"fewer than {MIN_DIGITS} digits survive"))
        return self.against is None

    def gather(self, spare: float) -> None:
        """The points that an agreement needs, then more until `spare` seconds have passed."""
        started, domain = time.monotonic(), self.domain
        generic = domain.points(range(NEEDED))
        constant = generic[:1] == [{}]
        if not self.visit(generic[:1] if constant else generic):
            return
        if diverges := next((x for x in self.failures if isinstance(x, Divergent)), None):
            self.doubt = f"{'Here' if constant else 'At some points'} {diverges}."
        elif constant:
            self._weigh(1)
        elif self.visit(domain.at_cases(domain.special_cases())):
            if not holds(domain.sides, sp.Integral, sp.Sum):  # which would not converge out there
                self._weigh(NEEDED - 1)
                if not self.visit(domain.extremes()):
                    return
            for seed in range(NEEDED, MOST if self.agreeing else 2 * USUAL):
                self._weigh(NEEDED - 1)
                enough = seed >= USUAL and not self.doubt and time.monotonic() - started > spare
                if enough or not self.visit(domain.points([seed])):
                    return
            self._weigh(NEEDED - 1)

    @property
    def digits(self) -> int:
        return min(MAX_DIGITS, *(reading.digits for reading in self.agreeing))

    def _weigh(self, needed: int) -> None:
        if len(self.agreeing) < needed:
            why = self.failures[0] if self.failures else "none was found inside the assumptions"
            self.doubt = f"Too few points could be evaluated: {why}."
        elif self._hidden():
            self.doubt = (
                f"The sides agree to {self.digits} digits, but hold a term or a number finer than that."
            )
        else:
            self.doubt = ""

    def _hidden(self) -> bool:
        """Whether a wrong digit, or a whole wrong term, could have escaped at every point."""
        best = max(reading.digits for reading in self.agreeing)
        if _finest([self.lhs, self.rhs]) >= best - 2:
            return True
        terms = {x for reading in self.agreeing for x in reading.faint}
        seen = {x for r in self.agreeing for x, depth in r.faint.items() if depth < r.digits - 2}
        return any(symbols_in(x) <= set(self.agreeing[0].point) for x in terms - seen)
