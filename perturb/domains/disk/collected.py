"""M^(q), S^(q) and F^(q) at given cutoffs, collected as polynomials in t times exponentials."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, fmpz_mpoly_ctx

from perturb.support.balls import with_enough_digits
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count, integer, real, require
from perturb.support.limits import (
    MAX_DECIMAL_TERMS,
    MAX_DYSON_ORDER,
    MAX_EXACT_MODES,
    MAX_EXACT_TERMS,
    MAX_INDEX,
)
from perturb.support.precision import to_ball, to_mpmath
from perturb.support.start import Start
from perturb.symbolic import formulas
from perturb.symbolic.exponentials import Coefficients, Levels, Order, derivative, values_at, zero
from perturb.symbolic.paths import mode_within, parameters, start_amplitude, t

LETTERS = {"amplitude": "M", "survival": "S", "first_passage": "F"}

Entry = tuple[int, int, Mode, Any]
"""The index of a rate, the power of t, the mode at the start, and the coefficient of t^p / p!."""


@dataclass(frozen=True)
class CollectedTerm:
    """One order of the Dyson series as the sum of ``polynomial * exp(-rate * t)`` over distinct rates.

    Attributes
    ----------
    expression : sympy.Expr
        The whole sum.
    polynomials : dict
        The polynomial in ``t`` of each exact rate.
    quantity, order, mode, j, gamma, omega, cutoffs, start, digits
        As given to `collected_term`; ``digits`` is None if the coefficients are exact.

    Examples
    --------
    >>> term = perturb.collected_term(1, mode=(1, 0), cutoffs=perturb.Cutoffs(1, 1))
    >>> list(term.polynomials)
    [BesselZero(0, 1)**2, gamma + BesselZero(1, 1)**2]
    """

    quantity: str
    order: int
    mode: Mode | None
    j: int
    gamma: sp.Expr
    omega: sp.Expr
    cutoffs: Cutoffs
    start: Start | None
    digits: int | None
    polynomials: dict[sp.Expr, sp.Expr] = field(repr=False, hash=False)

    @property
    def expression(self) -> sp.Expr:
        return sp.Add(*(polynomial * sp.exp(-rate * t) for rate, polynomial in self.polynomials.items()))

    @property
    def name(self) -> str:
        """The term's symbol, in LaTeX."""
        indices = "" if self.mode is None else f"_{{{self.mode[0]},{self.mode[1]},{self.j}}}"
        return f"{LETTERS[self.quantity]}^{{({self.order})}}{indices}(t)"

    def _sympy_(self) -> sp.Expr:
        return self.expression

    def __str__(self) -> str:
        return str(self.expression)

    def _repr_latex_(self) -> str | None:
        from perturb.printing.latex import to_latex  # it imports this module

        # Thousands of terms would freeze a notebook, which then shows the repr instead.
        size = sum(1 for _ in sp.preorder_traversal(self.expression))
        return to_latex(self, legend=False) if size < 10_000 else None


