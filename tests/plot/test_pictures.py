"""The pictures hold the results' own numbers, and leave matplotlib as they found it."""

import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import LogNorm, to_rgba
from scipy.special import j0, j1, jn_zeros

import perturb
from perturb import plot
from perturb.cli.main import main
from tests.tolerance import approx

DISK, PAIRED = perturb.Disk(gamma=0.8), perturb.Disk(gamma=4)
SMALL = perturb.Cutoffs(3, 2, 2)
GRID = {"r": np.linspace(0, 1, 13)[:, None], "phi": np.linspace(0, 2 * np.pi, 25)}
UP = perturb.Start(r=0.5, phi=np.pi / 2, theta=np.pi / 2)
# Small cutoffs keep the pictures fast, at the price of densities that dip below zero.
pytestmark = pytest.mark.filterwarnings("ignore:the density is negative")


@pytest.fixture(scope="module")
def found():
    bins = {"radial_bins": 6, "spatial_bins": 5, "first_passage_bins": 7}
    return {
        "curve": DISK.survival([0.3, 0.1, 0.2], pe=0),
        "run": DISK.simulate([0.02, 0.1], pe=4, start=UP, particles=4000, **bins),
        "radial": DISK.density("radial", [0.1, 0.2], pe=4, r=[0.9, 0.1, 0.5]),
        "spatial": DISK.density("spatial", [0.1, 0.2], pe=2, start=UP, cutoffs=SMALL, **GRID),
        "series": DISK.moment_series(order=6),
        "rates": PAIRED.spectrum(pe=4, j=1, count=3),
        "branches": PAIRED.eigenvalue_branches([4, 0, 2], j=1, count=2, cutoffs=SMALL),
        "points": PAIRED.exceptional_points(j=1, pe_max=4, lambda_max=40, cutoffs=SMALL, digits=6),
        "complex": PAIRED.exceptional_points(
            j=1, pe_max=4, lambda_max=40, cutoffs=SMALL, digits=6, complex_pe=True
        ),
        "line": PAIRED.exceptional_line(3.4, 14, j=1, gamma_range=(3.8, 4.2), cutoffs=SMALL),
    }


def marks(ax):
    return sorted(tuple(place) for group in ax.collections for place in group.get_offsets().tolist())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colour_at(ax, x, y):
    """The pixel that a reader sees there."""
    ax.figure.canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return np.asarray(ax.figure.canvas.buffer_rgba())[-row, column] / 255


PICTURES = [
    ("survival", "curve"),
    ("survival", "run"),
    ("first_passage", "curve"),
    ("first_passage", "run"),
    ("radial_density", "radial"),
    ("radial_density", "run"),
    ("spatial_density", "spatial"),
    ("spatial_density", "run"),
    ("coefficients", "series"),
    ("spectrum", "rates"),
    ("spectrum", "branches"),
    ("exceptional_points", "points"),
    ("exceptional_lines", "line"),
]


@pytest.mark.parametrize(("name", "key"), PICTURES)
def test_a_picture_uses_the_given_axes_and_leaves_the_settings_alone(found, name, key):
    ax = pyplot.subplots()[1]
    settings, under = dict(matplotlib.rcParams), matplotlib.colormaps["cividis"].get_under()
    assert getattr(plot, name)(found[key], ax=ax) is ax
    assert pyplot.get_fignums() == [ax.figure.number]
    fresh = getattr(plot, name)(found[key])
    fresh.figure.savefig(io.BytesIO(), format="svg")
    assert fresh.figure is not ax.figure and fresh.has_data() and fresh.get_xlabel() and fresh.get_ylabel()
    assert dict(matplotlib.rcParams) == settings
    assert np.array_equal(matplotlib.colormaps["cividis"].get_under(), under)


