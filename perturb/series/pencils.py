"""Eigenvalue series of a user's own pencil."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import acb, acb_mat, arb, fmpq, fmpq_mat

from perturb.exceptional.refine import refine
from perturb.linalg.entries import ExactMatrix
from perturb.linalg.exact import ExactPencil, complex_ball
from perturb.series.confirm import Confirmed, confirm, span
from perturb.series.misfit import Trial, pencil_misfit
from perturb.series.radius import ENTIRE, SEARCH_DIGITS, Radius, branch_radius
from perturb.series.result import Series
from perturb.series.splitting import DefectiveLevel, FractionsTooLong, Matrix, branches, levels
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
            "eigenvalue of A0 + p A1",
            found.coarse,
            partial(level.radius, i, digits),
            level.misfits,
        )
        for i, found in enumerate(level.expand(order, digits))
    )


@dataclass(frozen=True)
class _Eigenvalue:
    """One eigenvalue of the first matrix."""

    source: ExactPencil
    near: Complex | None
    fractions: bool = True

    def expand(self, order: int, digits: int) -> list[Confirmed]:
        with working_digits(30):
            spread = sum(span((matrix / _unit(matrix)).entries()) for matrix in self._enclosed())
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

    def _enclosed(self) -> list[acb_mat]:
        return [acb_mat(matrix.to_flint()).mid() for matrix in self.source.enclose()[:2]]

    def _coefficients(self, order: int, accuracy: int) -> list[list[Any]]:
        enclosed = self._enclosed()
        units = [_unit(matrix) for matrix in enclosed]
        exact = [_fractions(self.source.a0), _fractions(self.source.a1)]
        terms: list[Matrix] = [
            (rounded if matrix is None else matrix) / unit
            for matrix, rounded, unit in zip(exact, enclosed, units, strict=True)
        ]
        floor = (arb(10) ** -(accuracy // 3)).mid()
        found = levels(terms[0], floor)
        value, count = found[0]
        if self.near is not None:
            target = complex_ball(self.near, "near") / units[0]
            # Of two that are equally near the first is taken, whatever rounding says.
            least = min(abs(target - value).mid() for value, _ in found)
            value, count = next(level for level in found if abs(target - level[0]) <= least + floor)
        if not self.fractions or any(matrix is None for matrix in exact):
            value = acb(value).mid()
        return [
            [c * (units[0] * (units[1] / units[0]) ** q) for q, c in enumerate(branch)]
            for branch in branches(terms, value, count, order, floor)
        ]

    def radius(self, index: int, digits: int) -> Radius:
        def expand(order: int) -> Sequence[Any]:
            return replace(self, fractions=False).expand(order, SEARCH_DIGITS)[index].fine

        # An entire eigenvalue is linear in p. Along a line the determinant is a polynomial of degree
        # `size`, so if it vanishes to that order it vanishes everywhere.
        try:
            if all(not any(expand(order)[2:]) for order in (8, self.source.a0.size)):
                return ENTIRE
        except (InputError, ArithmeticError):
            return Radius("not found")
        return branch_radius(expand, self._locate, digits)

    def misfits(self, trials: Sequence[Trial]) -> list[float]:
        pencil = self.source.pencil()
        return [pencil_misfit(pencil, *trial) for trial in trials]

    def _locate(self, p: Any, eigenvalue: Any, digits: int) -> tuple[Any, Any]:
        point = refine(self.source.pencil(), p, eigenvalue, digits)
        return point.pe, point.eigenvalue


def _unit(matrix: acb_mat) -> fmpq:
    """A power of two about as large as the largest entry."""
    largest = max(abs(entry).mid() for entry in matrix.entries())
    return fmpq(2) ** (round(float(largest.log_base(2))) if largest > 0 else 0)


def _fractions(matrix: ExactMatrix) -> fmpq_mat | None:
    """The matrix itself, if it is real and rational."""
    result = fmpq_mat(matrix.size, matrix.size)
    for place, (re, im) in matrix.entries.items():
        if im != 0 or not isinstance(re, Fraction):
            return None
        result[place] = fmpq(re.numerator, re.denominator)
    return result
