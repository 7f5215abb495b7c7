"""The smallest dense matrices that hold a sector's low eigenvalues over a range of Pe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import scipy  # loads scipy.optimize, which is slow, on first use

from perturb.solvers.convergence import Outcome, costliest, until_agreed
from perturb.solvers.needs import Below
from perturb.solvers.problem import Channel, Diagonal, Level, Problem, Sector
from perturb.solvers.spectrum.family import Family, mismatch
from perturb.solvers.spectrum.reduction import reduced
from perturb.support.cutoffs import Mode
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_FAMILY_SIZE
from perturb.support.types import ComplexArray

_APART = 1e-6  # relative; far above the error of a reduced family
_STIFF = 100  # times the fastest ordinary rate
_LEAST_FAST_RATE = 1e4
_PARTING_PE = (0.25, 0.5, 1, 2, 4)

Probe = tuple[complex, float]
"""A Pe, and the real part up to which eigenvalues matter there."""


@dataclass(frozen=True)
class Dense:
    """A sector at one level in the eigenbasis of L0, with the label of each mode.

    Modes with a fixed rate are left out. They move no other rate, and only cross them.
    """

    family: Family
    modes: list[Mode]
    level: Level

    @classmethod
    def of(cls, problem: Problem, sector: Sector, level: Level) -> Dense:
        channel, declared = problem.discretize(sector, level), problem.symmetries(sector)
        if channel.size > MAX_FAMILY_SIZE:
            raise AccuracyError(
                f"the eigenvalues are not resolved within the limit of {MAX_FAMILY_SIZE} modes; "
                "ask for fewer or slower rates, or up to a smaller Pe"
            )
        form = channel.diagonal() if problem.cutoffs else _softened(channel)
        kept = [k for k, mode in enumerate(channel.modes) if not problem.is_fixed(sector.j, mode)]
        signature = (-1.0) ** channel.l[kept] if declared.ladder and declared.antisymmetric else None
        terms = np.diag(form.rates[kept]), -form.couplings[np.ix_(kept, kept)]
        family = Family(terms, declared.ladder, declared.conjugate, signature)
        return cls(family, [channel.modes[k] for k in kept], level)

    @property
    def rates(self) -> ComplexArray:
        return np.diag(self.family.a0).astype(complex)

    def reduced(self, probes: Sequence[Probe], tolerance: float) -> Family:
        """A smaller family with the same low eigenvalues, if the sector is a ladder."""
        odd = np.array([l % 2 == 1 for _, l in self.modes])
        return reduced(self.family, odd, probes, tolerance) if self.family.even else self.family

    def untied(self) -> Dense:
        """For following labels: modes of equal rate and sign are set apart, in the order in which they part.

        They may part at a high order of Pe, and until then a tracker could not tell which is which.
        """
        rates, signs = self.rates, self.family.signature
        equal = abs(rates[:, None] - rates) < 1e-12 * abs(rates)
        ties = np.argwhere(np.triu(equal if signs is None else equal & (signs[:, None] == signs), 1)).tolist()
        shifts = np.zeros(len(rates))
        for pe in _PARTING_PE if ties else []:
            values, vectors = np.linalg.eig(self.family.matrix(pe))
            for pair in (pair for pair in ties if not shifts[pair].any()):
                first, second = values[scipy.optimize.linear_sum_assignment(-abs(vectors[pair]))[1]]
                gap = (second - first).real
                if abs(gap) > _APART / 100 * abs(rates[pair[0]]) or pe == _PARTING_PE[-1]:
                    shifts[pair] = np.copysign(_APART, gap) * abs(rates[pair]) * [-1, 1]
        untied = replace(self.family, terms=(self.family.a0 + np.diag(shifts), self.family.terms[1]))
        return replace(self, family=untied) if ties else self


def _softened(channel: Channel) -> Diagonal:
    """The eigenbasis of L0, without the huge rates of strong walls, whose rounding would swamp the slow ones.

    Such a mode follows the others at once, and acts on them by coupling² / rate. Its rate is lowered and
    that ratio kept. Only the last two modes of a block, one for each wall, can be of this kind.
    """
    form = channel.diagonal()
    ordinary = np.concatenate([form.rates[rows][:-2] for rows in channel.blocks().values()])
    ceiling = _STIFF * abs(ordinary).max(initial=_LEAST_FAST_RATE)
    shrink = ceiling / np.maximum(abs(form.rates), ceiling)
    return replace(
        form, rates=form.rates * shrink, couplings=form.couplings * np.sqrt(np.outer(shrink, shrink))
    )


def holding(problem: Problem, sector: Sector, rate: float, name: str) -> Dense:
    """A basis that holds every passive mode up to the rate; ``name`` is the argument that set it."""
    level = problem.first_level(sector, Below(rate))
    if (size := problem.size(sector, level)) > MAX_FAMILY_SIZE:
        cause = "lower the cutoffs" if problem.cutoffs else costliest(problem, sector, Below(rate))
        raise InputError(name, f"needs more than {size} modes, past the limit of {MAX_FAMILY_SIZE}: {cause}")
    return Dense.of(problem, sector, level)


def resolved(
    problem: Problem, sector: Sector, dense: Dense, probes: Sequence[Probe], tolerance: float, worst: float
) -> tuple[Dense, float]:
    """Grow the basis until neither more degrees nor more blocks move the low eigenvalues by ``tolerance``.

    The relative tolerance gives way to rounding as far as ``worst``; the one that was met is returned too.
    """
    State = tuple[Dense, ComplexArray]

    def settle(state: State, pe: complex, ceiling: float, direction: str) -> State:
        """The first state that one more step in the degree or in the reach confirms."""

        def run(level: Level, last: State | None) -> State:
            if last is None:
                return state
            trial = Dense.of(problem, sector, level)
            return trial, last[1] if trial.modes == last[0].modes else trial.family.eigenvalues(pe)

        def differ(coarse: State, fine: State) -> bool:
            nonlocal tolerance
            change = mismatch(coarse[1], fine[1], ceiling)
            if tolerance <= change < 1e-2:
                noise = mismatch(fine[1], fine[0].family.reordered_eigenvalues(pe), ceiling)
                if noise > worst and change < 10 * noise:
                    raise AccuracyError(
                        f"at Pe = {abs(pe):.4g} rounding limits the eigenvalues to a relative error of "
                        f"{noise:.1e}, and {worst:.0e} is needed; stop at a smaller Pe, weaken any trap, "
                        "or ask for the spectrum at single values of Pe"
                    )
                tolerance = max(tolerance, 10 * min(noise, worst))
            return not change < tolerance

        def refine(outcome: Outcome[Level, State]) -> Level:
            finer = problem.refine(outcome.step, 4)
            return replace(outcome.step, **{direction: getattr(finer, direction)})

        return until_agreed(run, state[0].level, refine, differ).coarse or state

    directions = ["reach"] if problem.cutoffs else ["degree", "reach"]
    for pe, ceiling in probes:
        state, confirmed = (dense, dense.family.eigenvalues(pe)), 0
        for direction in cycle(directions):
            state = settle(state, pe, ceiling, direction)
            confirmed, dense = confirmed + 1 if state[0] is dense else 1, state[0]
            if confirmed == len(directions):
                break
    return dense, tolerance
