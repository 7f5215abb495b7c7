"""Definite integrals of powers, exponentials and products of Bessel functions, by an ansatz.

The recurrence closes such products under differentiation, so an antiderivative is a linear problem.
Lommel's integral is the simplest case. Each solution is differentiated again before it is used.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import sympy as sp

from perturb.checking.families import in_exponentials, moves_alone
from perturb.checking.normal_form import Fractions, lowest_terms
from perturb.checking.recurrence import BESSELS, Pick, base_orders, rebased
from perturb.support.limits import MAX_ANSATZ_TERMS
from perturb.symbolic.quotients import Quotient


class NoAntiderivative(Exception):
    """The ansatz does not apply, or has no solution."""


@dataclass(frozen=True)
class Term:
    """x^power exp(rate x), times Bessel functions of multiples of x."""

    power: sp.Expr
    rate: sp.Expr
    bessels: tuple[sp.Expr, ...]

    def at(self, x: sp.Symbol) -> sp.Expr:
        return sp.Mul(x**self.power, sp.exp(self.rate * x), *self.bessels)


def _sorted(functions: list[sp.Expr]) -> tuple[sp.Expr, ...]:
    return tuple(sorted(functions, key=sp.default_sort_key))


def _terms(node: sp.Expr, x: sp.Symbol) -> dict[Term, sp.Expr]:
    """Multiply out in x only: the coefficient of each `Term`."""
    zero, one = sp.S.Zero, sp.S.One
    total: dict[Term, sp.Expr] = defaultdict(lambda: zero)
    if not node.has(x):
        total[Term(zero, zero, ())] = node
    elif node == x or (node.is_Pow and node.base == x and not node.exp.has(x)):
        total[Term(sp.expand(node.as_base_exp()[1]), zero, ())] = one
    elif (
        isinstance(node, sp.exp)
        and node.exp.is_polynomial(x)
        and not (rate := sp.expand(node.exp.diff(x))).has(x)
    ):
        total[Term(zero, rate, ())] = sp.exp(node.exp.subs(x, 0))
    elif isinstance(node, BESSELS) and not sp.Tuple(node.order, node.argument / x).has(x):
        if not moves_alone(node):
            raise NoAntiderivative
        total[Term(zero, zero, (node,))] = one
    elif node.is_Add:
        for part in node.args:
            for term, factor in _terms(part, x).items():
                total[term] += factor
    elif node.is_Mul or (node.is_Pow and node.exp.is_Integer and 1 < node.exp < MAX_ANSATZ_TERMS):
        first, rest = node.as_two_terms() if node.is_Mul else (node.base, node.base ** (node.exp - 1))
        for (a, p), (b, q) in product(_terms(first, x).items(), _terms(rest, x).items()):
            total[Term(a.power + b.power, a.rate + b.rate, _sorted([*a.bessels, *b.bessels]))] += p * q
    else:
        raise NoAntiderivative
    return total


def _slope(term: Term, x: sp.Symbol, bases: dict[sp.Expr, sp.Expr]) -> dict[Term, sp.Expr]:
    """Its derivative, with every Bessel function brought back to the two base orders."""
    slope = term.at(x).diff(x)
    for f in term.bessels:
        neighbours = (f.func(f.order + k, f.argument) for k in (-1, 1))
        atoms = {g for neighbour in neighbours for g in neighbour.atoms(f.func)}
        slope = slope.xreplace({g: rebased(g, bases[f]) for g in atoms})
    return _terms(slope, x)


def _solved(columns: list[dict[Term, sp.Expr]], target: dict[Term, sp.Expr]) -> dict[int, sp.Expr]:
    """The combination of the columns that equals the target, by Gauss-Jordan elimination."""
    fractions = Fractions(value for column in [*columns, target] for value in column.values())
    equations: dict[Term, dict[int, Quotient]] = defaultdict(dict)
    for index, column in enumerate([*columns, target]):
        for term, value in column.items():
            if entry := fractions.convert(value):
                equations[term][index] = entry
    rows, pivots = list(equations.values()), dict[int, dict[int, Quotient]]()
    for index in range(len(columns)):
        if not (candidates := [row for row in rows if index in row]):
            continue
        pivot = min(candidates, key=len)
        rows = [row for row in rows if row is not pivot]
        for row in (row for row in [*rows, *pivots.values()] if index in row):
            ratio = row[index] / pivot[index]
            for key, entry in pivot.items():
                row[key] = row[key] - ratio * entry if key in row else -(ratio * entry)
                if not row[key]:
                    del row[key]
        pivots[index] = pivot
    if any(rows):
        raise NoAntiderivative
    last = len(columns)
    return {i: fractions.restore(row[last] / row[i]) for i, row in pivots.items() if last in row}


def _ansatz(target: dict[Term, sp.Expr], x: sp.Symbol, bases: dict[sp.Expr, sp.Expr]) -> dict[Term, sp.Expr]:
    """Integrate terms that differ only by whole powers of x and by steps of the recurrence."""
    # The trial terms are x^(power + k) times each product of the two base orders, for k from low up.
    first = next(iter(target))
    shifts = [int(term.power - first.power) for term in target]
    low = min(0, -int(first.power.as_coeff_Add(rational=True)[0]), *shifts)
    pairs = [[f.func(bases[f] + k, f.argument) for k in (0, 1)] for f in first.bessels]
    products = list(dict.fromkeys(_sorted(list(choice)) for choice in product(*pairs)))
    if not first.bessels and first.rate == 0:
        low = min(shifts)
    # J_0 is 2 J_1 / x - J_2, so from a higher order negative powers are needed too.
    low -= max((min(int(bases[f]), 6) for f in first.bessels if bases[f].is_Integer), default=0)
    if (max(shifts) + 2 - low) * len(products) > MAX_ANSATZ_TERMS:
        raise NoAntiderivative
    trial = [
        Term(first.power + k, first.rate, p) for k in range(max(shifts) + 1, low - 1, -1) for p in products
    ]
    solution = _solved([_slope(term, x, bases) for term in trial], target)
    return {trial[index]: factor for index, factor in solution.items()}


def _antiderivative(
    integrand: sp.Expr, x: sp.Symbol, pick: Pick
) -> tuple[dict[Term, sp.Expr], list[sp.Expr]]:
    """Its terms, and the divisors that finding it took."""
    chosen = base_orders((f for f in integrand.atoms(*BESSELS) if f.has(x)), pick)
    bases = {f.func(base + k, f.argument): base for f, base in chosen.items() for k in (0, 1)}
    reduced = in_exponentials(integrand).xreplace({f: rebased(f, base) for f, base in chosen.items()})
    groups: dict[tuple[object, ...], dict[Term, sp.Expr]] = defaultdict(dict)
    for term, factor in _terms(reduced, x).items():
        if not set(term.bessels) <= set(bases):
            raise NoAntiderivative
        # The derivative mixes only terms whose powers differ by integers, so each such group is apart.
        number, rest = term.power.as_coeff_Add(rational=True)
        families = _sorted([f.func(bases[f], f.argument) for f in term.bessels])
        groups[rest, number % 1, term.rate, families][term] = factor
    found: dict[Term, sp.Expr] = {}
    divisors = [f.argument / x for f in chosen]
    for group in groups.values():
        # Long coefficients would slow the elimination, and their divisors are the integrand's own.
        names = {term: sp.Dummy() for term in group}
        try:
            solution = _ansatz(names, x, bases)
        except NoAntiderivative:
            solution, names = _ansatz(group, x, bases), {}
        divisors += [sp.denom(sp.together(factor)) for factor in solution.values()]
        found |= {t: c.xreplace({name: group[k] for k, name in names.items()}) for t, c in solution.items()}
    return found, divisors


def _at_origin(term: Term, x: sp.Symbol) -> sp.Expr:
    """The limit from the right. J and I of order v start as (x/2)^v / v!, and are bounded for whole v."""
    if not _is_first_kind(term):
        raise NoAntiderivative
    bounded = (0 if f.order.is_integer and not f.order.is_nonnegative else f.order for f in term.bessels)
    if sp.expand(term.power + sum(bounded)).is_positive:
        return sp.S.Zero
    if sp.expand(term.power + sum(f.order for f in term.bessels)) == 0 and all(
        (f.order + 1).is_positive for f in term.bessels
    ):
        return sp.Mul(*((f.argument / x / 2) ** f.order / sp.gamma(f.order + 1) for f in term.bessels))
    if _is_entire(term):
        return term.at(x).subs(x, 0)
    raise NoAntiderivative


def _is_first_kind(term: Term) -> bool:
    return all(isinstance(f, sp.besselj | sp.besseli) for f in term.bessels)


def _is_entire(term: Term) -> bool:
    whole = term.power.is_integer and all(f.order.is_integer for f in term.bessels)
    return bool(whole and term.power.is_nonnegative) and _is_first_kind(term)


def _at_end(term: Term, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The limit of a term at an end of the range, where the assumptions show one."""
    if end is sp.oo:
        bounded = all(isinstance(f, sp.besselj) and f.argument.is_positive for f in term.bessels)
        if bounded and (sp.re(term.rate).is_negative or (term.rate == 0 and term.power.is_negative)):
            return sp.S.Zero
    elif end == 0:
        return _at_origin(term, x)
    elif not end.has(sp.oo, -sp.oo, sp.zoo) and (end.is_positive or _is_entire(term)):
        return term.at(x).xreplace({x: end})
    raise NoAntiderivative


