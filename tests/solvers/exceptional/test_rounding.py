"""Degeneracies that the rounding of floats has split, against the exact matrices that were meant."""

import warnings

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from perturb import AccuracyWarning, CrossingError, InputError, MatrixModel, SearchError
from tests.models.test_matrices import TURN, branch_points, places, random_model
from tests.solvers.exceptional.test_views import assert_same_places
from tests.tolerance import approx

# From the discriminant of the exact Liouvillian, which the slow test below repeats.
SPIN_POINTS = [0.0418212809, 0.4900741740, 0.6195131793, 0.8459624815]


def lowering(spin):
    m = np.arange(spin, -spin, -1)
    return np.diag(np.sqrt(spin * (spin + 1) - m * (m - 1)), -1)


def liouvillians(down):
    """Decay by this operator, and a drive about x."""
    one, loss, x = np.eye(len(down), dtype=int), down.T @ down, (down + down.T) / 2
    decay = np.kron(down, down) - (np.kron(one, loss) + np.kron(loss, one)) / 2
    return decay, (-sp.I if down.dtype == object else -1j) * (np.kron(one, x) - np.kron(x, one))


def rotated(matrices, seed):
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=np.shape(matrices[0])))[0]
    return [rotation @ matrix @ rotation.T for matrix in matrices]


def rounding():
    return pytest.warns(AccuracyWarning, match="rounding of the entries.*taken literally")


@pytest.mark.parametrize("kind", [complex, np.complex64])
@pytest.mark.slow
def test_crossings_of_a_liouvillian_are_not_points(kind):
    model = MatrixModel([matrix.astype(kind) for matrix in liouvillians(lowering(1.5))])
    with rounding():
        found = model.exceptional_points(p_min=0.02, p_max=3)
    assert places(found) == approx(SPIN_POINTS, abs=1e-10 if kind is complex else 1e-7)
    with rounding(), pytest.raises(CrossingError):
        model.exceptional_point(0.501, -2.5)


def test_a_window_that_ends_at_a_degeneracy():
    with rounding():
        found = MatrixModel(list(liouvillians(lowering(1.5)))).exceptional_points(p_max=0.4)
    assert places(found) == approx(SPIN_POINTS[:1], abs=1e-10)


@pytest.mark.slow
def test_the_exact_liouvillian_has_the_same_points_and_no_warning():
    down = np.array(sp.Matrix(4, 4, lambda i, k: sp.sqrt([3, 4, 3][k]) if i == k + 1 else 0))
    found = MatrixModel([sp.Matrix(x) for x in liouvillians(down)]).exceptional_points(p_max=3)
    assert places(found) == approx(SPIN_POINTS, abs=1e-10)
    # Scaled by the roots and by powers of i, the same Liouvillian has integer entries.
    decay, drive = liouvillians(lowering(1.5))
    ladder = np.array([1, 3**0.5, 2 * 3**0.5, 6]) * 1j ** np.arange(4)
    scale = np.kron(ladder, ladder.conj())
    integers = [np.rint((2 * x * scale[:, None] / scale).real).astype(int) for x in (decay, drive)]
    assert_same_places(
        places(found), [z for z in branch_points(*integers) if not z.imag and 1e-30 < z.real <= 3]
    )


@pytest.mark.filterwarnings("ignore::perturb.AccuracyWarning")
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("level that splits at third order", 2),
        ("hidden copies", 2),
        ("copies in a lasting Jordan block", 8),
        ("two independent particles", 2),
        ("triangular", 3),
    ],
)
def test_a_rotated_matrix_has_the_points_of_the_exact_one(kind, seed):
    exact = random_model(kind, seed)
    found = MatrixModel(rotated(exact, seed)).exceptional_points(p_max=1.9, complex_p=True)
    assert_same_places(places(found), [z for z in branch_points(*exact) if 1e-30 < abs(z) <= 1.9], 1e-8)


