"""Identities aimed at the hypotheses of the checker's proofs, and at the blind spots of numbers."""

import os
import subprocess
import sys

import pytest
import sympy as sp
from sympy import Derivative as D
from sympy import (
    Heaviside,
    Integral,
    Limit,
    Matrix,
    O,
    Piecewise,
    Sum,
    cos,
    exp,
    floor,
    log,
    oo,
    pi,
    sin,
    sqrt,
)
from sympy import KroneckerDelta as delta
from sympy import Rational as R
from sympy import besselj as J

import perturb
from perturb import BesselZero, InputError, check
from perturb.checking import worker
from perturb.checking.numbers.evidence import Evidence
from perturb.checking.proofs.proof import Proof
from tests.checking.judging import judged

a, k, r, t, nu = sp.symbols("a k r t nu", positive=True)
x, y = sp.symbols("x y", real=True)
n, l = sp.symbols("n l", integer=True, nonnegative=True)
p, q = sp.symbols("p q", integer=True, positive=True)
i, z, odd = sp.Symbol("i", integer=True), sp.Symbol("z"), sp.Symbol("M", odd=True, positive=True)
A, h = sp.IndexedBase("A"), sp.Function("h", real=True)
WHOLE = sp.IndexedBase("W", integer=True)
MOVING_JUMP = D(Integral(Piecewise((exp(-y), y < a), (0, True)), (y, 0, oo)), a)
u = sp.Symbol("u", nonnegative=True)
SQUARE = Integral(exp(-abs(x - y)), (x, 0, t), (y, 0, t))
RATIO = sp.besseli(1, k * r) / sp.besseli(1, k)
KERNEL = exp(-(x**2) / (4 * a * t)) / sqrt(t)
TURN = Matrix([[cos(x), -sin(x)], [sin(x), cos(x)]])

