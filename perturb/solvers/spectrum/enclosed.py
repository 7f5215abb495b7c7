"""All finite eigenvalues of a small pencil, as the roots of its characteristic polynomial.

Each root is enclosed with its multiplicity, so Jordan blocks, equal levels and stiff entries cost only time.
Real fractions give the polynomial exactly. Other entries give it in balls, at a precision that doubles until
every disk is small enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import sympy
from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq, fmpq_mat, fmpq_poly

from perturb.linalg.arrays import log10
from perturb.linalg.digits import GUARD, SPARE_DIGITS, VANISHING, chopped
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil
from perturb.linalg.factors import Powers, combination
from perturb.linalg.roots import roots
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.precision import Precise, to_ball

_MOST_WORKING_DIGITS = 150_000
_STIFF_PRODUCTS = 12  # a part counts as 0 only below a product of so many of the finest details
_SHIFT = fmpq(1009, 1361)  # multiples of it are tried as a point that is no eigenvalue


class Disk(NamedTuple):
    """A ball that holds so many roots."""

    ball: acb
    multiplicity: int


def has_real_fractions(entries: ExactPencil) -> bool:
    return isinstance(entries.factors, Powers) and all(
        matrix.is_rational and not any(imaginary for _, imaginary in matrix.entries.values())
        for matrix in entries.matrices
    )


def enclosed_eigenvalues(entries: ExactPencil, p: sympy.Rational, digits: int) -> list[tuple[Precise, float]]:
    """Each as often as it occurs, with the radius of its ball. Each part has its digits or vanishes."""
    polynomial = _exact_polynomial(entries, p) if has_real_fractions(entries) else None
    size, decades = _sizes(entries)
    depth = digits + VANISHING + min(entries.size, _STIFF_PRODUCTS) * decades
    working, last_count = digits + SPARE_DIGITS + (depth if polynomial is None else 0), None
    while working <= _MOST_WORKING_DIGITS:
        with working_digits(working):
            if polynomial is None:
                disks = _root_disks(_ball_polynomial(entries, p, working > 4 * (depth + SPARE_DIGITS)))
            else:
                disks = [Disk(*root) for root in polynomial.complex_roots()]
            count = None if disks is None else sum(disk.multiplicity for disk in disks)
            # A leading coefficient that seems to vanish must do so at twice the precision as well.
            is_complete = polynomial is not None or count in (entries.size, last_count)
            if disks is not None and is_complete and all(_is_sharp(x, digits, size, depth) for x, _ in disks):
                return [_finished(ball, digits) for ball, times in disks for _ in range(times)]
        working, last_count = 2 * working, count
    raise AccuracyError(f"the eigenvalues do not settle within {_MOST_WORKING_DIGITS} working digits")


def _sizes(entries: ExactPencil) -> tuple[float, int]:
    """The decimal exponent of the largest entry, and how far below it the finest detail of any lies."""
    exponents = []
    parts = {x for matrix in entries.matrices for entry in matrix.entries.values() for x in entry if x}
    for part in parts:
        pieces = [part]
        if not isinstance(part, Fraction):  # 1 + exp(-900) has a detail that no fraction in it shows
            pieces = [x.evalf(5) for x in (part, *_details(part))]
        exponents += [x for x in (log10(to_ball(piece)) for piece in pieces) if math.isfinite(x)]
    largest = max(exponents, default=0)
    return largest, max(entries.decades, math.ceil(largest - min(exponents, default=0)))


def _details(number: sympy.Expr) -> Iterator[sympy.Expr]:
    """The terms of its sums, and how far each function that levels off lies from its limit."""
    for total in number.atoms(sympy.Add):
        yield from total.args
    for function in number.atoms(sympy.tanh, sympy.coth, sympy.sinh, sympy.cosh):
        yield sympy.exp(-2 * abs(sympy.re(function.args[0])))
    for function in number.atoms(sympy.erf):
        yield sympy.erfc(abs(function.args[0]))


def _is_sharp(ball: acb, digits: int, size: float, depth: int) -> bool:
    """Whether each part has its digits, or is shown to lie ``depth`` digits below the entries."""
    floor = min(size, log10(ball)) if not ball.contains(0) else size
    return all(
        log10(part.rad()) <= (floor - depth if part.contains(0) else log10(part) - digits - GUARD)
        for part in (ball.real, ball.imag)
    )


def _finished(ball: acb, digits: int) -> tuple[Precise, float]:
    real, imaginary = (arb(0) if part.contains(0) else part.mid() for part in (ball.real, ball.imag))
    return chopped(acb(real, imaginary), -math.inf, digits), float(2 * ball.rad())


def _singular() -> InputError:
    return InputError("mass", "and the matrix make det(H - x mass) vanish for every x at this p")


def _shifts(size: int) -> Iterator[fmpq]:
    """More numbers than there can be eigenvalues."""
    return (k * _SHIFT for k in range(size + 1))


def _exact_polynomial(entries: ExactPencil, p: sympy.Rational) -> fmpq_poly:
    """``det(H - x mass)``, up to a factor."""

    def in_flint(matrix: ExactMatrix) -> fmpq_mat:
        dense = fmpq_mat(matrix.size, matrix.size)
        for place, (real, _) in matrix.entries.items():
            dense[place] = fmpq(real.numerator, real.denominator)
        return dense

    value = fmpq(int(p.p), int(p.q))
    matrix = combination([value**k for k in range(len(entries.terms))], [*map(in_flint, entries.terms)])
    if entries.mass is None:
        return matrix.charpoly()
    mass = in_flint(entries.mass)
    for shift in _shifts(entries.size):
        if (shifted := matrix - mass * shift).det():
            # The eigenvalues of (H - shift mass)^-1 mass are 1 / (x - shift), so the coefficients reverse.
            inverted = shifted.solve(mass).charpoly()
            return fmpq_poly(inverted.coeffs()[::-1])(fmpq_poly([-shift, 1]))
    raise _singular()


def _ball_polynomial(entries: ExactPencil, p: sympy.Rational, is_decisive: bool) -> acb_poly | None:
    """The same in balls; None if the precision is too low, unless it ``is_decisive``."""
    *terms, mass = (_bounded(acb_mat(matrix.to_flint())) for matrix in entries.enclose())
    matrix = combination(entries.factors(to_ball(p), 0)[0], terms)
    if entries.mass is None:
        return matrix.charpoly()
    for shift in map(acb, _shifts(entries.size)):
        if not (shifted := matrix - mass * shift).det().contains(0):
            inverted = shifted.solve(mass, nonstop=True).charpoly()
            return _trimmed(acb_poly(inverted.coeffs()[::-1]))(acb_poly([-shift, 1]))
    if is_decisive:
        raise _singular()
    return None


def _bounded(matrix: acb_mat) -> acb_mat:
    """A constant such as tan(1) comes with sympy's value and no radius, and is given that of its rounding."""

    def bounded(x: arb) -> arb:
        return x if x.rad().is_finite() else arb(x.mid(), (1 + abs(x.mid())) * arb(2) ** -ctx.prec)

    values = [acb(bounded(z.real), bounded(z.imag)) for z in matrix.entries()]
    return acb_mat(matrix.nrows(), matrix.ncols(), values)