def collected_term(
    order: int,
    quantity: str = "amplitude",
    *,
    cutoffs: Cutoffs,
    mode: tuple[int, int] | None = None,
    j: int = 0,
    gamma: Any = None,
    omega: Any = 0,
    start: Start | None = None,
    digits: int | None = None,
    exact: bool = False,
    t_min: float = 1e-4,
) -> CollectedTerm:
    """A term of the Dyson series in the truncated Bessel basis, with equal exponentials collected.

    Parameters
    ----------
    order : int
        The power of Pe.
    quantity : {"amplitude", "survival", "first_passage"}
        M^(order) of one mode, S^(order) or F^(order).
    cutoffs : Cutoffs
    mode, j : (int, int), int
        The mode (n, l) and the channel of an amplitude.
    gamma, omega : number or sympy.Symbol, optional
        By default the symbol ``gamma``, and no chirality. A formula in a symbol holds away from the values at
        which two more rates meet; pass such a value (0, or a `resonance`) to get the formula there.
    start : Start, optional
        By default the symbols ``r0``, ``phi0`` and ``theta0``.
    digits : int, optional
        With decimal coefficients, the sum has this many digits, 15 by default, from ``t_min`` on. The
        exponentials cancel heavily, so each coefficient carries many more.
    exact : bool
        Give the coefficients in Bessel zeros, as is always done when gamma or omega is a symbol. This suits
        small sizes: at most 60 modes within reach, and 100,000 terms.
    t_min : float
        The earliest time for which ``digits`` is promised.

    Returns
    -------
    CollectedTerm
        Its ``expression`` is a sympy expression. `to_latex`, `to_python` and `lambdify` take it as it is.

    Examples
    --------
    >>> cutoffs, centre = perturb.Cutoffs(1, 1), perturb.Start()
    >>> term = perturb.collected_term(2, "survival", cutoffs=cutoffs, gamma=0.8, start=centre)
    >>> for rate, polynomial in term.polynomials.items():
    ...     print(rate, "|", polynomial.evalf(6))
    BesselZero(0, 1)**2 | 0.0365209 - 0.354208*t
    4/5 + BesselZero(1, 1)**2 | -0.0365209
    """
    order, j = integer(order, "order", 0, MAX_DYSON_ORDER), integer(j, "j", -MAX_INDEX, MAX_INDEX)
    require(cutoffs, Cutoffs, "cutoffs")
    require(start, Start, "start", optional=True)
    gamma, omega = parameters(gamma, omega)
    t_min = real(t_min, "t_min", 1e-30, 1e6)
    if not isinstance(quantity, str) or quantity not in LETTERS:
        raise InputError("quantity", f"must be one of {', '.join(LETTERS)}; got {quantity!r}")
    if quantity == "amplitude":
        mode = mode_within(mode, cutoffs)
    elif mode is not None or j != 0:
        raise InputError(
            "j" if j else "mode", f"does not apply to {quantity}, a sum over the modes l = j = 0"
        )
    if exact or gamma.is_Symbol or omega.is_Symbol:
        if digits is not None:
            raise InputError("digits", "does not apply to exact coefficients")
    else:
        digits = 15 if digits is None else digit_count(digits)

    # A row of the propagator obeys the recursion with the couplings transposed, and serves every start.
    levels = Levels(gamma, omega, j, cutoffs)
    row = _Row(levels, order, probe(mode, cutoffs), quantity == "first_passage")
    amplitudes = {m: start_amplitude(m, j, start) for m in row.reached}
    if digits is None:
        entries = row.exact()
    else:
        entries = row.decimal(digits, t_min, None if start is None else amplitudes)
        amplitudes = amplitudes if start is None else dict.fromkeys(amplitudes, sp.S.One)
    powers: dict[int, dict[int, list[sp.Expr]]] = {}
    for k, p, m, coefficient in entries:
        powers.setdefault(k, {}).setdefault(p, []).append(coefficient * amplitudes[m])
    polynomials = {
        levels.rates[k]: polynomial
        for k in sorted(powers, key=lambda k: _slowness(levels.rates[k]))
        if (polynomial := sp.Add(*(sp.Add(*terms) * t**p for p, terms in powers[k].items()))) != 0
    }
    return CollectedTerm(quantity, order, mode, j, gamma, omega, cutoffs, start, digits, polynomials)


def probe(mode: Mode | None, cutoffs: Cutoffs) -> dict[Mode, sp.Expr]:
    """The row that picks one amplitude or, with no mode, sums them to the survival probability."""
    if mode is not None:
        return {mode: sp.S.One}
    return {(n, 0): formulas.survival_weight(zero((n, 0))) for n in range(1, cutoffs.n_max + 1)}


def _slowness(rate: sp.Expr) -> float:
    return float(to_ball(rate, dict.fromkeys(rate.free_symbols, sp.S.One)).real)


