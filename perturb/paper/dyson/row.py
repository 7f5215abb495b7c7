"""One order of a row of the propagator, in exact or decimal coefficients.

A row obeys the recursion with the couplings transposed, and serves every start.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, fmpz_mpoly, fmpz_mpoly_ctx

from perturb.paper.dyson.exponentials import (
    Coefficients,
    Number,
    Order,
    Recursion,
    derivative,
    last,
    values_at,
)
from perturb.support.balls import with_enough_digits
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_DECIMAL_TERMS, MAX_EXACT_MODES, MAX_EXACT_TERMS
from perturb.support.precision import to_ball, to_mpmath
from perturb.support.types import Array

Entry = tuple[int, int, Mode, Number]
"""The index of a rate, the power of t, the mode at the start, and the coefficient of t^p / p!."""


class PropagatorRow:
    """One order of probe @ propagator. Its entries come out as coefficients of plain powers of t."""

    def __init__(self, recursion: Recursion, order: int, weights: dict[Mode, sp.Expr], flux: bool) -> None:
        self.recursion, self.order, self.weights, self.flux = recursion, order, weights, flux
        origins = {l for _, l in weights}
        self.reached = [m for m in recursion.modes if any(abs(m[1] - l) <= order for l in origins)]

    def _orders(self, vector: dict[Mode, Number], numbers: Coefficients) -> Iterator[Order]:
        transposed = Coefficients(lambda a, b: numbers.coupling(b, a), numbers.inverse_gap, numbers.product)
        return self.recursion.orders(vector, self.order, transposed)

    def _finish(
        self, order: Order, rates: list[Number], convert: Callable[[Number], Number] = lambda x: x
    ) -> Order:
        def finished(k: int, block: Array) -> Array:
            block = np.frompyfunc(convert, 1, 1)(block)
            return -derivative(block, rates[k]) if self.flux else block

        return {l: {k: finished(k, block) for k, block in blocks.items()} for l, blocks in order.items()}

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
        links = [(a, b) for a, b in combinations(self.reached, 2) if abs(a[1] - b[1]) == 1]
        pairs = list(combinations(sorted({recursion.rate_index[m] for m in self.reached}), 2))
        meanings = [coupling(a, b) for a, b in links]
        meanings += [1 / (rates[i] - rates[k]) for i, k in pairs]
        meanings += self.weights.values()
        generators = iter(fmpz_mpoly_ctx.get(("x", len(meanings))).gens())
        # Both tables are antisymmetric. Mirror images share a variable, so that their terms merge.
        variable: dict[sp.Expr, fmpz_mpoly] = {}
        table: dict[tuple[object, ...], fmpz_mpoly] = {}
        keys: list[tuple[Any, ...]] = [*links, *pairs]
        for key, meaning in zip(keys, meanings, strict=False):
            table[key] = variable.setdefault(meaning, next(generators))
            table[key[::-1]] = -table[key]
            if key in links:
                variable.setdefault(coupling(*key[::-1]), -table[key])
        numbers = Coefficients(lambda a, b: table[a, b], lambda i, k: table[i, k])
        for order in self._orders(dict(zip(self.weights, generators, strict=True)), numbers):
            if sum(len(x) for *_, x in _entries(order)) > MAX_EXACT_TERMS:
                raise InputError(
                    "order", f"gives exact coefficients past the limit of {MAX_EXACT_TERMS} terms"
                )
        return order, meanings

    @staticmethod
    def count(order: Order, starts: Container[Mode]) -> int:
        """The terms of `polynomials` that begin in one of these modes."""
        return sum(len(x) for _, _, mode, x in _entries(order) if mode in starts)

    def exact(self, order: Order, meanings: list[sp.Expr], rates: list[sp.Expr]) -> list[Entry]:
        """The `polynomials` as expressions, which takes far longer than finding them."""

        def expression(polynomial: fmpz_mpoly) -> sp.Expr:
            terms = polynomial.terms() if polynomial else []
            return sp.Add(
                *(
                    sp.Mul(int(c), *(meanings[i] ** int(e) for i, e in enumerate(powers) if e))
                    for powers, c in terms
                )
            )

        finished = self._finish(order, rates, expression)
        return [(k, p, m, x / math.factorial(p)) for k, p, m, x in _entries(finished)]

    def decimal(self, digits: int, t_min: float, amplitudes: dict[Mode, sp.Expr] | None) -> list[Entry]:
        """Coefficients with digits enough to survive their cancellation. Number amplitudes are summed in."""
        if len(self.reached) ** 2 * (self.order + 2) // 4 > MAX_DECIMAL_TERMS:
            raise InputError(
                "order", f"gives a sum past the limit of {MAX_DECIMAL_TERMS} terms at these cutoffs"
            )

        def attempt() -> list[Entry] | None:
            rates = self.recursion.rate_balls()
            vector = {mode: to_ball(weight) for mode, weight in self.weights.items()}
            order = self._finish(last(self._orders(vector, self.recursion.balls())), rates)
            if amplitudes is not None:
                order = _contract(order, {mode: to_ball(x) for mode, x in amplitudes.items()})
            lost = _digits_lost(order, rates, t_min, digits)
            if lost is None:
                return None
            entries = [(k, p, m, acb(x) / math.factorial(p)) for k, p, m, x in _entries(order)]
            return [(k, p, m, _float(x, digits + lost)) for k, p, m, x in entries]

        return with_enough_digits(attempt, digits, guard=30 + 6 * self.order)


def _entries(order: Order) -> Iterator[Entry]:
    for l, blocks in order.items():
        for k, block in blocks.items():
            # For a ball, == means certainly equal, and so is not the opposite of !=.
            yield from ((k, p, (n + 1, l), x) for (n, p), x in np.ndenumerate(block) if not x == 0)  # noqa: SIM201


def _contract(order: Order, amplitudes: dict[Mode, Number]) -> Order:
    """Sum over the modes at the start. The result is filed under the first mode that contributes."""
    sums: dict[int, dict[int, Number]] = {}
    homes = []
    for k, p, mode, x in _entries(order):
        if not amplitudes[mode] == 0:  # noqa: SIM201
            polynomial = sums.setdefault(k, {})
            polynomial[p] = polynomial.get(p, 0) + x * amplitudes[mode]
            homes.append(mode[1])
    blocks = {k: np.array([[c.get(p, 0) for p in range(max(c) + 1)]], object) for k, c in sums.items()}
    return {homes[0]: blocks} if homes else {}


def _digits_lost(order: Order, rates: list[Number], t_min: float, digits: int) -> int | None:
    """The most digits that cancel over a range of times; None if the balls are too wide to leave `digits`."""
    if not any(True for _ in _entries(order)):
        return 0
    absolute = np.frompyfunc(lambda x: acb(x).abs_upper(), 1, 1)
    sizes = {l: {k: absolute(block) for k, block in blocks.items()} for l, blocks in order.items()}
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
