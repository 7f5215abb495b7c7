"""The whole spectrum at p = 0, and all the functions that share one of its eigenvalues.

H is triangular there, so its eigenvalues are those of the steps that keep the degree. They are quadratic
polynomials in the powers n, one *band* for each unknown. Where their real part grows in every direction,
those below any bound lie in a box that can be searched.

Symbols are given generic values for that search. What is equal for all values is equal for those, so no
partner is missed.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from perturb.exact.eigenvalues import Eigenvalues, nearest
from perturb.exact.forms import expression
from perturb.exact.matrix import Matrix
from perturb.exact.ring import Ring
from perturb.operators.formulas.powers import Indices, Label, PowerOperator
from perturb.operators.formulas.variables import NoFormula
from perturb.support.errors import InputError
from perturb.support.limits import MAX_SEARCHED_STATES

_SLACK = 1e-9  # relative; float64 only shortlists, and exact algebra decides


@dataclass(frozen=True)
class PassiveLevel:
    """An eigenvalue at p = 0, and labels from which H reaches all of its eigenfunctions."""

    value: sp.Expr
    labels: frozenset[Label]


class PassiveSpectrum:
    def __init__(self, operator: PowerOperator) -> None:
        self._operator, self._ring = operator, Ring()
        self._turns = [x.coordinate.is_circle for x in operator.variables]
        self._n = [sp.Dummy("n", integer=True, nonnegative=None if turns else True) for turns in self._turns]
        self._level_steps = [x for x in operator.steps(0) if operator.degree(x.shift) == 0]
        # Axes between which a drift such as x ∂/∂y moves powers.
        self._mixed = sorted({k for x in self._level_steps for k, shift in enumerate(x.shift) if shift})
        self._bands = self._find_bands()
        self._require_gaussian_tails()
        self._symbols = set().union(*(band.free_symbols for band in self._bands)) - set(self._n)

    def _eigenvalues(self, matrix: sp.Matrix) -> list[sp.Expr]:
        """Each once."""
        found = Eigenvalues.of(Matrix.of(self._ring, matrix.shape, matrix.todok()))
        if found.unsolved:
            raise NoFormula("operator", "has no formula: its eigenvalues at p = 0 have no closed form")
        return [expression(self._ring, x) for x in found.closed]

    def _find_bands(self) -> list[sp.Expr]:
        size, mixed = len(self._operator.equation.unknowns), self._mixed
        symbol, drifts = sp.zeros(size), [sp.zeros(len(mixed)) for _ in range(size)]
        for step in self._level_steps:
            if not any(step.orders[k] or step.powers[k] for k in mixed):
                symbol[step.row, step.unknown] += step.coefficient * step.weight(self._n)
            elif sum(step.orders) == sum(map(abs, step.powers)) == 1 and step.row == step.unknown:
                drifts[step.row][mixed.index(step.orders.index(1)), mixed.index(step.powers.index(1))] += (
                    step.coefficient
                )
            else:
                raise NoFormula(
                    "operator", "has no formula: at p = 0 it mixes coordinates, and not by a linear drift"
                )
        # In the eigenvectors of a linear drift, each power adds one of its eigenvalues.
        rates = self._eigenvalues(drifts[0]) if mixed else []
        ladder = sum(rate * self._n[k] for rate, k in zip(itertools.cycle(rates), mixed))
        bands = [sp.expand(band + ladder) for band in self._eigenvalues(symbol)]
        if any(x != drifts[0] for x in drifts) or not all(band.is_polynomial(*self._n) for band in bands):
            raise NoFormula(
                "operator", "has no formula: at p = 0 its unknowns mix in a way that changes with the level"
            )
        return bands

    def _require_gaussian_tails(self) -> None:
        """A diffusion that grows like x² leaves heavy tails, with which few polynomials have a norm."""
        for variable, n in zip(self._operator.variables, self._n, strict=True):
            if not variable.coordinate.is_bounded and any(band.diff(n, 2) != 0 for band in self._bands):
                raise NoFormula(
                    "operator",
                    f"has no formula: its diffusion grows like {variable.coordinate.symbol}**2, so only "
                    "a few polynomials are eigenfunctions, and the rest of its spectrum is continuous",
                )

    def level(self, near: sp.Expr | None) -> PassiveLevel:
        """That of the eigenvalue ``near``. Among numbers the nearest, by default that of lowest real part."""
        states = self._shortlist(near)
        values = list(dict.fromkeys(value for value, _ in states))
        if not self._symbols and (near is None or near.is_number):
            value = nearest(values, near)
        elif near is not None and any(self._are_equal(x, near) for x in values):
            value = near
        elif near is None and all(self._is_above(band, values[0]) for band in self._bands):
            value = values[0]
        else:
            got = "" if near is None else f"; got {near}"
            raise InputError(
                "near", f"must be one of the eigenvalues at p = 0, which are {self._described()}{got}"
            )
        partners = [powers for other, powers in states if self._are_equal(other, value)]
        unknowns = range(len(self._operator.equation.unknowns))
        labels = (Label(k, x) for powers in partners for x in self._mixed_with(powers) for k in unknowns)
        return PassiveLevel(value, frozenset(labels))

    def _are_equal(self, first: sp.Expr, second: sp.Expr) -> bool:
        return self._ring.is_zero(self._ring.lift(first - second))

    def _is_above(self, band: sp.Expr, value: sp.Expr) -> bool:
        """Whether the assumptions on the symbols show that no real part in the band is lower."""
        return bool(sp.expand(sp.re(sp.expand(band - value))).is_nonnegative)

    def _described(self) -> str:
        names = ["n"] if len(self._n) == 1 else [f"n_{x}" for x in self._operator.equation.places]
        shown = dict(zip(self._n, map(sp.Symbol, names), strict=True))
        bands = " and ".join(str(sp.factor(band.xreplace(shown))) for band in self._bands)
        return f"{bands} for whole numbers {', '.join(names)}"

    def _mixed_with(self, powers: Indices) -> list[Indices]:
        """Those with the same total degree along the mixed axes."""
        degree = sum(powers[k] for k in self._mixed)
        return [
            tuple(shares.count(k) if k in self._mixed else n for k, n in enumerate(powers))
            for shares in itertools.combinations_with_replacement(self._mixed, degree)
        ]

    # The search

    def _shortlist(self, near: sp.Expr | None) -> list[tuple[sp.Expr, Indices]]:
        """The states that float64 cannot tell from the best, each with its exact eigenvalue."""
        sample = generic_values(self._symbols | (set() if near is None else near.free_symbols))
        bands = [_Band.of(band.xreplace(sample), self._n, self._turns) for band in self._bands]
        # An operator may be unbounded below, as a Liouvillian is, or grow along the imaginary axis.
        phases = (1,) if near is None else (1, -1, 1j, -1j)
        phase = next((x for x in phases if all(band.grows(x) for band in bands)), None)
        if phase is None:
            raise NoFormula(
                "operator",
                f"has the eigenvalues {self._described()} at p = 0. Their real parts do not grow in every "
                "direction, so a level may have no end of partners, or none be the lowest",
            )
        if near is None:
            bound, target = min(band.constant.real for band in bands), None
        else:
            # The nearest is no farther than any state that lies below the target, or than the first.
            target = complex(near.xreplace(sample))
            below = (band.below((phase * target).real, phase)[1] for band in bands)
            values = np.concatenate([*below, [bands[0].constant]])
            bound = (phase * target).real + abs(values - target).min()

        slack = _SLACK * (abs(bound) + max(band.scale for band in bands))
        found = [band.below(bound + slack, phase) for band in bands]
        scores = [values.real if target is None else abs(values - target) for _, values in found]
        best = min(x.min(initial=np.inf) for x in scores)
        return [
            (band.xreplace(dict(zip(self._n, map(sp.Integer, powers), strict=True))), tuple(powers))
            for band, (states, _), score in zip(self._bands, found, scores, strict=True)
            for powers in states[score <= best + slack].tolist()
        ]


def generic_values(symbols: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Unrelated numbers, with the signs that the symbols were given."""
    values = {}
    for k, symbol in enumerate(sorted(symbols, key=str), 2):
        values[symbol] = sp.log(sp.prime(k)).evalf(30) * (-1 if symbol.is_nonpositive else 1)
    return values


