"""What happens at each end of a coordinate: a condition, a singular point, or infinity.

Along one coordinate a row reads ``a f'' + b f' + c f``. At a distance d from a singular end,

    a ~ d^m,    b / a ~ b0 / d,    c / a ~ c0 / d²,

and solutions go as d^s with Frobenius' ``s (s - 1) + b0 s + c0 = 0``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from perturb.operators.equation import LOW, Condition, Coordinate, Equation, Term
from perturb.support.errors import InputError

_DISTANCE = sp.Dummy("d", positive=True)


@dataclass(frozen=True)
class SingularEnd:
    """Solutions are ``d^exponent`` times an analytic v, whose equation has ``v'' + drift v' / d``.

    ``degeneracy`` is m. At an *axis*, such as r = 0 in a disk, c0 is an operator on the other coordinate or
    on the unknowns. Each of its eigenfunctions has an exponent of its own, and ``exponent`` is the least.
    """

    exponent: sp.Expr
    drift: sp.Expr
    degeneracy: int
    is_axis: bool


def inward(side: int) -> int:
    """The sign with which the coordinate changes as one leaves that end."""
    return 1 if side == LOW else -1


def leading(equation: Equation, expression: sp.Expr, axis: int, side: int) -> tuple[sp.Expr, sp.Expr]:
    """The factor and the power of d with which an expression begins at a finite end."""
    return _leading(equation.coordinates[axis], expression, side)


@lru_cache(maxsize=1024)
def _leading(coordinate: Coordinate, expression: sp.Expr, side: int) -> tuple[sp.Expr, sp.Expr]:
    x, end = coordinate.symbol, coordinate.ends[side]
    if expression == 0:
        return sp.S.Zero, sp.oo
    for node in sp.preorder_traversal(expression):
        is_root = node.is_Pow and not node.exp.is_Integer
        if (is_root or node.is_Function) and node.has(x):
            inside = node.args[0].xreplace({x: end})
            branches = is_root or isinstance(node, sp.log)
            if inside.has(sp.nan, sp.zoo) or (branches and inside == 0):
                raise InputError(
                    "operator", f"holds {node!s:.60}, which has more than a pole at {coordinate.name(side)}"
                )
    there = expression.xreplace({x: end})
    if not there.has(sp.nan, sp.zoo) and sp.expand(there) != 0:
        return there, sp.S.Zero
    shifted = expression.xreplace({x: end + inward(side) * _DISTANCE})
    if shifted.is_rational_function(_DISTANCE):
        shifted = sp.factor_terms(sp.cancel(shifted))
    try:
        factor, power = shifted.leadterm(_DISTANCE) if shifted != 0 else (shifted, sp.oo)
    except (ValueError, NotImplementedError, sp.PoleError):
        raise InputError(
            "operator",
            f"has the coefficient {expression!s:.60}, whose form at {coordinate.name(side)} is unknown",
        ) from None
    return (factor, power) if factor != 0 else (factor, sp.oo)


def diffusing(equation: Equation, axis: int) -> list[int]:
    """The unknowns whose own row has their second derivative along this coordinate."""
    second = equation.orders(axis, 2)
    return [k for k in range(len(equation.rows)) if equation.coefficient(k, k, second) != 0]


def conditions_at(equation: Equation, axis: int, side: int) -> list[Condition]:
    return [x for x in equation.conditions if (x.axis, x.side) == (axis, side)]


def vanishing_unknown(condition: Condition) -> int | None:
    """The unknown that a Dirichlet condition sets to 0."""
    first, *others = condition.terms
    return None if others or any(first.orders) else first.unknown


def singular_end(equation: Equation, axis: int, side: int) -> SingularEnd | None:
    """None if the end is regular, infinite, or that of a circle."""
    coordinate = equation.coordinates[axis]
    if coordinate.is_circle or coordinate.ends[side].is_infinite:
        return None
    starts = [
        {term: leading(equation, term.coefficient, axis, side) for term in row} for row in equation.rows
    ]
    powers = [power for row in starts for _, power in row.values()]
    highest = [power for row in starts for term, (_, power) in row.items() if term.orders[axis] == 2]
    if min(powers, default=0) >= 0 and max(highest, default=0) == 0:
        return None

    where = coordinate.name(side)
    rows = [_Indicial.of(equation, k, row, axis, side) for k, row in enumerate(starts)]
    if len({(row.degeneracy, row.b0) for row in rows}) > 1:
        raise InputError("operator", f"has rows whose derivatives are singular in different ways at {where}")
    b0, exponents = rows[0].b0, [row.exponent(equation, axis, side) for row in rows]
    if any(row.is_operator for row in rows):
        exponents = [sp.S.Zero]
    least = min(exponents) if all(x.is_number for x in exponents) else exponents[0]
    is_axis = len(set(exponents)) > 1 or any(row.is_operator for row in rows)
    for condition in conditions_at(equation, axis, side):
        if vanishing_unknown(condition) is None or least.is_positive is False:
            raise InputError(
                "conditions", f"{where} is a singular end and takes none: the less singular solution is meant"
            )
    return SingularEnd(least, b0 + 2 * least, rows[0].degeneracy, is_axis)


@dataclass(frozen=True)
class _Indicial:
    """Frobenius' equation of one row. If c0 ``is_operator``, the number that stands here is not all of it."""

    degeneracy: int
    b0: sp.Expr
    c0: sp.Expr
    is_operator: bool

    @classmethod
    def of(
        cls, equation: Equation, row: int, starts: dict[Term, tuple[sp.Expr, sp.Expr]], axis: int, side: int
    ) -> _Indicial:
        where = equation.coordinates[axis].name(side)
        own = {x.orders: start for x, start in starts.items() if x.unknown == row}
        a0, degeneracy = own.get(equation.orders(axis, 2), (0, None))
        if degeneracy not in (0, 1):
            raise InputError(
                "operator",
                f"is singular at {where}, where the coefficient of its second derivative must be finite, and "
                "vanish at most linearly. A double zero gives a continuous spectrum",
            )
        b0, c0, is_operator = sp.S.Zero, sp.S.Zero, False
        for term, (factor, power) in starts.items():
            # Each derivative lowers the power by one, so a term competes with a f'' if this is 0.
            order = term.orders[axis]
            excess = power - order - (degeneracy - 2)
            is_plain = term.unknown == row and sum(term.orders) == order
            if excess < 0 or (excess == 0 and order and not is_plain):
                raise InputError("operator", f"has an irregular singular point at {where}")
            if excess > 0 or order == 2:
                continue
            ratio = sp.cancel(factor / a0)
            if order == 1:
                b0 = ratio * inward(side)
            elif is_plain and not ratio.has(*equation.places):
                c0 = ratio
            else:
                is_operator = True
        if (b0 + c0).has(*equation.places, *equation.parameters):
            raise InputError(
                "operator",
                f"has a power at {where} that changes with a parameter or a coordinate. "
                "Only spectrum, solve and evolve, which fix the parameter, allow the first",
            )
        return cls(int(degeneracy), b0, c0, is_operator)

    def exponent(self, equation: Equation, axis: int, side: int) -> sp.Expr:
        """That of the less singular solution."""
        if self.is_operator:
            return sp.S.Zero
        root = sp.sqrt(sp.factor((1 - self.b0) ** 2 - 4 * self.c0))
        larger = (1 - self.b0 + root) / 2
        if larger.is_number and not (root.is_real and self.b0.is_real):
            where = equation.coordinates[axis].name(side)
            raise InputError(
                "operator", f"has complex powers at {where}, so no solution is the less singular"
            )
        # Of 1 and a root such as sqrt(d), the first is the less singular. A condition can ask for the other.
        # So does a forward Fokker-Planck operator, for which the first is a flux through the end.
        is_root = self.c0 == 0 and self.b0.is_positive and not larger.is_zero
        takes_one = is_root and not conditions_at(equation, axis, side) and not _conserves(equation)
        return sp.S.Zero if takes_one else larger


def _conserves(equation: Equation) -> bool:
    """Whether the rows add up to a divergence, which is so if the adjoint operator takes 1 to 0."""
    adjoint = [sp.S.Zero] * len(equation.rows)
    for term in (term for row in equation.rows for term in row):
        derivative = term.coefficient.diff(*zip(equation.places, term.orders, strict=True))
        adjoint[term.unknown] += (-1) ** sum(term.orders) * derivative
    return all(sp.simplify(x) == 0 for x in adjoint)
