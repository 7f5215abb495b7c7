import csv
import dataclasses
import io
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import CancelledError

import pytest

import perturb
from perturb.cli.main import COMMANDS, main
from perturb.cli.report import jsonable
from perturb.cli.workers import worker_count, workers
from tests.tolerance import approx

SURVIVAL = "survival --pe 4 --gamma 0.8 --t 0.1 0.2"


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as exit:
            code = exit.code
        return code, *capsys.readouterr()

    return call


def answer(call, line):
    code, out, err = call(f"{line} --json")
    assert code == 0, err
    return json.loads(out)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_loads_no_numerical_library(command):
    line = [sys.executable, "-X", "importtime", "-m", "perturb", *command.split(), "--help"]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    assert run.stdout.startswith("usage: perturb")
    assert not {"numpy", "sympy", "scipy", "mpmath", "flint", "matplotlib"} & set(run.stderr.split())


def test_json_holds_the_library_answer_and_its_provenance(call):
    found = answer(call, f"{SURVIVAL} --r0 0.4 --theta0 -1e0 --n-max 4 --l-max 3 --truncation-error")
    asked = {"pe": 4, "start": perturb.Start(0.4, 0, -1), "cutoffs": perturb.Cutoffs(4, 3)}
    assert found["survival"] == perturb.Disk(0.8).survival([0.1, 0.2], **asked).survival.tolist()
    assert found["cutoffs"] == {"n_max": 4, "l_max": 3, "j_max": 3}
    assert (found["version"], found["inputs"]["gamma"]) == (perturb.__version__, "0.8")
    assert min(found["truncation_error"]) > 1e-4


@pytest.mark.parametrize(
    ("line", "column", "field"),
    [
        ("survival --pe 4 --gamma 1 --t 0.01:1:5:log", "survival", lambda x: x["survival"]),
        ("density radial --pe 4 --gamma 1 --t 0.1 --r 0:1:4", "density", lambda x: x["density"][0]),
        ("moments --pe 4 --gamma 1", "value", lambda x: [*x["moments"], x["variance"]]),
        ("moments --pe 4 --gamma 1 --quantiles 0.5 0.9", "t", lambda x: x["quantiles"]["t"]),
        ("moments --pe 4 --gamma 1 --r 0.5 --psi 0 1", "mean", lambda x: x["field"]["mean"][0]),
        ("spectrum --pe 4 --gamma 4 --j 1", "imaginary", lambda x: [z[1] for z in x["eigenvalues"]]),
        ("simulate --pe 4 --gamma 1 --t 0.1 --particles 100", "survival", lambda x: x["survival"]),
    ],
)
def test_csv_holds_every_digit_of_the_json(call, tmp_path, line, column, field):
    expected = field(answer(call, f"{line} --csv out.csv"))
    text = call(f"{line} --csv")[1]
    assert text == (tmp_path / "out.csv").read_text()
    assert [float(row[column]) for row in csv.DictReader(io.StringIO(text))] == expected
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_lab_units_scale_the_answer(call):
    lab = answer(
        call, "survival --R 10 --D 0.5 --D-rot 0.004 --v 0.2 --omega 0.01 --reset 0.02 --r0 4 --t 20"
    )
    plain = answer(call, "survival --pe 4 --gamma 0.8 --omega 2 --reset 4 --r0 0.4 --t 0.1")
    assert lab["survival"] == approx(plain["survival"])
    assert 200 * lab["first_passage"][0] == approx(plain["first_passage"][0])


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("amplitudes --gamma 1 --order 1 --t 0.1 CUT", "terms"),
        ("survival --pe 2 --gamma 1 --t 0.1 CUT", "survival"),
        ("survival --R 2 --D 1 --D-rot 1 --v 1 --t 0.4 CUT", "survival"),
        ("density radial --pe 2 --gamma 1 --t 0.1 --r 0.5 CUT", "density"),
        ("moments --pe 2 --gamma 1 CUT", "moments"),
        ("spectrum --pe 2 --gamma 1 CUT", "eigenvalues"),
        ("spectrum --pe 1 2 --gamma 1 CUT", "eigenvalues"),
        ("ep --gamma 4 --j 1 --near 3.4 14.3 CUT", "points"),
        ("ep --gamma 4 --j 1 --pe-max 4 --lambda-max 20 CUT", "points"),
        ("ep --gamma 4 --j 1 --near 3.4 14.3 --follow 3.9 4.1 CUT", "lines"),
        ("ep --gamma 4 --j 1 --pe-max 4 --lambda-max 20 --follow 3.9 4.1 CUT", "lines"),
        ("series moment --gamma 1 --order 2 --no-radius CUT", "coefficients"),
        ("series eigenvalue --gamma 1 --j 0 --mode 1 0 --order 2 --no-radius CUT", "branches"),
        ("simulate --pe 4 --gamma 1 --t 0.1 --particles 100", "mean"),
        ("dyson --order 1 --mode 1 0 --j 0 --gamma 1 --elementary", "expression"),
        ("dyson --order 2 --collect survival --gamma 1 CUT", "expression"),
    ],
)
def test_tumbling_changes_the_answer_of_every_command(call, line, field):
    line = line.replace("CUT", "--n-max 3 --l-max 2")
    assert answer(call, f"{line} --tumble 1/4")[field] != answer(call, line)[field]


