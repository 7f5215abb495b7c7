"""Compiled functions, standalone modules and LaTeX, each run the way a user would."""

import json
import shutil
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy as sp

import perturb
from perturb import Cutoffs, Disk, InputError, Start
from perturb.cli.main import main
from perturb.paper.dyson.path_sum import PathSum
from perturb.printing.python import prepared
from perturb.symbolic.convolution import Convolution
from tests.tolerance import approx

t, a, b = sp.symbols("t a b")
START, CUTOFFS = Start(0.2, 0.3, 1.5), Cutoffs(3, 2)


def module_of(expression, **options):
    module = {"__name__": "builtins"}
    exec(perturb.to_python(expression, **options), module)
    return module


@pytest.mark.parametrize("elementary", [True, False])
def test_lambdify_where_the_closed_form_cancels(elementary):
    factor = perturb.lambdify("t a b", perturb.path_factor("a,b," * 4 + "a", elementary=elementary))
    times, others = np.array([0, 1e-4, 0.05, 5])[:, None], np.array([5 + 1e-9, 5.5, 300])
    values = factor(times, 5, b=others)
    with mpmath.workdps(40):
        for (i, k), value in np.ndenumerate(values):
            time = mpmath.mpf(times[i, 0])
            # Two rates give Kummer's function.
            expected = time**8 / 40320 * mpmath.exp(-5 * time) * mpmath.hyp1f1(4, 9, (5 - others[k]) * time)
            assert value == approx(float(expected), rel=1e-10, abs=0)


def test_convolution_of_complex_rates():
    value = perturb.lambdify("t a b", Convolution(t, a, b))(2, 1 + 30j, 3)
    assert value == approx((np.exp(-2 - 60j) - np.exp(-6)) / (2 - 30j), rel=1e-12)


@pytest.mark.slow
def test_lambdify_takes_thousands_of_terms():
    total = sp.Add(*(t**k / k for k in range(1, 3500)))
    assert perturb.lambdify([t], total)(0.5) == approx(np.log(2), rel=1e-13)


def test_lambdify_of_powers_and_signs():
    expression = (
        -((-a) ** 3) / (a * b) ** sp.Rational(1, 3) - 2**-t + (a - b) ** -2 - sp.cos(a**b) * sp.pi * sp.I
    )
    expected = complex(expression.subs({t: 0.5, a: 2, b: 3}))
    assert perturb.lambdify("t a b", expression)(0.5, 2, 3) == approx(expected, rel=1e-13)


@pytest.mark.parametrize("order", [0, 1, 2, 20])
@pytest.mark.parametrize("mode", [(1, 0), (2, -2), (3, 2)])
def test_lambdified_general_formula(order, mode):
    term = perturb.dyson_term(order, mode=mode, j=1, cutoffs=CUTOFFS)
    assert order == 0 or isinstance(prepared(term), PathSum)
    values = perturb.lambdify("t gamma r0 phi0 theta0", term)([0.001, 0.5], 8.898785, 0.2, 0.3, 1.5)
    expected = Disk(8.898785).amplitudes([0.001, 0.5], j=1, order=order, cutoffs=CUTOFFS, start=START)
    assert np.all(abs(values - expected.terms[order, expected.modes.index(mode)]) <= expected.error[order])


def test_an_altered_sum_is_not_taken_for_the_original():
    term = perturb.dyson_term(2, mode=(1, 0), j=0, gamma=1, cutoffs=Cutoffs(2, 1))
    altered = sp.Sum(3 * term.function, *term.limits)
    values = [perturb.lambdify("t r0 phi0 theta0", x)(0.1, 0.2, 0, 1) for x in (term, altered)]
    assert values[1] == approx(3 * values[0], rel=1e-10)


@pytest.mark.parametrize(("omega", "r"), [(1e7, 0.5), (0, 1 - 2.0**-40)])
def test_lambdify_goes_on_where_float64_gives_up(omega, r):
    term = perturb.dyson_term(3, mode=(1, 0), j=1, gamma=0, omega=omega, cutoffs=Cutoffs(1, 1))
    start = Start(sp.Rational(r), 0, 1)
    expected = Disk(0, omega).amplitudes(0.5, j=1, order=3, cutoffs=Cutoffs(1, 1), start=start, digits=15)
    value = perturb.lambdify("t r0 phi0 theta0", term)(0.5, r, 0, 1)
    assert value == approx(complex(expected.terms[3, 1, 0]), rel=1e-12, abs=0)
    with pytest.raises(ArithmeticError):
        module_of(term)["term"](0.5, r, 0, 1)


def test_lambdify_to_many_digits():
    term = perturb.dyson_term(4, cutoffs=Cutoffs(2, 1))
    value = perturb.lambdify("t n l j gamma r0 phi0 theta0", term, digits=40)(
        0.1, 2, 1, 0, 0.8, 0.2, 0.3, 1.5
    )
    expected = (
        Disk(0.8).amplitudes(0.1, order=4, cutoffs=Cutoffs(2, 1), start=START, digits=40).terms[4, -1, 0]
    )
    assert abs(value - expected) < 1e-40 * abs(expected)


@pytest.mark.parametrize("quantity", ["survival", "first_passage"])
@pytest.mark.parametrize("start", [Start(0.4), START, Start.uniform()])
def test_collected_term_compiles_three_ways(quantity, start):
    term = perturb.collected_term(6, quantity, gamma=0.8, omega=1, cutoffs=Cutoffs(2, 2), start=start)
    times = [0.001, 0.3]
    expected = perturb.lambdify("t", term.expression)(times)
    np.testing.assert_allclose(module_of(term)["term"](times), expected, rtol=1e-10)
    np.testing.assert_allclose(
        perturb.lambdify("t", term, digits=15)(times).astype(complex), expected, rtol=1e-10
    )


