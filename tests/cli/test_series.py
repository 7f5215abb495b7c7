"""The series command."""

import json

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Rational

from perturb.cli.main import main
from tests.tolerance import approx

# Mathieu's equation on exp(2ikx): every level but the lowest is a pair.
FOURIER = np.diag([4 * k * k for k in range(-14, 15)]), np.eye(29, k=1) + np.eye(29, k=-1)


def command(capsys, line):
    assert main(["series", *line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_command_gives_digits_radius_and_resummation(capsys):
    (branch,) = command(capsys, "eigenvalue --gamma 4 --j 1 --mode 1 0 --order 30 --digits 20 --pe 5")[
        "branches"
    ]
    assert branch["coefficients"][:2] == [["9.7831859629467845212", "0"], ["0", "0"]]
    assert branch["radius"] == "3.2934692241357700897"
    assert branch["approximant"] == "quadratic"
    assert float(branch["resummed"][1]) == approx(-2.9557, abs=1e-3)
    mean = command(capsys, "moment --gamma 0 --order 20 --pe 0:2:2")
    assert mean["coefficients"][:2] == [0.25, 0]
    assert mean["resummed"][0] == 0.25
    assert mean["radius"] == approx(2 * float(mpmath.besseljzero(0, 1)), rel=1e-15)


def test_command_reads_a_pencil_and_writes_files(capsys, tmp_path):
    for name, matrix in zip("ab", FOURIER, strict=True):
        np.savetxt(tmp_path / f"{name}.csv", matrix, fmt="%d", delimiter=",")
    files = f"--pencil {tmp_path}/a.csv {tmp_path}/b.csv --csv {tmp_path}/c.csv --plot {tmp_path}/c.png"
    (branch,) = command(capsys, f"eigenvalue {files} --order 4 --no-radius")["branches"]
    assert branch["exact"] == ["0", "0", "-1/2", "0", "7/128"]
    assert (tmp_path / "c.csv").read_text().splitlines()[3] == "0,2,-0.5,0.0"
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_symbolic_command_agrees_with_the_numerical_one(capsys):
    forms = command(capsys, "moment --order 2 --symbolic")["expressions"]
    numbers = command(capsys, "moment --gamma 3 --r0 0.5 --theta0 2 --order 2 --no-radius")["coefficients"]
    values = {sympy.Symbol("gamma"): 3, sympy.Symbol("r"): Rational(1, 2), sympy.Symbol("psi"): 2}
    names = {symbol.name: symbol for symbol in values}
    assert [complex(sympy.sympify(x, locals=names).subs(values)) for x in forms] == approx(numbers)


@pytest.mark.parametrize("what", ["moment --r0 0.5 --phi0 0.5 --theta0 2", "eigenvalue --j 1 --mode 2 0"])
def test_symbolic_command_with_gamma_adds_the_values(capsys, what):
    closed = command(capsys, f"{what} --gamma 3 --order 2 --symbolic")
    numerical = command(capsys, f"{what} --gamma 3 --order 2 --no-radius")
    numbers = numerical.get("branches", [numerical])[0]["coefficients"]
    assert "gamma" in closed["expressions"][2]
    np.testing.assert_allclose(closed["coefficients"], numbers, rtol=1e-13)


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("eigenvalue --gamma 1 --j 0", "--mode"),
        ("eigenvalue --gamma 1 --j 0 --mode 1 0 --r0 0.5", "--r0"),
        ("eigenvalue --pencil missing.csv missing.csv", "--pencil"),
        ("eigenvalue --pencil a b --omega 1", "--omega"),
        ("eigenvalue --symbolic --j 0 --mode 1 1", "--mode"),
        ("moment --symbolic --r0 0.5", "--r0"),
        ("moment --symbolic --omega 1", "--omega"),
        ("moment --gamma 1 --k 0", "--k"),
        ("moment --gamma 1 --j 1", "--j"),
        ("moment --gamma 1 --pe nan", "--pe"),
    ],
)
def test_command_names_the_bad_option(capsys, line, option):
    assert main(["series", *line.split(), "--order", "2"]) == 2
    assert option + ":" in capsys.readouterr().err
