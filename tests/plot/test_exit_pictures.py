"""The pictures of exit angles and of the mean exit time hold the results' own numbers."""

import numpy as np
import pytest
from matplotlib import pyplot

from perturb import Annulus, Disk, InputError, Slab, Start, plot
from perturb.cli.main import main
from tests.tolerance import approx

R, PSI = np.linspace(0, 1, 5)[:, None], np.linspace(-np.pi, np.pi, 9)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_exit_angles():
    found = Disk(1).exit_angles([2, 0, 1], pe=2, start=Start(theta=1), tol=1e-3)
    ax = plot.exit_angles(found)
    assert np.array_equal(ax.lines[0].get_ydata(), found.density[[1, 2, 0]]) and ax.get_ylim()[0] <= 0
    run = Annulus(0.3, 1).simulate(0, pe=2, start=Start(r=0.6), particles=100, exit_angle_bins=4)
    assert len(plot.exit_angles(run).containers) == 2
    assert np.array_equal(plot.exit_angles(run, wall=1).lines[0].get_ydata(), run.exit_angles.density[1])


def test_the_map_puts_each_start_where_its_heading_points_along_x():
    """A chiral swimmer tells a start from its mirror image."""
    disk = Disk(1, omega=4)
    (image,) = plot.mean_exit_time(disk.mean_exit_time(R, PSI, pe=4)).collections
    points = image._triangulation
    above = np.argmin(abs(points.x + 1j * points.y - 0.5j))
    assert image.get_array()[above] == approx(disk.moments(pe=4, start=Start(0.5, "pi/2", 0)).mean, rel=1e-8)


def test_a_slab_and_curves():
    field = Slab(1).mean_exit_time(x=2 * R - 1, psi=PSI, pe=2)
    assert np.array_equal(plot.mean_exit_time(field).collections[0].get_array(), field.mean.ravel())
    for r, psi, curves in (R, None, 1), (R, [0, 3], 2), (0.5, PSI, 1):
        field = Disk(1).mean_exit_time(r, psi, pe=2)
        lines = plot.mean_exit_time(field).lines
        assert len(lines) == curves
        assert np.array_equal(np.concatenate([x.get_ydata() for x in lines]), field.mean.T.ravel())


def test_other_results_are_refused():
    run, field = Disk(1).simulate(0, pe=0, particles=10), Disk(1).mean_exit_time(R, pe=[0, 1])
    for draw, result, cause in (
        (plot.exit_angles, run, "exit_angle_bins"),
        (plot.exit_angles, field, "must come from"),
        (plot.mean_exit_time, run, "must come from"),
        (plot.mean_exit_time, field, "single Pe"),
    ):
        with pytest.raises(InputError, match=cause):
            draw(result)


@pytest.mark.parametrize(
    "line",
    [
        "exits --pe 2 --gamma 1 --theta0 1 --phi 0:2pi:9 --tol 1e-3",
        "moments --R 2 --D 1 --D-rot 1 --v 1 --r 0:2:4 --psi 0:2pi:9",
    ],
)
def test_commands(line, tmp_path):
    assert main([*line.split(), "--plot", str(tmp_path / "a.svg")]) == 0
    assert (tmp_path / "a.svg").stat().st_size > 1000
