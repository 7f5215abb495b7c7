"""From an equation to the integrals of Galerkin's method.

The solution is an envelope times v, which is analytic up to the ends and decays at infinite ones. The
equation of v is multiplied by a test function and a weight, and each pure second derivative is integrated by
parts. That leaves nothing at a singular end, and at a regular one a slope, which its condition replaces.
So conditions that hold p never restrict the basis, and the mass is constant and positive.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import comb
from typing import NamedTuple

import sympy as sp

from perturb.operators.ends import (
    SingularEnd,
    conditions_at,
    diffusing,
    inward,
    leading,
    singular_end,
    vanishing_unknown,
)
from perturb.operators.equation import HIGH, LOW, Equation, Row, Term
from perturb.operators.gauges import balancing_slope, gauge_slope
from perturb.support.errors import InputError

End = tuple[int, int]
"""The index of a coordinate, and a side."""


class Pairing(NamedTuple):
    """A derivative of a test function, one of an unknown, and the end at which they meet, if any."""

    row: int
    unknown: int
    orders: tuple[tuple[int, int], ...]  # for each coordinate, those of the test function and the unknown
    end: End | None = None


Forms = dict[Pairing, sp.Expr]
"""The coefficient of each integral, relative to the weights of the polynomials."""


@dataclass(frozen=True)
class WeakForm:
    """Of an equation without free symbols. The gauge at infinity is that ``at`` these parameters."""

    equation: Equation
    at: tuple[sp.Expr, ...]
    growths: tuple[sp.Expr, ...] = (sp.S.Zero, sp.S.Zero)  # further slopes of the envelope's logarithm
    is_balanced: bool = False  # whether the gauge is the one that suits eigenvalues alone

    @cached_property
    def singular(self) -> dict[End, SingularEnd]:
        ends = product(range(len(self.equation.coordinates)), (LOW, HIGH))
        return {end: found for end in ends if (found := singular_end(self.equation, *end))}

    @cached_property
    def regular(self) -> list[End]:
        return [
            (axis, side)
            for axis, coordinate in enumerate(self.equation.coordinates)
            for side in (LOW, HIGH)
            if coordinate.ends[side].is_finite
            and not coordinate.is_circle
            and (axis, side) not in self.singular
        ]

    @cached_property
    def gauges(self) -> list[sp.Expr]:
        axes = range(len(self.equation.coordinates))
        slope = balancing_slope if self.is_balanced else gauge_slope
        return [slope(self.equation, axis, *self.at) + self.growths[axis] for axis in axes]

    def held(self, expression: sp.Expr) -> sp.Expr:
        """With the parameters at their values."""
        return expression.xreplace(dict(zip(self.equation.parameters, self.at, strict=True)))

    def distance(self, end: End) -> sp.Expr:
        coordinate = self.equation.coordinates[end[0]]
        return inward(end[1]) * (coordinate.symbol - coordinate.ends[end[1]])

    def weight_power(self, end: End) -> sp.Expr:
        """That of the polynomials' weight: as high as leaves every coefficient finite.

        The test weight is ``d^(drift - m)``, which makes ``a v'' + b v'`` symmetric near the end.
        """
        if (found := self.singular.get(end)) is None:
            return sp.S.Zero
        return found.drift - (2 if found.is_axis and found.drift > 1 else 1)

    def is_pinned(self, end: End) -> bool:
        """At the axis of a disk, 1 / r² leaves a pole, and only what it does not act on may be nonzero."""
        return end in self.singular and self.singular[end].is_axis and self.singular[end].drift == 1

    @cached_property
    def inner(self) -> Equation:
        """The equation of v."""
        slopes = list(self.gauges)
        for end, found in self.singular.items():
            slopes[end[0]] += found.exponent * inward(end[1]) / self.distance(end)
        conditions = tuple(
            replace(x, terms=_conjugated(x.terms, self.equation.places, slopes))
            for x in self.equation.conditions
            if (x.axis, x.side) in self.regular
        )
        rows = tuple(_conjugated(row, self.equation.places, slopes) for row in self.equation.rows)
        return replace(self.equation, rows=rows, conditions=conditions)

    @cached_property
    def density(self) -> sp.Expr:
        """The test weight over that of the polynomials: a polynomial."""
        return sp.Mul(
            *(
                self.distance(end) ** sp.expand(found.drift - found.degeneracy - self.weight_power(end))
                for end, found in self.singular.items()
            )
        )

    @cached_property
    def vanishing(self) -> dict[End, set[int]]:
        """The unknowns that are 0 at each regular end."""
        found = {end: map(vanishing_unknown, conditions_at(self.equation, *end)) for end in self.regular}
        return {end: {k for k in unknowns if k is not None} for end, unknowns in found.items()}

    @cached_property
    def mass(self) -> Forms:
        flat = ((0, 0),) * len(self.equation.coordinates)
        return {Pairing(k, k, flat): self.density for k in range(len(self.equation.rows))}

    @cached_property
    def forms(self) -> Forms:
        forms: Forms = defaultdict(lambda: sp.S.Zero)
        for row, terms in enumerate(self.inner.rows):
            for term in terms:
                for orders, coefficient in self._by_parts(term):
                    forms[Pairing(row, term.unknown, orders)] += coefficient * self.density
        for end in self.regular:
            for pairing, coefficient in self._at_end(end):
                forms[pairing] += coefficient
        return {pairing: coefficient for pairing, coefficient in forms.items() if coefficient != 0}

    def _by_parts(self, term: Term) -> Iterator[tuple[tuple[tuple[int, int], ...], sp.Expr]]:
        """With the weight W, the integral of W f a v'' is that of -W a f' v' - (W a)' f v'."""
        if 2 not in term.orders:
            yield tuple((0, order) for order in term.orders), term.coefficient
            return
        axis, a = term.orders.index(2), term.coefficient
        weight_slope = sum(
            (found.drift - found.degeneracy) * inward(end[1]) / self.distance(end)
            for end, found in self.singular.items()
            if end[0] == axis
        )
        once = self.equation.orders(axis, 1)
        yield tuple((order, order) for order in once), -a
        yield tuple((0, order) for order in once), -a.diff(self.equation.places[axis]) - a * weight_slope

    def _at_end(self, end: End) -> Iterator[tuple[Pairing, sp.Expr]]:
        """What the integration by parts leaves: W f a v', with the slope v' from the conditions."""
        (axis, side), equation = end, self.inner
        coordinate = equation.coordinates[axis]
        there, slopes = {coordinate.symbol: coordinate.ends[side]}, self._slopes(end)
        for row in slopes:
            for term in (x for x in equation.rows[row] if x.orders[axis] == 2):
                if term.unknown not in slopes:
                    raise InputError(
                        "conditions",
                        f"at {coordinate.name(side)} must give the slope of "
                        f"{equation.unknowns[term.unknown]}, whose second derivative stands in the row of "
                        f"{equation.unknowns[row]}",
                    )
                outward = -inward(side) * (term.coefficient * self.density).xreplace(there)
                for part in slopes[term.unknown]:
                    orders = tuple((0, order) for order in part.orders)
                    yield Pairing(row, part.unknown, orders, end), outward * part.coefficient.xreplace(there)

    def _slopes(self, end: End) -> dict[int, list[Term]]:
        """The conditions at an end, solved for the slope of each unknown that does not vanish there."""
        (axis, side), equation = end, self.inner
        where, once = equation.coordinates[axis].name(side), equation.orders(axis, 1)
        needed, given = diffusing(equation, axis), conditions_at(equation, *end)
        for row, terms in enumerate(equation.rows):
            if row not in needed and any(term.orders[axis] for term in terms):
                raise InputError(
                    "operator",
                    f"is of first order at {where} in the row of {equation.unknowns[row]}. Along a "
                    "coordinate with an end, a row needs the second derivative of its own unknown, or none",
                )
        if len(given) != len(needed):
            raise InputError(
                "conditions", f"{where} is a regular end and needs {len(needed)}; got {len(given)}"
            )
        free = [k for k in needed if k not in self.vanishing[end]]
        rows = [x.terms for x in given if vanishing_unknown(x) is None]
        shares = [{(term.unknown, term.orders): term.coefficient for term in row} for row in rows]
        matrix = sp.Matrix(len(rows), len(free), [row.pop((k, once), 0) for row in shares for k in free])
        others = sorted({key for row in shares for key in row})
        if len(rows) != len(free) or any(orders[axis] for _, orders in others) or matrix.det().cancel() == 0:
            raise InputError(
                "conditions",
                f"at {where} must make each unknown vanish, or else give its slope from the values",
            )
        rest = sp.Matrix(len(rows), len(others), [row.get(key, 0) for row in shares for key in others])
        solved = -matrix.inv() * rest if free else rest
        return {k: [Term(*key, solved[i, j]) for j, key in enumerate(others)] for i, k in enumerate(free)}

    def across(self, end: End, orders: tuple[int, int], power: int) -> Forms:
        """The part ``d^power`` at an end of the forms of these orders, as forms across its coordinate."""
        axis, found = end[0], {}
        for pairing, coefficient in self.forms.items():
            if pairing.orders[axis] == orders and (pairing.end is None or pairing.end[0] != axis):
                factor, lowest = leading(self.equation, coefficient, *end)
                if lowest == power:
                    rest = pairing.orders[:axis] + pairing.orders[axis + 1 :]
                    found[pairing._replace(orders=rest, end=pairing.end and (0, pairing.end[1]))] = factor
        return found


def _conjugated(row: Row, places: Sequence[sp.Symbol], slopes: Sequence[sp.Expr]) -> Row:
    """The terms on ``E v``, divided by E, as terms on v. The ``slopes`` are those of log E."""
    found: dict[tuple[int, tuple[int, ...]], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    ratios = [(1, g, g.diff(x) + g**2) for x, g in zip(places, slopes, strict=True)]  # E, E' and E'' over E
    for term in row:
        for orders in product(*(range(n + 1) for n in term.orders)):  # Leibniz's rule
            triples = zip(ratios, term.orders, orders, strict=True)
            share = sp.Mul(*(comb(n, k) * ratio[n - k] for ratio, n, k in triples))
            found[term.unknown, orders] += term.coefficient * share
    return tuple(Term(*key, coefficient) for key, coefficient in found.items() if coefficient != 0)
