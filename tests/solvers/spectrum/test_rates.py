import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import jn_zeros

from perturb import AccuracyError, Cutoffs, Disk


def test_left_and_right_vectors_are_biorthonormal():
    system = Disk(4, 2).diagonalize(pe=6, j=1, cutoffs=Cutoffs(4, 3))
    np.testing.assert_allclose(system.left @ system.right, np.eye(28), atol=1e-12)
    np.testing.assert_allclose(system.right * system.eigenvalues @ system.left, system.matrix, atol=1e-10)


@pytest.mark.parametrize("offset", [0, 1e-12, 1e-6, 1])
def test_the_propagator_holds_at_an_exceptional_point(offset):
    disk, cutoffs = Disk(4), Cutoffs(3, 2)
    pe = float(disk.exceptional_point(3.4, 14.3, j=1, cutoffs=cutoffs, digits=20).pe.real) + offset
    system, vector = disk.diagonalize(pe=pe, j=1, cutoffs=cutoffs), np.cos(np.arange(15.0))
    assert offset or system.condition.max() > 1e6
    for t, found in zip([0, 0.01, 3], system.evolve(vector, [0, 0.01, 3]).T, strict=True):
        with mp.workdps(30):
            expected = np.array(
                mp.expm(-t * mp.matrix(system.matrix)) * mp.matrix(vector), dtype=float
            ).ravel()
        assert abs(found - expected).max() < 1e-11 * abs(expected).max()


@given(st.floats(0, 100), st.integers(-4, 4))
def test_straight_swimmers_have_the_passive_rates_shifted(pe, j):
    squares = np.sort([z**2 for l in range(-9, 10) for z in jn_zeros(abs(l), 4)])[:10]
    found = Disk(0).spectrum(pe=pe, j=j, count=10)
    assert np.all(abs(found.eigenvalues - squares - pe**2 / 4) <= found.error)
    assert np.all(found.error <= 1e-9 * abs(found.eigenvalues))


@pytest.mark.parametrize("seed", range(6))
def test_the_error_bounds_the_distance_from_the_precise_rates(seed):
    rng = np.random.default_rng(seed)
    disk = Disk(10 ** rng.uniform(-1, 3), rng.choice([0, 5]))
    asked = {"pe": rng.uniform(0, 30), "j": int(rng.integers(3)), "count": 4}
    precise = np.array(disk.spectrum(**asked, digits=17).eigenvalues, dtype=complex)
    for tol in (1e-4, 1e-9):
        found = disk.spectrum(**asked, tol=tol)
        assert np.all(abs(found.eigenvalues - precise) <= found.error)


def test_the_bessel_basis_closes_in_on_the_converged_rate():
    errors = [
        Disk(0.8).spectrum(pe=4, count=1, cutoffs=Cutoffs(n, 7), truncation_error=True).truncation_error[0]
        for n in (8, 16, 32)
    ]
    assert errors[0] > 3 * errors[1] > 9 * errors[2] > 0  # as 1 / n_max²


def test_rates_keep_the_tolerance_at_an_exceptional_point():
    point = Disk(4).exceptional_point(3.3, 14.1, j=1, digits=40)
    found = Disk(4).spectrum(pe=point.pe.real, j=1, count=2)
    np.testing.assert_allclose(found.eigenvalues, complex(point.eigenvalue), rtol=1e-14)


def test_chirality_mirrors_the_spectrum():
    right, left = (Disk(0.8, w).spectrum(pe=4, j=j, count=5).eigenvalues for w, j in ((3, 1), (-3, -1)))
    np.testing.assert_allclose(right, left, rtol=1e-10)


def test_an_impossible_tolerance_says_what_was_reached():
    with pytest.raises(AccuracyError, match="reached a tolerance of"):
        Disk(1).spectrum(pe=1, count=1, tol=1e-20)
