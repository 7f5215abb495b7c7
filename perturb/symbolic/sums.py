"""Nested sums whose inner limits depend on the outer indices, as the steps of a path do."""

from __future__ import annotations

from typing import Protocol, Self, runtime_checkable

import sympy as sp
from sympy.core.symbol import Str

from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_SUM_TERMS
from perturb.symbolic.nodes import as_argument

AVERAGED = Str("averaged")
"""In a `FactorizedSum`, a coordinate of the start that is averaged over."""


class FactorizedSum(sp.Expr):
    """A whole sum over paths as one node. Compiled code passes its arguments to the routine ``path_sum``."""

    is_commutative = True

    def with_cutoffs(self) -> Self:
        """The same with a symbol for each infinite cutoff."""
        raise NotImplementedError


@runtime_checkable
class NamedTerm(Protocol):
    """What the printers take besides expressions. It is printed in full, and compiled as one node."""

    @property
    def name(self) -> str:
        """The term's symbol, in LaTeX."""

    def _sympy_(self) -> sp.Expr: ...

    def factorized(self) -> FactorizedSum: ...


class NestedSum(sp.Sum):
    """A `sympy.Sum` that `doit` writes out once its limits are numbers, and otherwise leaves alone.

    sympy's own starts from the innermost index, and searches at length for a closed form that does not exist.
    """

    def __new__(cls, function: sp.Expr, *limits: tuple[sp.Symbol, sp.Expr, sp.Expr]) -> Self:
        # sympy would merge all piecewise factors into one, which multiplies their numbers of branches.
        checked = [[as_argument(x, "limits") for x in limit] for limit in limits]
        total = sp.Expr.__new__(cls, as_argument(function, "function"), *sp.Sum(sp.Dummy(), *checked).limits)
        total.is_commutative = True
        return total

    def factorized(self) -> FactorizedSum | None:
        """The same sum as one node, if there is a way to evaluate it that is not term by term."""
        return None

    @isolated
    def doit(self, **hints: bool) -> sp.Expr:
        ends = sp.Tuple(*(end for limit in self.limits for end in limit[1:]))
        return self if ends.has(sp.oo) or ends.free_symbols - set(self.variables) else carried_out(self)

    @isolated
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        written_out = self if self.free_symbols else self.doit()
        return None if written_out is self else written_out.evalf(prec // 3 + 1)


def carried_out(total: sp.Sum) -> sp.Expr:
    """The sum term by term, from its outermost index inwards."""
    points: list[tuple[int, dict[sp.Symbol, sp.Integer]]] = [(1, {})]  # each with the sign of its term
    for index, *ends in reversed(total.limits):
        grown: list[tuple[int, dict[sp.Symbol, sp.Integer]]] = []
        for sign, point in points:
            low, high = (end.xreplace(point) for end in ends)
            if not (low.is_Integer and high.is_Integer):
                raise InputError(
                    "expression", f"has a sum from {low} to {high}; give the cutoffs and the mode"
                )
            if high < low and not isinstance(total, NestedSum):  # in sympy it is minus the sum in between
                sign = -sign
                low, high = high + 1, low - 1
            if len(grown) + high - low >= MAX_SUM_TERMS:
                raise InputError("expression", f"has a sum past the limit of {MAX_SUM_TERMS} terms")
            grown += [(sign, point | {index: sp.Integer(i)}) for i in range(low, high + 1)]
        points = grown
    # A factor that vanishes must do so before another is found singular.
    factors = sorted(sp.Mul.make_args(total.function), key=sp.count_ops)
    terms = []
    for sign, point in points:
        values = [sp.Integer(sign)]
        for factor in factors:
            if values[-1] != 0:
                values.append(factor.xreplace(point))
        terms.append(sp.Mul(*values))
    return sp.Add(*terms)
