"""A user's name for a symbol stays a name, in LaTeX, in CSV and in sympy's text."""

import csv
import io
import random
import shutil
import subprocess
from fractions import Fraction

import pytest
import sympy as sp

import perturb
from perturb.cli.main import main
from perturb.printing.text import to_text
from perturb.support.tables import Table

DELIBERATE = [
    r"\alpha_1",
    r"\tilde{g}_{\rm eff}",
    r"\Delta t",
    r"x_{i+1}",
    r"\mathbb{R}",
    "S^+",
    "n'",
    r"5\%",
]
DELIBERATE += [r"\langle n \rangle", r"\frac{a}{b}", r"T_\text{max}", "xhat", "omega_0", "f(x)", "xabs"]
DELIBERATE += [
    r"\sigma_\pm",
    r"\sigma^-",
    "z^*",
    r"\dot\hat{x}",
    "x_n+1",
    "J_1,2",
    "g_1/2",
    r"|1,2\rangle",
    r"\langle a+b \rangle",
    r"\Delta\,t",
    r"x_\mathrm{a}",
]
ODD = {
    "g%x": r"\mathrm{g\%x}",
    "a&b#c$": r"\mathrm{a\&b\#c\$}",
    r"a\b": r"\mathrm{a\backslash b}",
    r"\input{x}": r"\mathrm{\backslash input\{x\}}",
    "x_{": r"\mathrm{x\_\{}",
    "x_{a}_{b}": r"\mathrm{x\_\{a\}\_\{b\}}",
    "a+b": r"(\mathrm{a{+}b})",
    "a*b": r"(\mathrm{a{*}b})",
    r"\alpha+\beta": r"(\alpha+\beta)",
    r"\frac{a}{b}-\hat{c}": r"(\frac{a}{b}-\hat{c})",
    r"\hat\mathbf{x}": r"\mathrm{\backslash hat\backslash mathbf\{x\}}",
    r"\bf k": r"{\bf k}",
    "x²y³": "x^{2}y^{3}",
    r"x_\hat{a}": r"\mathrm{x\_\backslash hat\{a\}}",
    "a__": r"\mathit{a\_\_}",
    "α": r"\alpha",
    "Ω_1": r"\Omega _{1}",
    "γ₁₂": r"\gamma _{12}",
    "µ": r"\mu",
    "Δt": r"\Delta t",
    "é": r"\acute{e}",
    "Ж": r"{\langle\mathrm{U0416}\rangle}",
}


def printed(name):
    return perturb.to_latex(sp.Symbol(name)).splitlines()[1].removeprefix("& ")


@pytest.mark.parametrize("name", DELIBERATE)
def test_deliberate_tex_is_kept(name):
    assert printed(name) == sp.latex(sp.Symbol(name))


@pytest.mark.parametrize("name", ODD)
def test_an_odd_name_is_text(name):
    assert printed(name) == ODD[name]


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.slow
def test_every_name_compiles(tmp_path):
    pieces = [
        *"%&#$\\{}_^'~ -+<|\"ax1\nαΩé₁²ħ\u0302",
        r"\alpha",
        r"\hat",
        r"\text",
        r"\left(",
        r"\right)",
        "^^",
        *(r"_\max", r"\frac", r"\mathrm", r"\|"),
    ]
    draw = random.Random(0)
    names = [*DELIBERATE, *ODD, *(chr(x) for x in range(0x370, 0x400))]
    names += ["".join(draw.choices(pieces, k=draw.randint(1, 5))) for _ in range(400)]
    body = [perturb.to_latex(sp.Symbol(name) ** 2 * sp.Function(name)(2) ** 3, "λ") for name in names]
    whole = perturb.to_latex(
        perturb.dyson_term(1, gamma=sp.Symbol(r"\mathbb{R}"), omega=sp.Symbol("ω%")), document=True
    )
    (tmp_path / "a.tex").write_text(whole.replace(r"\end{document}", "\n\n".join([*body, r"\end{document}"])))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1000:]


@pytest.mark.parametrize("name", [*DELIBERATE, *ODD, "1+1"])
def test_sympys_text_reads_back(name):
    assert sp.sympify(to_text(2 * sp.Symbol(name))) == 2 * sp.Symbol(name)


def cells(*row):
    return list(csv.reader(io.StringIO(Table(row, [row]).csv())))[1]


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", " =1", "\t=1", "-1+1", "-1+cmd|x"])
def test_a_name_is_no_formula(name):
    assert cells(name)[0].startswith("'") and cells(name)[0].replace("'", "") == name
    assert Table([name], []).csv().strip('"').startswith("'")


def test_no_other_separator_uncovers_a_formula():
    assert cells("a;=1", "a\n-b") == ["a;'=1", "a\n'-b"]


def test_negative_numbers_stay_numbers():
    row = [-1, -2.5e-7, "-1.5e-400", "-1.0-2.0j", Fraction(-1, 3), sp.Rational(-2, 7), -float("inf"), None]
    assert cells(*row) == ["-1", "-2.5e-07", "-1.5e-400", "-1.0-2.0j", "-1/3", "-2/7", "-inf", ""]


def test_an_expression_is_no_formula_and_reads_back(capsys):
    assert main(["series", "moment", "--order", "2", "--symbolic", "--csv"]) == 0
    texts = [row[1] for row in csv.reader(io.StringIO(capsys.readouterr().out))][1:]
    expected = [str(x) for x in perturb.closed_form_moment(2).expressions]
    assert texts == [f"({x})" if x.startswith("-") else x for x in expected]
    assert cells(-sp.Symbol("z") / 2) == ["(-z/2)"]
