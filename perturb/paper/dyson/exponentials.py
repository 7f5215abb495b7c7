"""The Dyson recursion on polynomials in t times exponentials, with exact or ball coefficients.

    M^(0) = exp(-rates t) start,    dM^(q)/dt = -rates M^(q) + couplings @ M^(q-1),    M^(q)(0) = 0.

Terms with equal rates merge at every step, so the cost is polynomial in the order although the number of
paths is exponential.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import TypeAlias

import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, fmpz_mpoly

from perturb.paper.modes import BesselModes
from perturb.support.cutoffs import Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_RECURSION_MODES, MAX_RECURSION_WORK
from perturb.support.precision import Ball, to_ball
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.support.types import Array

Number: TypeAlias = Ball | fmpz_mpoly | sp.Expr

Order = dict[int, dict[int, Array]]
"""``order[l][k][n - 1, p]`` multiplies t^p / p! exp(-rates[k] t) in the entry of mode (n, l)."""


@dataclass(frozen=True)
class Coefficients:
    """The numbers the recursion runs on."""

    coupling: Callable[[Mode, Mode], Number]  # target, source
    inverse_gap: Callable[[int, int], Number]  # 1 / (rates[i] - rates[k])
    product: Callable[[Array, Array], Array] = np.matmul


class Recursion:
    """The modes of one channel, grouped by their exact rates, and the step from one order to the next."""

    def __init__(self, channel: BesselModes) -> None:
        self.channel = channel
        self.modes = channel.modes
        if len(self.modes) > MAX_RECURSION_MODES:
            raise InputError(
                "n_max",
                f"gives {len(self.modes)} modes, past the limit of {MAX_RECURSION_MODES} for exact sums",
            )
        self.counts = Counter(l for _, l in self.modes)
        # Rates are equal when their canonical forms are. That all others differ is not assumed: ball
        # arithmetic divides by each gap, and gives no digit unless it excludes zero.
        index: dict[sp.Expr, int] = {}
        self.rate_index = {mode: index.setdefault(channel.rate(mode), len(index)) for mode in self.modes}
        self.rates = list(index)

    def rate_balls(self) -> list[Ball]:
        """The rates at flint's current precision."""
        return [to_ball(rate) for rate in self.rates]

    def balls(self) -> Coefficients:
        """Ball arithmetic at flint's current precision."""
        rates = self.rate_balls()
        inverse_gap = cache(lambda i, k: 1 / (rates[i] - rates[k]))
        return Coefficients(self.channel.couplings(), inverse_gap, _ball_product)

    def from_start(self, start: Start, highest: int) -> Iterator[Order]:
        """The orders of the amplitudes, at flint's current precision."""
        vector = {mode: self.channel.amplitude(mode, start) for mode in self.modes}
        return self.orders({mode: to_ball(x) for mode, x in vector.items() if x != 0}, highest, self.balls())

    def orders(self, vector: Mapping[Mode, Number], highest: int, numbers: Coefficients) -> Iterator[Order]:
        """Orders 0 to `highest` from the nonzero entries of an initial vector."""
        self._require_affordable(highest, len({l for _, l in vector}))
        order: Order = {}
        for (n, l), value in vector.items():
            empty = np.zeros((self.counts[l], 1), object)
            order.setdefault(l, {}).setdefault(self.rate_index[n, l], empty)[n - 1, 0] = value
        yield order

        @cache
        def couplings(target: int, source: int) -> Array:
            shape = self.counts[target], self.counts[source]
            entries = (numbers.coupling((n + 1, target), (m + 1, source)) for n, m in np.ndindex(shape))
            return np.fromiter(entries, object).reshape(shape)

        for _ in progress(range(highest), "Dyson orders"):
            targets = sorted({l + step for l in order for step in (-1, 1) if l + step in self.counts})
            order = {l: self._integrate(l, _drive(l, order, couplings, numbers), numbers) for l in targets}
            yield order

    def _require_affordable(self, highest: int, first_blocks: int) -> None:
        n_max = max(self.counts.values())
        blocks = min(len(self.counts), first_blocks + 2 * highest)  # each order spreads by one either way
        if (n_max * blocks) ** 2 * n_max * highest**2 > MAX_RECURSION_WORK:
            raise InputError(
                "order",
                f"is too high here: the limit of modes^2 n_max order^2 is {MAX_RECURSION_WORK:g}",
            )

    def _integrate(self, l: int, drive: dict[int, Array], numbers: Coefficients) -> dict[int, Array]:
        """Solve y' = -rate y + drive from y(0) = 0, for each mode of one l."""
        own = [self.rate_index[n + 1, l] for n in range(self.counts[l])]
        solution = {k: np.zeros((len(own), 1), object) for k in own}
        at_zero = np.zeros(len(own), object)
        for k, f in drive.items():
            powers = f.shape[1]
            y = np.zeros((len(own), powers + 1), object)
            # The coefficients of t^p / p! exp(-rates[k] t) obey y[p + 1] + (rate - rates[k]) y[p] = f[p].
            inverse_gaps = np.fromiter((0 if i == k else numbers.inverse_gap(i, k) for i in own), object)
            for p in reversed(range(powers)):
                y[:, p] = (f[:, p] - y[:, p + 1]) * inverse_gaps
            at_zero += y[:, 0]
            if k in own:  # driven at its own rate, a mode gains a power of t
                resonant = np.equal(own, k)
                y[resonant, 1:] = f[resonant]
                solution[k] = y
            else:
                solution[k] = y[:, :powers]
        # Each mode's free decay cancels what the driven terms give at t = 0.
        for row, k in enumerate(own):
            solution[k][row, 0] = -at_zero[row]
        return solution


