import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perturb import Cutoffs, Disk, InputError, LabDisk, Start
from tests.tolerance import approx
from tests.witnesses.exact import passive_survival, straight_laplace


def exact_moments(pe, r0, psi, reset, count):
    """At gamma = 0, from the Laplace transform of F and the renewal equation."""

    def transform(s):
        f = straight_laplace(s + reset, pe, r0, psi)
        return (s + reset) * f / (s + reset * f) if reset else f

    with mp.workdps(60):
        return np.array([float((-1) ** k * mp.diff(transform, 0, k).real) for k in range(1, count + 1)])


@given(st.floats(0, 0.99))
def test_passive_moments(r):
    found = Disk(1).moments(pe=0, start=Start(r))
    assert found.moments == approx([(1 - r**2) / 4, (3 - 4 * r**2 + r**4) / 32], rel=1e-12)
    assert found.variance == approx((1 - r**4) / 32, rel=1e-12)


def test_the_passive_mean_of_a_uniform_start():
    assert Disk(1).moments(pe=0, start=Start.uniform()).mean == approx(1 / 8, rel=1e-13)


@pytest.mark.parametrize(
    ("pe", "r0", "psi", "reset"),
    [(4, 0.4, 1, 0), (50, 0.99, 0.5, 0), (100, 0.5, 3, 0), (4, 0.7, 3, 5), (10, 0.1, 2, 3000)],
)
@pytest.mark.slow
def test_straight_swimmers_have_the_exact_moments_within_the_error(pe, r0, psi, reset):
    found = Disk(0).moments(pe=pe, count=3, start=Start(r0, 0, psi), reset=reset)
    assert np.all(abs(found.moments - exact_moments(pe, r0, psi, reset, 3)) <= found.error)
    assert np.all(found.error <= 1e-9 * found.moments)


@pytest.mark.parametrize("seed", range(10))
def test_the_error_estimate_bounds_the_error_at_random_parameters(seed):
    rng = np.random.default_rng(seed)
    disk = Disk(10 ** rng.uniform(-2, 3), rng.choice([0, 10]))
    asked = {"pe": 50 * rng.random(), "count": 5, "start": Start(0.99 * rng.random(), 0, rng.uniform(0, 6))}
    fine, coarse = disk.moments(**asked, tol=1e-10), disk.moments(**asked, tol=1e-4)
    assert np.all(abs(fine.moments - coarse.moments) <= coarse.error + fine.error)


def test_high_moments_approach_the_lowest_rate():
    found = Disk(10).moments(pe=50, count=100).moments
    assert 100 * found[-2] / found[-1] == approx(Disk(10).spectrum(pe=50).eigenvalues[0].real, rel=1e-6)


@pytest.mark.parametrize(("reset", "cutoffs"), [(0, None), (7, None), (7, Cutoffs(4, 3))])
@pytest.mark.filterwarnings("ignore:.*the cutoffs or the order are too low")  # for the earliest times
def test_the_mean_is_the_integral_of_the_survival(reset, cutoffs):
    asked, log_t = (
        {"pe": 6, "start": Start(0.6, 0, 2), "reset": reset, "cutoffs": cutoffs},
        np.arange(-30, 4, 0.1),
    )
    integral = 0.1 * Disk(2, 4).survival(np.exp(log_t), **asked).survival @ np.exp(log_t)
    assert integral == approx(Disk(2, 4).moments(**asked).mean, rel=1e-10)


@pytest.mark.parametrize("psi", [None, 1.0])
def test_the_field_is_the_mean_from_each_start(psi):
    disk, r = Disk(1, 5), [0, 0.5, 0.99]
    expected = [disk.moments(pe=12, start=Start(x, 0, psi)).mean for x in r]
    assert disk.mean_exit_time([*r, 1], psi, pe=12).mean == approx([*expected, 0], rel=1e-9)