def test_dyson_keeps_tumble_as_a_symbol(call):
    assert (
        "tumble"
        in answer(call, "dyson --order 1 --mode 1 0 --j 0 --elementary --tumble tumble")["expression"]
    )


def test_a_resonance_moves_with_tumbling(call):
    rates = answer(call, "spectrum --pe 0 --resonance 1 1 0 1 1 --tumble 2 --j 1 --count 2")["eigenvalues"]
    assert rates[0] == approx(rates[1], rel=1e-12)


def test_a_default_written_another_way_is_not_refused(call):
    assert call("spectrum --pe 1 --gamma 1 --reset 0.0")[0] == 0


def test_json_leaves_out_the_fields_that_repr_does():
    result = dataclasses.make_dataclass(
        "Result", ["shown", ("hidden", int, dataclasses.field(default=2, repr=False))]
    )
    assert jsonable([result(result(1j))]) == [{"shown": {"shown": [0.0, 1.0]}}]


def test_windows_gets_at_most_61_workers():
    assert [worker_count(200, 100, platform) for platform in ("win32", "linux")] == [61, 100]


def test_a_killed_worker_is_named():
    with pytest.raises(perturb.InputError, match="jobs: a worker was killed"), workers(2, 2) as pool:
        pool.submit(signal.raise_signal, signal.SIGTERM).result()


def test_a_failure_drops_the_work_that_still_waits():
    with pytest.raises(ValueError, match="invalid literal"), workers(2, 2) as pool:
        futures = [pool.submit(int, "x"), *(pool.submit(time.sleep, 0.05) for _ in range(200))]
        assert not futures[-1].cancel()
        futures[0].result()
    assert isinstance(futures[-1].exception(), CancelledError)


