"""The simulator against exact results: Pe = 0, gamma = 0, resetting, and free motion far from the wall."""

import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from perturb import Cutoffs, Disk, InputError, LabDisk, Start
from perturb.cli.main import main
from perturb.support.isolation import working_bits
from perturb.swimmers.simulation import statistics
from perturb.swimmers.simulation.trajectories import Motion, Pool, Steps, _end_weight, _hitting_fraction

ZEROS = special.jn_zeros(0, 200)


def agrees(value, error, exact):
    return np.all(np.abs(value - exact) <= 4 * error)


def straight_radial(r, t, pe):
    """The radial density from the centre at gamma = 0: the passive one, tilted by exp(Pe u.r / 2)."""
    modes = 2 * special.j0(ZEROS * r) / special.j1(ZEROS) ** 2 * np.exp(-(ZEROS**2 + pe**2 / 4) * t)
    return r * special.i0(pe * r / 2) * modes.sum()


def straight_survival(t, pe):
    return integrate.quad(straight_radial, 0, 1, args=(t, pe))[0]


def straight_mean(pe, reset=0.0):
    """From the centre at gamma = 0, where the exit time's Laplace transform is a ratio of I_0."""
    if not reset:
        return special.i1e(pe / 2) / (pe * special.i0e(pe / 2))
    return (special.i0(np.sqrt(reset + pe**2 / 4)) / special.i0(pe / 2) - 1) / reset


@pytest.mark.parametrize("r", [0, 0.6, 0.99])
def test_passive_survival_and_mean(r):
    t = np.array([2e-4, 0.003, 0.05, 0.3])
    run = Disk(3).simulate(t, pe=0, start=Start(r, 2), particles=200_000)
    exact = 2 * special.j0(ZEROS * r) / (ZEROS * special.j1(ZEROS)) @ np.exp(-np.outer(ZEROS**2, t))
    assert agrees(run.survival, run.survival_error, exact)
    assert agrees(run.mean, run.mean_error, (1 - r**2) / 4)


def test_uniform_start():
    run = Disk(1).simulate(0, pe=0, start=Start.uniform(), particles=100_000)
    assert run.survival[0] == 1
    assert agrees(run.mean, run.mean_error, 1 / 8)


@pytest.mark.parametrize(("pe", "reset"), [(4, 0), (100, 0), (1000, 0), (4, 10), (30, 60)])
def test_straight_swimmer_mean(pe, reset):
    run = Disk(0).simulate(0.1, pe=pe, reset=reset, particles=50_000)
    assert agrees(run.mean, run.mean_error, straight_mean(pe, reset))


def test_passive_resetting_near_the_wall():
    run = Disk(0).simulate(0.1, pe=0, reset=900, start=Start(0.95), particles=100_000)
    assert agrees(run.mean, run.mean_error, (special.i0(30) / special.i0(30 * 0.95) - 1) / 900)


def test_histograms_of_the_straight_swimmer():
    t = [0.2, 0.05, 0.2]
    run = Disk(0).simulate(t, pe=5, particles=100_000, radial_bins=8, first_passage_bins=5)
    for row, time in enumerate(t):
        rings = zip(run.radial.edges, run.radial.edges[1:], strict=False)
        exact = [8 * integrate.quad(straight_radial, *ring, args=(time, 5))[0] for ring in rings]
        assert agrees(run.radial.density[row], run.radial.error[row], exact)
    np.testing.assert_allclose(run.radial.density.mean(axis=1), run.survival, rtol=1e-12)
    survival = [1, *(straight_survival(time, 5) for time in run.first_passage.edges[1:])]
    assert agrees(run.first_passage.density, run.first_passage.error, -np.diff(survival) / 0.04)


