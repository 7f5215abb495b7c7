"""The eigenvalues of a matrix of formulas that have a closed form, and which of them a user means."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import sympy as sp
from flint import acb, acb_poly

from perturb.exact.elimination import kernel
from perturb.exact.forms import expression
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element, by_power, degrees, irreducible_factors
from perturb.exact.ring import Ring
from perturb.exact.substitution import diagonal_blocks
from perturb.linalg.roots import roots
from perturb.support.errors import InputError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball, to_mpmath

_Z = sp.Dummy("z")
_DIGITS = 50  # to which numbers are compared
_MOST_TERMS_SOLVED = 60  # of a polynomial past the second degree


@dataclass
class Eigenvalues:
    """The different eigenvalues in closed form, and the polynomials whose roots are all the others."""

    ring: Ring
    closed: list[Element] = field(default_factory=list)
    unsolved: list[sp.Poly] = field(default_factory=list)

    @classmethod
    def of(cls, matrix: Matrix) -> Eigenvalues:
        ring, found = matrix.ring, cls(matrix.ring)
        z = ring.lift(_Z)
        (index,) = degrees(z)
        for block in diagonal_blocks(matrix):
            if len(block) == 1:
                found._add(matrix[block[0], block[0]])
                continue
            numerator, _ = ring.fraction(matrix.part(block, block).characteristic(z))
            for factor, _ in irreducible_factors(numerator)[1]:
                found._solve(by_power(factor, index))
        found.closed.sort(key=lambda value: _rank(expression(ring, value)))
        return found

    def _add(self, value: Element) -> None:
        value = self.ring.simplest(value)
        if not any(self.ring.is_zero(value - known) for known in self.closed):
            self.closed.append(value)

    def _solve(self, coefficients: list[Element]) -> None:
        """Add the roots of a polynomial. Cardano's and Ferrari's do not count: nobody could read them."""
        ring = self.ring
        if len(coefficients) == 2:
            self._add(-ring.product([coefficients[0], ring.inverse(coefficients[1])]))
        elif len(coefficients) == 3 and not self._may_hide_a_square(coefficients):
            c, b, a = coefficients
            root = ring.square_root(ring.reduce(b * b - 4 * a * c))
            for sign in (-1, 1):
                self._add(ring.product([sign * root - b, ring.inverse(2 * a)]))
        elif len(coefficients) > 2:
            polynomial = sp.Poly([ring.polynomial(c) for c in reversed(coefficients)], _Z)
            is_small = sum(map(len, coefficients)) <= _MOST_TERMS_SOLVED
            for factor in _factors_over_roots(polynomial) if is_small else [polynomial]:
                self._solve_by_sympy(factor, is_small)

    def _may_hide_a_square(self, coefficients: list[Element]) -> bool:
        """FLINT factors over the rationals, and so misses that a² + 2 i a b - b² is a square."""
        if sum(map(len, coefficients)) > _MOST_TERMS_SOLVED:
            return False
        polynomial = sp.Poly([self.ring.polynomial(c) for c in reversed(coefficients)], _Z)
        return len(_factors_over_roots(polynomial)) > 1

    def _solve_by_sympy(self, polynomial: sp.Poly, is_small: bool) -> None:
        if polynomial.degree() <= 2:
            self._solve([self.ring.lift(c) for c in reversed(polynomial.all_coeffs())])
            return
        solved = sp.roots(polynomial, cubics=False, quartics=False) if is_small else {}
        if sum(solved.values()) < polynomial.degree():
            self.unsolved.append(polynomial)
            return
        for root in solved:
            self._add(self.ring.lift(root))

    def all(self, what: str) -> list[Element]:
        """Every eigenvalue, or a refusal that calls the matrix ``what``."""
        if self.unsolved:
            raise _no_closed_form(what, self.unsolved[0])
        return self.closed


def _factors_over_roots(polynomial: sp.Poly) -> list[sp.Poly]:
    """The factors over the field of the coefficients' i and square roots of integers."""
    whole = polynomial.as_expr()
    radicals = [x for x in whole.atoms(sp.Pow) if x.base.is_Integer and x.exp == sp.S.Half]
    radicals += [sp.I] * whole.has(sp.I)
    if not 0 < len(radicals) <= 2:
        return [polynomial]
    product = sp.factor(whole, extension=radicals)
    bases = [x.as_base_exp()[0] for x in sp.Mul.make_args(product) if x.has(_Z)]
    return [sp.Poly(base, _Z) for base in bases]


