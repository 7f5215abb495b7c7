"""The cost of the closed-form series and Dyson terms against their order, each checked by another route."""

import time

import numpy as np
import sympy
from harness import Row

import perturb
from perturb.domains.disk.closed.hierarchy import solve_moment, solve_rate
from perturb.support.balls import evaluate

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


def _target(order: int, seconds: float) -> tuple[str, bool]:
    return ("in seconds (under 10)", seconds < 10) if order == 4 else ("under a minute", seconds < 60)


def _term_row(order: int, in_time: bool, amplitude: bool = False) -> Row:
    """The formula is timed; then its value must be that of the recursion on balls."""
    options = {"quantity": "amplitude", "j": 1, "mode": (1, 1)} if amplitude else {}
    began = time.perf_counter()
    term = (perturb.residue_term if in_time else perturb.laplace_term)(order, **options)
    expression = term.expression
    seconds = time.perf_counter() - began
    # At t = 2 the sum's second term is far below a float's digits.
    point = {"s": 2, "t": 2, "n": 1, "gamma": GAMMA, "r0": RADIUS, "phi0": 0, "theta0": 1}
    values = {sympy.Symbol(name): sympy.Rational(str(x)) for name, x in point.items()}
    values |= {x: x.xreplace(values).evalf(60) for x in expression.atoms(sympy.besseli)}
    values[sympy.Symbol("z")] = perturb.BesselZero(1, 1)
    value = complex(evaluate(expression.function if in_time else expression, values, 15))
    np.testing.assert_allclose(term.values(2, GAMMA, start=perturb.Start(RADIUS, 0, 1)), value, rtol=1e-10)
    task = f"{'Single sum' if in_time else 'Laplace transform'} of {'M' if amplitude else 'S'}, order {order}"
    return Row(task, f"{seconds:.2g} s to the expression", *_target(order, seconds))


def _amplitudes_row(order: int) -> Row:
    began = time.perf_counter()
    perturb.Disk(GAMMA).amplitudes(0.2, j=1, order=order, mode=(1, 0), start=perturb.Start(RADIUS, 0, 1))
    seconds = time.perf_counter() - began
    return Row(
        f"Untruncated amplitudes at one time, order {order}", f"{seconds:.2g} s", *_target(order, seconds)
    )


def run() -> list[Row]:
    return [
        *(_row("the rate of j = 0", order, j=0) for order in (4, 6, 8, 10)),
        *(_row("the rate of j = 1", order, j=1) for order in (4, 8)),
        *(_row("a chiral rate", order, j=1, omega=2) for order in (4, 6)),
        *(_row("the mean exit time", order) for order in (4, 6, 8)),
        _row("the third moment", 4, k=3),
        _row("the chiral mean exit time", 4, omega=2),
        *(_term_row(order, in_time) for in_time in (False, True) for order in (4, 6)),
        *(_term_row(order, in_time=False, amplitude=True) for order in (4, 6)),
        *(_amplitudes_row(order) for order in (4, 6)),
    ]
