"""Lists of Pe, against single calls and exact results."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perturb
from perturb import AccuracyError, AccuracyWarning, Annulus, Cutoffs, Disk, InputError, Slab, Start
from perturb.linalg.newton import Interpolant
from perturb.swimmers.observables import along
from perturb.swimmers.observables.question import Question
from perturb.swimmers.observables.shifted import shared_moments
from tests.swimmers.conformance import assert_within

DISK, START = Disk(0.8), Start(r=0.4, theta=1)
PE = np.linspace(0, 6, 40)


@pytest.mark.parametrize(
    "ask",
    [
        lambda pe: DISK.survival([0, 0.1, 0.8], pe=pe, start=START),
        lambda pe: DISK.survival(0.2, pe=pe, cutoffs=Cutoffs(4, 3)),
        lambda pe: DISK.density("radial", 0.2, r=[0, 0.5, 1], pe=pe),
        lambda pe: Slab(1, reactivity=0).density("polarization", math.inf, x=[-1, 0.3], pe=pe),
        lambda pe: DISK.moments(pe=pe, reset=3, start=START),
        lambda pe: DISK.quantiles([0.3, 0.9], pe=pe, tol=1e-5),
        lambda pe: DISK.mean_exit_time([[0.3], [1]], [0, 2], pe=pe),
        lambda pe: Annulus(0.4, 1).exits(pe=pe, start=Start(r=0.6, theta=1)),
    ],
    ids=["survival", "cutoffs", "density", "polarization", "reset", "quantiles", "field", "exits"],
)
def test_interpolated_values_lie_within_their_errors(ask, monkeypatch):
    samples, add = [], Interpolant.add
    monkeypatch.setattr(Interpolant, "add", lambda self, k, *rest: (samples.append(k), add(self, k, *rest)))
    found = ask(PE)
    assert 8 <= len(samples) < 30 and found.pe.tolist() == PE.tolist()
    for k in sorted(set(range(len(PE))) - set(samples))[::6]:
        single = ask(PE[k])
        assert np.all(abs(np.asarray(found)[k] - np.asarray(single)) <= found.error[k] + single.error)
        assert found.error[k].max() < 1e-5


@settings(max_examples=8)
@given(st.sampled_from([0.01, 1, 300]), st.sampled_from([0, 5]), st.integers(-10, 5), st.integers(1, 25))
def test_shared_moments_lie_within_their_errors(gamma, omega, low, width):
    disk, pe = Disk(gamma, omega), np.linspace(low, low + width, 12)
    shared = shared_moments(Question.of(disk._problem(None), pe, START, 1e-9), 3)
    assert len(shared) == 12
    for value in pe[[0, 5, 11]]:
        single = disk.moments(pe=value, count=3, start=START, tol=1e-11)
        assert_within(shared[value].moments, single.moments, shared[value].error + single.error)


def test_a_straight_swimmer_at_every_pe():
    """The widest shifts miss the tolerance here, and are solved another way."""
    pe = np.linspace(1, 30, 12)
    found, drift = Slab(0).moments(pe=pe, start=Start(theta=0)), pe
    assert_within(found.mean, np.tanh(drift / 2) / drift, found.error[:, 0])


def test_the_list_keeps_its_order_and_repeats():
    found = DISK.moments(pe=[4, 0, "4", -4])
    assert_within(found.mean, [0.176521339967784, 0.25, 0.176521339967784, 0.176521339967784], 1e-12)
    assert found.variance.shape == (4,) and DISK.moments(pe=[4]).moments.shape == (1, 2)
    assert DISK.moments(pe=4).pe is None and isinstance(DISK.moments(pe=4).mean, float)
    assert found.to_pandas()["pe"].tolist() == [4, 0, 4, -4] and "mean" in found.to_pandas()


def test_a_dyson_sum_keeps_its_remainder_at_each_pe():
    with pytest.warns(AccuracyWarning):
        found = DISK.survival(0.2, pe=np.linspace(0, 2, 10), order=2, tol=1e-6)
    assert found.remainder[0, 0] < 1e-6 and np.all(np.diff(found.remainder[1:, 0]) > 0)


def test_a_kink_is_not_smoothed_over():
    def kinked(question):
        return replace(DISK.exits(pe=0), probabilities=np.array([abs(question.pe - 2.2) / 10]))

    found = along.along_pe(Question.of(DISK._problem(None), PE, START, 1e-9), kinked)
    assert_within(found.probabilities[:, 0], abs(PE - 2.2) / 10, 1e-9)


@pytest.mark.parametrize("pe", [[], [[1, 2]], [1, math.nan], [1, 1e4], ["one"]])
def test_bad_lists(pe):
    with pytest.raises(InputError, match="pe"):
        DISK.moments(pe=pe)


def test_a_miss_names_its_place():
    with pytest.raises(AccuracyError, match="gamma = 2: at Pe = 3"):
        perturb.grid(DISK.moments, gamma=2, pe=[1, 3], tol=1e-18)
