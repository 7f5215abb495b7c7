"""Users' matrices at the edge of float64: stiff entries, tiny gaps, and masses that are singular or vary."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pandas
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from perturb import AccuracyWarning, InputError, MatrixModel, SearchError
from perturb.solvers.exceptional import matrix_search
from tests.models.test_matrices import TURN, branch_points, p, places, random_model
from tests.tolerance import approx

PAIR = np.diag([0, 2]), TURN  # its eigenvalues are 1 ± sqrt(1 - p²)
BESIDE = np.pad(TURN, (0, 1))


def assert_same_places(found, expected, tolerance=1e-13):
    for some, others in ((expected, found), (found, expected)):
        assert [z for z in some if min((abs(z - w) for w in others), default=1) > tolerance] == []


def sheared(matrices):
    """Similar matrices, in which the last two rows no longer stand apart."""
    size = len(matrices[0])
    shear = np.eye(size, dtype=int) + np.eye(size, k=2, dtype=int)
    inverse = np.rint(np.linalg.inv(shear)).astype(int)
    return [shear.astype(object) @ matrix @ inverse.astype(object) for matrix in matrices]


@pytest.mark.parametrize("stiff", [1e9, 1e13, 1e20, 1e140])
def test_one_stiff_row_hides_no_point(stiff):
    model = MatrixModel([[[0, 0, 1], [0, 2, 1], [1, 1, stiff]], BESIDE])
    (point,) = pickle.loads(pickle.dumps(model.exceptional_points(p_max=3, certify=True)))
    # Eliminating the stiff row subtracts 1 / stiff from all four entries of the pair.
    assert (float(point.p), float(point.eigenvalue)) == approx((1, 1 - 1 / stiff), rel=1e-15)
    assert np.array(point.jordan_chain().eigenvector, float) == approx([1, 1, 0], abs=1e-8)


@settings(max_examples=3)
@given(st.integers(0, 1000), st.integers(10, 40))
def test_stiff_directions_that_mix_all_rows(seed, exponent):
    small = random_model("plain", seed)
    large = [np.pad(matrix, (0, 2)).astype(object) for matrix in small]
    large[0][4, 4], large[0][5, 5], large[0][4, 0] = 10**exponent, 3 * 10 ** (exponent + 7), 1
    found = MatrixModel(sheared(large)).exceptional_points(p_max=1.9, complex_p=True)
    assert_same_places(places(found), [z for z in branch_points(*small) if 1e-30 < abs(z) <= 1.9])


@pytest.mark.parametrize("penalty", [10**15, 10**30])
def test_walls_by_penalty_are_walls(penalty):
    size = 16
    chain = (
        2 * np.eye(size, dtype=int) - np.eye(size, k=1, dtype=int) - np.eye(size, k=-1, dtype=int)
    ).astype(object)
    gain = np.diag(1j * np.arange(1 - size, size, 2))
    walled = MatrixModel([chain[1:-1, 1:-1], gain[1:-1, 1:-1]])
    chain[0, 0] = chain[-1, -1] = penalty
    expected = places(walled.exceptional_points(p_max=0.1))
    assert len(expected) == 4
    assert_same_places(places(MatrixModel([chain, gain]).exceptional_points(p_max=0.1)), expected)


@pytest.mark.parametrize(
    ("a0", "a1"),
    [
        (np.diag([10**20, 10**20 + 2]), TURN),
        (np.diag([0, 2e-14, 5]), 1e-14 * BESIDE),
        (sp.diag(1, 1 + sp.Rational(2, 10**14), 5), sp.Matrix(BESIDE) / 10**14),
    ],
)
def test_a_pair_that_float64_takes_for_one_eigenvalue(a0, a1):
    assert places(MatrixModel([a0, a1]).exceptional_points(p_max=3)) == [1]


def test_eigenvalues_that_are_not_followed_are_reported(monkeypatch):
    monkeypatch.setattr(matrix_search, "MAX_BLURRED", 0)
    a0, a1 = np.diag([0, 2, 10**20, 10**20 + 4]), np.kron(np.eye(2, dtype=int), TURN)
    with pytest.warns(AccuracyWarning, match=r"near 1e\+20 differ by too little"):
        assert places(MatrixModel([a0, a1]).exceptional_points(p_max=3)) == [1]
    with pytest.raises(SearchError, match="differ by too little"):
        MatrixModel([a0, a1]).exceptional_points(p_min=1.5, p_max=3)


def test_exact_entries_are_never_merged():
    tiny = Fraction(1, 10**50)
    (point,) = MatrixModel([[[0, 0], [0, 2 * tiny]], TURN]).exceptional_points(p_max=3)
    assert float(point.p) == approx(1e-50, rel=1e-15, abs=0)
    twins = MatrixModel([[[1, tiny], [-tiny, -1]], np.diag([-1, 1])]).exceptional_points(p_max=3, digits=60)
    with mpmath.workdps(70):
        assert [float(x.p - 1) for x in twins] == approx([-1e-50, 1e-50], rel=1e-9, abs=0)


def test_a_hermitian_matrix_has_points_only_off_the_axis():
    model = MatrixModel([np.diag([0, 2]), [[0, 1j], [-1j, 0]]])
    assert len(model.exceptional_points(p_max=3)) == 0
    assert places(model.exceptional_points(p_max=3, complex_p=True)) == [-1j, 1j]


@pytest.mark.parametrize("scale", [1e-15, 1e-90, 1e20])
def test_a_mass_of_mixed_units(scale):
    units = np.diag([1, scale])
    model = MatrixModel([units @ matrix for matrix in PAIR], mass=units)
    (point,) = model.exceptional_points(p_max=3)
    assert (point.p, model.exceptional_point(0.9, 1.1).p) == (1, 1)
    assert np.array(point.jordan_chain().eigenvector, float) == approx([1, 1])
    assert model.eigenvalue_series(order=4)[0].coefficients == (0, 0, sp.S.Half, 0, sp.Rational(1, 8))


@settings(max_examples=4)
@given(st.integers(0, 1000), st.booleans())
def test_infinite_eigenvalues_change_nothing(seed, is_chained):
    small = random_model("plain", seed)
    large = [np.pad(matrix, (0, 2)) for matrix in small]
    large[0][4, 4] = large[0][5, 5] = 1
    mass = np.diag([1, 1, 1, 1, 0, 0])
    mass[4, 5] = is_chained  # a Jordan block at infinity, as a constraint makes
    *terms, mass = sheared([*large, mass])
    model = MatrixModel(terms, mass=mass)
    found = model.exceptional_points(p_max=1.9, complex_p=True)
    assert_same_places(places(found), [z for z in branch_points(*small) if 1e-30 < abs(z) <= 1.9])


def test_a_massless_coordinate_in_every_solver():
    model = MatrixModel([[[0, 0, 0], [0, 3, 1], [0, 1, 1]], BESIDE], mass=np.diag([1, 1, 0]))
    assert places(model.exceptional_points(p_max=3)) == [1]
    assert model.exceptional_point(0.9, 1.1, certify=True).p == 1
    (series,) = model.eigenvalue_series(order=4)
    assert series.coefficients == (0, 0, sp.S.Half, 0, sp.Rational(1, 8)) and series.radius.value == 1


@pytest.mark.parametrize(
    "model",
    [
        MatrixModel(sp.Matrix([[0, 1], [-1, -1]]), p, mass=sp.diag(1, p)),
        MatrixModel([[[0, 1], [-1, -1]], np.zeros((2, 2))], mass=[np.diag([1, 0]), np.diag([0, 1])]),
    ],
)
def test_an_oscillator_is_critically_damped_at_one_mass(model):
    (point,) = model.exceptional_points(p_min=0.1, p_max=1)  # p x² + x + 1 = 0
    assert (point.p, point.eigenvalue, point.jordan_chain().labels) == (0.25, -2, (0, 1))
    assert model.eigenvalue_series(order=4)[0].coefficients == (-1, -1, -2, -5, -14)  # Catalan's numbers
    with pytest.raises(SearchError, match="infinite at p = 0, set p_min"):
        model.exceptional_points(p_max=1)


def test_a_mass_that_is_no_polynomial():
    model = MatrixModel(sp.Matrix([[0, 1], [-1, -1]]), p, mass=sp.diag(1, sp.exp(p)))
    assert float(model.exceptional_point(-1.3, -2).p) == approx(-np.log(4), rel=1e-15)


def test_a_pencil_without_eigenvalues_is_refused():
    with pytest.raises(InputError, match="mass: .*every x"):
        MatrixModel([np.diag([1, 0]), np.diag([1, 0])], mass=np.diag([1, 0])).exceptional_points(p_max=1)


def test_qutip_objects_as_they_are():
    qutip = pytest.importorskip("qutip")
    decay, drive = qutip.liouvillian(None, [qutip.sigmam()]), qutip.liouvillian(qutip.sigmax() / 2)
    assert places(MatrixModel([decay, drive]).exceptional_points(p_max=1)) == [0.25]


@pytest.mark.parametrize("types", ["float32", {0: "float64", 1: "float32"}])
def test_a_float32_frame_reads_like_its_array(types):
    frame = pandas.DataFrame(np.diag([0, 0.2])).astype(types)
    with mpmath.workdps(40):
        assert abs(MatrixModel([frame, TURN]).exceptional_point(0.09, 0.1, digits=30).p * 10 - 1) < 1e-29


@pytest.mark.parametrize("is_diagonal", [False, True])
def test_the_series_of_a_large_matrix_is_rayleigh_schroedingers(is_diagonal):
    a0, a1 = np.random.default_rng(0).normal(size=(2, 60, 60))
    a0 = np.diag(a0[0]) if is_diagonal else a0 + a0.T
    energies, vectors = np.linalg.eigh(a0)
    v = vectors.T @ a1 @ vectors
    expected = energies[0], v[0, 0], np.sum(v[0, 1:] * v[1:, 0] / (energies[0] - energies[1:]))
    (series,) = MatrixModel([a0, a1]).eigenvalue_series(order=2)
    assert [float(c) for c in series.coefficients] == approx(expected, rel=1e-11)
    assert series.exact == is_diagonal


@pytest.mark.parametrize(
    ("a0", "a1", "masses", "window"),
    [
        # Two light eigenvalues meet where two heavy ones are nearer to each other, for their range.
        (
            [[1, 0, 0, -1], [-3, -3, 2, -3], [-2, -3, -1, -1], [-2, 0, -2, -1]],
            [[1, 3, 2, 2], [0, 3, -2, -2], [2, -2, -2, 3], [3, -2, 2, -2]],
            [-3, 1, -7, -4],
            {"p_max": 1.3, "complex_p": True},
        ),
        # Four points lie within 4e-4 of p = 1/3, and a refinement slips from one to another.
        (
            [[0, 1, -1, 3, -2], [0, -2, 2, 0, -1], [0, 0, -1, -3, -2], [-1, 3, 1, 2, -3], [3, -2, 1, -1, 1]],
            [
                [2, -1, 0, -3, -1],
                [2, -2, 0, 3, -3],
                [1, 3, 3, 3, 0],
                [-1, -2, -3, -2, -2],
                [-3, 2, 0, -1, -3],
            ],
            [1, 1, -11, -6, -1],
            {"p_min": -2.1, "p_max": 2.1},
        ),
    ],
)
def test_graded_masses_lose_no_point(a0, a1, masses, window):
    found = MatrixModel([a0, a1], mass=sp.diag(*(sp.S(10) ** k for k in masses))).exceptional_points(**window)
    rows = sp.diag(*(10 ** (1 - k) for k in masses))
    expected = [
        z
        for z in branch_points(*((rows * sp.Matrix(a)).tolist() for a in (a0, a1)))
        if abs(z) < window["p_max"] and (z.imag == 0 or "complex_p" in window)
    ]
    assert len(found) == len(expected)
    assert_same_places(places(found), expected)