@pytest.mark.parametrize("spin", [1, 2])
def test_a_point_of_high_order_keeps_it_and_says_how_many_digits_are_left(spin):
    down = lowering(spin)
    model = MatrixModel(rotated([(down + down.T) / 2, 1j * np.diag(np.arange(spin, -spin - 1, -1))], 0))
    with rounding():
        (searched,), guessed = (
            model.exceptional_points(p_max=2, digits=30),
            model.exceptional_point(0.95, 0.01),
        )
    for point in (searched, guessed):
        assert (point.order, point.eigenvalue) == (2 * spin + 1, 0)
        assert 10 <= point.digits <= 15 and abs(point.p - 1) < 10.0**-point.digits


def test_floats_that_split_nothing_give_no_warning():
    root = 2**0.5
    assert (
        len(MatrixModel([np.diag([root, root, 1]), np.diag([1j, root, 0])]).exceptional_points(p_max=3)) == 0
    )
    (point,) = MatrixModel([np.diag([root, root + 2e-9]), TURN]).exceptional_points(p_max=3)
    assert float(point.p) == approx(1e-9, rel=1e-6, abs=0)
    first, second = MatrixModel([np.diag([root, root]), np.diag([root, 1])]).eigenvalue_series(order=1)
    assert (first.digits, first.coefficients[1], float(second.coefficients[1])) == (15, 1, root)


def test_slopes_of_a_liouvillian():
    decay, drive = liouvillians(lowering(1.5))
    with rounding():
        branches = MatrixModel([drive, decay]).eigenvalue_series(order=2, near=1j)
    expected = [[1j, -13 / 4, 11j / 32], [1j, -7 / 4, -25j / 32], [1j, -3 / 4, -49j / 32]]
    for branch, values in zip(branches, expected, strict=True):
        assert 10 <= branch.digits < 15
        assert [complex(c) for c in branch.coefficients] == approx(values, rel=10.0**-branch.digits, abs=0)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([4, 45]), st.booleans())
def test_a_level_that_splits_at_second_order_after_a_rotation(seed, size, back_in_eigenbasis):
    a0, a1 = np.diag([1, 1, *range(2, size)]), np.random.default_rng(seed).integers(1, 5, (size, size))
    a1[:2, :2], a1[0, 2:], a1[1, 2] = 0, 0, 0
    a1[0, 2] = 1
    a1 = np.triu(a1) + np.triu(a1, 1).T
    floats = rotated([a0, a1], seed)
    if back_in_eigenbasis:  # then the zeros of a1 are dust
        energies, vectors = np.linalg.eigh(floats[0])
        floats = [np.diag(energies), vectors.T @ floats[1] @ vectors]
    with rounding():
        branches = MatrixModel(floats).eigenvalue_series(order=3)
    for ours, exact in zip(branches, MatrixModel([a0, a1]).eigenvalue_series(order=3), strict=True):
        expected = [complex(c) for c in exact.coefficients]
        assert [complex(c) for c in ours.coefficients] == approx(expected, rel=10.0**-ours.digits, abs=0)
        assert ours.digits >= 7


def test_a_rounded_jordan_block_is_refused():
    with pytest.raises(InputError, match="not diagonalizable within the rounding"):
        MatrixModel(rotated([[[1, 1, 0], [0, 1, 0], [0, 0, 3]], np.ones((3, 3))], 0)).eigenvalue_series(
            order=2
        )


def test_a_level_at_zero_that_may_be_dust_is_pointed_out():
    a0 = np.diag([1.2345678901234567e-17, -2.7755575615628914e-17, 1])
    with pytest.warns(AccuracyWarning, match="as close as the rounding of the largest entry"):
        MatrixModel([a0, np.ones((3, 3))]).eigenvalue_series(order=2)


def level_at_zero(size):
    """Its two branches are ±2 p - p² / 16: the third state lies at 8, and repels the first."""
    a0, a1 = np.diag(3.0 * np.arange(size) + 2), np.zeros((size, size))
    a0[0, 0] = a0[1, 1] = 0
    a1[0, 1], a1[1, 0], a1[0, 2], a1[2, 0] = 1, 4, 1, 1
    return [a0, a1]


