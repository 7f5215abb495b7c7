"""Eigenvalues of typed operators against exact ones, and what must be refused."""

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import perturb
from perturb import AccuracyError, InputError, OperatorModel
from tests.operators.typed import (
    CIRCLE,
    FIXED,
    HALF_LINE,
    LINE,
    UNIT,
    F,
    G,
    ddf,
    df,
    disk,
    f,
    model,
    p,
    q,
    spins,
    x,
    y,
)
from tests.swimmers.conformance import assert_within

R = sp.Rational
EXACT = {
    "rotor": (-((1 - x**2) * df).diff(x) + p * f, {x: (-1, 1)}, [], [1, 3, 7]),
    "rotor in its angle": (
        -ddf - sp.cot(x) * df + 4 * p * f / sp.sin(x) ** 2,
        {x: (0, sp.pi)},
        [],
        [6, 12, 20],
    ),
    "Chebyshev": (-(1 - x**2) * ddf + x * df + p * f, {x: (-1, 1)}, [], [1, 2, 5]),
    "the same, vanishing": (-(1 - x**2) * ddf + x * df + p * f, {x: (-1, 1)}, [F(-1), F(1)], [2, 5, 10]),
    "hydrogen": (-ddf / 2 + f / x**2 - p * f / x, HALF_LINE, [], [R(-1, 8), R(-1, 18), R(-1, 32)]),
    "backward trap": (-ddf + 2 * p * x * df, LINE, [], [0, 2, 4]),
    "forward trap": (-ddf - (2 * p * (x - 30) * f).diff(x), LINE, [], [0, 2, 4]),
    "tiny units": (-ddf / 10**38 + p * x**2 * f, LINE, [], [R(k, 10**19) for k in (1, 3, 5)]),
    "a distant harmonic": (-ddf + 100 * sp.I * df + 2501 * p * f, CIRCLE, [], [1, 2, 2]),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_spectra_in_floats_and_to_digits(name):
    operator, domain, conditions, expected = EXACT[name]
    typed = model(operator, domain, conditions)
    rough, precise = typed.spectrum(p=1, count=3), typed.spectrum(p=1, count=3, digits=22)
    assert_within(rough.eigenvalues, np.array(expected, float), rough.error)
    with mpmath.workdps(40):
        for found, exact in zip(precise.eigenvalues, expected, strict=True):
            assert abs(found - mpmath.mpmathify(exact)) <= 1e-21 * abs(exact)


def test_a_coefficient_that_is_no_polynomial():
    """With z = 2 exp(x / 2), the solutions are Bessel functions of the order 2 i sqrt(eigenvalue)."""
    (found,) = model(-ddf + p * sp.exp(x) * f, UNIT, FIXED).spectrum(p=1, count=1, digits=30).eigenvalues
    with mpmath.workdps(40):
        order, ends = 2j * mpmath.sqrt(found), (2, 2 * mpmath.exp(0.5))
        first, second = (mpmath.besseli(order, z) for z in ends)
        assert abs((first / second).imag) < 1e-29


def test_a_half_line_that_points_down():
    found = model(-ddf - p * x * f, {x: (-sp.oo, 0)}, [F(0)]).spectrum(p=1, count=3)
    assert_within(found.eigenvalues, [-float(mpmath.airyaizero(k)) for k in (1, 2, 3)], found.error)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.integers(1, 9))
def test_bessel_zeros_of_any_order(halves, radius):
    drum = model(-ddf - df / x + p**2 * f / x**2, {x: (0, radius)}, [F(radius)])
    found = drum.spectrum(p=R(halves, 2), count=2)
    expected = [float(mpmath.besseljzero(halves / 2, k) / radius) ** 2 for k in (1, 2)]
    assert_within(found.eigenvalues, expected, found.error)


def test_modes_that_two_small_bases_would_both_lack():
    clinging = model(-ddf, UNIT, [df.subs(x, 0), sp.Eq(df.subs(x, 1), p * F(1))]).spectrum(p=1000, count=1)
    assert_within(clinging.eigenvalues, [-1e6], clinging.error)
    ripple = model(-ddf + p * sp.cos(40 * x) * f, CIRCLE).spectrum(p=100, count=1)
    assert_within(ripple.eigenvalues, [400 * scipy.special.mathieu_a(0, 0.125)], 1e-10)
    distant = model(-ddf + x**2 * f - p * sp.exp(-((x - 50) ** 2)) * f, LINE).spectrum(p=3000, count=1)
    assert -450 < distant.eigenvalues[0].real < -440  # 2500 - 3000 + sqrt(3000), less a shift


def test_a_coefficient_that_does_not_separate():
    """First-order theory gives its mean over cos² cos²."""
    u, walls = F(x, y), [F(-1, y), F(1, y), F(x, -1), F(x, 1)]
    operator = -u.diff(x, 2) - u.diff(y, 2) + p * sp.exp(x * y) * u
    (rate,) = (
        OperatorModel(operator, u, p, {x: (-1, 1), y: (-1, 1)}, walls).spectrum(p=1e-4, count=1).eigenvalues
    )
    z, weights = np.polynomial.legendre.leggauss(20)
    density = weights * np.cos(np.pi * z / 2) ** 2
    assert abs(rate - np.pi**2 / 2 - 1e-4 * density @ np.exp(np.outer(z, z)) @ density) < 1e-10


