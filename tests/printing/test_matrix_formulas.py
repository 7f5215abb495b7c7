"""Formulas in a user's own symbols, and matrices of them, in every format."""

import itertools
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
import sympy as sp

import perturb
from perturb.printing.formula import Formula, Printable
from perturb.printing.functions import NUMPY_NAMES, RECIPROCALS
from perturb.printing.tidy import tidy
from perturb.symbolic.names import named
from tests.tolerance import approx

a, b, c, g, t = sp.symbols("a b c g t")
SHIFT = g**4 / ((a - b) ** 3 * (a - c))
MATRIX = sp.Matrix([[SHIFT, sp.I * sp.sqrt(a - b)], [0, sp.cosh(g) / (b - c)]])


class Result(Printable):
    expression = sp.ImmutableMatrix(MATRIX)

    def _formula_(self):
        entries = [(named("H", i + 1, k + 1, order=2), MATRIX[i, k]) for i in (0, 1) for k in (0, 1)]
        return Formula(tuple(entries), notes=(("The gaps ", a - b, " and ", a - c, " must not vanish."),))


@pytest.mark.parametrize(
    "f", [*NUMPY_NAMES, *RECIPROCALS, sp.sqrt, sp.cbrt, sp.log], ids=lambda f: f.__name__
)
def test_a_function_has_sympys_value_on_its_cuts_too(f):
    points = [-2, sp.Rational(-1, 2), 3, 2 * sp.I, -2 * sp.I, sp.I / 2 - 2]
    expected = [complex(f(x).evalf(30)) for x in points]
    floats = np.array([complex(x) for x in points])
    compiled = perturb.lambdify([a], f(a))
    assert compiled(floats) == approx(expected, rel=1e-13)
    assert compiled(floats[:3].real) == approx(expected[:3], rel=1e-13)
    assert compiled(floats[:3].conj()) == approx(expected[:3], rel=1e-13)  # an imaginary part of -0
    assert [complex(x) for x in perturb.lambdify([a], f(a), digits=20)(points)] == approx(expected, rel=1e-15)


def test_rounding_does_not_choose_the_side_of_a_cut():
    root = sp.sqrt(-1 + sp.I * (a * b - 1))  # 3 * (1/3) is 1 in float64, and less in truth
    assert perturb.lambdify([a, b], root)(3.0, 1 / 3) == approx(-1j, rel=1e-14)


@pytest.mark.parametrize("thing", [MATRIX, Result()])
def test_a_matrix_is_the_last_two_axes(thing):
    expected = [np.array(MATRIX.subs({a: x, b: 2, c: 5, g: 3}).evalf(30), complex) for x in (1, 4, 7)]
    module = {"__name__": "builtins"}
    exec(perturb.to_python(thing, arguments="a b c g"), module)
    for function in (module["term"], *(perturb.lambdify("a b c g", thing, digits=x) for x in (None, 20))):
        assert function([1, 4, 7], 2, 5, 3).astype(complex) == approx(np.array(expected), rel=1e-13)
        assert function(1, 2, 5, 3).shape == (2, 2)
    assert perturb.lambdify("a t", sp.eye(2))([1, 2, 3], 0).shape == (3, 2, 2)


def test_an_entry_that_cancels_keeps_its_digits():
    matrix = sp.Matrix([[1, (sp.cosh(a) - 1) / a**2], [sp.Abs(a), 0]])
    assert perturb.lambdify("a", matrix)([-1e-9, 1e-12])[:, 0, 1] == approx([0.5, 0.5], rel=1e-14)
    with mpmath.workdps(50):
        assert abs(perturb.lambdify("a", matrix, digits=40)(1)[0, 1] - mpmath.cosh(1) + 1) < 1e-40


def test_an_undefined_function():
    f = sp.Function("Gamma")
    assert perturb.lambdify([f(a), a], f(a) ** 2 / a)(3, 2) == 4.5
    with pytest.raises(perturb.InputError, match=r"list Gamma\(a\) among"):
        perturb.lambdify([a], f(a))
    assert "f[a_] := (xGamma[a]^2)" in perturb.to_mathematica(f(a) ** 2, "f")


def test_notes_stand_in_every_format():
    assert "The gaps $a - b$ and $a - c$ must not vanish." in perturb.to_latex(Result())
    assert "The gaps a - b and a - c must not vanish." in str(Result())
    source = perturb.to_mathematica(Result())
    assert "(* The gaps a - b and a - c must not vanish. *)" in source and "H1x2order2[a_, b_]" in source


def test_a_users_symbol_is_not_explained():
    page = perturb.to_latex(sp.Add(*sp.symbols("gamma t J z Pe omega E N lambda K reactivity")) ** 2)
    assert page.endswith(r"\end{align*}") and "where" not in page


def test_a_wide_matrix_is_set_entry_by_entry():
    assert "pmatrix" in perturb.to_latex(MATRIX, "H")
    narrow = perturb.to_latex(MATRIX, "H", width=30)
    assert "pmatrix" not in narrow and r"H_{1,1} &= \frac{g^{4}}{(a - b)^{3} (a - c)}" in narrow
    assert "H_{2,1}" not in narrow and "The other entries are 0." in narrow
    assert "H_{2,1} &= 0" in perturb.to_latex(MATRIX, "H", width=30, legend=False)
    assert "{{g^4/((a - b)^3*(a - c)), I*(a - b)^(1/2)}, {0, " in perturb.to_mathematica(MATRIX)


def test_tidying_keeps_each_denominator():
    powers = itertools.product(range(1, 5), repeat=3)
    total = sp.Add(*((i - 2 * k) * g**m / ((b - a) ** i * (a - c) ** k * (c - b) ** m) for i, k, m in powers))
    tidied, point = tidy(total), {a: 2, b: 5, c: 12, g: 11}
    assert tidied.xreplace(point).doit() == total.xreplace(point)
    assert {x.base.doit() for x in tidied.atoms(sp.Pow) if x.exp < 0} == {a - b, a - c, b - c}


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_matrices_compile_within_the_margins(tmp_path):
    pages = [perturb.to_latex(x) for x in (MATRIX, MATRIX.row_join(MATRIX).row_join(MATRIX), sp.eye(11))]
    first = perturb.to_latex(Result(), document=True)
    (tmp_path / "a.tex").write_text(first.replace(r"\end{document}", "\n".join([*pages, r"\end{document}"])))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout[-1000:]
