"""Decay rates to many digits, against exact results and a power series in r."""

from fractions import Fraction

import mpmath
import pytest
from flint import acb_mat

from perturb import Cutoffs, Disk
from perturb.support.precision import to_ball
from tests.swimmers.channels import channel
from tests.witnesses.wall import wall_determinant

pytestmark = pytest.mark.usefixtures("many_digits")


@pytest.mark.parametrize("pe", [0, 4, 60])
def test_rates_without_rotation_are_shifted_zeros(pe):
    labels = [(0, 1), (1, 1), (1, 1), (2, 1), (2, 1), (0, 2)]
    values = Disk(0).spectrum(pe=pe, j=1, count=6, digits=30).eigenvalues
    for value, (l, n) in zip(values, labels, strict=True):
        with mpmath.workdps(40):
            assert isinstance(value, mpmath.mpf)
            assert abs(value / (mpmath.besseljzero(l, n) ** 2 + pe**2 // 4) - 1) < 1e-30


@pytest.mark.parametrize(("disk", "j", "pe"), [(Disk(4), 1, 5), (Disk(2, omega=3), 1, 4), (Disk(1), 0, 14)])
@pytest.mark.slow
def test_rates_are_roots_of_the_wall_determinant(disk, j, pe):
    h = mpmath.mpf(10) ** -40
    for value in disk.spectrum(pe=pe, j=j, count=3, digits=20).eigenvalues:
        here, beside = (wall_determinant(disk, j, pe, value + k * h, reach=22, terms=100) for k in (0, 1))
        assert abs(here / (beside - here)) * to_ball(h) < 1e-20 * float(abs(value))


@pytest.mark.parametrize("pe", ["2", "3.393282909338847890632848", "3.393282909338847890632849", "9"])
def test_truncated_rates_against_dense_ball_arithmetic(pe):
    a0, a1, _ = channel(Disk(4), 1, Cutoffs(3, 2)).pencil.balls()
    expected = acb_mat((a0 + a1 * to_ball(Fraction(pe))).to_flint()).eig()
    expected.sort(key=lambda z: ((z.real.mid() * 10**50).floor().unique_fmpz(), z.imag.mid()))
    values = Disk(4).spectrum(pe=pe, j=1, count=15, digits=30, cutoffs=Cutoffs(3, 2)).eigenvalues
    for value, exact in zip(values, expected, strict=True):
        assert abs(to_ball(value.real) / exact.real - 1) < 1e-30
        assert abs(to_ball(value.imag) - exact.imag) < 1e-30 * abs(exact.imag) + 1e-90
