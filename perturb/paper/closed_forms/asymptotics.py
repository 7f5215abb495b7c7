"""A closed form for slow or for fast turning, as a series in gamma."""

from __future__ import annotations

import numbers
from collections import defaultdict
from dataclasses import dataclass, replace
from math import inf

import sympy as sp

from perturb.paper.closed_forms.form import Form
from perturb.paper.closed_forms.hierarchy import Expansion, Harmonics, solve_moment, solve_rate
from perturb.paper.closed_forms.starts import CollectingWriter, seen_from
from perturb.paper.closed_forms.turning import FastTurning, Limit, SlowTurning
from perturb.paper.closed_forms.writer import Writer, gamma, r, turning_symbols
from perturb.printing.content import Formula, Note
from perturb.printing.formula import estimated_lines
from perturb.support.errors import InputError
from perturb.support.inputs import integer, quoted
from perturb.support.limits import MAX_ASYMPTOTIC_ORDER, MAX_SLOW_ORDERS
from perturb.support.progress import progress
from perturb.support.start import Start


@dataclass(frozen=True, repr=False)
class Asymptotics(Form):
    """A series in Pe whose coefficients are expanded in gamma; see `ClosedForm.asymptotics`.

    Attributes
    ----------
    point : sympy.Expr
        What gamma tends to, 0 or ``sympy.oo``.
    order : int
        The last term kept is in ``gamma**order`` at 0, and in ``gamma**-order`` at infinity.

    Examples
    --------
    >>> fast = perturb.closed_form_rate(2).asymptotics(sp.oo, order=1)
    >>> fast.expressions
    (z**2, 0, z**2/(2*gamma))
    """

    point: sp.Expr
    order: int

    def _write(self) -> tuple[Writer, list[sp.Expr]]:
        turning = SlowTurning if self.point == 0 else FastTurning
        if self._expansion.k:
            hierarchy, moments = solve_moment(self._expansion)
            limit = turning(hierarchy, self.order)
            writer: Writer = CollectingWriter(limit.base, self._start, limit.waves)
            seen = [seen_from(self._start, hierarchy, harmonics) for harmonics in moments]
            orders = [_moment_terms(limit, writer, harmonics) for harmonics in progress(seen, "expanding")]
        else:
            hierarchy, rates, _ = solve_rate(self._expansion)
            limit = turning(hierarchy, self.order)
            writer = Writer(limit.base, waves=limit.waves)
            orders = [
                {power: writer.coefficient(c) for power, c in limit.coefficient(rate).items()}
                for rate in progress(rates, "expanding")
            ]
        small = gamma ** sp.Rational(limit.exponent)
        return writer, [sp.Add(*(term * small**power for power, term in x.items())) for x in orders]

    def _formula_(self) -> Formula:
        formula = super()._formula_()
        small = gamma if self.point == 0 else 1 / gamma
        return replace(formula, notes=(*formula.notes, *self._validity()), series_in=small)

    def _size_(self) -> tuple[int, str]:
        return estimated_lines(self._formula_()), "ask for a lower order in Pe or in gamma"

    def _validity(self) -> list[Note]:
        """What the series leaves out, and what it holds fixed."""
        if self.point == 0:
            limit, rest = "slow", gamma ** (self.order + 1)
        else:
            limit, rest = "fast", gamma ** (-self.order - sp.S.Half)
        notes: list[Note] = [(f"These are series for {limit} turning, with an error of order ", rest, ".")]
        if held := [symbol for symbol in turning_symbols(self._expansion)[1:] if symbol != 0]:
            names = (held[0], " and ", held[1]) if len(held) == 2 else held
            notes.append(("The limit holds ", *names, " fixed, and not 0." if self.point == 0 else " fixed."))
        radius = r if self._start is None else self._start.r
        if self.point != 0 and self._expansion.k and radius is not None:
            layer = sp.exp(-(1 - radius) * sp.sqrt(gamma))
            notes.append(("The start lies outside the boundary layer, so terms in ", layer, " are dropped."))
        return notes

    def __repr__(self) -> str:
        return f"<asymptotics at gamma = {self.point}, to order {self.order}, of {self._subject()}>"


def _moment_terms(limit: Limit, writer: Writer, harmonics: Harmonics) -> dict[int, sp.Expr]:
    """One order of a moment, by powers of the small quantity."""
    powers: dict[int, Harmonics] = defaultdict(dict)
    for l, radial in harmonics.items():
        for power, term in limit.radial(radial).items():
            powers[power][l] = term
    return {power: writer.moment(term) for power, term in powers.items()}


def expanded(expansion: Expansion, start: Start | None, point: object, order: int) -> Asymptotics:
    """The asymptotics of a closed form, unless it has none at this point."""
    is_number = isinstance(point, numbers.Real | sp.Number) and not isinstance(point, bool)
    if not is_number or not (point == inf or point == 0 or getattr(point, "is_zero", False)):
        raise InputError("point", f"must be 0, for slow turning, or sympy.oo, for fast; got {quoted(point)}")
    is_slow = point != inf
    limit = MAX_ASYMPTOTIC_ORDER
    if is_slow and (
        expansion.chiral or expansion.tumbling
    ):  # Bessel functions remain, and the terms are long
        limit = MAX_SLOW_ORDERS[expansion.chiral and expansion.tumbling] - expansion.order
    order = integer(order, "order", 0, limit)
    if not is_slow and expansion.l != expansion.j and expansion.order >= 2:
        raise InputError(
            "point",
            f"the rate of j = {expansion.j}, l = {expansion.l} has no series for fast turning: it grows with "
            "gamma and passes the rates of modes nearer to l = j, so its Pe^2 term oscillates without end; "
            "only l = j has one",
        )
    return Asymptotics(expansion, start, sp.S.Zero if is_slow else sp.oo, order)
