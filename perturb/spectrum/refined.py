"""The slowest decay rates of a channel to any number of digits, truncated or not."""

from __future__ import annotations

from functools import cmp_to_key
from typing import Any

import mpmath
import numpy as np
import scipy.linalg

from perturb.domains.disk import parities
from perturb.domains.disk.channel import Channel
from perturb.domains.swimmer import Swimmer
from perturb.exceptional.source import (
    CONFIRMING,
    Sector,
    checked_digits,
    first_degree,
    next_degree,
    places,
    tilt_for,
)
from perturb.linalg.cluster import CLOSE, clusters, refine_cluster, rough_subspace
from perturb.linalg.digits import agreement
from perturb.linalg.pencil import Pencil
from perturb.linalg.subspace import Subspace
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import exact, integer, require, require_range
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_DENSE, MAX_INDEX, MAX_PE, MAX_RATES, MAX_SURVEYED
from perturb.support.progress import progress

_LEAST_DIGITS = 15  # always computed, so that the order does not depend on the digits asked for
_SETTLED = 0.03 * CLOSE


def precise_eigenvalues(
    disk: Swimmer, pe: Any, *, j: int, count: int, digits: int, cutoffs: Cutoffs | None = None
) -> list[Any]:
    """The ``count`` rates of least real part, with multiplicity, by real and then imaginary part.

    Each is an mpf if it is real and else an mpc, with ``digits`` right digits in each part. Without
    cutoffs the resolution grows until a finer one confirms them.
    """
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    pe, j = exact(pe, "pe"), integer(j, "j", -MAX_INDEX, MAX_INDEX)
    require_range(float(pe), "pe", -MAX_PE, MAX_PE)
    count = integer(count, "count", 1, cutoffs.size if cutoffs else MAX_RATES)
    digits = max(checked_digits(digits, cutoffs), _LEAST_DIGITS)
    if cutoffs and cutoffs.size > MAX_DENSE:
        raise InputError(
            "n_max", f"{cutoffs.size} modes are past the limit of {MAX_DENSE} for a dense matrix"
        )
    signs = (None,) if cutoffs and cutoffs.l_max == 0 else parities(disk, j)
    tilt = 0 if cutoffs else tilt_for(disk, float(pe))
    sectors = [Sector(disk, j, sign, cutoffs, tilt=tilt) for sign in signs]
    degree, spectra = _survey(sectors, float(pe), count)
    edge = _edge(spectra, count)
    values = []
    for sector, spectrum in zip(sectors, spectra, strict=True):
        wanted = [group for group in clusters(spectrum[spectrum.real < 2 * edge]) if group.real.min() <= edge]
        values += _refined(sector, degree, pe, wanted, digits)
    with working_digits(digits + 10):
        return sorted(values, key=cmp_to_key(lambda a, b: _order(a, b, digits)))[:count]


def _order(a: Any, b: Any, digits: int) -> int:
    return int(mpmath.sign(a.imag - b.imag if agreement(a.real, b.real) > digits else a.real - b.real))


def _edge(spectra: list[np.ndarray], count: int) -> float:
    """A real part just past that of the last rate wanted, so that ties are decided at full precision."""
    values = np.concatenate(spectra)
    last = values[np.argsort(values.real)[min(count, len(values)) - 1]]
    return float(last.real + CLOSE * abs(last))


def _all_eigenvalues(sector: Sector, pencil: Pencil, pe: float) -> np.ndarray:
    a, mass = pencil.at(pe).toarray(), pencil.mass.toarray()
    if sector.cutoffs:
        return scipy.linalg.eigvals(a / np.diag(mass)[:, None])
    # The inverse has the slow rates as its large, accurate eigenvalues.
    with np.errstate(all="ignore"):
        values = 1 / scipy.linalg.eigvals(np.linalg.solve(a, mass))
    return values[values.real > 0]


def _survey(sectors: list[Sector], pe: float, count: int) -> tuple[int, list[np.ndarray]]:
    """All eigenvalues in float64, at a degree where the slowest ``count`` no longer move."""
    degree, old = first_degree(sectors[0].j, pe, 0), None
    while True:
        if not sectors[0].cutoffs and sectors[0].size(degree) > MAX_SURVEYED:
            raise AccuracyError(
                f"the slowest {count} rates do not settle within {MAX_SURVEYED} basis functions"
            )
        spectra = [_all_eigenvalues(sector, sector.at(degree)[1], pe) for sector in sectors]
        if sectors[0].cutoffs:
            return degree, spectra
        edge = _edge(spectra, count)
        is_enough = sum(map(len, spectra)) > count
        if old and is_enough and all(_same(a, b, edge) for a, b in zip(old, spectra, strict=True)):
            return degree, spectra
        degree, old = degree + max(4, degree // 6), spectra


def _same(old: np.ndarray, new: np.ndarray, edge: float) -> bool:
    """Whether each rate up to the edge, in either list, has equally many close ones in both."""
    for value in (*old[old.real <= edge], *new[new.real <= edge]):
        near_old, near_new = (np.sum(abs(values - value) < _SETTLED * abs(value)) for values in (old, new))
        if near_old != near_new:
            return False
    return True


def _refined(sector: Sector, degree: int, pe: Any, groups: list[np.ndarray], digits: int) -> list[Any]:
    basis, pencil = sector.at(degree)
    is_real = sector.model.omega == 0
    if is_real:
        groups = [group for group in groups if group.imag.max() >= 0]  # the others are their conjugates
    states = []
    for group in progress(groups, "eigenvalues"):
        subspace, values = refine_cluster(pencil, pe, rough_subspace(pencil, pe, group), digits)
        if abs(complex(sum(values)) / len(group) - group.mean()) > CLOSE / 2 * abs(group.mean()):
            raise AccuracyError(
                f"float64 cannot tell which rates lie near {group.mean():.6g}; no digit is sure"
            )
        states.append((subspace, values))
    results = (
        [values for _, values in states]
        if sector.cutoffs
        else _untruncated(sector, degree, basis, pe, states, digits)
    )
    with working_digits(digits + 10):
        mirrored = [
            values for group, values in zip(groups, results, strict=True) if is_real and group.imag.min() > 0
        ]
        return [z for values in results for z in values] + [
            z.conjugate() for values in mirrored for z in values
        ]


def _untruncated(
    sector: Sector,
    degree: int,
    basis: Channel,
    pe: Any,
    states: list[tuple[Subspace, list[Any]]],
    digits: int,
) -> list[list[Any]]:
    """Raise the degree until two in a row agree on every rate."""
    pending, history = set(range(len(states))), list[tuple[int, float]]()
    while pending:
        finer = next_degree(history, degree, digits)
        fine_basis, pencil = sector.at(finer)
        where, worst = places(basis, fine_basis), np.inf
        for k in progress(sorted(pending), f"eigenvalues at degree {finer}"):
            subspace, old = states[k]
            states[k] = refine_cluster(pencil, pe, subspace.embedded(where, fine_basis.size), digits)
            new = states[k][1]
            shared = min(
                max(agreement(a, b) for a in one) for one, other in ((old, new), (new, old)) for b in other
            )
            worst = min(worst, shared)
            if shared >= digits + CONFIRMING:
                pending.remove(k)
        history.append((degree, worst))
        degree, basis = finer, fine_basis
    return [values for _, values in states]
