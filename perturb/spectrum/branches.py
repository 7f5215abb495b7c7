"""Eigenvalues as functions of Pe, each keeping the label of the passive mode it starts from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from perturb.domains.disk.polynomial import Resolution
from perturb.domains.swimmer import Swimmer
from perturb.spectrum.dense import Block, block, first_cut, resolved, sectors, widened
from perturb.spectrum.family import Family, matching
from perturb.spectrum.reduction import reduced
from perturb.spectrum.tracking import follow
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import array, integer, require
from perturb.support.limits import MAX_BRANCH_SAMPLES, MAX_BRANCHES, MAX_FAMILY_SIZE, MAX_INDEX, MAX_PE
from perturb.support.progress import progress
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.symbolic import formulas
from perturb.symbolic.zeros import zeros

_TOLERANCE = 1e-8  # relative, for the resolution that is then checked against a finer one
_WORST = 1e-5  # the most that rounding may cost at large Pe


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
        close to an exceptional point.

    Examples
    --------
    >>> perturb.Disk(gamma=4).eigenvalue_branches([0, 5], j=1, count=3).modes
    ((1, 0), (1, 1), (1, 2))
    """

    pe: np.ndarray
    eigenvalues: np.ndarray
    modes: tuple[tuple[int, int], ...]
    error: np.ndarray

    def table(self) -> Table:
        rows = [
            [float(pe), *mode, Rounded(value.real, error), Rounded(value.imag, error), ErrorBar(error)]
            for mode, values, errors in zip(self.modes, self.eigenvalues, self.error, strict=True)
            for pe, value, error in zip(self.pe, values, errors, strict=True)
        ]
        return Table(["pe", "n", "l", "real", "imaginary", "error"], rows, "Decay rates along Pe")


def eigenvalue_branches(
    disk: Swimmer, pe: Any, *, j: int, count: int, cutoffs: Cutoffs | None = None
) -> Branches:
    """The decay rates that start from the slowest passive modes, followed along Pe with stable labels.

    Each branch is followed from Pe = 0 in steps of its own, so its label does not depend on the values
    asked for. Without chirality, the branch of even l takes the positive imaginary part in a complex pair.

    Parameters
    ----------
    pe : float or sequence of float
        In any order.
    j : int
        The total angular momentum.
    count : int
        The number of branches, at most 200.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis, of at most 1500 modes. By default there is no truncation.

    Returns
    -------
    Branches

    Examples
    --------
    >>> branches = perturb.Disk(gamma=4).eigenvalue_branches([0, 3, 4], j=1, count=2)
    >>> branches.eigenvalues.round(3)
    array([[ 9.783+0.j   , 12.73 +0.j   , 14.929+1.753j],
           [14.682+0.j   , 14.798+0.j   , 14.929-1.753j]])
    """
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    pe, j = array(pe, "pe", -MAX_PE, MAX_PE), integer(j, "j", -MAX_INDEX, MAX_INDEX)
    count = integer(count, "count", 1, min(MAX_BRANCHES, cutoffs.size if cutoffs else MAX_BRANCHES))
    if len(pe) > MAX_BRANCH_SAMPLES:
        raise InputError("pe", f"has {len(pe)} values, past the limit of {MAX_BRANCH_SAMPLES}")
    if cutoffs is not None and cutoffs.size > MAX_FAMILY_SIZE:
        raise InputError(
            "n_max", f"these cutoffs give {cutoffs.size} modes, past the limit of {MAX_FAMILY_SIZE}"
        )
    stops, where = np.unique(abs(pe), return_inverse=True)  # the spectrum is even in Pe
    modes, top = _slowest(disk, j, count, cutoffs)
    values, errors = np.empty((count, len(stops)), complex), np.empty((count, len(stops)))
    for sector, parity in sectors(disk, j, cutoffs):
        rows = [k for k, (_, l) in enumerate(modes) if parity in (None, -1 if l < 0 else 1)]
        labels = [(modes[k][0], abs(modes[k][1]) if parity else modes[k][1]) for k in rows]
        if rows:
            values[rows], errors[rows] = _followed(disk, sector, parity, cutoffs, labels, top, stops)
    return Branches(pe, values[:, where], tuple(modes), errors[:, where])


