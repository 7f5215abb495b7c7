"""Lists of Pe and gamma from the command line."""

import json

import numpy as np
import pytest

from perturb.cli import swimmer
from perturb.cli.main import main
from tests.tolerance import approx


def answer(line, capsys):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("command", "field"),
    [
        ("moments --quantiles 0.5 --tol 1e-5", "moments"),
        ("survival --t 0.2", "survival"),
        ("exits --domain slab --x0 0.3", "probabilities"),
        ("density radial --t 0.2 --r 0.5", "density"),
        ("simulate --t 0.2 --particles 100", "mean"),
    ],
)
def test_each_result_is_a_single_answer(command, field, capsys):
    results = answer(f"{command} --pe 0 3 --gamma 1 2", capsys)["results"]
    assert [(x["gamma"], x["pe"]) for x in results] == [(1, 0), (1, 3), (2, 0), (2, 3)]
    single = answer(f"{command} --pe 3 --gamma 2", capsys)
    assert set(single) - set(results[3]) <= {"command", "version", "inputs", "cutoffs"}
    assert single["inputs"]["pe"] == "3" and single["inputs"]["gamma"] == "2"
    np.testing.assert_allclose(results[3][field], single[field], rtol=1e-12)


@pytest.mark.slow
def test_other_forms_of_the_command(capsys, tmp_path):
    spectra = answer("spectrum --pe 0 --gamma 1 2 --j 1 --count 1", capsys)["results"]
    assert spectra[1]["eigenvalues"][0][0] - spectra[0]["eigenvalues"][0][0] == approx(1)
    assert answer("density --t 0.2 --r 0.5 --pe 1 --gamma 1 radial", capsys)["kind"] == "radial"
    line = f"moments --pe 0:3:4 --gamma 1:4:4 --jobs 2 --csv - --plot {tmp_path / 'map.png'}"
    assert main(line.split()) == 0 and (tmp_path / "map.png").exists()
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("gamma,pe,mean,") and len(lines) == 17
    assert main(["moments", "--pe", "1", "--gamma", "1", "--jobs", "2"]) == 2


@pytest.mark.parametrize(
    "line",
    [
        "moments --pe 1 --gamma 1",
        "moments --pe 1 2 --gamma 1 --r 0.5",
        "moments --pe 1 2 --gamma 1 --quantiles 0.5",
        "exits --pe 1 --gamma 1 --domain slab",
        "simulate --pe 1 2 --gamma 1 --t 0.1",
        "spectrum --pe 1 --gamma 1 2",
    ],
)
def test_an_answer_with_no_picture_is_refused_before_the_work(line, capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(swimmer, "ask", lambda *_, **__: pytest.fail("the work began"))
    assert main([*line.split(), "--plot", str(tmp_path / "picture.png")]) == 2
    assert "--plot: this answer has no picture" in capsys.readouterr().err
