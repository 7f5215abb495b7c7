"""The density of the exit angle, against exact limits, a typed operator and the simulator."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import iv, ive

from perturb import AccuracyError, Annulus, Disk, InputError, LabDisk, OperatorModel, Slab, Start
from perturb.swimmers.observables import angles as exit_series
from tests.swimmers.conformance import assert_within, gauss

PHI = np.array([0.3, 0.301, 1, 3, -2])
START = Start(r=0.4, phi=0.3, theta=1.5)
ORDERS = np.arange(1, 80)


def from_harmonics(harmonics, angles):
    return (1 + 2 * np.cos(np.outer(angles, ORDERS)) @ harmonics) / (2 * np.pi)


def check_poisson(r):
    found = Disk(1).exit_angles(PHI, pe=0, start=Start(r=r, phi=0.3, theta=2))
    kernel = (1 - r) * (1 + r) / ((1 - r) ** 2 + 4 * r * np.sin((PHI - 0.3) / 2) ** 2) / (2 * np.pi)
    assert_within(found.density, kernel, found.error)


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.floats(0, 0.5))
def test_a_passive_particle_leaves_by_poissons_kernel(r):
    check_poisson(r)


def test_thousands_of_harmonics_beside_the_wall():
    check_poisson(0.99)


def test_a_fixed_heading_leaves_as_von_mises():
    found = Disk(0).exit_angles(PHI, pe=-4, start=Start(theta=1))
    assert_within(found.density, np.exp(-2 * np.cos(PHI - 1)) / (2 * np.pi * np.i0(2)), found.error)


def test_a_passive_particle_with_resetting_and_a_reactive_wall():
    """Harmonic m is I_m(k r) / (k I_m'(k) + reactivity I_m(k)), over the zeroth, with k² the rate."""
    found = Disk(1, reactivity=2).exit_angles(PHI, pe=0, start=START, reset=9)
    m = np.append(0, ORDERS)
    chances = iv(m, 3 * 0.4) / (3 * (iv(m - 1, 3) + iv(m + 1, 3)) / 2 + 2 * iv(m, 3))
    assert_within(found.density, from_harmonics(chances[1:] / chances[0], PHI - 0.3), found.error)


@pytest.mark.slow
def test_an_exit_too_rare_for_float64():
    """One attempt in 1e13 escapes. A fixed heading still leaves as von Mises."""
    found = Disk(0).exit_angles(PHI, pe=2, start=Start(theta=1), reset=1000)
    assert_within(found.density, np.exp(np.cos(PHI - 1) - 1) / (2 * np.pi * ive(0, 1)), found.error)


@pytest.mark.parametrize("wall", [1, *(pytest.param(x, marks=pytest.mark.slow) for x in ("inner", None))])
def test_a_passive_annulus(wall):
    a, r = 0.3, 0.55
    found = Annulus(a, 1).exit_angles(PHI, pe=0, start=Start(r=r), wall=wall, tol=1e-6)
    outer = r**ORDERS * (1 - (a / r) ** (2 * ORDERS)) / (1 - a ** (2 * ORDERS))
    inner = (a / r) ** ORDERS * (1 - r ** (2 * ORDERS)) / (1 - a ** (2 * ORDERS))
    inward = np.log(r) / np.log(a)
    harmonics = {"inner": inner / inward, 1: outer / (1 - inward), None: inner + outer}[wall]
    assert_within(found.density, from_harmonics(harmonics, PHI), found.error)


@pytest.mark.slow
def test_a_start_beside_the_other_wall():
    """There each harmonic of the inner wall is the distance times the slope of the passive solution."""
    a = 0.1
    found = Annulus(a, 1).exit_angles(PHI, pe=0, start=Start(r=1 - sp.Integer(10) ** -14), wall=0)
    harmonics = -np.log(a) * 2 * ORDERS * a**ORDERS / (1 - a ** (2 * ORDERS))
    assert_within(found.density, from_harmonics(harmonics, PHI), found.error)


@pytest.mark.slow
def test_a_harmonic_against_a_typed_operator():
    """The mean of exp(-i phi) at the inner wall, of a chiral swimmer in a trap with a reactive wall."""
    r, psi, pe = sp.symbols("r psi Pe", real=True)
    f, inner = sp.Function("f"), sp.Rational(1, 4)

    def chance(m):
        def backward(u):
            def around(v):  # d/dphi of exp(-i m phi) v, at a fixed heading
                return -sp.I * m * v - v.diff(psi)

            swim = pe * (sp.cos(psi) * u.diff(r) + sp.sin(psi) / r * around(u)) - 2 * r * u.diff(r)
            spread = u.diff(r, 2) + u.diff(r) / r + around(around(u)) / r**2
            return -sp.expand(spread + swim + u.diff(psi, 2) + 3 * u.diff(psi))

        u, lift = f(r, psi), ((1 - r) / (1 - inner)) ** 2  # which meets the outer wall's condition
        conditions = [f(inner, psi), u.diff(r).subs(r, 1) + 5 * f(1, psi)]
        model = OperatorModel(backward(u), u, pe, {r: (inner, 1), psi: "circle"}, conditions)
        rest = model.solve(-backward(lift), p=2, at={r: 0.6, psi: 1}, tol=1e-8)
        return complex(rest.values) + float(lift.subs(r, 0.6))

    annulus = Annulus(0.25, 1, 3, trap=2, reactivity=(np.inf, 5))
    phi = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    found = annulus.exit_angles(phi, pe=2, start=Start(r=0.6, theta=1), wall=0, tol=1e-7)
    assert_within(2 * np.pi * np.mean(found.density * np.exp(-1j * phi)), chance(1) / chance(0), 1e-6)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (Disk(0.5, 3, tumble=1, trap=1, reactivity=6), {"start": START, "reset": 2}),
        (Disk(1), {"start": Start.uniform(2)}),
        pytest.param(Annulus(0.3, 1, -2), {"start": Start(r=0.55, theta=2)}, marks=pytest.mark.slow),
    ],
    ids=["reactive", "uniform", "annulus"],
)
def test_the_simulator_agrees(model, options):
    counted = model.simulate(0, pe=4, particles=20_000, seed=3, exit_angle_bins=8, **options).exit_angles
    nodes, weights = gauss(8, -np.pi / 8, np.pi / 8)
    phi = (counted.centres[:, None] + nodes).ravel()
    for wall, (density, error) in enumerate(zip(*np.atleast_2d(counted.density, counted.error), strict=True)):
        found = model.exit_angles(phi, pe=4, wall=wall, tol=1e-3, **options)
        in_bins = found.density.reshape(8, -1) @ weights / (np.pi / 4)
        assert np.all(abs(density - in_bins) < 4 * error)
        assert np.ptp(in_bins) > 10 * error.max()


