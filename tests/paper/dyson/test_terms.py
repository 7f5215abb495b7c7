"""The three closed forms of a Dyson term, against matrix exponentials and against each other."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.special import jn_zeros, jv

import perturb
from perturb import BesselZero, Cutoffs, Disk, InputError, Start
from perturb.derivations import appendix_c
from perturb.derivations.higher_orders import higher_order
from perturb.paper.dyson.precise import precise_terms
from perturb.paper.modes import BesselModes
from perturb.printing.text import to_text
from perturb.support.balls import evaluate
from perturb.support.precision import to_ball
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.paths import Coupling, Rate, StartAmplitude
from tests.tolerance import approx

t, r0, phi0, theta0, gamma, omega, a, b, c = sp.symbols("t r0 phi0 theta0 gamma omega a b c")
R = sp.Rational
START = Start(0.2, 0.3, 1.5)
PLACE = {r0: START.r, phi0: START.phi, theta0: START.theta}
RESONANCE = perturb.resonance(1, (1, 0), (1, 1))


def by_expm(time, rates):
    matrix = mpmath.diag([-mpmath.mpmathify(x) for x in rates])
    for i in range(1, len(rates)):
        matrix[i, i - 1] = 1
    return mpmath.expm(matrix * time)[len(rates) - 1, 0]


def kernel_value(disk, order, mode, j, cutoffs, time, *, start=START):
    result = disk.amplitudes(time, j=j, order=order, cutoffs=cutoffs, start=start)
    return result.terms[order, result.modes.index(mode), 0]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=9))
def test_path_factor_of_any_pattern(path):
    factor = perturb.path_factor([f"k{i}" for i in path])
    values = {t: R(3, 4)} | {sp.Symbol(f"k{i}"): R(i * i, 2) for i in path}
    with mpmath.workdps(50):
        assert abs(evaluate(factor, values, 35) / by_expm(0.75, [i * i / 2 for i in path]) - 1) < 1e-33


@pytest.mark.parametrize(
    "path", ["a," + ",".join(f"b{k},a" for k in range(10)), "a,b," * 10 + "a", "a," * 20 + "b"]
)
def test_path_factor_at_order_20(path):
    rates = {name: k + 1 for k, name in enumerate(dict.fromkeys(path.split(",")))}
    values = {t: R(1, 2)} | {sp.Symbol(name): sp.Integer(x) for name, x in rates.items()}
    with mpmath.workdps(60):
        expected = by_expm(0.5, [rates[name] for name in path.split(",")])
        assert abs(evaluate(perturb.path_factor(path), values, 25) / expected - 1) < 1e-23


@pytest.mark.parametrize(
    "path", ["", "a,,b", "a,t", "a;b", "__import__('os')", "1,2", [], 3, "a," * 200 + "a"]
)
def test_bad_paths_are_refused(path):
    with pytest.raises(InputError, match="path"):
        perturb.path_factor(path)


def test_text_reads_back_whatever_the_labels():
    factor = perturb.path_factor("gamma,E,lambda,I,E,exp,abs,x")
    assert sp.sympify(to_text(factor)) == factor


def test_text_of_a_long_sum_reads_back():
    total = sp.Add(*(t**k for k in range(1, 1500)))
    assert sp.sympify(to_text(total)) == total


@pytest.mark.parametrize("rates", [(1, 1, 1), (1, 1, 2), (1, 2, 1), (2, 1, 1), (1, 2, 3)])
def test_expansion_has_a_branch_for_each_coincidence(rates):
    expanded = sp.expand_func(Convolution(t, a, b, c))
    value = expanded.subs(dict(zip((t, a, b, c), (2, *rates), strict=True)))
    assert float(value) == approx(float(by_expm(2, rates)), rel=1e-13)


@pytest.mark.parametrize("symbol", [t, a, b])
def test_derivatives_of_a_convolution(symbol):
    point = {t: R(1, 2), a: sp.Integer(1), b: sp.Integer(3)}
    ours, theirs = Convolution(t, a, b, a).diff(symbol), perturb.path_factor("a,b,a").diff(symbol)
    assert evaluate(ours, point, 20) == approx(evaluate(theirs, point, 20), rel=1e-15)


@pytest.mark.parametrize(("value", "turning"), [(R(4, 5), 0), (0, 0), (RESONANCE, 0), (R(4, 5), 3)])
def test_general_formula_path_by_path(value, turning):
    """Written out in elementary functions and summed literally, it gives what the kernel does."""
    cutoffs = Cutoffs(2, 1)
    term = perturb.dyson_term(
        2, mode=(1, 0), j=1, gamma=value, omega=turning, cutoffs=cutoffs, elementary=True
    )
    assert not term.has(Convolution)
    literal = perturb.lambdify("t r0 phi0 theta0", term)(0.1, 0.2, 0.3, 1.5)
    assert literal == approx(kernel_value(Disk(value, turning), 2, (1, 0), 1, cutoffs, 0.1), rel=1e-10)


def test_sympy_alone_can_sum_the_general_formula():
    cutoffs = Cutoffs(1, 1)
    term = perturb.dyson_term(3, mode=(1, -1), j=1, gamma=4, cutoffs=cutoffs).doit()
    assert not term.has(sp.Sum)
    for form in (term, sp.expand_func(term)):
        value = complex(form.xreplace(PLACE | {t: R(1, 10)}).evalf())
        assert value == approx(kernel_value(Disk(4), 3, (1, -1), 1, cutoffs, 0.1), rel=1e-12)


@pytest.mark.parametrize(("value", "turning"), [(0.8, 0), (0, 0), (RESONANCE, 0), ("8.898785", 0), (4, -2)])
@pytest.mark.parametrize("start", [None, START])
def test_collected_form_keeps_its_digits_where_it_cancels(value, turning, start):
    cutoffs = Cutoffs(2, 2)
    term = perturb.collected_term(
        8, mode=(1, 1), j=1, gamma=value, omega=turning, cutoffs=cutoffs, start=start
    )
    for time in (R(1, 10_000), R(2)):
        expected = kernel_value(Disk(value, turning), 8, (1, 1), 1, cutoffs, time)
        assert complex(evaluate(term.expression, PLACE | {t: time}, 15)) == approx(expected, rel=1e-11, abs=0)


def test_collected_form_to_many_digits():
    cutoffs = Cutoffs(2, 1)
    term = perturb.collected_term(5, mode=(2, 1), gamma=0.8, cutoffs=cutoffs, start=START, digits=40)
    expected = Disk(0.8).amplitudes(0.001, order=5, cutoffs=cutoffs, start=START, digits=50).terms[5, -1, 0]
    with mpmath.workdps(60):
        assert abs(evaluate(term.expression, {t: R(1, 1000)}, 50) / expected - 1) < 1e-40


def test_equal_rates_are_decided_exactly():
    def count(value):
        return len(
            perturb.collected_term(2, mode=(1, 0), j=1, gamma=value, cutoffs=Cutoffs(1, 1)).polynomials
        )

    assert (count(RESONANCE), count(0), count(str(RESONANCE.evalf(60)))) == (2, 2, 3)


@pytest.mark.parametrize("order", range(5))
def test_collected_form_with_symbols(order):
    cutoffs = Cutoffs(2, 2)
    mode = (2, -(order % 2))
    term = perturb.collected_term(order, mode=mode, j=1, omega=omega, cutoffs=cutoffs).expression
    assert not term.has(sp.Float)
    value = evaluate(term, PLACE | {t: R(1, 10), gamma: R(3), omega: R(2)}, 15)
    assert complex(value) == approx(kernel_value(Disk(3, 2), order, mode, 1, cutoffs, 0.1), rel=1e-11)


@pytest.mark.parametrize("start", [Start(), Start(0.4), START, Start.uniform(), Start.uniform(1)])
@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.slow
def test_survival_and_first_passage_terms(start, exact):
    cutoffs = Cutoffs(2, 2)
    s, f = (
        perturb.collected_term(2, quantity, gamma=0.8, cutoffs=cutoffs, start=start, exact=exact).expression
        for quantity in ("survival", "first_passage")
    )
    expected = sum(
        2
        * np.sqrt(2)
        * np.pi
        / float(mpmath.besseljzero(0, n))
        * kernel_value(Disk(0.8), 2, (n, 0), 0, cutoffs, 0.1, start=start)
        for n in (1, 2)
    )
    at = {t: R(1, 10)}
    assert complex(evaluate(s, at, 15)) == approx(expected, rel=1e-12)
    assert complex(evaluate(f, at, 15)) == approx(complex(evaluate(-s.diff(t), at, 15)), rel=1e-13)


def test_odd_orders_vanish_from_the_centre():
    assert (
        perturb.collected_term(3, "survival", gamma=1, cutoffs=Cutoffs(2, 2), start=Start()).expression == 0
    )


def test_collected_form_pickles_and_renders():
    term = perturb.collected_term(1, mode=(1, 0), gamma=0.8, cutoffs=Cutoffs(1, 1))
    assert pickle.loads(pickle.dumps(term)) == term
    assert term._repr_latex_().startswith("\\begin{align*}\n& M^{(1)}_{1,0,0}(t) =")


@pytest.mark.parametrize(
    ("change", "parameter"),
    [
        ({"order": -1}, "order"),
        ({"quantity": "S"}, "quantity"),
        ({"mode": (3, 0)}, "mode"),
        ({"mode": None}, "mode"),
        ({"quantity": "survival"}, "mode"),
        ({"gamma": -1}, "gamma"),
        ({"gamma": t}, "gamma"),
        ({"digits": 30}, "digits"),
        ({"cutoffs": None}, "cutoffs"),
        ({"cutoffs": Cutoffs(20, 5)}, "cutoffs"),
        ({"cutoffs": Cutoffs(100, 50), "gamma": 1}, "n_max"),
    ],
)
def test_bad_collected_terms_are_refused(change, parameter):
    with pytest.raises(InputError) as caught:
        perturb.collected_term(**{"order": 2, "mode": (1, 0), "cutoffs": Cutoffs(2, 2)} | change)
    assert caught.value.parameter == parameter


def test_appendix_c_holds_and_a_wrong_branch_does_not():
    derivation = perturb.derive("appendix_c")
    assert derivation.check()
    for claim in derivation.claims:
        assert dataclasses.replace(claim, formula=-claim.formula).residual != 0
    swapped = derivation.check(appendix_c.published((a, b, b)), claim="a,b,a")
    assert swapped.residual != 0 and swapped.error > 1e-3


@pytest.mark.parametrize("order", [3, 4])
def test_higher_orders_hold_and_a_wrong_sign_does_not(order):
    derivation = higher_order(order)
    assert derivation.check()
    recursion, example = (dataclasses.replace(claim, formula=-claim.formula) for claim in derivation.claims)
    assert recursion.residual != 0 and example.residual != 0 and example.error > 1e-6


def test_patterns_cover_every_partition():
    assert [len(set(appendix_c.patterns(order))) for order in range(1, 5)] == [2, 3, 5, 7]


def block_exponential(rates, couplings, vector, order, time):
    """Orders 0 to `order` as [order, mode], from the triangular system of all of them."""
    system = np.kron(np.eye(order + 1), -np.diag(rates)) + np.kron(np.eye(order + 1, k=-1), couplings)
    return (expm(system * time)[:, : len(rates)] @ vector).reshape(order + 1, -1)


def tumbling_terms(g, w, tumble, j, order, time):
    """At cutoffs (2, 1) from `START`, with none of the package's formulas."""
    l, z = np.repeat([-1, 0, 1], 2), np.concatenate([jn_zeros(m, 2) for m in (1, 0, 1)])
    rates = z**2 + float(g) * (j - l) ** 2 + 1j * w * (j - l) + tumble * (l != j)
    linked = abs(l[:, None] - l) == 1
    couplings = linked * np.outer(z, z) / np.where(linked, z[:, None] ** 2 - z**2, 1)
    radial = np.sqrt(2) * jv(abs(l), 0.2 * z) / jv(abs(l) + 1, z)
    vector = radial * np.exp(-1j * (0.3 * l + 1.5 * (j - l))) / (2 * np.pi)
    return block_exponential(rates, couplings, vector, order, time)


