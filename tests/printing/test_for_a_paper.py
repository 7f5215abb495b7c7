"""Equations, series, numbers for equations, and what a notebook shows of LaTeX."""

import pickle
import re

import pytest
import sympy as sp
from IPython.lib.pretty import pretty

import perturb
from perturb import to_latex
from perturb.printing.breaks import Piece, broken
from perturb.printing.style import row
from perturb.printing.tex_style import TexStyle

x, y, a = sp.symbols("x y a")


def body(thing, **options):
    return to_latex(thing, width=200, **options).splitlines()[1].removeprefix("& ")


def test_latex_is_text_that_shows_its_source():
    text = to_latex(sp.Eq(x, 1 / y))
    assert isinstance(text, str) and pickle.loads(pickle.dumps(text)) == text == pretty(text)
    assert text._repr_markdown_().count(r"x = \frac{1}{y}") == 2
    assert to_latex(x, document=True)._repr_markdown_().startswith("```latex")


def test_several_equations_align():
    assert to_latex([sp.Eq(x, 1 / y), sp.Eq(y, 2)]).splitlines()[1:3] == [r"x &= \frac{1}{y} \\", "y &= 2"]
    with pytest.raises(perturb.InputError):
        to_latex([sp.Eq(x, 1), y])


@pytest.mark.parametrize(
    "series, start",
    [
        (sp.series(sp.exp(x) / x, x, 0, 2), r"\frac{1}{x} + 1 + \frac{x}{2} + O"),
        (sp.series(a * sp.log(x) + x, x, 1, 3), r"1 + (a + 1) (x - 1) - \frac{a (x - 1)^{2}}{2} + O"),
        (sp.series(x**2 / (1 + x), x, sp.oo, 2), r"x - 1 + \frac{1}{x} + O"),
    ],
)
def test_a_series_rises(series, start):
    assert body(series).startswith(start)


def test_our_series_have_their_own_symbol_and_only_right_digits():
    (fractions,) = perturb.MatrixModel(sp.Matrix([[0, a], [a, 2]]), a).eigenvalue_series(order=4)
    assert body(fractions) == r"\lambda = -\frac{a^{2}}{2} + \frac{a^{4}}{8} + O\left(a^{5}\right)"
    (rate,) = perturb.Disk(0.8).eigenvalue_series(mode=(1, 0), order=2, digits=4)
    assert body(rate).startswith(r"\lambda = 5.783 + 0.23\,\mathrm{Pe}^{2} + O")


def test_each_equation_has_one_number_at_its_last_line():
    equations, _, legend = to_latex(perturb.closed_form_rate(4), numbered=True).partition("where")
    lines = equations.strip().splitlines()[1:-1]
    assert len(lines) > 3 == sum(r"\notag" not in line for line in lines) and r"\notag" not in lines[-1]
    assert all(r"\notag" in line for line in legend.splitlines() if "&" in line)


@pytest.mark.parametrize("width", [44, 64, 90])
@pytest.mark.parametrize("quantity", ["amplitude", "first_passage"])
def test_no_line_ends_in_a_sum_sign(quantity, width):
    for line in to_latex(perturb.dyson_term(3, quantity=quantity), width=width).splitlines():
        assert r"\sum" not in line or "c^" in line.rpartition(r"\sum")[2]


def test_a_closing_term_keeps_company():
    terms = [Piece(row("+ 1234567")) for _ in range(4)] + [Piece(row("+ 1"))]
    assert [line.text.count("+") for line in broken(terms, TexStyle("default"), 40, 4)] == [3, 2]


def test_formulas_of_one_paper_share_no_name():
    forms = perturb.closed_form_rate(2), perturb.closed_form_moment(2, tumbling=True), perturb.laplace_term(2)
    texts = [to_latex(form) for form in forms]
    defined = [set(re.findall(r"([\\\w]+)_\{1\} &?=", text.partition("where")[2])) for text in texts]
    assert defined == [{"k", "R"}, {r"\kappa", "Q"}, {r"\mu", "W"}]
    assert not any(r"\psi" in text for text in texts)
    assert sp.Symbol("R_1") in forms[1].definitions


@pytest.mark.parametrize(
    "series, start",
    [
        (sp.series(1 / x, x, -1, 3), r"-1 - (x + 1) - (x + 1)^{2} + O"),
        (sp.series(sp.log(x), x, 2, 2), r"\log(2) + \frac{x - 2}{2} + O"),
        (sp.series(sp.exp(x), x, a, 2), r"e^{a} + e^{a} (x - a) + O"),
    ],
)
def test_a_series_keeps_its_step_from_the_point(series, start):
    assert body(series).startswith(start)


def test_remainders_come_last():
    assert body(x + y + sp.O(x**2) + sp.O(y**3)).startswith(r"x + y + O")
    assert body(a * (1 + x + sp.O(x**2))).startswith(r"a (x + 1 + O")


def test_a_long_left_side_is_broken():
    lines = to_latex(sp.Eq(sp.expand((x + y + a) ** 6), 0)).splitlines()[1:-1]
    assert len(lines) > 3 and all(TexStyle("default").width(row(line)) < 70 for line in lines)


def test_the_entries_of_a_wide_matrix_keep_its_name():
    wide = sp.ImmutableMatrix(2, 2, lambda i, k: sp.expand((x + y + i + 2 * k) ** 4))
    assert "(A^{2})_{2,1} &=" in to_latex(sp.Eq(sp.MatrixSymbol("A", 2, 2) ** 2, wide))
    assert to_latex(sp.Eq(wide, sp.zeros(2), evaluate=False)).count("= 0") == 4
    effective = to_latex(perturb.Disk(4).effective(j=1, modes=[(1, 0), (1, 1), (1, -1)], order=2))
    assert "H^{(1)}_{1,2} &= 1.035" in effective and "H^{(2)}_{1,1} &=" in effective


def test_a_last_digit_beside_a_half_is_rounded_once():
    (series,) = perturb.pencil_series([[0.05485057]], [[1.0]], order=0, digits=3)
    assert "0.0549 " in body(series)


def test_an_eigenvalue_does_not_take_the_letter_of_its_parameter():
    p = sp.Symbol("lambda")
    (series,) = perturb.MatrixModel(sp.Matrix([[1, p], [p, 2]]), p).eigenvalue_series(order=2)
    assert body(series).startswith(r"E = 1 - \lambda^{2}")