def test_passive_curves_are_the_bessel_series_in_order_of_time(found):
    t, z = np.array([0.1, 0.2, 0.3]), jn_zeros(0, 20)
    terms = 2 / (z * j1(z)) * np.exp(-np.outer(t, z**2))
    for draw, expected in ((plot.survival, terms.sum(1)), (plot.first_passage, terms @ z**2)):
        (line,) = draw(found["curve"]).lines
        np.testing.assert_allclose(line.get_xydata(), np.c_[t, expected], atol=1e-8)


def test_a_simulation_is_drawn_with_one_standard_error(found):
    run = found["run"]
    exits, radii = run.first_passage, run.radial
    for ax, x, y, error in (
        (plot.survival(run), run.t, run.survival, run.survival_error),
        (plot.first_passage(run), exits.centres, exits.density, exits.error),
        (plot.radial_density(run, time=1), radii.centres, radii.density[1], radii.error[1]),
    ):
        ((dots, _, (bars,)),) = ax.containers
        np.testing.assert_array_equal(dots.get_xydata(), np.c_[x, y])
        np.testing.assert_allclose(np.array(bars.get_segments())[:, :, 1], np.c_[y - error, y + error])
        assert dots.get_linestyle() == "None"


def test_radial_densities_are_labelled_by_time(found):
    ax = plot.radial_density(found["radial"])
    assert legend(ax) == ["$t$ = 0.1", "$t$ = 0.2"]
    np.testing.assert_array_equal([x.get_ydata() for x in ax.lines], found["radial"].density[:, [1, 2, 0]])
    assert legend(plot.radial_density(found["radial"], label="Pe = 4")) == ["Pe = 4"]


@pytest.mark.parametrize("key", ["spatial", "run"])
def test_a_map_is_brightest_where_the_particles_are(found, key):
    ax = plot.spatial_density(found[key], time=0)
    up, *others = (colour_at(ax, *place)[:3].sum() for place in ((0, 0.5), (0.5, 0), (-0.5, 0), (0, -0.5)))
    assert up > max(others) + 0.3
    assert colour_at(ax, 0.9, 0.9).tolist() == [1, 1, 1, 1]


def test_a_passive_map_holds_the_bessel_series():
    (image,) = plot.spatial_density(DISK.density("spatial", [0.1, 0.2], pe=0, **GRID)).collections
    z = jn_zeros(0, 20)
    exact = j0(np.outer(GRID["r"], z)) @ (np.exp(-0.2 * z**2) / (np.pi * j1(z) ** 2))
    np.testing.assert_allclose(np.sort(image.get_array()), np.sort(exact.repeat([1] + [24] * 12)), atol=1e-8)


def test_a_negative_density_is_not_passed_off_as_zero():
    with pytest.warns(perturb.AccuracyWarning):
        low = DISK.density("spatial", 0.2, pe=8, start=perturb.Start(theta=0), order=1, cutoffs=SMALL, **GRID)
    assert low.density[0, 6, 12] < 0
    np.testing.assert_allclose(colour_at(plot.spatial_density(low), -0.5, 0), to_rgba("#CC79A7"), atol=0.01)


def test_maps_in_laboratory_units():
    lab = perturb.LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2)
    density = lab.density("spatial", 40, r=10 * GRID["r"], phi=GRID["phi"], cutoffs=SMALL)
    assert plot.spatial_density(density, radius=10).patches[0].radius == 10
    assert plot.spatial_density(lab.simulate(20, particles=100, spatial_bins=4)).patches[0].radius == 10
    with pytest.raises(perturb.InputError, match="radius"):
        plot.spatial_density(density)


def test_convergence_of_a_geometric_series():
    (line,) = plot.convergence([1, 1.5, 1.75, 2], 2, orders=[0, 2, 4, 6]).lines
    assert line.get_xydata().tolist() == [[0, 1], [2, 0.5], [4, 0.25]]
    assert line.axes.get_yscale() == "log"


def test_vanishing_coefficients_are_left_out(found):
    (line,) = plot.coefficients(found["series"]).lines
    assert list(line.get_xdata()) == [0, 2, 4, 6]
    assert line.get_ydata()[0] == approx(np.log10(1 / 4))


