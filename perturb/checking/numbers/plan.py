"""The points at which the sides must agree. They follow from the expressions alone, never from a clock.

The plan holds generic points, every small integer, each cell into which the breaks divide the domain, and
both sides of each scale that the expression sets. Far points come last, and can only refute.
"""

from __future__ import annotations

import random
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, combinations, islice, pairwise, product

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.checking.expressions import BINDERS, RANGES, holds, in_order, nodes_in, symbols_in, written_out
from perturb.checking.numbers.breaks import (
    GAP_WORK,
    SOFT,
    Break,
    breaks,
    coefficients,
    factors_beside,
    limit_gaps,
    roots,
    sign_at,
    whole_constants,
    with_expansion,
)
from perturb.checking.numbers.coverage import (
    Signs,
    crossings,
    curved_frequencies,
    exact_zeros,
    factors_of,
    is_linear,
    jumps,
    missed,
)
from perturb.checking.numbers.cuts import places_on_cut
from perturb.checking.numbers.evaluation import at_point
from perturb.checking.numbers.parts import compiled, is_costly, is_estimated
from perturb.checking.numbers.points import PRIMES, Point, admits, function_for, number_for
from perturb.checking.numbers.searches import across, matches
from perturb.checking.numbers.values import NoValue
from perturb.support.limits import MAX_CHECK_CELLS

GENERIC = {True: 6, False: 24}  # points, with and without integrals or infinite sums
SMALL_INTEGERS = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, 8, 9, 10, 11, 12)
STEPS_IN_CELL = (1, -1, 2, -2, 3, -3)
PAIRED_INTEGERS = range(-1, 5)
FAR = 10**5  # times the largest constant
OFF_AXIS = (1 + 2 * sp.I / 3, 1 - sp.I / 53)  # factors that make a real value complex
EDGE_GAP = {True: Fraction(1, 100), False: Fraction(1, 10**9)}  # relative, with and without estimated parts
MAX_CORNERS = {True: 4, False: 40}
MAX_RESONANCE_STARTS = 100
MAX_WEIGHTS = 2  # of each integer in a resonance
SWITCHES = ("equality", "inequality", "rounding")


@dataclass(frozen=True)
class Probe:
    """A point of the plan.

    If it is `required`, there is no agreement without it. If it is `isolated`, a continuous symbol has a
    special value, and a pole on one side alone is taken to be removable.
    """

    point: Point
    required: bool = True
    isolated: bool = False


