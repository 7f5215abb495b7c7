"""Run and tumble: values from separate programs, and what is special to gamma = 0."""

import mpmath
import numpy as np
import pytest
from scipy.special import jn_zeros

import perturb
from perturb import Disk, Start
from tests.tolerance import approx

RUNNER = Disk(0, tumble=5)


def test_values_of_a_separate_galerkin_program():
    rates = Disk(1, tumble=4).spectrum(pe=8, count=3).eigenvalues
    assert rates == approx([14.780438379936, 32.4110651818832, 37.273120595001 - 14.7144797073245j], 1e-11)
    moments = RUNNER.moments(pe=6, start=Start(r=0.4, theta=1)).moments
    assert moments == approx([0.11016049129205542, 0.019390306812849253], 1e-9)
    point = Disk(1, tumble=4).exceptional_point(2.21, 13.6, j=1, digits=30)
    assert mpmath.nstr(point.pe, 29) == "2.2132439271484739855830016322"


def test_odd_modes_keep_the_straight_swimmers_rates_at_large_pe():
    rates = Disk(0, tumble=0.1).spectrum(pe=30, count=12).eigenvalues
    assert abs(rates - (jn_zeros(1, 1)[0] ** 2 + 30**2 / 4 + 0.1)).min() < 1e-7


def test_frequent_tumbles_only_add_to_the_diffusivity():
    tumble, pe = 1e6, 30
    assert Disk(0, tumble=tumble).moments(pe=pe).mean == approx(0.25 / (1 + pe**2 / (2 * tumble)), 2e-6)


@pytest.mark.parametrize(
    ("j", "mode", "zeros"), [(1, (1, 4), [[4, 6, 8], [4]]), (5, (1, 1), [[4, 6], [4, 6, 8, 10]])]
)
def test_mirror_twins_part_only_when_a_path_reaches_spin_zero(j, mode, zeros):
    branches = RUNNER.eigenvalue_series(j=j, mode=mode, order=12)
    assert [[q for q in range(2, 13, 2) if x.coefficients[q] == 0] for x in branches] == zeros
    rates = RUNNER.spectrum(pe=0.5, j=j, count=14, digits=20).eigenvalues
    with mpmath.workdps(30):
        for branch in branches:
            assert min(abs(mpmath.polyval(branch.coefficients[::-1], 0.5) - rate) for rate in rates) < 1e-16


def test_mirror_twins_keep_their_own_labels():
    """At j = 1 the mode l = 2 lies beside spin 0, so it leaves the straight swimmer's rate at order 2."""
    branches = RUNNER.eigenvalue_branches([1], j=1, count=5)
    straight = jn_zeros(2, 1)[0] ** 2 + 5 + 1 / 4
    shifts = dict(zip(branches.modes, abs(branches.eigenvalues[:, 0] - straight), strict=True))
    assert shifts[1, -2] < 1e-5 and shifts[1, 2] > 0.1
    assert RUNNER.exceptional_points(j=2, pe_max=3, lambda_max=30)[0].modes == ((1, 1), (1, 2))


def test_the_search_finds_every_change_of_a_complex_pair():
    points = RUNNER.exceptional_points(j=1, pe_max=5, lambda_max=100)
    rates = RUNNER.spectrum(pe=5, j=1, count=24).eigenvalues
    assert (
        sum(1 if x.kind == "leaves" else -1 for x in points)
        == np.sum((rates.imag > 0) & (rates.real < 100))
        > 2
    )


def test_closed_forms_agree_with_the_numerical_series():
    (rate,) = Disk(0.5, tumble=3).eigenvalue_series(j=0, mode=(1, 0), order=4)
    closed = perturb.closed_form_rate(4, tumbling=True).coefficients(0.5, tumble=3)
    assert closed == approx([float(c) for c in rate.coefficients], 1e-13)
    mean = RUNNER.moment_series(order=4, start=Start(r=0.4, theta=1))
    closed = perturb.closed_form_moment(4, tumbling=True).coefficients(0, 0.4, 1, tumble=5)
    assert closed == approx([float(c) for c in mean.coefficients], 1e-13)


def test_a_sweep_and_its_lines_tumble():
    found = perturb.sweep(1, 1, tumble=5, pe_max=3, lambda_max=20)
    (line,) = found.lines((0, 1))[1]
    assert line.pe[0] == approx(float(RUNNER.exceptional_point(2.1, 13.6, j=1).pe), 1e-8)
