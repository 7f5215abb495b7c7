"""The search for exceptional points, against counts and roots that are found another way."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jn_zeros

import perturb
from perturb import Cutoffs, Disk, InputError
from perturb.solvers.exceptional.cells import Square
from perturb.solvers.problem import Level
from perturb.solvers.spectrum.dense import Dense
from perturb.solvers.spectrum.family import mismatch
from tests.tolerance import approx


def bessel_matrices(gamma, j, n_max, l_max, omega=0):
    """The truncated channel, built here from the matrix element alone."""
    l = np.repeat(np.arange(-l_max, l_max + 1), n_max)
    z = np.concatenate([jn_zeros(abs(k), n_max) for k in range(-l_max, l_max + 1)])
    linked = abs(l[:, None] - l) == 1
    a1 = np.divide(z[:, None] * z, z[:, None] ** 2 - z**2, out=np.zeros(linked.shape), where=linked)
    return np.diag(z**2 + gamma * (j - l) ** 2 + (1j * omega * (j - l) if omega else 0)), a1


def pair_gap_squared(a0, a1, p, eigenvalue):
    values = np.linalg.eigvals(a0 + p * a1)
    first, second = values[np.argsort(abs(values - complex(eigenvalue)))[:2]]
    return complex(first - second) ** 2


@settings(max_examples=10)
@given(st.integers(20, 2000), st.integers(0, 3), st.integers(2, 3), st.integers(1, 3))
def test_points_account_for_every_complex_pair_on_a_grid(hundredths, j, n_max, l_max):
    gamma = hundredths / 100
    points = Disk(gamma).exceptional_points(j=j, pe_max=12, lambda_max=1e4, cutoffs=Cutoffs(n_max, l_max))
    a0, a1 = bessel_matrices(gamma, j, n_max, l_max)
    for pe in np.linspace(0.01, 12, 300):
        net = sum(1 if point.kind == "leaves" else -1 for point in points if point.pe < pe)
        assert np.sum(np.linalg.eigvals(a0 + pe * a1).imag > 1e-7) == net
    assert all((point.modes[0][1] - point.modes[1][1]) % 2 for point in points)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([1, 1000, sympy.Rational(1, 1000)]))
def test_complex_search_finds_the_roots_of_the_exact_discriminant(seed, scale):
    a0, a1 = (sympy.Matrix(m) / 100 for m in np.random.default_rng(seed).integers(-300, 300, (2, 4, 4)))
    p, x = sympy.symbols("p x")
    roots = sympy.Poly(sympy.discriminant((a0 + p * a1).charpoly(x).as_expr(), x), p).nroots(25, 500)
    expected = [complex(root * scale) for root in roots if abs(root) <= 3]
    points = perturb.pencil_exceptional_points(a0, a1 / scale, p_max=3 * scale, complex_p=True)
    assert len(points) == len(expected)
    for root in expected:
        assert min(abs(complex(point.pe) / root - 1) for point in points) < 1e-14


@pytest.mark.parametrize("power", [2, 6, 12, 25])
def test_a_short_complex_stretch_has_both_its_ends(power):
    # The squared gap is 4 (1 - p)² - 4 coupling².
    coupling = sympy.Rational(1, 10**power)
    a0, a1 = sympy.Matrix([[0, coupling], [-coupling, 2]]), sympy.diag(1, -1)
    points = perturb.pencil_exceptional_points(a0, a1, p_max=1.7, digits=30)
    assert [point.kind for point in points] == ["leaves", "rejoins"]
    with mpmath.workdps(40):
        assert abs(points[0].pe - 1 + coupling) < 1e-29 and abs(points[1].pe - 1 - coupling) < 1e-29


@pytest.mark.parametrize("coupling", [0, 1e-9, 0.1])
def test_crossings_and_avoided_crossings_are_not_points(coupling):
    assert not perturb.pencil_exceptional_points([[0, coupling], [coupling, 2]], np.diag([1, -1]), p_max=3)


def test_twins_that_share_every_printed_digit_are_both_listed():
    a0 = sympy.Matrix([[0, sympy.Rational(1, 10**30)], [sympy.Rational(1, 10**30), 2 + 2 * sympy.I]])
    assert len(perturb.pencil_exceptional_points(a0, sympy.diag(1, -1), p_max=2, complex_p=True)) == 2


def test_a_point_on_the_border_of_the_window_or_of_a_cell_is_listed_once():
    for p_max in (1, 2, 4):
        assert len(perturb.pencil_exceptional_points(np.diag([0, 2]), [[0, 1], [-1, 0]], p_max=p_max)) == 1


def test_equal_eigenvalues_are_no_points_and_three_that_merge_are_one():
    assert not perturb.pencil_exceptional_points(np.diag([1, 1, 3]), np.diag([1, 1, 0]), p_max=1)
    third_order = [[0, 1, 0], [0, 0, 1], [-1, 0, 0]], [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    (point,) = perturb.pencil_exceptional_points(*third_order, p_max=1.7)
    assert (point.p, point.eigenvalue, point.order) == (1, 0, 3)


def test_a_singularity_inside_a_square_shows_as_error():
    square = Square(0, 1)
    assert square.fit(np.exp(square.nodes))[1] < 1e-14
    assert square.fit(1 / (square.nodes - 0.1))[1] > 0.5


def test_untruncated_points_are_the_limit_of_truncated_ones():
    window = {"j": 1, "pe_max": 7, "lambda_max": 108}
    exact = Disk(4).exceptional_points(**window)
    truncated = Disk(4).exceptional_points(**window, cutoffs=Cutoffs(12, 7))
    assert [(x.modes, x.kind) for x in exact] == [(x.modes, x.kind) for x in truncated]
    assert [x.kind for x in exact].count("rejoins") == 1
    assert np.allclose([float(x.pe) for x in exact], [float(x.pe) for x in truncated], rtol=0.01)


def test_a_point_near_resonance_follows_two_level_theory():
    gamma = "8.8987846791771087"
    (point,) = Disk(gamma).exceptional_points(j=1, pe_max=1, lambda_max=20)
    with mpmath.workdps(50):
        a, b = mpmath.besseljzero(0, 1), mpmath.besseljzero(1, 1)
        detuning = a**2 + mpmath.mpf(gamma) - b**2
        assert abs(point.pe / abs(detuning * (b**2 - a**2) / (2 * a * b)) - 1) < 1e-14
    assert set(point.modes) == {(1, 0), (1, 1)}


def test_weakly_coupled_modes_near_resonance_give_twins_at_tiny_pe():
    points = Disk("3.8975485").exceptional_points(j=1, pe_max=0.1, lambda_max=40, cutoffs=Cutoffs(2, 2))
    assert [point.kind for point in points] == ["leaves", "rejoins"]
    a0, a1 = bessel_matrices(3.8975485, 1, 2, 2)
    first, second = (float(point.pe) for point in points)
    signs = [
        pair_gap_squared(a0, a1, first + x * (second - first), points[0].eigenvalue) for x in (-1, 0.5, 2)
    ]
    assert np.sign(np.real(signs)).tolist() == [1, -1, 1] and second < 1e-3


def test_an_exact_resonance_is_a_crossing():
    disk = Disk(perturb.resonance(1, (1, 0), (1, 1)))
    assert not disk.exceptional_points(j=1, pe_max=1, lambda_max=20)


def test_without_rotation_only_a_truncation_has_points():
    window = {"j": 1, "pe_max": 10, "lambda_max": 40}
    assert not Disk(0).exceptional_points(**window)
    (point,) = Disk(0).exceptional_points(**window, cutoffs=Cutoffs(8, 7))
    assert abs(pair_gap_squared(*bessel_matrices(0, 1, 8, 7), float(point.pe), point.eigenvalue)) < 1e-8


def test_chiral_points_are_complex_and_mirror_each_other():
    window = {"pe_max": 5, "lambda_max": 40, "cutoffs": Cutoffs(2, 2), "complex_pe": True}
    right, left = (Disk(4, omega).exceptional_points(j=1, **window) for omega in (1, -1))
    reflected = Disk(4, -1).exceptional_points(j=-1, **window)
    assert len(right) > 2 and not Disk(4, 1).exceptional_points(j=1, **window | {"complex_pe": False})
    for a, b, c in zip(right, left, reflected, strict=True):
        assert abs(a.pe - b.pe.conjugate()) + abs(a.pe - c.pe) + abs(a.eigenvalue - c.eigenvalue) < 1e-13
        assert abs(pair_gap_squared(*bessel_matrices(4, 1, 2, 2, 1), complex(a.pe), a.eigenvalue)) < 1e-9
        assert a.modes == b.modes


def test_chiral_points_of_the_channel_zero_stay_real():
    points = Disk(4, 1).exceptional_points(j=0, pe_max=8, lambda_max=30, cutoffs=Cutoffs(2, 2))
    assert [(point.kind, set(point.modes)) for point in points] == [("rejoins", {(1, 1), (1, -1)})]
    a0, a1 = bessel_matrices(4, 0, 2, 2, 1)
    assert pair_gap_squared(a0, a1, float(points[0].pe) + 0.01, points[0].eigenvalue).real > 0


def test_the_nearest_complex_point_is_the_radius_of_the_series():
    disk, cutoffs = Disk(4), Cutoffs(3, 2)
    points = disk.exceptional_points(j=1, pe_max=3, lambda_max=40, cutoffs=cutoffs, complex_pe=True)
    nearest = next(point for point in points if (1, 2) in point.modes)
    a0, a1 = bessel_matrices(4, 1, 3, 2)
    # Rayleigh-Schrödinger coefficients of the mode (1, 2), whose growth gives the radius.
    k, gaps = 12, np.diag(a0) - a0[12, 12]
    vectors, series = [np.eye(len(a0))[k]], [a0[k, k]]
    for order in range(1, 401):
        series.append((a1 @ vectors[-1])[k])
        source = sum(series[m] * vectors[order - m] for m in range(1, order + 1)) - a1 @ vectors[-1]
        vectors.append(np.divide(source, gaps, out=np.zeros(len(a0)), where=gaps != 0))
    envelope = [
        max(abs(series[q]) * q**1.5 * float(abs(nearest.pe)) ** q for q in range(s, s + 140))
        for s in (120, 260)
    ]
    assert nearest.pe.imag != 0 and envelope[1] / envelope[0] == approx(1, abs=0.1)


def test_the_reduced_family_keeps_the_low_eigenvalues_between_its_probes():
    full = Dense.of(Disk(2)._problem(None).at_j(1), Level(15, 8, (1, 1)))
    small = full.reduced([(pe, 60) for pe in np.linspace(0, 8, 9)], 1e-8)
    assert len(small.a0) < 0.7 * len(full.modes)
    assert (
        max(mismatch(small.eigenvalues(pe), full.family.eigenvalues(pe), 60) for pe in (0.4, 3.3, 7.5)) < 1e-7
    )


def test_points_are_certified_on_request():
    points = Disk(4).exceptional_points(j=1, pe_max=4, lambda_max=40, cutoffs=Cutoffs(3, 2), certify=True)
    assert [float(x.certificate.pe[0]) for x in points] == approx([float(x.pe) for x in points], 1e-14)
    assert len(points) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"pe_max": 0},
        {"pe_max": 1e4},
        {"lambda_max": -1},
        {"lambda_max": 1e5},
        {"j": 0.5},
        {"digits": 0},
        {"cutoffs": (3, 2)},
    ],
)
def test_bad_input_is_named(change):
    with pytest.raises(InputError) as caught:
        Disk(4).exceptional_points(**{"j": 1, "pe_max": 5, "lambda_max": 50} | change)
    assert [caught.value.parameter] == list(change)


def test_twins_wider_apart_than_the_first_offset_are_both_found():
    from perturb.solvers.exceptional.search import points_near
    from perturb.solvers.exceptional.survey import Candidate

    def locate(pe, eigenvalue, digits):
        return Disk(4).exceptional_point(pe, eigenvalue, j=1, cutoffs=Cutoffs(3, 2), digits=digits)

    one = complex(locate(0.05 + 1j, 30, 15).pe)
    middle = Candidate(1j * one.imag + 1e-4, 30.2, radius=1, slope=None, close=True, unit=2)
    found = sorted((complex(point.pe) for point in points_near(middle, locate, 15)), key=lambda pe: pe.real)
    assert found == approx([-one.conjugate(), one], rel=1e-13)


def test_odd_mathieu_point_from_a_rough_guess():
    a0, a1 = np.diag((2 * np.arange(20) + 1) ** 2), np.eye(20, k=1) + np.eye(20, k=-1)
    a1[0, 0] = 1
    point = perturb.pencil_exceptional_point(a0, a1, "1.9+3.2j", 6.2)
    assert abs(point.pe - (1.9 + 3.2j)) < 0.1
    assert abs(pair_gap_squared(a0, a1, complex(point.pe), point.eigenvalue)) < 1e-10
