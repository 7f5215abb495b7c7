"""The exit time given the wall, against exact limits, a typed operator and the simulator."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from perturb import AccuracyError, Annulus, Disk, InputError, LabSlab, OperatorModel, Slab, Start
from tests.swimmers.conformance import assert_within
from tests.tolerance import approx

START = Start(x=0.2, theta=1)
T = np.array([0.05, 0.4, 3])


def moments_of(transform, count):
    """From the mean of exp(-s t) over the exits by one wall, which is analytic for |s| < 1."""
    with mpmath.workdps(40):
        terms = [mpmath.diff(transform, 0, k, method="quad", radius=0.25).real for k in range(count + 1)]
        return [float((-1) ** k * terms[k] / terms[0]) for k in range(1, count + 1)]


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(-12, 0))
def test_a_passive_slab_however_near_the_other_wall(decade):
    d = sp.Integer(10) ** decade
    options = {"pe": 0, "start": Start(x=d - 1), "wall": "right"}
    mean = Slab(1).moments(count=1, **options)
    assert_within(mean.moments, float((4 - d**2) / 6), mean.error)
    k = np.arange(1, 60)[:, None] * np.pi / 2
    terms = -2 * np.cos(2 * k) * np.sinc(k * float(d) / np.pi) * np.exp(-(k**2) * T)
    curve = Slab(1).survival(T, **options)
    assert_within(curve.survival, terms.sum(axis=0), curve.error)
    assert_within(curve.first_passage, (terms * k**2).sum(axis=0), curve.first_passage_error)


@pytest.mark.parametrize("reactivity", [1e-9, 3, 1e8])
def test_a_passive_slab_with_a_reactive_wall(reactivity):
    def transform(s):
        k = mpmath.sqrt(s)
        return mpmath.sinh(k * mpmath.mpf("1.2")) / (k * mpmath.cosh(2 * k) + reactivity * mpmath.sinh(2 * k))

    found = Slab(1, reactivity=(np.inf, reactivity)).moments(pe=0, start=START, wall=1)
    assert_within(found.moments, moments_of(transform, 2), found.error)


@pytest.mark.parametrize("reset", [3, pytest.param(900, marks=pytest.mark.slow)])
def test_a_passive_slab_with_resetting(reset):
    """The left wall is the farther one. At the high rate it takes one attempt in 4e15."""
    with mpmath.workdps(60):

        def transform(s):
            k = mpmath.sqrt(s + reset)
            left, right = (mpmath.sinh(k * mpmath.mpf(d)) / mpmath.sinh(2 * k) for d in ("0.8", "1.2"))
            return left / (1 - reset * (1 - left - right) / (s + reset))

        exact = [float((-1) ** k * mpmath.diff(transform, 0, k) / transform(0)) for k in (1, 2)]
    found = Slab(1).moments(pe=0, start=START, wall=0, reset=reset)
    assert_within(found.moments, exact, found.error)


def test_a_drift_does_not_change_the_time_given_the_wall():
    """From the middle, with a fixed heading, both walls have the same law: Girsanov's factor has no t."""
    options = {"pe": 2, "start": Start(theta=0), "tol": 1e-7}
    upstream = Slab(0).moments(wall=0, **options)
    assert_within(upstream.mean, np.tanh(1) / 2, upstream.error[0])
    upstream, either = (Slab(0).survival(0.3, wall=wall, **options) for wall in (0, None))
    assert_within(upstream.survival, either.survival, upstream.error + either.error)


def test_a_wall_behind_a_barrier():
    """One particle in 1e11 crosses. The mean is a double integral of the chance h of doing so."""
    found = Slab(1, trap=-70).moments(pe=0, start=Start(x=0.8), wall=0, count=1)
    with mpmath.workdps(30):
        c, x = mpmath.sqrt(35), mpmath.mpf("0.8")
        whole = 2 * mpmath.erf(c)

        def h(y):
            return (mpmath.erfc(c * y) - mpmath.erfc(c)) / whole

        def integral(f, ends):
            return mpmath.quad(lambda y: f(y) * mpmath.exp((c * y) ** 2), ends) * whole

        before = integral(lambda y: h(y) * h(-y), [-1, -0.5, 0, 0.4, x])
        after = integral(lambda y: h(y) ** 2, [x, 1]) * h(-x) / h(x)
        exact = float((before + after) * mpmath.sqrt(mpmath.pi) / (2 * c))
    assert_within(found.moments, exact, found.error)


