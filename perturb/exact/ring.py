"""Formulas as polynomials, so that FLINT does the algebra.

Whatever is not a sum or a product becomes a generator of the polynomials:

- a symbol, or a function of symbols;
- a root, such as i or sqrt(2), whose power is replaced by its base;
- the inverse of an irreducible factor, such as 1/(a - b).

With inverse gaps as generators no sum needs a gcd, and denominators stay factored. The price is that one
formula has many forms, so ``x == 0`` is not enough: ask `Ring.is_zero`.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import comb, prod

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from perturb.exact.identities import factors_of_exponential, square_of, without_shift
from perturb.exact.polynomials import (
    Element,
    by_power,
    degrees,
    irreducible_factors,
    narrowed,
    quotient,
    times,
    too_large,
)
from perturb.exact.vanishing import vanishes
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_FORMULA_LETTERS, MAX_FORMULA_TERMS

_LARGEST_PRIME_SOUGHT = 10_000  # under a root
_HIGHEST_POWER = 1000  # a longer exponent, such as 0.123456789, makes the power a function of its own


@dataclass(frozen=True)
class _Root:
    """The generator g with ``g**degree = base``."""

    degree: int
    base: Element
    relation: Element


@dataclass(frozen=True)
class _Inverse:
    """The generator ``1 / factor``. The product ``norm = factor * cofactor`` is free of square roots."""

    factor: Element
    cofactor: Element
    norm: Element


class Ring:
    """The polynomials of one calculation. Generators are given out as they are needed."""

    def __init__(self) -> None:
        self._context = fmpq_mpoly_ctx.get(("x", MAX_FORMULA_LETTERS), "lex")
        self.zero, self.one = self._context.constant(0), self._context.constant(1)
        self.meanings: dict[int, sp.Expr] = {}  # of each generator, by its index
        self._roots: dict[int, _Root] = {}
        self._inverses: dict[int, _Inverse] = {}
        self._lifted: dict[sp.Expr, Element] = {}

    # Generators

    def generator(self, index: int) -> Element:
        return self._context.gen(index)

    def new_variable(self, meaning: sp.Expr) -> int:
        """The index of a new generator. Indices fall, so that a root leads its base in FLINT's order."""
        index = MAX_FORMULA_LETTERS - 1 - len(self.meanings)
        if index < 0:
            raise too_large("holds too many different symbols, roots and gaps", MAX_FORMULA_LETTERS)
        self.meanings[index] = meaning
        self._lifted[meaning] = self.generator(index)
        return index

    def _new_root(self, meaning: sp.Expr, degree: int, base: Element) -> Element:
        index = self.new_variable(meaning)
        self._roots[index] = _Root(degree, base, self.generator(index) ** degree - base)
        return self.generator(index)

    def define(self, symbol: sp.Symbol, value: Element) -> None:
        """Let `lift` read the symbol as this value."""
        self._lifted[symbol] = value

    def relations(self) -> dict[int, Element]:
        """For each root, the polynomial that it makes zero."""
        return {index: root.relation for index, root in self._roots.items()}

    def denominators(self, x: Element) -> dict[int, int]:
        """The highest power of each inverse that occurs."""
        return {index: degree for index, degree in degrees(x).items() if index in self._inverses}

    def inverted(self, index: int) -> Element:
        """The factor whose inverse this generator is."""
        return self._inverses[index].factor

    # From sympy

    def lift(self, expression: sp.Expr) -> Element:
        if expression not in self._lifted:
            self._lifted[expression] = self._lift(expression)
        return self._lifted[expression]

    def _lift(self, x: sp.Expr) -> Element:
        if x.is_Rational:
            return self._context.constant(fmpq(int(x.p), int(x.q)))
        if x.is_Add:
            return sum(map(self.lift, x.args), self.zero)
        if x.is_Mul:
            return self.product([self.lift(factor) for factor in x.args])
        if x is sp.I:
            return self._new_root(x, 2, -self.one)
        if x.is_Pow and x.exp.is_Rational and max(abs(x.exp.p), x.exp.q) <= _HIGHEST_POWER:
            return self._power(self._lift_root(x.base, int(x.exp.q)), int(x.exp.p))
        if (unshifted := without_shift(x)) is not None:
            return self.lift(unshifted)
        if (square := square_of(x)) is not None and not self.denominators(self.lift(square)):
            return self._new_root(x, 2, self.lift(square))
        if isinstance(x, sp.exp) and (factors := factors_of_exponential(x)):
            return self.product([self._power(self.lift(base), power) for base, power in factors])
        return self.generator(self.new_variable(x))

    def _lift_root(self, radicand: sp.Expr, degree: int) -> Element:
        """The principal root."""
        if degree == 1:
            return self.lift(radicand)
        numerator, powers = self.fraction(self.lift(radicand))
        if not powers:
            return self._principal_root(numerator, degree)
        # A base has no denominator, so the generator is D (N/D)^(1/degree), with the base N D^(degree - 1).
        below = self._denominator(powers)
        meaning = self.polynomial(below) * radicand ** sp.Rational(1, degree)
        if meaning not in self._lifted:
            self._new_root(meaning, degree, self.product([numerator, *[below] * (degree - 1)]))
        return self._lifted[meaning] * self.monomial(powers)

    def _principal_root(self, base: Element, degree: int) -> Element:
        """Of a polynomial. Each prime of its content has a root of its own, so that √2 √3 is √6."""
        if base.is_zero():
            return base
        content = sp.gcd_list([sp.Rational(int(c.p), int(c.q)) for c in base.coeffs()])
        content, exponent = abs(content), sp.Rational(1, degree)
        rest = base / self.lift(content)
        parts = []
        for prime, count in sp.factorrat(content, limit=_LARGEST_PRIME_SOUGHT).items():
            root = sp.Integer(prime) ** exponent
            if not root.is_Rational and root not in self._lifted:
                self._new_root(root, degree, self.one * int(prime))
            parts.append(self._power(self.lift(root), int(count)))
        if rest == -1:
            parts.append(self.lift(sp.exp(sp.I * sp.pi / degree)))
        elif rest != 1:
            meaning = self._as_radicand(rest) ** exponent
            if meaning not in self._lifted:
                self._new_root(meaning, degree, rest)
            parts.append(self._lifted[meaning])
        return self.product(parts)

    def _as_radicand(self, x: Element) -> sp.Expr:
        """The shortest split into two factored parts, which finds (a - b)² + 4 g²."""
        forms = [self.polynomial(x)]
        for index in degrees(x):
            without = x % self.generator(index)
            if not without.is_zero():
                split = self.factored(without) + self.factored(x - without)
                if any(power.base.is_Add and power.exp.is_even for power in split.atoms(sp.Pow)):
                    forms.append(split)
        return min(forms, key=sp.count_ops)

    # Arithmetic

    def reduce(self, x: Element) -> Element:
        """With the powers of roots replaced. Every product needs that."""
        for root in reversed(self._roots.values()):
            x %= root.relation
        return x

    def product(self, factors: list[Element]) -> Element:
        result = self.one
        for factor in factors:
            result = self.reduce(times(result, factor))
        return result

    def _power(self, x: Element, exponent: int) -> Element:
        return self.product([x if exponent > 0 else self.inverse(x)] * abs(exponent))

    def monomial(self, powers: dict[int, int]) -> Element:
        return prod((self.generator(index) ** power for index, power in powers.items()), start=self.one)

    def _denominator(self, powers: dict[int, int]) -> Element:
        return self.product([self.inverted(index) for index, power in powers.items() for _ in range(power)])

    def inverse(self, x: Element) -> Element:
        numerator, powers = self.fraction(x)
        if self.is_zero(numerator):
            raise ZeroDivisionError("the formula divides by zero")
        content, factors = self.factors(numerator)
        inverses = [self._inverse_of_factor(factor) for factor, count in factors for _ in range(count)]
        return self.product([self._denominator(powers) / content, *inverses])

    def _inverse_of_factor(self, factor: Element) -> Element:
        for index, known in self._inverses.items():
            if known.factor == factor:
                return self.generator(index)
        cofactor, norm = self._rationalized(factor)
        if norm.is_constant():  # numbers leave no denominator
            return cofactor / norm
        if len(cofactor) > 1 and sum(count for _, count in self.factors(norm)[1]) > 1:
            # The factor may split, as D + U √D does. The factors of its norm can then cancel one by one.
            return self.product([cofactor, self.inverse(norm)])
        index = self.new_variable(1 / self.polynomial(factor))
        self._inverses[index] = _Inverse(factor, cofactor, norm)
        return self.generator(index)

    def _rationalized(self, factor: Element) -> tuple[Element, Element]:
        """The cofactor and the norm, by (u + v √b) (u - v √b) = u² - v² b for one root after another."""
        cofactor, norm = self.one, factor
        for index, root in reversed(self._roots.items()):
            if index in degrees(norm) and len(norm) ** 2 <= MAX_FORMULA_TERMS:
                if root.degree == 2:
                    conjugate = 2 * (norm % self.generator(index)) - norm
                elif len(norm) == 1:
                    conjugate = self.generator(index) ** (root.degree - degrees(norm)[index])
                else:
                    continue
                try:
                    if self.is_zero(conjugate):
                        continue
                except AccuracyError:
                    continue
                cofactor, norm = self.product([cofactor, conjugate]), self.product([norm, conjugate])
        return cofactor, norm

    def square_root(self, x: Element) -> Element:
        """One of the two, with squares taken out of it."""
        numerator, powers = self.fraction(x)
        if numerator.is_zero():
            return numerator
        content, factors = self.factors(numerator)
        # 1/f^k is f^(k mod 2) over a square.
        odd = [f for f, count in factors if count % 2] + [
            self.inverted(i) for i, k in powers.items() if k % 2
        ]
        above = [f for f, count in factors for _ in range(count // 2)]
        below = self.monomial({index: (power + 1) // 2 for index, power in powers.items()})
        base = self.product(odd) * content
        for index, root in self._roots.items():  # either sign will do, so |g| can stand for the root of g g*
            ratio = quotient(base, root.base) if root.degree == 2 and not root.base.is_constant() else None
            if ratio is not None and ratio.is_constant():
                above, base = [*above, self.generator(index)], ratio
        return self.product([*above, below, self._principal_root(base, 2)])

    # Forms

    def fraction(self, x: Element) -> tuple[Element, dict[int, int]]:
        """Over one denominator, in lowest terms: the numerator, and the power of each inverse."""
        powers = self.denominators(x)
        for index in powers:
            # Horner's scheme turns the sum of c_k / f^k into the sum of c_k f^(power - k).
            coefficients = by_power(x, index)
            coefficients += [self.zero] * (powers[index] + 1 - len(coefficients))
            x = self.zero
            for coefficient in coefficients:
                x = self.product([x, self.inverted(index)]) + coefficient
        if x.is_zero():
            return x, {}
        for index, inverse in ((index, self._inverses[index]) for index in powers):
            while powers[index]:
                divided = quotient(self.product([x, inverse.cofactor]), inverse.norm)
                if divided is None:
                    break
                x, powers[index] = divided, powers[index] - 1
        return x, {index: power for index, power in powers.items() if power}

    def lowest_terms(self, x: Element) -> Element:
        numerator, powers = self.fraction(x)
        return numerator * self.monomial(powers)

    def may_shorten(self, x: Element) -> bool:
        """Whether one denominator is worth trying. It is not if it would be huge, or if each factor has a
        symbol to itself: then the factors are independent, and nothing can cancel."""
        powers = self.denominators(x)
        above = set().union(*(self._variables(i) for i in degrees(x) if i not in powers))
        below = {index: self._variables(index) for index in powers}
        if all(below[i].difference(above, *(below[k] for k in below if k != i)) for i in below):
            return False
        # The denominator has at most as many terms as the product of its factors, or as its degree allows.
        by_factors = prod(comb(len(self.inverted(i)) + k - 1, k) for i, k in powers.items())
        degree = sum(k * int(self.inverted(i).total_degree()) for i, k in powers.items())
        by_degree = comb(degree + len(set().union(*below.values())), degree)
        return min(by_factors, by_degree) <= MAX_FORMULA_TERMS

    def _variables(self, index: int) -> set[int]:
        """The generators without a relation from which this one is built."""
        if index not in self._roots and index not in self._inverses:
            return {index}
        inner = self._roots[index].base if index in self._roots else self.inverted(index)
        return set().union(*map(self._variables, degrees(inner)))

    def simplest(self, x: Element) -> Element:
        """Over one denominator if that is shorter or cancels a factor, and else as it is."""
        if not self.may_shorten(x):
            return x
        joined = self.lowest_terms(x)
        has_cancelled = self.denominators(joined) != self.denominators(x)
        return joined if has_cancelled or len(joined) <= len(x) else x

    def factors(self, x: Element) -> tuple[fmpq, list[tuple[Element, int]]]:
        """The content and the factors of a polynomial. The base of a root counts as a power of that root."""
        factors = []
        for index, root in self._roots.items():
            while len(root.base) > 1 and (divided := quotient(x, root.base)) is not None:
                x = divided
                factors.append((self.generator(index), root.degree))
        content, others = irreducible_factors(x)
        for factor, count in others:
            if self._is_negated(factor):
                factor, content = -factor, content * (-1) ** count
            factors.append((factor, count))
        return content, factors

    def _is_negated(self, x: Element) -> bool:
        """Whether a person would write -x: it has fewer minus signs, or is a - b for b - a."""
        surplus = sum(1 if c < 0 else -1 for c in x.coeffs())
        return surplus > 0 if surplus else bool(self.polynomial(x).could_extract_minus_sign())

    def is_zero(self, x: Element) -> bool:
        """Whether it vanishes for all values of the symbols. If that cannot be told, `AccuracyError`."""
        numerator, _ = self.fraction(x)
        if numerator.is_zero():
            return True
        if all(is_independent(self.meanings[index]) for index in degrees(numerator)):
            return False
        return vanishes(self._terms(numerator), [self.meanings[index] for index in degrees(numerator)])

    # To sympy

    def _terms(self, x: Element, *further: sp.Expr) -> list[sp.Expr]:
        narrow, indices = narrowed(x)
        meanings = [self.meanings[index] for index in indices]
        terms = []
        for powers, c in narrow.terms():
            factors = [sp.Pow(y, int(power)) for y, power in zip(meanings, powers, strict=True) if power]
            terms.append(_scaled(c, [*factors, *further]))
        return terms

    def polynomial(self, x: Element) -> sp.Expr:
        """Term by term."""
        return sp.Add(*self._terms(x))

    def factored(self, x: Element, *further: sp.Expr) -> sp.Expr:
        """A polynomial as a product, with further factors."""
        if len(x) == 1:
            return self._terms(x, *further)[0]
        content, factors = self.factors(x)
        return _scaled(content, [*(sp.Pow(self.polynomial(y), count) for y, count in factors), *further])


def _scaled(c: fmpq, factors: list[sp.Expr]) -> sp.Expr:
    return sp.Mul(*factors) if c == 1 else sp.Mul(sp.Rational(int(c.p), int(c.q)), *factors)


def is_independent(meaning: sp.Expr) -> bool:
    """No polynomial in symbols, i and square roots of primes vanishes, once it is reduced."""
    is_root_of_prime = meaning.is_Pow and meaning.exp == sp.S.Half and meaning.base.is_prime
    return bool(meaning.is_Symbol or meaning is sp.I or is_root_of_prime)
