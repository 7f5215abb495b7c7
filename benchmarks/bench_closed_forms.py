"""The cost of high orders, in closed form and as numbers, each checked by another route."""

import time

import numpy as np
import sympy
from harness import Row

import perturb
from perturb.support.balls import evaluate

GAMMA, RADIUS = 0.8, 0.5


def _series_row() -> Row:
    began = time.perf_counter()
    form = perturb.closed_form_rate(6, j=0)
    perturb.to_latex(form)
    written = time.perf_counter()
    (series,) = perturb.Disk(GAMMA).eigenvalue_series(j=0, mode=(1, 0), order=100)
    summed = time.perf_counter()
    np.testing.assert_allclose(form.coefficients(GAMMA), np.array(series.coefficients[:7], float), rtol=1e-14)
    result = f"{written - began:.2g} s to order 6 in LaTeX; {summed - written:.2g} s to order 100 in numbers"
    return Row("Series of the lowest rate", result, "in seconds", summed - began < 10)


def _term_time(order: int, in_time: bool, amplitude: bool = False) -> float:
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
    return seconds


def run() -> list[Row]:
    times = _term_time(6, False), _term_time(6, False, amplitude=True), _term_time(6, True)
    result = "{:.2g} s and {:.2g} s for the transforms of S and M; {:.2g} s for S in time".format(*times)
    return [
        Row("Dyson terms of order 6 with no nested sum", result, "under a minute", max(times) < 60),
        _series_row(),
    ]
