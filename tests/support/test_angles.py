"""Angles are read exactly, as radians, multiples of pi or degrees."""

import json

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import perturb
from perturb.cli.main import main
from perturb.support.angles import angle
from tests.tolerance import approx

DISK = perturb.Disk(gamma=0.8)
SMALL, TWO = perturb.Cutoffs(3, 2), perturb.Cutoffs(2, 1)


FRACTIONS = st.fractions(-1000, 1000, max_denominator=1000)


@seed(1)
@settings(max_examples=60, deadline=None, database=None)
@given(FRACTIONS, st.sampled_from(["{p}pi/{q}", "{p}*pi/{q}", " {p} * PI / {q} ", "{p}/{q}*π", "{d}/{q}deg"]))
def test_an_angle_is_read_exactly(share, form):
    text = form.format(p=share.numerator, q=share.denominator, d=180 * share.numerator)
    found = angle(text, "theta")
    assert found == sp.Rational(share) * sp.pi == angle(found, "theta") == angle(str(found), "theta")
    assert ((perturb.Start(theta=text).theta - found) / (2 * sp.pi)).is_Integer


@seed(2)
@settings(max_examples=150, deadline=None, database=None)
@given(st.lists(st.sampled_from([*"012.e+-*/( ", "pi", "deg", "nan", "9" * 400]), max_size=6).map("".join))
def test_any_text_is_an_angle_or_is_refused_by_name(text):
    try:
        assert (angle(text, "psi") / sp.pi).is_finite
    except perturb.InputError as error:
        assert error.parameter == "psi"


@pytest.mark.parametrize(
    "value",
    ["3/4pi", "pi/0", "pi**2", "pi+1", "pideg", "deg", "print(1)", sp.pi**2, sp.I * sp.pi, sp.oo * sp.pi],
)
def test_what_is_no_angle_is_refused(value):
    with pytest.raises(perturb.InputError, match="^theta: must be"):
        perturb.Start(theta=value)


def test_many_digits_use_the_exact_angle():
    def series(theta):
        return DISK.moment_series(order=3, start=perturb.Start(0.4, theta=theta), digits=30).coefficients

    def amplitude(phi):
        start = perturb.Start(0.4, phi, 0)
        return DISK.amplitudes(0, order=0, cutoffs=SMALL, start=start, mode=(1, 1), digits=30).terms.flat[0]

    with mpmath.workdps(40):
        assert abs(series("60deg")[1] / series(0)[1] - 0.5) < 1e-29
        assert abs(amplitude("pi/3").real / amplitude(0) - 0.5) < 1e-29
    assert series("pi/2")[1::2] == (0, 0) and amplitude("pi/2").real == 0


def test_points_take_angles():
    angles, floats = [["-pi/2", sp.pi / 3, 1]], [[-np.pi / 2, np.pi / 3, 1]]
    assert np.allclose(DISK.mean_exit_time(0.5, angles, pe=1, cutoffs=SMALL).psi, floats, rtol=1e-15)
    found = DISK.density("full", 1, pe=0, r=0.5, phi=angles, theta="30deg", cutoffs=SMALL)
    assert np.allclose(found.phi, floats, rtol=1e-15) and np.allclose(found.theta, np.pi / 6, rtol=1e-15)


def answer(line, capsys):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_options_take_angles(capsys):
    found = answer("moments --pe 1 --gamma 1 --r0 0.4 --theta0 -pi/2 --r 0.4 --psi -pi/2 0:2pi:5", capsys)
    assert found["field"]["psi"] == [[k * np.pi / 2 for k in (-1, 0, 1, 2, 3, 4)]]
    assert found["field"]["mean"][0][0] == approx(found["mean"], rel=1e-8)


@pytest.mark.parametrize(("order", "theta"), [(1, "pi/2"), (2, "45deg"), (3, "pi/6")])
def test_a_collected_term_cancels_exactly(order, theta):
    def value(heading):
        start = perturb.Start(0.4, theta=heading)
        term = perturb.collected_term(
            order, "survival", gamma=1, cutoffs=perturb.Cutoffs(1, 3), start=start, digits=30
        )
        return term.expression.subs("t", 1).evalf(40)

    assert abs(value(theta) - value(angle(theta, "").evalf(50))) < 1e-32
