"""The derivations hold, they fail when a formula is wrong, and users can check their own."""

import json
import pickle
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from perturb import Disk, InputError
from perturb.cli.main import main
from perturb.derivations import derive, jacobi, notation, operators, renewal, tilt, verify
from perturb.derivations.registry import builders
from perturb.linalg.panels import TOLERANCE
from perturb.operators.bases import legendre
from perturb.solvers.problem import Level
from perturb.swimmers.bases.annulus import AnnulusChannel
from perturb.swimmers.bases.disk import ZernikeChannel
from perturb.swimmers.bases.interval import IntervalChannel
from perturb.swimmers.bases.weak_form import WalledChannel
from perturb.swimmers.observables.renewal import renewed_moments
from perturb.swimmers.sector import Sector
from perturb.symbolic import formulas, robin, zernike

derived = cache(derive)
a, b, d, j, l, m, r, z, gamma, omega = sp.symbols("a b d j l m r z gamma omega")
J = sp.besselj


@pytest.mark.parametrize("name", builders())
def test_holds(name):
    derivation = derived(name)
    assert derivation.name == name and derivation.steps
    assert len({claim.name for claim in derivation.claims}) == len(derivation.claims)
    assert derivation.residual == 0
    assert derivation.spot_check() <= TOLERANCE


def _with(module, name, change):
    """A formula spoiled by `change(original, *arguments)`."""
    original = getattr(module, name)
    return module, name, lambda *arguments: change(original, *arguments)


def _doubled(band):
    return _with(legendre, "bands", lambda f, *x: f(*x)._replace(**{band: 2 * getattr(f(*x), band)}))


WRONG = {
    "coupling: sign": ("coupling", _with(formulas, "coupling", lambda f, a, b: f(b, a))),
    "anti-Hermiticity: sign": ("anti_hermiticity", _with(formulas, "coupling", lambda f, a, b: -f(a, b))),
    "recursion: coupling": ("dyson_recursion", _with(formulas, "coupling", lambda f, a, b: f(b, a))),
    "rate: chirality": ("eigenfunctions", _with(formulas, "spin_rate", lambda f, s, g, w, a: f(s, g, -w))),
    "rate: no chirality": ("mirror", _with(formulas, "spin_rate", lambda f, s, g, w, a: f(s, g))),
    "rate: spin": ("eigenfunctions", _with(formulas, "rate", lambda f, z, s, g, w: f(z, s + 1, g, w))),
    "rate: no tumbles": ("tumbling", _with(formulas, "spin_rate", lambda f, s, g, w, a: f(s, g, w))),
    "rate: spin 0 tumbles": ("tumbling", _with(formulas, "spin_rate", lambda f, s, g, w, a: f(s, g, w) + a)),
    "mode: index": (
        "norm",
        _with(formulas, "radial_mode", lambda f, l, z, r: 2**sp.S.Half * J(l, z * r) / J(l - 1, z)),
    ),
    "mode: j + l": ("norm", _with(formulas, "angular_mode", lambda f, l, j, *x: f(l, j + 2 * l, *x))),
    "weight: power": ("survival_weights", _with(formulas, "survival_weight", lambda f, z: f(z**2))),
    "L1: sign": ("polar_operator", _with(operators, "l1", lambda f, field: -f(field))),
    "L1: breaks rotation": (
        "angular_momentum",
        _with(operators, "l1", lambda f, g: f(g) * sp.cos(notation.phi)),
    ),
    "L0: chirality": (
        "polar_operator",
        _with(operators, "l0", lambda f, g: f(g).subs(notation.omega, -notation.omega)),
    ),
    "zernike: degree": ("polynomial_basis", _with(zernike, "zernike", lambda f, d, m, r: f(d + 2, m, r))),
    "zernike: function": ("polynomial_basis", _with(zernike, "radial_function", lambda f, *x: -f(*x))),
    "zernike: norm": ("polynomial_mass", _with(zernike, "norm", lambda f, d: f(d + 1))),
    "zernike: mass": ("polynomial_mass", _with(zernike, "mass", lambda f, d, step: f(d, -step))),
    "zernike: weight": ("polynomial_mass", _with(zernike, "survival_weight", lambda f: 2 * f())),
    "zernike: tilt": ("tilted_weight", _with(zernike, "tilted_weight", lambda f, d, tilt: f(d - 1, tilt))),
    "zernike: stiffness": ("polynomial_stiffness", _with(zernike, "stiffness", lambda f, d: f(d - 1))),
    "zernike: coupling": ("polynomial_coupling", _with(zernike, "coupling", lambda f, step: f(-step))),
    "zernike: position": (
        "polynomial_position",
        _with(zernike, "times_radius", lambda f, d, m, *x: f(d, -m, *x)),
    ),
    "zernike: slope": ("zernike_slope", _with(zernike, "slope", lambda f, d: f(d + 1))),
    **{f"legendre: {band}": ("legendre_basis", _doubled(band)) for band in legendre.Bands._fields},
    "annulus: gradient": ("legendre_basis", _with(AnnulusChannel, "gradient", lambda f, *x: f(*x) * 2)),
    "disk: trap": ("weak_form", _with(ZernikeChannel, "position", lambda f, *x: f(*x) * 2)),
    "disk: wall": ("weak_form", _with(ZernikeChannel, "at_wall", lambda f, *x: f(*x) * 2)),
    "walls: tilt": ("walled_matrices", _with(WalledChannel, "_tilted", lambda f, *x: f(*x).T)),
    "outflow: ramps": ("outflow", _with(IntervalChannel, "_y", lambda f, *x: -f(*x))),
    "robin: condition": ("robin_modes", _with(robin, "condition", lambda f, l, z, k: f(l, z, -k))),
    "robin: norm": ("robin_modes", _with(robin, "wall_value", lambda f, l, z, k: f(0, z, k))),
    "robin: shape": ("robin_modes", _with(robin, "stable_shape", lambda f, l, z, k, r: f(l, z, k - l, r))),
    "robin: weight": ("robin_modes", _with(robin, "reduced_weight", lambda f, z, k: f(z, k + 1))),
    "robin: transposed": (
        "robin_coupling",
        _with(robin, "reduced_coupling", lambda f, l, a, m, b, k: -f(m, b, l, a, k)),
    ),
}


