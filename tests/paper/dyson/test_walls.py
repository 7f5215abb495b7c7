"""The Dyson terms at a reactive or hard wall, against the solver, quadrature and their own page."""

import json
import re
import shutil
import subprocess
from functools import cache

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy.special import jv, jvp

import perturb
from perturb import Cutoffs, Disk, InputError, Start, dyson_term, lambdify
from perturb.cli.main import main
from perturb.paper.dyson.path_sum import PathSum
from perturb.printing.python import prepared
from perturb.printing.terminal import to_terminal
from perturb.support.balls import evaluate
from perturb.symbolic.paths import Coupling, Rate, StartAmplitude, Weight
from perturb.symbolic.robin import RobinZero
from perturb.symbolic.roots import robin_zeros
from tests.tolerance import approx
from tests.witnesses import reader

R, K = sp.Rational, sp.Symbol("reactivity")
NAMES, POINT = "t r0 phi0 theta0", (R(1, 5), R(2, 5), R(3, 10), R(3, 2))
FLOATS = [float(x) for x in POINT]
AT = dict(zip(sp.symbols(NAMES), POINT, strict=True))
SWIMMER, SMALL = {"gamma": R(4, 5), "omega": 1, "tumble": 2}, Cutoffs(2, 1)
CHANNEL = {"mode": (1, -1), "j": 1}


def number(expression):
    return complex(evaluate(expression, {}, 15))


@cache
def measured_zero(l, n, k):
    """By counting sign changes. The constant mode of a hard wall counts too."""
    grid, l = np.arange(0.01, 30, 0.01), abs(l)
    crossings = np.flatnonzero(np.diff(np.sign(grid * jvp(l, grid) + k * jv(l, grid))))
    if l == k == 0 and (n := n - 1) == 0:
        return mp.mpf(0)
    with mp.workdps(50):
        return mp.findroot(lambda z: z * mp.besselj(l, z, 1) + k * mp.besselj(l, z), grid[crossings[n - 1]])


@pytest.mark.parametrize("k", [0, 0.5, 40])
@pytest.mark.parametrize(("l", "n"), [(0, 1), (0, 2), (-1, 1), (7, 4)])
def test_roots(l, n, k):
    with mp.workdps(50):
        expected = measured_zero(l, n, k)
        assert abs(mp.mpf(RobinZero(l, n, R(k)).evalf(45)) - expected) <= 1e-44 * expected
    assert robin_zeros(abs(l), n, k)[-1] == approx(float(expected), rel=1e-15, abs=0)


def test_roots_at_the_ends_of_the_range():
    tiny = R(1, 10**500)
    assert abs((RobinZero(0, 1, tiny) ** 2 / tiny).evalf(30) - 2) < 1e-29
    assert abs((1 - RobinZero(3, 2, 10**12) / perturb.BesselZero(3, 2)).evalf(15) * 10**12 - 1) < 1e-11


@pytest.mark.parametrize("k", [0, 3])
def test_the_factors_are_their_integrals(k):
    r, weights = np.polynomial.legendre.leggauss(40)
    r, weights = (r + 1) / 2, weights * (r + 1) / 4

    def radial(n, l, x=r):
        z = float(measured_zero(l, n, k))
        norm = np.sqrt(weights @ jv(l, z * r) ** 2) * np.sign(jv(l, z))
        return jv(l, z * x) / norm, z * jvp(l, z * x) / norm

    for n, m, l, step in np.ndindex(2, 2, 3, 2):
        n, m, l, step = n + 1, m + 1, l - 1, 2 * step - 1
        (target, slope), source = radial(n, l + step), radial(m, l)[0]
        expected = weights @ (source * (slope + step * (l + step) * target / r)) / 2
        assert number(Coupling(n, l + step, m, l, k)) == approx(expected, abs=1e-12)
    for n in (1, 2):
        assert number(Weight(n, k)) == approx(2 * np.pi * weights @ radial(n, 0)[0], abs=1e-12)
        start = StartAmplitude(n, -1, 0, R(2, 5), 0, 0, k)
        assert number(start) == approx(radial(n, -1, 0.4)[0] / (2 * np.pi), abs=1e-12)


