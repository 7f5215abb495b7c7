"""A user's matrices and triple points, from the command line."""

import json

import numpy as np
import pytest

from perturb.cli.main import main
from tests.tolerance import approx

# With the mass, the eigenvalues of a0 + p² a2 are 1/2 ± sqrt(1/4 - p⁴/2).
MATRICES = {
    "a0": [[0, 0], [0, 2]],
    "zero": np.zeros((2, 2)),
    "a2": [[0, 1], [-1, 0]],
    "mass": np.diag([1, 2]),
}
MODEL = "--pencil a0 zero a2 --mass mass"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, matrix in (MATRICES | {"large": np.eye(3)}).items():
        np.savetxt(name, matrix)


def answer(line, capsys):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("where", "phase"),
    [("--near 0.8 0.4", 1), ("--pe-min -1 --pe-max 0", -1), ("--centre 1j --pe-max 0.3 --complex", 1j)],
)
def test_a_polynomial_with_a_mass(where, phase, capsys):
    (point,) = answer(f"ep {MODEL} {where}", capsys)["points"]
    assert complex(*point["pe"]) == approx(phase * 2**-0.25, 1e-14) and point["order"] == 2


@pytest.mark.parametrize("words", [f"eigenvalue {MODEL}", "--mass mass --pencil a0 zero a2 eigenvalue"])
def test_its_series_with_the_quantity_first_or_last(words, capsys):
    (branch,) = answer(f"series {words} --order 4 --no-radius", capsys)["branches"]
    assert [real for real, _ in branch["coefficients"]] == [0, 0, 0, 0, 0.5]


def test_three_rates_meet_at_a_triple_point_and_a_line_has_it_as_its_cusp(capsys):
    disk = "--j 1 --n-max 3 --l-max 2"
    (point,) = answer(f"ep --gamma 3.5 {disk} --near 5.7 21 --triple", capsys)["points"]
    pe, gamma, rate = (point[name][0] for name in ("pe", "gamma", "eigenvalue"))
    rates = answer(f"spectrum --gamma {gamma} --pe {pe} {disk} --count 8 --tol 1e-3", capsys)["eigenvalues"]
    assert sum(abs(complex(*z) - rate) < 1e-3 for z in rates) == 3
    lines = answer(f"ep --gamma 4 {disk} --pe-max 6 --lambda-max 40 --follow 2 5", capsys)["lines"]
    assert [cusp["pe"][0] for line in lines for cusp in line["cusps"]] == approx([pe], 1e-13)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ep --pencil a0 --pe-max 1", "--pencil: takes 2 to"),
        ("ep --pencil a0 a2 large --pe-max 1", "--pencil: A2: has 3 rows"),
        ("ep --pencil a0 a2 --mass a0 --pe-max 1", "--mass: leaves no finite eigenvalue"),
        ("ep --pencil a0 a2 --pe-min 2 --pe-max 1", "--pe-min: must lie well below"),
        ("ep --pencil a0 a2 --near 1 1 --centre 1", "--centre: cannot be combined with --near"),
        ("ep --pencil a0 a2 --near 1 1 --triple", "--triple: cannot be combined with --pencil"),
        ("ep --gamma 3 --j 1 --near 3 30 --mass mass", "--mass: needs --pencil"),
        ("ep --gamma 3 --j 1 --triple", "--triple: needs --near"),
        ("ep --gamma 3 --j 1 --near 3 30 --triple --certify", "--certify: cannot be combined with --triple"),
        ("series eigenvalue --gamma 1 --order 2 --mass mass", "--mass: does not apply to the disk"),
    ],
)
def test_bad_input_names_its_option(line, cause, capsys):
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err
