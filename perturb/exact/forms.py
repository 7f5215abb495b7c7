"""From the ring back to sympy, in the form in which a person would leave a formula."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations

import sympy as sp

from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element, by_power, degrees, too_large
from perturb.exact.ring import Ring
from perturb.support.limits import MAX_FORMULA_TERMS

_WORTH_FACTORING = 20  # a common numerator with this many times the terms will not be shorter
_MOST_FACTORED = 2000  # terms of a polynomial

Fraction = tuple[Element, dict[int, int]]  # a numerator, and the power of each inverse


def expression(ring: Ring, x: Element) -> sp.Expr:
    """The shorter of one fraction and a sum of fractions, with numerators and denominators factored."""
    x = ring.simplest(x)
    fractions = _by_denominator(ring, x)
    apart = sp.Add(*(_fraction(ring, *fraction) for fraction in fractions))
    if len(fractions) < 2 or not ring.may_shorten(x):
        return apart
    numerator, powers = ring.fraction(x)
    if len(numerator) > min(_WORTH_FACTORING * len(x), _MOST_FACTORED):
        return apart
    return min(_fraction(ring, numerator, powers), apart, key=sp.count_ops)


def _by_denominator(ring: Ring, x: Element) -> list[Fraction]:
    fractions: list[Fraction] = [] if x.is_zero() else [(x, {})]
    for index in ring.denominators(x):
        fractions = [
            (part, powers | {index: power} if power else powers)
            for numerator, powers in fractions
            for power, part in enumerate(by_power(numerator, index))
            if not part.is_zero()
        ]
    return fractions


def _fraction(ring: Ring, numerator: Element, powers: dict[int, int]) -> sp.Expr:
    if len(numerator) > 1 and ring.may_shorten(numerator * ring.monomial(powers)):
        numerator, powers = ring.fraction(numerator * ring.monomial(powers))
    inverses = _inverses(ring, powers)
    if numerator.is_zero() or len(numerator) > _MOST_FACTORED:
        return sp.Mul(ring.polynomial(numerator), *inverses)
    numerator, phases = _without_phases(ring, numerator)
    return ring.factored(numerator, *phases, *inverses)


def _inverses(ring: Ring, powers: dict[int, int]) -> list[sp.Expr]:
    """The factors of a denominator. Conjugates join, as a + i b and a - i b do in a² + b²."""
    left, joined = dict(powers), []
    complex_factors = [index for index in powers if ring.meanings[index].has(sp.I)]
    for first, second in combinations(complex_factors, 2):
        norm = ring.polynomial(ring.product([ring.inverted(first), ring.inverted(second)]))
        if not norm.has(sp.I) and (common := min(left[first], left[second])):
            joined.append(norm**-common)
            left[first] -= common
            left[second] -= common
    return joined + [ring.meanings[index] ** power for index, power in left.items()]


def _without_phases(ring: Ring, x: Element) -> tuple[Element, list[sp.Expr]]:
    """The ring holds exp(i a) as cos a + i sin a. It is taken out again wherever that shortens a product."""
    held = [ring.meanings[index] for index in degrees(x)]
    phases = []
    for angle in [y.args[0] for y in held if isinstance(y, sp.sin) and sp.I in held]:
        for phase in (sp.exp(sp.I * angle), sp.exp(-sp.I * angle)):
            while len(shorter := ring.product([x, ring.lift(1 / phase)])) < len(x):
                x = shorter
                phases.append(phase)
    return x, phases


def as_sympy(matrix: Matrix) -> sp.ImmutableMatrix:
    entries = {place: expression(matrix.ring, x) for place, x in matrix.entries.items()}
    return sp.ImmutableMatrix(*matrix.shape, lambda i, j: entries.get((i, j), 0))


def gaps(matrices: Iterable[Matrix]) -> tuple[sp.Expr, ...]:
    """The factors with symbols by which the entries divide."""
    found = {
        matrix.ring.polynomial(matrix.ring.inverted(index))
        for matrix in matrices
        for index in {i for x in matrix.entries.values() for i in matrix.ring.denominators(x)}
    }
    may_vanish = (gap for gap in found if gap.free_symbols and gap.is_zero is not False)
    return tuple(sorted(may_vanish, key=sp.default_sort_key))


def require_readable(matrices: Iterable[Matrix], order: int) -> None:
    """Refuse what has too many terms, before the next order multiplies them."""
    count = sum(len(x) for matrix in matrices for x in matrix.entries.values())
    if count > MAX_FORMULA_TERMS:
        raise too_large(f"has {count:,} terms at order {order}", MAX_FORMULA_TERMS)