@pytest.mark.parametrize("k", [0, 0.3])
def test_the_matrix_has_the_solvers_spectrum(k):
    """The error of the cutoff falls as its third power."""
    expected = Disk(4, reactivity=k).spectrum(pe=1, j=1, count=2).eigenvalues
    element = lambdify("n l m k", Coupling(*sp.symbols("n l m k"), R(str(k))))
    rate = lambdify("n l", Rate(*sp.symbols("n l"), 1, 4, 0, 0, R(str(k))))
    n, l = (x.ravel() for x in np.meshgrid(np.arange(1, 17), np.arange(-3, 6)))
    matrix, errors = np.diag(rate(n, l)) - element(n[:, None], l[:, None], n, l), []
    for kept in (n <= 8, n <= 16):
        errors.append(abs(np.sort_complex(np.linalg.eigvals(matrix[kept][:, kept]))[:2] - expected))
    assert errors[1].max() < min(2e-5, errors[0].max() / 6)


@pytest.mark.filterwarnings("ignore:the sum through order")
@pytest.mark.parametrize("k", [0, 3])
def test_the_sums_are_the_solvers_orders(k):
    disk, start = Disk(**SWIMMER, reactivity=k), Start(*POINT[1:])
    sums = [disk.survival(0.2, pe=1, start=start, order=q, tol=1e-11) for q in range(4)]
    for quantity in ("survival", "first_passage"):
        expected = np.diff([0, *(getattr(x, quantity)[0] for x in sums)])
        for order in range(4):
            cutoffs = Cutoffs(32 if order and k else 8, 3)
            term = dyson_term(order, quantity=quantity, reactivity=k, cutoffs=cutoffs, **SWIMMER)
            found = lambdify(NAMES, term)(*FLOATS)
            assert found == approx(expected[order], abs=1e-6 if order and k else 1e-10)


@pytest.mark.parametrize("k", [0, R(1, 10**40), R(1, 10**9), 2, 10**12])
@pytest.mark.parametrize("what", [CHANNEL, {"quantity": "first_passage"}])
@pytest.mark.slow
def test_every_route_gives_the_same_number(what, k):
    term = dyson_term(2, reactivity=K, cutoffs=SMALL, **SWIMMER, **what)
    assert isinstance(prepared(term), PathSum)
    expected = complex(lambdify(f"{NAMES} reactivity", term, digits=20)(*POINT, k))
    assert lambdify(f"{NAMES} reactivity", term)(*FLOATS, float(k)) == approx(expected, rel=1e-10, abs=0)
    if k in (0, 10**12):
        fixed = dyson_term(2, reactivity=k, cutoffs=SMALL, **SWIMMER, **what)
        assert fixed == term.subs(K, k)
        assert complex(fixed.subs(AT).evalf(15)) == approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("k", [0, 2, 10**12])
def test_written_out(k):
    options = {"reactivity": K, "cutoffs": SMALL, "mode": (1, 1), "j": 1, **SWIMMER}
    expected = lambdify(f"{NAMES} reactivity", dyson_term(1, **options))(*FLOATS, k)
    term = dyson_term(1, elementary=True, **options)
    assert lambdify(f"{NAMES} reactivity", term)(*FLOATS, k) == approx(expected, rel=1e-10)
    assert complex(term.subs(K, k).subs(AT).evalf(15)) == approx(expected, rel=1e-10)


def test_the_papers_wall_is_the_limit():
    for what in (CHANNEL, {"quantity": "survival"}):
        options = {"cutoffs": SMALL, **SWIMMER, **what}
        paper, term = dyson_term(2, **options), dyson_term(2, reactivity=K, **options)
        assert term.subs(K, sp.oo) == paper == dyson_term(2, reactivity="inf", **options)
        near = lambdify(f"{NAMES} reactivity", term)(*FLOATS, 1e12)
        assert near == approx(lambdify(NAMES, paper)(*FLOATS), rel=1e-10)


def test_the_exported_module():
    module, options = {"__name__": "builtins"}, {"quantity": "survival", "reactivity": K, **SWIMMER}
    exec(perturb.to_python(dyson_term(2, **options)), module)
    given = dict(zip(NAMES.split(), FLOATS, strict=True)) | {"n_max": 2, "l_max": 1}
    precise = lambdify(f"{NAMES} reactivity", dyson_term(2, cutoffs=SMALL, **options), digits=15)
    expected = [float(precise(*POINT, k)) for k in (0, 2)]
    assert module["term"](reactivity=[0, 2], **given) == approx(expected, rel=1e-10, abs=0)
    with pytest.raises(ValueError, match="reactivity: "):
        module["term"](reactivity=-1, **given)
    with pytest.raises(ArithmeticError):
        module["term"](reactivity=1e-40, **given)


