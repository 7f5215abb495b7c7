"""An effective matrix in confirmed numbers, and the exceptional point that a pair predicts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product

import mpmath
import sympy
from flint import acb, acb_mat, acb_poly, arb

from perturb.linalg.arrays import log10
from perturb.linalg.digits import GUARD, SPARE_DIGITS, agreement, finished
from perturb.linalg.roots import roots
from perturb.solvers.series.confirm import Coefficient, Confirmed, confirm_with_zeros
from perturb.solvers.series.result import rounded
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.numerals import complex_text, decimal
from perturb.support.precision import to_ball, to_mpmath
from perturb.support.tables import Numeral, Table, Tabular


@dataclass(frozen=True)
class EffectiveMatrix(Tabular):
    """A small matrix as a power series in Pe, whose eigenvalues are the decay rates of some modes.

    Attributes
    ----------
    coefficients : tuple of sympy matrices
        From order 0. Entry ``[a, b]`` leads from mode b to mode a.
    basis : tuple of str
        The passive mode, or the mirror combination, that each row and column starts from.
    digits : int
        The significant digits that are right in each real and each imaginary part.
    squared_gap : tuple of sympy numbers, or None
        For a pair, the coefficients of ``trace² - 4 det`` through `order`: the squared difference of the
        two rates.
    exceptional_point : sympy number, or None
        For a pair, the zero of that truncated polynomial nearest to Pe = 0; of several, the one with a
        positive real and then imaginary part. Its digits are those of the polynomial's zero, not of the
        operator's point: compare two orders, or refine it by `Disk.exceptional_point`. It is None if the
        polynomial is a constant, or if a symmetry keeps the two modes apart.

    Examples
    --------
    >>> print(perturb.Disk(gamma=4).effective(j=1, modes=[(1, 0), (1, 1)], order=1, digits=6))
    effective matrix
    order  row     (1, 0)    (1, 1)
    0      (1, 0)  9.78319   0
    0      (1, 1)  0         14.6820
    1      (1, 0)  0         1.03549
    1      (1, 1)  -1.03549  0
    """

    _main = "_values"
    coefficients: tuple[sympy.ImmutableMatrix, ...]
    basis: tuple[str, ...]
    digits: int
    squared_gap: tuple[sympy.Expr, ...] | None
    exceptional_point: sympy.Expr | None
    _values: list[list[list[Coefficient]]] = field(repr=False, compare=False)  # by order, row and column

    @property
    def order(self) -> int:
        """The highest power."""
        return len(self.coefficients) - 1

    def _equations_(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """For `to_latex`."""
        matrices = ([[rounded(x, self.digits) for x in row] for row in matrix] for matrix in self._values)
        return [(sympy.Symbol(f"H^({q})"), sympy.ImmutableMatrix(x)) for q, x in enumerate(matrices)]

    def table(self) -> Table:
        """The rows of each coefficient."""
        rows = [
            (q, name, *(Numeral(complex_text(x, self.digits), x, self.digits) for x in row))
            for q, matrix in enumerate(self._values)
            for name, row in zip(self.basis, matrix, strict=True)
        ]
        return Table(["order", "row", *self.basis], rows, "effective matrix")


def confirmed_matrix(
    compute: Callable[[int], list[acb_mat]],
    basis: Sequence[str],
    digits: int,
    *,
    start: int,
    depth: int,
    may_meet: bool | None,
) -> EffectiveMatrix:
    """Refine ``compute(accuracy)`` from the accuracy ``start``. ``may_meet`` is said of a coupled pair.

    If it is None, a pair is coupled if neither entry off the diagonal is 0.
    A number that is not 0 may lie ``depth`` digits below the terms that cancel in it.
    """
    size = len(basis)

    def series(accuracy: int) -> list[list[acb]]:
        """That of each entry, row by row, and then for a pair that of the squared gap."""
        terms = compute(accuracy)
        entries = [[term[a, b] for term in terms] for a, b in product(range(size), repeat=2)]
        return [*entries, _squared_gap(*entries)] if size == 2 else entries

    # A zero can be less well determined than the coefficients are.
    for extra in (0, digits + SPARE_DIGITS):
        found = confirm_with_zeros(series, digits + extra, start + extra, depth)
        if may_meet is None:
            may_meet = size == 2 and any(found[1].fine) and any(found[2].fine)
        point, is_confirmed = _predicted(found[-1], digits, depth) if may_meet else (None, True)
        if is_confirmed:
            break
    else:
        raise AccuracyError(f"the zero of the squared gap did not reach {digits} digits; try another order")

    by_order = zip(*(entry.fine for entry in found[: size**2]), strict=True)
    values = [[list(flat[a * size : (a + 1) * size]) for a in range(size)] for flat in by_order]
    return EffectiveMatrix(
        tuple(sympy.ImmutableMatrix([[_shown(x, digits) for x in row] for row in term]) for term in values),
        tuple(basis),
        digits,
        tuple(_shown(x, digits) for x in found[-1].fine) if size == 2 else None,
        None if point is None else _shown(point, digits),
        values,
    )


def _squared_gap(a: list[acb], b: list[acb], c: list[acb], d: list[acb]) -> list[acb]:
    """Of the series [[a, b], [c, d]]. As ``(a - d)² + 4 b c`` it keeps every exact zero."""
    split = [(first - last).mid() for first, last in zip(a, d, strict=True)]
    return [sum(split[k] * split[q - k] + 4 * b[k] * c[q - k] for k in range(q + 1)) for q in range(len(a))]


def _predicted(gap: Confirmed, digits: int, depth: int) -> tuple[Coefficient | None, bool]:
    """The nearest zero from the last run, and whether the run before it gives the same digits."""
    if not any(gap.fine[1:]):
        return None, True
    if not gap.fine[0]:  # the passive rates are equal
        return mpmath.mpf(0), True
    deep = digits + depth  # an imaginary part, or the lead of the nearest zero over the next, can be so small
    with working_digits(2 * (deep + SPARE_DIGITS)):  # `roots` gives half of them
        fine, coarse = nearest_zero(gap.fine, deep), nearest_zero(gap.coarse, deep)
        return fine, agreement(fine, coarse) > digits + 1


def nearest_zero(coefficients: Sequence[Coefficient], digits: int) -> Coefficient:
    """The zero of a polynomial that is nearest to 0, if 0 is not one. Work at twice the digits."""
    # `roots` has an absolute tolerance, so it is given w = scale / p, whose largest value is about 1.
    terms = [acb(to_ball(c)) for c in coefficients]
    scale = min(abs(terms[0] / c).root(q).mid() for q, c in enumerate(terms) if q and c != 0)
    scaled = [c / terms[0] * scale**q for q, c in enumerate(terms)]
    while scaled[-1] == 0:
        scaled.pop()
    inverses = roots(acb_poly(scaled[::-1]))
    least = abs(inverses[-1]) * (1 - arb(10) ** -(digits + 2 * GUARD))
    tied = [finished(scale / w, log10(scale), digits) for w in inverses if abs(w) > least]
    return max(tied, key=lambda z: (mpmath.sign(z.real), mpmath.sign(z.imag)))


def _shown(x: Coefficient, digits: int) -> sympy.Expr:
    """As a sympy number that prints only its confirmed digits."""
    with working_digits(digits + 2 * GUARD):
        ball = acb(to_ball(x))
        return _rounded(to_mpmath(ball.real), digits) + sympy.I * _rounded(to_mpmath(ball.imag), digits)


def _rounded(x: mpmath.mpf, digits: int) -> sympy.Expr:
    """A Float is rounded to bits and then to digits, which next to a half can change the last digit."""
    if not x:
        return sympy.S.Zero
    nearest, text = sympy.Float(x, digits), str(decimal(x, digits))
    return nearest if Decimal(str(nearest)) == Decimal(text) else sympy.Float(text, digits)