@pytest.mark.parametrize("fault", WRONG)
@pytest.mark.slow
def test_algebra_and_numbers_each_catch_a_wrong_formula(fault, monkeypatch):
    name, spoiled = WRONG[fault]
    monkeypatch.setattr(*spoiled)
    (check,) = verify(name)
    assert not check.passed
    assert check.residual != 0
    assert check.error > 1e-4


@pytest.mark.parametrize(
    "name", ["ladder", "coupling", "polynomial_coupling", "tilted_operator", "robin_coupling"]
)
def test_results_come_from_the_operator(name, monkeypatch):
    right = derived(name).result
    monkeypatch.setattr(*_with(operators, "l1", lambda f, field: -f(field)))
    spoiled = derive(name)
    assert spoiled.result != right
    assert spoiled.residual != 0


@pytest.mark.parametrize(
    ("name", "claim", "right", "wrong"),
    [
        ("coupling", None, 1 / (b / a - a / b), a * b / (a**2 - b**2)),
        (
            "coupling",
            "lowering",
            a * b / (a**2 - b**2) * J(l - 1, a) / J(l + 1, a),
            a * b / (a**2 - b**2) * J(l + 1, a) / J(l + 2, a),
        ),
        (
            "eigenfunctions",
            None,
            z**2 + (j - l) * (gamma * (j - l) + sp.I * omega),
            z**2 + (j - l) * (gamma * (j - l) - sp.I * omega),
        ),
        ("survival_weights", None, sp.sqrt(8) * sp.pi / z, 8.885765876316732 / z + 1e-9),
        ("polynomial_mass", "norm", 0.5 / (d + 1), 0.5 / (d + 2)),
        ("polynomial_coupling", "degree_down_order_up", -0.5, 0),
        (
            "lommel",
            None,
            (a * J(l + 1, a) * J(l, b) - b * J(l, a) * J(l + 1, b)) / (a**2 - b**2),
            J(l + 50, a),
        ),
        ("lommel", "orthogonality", 0, 1),
    ],
)
def test_own_formula(name, claim, right, wrong):
    assert derived(name).check(right, claim)
    verdict = derived(name).check(wrong, claim)
    assert not verdict and verdict.residual != 0 and "failed" in str(verdict)


