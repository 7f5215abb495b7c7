"""The smallest basis that is likely to give a series its digits. `confirm` decides whether it does."""

from __future__ import annotations

import math

from perturb.domains.disk import parities
from perturb.domains.disk.polynomial import Resolution
from perturb.domains.swimmer import Swimmer
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import AccuracyError, InputError
from perturb.support.inputs import require
from perturb.support.limits import MAX_RADIUS_WORK, MAX_SERIES_COUPLINGS, MAX_SERIES_FUNCTIONS


def check_cutoffs(cutoffs: Cutoffs | None) -> None:
    """Refuse cutoffs whose dense blocks are too large at raised precision."""
    require(cutoffs, Cutoffs, "cutoffs", optional=True)
    if cutoffs is not None and (couplings := cutoffs.n_max * cutoffs.size) > MAX_SERIES_COUPLINGS:
        raise InputError(
            "n_max",
            f"n_max² (2 l_max + 1) is past the limit of {MAX_SERIES_COUPLINGS} for a series; got {couplings}",
        )


def truncation(
    model: Swimmer,
    cutoffs: Cutoffs | None,
    orbits: range,
    j: int,
    wavenumber: float,
    order: int,
    decades: float,
    searching: bool,
) -> Cutoffs | Resolution:
    """The l in ``orbits``, with radial functions of the given wavenumber resolved to so many decades."""
    if cutoffs is not None:
        cut: Cutoffs | Resolution = Cutoffs(cutoffs.n_max, min(cutoffs.l_max, max(-orbits[0], orbits[-1])))
    else:
        cut = _resolution(model, orbits, j, wavenumber, order, decades)
    work = cut.size * order * (2 if model.omega else 1) / len(parities(model, j))
    if cutoffs is not None:
        work *= 1 + cutoffs.n_max / 10  # the blocks of L1 are dense
    if searching and work > MAX_RADIUS_WORK:
        raise AccuracyError("the search for the radius reached its limit of work")
    if cut.size > MAX_SERIES_FUNCTIONS:
        raise AccuracyError(
            f"the series needs {cut.size} basis functions, past the limit of {MAX_SERIES_FUNCTIONS}, and "
            "reached no confirmed result; ask for a lower order or fewer digits"
        )
    return cut


def _resolution(
    model: Swimmer, orbits: range, j: int, wavenumber: float, order: int, decades: float
) -> Resolution:
    # A Zernike coefficient of an oscillating function falls as (e k / 2 d)**d, and of a boundary layer as
    # exp(-d**2 / 2 k). Each order adds a power of r, and half the orders fix an eigenvalue.
    spin = abs(j - (orbits[0] + orbits[-1]) / 2) + 1 + min(order / 8, 3)
    layer = math.sqrt(float(model.gamma) * spin**2 + abs(float(model.omega)) * spin)
    degree = math.ceil(math.e * wavenumber / 2)
    while degree * math.log10(2 * degree / (math.e * wavenumber)) < decades:
        degree += 1
    degree = math.ceil(math.hypot(degree, math.sqrt(4.6 * layer * decades)) + decades / 4) + order // 2
    return Resolution(degree, max(orbits[0], -degree), min(orbits[-1], degree))
