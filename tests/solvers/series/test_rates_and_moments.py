"""Series of rates and moments, against direct solutions of the same problems and exact results."""

import pickle
from functools import cache

import flint
import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from hypothesis import given
from hypothesis import strategies as st

from perturb import AccuracyError, AccuracyWarning, Cutoffs, Disk, InputError, Start, resonance
from perturb.solvers.series import truncation
from perturb.solvers.series.confirm import confirm
from tests.swimmers.channels import around, channel
from tests.tolerance import approx

FIRST_EXCEPTIONAL_PE = "3.29346922413577008971"  # gamma 4, j 1; from the determinant of the wall values


def pencil(disk, j, cutoffs=None, degree=18):
    return channel(disk, j, cutoffs or around(j, degree)).pencil


def spectrum(matrices, pe):
    # The slow rates of the inverse keep their relative accuracy.
    return 1 / scipy.linalg.eigvals(np.linalg.solve(matrices.at(pe).toarray(), matrices.mass.toarray()))


def moment(disk, pe, k, start, cutoffs=None):
    """By the forward equation in float64, in the whole channel."""
    basis = channel(disk, 0, cutoffs or around(0, 44))
    solve = scipy.sparse.linalg.splu(basis.pencil.at(pe).astype(complex).tocsc()).solve
    x = solve(basis.start_vector(start))
    for i in range(2, k + 1):
        x = i * solve(basis.pencil.mass @ x)
    return (basis.weights() @ x).real


def polynomial(series, pe):
    return complex(mpmath.polyval(series.coefficients[::-1], pe))


@cache
def lowest_of_j1():
    return Disk(4).eigenvalue_series(j=1, mode=(1, 0), order=40, digits=20)[0]


@cache
def mean_from_centre():
    return Disk(0.8).moment_series(order=40)


@pytest.mark.parametrize(
    ("gamma", "omega", "j", "mode", "cutoffs", "count"),
    [
        (0.8, 0, 0, (2, 0), None, 1),
        (0.8, 0, 0, (1, -2), None, 2),
        (4, 0, -2, (1, -1), None, 1),
        (4, 0, 1, (2, 1), Cutoffs(3, 2), 1),
        (0.8, 3, 0, (1, 1), None, 1),
        (0.8, 3, 0, (1, 0), None, 1),
        (0, 2, 1, (1, 0), None, 1),
        (0, 0, 1, (1, 1), Cutoffs(3, 2), 2),
        (resonance(1, (1, 0), (1, 1)), 0, 1, (1, 1), None, 2),
        (resonance(1, (1, 0), (1, 1)), 0, 1, (1, 1), Cutoffs(4, 3), 2),
        (resonance(1, (1, 0), (1, 1)), 5, 1, (1, 1), None, 1),
        (resonance(2, (1, 0), (1, 2)), 0, 2, (1, 0), None, 2),
        (resonance(3, (1, 0), (1, 3)), 0, 3, (1, 0), None, 2),
        (resonance(0, (2, 0), (1, 1)), 0, 0, (2, 0), None, 3),
        (resonance(0, (2, 1), (1, 2)), 0, 0, (1, 2), None, 4),
    ],
)
def test_each_branch_sums_to_its_own_eigenvalue(gamma, omega, j, mode, cutoffs, count):
    disk, pe = Disk(gamma, omega), 0.3
    branches = disk.eigenvalue_series(j=j, mode=mode, order=20, cutoffs=cutoffs)
    rates = spectrum(pencil(disk, j, cutoffs, 22), pe)
    assert len(branches) == count
    for branch in branches:
        nearest = np.argmin(abs(rates - polynomial(branch, pe)))
        assert polynomial(branch, pe) == approx(rates[nearest], rel=2e-13)
        rates = np.delete(rates, nearest)


@given(st.integers(1, 400), st.integers(-3, 3), st.integers(-20, 20))
@pytest.mark.slow
def test_mirror_image_has_the_conjugate_series(tenths, j, omega):
    def series(omega, j, l):
        disk = Disk(tenths / 10, omega)
        return [
            [complex(c) for c in branch.coefficients]
            for branch in disk.eigenvalue_series(j=j, mode=(1, l), order=4)
        ]

    assert np.array(series(omega, j, 1)) == approx(np.conj(series(omega, -j, -1)), rel=1e-14)
    assert np.array(series(omega, j, 1)) == approx(np.array(series(-omega, -j, -1)), rel=1e-14)


