"""The simulator at hard and reactive walls, in a trap, and in the slab and the annulus."""

from itertools import pairwise
from math import inf, log

import numpy as np
import pytest
from scipy import integrate, special

from perturb import InputError, Start
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.simulation import statistics, trajectories
from perturb.swimmers.simulation.walls import Region
from perturb.swimmers.swimmer import Swimmer

of = Confinement.of  # shape, reactivity, trap, inner
STILL = Swimmer(0)


def simulate(confinement, t=0, swimmer=STILL, **asked):
    unset = dict.fromkeys(("dt", "radial_bins", "spatial_bins", "first_passage_bins"))
    usual = {"pe": 0, "start": Start(), "particles": 20_000, "seed": 1, "reset": 0, "bridge": True}
    return statistics.simulate(swimmer, t, confinement=confinement, **unset | usual | asked)


def agrees(value, error, exact):
    return np.all(np.abs(value - exact) <= 4 * error)


def shares(weight, edges):
    return np.array([integrate.quad(weight, *ends)[0] for ends in pairwise(edges)])


@pytest.mark.parametrize(
    ("confinement", "swimmer", "pe", "start", "mean", "last_wall"),
    [  # from a Galerkin program of its own, the benchmark's collocation, and closed forms
        (of("disk", 3), Swimmer(0.8), 4, Start(0.4, theta=1), 0.210970768, None),
        (of("disk", 8, 2), Swimmer(1, 4, tumble=3), 6, Start(0.5, theta=1), 0.161776347, None),
        (of("disk", 1, -20), Swimmer(1), 30, Start(0.5, theta=2), 0.047531519, None),
        (of("slab"), Swimmer(2), 5, Start(x=0.2, theta=1), 0.279928989, 0.798736046),
        (of("annulus", inner=0.3), Swimmer(1), 6, Start(0.6, theta=2), None, 0.536434689),
        (of("annulus", inner=0.05), STILL, 0, Start(0.1), None, log(2) / log(20)),
        (of("slab", (1, 4)), STILL, 0, Start.uniform(), None, 8 / 13),
    ],
)
def test_mean_and_splitting(confinement, swimmer, pe, start, mean, last_wall):
    run = simulate(confinement, 0, swimmer, pe=pe, start=start)
    assert mean is None or agrees(run.mean, run.mean_error, mean)
    if last_wall is None:
        assert run.probabilities is run.probabilities_error is None
    else:
        assert agrees(run.probabilities, run.probabilities_error, [1 - last_wall, last_wall])
        shown = run.table().title.partition("by the other")[2].partition(",")[0]
        assert abs(float(shown) - run.probabilities[1]) < run.probabilities_error[1]


def test_survival_between_a_hard_and_an_absorbing_wall():
    run = simulate(of("slab", (0, inf)), [0.1, 0.6], Swimmer(1), pe=4, start=Start(x=-0.3), particles=3000)
    assert agrees(run.survival, run.survival_error, [0.989927783, 0.623450300])
    assert run.probabilities.tolist() == [0, 1]


def test_a_flat_wall_is_exact_within_one_long_step():
    k, gap, t = 10, 0.05, np.array([0.001, 0.004, 0.012, 0.03])
    run = simulate(of("slab", (inf, k)), t, start=Start(x=1 - gap), dt=0.04, particles=50_000)
    s = gap / np.sqrt(4 * t)  # the half line, with a radiation condition
    exact = special.erf(s) + np.exp(-s * s) * special.erfcx(s + k * np.sqrt(t))
    assert agrees(run.survival, run.survival_error, exact)


def test_curvature_leaves_no_bias_of_the_order_of_the_step():
    run = simulate(of("disk", 1), start=Start(0.9), dt=0.05, particles=300_000)
    assert agrees(run.mean, run.mean_error, (1 - 0.81) / 4 + 1 / 2)


def test_sliding_along_a_round_wall_leaves_no_bias_of_the_order_of_the_step():
    asked = {"pe": 6, "start": Start(0.8, theta=0), "dt": 0.02, "particles": 40_000}
    found = simulate(of("disk", 0), 1, radial_bins=1, **asked).polarization
    density, polarization = (shares(lambda r, l=l: r * special.iv(l, 6 * r), [0, 1]) for l in (0, 1))
    assert agrees(found.density, found.error, polarization / density)


def test_the_trap_leaves_no_bias_of_the_order_of_the_step():
    run = simulate(of("slab", 1, -5), start=Start(), dt=0.02, particles=200_000)

    def slope(x):  # of the mean exit time, downward
        return np.sqrt(2 / 5) * special.dawsn(x * np.sqrt(5 / 2))

    assert agrees(run.mean, run.mean_error, slope(1) + integrate.quad(slope, 0, 1)[0])


def test_resetting_at_a_reactive_wall():
    run = simulate(of("slab", 5), reset=4, particles=10_000)
    assert agrees(run.mean, run.mean_error, (np.cosh(2) + 2 / 5 * np.sinh(2) - 1) / 4)


