"""The smallest dense matrices that hold a sector's low eigenvalues over a range of Pe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

import numpy as np
import scipy  # loads scipy.optimize, which is slow, on first use

from perturb.solvers.convergence import Outcome, costliest, until_agreed
from perturb.solvers.needs import Below
from perturb.solvers.problem import Level, Problem
from perturb.solvers.protocols import KnownModes, bounds_of
from perturb.solvers.spectrum.family import Family, mismatch
from perturb.solvers.spectrum.reduction import reduced
from perturb.support.cutoffs import Mode
from perturb.support.errors import AccuracyError, InputError
from perturb.support.limits import MAX_FAMILY_SIZE
from perturb.support.types import ComplexArray

_APART = 1e-6  # relative; far above the error of a reduced family
_PARTING_PE = (0.25, 0.5, 1, 2, 4)

Probe = tuple[complex, float]
"""A Pe, and the real part up to which eigenvalues matter there."""


@dataclass(frozen=True)
class Dense:
    """A sector at one level as dense matrices, with the label of each row.

    With `KnownModes` the rows are the passive modes, and ``rates`` are theirs. Modes with a fixed rate are
    left out. They move no other rate, and only cross them.
    """

    family: Family
    modes: list[Mode]
    level: Level

    @classmethod
    def of(cls, sector: Problem, level: Level) -> Dense:
        basis, declared = sector.discretize(level), sector.symmetries()
        if basis.size > MAX_FAMILY_SIZE:
            raise AccuracyError(
                f"the eigenvalues are not resolved within the limit of {MAX_FAMILY_SIZE} modes; "
                "ask for fewer or slower rates, or up to a smaller Pe"
            )
        is_fixed = sector.is_fixed if isinstance(sector, KnownModes) else lambda mode: False
        kept = [k for k, label in enumerate(basis.labels) if not is_fixed(label)]
        modes = [basis.labels[k] for k in kept]
        terms = tuple(term[np.ix_(kept, kept)] for term in basis.dense_terms())
        signature = None
        if declared.ladder and declared.antisymmetric:  # then (-1)^l a1 is symmetric
            signature = np.array([(-1.0) ** l for _, l in modes])
        family = Family(terms, declared.ladder, declared.conjugate, signature, factors=basis.pencil.factors)
        return cls(family, modes, level)

    @property
    def rates(self) -> ComplexArray:
        return np.diag(self.family.a0).astype(complex)

    def reduced(self, probes: Sequence[Probe], tolerance: float) -> Family:
        """A smaller family with the same low eigenvalues, if the sector is a ladder."""
        if not self.family.even:
            return self.family
        odd = np.array([l % 2 == 1 for _, l in self.modes])
        return reduced(self.family, odd, probes, tolerance)

    def untied(self) -> Dense:
        """For following labels: modes of equal rate and sign are set apart, in the order in which they part.

        They may part at a high order of Pe, and until then a tracker could not tell which is which.
        """
        rates, signs = self.rates, self.family.signature
        is_tied = abs(rates[:, None] - rates) < 1e-12 * abs(rates)
        if signs is not None:
            is_tied &= signs[:, None] == signs
        ties = np.argwhere(np.triu(is_tied, 1)).tolist()
        if not ties:
            return self
        shifts = np.zeros(len(rates))
        for pe in _PARTING_PE:
            values, vectors = np.linalg.eig(self.family.matrix(pe))
            for pair in (pair for pair in ties if not shifts[pair].any()):
                # Each mode of the pair becomes the eigenvector in which it has the largest share.
                _, own = scipy.optimize.linear_sum_assignment(-abs(vectors[pair]))
                gap = (values[own[1]] - values[own[0]]).real
                has_parted = abs(gap) > _APART / 100 * abs(rates[pair[0]])
                if has_parted or pe == _PARTING_PE[-1]:
                    shifts[pair] = np.copysign(_APART, gap) * abs(rates[pair]) * [-1, 1]
        a0, a1 = self.family.terms
        return replace(self, family=replace(self.family, terms=(a0 + np.diag(shifts), a1)))


def with_margin(rate: float, typical: float = 1) -> float:
    """A ceiling safely above a rate of either sign."""
    return max(1.1 * rate, 0.9 * rate) + 5 * typical


def holding(sector: Problem, rate: float, name: str) -> Dense:
    """A basis that holds every passive mode up to the rate; ``name`` is the argument that set it."""
    level = sector.first_level(Below(rate))
    if (size := sector.size(level)) > MAX_FAMILY_SIZE:
        cause = "lower the cutoffs" if sector.is_finite else costliest(sector, Below(rate))
        raise InputError(name, f"needs more than {size} modes, past the limit of {MAX_FAMILY_SIZE}: {cause}")
    return Dense.of(sector, level)


def resolved(
    sector: Problem, dense: Dense, probes: Sequence[Probe], tolerance: float, worst: float
) -> tuple[Dense, float]:
    """Grow the basis until neither more degrees nor more blocks move the low eigenvalues by ``tolerance``.

    The relative tolerance gives way to rounding as far as ``worst``; the one that was met is returned too.
    """
    directions = ["reach"] if sector.is_finite else ["degree", "reach"]
    for probe in probes:
        growth = _Growth(sector, probe, tolerance, worst)
        state, confirmed = _State(dense, dense.family.eigenvalues(probe[0])), 0
        for direction in cycle(directions):
            state = growth.settled(state, direction)
            # A basis that has grown in one direction must be confirmed anew in the other.
            confirmed = confirmed + 1 if state.dense is dense else 1
            dense = state.dense
            if confirmed == len(directions):
                break
        tolerance = growth.tolerance
    return dense, tolerance


class _State(NamedTuple):
    dense: Dense
    eigenvalues: ComplexArray


@dataclass
class _Growth:
    """Grows a basis for one probe. The ``tolerance`` gives way to rounding, as far as ``worst``."""

    sector: Problem
    probe: Probe
    tolerance: float
    worst: float

    def settled(self, start: _State, direction: str) -> _State:
        """The first state that one more step in the degree or in the reach confirms."""

        def run(level: Level, last: _State | None) -> _State:
            if last is None:
                return start
            dense = Dense.of(self.sector, level)
            has_grown = dense.modes != last.dense.modes
            return _State(dense, dense.family.eigenvalues(self.probe[0]) if has_grown else last.eigenvalues)

        def refine(outcome: Outcome[Level, _State]) -> Level:
            finer = self.sector.refine(outcome.step, 4)
            return replace(outcome.step, **{direction: getattr(finer, direction)})

        return until_agreed(run, start.dense.level, refine, self._differ).coarse or start

    def _differ(self, coarse: _State, fine: _State) -> bool:
        p, ceiling = self.probe
        typical = bounds_of(self.sector).typical_rate()
        change = mismatch(coarse.eigenvalues, fine.eigenvalues, ceiling, typical)
        if self.tolerance <= change < 1e-2:  # so small a change may be mere rounding
            noise = mismatch(fine.eigenvalues, fine.dense.family.reordered_eigenvalues(p), ceiling, typical)
            if noise > self.worst and change < 10 * noise:
                name = self.sector.parameter.replace("pe", "Pe")
                raise AccuracyError(
                    f"at {name} = {abs(p):.4g} rounding limits the eigenvalues to a relative error of "
                    f"{noise:.1e}, and {self.worst:.0e} is needed; stop at a smaller {name}, weaken any "
                    f"trap, or ask for the spectrum at single values of {name}"
                )
            self.tolerance = max(self.tolerance, 10 * min(noise, self.worst))
        return not change < self.tolerance