def _drive(
    l: int, order: Order, couplings: Callable[[int, int], Array], numbers: Coefficients
) -> dict[int, Array]:
    """The rows l of couplings @ order."""
    parts: dict[int, list[Array]] = {}
    for source in (l - 1, l + 1):
        if source in order:
            # One product serves all rates: their blocks stand side by side, and are parted again.
            blocks = order[source]
            product = numbers.product(couplings(l, source), np.hstack(list(blocks.values())))
            ends = np.cumsum([block.shape[1] for block in blocks.values()])
            for k, part in zip(blocks, np.hsplit(product, ends[:-1]), strict=True):
                parts.setdefault(k, []).append(part)
    return {k: _polynomial_sum(pair) for k, pair in parts.items()}


def _polynomial_sum(blocks: list[Array]) -> Array:
    """The sum of blocks with different numbers of powers of t. The longest is overwritten."""
    *shorter, total = sorted(blocks, key=lambda block: block.shape[1])
    for block in shorter:
        total[:, : block.shape[1]] += block
    return total


def _ball_product(left: Array, right: Array) -> Array:
    matrix = acb_mat if any(isinstance(x, acb) for x in chain(left.flat, right.flat)) else arb_mat
    product = matrix(left.tolist()) * matrix(right.tolist())
    return np.fromiter(product.entries(), object).reshape(len(left), -1)


def last(orders: Iterator[Order]) -> Order:
    """The highest order. The others are not kept, for they are large."""
    return deque(orders, maxlen=1).pop()


def mapped(order: Order, change: Callable[[int, Array], Array]) -> Order:
    """An order with each block changed by a function of its rate's index and of itself."""
    return {l: {k: change(k, block) for k, block in blocks.items()} for l, blocks in order.items()}


def minus_derivative(order: Order, rates: list[Number]) -> Order:
    """-d/dt of an order, which takes a survival probability to a first-passage density."""

    def of_block(k: int, block: Array) -> Array:
        # The derivative of t^p / p! exp(-rate t) is -rate times itself, plus the same with p - 1.
        slope = block * -rates[k]
        slope[:, :-1] += block[:, 1:]
        return -slope

    return mapped(order, of_block)


def values_at(order: Order, rates: list[Ball], t: arb) -> dict[Mode, Ball]:
    """The entries of an order at a time, all in balls. Modes that no path reaches are left out."""
    basis: dict[int, list[Ball]] = {}  # basis[k][p] is t^p / p! exp(-rates[k] t)
    entries: dict[Mode, Ball] = {}
    for l, blocks in order.items():
        weights = []
        for k, block in blocks.items():
            if k not in basis:
                basis[k] = [(-rates[k] * t).exp()]
            while len(basis[k]) < block.shape[1]:
                basis[k].append(basis[k][-1] * t / len(basis[k]))
            weights += basis[k][: block.shape[1]]
        column = np.hstack(list(blocks.values())) @ np.array(weights, object)
        entries |= {(row + 1, l): value for row, value in enumerate(column)}
    return entries
