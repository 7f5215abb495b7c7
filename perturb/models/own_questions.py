"""The arguments that a user's matrices and a user's operator share, validated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from perturb.files.arguments import complex_ball
from perturb.files.symbolic import exact_expression
from perturb.linalg.eigensystem import EPS
from perturb.models.lines import MatrixLine, rising_pair
from perturb.solvers.exceptional.lines import Region
from perturb.solvers.exceptional.matrix_lines import matrix_line
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window, positive
from perturb.solvers.protocols import TwoParameters
from perturb.support.errors import InputError
from perturb.support.inputs import exact, quoted, real, require_range
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_DIGITS
from perturb.support.numerals import complex_text
from perturb.support.precision import to_mpmath
from perturb.support.types import Complex, Real

_LARGEST = 1e100  # of a parameter


def exact_number(value: Complex, name: str) -> sympy.Expr:
    number = exact_expression(value, name)
    if not number.is_number:
        raise InputError(name, f"must be a number; got {number!s:.60}")
    return number


def triple_guess(parameters: Sequence[Complex], eigenvalue: Complex) -> list[complex]:
    """The eigenvalue, p and q."""
    if isinstance(parameters, str) or np.array(parameters, object).shape != (2,):
        raise InputError("parameters", f"must be a pair of numbers; got {quoted(parameters)}")
    p, q = (complex(complex_ball(z, "parameters")) for z in parameters)
    return [complex(complex_ball(eigenvalue, "eigenvalue")), p, q]


def window_of(
    p_max: Real, p_min: Real, centre: Complex | None, lambda_max: Real | None, is_complex: bool
) -> Window:
    low, high = exact(p_min, "p_min"), exact(p_max, "p_max")
    if low >= 0 or is_complex or centre is not None:  # then the bounds are radii
        require_range(float(low), "p_min", 0, math.inf)
        high = positive(p_max, "p_max", 1e-100, 1e100)
    require_range(float(low), "p_min", -1e100, math.inf)
    if not 1e-9 * max(abs(low), abs(high)) < high - low < 2e100:
        raise InputError("p_min", f"must lie well below p_max = {float(high):.10g}; got {float(low):.10g}")
    middle = None if centre is None else _centre(centre, high, is_complex)
    ceiling = np.inf if lambda_max is None else exact(lambda_max, "lambda_max")
    return Window(high, ceiling, is_complex, low, middle)


def _centre(centre: Complex, radius: sympy.Rational, is_complex: bool) -> sympy.Expr:
    """The centre of a window, to more digits than any result can have."""
    digits = MAX_DIGITS + 20
    with working_digits(digits):
        z = to_mpmath(complex_ball(centre, "centre"))
        middle = sympy.Float(z.real, digits) + sympy.I * sympy.Float(z.imag, digits)
    if (z.imag and not is_complex) or abs(z) > 1e9 * radius:
        raise InputError("centre", "must be real unless the search is complex, and at most 1e9 times p_max")
    return middle


@dataclass(frozen=True)
class LineQuestion:
    """The two parameters, the value of the second from which a line is followed, and its region."""

    parameters: tuple[sympy.Symbol, ...]
    q: sympy.Rational
    region: Region

    @classmethod
    def of(
        cls, parameters: tuple[sympy.Symbol, ...], q: Real, q_range: Sequence[Real], p_min: Real, p_max: Real
    ) -> LineQuestion:
        low, high = rising_pair(q_range, "q_range", -_LARGEST, _LARGEST)
        if not low <= (place := real(q, "q")) <= high:
            raise InputError("q_range", f"must hold {parameters[1]} = {place:.10g}")
        bottom, top = real(p_min, "p_min", -_LARGEST, _LARGEST), real(p_max, "p_max", -_LARGEST, _LARGEST)
        if not bottom < top:
            raise InputError("p_min", f"must lie below p_max = {top:.10g}; got {bottom:.10g}")
        return cls(parameters, exact(q, "q"), Region(str(parameters[1]), (low, high), top, p_min=bottom))

    def line(self, problem: TwoParameters, point: ExceptionalPoint) -> MatrixLine:
        """The line through a point at this q."""
        bottom, top = self.region.p_min, self.region.pe_max
        where = f"{self.parameters[0]} = {complex_text(point.p, 7)}"
        if point.p.imag or not bottom <= point.p <= top:
            raise InputError(
                "p", f"leads to the point at {where}, outside the real range {bottom:g} to {top:g}"
            )
        if point.order != 2 or point.source is None:
            raise InputError("p", f"leads to the point at {where}, where more than two eigenvalues meet")

        start = complex(point.eigenvalue), float(point.p), float(self.q)
        line, units = matrix_line(problem, self.parameters[0], start, self.region)
        sizes = abs(np.column_stack([line.parameter, line.p, line.eigenvalue]))
        scales = np.array(units[::-1])
        # In a narrow range far from 0, the rounding of one parameter moves the other coordinates.
        rounding = 4 * EPS * (sizes / scales)[:, :2].max(axis=1, keepdims=True)
        error = line.error * (sizes + scales) + rounding * scales
        return MatrixLine(
            line.parameter, line.p, line.eigenvalue, error, line.ends, line.cusps, self.parameters
        )
