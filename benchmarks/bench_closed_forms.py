"""The cost of the closed-form series against their order, each checked against the numerical series."""

import time

import numpy as np
from harness import Row

import perturb
from perturb.domains.disk.closed.hierarchy import solve_moment, solve_rate

GAMMA, RADIUS = 0.8, 0.5


def _row(task: str, order: int, j: int | None = None, k: int = 1, omega: int = 0) -> Row:
    solve_rate.cache_clear()
    solve_moment.cache_clear()
    disk, began = perturb.Disk(GAMMA, omega), time.perf_counter()
    if j is None:
        form = perturb.closed_form_moment(order, k=k, chiral=bool(omega))
        values = form.coefficients(GAMMA, RADIUS, omega=omega)
    else:
        form = perturb.closed_form_rate(order, j=j, chiral=bool(omega))
        values = form.coefficients(GAMMA, omega=omega)
    solved = time.perf_counter()
    size = len(str(form.expressions[-1]))
    written = time.perf_counter()
    if j is None:
        series = disk.moment_series(order=order, k=k, start=perturb.Start(RADIUS))
    else:
        (series,) = disk.eigenvalue_series(j=j, mode=(1, 0), order=order)
    np.testing.assert_allclose(values, np.array(series.coefficients, complex), rtol=1e-14)
    result = f"{solved - began:.2g} s to values, {written - began:.2g} s to text ({size:,} characters)"
    target = ("in seconds (under 10)", written - began < 10) if order == 4 else ()
    return Row(f"Closed form of {task}, order {order}", result, *target)


def run() -> list[Row]:
    return [
        *(_row("the rate of j = 0", order, j=0) for order in (4, 6, 8, 10)),
        *(_row("the rate of j = 1", order, j=1) for order in (4, 8)),
        *(_row("a chiral rate", order, j=1, omega=2) for order in (4, 6)),
        *(_row("the mean exit time", order) for order in (4, 6, 8)),
        _row("the third moment", 4, k=3),
        _row("the chiral mean exit time", 4, omega=2),
    ]