REFUTED = {
    "induction over odd numbers": (Sum((-1) ** i, (i, 1, odd)), odd - 2, odd > 100),
    "floor in a limit": (Sum(1, (i, 1, floor(r))), r),
    "floor is not continuous": (Integral(cos(floor(r) * x) * cos(20 * x), (x, 0, pi)), 0),
    "a sum that runs backwards": (Sum(abs(l - 1), (l, 1, i)), i * (i - 1) / 2),
    "an index outside its assumptions": (Sum(Integral(exp(sp.I * p * x), (x, 0, 2 * pi)), (p, 0, 2)), 0),
    "order tied to argument": (J(n - 1, n) + J(n + 1, n), 2 * J(n, n)),
    "a slope at its own exponent": (sp.Subs(D(x**n, x), x, n), n**n),
    "a root across its cut": (J(R(1, 2), z), sqrt(2 / (pi * z)) * sin(z)),
    "indexed values differ": (Sum(A[i] ** 2, (i, 1, p)) / p, (Sum(A[i], (i, 1, p)) / p) ** 2),
    "a spherical sign": (sp.jn(0, -2), -sin(2) / 2),
    "a narrow peak": (Integral(1 + exp(-(10**12) * (x - R(1, 3)) ** 2), (x, 0, 1)), 1),
    "a peak beside a singular end": (
        Integral(1 / sqrt(x) + exp(-(10**14) * (x - R(1, 10**5)) ** 2), (x, 0, 1)),
        2,
    ),
    "a far term": (Sum(2**-n + delta(n, 5000), (n, 0, oo)), 2),
    "a far disk": (Piecewise((1, (x - 50) ** 2 + (y - 70) ** 2 < 1), (0, True)), 0),
    "two equalities at once": (delta(a + k, 8) * delta(a - k, 3), 0),
    "on a shifted cut": (sqrt(1 / (z - 500 * sp.I)), 1 / sqrt(z - 500 * sp.I)),
    "a peak under a Subs": (Integral(sp.Subs(exp(-y) + exp(-((y - 1000) ** 2)), y, t), (t, 0, oo)), 1),
    "a far beat": (Integral(cos(n * x) * cos(20 * x) * cos(17 * x), (x, 0, pi)), pi / 4 * delta(n, 3)),
    "false at one integer": (
        Integral(x**4 * sp.legendre(n, x), (x, -1, 1)),
        (14 * delta(n, 0) + 8 * delta(n, 2)) / 35,
    ),
    "aliasing": (Sum(cos(2 * pi * l * n / (p + 20)), (l, 0, p + 19)), (p + 20) * delta(n, 0)),
    "beyond its period": (Sum(sin(p * r) / p, (p, 1, oo)), (pi - r) / 2),
    "zero at rational points": (sin(sp.factorial(120) * pi * x), 0),
    "a cut-off range": (Integral(exp(-(x**2)), (x, 0, 10)), sqrt(pi) / 2),
    "a saturated function": (sp.tanh(1000 + a), 1),
    "a limit at one value": (Limit(exp(-r * (a - 2) ** 2), r, oo), 0),
    "a limit below a tiny scale": (Limit(1 / (1 + exp(-500) / r), r, 0), 1),
    "a wrong coefficient": (RATIO, r + r * (r**2 - 1) * k**2 / 4 + O(k**4)),
    "a tiny coefficient": (sin(k), k + k**2 / 10**60 + O(k**3)),
    "a logarithm in the remainder": (k**4 * log(k), O(k**4)),
    "a pole that reaches the series": (1 / (t + (a - 3) ** 2), O(1, t)),
    "a jump that moves": (MOVING_JUMP, 0),
    "a jump that leaves the range": (D(Integral(Heaviside(x - y) * y, (y, 0, oo)), x), x),
    "a kink that moves": (D(Integral(abs(x - y), (y, 0, 1)), x, 2), 0),
    "half of a square": (SQUARE, t - 1 + exp(-t)),
    "the other order": (Integral(Heaviside(x - y), (x, 0, y), (y, 0, t)), t**2 / 2),
    "on a rotated cut": (sqrt(1 / ((1 + 2 * sp.I) * z)), 1 / sqrt((1 + 2 * sp.I) * z)),
    "on a curved cut": (log(1 / (z**2 + sp.I * z + 1)), -log(z**2 + sp.I * z + 1)),
    "on the cut of an exponential": (log(exp(-z)), -log(exp(z))),
    "a phase on the cut": (sqrt(exp(-sp.I * x)), 1 / sqrt(exp(sp.I * x))),
    "a range a little too wide": (sp.asin(sin(a)), a, a < R(8, 5)),
    "a corner too wide": (sp.atan(a) + sp.atan(k), sp.atan((a + k) / (1 - a * k)), (a < R(11, 10)) & (k < 1)),
    "complex in a far domain": (abs(z), sp.re(z), sp.re(z) > 20),
    "two zeros at once": (0**u * u**n, 0),
    "an exponential for a sinh": (sp.sinh(a + 1000), exp(a + 1000) / 2),
    "on an irrational jump": (Heaviside(x**2 - 2, 0), Heaviside(x**2 - 2, 1)),
    "a sign at its zero": (sp.sign(cos(x)) ** 2, 1),
    "a kink in the middle of a range": (Integral(abs(1 - r * y * (1 - y) / 50), (y, 0, 1)), 1 - r / 300),
    "a far triangle": (Piecewise((1, (x + 2 * y > 100) & (2 * x + y < 100) & (y < x + 1)), (0, True)), 0),
    "the lower half of a cut": (sqrt(z**2), z, sp.re(z) >= 0),
}
# Each is false or meaningless, with what the reason must name.
UNDECIDED = {
    "a jump under an integral": (Integral(D(Heaviside(x), x), (x, -1, 1)), 0, "switch"),
    "a theta sum for its integral": (Sum(exp(-(i**2) / 100), (i, -oo, oo)), 10 * sqrt(pi), "finer"),
    "half a theta sum": (Sum(exp(-(p**2) / 100), (p, 1, oo)), 5 * sqrt(pi) - R(1, 2), "finer"),
    "a wide Lorentzian sum": (Sum(1 / (i**2 + 400), (i, -oo, oo)), pi / 20, "finer"),
    "a faint first term": (Sum(1000**n / sp.factorial(n), (n, 1, oo)), exp(1000), "finer"),
    "a faint end of a ray": (Integral(exp(-((x - 30) ** 2)), (x, 0, oo)), sqrt(pi), "finer"),
    "waves that nearly cancel": (1 + Integral(cos(60 * x) * exp(-(x**2)), (x, -oo, oo)), 1, "finer"),
    "the cut of a cubic": (sqrt(1 / (z**3 + z + sp.I)), 1 / sqrt(z**3 + z + sp.I), "cut"),
    "a root overtakes a logarithm": (Limit(1 / (1 + log(t) ** 40 / t ** R(1, 30)), t, oo), 0, "limit"),
    "a wave that rises slowly": (t ** R(1, 100) * sin(t), O(1, (t, oo)), "bounded"),
    "a wave times a hidden logarithm": (sp.bessely(0, 1 / t) * sin(t), O(1, (t, oo)), "bounded"),
    "a kink": (D(abs(x), x, 2), 0, "x = 0"),
    "a delta function": (sp.DiracDelta(x), 0, "DiracDelta"),
    "an unlisted function": (2 * sp.mathieuc(1, 2, x), sp.mathieuc(1, 2, x), "mathieuc"),
    "divergent for some r": (Sum(p**-r, (p, 1, oo)), sp.zeta(r), "diverges"),
    "divergent far out": (Sum((r / 1000) ** n, (n, 0, oo)), 1 / (1 - r / 1000), "diverges"),
    "slowly divergent": (Sum(1 / p**2 + exp(-70) / p, (p, 1, oo)), pi**2 / 6, "diverges"),
    "divergent on both sides": (Sum(1 / p, (p, 1, oo)), Sum(1 / q, (q, 1, oo)), "diverges"),
    "Abel's sum": (Sum(sin(p), (p, 1, oo)), sp.cot(R(1, 2)) / 2, "die out"),
    "singular at one integer": (Integral(x * cos(n * x), (x, 0, pi)), ((-1) ** n - 1) / n**2, "n = 0"),
    "a switch never turned": (delta(p**2, 61 * q**2 + 1), 0, "switch"),
    "any function may be low": (sp.Max(h(x), -100), h(x), "any value"),
    "any function may grow": (Limit(h(r) / r, r, oo), 0, "grow"),
    "jumps at irrational places": (sp.ceiling(exp(a)), floor(exp(a)) + 1, "jump"),
    "no limit": (Limit((-1) ** p, p, oo), 1, "limit"),
    "a late change of sign": (Limit(sp.tanh(-log(r) - 1000), r, 0), -1, "limit"),
    "a series from one side": (abs(x), x + O(x**2), "from the left"),
    "a coarser remainder": (k + O(k**2), k + O(k**3), "known up to"),
    "a namesake under an integral": (Integral(sp.Symbol("r"), (r, 0, 1)), R(1, 2), "named r"),
    "a jump without an exact place": (sp.sign(J(0, r)) ** 2, 1, "jump"),
    "an irrational kink": (D(abs(cos(x)), x, 2), -abs(cos(x)), "x = pi/2"),
    "a delta where a jump leaves the range": (D(Integral(Heaviside(t - y), (y, 0, 1)), t, 2), 0, "t = 1"),
    "an indexed integer": (Integral(exp(sp.I * (WHOLE[1] - 20) * x), (x, 0, 2 * pi)), 0, "any integer"),
    "an imaginary equality": (delta(sp.Symbol("c", imaginary=True), 2 * sp.I), 0, "switch"),
    "zero over zero": (J(0, BesselZero(0, 2)) / J(0, BesselZero(0, 1)), 0, "infinite"),
    "zero over zero, reversed": (J(0, BesselZero(0, 1)) / J(0, BesselZero(0, 2)), 0, "infinite"),
}
PROVED = {
    "heat equation": (D(KERNEL, t), a * D(KERNEL, x, 2)),
    "Y": (J(nu + 1, z) * sp.bessely(nu, z) - J(nu, z) * sp.bessely(nu + 1, z), 2 / (pi * z)),
    "K": (D(sp.besseli(nu, r) / sp.besselk(nu, r), r), 1 / (r * sp.besselk(nu, r) ** 2)),
    "spherical": (sp.yn(1, x), -cos(x) / x**2 - sin(x) / x),
    "Legendre": (D((1 - x**2) * D(sp.legendre(n, x), x), x), -n * (n + 1) * sp.legendre(n, x)),
    "Laguerre": (D(sp.laguerre(p, x), x), -sp.assoc_laguerre(p - 1, 1, x)),
    "two peaks": (Integral(exp(-(x**2)) + exp(-((x - 50) ** 2)), (x, -oo, oo)), 2 * sqrt(pi)),
    "indexed values": (Sum(A[i], (i, 1, 3)), A[1] + A[2] + A[3]),
    "matrices": (TURN * TURN, TURN.subs(x, 2 * x)),
}
AGREED = {
    "a series": (RATIO, r + r * (r**2 - 1) * k**2 / 8 + O(k**4)),
    "a series times a factor": (cos(x) * sin(k) / k, cos(x) * (k - k**3 / 6 + O(k**5)) / k),
    "a limit": (Limit((RATIO - r) / k**2, k, 0), r * (r**2 - 1) / 8),
    "a squeezed limit": (Limit(sin(r) / r, r, oo), 0),
    "a resonance": (Integral(1 / ((t - 5) ** 2 + R(1, 100)), (t, 0, 10)), 20 * sp.atan(50)),
    "even terms only": (Sum((1 + (-1) ** n) / sp.factorial(n), (n, 0, oo)), 2 * sp.cosh(1)),
    "a series with two humps": (
        Sum(2**-n + exp(-((n - 100) ** 2)), (n, 0, oo)),
        2 + Sum(exp(-(i**2)), (i, -oo, oo)),
    ),
    "across a moving jump": (MOVING_JUMP, exp(-a)),
    "two moving jumps": (D(Integral(Piecewise((y, (y > a) & (y < 2 * a)), (0, True)), (y, 0, oo)), a), 3 * a),
    "a Green function": (D(Integral(abs(x - y), (y, 0, 1)), x, 2), 2, (x > 0) & (x < 1)),
    "a kink on the diagonal": (SQUARE, 2 * (t - 1 + exp(-t))),
    "an ordered integral": (Integral(exp(-abs(x - y)), (x, 0, y), (y, 0, t)), t - 1 + exp(-t)),
    "a range just wide enough": (sp.asin(sin(a)), a, a < pi / 2),
    "Poisson's formula": (
        Sum(exp(-(i**2) / 10), (i, -oo, oo)),
        sqrt(10 * pi) * Sum(exp(-10 * pi**2 * i**2), (i, -oo, oo)),
    ),
    "waves that cancel": (Integral(sin(3 * x) / sp.cosh(x), (x, -oo, oo)), 0),
    "erfc far out": (sp.erfc(t) * exp(t**2), 1 / (sqrt(pi) * t) + O(t**-3, (t, oo))),
    "across an irrational jump": (Piecewise((x**2 - 2, x**2 > 2), (2 - x**2, True)), abs(x**2 - 2)),
    "a jump outside the domain": (sp.sign(cos(x)) ** 2, 1, sp.Ne(cos(x), 0)),
    "a narrow domain": (abs(r - 200), r - 200, (r > 200) & (r < 201)),
    "simplify sees what the digits cannot": (log(a * (1 + exp(-9000))), log(a) + log(1 + exp(-9000))),
}
COSTLY = {
    "beyond its period",
    "a far beat",
    "a narrow domain",
    "K",
    "a far term",
    "aliasing",
    "a kink on the diagonal",
}


