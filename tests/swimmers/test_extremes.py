"""Error bars at the limits of the parameters, against exact transforms, and the words of refusals."""

import sys
import tracemalloc
from fractions import Fraction
from math import inf
from pathlib import Path

import numpy as np
import pytest

from perturb import AccuracyError, Annulus, Cutoffs, Disk, InputError, Slab, Start
from perturb.swimmers.bases import harmonics
from perturb.swimmers.domains.swimming import Untruncated
from perturb.swimmers.observables import channel_sum, moments
from tests.tolerance import approx
from tests.witnesses.transforms import Passive

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
import calibrate

HALF, SLAB, DISK = Fraction(1, 2), Fraction(-1), Fraction(0)
WEAK = Fraction(1, 10**12)


def posed(low, walls, trap=0, place=HALF):
    """A model, its start, and the exact solution."""
    exact = Passive(low, walls, Fraction(trap))
    if low < 0:
        return Slab(1, reactivity=walls, trap=trap), Start(x=place), exact
    model = Annulus(low, 1, reactivity=walls, trap=trap) if low else Disk(1, reactivity=walls, trap=trap)
    return model, Start(r=place), exact


def assert_within(value, error, truth, bar=1e-9):
    assert np.all(abs(value - truth) <= error + 2e-16 * abs(truth))
    assert np.all(error <= bar)


def test_the_transforms_give_known_values():
    """The first is from mpmath's own inversion; the others are elementary."""
    (survival, _), _ = Passive(SLAB, (10**12, 1)).survival(0.3, Fraction(4, 5))
    assert survival == approx(0.6782131189697017, rel=1e-15, abs=0)
    assert Passive(DISK, (4,)).moments(HALF)[0] == approx(3 / 16 + 1 / 8, rel=1e-15, abs=0)
    assert Passive(Fraction(1, 4), (inf, inf)).exits(HALF) == approx([0.5, 0.5], rel=1e-15, abs=0)
    assert Passive(SLAB, (inf, inf)).rate_near(2.4) == approx(np.pi**2 / 4, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "low, walls",
    [(SLAB, (10**12, 1)), (SLAB, (0, 10**9)), (Fraction(3, 10), (10**12, 1)), (Fraction(3, 10), (2, 10**12))],
)
def test_a_strong_wall_beside_a_weak_one(low, walls):
    model, start, exact = posed(low, walls)
    for options in ({}, {"reset": 3}, {"order": 2}):
        curve = model.survival(0.3, pe=0, start=start, **options)
        survival, flux = exact.survival(0.3, HALF, options.get("reset", 0))[0]
        assert_within(curve.survival, curve.error, survival)
        assert_within(curve.first_passage, curve.first_passage_error, flux)
    found = model.moments(pe=0, start=start)
    assert_within(found.moments, found.error, exact.moments(HALF))
    kind, points = ("spatial", {"x": [0.75]}) if low < 0 else ("radial", {"r": [0.75]})
    found = model.density(kind, 0.3, pe=0, start=start, **points)
    assert_within(found.density, found.error, exact.density(0.3, HALF, [0.75])[0])
    found = model.spectrum(pe=0, count=1)
    assert_within(found.eigenvalues, found.error, exact.rate_near(found.eigenvalues[0].real))


def test_a_strong_wall_is_nearly_an_absorbing_one_for_a_swimmer():
    start, models = Start(x=0.8, theta=1), [Slab(1, reactivity=(k, 1)) for k in (1e12, inf)]
    strong, absorbing = (model.survival(0.3, pe=5, start=start).survival for model in models)
    assert abs(strong - absorbing) < 1e-10
    strong, absorbing = (model.eigenvalue_branches([3], count=2) for model in models)
    assert_within(strong.eigenvalues, strong.error + absorbing.error, absorbing.eigenvalues, 1e-7)