@pytest.mark.parametrize(
    ("g", "w", "j"),
    [(0, 0, 0), (0, 0, 1), (R(4, 5), 3, 1), (perturb.resonance(1, (1, 0), (1, 1), tumble=2), 0, 1)],
)
def test_every_form_tumbles(g, w, j):
    expected = tumbling_terms(g, w, 2, j, 2, 0.1)
    assert abs(expected[2, 2] / tumbling_terms(g, w, 0, j, 2, 0.1)[2, 2] - 1) > 0.01
    cutoffs = Cutoffs(2, 1)
    model = {"mode": (1, 0), "j": j, "gamma": g, "omega": w, "cutoffs": cutoffs}
    for tumble in (2, sp.Symbol("tumble")):
        general = perturb.dyson_term(2, tumble=tumble, **model)
        collected = perturb.collected_term(2, tumble=tumble, **model)
        assert collected.tumble == tumble
        forms = [
            general,
            general.doit(),
            collected,
            perturb.dyson_term(2, tumble=tumble, elementary=True, **model),
        ]
        if tumble == 2 or not sp.S(g).has(BesselZero):  # a formula in the symbol has a pole at a resonance
            forms.append(collected.expression)
        for form, digits in [(form, digits) for form in forms for digits in (None, 20)]:
            value = perturb.lambdify("t tumble r0 phi0 theta0", form, digits=digits)(0.1, 2, 0.2, 0.3, 1.5)
            assert complex(value) == approx(expected[2, 2], rel=1e-11)
    terms = precise_terms(BesselModes(Swimmer(g, w, tumble=2), j, cutoffs), START, 2, [R(1, 10)], 20)
    np.testing.assert_allclose(terms[:, :, 0].astype(complex), expected, rtol=1e-11)