def _trimmed(polynomial: acb_poly) -> acb_poly:
    """Without the leading coefficients that may be 0."""
    coefficients = polynomial.coeffs()
    while coefficients and coefficients[-1].contains(0):
        coefficients.pop()
    return acb_poly(coefficients)


def _root_disks(polynomial: acb_poly | None) -> list[Disk] | None:
    """Disjoint balls that hold all the roots; None if the precision does not show them."""
    if polynomial is None or polynomial.degree() < 0:
        return None
    if polynomial.degree() == 0:
        return []
    # Euclid's algorithm leaves each root once. It only proposes the centres, so it may err.
    common, remainder = polynomial, _trimmed(polynomial.derivative())
    while remainder.degree() >= 0:
        common, remainder = remainder, _trimmed(common % remainder)
    simple = polynomial // common
    if not all(c.is_finite() for c in simple.coeffs()):
        return None
    disks = [_pellet_disk(polynomial, centre) for centre in roots(simple)]
    found = [disk for disk in disks if disk is not None]
    are_apart = not any(a.ball.overlaps(b.ball) for a, b in combinations(found, 2))
    return found if are_apart and sum(disk.multiplicity for disk in found) == polynomial.degree() else None


def _pellet_disk(polynomial: acb_poly, centre: acb) -> Disk | None:
    """Pellet's theorem: m roots lie within a radius at which Taylor's term m outweighs all the others."""
    sizes = [abs(c) for c in polynomial(acb_poly([centre, 1])).coeffs()]
    for m in range(1, len(sizes)):
        if not sizes[m] > 0:
            continue
        ratios = [(sizes[k].upper() / sizes[m].lower(), m - k) for k in range(m) if not sizes[k].is_zero()]
        if not ratios:
            return Disk(centre, m)
        radius = 4 * max(ratio.root(power).upper() for ratio, power in ratios)
        terms = [size * radius**k for k, size in enumerate(sizes)]
        if terms[m] > sum(terms[:m] + terms[m + 1 :]):
            return Disk(centre + acb(arb(0, radius), arb(0, radius)), m)
    return None