@pytest.mark.parametrize("part", ["real", "imag"])
def test_only_points_on_the_drawn_branches_are_marked(found, part):
    ax = plot.spectrum(found["branches"], found["complex"], part=part)
    assert legend(ax) == ["(1, 0)", "(1, 1)"]
    expected = getattr(found["branches"].eigenvalues, part)[:, [1, 2, 0]]
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], expected)
    np.testing.assert_allclose(marks(ax), [(3.39328, 14.2694 if part == "real" else 0)], atol=1e-4)


def test_points_past_the_drawn_range_or_at_complex_pe_are_not_marked(found):
    short = PAIRED.eigenvalue_branches([0, 3], j=1, count=5, cutoffs=SMALL)
    assert any(p.pe.imag and set(p.modes) & set(short.modes) for p in found["complex"])
    np.testing.assert_allclose(marks(plot.spectrum(short, found["complex"])), [(1.69705, 33.1626)], atol=1e-4)


def test_one_spectrum_is_drawn_in_the_complex_plane(found):
    (line,) = plot.spectrum(found["rates"]).lines
    np.testing.assert_array_equal(line.get_xydata() @ [1, 1j], found["rates"].eigenvalues)


def test_exceptional_points(found):
    real = [(float(p.pe.real), float(p.eigenvalue.real)) for p in found["points"]]
    assert marks(plot.exceptional_points(iter(found["points"]))) == real
    assert marks(plot.exceptional_points(found["points"][0])) == real[:1]
    plane = sorted((float(p.pe.real), float(p.pe.imag)) for p in found["complex"])
    assert marks(plot.exceptional_points(found["complex"])) == plane
    assert plot.exceptional_points([]).texts[0].get_text() == "no exceptional points"


def test_a_sweep_tells_its_channels_apart():
    swept = perturb.sweep([3, 4], [1, 2], pe_max=6, lambda_max=40, cutoffs=SMALL, digits=5)
    ax = plot.exceptional_points(swept)
    assert marks(ax) == sorted((float(g), float(abs(p.pe))) for (g, _), ps in swept.items() for p in ps)
    assert len({tuple(group.get_edgecolor()[0]) for group in ax.collections}) == 2


def test_exceptional_lines_share_one_label(found):
    line = found["line"]
    ax = plot.exceptional_lines([line, line], label="j = 1")
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), np.c_[line.gamma, line.pe])
    assert legend(ax) == ["j = 1"]


def looks(ax):
    return {line.get_label(): (line.get_color(), line.get_linestyle()) for line in ax.lines}


def test_a_mode_looks_the_same_whatever_else_is_drawn():
    one, other = (
        looks(plot.spectrum(disk.eigenvalue_branches([0, 1], j=1, count=12, cutoffs=cutoffs)))
        for disk, cutoffs in ((PAIRED, SMALL), (perturb.Disk(gamma=12), None))
    )
    common = [mode for mode in one if mode in other]
    assert common != [mode for mode in other if mode in one], "the orders must differ"
    assert all(one[mode] == other[mode] for mode in common)
    assert len(set(one.values())) == len(set(other.values())) == 12


def test_a_merged_pair_shows_both_colours():
    branches = PAIRED.eigenvalue_branches(np.linspace(0, 6, 13), j=1, count=2, cutoffs=SMALL)
    ax = plot.spectrum(branches)
    ax.figure.set_dpi(200)
    rate = branches.eigenvalues[0, 10].real
    ax.figure.canvas.draw()
    column, row = ax.transData.transform((5, rate)).astype(int)
    across = np.asarray(ax.figure.canvas.buffer_rgba())[-row - 10 : -row + 10, column] / 255
    under, over = (np.array(to_rgba(line.get_color())) for line in ax.lines)
    for colour in (1 + under) / 2, over:
        assert np.sum(abs(across - colour).max(axis=1) < 0.02) >= 2


