"""Laboratory units: tumbling, the wording of errors, and signatures that follow those of Disk."""

import dataclasses
import inspect
import pickle

import mpmath
import pytest

from perturb import Cutoffs, Disk, InputError, LabDisk
from perturb.models import units
from tests.tolerance import approx

UNITS = {"R": 10, "D": 0.5, "D_rot": 0.004, "v": 0.2}  # the unit of time is 200
METHODS = [name for name in vars(units.Lab) if name[0] != "_" and callable(getattr(Disk, name, None))]


def test_tumble_is_a_rate_in_lab_units():
    lab, disk, cutoffs = LabDisk(**UNITS, tumble=0.025), Disk(0.8, tumble=5), Cutoffs(6, 4)
    assert lab.disk == disk
    assert lab.moments(cutoffs=cutoffs).mean == approx(200 * disk.moments(pe=4, cutoffs=cutoffs).mean)
    assert lab.simulate(1, particles=50).mean == approx(200 * disk.simulate(0, pe=4, particles=50).mean)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: LabDisk(**UNITS, tumble=-2), "tumble: must be at least 0; got -2$"),
        (lambda: LabDisk(**UNITS, tumble=1e7), "tumble: tumble R² / D is past the limit"),
        (lambda: LabDisk(**UNITS, omega=-1e7), "omega: omega R² / D must be at least"),
        (lambda: LabDisk(**UNITS, tumble=1e3).simulate(1), "tumble: tumble R² / D is past the limit"),
        (lambda: LabDisk(**UNITS).simulate(1, dt=400), "dt: dt D / R² is past the limit of 1; got 2$"),
        (lambda: LabDisk(**UNITS).moments(reset=1e7), "reset: reset R² / D is past the limit"),
    ],
)
def test_errors_name_the_quantity_that_they_quote(ask, message):
    with pytest.raises(InputError, match=message):
        ask()


@pytest.mark.parametrize("name", METHODS)
def test_a_method_declares_the_parameters_of_the_disks_without_pe(name):
    own = inspect.signature(getattr(LabDisk(**UNITS), name)).parameters
    declared = {*own, "pe"} - {"options"}
    if "options" in own:
        passed_on = getattr(units, own["options"].annotation.removeprefix("Unpack[").removesuffix("]"))
        declared |= set(passed_on.__annotations__)
    assert declared == set(inspect.signature(getattr(Disk(1), name)).parameters)


def test_it_is_a_value():
    lab = LabDisk(**UNITS, tumble=2)
    assert pickle.loads(pickle.dumps(lab)) == lab == dataclasses.replace(LabDisk(**UNITS), tumble="2")
    assert repr(lab) == "LabDisk(R=10, D=0.5, D_rot=0.004, v=0.2, omega=0, tumble=2)"


def test_a_low_mpmath_precision_changes_no_rate():
    def rates():
        return list(LabDisk(**UNITS).spectrum(count=1, digits=20, cutoffs=Cutoffs(3, 2)).eigenvalues)

    expected = rates()
    with mpmath.workdps(3):
        assert rates() == expected