def cases(table):
    return [pytest.param(name, marks=pytest.mark.slow) if name in COSTLY else name for name in table]


@pytest.mark.parametrize("name", cases(REFUTED))
def test_refuted(name):
    assert judged(*REFUTED[name]).status == "refuted"


@pytest.mark.parametrize("name", UNDECIDED)
def test_undecided_says_why(name):
    *sides, cause = UNDECIDED[name]
    verdict = judged(*sides)
    assert verdict.status == "undecided" and cause in verdict.reason


@pytest.mark.parametrize("name", [*REFUTED, "a jump under an integral", "a kink"])
def test_the_prover_needs_no_numbers_to_reject_it(name):
    assert not Proof().attempt(*map(sp.sympify, (REFUTED | UNDECIDED)[name][:2]))


@pytest.mark.parametrize("name", cases(PROVED | AGREED))
def test_accepted(name):
    assert judged(*(PROVED | AGREED)[name]).status == ("proved" if name in PROVED else "agrees")


def test_the_numbers_alone_know_the_indexed_values():
    verdict = judged(A[1] + A[2], 2 * A[1])
    assert (A[1] + A[2] - 2 * A[1]).subs(verdict.counterexample).is_zero is False


@pytest.mark.parametrize("name", ["a far disk", "a limit", "Legendre"])
def test_running_out_of_time_anywhere_gives_undecided_or_the_same(name, monkeypatch):
    """The clock strikes at the first reading, then at the second, and so on."""
    question, read = (REFUTED | AGREED | PROVED)[name], Evidence._read
    full, seen = judged(*question).status, set()
    for allowed in (0, 1, 2, 5, 10**3):
        count = iter(range(10**4))

        def slow(*arguments, count=count, allowed=allowed):
            if next(count) >= allowed:
                raise worker.OutOfTime
            return read(*arguments)

        monkeypatch.setattr(Evidence, "_read", slow)
        seen.add(judged(*question).status)
    assert seen == {"undecided", full}