@pytest.mark.parametrize("model", [PAIRED, perturb.Slab(gamma=2)])
@pytest.mark.slow
def test_a_line_has_the_modes_that_a_search_gives(model):
    j, gamma = int(model is PAIRED), float(model.gamma)
    point = model.exceptional_points(j=j, pe_max=4, lambda_max=15 if j else 9.5, digits=6)[-1]
    line = model.exceptional_line(point.pe, point.eigenvalue, j=j, gamma_range=(gamma, gamma + 0.01))
    assert line.modes == point.modes is not None
    assert line.modes_at == approx((gamma, float(point.pe)))


def test_the_map_names_pairs_and_marks_where_the_names_hold(found):
    lines = perturb.sweep(4, 1, pe_max=4, lambda_max=40, cutoffs=SMALL, digits=6).lines((3.9, 4.1))[1]
    left, right = plot.panels(2)
    assert legend(plot.exceptional_lines(lines, left)) == ["(1, -1) (2, 0)", "(1, 0) (1, 1)"]
    dots = [curve.get_xydata()[curve.get_markevery()] for curve in left.lines]
    np.testing.assert_allclose(dots, [[(4, 1.69705)], [(4, 3.39328)]], atol=1e-4)
    plot.exceptional_lines([found["line"], replace(lines[0], modes=None)], right)
    assert legend(right) == ["(1, 0) (1, 1)", "unnamed"]
    assert right.lines[0].get_color() == left.lines[1].get_color() != left.lines[0].get_color()
    both = plot.exceptional_lines({1: lines[1:], -1: lines[1:]})
    assert legend(both) == ["$j$ = 1: (1, 0) (1, 1)", "$j$ = -1: (1, 0) (1, 1)"]


@pytest.mark.parametrize("key", ["spatial", "run"])
def test_snapshots_share_a_scale_on_request(found, key):
    peaks = (found[key].spatial if key == "run" else found[key]).density.max(axis=(1, 2))
    for shared, expected in (False, peaks[1]), (True, peaks[0]):
        (image,) = plot.spatial_density(found[key], shared_scale=shared).collections
        assert image.get_clim() == approx((0, expected))


def test_the_start_is_marked_in_the_units_of_the_map():
    run = perturb.LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2).simulate(20, particles=100, spatial_bins=4)
    ax = plot.spatial_density(run, start=UP)
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [(0, 5)], atol=1e-12)
    assert colour_at(ax, 0, 6.95)[:3].min() > 0.9  # the head of the arrow
    assert not plot.spatial_density(run, start=perturb.Start.uniform()).lines


def test_the_hole_of_an_annulus_is_blank_unasked():
    ring, case = perturb.Annulus(0.4, gamma=1), {"pe": 0, "start": perturb.Start.uniform()}
    density = ring.density("spatial", 0.1, r=np.linspace(0.5, 1, 5)[:, None], phi=GRID["phi"], **case)
    for result in density, ring.simulate(0.01, particles=200, spatial_bins=4, radial_bins=2, **case):
        ax = plot.spatial_density(result)
        assert [wall.radius for wall in ax.patches] == [1, 0.4]
        assert colour_at(ax, 0.2, 0.2).min() == 1 > colour_at(ax, 0.5, 0.5).min()


