"""Results as numpy arrays and pandas frames."""

import sys

import mpmath
import numpy as np
import pytest
import sympy as sp

import perturb
from perturb.support.tables import Tabular
from perturb.swimmers.observables.along import Observable

DISK = perturb.Disk(gamma=0.8)
SMALL, TWO = perturb.Cutoffs(3, 2), perturb.Cutoffs(2, 1)
PAIR = [[0, 0], [0, 2]], [[0, 3], [-1, 0]]  # they meet at p = 1 / sqrt(3)


def test_a_frame_and_an_array_hold_the_unrounded_values():
    curve = DISK.survival([0.1, 0.2], pe=4, tol=1e-5)
    frame = curve.to_pandas()
    assert (frame.dtypes == "float64").all() and list(frame["t"]) == [0.1, 0.2]
    assert list(frame["survival"]) == list(curve.survival) == list(np.asarray(curve))
    assert not np.shares_memory(np.array(curve), curve.survival)
    assert np.isnan(DISK.moments(pe=1, cutoffs=SMALL, truncation_error=True).to_pandas().iloc[-1, -1])


def test_every_result_names_its_main_values():
    for name in perturb.__all__:
        getattr(perturb, name)
    direct = Tabular.__subclasses__()
    bases = {Observable, *(kind for kind in direct if kind.__name__.startswith("_"))}
    for kind in {*direct, *(kind for base in bases for kind in base.__subclasses__())} - bases:
        if kind.__module__.startswith("perturb.") and "__array__" not in vars(kind):
            assert kind._main in {*kind.__dataclass_fields__, *vars(kind)}


def test_many_digits_survive():
    point = perturb.pencil_exceptional_point(*PAIR, 0.6, 1.1, digits=40)
    rates = DISK.spectrum(pe=1, count=2, digits=30, cutoffs=SMALL)
    series = DISK.moment_series(order=12, digits=30)
    with mpmath.workdps(50):
        for pe in (point.to_pandas()["pe"][0], np.asarray(point)[0]):
            assert abs(pe - 1 / mpmath.sqrt(3)) < 1e-39
        assert list(rates.to_pandas()["real"]) == [z.real for z in rates.eigenvalues]
        assert list(series.to_pandas()["coefficient"]) == list(np.asarray(series)) == [*series.coefficients]
        assert series.pade("1/10").to_pandas()["value"][0] == series.pade("1/10").value


def test_few_digits_become_floats_unless_they_would_underflow():
    point = perturb.pencil_exceptional_point(*PAIR, 0.6, 1.1, digits=10)
    assert point.to_pandas()["pe"].dtype == np.asarray(point).dtype == float
    late = DISK.amplitudes(500, order=0, cutoffs=perturb.Cutoffs(1, 0), digits=10)
    assert 0 < late.to_pandas()["re"][0] == np.asarray(late).flat[0].real < mpmath.mpf("1e-1000")


def test_collections_keep_their_items_and_give_numbers_on_request():
    points = perturb.pencil_exceptional_points(*PAIR, p_max=3)
    assert np.asarray(points).shape == (1,) and np.asarray(points)[0] is points[0]
    assert np.allclose(np.asarray(points, float), [[3**-0.5, 1]], rtol=1e-14, atol=0)
    assert perturb.pencil_exceptional_points(*PAIR, p_max=0.1).to_pandas().shape == (0, 2)
    found = perturb.sweep([4], 1, pe_max=5, lambda_max=20, cutoffs=SMALL, digits=8)
    assert np.asarray(found).tolist() == [[sp.Integer(4), 1]]
    assert list(found.to_pandas()["pe"]) == list(np.asarray(found, float)[:, 0]) == [float(found[4, 1][0].pe)]


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        DISK.moments(pe=0).to_pandas()
