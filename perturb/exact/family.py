"""A matrix H(p) whose entries are formulas, and its Taylor coefficients in p."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Generic, TypeVar

import sympy as sp

from perturb.exact.elimination import inverse
from perturb.exact.matrix import Matrix
from perturb.exact.ring import Ring
from perturb.linalg.factors import in_known_functions
from perturb.support.errors import InputError

Key = TypeVar("Key")


@dataclass(frozen=True)
class SymbolicFamily:
    """The eigenproblem ``matrix x = eigenvalue mass x`` in exact entries. Symbols other than p are free."""

    matrix: sp.ImmutableMatrix
    p: sp.Symbol
    mass: sp.ImmutableMatrix | None = None
    is_rounded: bool = False  # some fractions stand for floats that look computed, not typed


class Terms:
    """``terms(k)`` is the coefficient of p^k in H(p), or in ``mass⁻¹ H`` if there is a mass."""

    def __init__(self, family: SymbolicFamily, ring: Ring) -> None:
        self._of_matrix = _lifted(family.matrix, family.p, ring, "matrix")
        self._of_mass = None if family.mass is None else _lifted(family.mass, family.p, ring, "mass")
        self._known: list[Matrix] = []
        if self._of_mass is not None:
            try:
                self._inverse_mass = inverse(self._of_mass(0))
            except ZeroDivisionError:
                raise InputError("mass", "is singular at p = 0; a formula needs its inverse") from None

    def __call__(self, k: int) -> Matrix:
        if self._of_mass is None:
            return self._of_matrix(k)
        while (q := len(self._known)) <= k:
            # Order q of mass(p) terms(p) = H(p).
            rest = self._of_matrix(q)
            for j in range(q):
                rest -= self._of_mass(q - j) * self._known[j]
            self._known.append((self._inverse_mass * rest).simplest())
        return self._known[k]


def _lifted(matrix: sp.ImmutableMatrix, p: sp.Symbol, ring: Ring, name: str) -> Callable[[int], Matrix]:
    taylor = Taylor(matrix.todok(), p, name)
    return cache(lambda k: Matrix.of(ring, matrix.shape, taylor(k)))


class Taylor(Generic[Key]):
    """The Taylor coefficients of some entries, each order computed when it is first asked for."""

    def __init__(self, entries: Mapping[Key, sp.Expr], p: sp.Symbol, name: str) -> None:
        self._p, self._name = p, name
        self._known: list[dict[Key, sp.Expr]] = []
        # The next derivative of each entry, over the factorial of its order.
        self._derivatives = dict(entries)
        for entry in self._derivatives.values():
            in_known_functions(entry, [p], name)

    def __call__(self, k: int) -> dict[Key, sp.Expr]:
        while (q := len(self._known)) <= k:
            if q:
                further = {place: self._differentiated(x, q) for place, x in self._derivatives.items()}
                self._derivatives = {place: x for place, x in further.items() if x != 0}
            self._known.append({place: self._at_zero(x) for place, x in self._derivatives.items()})
        return self._known[k]

    def _differentiated(self, entry: sp.Expr, q: int) -> sp.Expr:
        # Term by term, so that equal functions of p are merged and the derivatives stay short.
        derivative = []
        for term in sp.Add.make_args(entry):
            constant, function = term.as_independent(self._p, as_Add=False)
            if function == self._p:
                derivative.append(constant / q)
            elif function.has(self._p):
                derivative += [constant * x / q for x in sp.Add.make_args(function.diff(self._p))]
        return sp.Add(*derivative)

    def _at_zero(self, entry: sp.Expr) -> sp.Expr:
        value = entry.xreplace({self._p: sp.S.Zero})
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
            raise InputError(
                self._name, f"is not analytic at {self._p} = 0, or is 0/0 there as it is written"
            )
        return value