def test_a_proof_that_runs_out_of_time_does_not_become_an_agreement(monkeypatch):
    def slow(*_):
        raise worker.OutOfTime

    monkeypatch.setattr(Proof, "attempt", slow)
    assert judged(*PROVED["spherical"]).status == "undecided"
    assert judged(*REFUTED["a far disk"]).status == "refuted"


def test_namesakes_are_one_symbol():
    verdict = check(perturb.closed_form_moment(1).expressions[0], (1 - r**2) / 4)
    assert verdict.status == "proved" and "one name" in verdict.hints[0]
    assert judged(sp.Symbol("r", negative=True), r).status == "undecided"
    assert (sp.Symbol("r") - 2 * r).subs(judged(sp.Symbol("r"), 2 * r).counterexample).is_negative


def test_a_matrix_names_its_wrong_entry():
    verdict = check(TURN * TURN, TURN.subs(x, -2 * x))
    assert verdict.status == "refuted" and verdict.reason.startswith("Entry [0, 1].")


def test_a_series_names_the_order_that_is_wrong():
    assert "goes as k**2" in judged(*REFUTED["a wrong coefficient"]).reason


@pytest.mark.parametrize(
    "sides",
    [(TURN, TURN[:, 0]), (sp.MatrixSymbol("M", 2, 2), TURN), (sp.Symbol("B", commutative=False) * x, x)],
    ids=["shapes", "no entries", "no commuting"],
)
def test_what_is_no_number_is_refused(sides):
    with pytest.raises(InputError):
        check(*sides)


