"""Reactive and hard walls, the trap, the slab and the annulus, against exact facts and other algorithms."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from perturb import AccuracyError, Annulus, Disk, Slab, Start
from tests.swimmers.conformance import assert_within, gauss
from tests.tolerance import approx

INF = math.inf
few = settings(max_examples=12, deadline=None, derandomize=True)


def decimals(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


# Without swimming


@few
@given(decimals(0, 0.99), decimals(0.01, 50))
def test_the_passive_mean_in_a_reactive_disk(r, reactivity):
    found = Disk(1, reactivity=reactivity).moments(pe=0, start=Start(r=r))
    assert_within(found.mean, (1 - r**2) / 4 + 1 / (2 * reactivity), found.error[0] + 1e-14 * found.mean)


@few
@given(decimals(0.05, 0.9), decimals(0.05, 0.95))
def test_the_passive_exits_of_an_annulus(inner, share):
    r = round(inner + share * (1 - inner), 6)
    found = Annulus(inner, 1).exits(pe=0, start=Start(r=r))
    outward = math.log(r / inner) / math.log(1 / inner)
    assert_within(found.probabilities, [1 - outward, outward], found.error + 1e-14)


@pytest.mark.parametrize("trap", [-20, 3, 20, 45])
def test_escape_over_a_barrier_by_quadrature(trap):
    """At 45 the life is so long that float64 has lost the tolerance."""
    with mpmath.workdps(25):
        exact = mpmath.quad(lambda r: mpmath.expm1(trap * r**2 / 2) / (trap * r), np.linspace(0.3, 1, 8))
    found = Disk(1, trap=trap).moments(pe=0, start=Start(r=0.3))
    assert abs(found.mean - exact) <= found.error[0] <= 1e-9 * exact


def test_passive_rates_are_roots_of_bessel_functions():
    with mpmath.workdps(45):
        J, Y, inner = mpmath.besselj, mpmath.bessely, mpmath.mpf("0.3")
        conditions = {
            Disk(100, reactivity=3): lambda z: z * J(2, z, 1) + 3 * J(2, z),
            Annulus(0.3, 100, reactivity=(0, INF)): lambda z: (
                J(2, z * inner, 1) * Y(2, z) - Y(2, z * inner, 1) * J(2, z)
            ),
        }
        for model, condition in conditions.items():
            (rate,) = model.spectrum(pe=0, j=2, count=1, digits=30).eigenvalues
            (series,) = model.eigenvalue_series(j=2, mode=(1, 2), order=0, digits=30)
            exact = mpmath.findroot(condition, mpmath.sqrt(rate)) ** 2
            assert abs(rate / exact - 1) < 1e-29 and abs(series.coefficients[0] / exact - 1) < 1e-29


def test_boltzmann_between_hard_walls():
    r = np.array([0.2, 0.6, 1])
    found = Annulus(0.2, 1, trap=-7, reactivity=0).density("radial", INF, pe=0, r=r, start=Start(r=0.5))
    exact = 7 * r * np.exp(3.5 * r**2) / (math.exp(3.5) - math.exp(0.14))
    assert_within(found.density[0], exact, found.error[0] + 1e-14)


def test_resetting_splits_as_hyperbolic_sines():
    """At the faster rate one attempt in 1e17 escapes."""
    for reset in 4, 1600:
        found = Slab(1).exits(pe=0, start=Start(x=0.02), reset=reset)
        weights = np.sinh(math.sqrt(reset) * np.array([0.98, 1.02]))
        assert_within(found.probabilities, weights / weights.sum(), found.error + 1e-15)


def test_a_uniform_start_leaves_at_the_mean_reactivity():
    curve = Annulus(0.5, 1, reactivity=(2, 5)).survival([0, 1e-7], pe=3, start=Start.uniform(), tol=1e-8)
    assert curve.first_passage[0] == approx(2 * (2 * 0.5 + 5) / 0.75)
    assert curve.first_passage[1] == approx(curve.first_passage[0], rel=3e-3)


# With swimming


@pytest.mark.parametrize("pe", [2, 30])
def test_a_straight_swimmer_in_a_slab(pe):
    start, drift = Start(x=0.3, theta=2), pe * math.cos(2)
    right = math.expm1(-1.3 * drift) / math.expm1(-2 * drift)
    exits, moments = Slab(0).exits(pe=pe, start=start), Slab(0).moments(pe=pe, start=start)
    assert_within(exits.probabilities[1], right, exits.error[1])
    assert_within(moments.mean, (2 * right - 1.3) / drift, moments.error[0])


def test_a_straight_swimmer_settles_against_a_hard_wall():
    r, phi = np.array([0.2, 0.9, 1]), np.array([0, 2, 1])
    disk = Disk(0, reactivity=0).density("spatial", INF, pe=3, r=r, phi=phi, start=Start(r=0.1, theta=1))
    exact = np.exp(3 * r * np.cos(phi - 1)) / (2 * np.pi * special.i1(3) / 3)
    assert_within(disk.density[0], exact, disk.error[0] + 1e-14)
    slab, drift = (
        Slab(0, reactivity=0).density("spatial", INF, pe=3, x=r, start=Start(theta=1)),
        3 * math.cos(1),
    )
    assert_within(slab.density[0], drift * np.exp(drift * r) / (2 * math.sinh(drift)), slab.error[0])


@pytest.mark.parametrize("swimmer", [{"gamma": 2}, {"gamma": 0.5, "omega": 3, "tumble": 2}])
def test_the_stationary_density_is_the_slope_of_the_splitting_probability(swimmer):
    x, weights = gauss(30, -1, 0.4)
    density = Slab(**swimmer, reactivity=0).density("spatial", INF, pe=5, x=x)
    exits = Slab(**swimmer).exits(pe=5, start=Start(x=0.4))
    assert_within(
        density.density[0] @ weights, exits.probabilities[1], density.error[0] @ weights + exits.error[1]
    )


def test_hard_and_absorbing_slabs_share_their_rates():
    """The same duality: d/dx takes one to the other, and annihilates the functions of the heading alone."""
    hard = Slab(2, reactivity=0).spectrum(pe=3, count=5, digits=30).eigenvalues
    absorbing = Slab(2).spectrum(pe=3, count=2, digits=30).eigenvalues
    assert hard[0] == 0
    with mpmath.workdps(40):
        assert max(abs(a - b) for a, b in zip(hard[1:], [2, 2, *absorbing], strict=True)) < 1e-28
    points = [Slab(2, reactivity=k).exceptional_points(pe_max=4, lambda_max=10) for k in (0, INF)]
    assert [[mpmath.nstr(x.pe, 12) for x in found] for found in points] == [["3.91047715673"]] * 2


def test_accumulation_at_the_wall_of_a_wide_slab():
    """Yan and Brady, arXiv:1510.07731."""
    bulk, wall = Slab(900, reactivity=0).density("spatial", INF, pe=30, x=[0, 1]).density[0]
    assert wall / bulk == approx(1 + 30**2 / (2 * 900), abs=1e-9)


def test_a_stiff_trap_has_rates_that_do_not_depend_on_pe():
    """Caraglio and Franosch, arXiv:2210.04205: trap times an integer, plus gamma times a square."""
    for pe in 0, 5:
        rates = Disk(7, trap=80, reactivity=0).spectrum(pe=pe, j=1, count=3).eigenvalues
        assert_within(rates, [7, 80, 108], 1e-7)


def test_no_current_flows_in_the_stationary_state():
    """So Pe times the polarization is the density's slope plus the trap's pull."""
    x, weights = gauss(30, 0.3, 0.9)
    model, options = Annulus(0.3, 1, 2, tumble=1, trap=2, reactivity=0), {"pe": 6, "start": Start(r=0.5)}
    density, polarization = (
        model.density(k, INF, r=x, **options).density[0] for k in ("radial", "polarization")
    )
    low, high = model.density("radial", INF, r=[0.3, 0.9], **options).density[0] / [0.3, 0.9]
    assert_within((6 * polarization / x - 2 * density) @ weights, high - low, 1e-8)


@pytest.mark.parametrize("pe", [2, 14], ids=["plain", "tilted"])
@pytest.mark.parametrize("model", [Disk(1), Disk(1, 2, reactivity=1)], ids=repr)
def test_polarization_is_a_moment_of_the_full_density(model, pe):
    psi, options = np.arange(40) * np.pi / 20, {"pe": pe, "t": 0.2, "start": Start(r=0)}
    full = model.density("full", r=0.7, phi=0, theta=psi, **options).density[0]
    found = model.density("polarization", r=0.7, **options).density[0]
    assert_within(found, 0.7 * 4 * np.pi**2 * np.mean(full * np.cos(psi)), 1e-8)


def test_each_density_integrates_to_the_next():
    angles, options = np.arange(48) * np.pi / 24, {"pe": 3, "t": 0.3}
    slab, start = Slab(1, 1, reactivity=(1, 0)), Start(x=0.2, theta=1)
    full = slab.density("full", x=0.5, theta=angles, start=start, **options).density
    assert_within(
        2 * np.pi * full.mean(), slab.density("spatial", x=0.5, start=start, **options).density, 1e-8
    )
    annulus, start = Annulus(0.4, 2, reactivity=0), Start(r=0.6, theta=1)
    spatial = annulus.density("spatial", r=0.5, phi=angles, start=start, **options).density
    assert_within(
        np.pi * spatial.mean(), annulus.density("radial", r=0.5, start=start, **options).density, 1e-8
    )


def test_late_densities_and_dyson_sums_reach_the_stationary_one():
    model = Slab(2, trap=1, reactivity=0)
    found = model.density("spatial", [50, 1e12, INF], pe=0.5, x=0.8, start=Start(x=-0.5, theta=1))
    summed = model.density("spatial", INF, pe=0.5, x=0.8, order=16)
    assert_within([*found.density[:2], *summed.density], found.density[2], 1e-10)
    assert model.survival([0, 5], pe=3).survival.tolist() == [1, 1]


def test_exits_are_what_flows_through_a_reactive_wall():
    model, options = Slab(1, 2, trap=1, reactivity=(3, INF)), {"pe": 4, "start": Start(x=0.1, theta=2)}
    t, weights = np.concatenate([gauss(30, *edges) for edges in ((0.008, 0.1), (0.1, 1), (1, 12))], axis=1)
    flux = 3 * model.density("spatial", t, x=-1, **options).density[:, 0]
    assert_within(model.exits(**options).probabilities[0], flux @ weights, 1e-8)


def test_a_long_life_keeps_its_digits():
    """The rate is a millionth of the others. Three routes to it share no step but the matrices."""
    model, options = Disk(1, trap=10, reactivity=1e-5), {"pe": 3, "start": Start(r=0.3)}
    rate = model.spectrum(pe=3, count=2).eigenvalues[0].real
    moments = model.moments(count=3, **options).moments
    assert rate < 1e-5 and rate == approx(3 * moments[1] / moments[2], rel=1e-9)
    curve = model.survival([20, 1 / rate], **options)
    assert_within(curve.survival[1], curve.survival[0] * math.exp(20 * rate - 1), curve.error.sum())


def test_a_rate_that_meets_a_fixed_one():
    """With this trap, r (3 - r²) is a mode of rate 4, as is the heading's first harmonic."""
    disk = Disk(4, trap="4/3", reactivity=0)
    branches = disk.eigenvalue_series(j=1, mode=(1, 0), order=10)
    sums = [np.polyval(np.array(x.coefficients[::-1], float), 0.3) for x in branches]
    assert_within(sums, disk.spectrum(pe=0.3, j=1, count=2).eigenvalues, 1e-9)