def test_tumbling_with_symbolic_indices_exports_and_prints():
    term = perturb.dyson_term(1, tumble=sp.Symbol("tumble"))
    assert r"\mathrm{tumble}" in perturb.to_latex(term) and r"\delta" in perturb.to_latex(term)
    module = {"__name__": "builtins"}
    exec(perturb.to_python(term), module)
    model = dict(j=1, gamma=0, tumble=2, n_max=2, l_max=1, r0=0.2, phi0=0.3, theta0=1.5)
    expected = tumbling_terms(0, 0, 2, 1, 1, 0.1)
    np.testing.assert_allclose(module["amplitudes"](0.1, 1, **model)[:, :, 0, 0], expected, rtol=1e-10)
    np.testing.assert_allclose(
        module["term"](t=0.1, n=1, l=[-1, 0, 1], **model), expected[1, ::2], rtol=1e-10
    )
    for digits in (None, 20):
        rate = perturb.lambdify("l", Rate(1, sp.Symbol("l"), 1, 0, 0, 2), digits=digits)([-1, 1])
        np.testing.assert_allclose(rate.astype(float), jn_zeros(1, 1) ** 2 + [2, 0], rtol=1e-14)


def test_equal_rates_are_decided_exactly_with_tumbling():
    def count(value, j):
        term = perturb.collected_term(2, mode=(1, 0), j=j, gamma=value, tumble=2, cutoffs=Cutoffs(1, 1))
        return len(term.polynomials)

    resonant = perturb.resonance(1, (1, 0), (1, 1), tumble=2)
    assert (count(0, 2), count(0, 1), count(resonant, 1), count(RESONANCE, 1)) == (2, 3, 2, 3)
    assert perturb.dyson_term(2, tumble=a).subs(a, 0) == perturb.dyson_term(2)
    assert {len(rate.args) for rate in perturb.dyson_term(2).atoms(Rate)} == {5}