@pytest.mark.parametrize("low, walls", [(SLAB, (inf, inf)), (DISK, (10**10,)), (HALF, (1, inf))])
def test_a_start_beside_a_wall_keeps_its_distance(low, walls):
    model, start, exact = posed(low, walls, place=1 - WEAK)
    found = model.moments(pe=0, start=start)
    assert_within(found.moments, found.error, exact.moments(1 - WEAK), 1e-18)


def test_a_long_life_along_a_list_of_pe():
    model, start, exact = posed(SLAB, (1, 3), trap=23, place=Fraction(9, 10))
    found, truth = model.moments(pe=np.linspace(0, 0.1, 7), start=start), exact.moments(Fraction(9, 10))
    assert_within(found.moments[0], found.error[0], truth, 1e-9 * truth)


def test_an_order_behind_a_weak_wall():
    model, start, exact = posed(DISK, (WEAK,))
    curve = model.survival(5e11, pe=0, order=0, start=start)
    assert_within(curve.survival, curve.error, exact.survival(5e11, HALF)[0][0], 1e-12)
    assert model.survival(5e11, pe=0.1, order=6, start=start).remainder < 1e-11


def test_an_order_between_hard_walls_ends_in_the_stationary_density():
    found = Disk(1, reactivity=0).density("radial", [1e12, inf], pe=0.5, order=4, r=0.5, start=Start(0.5))
    assert_within(found.density[0], found.error[0], found.density[1], 1e-11)


def test_an_order_in_a_deep_trap_admits_its_rounding():
    model, start, exact = posed(DISK, (inf,), trap=40)
    with pytest.raises(AccuracyError, match="Without order"):
        model.survival(1e6, pe=0, order=0, start=start)
    curve = model.survival(1e6, pe=0, order=0, start=start, tol=1e-5)
    assert_within(curve.survival, curve.error, exact.survival(1e6, HALF)[0][0], 1e-5)


def test_a_branch_behind_a_weak_wall():
    model, _, exact = posed(DISK, (WEAK,))
    found = model.eigenvalue_branches([0, 3], count=1)
    assert_within(found.eigenvalues[0, 0], found.error[0, 0], exact.rate_near(2e-12), 1e-19)
    # To first order the rate is the reactivity times the stationary density at the wall.
    at_wall = Disk(1, reactivity=0).density("radial", inf, pe=3, r=1).density[0, 0]
    assert found.eigenvalues[0, 1] == approx(1e-12 * at_wall, rel=1e-8, abs=0)


def test_a_branch_in_a_thin_annulus():
    model, _, exact = posed(Fraction(999, 1000), (WEAK, 0))
    found = model.eigenvalue_branches([0], count=1)
    assert_within(found.eigenvalues, found.error, exact.rate_near(1e-9), 1e-4)


def test_two_wells_exchange_too_slowly_for_float64():
    model, start, exact = posed(SLAB, (0, 0), trap=-60, place=Fraction(1, 4))
    found = model.density("spatial", 1e3, pe=0, x=[-1, 1], start=start, tol=1e-4)
    assert_within(found.density, found.error, exact.density(1e3, Fraction(1, 4), [-1, 1])[0], 1e-4)
    with pytest.raises(AccuracyError, match="Rounding"):
        model.density("spatial", 1e9, pe=0, x=[-1, 1], start=start)


def test_rates_behind_a_barrier():
    walls = (10**6, Fraction(1, 1000))
    found = Slab(1e4, trap=-30, reactivity=walls).spectrum(pe=0, count=3, tol=1e-7)
    truth = [Passive(SLAB, walls, Fraction(-30)).rate_near(rate.real) for rate in found.eigenvalues]
    assert_within(found.eigenvalues, found.error, np.array(truth), 1e-6)


LIMIT_ROUTES = [route for route in calibrate.ROUTES if route.name.startswith("limits")]
QUICK = ("survival", "moments", "mean-time map", "exits", "survival with an order")


