"""An observable over gamma and Pe."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import perturb
from perturb import Disk, InputError, Slab, Start, plot

DISK, START = Disk(0.8), Start(r=0.4, theta=1)


def test_a_grid_on_an_executor():
    model = Slab(1, trap=2)
    with ThreadPoolExecutor(2) as pool:
        found = perturb.grid(model.survival, [0.1, 0.2], gamma=[1, "1/2"], pe=[0, 3], executor=pool)
    alone = Slab(0.5, trap=2).survival([0.1, 0.2], pe=3)
    assert np.all(abs(found.values[1, 1] - alone.survival) <= 2 * alone.error)
    assert found.to_pandas()[["gamma", "pe", "t"]].values[-2].tolist() == [0.5, 3, 0.1]
    assert plot.along_pe(found).lines[1].get_ydata().tolist() == found.values[1, :, 1].tolist()
    assert plot.along_pe(found, index=0).get_ylabel() == "survival at t = 0.1"
    assert plot.grid_map(found).collections[0].get_array()[0, 1] == found.values[1, 1, 1]
    assert plot.survival(found.results[0]).lines[1].get_label() == "Pe = 3"
    densities = DISK.density("radial", [0.1, 0.2], r=[0.2, 0.5], pe=[0, 4])
    assert plot.radial_density(densities).lines[1].get_ydata().tolist() == densities.density[1, 1].tolist()
    with pytest.raises(InputError, match="method"):
        perturb.grid(model.spectrum, gamma=1, pe=1)
    with pytest.raises(InputError, match="result"):
        plot.along_pe(model.moments(pe=1))