def test_one_order_of_a_series_in_the_symbols_of_the_manual():
    psi, r0, pe = sp.symbols("psi r0 Pe")
    ratio = sp.besseli(1, sp.sqrt(gamma) * r0) / sp.besseli(1, sp.sqrt(gamma))
    first, moments = sp.cos(psi) * (ratio - r0) / (2 * gamma), derived("closed_form_moments")
    assert moments.check(first, order=1).status == moments.check(pe * first, order=1).status == "proved"
    assert "Only the sign differs." in moments.check(-first, order=1).hints
    assert moments.check(first, order=2).status == "refuted"
    forgot = moments.check(first)
    assert "just the order 1" in str(forgot) and len(str(forgot)) < 2000
    assert "through order 1 in Pe" in str(moments.check((1 - r0**2) / 4 + pe * first))
    with pytest.raises(InputError, match="order: "):
        moments.check(0, order=5)  # not derived, so not zero either


def test_lommel_tells_a_constant_from_a_formula_with_derivatives():
    top = b * J(l, a) * sp.Derivative(J(l, b), b) - a * sp.Derivative(J(l, a), a) * J(l, b)
    assert derived("lommel").check(top / (a**2 - b**2)).status == "proved"
    assert derived("lommel").check(sp.Float("0.0527207336971")).status == "refuted"


def test_the_papers_rate_lacks_only_omega():
    assert "They agree at omega = 0." in derived("eigenfunctions").check(z**2 + gamma * (j - l) ** 2).hints


def test_a_formula_need_hold_only_at_the_bessel_zeros():
    assert derived("survival_weights").check(sp.sqrt(8) * sp.pi / z + J(0, z)).status == "proved"


def test_a_formula_that_is_right_only_at_the_spot_check_is_not_passed():
    verdict = derived("polynomial_stiffness").check(3 * d - 2)
    assert verdict.error <= TOLERANCE
    assert not verdict.passed and verdict.status == "refuted" and "not proved" in str(verdict)


@pytest.mark.parametrize("formula", [sp.nan, sp.oo, 1 / (a - a), float("nan")])
def test_a_formula_without_a_value_fails(formula):
    verdict = derived("coupling").check(formula)
    assert not verdict.passed and verdict.error == float("inf")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: derive("lomel"), "name: 'lomel' is not a derivation; choose from .*lommel"),
        (lambda: derive(["lommel"]), "name: "),
        (lambda: verify(["lommel", "x"]), "names: 'x'"),
        (lambda: verify(3), "names: 3"),
        (lambda: verify([]), "names: is empty"),
        (lambda: derived("coupling").check("a * b"), "formula: must be a sympy expression, not str"),
        (lambda: derived("coupling").check(a * z), "formula: has the unknown symbol z; .* a, b, l"),
        (lambda: derived("coupling").check(sp.Function("J")(l, a)), "formula: has the unknown function J"),
        (lambda: derived("coupling").check(a, order=1), "order: needs a series in Pe"),
        (lambda: derived("coupling").check(a, claim="up"), "claim: must be one of raising, lowering"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("name", ["polar_operator", "coupling", "polynomial_basis", "resetting"])
def test_pickles_and_renders(name):
    copy = pickle.loads(pickle.dumps(derived(name)))
    assert pickle.loads(pickle.dumps(copy.check())).passed
    assert copy._repr_markdown_() == derived(name)._repr_markdown_()


def test_the_users_precision_neither_matters_nor_changes():
    with mpmath.workdps(5):
        assert all(verify(["lommel", "resetting"]))
        assert mpmath.mp.dps == 5


@given(m=st.integers(0, 5), k=st.integers(0, 4), way=st.sampled_from([1, -1]))
def test_symbolic_expansions_hold_for_explicit_polynomials(m, k, way):
    """Also at the edges m = 0 and k = 0, where the gamma functions of the general argument have poles."""

    def polynomial(degree, order):
        return sp.expand(zernike.zernike(degree, abs(order), r)) if degree >= abs(order) else 0

    degree, order = m + 2 * k, m + way
    function = polynomial(degree, m) - polynomial(degree + 2, m)
    laddered = (way * m * function / r - function.diff(r)) / 2
    assert sp.expand(laddered - (degree + 2) * polynomial(degree + 1, order)) == 0
    claims = {claim.name: claim.derived for claim in derived("polynomial_position").claims}
    terms = [
        claims[f"degree_{name}_order_{'up' if abs(order) > m else 'down'}"] * polynomial(degree + step, order)
        for step, name in [(1, "up"), (-1, "down")]
    ]
    assert sp.expand(sum(terms).subs({jacobi.d: degree, jacobi.m: m}) - r * polynomial(degree, m)) == 0
    for claim in derived("polynomial_basis").claims[:2]:
        explicit = claim.derived.subs({jacobi.m: m, notation.r: r}).subs(jacobi.d, degree + sp.Symbol("e"))
        explicit = explicit.replace(sp.jacobi, lambda n, *x: _jacobi_or_zero(n.subs("e", 0), *x)).subs("e", 0)
        assert sp.expand(explicit - function) == 0


def _jacobi_or_zero(n, *rest):
    return sp.jacobi(n, *rest) if n >= 0 else 0


def test_an_expansion_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="no combination"):
        polynomial = zernike.zernike(jacobi.d, jacobi.m, notation.r)
        jacobi.expand_in(notation.r**2 * polynomial, [polynomial], jacobi.m)


