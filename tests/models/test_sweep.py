"""Searches over many gamma, and the map of their lines."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest

import perturb
from perturb import Cutoffs, Disk

SMALL = Cutoffs(3, 2)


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


@pytest.mark.slow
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
