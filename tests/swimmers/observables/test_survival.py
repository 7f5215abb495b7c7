import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perturb import AccuracyError, AccuracyWarning, Cutoffs, Disk, InputError, Start
from tests.tolerance import approx
from tests.witnesses.exact import passive_survival, straight_laplace, straight_survival

TIMES = np.geomspace(1e-6, 100, 60)


@pytest.mark.parametrize("r0", [0, 0.5, 0.99])
def test_a_passive_particle_from_the_first_instant_to_the_far_tail(r0):
    found, (s, f) = Disk(3).survival(TIMES, pe=0, start=Start(r0)), passive_survival(TIMES, r0)
    # The reference sums thousands of terms in float64, hence the slack.
    assert np.all(abs(found.survival - s) <= found.error + 1e-13 * s)
    assert np.all(abs(found.first_passage - f) <= found.first_passage_error + 1e-12 * s / TIMES)
    np.testing.assert_allclose(found.survival, s, rtol=1e-9)


@pytest.mark.parametrize(
    ("pe", "r0", "psi", "t"),
    [(4, 0.4, 1, 0.05), (20, 0.99, 2, 0.002), (50, 0.5, 3, 0.03), (50, 0.3, 0.5, 0.2), (100, 0, 0, 0.03)],
)
@pytest.mark.slow
def test_a_straight_swimmer_to_relative_accuracy(pe, r0, psi, t):
    found, (s, f) = Disk(0).survival(t, pe=pe, start=Start(r0, 0, psi)), straight_survival(t, pe, r0, psi)
    assert abs(found.survival[0] - s) <= found.error[0] <= 1e-9 * s
    assert abs(found.first_passage[0] - f) <= found.first_passage_error[0] <= 1e-9 * max(f, s)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_the_error_estimate_bounds_the_error_at_random_parameters(seed):
    rng = np.random.default_rng(seed)
    disk = Disk(10 ** rng.uniform(-2, 3), rng.choice([0, 0, 10]))
    asked = {"pe": 50 * rng.random() ** 2, "start": Start(0.99 * rng.random() ** 0.3, 0, rng.uniform(0, 6))}
    t = np.geomspace(1e-5, 3, 25)
    # Other times fall into other windows, so the two share neither a resolution nor a shift.
    fine, coarse = disk.survival(np.append(t, 8), **asked), disk.survival(t, **asked, tol=1e-5)
    assert np.all(abs(coarse.survival - fine.survival[:-1]) <= coarse.error + fine.error[:-1])
    allowed = coarse.first_passage_error + fine.first_passage_error[:-1]
    assert np.all(abs(coarse.first_passage - fine.first_passage[:-1]) <= allowed)


def test_the_tail_decays_at_the_lowest_rate_until_it_underflows():
    found = Disk(1).survival([1.4, 5], pe=50, start=Start(0.5, 0, 2))
    assert 0 < found.survival[0] < 1e-250 and found.survival[1] == 0
    rate = Disk(1).spectrum(pe=50, count=1).eigenvalues[0].real
    assert found.first_passage[0] / found.survival[0] == approx(rate, rel=1e-9)


def test_before_the_wall_is_in_reach_nothing_has_left():
    found = Disk(0.8).survival([0, 1e-300, 1e-5, 0.001], pe=4, start=Start(0.4, 0, 1))
    assert np.all(found.survival == 1) and not found.first_passage.any()


@pytest.mark.parametrize(("pe", "r0"), [(0, 0), (4, 0), (10, 0.5), (4, 0.99)])
def test_a_dense_curve_meets_the_tolerance_where_the_first_particles_leave(pe, r0):
    found = Disk(1).survival(np.linspace(0, (1 - r0) ** 2, 5000), pe=pe, start=Start(r0))
    assert found.error.max() < 1e-10 and np.all(np.diff(found.survival) < 1e-10)


def test_a_uniform_start_loses_the_layer_at_the_wall_first():
    found = Disk(1).survival([0, 1e-8], pe=0, start=Start.uniform())
    assert found.survival == approx([1, 1 - 4 * np.sqrt(1e-8 / np.pi) + 1e-8], abs=1e-11)
    assert found.first_passage[0] == np.inf


@pytest.mark.parametrize("start", [Start(0.6), Start.uniform()])
@pytest.mark.slow
def test_an_averaged_start_is_the_average_of_its_starts(start):
    disk, t = Disk(1), [0.1, 1.0]
    if start.r is None:
        nodes, weights = np.polynomial.legendre.leggauss(14)
        starts = [Start(np.sqrt((x + 1) / 2)) for x in nodes]
    else:
        starts, weights = [Start(0.6, 0, np.pi * (k + 0.5) / 10) for k in range(10)], np.ones(10)
    average = np.average([disk.survival(t, pe=8, start=s).survival for s in starts], 0, weights)
    np.testing.assert_allclose(disk.survival(t, pe=8, start=start).survival, average, rtol=1e-9)


