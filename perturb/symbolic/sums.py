"""Nested sums whose inner limits depend on the outer indices, as the steps of a path do."""

from __future__ import annotations

from typing import Any

import sympy as sp

from perturb.support.errors import InputError
from perturb.support.limits import MAX_SUM_TERMS


class NestedSum(sp.Sum):
    """A `sympy.Sum` that `doit` writes out once its limits are numbers, and otherwise leaves alone.

    sympy's own starts from the innermost index, and searches at length for a closed form that does not exist.
    """

    def __new__(cls, function: sp.Expr, *limits: Any) -> Any:
        # sympy would merge all piecewise factors into one, which multiplies their numbers of branches.
        total = sp.Expr.__new__(cls, function, *sp.Sum(sp.Dummy(), *limits).limits)
        total.is_commutative = True
        return total

    def doit(self, **hints: Any) -> sp.Expr:
        ends = sp.Tuple(*(end for limit in self.limits for end in limit[1:]))
        return self if ends.has(sp.oo) or ends.free_symbols - set(self.variables) else carried_out(self)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        written_out = self if self.free_symbols else self.doit()
        return None if written_out is self else written_out.evalf(prec // 3 + 1)


def carried_out(total: sp.Sum) -> sp.Expr:
    """The sum term by term, from its outermost index inwards."""
    points: list[dict[sp.Symbol, sp.Integer]] = [{}]
    for index, *ends in reversed(total.limits):
        grown: list[dict[sp.Symbol, sp.Integer]] = []
        for point in points:
            low, high = (end.xreplace(point) for end in ends)
            if not (low.is_Integer and high.is_Integer):
                raise InputError(
                    "expression", f"has a sum from {low} to {high}; give the cutoffs and the mode"
                )
            if len(grown) + high - low >= MAX_SUM_TERMS:
                raise InputError("expression", f"has a sum past the limit of {MAX_SUM_TERMS} terms")
            grown += [point | {index: sp.Integer(i)} for i in range(low, high + 1)]
        points = grown
    # A factor that vanishes must do so before another is found singular.
    factors = sorted(sp.Mul.make_args(total.function), key=sp.count_ops)
    terms = []
    for point in points:
        values = [sp.S.One]
        for factor in factors:
            if values[-1] != 0:
                values.append(factor.xreplace(point))
        terms.append(sp.Mul(*values))
    return sp.Add(*terms)
