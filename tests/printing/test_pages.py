"""Printed formulas: they have the value of the original, fit their lines, and run where they are pasted."""

import json
import pickle
import re
import runpy
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import perturb
from perturb import Cutoffs, InputError, SizeWarning, Start
from perturb.cli.main import main
from perturb.printing.terminal import to_terminal
from perturb.symbolic.paths import Rate
from tests.tolerance import approx
from tests.witnesses.reader import Page

t, a, b, gamma, omega, tumble = sp.symbols("t a b gamma omega tumble")
SMALL = Cutoffs(2, 1)
TURNING = {"omega": omega, "tumble": tumble}
KINDS = {
    "path": lambda: perturb.path_factor("a,a,a,b"),
    "long path": lambda: perturb.path_factor("a,b,a,c,a,b,d"),
    "M0": lambda: perturb.dyson_term(0),
    "M3": lambda: perturb.dyson_term(3, cutoffs=Cutoffs(1, 1), **TURNING),
    "elementary": lambda: perturb.dyson_term(2, mode=(2, 1), j=1, cutoffs=SMALL, elementary=True),
    "S2": lambda: perturb.dyson_term(2, quantity="survival", cutoffs=SMALL),
    "F1": lambda: perturb.dyson_term(1, quantity="first_passage", cutoffs=SMALL, **TURNING),
    "collected S": lambda: perturb.collected_term(2, "survival", cutoffs=SMALL, start=Start()),
    "collected F": lambda: perturb.collected_term(2, "first_passage", cutoffs=SMALL, start=Start.uniform()),
    "collected M": lambda: perturb.collected_term(2, mode=(1, -1), j=1, cutoffs=Cutoffs(1, 2), **TURNING),
    "decimals": lambda: perturb.collected_term(3, mode=(1, 1), gamma=0.8, omega=1, cutoffs=SMALL, digits=40),
    "transform": lambda: perturb.laplace_term(2, "survival"),
    "chiral transform": lambda: perturb.laplace_term(1, "first_passage", chiral=True, tumbling=True),
    "rate": lambda: perturb.closed_form_rate(4),
    "chiral rate": lambda: perturb.closed_form_rate(2, j=1, chiral=True, tumbling=True),
    "mean": lambda: perturb.closed_form_moment(3),
    "chiral moment": lambda: perturb.closed_form_moment(1, k=2, chiral=True),
}
# Distinct denominators keep the rates of a path apart.
PRIMES = dict(t=101, a=103, b=107, c=109, d=113, gamma=11, omega=13, tumble=17, z=19, r=127, psi=23)
PRIMES |= dict(r0=131, phi0=29, theta0=31, s=37)
POINTS = st.fixed_dictionaries(
    {x: st.integers(1, 100).map(lambda k, p=p: sp.Rational(k, p)) for x, p in PRIMES.items()}
    | {"n": st.integers(1, 1), "l": st.integers(-1, 1), "j": st.integers(-2, 2)}
)
POINT = {x: sp.Rational(7, p) for x, p in PRIMES.items()} | {"n": 1, "l": -1, "j": 1}
made = cache(lambda kind: KINDS[kind]())


def originals(thing, point):
    """The values, by a route that passes through no printer."""
    values = {sp.Symbol(x): sp.S(value) for x, value in point.items()}
    if hasattr(thing, "expressions"):
        return [mp.mpmathify(x.xreplace(values).evalf(50)) for x in thing.expressions if x != 0]
    expression = getattr(thing, "expression", thing)
    symbols = sorted(expression.free_symbols, key=str)
    return [perturb.lambdify(symbols, expression, digits=35)(*(values[x] for x in symbols))]


def read(latex, point):
    names = {x: "\\" + x if len(x) > 2 else r"\ell" if x == "l" else x for x in point}
    return Page(latex).values({names[x]: mp.mpf(sp.S(v).p) / sp.S(v).q for x, v in point.items()})


def agree(found, expected, tolerance=1e-30):
    return all(abs(x - y) <= tolerance * abs(y) for x, y in zip(found, expected, strict=True))