def test_exported_module_runs_without_the_package(tmp_path, capsys):
    assert main(["dyson", "--order", "20", "--format", "python", "--omega", "omega"]) == 0
    (tmp_path / "exported.py").write_text(capsys.readouterr().out)
    script = """
import json, sys
sys.modules.update(dict.fromkeys(["perturb", "sympy", "mpmath", "flint"]))
import exported
model = dict(j=1, gamma=0, omega=2, n_max=3, l_max=2, phi0=0.3, theta0=1.5)
values = exported.term(t=[[0], [0.001], [2]], n=1, l=0, r0=[0.5, 0.2], **model)[:, 1]
every = exported.amplitudes([0, 0.001, 2], 20, r0=0.2, **model)[20, 6, 0]
print(json.dumps([[str(x) for x in row] for row in (values, every)]))
"""
    run = subprocess.run([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr
    expected = Disk(0, 2).amplitudes([0, 0.001, 2], j=1, order=20, cutoffs=CUTOFFS, start=START, digits=15)
    for row in json.loads(run.stdout):
        np.testing.assert_allclose(list(map(complex, row)), expected.terms[20, 6].astype(complex), rtol=1e-10)


def test_exported_module_explains_itself_in_ascii():
    """In any other encoding than UTF-8, Python would refuse the saved file for a single sign."""
    source = perturb.to_python(perturb.dyson_term(2))
    assert source.isascii()
    assert "# The convolution of exponentials" in source and "Exported modules embed" not in source
    assert "coupling c" in module_of(perturb.dyson_term(2))["coupling"].__doc__


def test_exported_module_refuses_rather_than_err():
    term = module_of(perturb.path_factor("a,b,a"))["term"]
    assert term(1, 0, 1) == approx(np.exp(-1), rel=1e-14)
    for close in (0, 1e-6):
        with pytest.raises(ArithmeticError, match="cancels"):
            term(1, 0, close)
    with pytest.raises(ValueError, match="^l: "):
        module_of(perturb.dyson_term(1))["term"](0.1, 1, 5, 0, 0.8, 2, 2, 0, 0, 0)


def test_names_never_become_code():
    labels = [sp.Symbol(name) for name in ("lambda", "exp", "x); 1/0 #", "np")]
    assert module_of(sp.exp(sp.Add(*labels)))["term"](1, 1, 1, 1) == approx(np.exp(4))
    with pytest.raises(InputError, match="cannot be compiled"):
        perturb.to_python(sp.Function("print")(t))
    for name in ("a b", "exp", "sum"):
        with pytest.raises(InputError, match="name"):
            perturb.to_python(t, name)


@pytest.mark.parametrize(
    ("arguments", "expression"), [("t", "t + 1"), ("t", t + a), ("t t", t), ("t", perturb.dyson_term(1))]
)
def test_bad_lambdify_is_refused(arguments, expression):
    with pytest.raises(InputError):
        perturb.lambdify(arguments, expression)


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.slow
def test_latex_compiles_and_fits_the_page(tmp_path):
    expressions = [
        *(perturb.dyson_term(q) for q in (0, 3, 20)),
        perturb.dyson_term(4, cutoffs=CUTOFFS, omega=sp.Symbol("omega")),
        perturb.dyson_term(2, elementary=True),
        perturb.path_factor("a,b,a,b,a,c,d,c,a,e,a,f,a"),
        perturb.path_factor("k_1,k__2,k_,alpha,a_b_c,k_1,WWWWWW"),
        perturb.collected_term(3, "survival", cutoffs=Cutoffs(2, 1)),
        perturb.collected_term(12, mode=(1, 0), gamma=0.8, omega=1, cutoffs=Cutoffs(2, 1)),
    ]
    body = "\n".join(perturb.to_latex(x, "M^{(q)}_{n,l,j}(t)") for x in expressions)
    head, tail = perturb.to_latex(t, document=True).split("\\end{document}")[0], "\\end{document}"
    (tmp_path / "terms.tex").write_text(f"{head}{body}\n{tail}")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "terms.tex"], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0, run.stdout[-2000:]
    assert b"Overfull \\hbox" not in run.stdout


@pytest.mark.parametrize(
    "arguments",
    [
        "--path a,b,a",
        "--order 3",
        "--order 1 --elementary",
        "--order 2 --collect survival --n-max 1 --l-max 1 --r0 0",
    ],
)
def test_dyson_command_prints_what_sympify_reads(arguments, capsys):
    assert main(["dyson", *arguments.split(), "--json"]) == 0
    assert t in sp.sympify(json.loads(capsys.readouterr().out)["expression"]).free_symbols


@pytest.mark.parametrize(
    ("arguments", "option"),
    [
        ("--order -1", "--order"),
        ("--order 1000", "--order"),
        ("--order 9 --elementary", "--order"),
        ("--path a,,b", "--path"),
        ("--path a,b --omega 1", "--omega"),
        ("--order 2 --r0 0.5", "--r0"),
        ("--order 2 --collect", "--n-max"),
        ("--order 2 --collect --n-max 2 --l-max 1", "--mode"),
        ("--order 2 --collect survival --n-max 30 --l-max 3", "--n-max"),
    ],
)
def test_dyson_command_names_the_bad_option(arguments, option, capsys):
    assert main(["dyson", *arguments.split()]) == 2
    assert option + ":" in capsys.readouterr().err
