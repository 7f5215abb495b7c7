"""An operator as it acts on an envelope times powers of the variables.

Once the envelope is divided out, the coefficients must be polynomials. A term ``z^e (d/dz)^k`` then takes
``z^n`` to ``n (n - 1) ... (n - k + 1) z^(n - k + e)``: it is one `Step` between labels.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import prod
from typing import NamedTuple, TypeAlias

import sympy as sp

from perturb.exact.family import Key, Taylor
from perturb.exact.forms import expression
from perturb.exact.matrix import Matrix, Place
from perturb.exact.polynomials import Element
from perturb.exact.ring import Ring
from perturb.operators.equation import Equation
from perturb.operators.formulas.variables import NoFormula, Variable, variable_of
from perturb.support.errors import InputError
from perturb.support.limits import MAX_FORMULA_FUNCTIONS

Indices: TypeAlias = tuple[int, ...]  # one for each coordinate


class Label(NamedTuple):
    """The function in which one unknown is the envelope times these powers, and the others are 0."""

    unknown: int
    powers: Indices


@dataclass(frozen=True)
class Step:
    """The term ``coefficient z^powers (d/dz)^orders`` of one row, which acts on one unknown."""

    row: int
    unknown: int
    powers: Indices
    orders: Indices
    coefficient: sp.Expr

    @cached_property
    def shift(self) -> Indices:
        return tuple(e - k for e, k in zip(self.powers, self.orders, strict=True))

    def weight(self, powers: Sequence[int | sp.Expr]) -> int | sp.Expr:
        """What the derivatives bring down."""
        return prod(n - j for n, k in zip(powers, self.orders, strict=True) for j in range(k))


def taylor_coefficients(entries: Mapping[Key, sp.Expr], p: sp.Symbol) -> Callable[[int], dict[Key, sp.Expr]]:
    """Those of each order. A power of p may divide out, as in a deep pendulum's ``(1 - cos(p x)) / p²``."""
    powers = (x.exp for c in entries.values() for x in sp.together(c).atoms(sp.Pow) if x.base == p)
    depth = max([0, *(-int(n) for n in powers if n.is_Integer)])
    if depth:
        entries = {key: sp.together(c) * p**depth for key, c in entries.items()}
    taylor = Taylor(entries, p, "operator")
    if any(sp.expand(c) != 0 for k in range(depth) for c in taylor(k).values()):
        raise InputError("operator", f"has a pole at {p} = 0, so it has no series in {p}")
    return lambda k: taylor(k + depth)


