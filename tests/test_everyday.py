"""What a user does first with a result, and the slips that a user makes first."""

import io
import json
import sys
import threading

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import perturb
from perturb.cli import report
from perturb.cli.main import main
from perturb.models.lines import ExceptionalLine
from perturb.support import progress, tables
from perturb.support.angles import angle
from perturb.support.physical import warn_if_negative
from perturb.support.tables import Tabular
from perturb.swimmers.observables.along import Observable

DISK = perturb.Disk(gamma=0.8)
SMALL, TWO = perturb.Cutoffs(3, 2), perturb.Cutoffs(2, 1)
PAIR = [[0, 0], [0, 2]], [[0, 3], [-1, 0]]  # they meet at p = 1 / sqrt(3)


def test_a_frame_and_an_array_hold_the_unrounded_values():
    curve = DISK.survival([0.1, 0.2], pe=4, tol=1e-5)
    frame = curve.to_pandas()
    assert (frame.dtypes == "float64").all() and list(frame["t"]) == [0.1, 0.2]
    assert list(frame["survival"]) == list(curve.survival) == list(np.asarray(curve))
    assert not np.shares_memory(np.array(curve), curve.survival)
    assert np.isnan(DISK.moments(pe=1, cutoffs=SMALL, truncation_error=True).to_pandas().iloc[-1, -1])


def test_every_result_names_its_main_values():
    for name in perturb.__all__:
        getattr(perturb, name)
    for kind in {*Tabular.__subclasses__(), *Observable.__subclasses__()} - {Observable}:
        if kind.__module__.startswith("perturb.") and "__array__" not in vars(kind):
            assert kind._main in {*kind.__dataclass_fields__, *vars(kind)}


def test_many_digits_survive():
    point = perturb.pencil_exceptional_point(*PAIR, 0.6, 1.1, digits=40)
    rates = DISK.spectrum(pe=1, count=2, digits=30, cutoffs=SMALL)
    series = DISK.moment_series(order=12, digits=30)
    with mpmath.workdps(50):
        for pe in (point.to_pandas()["pe"][0], np.asarray(point)[0]):
            assert abs(pe - 1 / mpmath.sqrt(3)) < 1e-39
        assert list(rates.to_pandas()["real"]) == [z.real for z in rates.eigenvalues]
        assert list(series.to_pandas()["coefficient"]) == list(np.asarray(series)) == [*series.coefficients]
        assert series.pade("1/10").to_pandas()["value"][0] == series.pade("1/10").value


def test_few_digits_become_floats_unless_they_would_underflow():
    point = perturb.pencil_exceptional_point(*PAIR, 0.6, 1.1, digits=10)
    assert point.to_pandas()["pe"].dtype == np.asarray(point).dtype == float
    late = DISK.amplitudes(500, order=0, cutoffs=perturb.Cutoffs(1, 0), digits=10)
    assert 0 < late.to_pandas()["re"][0] == np.asarray(late).flat[0].real < mpmath.mpf("1e-1000")


def test_collections_keep_their_items_and_give_numbers_on_request():
    points = perturb.pencil_exceptional_points(*PAIR, p_max=3)
    assert np.asarray(points).shape == (1,) and np.asarray(points)[0] is points[0]
    assert np.allclose(np.asarray(points, float), [[3**-0.5, 1]], rtol=1e-14, atol=0)
    assert perturb.pencil_exceptional_points(*PAIR, p_max=0.1).to_pandas().shape == (0, 2)
    found = perturb.sweep([4], 1, pe_max=5, lambda_max=20, cutoffs=SMALL, digits=8)
    assert np.asarray(found).tolist() == [[sp.Integer(4), 1]]
    assert list(found.to_pandas()["pe"]) == list(np.asarray(found, float)[:, 0]) == [float(found[4, 1][0].pe)]


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        DISK.moments(pe=0).to_pandas()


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
    assert found["field"]["mean"][0][0] == pytest.approx(found["mean"], rel=1e-8)