@pytest.mark.parametrize("gamma", ["0.8", "1e-12", "2500"])
def test_second_order_has_sixty_digits(gamma):
    (series,) = Disk(gamma).eigenvalue_series(j=0, mode=(1, 0), order=2, digits=60)
    with mpmath.workdps(120):
        z, g = mpmath.besseljzero(0, 1), mpmath.mpf(gamma)
        k = mpmath.sqrt(z**2 - g)
        exact = z**2 / (2 * g) * (1 - 2 * k * mpmath.besselj(0, k) / (g * mpmath.besselj(1, k)))
        assert abs(series.coefficients[2] / exact - 1) < 1e-60


def test_high_orders_keep_their_digits_although_they_cancel():
    short, long = (
        Disk(0.05).eigenvalue_series(j=0, mode=(1, 0), order=order, digits=digits)[0]
        for order, digits in ((40, 15), (46, 60))
    )
    assert not any(short.coefficients[1::2])
    for a, b in zip(short.coefficients[::2], long.coefficients[::2], strict=False):
        assert abs(a / b - 1) < 1e-15


@pytest.mark.slow
def test_order_hundred_grows_as_the_square_root_point_demands():
    (series,) = Disk(4).eigenvalue_series(j=1, mode=(1, 0), order=100)
    ratio = series.coefficients[98] / series.coefficients[100] * (1 - 1.5 / 50)
    assert float(ratio) ** 0.5 == approx(float(FIRST_EXCEPTIONAL_PE), rel=1e-5)


def test_straight_swimmer_is_the_limit_of_the_recursion():
    limits = Disk(0).eigenvalue_series(j=2, mode=(2, 1), order=6)
    (near,) = Disk("1e-20").eigenvalue_series(j=2, mode=(2, 0), order=6)
    assert len(limits) == 2
    assert all(near.coefficients[4::2])
    for limit in limits:
        assert [float(c) for c in limit.coefficients[1:]] == approx(near.coefficients[1:], abs=1e-18)
        assert limit.coefficients[3:] == (0, 0, 0, 0)
        assert limit.radius.cause == "none"
        assert float(limit.pade(100).value - limit.coefficients[0]) == approx(2500)


def test_mirror_pair_parts_at_twice_its_l_and_is_ordered_before_it_does():
    lower, upper = Disk(0.8).eigenvalue_series(j=0, mode=(1, 3), order=6)
    for a, b in zip(lower.coefficients[:6], upper.coefficients, strict=False):
        assert abs(a - b) <= 1e-15 * abs(a)
    assert upper.coefficients[6] - lower.coefficients[6] > 1e-6 * abs(lower.coefficients[6])
    assert [s.name for s in Disk(0.8).eigenvalue_series(j=0, mode=(1, 3), order=2)] == [
        lower.name,
        upper.name,
    ]


def test_resonance_splits_by_the_imaginary_coupling_and_a_near_one_does_not():
    a, b = (float(mpmath.besseljzero(l, 1)) for l in (0, 1))
    lower, upper = Disk(resonance(1, (1, 0), (1, 1))).eigenvalue_series(j=1, mode=(1, 0), order=5)
    assert complex(upper.coefficients[1]) == approx(1j * a * b / (b * b - a * a), rel=1e-14)
    assert lower.coefficients[1].imag < 0
    assert not any(c.real if q % 2 else c.imag for q, c in enumerate(lower.coefficients))
    (near,) = Disk("8.8987846791771087").eigenvalue_series(j=1, mode=(1, 0), order=2)
    assert near.coefficients[1] == 0
    assert abs(near.coefficients[2]) > 1e15


@pytest.mark.parametrize(
    ("gamma", "omega", "k", "start", "cutoffs"),
    [
        (0.8, 0, 1, Start(0.4, 2, -1), None),
        (0, 0, 2, Start(0.9, 0, 3), None),
        (30, 0, 3, Start(0.5), None),
        (2, 5, 2, Start(0.6, 0.5, 2), None),
        (2, -1, 1, Start.uniform(), None),
        (2, 0, 1, Start(theta=1), None),
        (0.8, 0, 2, Start(0.4, 0, 1), Cutoffs(8, 7)),
        (0.8, 2, 1, Start(0.7, 0, 1), Cutoffs(3, 2)),
        (0.8, 0, 1, Start.uniform(1), Cutoffs(3, 2)),
    ],
)
@pytest.mark.slow
def test_moments_resum_to_the_direct_solution(gamma, omega, k, start, cutoffs):
    disk = Disk(gamma, omega)
    series = disk.moment_series(order=30, k=k, start=start, cutoffs=cutoffs)
    assert series.sum(1) == approx(moment(disk, 1, k, start, cutoffs), rel=1e-12)
    far, direct = series.pade(8), moment(disk, 8, k, start, cutoffs)
    assert abs(far.value - direct) < far.error + 1e-12 * direct < 1e-2 * direct


