"""Branches along Pe, lines in gamma, tuning, sweeps, and the command that offers them."""

import json
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import islice
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest
from scipy.sparse import csc_array
from scipy.special import jn_zeros

import perturb
from perturb import AccuracyError, Cutoffs, Disk, InputError
from perturb.cli.main import main
from perturb.solvers.exceptional.continuation import Surface, trace

SMALL = Cutoffs(3, 2)


def test_labels_do_not_depend_on_the_sampling():
    options = {"j": 1, "count": 15, "cutoffs": SMALL}
    fine = Disk(4).eigenvalue_branches(np.linspace(0, 15, 601), **options)
    coarse = Disk(4).eigenvalue_branches([15, -7.5], **options)
    assert np.allclose(coarse.eigenvalues, fine.eigenvalues[:, [600, 300]], rtol=1e-11)
    assert abs(np.diff(fine.eigenvalues)).max() < 2.5  # no branch jumps to another
    passive = [jn_zeros(abs(l), n)[-1] ** 2 + 4 * (1 - l) ** 2 for n, l in fine.modes]
    assert np.allclose(fine.eigenvalues[:, 0], passive) and passive == sorted(passive)


def test_the_branches_named_by_a_point_meet_there():
    points = Disk(4).exceptional_points(j=1, pe_max=15, lambda_max=130, cutoffs=SMALL)
    branches = Disk(4).eigenvalue_branches([x.pe for x in points], j=1, count=15, cutoffs=SMALL)
    for k, point in enumerate(points):
        rows = [branches.modes.index(mode) for mode in point.modes]
        assert np.allclose(branches.eigenvalues[rows, k], float(point.eigenvalue), atol=1e-5)


def test_without_rotation_every_branch_is_a_parabola():
    pe = np.array([0, 3, 9])
    branches = Disk(0).eigenvalue_branches(pe, j=2, count=6)
    exact = np.array([jn_zeros(abs(l), n)[-1] ** 2 + pe**2 / 4 for n, l in branches.modes])
    assert (abs(branches.eigenvalues - exact) <= branches.error).all() and (
        branches.error < 1e-7 * exact
    ).all()


def test_chiral_branches_mirror_each_other():
    right, left = (Disk(2, omega).eigenvalue_branches([2, 4], j=1, count=3) for omega in (0.7, -0.7))
    assert np.allclose(right.eigenvalues, left.eigenvalues.conj(), rtol=1e-10)


def test_a_curve_is_traced_through_its_folds():
    # The squared gap is 4 ((p - 3)² + q² - 1), which vanishes on a circle.
    matrices = [[-3, 1], [-1, 3]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], np.eye(2)
    surface = Surface(*(csc_array(np.array(m, float)) for m in matrices))
    points = np.array(list(islice(trace(surface, np.array([0.0, 4, 0]), np.eye(3)[2], 0.2), 70)))
    assert np.allclose(np.hypot(points[:, 1] - 3, points[:, 2]), 1, atol=1e-12)
    assert np.unwrap(np.arctan2(points[:, 2], points[:, 1] - 3))[-1] > 2 * np.pi


def test_a_line_ends_at_its_resonance_and_agrees_with_refinement():
    line = Disk(6).exceptional_line(1.5, 14, j=1, gamma_range=(5, 12))
    assert line.ends == ("gamma", "resonance") and line.gamma[0] == 5
    slope = (line.gamma[-1] - line.gamma[-2]) / (line.pe[-1] - line.pe[-2])
    assert line.gamma[-1] - slope * line.pe[-1] == pytest.approx(
        float(perturb.resonance(1, (1, 0), (1, 1))), abs=1e-3
    )
    for k in (0, len(line.pe) // 2, -1):
        point = Disk(line.gamma[k]).exceptional_point(line.pe[k], line.eigenvalue[k], j=1)
        assert abs(point.pe - line.pe[k]) < line.error * (1 + line.pe[k]) < 1e-8


def test_a_map_holds_each_line_once_and_every_point_of_another_gamma():
    window = {"pe_max": 6, "lambda_max": 60, "cutoffs": Cutoffs(2, 1)}
    lines = perturb.sweep([3, 5], 1, **window).lines((3, 5))[1]
    points = Disk(4).exceptional_points(j=1, **window)
    on_lines = [
        np.interp(0, sorted([line.gamma[k] - 4, line.gamma[k + 1] - 4]), line.pe[k : k + 2][::way])
        for line in lines
        for k, way in enumerate(
            np.diff(line.gamma > 4).astype(int) * np.sign(np.diff(line.gamma)).astype(int)
        )
        if way
    ]
    assert (len(lines), len(points)) == (2, 4)  # one line folds twice
    assert np.allclose(sorted(on_lines), [float(point.pe) for point in points], rtol=2e-3)


@pytest.mark.parametrize(
    ("tune", "guess"), [("gamma", (4.8 + 0.4j, 35)), ("omega", (5.9 + 0.9j, 36.6 + 6.6j))]
)
def test_tuning_reaches_the_real_axis_to_all_digits(tune, guess):
    options = {"j": 1, "cutoffs": Cutoffs(4, 3)}
    tuned = Disk(3, 0.5).tuned_exceptional_point(*guess, tune=tune, digits=30, **options)
    disk = Disk(**{"gamma": 3, "omega": 0.5, tune: tuned.value})
    point = disk.exceptional_point(tuned.point.pe, tuned.point.eigenvalue, digits=30, **options)
    assert abs(point.pe.imag) < 1e-30 and tuned.point.pe.imag == 0 and abs(tuned.point.eigenvalue.imag) > 1
    mirrored = Disk(3, -0.5).tuned_exceptional_point(*np.conj(guess), tune=tune, digits=30, **options)
    with mpmath.workdps(40):
        assert abs(abs(mirrored.value) - abs(tuned.value)) + abs(point.pe - mirrored.point.pe) < 1e-29


def test_a_line_from_gamma_zero_keeps_its_channel():
    options = {"cutoffs": Cutoffs(1, 1)}
    (line,) = perturb.sweep(0, 1, pe_max=6, lambda_max=20, **options).lines((0, 0.5))[1]
    point = Disk(0.5).exceptional_point(line.pe[-1], line.eigenvalue[-1], j=1, **options)
    assert line.gamma[-1] == 0.5 and line.pe[-1] == pytest.approx(float(point.pe), 1e-9)


def test_tuning_that_fails_says_so():
    with pytest.raises(AccuracyError, match="real axis"):
        Disk(3, 0.5).tuned_exceptional_point(3.3 - 0.6j, 31 - 0.9j, j=1, cutoffs=Cutoffs(4, 3))
    with pytest.raises(InputError, match="omega"):
        Disk(3, 0.5).exceptional_line(4, 15, j=1, gamma_range=(1, 5))


def test_every_executor_gives_the_same_sweep_and_it_pickles():
    options = {"pe_max": 6, "lambda_max": 60, "cutoffs": SMALL, "digits": 40}
    serial = perturb.sweep([3, 4.5], [0, 1], **options)
    assert serial[4.5, 1] == Disk(4.5).exceptional_points(j=1, **options) and len(serial[4.5, 1]) > 1
    for executor in (ThreadPoolExecutor(4), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            assert perturb.sweep([3, 4.5], [0, 1], **options, executor=executor) == serial
    copy = pickle.loads(pickle.dumps(serial))
    assert copy == serial and copy[3, 1][0].puiseux(1) == serial[3, 1][0].puiseux(1)
    assert mpmath.mp.dps == 15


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
    assert [line["pe"][0], line["pe"][-1]] == pytest.approx([x["pe"][0] for x in swept], 1e-10)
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
