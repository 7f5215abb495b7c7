"""For each coordinate x, the variable z in whose powers a formula is written.

    a circle                          z = exp(i x), with negative powers too
    a line                            z = x
    ends where the diffusion vanishes z = x, as for Legendre and Laguerre
    any other half-line               z = (x - a)²
    any other interval                z = cos(π (x - a) / (b - a))

The last two fold the coordinate at its ends, so every function of z meets Neumann's condition there. A power
of the distance to the end then gives Dirichlet's, or Frobenius' exponent.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from perturb.operators.ends import conditions_at, inward, singular_end
from perturb.operators.equation import HIGH, LOW, Coordinate, Equation
from perturb.support.errors import InputError


class NoFormula(InputError):
    """The operator lies outside what formulas cover. Numbers may still be had."""


@dataclass(frozen=True)
class Variable:
    """z, and the factor that all functions have for the sake of the finite ends."""

    coordinate: Coordinate
    z: sp.Symbol
    meaning: sp.Expr  # z as a function of x
    slope: sp.Expr  # dz/dx as a function of z
    rewrite: Callable[[sp.Expr], sp.Expr]  # from x to z
    factor: sp.Expr = sp.S.One  # as a function of x
    factor_in_z: sp.Expr = sp.S.One

    @property
    def is_line(self) -> bool:
        return all(end.is_infinite for end in self.coordinate.ends)


def variable_of(equation: Equation, axis: int) -> Variable:
    coordinate = equation.coordinates[axis]
    x, z = coordinate.symbol, sp.Dummy("z")
    if coordinate.is_circle:
        turn = {x: -sp.I * sp.log(z)}
        return Variable(
            coordinate, z, sp.exp(sp.I * x), sp.I * z, lambda c: _exponentials(c, x).xreplace(turn)
        )

    sides = [side for side in (LOW, HIGH) if not coordinate.ends[side].is_infinite]
    ends = [_end(equation, axis, side) for side in sides]
    exponents = [exponent for exponent, _ in ends]
    distances = [inward(side) * (x - coordinate.ends[side]) for side in sides]
    factor = sp.Mul(*map(sp.Pow, distances, exponents))
    if not any(folds for _, folds in ends):
        # On a half-line z runs towards +∞.
        sign = inward(sides[0]) if len(sides) == 1 else 1
        return Variable(
            coordinate,
            z,
            sign * x,
            sp.S(sign),
            lambda c: c.xreplace({x: sign * z}),
            factor,
            factor.xreplace({x: sign * z}),
        )
    if len(sides) == 2:
        return _cosine(coordinate, z, *exponents)
    sign = inward(sides[0])
    there = {x: coordinate.ends[sides[0]] + sign * sp.sqrt(z)}
    return Variable(
        coordinate,
        z,
        distances[0] ** 2,
        2 * sign * sp.sqrt(z),
        lambda c: c.xreplace(there),
        factor,
        factor.xreplace(there),
    )


def _exponentials(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return sp.expand(expression.replace(lambda y: y.is_Function and y.has(x), lambda y: y.rewrite(sp.exp)))


def _cosine(coordinate: Coordinate, z: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Variable:
    """With these exponents at the two ends."""
    x, (a, b) = coordinate.symbol, coordinate.ends
    angle, half = sp.pi * (x - a) / (b - a), sp.Dummy("half")
    sine, cosine = sp.sqrt(1 - z) / sp.sqrt(2), sp.sqrt(1 + z) / sp.sqrt(2)  # of half the angle
    functions = {sp.sin: sine, sp.cos: cosine, sp.tan: sine / cosine}
    functions |= {sp.csc: 1 / sine, sp.sec: 1 / cosine, sp.cot: cosine / sine}

    def rewrite(c: sp.Expr) -> sp.Expr:
        in_half = sp.expand_trig(sp.expand(c.xreplace({x: a + 2 * half * (b - a) / sp.pi})))
        return in_half.xreplace({f(half): value for f, value in functions.items()}).xreplace(
            {half: sp.acos(z) / 2}
        )

    factor = sp.sin(angle) ** low if low == high else sp.sin(angle / 2) ** low * sp.cos(angle / 2) ** high
    slope = -2 * sp.pi / (b - a) * sine * cosine
    scale = 2**low if low == high else 1
    return Variable(coordinate, z, sp.cos(angle), slope, rewrite, factor, scale * sine**low * cosine**high)


def _end(equation: Equation, axis: int, side: int) -> tuple[sp.Expr, bool]:
    """The power of the distance with which all unknowns begin at a finite end, and whether z folds there."""
    where, second = equation.coordinates[axis].name(side), equation.orders(axis, 2)
    for k, row in enumerate(equation.rows):
        diffusion = equation.coefficient(k, k, second).xreplace({equation.p: sp.S.Zero})
        if diffusion == 0 or any(term.orders[axis] == 2 and term.unknown != k for term in row):
            raise NoFormula(
                "operator",
                f"has no formula: at {where} each row needs the second derivative of its own unknown alone",
            )
    if (singular := singular_end(equation, axis, side)) is None:
        return _regular_exponent(equation, axis, side), True
    if singular.is_axis:
        raise NoFormula(
            "operator",
            f"has no formula: the power at {where} differs between harmonics or unknowns. Pose one "
            "harmonic, or use Cartesian coordinates",
        )
    roots = [x for x in singular.exponent.atoms(sp.Pow) if x.exp == sp.S.Half]
    if singular.exponent.has(sp.Abs) or any(sp.sqrt(x.base).is_Pow and x.base.is_Pow for x in roots):
        raise NoFormula(
            "operator",
            f"has the power {singular.exponent} at {where}, which depends on a sign. Declare the symbols "
            "positive, shift them, or give them values",
        )
    return singular.exponent, singular.degeneracy == 0


def _regular_exponent(equation: Equation, axis: int, side: int) -> sp.Expr:
    """1 if all unknowns vanish at the end, and 0 if all their slopes do."""
    conditions = conditions_at(equation, axis, side)
    where = equation.coordinates[axis].name(side)
    if len(conditions) != len(equation.unknowns):
        raise InputError(
            "conditions", f"must number {len(equation.unknowns)} at {where}; got {len(conditions)}"
        )
    # A factor that holds p or a coordinate could vanish, and take the condition with it.
    plain = [x.terms[0] for x in conditions if len(x.terms) == 1]
    held = {(x.unknown, x.orders) for x in plain if not x.coefficient.has(equation.p, *equation.places)}
    for order in (0, 1):
        if held == {(k, equation.orders(axis, order)) for k in range(len(equation.unknowns))}:
            return sp.Integer(1 - order)
    raise NoFormula(
        "conditions", f"have no formula at {where}, where all unknowns must vanish, or else all their slopes"
    )