@pytest.mark.parametrize("cutoffs", [Cutoffs(8, 7), None])
@pytest.mark.slow
def test_the_dyson_sum_closes_in_on_all_orders(cutoffs):
    asked = {"pe": 4, "start": Start(0.4, 0, 2), "cutoffs": cutoffs}
    whole, summed = (Disk(0.8, 2).survival([0.05, 0.5], order=q, **asked) for q in (None, 36))
    np.testing.assert_allclose(summed.survival, whole.survival, atol=1e-11, rtol=0)
    np.testing.assert_allclose(summed.first_passage, whole.first_passage, atol=1e-9, rtol=0)


def test_a_low_order_warns_and_reports_its_remainder():
    with pytest.warns(AccuracyWarning, match="order 2"):
        low = Disk(0.8).survival(0.5, pe=4, order=2)
    assert low.remainder == approx(abs(low.survival - Disk(0.8).survival(0.5, pe=4).survival))


def test_the_truncation_error_is_the_distance_from_the_real_disk():
    cut = Disk(0.8).survival(0.2, pe=4, cutoffs=Cutoffs(8, 7), truncation_error=True)
    assert cut.truncation_error == approx(abs(cut.survival - Disk(0.8).survival(0.2, pe=4).survival))


@given(st.floats(-20, 20), st.floats(-3, 3), st.floats(-3, 3))
@pytest.mark.slow
def test_mirroring_and_rotating_change_nothing(omega, psi, phi):
    one = Disk(1, omega).survival(0.1, pe=5, start=Start(0.5, 0, psi)).survival
    other = Disk(1, -omega).survival(0.1, pe=5, start=Start(0.5, phi, phi - psi)).survival
    assert one == approx(other, abs=1e-11)


@pytest.mark.parametrize(
    ("disk", "pe", "start", "reset"),
    [
        (Disk(0.8), 4, Start(), 0),
        (Disk(0.8, 10), 4, Start(0.4, 0, 1), 0),
        (Disk(3), 20, Start.uniform(), 0),
        (Disk(0.8), 4, Start(0.7, 0, 3), 5),
        (Disk(2, -6), 8, Start(0.6), 20),
    ],
)
def test_the_solver_agrees_with_simulation(disk, pe, start, reset):
    t, asked = [0.02, 0.06, 0.2], {"pe": pe, "start": start, "reset": reset}
    run = disk.simulate(t, particles=40_000, seed=1, **asked)
    assert np.all(abs(disk.survival(t, **asked).survival - run.survival) < 4 * run.survival_error)
    assert abs(disk.moments(**asked).mean - run.mean) < 4 * run.mean_error


def test_rare_escapes_between_resets_follow_the_slowest_pole():
    def escape(s):
        return straight_laplace(s + 400, 4, 0.1, 2).real

    with mp.workdps(40):
        pole = mp.findroot(lambda s: s + 400 * escape(s), 0)
        weight = (1 - escape(pole)) / (1 + 400 * mp.diff(escape, pole))
    t = np.array([1, 10, 1e4, 1e6])
    found = Disk(0).survival(t, pe=4, start=Start(0.1, 0, 2), reset=400)
    assert np.all(abs(found.survival - float(weight) * np.exp(float(pole) * t)) <= found.error)


def test_an_impossible_tolerance_says_what_was_reached():
    with pytest.raises(AccuracyError, match="reached a tolerance of"):
        Disk(1).survival(0.1, pe=1, tol=1e-17)


@pytest.mark.parametrize(
    ("asked", "parameter"),
    [
        ({"t": []}, "t"),
        ({"t": -1}, "t"),
        ({"t": [[1, 2]]}, "t"),
        ({"pe": 1e4}, "pe"),
        ({"start": 0.3}, "start"),
        ({"order": 2, "reset": 1}, "reset"),
        ({"truncation_error": True}, "truncation_error"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_arguments_are_refused_by_name(asked, parameter):
    with pytest.raises(InputError) as caught:
        Disk(1).survival(**{"t": 0.1, "pe": 1} | asked)
    assert caught.value.parameter == parameter


def test_a_stiff_truncation_meets_the_default_tolerance():
    disk, options = Disk(0.1), {"pe": 20, "cutoffs": Cutoffs(100, 3), "start": Start(0.4, 0, 1)}
    t = np.geomspace(1e-3, 3, 8)
    sharp, dense = disk.survival(t, **options), disk.survival(t, tol=1e-6, **options)
    assert np.any(dense.first_passage_error > 100 * sharp.first_passage_error)  # so another route was taken
    assert np.all(abs(sharp.first_passage - dense.first_passage) <= dense.first_passage_error)
