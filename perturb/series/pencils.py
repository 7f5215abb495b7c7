"""Eigenvalue series of a user's own pencil."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import acb, acb_mat, arb, fmpq, fmpq_mat

from perturb.exceptional.matrices import pencil_point
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil, complex_ball
from perturb.linalg.factors import LINEAR, Powers, combination
from perturb.series.confirm import Confirmed, confirm, span
from perturb.series.misfit import Trial, pencil_misfit
from perturb.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
from perturb.series.result import Series
from perturb.series.splitting import DefectiveLevel, FractionsTooLong, Matrix, branches, levels, midpoint
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.types import Complex


def pencil_branches(source: ExactPencil, order: int, near: Complex | None, digits: int) -> tuple[Series, ...]:
    """See `pencil_series`."""
    level = _Eigenvalue(source, near)
    return tuple(
        Series(
            found.fine,
            digits,
            "eigenvalue of A0 + p A1" if source.factors == LINEAR else "eigenvalue of H(p)",
            found.coarse,
            partial(level.radius, i, digits),
            level.misfits,
            any(term.is_decimal for term in source.terms),
        )
        for i, found in enumerate(level.expand(order, digits))
    )


@dataclass(frozen=True)
class _Eigenvalue:
    """One eigenvalue at p = 0."""

    source: ExactPencil
    near: Complex | None
    fractions: bool = True

    def expand(self, order: int, digits: int) -> list[Confirmed]:
        with working_digits(30):
            spread = sum(span((matrix / _unit(matrix)).entries()) for matrix in self._terms(1, exact=False))
        # Eigenvalues count as equal if they share a third of the working digits.
        start = 3 * (max(digits, 15) + 10 + min(spread, 300)) + 2 * order
        try:
            return confirm(partial(self._coefficients, order), digits, start, may_vanish=True)
        except FractionsTooLong:
            return replace(self, fractions=False).expand(order, digits)
        except DefectiveLevel as level:
            where = "this eigenvalue" if level.order == 0 else f"the level's splitting at order {level.order}"
            raise InputError(
                "a1" if level.order else "a0",
                f"{where} is not diagonalizable, so its branches need not be power series in p",
            ) from None

    def _terms(self, order: int, exact: bool) -> list[Matrix]:
        """The Taylor coefficients of ``mass^-1 A(p)``, in fractions if those are wanted and can be had."""
        source, factors = self.source, self.source.factors
        given = [*source.terms, *([] if source.mass is None else [source.mass])]
        fractions = map(_fractions, given if exact and isinstance(factors, Powers) else [])
        matrices = [matrix for matrix in fractions if matrix is not None]
        if len(matrices) < len(given):
            matrices = [acb_mat(matrix.to_flint()).mid() for matrix in source.enclose()[: len(given)]]
        terms = matrices[: len(source.terms)]
        if not isinstance(factors, Powers):
            rows = factors(arb(0), max(order, 4))
            if not all(acb(factor).is_finite() for row in rows for factor in row):
                raise InputError(
                    "matrix", "is not analytic at p = 0, so its eigenvalues have no series there"
                )
            terms = [combination(row, terms).mid() for row in rows]
        return terms if source.mass is None else [midpoint(matrices[-1].solve(term)) for term in terms]

    def _coefficients(self, order: int, accuracy: int) -> list[list[Any]]:
        terms = self._terms(order, exact=True)
        # Units in which the terms are alike in size.
        unit, sizes = (
            _unit(terms[0]),
            [(m, _unit(x)) for m, x in enumerate(terms[1:5], 1) if any(z != 0 for z in x.entries())],
        )
        p_unit = fmpq(2) ** min(
            (round(float(arb(unit / size).log_base(2)) / m) for m, size in sizes), default=0
        )
        terms = [term * (p_unit**m / unit) for m, term in enumerate(terms)]
        floor = (arb(10) ** -(accuracy // 3)).mid()
        found = levels(terms[0], floor)
        value, count = found[0]
        if self.near is not None:
            target = complex_ball(self.near, "near") / unit
            # Of two that are equally near the first is taken, whatever rounding says.
            least = min(abs(target - value).mid() for value, _ in found)
            value, count = next(level for level in found if abs(target - level[0]) <= least + floor)
        if not self.fractions or not isinstance(terms[0], fmpq_mat):
            value = acb(value).mid()
        return [
            [c * (unit / p_unit**q) for q, c in enumerate(branch)]
            for branch in branches(terms, value, count, order, floor)
        ]

    def radius(self, index: int, digits: int) -> Radius:
        def expand(order: int) -> Sequence[Any]:
            return replace(self, fractions=False).expand(order, SEARCH_DIGITS)[index].fine

        # An entire eigenvalue is linear in p. Along a line the determinant is a polynomial of degree
        # `size`, so if it vanishes to that order it vanishes everywhere.
        try:
            sizes = (8, self.source.size)
            if self.source.factors == LINEAR and all(not any(expand(order)[2:]) for order in sizes):
                return ENTIRE
        except (InputError, ArithmeticError):
            return Radius("not found")
        return branch_radius(expand, self._locate, digits)

    def misfits(self, trials: Sequence[Trial]) -> list[float]:
        return [pencil_misfit(self.source.balanced(p)[1], p, value) for p, value in trials]

    def _locate(self, p: Any, eigenvalue: Any, digits: int) -> tuple[Any, Any]:
        point = pencil_point(self.source, p, eigenvalue, digits)
        return point.pe, point.eigenvalue


def _unit(matrix: Matrix) -> fmpq:
    """A power of two about as large as the largest entry."""
    largest = max(abs(acb(entry)).mid() for entry in matrix.entries())
    return fmpq(2) ** (round(float(largest.log_base(2))) if largest > 0 else 0)


def _fractions(matrix: ExactMatrix) -> fmpq_mat | None:
    """The matrix itself, if it is real and rational."""
    result = fmpq_mat(matrix.size, matrix.size)
    for place, (re, im) in matrix.entries.items():
        if im != 0 or not isinstance(re, Fraction):
            return None
        result[place] = fmpq(re.numerator, re.denominator)
    return result
