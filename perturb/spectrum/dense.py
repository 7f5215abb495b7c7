"""The smallest dense matrices that hold a channel's low eigenvalues over a range of Pe."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from perturb.domains.disk import channel, parities
from perturb.domains.disk.polynomial import Resolution
from perturb.domains.swimmer import Swimmer
from perturb.spectrum.family import Family, mismatch
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_FAMILY_SIZE
from perturb.symbolic import formulas


@dataclass(frozen=True)
class Block:
    """A channel, or one parity of it, in the eigenbasis of L0, with the label of each mode."""

    family: Family
    modes: list[tuple[int, int]]

    @property
    def rates(self) -> np.ndarray:
        return np.diag(self.family.a0).astype(complex)

    @property
    def odd(self) -> np.ndarray:
        return np.array([l % 2 == 1 for _, l in self.modes])

    @property
    def signs(self) -> np.ndarray | None:
        return self.family.signature


def sectors(model: Swimmer, j: int, cutoffs: Cutoffs | None) -> list[tuple[int, int | None]]:
    """The j and parity of each independent part of a channel. Without rotation every channel equals j = 0."""
    j = 0 if model.gamma == model.omega == 0 else j
    return [(j, sign) for sign in parities(model, j) if not (sign == -1 and cutoffs and cutoffs.l_max == 0)]


def block(model: Swimmer, j: int, parity: int | None, cutoffs: Cutoffs | None, cut: Resolution) -> Block:
    """The polynomial basis `cut`, or the part of the Bessel basis that lies in its range of l."""
    if cutoffs is not None:
        cutoffs = Cutoffs(cutoffs.n_max, min(cutoffs.l_max, max(-cut.l_low, cut.l_high)))
    basis = channel(model, j, cutoffs or cut, parity)
    kept = np.flatnonzero((cut.l_low <= basis.l) & (basis.l <= cut.l_high))
    if len(kept) > MAX_FAMILY_SIZE:
        raise AccuracyError(f"the eigenvalues are not resolved within the limit of {MAX_FAMILY_SIZE} modes")
    diagonal = basis.diagonal()
    family = Family(
        np.diag(diagonal.rates[kept]),
        -diagonal.couplings[np.ix_(kept, kept)],
        even=True,
        # At j = 0 the mirror l -> -l undoes the conjugation of the rates.
        mirror=model.omega == 0 or j == 0,
        signature=(-1.0) ** basis.l[kept] if model.omega == 0 else None,
    )
    return Block(family, [basis.modes[k] for k in kept])


def first_cut(model: Swimmer, j: int, cutoffs: Cutoffs | None, top: float, name: str) -> Resolution:
    """A basis that holds every passive mode up to the rate `top`; `name` is the argument that set it."""
    reach = math.isqrt(math.ceil(max(top, 0))) + 1
    orders = np.arange(-reach, reach + 1)
    # A Bessel zero exceeds its order by more than two.
    rates = formulas.rate(abs(orders) + 2.0, j - orders, float(model.gamma))
    if cutoffs is not None:
        rates[abs(orders) > cutoffs.l_max] = np.inf
    inside = orders[rates <= max(top, rates.min())]
    cut = Resolution(reach + 6, int(inside[0]) - 1, int(inside[-1]) + 1)
    if j == 0:
        cut = Resolution(cut.degree, -max(-cut.l_low, cut.l_high), max(-cut.l_low, cut.l_high))
    size = cut.size if cutoffs is None else cutoffs.n_max * len(inside)
    if size > MAX_FAMILY_SIZE:
        raise InputError(name, f"needs more than {size} modes, past the limit of {MAX_FAMILY_SIZE}")
    return cut


def widened(cut: Resolution, degrees: int, orders: int) -> Resolution:
    return Resolution(cut.degree + degrees, cut.l_low - orders, cut.l_high + orders)


def resolved(
    model: Swimmer,
    j: int,
    parity: int | None,
    cutoffs: Cutoffs | None,
    cut: Resolution,
    probes: Sequence[tuple[complex, float]],
    tolerance: float,
    worst: float,
) -> tuple[Block, Resolution, float]:
    """Grow `cut` until neither more degrees nor more orders move the low eigenvalues by `tolerance`.

    Each probe is a Pe, and the real part up to which eigenvalues matter there. The relative tolerance gives
    way to rounding as far as `worst`; the one that was met is returned last.
    """
    current = block(model, j, parity, cutoffs, cut)
    for pe, ceiling in probes:
        values = current.family.eigenvalues(pe)
        settled, steps = 0, [(0, 2)] if cutoffs else [(4, 0), (0, 2)]
        while settled < len(steps):
            trial_cut = widened(cut, *steps[0])
            trial = block(model, j, parity, cutoffs, trial_cut)
            finer = values if trial.modes == current.modes else trial.family.eigenvalues(pe)
            change = mismatch(values, finer, ceiling)
            if tolerance <= change < 1e-2:
                # The same matrix with its modes in reverse order differs by rounding alone.
                noise = mismatch(finer, np.linalg.eigvals(trial.family.matrix(pe)[::-1, ::-1]), ceiling)
                if noise > worst and change < 10 * noise:
                    raise AccuracyError(
                        f"at Pe = {abs(pe):.4g} rounding limits the eigenvalues to a relative error of "
                        f"{noise:.1e}, and {worst:.0e} is needed"
                    )
                tolerance = max(tolerance, 10 * min(noise, worst))
            if change < tolerance:
                settled += 1
            else:
                current, cut, values, settled = trial, trial_cut, finer, 0
            steps = steps[1:] + steps[:1]
    return current, cut, tolerance
