"""Closed-form series against substitution, the numerical series, published orders and exact limits."""

import pickle
import re
from math import factorial

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import perturb
from perturb import Disk, InputError, Start, closed_form_moment, closed_form_rate
from perturb.checking.normal_form import lowest_terms
from perturb.derivations.closed_forms import moment_claims, rate_claims
from perturb.paper.closed_forms.hierarchy import Expansion

gamma, omega, z, r, psi = sp.symbols("gamma omega z r psi")


def from_text(form, **values):
    """Each order, as a user gets it from the printed expression."""
    numbers = {sp.Symbol(name): sp.Float(value, 60) for name, value in values.items()}
    read = (sp.sympify(str(x), locals={"gamma": gamma}) for x in form.expressions)
    return np.array([complex(x.xreplace(numbers).evalf(40)) for x in read])


def close(got, expected, rtol=1e-14):
    np.testing.assert_allclose(got, np.array(expected, dtype=complex), rtol=rtol, atol=0)


def test_lowest_orders_are_the_known_ones():
    k = sp.sqrt(gamma)
    first = sp.cos(psi) * (sp.besseli(1, k * r) / sp.besseli(1, k) - r) / (2 * gamma)
    assert sp.simplify(closed_form_moment(1).expressions[1] - first) == 0
    k = sp.sqrt(z**2 - gamma)
    second = z**2 / (2 * gamma) * (1 - 2 * k * sp.besselj(0, k) / (gamma * sp.besselj(1, k)))
    assert lowest_terms(closed_form_rate(2).expressions[2] - second) == 0
    assert lowest_terms(closed_form_rate(2).expressions[2] - 2 * second) != 0


@pytest.mark.parametrize(
    ("j", "n", "l", "g", "w"),
    [
        (0, 1, 0, "0.8", 0),
        (0, 2, 0, "50", 0),  # every k^2 is negative
        (1, 1, 0, "4", 0),  # harmonic 2 shares the mode's own wavenumber
        (1, 1, 1, "3", 0),  # harmonics 0 and 2 share one
        (-2, 2, 1, "0.3", 0),
        (1, 1, -1, "7", 0),
        (30, 3, 31, "2", 0),
        (0, 1, 1, "0.8", "1.5"),  # chirality lifts the degeneracy
        (1, 1, 0, "9", "-2"),
    ],
)
def test_rates_agree_with_the_numerical_series(j, n, l, g, w):
    order = 4 if w else 6
    form = closed_form_rate(order, j=j, l=l, chiral=bool(w))
    (series,) = Disk(g, w).eigenvalue_series(j=j, mode=(n, l), order=order, digits=17)
    close(form.coefficients(g, n=n, omega=w), series.coefficients)
    root = perturb.bessel_zero(l, n, 60)
    close(from_text(form, gamma=g, omega=str(w), z=root), series.coefficients)


@pytest.mark.parametrize(
    ("order", "k", "g", "w"),
    [(6, 1, "0.8", 0), (4, 2, "30", 0), (3, 4, "0.01", 0), (3, 1, "2", "3"), (2, 2, "0", "-5")],
)
@pytest.mark.slow
def test_moments_agree_with_the_numerical_series(order, k, g, w):
    form = closed_form_moment(order, k=k, chiral=bool(w))
    series = Disk(g, w).moment_series(order=order, k=k, start=Start(0.75, 0.5, 1.5), digits=17)
    close(form.coefficients(g, 0.75, 1, omega=w), series.coefficients, 1e-13)
    close(from_text(form, gamma=g, omega=str(w), r="0.75", psi="1"), series.coefficients)


@pytest.mark.parametrize(
    ("j", "l", "g", "w"),
    [
        (0, 0, "0.8", 0),
        (0, 0, "0", 0),
        (1, 1, "0", 0),
        (1, 0, "0", 0),
        (1, -1, "0", 0),
        (2, 1, "3", 0),
        (0, 1, "0", "2"),
    ],
)
@pytest.mark.slow
def test_tumbling_rates_agree_with_the_spectrum(j, l, g, w):
    form = closed_form_rate(4 if w else 6, j=j, l=l, chiral=bool(w), tumbling=True)
    orders = form.coefficients(g, omega=w, tumble=5)
    pe = round(abs(1e-11 / orders[-1]) ** (1 / (len(orders) - 1)), 4)  # so that the last term is 1e-11
    rates = Disk(g, w, tumble=5).spectrum(pe=pe, j=j, count=4, digits=17).eigenvalues
    assert min(abs(complex(rate) - np.polyval(orders[::-1], pe)) for rate in rates) < 2e-13
    if g != "0":
        close(from_text(form, gamma=g, tumble="5", z=perturb.bessel_zero(l, 1, 60)), orders)


