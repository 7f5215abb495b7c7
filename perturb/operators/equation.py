"""A linear operator as data: its coordinates, its terms and its conditions, all exact."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from perturb.support.errors import InputError

LOW, HIGH = 0, 1
"""The two ends of a coordinate."""

_NOT_FINITE = (sp.nan, sp.zoo, sp.oo, -sp.oo)


@dataclass(frozen=True)
class Coordinate:
    """A symbol and its range. Either end may be infinite, and a circle runs from 0 to 2π."""

    symbol: sp.Symbol
    ends: tuple[sp.Expr, sp.Expr]
    is_circle: bool = False

    @property
    def is_bounded(self) -> bool:
        return not any(end.is_infinite for end in self.ends)

    def name(self, side: int) -> str:
        """What messages call an end."""
        return f"{self.symbol} = {self.ends[side]}"


@dataclass(frozen=True)
class Term:
    """A coefficient times a derivative of one unknown. ``orders`` has an entry for each coordinate."""

    unknown: int
    orders: tuple[int, ...]
    coefficient: sp.Expr


Row = tuple[Term, ...]
"""A sum of terms, no two with the same derivative."""


@dataclass(frozen=True)
class Condition:
    """The sum of the ``terms`` vanishes at one ``side`` of the coordinate with the index ``axis``."""

    axis: int
    side: int
    terms: Row


@dataclass(frozen=True)
class Equation:
    """H, with a row for each unknown. It pickles, since the ``unknowns`` are only names."""

    coordinates: tuple[Coordinate, ...]
    unknowns: tuple[str, ...]
    rows: tuple[Row, ...]
    conditions: tuple[Condition, ...]
    parameters: tuple[sp.Symbol, ...]

    @property
    def p(self) -> sp.Symbol:
        return self.parameters[0]

    @property
    def places(self) -> tuple[sp.Symbol, ...]:
        """The symbols of the coordinates."""
        return tuple(coordinate.symbol for coordinate in self.coordinates)

    def terms(self) -> Iterator[Term]:
        """Those of the operator and of the conditions."""
        for row in (*self.rows, *(condition.terms for condition in self.conditions)):
            yield from row

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        """All but the coordinates."""
        ends = [end for coordinate in self.coordinates for end in coordinate.ends]
        expressions = [*ends, *(term.coefficient for term in self.terms())]
        return set().union(*(x.free_symbols for x in expressions)) - set(self.places)

    @property
    def free(self) -> list[sp.Symbol]:
        """The symbols that are neither parameters nor coordinates, by name."""
        return sorted(self.symbols - set(self.parameters), key=str)

    def orders(self, axis: int, count: int) -> tuple[int, ...]:
        """Those of a derivative along one coordinate alone."""
        return tuple(count if k == axis else 0 for k in range(len(self.coordinates)))

    def coefficient(self, row: int, unknown: int, orders: tuple[int, ...]) -> sp.Expr:
        matching = (x for x in self.rows[row] if (x.unknown, x.orders) == (unknown, orders))
        return next((term.coefficient for term in matching), sp.S.Zero)

    def apply(self, functions: Sequence[sp.Expr]) -> list[sp.Expr]:
        """H on expressions in the coordinates, one for each unknown."""
        return [self.value_of(row, functions) for row in self.rows]

    def value_of(self, row: Row, functions: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Add(
            *(
                term.coefficient * functions[term.unknown].diff(*zip(self.places, term.orders, strict=True))
                for term in row
            )
        )

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Equation:
        """With every coefficient changed. Terms that vanish then are left out."""

        def changed(row: Row) -> Row:
            terms = (replace(term, coefficient=change(term.coefficient)) for term in row)
            return tuple(term for term in terms if term.coefficient != 0)

        conditions = tuple(replace(x, terms=changed(x.terms)) for x in self.conditions)
        return replace(self, rows=tuple(map(changed, self.rows)), conditions=conditions)

    def with_values(self, values: Mapping[sp.Symbol, sp.Expr], name: str) -> Equation:
        """All values are put in at once. ``name`` is the argument that gave them."""

        def substituted(expression: sp.Expr) -> sp.Expr:
            result = expression.xreplace(values)
            if result.has(*_NOT_FINITE) and not expression.has(*_NOT_FINITE):
                raise InputError(name, f"would make {expression!s:.60} infinite or undefined")
            return result

        coordinates = tuple(
            replace(x, ends=(substituted(x.ends[LOW]), substituted(x.ends[HIGH]))) for x in self.coordinates
        )
        for coordinate in coordinates:
            require_rising(coordinate, name)
        return replace(self.mapped(substituted), coordinates=coordinates)


def require_rising(coordinate: Coordinate, name: str) -> None:
    low, high = coordinate.ends
    are_real = all(end.is_extended_real or not end.is_number for end in coordinate.ends)
    if not are_real or low == high or (high - low).is_extended_positive is False:
        raise InputError(
            name, f"the range of {coordinate.symbol} must rise through real numbers; got {low, high}"
        )
