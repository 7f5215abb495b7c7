"""Eigenvalues as functions of Pe, each keeping the label of the passive mode it starts from."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy

from perturb.linalg.cluster import CLOSE
from perturb.linalg.eigensystem import EPS
from perturb.solvers.problem import WHOLE, Problem
from perturb.solvers.protocols import KnownModes, bounds_of
from perturb.solvers.spectrum.dense import Dense, Probe, holding, resolved, with_margin
from perturb.solvers.spectrum.family import Family, matching
from perturb.solvers.spectrum.refined import refined_rates
from perturb.solvers.spectrum.tracking import follow
from perturb.support import margins
from perturb.support.cutoffs import Mode
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import array, integer
from perturb.support.limits import (
    MAX_BRANCH_SAMPLES,
    MAX_BRANCHES,
    MAX_FAMILY_SIZE,
    MAX_PE,
    MAX_REFINED_BRANCH_RATES,
)
from perturb.support.progress import progress
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.support.types import ComplexArray, RealArray, Reals

_TOLERANCE = 1e-8  # relative, for the resolution that is then checked against a finer one
_WORST = 1e-5  # the most that rounding may cost at large Pe
_FAINT = 1e-5  # a slow rate with a larger relative error is refined by itself, in balls
_DIGITS = 10


@dataclass(frozen=True, eq=False)
class Branches(Tabular):
    """Decay rates followed along Pe.

    Attributes
    ----------
    pe : ndarray
    eigenvalues : ndarray of complex, shaped (branch, pe)
    modes : tuple of (n, l)
        The passive mode that each branch starts from. Where the channel splits by parity, ``l >= 0``
        stands for the even combination of ``l`` and ``-l``, and ``l < 0`` for the odd one.
    error : ndarray, shaped (branch, pe)
        An estimate of each absolute error: about 1e-8 of the rate, and more at large Pe or
        close to an exceptional point. A rate below 1 has an error of about 1e-8; if that leaves
        fewer than five digits at up to 300 values of Pe, they are refined to nine.

    Examples
    --------
    >>> perturb.Disk(gamma=4).eigenvalue_branches([0, 5], j=1, count=3).modes
    ((1, 0), (1, 1), (1, 2))
    """

    _main = "eigenvalues"
    pe: RealArray
    eigenvalues: ComplexArray
    modes: tuple[Mode, ...]
    error: RealArray

    def table(self) -> Table:
        rows = [
            [float(pe), *mode, Rounded(value.real, error), Rounded(value.imag, error), ErrorBar(error)]
            for mode, values, errors in zip(self.modes, self.eigenvalues, self.error, strict=True)
            for pe, value, error in zip(self.pe, values, errors, strict=True)
        ]
        return Table(["pe", "n", "l", "real", "imaginary", "error"], rows, "Decay rates along Pe")


def eigenvalue_branches(problem: KnownModes, pe: Reals, count: int) -> Branches:
    """See `Disk.eigenvalue_branches`."""
    pe = array(pe, "pe", -MAX_PE, MAX_PE)
    size = problem.size(WHOLE) if problem.is_finite else MAX_BRANCHES
    count = integer(count, "count", 1, min(MAX_BRANCHES, size))
    if len(pe) > MAX_BRANCH_SAMPLES:
        raise InputError("pe", f"has {len(pe)} values, past the limit of {MAX_BRANCH_SAMPLES}")
    if size > MAX_FAMILY_SIZE:
        raise InputError("n_max", f"these cutoffs give {size} modes, past the limit of {MAX_FAMILY_SIZE}")

    modes = problem.passive_modes(count)
    top = complex(problem.passive_rate(modes[-1])).real
    values, errors = np.empty((count, len(pe)), complex), np.empty((count, len(pe)))
    moving = {k: mode for k, mode in enumerate(modes) if not problem.is_fixed(mode)}
    for k in set(range(count)) - set(moving):
        values[k] = complex(problem.passive_rate(modes[k]))
        errors[k] = EPS * abs(values[k])
    for sector in problem.sectors():
        labels = {k: label for k, mode in moving.items() if (label := sector.label(mode))}
        if not labels:
            continue
        # Each side of Pe = 0 is followed outward. A ladder is even in Pe, so one side serves both.
        sides = np.where(sector.symmetries().ladder | (pe >= 0), 1, -1)
        for side in np.unique(sides):
            distances, where = np.unique(abs(pe[sides == side]), return_inverse=True)
            if problem.is_finite:
                found, doubt = _of_finite(sector, list(labels.values()), side * distances)
            else:
                found, doubt = _of_infinite(sector, list(labels.values()), top, side * distances)
            place = np.ix_(np.array([*labels]), np.flatnonzero(sides == side))
            values[place], errors[place] = found[:, where], doubt[:, where]
    return Branches(pe, values, tuple(modes), errors)


def _of_finite(sector: Problem, labels: list[Mode], stops: RealArray) -> tuple[ComplexArray, RealArray]:
    """The branches of one sector and their errors, shaped (branch, stop). The stops lead away from 0."""
    whole = Dense.of(sector, WHOLE)
    values = _labelled(whole, whole.family, labels, stops, lambda dense: dense.family)
    reordered = _nearest(values, [whole.family.reordered_eigenvalues(pe) for pe in stops])
    rounding = margins.BRANCH_ROUNDING * EPS * abs(values) + _swamping(whole.family)
    return values, margins.BRANCH_GAP * abs(reordered - values) + rounding


def _of_infinite(
    sector: Problem, labels: list[Mode], top: float, stops: RealArray
) -> tuple[ComplexArray, RealArray]:
    """The same, followed at one level and read at a finer one. ``top`` is the highest passive rate."""
    coarse, family, probes, tolerance = _holding_branches(sector, labels, top, stops[-1])
    values = _labelled(coarse, family, labels, stops, lambda dense: dense.reduced(probes, tolerance))
    family = Dense.of(sector, sector.refine(coarse.level, 4)).reduced(probes, tolerance / 30)
    spectra = [family.eigenvalues(pe) for pe in progress(stops, "second resolution")]
    finer = _nearest(values, spectra)

    # The tolerance gave way to the rounding at the last Pe, which is less before it.
    lost = np.array([bounds_of(sector).lost_efolds(pe) for pe in stops])
    rounding = _TOLERANCE / 10 + tolerance * np.exp((lost - lost[-1]) / 4) / 3
    errors = margins.BRANCH_GAP * abs(finer - values) + rounding * (1 + abs(values)) + _swamping(family)

    # That tolerance is absolute for rates below 1, so a very slow one is refined by itself.
    faint = np.argwhere((errors > _FAINT * abs(finer)) & (abs(finer) < 1))
    for k, stop in progress(faint if len(faint) <= MAX_REFINED_BRANCH_RATES else [], "slow rates"):
        rate = finer[k, [stop]]
        is_alone = np.sum(abs(spectra[stop] - rate) < CLOSE) == 1
        if is_alone and abs(rate.imag) <= errors[k, stop]:
            with suppress(AccuracyError):  # the value then keeps its absolute error
                pe = sympy.Rational(stops[stop])
                (precise,) = refined_rates(sector, coarse.level, pe, [rate.real + 0j], _DIGITS)
                finer[k, stop], errors[k, stop] = complex(precise), 10.0 ** (1 - _DIGITS) * abs(precise)
    return finer, errors


def _holding_branches(
    sector: Problem, labels: list[Mode], top: float, last: float
) -> tuple[Dense, Family, list[Probe], float]:
    """Matrices that resolve these branches up to the ``last`` Pe, their reduction, and how that was checked.

    How high the branches climb is known only once they are followed, so the ceilings rise until they hold.
    """
    places = 1.001 * last * np.linspace(0, 1, 9)
    # A rate climbs by about Pe / 4 times the e-folds over which its eigenfunction varies.
    climbs = np.array([abs(pe) * bounds_of(sector).lost_efolds(pe) / 4 for pe in places])
    ceilings = with_margin(top) + climbs
    dense = holding(sector, top, "count")
    rates = dict(zip(dense.modes, dense.rates.real, strict=True))
    with_ties = [mode for mode in rates if any(math.isclose(rates[mode], rates[x]) for x in labels)]
    while True:
        probes = list(zip(places, ceilings, strict=True))
        dense, tolerance = resolved(sector, dense, probes[::-4], _TOLERANCE, _WORST)
        family = dense.reduced(probes, tolerance)
        reached = _track(dense, family, with_ties, places).real.max(axis=0)
        if (reached < ceilings).all():
            return dense, family, probes, tolerance
        ceilings = np.maximum(ceilings, np.maximum(1.1 * reached, 0.9 * reached))


def _swamping(family: Family) -> float:
    """The rounding of the fastest rate, which a dense eigensolver passes on to all."""
    return margins.EIGENVALUE_ROUNDING * EPS * float(abs(family.a0).max())


def _labelled(
    dense: Dense, family: Family, labels: list[Mode], stops: RealArray, family_of: Callable[[Dense], Family]
) -> ComplexArray:
    """`_track`, with equal rates told apart."""
    if (untied := dense.untied()) is dense:
        return _track(dense, family, labels, stops)
    return _nearest(
        _track(untied, family_of(untied), labels, stops), [family.eigenvalues(pe) for pe in stops]
    )


def _track(dense: Dense, family: Family, labels: list[Mode], stops: RealArray) -> ComplexArray:
    """The branches of these modes, in a family that has the low eigenvalues of the dense one."""
    indices, signs = [dense.modes.index(label) for label in labels], dense.family.signature
    if family.signature is None or signs is None:
        start = family.eigenvalues(0)
        chosen = matching(dense.rates[indices], start)
    else:  # equal rates of opposite sign must not be confused
        start = np.diag(family.a0).astype(complex)
        chosen = matching((dense.rates + 1j * signs)[indices], start + 1j * family.signature)
    watched = np.isin(np.arange(len(start)), chosen)
    rows = follow(family, 0, start, progress(stops, "branches"), lambda _: watched, family.signature)
    return rows[:, chosen].T


def _nearest(values: np.ndarray, spectra: list[np.ndarray]) -> np.ndarray:
    """For each column of `values`, its counterparts in the spectrum of the same Pe."""
    return np.array(
        [others[matching(column, others)] for column, others in zip(values.T, spectra, strict=True)]
    ).T