@dataclass(frozen=True)
class _Band:
    """``n quadratic n + linear n + constant`` in float64. Only a power that ``turns`` can be negative."""

    quadratic: np.ndarray
    linear: np.ndarray
    constant: complex
    turns: np.ndarray

    @classmethod
    def of(cls, band: sp.Expr, n: list[sp.Symbol], turns: list[bool]) -> _Band:
        origin = dict.fromkeys(n, sp.S.Zero)
        try:
            quadratic = np.array([[complex(band.diff(i, j) / 2) for j in n] for i in n])
            linear = np.array([complex(band.diff(i).xreplace(origin)) for i in n])
            return cls(quadratic, linear, complex(band.xreplace(origin)), np.array(turns))
        except TypeError:
            raise NoFormula("operator", "holds an undefined function; name it by a symbol") from None

    @cached_property
    def scale(self) -> float:
        return float(abs(self.quadratic).max() + abs(self.linear).max())

    def _minorant(self, phase: complex) -> tuple[np.ndarray, np.ndarray]:
        """The a and b for which ``Re(phase band)`` exceeds its value at 0 by at least Σ a n² + b |n|."""
        quadratic, linear = (phase * self.quadratic).real, (phase * self.linear).real
        # A product of two powers is at least -(n² + m²) / 2, and at least 0 if neither can be negative.
        may_be_negative = (quadratic < 0) | self.turns | self.turns[:, None]
        cross = np.where(may_be_negative & ~np.eye(len(linear), dtype=bool), abs(quadratic), 0)
        return np.diag(quadratic) - cross.sum(axis=1), np.where(self.turns, -abs(linear), linear)

    def grows(self, phase: complex) -> bool:
        a, b = self._minorant(phase)
        return bool(np.all((a > 0) | ((a == 0) & (b > 0))))

    def below(self, bound: float, phase: complex) -> tuple[np.ndarray, np.ndarray]:
        """The powers and values in a box that holds all states with ``Re(phase band)`` up to the bound."""
        minorant = list(zip(*self._minorant(phase), strict=True))
        least = sum(-(b**2) / (4 * a) for a, b in minorant if b < 0)
        room = max(bound - (phase * self.constant).real - least, 0)
        # The larger root of a n² + b n = room.
        ends = [
            2 * room / (math.sqrt(b * b + 4 * a * room) + b) if b > 0 else math.sqrt(room / a) - b / a
            for a, b in minorant
        ]
        if (
            math.prod((1 + turns) * (end + 1) for end, turns in zip(ends, self.turns, strict=True))
            > MAX_SEARCHED_STATES
        ):
            raise NoFormula("near", f"lies above more states than the limit of {MAX_SEARCHED_STATES}")
        ranges = [
            range(-int(end + 1) * turns, int(end + 1) + 1)
            for end, turns in zip(ends, self.turns.tolist(), strict=True)
        ]
        n = np.array(list(itertools.product(*ranges)))
        return n, np.einsum("ki,ij,kj->k", n, self.quadratic, n) + n @ self.linear + self.constant