def test_a_slabs_full_density_is_drawn_at_one_heading():
    slab, case = perturb.Slab(gamma=1), {"pe": 1, "x": [-0.5, 0.5]}
    full = slab.density("full", 0.3, theta=1, **case)
    np.testing.assert_array_equal(plot.radial_density(full).lines[0].get_ydata(), full.density[0])
    with pytest.raises(perturb.InputError, match="single heading"):
        plot.radial_density(slab.density("full", 0.3, theta=[1, 2], **case))


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("density spatial --reactivity 0 --tol 1e-2 --t 0.3 inf", ["$t$ = 0.3", "stationary"]),
        (
            "simulate --particles 200 --spatial-bins 4 --t 0:0.08:9",
            [f"$t$ = 0.0{k}" for k in (2, 4, 6, 8)],
        ),
    ],
)
@pytest.mark.slow
def test_the_commands_share_the_scale_and_mark_the_start(command, titles, tmp_path):
    assert not main([*f"{command} --pe 1 --gamma 1 --r0 0.5 --plot".split(), str(tmp_path / "a.svg")])
    maps = [ax for ax in pyplot.gcf().axes if ax.get_title()]
    assert [ax.get_title().split(",")[0] for ax in maps] == titles
    assert len({ax.collections[0].get_clim() for ax in maps}) == 1
    assert all(ax.lines[0].get_xydata().tolist() == [[0.5, 0]] for ax in maps)


def test_legends_fit_one_column(found):
    for draw, result in (
        (plot.spectrum, PAIRED.eigenvalue_branches([0, 1], j=1, count=15, cutoffs=SMALL)),
        (plot.exceptional_lines, found["line"]),
        (plot.exceptional_points, found["complex"]),
        (plot.radial_density, DISK.density("radial", np.linspace(0.1, 0.2, 21), pe=0, r=[0, 0.5])),
    ):
        ax = draw(result, ax=plot.panels(size=(8.6 / 2.54, 2.6))[0])
        ax.figure.canvas.draw()
        box, page = ax.get_legend().get_window_extent(), ax.figure.bbox
        assert page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1)
        assert min(text.get_fontsize() for text in ax.get_legend().get_texts()) >= 8
        assert ax.bbox.width > 0.45 * page.width and ax.bbox.height > 0.6 * page.height


def test_matplotlibs_short_names_and_norms_are_accepted(found):
    assert plot.survival(found["run"], ms=9, ls=":").lines[0].get_markersize() == 9
    assert plot.spectrum(found["branches"], lw=3).lines[0].get_linewidth() == 3
    assert plot.spatial_density(found["run"], norm=LogNorm(0.1, 2)).collections[0].norm.vmin == 0.1


def test_curves_on_one_panel_differ_past_the_end_of_the_palette(found):
    (ax,) = plot.panels()
    for _ in range(20):
        plot.survival(found["curve"], ax)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 20


@pytest.mark.parametrize(
    ("name", "key", "options", "parameter"),
    [
        *((name, "line", {}, "result") for name in ("survival", "first_passage", "spectrum")),
        ("radial_density", "curve", {}, "result"),
        ("radial_density", "spatial", {}, "result"),
        ("radial_density", "radial", {"time": 2}, "time"),
        ("spatial_density", "curve", {}, "result"),
        ("spatial_density", "radial", {}, "result"),
        ("spatial_density", "spatial", {"time": 0.1}, "time"),
        ("spatial_density", "spatial", {"start": (0.5, 0)}, "start"),
        ("coefficients", "curve", {}, "series"),
        ("spectrum", "branches", {"part": "abs"}, "part"),
        ("spectrum", "rates", {"points": []}, "points"),
        ("exceptional_points", "curve", {}, "points"),
        ("exceptional_lines", "curve", {}, "lines"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(found, name, key, options, parameter):
    with pytest.raises(perturb.InputError) as error:
        getattr(plot, name)(found[key], **options)
    assert error.value.parameter == parameter
    assert not pyplot.get_fignums()


def test_missing_data_is_named():
    with pytest.raises(perturb.InputError, match="spatial_bins"):
        plot.spatial_density(DISK.simulate(0.1, pe=0, particles=10))
    with pytest.raises(perturb.InputError, match="no area"):
        plot.spatial_density(DISK.density("spatial", 0.2, pe=0, r=[0.1, 0.2, 0.3], phi=1))
    with pytest.raises(perturb.InputError, match="orders"):
        plot.convergence([1, 2], 3, orders=[0])
    with pytest.raises(perturb.InputError, match="columns"):
        plot.panels(0)