@pytest.mark.parametrize(
    ("gamma", "omega", "tumble"), [(0, 300, 0), (200, -300, 0), (1000, 0, 0), (0, 0, 2000), (100, 300, 200)]
)
@pytest.mark.slow
def test_free_motion_has_the_exact_mean_and_spread(gamma, omega, tumble):
    pe, t, theta, count = 50, 0.006, 1, 100_000  # the wall is out of reach
    swimmer = Motion(pe, gamma, omega, 0, tumble)
    steps = Steps.default(swimmer)
    start, stops = Start(theta=theta), np.array([t])
    pools = [Pool(swimmer, start, steps, bridge=True, stops=stops, seed=seed) for seed in range(10)]
    sweeps = [islice(pool.run(count // 10), int(2 * t / steps.bulk + 3 * t * tumble)) for pool in pools]
    positions = np.concatenate([events.positions for events in chain(*sweeps)])
    assert positions.size > 0.999 * count
    memory = gamma + tumble - 1j * omega  # the heading's correlation decays at this rate
    drift = (1 - np.exp(-memory * t)) / memory
    spread = np.abs(positions) ** 2
    assert agrees(positions.mean(), positions.std() / count**0.5, pe * np.exp(1j * theta) * drift)
    assert agrees(spread.mean(), spread.std() / count**0.5, 4 * t + 2 * pe**2 * ((t - drift) / memory).real)


@pytest.mark.parametrize(("gamma", "omega"), [(20, 0), (1, 20), (14, -14)])
def test_swim_estimate_solves_the_normal_equations(gamma, omega):
    dt, memory = 0.01, gamma - 1j * omega
    (weight,) = _end_weight(np.array([dt]), gamma, omega)
    # Its correlation with the first heading is that of the true mean heading.
    assert (
        abs(weight + weight.conjugate() * np.exp(-memory * dt) + np.expm1(-memory * dt) / (memory * dt))
        < 3e-7
    )


def test_run_and_tumble_mean():
    run = Disk(0, tumble=5).simulate(0, pe=6, start=Start(0.4, theta=1), particles=200_000)
    assert agrees(run.mean, run.mean_error, 0.11016049129205542)  # from a Galerkin program of its own


@pytest.mark.parametrize("start", [Start(0.6, theta=2), Start(0.6)])
def test_tumbles_with_diffusion_chirality_and_resetting(start):
    disk, asked = Disk(1, 6, tumble=12), {"pe": 8, "start": start, "reset": 5}
    run = disk.simulate([0.05, 0.2], particles=100_000, **asked)
    assert agrees(run.mean, run.mean_error, disk.moments(cutoffs=Cutoffs(30, 10), **asked).mean)


def test_fast_tumbling_is_refused_by_name():
    with pytest.raises(InputError, match="tumble: is past the limit"):
        Disk(0, tumble=1e6).simulate(0, pe=1)


def test_other_threads_have_their_turn_during_a_run(monkeypatch):
    turns = []

    def take_a_turn():
        with working_bits(100):
            return True

    def interrupted(items, label):
        turns.append(pool.submit(take_a_turn).result(timeout=60))  # the timeout only ends a deadlock
        return items

    monkeypatch.setattr(statistics, "progress", interrupted)
    with ThreadPoolExecutor(1) as pool:
        Disk(1).simulate(0, pe=1, particles=10)
        LabDisk(1, 1, 1, 1).simulate(0, particles=10)
    assert turns == [True, True]


def test_numpy_error_settings_change_nothing():
    def mean():  # the square of a step this short underflows
        return Disk(1, tumble=1).simulate(1e-200, pe=1, particles=50, radial_bins=2).mean

    expected = mean()
    with np.errstate(all="raise"):
        assert mean() == expected


def test_spatial_histogram_is_indexed_by_x_then_y():
    start = Start(0.3, np.pi, theta=np.pi / 2)
    spatial = Disk(0).simulate(0.004, pe=50, start=start, particles=20_000, spatial_bins=10).spatial
    x, y = (np.diff(stats.norm.cdf(spatial.edges, centre, 0.008**0.5)) / 0.2 for centre in (-0.3, 0.2))
    assert agrees(spatial.density[0], spatial.error[0], np.outer(x, y))


def test_reset_redraws_only_an_averaged_heading():
    # The renewal equation at gamma = 0, with the survival's Laplace transform from Fourier-Bessel series.
    pe, reset, r, l = 8, 20, 0.6, np.arange(-30, 31)
    k = np.sqrt(reset + pe**2 / 4)
    psi = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    harmonics = special.iv(l, pe / 2) * special.iv(l, k * r) / special.iv(l, k)
    escape = np.exp(-pe * r * np.cos(psi) / 2) * (np.cos(np.outer(psi, l)) @ harmonics)
    for theta, chance in [(None, escape.mean()), (0, escape[0]), (np.pi / 2, escape[16])]:
        run = Disk(0).simulate(0, pe=pe, reset=reset, start=Start(r, theta=theta), particles=20_000)
        assert agrees(run.mean, run.mean_error, (1 / chance - 1) / reset)


@pytest.mark.parametrize("dt", [0.004, 0.001])
def test_without_the_bridge_the_wall_recedes_as_the_root_of_the_step(dt):
    run = Disk(1).simulate(0.1, pe=0, dt=dt, bridge=False, particles=20_000)
    radius = 1 - special.zeta(0.5) / np.sqrt(2 * np.pi) * np.sqrt(2 * dt)  # Siegmund's correction
    assert run.mean - 0.25 > 8 * run.mean_error
    assert agrees(run.mean, run.mean_error, radius**2 / 4)


def test_without_the_bridge_an_exit_counts_at_the_end_of_its_step():
    run = Disk(1).simulate([0.2999, 0.3, 0.3001], pe=0, dt=0.1, bridge=False, particles=2000)
    assert run.survival[0] > run.survival[1] == run.survival[2]


@pytest.mark.parametrize("after", [0.3, -0.8, 0.0])
def test_hitting_time_of_a_bridge(after):
    ones = np.ones(20_000)
    sample = _hitting_fraction(0.5 * ones, after * ones, 0.7 * ones, np.random.default_rng(0))

    def density(f):  # first passage at f, then free motion to the end point
        return stats.levy.pdf(f, scale=0.25 / 0.7) * stats.norm.pdf(after, scale=np.sqrt(0.7 * (1 - f)))

    exact = integrate.quad(density, 0, 0.4)[0] / integrate.quad(density, 0, 1)[0]
    assert agrees(np.mean(sample < 0.4), 0.5 / 20_000**0.5, exact)


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [Disk(0).simulate(0.04, pe=20, particles=200, seed=seed) for seed in range(100)]
    for scores in (
        [(run.mean - straight_mean(20)) / run.mean_error for run in runs],
        [(run.survival[0] - straight_survival(0.04, 20)) / run.survival_error[0] for run in runs],
    ):
        assert 0.78 < np.std(scores) < 1.22  # three standard deviations of a spread from 100 samples


@given(st.floats(0, 30), st.floats(0, 20), st.floats(-20, 20), st.floats(0, 0.999), st.integers(0, 2**70))
def test_seeded_and_monotone(pe, gamma, omega, r, seed):
    disk = Disk(round(gamma, 9), round(omega, 9))
    arguments = dict(pe=round(pe, 9), start=Start(round(r, 9)), particles=30, seed=seed)
    first, second = (disk.simulate([0, 0.01, 0.1, 50], **arguments) for _ in range(2))
    assert first.mean == second.mean == pickle.loads(pickle.dumps(first)).mean
    assert first.survival[0] == 1 and first.survival[-1] == 0
    assert np.all(np.diff(first.survival) <= 0) and np.all(first.survival_error > 0)


def test_memory_does_not_grow_with_the_particles():
    peaks = []
    for particles in (30_000, 300_000):
        tracemalloc.start()
        Disk(1).simulate(0.01, pe=0, start=Start(0.99), particles=particles, radial_bins=10)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("t", -1),
        ("t", []),
        ("pe", float("nan")),
        ("particles", 1),
        ("particles", 10**11),
        ("seed", -1),
        ("dt", 0),
        ("reset", -1),
        ("reset", 5000),
        ("start", 0.5),
        ("bridge", "no"),
        ("radial_bins", 0),
        ("spatial_bins", 10_000),
        ("first_passage_bins", 5),
    ],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(InputError) as refusal:
        Disk(1).simulate(**{"t": 0, "pe": 1, name: value})
    assert refusal.value.parameter == name


def test_command_line_is_the_same_call(capsys, tmp_path):
    line = "simulate --pe 4 --gamma 0.8 --omega -2 --reset 1 --r0 0.3 --theta0 1 --t 0.1 0.2 --particles 500"
    files = ["--csv", str(tmp_path / "r.csv"), "--plot", str(tmp_path / "s.png")]
    assert main([*line.split(), "--seed", "3", "--radial-bins", "4", "--json", *files]) == 0
    output = json.loads(capsys.readouterr().out)
    run = Disk(0.8, -2).simulate(
        [0.1, 0.2], pe=4, reset=1, start=Start(0.3, theta=1), particles=500, seed=3, radial_bins=4
    )
    for name in ("t", "survival", "survival_error", "mean", "mean_error"):
        assert np.array_equal(output[name], getattr(run, name))
    assert output["radial"]["density"] == run.radial.density.tolist()
    table = np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1)
    assert np.array_equal(table[:, 2], run.radial.density.ravel())
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