@pytest.mark.parametrize(("inner", "trap", "pe"), [(0, -3, 8), (0.3, 10, 8)])
def test_straight_swimmers_settle_into_boltzmann(inner, trap, pe):
    confinement = of("annulus" if inner else "disk", 0, trap, inner)
    run = simulate(confinement, 0.6, pe=pe, start=Start(0.7, theta=0), radial_bins=7, particles=5000)
    edges = run.radial.edges
    assert edges[0] == inner and edges[-1] == 1
    density, polarization = (
        shares(lambda r, l=l: r * special.iv(l, pe * r) * np.exp(-trap * r * r / 2), edges) for l in (0, 1)
    )
    norm = density.sum() * np.diff(edges)
    assert agrees(run.radial.density[0], run.radial.error[0], density / norm)
    assert agrees(run.polarization.density[0], run.polarization.error[0], polarization / norm)


def test_the_passive_slab_stays_uniform_while_the_heading_decays():
    t, swimmer = np.array([0.1, 0, 0.03]), Swimmer(2, 10, tumble=3)
    run = simulate(of("slab", 0), t, swimmer, start=Start.uniform(theta=0), spatial_bins=4)
    assert run.radial is None and run.spatial.density.shape == (3, 4)
    assert agrees(run.spatial.density, run.spatial.error, 0.5)
    cosine, square = np.exp(-5 * t) * np.cos(10 * t), (1 + np.exp(-11 * t) * np.cos(20 * t)) / 2
    assert agrees(run.polarization.density, run.polarization.error, cosine[:, None] / 2)
    error = 2 * np.sqrt((square / 4 - cosine**2 / 16) / run.particles)
    np.testing.assert_allclose(run.polarization.error, np.tile(error[:, None], 4), rtol=0.05)


def test_a_uniform_start_fills_the_annulus_by_area():
    run = simulate(of("annulus", 0, inner=0.5), start=Start.uniform(), radial_bins=5, spatial_bins=2)
    assert agrees(run.radial.density[0], run.radial.error[0], run.radial.centres / 0.375)
    assert agrees(run.spatial.density, run.spatial.error, 0.25)


def test_nothing_exits_between_hard_walls():
    run = simulate(of("slab", 0, -20), [0, 0.1], reset=3, particles=100, spatial_bins=2)
    assert (run.mean, run.mean_error, run.probabilities) == (inf, 0, None)
    assert run.survival.tolist() == [1, 1] and not run.survival_error.any()
    assert run.spatial.density.sum(axis=1).tolist() == [1, 1]
    assert "none exits" in str(run)


def test_the_papers_disk_has_no_polarization():
    assert simulate(PAPER, 0.1, radial_bins=2, particles=10).polarization is None


@pytest.mark.parametrize("bridge", [True, False])
@pytest.mark.parametrize("confinement", [of("disk", 0), of("annulus", (0, 1e-9), 1, 0.9), of("slab", 0, -1)])
def test_a_coarse_step_keeps_particles_inside(confinement, bridge):
    region, motion = Region.of(confinement), trajectories.Motion(30, 1, 0, 0, 0, float(confinement.trap))
    steps, stops = trajectories.Steps(1, 1, 1), np.array([1.0])
    pool = trajectories.Pool(motion, Start.uniform(), steps, region, bridge=bridge, stops=stops, seed=0)
    events = next(pool.run(1000))
    places = region.coordinate(events.positions)
    assert places.size == 1000 and np.all((region.low - 1e-12 <= places) & (places <= 1 + 1e-12))


def test_progress_advances_before_any_particle_is_done():
    region, steps = Region.of(of("slab", 0)), trajectories.Steps(*[0.25] * 3)
    pool = trajectories.Pool(
        trajectories.Motion(0, 0, 0, 0), Start(), steps, region, bridge=True, stops=np.ones(1), seed=0
    )
    assert [events.done for events in pool.run(8)] == [2, 4, 6, 8]


@pytest.mark.parametrize(
    ("confinement", "asked", "name", "words"),
    [
        (of("slab"), {"radial_bins": 3}, "radial_bins", "slab"),
        (of("slab"), {"start": Start(0.5)}, "r", "slab"),
        (of("annulus", inner=0.3), {}, "r", "inside"),
        (of("disk", 0), {"t": 1, "first_passage_bins": 3}, "first_passage_bins", "reactivity"),
        (of("disk", 0), {"t": 1e6, "radial_bins": 3}, "t", "limit"),
        (of("disk", inf, 20), {"dt": 0.1}, "dt", "trap"),
        (of("disk", inf, 100), {}, "trap", "rare"),
        (of("disk", 1e-9), {}, "reactivity", "rare"),
        # Half of these leave at once, and the others press on the hard wall for ever.
        (of("slab", (0, inf)), {"pe": 30, "particles": 2000}, "reactivity", "rare"),
    ],
)
def test_refusals(confinement, asked, name, words, monkeypatch):
    monkeypatch.setattr(trajectories, "MAX_STEPS_PER_PARTICLE", 2000)
    with pytest.raises(InputError, match=words) as refusal:
        simulate(confinement, **asked)
    assert refusal.value.parameter == name