@pytest.mark.parametrize("j", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_disk_has_the_rates_of_disk(j):
    typed, own = disk(4, j).spectrum(p=3, count=3), perturb.Disk(4).spectrum(pe=3, j=j, count=3)
    assert_within(typed.eigenvalues, own.eigenvalues, typed.error + own.error)


def test_eigenfunctions():
    hydrogen = model(-ddf / 2 - df / x - p * f / x, HALF_LINE).spectrum(p=1, count=2)
    places = np.array([0, 2, 5])
    found = hydrogen.eigenfunction(1, at={x: places})
    assert_within(found.values, (1 - places / 2) * np.exp(-places / 2), found.error)
    waves = model(-ddf + p * f, CIRCLE).spectrum(p=0, count=3)
    first, second = (waves.eigenfunction(k, at={x: [0, np.pi / 2]}).values for k in (1, 2))
    assert np.allclose([first, second], np.eye(2))
    with pytest.raises(InputError, match="told from 0"):
        hydrogen.eigenfunction(1, at={x: 2})


def test_branches_cross_and_keep_their_labels():
    g = G(x)
    system = OperatorModel([-ddf + p * f, -g.diff(x, 2) + 5 * g], [f, g], p, UNIT, [*FIXED, G(0), G(1)])
    found = system.eigenvalue_branches([2, 9], count=2)
    assert_within(found.eigenvalues, np.pi**2 + np.array([[2, 9], [5, 5]]), found.error)


def test_points_in_any_window_and_units():
    """At the point of Bloch and Torrey, p L³ is 18.065."""
    assert [round(float(z.p), 6) for z in spins().exceptional_points(p_min=-30, p_max=30, lambda_max=30)] == [
        -18.065042,
        18.065042,
    ]
    wide = model(-ddf + sp.I * p * x * f, {x: (0, 10**6)}, [df.subs(x, 0), df.subs(x, 10**6)])
    (point,) = wide.exceptional_points(p_max=3e-17, lambda_max=3e-11)
    assert abs(point.p * 1e18 - 18.0650422812068) < 1e-12


def test_a_condition_that_holds_p():
    """With k² the eigenvalue, p = -k tan(k), which is stationary where sin(2 k) = -2 k."""
    duct = model(-ddf, UNIT, [df.subs(x, 0), sp.Eq(df.subs(x, 1), p * F(1))])
    point = duct.exceptional_point(1.6 + 2j, 3 - 5j, digits=25)
    with mpmath.workdps(35):
        k = mpmath.findroot(lambda k: mpmath.sin(2 * k) + 2 * k, 2.1 - 1.1j)
        assert abs(point.p + k * mpmath.tan(k)) < 1e-24


def test_a_line_follows_a_scaling_law():
    swimmer = OperatorModel(-q * ddf + sp.I * p * sp.cos(x) * f, f, (p, q), CIRCLE)
    line = swimmer.exceptional_line(0.7, 0.5, q=1, q_range=(1, 2), p_max=5)
    assert line.ends == ("q_range", "q_range") and np.allclose(
        line.p, 1.46876861378514 / 2 * line.q, rtol=1e-9
    )


@pytest.mark.slow
def test_the_disks_triple_point():
    typed = disk(q, 1, (p, q)).triple_point((3.4, 3.1), 32.4, digits=8)
    own = perturb.Disk(3.1).triple_point(3.4, 32.4, j=1, digits=8)
    assert np.allclose(np.array(typed, complex), np.array(own, complex), rtol=1e-7)


REFUSED = {
    "not linear": (-ddf + p * f**2, UNIT, FIXED),
    "without the unknown": (-ddf + p * f + 1, UNIT, FIXED),
    "order 4": (f.diff(x, 4) + p * f, UNIT, FIXED),
    "needs 1; got 0": (-ddf + p * f, UNIT, [F(0)]),
    "joins two places": (-ddf + p * f, UNIT, [F(0) - F(1)]),
    "does not stand at one end": (-ddf + p * f, UNIT, [F(0), F(0.5)]),
    "takes none": (-ddf - df / x + p * f, UNIT, FIXED),
    "continuous spectrum from about 1": (-ddf + p * f, LINE, []),
    "no lower end": (-ddf + (x**2 + p * x**3 / 100) * f, LINE, []),
    "continuous spectrum from about 0": (-ddf + p * x**2 * sp.exp(-(x**2) / 400) * f, LINE, []),
    "not analytic": (-ddf + p * sp.Abs(x - 0.5) * f, UNIT, FIXED),
    "too sharp, near x = 0.3": (-ddf + p * f / (x - 0.301), UNIT, FIXED),
    "lacks the period": (-ddf + p * x * f, CIRCLE, []),
    "no eigenvalue is the lowest": (ddf + p * f, UNIT, FIXED),
    "complex powers": (-ddf - p * f / x**2, UNIT, [F(1)]),
    "first order": (df + p * f, UNIT, [F(0)]),
    "needs a value for q": (-ddf + p * q * f, CIRCLE, []),
    "does not depend on p": (-ddf, CIRCLE, []),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_problem_gets_its_cause_and_no_numbers(cause):
    with pytest.raises(InputError, match=cause):
        model(*REFUSED[cause]).spectrum(p=1, count=2)


def test_further_refusals():
    with pytest.raises(InputError, match="whole numbers"):
        disk(4, R(1, 3)).spectrum(p=1)
    with pytest.raises(InputError, match="lambda_max"):
        spins().exceptional_points(p_max=30)
    with pytest.raises(InputError, match="certify"):
        spins().exceptional_point(18, 5 + 9j, certify=True)


@pytest.mark.slow
def test_no_eigenvalue_is_taken_from_a_continuum():
    well = model(-ddf - p * f / sp.cosh(x) ** 2, LINE)
    bound = well.spectrum(p=6, count=2)
    assert_within(bound.eigenvalues, [-4, -1], bound.error)
    with pytest.raises(AccuracyError, match="continuous"):
        well.spectrum(p=6, count=3)