@given(st.integers(1, 500), st.integers(1, 99), st.integers(-60, 60))
def test_first_order_of_the_mean_has_forty_digits(gamma, r, psi):
    start = Start(f"{r}/100", 0, f"{psi}/10")
    series = Disk(f"{gamma}/10").moment_series(order=1, start=start, digits=40)
    with mpmath.workdps(60):
        k, r, psi = mpmath.sqrt(mpmath.mpf(gamma) / 10), mpmath.mpf(r) / 100, mpmath.mpf(psi) / 10
        first = mpmath.cos(psi) * (mpmath.besseli(1, k * r) / mpmath.besseli(1, k) - r) / (2 * k**2)
        for found, exact in zip(series.coefficients, [(1 - r**2) / 4, first], strict=True):
            assert abs(found / exact - 1) < 1e-40


def test_a_start_at_the_wall_is_small_but_not_zero():
    series = Disk(1).moment_series(order=3, start=Start("0." + "9" * 90, 0, 1))
    assert abs(series.coefficients[0] * 2e90 - 1) < 1e-15
    assert all(1e-96 < abs(c) < 1e-90 for c in series.coefficients)


def test_forty_orders_give_the_mean_far_outside_the_radius():
    series = mean_from_centre()
    estimate = series.pade([3, 12])
    assert estimate.value[1] == approx(moment(Disk(0.8), 12, 1, Start()), abs=1e-13)
    assert estimate.error[1] < 2e-12
    with pytest.warns(AccuracyWarning, match="diverges.*5.009"):
        assert abs(series.sum(12)) > 1


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_too_few_orders_are_not_trusted(order):
    with pytest.warns(AccuracyWarning, match="no sure digit"):
        assert Disk(0.8).moment_series(order=order).pade(12).error > 0.1


@pytest.mark.parametrize(
    ("gamma", "omega", "cutoffs"), [(0.8, 0, None), (4, 3, None), (0.8, 2, Cutoffs(3, 2))]
)
def test_pole_is_a_zero_rate_and_sets_the_growth(gamma, omega, cutoffs):
    disk = Disk(gamma, omega)
    series = disk.moment_series(order=40, cutoffs=cutoffs)
    assert series.radius.cause == "pole"
    assert abs(spectrum(pencil(disk, 0, cutoffs), complex(series.radius.pe))).min() < 1e-11
    growth = abs(series.coefficients[38] / series.coefficients[40]) ** 0.5
    assert float(growth) == approx(float(series.radius.value), rel=1e-6)


def test_pole_of_the_straight_swimmer_to_forty_digits():
    radius = Disk(0).moment_series(order=0, digits=40).radius
    with mpmath.workdps(50):
        assert abs(radius.pe - 2j * mpmath.besseljzero(0, 1)) < 1e-40


def test_radius_of_a_rate_is_its_exceptional_point():
    radius = lowest_of_j1().radius
    assert radius.cause == "exceptional point"
    with mpmath.workdps(30):
        assert abs(radius.value - mpmath.mpf(FIRST_EXCEPTIONAL_PE)) < 1e-19


@pytest.mark.parametrize(
    ("gamma", "omega", "j", "cutoffs"), [(4, 0, 0, None), (4, 2, 1, Cutoffs(3, 2)), (4, 0, 0, Cutoffs(1, 1))]
)
@pytest.mark.slow
def test_two_rates_meet_at_the_radius_even_from_a_short_series(gamma, omega, j, cutoffs):
    disk = Disk(gamma, omega)
    radius = disk.eigenvalue_series(j=j, mode=(1, 0), order=2, cutoffs=cutoffs)[0].radius
    rates = spectrum(pencil(disk, j, cutoffs, 26), complex(radius.pe))
    assert np.sort(abs(rates - complex(radius.eigenvalue)))[1] < 1e-4


@pytest.mark.parametrize(
    ("gamma", "omega", "j", "mode", "index"),
    [(8, 0, 0, (1, 0), 0), (5, 1, 3, (1, 0), 0), (0, 0, 0, (1, 2), 1)],
)
@pytest.mark.slow
def test_radius_among_crowded_points_is_the_nearest_of_its_branch(gamma, omega, j, mode, index):
    disk, cutoffs = Disk(gamma, omega), Cutoffs(4, 3)
    radius = disk.eigenvalue_series(j=j, mode=mode, order=2, cutoffs=cutoffs)[index].radius
    window = {"pe_max": 1.01 * radius.value, "lambda_max": 60, "complex_pe": True}
    points = disk.exceptional_points(j=j, cutoffs=cutoffs, **window)
    nearest = next(x for x in points if mode in x.modes and x.parity in (None, 1))
    assert abs(abs(nearest.pe) / radius.value - 1) < 1e-13