@cache
def page(kind, narrow):
    return perturb.to_latex(made(kind), **({"width": 32, "notation": "paper"} if narrow else {}))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3, phases=[Phase.generate], derandomize=True, deadline=None, database=None)
@given(point=POINTS)
def test_the_page_has_the_value_of_the_original(kind, point):
    with mp.workdps(80):
        expected = originals(made(kind), point)
        assert agree(read(page(kind, False), point), expected)
        assert agree(read(page(kind, True), point), expected)


def combined(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda x: x[0] + x[1]),
        pairs.map(lambda x: x[0] - x[1]),
        pairs.map(lambda x: x[0] * x[1]),
        pairs.map(lambda x: x[0] / (x[1] - sp.Rational(1, 7) * gamma)),
        parts.map(lambda x: (x - omega) ** 2),
        parts.map(lambda x: sp.sqrt(x * sp.I + omega)),
    )


LEAVES = [a, b, t, sp.I, sp.sqrt(2) / 2, sp.pi, sp.Rational(-3, 4), sp.S(6), sp.exp(-a * t), sp.exp(-b * t)]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(LEAVES), combined, max_leaves=14))
def test_any_expression_keeps_its_value(expression):
    with mp.workdps(60):
        expected = mp.mpmathify(expression.xreplace({sp.Symbol(x): v for x, v in POINT.items()}).evalf(45))
        assert agree(read(perturb.to_latex(expression, width=30), POINT), [expected])


def test_a_long_quotient_keeps_signs_and_brackets():
    long = sp.Add(*((-1) ** k * (k + 2) * a**k for k in range(25)))
    expression = 3 - 2 * long * (long + a) ** 2 + a / (long - 7)
    latex = perturb.to_latex(expression, width=30)
    with mp.workdps(60):
        assert latex.count("\\\\") > 10 and agree(read(latex, POINT), originals(expression, POINT))


def test_the_path_factor_of_the_textbook():
    expected = r"\frac{e^{-b t} - e^{-a t}}{(a - b)^{3}} - \frac{t e^{-a t}}{(a - b)^{2}}"
    expected += r" - \frac{t^{2} e^{-a t}}{2 (a - b)}"
    assert expected in made("path")._repr_latex_()


def test_rates_of_two_swimmers_get_two_names():
    latex = perturb.to_latex(Rate(1, 0, 1, a, 0) - Rate(1, 0, 1, b, 0))
    assert latex.count(r"\lambda^{\prime }") == 2 and latex.count(r"\lambda_") == 2