class _Row:
    """One order of probe @ propagator. Its entries come out as coefficients of plain powers of t."""

    def __init__(self, levels: Levels, order: int, weights: dict[Mode, sp.Expr], flux: bool) -> None:
        self.levels, self.order, self.weights, self.flux = levels, order, weights, flux
        origin = next(iter(weights))[1]
        self.reached = [m for m in levels.modes if abs(m[1] - origin) <= order]

    def _orders(self, vector: dict[Mode, Any], numbers: Coefficients) -> Iterator[Order]:
        transposed = Coefficients(lambda a, b: numbers.coupling(b, a), numbers.inverse_gap, numbers.product)
        return self.levels.orders(vector, self.order, transposed)

    def _finish(self, order: Order, rates: list[Any], convert: Callable[[Any], Any] = lambda x: x) -> Order:
        def finished(k: int, block: np.ndarray) -> np.ndarray:
            block = np.frompyfunc(convert, 1, 1)(block)
            return -derivative(block, rates[k]) if self.flux else block

        return {l: {k: finished(k, block) for k, block in blocks.items()} for l, blocks in order.items()}

    def exact(self) -> list[Entry]:
        """Run the recursion on integer polynomials whose variables are the couplings and the inverse gaps."""
        levels = self.levels
        if len(self.reached) > MAX_EXACT_MODES:
            raise InputError(
                "cutoffs",
                f"put {len(self.reached)} modes within reach; exact coefficients' limit is {MAX_EXACT_MODES}",
            )
        links = [(a, b) for a, b in combinations(self.reached, 2) if abs(a[1] - b[1]) == 1]
        pairs = list(combinations(sorted({levels.level[m] for m in self.reached}), 2))
        meanings = [formulas.coupling(zero(b), zero(a)) for a, b in links]
        meanings += [1 / (levels.rates[i] - levels.rates[k]) for i, k in pairs]
        meanings += self.weights.values()
        generators = iter(fmpz_mpoly_ctx.get(("x", len(meanings))).gens())
        # Both tables are antisymmetric. Mirror images share a variable, so that their terms merge.
        variable: dict[sp.Expr, Any] = {}
        table: dict[Any, Any] = {}
        for key, meaning in zip([*links, *pairs], meanings, strict=False):
            table[key] = variable.setdefault(meaning, next(generators))
            table[key[::-1]] = -table[key]
            if key in links:
                variable.setdefault(formulas.coupling(zero(key[0]), zero(key[1])), -table[key])
        numbers = Coefficients(lambda a, b: table[a, b], lambda i, k: table[i, k])
        for order in self._orders(dict(zip(self.weights, generators, strict=True)), numbers):
            if sum(len(x) for *_, x in _entries(order)) > MAX_EXACT_TERMS:
                raise InputError(
                    "order", f"gives exact coefficients past the limit of {MAX_EXACT_TERMS} terms"
                )

        def expression(polynomial: Any) -> sp.Expr:
            terms = polynomial.terms() if polynomial else []
            return sp.Add(
                *(
                    sp.Mul(int(c), *(meanings[i] ** int(e) for i, e in enumerate(powers) if e))
                    for powers, c in terms
                )
            )

        finished = self._finish(order, levels.rates, expression)
        return [(k, p, m, x / math.factorial(p)) for k, p, m, x in _entries(finished)]

    def decimal(self, digits: int, t_min: float, amplitudes: dict[Mode, sp.Expr] | None) -> list[Entry]:
        """Coefficients with digits enough to survive their cancellation. Any amplitudes are summed in."""
        if len(self.reached) ** 2 * (self.order + 2) // 4 > MAX_DECIMAL_TERMS:
            raise InputError(
                "order", f"gives a sum past the limit of {MAX_DECIMAL_TERMS} terms at these cutoffs"
            )

        def attempt() -> list[Entry] | None:
            rates = self.levels.rate_balls()
            vector = {mode: to_ball(weight) for mode, weight in self.weights.items()}
            for order in self._orders(vector, self.levels.balls()):  # noqa: B007, only the last is kept
                pass
            order = self._finish(order, rates)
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


def _contract(order: Order, amplitudes: dict[Mode, Any]) -> Order:
    """Sum over the modes at the start. The result is filed under the first mode that contributes."""
    sums: dict[int, dict[int, Any]] = {}
    homes = []
    for k, p, mode, x in _entries(order):
        if not amplitudes[mode] == 0:  # noqa: SIM201
            polynomial = sums.setdefault(k, {})
            polynomial[p] = polynomial.get(p, 0) + x * amplitudes[mode]
            homes.append(mode[1])
    blocks = {k: np.array([[c.get(p, 0) for p in range(max(c) + 1)]], object) for k, c in sums.items()}
    return {homes[0]: blocks} if homes else {}


def _digits_lost(order: Order, rates: list[Any], t_min: float, digits: int) -> int | None:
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
