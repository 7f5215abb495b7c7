"""Rational functions in lowest terms, on FLINT's polynomials, whose gcd is far faster than sympy's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import fmpz_mpoly


@dataclass(frozen=True)
class Quotient:
    """`top / bottom`: two coprime `flint.fmpz_mpoly`, with the leading coefficient of `bottom` positive."""

    top: fmpz_mpoly
    bottom: fmpz_mpoly

    @classmethod
    def of(cls, polynomial: fmpz_mpoly) -> Quotient:
        return cls(polynomial, polynomial.context().constant(1))

    @classmethod
    def reduced(cls, top: fmpz_mpoly, bottom: fmpz_mpoly) -> Quotient:
        common = top.gcd(bottom)
        if bottom.leading_coefficient() < 0:
            common = -common
        return cls(top / common, bottom / common)

    def _lift(self, other: Quotient | int) -> Quotient:
        return other if isinstance(other, Quotient) else Quotient.of(self.top.context().constant(other))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.bottom)

    def __add__(self, other: Quotient) -> Quotient:
        common = self.bottom.gcd(other.bottom)
        ours, theirs = self.bottom / common, other.bottom / common
        return Quotient.reduced(self.top * theirs + other.top * ours, self.bottom * theirs)

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __mul__(self, other: Quotient | int) -> Quotient:
        other = self._lift(other)
        return Quotient.reduced(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Quotient | int) -> Quotient:
        other = self._lift(other)
        if not other:
            raise ZeroDivisionError("division by the zero rational function")
        return Quotient.reduced(self.top * other.bottom, self.bottom * other.top)


def to_sympy(polynomial: fmpz_mpoly, variables: Sequence[sp.Expr]) -> sp.Expr:
    """A FLINT polynomial, with `variables` put for its generators."""
    return sp.Add(
        *(
            sp.Mul(int(factor), *(x ** int(n) for x, n in zip(variables, powers, strict=True) if n))
            for powers, factor in polynomial.terms()
        )
    )