class PowerOperator:
    """H on ``exp(exponent)`` times the factors of the ends times powers. The exponent is a function of z."""

    def __init__(
        self, equation: Equation, variables: Sequence[Variable] = (), exponent: sp.Expr = sp.S.Zero
    ) -> None:
        self.equation, self.exponent = equation, exponent
        self.variables = variables or [variable_of(equation, k) for k in range(len(equation.coordinates))]
        self.zs = [variable.z for variable in self.variables]
        terms = {(k, x.unknown, x.orders): x.coefficient for k, row in enumerate(equation.rows) for x in row}
        self._taylor = taylor_coefficients(terms, equation.p)
        self.steps, self._derivative = cache(self._steps), cache(self._derivative_of_product)

    @property
    def envelope(self) -> sp.Expr:
        """As a function of the coordinates."""
        exponent = self.exponent.xreplace({x.z: x.meaning for x in self.variables})
        return sp.Mul(*(x.factor for x in self.variables), sp.exp(exponent))

    def degree(self, powers: Indices) -> int:
        """The total degree as a polynomial, in which harmonics do not count."""
        return sum(n for n, x in zip(powers, self.variables, strict=True) if not x.coordinate.is_circle)

    def rewritten(self, function: sp.Expr) -> sp.Expr:
        for variable in self.variables:
            if function.has(variable.coordinate.symbol):
                function = variable.rewrite(function)
        return function

    def monomials(self, function: sp.Expr) -> dict[Indices, sp.Expr] | None:
        """The coefficient of each power in a function of z, or None if it is no polynomial."""
        function = sp.expand(function)
        for attempt in (function, None):
            found: dict[Indices, sp.Expr] = defaultdict(lambda: sp.S.Zero)
            # Terms with poles may add up to a polynomial.
            for term in sp.Add.make_args(attempt if attempt is not None else sp.expand(sp.cancel(function))):
                constant, monomial = sp.factor_terms(term).as_independent(*self.zs, as_Add=False)
                if (powers := self._powers(monomial if term != 0 else sp.S.One)) is None:
                    break
                found[powers] += constant
            else:
                return {powers: c for powers, c in found.items() if sp.cancel(c) != 0}
        return None

    def _powers(self, monomial: sp.Expr) -> Indices | None:
        exponents = monomial.as_powers_dict()
        powers = [sp.S(exponents.get(z, 0)) for z in self.zs]
        signs = (
            n.is_nonnegative or x.coordinate.is_circle for n, x in zip(powers, self.variables, strict=True)
        )
        is_monomial = set(exponents) <= {sp.S.One, *self.zs} and all(n.is_Integer for n in powers)
        return tuple(map(int, powers)) if is_monomial and all(signs) else None

    def _steps(self, k: int) -> list[Step]:
        """Those of the coefficient of p^k."""
        collected: dict[tuple[int, int, Indices], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for (row, unknown, orders), coefficient in self._taylor(k).items():
            if coefficient != 0:
                in_z = self.rewritten(coefficient)
                for inner, factor in self._derivative(orders).items():
                    collected[row, unknown, inner] += in_z * factor
        steps = []
        for (row, unknown, orders), coefficient in collected.items():
            if (monomials := self.monomials(coefficient)) is None:
                names = ", ".join(str(x.meaning) for x in self.variables)
                times = "" if self.envelope == 1 else f", times {self.envelope},"
                raise NoFormula(
                    "operator",
                    f"has no formula: its part with {self.equation.p}**{k} does not take polynomials in "
                    f"{names}{times} to the same",
                )
            steps += [Step(row, unknown, powers, orders, c) for powers, c in monomials.items()]
        return steps

    def _derivative_of_product(self, orders: Indices) -> dict[Indices, sp.Expr]:
        """A derivative of the envelope times g(z), over the envelope: the factor of each derivative of g."""
        found = {(0,) * len(orders): sp.S.One}
        for axis in (axis for axis, count in enumerate(orders) for _ in range(count)):
            z, slope, factor = self.zs[axis], self.variables[axis].slope, self.variables[axis].factor_in_z
            powers = (x.as_base_exp() for x in sp.Mul.make_args(factor))
            logarithmic = self.exponent.diff(z) + sum(n * base.diff(z) / base for base, n in powers)
            further: dict[Indices, sp.Expr] = defaultdict(lambda: sp.S.Zero)
            for inner, c in found.items():
                further[inner] += slope * (logarithmic * c + c.diff(z))
                further[tuple(n + (k == axis) for k, n in enumerate(inner))] += slope * c
            found = further
        return found

    def images(self, k: int, label: Label) -> Iterable[tuple[Label, Step, int]]:
        """Where each step of order k leads, and its weight."""
        for step in self.steps(k):
            if step.unknown == label.unknown and (weight := step.weight(label.powers)):
                powers = tuple(n + shift for n, shift in zip(label.powers, step.shift, strict=True))
                yield Label(step.row, powers), step, weight

    def require_triangular(self) -> None:
        """H at p = 0 must reach finitely many functions from any one."""
        for step in self.steps(0):
            turns = any(n for n, x in zip(step.shift, self.variables, strict=True) if x.coordinate.is_circle)
            if (rise := self.degree(step.shift)) > 0 or (rise == 0 and turns):
                change = "raises the degree of polynomials" if rise else "mixes harmonics without end"
                times = f" times {self.envelope}" if rise and self.envelope != 1 else ""
                raise NoFormula("operator", f"has no formula: at {self.equation.p} = 0 it {change}{times}")


class Span:
    """The functions that ``order`` orders reach from some first ones. H at p = 0 does not lead out of them.

    So its projectors and resolvents are exact here, although its left eigenvectors go on to higher degrees.
    What the perturbation takes outside is dropped: only a higher order could bring that back.
    """

    def __init__(self, operator: PowerOperator, first: Iterable[Label], order: int, ring: Ring) -> None:
        self.operator, self.ring = operator, ring
        known: set[Label] = set()
        by_order: list[set[Label]] = []  # the labels that each order is the first to reach
        for q in range(order + 1):
            new = self._reached(by_order, q) - known if q else set(first)
            by_order.append(set())
            while new:
                known |= new
                by_order[q] |= new
                if len(known) > MAX_FORMULA_FUNCTIONS:
                    raise NoFormula(
                        "order", f"{q} reaches more than the limit of {MAX_FORMULA_FUNCTIONS} functions"
                    )
                new = {image for label in new for image, _, _ in operator.images(0, label)} - known
        self.labels = sorted(known, key=lambda label: (operator.degree(label.powers), label))
        self.index = {label: i for i, label in enumerate(self.labels)}
        self.terms: Callable[[int], Matrix] = cache(self._term)

    def _reached(self, by_order: list[set[Label]], q: int) -> set[Label]:
        sources = ((k, label) for k in range(1, q + 1) if self.operator.steps(k) for label in by_order[q - k])
        return {image for k, label in sources for image, _, _ in self.operator.images(k, label)}

    def _term(self, k: int) -> Matrix:
        entries: dict[Place, Element] = defaultdict(lambda: self.ring.zero)
        for j, label in enumerate(self.labels):
            for image, step, weight in self.operator.images(k, label):
                if image in self.index:
                    entries[self.index[image], j] += weight * self.ring.lift(step.coefficient)
        return Matrix(self.ring, (len(self.labels),) * 2, entries)

    def column(self, coefficients: Mapping[Label, sp.Expr]) -> Matrix:
        entries = {(self.index[label], 0): c for label, c in coefficients.items()}
        return Matrix.of(self.ring, (len(self.labels), 1), entries)

    def functions(self, columns: Matrix) -> sp.ImmutableMatrix:
        """The columns as functions of the coordinates, with a row for each unknown."""
        parts: dict[Place, dict[sp.Expr, Element]] = defaultdict(dict)
        for (i, j), x in columns.entries.items():
            unknown, powers = self.labels[i]
            monomial = sp.Mul(*(v.meaning**n for v, n in zip(self.operator.variables, powers, strict=True)))
            parts[unknown, j][monomial] = x

        def function(unknown: int, j: int) -> sp.Expr:
            shorter = min(self._with_cosines(parts[unknown, j]), parts[unknown, j], key=len)
            return self.operator.envelope * sp.Add(
                *(expression(self.ring, x) * f for f, x in shorter.items())
            )

        return sp.ImmutableMatrix(len(self.operator.equation.unknowns), columns.shape[1], function)

    def _with_cosines(self, parts: dict[sp.Expr, Element]) -> dict[sp.Expr, Element]:
        """The same sum, by Euler's formula."""
        real: dict[sp.Expr, Element] = defaultdict(lambda: self.ring.zero)
        for monomial, x in parts.items():
            euler = {e: sp.cos(e.exp / sp.I) + sp.I * sp.sin(e.exp / sp.I) for e in monomial.atoms(sp.exp)}
            for term in sp.Add.make_args(sp.expand_mul(monomial.xreplace(euler)) if euler else monomial):
                number, function = term.as_independent(*self.operator.equation.places, as_Add=False)
                real[function] += self.ring.product([x, self.ring.lift(number)])
        return {function: x for function, x in real.items() if not self.ring.is_zero(x)}
