"""Where the eigenvalues of a matrix of formulas branch, as a factored polynomial.

The characteristic polynomial is split into irreducible curves, which removes permanent degeneracies and the
crossings between curves. Each factor of a curve's discriminant is then a branch point or a crossing within
that curve, and `ramification` tells which.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import sympy as sp
from flint import acb, acb_poly, arb, fmpq_mpoly_ctx

from perturb.exact.extension import DependentRoots, Extension, Polynomial
from perturb.exact.family import SymbolicFamily
from perturb.exact.matrix import Matrix
from perturb.exact.polynomials import Element, by_power, degrees, times
from perturb.exact.ramification import branches
from perturb.exact.ring import Ring, is_independent
from perturb.exact.vanishing import sample_points
from perturb.support.errors import AccuracyError, InputError
from perturb.support.isolation import working_digits
from perturb.support.limits import (
    MAX_CONDITION_DEGREE,
    MAX_CONDITION_PHASES,
    MAX_CONDITION_ROWS,
    MAX_CONDITION_TERMS,
)
from perturb.support.precision import to_ball

_WAVES = (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)
_DIGITS = 100


def exceptional_condition(family: SymbolicFamily) -> sp.Expr:
    """The product of the irreducible factors at whose zeros eigenvalues branch as functions of p, or 1.

    The free symbols count as generic. A factor without p is left out: where it vanishes, eigenvalues
    coincide at every p, which is no branching in p.
    """
    try:
        ring, z = Ring(), sp.Dummy("z")
        blocks = _characteristic_polynomials(family, ring, z)
        algebra = _Algebra(ring, blocks, z, family.p)
        factors = [] if algebra.p is None else _branching_factors(algebra, algebra.p)
    except DependentRoots:
        raise _undecided() from None
    except InputError as error:  # the ring speaks of an order, and there is none here
        if error.parameter != "order":
            raise
        raise InputError("matrix", error.cause.replace("lower the order, or ", "")) from None
    # An exponential never vanishes.
    return sp.Mul(*(x for x in map(algebra.expression, factors) if not isinstance(x, sp.exp)))


def _branching_factors(algebra: _Algebra, p: int) -> list[Polynomial]:
    field, z = algebra.field, algebra.z
    curves = {str(curve): curve for block in algebra.blocks for curve, _ in field.factors(block, z)}
    varying = [x for x in curves.values() if x.degrees()[z] > 1 and x.degrees()[p] > 0]
    for curve in varying:
        _check_discriminant(field, curve, z, p)
    candidates: dict[str, Polynomial] = {}
    branching: set[str] = set()
    discriminants = [field.reduced(curve.discriminant(z)) for curve in varying]
    for curve, discriminant in zip(varying, discriminants, strict=True):
        for factor, power in field.factors(discriminant, p):
            candidates[name := str(factor)] = factor
            if name not in branching and branches(field, by_power(curve, z), factor, power, p):
                branching.add(name)
    algebra.check_generic(discriminants, list(candidates.values()), p)
    return [field.primitive(candidates[name], p) for name in branching]


def _characteristic_polynomials(family: SymbolicFamily, ring: Ring, z: sp.Symbol) -> list[Element]:
    """``det(z mass - H)`` without its denominator, for each diagonal block of the block triangular form."""
    pencil = z * (sp.eye(family.matrix.rows) if family.mass is None else family.mass) - family.matrix
    pencil = _in_one_exponential(pencil, family.p, ring)
    polynomials = []
    for rows in pencil.strongly_connected_components():
        if len(rows) > MAX_CONDITION_ROWS:
            raise _too_large(f"{len(rows)} of its rows are coupled", MAX_CONDITION_ROWS)
        block = Matrix.of(ring, (len(rows), len(rows)), pencil.extract(rows, rows).todok())
        _check_determinant(block)
        if family.mass is None:
            determinant = (-block.shifted(ring.lift(z))).characteristic(ring.lift(z))
        else:
            determinant = block.characteristic(ring.zero)
        if ring.is_zero(determinant):
            raise InputError("mass", "shares a null space with the matrix, so every number is an eigenvalue")
        polynomials.append(ring.fraction(determinant)[0])
    return polynomials


def _in_one_exponential(pencil: sp.MatrixBase, p: sp.Symbol, ring: Ring) -> sp.MatrixBase:
    """Waves and exponentials of p as powers of one generator exp(unit p), as far as they are."""
    pencil = pencil.xreplace({f: f.rewrite(sp.exp) for f in pencil.atoms(*_WAVES) if f.has(p)})
    rates = {x: sp.expand(x.exp.diff(p)) for x in sorted(pencil.atoms(sp.exp), key=str) if x.has(p)}
    first = next((rate for rate in rates.values() if not rate.has(p)), None)
    if first is None:
        return pencil
    ratios = {x: ratio for x, rate in rates.items() if (ratio := sp.cancel(rate / first)).is_Rational}
    step = abs(sp.gcd_list(list(ratios.values())))
    if (degree := max(abs(ratio / step) for ratio in ratios.values())) > MAX_CONDITION_DEGREE:
        raise _too_large(f"it has degree {degree} in one exponential", MAX_CONDITION_DEGREE)
    if first.could_extract_minus_sign():
        step = -step
    wave = sp.Dummy("wave")
    ring.define(wave, ring.generator(ring.new_variable(sp.exp(step * first * p))))
    return pencil.xreplace({x: x.xreplace({p: sp.S.Zero}) * wave ** (r / step) for x, r in ratios.items()})


class _Algebra:
    """The polynomials in just the generators that they hold, with the roots first as `Extension` wants."""

    def __init__(self, ring: Ring, blocks: Sequence[Element], z: sp.Symbol, p: sp.Symbol) -> None:
        relations = ring.relations()
        used = {*degrees(ring.lift(z)), *(index for block in blocks for index in degrees(block))}
        for index in sorted(relations):  # a root comes before those in its base
            if index in used:
                used |= set(degrees(relations[index]))
        indices = sorted(used, key=lambda index: (index not in relations, index))
        context = fmpq_mpoly_ctx.get(("y", len(indices) + 1), "lex")

        def moved(x: Element) -> Polynomial:
            return context.from_dict({(*(powers[i] for i in indices), 0): c for powers, c in x.terms()})

        self.meanings = [ring.meanings[index] for index in indices]
        if (phases := sum(isinstance(x, sp.sin) for x in self.meanings)) > MAX_CONDITION_PHASES:
            raise _too_large(f"its determinant holds {phases} different phases", MAX_CONDITION_PHASES)
        self.field = Extension(context, [moved(relations[i]) for i in indices if i in relations])
        self.blocks = [moved(block) for block in blocks]
        self.z, self.p = self.meanings.index(z), self._parameter(p)

    def _parameter(self, p: sp.Symbol) -> int | None:
        """p, or exp(c p). That has no critical point, so eigenvalues branch in it where they do in p."""
        holding = [x for x in self.meanings if x.has(p)]
        if not holding:
            return None
        only = holding[0]
        is_exponential = isinstance(only, sp.exp) and not (only.exp / p).has(p)
        if len(holding) > 1 or not (only == p or is_exponential):
            raise InputError(
                "matrix",
                f"holds {' and '.join(sorted(map(str, holding)))}; the condition needs entries that are "
                f"rational in {p}, or in one exponential of {p}",
            )
        return self.meanings.index(only)

    def expression(self, x: Polynomial) -> sp.Expr:
        """With whole coefficients that have no common divisor."""
        scale = math.lcm(*(int(c.q) for c in x.coeffs()))
        terms = (
            sp.Mul(int(c * scale), *(y ** int(k) for y, k in zip(self.meanings, powers, strict=False)))
            for powers, c in x.terms()
        )
        _, total = sp.Add(*terms).primitive()
        return -total if total.could_extract_minus_sign() else total

    def check_generic(self, discriminants: list[Polynomial], factors: list[Polynomial], p: int) -> None:
        """Functions were taken as free symbols, but may be related, as sin(2 a) is to sin(a) and cos(a).

        That is harmless if, at their true values, no discriminant loses a degree and no two zeros merge.
        """
        constants = [sp.S.Zero if k in (self.z, p) else x for k, x in enumerate(self.meanings)]
        if not discriminants or all(x == 0 or is_independent(x) for x in constants):
            return
        for point in sample_points(sp.Tuple(*constants)):
            with working_digits(_DIGITS):
                values = [_enclosure(x.xreplace(point)) for x in constants]
                leading = [_value(by_power(x, p)[-1], values) for x in (*discriminants, *factors)]
                in_p = [acb_poly([_value(c, values) for c in by_power(x, p)]) for x in factors]
                if any(x.contains(0) for x in leading) or not _has_simple_zeros(in_p):
                    raise _undecided()


def _enclosure(number: sp.Expr) -> acb:
    parts = number.evalf(_DIGITS).as_real_imag()
    if not all(x.is_Number and x.is_finite for x in parts):
        raise _undecided()
    value = acb(*map(to_ball, parts))
    error = arb(0, (abs(value) / 10 ** (_DIGITS - 20)).upper())
    return value + acb(error, error)


def _value(x: Polynomial, values: Sequence[acb]) -> acb:
    terms = (acb(c) * math.prod(y ** int(k) for y, k in zip(values, ks, strict=False)) for ks, c in x.terms())
    return sum(terms, acb(0))


def _has_simple_zeros(factors: Sequence[acb_poly]) -> bool:
    try:
        math.prod(factors, start=acb_poly([1])).roots(maxprec=4 * _DIGITS)
    except ValueError:
        return False
    return True


def _undecided() -> AccuracyError:
    return AccuracyError(
        "cannot decide where eigenvalues branch, since roots or functions in the matrix may be related; "
        "write equal things in one way, or declare symbols positive"
    )


def _too_large(size: str, limit: int) -> InputError:
    advice = "give some symbols a value, or search with exceptional_points"
    return InputError("matrix", f"is too large for a condition: {size}, and the limit is {limit:,}; {advice}")


def _check_determinant(block: Matrix) -> None:
    """A determinant has at most as many terms as the product of the rows' sums, or as its degree allows."""
    rows: dict[int, list[Element]] = {}
    for (i, _), x in block.entries.items():
        rows.setdefault(i, []).append(x)
    letters = len({index for x in block.entries.values() for index in degrees(x)})
    degree = sum(max(int(x.total_degree()) for x in row) for row in rows.values())
    by_rows = math.prod(sum(map(len, row)) for row in rows.values())
    limit = 100 * MAX_CONDITION_TERMS  # the bound is crude, and a large determinant may have small factors
    if (terms := min(by_rows, math.comb(degree + letters, letters))) > limit:
        raise _too_large(f"its determinant may have {terms:.1e} terms", limit)


def _check_discriminant(field: Extension, curve: Polynomial, z: int, p: int) -> None:
    """Each term of a discriminant is a product of 2n - 2 coefficients whose indices add up to n (n - 1)."""
    n = int(curve.degrees()[z])
    # With positive coefficients nothing cancels, so a power shows which terms can arise.
    support = field.context.from_dict(dict.fromkeys(curve.monoms(), 1))
    support = support.subs(dict.fromkeys(range(len(field.relations)), 1))
    power = support
    for count in range(2, 2 * n - 1):
        power = times(power, support)
        if (terms := len(power) // (n * count + 1)) > MAX_CONDITION_TERMS:  # of an average power of z
            raise _too_large(f"its discriminant may have more than {terms:,} terms", MAX_CONDITION_TERMS)
    possible = power // field.context.gen(z) ** (n * (n - 1)) % field.context.gen(z)
    if len(possible) > MAX_CONDITION_TERMS:
        raise _too_large(f"its discriminant may have {len(possible):,} terms", MAX_CONDITION_TERMS)
    if (degree := int(possible.degrees()[p])) > MAX_CONDITION_DEGREE:
        raise _too_large(f"its discriminant may have the degree {degree}", MAX_CONDITION_DEGREE)
