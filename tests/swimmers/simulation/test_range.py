"""The simulator at its default step against the solver, in the corners of the absorbing disk's range."""

import numpy as np
import pytest

from perturb import Disk, Start


@pytest.mark.parametrize(
    ("pe", "gamma", "omega", "tumble", "reset", "start"),
    [
        (10, 5, 0, 0, 0, Start(0.5, theta=2)),
        (100, 0, 0, 0, 0, Start()),
        (50, 1, 0, 0, 0, Start(0.95, theta=1.7)),
        (50, 1000, 0, 0, 0, Start(0.8, theta=0)),
        (50, 5, 200, 0, 0, Start(0.8, theta=1)),
        (20, 5, 0, 0, 500, Start(0.95, theta=2)),
        (30, 0, 0, 40, 0, Start(0.9, theta=2)),
        (30, 2, 20, 300, 10, Start(0.8, theta=1)),
    ],
)
@pytest.mark.slow
def test_mean_and_survival(pe, gamma, omega, tumble, reset, start):
    disk, question = Disk(gamma, omega, tumble=tumble), {"pe": pe, "start": start, "reset": reset}
    mean = disk.moments(count=1, tol=1e-4, **question).mean
    t = mean * np.array([0.5, 1, 1.5])
    run = disk.simulate(t, particles=20_000, seed=pe, **question)
    assert abs(run.mean - mean) < 3.5 * run.mean_error
    assert np.all(
        abs(run.survival - disk.survival(t, tol=1e-4, **question).survival) < 3.5 * run.survival_error
    )