@dataclass(frozen=True)
class Integration:
    """The value of an integral, which holds unless one of the `divisors` vanishes."""

    antiderivative: sp.Expr
    value: sp.Expr
    divisors: list[sp.Expr]


def integrate(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Integration | None:
    """A definite integral in closed form, or None.

    The fundamental theorem needs an antiderivative that is smooth between the limits, and has a limit at
    each. So every term must be entire, or the range must lie right of 0, where powers and Bessel functions
    are smooth. The limits at 0 and at infinity must follow from the assumptions, which proves that the
    integral converges.
    """
    on_the_right = low.is_extended_nonnegative and high.is_extended_nonnegative
    x = sp.Dummy(variable.name, positive=True) if on_the_right else sp.Dummy(variable.name)
    integrand = integrand.xreplace({variable: x})
    for pick in (min, max):  # in unsuitable orders, single terms are singular at the origin
        with suppress(NoAntiderivative, ZeroDivisionError):
            terms, divisors = _antiderivative(integrand, x, pick)
            value = sp.Add(*(c * (_at_end(t, x, high) - _at_end(t, x, low)) for t, c in terms.items()))
            antiderivative = sp.Add(*(c * term.at(x) for term, c in terms.items()))
            smooth = on_the_right or all(map(_is_entire, terms))
            if smooth and lowest_terms(antiderivative.diff(x) - integrand) == 0:
                return Integration(antiderivative.xreplace({x: variable}), value, divisors)
    return None