@pytest.mark.parametrize(("k", "g", "w"), [(1, "0.8", 0), (2, "0", 0), (1, "0", "2")])
def test_tumbling_moments_agree_with_the_solver(k, g, w):
    form, pe = closed_form_moment(4, k=k, chiral=bool(w), tumbling=True), 0.05
    orders = form.coefficients(g, 0.75, 1, omega=w, tumble=5)
    solved = Disk(g, w, tumble=5).moments(pe=pe, start=Start(0.75, 0.5, 1.5), tol=1e-12).moments[k - 1]
    assert abs(solved - np.polyval(orders[::-1], pe)) < 0.02 * abs(orders[4]) * pe**4
    if g != "0":
        close(from_text(form, gamma=g, tumble="5", r="0.75", psi="1"), orders)


@pytest.mark.slow
def test_high_orders_agree_with_the_numerical_series():
    (series,) = Disk(4).eigenvalue_series(j=0, mode=(1, 0), order=10, digits=17)
    close(closed_form_rate(10).coefficients(4), series.coefficients)
    close(
        closed_form_moment(10).coefficients(4, 0.5),
        Disk(4).moment_series(order=10, start=Start(0.5)).coefficients,
    )


@pytest.mark.parametrize(
    "expansion", [Expansion(3, 1, 0), Expansion(2, -1, 2), Expansion(2, 0, 1, chiral=True)]
)
@pytest.mark.slow
def test_substitution_proves_a_rate_and_refutes_a_wrong_one(expansion):
    rates = list(
        closed_form_rate(expansion.order, j=expansion.j, l=expansion.l, chiral=expansion.chiral).expressions
    )
    assert [claim.residual for claim in rate_claims(rates, expansion)] == [0, 0]
    rates[2] += 1 / gamma
    assert rate_claims(rates, expansion)[0].residual != 0


def test_substitution_proves_a_chiral_moment_and_refutes_wrong_ones():
    def failures(orders):
        return [claim.name for claim in moment_claims(orders, [sp.S.One], 1, True) if claim.residual != 0]

    orders = list(closed_form_moment(2, chiral=True).expressions)
    assert failures(orders) == []
    assert failures([x.subs(omega, -omega) for x in orders]) == ["equation"]
    assert failures([*orders[:2], orders[2] + 1]) == ["wall"]


@pytest.mark.parametrize("g", [0, 1e-20, 1e-300])
@pytest.mark.slow
def test_small_gamma_reaches_the_straight_swimmer(g):
    for j, l in [(0, 0), (1, 1), (2, -1), (3, 2)]:
        expected = [special.jn_zeros(abs(l), 2)[1] ** 2, 0, 0.25, 0, 0, 0, 0, 0, 0]
        got = closed_form_rate(8, j=j, l=l).coefficients(g, n=2)
        np.testing.assert_allclose(got, expected, rtol=1e-15, atol=g)
    # From the centre the mean is I_1(Pe/2) / (Pe I_0(Pe/2)).
    pe = sp.Symbol("pe")
    top, bottom = (
        sum((pe / 4) ** (2 * m) / (factorial(m) * factorial(m + n)) for m in range(5)) for n in (1, 0)
    )
    ratio = sp.rem(top / 4 * sp.invert(bottom, pe**9), pe**9)
    close(closed_form_moment(8).coefficients(g), sp.Poly(ratio).all_coeffs()[::-1])


def test_large_gamma_reaches_enhanced_diffusion():
    g = 1e9  # D becomes 1 + Pe^2 / (2 gamma), up to a wall layer of width 1 / sqrt(gamma)
    close(closed_form_rate(2).coefficients(g)[2], 2.404825557695773**2 / (2 * g), 3 / g**0.5)
    close(closed_form_moment(4).coefficients(g)[::2], 0.25 * (-0.5 / g) ** np.arange(3), 6 / g**0.5)


