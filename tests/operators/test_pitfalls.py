"""Typed operators on which two resolutions could agree and both be wrong, or the basis be badly chosen."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import I, exp, oo, pi

from perturb import AccuracyError, InputError, OperatorModel
from tests.tolerance import approx

x, y, p = sp.symbols("x y p", real=True)
F = sp.Function("f")
f, g, h, u = F(x), sp.Function("g")(x), sp.Function("h")(x), F(x, y)
df, ddf, ddg, laplacian = f.diff(x), f.diff(x, 2), g.diff(x, 2), u.diff(x, 2) + u.diff(y, 2)
LINE, HALF_LINE, CIRCLE, UNIT = {x: (-oo, oo)}, {x: (0, oo)}, {x: "circle"}, {x: (0, 1)}


def is_within_error(result, exact):
    found = np.asarray(result)
    return bool(np.all(abs(found - exact) <= result.error + 1e-15 * abs(found)))


def test_a_forward_operator_loses_no_probability_at_a_singular_end():
    feller = OperatorModel(-(x * f).diff(x, 2) + ((p - x) * f).diff(x), f, p, HALF_LINE)
    assert is_within_error(feller.spectrum(p=1.5, count=3), [0, 1, 2])


def test_any_other_operator_keeps_the_analytic_solution():
    chebyshev = OperatorModel(-(1 - x**2) * ddf + p * x * df, f, p, {x: (-1, 1)})
    assert is_within_error(chebyshev.spectrum(p=1, count=3), [0, 1, 4])


def test_a_coupling_of_slopes_favours_short_waves():
    # The first two rows have the eigenvalues 1000 + k² ± p k, and the third hides them from a small basis.
    rows = [-ddf + p * g.diff(x) + 1000 * f, -ddg - p * df + 1000 * g, -h.diff(x, 2)]
    assert is_within_error(OperatorModel(rows, [f, g, h], p, CIRCLE).spectrum(p=80, count=1), -600)


def test_so_does_one_on_a_line():
    rows = [-ddf + I * p * df + (x**2 + 90) * f, -ddg - I * p * g.diff(x) + (x**2 + 95) * g]
    rows.append(-h.diff(x, 2) + x**2 * h)
    assert is_within_error(OperatorModel(rows, [f, g, h], p, LINE).spectrum(p=20, count=1), -9)


@pytest.mark.parametrize(
    "operator, unknown, domain, conditions, cause",
    [
        ([-ddf + p * ddg + 20 * f, -ddg + p * ddf], [f, g], CIRCLE, [], "outweigh"),
        (-laplacian + 2 * p * u.diff(x, y), u, {x: "circle", y: "circle"}, [], "outweigh"),
        (-laplacian + (x**2 + y**2 + p * x**2 * y / 50) * u, u, LINE | {y: (-oo, oo)}, [], "without end"),
        (
            -laplacian,
            u,
            UNIT | {y: "circle"},
            [F(0, y), (u.diff(x) + I * p * u.diff(y) + 5 * u).subs(x, 1)],
            "along the wall",
        ),
    ],
    ids=["cross-diffusion", "mixed derivative", "Hénon-Heiles", "slanted condition"],
)
def test_no_eigenvalue_where_none_is_the_lowest(operator, unknown, domain, conditions, cause):
    with pytest.raises(InputError, match=cause):
        OperatorModel(operator, unknown, p, domain, conditions).spectrum(p=1.0001, count=1)


def test_a_deeper_well_far_from_both_axes():
    # As harmonic wells, the one at the origin has the eigenvalue 2, and the other 2 - 900 p.
    wells = (x**2 + y**2) * ((x - 30) ** 2 + (y - 30) ** 2) / 1800 - p * x * y
    plane = OperatorModel(-laplacian + wells * u, u, p, LINE | {y: (-oo, oo)})
    assert plane.spectrum(p=sp.Rational(1, 225), count=1, tol=1e-5).eigenvalues[0] == approx(-2, rel=2e-3)


def test_a_resonance_that_the_source_does_not_feed():
    string = OperatorModel(-ddf + p * f, f, p, {x: (0, pi)}, [F(0), F(pi)])
    assert is_within_error(string.solve(sp.sin(x), p=-901, at={x: 1}), -np.sin(1) / 900)
    with pytest.raises(AccuracyError, match="unique"):
        string.solve(sp.sin(x), p=-900, at={x: 1})


def test_a_strong_drift_on_an_interval():
    found = OperatorModel(-ddf + p * df, f, p, UNIT, [F(0), F(1)]).spectrum(p=100, count=1)
    assert is_within_error(found, 2500 + np.pi**2)
    places = np.array([0.95, 0.99])
    exact = np.exp(50 * places) * np.sin(np.pi * places)
    assert is_within_error(found.eigenfunction(0, at={x: places}), exact / exact.max())


def test_an_imaginary_drift_on_a_line():
    kicked = OperatorModel(-ddf + x**2 * f + I * p * df, f, p, LINE)
    assert is_within_error(kicked.spectrum(p=20, count=2), [-99, -97])


def test_a_rotating_trap():
    polar = -u.diff(x, 2) - u.diff(x) / x - u.diff(y, 2) / x**2
    trap = OperatorModel(polar + x**2 * u - I * p * u.diff(y), u, p, HALF_LINE | {y: "circle"})
    assert is_within_error(trap.spectrum(p=1, count=2), [2, 3])
    with pytest.raises(InputError, match="no lower end"):
        trap.spectrum(p=2.1, count=1)


def test_branches_of_a_drift_that_holds_the_parameter():
    found = OperatorModel(-ddf + p * x * df, f, p, LINE).eigenvalue_branches([2, 4], count=2, start=1)
    assert np.all(abs(found.eigenvalues - [[0, 0], [2, 4]]) <= found.error + 1e-15)


def test_branches_stop_where_the_problem_changes_its_kind():
    with pytest.raises(InputError, match="continuous"):
        OperatorModel(-ddf + (p**2 - 1) * x**2 * f, f, p, LINE).eigenvalue_branches([-2], start=2)
    with pytest.raises(InputError, match="singular end"):
        OperatorModel(-((1 - p * x) * df).diff(x), f, p, UNIT, [F(0), F(1)]).eigenvalue_branches([1])


def test_a_coefficient_that_is_huge_far_out():
    found = OperatorModel(-ddf + p * exp(x) * f, f, p, HALF_LINE, [F(0)]).spectrum(p=1, count=1)
    exact = mpmath.findroot(lambda rate: mpmath.besselk(2j * mpmath.sqrt(rate), 2).real, 4.9)
    assert found.eigenvalues[0] == approx(float(exact), rel=1e-9)


def test_a_source_that_does_not_decay():
    model, places = OperatorModel(-ddf - df + p * f, f, p, HALF_LINE, [F(0)]), np.array([0.1, 2])
    assert is_within_error(model.solve(1, p=2, at={x: places}), (1 - np.exp(-2 * places)) / 2)
    with pytest.raises(AccuracyError, match="be infinite"):  # the mean time to the wall is infinite
        model.solve(1, p=0, at={x: 1})


def test_survival_between_two_singular_ends_that_absorb():
    # Wright and Fisher's drift: the modes are x (1 - x) times the slopes of Legendre's polynomials.
    exact = sum(
        (2 * n + 1) / (n * (n + 1)) * np.polynomial.Legendre.basis(n).deriv()(0) * np.exp(-n * (n + 1))
        for n in (1, 3, 5)
    )
    alleles = OperatorModel(-p * x * (1 - x) * ddf, f, p, UNIT)
    assert is_within_error(alleles.evolve(1, 1, p=1, at={x: 0.5}), exact)


def test_a_constant_drift_carries_a_state_far():
    model = OperatorModel(-ddf + p * df, f, p, LINE)
    assert is_within_error(model.evolve(exp(-(x**2)), 1, p=10, at={x: 9}), np.exp(-1 / 5) / np.sqrt(5))
    assert is_within_error(model.evolve(x**2, 2, p=5, at={x: 0}), 104)


def test_a_basis_that_runs_out_names_the_cause():
    sediment = OperatorModel(-ddf - p * df, f, p, HALF_LINE, [(df + p * f).subs(x, 0)])
    with pytest.raises(AccuracyError, match=r"continuous from about 0\.25"):
        sediment.spectrum(p=1, count=2)


def test_a_symbolic_drift_at_a_singular_end_takes_the_analytic_solution():
    """Wright and Fisher's levels are n (n - 1 + k + m)."""
    k, m = sp.symbols("k m", positive=True)
    operator = -x * (1 - x) * ddf - (k * (1 - x) - m * x + p * x * (1 - x)) * df
    (series,) = OperatorModel(operator, f, p, UNIT).eigenvalue_series(order=1, near=k + m)
    assert sp.simplify(series.coefficients[1] - (k - m) / (k + m + 2)) == 0


def test_a_pole_in_p_is_not_estimated_at_an_artefact(monkeypatch):
    monkeypatch.setattr("perturb.solvers.series.radius._BRANCH_ORDERS", (40,))  # longer ones only cost time
    (series,) = OperatorModel(-ddf / (1 + p), f, p, UNIT, [F(0), F(1)]).eigenvalue_series(order=2)
    assert series.radius.value is None and 0.7 < series.radius.estimate < 1.3