def test_counting_angles_changes_no_other_number():
    options = {"pe": 4, "start": Start(r=0.6), "particles": 300, "exit_times": True}
    plain, counted = (Annulus(0.3, 1).simulate(0.1, exit_angle_bins=n, **options) for n in (None, 4))
    assert plain.exit_angles is None and np.array_equal(plain.exit_times, counted.exit_times)


def test_laboratory_units_and_a_list_of_pe():
    lab = LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2)
    options = {"start": Start(theta=1), "tol": 1e-6}
    listed = lab.disk.exit_angles([1, "pi/2"], pe=[0, 4], reset=2, **options)
    single = lab.exit_angles([1, np.pi / 2], reset=0.01, **options)
    assert_within(listed.density, [[1 / (2 * np.pi)] * 2, single.density], listed.error + single.error)


@pytest.mark.parametrize(
    ("ask", "parameter"),
    [
        (lambda: Disk(1, reactivity=0).exit_angles(0, pe=1), "reactivity"),
        (lambda: Slab(1).exit_angles(0, pe=1), "phi"),
        (lambda: Disk(1).exit_angles(np.nan, pe=1), "phi"),
        (lambda: Disk(1).exit_angles(0, pe=1, wall=1), "wall"),
        (lambda: Annulus(0.3, 1, reactivity=(1, 0)).exit_angles(0, pe=1, start=START, wall=1), "wall"),
        (lambda: Slab(1).simulate(0, pe=1, exit_angle_bins=4), "exit_angle_bins"),
        (lambda: Disk(1, reactivity=0).simulate(0, pe=1, exit_angle_bins=4), "exit_angle_bins"),
    ],
)
def test_refusals(ask, parameter):
    with pytest.raises(InputError) as refusal:
        ask()
    assert refusal.value.parameter == parameter


def test_a_start_too_near_the_wall_is_refused_at_once():
    with pytest.raises(AccuracyError, match="harmonics, the limit"):
        Disk(1).exit_angles(0, pe=1, start=Start(r=1 - 1e-7))


@pytest.mark.slow
def test_a_small_hole_needs_no_harmonics_beyond_the_true_ones(monkeypatch):
    """Too low a degree leaves a floor of error, which the series would follow to high orders."""
    orders, arrival = [], exit_series.arrival

    def counted(question, channel, *rest):
        orders.append(channel.j)
        return arrival(question, channel, *rest)

    monkeypatch.setattr(exit_series, "arrival", counted)
    inner, r = 0.02, 0.5
    found = Annulus(inner, 1).exit_angles(PHI, pe=0, start=Start(r=r), wall="inner")
    harmonics = (inner / r) ** ORDERS * (1 - r ** (2 * ORDERS)) / (1 - inner ** (2 * ORDERS))
    assert_within(found.density, from_harmonics(harmonics * np.log(inner) / np.log(r), PHI), found.error)
    assert max(orders) <= 14