def test_values_are_smooth_where_k_squared_changes_sign():
    form, crossing = closed_form_rate(8), perturb.BesselZero(0, 1) ** 2
    (series,) = Disk(crossing.evalf(30)).eigenvalue_series(j=0, mode=(1, 0), order=8, digits=17)
    for g in (
        crossing,
        crossing.evalf(60) - sp.Rational(1, 10**40),
        crossing.evalf(60) + sp.Rational(1, 10**40),
    ):
        close(form.coefficients(g), series.coefficients)


@given(st.floats(-8, 8), st.floats(0, 1), st.floats(-7, 7), st.integers(-5, 5))
def test_moment_symmetries(log_gamma, radius, angle, w):
    form, g = closed_form_moment(3, chiral=True), 10**log_gamma
    values = form.coefficients(g, radius, [angle, angle + np.pi], omega=w)
    size = np.abs(form.coefficients(g, radius, np.arange(8) * np.pi / 4, omega=w)).max(axis=1) * 1e-13
    assert np.all(np.abs(values[:, 0] - form.coefficients(g, radius, -angle, omega=-w)) <= size)
    assert np.all(np.abs(values[:, 0] - values[:, 1] * [1, -1, 1, -1]) <= size)


def test_points_broadcast_and_the_heading_averages():
    form, radii = closed_form_moment(4), np.array([0.3, 0, 1, 0.3])
    field = form.coefficients(2, radii[:, None], np.arange(8) * np.pi / 4)
    assert field.shape == (5, 4, 8) and not field[:, 2].any()
    np.testing.assert_allclose(field.mean(axis=2), form.coefficients(2, radii), rtol=1e-14, atol=1e-17)


def test_forms_pickle_render_and_leave_the_precision_alone():
    before = flint.ctx.prec, mpmath.mp.prec
    form = closed_form_rate(6, j=1)
    form.coefficients(1e-9)
    assert (flint.ctx.prec, mpmath.mp.prec) == before
    assert sp.Tuple(*form.expressions).free_symbols == {gamma, z}
    assert sp.Tuple(*form.readable, *form.definitions.values()).free_symbols == {gamma, z, *form.definitions}
    assert pickle.loads(pickle.dumps(form)).expressions == form.expressions
    text = form._repr_latex_()
    assert re.search(r"R_\{-1\} &?=", text) and text.count("{") == text.count("}")
    assert "λ⁽⁰⁾ = z² + γ" in str(form)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("l", lambda: closed_form_rate(2, l=1)),
        ("omega", lambda: closed_form_rate(2, l=1, chiral=True).coefficients(1)),
        ("gamma", lambda: closed_form_rate(2, j=1).coefficients(perturb.resonance(1, (1, 0), (1, 1)))),
        ("omega", lambda: closed_form_moment(2).coefficients(1, omega=1)),
        ("tumble", lambda: closed_form_moment(2).coefficients(1, tumble=1)),
        ("tumble", lambda: closed_form_rate(2).coefficients(1, tumble=1)),
        ("tumbling", lambda: closed_form_rate(2, tumbling=1)),
        ("gamma", lambda: closed_form_rate(2, j=2, l=1, tumbling=True).coefficients(0, tumble=1)),
        (
            "gamma",
            lambda: closed_form_rate(2, j=1, tumbling=True).coefficients(
                perturb.resonance(1, (1, 0), (1, 1), tumble=2), tumble=2
            ),
        ),
        ("order", lambda: closed_form_rate(13)),
        ("order", lambda: closed_form_rate(6, chiral=True, tumbling=True)),
        ("order", lambda: closed_form_rate(-1)),
        ("order", lambda: closed_form_moment(10, k=2)),
        ("k", lambda: closed_form_moment(2, k=0)),
        ("chiral", lambda: closed_form_moment(2, chiral=2.5)),
        ("n", lambda: closed_form_rate(2).coefficients(1, n=0)),
        ("gamma", lambda: closed_form_rate(2).coefficients(-1)),
        ("r", lambda: closed_form_moment(2).coefficients(1, 1.5)),
        ("r", lambda: closed_form_moment(2).coefficients(1, [[0], [0, 1]])),
        ("psi", lambda: closed_form_moment(2).coefficients(1, [0, 1], [0, 1, 2])),
    ],
)
def test_bad_input_is_refused_by_name(name, call):
    with pytest.raises(InputError) as refusal:
        call()
    assert refusal.value.parameter == name
