"""The command that searches for exceptional points and follows them."""

import json

import pytest

from perturb.cli.main import main
from tests.tolerance import approx


def ep(capsys, arguments):
    code = main(["ep", *arguments.split(), "--json"])
    out, err = capsys.readouterr()
    return json.loads(out) if code == 0 else (code, err)


def test_the_command_agrees_with_itself_in_every_mode(capsys, tmp_path):
    disk = "--gamma 4 --j 1 --n-max 3 --l-max 2"
    (near,) = ep(capsys, f"{disk} --near 3 14 --digits 25 --certify --puiseux 2")["points"]
    (found,) = ep(capsys, f"{disk} --pe-max 5 --lambda-max 20 --digits 25")["points"]
    assert near["pe"] == found["pe"] == list(near["certificate"]["pe"]) and found["modes"] == [[1, 0], [1, 1]]
    assert near["puiseux"][0] == near["eigenvalue"]
    swept = ep(capsys, "--gamma 3.5:4:2 --j 1 --n-max 3 --l-max 2 --pe-max 5 --lambda-max 20")["points"]
    assert [x["gamma"] for x in swept] == [3.5, 4] and swept[1]["pe"] == [float(x) for x in near["pe"]]
    (line,) = ep(capsys, f"{disk} --near 3 14 --follow 3.5 4 --plot {tmp_path}/line.svg")["lines"]
    assert [line["pe"][0], line["pe"][-1]] == approx([x["pe"][0] for x in swept], 1e-10)
    assert "<svg" in (tmp_path / "line.svg").read_text()
    (tmp_path / "a0.csv").write_text("0,0\n0,2\n")
    (tmp_path / "a1.csv").write_text("0,1\n1,0\n")
    points = ep(capsys, f"--pencil {tmp_path}/a0.csv {tmp_path}/a1.csv --pe-max 2 --complex")["points"]
    assert [x["pe"] for x in points] == [[0, -1], [0, 1]]


@pytest.mark.parametrize(
    ("arguments", "option"),
    [
        ("--gamma 4 --j 1", "--pe-max"),
        ("--gamma 4 --j 1 --pe-max 3", "--lambda-max"),
        ("--gamma 4 --near 3 14", "--j"),
        ("--j 1 --near 3 14", "--gamma"),
        ("--gamma 4 --j 1 --near x 14", "--near"),
        ("--gamma 4 5 --j 1 --near 3 14", "--near"),
        ("--gamma 4 --j 1 --near 3 14 --lambda-max 5", "--lambda-max"),
        ("--gamma 4 --j 1 --near 3 14 --follow 5 6", "--follow"),
        ("--gamma 4 --j 1 --near 3 14 --tune gamma", "--tune"),
        ("--gamma 4 --j 1 --near 3 14 --puiseux -1", "--puiseux"),
        ("--gamma 4 --j 1 --pe-max 3 --lambda-max 20 --jobs 0", "--jobs"),
        ("--pencil missing.csv missing.csv --near 1 1", "--pencil"),
        ("--pencil a b --near 1 1 --omega 1", "--omega"),
    ],
)
def test_the_command_names_a_bad_option(capsys, arguments, option):
    code, message = ep(capsys, arguments)
    assert code == 2 and f"error: {option}:" in message
