"""The Laurent series of a coefficient of a closed form, given a power series for each of its Bessel ratios.

The small quantity is the ring's first generator, called x here. A ratio is a `Quotient` of two truncated
power series in x. They are multiplied out over one denominator, where false poles cancel without any
division, and a single long division then gives the few terms that are wanted.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from flint import fmpz_mpoly

from perturb.exact.polynomials import by_power
from perturb.symbolic.quotients import Quotient

# The coefficient of each power of x. Those that vanish are left out.
Laurent = dict[int, Quotient]
# A function of x. It takes a length, and returns a top and a bottom that are right through that many terms.
Truncated = Callable[[int], Quotient]


def laurent(
    c: Quotient, ratios: Mapping[int, Truncated], last: int, divisor: Truncated | None = None
) -> Laurent:
    """The terms of `c / divisor` through x^last, with the `ratios` put for the generators of those indices.

    The bottom of `c` holds no ratio. A ratio may have a simple pole; the divisor has no pole and no zero.
    """
    if not c:
        return {}
    degrees = {index: int(degree) for index in ratios if (degree := c.top.degrees()[index]) > 0}
    poles = {index: _lowest(ratios[index](2).bottom) for index in degrees}
    pole = _lowest(c.bottom) + sum(poles[index] * degree for index, degree in degrees.items())
    length = pole + last + 1
    series = {index: ratios[index](length + poles[index]) for index in degrees}
    top = _multiplied_out(c.top, series, degrees, length)
    if top.is_zero():
        return {}

    # What has cancelled in the top need not be known of the bottom.
    lowest = _lowest(top)
    count = length - lowest
    bottom = _leading(c.bottom, count)
    for index, degree in degrees.items():
        bottom = _leading(bottom * _powers(_leading(series[index].bottom, count), degree, count)[-1], count)
    if divisor is not None:
        top, bottom = top * divisor(count).bottom, bottom * divisor(count).top
    terms = _long_division(_leading(top, count), _leading(bottom, count), count)
    return {lowest - pole + i: term for i, term in enumerate(terms) if term}


def _lowest(polynomial: fmpz_mpoly) -> int:
    """The lowest power of x."""
    return int(polynomial.term_content().degrees()[0])


def _truncated(polynomial: fmpz_mpoly, length: int) -> fmpz_mpoly:
    return polynomial % polynomial.context().gen(0) ** length


def _leading(polynomial: fmpz_mpoly, count: int) -> fmpz_mpoly:
    """The first `count` terms, divided by the lowest power of x."""
    return _truncated(polynomial / polynomial.context().gen(0) ** _lowest(polynomial), count)


def _powers(base: fmpz_mpoly, highest: int, length: int) -> list[fmpz_mpoly]:
    powers = [base.context().constant(1)]
    for _ in range(highest):
        powers.append(_truncated(powers[-1] * base, length))
    return powers


def _multiplied_out(
    polynomial: fmpz_mpoly, series: dict[int, Quotient], degrees: dict[int, int], length: int
) -> fmpz_mpoly:
    """The polynomial of the series, times the bottom of each to its degree, through `length` terms."""
    weights = {}  # with R = U / V, the power R^n turns into U^n V^(degree - n)
    for index, degree in degrees.items():
        tops, bottoms = (_powers(part, degree, length) for part in (series[index].top, series[index].bottom))
        weights[index] = [_truncated(u * v, length) for u, v in zip(tops, bottoms[::-1], strict=True)]

    def substituted(part: fmpz_mpoly, indices: list[int]) -> fmpz_mpoly:
        if part.is_zero() or not indices:
            return part
        index, *others = indices
        pairs = zip(weights[index], by_power(part, index), strict=False)
        return _truncated(sum(weight * substituted(factor, others) for weight, factor in pairs), length)

    # The innermost products are the most numerous, and the first ratios have the shortest series.
    return substituted(_truncated(polynomial, length), sorted(degrees, key=lambda i: -len(weights[i][0])))


def _long_division(top: fmpz_mpoly, bottom: fmpz_mpoly, count: int) -> list[Quotient]:
    """The first `count` Taylor coefficients of top / bottom."""
    nothing = [top.context().constant(0)] * count
    above, below = ([Quotient.of(c) for c in (by_power(part, 0) + nothing)[:count]] for part in (top, bottom))
    terms: list[Quotient] = []
    for rest in above:
        for term, factor in zip(terms[::-1], below[1:], strict=False):
            if term and factor:
                rest -= term * factor
        terms.append(rest / below[0])
    return terms