def run_with(start_up, folder):
    (folder / "sitecustomize.py").write_text(start_up)
    code = "import perturb; print(perturb.check(1, 1))"
    path = os.pathsep.join([str(folder), *sys.path])
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
    )
    return done.stdout


@pytest.mark.slow
def test_a_python_that_prints_at_start_up(tmp_path):
    assert "proved" in run_with("import os; print('Welcome'); os.write(1, b'no newline')", tmp_path)


def test_a_worker_that_dies_says_why(tmp_path):
    start_up = "import os, sys\nif sys.flags.safe_path:\n    os.write(2, b'out of licences')\n    os._exit(3)"
    assert "undecided. The checking process ended with exit code 3: out of licences" in run_with(
        start_up, tmp_path
    )


def test_an_idx_is_an_integer_in_its_range():
    entries, free, ranged = sp.IndexedBase("A"), sp.Idx("i"), sp.Idx("j", 3)
    assert check(Sum(entries[ranged], ranged), entries[0] + entries[1] + entries[2]).status == "proved"
    assert check((entries[free] + 1) ** 2, entries[free] ** 2 + 2 * entries[free] + 1).status == "proved"
    assert check(ranged * (ranged - 1) * (ranged - 2), 0)
    assert check(ranged * (ranged - 1), 0).counterexample == {ranged: 2}
    assert check(entries[free], entries[free + 1]).status == "refuted"
