"""Run through the plan, and weigh what the numbers say."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import islice

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.expressions import as_fraction, nodes_in
from perturb.checking.numbers.plan import Plan, Probe
from perturb.checking.numbers.points import Point
from perturb.checking.numbers.reading import MIN_DIGITS, OneSided, Reader, Reading
from perturb.checking.numbers.values import Divergent, Exhausted, NoValue, Undefined
from perturb.support.isolation import working_bits
from perturb.support.limits import MAX_CONFIRMING_WORK, MAX_POINT_WORK

MAX_DIGITS = 100  # that are stated
NEEDED = 3  # points for an agreement, unless the domain has fewer
RETRIES = 2  # neighbours that may stand in for a point that is too hard
MAX_HOLES = 3  # after so many points without a value, the search for a counterexample ends
CONFIRMING_POINTS = 40
OPTIONAL_WORK = MAX_POINT_WORK // 12  # at a point that can only refute
DEEP = {True: 100, False: 400}  # digits that one point aims for, with and without estimated parts


class Evidence:
    """What the numbers say. Only `gather` can clear the `doubt`, and only by finishing the whole plan."""

    def __init__(
        self, lhs: sp.Expr, rhs: sp.Expr, where: sp.Basic = sp.true, remainder: sp.Order | None = None
    ) -> None:
        self.lhs, self.rhs, self.where = lhs, rhs, where
        sides = sp.Tuple(lhs, rhs, *([] if remainder is None else [remainder.expr]))
        self.reader, self.plan = Reader(lhs, rhs, remainder, where), Plan(sides, where, remainder)
        self.agreeing: list[Reading] = []
        self.against: Reading | None = None
        self.one_sided: list[tuple[Point, NoValue]] = []  # where only one side has a value
        self.holes: list[tuple[Point, NoValue]] = []  # required points that we cannot evaluate
        self.skipped: list[tuple[Point, NoValue]] = []  # removable poles, far points, and no value at all
        self.doubt = "The time ran out before the numbers were complete."
        self.is_finished = False  # whether every point of the plan was visited
        self._visited: list[Point] = []

    @property
    def digits(self) -> int | None:
        if not self.agreeing or self.reader.remainder is not None:
            return None
        return min(MAX_DIGITS, *(reading.digits for reading in self.agreeing))

    @property
    def needed(self) -> int:
        """The points that an agreement takes. Integers alone may leave no more than one."""
        varied = set(self.plan.symbols) - set(
            self.reader.remainder.variables if self.reader.remainder else ()
        )
        return 1 if varied <= set(self.plan.integers) else NEEDED

    @property
    def diverges(self) -> bool:
        return any(isinstance(failure, Divergent) for _, failure in self.skipped)

    def _read(self, point: Point, work: int) -> None:
        reading = self.reader.read(
            point, work=work, patient=len(self.agreeing) < NEEDED or not self.reader.is_estimated
        )
        if reading.differs:
            self.against = reading
        elif reading.digits >= MIN_DIGITS:
            self.agreeing.append(reading)
        elif reading.is_drowned:
            # This is no evidence, and no sign of trouble either.
            self.skipped.append((point, NoValue("a side cancels to below its error")))
        else:
            raise NoValue(f"fewer than {MIN_DIGITS} digits survive")

    def _visit(self, probe: Probe, work: int, retries: int = 0) -> None:
        ignored = self.reader.remainder.variables if self.reader.remainder is not None else ()
        if (key := {x: v for x, v in probe.point.items() if x not in ignored}) in self._visited:
            return
        try:
            self._read(probe.point, work if probe.required else min(work, OPTIONAL_WORK))
        except OneSided as failure:
            removable = probe.isolated and not failure.diverges
            (self.skipped if removable else self.one_sided).append((probe.point, failure))
        except Undefined as failure:  # neither side has a value, so nothing is claimed
            self.skipped.append((probe.point, failure))
        except NoValue as failure:
            if isinstance(failure, Exhausted) and work < MAX_POINT_WORK:
                return  # a later visit may have more work to spend
            for point in islice(self.plan.neighbours(probe.point), retries if probe.required else 0):
                with suppress(NoValue):
                    self._read(point, work)
                    break
            else:
                (self.holes if probe.required else self.skipped).append((probe.point, failure))
        self._visited.append(key)

    def glance(self) -> None:
        """One point, at which most slips show."""
        with working_bits(128):
            for point in self.plan.generic([0]):
                with suppress(NoValue):
                    self._read(point, MAX_POINT_WORK // 4)
                    self._visited.append(point)

    def confirm(self, cases: list[Point], insists: bool = False) -> None:
        """Beside a proof: its special cases, and the start of the plan, for a fixed amount of work.

        If it `insists`, the first point may take as much work as any point of the plan.
        """
        limit = self.reader.work + MAX_CONFIRMING_WORK
        with working_bits(128):
            for probe in islice(self.plan.probes(cases), CONFIRMING_POINTS):
                self._visit(probe, MAX_POINT_WORK if insists and not self.agreeing else MAX_CONFIRMING_WORK)
                if self.against is not None or self.one_sided or self.reader.work > limit:
                    return

    def gather(self) -> None:
        """The whole plan, unless the sides differ first."""
        with working_bits(128):
            for probe in self.plan.probes():
                self._visit(probe, MAX_POINT_WORK, 0 if self.holes else RETRIES)
                if self.against is not None or len(self.holes) >= MAX_HOLES:
                    break
            else:
                self.is_finished = True
                self._look_deeper()
        self.doubt = self._weighed()

    def _needed_digits(self) -> int:
        """So many must agree somewhere before a wrong digit, or a whole wrong term, would have shown."""
        numbers = (as_fraction(x) for x in nodes_in(self.plan.sides) if x.is_Rational or x.is_Float)
        needed = max((math.log10(max(abs(x.p), x.q)) for x in numbers), default=0)
        needed = needed if needed + 2 >= max(x.digits for x in self.agreeing) else 0
        seen = {term for x in self.agreeing for term, depth in x.faint.items() if depth + 2 < x.digits}
        for term in {term for x in self.agreeing for term in x.faint} - seen:
            needed = max(needed, min(x.faint.get(term, math.inf) for x in self.agreeing))
        return int(min(needed + 10, 10**6)) if needed else 0

    def _look_deeper(self) -> None:
        """Read again at a higher precision, where that is cheap or where a term has not shown yet."""
        if self.reader.remainder is not None or not self.agreeing:
            return
        needed = self._needed_digits()
        work = MAX_POINT_WORK * 4 if needed or not self.reader.is_estimated else MAX_POINT_WORK // 5
        for point in [x.point for x in self.agreeing[: 2 if needed else 1]]:
            with suppress(NoValue):
                reading = self.reader.read(point, max(needed, DEEP[self.reader.is_estimated]), work)
                if reading.differs:
                    self.against = reading
                    return
                self.agreeing = [
                    reading if x.point == point and reading.digits > x.digits else x for x in self.agreeing
                ]

    def _weighed(self) -> str:
        """Why the numbers are no agreement, or nothing."""
        for point, failure in [*self.one_sided, *self.holes][:1]:
            return sentence(point, str(failure))
        if len(self.agreeing) < self.needed:
            why = self.skipped[0][1] if self.skipped else "none was found inside the assumptions"
            return f"Too few points could be evaluated: {why}."
        if _depends_on_growth(self.plan.sides, self.reader.remainder):
            return "The sides agree for some functions and sequences, but others may grow faster."
        if self.plan.gap:
            return f"The sides agree where they were evaluated, but {self.plan.gap}."
        if self.reader.remainder is None and self._needed_digits():
            return f"The sides agree to {self.digits} digits, but hold a term or a number finer than that."
        return ""


def _depends_on_growth(sides: sp.Tuple, remainder: sp.Order | None) -> bool:
    """Whether an undefined function or a sequence may be taken to infinity, where nothing is known of it."""
    unknowns = [x for x in nodes_in(sides) if isinstance(x, AppliedUndef | sp.Indexed)]
    approaches = [x.args[1:3] for x in nodes_in(sides) if isinstance(x, sp.Limit)]
    ranges = (x for node in nodes_in(sides) if isinstance(node, sp.Integral) for x in node.limits)
    approaches += [(variable, end) for variable, *ends in ranges for end in ends]
    if remainder is not None:
        approaches.append((*remainder.variables, *remainder.point))
    ends = sp.Tuple(sides, *(end for _, end in approaches))
    arguments = [x.subs(*approach) for call in unknowns for x in call.args for approach in approaches]
    return bool(unknowns) and sp.Tuple(ends, *arguments).has(sp.oo, -sp.oo, sp.zoo, sp.nan)


def sentence(point: Point, text: str) -> str:
    """The text, after the point that it speaks of."""
    values = [
        f"{x}{v.variables} = {v.expr}" if isinstance(v, sp.Lambda) else f"{x} = {v}"
        for x, v in point.items()
        if not isinstance(x, sp.IndexedBase)
    ]
    place = ", ".join(values).replace(",)", ")")
    text = f"At {place if len(place) < 400 else 'the values in .counterexample'}, {text}" if values else text
    return f"{text[0].upper()}{text[1:]}."