def test_so_rare_a_wall_has_no_survival_in_float64():
    with pytest.raises(AccuracyError, match="of the particles leave by this wall"):
        Slab(1, trap=-70).survival(0.1, pe=0, start=Start(x=0.8), wall=0)


@pytest.mark.slow
def test_the_mean_against_a_typed_operator():
    x, theta, pe = sp.symbols("x theta Pe", real=True)
    f, g = sp.Function("f"), sp.Function("g")

    def backward(u):
        drift = (pe * sp.cos(theta) - x) * u.diff(x) + 3 * u.diff(theta)
        return -(u.diff(x, 2) + drift + 2 * u.diff(theta, 2))

    # The chance of the right wall is ramp + rest, and the source of the time.
    ramp, rest, time = (1 + x) / 2, f(x, theta), g(x, theta)
    conditions = [u(end, theta) for u in (f, g) for end in (-1, 1)]
    domain = {x: (-1, 1), theta: "circle"}
    model = OperatorModel([backward(rest), backward(time) - rest], [rest, time], pe, domain, conditions)
    values = np.ravel(model.solve([-backward(ramp), ramp], p=5, at={x: 0.2, theta: 1}).values).real
    found = Slab(2, 3, trap=1).moments(pe=5, start=START, wall=1)
    assert found.mean == approx(values[1] / (0.6 + values[0]), rel=1e-8)


@pytest.mark.slow
def test_the_simulator_agrees():
    annulus = Annulus(0.3, 1, 2, tumble=1)
    options = {"pe": 4, "start": Start(r=0.5, theta=2)}
    run = annulus.simulate(0, particles=10_000, seed=2, exit_times=True, **options)
    for wall in 0, 1:
        times = run.exit_times[run.exit_walls == wall]
        mean = annulus.moments(wall=wall, **options).mean
        assert abs(times.mean() - mean) < 4 * times.std() / np.sqrt(times.size) < abs(run.mean - mean)
        (median,) = annulus.quantiles(wall=wall, tol=1e-3, **options).t
        assert abs(np.mean(times < median) - 0.5) < 2 / np.sqrt(times.size)


def test_a_uniform_start_leaves_at_once_by_each_wall():
    slab, options = Slab(1, reactivity=(2, np.inf)), {"pe": 0, "start": Start.uniform()}
    left, right = (slab.survival(0, wall=wall, **options) for wall in (0, 1))
    # The density 1/2 meets the reactivity 2, and that wall takes 2/5 of the particles.
    assert_within(left.first_passage, 2.5, left.first_passage_error + 1e-15)
    assert left.survival == right.survival == 1 and right.first_passage == np.inf


def test_a_long_life_between_weak_walls():
    """The position is forgotten long before the exit, so the law is exponential with the total rate."""
    curve = Slab(1, reactivity=(1e-9, 3e-9)).survival([1e8, 1e9], pe=0, wall=0)
    assert curve.survival == approx(np.exp(-2e-9 * curve.t), rel=1e-7)


def test_a_list_of_pe_and_laboratory_units():
    listed = Slab(2).moments(pe=np.linspace(0, 5, 7), start=START, wall=1)
    assert listed.mean[-1] == approx(0.235769319773237, rel=1e-9) and listed.wall == "right"
    lab = LabSlab(R=10, D=0.5, D_rot=0.01, v=0.25).moments(start=START, wall=1)
    assert lab.mean == approx(200 * listed.mean[-1], rel=1e-9) and "given the right wall" in str(lab)


def test_the_only_way_out_is_no_condition():
    for model, wall in (Disk(1), 0), (Slab(1, reactivity=(0, 2)), 1):
        assert model.moments(pe=1, wall=wall).mean == model.moments(pe=1).mean


@pytest.mark.parametrize(
    ("ask", "parameter"),
    [
        *(
            (lambda wall=wall: Slab(1).moments(pe=1, wall=wall), "wall")
            for wall in (2, -1, True, 0.0, "inner")
        ),
        (lambda: Slab(1, reactivity=(0, 1)).moments(pe=1, wall=0), "wall"),
        (lambda: Slab(1, reactivity=0).survival(1, pe=1, wall=0), "reactivity"),
        (lambda: Slab(1).survival(1, pe=1, wall=0, order=2), "order"),
        (lambda: Slab(1).survival(1, pe=1, wall=0, reset=2), "reset"),
        (lambda: Slab(1).quantiles(pe=1, wall=0, reset=2), "reset"),
    ],
)
def test_refusals(ask, parameter):
    with pytest.raises(InputError) as refusal:
        ask()
    assert refusal.value.parameter == parameter
