"""The adjoint of a matrix of formulas, as a physicist reads it: what nothing marks as complex is real."""

from __future__ import annotations

import sympy as sp

from perturb.exact.matrix import Matrix
from perturb.exact.ring import Ring


class Adjoint:
    """A symbol or a function is complex if its assumptions say so, or if its conjugate is ``written``."""

    def __init__(self, ring: Ring, written: sp.Basic) -> None:
        self._ring = ring
        self._conjugated = {x.args[0] for x in written.atoms(sp.conjugate)}

    def __call__(self, matrix: Matrix) -> Matrix:
        ring = self._ring
        return matrix.transposed().map(lambda x: ring.lift(self._conjugate(ring.polynomial(x))))

    def _conjugate(self, x: sp.Expr) -> sp.Expr:
        if x.is_real:
            return x
        if x.is_Add or x.is_Mul:
            return x.func(*map(self._conjugate, x.args))
        if x.is_Pow and x.exp.is_Integer:
            return self._conjugate(x.base) ** x.exp
        if x in self._conjugated or isinstance(x, sp.conjugate) or x.is_real is False:
            return sp.conjugate(x)
        # A root or a function of real arguments is taken where it is real.
        arguments = [y for y in x.args if isinstance(y, sp.Expr)]
        differences = (self._ring.lift(self._conjugate(y) - y) for y in arguments)
        return x if all(map(self._ring.is_zero, differences)) else sp.conjugate(x)
