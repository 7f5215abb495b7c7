"""The closed forms in the limits of gamma, against the numerical series, which shares no algebra."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import perturb
from perturb import Disk, InputError, Start, closed_form_moment, closed_form_rate
from perturb.derivations import asymptotics as derivations
from perturb.paper.closed_forms import turning
from perturb.paper.closed_forms.hierarchy import Expansion, Hierarchy
from perturb.paper.closed_forms.writer import Writer
from tests.tolerance import approx

gamma, omega, tumble, z, r, psi = sp.symbols("gamma omega tumble z r psi")
half = sp.S.Half
CHIRAL, TUMBLING = {"omega": sp.Rational(3, 2)}, {"tumble": sp.Rational(7, 3)}
POINT = Start(r=0.25, phi=0.5, theta=1.5)


def flags(swimmer):
    return {"chiral": "omega" in swimmer, "tumbling": "tumble" in swimmer}


def assert_remainders_fall(form, point, order, numerical, values):
    """What `order` leaves of the `numerical` series is the next term of the series, up to the one after it.

    Halving the small quantity x must divide the remainder by 2 to the power of that term.
    """
    gammas = [sp.Rational(1, 500), sp.Rational(1, 1000)] if point == 0 else [sp.S(60**2), sp.S(120**2)]
    x = sp.Symbol("x", positive=True)
    in_x = {gamma: x if point == 0 else x**-2}
    numbers = {sp.Symbol(name): sp.N(value, 60) for name, value in values.items()}
    kept, longer = (form.asymptotics(point, order=n).expressions for n in (order, order + 1))
    with mpmath.workdps(40):  # sympy rounds an mpmath number to the current precision
        exact = [sp.sympify(list(numerical(g))) for g in gammas]
    compared = 0
    for q, term in enumerate(kept):
        assert not term.has(sp.Order)
        assert not any(f.has(gamma) for f in term.atoms(sp.besselj, sp.besseli))
        series = term.xreplace(numbers).evalf(50)
        rests = [
            complex((c[q] - series.subs(gamma, g)).evalf(30)) for c, g in zip(exact, gammas, strict=True)
        ]
        following = (longer[q] - term).xreplace(numbers).evalf(50)
        if following == 0:  # so the remainder is of a higher order still
            small = float(gammas[1] if point == 0 else 1 / gammas[1])
            assert abs(rests[1]) < small ** (order + 1)
            continue
        power = min(part.as_coeff_exponent(x)[1] for part in sp.Add.make_args(following.subs(in_x).expand()))
        assert power > (order if point == 0 else 2 * order)
        assert rests[0] / rests[1] == approx(2 ** int(power), rel=0.15)
        assert rests[1] == approx(complex(following.subs(gamma, gammas[1])), rel=0.05)
        compared += 1
    assert compared


@pytest.mark.parametrize(
    ("point", "j", "l", "swimmer", "pe_order", "order"),
    [
        (0, 0, 0, {}, 6, 3),
        (0, 1, 0, {}, 4, 2),  # harmonic 2 shares the mode's own wavenumber
        (0, 2, 1, {}, 4, 2),  # the ratio of harmonic -1 has a pole
        (0, 0, 1, CHIRAL, 2, 2),
        (0, 0, 0, TUMBLING, 4, 1),
        (0, 2, 1, TUMBLING, 4, 1),
        pytest.param(0, 1, 1, CHIRAL | TUMBLING, 2, 1, marks=pytest.mark.slow),
        (sp.oo, 0, 0, {}, 4, 3),
        pytest.param(sp.oo, -2, -2, CHIRAL | TUMBLING, 4, 3, marks=pytest.mark.slow),
    ],
)
def test_remainder_of_a_rate(point, j, l, swimmer, pe_order, order):
    def numerical(g):
        (series,) = Disk(g, **swimmer).eigenvalue_series(j=j, mode=(1, l), order=pe_order, digits=25)
        return series.coefficients

    form = closed_form_rate(pe_order, j=j, l=l, **flags(swimmer))
    assert_remainders_fall(form, point, order, numerical, swimmer | {"z": perturb.BesselZero(l, 1)})


@pytest.mark.parametrize(
    ("point", "k", "start", "swimmer", "pe_order", "order"),
    [
        (0, 1, None, {}, 4, 3),
        (0, 2, Start.uniform(), {}, 4, 2),
        pytest.param(0, 1, None, CHIRAL, 2, 1, marks=pytest.mark.slow),
        (0, 1, POINT, TUMBLING, 3, 1),
        pytest.param(0, 1, Start(), CHIRAL | TUMBLING, 2, 1, marks=pytest.mark.slow),
        (sp.oo, 1, Start(), {}, 2, 2),
        (sp.oo, 1, Start.uniform(), TUMBLING, 2, 2),  # the layer counts, since the start reaches into it
        pytest.param(sp.oo, 2, None, CHIRAL | TUMBLING, 3, 2, marks=pytest.mark.slow),
        pytest.param(sp.oo, 1, POINT, CHIRAL, 4, 3, marks=pytest.mark.slow),
    ],
)
def test_remainder_of_a_moment(point, k, start, swimmer, pe_order, order):
    def numerical(g):
        return (
            Disk(g, **swimmer)
            .moment_series(order=pe_order, k=k, start=start or POINT, digits=25)
            .coefficients
        )

    form = closed_form_moment(pe_order, k=k, start=start, **flags(swimmer))
    assert_remainders_fall(form, point, order, numerical, swimmer | {"r": POINT.r, "psi": 1})


def test_fast_turning_is_diffusion_and_a_layer():
    mean = closed_form_moment(4).asymptotics(sp.oo, order=2).expressions
    layer = 1 / (4 * gamma ** (3 * half)) + 1 / (8 * gamma**2)
    assert sp.expand(mean[2] + (1 - r**2) / (8 * gamma) - layer) == 0
    assert sp.expand(mean[4] - (1 - r**2) / (16 * gamma**2)) == 0
    assert closed_form_rate(4, j=3, l=3).asymptotics(np.inf, order=1).expressions[2] == z**2 / (2 * gamma)


@pytest.mark.parametrize("point", [0, sp.oo])
def test_a_plain_form_keeps_no_bessel_function(point):
    for form in closed_form_rate(4), closed_form_moment(3), closed_form_moment(2, start=Start(r=0.5)):
        limit = form.asymptotics(point)
        assert not limit.definitions and not sp.Tuple(*limit.expressions).has(sp.besselj, sp.besseli)


def test_a_true_pole_is_kept():
    """In the mode j = 2, l = 1, harmonic -1 has k^2 = z^2 - 8 gamma, so its J_1(k) vanishes with gamma."""
    hierarchy = Hierarchy(Expansion(2, j=2, l=1))
    terms = turning.SlowTurning(hierarchy, 2).coefficient(hierarchy.ratios[-1])
    assert sorted(terms) == [-1, 0, 1, 2]
    root, tiny = perturb.BesselZero(1, 1).evalf(50), sp.Rational(1, 10**6)
    series = sum(Writer(hierarchy).coefficient(c).subs(z, root) * tiny**n for n, c in terms.items())
    k = sp.sqrt(root**2 - 8 * tiny)
    assert abs(series - sp.besselj(2, k) / (k * sp.besselj(1, k))) < tiny**3


@settings(max_examples=5)
@given(j=st.integers(1, 6), l=st.integers(-6, 6), n=st.integers(1, 3))
def test_a_long_series_has_the_value_of_the_form(j, l, n):
    form = closed_form_rate(4, j=j, l=l)
    term = form.asymptotics(0, order=7).expressions[4]
    value = perturb.lambdify("gamma z", term)(0.001, perturb.BesselZero(l, n))
    assert value == approx(form.coefficients(0.001, n=n)[4], rel=1e-9)


def test_the_highest_order_at_infinity():
    form = closed_form_moment(6, start=Start.uniform())
    terms = form.asymptotics(sp.oo, order=12).expressions
    assert [float(term.subs(gamma, 900)) for term in terms] == approx(form.coefficients(900), rel=1e-14)


def test_it_prints_power_by_power():
    limit = closed_form_rate(2, chiral=True).asymptotics(sp.oo, order=2)
    latex = perturb.to_latex(limit)
    assert latex.index(r"{2 \gamma}") < latex.index(r"\gamma^{3/2}") < latex.index(r"{2 \gamma^{2}}")
    assert r"holds $\omega$ fixed" in latex and r"\gamma^{5/2}" in limit._repr_latex_()
    assert "fast turning" in str(limit) and "^(3/2)" in perturb.to_mathematica(limit)
    assert pickle.loads(pickle.dumps(limit)).expressions == limit.expressions


@pytest.mark.parametrize(
    "point", [1, -sp.oo, sp.zoo, sp.nan, np.nan, "0", None, False, gamma, sp.S(10) ** 400]
)
def test_other_points_are_refused(point):
    with pytest.raises(InputError, match="must be 0"):
        closed_form_rate(2).asymptotics(point)


@pytest.mark.parametrize(("chiral", "order"), [(False, -1), (False, 13), (False, 1.5), (True, 8)])
def test_other_orders_are_refused(chiral, order):
    with pytest.raises(InputError, match="order"):
        closed_form_rate(2, chiral=chiral).asymptotics(0, order=order)


def test_a_rate_that_passes_others_has_no_fast_series():
    with pytest.raises(InputError, match="oscillates"):
        closed_form_rate(2, j=1).asymptotics(sp.oo)
    assert closed_form_rate(1, j=2).asymptotics(sp.oo).expressions == (4 * gamma + z**2, 0)


@pytest.mark.slow
def test_the_derivations_fail_when_a_series_is_wrong(monkeypatch):
    ratio, taylor = turning.decaying_ratio, turning.SlowTurning.taylor
    monkeypatch.setattr(turning, "decaying_ratio", lambda n, count: ratio(n + (n == 1), count))
    monkeypatch.setattr(
        turning.SlowTurning, "taylor", lambda self, wave, i: taylor(self, wave, i) * (1 + (i == 3))
    )
    for build in derivations.DERIVATIONS.values():
        assert all(claim.residual != 0 and claim.error > 1e-9 for claim in build().claims)
