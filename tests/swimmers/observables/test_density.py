import numpy as np
import pytest

from perturb import AccuracyError, AccuracyWarning, Cutoffs, Disk, InputError, Start
from tests.tolerance import approx
from tests.witnesses.exact import straight_density

START = Start(0.2, 0.3, 1.5)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
R, DR = (NODES + 1) / 2, WEIGHTS / 2


def circle(count):
    return 2 * np.pi * np.arange(count) / count


@pytest.mark.parametrize(("pe", "r0", "t"), [(4, 0.2, 0.05), (10, 0.9, 0.004), (30, 0.5, 0.4)])
@pytest.mark.slow
def test_a_straight_swimmer_has_the_tilted_passive_density(pe, r0, t):
    r, phi = np.array([0, 0.3, 0.85, 0.95, 0.99]), np.array([0, 2, 0.4, 0.3, 1.5])
    found = Disk(0).density("spatial", t, pe=pe, r=r, phi=phi, start=Start(r0, 0.3, 1.5))
    expected = straight_density(t, pe, (r0, 0.3), 1.5, r, phi)
    assert np.all(abs(found.density[0] - expected) <= found.error[0] + 1e-13 * expected.max())
    assert found.error.max() < 1e-9 * expected.max()


@pytest.mark.parametrize("t", [1e-9, 1e-4])
def test_far_from_the_wall_a_straight_swimmer_is_a_drifting_gaussian(t):
    offsets = np.sqrt(t) * np.array([0, 1 + 1j, -3, 5j, 40])
    points = 0.2 * np.exp(0.3j) + 20 * t * np.exp(1.5j) + offsets
    found = Disk(0).density("spatial", t, pe=20, r=abs(points), phi=np.angle(points), start=START)
    expected = np.exp(-(abs(offsets) ** 2) / (4 * t))
    np.testing.assert_allclose(found.density[0] * 4 * np.pi * t, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("t", [1e-6, 1e-4])
def test_an_early_radial_density_holds_all_the_probability(t):
    width = 20 * np.sqrt(t)
    found = Disk(5).density("radial", t, pe=10, r=0.2 + width * (R - 0.5), start=START)
    assert found.density[0] @ DR * width == approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("disk", "pe", "start", "cutoffs"),
    [
        (Disk(4, 3), 4, START, None),
        (Disk(4), 4, START, Cutoffs(4, 3)),
        (Disk(3), 16, Start(0.5), None),
        (Disk(3), 12, Start.uniform(1), None),
    ],
)
@pytest.mark.slow
def test_each_density_integrates_to_the_next(disk, pe, start, cutoffs):
    asked, t = {"pe": pe, "start": start, "cutoffs": cutoffs}, 0.25
    full = disk.density("full", t, r=R[::8, None], phi=1, theta=circle(48), **asked).density[0]
    spatial = disk.density("spatial", t, r=R[:, None], phi=1 + circle(32), **asked).density[0]
    radial = disk.density("radial", t, r=R, **asked).density[0]
    np.testing.assert_allclose(full.mean(axis=1) * 2 * np.pi, spatial[::8, 0], rtol=1e-8)
    np.testing.assert_allclose(spatial.mean(axis=1) * 2 * np.pi * R, radial, rtol=1e-8)
    assert radial @ DR == approx(disk.survival(t, **asked).survival[0], rel=1e-9)


@pytest.mark.parametrize(("gamma", "t", "r0"), [(1, 1e-5, 0.99), (1e-6, 0.1, 0.2)])
def test_a_density_too_sharp_to_resolve_is_refused(gamma, t, r0):
    with pytest.raises(AccuracyError, match="size limit"):
        Disk(gamma).density("full", t, pe=4, r=r0, phi=0, theta=1, start=Start(r0, 0, 1))


@pytest.mark.slow
def test_the_propagator_obeys_time_reversal():
    there = Disk(2, 3).density("full", 0.1, pe=5, r=0.6, phi=1, theta=2, start=START)
    back = Disk(2, -3).density(
        "full", 0.1, pe=5, r=0.2, phi=0.3, theta=1.5 + np.pi, start=Start(0.6, 1, 2 + np.pi)
    )
    assert there.density == approx(back.density, rel=1e-9)


@pytest.mark.slow
def test_the_spatial_density_of_a_chiral_swimmer_agrees_with_simulation():
    disk, asked = Disk(0.8, 15), {"pe": 6, "start": START}
    run = disk.simulate(0.08, particles=100_000, spatial_bins=8, **asked).spatial
    x, weights = np.polynomial.legendre.leggauss(4)
    grid = (run.centres[2:6, None] + x / 8).ravel()
    points = grid[:, None] + 1j * grid
    found = disk.density("spatial", 0.08, r=abs(points), phi=np.angle(points), **asked).density[0]
    binned = np.einsum("aibj,i,j->ab", found.reshape(4, 4, 4, 4), weights, weights) / 4
    assert np.all(abs(binned - run.density[0, 2:6, 2:6]) < 4 * run.error[0, 2:6, 2:6])


@pytest.mark.parametrize(("kind", "cutoffs"), [("spatial", Cutoffs(4, 3)), ("radial", None)])
def test_the_dyson_sum_closes_in_on_all_orders(kind, cutoffs):
    asked = {"pe": 4, "r": [0.3, 0.6], "phi": cutoffs and 1, "start": START, "cutoffs": cutoffs}
    whole, summed = (Disk(0.8).density(kind, 0.1, order=q, **asked) for q in (None, 24))
    np.testing.assert_allclose(summed.density, whole.density, rtol=1e-10)
    with pytest.warns(AccuracyWarning):
        low = Disk(0.8).density(kind, 0.1, order=1, **asked)
    assert low.remainder == approx(abs(low.density - whole.density))


@pytest.mark.parametrize(
    ("asked", "parameter"),
    [
        ({"kind": "polar"}, "kind"),
        ({"r": 1.1}, "r"),
        ({"phi": None}, "phi"),
        ({"theta": 0}, "theta"),
        ({"r": [0.1, 0.2], "phi": [1, 2, 3]}, "phi"),
        ({"t": 0}, "t"),
        ({"kind": "full", "theta": 0, "start": START}, "gamma"),
    ],
)
def test_bad_arguments_are_refused_by_name(asked, parameter):
    with pytest.raises(InputError) as caught:
        Disk(0).density(**{"kind": "spatial", "t": 0.1, "pe": 1, "r": 0.5, "phi": 0} | asked)
    assert caught.value.parameter == parameter
