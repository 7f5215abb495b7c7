"""Factor polynomials whose coefficients hold roots, such as i, √2 or √a, over the field of those roots.

FLINT factors over the rationals only. The rest goes through norms, as in Trager, "Algebraic factoring and
rational function integration", SYMSAC 1976.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import count
from typing import TypeAlias

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from perturb.exact.polynomials import by_power

Polynomial: TypeAlias = fmpq_mpoly
Factors: TypeAlias = list[tuple[Polynomial, int]]


class DependentRoots(ArithmeticError):
    """Some root can be written in the others, so together they make no field."""


class Extension:
    """Polynomials in lexicographic order, whose first variables are roots and whose last one is spare.

    Relation k is monic in root k, and holds no earlier root. A `variable` is the index of one that stands in
    no relation.
    """

    def __init__(self, context: fmpq_mpoly_ctx, relations: Sequence[Polynomial]) -> None:
        self.context = context
        self.relations = relations
        self.degree = math.prod(relation.degrees()[k] for k, relation in enumerate(relations))

    def reduced(self, x: Polynomial) -> Polynomial:
        for relation in self.relations:
            x %= relation
        return x

    def factors(self, x: Polynomial, variable: int) -> Factors:
        """The distinct irreducible factors that hold the variable, each `monic`, with their powers."""
        found: dict[str, tuple[Polynomial, int]] = {}
        for formal, power in x.factor()[1]:  # with the roots taken as free symbols
            if formal.degrees()[variable] > 0:
                for factor, inner in self._split(self.monic(formal, variable), variable):
                    _, earlier = found.get(str(factor), (factor, 0))
                    found[str(factor)] = (factor, earlier + inner * power)
        return list(found.values())

    def monic(self, x: Polynomial, variable: int) -> Polynomial:
        """The one multiple of x that has no root in its leading coefficient, and no rational content."""
        x = self.reduced(x * self._cofactor(by_power(x, variable)[-1]))
        parts = [x]
        for k in (variable, *range(len(self.relations))):
            parts = [part for whole in parts for part in by_power(whole, k) if not part.is_zero()]
        x /= reduce(fmpq_mpoly.gcd, sorted(parts, key=len))
        return x / by_power(x, variable)[-1].leading_coefficient()

    def primitive(self, x: Polynomial, variable: int) -> Polynomial:
        """A `monic` x without the factors that are free of the variable, as far as they can be found."""
        if not any(x.degrees()[: len(self.relations)]):
            return x
        leading = by_power(x, variable)[-1]
        is_tied = [any(r.degrees()[k] for r in self.relations) for k in range(self.context.nvars())]
        divisors = [self.context.gen(k) for k in range(len(self.relations))]
        for k, degree in enumerate(leading.degrees()):
            if degree > 0 and not is_tied[k]:
                divisors += [self.primitive(factor, k) for factor, _ in self.factors(leading, k)]
        for divisor in divisors:
            cofactor = self._cofactor(divisor)
            norm = self.reduced(divisor * cofactor)
            while not norm.is_constant():
                quotient, rest = divmod(self.reduced(x * cofactor), norm)
                if not rest.is_zero():
                    break
                x = quotient
        return x

    def multiplicity(self, factor: Polynomial, x: Polynomial, variable: int) -> int:
        """How often a `monic` factor divides x: the number of derivatives that it divides."""
        times = 0
        while self._remainder(x, factor, variable).is_zero():
            x = x.derivative(variable)
            times += 1
        return times

    def _split(self, x: Polynomial, variable: int) -> Factors:
        """Once the variable is shifted so that conjugates differ, each factor of the norm gives one of x."""
        if self.degree == 1 or x.degrees()[variable] == 1:
            return [(x, 1)]
        roots = self.context.gens()[: len(self.relations)]
        for step in count(1):
            shift = sum(step ** (k + 1) * root for k, root in enumerate(roots))
            shifted = self._shifted(x, variable, shift)
            if self._stays_irreducible(shifted, variable):
                return [(x, 1)]
            norms = [norm for norm, _ in self._norm(shifted).factor()[1] if norm.degrees()[variable] > 0]
            if [norm.degrees()[variable] for norm in norms] == [self.degree * x.degrees()[variable]]:
                return [(x, 1)]
            pieces = [self._gcd(x, self._shifted(norm, variable, -shift), variable) for norm in norms]
            degrees = [
                (a.degrees()[variable], b.degrees()[variable]) for a, b in zip(pieces, norms, strict=True)
            ]
            if all(piece * self.degree == norm for piece, norm in degrees):
                return [(piece, self.multiplicity(piece, x, variable)) for piece in pieces]
            if step > 20:  # in a field only a few shifts fail
                break
        raise DependentRoots

    def _stays_irreducible(self, x: Polynomial, variable: int) -> bool:
        """A quick proof of irreducibility: the norm has no factor even with numbers for the other symbols."""
        others = range(len(self.relations), self.context.nvars())
        numbers = {k: 101 + 17 * k * k for k in others if k != variable}
        at_point = Extension(self.context, [relation.subs(numbers) for relation in self.relations])
        factors = at_point._norm(x.subs(numbers)).factor()[1]
        return any(factor.degrees()[variable] == self.degree * x.degrees()[variable] for factor, _ in factors)

    def _shifted(self, x: Polynomial, variable: int, shift: Polynomial) -> Polynomial:
        images = list(self.context.gens())
        images[variable] += shift
        return self.reduced(x.compose(*images))

    def _norm(self, x: Polynomial) -> Polynomial:
        """The product of all conjugates, which holds no root."""
        for k, relation in enumerate(self.relations):
            x = self.reduced(relation.resultant(x, k))
        return x

    def _cofactor(self, x: Polynomial) -> Polynomial:
        """What x must be multiplied by to lose its roots."""
        cofactor, spare = self.context.constant(1), self.context.nvars() - 1
        for k, relation in enumerate(self.relations):
            if x.degrees()[k] > 0:
                # x is a zero of its characteristic polynomial c0 + c1 w + ..., so x (c1 + c2 x + ...) = -c0.
                _, *rest = by_power(relation.resultant(self.context.gen(spare) - x, k), spare)
                step = self.reduced(sum(c * x**power for power, c in enumerate(rest)))
                x, cofactor = self.reduced(x * step), self.reduced(cofactor * step)
        if x.is_zero():
            raise DependentRoots
        return cofactor

    def _remainder(self, x: Polynomial, divisor: Polynomial, variable: int) -> Polynomial:
        """Up to a factor that is free of the variable. The divisor is `monic`."""
        leading, degree = by_power(divisor, variable)[-1], divisor.degrees()[variable]
        while (excess := x.degrees()[variable] - degree) >= 0:
            top = by_power(x, variable)[-1] * self.context.gen(variable) ** excess
            x = self.reduced(leading * x - top * divisor)
        return x

    def _gcd(self, x: Polynomial, other: Polynomial, variable: int) -> Polynomial:
        """By Euclid's algorithm. x is `monic`, and so is the result."""
        while not (rest := self._remainder(other, x, variable)).is_zero():
            other, x = x, self.monic(rest, variable)
        return x
