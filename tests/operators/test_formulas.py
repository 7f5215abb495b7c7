"""Formulas of typed operators, against tables, and against the equations that they must solve."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Rational, cos, exp, oo, pi, sin

from perturb.models.operators import OperatorModel
from perturb.support.errors import InputError

x, y, theta, p = sp.symbols("x y theta p", real=True)
t, k, m, D, gamma, omega = sp.symbols("t k m D gamma omega", positive=True)
F, G = sp.Function("f"), sp.Function("g")
f, g, u = F(x), G(x), F(x, y)
df, ddf, laplacian = f.diff(x), f.diff(x, 2), u.diff(x, 2) + u.diff(y, 2)
LINE, HALF, CIRCLE, PLANE = {x: (-oo, oo)}, {x: (0, oo)}, {x: "circle"}, {x: (-oo, oo), y: (-oo, oo)}
LEGENDRE = -((1 - x**2) * df).diff(x)
QUARTIC = -ddf / 2 + omega**2 * x**2 * f / 2 + p * x**4 * f
MATHIEU = -ddf + 2 * p * cos(2 * x) * f


POINT = {
    s: (sp.sqrt(sp.prime(i + 1)) / 5).evalf(80) for i, s in enumerate((x, y, theta, t, k, m, D, gamma, omega))
}


def vanishes(expression):
    """At a generic point, to 40 digits."""
    return abs(expression.xreplace({**POINT, p: sp.Rational(3, 7)}).evalf(60)) < 1e-40


def applied(operator, unknown, function):
    derivatives = {d: function.diff(*d.variables) for d in operator.doit().atoms(sp.Derivative)}
    return operator.doit().xreplace({**derivatives, unknown: function})


def starts_after(residual, order):
    residual = residual.xreplace(POINT)
    return all(vanishes(residual.diff(p, q).subs(p, 0)) for q in range(order + 1))


def coefficients(operator, domain, conditions=(), unknown=f, **options):
    model = OperatorModel(operator, unknown, p, domain, conditions)
    return [series.coefficients for series in model.eigenvalue_series(exact=True, **options)]


def test_mathieus_pair_parts_at_second_order():
    # DLMF 28.6.4 and 28.6.5
    assert coefficients(MATHIEU, CIRCLE, order=4, near=4) == [
        (4, 0, Rational(-1, 12), 0, Rational(5, 13824)),
        (4, 0, Rational(5, 12), 0, Rational(-763, 13824)),
    ]


def test_sines_and_cosines_on_an_interval_are_the_halves_of_the_circle():
    odd, even = coefficients(MATHIEU, CIRCLE, order=5, near=9)[::-1]
    halves = [
        coefficients(MATHIEU, {x: (0, pi)}, ends, order=5, near=9)[0]
        for ends in ([F(0), F(pi)], [df.subs(x, 0), df.subs(x, pi)])
    ]
    assert odd != even and halves == [even, odd]


def test_the_spheroidal_series_for_any_order_m():
    # DLMF 30.3.8 at n = m, with x² - 1 for x²
    ((lowest, first),) = coefficients(LEGENDRE + (m**2 / (1 - x**2) + p * x**2) * f, {x: (-1, 1)}, order=1)
    assert vanishes(lowest - m * (m + 1))
    assert vanishes(first - 1 + (1 + (2 * m - 1) * (2 * m + 1) / ((2 * m - 1) * (2 * m + 3))) / 2)


def test_the_quartic_oscillator_grows_as_bender_and_wu_found():
    (found,) = coefficients(QUARTIC.subs(omega, 1), LINE, order=30)
    assert found[:4] == (Rational(1, 2), Rational(3, 4), Rational(-21, 8), Rational(333, 16))
    growth = -sp.sqrt(6 / pi**3) * 3**30 * sp.gamma(Rational(61, 2)) * (1 - Rational(95, 72 * 30))
    assert abs(found[30] / growth - 1) < 3e-3


EIGENPROBLEMS = {
    "quartic": (QUARTIC, f, LINE, 5 * omega / 2, 1),
    "shifted": (-ddf + (x - k) ** 2 * f + exp(p * x) * f, f, LINE, 4, 1),
    "radial": (-ddf - 2 * df / x + (m * (m + 1) / x**2 + x**2 + p * x**4) * f, f, HALF, 2 * m + 7, 1),
    "laguerre": (-(x * df).diff(x) + x * f / 4 + p * x**2 * f, f, HALF, Rational(3, 2), 1),
    "leftward": (-(-x * df).diff(x) - x * f / 4 + p * x**2 * f, f, {x: (-oo, 0)}, Rational(3, 2), 1),
    "rotor": (-(sin(x) * df).diff(x) / sin(x) + f / sin(x) ** 2 - p * cos(x) * f, f, {x: (0, pi)}, 6, 1),
    "forward": (-D * ddf - ((k * x + p * x**3) * f).diff(x), f, LINE, k, 1),
    "liouvillian": (D * ddf - (k * x + p * x**3) * df, f, LINE, -2 * k, 1),
    "chiral": (-gamma * ddf - omega * df + I * p * cos(x) * f, f, CIRCLE, gamma - I * omega, 1),
    "late pair": (MATHIEU, f, CIRCLE, 16, 2),
    "resonance": (-laplacian + (x**2 + 4 * y**2 + p * x**2 * y) * u, u, PLANE, 7, 2),
    "coupled": (-laplacian + (x**2 + y**2 + 6 * x * y / 5 + p * x**2) * u * Rational(5, 2), u, PLANE, 5, 1),
    "kramers": (-u.diff(y, 2) - y * u.diff(x) + (3 * y + 2 * x + p * x**3) * u.diff(y), u, PLANE, 2, 2),
}


@pytest.mark.parametrize("name", EIGENPROBLEMS)
def test_each_branch_solves_the_equation(name):
    operator, unknown, domain, near, count = EIGENPROBLEMS[name]
    branches = OperatorModel(operator, unknown, p, domain).eigenvalue_series(order=2, near=near, exact=True)
    assert len(branches) == count
    for series in branches:
        assert series.coefficients[0] == near and series.vectors[0] != 0
        function = sum(vector * p**q for q, vector in enumerate(series.vectors))
        assert starts_after(applied(operator, unknown, function) - series.expression * function, 2)


def test_conjugate_gaps_join():
    chiral = -gamma * ddf - omega * df + I * p * cos(x) * f
    assert coefficients(chiral, CIRCLE, order=2)[0][2] == sp.Mul(gamma / 2, 1 / (gamma**2 + omega**2))


def test_the_envelope_is_the_one_that_decays():
    # Both x**n and the Gaussian times them are eigenfunctions, and here the polynomials are the wrong ones.
    barrier = OperatorModel(-ddf - k * x * df + p * x * f, f, p, LINE)
    (series,) = barrier.eigenvalue_series(order=0)
    assert (series.coefficients[0], series.vectors[0]) == (k, exp(-k * x**2 / 2))


def test_conditions_choose_the_parity_on_a_half_line():
    operator = QUARTIC.subs(omega, 1)
    for condition, level in ((F(0), 1.5), (df.subs(x, 0), 0.5)):
        assert coefficients(operator, HALF, [condition], order=3) == coefficients(
            operator, LINE, order=3, near=level
        )


def test_the_lowest_harmonic_need_not_be_the_constant():
    flux = -ddf + 2 * I * Rational(7, 2) * df + p * cos(x) * f
    assert coefficients(flux, CIRCLE, order=1) == [(-12, Rational(-1, 2)), (-12, Rational(1, 2))]


def test_a_system_has_partners_in_its_other_unknown():
    rows = [-ddf + (x**2 + 2) * f + p * x * g, -g.diff(x, 2) + x**2 * g + p * x * f]
    found = coefficients(rows, LINE, unknown=[f, g], order=1, near=3)
    assert found == [(3, -sp.sqrt(2) / 2), (3, sp.sqrt(2) / 2)]


@pytest.mark.parametrize(
    "operator, domain, near, weight",
    [
        (QUARTIC, LINE, [omega / 2, 5 * omega / 2], 1),
        (LEGENDRE - p * x * f, {x: (-1, 1)}, [6, 2], 1),
        (-ddf - 2 * df / x + (x**2 + p * x**4) * f, HALF, [3, 7], x**2),
        (-ddf + p * (cos(x) + sin(2 * x)) * f, CIRCLE, [0, 1], 1),
    ],
)
def test_an_effective_matrix_is_hermitian_between_orthonormal_states(operator, domain, near, weight):
    found = OperatorModel(operator, f, p, domain).effective(near=near, order=2)
    assert all(vanishes(entry) for entry in found.expression - found.expression.H)
    states = sum((columns * p**q for q, columns in enumerate(found.basis) if q), found.basis[0])
    images = states.applyfunc(lambda state: applied(operator, f, state))
    assert all(starts_after(entry, 2) for entry in images - states * found.expression)
    ends = (0, 2 * pi) if domain is CIRCLE else domain[x]
    density = (weight * abs(found.basis[0][1]) ** 2).subs(omega, 2)
    assert abs(sp.Integral(density, (x, *ends)).evalf(10) - 1) < 1e-8


def obeys_dyson(operator, unknown, domain, initial, order, unit=1):
    model = OperatorModel(operator, unknown, p, domain)
    total = sum(model.dyson_term(q, unit * t, initial).expression * p**q for q in range(order + 1))
    residual = total.diff(t) + unit * applied(operator, unknown, total)
    return vanishes(total.subs(t, 0) - initial) and starts_after(residual, order)


def swimmer(stiffness):
    w = F(x, theta)
    drift = (p * cos(theta) - stiffness * x) * w.diff(x)
    return -D * w.diff(x, 2) - drift - gamma * w.diff(theta, 2), w, {**LINE, theta: "circle"}


@pytest.mark.parametrize("stiffness", [k, gamma, 0])
def test_moments_of_a_swimmer(stiffness):
    assert obeys_dyson(*swimmer(stiffness), x**3, 3)


def test_the_free_swimmers_mean_square_displacement():
    operator, w, domain = swimmer(0)
    term = OperatorModel(operator, w, p, domain).dyson_term(2, t, x**2).expression
    average = (term.subs(theta, 0) + term.subs(theta, pi / 2)) / 2
    assert vanishes(average - (gamma * t - 1 + exp(-gamma * t)) / gamma**2)


@pytest.mark.slow
def test_plane_waves_and_a_hamiltonian():
    assert obeys_dyson(*swimmer(0), x * cos(k * x), 2)
    assert obeys_dyson(QUARTIC, f, LINE, x * exp(-omega * x**2 / 2), 1, unit=I)


@pytest.mark.slow
@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.integers(-2, 2), min_size=4, max_size=4), st.integers(0, 2))
def test_any_linear_drift(entries, power):
    a, b, c, d = entries
    operator = -laplacian + (a * x + b * y + p * y**2) * u.diff(x) + (c * x + d * y) * u.diff(y)
    assert obeys_dyson(operator, u, PLANE, x**power, 1)


@pytest.mark.parametrize(
    "operator, domain, conditions, cause",
    [
        (-ddf + p * x * f, LINE, [], "continuous"),
        (-ddf + (x**4 + p) * f, LINE, [], "continuous or has no closed form"),
        (-ddf + (x**2 + x**4 + p) * f, LINE, [], "raises the degree"),
        (-ddf + (cos(x) + p) * f, CIRCLE, [], "mixes harmonics"),
        (-ddf + (x**2 + p * cos(x)) * f, LINE, [], "does not take polynomials"),
        (-ddf + (y**2 * x**2 + p) * f, LINE, [], "sign"),
        (-ddf + p * sin(x) * f, {x: (0, pi)}, [F(0), F(pi)], "does not take polynomials"),
        (-ddf + p * cos(x) * f, {x: (0, pi)}, [F(0)], "must number 1"),
        (-ddf, {x: (0, pi)}, [F(0), df.subs(x, pi) - p * F(pi)], "must vanish"),
        (-p * ddf + cos(x) * f, {x: (0, pi)}, [F(0), F(pi)], "second derivative"),
        (ddf + p * cos(x) * f, CIRCLE, [], "do not grow"),
        (-ddf + 2 * I * k * df + p * cos(x) * f, CIRCLE, [], "must be one of"),
    ],
)
def test_what_is_not_established_is_refused(operator, domain, conditions, cause):
    with pytest.raises(InputError, match=cause):
        coefficients(operator, domain, conditions, order=2)


def test_other_refusals():
    box = OperatorModel(MATHIEU, f, p, {x: (0, pi)}, [F(0), F(pi)])
    with pytest.raises(InputError, match="meets the conditions"):
        box.dyson_term(1, t, initial=1)
    with pytest.raises(InputError, match="does not hold"):
        box.dyson_term(1, x, initial=sin(x))
    with pytest.raises(InputError, match="other assumptions"):
        box.dyson_term(1, t, initial=sin(sp.Symbol("x")))
    with pytest.raises(InputError, match="decaying Gaussian"):
        OperatorModel(-ddf + x * df + p * f, f, p, LINE).dyson_term(0, t, initial=exp(x**2 / 2))
    with pytest.raises(InputError, match="exceptional_points"):
        box.exceptional_condition()


@pytest.mark.parametrize(
    "operator",
    [
        -laplacian / 2 + (x**2 + 4 * y**2) * u / 2 + 3 * I * (x * u.diff(y) - y * u.diff(x)),
        -2 * u.diff(x, 2) + u.diff(y, 2) + (2 * x**2 - y**2) * u,
    ],
)
def test_a_growing_gaussian_is_no_ground_state(operator):
    with pytest.raises(InputError, match="both signs"):
        coefficients(operator + p * x**2 * u, PLANE, unknown=u, order=1)


def test_polynomials_beyond_a_heavy_tail_are_no_states():
    # The weight falls like |x|^-5, so the polynomial of degree 5, with the rate -5, has no norm.
    with pytest.raises(InputError, match="diffusion grows"):
        coefficients(-(1 + x**2) * ddf + (3 + p) * x * df, LINE, order=1, near=-5)


def test_kramers_operator_at_any_damping():
    force = gamma * y + (omega**2 + p) * x
    kramers = -y * u.diff(x) + force * u.diff(y) - gamma * u.diff(y, 2)
    rate = (gamma - sp.sqrt(gamma**2 - 4 * (omega**2 + p))) / 2
    ((_, slope),) = coefficients(kramers, PLANE, unknown=u, order=1, near=rate.subs(p, 0))
    assert vanishes(slope - rate.diff(p).subs(p, 0))


def test_a_power_of_p_divides_out():
    morse = -ddf / 2 + (1 - exp(-p * x)) ** 2 * f / (2 * p**2)
    assert coefficients(morse, LINE, order=4) == [(Rational(1, 2), 0, Rational(-1, 8), 0, 0)]
    with pytest.raises(InputError, match="pole"):
        coefficients(-ddf + cos(p * x) * f / p**2, LINE, order=1)


def test_rates_stay_where_the_states_merge():
    w = F(x, theta)
    trap = -w.diff(x, 2) + (k * x - p * cos(theta)) * w.diff(x) - k * w.diff(theta, 2)
    model = OperatorModel(trap, w, p, {**LINE, theta: "circle"})
    for found, rate in ((model, k), (model.subs({k: 1}), 1)):
        assert [s.coefficients for s in found.eigenvalue_series(order=2, near=rate)] == [(rate, 0, 0)] * 3
    with pytest.raises(InputError, match="fewer eigenvectors"):
        model.eigenvalue_series(order=2, near=k)[0].vectors  # noqa: B018
