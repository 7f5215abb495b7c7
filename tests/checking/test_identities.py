"""`perturb.check` accepts true identities, never a false one, and says what is wrong."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import flint
import mpmath
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sympy import Integral, KroneckerDelta, Sum, besseli, exp, oo, pi
from sympy import besselj as J

from perturb import BesselZero as Z
from perturb import InputError, Operators, check
from perturb.checking import worker
from perturb.checking.proofs.proof import Proof
from perturb.symbolic.convolution import Convolution
from perturb.symbolic.paths import Coupling, Rate
from tests.checking.judging import judged

a, b, r, s, t, nu, gamma = sp.symbols("a b r s t nu gamma", positive=True)
phi, theta, omega, pe = sp.symbols("phi theta omega Pe", real=True)
n, m = sp.symbols("n m", integer=True, positive=True)
l = sp.Symbol("l", integer=True, nonnegative=True)
j, x = sp.Symbol("j", integer=True), sp.Symbol("x")
f, g = sp.symbols("f g", cls=sp.Function)
z, disk = Z(l, n), Operators(r, phi, theta, gamma, omega)
OVERLAP = Integral(r * J(l, z * r) * J(l, Z(l, m) * r), (r, 0, 1))
DECAYS = Integral(exp(-a * (t - s) - b * s), (s, 0, t))
GENERIC = (exp(-b * t) - exp(-a * t)) / (a - b)
SAME = KroneckerDelta(a, b)

PROVED = {
    "orthogonality": (OVERLAP, KroneckerDelta(n, m) * J(l + 1, z) ** 2 / 2),
    "power": (Integral(r ** (nu + 1) * J(nu, a * r), (r, 0, 1)), J(nu + 1, a) / a),
    "moment": (Integral(r**3 * J(0, a * r), (r, 0, 1)), J(1, a) / a - 2 * J(2, a) / a**2),
    "I and J": (
        Integral(r * besseli(l, a * r) * J(l, z * r), (r, 0, 1)),
        z * besseli(l, a) * J(l + 1, z) / (a**2 + z**2),
    ),
    "harmonic": (Integral(exp(sp.I * j * phi), (phi, 0, 2 * pi)), 2 * pi * KroneckerDelta(j, 0)),
    "branches": (DECAYS, SAME * t * exp(-a * t) + (1 - SAME) * GENERIC),
    "node": (Convolution(t, a, b), GENERIC),
    "laplace": (Integral(t**2 * exp(-s * t), (t, 0, oo)), 2 / s**3),
    "slope": (sp.Subs(sp.Derivative(J(l, x), x), x, z), -J(l + 1, z)),
    "linearity": (Integral(J(0, r) + r, (r, 0, 1)) / a, (Integral(J(0, s), (s, 0, 1)) + sp.S.Half) / a),
    "squares": (Sum(n**2, (n, 1, m)), m * (m + 1) * (2 * m + 1) / 6),
    "rate": (disk.L0(disk.mode(n, l, j)), -Rate(n, l, j, gamma, omega) * disk.mode(n, l, j)),
}
AGREED = {
    "rayleigh": (Sum(1 / Z(1, n) ** 4, (n, 1, oo)), sp.Rational(1, 192)),
    "alternating": (Sum(2 / (Z(0, n) * J(1, Z(0, n))), (n, 1, oo)), sp.S.One),
    "slow power": (Sum(n ** sp.Rational(-4, 3), (n, 1, oo)), sp.zeta(sp.Rational(4, 3))),
    "both ways": (Sum(J(j, a) ** 2, (j, -oo, oo)), sp.S.One),
    "oscillating tail": (Integral(J(0, 2 * r), (r, 0, oo)), sp.S.Half),
    "kink": (Integral(abs(s - a), (s, 0, 2 * a)), a**2),
    "functions": (Integral(f(s) * g(t - s), (s, 0, t)), Integral(g(s) * f(t - s), (s, 0, t))),
}
FALSE = {
    "equal indices": (OVERLAP, 0),
    "one far index": (Integral(exp(sp.I * (j - 37) * phi), (phi, 0, 2 * pi)), 0),
    "wrong branch": (DECAYS, SAME * exp(-a * t) + (1 - SAME) * GENERIC),
    "wrong piece": (DECAYS, sp.Piecewise((t, sp.Eq(a, b)), (GENERIC, True))),
    "selection rule": (Coupling(n, l + 20, m, j), -Coupling(n, l + 20, m, j)),
    "far branch": (sp.atan(sp.tan(a / 100)), a / 100),
    "far piece": (sp.Piecewise((1, a > 500), (0, True)), 0),
    "complex": (sp.sqrt(x**2), x),
    "tiny sides": (exp(-1000 - a), 2 * exp(-1000 - a)),
    "far digit": (DECAYS, GENERIC * (1 + sp.Rational(1, 10**150))),
    "beside zero": (Integral(sp.sin(phi), (phi, 0, 2 * pi)), exp(-300)),
    "product rule": (sp.Derivative(f(r) * g(r), r), f(r).diff(r) * g(r).diff(r)),
}
UNKNOWABLE = {
    "no limit": (Sum((-1) ** n, (n, 1, oo)), -sp.S.Half),
    "continued zeta": (Sum(1 / sp.sqrt(n), (n, 1, oo)), sp.zeta(sp.S.Half)),
    "pole": (Integral(1 / phi**2, (phi, -1, 1)), -2),
    "principal value": (Integral(1 / phi, (phi, -1, 1)), 0),
    "beyond the digits": (AGREED["rayleigh"][0], sp.Rational(1, 192) + exp(-200)),
    "no value": (sp.nan, sp.nan),
}


@pytest.mark.parametrize("name", PROVED | AGREED)
def test_true(name):
    verdict = judged(*(PROVED | AGREED)[name])
    assert verdict and verdict.status == ("proved" if name in PROVED else "agrees") and verdict.digits >= 12
    assert bool(verdict.steps) == (name in PROVED) and verdict.counterexample is None
    assert max(len(str(verdict)), len(verdict._repr_markdown_())) < 2000


@pytest.mark.parametrize("name", FALSE)
def test_false(name):
    verdict = judged(*FALSE[name])
    assert verdict.status == "refuted" and not verdict and verdict.counterexample is not None


@pytest.mark.parametrize("name", FALSE)
def test_the_prover_needs_no_numbers_to_reject_it(name):
    assert not Proof().attempt(*map(sp.sympify, FALSE[name]))


@pytest.mark.parametrize("name", UNKNOWABLE)
def test_undecided(name):
    verdict = judged(*UNKNOWABLE[name])
    assert verdict.status == "undecided" and not verdict


MUTATIONS = [lambda e: -e, lambda e: e + 1, lambda e: 2 * e, lambda e: e * (1 + sp.Rational(1, 10**11))]


@settings(max_examples=30)
@given(st.sampled_from(["power", "moment", "I and J", "node", "laplace", "slope", "squares"]), st.data())
def test_no_mutation_of_a_true_identity_passes(name, data):
    lhs, rhs = PROVED[name]
    part = data.draw(st.sampled_from(list(sp.preorder_traversal(rhs))))
    try:
        mutant = rhs.xreplace({part: data.draw(st.sampled_from(MUTATIONS))(part)})
        point = {a: 1.37, b: 0.61, s: 0.83, t: 1.9, nu: 0.43, l: 2, n: 3, m: 4}
        gap = (mutant.subs(point) / rhs.subs(point)).evalf(30) - 1
    except InputError:  # an index that is no longer one
        gap = sp.S.Zero
    assume(gap.is_finite and abs(gap) > 1e-14)  # sympy alone confirms that the mutant is another function
    assert not Proof().attempt(lhs, mutant)
    assert not judged(lhs, mutant)


@pytest.mark.parametrize(
    ("lhs", "rhs", "hint"),
    [
        (GENERIC, -GENERIC, "sign"),
        (GENERIC, 2 * pi * GENERIC, "1/(2*pi) times"),
        (GENERIC, GENERIC / t, "is t times"),
        (exp(sp.I * phi), exp(-sp.I * phi), "conjugate"),
        (a + sp.I * omega * b, a, "omega = 0"),
        (exp(a * pe), 1 + a * pe + (a * pe) ** 2 / 2, "through order 2 in Pe"),
        (J(-nu, a), sp.cos(pi * nu) * J(nu, a), "integer=True for nu"),
        (abs(1 - r), 1 - r, "where=r < 1"),
        (Z(0, 1), 2.404826, "its own digits"),
        (a, 2 * sp.Symbol("a"), "Two different symbols"),
    ],
)
def test_hints(lhs, rhs, hint):
    verdict = check(lhs, rhs)
    assert verdict.status == "refuted" and hint in " ".join(verdict.hints)


def test_a_counterexample_is_one():
    point = check(sp.log(x**2), 2 * sp.log(x)).counterexample
    assert abs(complex((sp.log(x**2) - 2 * sp.log(x)).subs(point))) > 1


def test_a_condition_narrows_the_domain():
    assert check(abs(1 - r), 1 - r, where=r < 1) and not check(abs(1 - r), 1 - r, where=r < 2)


def test_a_chain_blames_its_first_wrong_step():
    lines = [DECAYS, GENERIC, -GENERIC, GENERIC]
    verdict = check(*lines)
    assert (verdict.link, [link.status for link in verdict.links]) == (2, ["proved", "refuted"])
    assert pickle.loads(pickle.dumps(verdict)) == check(lines)
    assert check([DECAYS, GENERIC, Convolution(t, b, a)]).status == "proved"


@pytest.mark.parametrize("assumptions", [{}, {"positive": True}])
def test_the_building_blocks_work_in_any_symbols(assumptions):
    ours = Operators(*sp.symbols("rho alpha beta", **assumptions), gamma=1)
    source, target = ours.mode(1, 0, j), ours.mode(2, 1, j)
    assert check(ours.inner(target, ours.L1(source)), Coupling(2, 1, 1, 0)).status == "proved"
    assert check(source.subs(ours.r, 1), 0).status == "proved"


@pytest.mark.parametrize(
    "call",
    [
        lambda: check("a", a),
        lambda: check([a, "__import__('os')"]),
        lambda: check(a),
        lambda: check(a, sp.Matrix([a])),
        lambda: check(a, b, where="a < b"),
        lambda: disk.L0(sp.Symbol("r")),
        lambda: disk.mode("n", 0, 0),
        lambda: Operators(r, r, theta, 1),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()


def test_a_long_input_gives_a_short_verdict():
    many = sp.symbols("a_rather_long_name:150", positive=True)
    assert len(str(check(sum(many), sum(many) + 1))) < 2000


def test_threads_leave_the_precision_alone():
    with mpmath.workdps(5), flint.ctx.workprec(9), ThreadPoolExecutor(2) as pool:
        assert [bool(x) for x in pool.map(check, [a, a], [a, b])] == [True, False]
        assert (mpmath.mp.dps, flint.ctx.prec) == (5, 9)


@pytest.mark.slow
def test_a_script_runs_once_and_survives_a_hang_in_c(tmp_path):
    """The worker is given one second, and a power of integers that no signal interrupts."""
    (tmp_path / "hang.py").write_text(
        "import faulthandler\n"
        "def job():\n"
        "    yield 1\n"
        "    faulthandler.dump_traceback_later(1, exit=True)\n"
        "    yield 7 ** 10**9\n"
    )
    (tmp_path / "user.py").write_text(
        "import hang, perturb, threading\n"
        "from perturb.checking.worker import last_answer\n"
        "print(last_answer(hang.job, str), perturb.check(1, 1).status, threading.active_count())\n"
    )
    done = subprocess.run(
        [sys.executable, "-W", "error", tmp_path / "user.py"], capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("1 proved 1\n", "")


def test_a_failure_in_the_worker_is_an_answer():
    assert "ZeroDivisionError" in worker.last_answer(partial(divmod, 1, 0), str)
