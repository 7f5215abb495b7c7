"""The functions of the parameter that multiply the terms of a pencil, as Taylor coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import comb
from operator import add
from typing import Protocol, TypeAlias, TypeVar

import numpy as np
import sympy
from flint import acb, acb_series, ctx

from perturb.support.errors import InputError
from perturb.support.isolation import working_bits
from perturb.support.precision import Ball, to_ball

Term = TypeVar("Term")
Scalar: TypeAlias = complex | Ball

_SERIES = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.tan: "tan",
    sympy.atan: "atan",
    sympy.erf: "erf",
}
_GENERIC = 0.7310585786 + 0.2689414214j


class Factors(Protocol):
    @property
    def is_real(self) -> bool:
        """Whether conjugating p conjugates every factor."""

    def __call__(self, p: Scalar, order: int) -> list[list[Scalar]]:
        """``[m][k]`` is the Taylor coefficient m of factor k: floats at a float, and balls at a ball."""


@dataclass(frozen=True)
class Powers:
    """1, p, ..., p**degree."""

    degree: int
    is_real = True

    def __call__(self, p: Scalar, order: int) -> list[list[Scalar]]:
        def coefficient(k: int, m: int) -> Scalar:
            """Of x**m in (p + x)**k."""
            if m >= k:
                return 1 if m == k else 0
            return comb(k, m) * p ** (k - m)

        return [[coefficient(k, m) for k in range(self.degree + 1)] for m in range(order + 1)]


LINEAR = Powers(1)


@dataclass(frozen=True)
class Analytic:
    """Sympy expressions in a symbol. Any other symbol has a value among those ``held``."""

    expressions: tuple[sympy.Expr, ...]
    symbol: sympy.Symbol
    held: tuple[tuple[sympy.Symbol, Scalar], ...] = ()

    @cached_property
    def is_real(self) -> bool:
        above, below = (np.array(self(p, 0)[0]) for p in (_GENERIC, _GENERIC.conjugate()))
        return bool(np.allclose(above, below.conj(), rtol=1e-14, atol=0))

    def __call__(self, p: Scalar, order: int) -> list[list[Scalar]]:
        if not isinstance(p, Ball):
            for bits in (80, 320, 1280):  # a function may cancel within itself, as 1 - cos(p) does
                with working_bits(bits):
                    balls = self(acb(p), order)
                values = (acb(z) for row in balls for z in row)
                if all(z.rel_accuracy_bits() >= 53 or not z.is_finite() for z in values):
                    break
            return [[z if z.imag else z.real for z in map(complex, row)] for row in balls]
        known = {symbol: acb_series([value], prec=order + 1) for symbol, value in self.held}
        known[self.symbol] = acb_series([p, 1], prec=order + 1)
        with working_bits(ctx.prec):  # for the lock: the length of series is global as well
            before, ctx.cap = ctx.cap, order + 1
            try:
                columns = [_series(x, known).coeffs() for x in self.expressions]
            except (ValueError, ZeroDivisionError):  # flint's words for a pole or a branch point
                columns = [[acb("nan")] * (order + 1)] * len(self.expressions)
            finally:
                ctx.cap = before
        # flint leaves out the zeros at the end of a series.
        rows = ([column[m] if m < len(column) else acb(0) for column in columns] for m in range(order + 1))
        return [[z.real if z.imag.is_zero() else z for z in row] for row in rows]


def in_known_functions(expression: sympy.Expr, symbols: Sequence[sympy.Symbol], name: str) -> sympy.Expr:
    """The expression as `Analytic` can expand it, or an InputError that names what it cannot."""

    def unknown(x: sympy.Expr) -> list[sympy.Basic]:
        varying = (node for node in sympy.preorder_traversal(x) if node.args and node.has(*symbols))
        return [x for x in varying if not (x.is_Add or x.is_Mul or x.is_Pow or x.func in _SERIES)]

    for target in (sympy.exp, sympy.log):
        expression = expression.xreplace({x: x.rewrite(target) for x in unknown(expression)})
    if left := unknown(expression):
        raise InputError(name, f"holds {left[0]}, which is not analytic or not an elementary function")
    return expression


def _series(node: sympy.Expr, known: dict[sympy.Expr, acb_series]) -> acb_series:
    """The Taylor series of an expression, from those of its symbols."""
    if node in known:
        return known[node]
    if not node.free_symbols:
        return acb_series([to_ball(node)])
    if node.is_Pow and node.exp.is_Integer:
        power = math.prod([_series(node.base, known)] * abs(int(node.exp)))
        return power if node.exp > 0 else 1 / power
    parts = [_series(part, known) for part in node.args]
    if node.is_Add:
        return sum(parts)
    if node.is_Mul:
        return math.prod(parts)
    if node.is_Pow:
        base, exponent = parts
        return (exponent * base.log()).exp()
    return getattr(parts[0], _SERIES[node.func])()


def combination(weights: Sequence[Scalar], terms: Sequence[Term]) -> Term:
    """The weighted sum, with no work spent on weights that are the integers 0 and 1."""
    pairs = [(weight, term) for weight, term in zip(weights, terms, strict=True) if not is_absent(weight)]
    if not pairs:
        return _times(terms[0], 0)
    return reduce(add, (_times(term, weight) for weight, term in pairs))


def is_absent(weight: Scalar) -> bool:
    """Whether it is the integer 0, which a factor has by its form. A float or a ball is 0 by accident."""
    return type(weight) is int and weight == 0


def _times(term: Term, weight: Scalar) -> Term:
    return term if type(weight) is int and weight == 1 else term * weight  # type: ignore[operator,return-value]