def _slowest(
    model: Swimmer, j: int, count: int, cutoffs: Cutoffs | None
) -> tuple[list[tuple[int, int]], float]:
    """The labels of the slowest passive modes, and the largest of their rates."""
    gamma = float(model.gamma)
    orders = np.arange(min(0, j) - count, max(0, j) + count + 1)
    if cutoffs is not None:
        orders = np.arange(-cutoffs.l_max, cutoffs.l_max + 1)
    # A Bessel zero exceeds its order, so the scan can stop before most zeros are computed.
    bounds = formulas.rate(abs(orders), j - orders, gamma)
    slowest: list[tuple[float, int, int]] = []
    for bound, l in sorted(zip(bounds.tolist(), orders.tolist(), strict=True)):
        if len(slowest) == count and bound > slowest[-1][0]:
            break
        rates = formulas.rate(zeros(abs(l), min(count, cutoffs.n_max if cutoffs else count)), j - l, gamma)
        slowest = sorted(slowest + [(rate, -l, n + 1) for n, rate in enumerate(rates)])[:count]
    return [(n, -minus_l) for _, minus_l, n in slowest], slowest[-1][0]


def _followed(
    model: Swimmer,
    j: int,
    parity: int | None,
    cutoffs: Cutoffs | None,
    labels: list[tuple[int, int]],
    top: float,
    stops: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The branches of one block and their errors, shaped (branch, stop)."""
    if cutoffs is not None:
        whole = block(model, j, parity, cutoffs, Resolution(0, -cutoffs.l_max, cutoffs.l_max))
        values = _track(whole, whole.family, labels, stops)
        # The same matrix with its modes in reverse order rounds differently.
        others = [np.linalg.eigvals(whole.family.matrix(pe)[::-1, ::-1]) for pe in stops]
        return values, 3 * abs(_nearest(values, others) - values) + 1e-13 * abs(values)

    # How high the branches climb is known only once they are followed, so the ceilings rise until they hold.
    places = 1.001 * stops[-1] * np.linspace(0, 1, 9)
    ceilings = 1.1 * top + 5 + places**2 / (4 + 2 * float(model.gamma))
    cut = first_cut(model, j, None, top, "count")
    while True:
        probes = list(zip(places, ceilings, strict=True))
        coarse, cut, tolerance = resolved(model, j, parity, None, cut, probes[::-4], _TOLERANCE, _WORST)
        family = reduced(coarse.family, coarse.odd, probes, tolerance)
        reached = _track(coarse, family, labels, places).real.max(axis=0)
        if (reached < ceilings).all():
            break
        ceilings = np.maximum(ceilings, 1.1 * reached)
    values = _track(coarse, family, labels, stops)
    fine = block(model, j, parity, None, widened(cut, 4, 2))
    family = reduced(fine.family, fine.odd, probes, tolerance / 30)
    finer = _nearest(values, [family.eigenvalues(pe) for pe in progress(stops, "second resolution")])
    rounding = _TOLERANCE / 10 + tolerance * np.exp((stops - stops[-1]) / (2 + 2 * float(model.gamma))) / 3
    return finer, 3 * abs(finer - values) + rounding * abs(values)


def _track(part: Block, family: Family, labels: list[tuple[int, int]], stops: np.ndarray) -> np.ndarray:
    """The branches of these modes, in a family that has the block's low eigenvalues."""
    indices = [part.modes.index(label) for label in labels]
    if family.signature is None or part.signs is None:
        start = family.eigenvalues(0)
        chosen = matching(part.rates[indices], start)
    else:  # equal rates of opposite sign must not be confused
        start = np.diag(family.a0).astype(complex)
        chosen = matching((part.rates + 1j * part.signs)[indices], start + 1j * family.signature)
    watched = np.isin(np.arange(len(start)), chosen)
    rows = follow(family, 0, start, progress(stops, "branches"), lambda _: watched, family.signature)
    return rows[:, chosen].T


def _nearest(values: np.ndarray, spectra: list[np.ndarray]) -> np.ndarray:
    """For each column of `values`, its counterparts in the spectrum of the same Pe."""
    return np.array(
        [others[matching(column, others)] for column, others in zip(values.T, spectra, strict=True)]
    ).T