@pytest.mark.parametrize(("order", "theta"), [(1, "pi/2"), (2, "45deg"), (3, "pi/6")])
def test_a_collected_term_cancels_exactly(order, theta):
    def value(heading):
        start = perturb.Start(0.4, theta=heading)
        term = perturb.collected_term(
            order, "survival", gamma=1, cutoffs=perturb.Cutoffs(1, 3), start=start, digits=30
        )
        return term.expression.subs("t", 1).evalf(40)

    assert abs(value(theta) - value(angle(theta, "").evalf(50))) < 1e-32


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("moments --gama 1", "--gamma"),
        ("survival --tt 1", "--t"),
        ("momnets", "moments"),
        ("ep -gamma", "--gamma"),
    ],
)
def test_a_slip_gets_a_suggestion(line, meant, capsys):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(line.split()))
    assert capsys.readouterr().err.endswith(f"did you mean {meant}?\n")


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: DISK.survival(0.001, pe=4, cutoffs=SMALL), "1.34979"),
        (lambda: DISK.dyson_kernel(order=12, cutoffs=SMALL).survival(0.001, 4), "1.34979"),
        (lambda: DISK.dyson_kernel(order=12, cutoffs=TWO).first_passage(0.001, 1), "negative"),
        (lambda: DISK.density("radial", 0.001, pe=4, r=[0.1, 0.5], cutoffs=SMALL), "negative at 1 of 2"),
    ],
)
def test_an_impossible_value_warns_once(ask, words):
    with pytest.warns(perturb.AccuracyWarning, match=words) as caught:
        ask()
    assert [warning.filename for warning in caught] == [__file__]


def test_a_polarization_and_a_ripple_may_be_negative():
    assert DISK.density("polarization", 0.2, pe=-4, r=0.5, cutoffs=SMALL).density < -0.01
    warn_if_negative(np.array([1, -5e-4]), np.zeros(2), "it")


def test_exit_times_are_those_behind_the_statistics():
    slab = perturb.LabSlab(R=2, D=1, D_rot=1, v=1)
    asked = {"start": slab.start(x=1.6), "particles": 400, "dt": 0.04}
    run, plain = slab.simulate(1, exit_times=True, **asked), slab.simulate(1, **asked)
    assert plain.exit_times is None and run.exit_times.mean() == pytest.approx(plain.mean, rel=1e-12)
    assert (run.exit_times > 1).mean() == run.survival[0] and run.exit_walls.mean() == run.probabilities[1]
    assert run.exit_times[run.exit_walls == 0].mean() > 2 * run.exit_times[run.exit_walls == 1].mean()
    assert abs(np.corrcoef(run.exit_times, range(400))[0, 1]) < 0.2
    for model, particles in ((DISK, 10**7 + 1), (perturb.Disk(1, reactivity=0), 10)):
        with pytest.raises(perturb.InputError, match="^exit_times"):
            model.simulate(1, pe=1, particles=particles, exit_times=True)


@pytest.mark.parametrize("output", [[], ["--csv"], ["--json"]])
@pytest.mark.parametrize(
    "line",
    [
        "density radial --pe 1 --gamma 1 --t 1 2 3 --r 0:1:9 --n-max 2 --l-max 1",
        "simulate --pe 1 --gamma 1 --t 0.1:1:9 --particles 10 --dt 0.1 --radial-bins 2 --exit-times",
    ],
)
def test_an_answer_in_blocks_is_the_same_answer(line, output, capsys, monkeypatch):
    assert main([*line.split(), *output]) == 0
    whole = capsys.readouterr().out
    for module in (tables, report):
        monkeypatch.setattr(module, "BLOCK", 4)
    assert main([*line.split(), *output]) == 0 and capsys.readouterr().out == whole


def test_a_long_table_makes_no_cells_in_advance():
    values = np.linspace(0, 1, 10**6)
    table = tables.measured_table({}, {"y": (values, values / 1e6)}, {}, "")
    assert isinstance(table.rows, tables.Rows) and table.rows[-1][0].text == "1"
    assert np.array_equal(table.to_pandas()["y"], values)


def test_a_line_prints_its_ends_and_its_fold():
    pe = np.linspace(1, 2, 245)
    line = ExceptionalLine(4 - (pe - pe[100]) ** 2, pe, pe, 1e-9, ("gamma", "gamma"))
    shown = [row.split() for row in str(line).splitlines()[3:]]
    assert len(shown) == 10 and (shown[0][1], shown[-1][1]) == ("1", "2") and "4" in [x[0] for x in shown]
    assert len(line.to_pandas()) == len(np.asarray(line)) == line.table().csv().count("\n") - 1 == 245


def test_the_clock_runs_during_one_long_step(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "slow" in text:
                drawn.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_DELAY", 0.05)
    with progress.waiting("slow"):
        assert drawn.wait(30)
