"""Whether the roots z(p) of a polynomial branch where one factor q(p) of its discriminant vanishes.

They branch exactly if two of them differ by a fractional power of q: analytic roots never do, and a Puiseux
series and its conjugate do at their first fractional term. The powers of all differences are the slopes of
one Newton polygon, that of the polynomial whose roots are the (z_i - z_j)².

The polygon is found modulo a prime, with numbers for the symbols. That is exact, not probable: as long as
the zeros of q stay simple and meet no other zero of the discriminant, each difference is a power of q times
a unit (Abhyankar's lemma, for a prime above the degree), and keeps that power. A point that fails this is
passed over.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import fmpz, nmod_poly

from perturb.exact.extension import DependentRoots, Extension, Polynomial
from perturb.exact.polynomials import by_power

_TRIES = 20_000  # primes; the roots exist modulo at least one in `Extension.degree` of them


def branches(field: Extension, curve: Sequence[Polynomial], factor: Polynomial, power: int, p: int) -> bool:
    """`curve` lists the coefficients from z^0 up. Its discriminant holds `factor` to this `power`."""
    if power % 2:  # the product of all differences changes its sign
        return True
    degree = len(curve) - 1
    if degree == 2:
        return False
    # The roots y = leading z branch where the z do, and have no poles.
    power += (degree - 1) * (degree - 2) * field.multiplicity(factor, curve[-1], p)
    for prime, point in _points(field):
        q = _at(factor, point, p, prime)
        if q.degree() < factor.degrees()[p] or not q.gcd(q.derivative()).is_one():
            continue
        *lower, leading = (_at(x, point, p, prime) for x in curve)
        monic = [x * leading ** (degree - 1 - k) for k, x in enumerate(lower)]
        gaps = _squared_differences(monic, q ** (power + 1))
        orders = [_order(x, q, power + 1) for x in gaps]
        if orders[-1] == power and (gaps[-1] // q**power).gcd(q).is_one():
            return any(slope % 2 for slope in _slopes(orders))
    raise DependentRoots


def _points(field: Extension) -> Iterator[tuple[int, list[int]]]:
    """Primes, each with values for all variables at which every root is a simple zero of its relation."""
    draw = random.Random(0)
    for prime in (x for x in range(2**30 + 1, 2**30 + 20 * _TRIES, 2) if fmpz(x).is_prime()):
        point = [draw.randrange(prime) for _ in range(field.context.nvars())]
        for k in reversed(range(len(field.relations))):
            simple = [int(x) for x, times in _at(field.relations[k], point, k, prime).roots() if times == 1]
            if not simple:
                break
            point[k] = min(simple)
        else:
            yield prime, point


def _at(x: Polynomial, point: Sequence[int], variable: int, prime: int) -> nmod_poly:
    """A polynomial in one variable, with the others at the point."""
    values = [part(*point) for part in by_power(x, variable)]
    return nmod_poly([int(value.p) * pow(int(value.q), -1, prime) % prime for value in values], prime)


def _squared_differences(lower: Sequence[nmod_poly], modulus: nmod_poly) -> list[nmod_poly]:
    """The elementary symmetric functions e_0, e_1, ... of the (y_i - y_j)², for y^n + Σ lower[k] y^k = 0."""
    degree, prime = len(lower), modulus.modulus()
    pairs = math.comb(degree, 2)
    one = nmod_poly([1], prime)
    lower = [x % modulus for x in lower]
    # Newton's identities give the power sums of the y.
    sums = [degree * one]
    for k in range(1, 2 * pairs + 1):
        terms = (lower[-i] * (sums[k - i] if i < k else k) for i in range(1, min(k, degree) + 1))
        sums.append(-sum(terms) % modulus)
    # The binomial theorem gives those of the squared differences, and Newton's identities lead back.
    gap_sums, symmetric = [pairs * one], [one]
    for k in range(1, pairs + 1):
        terms = (
            (-1) ** i * math.comb(2 * k, i) % prime * sums[i] * sums[2 * k - i] for i in range(2 * k + 1)
        )
        gap_sums.append(sum(terms) * pow(2, -1, prime) % modulus)
        terms = ((-1) ** (i - 1) * symmetric[k - i] * gap_sums[i] for i in range(1, k + 1))
        symmetric.append(sum(terms) * pow(k, -1, prime) % modulus)
    return symmetric


def _order(x: nmod_poly, q: nmod_poly, most: int) -> int:
    """How often q divides x."""
    order = 0
    while order < most and (x % q).is_zero():
        x //= q
        order += 1
    return order


def _slopes(orders: Sequence[int]) -> Iterator[Fraction]:
    """Those of the lower convex hull of the points (k, orders[k])."""
    corner = 0
    while corner < len(orders) - 1:
        later = range(corner + 1, len(orders))
        slope, step = min((Fraction(orders[k] - orders[corner], k - corner), corner - k) for k in later)
        corner -= step
        yield slope
