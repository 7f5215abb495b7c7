"""Choose, among the eigenvalues of small matrix series, the multiplet nearest to a number, and expand it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import acb, arb, fmpq

from perturb.files.arguments import complex_ball
from perturb.solvers.series.splitting import Branch, DefectiveMultiplet, Multiplet, Splitter, Terms
from perturb.support.errors import InputError
from perturb.support.types import Complex


def first_accuracy(order: int, digits: int, decades: int = 0) -> int:
    """The working digits to begin with. Eigenvalues count as equal if they share a third of them."""
    return 3 * (max(digits, 15) + 10 + decades) + 2 * order


def refusal(defective: DefectiveMultiplet, is_rounded: bool = False) -> InputError:
    """What the user is told of it."""
    where = f"the level's splitting at order {defective.order}" if defective.order else "this eigenvalue"
    within = " within the rounding of the entries" if is_rounded else ""
    return InputError(
        "a1" if defective.order else "a0",
        f"{where} is not diagonalizable{within}, so its branches need not be power series in p",
    )


class Nearest:
    """The ``multiplet`` nearest to ``near``, or else the one of the lowest real part.

    Each of the ``parts`` is a matrix series, followed by its shaken copy if it has one. ``sizes`` are those
    of the first terms. Inside, eigenvalues count in a ``unit`` and p in a ``p_unit`` that make the terms
    alike in size. Both are powers of 2, which round nothing.
    """

    def __init__(
        self, parts: Sequence[Sequence[Terms]], sizes: Sequence[arb], near: Complex | None, accuracy: int
    ) -> None:
        self.splitter = Splitter(floor=(arb(10) ** -(accuracy // 3)).mid())
        self.unit = fmpq(2) ** (round(_bits(sizes[0])) if sizes[0] > 0 else 0)
        # size_m p_unit**m is at most about the unit.
        p_bits = [_bits(self.unit / size) / m for m, size in enumerate(sizes) if m and size > 0]
        self.p_unit = fmpq(2) ** round(min(p_bits, default=0))

        self.candidates: list[Multiplet] = []
        for copies in parts:
            self.candidates += self.splitter.multiplets([self.in_units(terms) for terms in copies])
        self.multiplet = self._chosen(self.splitter.by_real_part(self.candidates), near)

    def in_units(self, terms: Terms) -> Terms:
        return [term * (self.p_unit**m / self.unit) for m, term in enumerate(terms)]

    def _chosen(self, multiplets: list[Multiplet], near: Complex | None) -> Multiplet:
        if near is None:
            return multiplets[0]
        target = complex_ball(near, "near") / self.unit
        # Of two that are equally near the first is taken, whatever rounding says.
        least = min(abs(target - x.values[0]).mid() for x in multiplets)
        return next(x for x in multiplets if abs(target - x.values[0]) <= least + self.splitter.doubt(x))

    @property
    def gap(self) -> float:
        """The distance to the next eigenvalue.

        It is relative to the largest entry at p = 0, unless the perturbation is smaller, as beside a penalty.
        """
        value = acb(self.multiplet.values[0])
        gaps = [float(abs(acb(x.values[0]) - value)) for x in self.candidates if x is not self.multiplet]
        return min(gaps, default=math.inf) * max(float(self.p_unit) / 1e3, 1)

    def branches(self, multiplet: Multiplet, order: int) -> list[Branch]:
        """Those of the chosen multiplet, given in any form, in the problem's own units."""
        return [
            [[c * (self.unit / self.p_unit**q) for c in copies] for q, copies in enumerate(branch)]
            for branch in self.splitter.branches(multiplet, order)
        ]


def _bits(size: arb) -> float:
    return float(arb(size).log_base(2))