@pytest.mark.parametrize(
    ("gamma", "j", "cutoffs"), [(0.2, 0, None), (0.001, 0, None), ("8.8987846791771087", 1, Cutoffs(3, 2))]
)
@pytest.mark.slow
def test_hard_radii_set_the_growth_of_the_coefficients(gamma, j, cutoffs):
    (series,) = Disk(gamma).eigenvalue_series(j=j, mode=(1, 0), order=60, cutoffs=cutoffs)
    assert series.radius.cause == "exceptional point"
    # At a square-root point the terms at the radius fall as order**-1.5.
    terms = [abs(c) * series.radius.value**q * q**1.5 for q, c in enumerate(series.coefficients)]
    assert 0.5 < max(terms[46:]) / max(terms[16:30]) < 2


@pytest.mark.filterwarnings("ignore::perturb.AccuracyWarning")
@pytest.mark.parametrize(
    ("gamma", "j", "mode", "order", "pe"),
    [
        (4, 1, (1, 1), 8, 16),  # too few terms
        (4, 2, (1, 0), 48, 16),  # the approximants stall
        (0.8, 0, (1, 0), 48, 12),  # the partner leaves a faint trace
        (15, 3, (1, -1), 38, 15),  # so does the branch point itself
    ],
)
@pytest.mark.slow
def test_errors_hold_where_neighbouring_approximants_agree_but_are_wrong(gamma, j, mode, order, pe):
    (series,) = Disk(gamma).eigenvalue_series(j=j, mode=mode, order=order)
    rates = spectrum(pencil(Disk(gamma), j, degree=26), pe)
    for estimate in (series.pade(pe), *series.quadratic(pe)):
        assert abs(rates - complex(estimate.value)).min() < estimate.error + 1e-9


def test_a_radius_out_of_reach_leaves_the_coefficients(monkeypatch):
    monkeypatch.setattr(truncation, "MAX_RADIUS_WORK", 50_000)
    (series,) = Disk(0.8).eigenvalue_series(j=0, mode=(1, 0), order=4)
    assert (series.radius.cause, series.radius.value) == ("not found", None)
    assert series.radius.estimate == approx(21.77, rel=0.15)
    with pytest.warns(AccuracyWarning, match="not found"):
        series.sum(40)


def test_quadratic_approximant_passes_the_exceptional_point_and_pade_admits_it_cannot():
    series, matrices = lowest_of_j1(), pencil(Disk(4), 1, degree=22)
    for pe in (2, 3.2, 5):
        own, partner = series.quadratic(pe)
        rates = sorted(spectrum(matrices, pe), key=lambda rate: (round(rate.real, 8), rate.imag))
        for estimate, rate in zip((own, partner), rates, strict=False):
            assert abs(estimate.value - rate) < estimate.error + 1e-11 < 1e-6
    with pytest.warns(AccuracyWarning):
        assert series.pade(5).error > 2


def test_results_pickle_and_precision_is_left_alone():
    before = flint.ctx.prec, mpmath.mp.prec
    series = pickle.loads(pickle.dumps(Disk(4).eigenvalue_series(j=1, mode=(1, 0), order=4, digits=30)[0]))
    assert "3.2934692241357700897" in str(series.radius)
    assert pickle.loads(pickle.dumps(series)).radius == series.radius
    assert "<table>" in series._repr_html_()
    assert (flint.ctx.prec, mpmath.mp.prec) == before


def test_runs_that_never_agree_are_an_error():
    with pytest.raises(AccuracyError, match="order 1 reached 0 of 15"):
        confirm(lambda accuracy: [[flint.arb(1), flint.arb(accuracy)]], 15, 20)


@pytest.mark.parametrize(
    ("changes", "parameter"),
    [
        ({"order": -1}, "order"),
        ({"order": 301}, "order"),
        ({"order": 200, "digits": 1000}, "digits"),
        ({"mode": (0, 1)}, "mode"),
        ({"mode": (4, 0), "cutoffs": Cutoffs(3, 2)}, "mode"),
        ({"cutoffs": (3, 2)}, "cutoffs"),
        ({"cutoffs": Cutoffs(500, 2)}, "n_max"),
        ({"j": 0.5}, "j"),
    ],
)
def test_bad_input_is_named(changes, parameter):
    with pytest.raises(InputError) as caught:
        Disk(1).eigenvalue_series(**{"j": 0, "mode": (1, 0), "order": 2} | changes)
    assert caught.value.parameter == parameter


@pytest.mark.parametrize("pe", [float("nan"), [], "x", [[1, 2], [3]], None])
def test_bad_pe_is_named(pe):
    with pytest.raises(InputError, match="^pe"):
        mean_from_centre().pade(pe)
