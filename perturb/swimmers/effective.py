"""The effective matrix of a swimmer's modes: their symmetry sectors, their signs, and the digits to spare."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import sympy
from flint import acb, acb_mat

from perturb.solvers.needs import Orders
from perturb.solvers.series.confirm import sizes
from perturb.solvers.series.effective import effective_terms
from perturb.solvers.series.effective_matrix import EffectiveMatrix, confirmed_matrix
from perturb.solvers.series.truncation import Truncations, smallness
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.inputs import quoted
from perturb.support.limits import MAX_EFFECTIVE_MODES, MAX_EFFECTIVE_WORK
from perturb.support.precision import to_ball
from perturb.support.types import Array
from perturb.swimmers.bases.harmonics import HarmonicChannel
from perturb.swimmers.domains.swimming import Swimming
from perturb.swimmers.escape import Escape

_INSIDE_WALL = 1 - sympy.Rational(1, 10**9)  # nearer to it than any node of a mode within the limits


@dataclass(frozen=True)
class _Part:
    """The modes that lie in one sector, by their labels there: each one's row, and its exact rate."""

    rows: dict[Mode, int]
    rates: dict[Mode, sympy.Expr]
    truncations: Truncations

    def terms(self, order: int, accuracy: int) -> list[acb_mat]:
        # A path that comes back within `order` steps strays half as far, and errors enter squared.
        need = Orders(tuple(self.rows), order, reach=order // 2, decades=accuracy / 2)
        basis = self.truncations.next(need)
        while not set(self.rows) <= set(basis.modes):  # the guess for a thin annulus may lack a mode
            basis = self.truncations.next(need)
        assert isinstance(basis, HarmonicChannel)
        rates = {mode: to_ball(rate).mid() for mode, rate in self.rates.items()}
        return effective_terms(basis, rates, order, partial(_sign_at_wall, basis))


def effective(problem: Escape, modes: Iterable[Mode], order: int, digits: int) -> EffectiveMatrix:
    """See `Disk.effective`."""
    assert isinstance(problem, Swimming)
    order, digits = sizes(order, digits)
    chosen = _checked(modes, order)
    sectors = _sectors(problem, chosen)
    parts = [_part(sector, chosen) for sector in sectors if any(map(sector.label, chosen))]

    def compute(accuracy: int) -> list[acb_mat]:
        whole = [acb_mat(len(chosen), len(chosen)) for _ in range(order + 1)]
        for part in parts:
            places = list(product(part.rows.values(), repeat=2))
            for matrix, term in zip(whole, part.terms(order, accuracy), strict=True):
                for place, entry in zip(places, term.entries(), strict=True):
                    matrix[place] = entry
        return whole

    names = [_name(mode, is_mirrored=sectors[0].sector.parity is not None) for mode in chosen]
    start = max(digits, 15) + 12 + order // 2 + _spare_digits(problem)
    # Next to a solvable model, such as the straight swimmer, order q can go as a small parameter to the q.
    depth = order * (smallness(problem) + 1)
    may_meet = len(chosen) == 2 and any(all(map(sector.label, chosen)) for sector in problem.sectors())
    return confirmed_matrix(compute, names, digits, start=start, depth=depth, may_meet=may_meet)


def _checked(modes: Iterable[Mode], order: int) -> list[Mode]:
    if isinstance(modes, str) or not isinstance(modes, Sequence | np.ndarray) or len(modes) == 0:
        raise InputError("modes", f"must be a list of pairs (n, l); got {quoted(modes)}")
    if len(modes) > MAX_EFFECTIVE_MODES:
        raise InputError("modes", f"are past the limit of {MAX_EFFECTIVE_MODES}; got {len(modes)}")
    chosen = [mode_label(mode, "modes") for mode in modes]
    if repeated := [mode for mode in chosen if chosen.count(mode) > 1]:
        raise InputError("modes", f"hold {repeated[0]} more than once")
    if (work := len(chosen) * order) > MAX_EFFECTIVE_WORK:
        raise InputError(
            "order", f"times the number of modes is past the limit of {MAX_EFFECTIVE_WORK}; got {work}"
        )
    return chosen


def _sectors(problem: Swimming, modes: list[Mode]) -> list[Swimming]:
    """Those of the problem. A set that is its own mirror image has no need of even and odd combinations."""
    sectors = problem.sectors()
    if all(l == 0 for _, l in modes) or any((n, -l) not in modes for n, l in modes):
        return sectors
    return list(dict.fromkeys(x.within(replace(x.sector, parity=None)) for x in sectors))


def _part(sector: Swimming, modes: list[Mode]) -> _Part:
    rows, rates = {}, {}
    for row, mode in enumerate(modes):
        if label := sector.label(mode):
            equals = [other for other in sector.multiplet(mode) if sector.label(other)]
            if missing := [other for other in equals if other not in modes]:
                raise InputError(
                    "modes", f"leave out {missing[0]}, which has the rate of {mode} and couples to it; add it"
                )
            # Equal rates get one expression, so that they round alike.
            rows[label], rates[label] = row, sector.passive_rate(equals[0])
    return _Part(rows, rates, Truncations(sector))


def _name(mode: Mode, is_mirrored: bool) -> str:
    n, l = mode
    if not is_mirrored or l == 0:
        return str(mode)
    return f"{n, abs(l)} {'even' if l > 0 else 'odd'}"


def _sign_at_wall(channel: HarmonicChannel, l: int, vector: Array) -> int:
    value = np.dot(np.array(channel.radial_in_balls(l, _INSIDE_WALL), dtype=object), vector)
    return 1 if acb(value).real.mid() > 0 else -1


def _spare_digits(problem: Swimming) -> int:
    """So that nothing small is taken for 0.

    A long decimal can be as near to a resonance as it is long, and a trap leaves ``exp(-|trap| / 2)`` of a
    mode at the wall, where its sign is read from half the working digits.
    """
    fractions = (x for value in problem.parameters().values() for x in value.atoms(sympy.Rational))
    longest = max(math.log10(x.q) for x in fractions)
    return max(smallness(problem), math.ceil(longest)) + math.ceil(problem.confinement.drift.depth)