def assert_level_at_zero(model):
    with rounding():
        branches = model.eigenvalue_series(order=2)
    found = np.array([x.coefficients for x in branches], dtype=complex)
    assert found == approx(np.array([[0, -2, -1 / 16], [0, 2, -1 / 16]]), abs=1e-11)


def test_a_level_at_zero_in_a_large_matrix():
    assert_level_at_zero(MatrixModel(rotated(level_at_zero(42), 0)))


def test_a_mass_that_rounding_makes_regular():
    *terms, mass = rotated([*level_at_zero(6), np.diag([1, 1, 1, 1, 1, 0])], 0)
    assert_level_at_zero(MatrixModel(terms, mass=mass))
    with rounding():
        (third,) = MatrixModel(terms, mass=mass).eigenvalue_series(order=2, near=8)
    assert np.array(third.coefficients, dtype=complex) == approx([8, 0, 1 / 8], abs=1e-11)


@pytest.mark.filterwarnings("ignore:.*rounding of the entries:perturb.AccuracyWarning")
@pytest.mark.parametrize("seed", range(4))
def test_rounding_moves_no_point_across_the_border_of_a_window(seed):
    """The eigenvalues are 1 ± sqrt(p (2 - p)), so both ends of the window are points."""
    pencil = [np.diag([0, 2]) - np.array(TURN), np.array(TURN)]
    assert places(MatrixModel(rotated(pencil, seed)).exceptional_points(p_max=2)) == approx([2])
    phases = np.exp(1j * np.subtract.outer([0, 1], [0, 1]))
    single = [(phases * x).astype(np.complex64) for x in rotated(pencil, seed)]
    assert places(MatrixModel(single).exceptional_points(p_max=3)) == approx([2], abs=1e-5)


def test_short_sympy_floats_are_rounded():
    """Jx + i p Jz of spin 3/2 has the eigenvalues m sqrt(1 - p²), which all meet at p = 1."""
    p, down = sp.Symbol("p"), sp.Matrix(lowering(1.5))
    matrix = ((down + down.T) / 2).evalf(8) + sp.I * p * sp.diag(3, 1, -1, -3) / 2
    with rounding():
        (point,) = MatrixModel(matrix, p).exceptional_points(p_max=2)
    assert (complex(point.p), point.order) == (approx(1, abs=1e-6), 4)


@pytest.mark.slow
def test_two_qubits_that_decay_at_different_rates():
    """Each starts to oscillate at a quarter of its rate, beside each of the four rates of the other."""
    one = np.eye(4)
    (decay, drive), (faster, _) = (liouvillians(x * lowering(0.5)) for x in (1, np.sqrt(2)))
    pencil = [np.kron(decay, one) + np.kron(one, faster), np.kron(drive, one) + np.kron(one, drive)]
    with rounding():
        found = MatrixModel(pencil).exceptional_points(p_max=1)
    assert places(found) == approx([0.25] * 4 + [0.5] * 4, abs=1e-12)


def test_a_point_that_rounding_hides_is_reported():
    """Two eigenvalues branch at p = 1, where a third one crosses them."""
    pencil = [np.array([[0, 0, 2], [0, 2, 3], [0, 0, 0]]), np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])]
    model = MatrixModel([x.astype(np.float32) for x in rotated(pencil, 0)])
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        try:
            named = places(model.exceptional_points(p_min=0.5, p_max=1.6))
        except SearchError as error:
            named = [centre for centre, _ in error.regions]
    assert any(abs(p - 1) < 1e-2 for p in named)


def test_a_point_of_two_eigenvalues_within_rounding_is_named():
    """In float32 the gap of this pair, sqrt(1 - p²) / 200000, is too small a share of its entries."""
    tiny = [np.eye(2) + np.diag([0, 5e-6]), TURN * 2.5e-6]
    with pytest.warns(AccuracyWarning) as caught:
        found = MatrixModel([x.astype(np.float32) for x in rotated(tiny, 0)]).exceptional_points(p_max=3)
    assert len(found) == 0 and any("is left out" in str(x.message) for x in caught)
