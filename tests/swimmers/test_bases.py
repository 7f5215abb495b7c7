import mpmath as mp
import numpy as np
import pytest
import scipy.linalg
import sympy
from flint import ctx
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_jacobi, jn_zeros, jv, jvp

from perturb import Cutoffs, Disk, InputError, Start, bessel_zero, resonance
from perturb.linalg.arithmetic import Floats
from perturb.solvers.problem import Level
from perturb.support.isolation import working_digits
from perturb.swimmers.bases.absorbing import AbsorbingChannel
from perturb.swimmers.bases.disk import ZernikeChannel
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import zernike
from tests.swimmers.channels import around, channel

NODES, WEIGHTS = np.polynomial.legendre.leggauss(80)
R, DR = (NODES + 1) / 2, WEIGHTS / 2


def rates(pencil, pe):
    return scipy.linalg.eigvals(pencil.at(pe).toarray(), pencil.mass.toarray())


def assert_contained(few, many, rtol):
    assert np.all(abs(few[:, None] - many).min(axis=1) <= rtol * abs(few))


@given(st.integers(-30, 30), st.integers(1, 30))
def test_zeros_agree_with_mpmath_and_leave_precision_alone(l, n):
    before = mp.mp.prec, ctx.prec
    found = bessel_zero(l, n, 60)
    assert (mp.mp.prec, ctx.prec) == before
    with mp.workdps(70):
        assert abs(found / mp.besseljzero(abs(l), n) - 1) < 1e-60


def test_bessel_couplings_agree_with_quadrature():
    chosen = channel(Disk(1), 1, Cutoffs(3, 2))
    z = np.array([jn_zeros(abs(l), n)[-1] for n, l in chosen.modes])[:, None]
    l = chosen.l[:, None]
    f, slope = (np.sqrt(2) * x / jv(l + 1, z) for x in (jv(l, z * R), z * jvp(l, z * R)))
    expected = 0
    for s in (1, -1):
        expected = expected - (l == l.T + s) * ((f * R * DR) @ (slope - s * l * f / R).T) / 2
    np.testing.assert_allclose(chosen.diagonal().couplings, expected, atol=1e-12)
    np.testing.assert_allclose(chosen.radial(R), f, atol=1e-12)


def test_polynomial_modes_are_orthonormal_and_span_the_orthogonal_jacobi_basis():
    chosen = channel(Disk(1), 0, Level(12, 0, (2, 2)))
    modes = chosen.diagonal().left @ chosen.radial(R)
    np.testing.assert_allclose((modes * R * DR) @ modes.T, np.eye(7), atol=1e-12)
    jacobi = R**2 * (1 - R**2) * eval_jacobi(np.arange(7)[:, None], 2, 2, 2 * R**2 - 1)
    np.testing.assert_allclose((jacobi * R * DR) @ modes.T @ modes, jacobi, atol=1e-12)


@pytest.mark.parametrize("r", ["0", "1/100", "7/10", "99999/100000"])
def test_the_recurrence_evaluates_the_symbolic_basis(r):
    chosen, r = channel(Disk(1), 0, Level(31, 0, (-3, 9))), sympy.Rational(r)
    labels = zip(chosen.degrees[::7].tolist(), abs(chosen.l[::7]).tolist(), strict=True)
    expected = [float(zernike.radial_function(d, m, r)) for d, m in labels]
    np.testing.assert_allclose(chosen.radial(float(r))[::7, 0], expected, rtol=1e-10)


@pytest.mark.parametrize("cut", [Cutoffs(4, 3), around(0, 9)])
def test_the_parities_make_up_the_channel(cut):
    whole, even, odd = (rates(channel(Disk(2), 0, cut, p).pencil, 6) for p in (None, 1, -1))
    assert len(even) + len(odd) == len(whole)
    assert_contained(whole, np.concatenate([even, odd]), 1e-10)


@pytest.mark.parametrize(
    ("disk", "j", "parity"), [(Disk(0.8), 0, -1), (Disk(2, 3), 1, None), (Disk(1, tumble=3), 0, -1)]
)
def test_balancing_keeps_the_slow_rates(disk, j, parity):
    chosen, problem = channel(disk, j, around(j, 20), parity), disk._problem(None)
    tilted = problem.within(Sector(j, parity)).conditioned(5, harmless=0)
    assert tilted.sector.tilt > 1
    assert_contained(
        np.sort(rates(chosen.pencil, 5))[:4],
        rates(tilted.discretize(around(j, 20)).pencil, 5),
        1e-10,
    )


@pytest.mark.parametrize("cut", [Cutoffs(3, 2), around(1, 6)])
def test_balls_enclose_the_float_matrices(cut):
    pencil = channel(Disk(resonance(1, (1, 0), (1, 1)), 0.3), 1, cut).pencil
    with working_digits(40):
        for balls, floats in zip(pencil.balls(), (pencil.a0, pencil.a1, pencil.mass), strict=True):
            np.testing.assert_allclose(balls.to_sparse().toarray(), floats.toarray(), rtol=1e-14)
            assert max(float(x.rad()) for x in balls.values) < 1e-35


@pytest.mark.parametrize(
    "sector", [Sector(2), Sector(0, 1), Sector(0, -1, sympy.Rational(3, 2)), Sector(-1, None, 2 + sympy.I)]
)
def test_the_closed_forms_are_the_weak_form(sector):
    swimmer, level = Swimmer(0.8, 0 if sector.parity else 0.3), around(sector.j, 7)
    closed, weak = AbsorbingChannel(swimmer, sector, level), ZernikeChannel(swimmer, PAPER, sector, level)
    assert closed.modes == weak.modes
    for ours, theirs in zip(closed.matrices(Floats), weak.matrices(Floats), strict=True):
        np.testing.assert_allclose(ours.toarray(), theirs.toarray(), rtol=0, atol=1e-13)
    np.testing.assert_array_equal(closed.radial(R), -weak.radial(R))


def test_equal_rates_are_decided_exactly():
    exact, near = Disk(resonance(1, (1, 0), (1, 1))), Disk("8.8987846791771087")
    assert exact.exact_rate(1, 0, 1) == exact.exact_rate(1, 1, 1)
    assert near.exact_rate(1, 0, 1) != near.exact_rate(1, 1, 1)
    assert near.exact_rate(2, 3, 0) == near.exact_rate(2, -3, 0)


@pytest.mark.parametrize(
    ("make", "parameter"),
    [
        (lambda: Disk(-1), "gamma"),
        (lambda: Disk(float("nan")), "gamma"),
        (lambda: Disk("__import__('os')"), "gamma"),
        (lambda: Disk("1e999999999"), "gamma"),
        (lambda: Disk(1, omega=1j), "omega"),
        (lambda: Start(r=1), "r"),
        (lambda: Start(theta="1/0"), "theta"),
        (lambda: Cutoffs(0, 1), "n_max"),
        (lambda: Cutoffs(1000, 1000), "n_max"),
        (lambda: Cutoffs(2, 1.5), "l_max"),
        (lambda: resonance(0, (1, 1), (1, -1)), "resonance"),
    ],
)
def test_bad_values_are_refused_by_name(make, parameter):
    with pytest.raises(InputError) as caught:
        make()
    assert caught.value.parameter == parameter
