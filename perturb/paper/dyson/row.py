"""One order of a row of the propagator, in exact or decimal coefficients.

A row obeys the recursion with the couplings transposed, and serves every start.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from flint import acb, arb, fmpz_mpoly, fmpz_mpoly_ctx

from perturb.paper.dyson.exponentials import (
    Coefficients,
    Number,
    Order,
    Recursion,
    last,
    mapped,
    minus_derivative,
    values_at,
)
from perturb.support.balls import with_enough_digits
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DECIMAL_TERMS, MAX_EXACT_MODES, MAX_EXACT_TERMS
from perturb.support.precision import to_ball, to_mpmath


class Entry(NamedTuple):
    """The coefficient of a power of t times exp(-rates[rate_index] t), for a start in one mode."""

    rate_index: int
    power: int
    mode: Mode
    coefficient: Number


class PropagatorRow:
    """One order of probe @ propagator. Its entries come out as coefficients of plain powers of t."""

    def __init__(self, recursion: Recursion, order: int, weights: dict[Mode, sp.Expr], flux: bool) -> None:
        self.recursion = recursion
        self.order = order
        self.weights = weights
        self.flux = flux
        origins = {l for _, l in weights}
        self.reached = [(n, l) for n, l in recursion.modes if any(abs(l - x) <= order for x in origins)]

    def _orders(self, vector: dict[Mode, Number], numbers: Coefficients) -> Iterator[Order]:
        transposed = Coefficients(lambda a, b: numbers.coupling(b, a), numbers.inverse_gap, numbers.product)
        return self.recursion.orders(vector, self.order, transposed)

    def polynomials(
        self, coupling: Callable[[Mode, Mode], sp.Expr], rates: list[sp.Expr]
    ) -> tuple[Order, list[sp.Expr]]:
        """Run the recursion on integer polynomials whose variables are the couplings and the inverse gaps.

        ``coupling`` is the exact element of L1 by target and source, and must be antisymmetric. ``rates`` are
        the recursion's, or names for them. The second result is what each variable stands for.
        """
        recursion = self.recursion
        if len(self.reached) > MAX_EXACT_MODES:
            raise InputError(
                "cutoffs",
                f"put {len(self.reached)} modes within reach; exact coefficients' limit is {MAX_EXACT_MODES}",
            )
        links = [(a, b) for a, b in combinations(self.reached, 2) if abs(a[1] - b[1]) == 1]  # l to l ± 1
        gaps = list(combinations(sorted({recursion.rate_index[m] for m in self.reached}), 2))
        # One variable for each link, then for each gap, then for each weight.
        meanings = [coupling(a, b) for a, b in links]
        meanings += [1 / (rates[i] - rates[k]) for i, k in gaps]
        meanings += self.weights.values()
        generators = iter(fmpz_mpoly_ctx.get(("x", len(meanings))).gens())
        # Equal meanings, as of mirror images, share a variable, so that their terms merge.
        variable_of: dict[sp.Expr, fmpz_mpoly] = {}
        table: dict[tuple[object, object], fmpz_mpoly] = {}
        pairs: list[tuple[Any, Any]] = [*links, *gaps]
        for (a, b), meaning in zip(pairs, meanings, strict=False):
            table[a, b] = variable_of.setdefault(meaning, next(generators))
            table[b, a] = -table[a, b]  # couplings and gaps are both antisymmetric
            if (a, b) in links:
                variable_of.setdefault(coupling(b, a), table[b, a])
        numbers = Coefficients(lambda a, b: table[a, b], lambda i, k: table[i, k])
        for order in self._orders(dict(zip(self.weights, generators, strict=True)), numbers):
            if sum(len(entry.coefficient) for entry in _entries(order)) > MAX_EXACT_TERMS:
                raise InputError(
                    "order", f"gives exact coefficients past the limit of {MAX_EXACT_TERMS} terms"
                )
        return order, meanings

    @staticmethod
    def count(order: Order, starts: Container[Mode]) -> int:
        """The terms of `polynomials` that begin in one of these modes."""
        return sum(len(entry.coefficient) for entry in _entries(order) if entry.mode in starts)

    def exact(self, order: Order, meanings: list[sp.Expr], rates: list[sp.Expr]) -> list[Entry]:
        """The `polynomials` as expressions, which takes far longer than finding them."""

        def expression(polynomial: fmpz_mpoly) -> sp.Expr:
            terms = []
            for powers, factor in polynomial.terms() if polynomial else []:
                factors = (meanings[i] ** int(power) for i, power in enumerate(powers) if power)
                terms.append(sp.Mul(int(factor), *factors))
            return sp.Add(*terms)

        written = _entrywise(order, expression)
        if self.flux:
            written = minus_derivative(written, rates)
        return [x._replace(coefficient=x.coefficient / math.factorial(x.power)) for x in _entries(written)]

    def decimal(self, digits: int, t_min: float, amplitudes: dict[Mode, sp.Expr] | None) -> list[Entry]:
        """Coefficients with digits enough to survive their cancellation. Number amplitudes are summed in."""
        if len(self.reached) ** 2 * (self.order + 2) // 4 > MAX_DECIMAL_TERMS:
            raise InputError(
                "order", f"gives a sum past the limit of {MAX_DECIMAL_TERMS} terms at these cutoffs"
            )

        def attempt() -> list[Entry] | None:
            rates = self.recursion.rate_balls()
            vector = {mode: to_ball(weight) for mode, weight in self.weights.items()}
            order = last(self._orders(vector, self.recursion.balls()))
            if self.flux:
                order = minus_derivative(order, rates)
            if amplitudes is not None:
                order = _contract(order, {mode: to_ball(x) for mode, x in amplitudes.items()})
            lost = _digits_lost(order, rates, t_min, digits)
            if lost is None:
                return None
            return [
                x._replace(coefficient=_float(acb(x.coefficient) / math.factorial(x.power), digits + lost))
                for x in _entries(order)
            ]

        return with_enough_digits(attempt, digits, guard=30 + 6 * self.order)


def _is_zero(x: Number) -> bool:
    """For a ball, == means certainly equal, and so is not the opposite of !=."""
    return bool(x == 0)


def _entries(order: Order) -> Iterator[Entry]:
    """Those that are not zero. As in an `Order`, each coefficient is that of t^p / p!."""
    for l, blocks in order.items():
        for k, block in blocks.items():
            for (row, power), x in np.ndenumerate(block):
                if not _is_zero(x):
                    yield Entry(k, power, (row + 1, l), x)


def _entrywise(order: Order, function: Callable[[Number], Number]) -> Order:
    on_arrays = np.frompyfunc(function, 1, 1)
    return mapped(order, lambda _, block: on_arrays(block))


def _contract(order: Order, amplitudes: dict[Mode, Number]) -> Order:
    """Sum over the modes at the start. The result is filed under the first mode that contributes."""
    fed = [entry for entry in _entries(order) if not _is_zero(amplitudes[entry.mode])]
    if not fed:
        return {}
    sums: dict[int, dict[int, Number]] = {}
    for k, power, mode, coefficient in fed:
        polynomial = sums.setdefault(k, {})
        polynomial[power] = polynomial.get(power, 0) + coefficient * amplitudes[mode]
    blocks = {}
    for k, polynomial in sums.items():
        blocks[k] = np.array([[polynomial.get(power, 0) for power in range(max(polynomial) + 1)]], object)
    _, l = fed[0].mode
    return {l: blocks}


def _digits_lost(order: Order, rates: list[Number], t_min: float, digits: int) -> int | None:
    """The most digits that cancel over a range of times; None if the balls are too wide to leave `digits`."""
    if not any(True for _ in _entries(order)):
        return 0
    # What is lost is the ratio of the sum of the terms' sizes to the size of their sum.
    sizes = _entrywise(order, lambda x: acb(x).abs_upper())
    lost = 0.0
    for time in map(arb, np.geomspace(t_min, 100 * max(t_min, 1), 7)):
        values = [acb(x) for x in values_at(order, rates, time).values()]
        largest = max(x.abs_lower() for x in values)
        if not all(x.rad() < largest / arb(10) ** (digits + 3) for x in values):
            return None
        bound = max(arb(x).upper() for x in values_at(sizes, [rate.real for rate in rates], time).values())
        lost = max(lost, float((bound / largest).log()) / math.log(10))
    return math.ceil(lost) + 1


def _float(x: acb, digits: int) -> sp.Expr:
    """The ball as a sympy number that shows no digit it is unsure of."""

    def part(y: arb) -> sp.Expr:
        known = int(min(y.rel_accuracy_bits(), 4 * digits) * math.log10(2)) - 1
        return sp.Float(to_mpmath(y), min(digits, known)) if known > 0 and not y.is_zero() else sp.S.Zero

    return part(x.real) + sp.I * part(x.imag)
