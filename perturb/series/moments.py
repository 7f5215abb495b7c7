"""Series in Pe of the moments of the exit time.

Moment k, as a function of the start, solves the backward equation ``-L† T_k = k T_(k-1)`` with ``T_0 = 1``.
Order by order that is one passive solve for each l.
"""

from __future__ import annotations

from functools import partial

from flint import acb, arb

from perturb.domains.disk import channel, parities
from perturb.domains.disk.enclosures import precise_start, precise_weights
from perturb.domains.swimmer import Swimmer
from perturb.series.blocks import Ladder, Vector
from perturb.series.confirm import confirm, sizes, span
from perturb.series.poles import pole_radius
from perturb.series.result import Series
from perturb.series.truncation import check_cutoffs, truncation
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import integer, require
from perturb.support.isolation import working_digits
from perturb.support.limits import MAX_SERIES_MOMENT, MAX_SERIES_TERMS
from perturb.support.precision import to_ball
from perturb.support.progress import progress
from perturb.support.start import CENTRE, Start


def moment_series(
    disk: Swimmer,
    *,
    order: int,
    k: int = 1,
    start: Start = CENTRE,
    cutoffs: Cutoffs | None = None,
    digits: int = 15,
) -> Series:
    """The series in Pe of a raw moment of the exit time.

    Parameters
    ----------
    order : int
        The highest power of Pe, at most 300.
    k : int
        Which moment, at most 50; 1 is the mean.
    start : Start
        By default the centre, with the heading averaged.
    cutoffs : Cutoffs, optional
        The truncated Bessel basis. By default nothing is truncated.
    digits : int
        Significant digits that are right in every coefficient.

    Returns
    -------
    Series

    Examples
    --------
    >>> mean = perturb.Disk(gamma=0.8).moment_series(order=2, start=perturb.Start(r=0.4, theta=1))
    >>> [round(float(c), 12) for c in mean.coefficients]
    [0.21, -0.010687634246, -0.005475917966]
    """
    order, digits = sizes(order, digits)
    k = integer(k, "k", 1, MAX_SERIES_MOMENT)
    if k * order > MAX_SERIES_TERMS:
        raise InputError("k", f"k times order is past the limit of {MAX_SERIES_TERMS}; got {k * order}")
    require(start, Start, "start")
    check_cutoffs(cutoffs)
    model = Swimmer(disk.gamma, disk.omega)
    # A coefficient can be as small as gamma, or as the distance to the wall, and must not be taken for 0.
    with working_digits(15):
        small = span(to_ball(x) for x in (model.gamma, model.omega, 1 - (start.r or 0)))
    compute = partial(_coefficients, model, start, cutoffs, k, order)
    (found,) = confirm(compute, digits, max(digits, 15) + 12 + order // 2 + small, may_vanish=True)
    name = "mean exit time" if k == 1 else f"moment {k} of the exit time"
    return Series(found.fine, digits, name, found.coarse, partial(pole_radius, model, cutoffs, digits))


def _coefficients(
    model: Swimmer, start: Start, cutoffs: Cutoffs | None, k: int, order: int, accuracy: int
) -> list[list[arb]]:
    # Only l = 0 survives at the centre or under an average, so the other blocks matter only on the way back.
    isotropic = not start.r or start.theta is None
    reach = order // 2 if isotropic else order
    cut = truncation(model, cutoffs, range(-reach, reach + 1), 0, 2.5, order, accuracy, searching=False)
    basis = channel(model, 0, cut, parities(model, 0)[0])
    ladder = Ladder(basis, adjoint=True)
    weights = precise_weights(basis)
    at_start = {l: precise_start(basis, start, weights, l) for l in ([0] if isotropic else basis.counts)}

    terms: list[Vector] = [{} for _ in range(k)]  # the latest order of each moment
    coefficients = []
    for q in progress(range(order + 1), "orders"):
        needed = ladder.within(order - q if isotropic else order, [0])
        lower: Vector = {0: weights} if q == 0 else {}
        for i in range(k):
            sources = {l: -block for l, block in ladder.a1.apply(terms[i], needed).items()}
            for l, block in lower.items():
                sources[l] = block * (i + 1) + sources.get(l, 0)
            terms[i] = {l: ladder.solve(l, block) for l, block in sources.items()}
            lower = {l: ladder.mass(l, block) for l, block in terms[i].items()} if i + 1 < k else {}
        coefficients.append(acb(sum(at_start[l] @ x for l, x in terms[-1].items() if l in at_start)).real)
    return [coefficients]