class Plan:
    """Where an identity is claimed, and where it is tested."""

    def __init__(self, sides: sp.Tuple, where: sp.Basic = sp.true, remainder: sp.Order | None = None) -> None:
        self.sides, self.where, self.remainder = sides, where, remainder
        self.symbols = in_order(symbols_in(sides) | symbols_in(where))
        self.integers = [x for x in self.symbols if x.is_integer]
        self.is_estimated = any(is_estimated(compiled(side)) for side in sides)
        self.is_constant = not self.symbols and not holds(sides, AppliedUndef, sp.Indexed)
        self.gap: str = ""  # what the plan could not cover, once it has been run through
        self._seen: list[Signs] = []  # at each required point

    @cached_property
    def breaks(self) -> list[Break]:
        return breaks(written_out(self.sides), self.where, self.remainder)

    def _any_point(self, style: int, rng: random.Random) -> Point | None:
        point = {x: number_for(x, style, rng) for x in self.symbols}
        nodes = nodes_in(sp.Tuple(self.sides, self.where))
        calls = {x.func: x for x in nodes if isinstance(x, AppliedUndef)}
        if len({(x.func, len(x.args)) for x in nodes if isinstance(x, AppliedUndef)}) > len(calls):
            raise NoValue("an undefined function has different numbers of arguments")
        point |= {f: function_for(calls[f], rng) for f in sorted(calls, key=str)}
        # The value of an indexed symbol is the seed of its entries.
        point |= {x: sp.Integer(rng.randrange(10**9)) for x in nodes if isinstance(x, sp.IndexedBase)}
        return None if None in point.values() else point

    def allows(self, point: Point) -> bool:
        try:
            return self.where is sp.true or at_point(point, GAP_WORK).value(compiled(self.where)) == 1
        except NoValue:
            return False

    def generic(self, seeds: Iterable[int]) -> list[Point]:
        """A random point of the domain for each seed, as far as one is found."""
        found = []
        for seed in seeds:
            rng = random.Random(seed)
            tries = (self._any_point(seed + attempt // 4, rng) for attempt in range(40))
            if (point := next((x for x in tries if x is not None and self.allows(x)), None)) is not None:
                found.append(point)
        return found

    def _signature(self, point: Point, among: list[Break]) -> tuple[int | None, ...]:
        return tuple(sign_at(x.gap, point) for x in among)

    def neighbours(self, point: Point) -> Iterator[Point]:
        """Points nearby with the same integers, on the same side of every break."""
        rng, signature = random.Random(0), self._signature(point, self.breaks)
        for attempt in range(120):
            spread = 0.5 / 2 ** (attempt // 4)
            moving = [x for x in self.symbols if not x.is_integer and point[x] != 0 and rng.random() < 0.8]
            moved = point | {x: point[x] * _simple(1 - spread, 1 + spread, rng) for x in moving}
            if moving and self.allows(moved) and self._signature(moved, self.breaks) == signature:
                yield moved

    def probes(self, cases: Iterable[Point] = ()) -> Iterator[Probe]:
        """The whole plan, the most telling first. Each of the further `cases` ties some symbols to others."""
        done: list[Point] = []
        for probe in self._all_probes(cases):
            if probe.point not in done and self.allows(probe.point):
                done.append(probe.point)
                yield probe
                if probe.required:
                    self._seen.append({x: sign_at(x.gap, probe.point) for x in self.breaks})
        self.gap = self.gap or missed(
            with_expansion(self.sides, self.remainder), self.breaks, self._seen, done
        )
        if not self.gap and self._lacks_small_integers(done):
            self.gap = "the domain leaves out the small integers, at which a selection rule would show"
        for wave in curved_frequencies(self.sides):
            self.gap = self.gap or f"not all integers at which {str(wave)[:60]} resonates were found"

    def _lacks_small_integers(self, points: list[Point]) -> bool:
        """The selection rules of a sum or an integral show among small integers, and are sparse far out."""
        if len(self.integers) < 2 or self.where is sp.true or not holds(self.sides, *RANGES):
            return False
        sizes = ([abs(point[x]) for x in self.integers] for point in points)
        return not any(min(x) <= max(PAIRED_INTEGERS) and max(x) <= max(SMALL_INTEGERS) for x in sizes)

    def _all_probes(self, cases: Iterable[Point]) -> Iterator[Probe]:
        bases = self.generic(range(2))
        yield from map(Probe, bases)
        if self.is_constant:
            return
        yield from self._tied(bases, cases)
        yield from (Probe(base | case) for base in bases[:1] for case in self._lowest_integers())
        for probe in self._cells():
            if self.allows(probe.point) and not probe.isolated and len(bases) < 2:
                # Random points missed a narrow domain.
                bases.append(probe.point)
                yield from (Probe(x) for x, _ in zip(self.neighbours(probe.point), range(4), strict=False))
            yield probe
            yield from self._off_axis(probe)
            if probe.required and not probe.isolated and self.integers and self.integers != self.symbols:
                yield Probe(probe.point | next(self._lowest_integers()), required=False, isolated=True)
        yield from self._tied(self.generic([0, 3]), (case for _, case in crossings(self.breaks) if case))
        yield from map(Probe, self.generic(range(2, GENERIC[self.is_estimated])))
        for index, case in enumerate(self._integer_cases() if bases else []):
            yield Probe(bases[index % len(bases) if len(case) == len(self.integers) else 0] | case)
        yield from (Probe(base | case) for base in bases[:1] for case in self._aliases(base))
        yield from (Probe(point) for base in bases[:1] for point in self._resonances(base))
        yield from (Probe(base | case) for base in bases[:1] for case in self._matches())
        yield from map(Probe, self._across_cuts())
        for base in bases:
            yield from self._beside_scales(base)
        yield from self._on_jumps(bases)
        for base in bases[:1]:
            corners = islice(self._inside_edges(base), MAX_CORNERS[self.is_estimated])
            yield from (Probe(point, required=False, isolated=True) for point in corners)
        yield from (
            Probe(point, required=False, isolated=True)
            for base in bases[: 1 if self.is_estimated else 2]
            for point in self._far(base)
        )
        if not self.is_estimated and sum(not x.is_real for x in self.symbols) > 1:
            # Where one symbol puts a product on its cut depends on the phases of the others.
            for base in self.generic([2]):
                for start in (base, base | {x: base[x].conjugate() for x in self.symbols}):
                    yield from (Probe(x, required=False, isolated=True) for x in self._on_cuts(start))

    def _tied(self, bases: list[Point], cases: Iterable[Point]) -> Iterator[Probe]:
        for case, base in product(cases, bases):
            tied = {x: value.xreplace(base) for x, value in case.items()}
            if all(x in base and admits(x, value) for x, value in tied.items()):
                yield Probe(base | tied, isolated=not set(case) <= set(self.integers))

    def _admitted(self, cases: Iterable[dict[sp.Symbol, int]]) -> Iterator[Point]:
        for case in cases:
            if all(admits(x, sp.Integer(k)) for x, k in case.items()):
                yield {x: sp.Integer(k) for x, k in case.items()}

    def _lowest_integers(self) -> Iterator[Point]:
        lowest = {x: next(self._admitted({x: k} for k in SMALL_INTEGERS), {}) for x in self.integers}
        yield {x: k for case in lowest.values() for x, k in case.items()}
        yield from lowest.values()

    def _integer_cases(self) -> Iterator[Point]:
        """Each small integer, all small pairs, and what the constants of the expression resonate with."""
        yield from self._admitted({x: k} for k in SMALL_INTEGERS for x in self.integers)
        for x, y in combinations(self.integers, 2):
            yield from self._admitted({x: j, y: k} for j, k in product(PAIRED_INTEGERS, repeat=2))
            yield from self._admitted({x: 7, y: k} for k in (5, 6, 7, 8, 9, -7))
        for triple in combinations(self.integers[:4], 3):
            yield from self._admitted(
                dict(zip(triple, ks, strict=True)) for ks in product(range(3), repeat=3)
            )
        constants = [int(c) for c in whole_constants(self.sides) if c > 2]
        for (x, y), k in product(combinations(self.integers, 2), (k for k in constants if k > 8)):
            yield from self._admitted([{x: k // 2, y: k - k // 2}, {x: k + 9, y: 9}, {x: 9, y: k + 9}])
        # A product such as n (n - 1) ... (n - 12) hides everything up to its last root.
        factors = (x.as_coeff_Add() for node in nodes_in(self.sides) if node.is_Mul for x in node.args)
        offsets = {abs(int(offset)) for offset, rest in factors if rest in self.integers}
        constants = sorted({*constants, *(k for k in offsets if k > 8)})
        mixed = {
            a + sign * b for a, b in product(constants, [0, 1, 2, 3, *constants[-6:]]) for sign in (1, -1)
        }
        yield from self._admitted({x: s * k} for k in sorted(mixed) for s in (1, -1) for x in self.integers)

    def _matches(self) -> Iterator[Point]:
        """Where the frequencies of the expression match, beyond the small integers that were tried."""
        for case in matches(self.sides, next(self._lowest_integers())) if self.integers else ():
            tried = {1: SMALL_INTEGERS, 2: PAIRED_INTEGERS}.get(len(case), range(3))
            if not all(int(k) in tried for k in case.values()):
                yield case

    def _across_cuts(self) -> Iterator[Point]:
        """The other side of each real branch point that all points so far lie on one side of."""
        cuts = (x for x in self.breaks if x.kind == "cut" and len(nodes_in(x.gap)) < 40)
        for each in (x for x in cuts if not is_linear(x.gap) and not holds(x.gap, *BINDERS)):
            moving = [x for x in self.symbols if x in symbols_in(each.gap) and not x.is_integer]
            is_open = each.gap.is_nonnegative is None and all(x.is_real for x in moving)
            if is_open and not {1, -1} <= {signs[each] for signs in self._seen}:
                found = (across(each.gap, start, moving) for start in self.generic(range(4)))
                yield from islice(filter(None, found), 1)

    def _term_counts(self, point: Point) -> list[int]:
        """Those of the finite sums and products."""
        totals = (x for x in nodes_in(self.sides) if isinstance(x, sp.Sum | sp.Product))
        counts = {(high - low + 1).xreplace(point) for total in totals for _, low, high in total.limits}
        return sorted(int(count) for count in counts if count.is_Integer)

    def _aliases(self, base: Point) -> Iterator[Point]:
        """A finite sum of waves repeats when an index reaches the number of terms."""
        whole = {
            count * k + shift for count in self._term_counts(base) for k in (1, 2) for shift in (0, 1, -1)
        }
        yield from self._admitted({x: k} for k in sorted(whole) for x in self.integers)

    def _resonances(self, base: Point) -> Iterator[Point]:
        """Where a sum such as n - 2 m + l is 0 or a whole period, if `where` keeps small integers out."""
        if symbols_in(self.where).isdisjoint(self.integers) or not holds(self.sides, *RANGES):
            return
        factors = {x: factors_beside(x, self.sides) for x in self.integers[:4]}
        weights = {x: sorted({1, *(abs(c.p) for c in own)})[:MAX_WEIGHTS] for x, own in factors.items()}
        turns = {
            2 * c.q for own in factors.values() for c in own if c.q > 2
        }  # exp(i pi n / q) repeats at 2 q
        periods = sorted({0, *turns, *(count for count in self._term_counts(base) if count > 1)})
        for first, *others in (group for size in (1, 2, 3) for group in combinations(weights, size)):
            signed = ([sign * k for k in weights[x] for sign in (1, -1)] for x in others)
            for *chosen, period in product(weights[first], *signed, periods):
                yield from islice(
                    self._resonant(base, dict(zip((first, *others), chosen, strict=True)), period), 1
                )

    def _resonant(self, base: Point, weights: dict[sp.Symbol, int], period: int) -> Iterator[Point]:
        """All integers but one stay at the base or at an edge, and that one makes the sum resonate."""
        edges = [x for x in self.breaks if x.kind == "edge"]
        places = [
            dict.fromkeys([base[x], *(at[x] for at, _ in self._along(x, base, edges))]) for x in weights
        ]
        for values in islice(product(*places), MAX_RESONANCE_STARTS):
            start = dict(zip(weights, map(int, values), strict=True))
            total = sum(weight * start[x] for x, weight in weights.items())
            misses = [total % period, total % period - period] if period else [total]
            cases = (
                start | {x: start[x] - miss // weight}
                for (x, weight), miss in product(weights.items(), misses)
                if miss % weight == 0
            )
            yield from filter(self.allows, (base | case for case in self._admitted(cases)))

    def _along(self, x: sp.Symbol, point: Point, among: list[Break]) -> Iterator[tuple[Point, list[Break]]]:
        """Points that differ in x: on each root, with the breaks that it is on, and beside each."""
        found = [
            (root, exact, each)
            for each in among
            if x in symbols_in(each.gap)
            for root, exact in roots(each.gap, x, point)
        ]
        if not found or x.is_imaginary:
            return
        places = sorted(
            {Fraction(str(root)) if root.is_Rational else Fraction(float(root)) for root, _, _ in found}
            | {Fraction(0)}
        )
        if x.is_integer:
            nearest = {int(place // 1) + k for place in places for k in (0, 1, -1, 2)}
            yield from (
                (point | case, []) for case in self._admitted({x: k} for k in sorted(nearest, key=abs))
            )
            return
        rng = random.Random(len(places))
        # Roots that agree to rounding are one. The widest intervals come first, since they are the easiest.
        ends = [2 * places[0] - 2, *places, 2 * places[-1] + 2]
        intervals = [(a, b) for a, b in pairwise(ends) if b - a > abs(a) / 10**20 or a == 0]
        for a, b in sorted(intervals, key=lambda ends: (ends[0] - ends[1]) / (abs(ends[0]) + abs(ends[1]))):
            if admits(x, value := _simple(a + (b - a) * 3 / 10, a + (b - a) * 7 / 10, rng)):
                yield point | {x: value}, []
        for root in dict.fromkeys(root for root, exact, _ in found if exact and admits(x, root)):
            yield point | {x: root}, [each for other, _, each in found if other == root]

    def _cells(self) -> Iterator[Probe]:
        """Walk along one symbol at a time, until no new pattern of signs turns up."""
        walls = [x for x in self.breaks if x.kind not in SOFT]
        walls += [x for x in self.breaks if x.kind == "pole" and symbols_in(x.gap) <= set(self.integers)]
        starts = (self._any_point(style, random.Random(style)) for style in (0, 1))
        waiting = deque(x for x in starts if x is not None and walls)
        # A small cell may lie far from every line of the walk, so it also starts from the corners.
        corners = (case for _, case in crossings(walls, ("inequality", "edge")) if case)
        waiting += [probe.point for probe in self._tied(list(waiting)[:1], corners)]
        seen: set[tuple[int | None, ...]] = set()
        origins = list(waiting)[:1]
        while waiting:
            start = waiting.popleft()
            for point, _ in (found for x in self.symbols for found in self._along(x, start, walls)):
                if (signature := self._signature(point, walls)) in seen:
                    # Signs do not tell all intervals apart: a square is positive on both sides of its root.
                    if start in origins and 0 not in signature and None not in signature:
                        yield Probe(point, required=False)
                    continue
                if len(seen) == MAX_CHECK_CELLS:
                    self.gap = f"the expressions have more than {MAX_CHECK_CELLS} special cases"
                    return
                seen.add(signature)
                waiting.append(point)
                zeros = (x for x, sign in zip(walls, signature, strict=True) if sign in (0, None))
                on = {x.kind for x in zeros if not symbols_in(x.gap) <= set(self.integers)}
                yield Probe(
                    point,
                    required="cut" not in on or bool(on & set(SWITCHES)),
                    isolated=bool(on) and not on & set(SWITCHES),
                )
                if not on:
                    yield from map(Probe, self._further_integers(point, walls))

    def _further_integers(self, point: Point, walls: list[Break]) -> Iterator[Point]:
        """The next integers in the same cell, since the sides may depend on a parity or a remainder."""
        signature = self._signature(point, walls)
        walled = [x for x in self.integers if any(x in symbols_in(each.gap) for each in walls)]
        for x, step in product(walled, STEPS_IN_CELL):
            for case in self._admitted([{x: point[x] + step}]):
                # On an equality such as m = n + 6, another integer must follow.
                followed = (at for y in walled if y != x for at, _ in self._along(y, point | case, walls))
                inside = (
                    at for at in chain([point | case], followed) if self._signature(at, walls) == signature
                )
                yield from islice(inside, 1)

    def _on_jumps(self, bases: list[Point]) -> Iterator[Probe]:
        """The walk steps only on those roots that are rational, or that solve a linear equation."""
        switches = {x.gap: x for x in jumps(self.sides, self.breaks)}
        for gap in (*switches, *limit_gaps(with_expansion(self.sides, self.remainder))):
            starts = bases + self.generic([2, 3])
            points = [point for factor in factors_of(gap) for point in self._zeros(factor, starts)]
            yield from (Probe(point, isolated=gap not in switches) for point in points)
            is_leapt = gap in switches and {signs[switches[gap]] for signs in self._seen} == {1, -1}
            if is_leapt and not points and not symbols_in(gap) <= set(self.integers):
                self._miss_jump(gap)

    def _zeros(self, gap: sp.Expr, starts: list[Point]) -> list[Point]:
        """Line by line, until one has them in exact form and in the domain. One that has no form is noted."""
        found: list[Point] = []
        is_inexact = False
        for start, x in product(starts, in_order(symbols_in(gap) - set(self.integers))):
            exact = [start | {x: root} for root in exact_zeros(gap, x, start)]
            near = {root for root, is_exact in roots(gap, x, start) if not is_exact and admits(x, root)}
            found += exact
            if len(exact) < (len(near) if gap.is_polynomial(x) else bool(near)):
                is_inexact |= any(self.allows(start | {x: root}) for root in near)
            elif any(map(self.allows, exact)):
                return found
        if is_inexact:
            self._miss_jump(gap)
        return found

    def _miss_jump(self, gap: sp.Expr) -> None:
        self.gap = self.gap or f"no point was found on the jump at {str(gap)[:60]} = 0"

    def _off_axis(self, probe: Probe) -> Iterator[Probe]:
        """The walk keeps to the real axis, where a complex symbol would pass for a real one."""
        on_axis = [x for x in self.symbols if not x.is_real and probe.point[x].is_real]
        if on_axis and not probe.isolated and (self.where is not sp.true or not self.is_estimated):
            for factor in OFF_AXIS:
                moved = self._scaled(probe.point, on_axis, factor)
                yield from (Probe(point, required=False, isolated=True) for point in moved)

    def _inside_edges(self, base: Point) -> Iterator[Point]:
        """Just inside each edge and corner of `where`, since a range is often stated a little too wide."""
        edges, share = [x.gap for x in self.breaks if x.kind == "edge"], EDGE_GAP[self.is_estimated]
        points, rng = [base], random.Random(0)
        for x in (x for x in self.symbols if not x.is_integer):
            for start, gap in product(list(points), (gap for gap in edges if x in symbols_in(gap))):
                for root in dict.fromkeys(Fraction(float(root)) for root, _ in roots(gap, x, start)):
                    for step in (sign * share * (abs(root) or 1) for sign in (1, -1)):
                        low, high = sorted([root + step / 2, root + step])
                        point = start | {x: _simple(low, high, rng)}
                        if admits(x, point[x]) and self.allows(point):
                            points.append(point)
                            yield point

    def _beside_scales(self, base: Point) -> Iterator[Probe]:
        """Whichever side of a scale or a pole no point has been on yet."""
        has_limits = self.remainder is not None or holds(
            self.sides, sp.Integral, sp.Sum, sp.Product, sp.Limit
        )
        soft = [
            x for x in self.breaks if x.kind in SOFT and (has_limits or x.kind == "pole" or x.gap.is_Symbol)
        ]
        tied: set[Break] = set()
        for x in self.symbols:
            own = [each for each in soft if x in symbols_in(each.gap) and len(nodes_in(each.gap)) < 40]
            for point, on in self._along(x, base, own):
                if point[x].is_Rational and any(each.kind != "period" and each not in tied for each in on):
                    tied.update(on)
                    yield Probe(point, required=False, isolated=True)
                    if point[x] == 0 and not self.is_estimated:  # as for x^n, whose n = 0 differs only here
                        yield Probe(point | next(self._lowest_integers()), required=False, isolated=True)
                elif not on and any(self._is_new(each, sign_at(each.gap, point)) for each in own):
                    yield Probe(point)

    def _is_new(self, each: Break, sign: int | None) -> bool:
        return all(signs[each] != sign for signs in self._seen)

    def _far(self, base: Point) -> Iterator[Point]:
        """Far out, close to 0 and on the imaginary axis, where a cut may lie, and at irrational values."""
        yield from (base | case for case in self._admitted([dict.fromkeys(self.integers, 23)]))
        yield from self._on_cuts(base)
        parts = [compiled(side) for side in self.sides]
        moving = [x for x in self.symbols if not x.is_integer]
        factors = [sp.Integer(30), sp.Rational(1, 30)]
        if not self.is_estimated:  # which would take too much work out there
            yield from self._scaled(base, moving, sp.sqrt(2))
            moving = [x for x in moving if not any(is_costly(part, x) for part in parts)]
            numbers = [max(abs(x.p), x.q) for x in nodes_in(self.sides) if x.is_Rational]
            farthest = sp.Integer(FAR * min(max(numbers, default=1), 10**30))
            factors += [sp.Integer(FAR), sp.Rational(1, FAR), farthest, 1 / farthest]
            factors += [sp.I, 5 * sp.I, farthest * sp.I]
        for factor, group in product(factors, [*([x] for x in moving[:4]), moving]):
            yield from self._scaled(base, group, factor)

    def _scaled(self, base: Point, group: list[sp.Symbol], factor: sp.Expr) -> Iterator[Point]:
        if all(admits(x, base[x] * factor) for x in group):
            yield base | {x: base[x] * factor for x in group}

    def _on_cuts(self, base: Point) -> Iterator[Point]:
        """A complex value misses a cut unless it is put there."""
        for gap in (x.gap for x in self.breaks if x.kind == "cut" and not x.gap.is_real):
            moving = [x for x in self.symbols if x in symbols_in(gap) and not x.is_integer]
            points = [base | {x: place} for x in moving for place in places_on_cut(gap, x, base)]
            if not points and gap.has(sp.I) and any(not x.is_real and coefficients(gap, x) for x in moving):
                self.gap = self.gap or f"no point was found on the cut of {str(gap)[:60]}"
            yield from points


def _simple(low: Fraction | float, high: Fraction | float, rng: random.Random) -> sp.Rational:
    """A short fraction between the two, which is not an integer."""
    low, high, scale = Fraction(low), Fraction(high), rng.choice(PRIMES)
    while (high - low) * scale < 8:
        scale *= 7
    top = rng.randint(int(low * scale // 1) + 1, int(high * scale // 1) - 1)
    return sp.Rational(top + (top % scale == 0), scale)
