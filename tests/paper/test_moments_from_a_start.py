"""Closed-form moments from a given start, against the numerical series and against quadrature."""

import pickle

import numpy as np
import pytest
import sympy as sp

import perturb
from perturb import Disk, InputError, Start, closed_form_moment
from tests.tolerance import approx

gamma, r = sp.symbols("gamma r")
STARTS = [Start(theta=2), Start(r=0.4), Start(r=0.7, phi="30deg", theta=2), Start.uniform(theta=1)]


@pytest.mark.parametrize("start", STARTS, ids=repr)
@pytest.mark.parametrize(("k", "swimmer"), [(2, {}), (1, {"omega": sp.Rational(3, 2), "tumble": 2})])
def test_agrees_with_the_numerical_series(start, k, swimmer):
    form = closed_form_moment(3, k=k, start=start, chiral=bool(swimmer), tumbling=bool(swimmer))
    series = Disk(3, **swimmer).moment_series(order=3, k=k, start=start, digits=17)
    expected = [float(c) for c in series.coefficients]
    assert form.coefficients(3, **swimmer) == approx(expected, rel=1e-14)
    values = {sp.Symbol(name): sp.Float(value, 40) for name, value in (swimmer | {"gamma": 3}).items()}
    assert [complex(x.xreplace(values).evalf(30)) for x in form.expressions] == approx(expected, rel=1e-14)


@pytest.mark.parametrize("g", [0, 1e-20, 50])
def test_uniform_is_the_mean_over_the_disk(g):
    nodes, weights = np.polynomial.legendre.leggauss(30)
    radii = (nodes + 1) / 2
    mean = closed_form_moment(4).coefficients(g, r=radii) @ (weights * radii)
    assert closed_form_moment(4, start=Start.uniform()).coefficients(g) == approx(mean, rel=1e-13)


def test_a_start_at_the_wall_stays_exact():
    gap = sp.Rational(1, 10**30)
    assert closed_form_moment(0, start=Start(r=1 - gap)).coefficients(1)[0] == approx(5e-31, rel=1e-15)


def test_a_right_angle_leaves_no_first_order():
    form = closed_form_moment(2, start=Start(r=0.5, theta="pi/2"))
    assert form.expressions[1] == 0 and form.coefficients(2)[1] == 0


def test_the_legend_names_the_start_and_only_what_is_left():
    uniform = closed_form_moment(2, start=Start.uniform())
    (ratio,) = uniform.definitions
    assert sp.expand(uniform.readable[2] - (4 * ratio - 1) / (16 * gamma)) == 0
    legends = ["from the centre", "averaged over the heading", "at an angle", "uniform in the disk"]
    for start, legend in zip(STARTS, legends, strict=True):
        latex = perturb.to_latex(closed_form_moment(2, start=start))
        assert legend in latex and r"\psi" not in latex


def test_a_long_form_keeps_its_start_in_jupyter_and_in_a_pickle():
    form = closed_form_moment(6, start=Start())
    assert "from the centre" in form._repr_latex_() and "Orders above 4" in form._repr_latex_()
    assert pickle.loads(pickle.dumps(form)) == form != closed_form_moment(6, start=Start.uniform())


@pytest.mark.parametrize(("start", "cause"), [(Start(x=0.5), "slab"), ((0.5, 0, 1), "Start")])
def test_other_starts_are_refused(start, cause):
    with pytest.raises(InputError, match=cause):
        closed_form_moment(2, start=start)