class Uneven:
    """Blocks of different sizes, equal rates within one, and complex couplings without a symmetry."""

    modes = [(1, 2), (1, 3), (2, 3), (3, 3), (1, 4), (2, 4)]

    def rate(self, mode):
        return sp.Integer([1, 1, 1, 4, 4, 0][self.modes.index(mode)])

    def element(self, target, source):
        return (target[0] + 2 * source[0] + 1j * target[1]) * (abs(target[1] - source[1]) == 1)

    def couplings(self):
        return lambda target, source: to_ball(self.element(target, source))

    def amplitude(self, mode, start):
        return sp.Integer(mode[0] + mode[1])


def test_precise_terms_know_nothing_of_the_disk():
    channel, modes = Uneven(), Uneven.modes
    couplings = [[channel.element(target, source) for source in modes] for target in modes]
    expected = block_exponential([float(channel.rate(m)) for m in modes], couplings, np.sum(modes, 1), 4, 0.5)
    terms = precise_terms(channel, START, 4, [R(1, 2)], 20)
    np.testing.assert_allclose(terms[:, :, 0].astype(complex), expected, rtol=1e-12)


def test_one_evaluator_gives_real_balls_where_it_can():
    for number in (
        R(1, 3),
        0.1,
        mpmath.mpf(2),
        sp.sqrt(2) * BesselZero(0, 1),
        sp.cos(1),
        Convolution(1, 2, 3),
    ):
        ball = to_ball(number)
        assert isinstance(ball, flint.arb) and float(ball) == approx(float(number), rel=1e-14)
    assert complex(to_ball(sp.sqrt(a), {a: sp.Integer(-4)})) == 2j
    assert not to_ball(mpmath.inf).is_finite()
    for unknown in (a, sp.zeta(3), "1"):
        with pytest.raises(InputError):
            to_ball(unknown)


