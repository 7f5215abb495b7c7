"""Values that no probability can take are warned of."""

import numpy as np
import pytest

import perturb
from perturb.support.physical import warn_if_negative

DISK = perturb.Disk(gamma=0.8)
SMALL, TWO = perturb.Cutoffs(3, 2), perturb.Cutoffs(2, 1)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: DISK.survival(0.001, pe=4, cutoffs=SMALL), "1.34979"),
        (lambda: DISK.dyson_kernel(order=12, cutoffs=SMALL).survival(0.001, 4), "1.34979"),
        (lambda: DISK.dyson_kernel(order=12, cutoffs=TWO).first_passage(0.001, 1), "negative"),
        (lambda: DISK.density("radial", 0.001, pe=4, r=[0.1, 0.5], cutoffs=SMALL), "negative at 1 of 2"),
    ],
)
def test_an_impossible_value_warns_once(ask, words):
    with pytest.warns(perturb.AccuracyWarning, match=words) as caught:
        ask()
    assert [warning.filename for warning in caught] == [__file__]


def test_a_polarization_and_a_ripple_may_be_negative():
    assert DISK.density("polarization", 0.2, pe=-4, r=0.5, cutoffs=SMALL).density < -0.01
    warn_if_negative(np.array([1, -5e-4]), np.zeros(2), "it")
