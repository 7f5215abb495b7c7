"""From what a user typed to an `Equation`. Whatever is not plainly a linear operator is refused."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from perturb.files.symbolic import exact_expression, with_decimals
from perturb.files.values import parameter_symbols
from perturb.operators.equation import HIGH, LOW, Condition, Coordinate, Equation, Row, Term, require_rising
from perturb.support.errors import InputError
from perturb.support.inputs import quoted
from perturb.support.limits import MAX_COORDINATES, MAX_DEGREE, MAX_OPERATOR_UNKNOWNS


def read_equation(
    operator: object, unknown: object, parameters: object, domain: object, conditions: object
) -> Equation:
    """See `OperatorModel`."""
    coordinates, symbols = _coordinates(domain), parameter_symbols(parameters)
    unknowns = _unknowns(unknown, coordinates)
    operators = _listed(operator)
    if len(operators) != len(unknowns):
        raise InputError("operator", f"has {len(operators)} expressions for {len(unknowns)} unknowns")
    reader = _Reader(coordinates, unknowns)
    equation = Equation(
        coordinates,
        tuple(str(x.func) for x in unknowns),
        tuple(map(reader.row, operators)),
        tuple(map(reader.condition, _listed(conditions))),
        symbols,
    )
    require_own_names(equation)
    for symbol in equation.parameters:
        if symbol not in equation.symbols:
            raise InputError("operator", f"does not depend on {symbol}, and neither do its conditions")
    return equation


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | sp.MatrixBase) else [value]


def _coordinates(domain: object) -> tuple[Coordinate, ...]:
    if not isinstance(domain, Mapping) or not all(isinstance(x, sp.Symbol) for x in domain) or not domain:
        raise InputError("domain", f"must be a dict from sympy symbols to ranges; got {quoted(domain):.60}")
    if len(domain) > MAX_COORDINATES:
        raise InputError("domain", f"has {len(domain)} coordinates, past the limit of {MAX_COORDINATES}")
    return tuple(_coordinate(symbol, extent) for symbol, extent in domain.items())


def _coordinate(symbol: sp.Symbol, extent: object) -> Coordinate:
    if isinstance(extent, str) and extent == "circle":
        return Coordinate(symbol, (sp.S.Zero, 2 * sp.pi), is_circle=True)
    if not isinstance(extent, list | tuple | sp.Tuple) or len(extent) != 2:
        raise InputError(
            "domain", f'the range of {symbol} must be (a, b) or "circle"; got {quoted(extent):.60}'
        )
    low, high = (sp.S(x) if x in (sp.oo, -sp.oo) else exact_expression(x, "domain") for x in extent)
    coordinate = Coordinate(symbol, (low, high))
    require_rising(coordinate, "domain")
    return coordinate


def _unknowns(unknown: object, coordinates: Sequence[Coordinate]) -> tuple[AppliedUndef, ...]:
    unknowns, places = _listed(unknown), [x.symbol for x in coordinates]
    functions = [x for x in unknowns if isinstance(x, AppliedUndef)]
    if not 0 < len(unknowns) == len({str(x.func) for x in functions}) or not all(
        len(x.args) == len(places) and set(x.args) == set(places) for x in functions
    ):
        example = f"f({', '.join(map(str, places))})"
        raise InputError(
            "unknown",
            f"must be an undefined function of the domain's coordinates, such as {example}, or a list of "
            f"different ones; got {quoted(unknown):.60}",
        )
    if len(functions) > MAX_OPERATOR_UNKNOWNS:
        raise InputError("unknown", f"lists {len(functions)}, past the limit of {MAX_OPERATOR_UNKNOWNS}")
    return tuple(functions)


def require_own_names(equation: Equation) -> None:
    """A namesake of a parameter or a coordinate would silently count as a constant."""
    known = [*equation.parameters, *equation.places]
    if len(set(map(str, known))) < len(known):
        raise InputError("parameters", "must differ from the coordinates, and all must have their own names")
    for symbol in equation.free:
        if str(symbol) in map(str, known):
            raise InputError("operator", f"holds two symbols {symbol} with different assumptions")
    for coordinate in equation.coordinates:
        if any(end.has(*known) for end in coordinate.ends):
            raise InputError(
                "domain",
                f"the range of {coordinate.symbol} holds a parameter or a coordinate; rescale it",
            )


class _Value(NamedTuple):
    """A derivative of an unknown, and what stands for each coordinate in it."""

    unknown: int
    orders: tuple[int, ...]
    place: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class _Reader:
    coordinates: tuple[Coordinate, ...]
    unknowns: tuple[AppliedUndef, ...]

    @property
    def _places(self) -> tuple[sp.Symbol, ...]:
        return tuple(x.symbol for x in self.coordinates)

    def row(self, expression: object) -> Row:
        values = self._linear(expression, "operator")
        for value in values:
            if value.place != self._places:
                raise InputError("operator", f"takes the unknown at {value.place}; only conditions may do so")
            if sum(value.orders) > 2:
                raise InputError("operator", f"has a derivative of order {sum(value.orders)}; the limit is 2")
        return tuple(Term(value.unknown, value.orders, c) for value, c in values.items())

    def condition(self, given: object) -> Condition:
        expression = given.lhs - given.rhs if isinstance(given, sp.Eq) else given
        values = self._linear(expression, "conditions")
        places = {value.place for value in values}
        if len(places) > 1:
            raise InputError(
                "conditions", f'{given!s:.60} joins two places; for a periodic coordinate use "circle"'
            )
        axis, side = self._end(places.pop(), given)
        coordinate = self.coordinates[axis]
        if any(sum(value.orders) > 1 for value in values):
            raise InputError("conditions", f"{given!s:.60} has a second derivative; the limit is the first")
        there = {coordinate.symbol: coordinate.ends[side]}
        terms = (Term(value.unknown, value.orders, c.xreplace(there)) for value, c in values.items())
        return Condition(axis, side, tuple(term for term in terms if term.coefficient != 0))

    def _end(self, place: tuple[sp.Expr, ...], given: object) -> tuple[int, int]:
        """The coordinate and the side at which a condition stands."""
        fixed = [k for k, symbol in enumerate(self._places) if place[k] != symbol]
        if len(fixed) == 1 and not (coordinate := self.coordinates[fixed[0]]).is_circle:
            for side in (LOW, HIGH):
                end, found = coordinate.ends[side], place[fixed[0]]
                if end.is_infinite and found == end:
                    raise InputError(
                        "conditions", f"{given!s:.60} stands at an infinite end, which takes none"
                    )
                if sp.expand(end - found) == 0:
                    return fixed[0], side
        raise InputError("conditions", f"{given!s:.60} does not stand at one end of one coordinate's range")

    def _linear(self, expression: object, name: str) -> dict[_Value, sp.Expr]:
        """The coefficient of each derivative."""
        if not isinstance(expression, sp.Expr) or expression.is_Matrix or not expression.is_commutative:
            raise InputError(name, f"must be a sympy expression in the unknown; got {quoted(expression):.60}")
        written = with_decimals(expression, name)
        # Derivative(x*f(x), x) is carried out, so that derivatives act on the unknowns alone.
        written = written.replace(lambda x: x.is_Derivative, lambda x: x.doit(deep=False))
        found: dict[_Value, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for value, coefficient in self._parts(written, name):
            found[value] += coefficient
        coefficients = {value: c for value, c in found.items() if c != 0}
        if not coefficients:
            raise InputError(name, f"{expression!s:.60} does not hold the unknown")
        for coefficient in coefficients.values():
            if coefficient.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise InputError(name, f"has the coefficient {coefficient!s:.60}, which is not finite")
            if any(abs(x.exp) > MAX_DEGREE for x in coefficient.atoms(sp.Pow) if x.exp.is_Rational):
                raise InputError(name, f"holds a power past the limit of {MAX_DEGREE}")
        return coefficients

    def _parts(self, node: sp.Expr, name: str) -> list[tuple[_Value, sp.Expr]]:
        """A sum of products, each with one factor that holds the unknown."""
        if node == 0:
            return []
        if not self._holds_unknown(node):
            raise InputError(
                name,
                f"has the term {node!s:.60} without the unknown, so it is not linear. A source goes to "
                "solve; for a value at an end, subtract a function that has it",
            )
        if node.is_Add:
            return [part for term in node.args for part in self._parts(term, name)]
        holders = [x for x in node.args if self._holds_unknown(x)]
        if node.is_Mul and len(holders) == 1:
            factor = sp.Mul(*(x for x in node.args if x is not holders[0]))
            return [(value, factor * c) for value, c in self._parts(holders[0], name)]
        if isinstance(node, sp.Subs):
            there = dict(zip(node.variables, node.point, strict=True))
            return [
                (value._replace(place=tuple(x.xreplace(there) for x in value.place)), c.xreplace(there))
                for value, c in self._parts(node.expr, name)
            ]
        if (value := self._value(node)) is None:
            raise InputError(name, f"is not linear in the unknown and its derivatives: it holds {node!s:.60}")
        return [(value, sp.S.One)]

    def _holds_unknown(self, node: sp.Basic) -> bool:
        return bool(node.has(*(x.func for x in self.unknowns)))

    def _value(self, node: sp.Expr) -> _Value | None:
        function, counts = (node.expr, node.variable_count) if node.is_Derivative else (node, ())
        for index, unknown in enumerate(self.unknowns):
            if function.func == unknown.func and len(function.args) == len(unknown.args):
                # The unknown may list the coordinates in another order than the domain.
                place = tuple(function.args[unknown.args.index(x)] for x in self._places)
                orders = tuple(sum(int(n) for x, n in counts if x == argument) for argument in place)
                is_plain = sum(orders) == sum(n for _, n in counts)
                return _Value(index, orders, place) if is_plain else None
        return None
