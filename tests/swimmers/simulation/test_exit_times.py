"""The exit times that a simulation keeps."""

import numpy as np
import pytest

import perturb
from tests.tolerance import approx

DISK = perturb.Disk(gamma=0.8)


def test_exit_times_are_those_behind_the_statistics():
    slab = perturb.LabSlab(R=2, D=1, D_rot=1, v=1)
    asked = {"start": slab.start(x=1.6), "particles": 400, "dt": 0.04}
    run, plain = slab.simulate(1, exit_times=True, **asked), slab.simulate(1, **asked)
    assert plain.exit_times is None and run.exit_times.mean() == approx(plain.mean, rel=1e-12)
    assert (run.exit_times > 1).mean() == run.survival[0] and run.exit_walls.mean() == run.probabilities[1]
    assert run.exit_times[run.exit_walls == 0].mean() > 2 * run.exit_times[run.exit_walls == 1].mean()
    assert abs(np.corrcoef(run.exit_times, range(400))[0, 1]) < 0.2
    for model, particles in ((DISK, 10**7 + 1), (perturb.Disk(1, reactivity=0), 10)):
        with pytest.raises(perturb.InputError, match="^exit_times"):
            model.simulate(1, pe=1, particles=particles, exit_times=True)
