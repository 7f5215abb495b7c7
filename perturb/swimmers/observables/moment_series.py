"""Series in Pe of the moments of the exit time.

Moment k, as a function of the start, solves the backward equation ``-L† T_k = k T_(k-1)`` with ``T_0 = 1``.
Order by order that is one passive solve for each l.
"""

from __future__ import annotations

from functools import partial

import sympy
from flint import acb, arb

from perturb.solvers.needs import Orders
from perturb.solvers.series.blocks import Blocks, Vector
from perturb.solvers.series.confirm import confirm, sizes
from perturb.solvers.series.poles import pole_radius
from perturb.solvers.series.result import Series
from perturb.solvers.series.truncation import Truncations, smallness
from perturb.support.errors import InputError
from perturb.support.inputs import integer, require
from perturb.support.limits import MAX_SERIES_MOMENT, MAX_SERIES_TERMS
from perturb.support.progress import progress
from perturb.support.start import Start
from perturb.swimmers.escape import Escape


def moment_series(problem: Escape, order: int, k: int, start: Start, digits: int) -> Series:
    """See `Disk.moment_series`."""
    order, digits = sizes(order, digits)
    k = integer(k, "k", 1, MAX_SERIES_MOMENT)
    if k * order > MAX_SERIES_TERMS:
        raise InputError("k", f"k times order is past the limit of {MAX_SERIES_TERMS}; got {k * order}")
    require(start, Start, "start")
    problem.check_start(start)
    problem.require_exit()
    carrier = problem.sectors()[0]
    compute = partial(_coefficients, carrier, Truncations(carrier), start, k, order)
    first_digits = max(digits, 15) + 12 + order // 2 + _spare_digits(problem, start)
    (found,) = confirm(compute, digits, first_digits, may_vanish=True)
    name = "mean exit time" if k == 1 else f"moment {k} of the exit time"
    radius = partial(pole_radius, carrier, digits)
    return Series(found.fine, digits, name, found.coarse, radius, _letter=f"T_{k}")


def _spare_digits(problem: Escape, start: Start) -> int:
    """A coefficient can be as small as a parameter, or as the start's distance from a wall."""
    place = start.x or start.r or sympy.S.Zero
    low = sympy.Rational(str(problem.extent()[1]))
    distances = [1 - place, place - low] if low else [1 - place]
    return smallness(problem, *distances)


def _coefficients(
    carrier: Escape, truncations: Truncations, start: Start, k: int, order: int, accuracy: int
) -> list[list[arb]]:
    # If only block 0 is read, the others matter only on the way back.
    reach = order // 2 if carrier.starts_in_core(start) else order
    channel = carrier.discretize(truncations.next_level(Orders((), order, reach, accuracy, wavenumber=2.5)))
    blocks = Blocks(channel, backward=True)
    weights = channel.weights_in_balls()
    at_start = channel.start_in_balls(start)
    terms: list[Vector] = [{} for _ in range(k)]  # the latest order of each moment
    coefficients = []
    for q in progress(range(order + 1), "orders"):
        needed = blocks.a1.feeding(at_start, order - q)
        lower: Vector = weights if q == 0 else {}  # order q of the moment below, times the mass
        for i in range(k):
            # With m = i + 1:  a0 T_m[q] = m mass T_(m-1)[q] - a1 T_m[q - 1]
            sources = {l: -block for l, block in blocks.a1.apply(terms[i], needed).items()}
            for l, block in lower.items():
                sources[l] = block * (i + 1) + sources.get(l, 0)
            terms[i] = {l: blocks.solve(l, block) for l, block in sources.items()}
            lower = {l: blocks.mass(l, block) for l, block in terms[i].items()} if i + 1 < k else {}
        coefficients.append(acb(sum(at_start[l] @ x for l, x in terms[-1].items() if l in at_start)).real)
    return [coefficients]
