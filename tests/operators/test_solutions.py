"""`solve` and `evolve` against closed forms and against `Disk`."""

import pickle

import numpy as np
import pytest
import scipy.special
import sympy as sp

import perturb
from perturb import AccuracyError, InputError, OperatorModel
from tests.operators.typed import (
    CIRCLE,
    FIXED,
    FREE,
    HALF_LINE,
    LINE,
    UNIT,
    F,
    G,
    ddf,
    df,
    disk,
    f,
    model,
    p,
    r,
    theta,
    x,
    y,
)
from tests.swimmers.conformance import assert_within


def holds(found, expected):
    assert found.values.shape == np.shape(expected)
    assert_within(found.values.ravel(), np.ravel(expected), found.error.ravel())


def test_exit_times():
    places = np.array([0.2, 0.9])
    drifting = model(-ddf + p * df, UNIT, FIXED)
    holds(drifting.solve(1, p=3, at={x: places}), (places - np.expm1(3 * places) / np.expm1(3)) / 3)
    holds(drifting.solve(1, p=0, at={}), 1 / 12)
    holds(model(-ddf + p * df, HALF_LINE, [F(0)]).solve(1, p=2, at={"x": places}), places / 2)


def test_a_mean_with_a_root_at_the_axis():
    """x^(3/2) (1 - x²) has the mean 8 / 45."""
    drum = model(-ddf - df / x + p * f / x**2, UNIT, [F(1)])
    holds(drum.solve(10 * x ** sp.Rational(3, 2), p=2.25, at={}), 8 / 45)


def test_a_system_has_an_axis_for_its_unknowns():
    g, t = G(x), np.array([0, 0.3])
    system = OperatorModel([-ddf + p * (f - g), -g.diff(x, 2) + p * (g - f)], [f, g], p, CIRCLE)
    found = system.evolve([sp.cos(x), 0], t, p=2, at={x: 0})
    holds(found, np.exp(-t) * (1 + np.outer([1, -1], np.exp(-4 * t))) / 2)
    assert list(found.to_pandas().columns) == ["t", "x", "f", "g", "error"]
    assert np.array_equal(pickle.loads(pickle.dumps(found)), found.values)


def test_evolution_on_infinite_ranges():
    t, places = np.array([[0.1], [1]]), np.array([0, 2])
    trap, free = model(-ddf + p * x * df, LINE), model(-ddf + p * f, LINE)
    holds(trap.evolve(x**2, t.ravel(), p=1, at={x: places}), 1 + (places**2 - 1) * np.exp(-2 * t))
    holds(free.evolve(x**2, t.ravel(), p=0, at={x: places}), places**2 + 2 * t)
    distant = free.evolve(sp.exp(-((x - 30) ** 2)), t.ravel(), p=0, at={x: 30 + places})
    holds(distant, np.exp(-(places**2) / (1 + 4 * t)) / np.sqrt(1 + 4 * t))
    holds(model(-ddf + p * f, HALF_LINE, [F(0)]).evolve(1, 1, p=0, at={x: 1}), scipy.special.erf(0.5))


def test_a_coherent_state_returns_with_a_minus_sign():
    oscillator = model(sp.I * (-ddf + x**2 * f) / 2 + p * f, LINE)
    holds(oscillator.evolve(sp.exp(-((x - 2) ** 2) / 2), 2 * np.pi, p=0, at={x: 2}), -1)


def test_a_dyson_sum_in_a_function_of_p():
    """exp(-t sin p) is 1 - t p + t² p² / 2 + (t - t³) p³ / 6 + ..."""
    found = model(-ddf + sp.sin(p) * f, CIRCLE).evolve(1, 2, p=0.5, at={}, order=3)
    holds(found, 1 - 1 + 0.5 - 0.125)


@pytest.mark.parametrize("order", [None, 3])
def test_the_disk_survives_as_disk_does(order):
    typed = disk(4).evolve(1, [0.1, 0.3], p=1, at={r: 0.4, theta: 1}, order=order)
    own = perturb.Disk(4).survival([0.1, 0.3], pe=1, start=perturb.Start(r=0.4, theta=1), order=order)
    assert_within(typed.values, own.survival, typed.error + own.error)


@pytest.mark.parametrize("conditions, shift", [(FREE, 0), (FIXED, -(sp.pi**2))])
def test_a_singular_operator_has_no_solution(conditions, shift):
    with pytest.raises(AccuracyError, match="unique"):
        model(-ddf + p * f, UNIT, conditions).solve(sp.cos(sp.pi * x), p=shift, at={x: 0.2})


@pytest.mark.parametrize(
    "source, at, cause",
    [
        (1, {}, "no mean"),
        (1, {y: 1}, "at most once"),
        (1, {x: -1}, "x"),
        (y, {x: 1}, "holds y"),
        (sp.Heaviside(x - 1), {x: 1}, "not analytic"),
        ([1, 1], {x: 1}, "2 functions"),
    ],
)
def test_bad_arguments(source, at, cause):
    with pytest.raises(InputError, match=cause):
        model(-ddf + p * x * f, HALF_LINE, [F(0)]).solve(source, p=1, at=at)
