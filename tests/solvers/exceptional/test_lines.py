"""Exceptional points followed in gamma, and tuned to real Pe."""

from itertools import islice

import mpmath
import numpy as np
import pytest
from scipy.sparse import csc_array

import perturb
from perturb import AccuracyError, Cutoffs, Disk, InputError
from perturb.solvers.exceptional.continuation import Surface, trace
from tests.tolerance import approx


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
    assert line.gamma[-1] - slope * line.pe[-1] == approx(
        float(perturb.resonance(1, (1, 0), (1, 1))), abs=1e-3
    )
    for k in (0, len(line.pe) // 2, -1):
        point = Disk(line.gamma[k]).exceptional_point(line.pe[k], line.eigenvalue[k], j=1)
        assert abs(point.pe - line.pe[k]) < line.error * (1 + line.pe[k]) < 1e-8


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
    assert line.gamma[-1] == 0.5 and line.pe[-1] == approx(float(point.pe), 1e-9)


def test_tuning_that_fails_says_so():
    with pytest.raises(AccuracyError, match="real axis"):
        Disk(3, 0.5).tuned_exceptional_point(3.3 - 0.6j, 31 - 0.9j, j=1, cutoffs=Cutoffs(4, 3))
    with pytest.raises(InputError, match="omega"):
        Disk(3, 0.5).exceptional_line(4, 15, j=1, gamma_range=(1, 5))