def test_fixed_rates_among_the_branches():
    branches = Slab(2, reactivity=0).eigenvalue_branches([0, 3], count=4)
    assert_within(branches.eigenvalues[:, 1], [0, 2, 2, 3.264686097692], branches.error[:, 1] + 1e-12)


def test_the_mean_field_of_a_slab_solves_its_equation():
    """By shooting, at gamma = 0, where each heading is on its own."""
    drift = 3 * math.cos(1)
    found = integrate.solve_ivp(
        lambda x, y: [y[1], -1 - (drift - 2 * x) * y[1]], (-1, 1), [0, 0], rtol=1e-12, atol=1e-13
    )
    value, slope = found.y[:, -1]
    field = Slab(0, trap=2, reactivity=(0, 5)).mean_exit_time(x=[-1, 1], psi=1, pe=3)
    assert_within(field.mean, [-slope / 5 - value, -slope / 5], 1e-9)


# As a user meets them


def test_far_outside_the_range_it_says_what_it_reached():
    with pytest.raises(AccuracyError, match="reached"):
        Slab(1, trap=3).moments(pe=2, tol=1e-17)


def test_the_median_of_a_long_search():
    """Most searchers are caught at the outer wall, and stay for hundreds of time units."""
    model, options = Annulus(0.3, 2, reactivity=(INF, 0)), {"pe": 20, "start": Start(r=0.6, theta=1)}
    median = model.quantiles(**options).t
    assert median > 100
    assert_within(model.survival(median, tol=1e-7, **options).survival, 0.5, 1e-9)


def test_resetting_can_help_although_every_attempt_is_rare():
    """Slow resets hurt this start, and one attempt in 3000 escapes; fast ones keep it beside the wall."""
    disk, options = Disk(1, reactivity=1e-5), {"pe": 3, "start": Start(r=0.9, theta=2)}
    best = disk.optimal_reset(**options)
    means = [disk.moments(reset=rate, tol=1e-6, **options).mean for rate in (1, 60, 150)]
    assert means[0] > best.mean_without > best.mean and best.mean < min(means) and 60 < best.rate < 150