def test_quantiles_invert_the_exact_survival():
    p = np.array([0.001, 0.5, 0.999999])
    found = Disk(1).quantiles(p, pe=0, start=Start(0.9))
    s, f = passive_survival(found.t, 0.9)
    assert np.all(abs(s - (1 - p)) / f <= found.error + 1e-11 * found.t)


def test_the_best_passive_resetting_rate_is_the_exact_one():
    def mean(rate):
        return (mp.besseli(0, mp.sqrt(rate)) / mp.besseli(0, 0.8 * mp.sqrt(rate)) - 1) / rate

    with mp.workdps(30):
        rate = mp.findroot(lambda x: mp.diff(mean, x), 50)
        best = Disk(1).optimal_reset(pe=0, start=Start(0.8))
        assert best.helps and abs(best.rate - rate) <= best.rate_error < 1e-7 * rate
        assert best.mean == approx(float(mean(rate)), rel=1e-12)


def test_passive_resetting_helps_only_beyond_the_known_radius():
    # The exit time's coefficient of variation passes 1 at r0 = 1/sqrt(3).
    assert [Disk(1).optimal_reset(pe=0, start=Start(r)).helps for r in (0.57, 0.585)] == [False, True]


def test_the_best_rate_is_found_where_slow_resetting_hurts():
    disk, asked = Disk(0), {"pe": 20, "start": Start(0.95, 0, np.pi)}
    best = disk.optimal_reset(**asked)
    assert all(best.mean <= disk.moments(reset=rate, **asked).mean for rate in [0, *np.geomspace(1, 1e4, 9)])


def test_lab_units_agree_with_dimensional_formulas():
    lab = LabDisk(R=5e-6, D=2e-13, D_rot=0.1, v=0)
    start = lab.start(r=3e-6)
    assert lab.moments(start=start).mean == approx((25e-12 - 9e-12) / (4 * 2e-13))
    assert lab.mean_exit_time(3e-6).mean[0] == approx(20)
    assert lab.spectrum(count=1).eigenvalues[0] == approx(2.404825557695773**2 * 2e-13 / 25e-12)
    assert complex(lab.spectrum(count=1, digits=20).eigenvalues[0]) == approx(lab.spectrum().eigenvalues[0])
    assert lab.density("spatial", 0.01, r=0, phi=0).density[0, 0] == approx(1 / (4 * np.pi * 2e-15))


def test_lab_units_are_consistent_between_observables():
    lab = LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2, omega=0.02)
    asked = {"start": lab.start(8, 0, 2), "reset": 0.03}
    median = lab.quantiles(**asked).t[0]
    curve = lab.survival([median - 1e-3, median, median + 1e-3], **asked)
    assert curve.survival[1] == approx(0.5)
    assert curve.first_passage[1] == approx((curve.survival[0] - curve.survival[2]) / 2e-3)
    run = lab.simulate(median, particles=10_000, radial_bins=5, **asked)
    assert abs(run.mean - lab.moments(**asked).mean) < 4 * run.mean_error
    assert run.radial.density[0] @ np.diff(run.radial.edges) == approx(run.survival[0])
    best = lab.optimal_reset(start=asked["start"])
    assert lab.moments(start=asked["start"], reset=best.rate).mean == approx(best.mean)
    r, weights = np.polynomial.legendre.leggauss(20)
    assert 5 * lab.density("radial", 30, r=5 + 5 * r).density @ weights == approx(lab.survival(30).survival)


@pytest.mark.parametrize(
    ("ask", "parameter"),
    [
        (lambda: Disk(1).quantiles(1, pe=1), "p"),
        (lambda: Disk(1).moments(pe=1, count=10**6), "count"),
        (lambda: Disk(1).optimal_reset(pe=1, start=Start.uniform()), "uniform"),
        (lambda: LabDisk(R=0, D=1, D_rot=1, v=1), "R"),
        (lambda: LabDisk(R=1, D=1, D_rot=1, v=1e5).moments(), "v"),
    ],
)
def test_bad_arguments_are_refused_by_name(ask, parameter):
    with pytest.raises(InputError) as caught:
        ask()
    assert caught.value.parameter == parameter
