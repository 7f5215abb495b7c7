"""The Dyson recursion on polynomials in t times exponentials, with exact or ball coefficients.

Terms with equal rates merge at every step, so the cost is polynomial in the order although the number of
paths is exponential.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, acb_mat, arb_mat

from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.limits import MAX_RECURSION_MODES, MAX_RECURSION_WORK
from perturb.support.precision import to_ball
from perturb.support.progress import progress
from perturb.symbolic import formulas

Order = dict[int, dict[int, np.ndarray]]
"""``order[l][k][n - 1, p]`` multiplies t^p / p! exp(-rates[k] t) in the entry of mode (n, l)."""


@dataclass(frozen=True)
class Coefficients:
    """The numbers the recursion runs on."""

    coupling: Callable[[Mode, Mode], Any]  # target, source
    inverse_gap: Callable[[int, int], Any]  # 1 / (rates[i] - rates[k])
    product: Callable[[np.ndarray, np.ndarray], np.ndarray] = np.matmul


class Levels:
    """The modes of one channel, grouped by their exact rates."""

    def __init__(self, gamma: sp.Expr, omega: sp.Expr, j: int, cutoffs: Cutoffs) -> None:
        if cutoffs.size > MAX_RECURSION_MODES:
            raise InputError(
                "n_max", f"gives {cutoffs.size} modes, past the limit of {MAX_RECURSION_MODES} for exact sums"
            )
        self.n_max, self.l_max = cutoffs.n_max, cutoffs.l_max
        self.modes = [(n, l) for l in range(-self.l_max, self.l_max + 1) for n in range(1, self.n_max + 1)]
        # Rates are equal when they are the same polynomial in the Bessel zeros. That all others differ is not
        # assumed: ball arithmetic divides by each gap, and gives no digit unless it excludes zero.
        index: dict[sp.Expr, int] = {}
        self.level = {
            (n, l): index.setdefault(sp.expand(formulas.rate(zero((n, l)), j - l, gamma, omega)), len(index))
            for n, l in self.modes
        }
        self.rates = list(index)

    def rate_balls(self) -> list[Any]:
        """The rates at flint's current precision."""
        return [to_ball(rate) for rate in self.rates]

    def balls(self) -> Coefficients:
        """Ball arithmetic at flint's current precision."""
        rates = self.rate_balls()
        zeros = {mode: to_ball(zero(mode)).real for mode in self.modes}
        return Coefficients(
            lambda target, source: formulas.coupling(zeros[source], zeros[target]),
            cache(lambda i, k: 1 / (rates[i] - rates[k])),
            _ball_product,
        )

    def orders(self, vector: Mapping[Mode, Any], highest: int, numbers: Coefficients) -> Iterator[Order]:
        """Orders 0 to `highest` from the nonzero entries of an initial vector."""
        reached = self.n_max * min(2 * self.l_max + 1, 2 * highest + len({l for _, l in vector}))
        if reached**2 * self.n_max * highest**2 > MAX_RECURSION_WORK:
            raise InputError(
                "order",
                f"is too high here: the limit of modes^2 n_max order^2 is {MAX_RECURSION_WORK:g}",
            )
        order: Order = {}
        for (n, l), value in vector.items():
            block = order.setdefault(l, {}).setdefault(self.level[n, l], np.zeros((self.n_max, 1), object))
            block[n - 1, 0] = value
        yield order

        @cache
        def couplings(target: int, source: int) -> np.ndarray:
            radial = range(1, self.n_max + 1)
            entries = (numbers.coupling((n, target), (m, source)) for n in radial for m in radial)
            return np.fromiter(entries, object).reshape(self.n_max, self.n_max)

        for _ in progress(range(highest), "Dyson orders"):
            targets = sorted({l + step for l in order for step in (-1, 1) if abs(l + step) <= self.l_max})
            order = {l: self._integrate(l, _drive(l, order, couplings, numbers), numbers) for l in targets}
            yield order

    def _integrate(
        self, l: int, drive: dict[int, np.ndarray], numbers: Coefficients
    ) -> dict[int, np.ndarray]:
        """Solve y' = -rate y + drive from y(0) = 0, for each mode of one l."""
        own = [self.level[n, l] for n in range(1, self.n_max + 1)]
        solution = {k: np.zeros((self.n_max, 1), object) for k in own}
        at_zero = np.zeros(self.n_max, object)
        for k, f in drive.items():
            size = f.shape[1]
            y = solution[k] = np.zeros((self.n_max, size + 1), object)
            inverse = np.fromiter((0 if i == k else numbers.inverse_gap(i, k) for i in own), object)
            for p in reversed(range(size)):
                y[:, p] = (f[:, p] - y[:, p + 1]) * inverse
            at_zero += y[:, 0]
            if k in own:  # driven at its own rate, a mode gains a power of t
                y[own.index(k), 1:] = f[own.index(k)]
            else:
                solution[k] = y[:, :size]
        for row, k in enumerate(own):
            solution[k][row, 0] = -at_zero[row]
        return solution


def _drive(
    l: int, order: Order, couplings: Callable[[int, int], np.ndarray], numbers: Coefficients
) -> dict[int, np.ndarray]:
    """The rows l of couplings @ order."""
    parts: dict[int, list[np.ndarray]] = {}
    for source in (l - 1, l + 1):
        if source in order:
            blocks = order[source]
            product = numbers.product(couplings(l, source), np.hstack(list(blocks.values())))
            ends = np.cumsum([block.shape[1] for block in blocks.values()])
            for k, part in zip(blocks, np.hsplit(product, ends[:-1]), strict=True):
                parts.setdefault(k, []).append(part)
    drive = {}
    for k, pair in parts.items():
        *shorter, drive[k] = sorted(pair, key=lambda part: part.shape[1])
        for part in shorter:
            drive[k][:, : part.shape[1]] += part
    return drive


def _ball_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    matrix = acb_mat if any(isinstance(x, acb) for x in right.flat) else arb_mat
    product = matrix(left.tolist()) * matrix(right.tolist())
    return np.fromiter(product.entries(), object).reshape(len(left), -1)


def zero(mode: Mode) -> sp.Expr:
    """The Bessel zero of a mode (n, l)."""
    return formulas.BesselZero(abs(mode[1]), mode[0])


def derivative(block: np.ndarray, rate: Any) -> np.ndarray:
    """The coefficients of the time derivative of one block of an `Order`."""
    result = block * -rate
    result[:, :-1] += block[:, 1:]
    return result


def values_at(order: Order, rates: list[Any], t: Any) -> dict[Mode, Any]:
    """The entries of an order at a time, all in balls. Modes that no path reaches are left out."""
    basis: dict[int, list[Any]] = {}
    entries: dict[Mode, Any] = {}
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
