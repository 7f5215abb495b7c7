"""Models with other walls: as values, in sweeps and in laboratory units."""

import math
import pickle

import numpy as np
import pytest

import perturb
from perturb import Annulus, Cutoffs, Disk, InputError, Slab, Start
from tests.swimmers.conformance import assert_within, gauss
from tests.tolerance import approx

INF = math.inf


def test_a_sweep_and_its_lines_keep_the_walls():
    found = perturb.sweep([1.9, 2], 0, pe_max=5, lambda_max=9.5, like=Slab(1), digits=8)
    assert float(found[2, 0][0].pe) == approx(3.9104772)
    (line,) = pickle.loads(pickle.dumps(found)).lines((1.9, 2))[0]
    assert line.pe[[0, -1]] == approx([float(found[gamma, 0][0].pe) for gamma in (1.9, 2)])


def test_laboratory_units():
    lab = perturb.LabAnnulus(R=10, D=0.5, D_rot=0.005, v=0.3, inner=3, trap=0.01, reactivity=(0.1, 0))
    assert lab.model == Annulus(0.3, 1, trap=2, reactivity=(2, 0))
    r, weights = gauss(30, 3, 10)
    density = lab.density("radial", 40, r=[3, *r], start=lab.start(r=6))
    curve = lab.survival(40, start=lab.start(r=6))
    assert_within(density.density[0, 1:] @ weights, curve.survival, 1e-9)
    assert_within(0.1 * density.density[0, 0], curve.first_passage, 1e-10)
    slab, (x, weights) = perturb.LabSlab(R=4, D=2, D_rot=1, v=1, reactivity=0), gauss(30, -4, 4)
    assert_within(slab.density("spatial", INF, x=x).density @ weights, 1, 1e-9)
    histogram = slab.simulate(1, particles=100, spatial_bins=4).spatial
    assert histogram.density @ np.diff(histogram.edges) == approx(1)


@pytest.mark.parametrize(
    "model", [Disk(1, trap=-0.5, reactivity=0), Slab(1), Annulus(0.3, 1, reactivity=(INF, 0.5))], ids=repr
)
def test_a_model_is_a_value(model):
    assert pickle.loads(pickle.dumps(model)) == eval(repr(model), vars(perturb) | vars(math)) == model


CLOSED = Slab(1, reactivity=0)


@pytest.mark.parametrize(
    ("name", "ask"),
    [
        ("reactivity", lambda: CLOSED.moments(pe=1)),
        ("reactivity", lambda: CLOSED.quantiles(pe=1)),
        ("reactivity", lambda: CLOSED.exits(pe=1)),
        ("reactivity", lambda: CLOSED.optimal_reset(pe=1)),
        ("reactivity", lambda: CLOSED.mean_exit_time(x=0, pe=1)),
        ("reactivity", lambda: CLOSED.moment_series(order=2)),
        ("reactivity", lambda: Disk(1, reactivity=(1, 2))),
        ("reactivity", lambda: Slab(1, reactivity=(1, -1))),
        ("reactivity", lambda: Slab(1, reactivity=math.nan)),
        ("reactivity", lambda: Disk(1, reactivity=1).exact_rate(1, 0, 0)),
        ("trap", lambda: Disk(1, trap=1).amplitudes(1, order=1, mode=(1, 0))),
        ("trap", lambda: Disk(1, trap=1e4)),
        ("inner", lambda: Annulus(1, 1)),
        ("gamma", lambda: Slab(0, tumble=1).spectrum(pe=1)),
        ("gamma", lambda: Slab(0).spectrum(pe=1, digits=20)),
        ("gamma", lambda: Slab(0).eigenvalue_series(mode=(1, 0), order=2)),
        ("gamma", lambda: Slab(0).eigenvalue_branches(1, count=2)),
        ("gamma", lambda: Slab(0).exceptional_point(1, 3)),
        ("gamma", lambda: Slab(0).exceptional_points(pe_max=1, lambda_max=3)),
        ("j", lambda: Slab(1).spectrum(pe=1, j=1)),
        ("cutoffs", lambda: Slab(1).moments(pe=1, cutoffs=Cutoffs(2, 2))),
        ("cutoffs", lambda: Disk(1, trap=1).dyson_kernel(order=2, cutoffs=Cutoffs(2, 2))),
        ("certify", lambda: Disk(4, reactivity=9).exceptional_point(3, 12, j=1, certify=True)),
        ("certify", lambda: Slab(1).spectrum(pe=1, certify=True)),
        ("r", lambda: Annulus(0.3, 1).moments(pe=1)),
        ("r", lambda: Annulus(0.3, 1).moment_series(order=1, start=Start(r=0.3))),
        ("r", lambda: Annulus(0.3, 1).density("radial", 1, pe=1, r=0.2, start=Start(r=0.5))),
        ("r", lambda: Slab(1).moments(pe=1, start=Start(r=0.3))),
        ("r", lambda: Slab(1).density("spatial", 1, pe=1, r=0.3)),
        ("x", lambda: Disk(1).moments(pe=1, start=Start(x=0.3))),
        ("x", lambda: Disk(1).simulate(1, pe=1, start=Start(x=0.3))),
        ("x", lambda: Disk(1).amplitudes(1, order=1, cutoffs=Cutoffs(2, 2), start=Start(x=0.3))),
        ("x", lambda: Disk(1).amplitudes(1, order=1, mode=(1, 0), start=Start(x=0.3))),
        (
            "x",
            lambda: perturb.collected_term(1, "survival", gamma=1, cutoffs=Cutoffs(1, 1), start=Start(x=0.3)),
        ),
        ("x", lambda: Start(x=1)),
        ("kind", lambda: Slab(1).density("radial", 1, pe=1, x=0)),
        ("t", lambda: Slab(1).density("spatial", INF, pe=1, x=0)),
        ("t", lambda: Slab(0, 1, reactivity=0).density("spatial", INF, pe=1, x=0, start=Start(theta=0))),
    ],
)
def test_refused_by_name(name, ask):
    with pytest.raises(InputError) as caught:
        ask()
    assert caught.value.parameter == name