@pytest.mark.parametrize("kind", ["path", "M0", "M3", "S2"])
def test_what_is_shown_is_an_ordinary_expression(kind):
    shown = made(kind)
    plain = shown.func(*shown.args)
    assert shown == plain and plain == shown and hash(shown) == hash(plain) and shown - plain == 0
    assert str(shown) == str(plain) and sp.srepr(shown) == sp.srepr(plain) and shown * a == plain * a
    assert pickle.loads(pickle.dumps(shown))._repr_latex_() == shown._repr_latex_()
    assert perturb.to_latex(shown.subs(t, a), legend=False) == perturb.to_latex(
        plain.subs(t, a), legend=False
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_terminal_keeps_its_width(kind):
    assert max(map(len, to_terminal(made(kind), width=72).splitlines())) <= 72
    text = to_terminal(made(kind), width=50, ascii_only=True)
    assert text.isascii() and max(map(len, text.splitlines())) <= 50


def test_the_terminal_falls_back_to_ascii(monkeypatch, tmp_path):
    with open(tmp_path / "out", "w", encoding="ascii") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        print(perturb.closed_form_moment(0))
    assert "1 - r^2\nT_1^(0) = -------\n" in (tmp_path / "out").read_text()


@pytest.mark.parametrize("quantity", ["survival", "first_passage"])
@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_sums_for_survival_and_first_passage(quantity, order):
    cutoffs, names, point = Cutoffs(2, 2), "t r0 phi0 theta0", (0.1, 0.4, 0.3, 1.5)
    swimmer = {"gamma": 0.8, "omega": 1, "tumble": 2}
    expected = perturb.collected_term(order, quantity, cutoffs=cutoffs, **swimmer).expression
    expected = approx(perturb.lambdify(names, expected)(*point), rel=1e-10)
    term = perturb.dyson_term(order, quantity=quantity, cutoffs=cutoffs, **swimmer)
    assert perturb.lambdify(names, term)(*point) == expected
    assert perturb.lambdify(names, term.doit())(*point) == expected  # path by path
    if order:
        module = {"__name__": "builtins"}
        exec(perturb.to_python(perturb.dyson_term(order, quantity=quantity, **swimmer)), module)
        assert module["term"](**dict(zip(names.split(), point, strict=True)), n_max=2, l_max=2) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_mathematica_defines_all_that_it_uses(kind):
    source = re.sub(r"\(\*.*?\*\)", "", perturb.to_mathematica(made(kind)))
    cleared, *definitions = source.split(";")[:-1]
    built_in = "Exp Cos Pi I BesselJ BesselI BesselJZero Boole Abs Max If Total Flatten Table"
    built_in += " With Sort Expand First Last Most Rest Length x Block IterationLimit Infinity"
    for definition in definitions:
        local = re.findall(r"(\w+)_", definition) + re.findall(r"\{(\w+),\s+[1{]", definition)
        known = {*built_in.split(), *re.findall(r"\w+", cleared), *local}
        assert set(re.findall(r"[A-Za-z][A-Za-z0-9]*", definition)) <= known


@pytest.mark.skipif(shutil.which("mathics") is None, reason="needs Mathics3")
def test_mathematica_evaluates_as_pasted(tmp_path):
    point = POINT | {
        "t": sp.Rational(1, 5),
        "gamma": sp.Rational(4, 5),
        "r": sp.Rational(2, 5),
        "z": 3,
        "nmax": 2,
    }
    point |= {"a": 3, "b": 11, "c": 23, "d": 37}  # apart, since Mathics3 has machine precision here
    infinite = perturb.dyson_term(1, quantity="survival")
    pairs = [(made(x), made(x)) for x in KINDS] + [(infinite, infinite.subs(sp.oo, 2))]
    residues = perturb.residue_term(1, "survival")
    pairs.append((residues, residues.expression.subs(sp.oo, 2)))
    script, expected = [], []
    # Mathics3 takes minutes to add exact Bessel functions.
    given = {x: str(v) if x in ("n", "l", "j", "nmax") else f"N[{v}]" for x, v in point.items()}
    for thing, finite in pairs:
        values, source = originals(finite, point), perturb.to_mathematica(thing)
        script.append(source)
        for name, patterns in re.findall(r"^(\w+)\[([^\]]*)\] :=", source, re.M)[-len(values) :]:
            arguments = ", ".join(given[x] for x in re.findall(r"(\w+)_", patterns))
            script.append(
                f'With[{{v = N[{name}[{arguments}]]}}, Print["value ", InputForm[{{Re[v], Im[v]}}]]];'
            )
        expected += values
    (tmp_path / "all.m").write_text("\n".join(script) + "\n")
    run = subprocess.run(
        ["mathics", "-q", "-f", "all.m"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
    )
    found = [
        complex(*map(float, x)) for x in re.findall(r"value \{(\S+), (\S+)\}", run.stdout.replace("*^", "e"))
    ]
    assert found == approx([complex(x) for x in expected], rel=1e-7, abs=0), run.stdout + run.stderr


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.parametrize("layout", ["article", "revtex"])
@pytest.mark.slow
def test_the_gallery_has_no_overfull_line(layout, tmp_path):
    if layout == "revtex" and subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True).returncode:
        pytest.skip("needs revtex")
    gallery = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "gallery.py"))
    head, width, notation = gallery["LAYOUTS"][layout]
    assert gallery["compiled"](tmp_path / "g.tex", head, gallery["formulas"](), width, notation) == []