def test_the_tilted_channel_is_the_galerkin_matrix_of_the_derived_operator():
    pe, kappa, total = 3, sp.Rational(3, 4), 1
    basis = (
        Disk("0.8", "1.3")._problem(None).within(Sector(total, None, kappa)).discretize(Level(2, 1, (0, 1)))
    )
    variables = radius, phi, theta = notation.r, notation.phi, notation.theta
    numbers = {notation.gamma: 0.8, notation.omega: 1.3, notation.pe: pe, tilt.kappa: kappa}
    operator = derived("tilted_operator").result.subs(numbers)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    grid = (nodes[:, None] + 1) / 2, 0.0, 2 * np.pi * np.arange(8) / 8
    measure = grid[0] * weights[:, None] / 2 * (2 * np.pi) ** 2 / 8
    functions = [
        zernike.radial_function(abs(l) + 2 * (n - 1), abs(l), radius)
        * formulas.angular_mode(l, total, phi, theta)
        for n, l in basis.modes
    ]
    acted = [-operator.subs(operators.f(*variables), function).doit() for function in functions]
    left, right = (
        np.array([value * np.ones((12, 8)) for value in sp.lambdify(variables, fields)(*grid)])
        for fields in (functions, acted)
    )
    expected = np.einsum("aij,bij,ij->ab", left.conj(), right, measure)
    pencil = basis.pencil
    assert np.abs((pencil.a0 + pe * pencil.a1).toarray() - expected).max() < 1e-12


def test_renewed_moments_are_the_derived_ones():
    claims = {claim.name: claim.derived for claim in derived("resetting").claims}
    attempt = renewal.S(renewal.rho)
    found = renewed_moments([attempt, -2 * attempt.diff(renewal.rho)], 1 - renewal.rho * attempt, renewal.rho)
    assert sp.simplify(found[0] - claims["mean"]) == 0
    assert sp.simplify(found[1] - claims["second_moment"]) == 0


def test_command(capsys):
    assert main(["verify", "--only", "lommel", "ladder", "--json"]) == 0
    checks = json.loads(capsys.readouterr().out)["checks"]
    assert [(check["name"], check["passed"]) for check in checks] == [("lommel", True), ("ladder", True)]
    assert main(["verify", "--only", "lommel", "--steps"]) == 0
    assert capsys.readouterr().out.startswith("# Lommel's integral")
    assert main(["verify", "--only", "lomel"]) == 2
    assert "--only: 'lomel'" in capsys.readouterr().err


def test_command_exits_1_when_a_formula_is_wrong(monkeypatch, capsys):
    monkeypatch.setattr(formulas, "survival_weight", lambda z: 1 / z)
    assert main(["verify", "--only", "lommel", "survival_weights"]) == 1
    output = capsys.readouterr().out
    assert "FAILED" in output and "1 of 2" in output