@pytest.mark.parametrize("route", [x for x in LIMIT_ROUTES if x.name[8:] in QUICK], ids=lambda x: x.name)
def test_seeded_cases_up_to_the_limits(route):
    prepared = filter(None, map(route.prepare, route.cases(trials=2, seed=0)))
    ratios = [calibrate.ratio(*x) for x in prepared]
    assert np.nanmax(ratios) <= 1


# Short times


@pytest.mark.parametrize("trap", [0, 30, -100])
@pytest.mark.parametrize("shape", ["disk", "annulus", "slab"])
def test_an_early_density_in_a_trap_is_a_gaussian(shape, trap):
    """A swimmer that does not turn follows Ornstein and Uhlenbeck's process, with a constant force."""
    t, pe, theta, options = 1e-5, 20, 1.0, {"gamma": 0, "reactivity": 3, "trap": trap}
    growth = -np.expm1(-trap * t) / trap if trap else t
    variance = growth * (1 + np.exp(-trap * t))
    centre = 0.6 * np.exp(-trap * t) + pe * growth * np.exp(1j * theta)
    across = np.linspace(0.58, 0.62, 9)
    if shape == "slab":
        found = Slab(**options).density("spatial", t, pe=pe, x=across, start=Start(x=0.6, theta=theta))
        truth = np.exp(-((across - centre.real) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    else:
        model = Disk(**options) if shape == "disk" else Annulus(0.3, **options)
        found = model.density("spatial", t, pe=pe, r=across, phi=2.005, start=Start(0.6, 2, 2 + theta))
        squared = abs(across * np.exp(0.005j) - centre) ** 2
        truth = np.exp(-squared / (2 * variance)) / (2 * np.pi * variance)
    assert_within(found.density[0], found.error[0], truth, 1e-9 * truth.max())


def test_a_zoom_agrees_with_the_whole_domain(monkeypatch):
    model, points = Slab(300, 50, tumble=20, trap=40), {"x": np.linspace(0.47, 0.53, 7)}
    options = {"pe": 30, "start": Start(x=0.5, theta=1), "tol": 1e-6}
    zoomed = model.density("polarization", 2.9e-5, **points, **options)
    monkeypatch.setattr(type(model._problem(None)), "zooms", Untruncated.zooms)
    whole = model.density("polarization", 2.9e-5, **points, **options)
    assert zoomed.resolution.degree < whole.resolution.degree / 5
    assert_within(zoomed.density, zoomed.error + whole.error, whole.density, 1e-4)


# Memory


def test_pieces_give_the_values_of_the_whole(monkeypatch):
    model, r = Annulus(0.3, 1, reactivity=(2, 5)), np.linspace(0.3, 1, 7)

    def answers():
        density = model.density("radial", [0.3, 1e-6, 0.1, 0.2], r=r[::-1], pe=2, start=Start(0.65))
        field = model.mean_exit_time(r[:, None], [0, 1], pe=2)
        return (density.density, density.error), (field.mean, field.error)

    whole = answers()
    for module in (channel_sum, moments):
        monkeypatch.setattr(module, "VALUES_AT_ONCE", 4)
    monkeypatch.setattr(channel_sum, "_COEFFICIENTS", 1)
    monkeypatch.setattr(harmonics, "_TABLE_VALUES", 60)
    for (value, error), (other, its_error) in zip(whole, answers(), strict=True):
        assert np.all(abs(value - other) <= error + its_error)


def test_memory_does_not_grow_with_points_times_basis_functions():
    points = np.linspace(-1, 1, 200_000)
    tracemalloc.start()
    try:
        found = Slab(1).density("spatial", 0.002, pe=0, x=points, tol=1e-4)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * len(points) * found.resolution.degree / 2


# Refusals


@pytest.mark.parametrize(
    "ask, words",
    [
        (lambda: Disk(1, reactivity=1e-13).quantiles(pe=0), r"limit of 1e\+12 on t.*smaller p"),
        (lambda: Disk(1).quantiles(1e-20, pe=0), "rounding.*larger p"),
        (lambda: Disk(1).quantiles(0.01, pe=1, start=Start(0.9), cutoffs=Cutoffs(2, 1)), "raise the cutoffs"),
        (lambda: Disk(1).survival(1e-14, pe=1, start=Start.uniform()), "t = 1e-14.*later times"),
        (lambda: Disk(1).survival(1e-7, pe=1, order=2, start=Start.uniform()), "leave out order"),
        (lambda: Disk(1).survival(1, pe=1, reset=1e9), "reset = 1e.09.*lower reset"),
        (lambda: Annulus(0.001, 1).spectrum(pe=10, count=100), "inner = 0.001"),
        (lambda: Slab(1e-9).eigenvalue_branches([1], count=1), "gamma = 1e-09"),
        (lambda: Disk(1e-9).density("full", 0.1, pe=1, r=0, phi=0, theta=0, start=Start(theta=0)), "heading"),
        (lambda: Disk(1, reactivity=1e-9).moments(pe=0, count=50), "moment 3. is too large.*count below"),
        (lambda: Disk(1).moments(pe=1, tol=1e-18), "Rounding.*A tol of"),
    ],
)
def test_a_refusal_names_its_cause_and_a_remedy(ask, words):
    with pytest.raises((AccuracyError, InputError), match=words):
        ask()


def test_a_quantile_just_within_the_limit_on_t():
    found = Disk(1, reactivity=3.5e-13).quantiles(pe=0)
    assert found.t[0] == approx(np.log(2) / 7e-13, rel=1e-9)


@pytest.mark.parametrize(
    ("walls", "trap", "start", "t", "x", "truth"),
    [  # from Kummer's functions, inverted on Talbot's contour at 140 digits
        ((0.038, 20), -19, 0.9989, 0.01, -1, 2.9e-43),
        ((1.3e-10, 0.14), 34, -0.99917, 0.019, -0.5, 2.777969461643083),
        ((1.3e-10, 0.14), 34, -0.99917, 0.019, 0.1, 0.0003900735939660826),
    ],
)
def test_a_density_with_an_order_from_beside_the_wall_of_a_trap(walls, trap, start, t, x, truth):
    model = Slab(0, reactivity=walls, trap=trap)
    found = model.density("spatial", t, pe=0, x=[x], start=Start(x=start), order=0)
    assert_within(found.density, found.error, truth, bar=5e-9)


def test_a_density_with_an_order_between_two_strong_walls():
    place, t = 1 - Fraction(42, 10**6), Fraction(13, 1000)
    model, start, _ = posed(Fraction(1, 4), (65 * 10**10, 11 * 10**10), place=place)
    found, whole = (model.density("radial", t, pe=0, r=[0.6, 0.9], start=start, order=x) for x in (0, None))
    assert_within(found.density, found.error + whole.error, whole.density, bar=1e-11)


def test_a_survival_with_an_order_in_a_deep_trap():
    model, start, exact = posed(DISK, (inf,), trap=71)
    found = model.survival(2, pe=0, start=start, order=0)
    (truth, _), _ = exact.survival(2, HALF)
    assert_within(found.survival, found.error, truth, bar=1e-11)


def test_an_order_admits_the_error_of_its_passive_modes():
    """From the wall of so deep a trap they cancel to ten digits, and two resolutions can agree by chance."""
    ask = {"pe": 0, "r": [0.25], "start": Start(r=0.99977)}
    model = Disk(1, trap=70, reactivity=6.5e-5)
    whole, found = (
        model.density("radial", 0.039, **ask),
        model.density("radial", 0.039, order=0, tol=1e-6, **ask),
    )
    assert_within(found.density, found.error + whole.error, whole.density, bar=1e-6)