@pytest.mark.parametrize(
    "call",
    [
        lambda: BesselZero("1 + 1", 1),
        lambda: BesselZero(0.5, 1),
        lambda: BesselZero(0, R(3, 2)),
        lambda: BesselZero(0, 0).evalf(),
        lambda: BesselZero(a, 1).subs(a, 0.5),
        lambda: perturb.lambdify("a", BesselZero(a, 1))(0.5),
        lambda: perturb.lambdify("a", BesselZero(a, 1))(1j),
        lambda: perturb.lambdify("a", BesselZero(a, 1), digits=20)(0.5),
        lambda: perturb.lambdify("a", Rate(a, 0, 0, 1, 0), digits=20)(1.5),
        lambda: Convolution(t, "1 + 1", 2),
        lambda: Rate(1, 0, 0, "1 + 1", 0),
        lambda: Coupling(1, 0.5, 1, 1.5),
        lambda: StartAmplitude(1, 0, 0.5, 0, 0, 0),
        lambda: perturb.dyson_term(1, tumble=-1),
        lambda: perturb.dyson_term(1, tumble=t),
    ],
)
def test_text_and_fractional_indices_are_refused(call):
    with pytest.raises(InputError):
        call()


def test_results_ignore_global_settings_and_other_threads():
    def results(digits):
        term = perturb.collected_term(
            3, mode=(1, 1), gamma=0.8, cutoffs=Cutoffs(2, 1), start=START, digits=digits
        )
        factor = perturb.path_factor("a,b,a")
        return (
            str(term),
            perturb.to_latex(term),
            perturb.lambdify("t", term, digits=digits)(0.01),
            perturb.lambdify("t", term)([1e-3, 200]).tolist(),
            perturb.lambdify("t a b", factor)([1.0, 2000.0], 1.0, 1 + 1e-9).tolist(),
            perturb.bessel_zero(3, 2, digits),
            Convolution(1, 2, BesselZero(0, 1)).evalf(digits),
            perturb.closed_form_moment(2).coefficients(1e-9, [0, 0.5], 1).tolist(),
            perturb.verify("ladder"),
        )

    plain = [results(10), results(60)]
    with mpmath.workdps(3), flint.ctx.workprec(10), np.errstate(all="raise"):
        assert results(60) == plain[1]
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(results, [10, 60] * 2)) == plain * 2
        assert (mpmath.mp.dps, flint.ctx.prec) == (3, 10)