@pytest.mark.parametrize(("what", "k"), [(CHANNEL, K), ({"quantity": "survival"}, 2)])
def test_the_page_has_the_value_of_the_original(what, k, monkeypatch):
    monkeypatch.setattr(reader, "zero", lambda l, n: measured_zero(l, n, 2))
    term = dyson_term(2, reactivity=k, cutoffs=SMALL, **SWIMMER, **what)
    latex = perturb.to_latex(term, width=44)
    assert r"positive zero of $K J_{\ell}(z) + z J^{\prime }_{\ell}(z)$" in latex
    with mp.workdps(50):
        known = dict(zip(["t", "r0", r"\phi0", r"\theta0"], map(mp.mpmathify, POINT), strict=True))
        (found,) = reader.Page(latex).values(known | ({"K": 2} if k == K else {}))
        assert abs(found / lambdify(f"{NAMES} reactivity", term, digits=35)(*POINT, 2) - 1) < 1e-30


@pytest.mark.parametrize("k", [0, K])
def test_the_terminal_names_the_constant_mode(k):
    text = to_terminal(dyson_term(3, quantity="survival", reactivity=k), width=60, ascii_only=True)
    assert text.isascii() and max(map(len, text.splitlines())) <= 60 and "constant" in text
    assert "Robin" not in text and "Weight" not in text and "WallValue" not in text


@pytest.mark.skipif(shutil.which("mathics") is None, reason="needs Mathics3")
def test_mathematica_evaluates_as_pasted(tmp_path):
    term = dyson_term(1, mode=(1, 1), j=1, gamma=1, reactivity=K, cutoffs=Cutoffs(1, 1))
    calls = ["N[M1[0.2, 0, 0.4, 0.3, 1.5]]", "N[M1Z[0, 2, 3]]", "N[M1Z[0, 1, 1/2]]"]
    script = [f'With[{{v = {call}}}, Print["value ", InputForm[{{Re[v], Im[v]}}]]];' for call in calls]
    (tmp_path / "all.m").write_text("\n".join([perturb.to_mathematica(term), *script, ""]))
    command = ["mathics", "-q", "-f", "all.m"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    found = re.findall(r"value \{(\S+), (\S+)\}", run.stdout.replace("*^", "e"))
    expected = [lambdify(f"reactivity {NAMES}", term)(0, *FLOATS)]
    expected += [robin_zeros(0, 2, 3)[1], robin_zeros(0, 1, 0.5)[0]]
    assert [complex(*map(float, x)) for x in found] == approx(expected, rel=1e-7), run.stdout


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: dyson_term(1, reactivity=-1), "reactivity"),
        (lambda: dyson_term(1, reactivity=1e13), "reactivity"),
        (lambda: dyson_term(1, reactivity=(1, 2)), "reactivity"),
        (lambda: dyson_term(1, reactivity=2 * K), "reactivity"),
        (lambda: dyson_term(1, reactivity=sp.Symbol("z")), "reactivity"),
        (lambda: dyson_term(1, reactivity=1, gamma=perturb.resonance(1, (1, 0), (1, 1))), "gamma"),
        (lambda: Weight(1, K).subs(K, -1).evalf(), "reactivity"),
        (lambda: lambdify([K], Weight(1, K))(-1), "reactivity"),
        (lambda: perturb.to_latex(dyson_term(0, reactivity=1) - dyson_term(0)), "expression"),
    ],
)
def test_refusals(call, name):
    with pytest.raises(InputError, match=f"^{name}: "):
        call()


@pytest.mark.parametrize(
    "view",
    ["--order 1 --collect survival --n-max 1 --l-max 1", "--order 1 --laplace survival", "--path a,b"]
    + ["--order 1 --residues survival"],
)
def test_views_of_the_absorbing_wall_refuse(view, capsys):
    assert main(["dyson", *view.split(), "--reactivity", "0"]) == 2
    assert "--reactivity: does not apply" in capsys.readouterr().err


def test_the_command_defines_what_it_uses(capsys):
    assert main(["dyson", "--order", "1", "--quantity", "survival", "--reactivity=reactivity", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    texts = [result["expression"], *result["definitions"].values()]
    used = {f.func for text in texts for f in sp.sympify(text).atoms(sp.core.function.AppliedUndef)}
    assert {str(f) for f in used} == {name.partition("(")[0] for name in result["definitions"]}