@pytest.mark.skipif(shutil.which("gcc") is None, reason="needs gcc")
def test_a_rate_reaches_c(tmp_path):
    code = sp.ccode(made("rate").expressions[2], user_functions={"besselj": "jn"})
    variables = f"double gamma = 0.8, z = {perturb.bessel_zero(0, 1, 20)};"
    source = f'#include <math.h>\n#include <stdio.h>\nint main() {{ {variables} printf("%.17g", {code}); }}'
    (tmp_path / "rate.c").write_text(source)
    subprocess.run(["gcc", "rate.c", "-lm", "-o", "rate"], cwd=tmp_path, check=True)
    value = float(subprocess.run([tmp_path / "rate"], capture_output=True, check=True).stdout)
    assert value == approx(made("rate").coefficients(0.8)[2], rel=1e-12)


def test_a_long_formula_warns_before_the_work(monkeypatch):
    monkeypatch.setattr("perturb.paper.dyson.row.PropagatorRow.exact", None)
    monkeypatch.setattr("perturb.paper.closed_forms.series.Writer", None)
    with pytest.raises(SizeWarning, match=r"about [\d,]+ lines; ask for the sum over paths"):
        perturb.collected_term(4, "survival", cutoffs=Cutoffs(3, 2))
    with pytest.raises(SizeWarning, match="lower order"):
        perturb.to_latex(perturb.closed_form_moment(8))


@pytest.mark.parametrize("kind", ["collected S", "decimals", "rate", "mean"])
def test_the_size_is_estimated_within_a_factor_of_three(kind):
    assert 1 / 3 < made(kind)._size_()[0] / perturb.to_latex(made(kind), legend=False).count("\n") < 3


def test_only_a_terminal_is_spared_a_long_formula(monkeypatch, capsys):
    monkeypatch.setattr("perturb.printing.formula.MAX_READABLE_LINES", 3)
    line = ["series", "moment", "--order", "3", "--symbolic"]
    assert main(line) == 0 and "cos(3 ψ)" in capsys.readouterr().out  # to a pipe or a file
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert main(line) == 2 and "--force" in capsys.readouterr().err
    assert main([*line, "--force"]) == 0 and "cos(3 ψ)" in capsys.readouterr().out
    assert main([*line, "--json"]) == 0 and len(json.loads(capsys.readouterr().out)["expressions"]) == 4
    assert main([*line, "--format", "sympy"]) == 0
    assert tuple(map(sp.sympify, capsys.readouterr().out.splitlines())) == made("mean").expressions


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("dyson --order 1 --width 5", "width"),
        ("dyson --order 1 --format sympy --notation paper", "notation"),
        ("dyson --order 1 --quantity survival --mode 1 0", "mode"),
        ("dyson --order 1 --quantity survival --collect", "quantity"),
        ("dyson --path a,b --quantity survival", "quantity"),
        ("series moment --order 1 --gamma 1 --format latex", "format"),
        ("series moment --order 1 --symbolic --document", "document"),
        ("series moment --order 1 --symbolic --gamma 1 --format latex", "gamma"),
    ],
)
def test_a_bad_option_is_named(line, option, capsys):
    assert main(line.split()) == 2 and f"--{option}:" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "parameter"),
    [
        (lambda: perturb.to_latex(t, notation="mine"), "notation"),
        (lambda: perturb.to_latex("t"), "expression"),
        (lambda: perturb.to_latex(made("rate"), "x"), "name"),
        (lambda: perturb.to_mathematica(t, "a_b"), "name"),
        (lambda: perturb.to_mathematica(sp.Function("sin")(t)), "expression"),
        (lambda: perturb.dyson_term(1, quantity="S"), "quantity"),
    ],
)
def test_bad_input_is_refused(call, parameter):
    with pytest.raises(InputError, match=f"^{parameter}:"):
        call()


@pytest.mark.parametrize(("s", "rotation"), [(2, 0.8), (-3 + 1j, 4), (0.5, 1e-6), (1e7, 2)])
def test_a_compiled_transform_neither_cancels_nor_overflows(s, rotation):
    term = made("transform")
    compiled = perturb.lambdify(sp.symbols("s gamma r0 phi0 theta0"), term.expression)
    expected = term.values(s, rotation, start=Start(0.999, 0, 1))
    assert compiled(s, rotation, 0.999, 0, 1) == approx(expected, rel=1e-10, abs=0)
