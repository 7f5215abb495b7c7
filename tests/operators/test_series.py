"""Series and effective matrices of typed operators in numbers."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import I, Rational, cos, oo, pi

from perturb.models.operators import OperatorModel
from perturb.operators.series import OperatorRoute
from perturb.support.errors import AccuracyWarning, InputError
from tests.tolerance import approx

x, y, z, p = sp.symbols("x y z p", real=True)
F = sp.Function("f")
f, df, ddf = F(x), F(x).diff(x), F(x).diff(x, 2)
LINE, UNIT = {x: (-oo, oo)}, {x: (0, 1)}
QUARTIC = OperatorModel(-ddf / 2 + x**2 * f / 2 + p * x**4 * f, f, p, LINE)
ROTOR = OperatorModel(-((1 - x**2) * df).diff(x) - p * x * f, f, p, {x: (-1, 1)})
SPINS = OperatorModel(-ddf + I * p * x * f, f, p, UNIT, [df.subs(x, 0), df.subs(x, 1)])


def test_fractions_and_a_radius():
    (series,) = ROTOR.eigenvalue_series(order=4)
    assert series.coefficients == (0, 0, Rational(-1, 6), 0, Rational(11, 1080))
    assert float(series.radius.value) == approx(1.899451691873245, rel=1e-14)
    assert pickle.loads(pickle.dumps(series)) == series


def test_a_field_in_a_box():
    box = OperatorModel(-ddf + p * x * f, f, p, UNIT, [F(0), F(1)])
    (series,) = box.eigenvalue_series(order=3, near=40, digits=25)
    for found, expected in zip(
        series.coefficients, [4 * pi**2, Rational(1, 2), (4 * pi**2 - 15) / (768 * pi**4), 0], strict=True
    ):
        assert abs(sp.N(sp.Float(found, 40) - expected, 40)) <= 1e-24 * expected


def test_the_parameter_in_a_condition():
    # The eigenvalue is -k², with k tanh k = p.
    duct = OperatorModel(-ddf, f, p, UNIT, [df.subs(x, 0), df.subs(x, 1) - p * F(1)])
    (series,) = duct.eigenvalue_series(order=3)
    assert pickle.loads(pickle.dumps(series)) == series
    assert list(map(float, series.coefficients)) == approx([0, -1, -1 / 3, -4 / 45], rel=1e-14)


def test_a_pair_from_two_sectors():
    # The factor π only rescales p, but leaves no fractions, so the series comes from the matrices.
    ring = OperatorModel(-ddf + 2 * pi * p * cos(2 * x) * f, f, p, {x: "circle"})
    found = [[float(c) for c in series.coefficients] for series in ring.eigenvalue_series(order=2, near=1)]
    assert np.array(found) == approx(np.array([[1, s * np.pi, -(np.pi**2) / 8] for s in (-1, 1)]), rel=1e-14)


def test_a_doublet_is_two_levels():
    wells = OperatorModel(-ddf + (x**2 - 9) ** 2 * f / 4 + p * x * f, f, p, LINE)
    (series,) = wells.eigenvalue_series(order=2, digits=8)
    pair = wells.effective(near=[3], order=1, digits=14).coefficients
    # The partner, some 1e-6 away, outweighs all other levels.
    two_levels = -(pair[1][0, 1] ** 2) / abs(pair[0][1, 1] - pair[0][0, 0])
    assert float(series.coefficients[2]) == approx(float(two_levels), rel=1e-6)


def test_numbers_agree_with_formulas():
    for model, near in ((QUARTIC, [2.5, 0.5]), (ROTOR, [0, 6])):
        numbers, formulas = (model.effective(near=near, order=2, digits=digits) for digits in (12, None))
        for found, expected in zip(numbers.coefficients, formulas.coefficients, strict=True):
            # The bases hold these states exactly, where Newton's method can leave one error in two runs.
            assert all(abs(abs(a) - abs(b)) <= 1e-11 * abs(b) for a, b in zip(found, expected, strict=True))


def test_the_pair_of_bloch_and_torrey():
    pair = SPINS.effective(near=[0, 10], order=6, digits=8)
    assert complex(pair.coefficients[1][0, 1] ** 2) == approx(-8 / np.pi**4, rel=1e-7)
    assert float(pair.exceptional_point) == approx(18.06504228, rel=1e-4)


def test_levels_that_a_symmetry_keeps_apart_only_cross():
    box = OperatorModel(-ddf + p * x**2 * f, f, p, {x: (-1, 1)}, [F(-1), F(1)])
    assert box.effective(near=[2, 10], order=1, digits=6).exceptional_point is None
    with pytest.raises(InputError, match="too often"):
        box.effective(near=[2, 3], order=1)


def test_three_coordinates_have_a_series_but_no_numbers():
    w = F(x, y, z)
    operator = sum(-w.diff(s, 2) + s**2 * w for s in (x, y, z)) + p * x * y * z * w
    model = OperatorModel(operator, w, p, dict.fromkeys((x, y, z), (-oo, oo)))
    assert model.eigenvalue_series(order=2)[0].coefficients == (3, 0, Rational(-1, 48))
    with pytest.raises(InputError, match="two at most"):
        model.effective(near=[3], order=1, digits=10)


def test_a_drift_that_leaves_the_spectrum_alone():
    (series,) = OperatorModel(-ddf + (x + p) * df, f, p, LINE).eigenvalue_series(order=4, near=2)
    assert series.radius.value == mpmath.inf and series.pade(7).value == 2


@pytest.mark.slow
def test_a_divergent_series_says_so():
    (series,) = QUARTIC.eigenvalue_series(order=24)
    assert series.radius.value == 0 and "factorial" in str(series.radius)
    with pytest.warns(AccuracyWarning, match="diverges"):
        series.sum(0.001)
    summed = series.pade(0.1)
    assert abs(summed.value - 0.559146327183519577) <= summed.error < 1e-6
    with pytest.warns(AccuracyWarning, match="no sure digit"):
        series.pade(-0.1)


@pytest.mark.slow
def test_resummation_knows_that_it_misses_tunnelling():
    wells = OperatorModel(-ddf / 2 + x**2 * (1 - p * x) ** 2 * f / 2, f, p, LINE)
    summed = wells.eigenvalue_series(order=30)[0].pade(0.1)
    # Half the splitting of the doublet, from one instanton: exp(-1 / 6p²) / (p √π).
    assert 2e-7 < summed.error < 1e-4


def test_the_radius_of_a_series_without_a_formula():
    duct = OperatorModel(-ddf, f, p, UNIT, [df.subs(x, 0), df.subs(x, 1) - p * F(1)])
    radius = duct.eigenvalue_series(order=2)[0].radius
    assert float(radius.value) == approx(abs(1.650611293539765 + 2.059981457179885j), rel=1e-14)


@pytest.mark.parametrize(
    "operator, wall", [(-ddf + sp.sqrt(p) * x * f, F(1)), (-ddf, df.subs(x, 1) + sp.sqrt(p) * F(1))]
)
def test_a_root_of_p_has_no_series(operator, wall):
    with pytest.raises(InputError, match="not analytic"):
        OperatorModel(operator, f, p, UNIT, [F(0), wall]).eigenvalue_series(order=1)


def test_critical_damping_is_named():
    u = F(x, y)
    kramers = -y * u.diff(x) + (2 * y + x + p * x**3) * u.diff(y) - 2 * u.diff(y, 2)
    with pytest.raises(InputError, match="fewer eigenvectors"):
        OperatorModel(kramers, u, p, {**LINE, y: (-oo, oo)}).eigenvalue_series(order=1, near=1)


def test_weak_diffusion_on_a_circle_may_diverge():
    # Harmonics n and m cross at p = -1 / (n + m), as near to 0 as one likes.
    ring = OperatorModel(-I * df - p * ddf + p * cos(x) * f, f, p, {x: "circle"})
    assert OperatorRoute(ring._equation, None).may_diverge
    assert not OperatorRoute(ROTOR._equation, None).may_diverge