def test_digits_come_as_strings(call):
    ((real, imaginary),) = answer(call, "spectrum --pe 0 --gamma 1 --count 1 --digits 30")["eigenvalues"]
    assert (real, imaginary) == (str((perturb.BesselZero(0, 1) ** 2).evalf(30)), "0")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SURVIVAL} --r0 1", "--r0: must lie inside"),
        (f"{SURVIVAL} --theta0 inf", "--theta0: must be finite"),
        (f"{SURVIVAL} --t -1", "--t: must be at least 0"),
        (f"{SURVIVAL} --t 0:1:99999999999", "--t: is past the limit"),
        (f"{SURVIVAL} --t 0:1", "--t: a range is"),
        (f"{SURVIVAL} --pe ''", "--pe: must be a real number"),
        (f"{SURVIVAL} --pe 1e9", "--pe: is past the limit"),
        (f"{SURVIVAL} --n-max 3", "--l-max: is missing"),
        (f"{SURVIVAL} --n-max 900 --l-max 10", "limit"),
        (f"{SURVIVAL} --order 2 --reset 1", "--reset: is not supported"),
        (f"{SURVIVAL} --R 1", "--pe: cannot be mixed"),
        (f"{SURVIVAL} --csv nowhere/out.csv", "--csv: cannot write"),
        (f"{SURVIVAL} --csv .", "--csv: cannot write"),
        (f"{SURVIVAL} --plot out.txt", "--plot: must end in"),
        ("survival --gamma 1 --t 1", "--pe: is required"),
        ("survival --R 1 --D 1 --v 1 --t 1", "--D-rot: is required"),
        ("density radial --pe 1 --gamma 1 --t 1 --reset 2", "--reset: is not supported"),
        ("density spatial --pe 1 --gamma 1 --t 1 --r 0.1 0.2 --phi 1 2 3", "--phi: has shape"),
        ("spectrum --pe 1 --gamma 1 --reset 2", "--reset: is not supported"),
        ("ep --gamma 4 --j 1 --near 3 14 --reset 2", "--reset: is not supported"),
        (f"{SURVIVAL} --t 1e-400:1:5:log", "--t: a geometric range needs"),
        (f"{SURVIVAL} --t 1:1e-400:5:log", "--t: a geometric range needs"),
        (f"{SURVIVAL} --csv a.png --plot ./a.png", "--plot: would overwrite"),
        ("ep --pencil a b --near 1 1 --csv b", "--csv: would overwrite"),
        (f"{SURVIVAL} --tumble -1", "--tumble: must be at least 0"),
        ("survival --R 10 --D 1 --D-rot 0 --v 1 --t 1 --tumble 1e8", "--tumble: tumble R² / D is past"),
        ("ep --pencil a b --near 1 1 --tumble 1", "--tumble: cannot be combined with --pencil"),
        ("series eigenvalue --order 2 --pencil a b --tumble 1", "--tumble: does not apply to --pencil"),
        ("series moment --order 2 --symbolic --tumble 1", "--tumble: needs --gamma"),
        ("dyson --path a,b --tumble 1", "--tumble: does not apply to --path"),
        ("dyson --order 1 --r0 0", "--r0: needs --collect"),
        ("spectrum --pe 1 2 --gamma 1 --tol 1e-3", "--tol: is not supported"),
        ("moments --pe 1 --gamma 1 --quantiles 1", "--quantiles: must lie"),
    ],
)
def test_bad_input_exits_2_and_names_the_option(call, line, words):
    code, out, err = call(line)
    assert (code, out) == (2, "") and words in err.splitlines()[-1]


def test_an_unreachable_accuracy_exits_3(call):
    code, out, err = call(f"{SURVIVAL} --tol 1e-18")
    assert (code, out) == (3, "") and "reached a tolerance of" in err


def test_a_large_remainder_is_a_warning_on_stderr(call):
    code, _, err = call(f"{SURVIVAL} --order 2")
    assert code == 0 and err.startswith("perturb: warning: the sum through order 2")


def test_a_closed_pipe_is_quiet():
    line = [sys.executable, "-m", "perturb", *SURVIVAL.split()]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_named():
    with open("/dev/full", "w") as full:
        line = [sys.executable, "-m", "perturb", *SURVIVAL.split()]
        run = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2 and run.stderr.startswith("perturb: error: cannot write the answer")


def test_help_survives_an_ascii_terminal():
    line = [sys.executable, "-m", "perturb", "survival", "--help"]
    run = subprocess.run(line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert run.returncode == 0 and b"P?clet" in run.stdout


@pytest.mark.slow
def test_the_demo_does_the_main_job(call):
    found = answer(call, "demo")
    assert all(check["passed"] for check in found["checks"])
    assert found["convergence"][0]["error"] > 0.1 and found["convergence"][-1]["error"] < 1e-10
    truncated, true = (point["pe"][0] for point in found["points"])
    assert len(true) == 51 and 1.02 < float(truncated) / float(true) < 1.04