def _rank(value: sp.Expr) -> tuple[object, ...]:
    """Numbers come first, by their real and then their imaginary part."""
    if not value.is_number:
        return (1, sp.default_sort_key(value))
    number = value.evalf(2 * _DIGITS)
    # Rounded, so that equal real parts tie.
    parts = [x if abs(x) > abs(number) / 10**_DIGITS else sp.S.Zero for x in number.as_real_imag()]
    return (0, *(sp.Rational(str(x.evalf(_DIGITS))) for x in parts))


def _no_closed_form(what: str, polynomial: sp.Poly) -> InputError:
    return InputError(
        "matrix",
        f"{what} has eigenvalues with no closed form: they are the roots of a polynomial of degree "
        f"{polynomial.degree()}. Give the symbols values, and ask for numbers",
    )


def chosen(h0: Matrix, near: sp.Expr | None) -> Element:
    """The eigenvalue ``near``. Among numbers it is the nearest one, by default that of lowest real part."""
    ring = h0.ring
    if near is not None and kernel(h0.shifted(ring.lift(near))).shape[1]:
        return ring.lift(near)
    eigenvalues = Eigenvalues.of(h0)
    values = [expression(ring, value) for value in eigenvalues.closed]
    holds_symbols = any(x.free_symbols - {_Z} for x in [*values, *eigenvalues.unsolved])
    if not holds_symbols and (near is None or near.is_number):
        return _nearest(eigenvalues, values, near)
    closed = eigenvalues.all("H at p = 0")
    if near is None and len(closed) == 1:
        return closed[0]
    got = "" if near is None else f"; got {near}"
    raise InputError("near", f"must be one of the eigenvalues at p = 0: {', '.join(map(str, values))}{got}")


def _remoteness(near: sp.Expr | None, value: sp.Expr) -> tuple[object, ...]:
    return _rank(value if near is None else abs((value - near).evalf(_DIGITS)))


def nearest(values: list[sp.Expr], near: sp.Expr | None) -> sp.Expr:
    """Among numbers. Of two that are equally near, that of the lower real and then imaginary part."""
    return min(sorted(values, key=_rank), key=partial(_remoteness, near))


def _nearest(eigenvalues: Eigenvalues, values: list[sp.Expr], near: sp.Expr | None) -> Element:
    rank = partial(_remoteness, near)
    ranks = [rank(value) for value in values]
    for polynomial in eigenvalues.unsolved:
        others = _numerical_roots(polynomial.sqf_part())
        if not ranks or min(map(rank, others)) < min(ranks):
            raise _no_closed_form("H at p = 0", polynomial)
    return eigenvalues.closed[ranks.index(min(ranks))]


def _numerical_roots(polynomial: sp.Poly) -> list[sp.Expr]:
    """`roots` has an absolute tolerance, so they are sought in units of the largest one."""
    with working_digits(4 * _DIGITS):
        leading, *lower = (acb(to_ball(c.evalf(4 * _DIGITS))) for c in polynomial.all_coeffs())
        unit = max(abs(c / leading).mid().root(k).mid() for k, c in enumerate(lower, 1) if c != 0)
        scaled = [c / (leading * unit**k) for k, c in enumerate([leading, *lower])]
        return [sp.sympify(to_mpmath(x * unit)) for x in roots(acb_poly(scaled[::-1]))]
