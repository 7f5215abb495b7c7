"""Every number that a laboratory model returns, against powers of length and time that are written here.

The same swimmer is posed at R = D = 1 and in two other systems of units. Nothing below reads the dimensions
that the results declare, and a numeric field that is not listed fails.
"""

import dataclasses
import functools
import numbers

import mpmath
import numpy as np
import pytest
from sympy import Rational

from perturb import Annulus, Cutoffs, Disk, LabAnnulus, LabDisk, LabSlab, Slab, Start
from perturb.models.units import Lab

# (power of length, power of time)
NONE, LENGTH, TIME, RATE = (0, 0), (1, 0), (0, 1), (0, -1)
PER_LENGTH, PER_AREA = (-1, 0), (-2, 0)

# R, and R² / D
SYSTEMS = [(Rational(3), Rational(7)), pytest.param(Rational(1, 50), Rational(1, 11), marks=pytest.mark.slow)]
TRUNCATED = {"cutoffs": Cutoffs(6, 4), "truncation_error": True}
ROUGH = {"tol": 1e-5}
RUN = {"particles": 40, "spatial_bins": 2, "first_passage_bins": 2, "exit_times": True}


def disk(length, time, lab):
    if not lab:
        return Disk(Rational(4, 5))
    return LabDisk(length, length**2 / time, Rational(4, 5) / time, length / time)


def slab(length, time, lab):
    if not lab:
        return Slab(2, 3, tumble=4, trap=-1, reactivity=(5, 6))
    speed = length / time
    rates = {"omega": 3 / time, "tumble": 4 / time, "trap": -1 / time}
    return LabSlab(length, length**2 / time, 2 / time, speed, **rates, reactivity=(5 * speed, 6 * speed))


def annulus(length, time, lab):
    if not lab:
        return Annulus(Rational(1, 4), 2)
    return LabAnnulus(length, length**2 / time, 2 / time, length / time, inner=length / 4)


def powers(fields_by_power):
    """From such as {TIME: "t mean"} to the powers of each field."""
    return {field: power for power, fields in fields_by_power.items() for field in fields.split()}


def histogram(name, edges, density):
    return {f"{name}.edges": edges, f"{name}.density": density, f"{name}.error": density}


SIMULATED = powers(
    {
        TIME: "t mean mean_error dt exit_times",
        NONE: "survival survival_error particles seed probabilities probabilities_error exit_walls _inner",
    }
)
SIMULATED |= histogram("first_passage", TIME, RATE) | histogram("polarization", LENGTH, PER_LENGTH)
DENSITIES = "density error remainder truncation_error"
MOMENTS = (0, (1, 2, 3))

# The model, the method, its arguments in the units (length, time), and the powers of its fields.
CASES = {
    "survival": (
        disk,
        "survival",
        lambda length, time: {"t": [time / 8, time / 4], "order": 6, **TRUNCATED, **ROUGH},
        powers(
            {
                TIME: "t",
                NONE: "survival error order remainder truncation_error",
                RATE: "first_passage first_passage_error first_passage_remainder "
                "first_passage_truncation_error",
            }
        ),
    ),
    "radial density": (
        disk,
        "density",
        lambda length, time: {"kind": "radial", "t": time / 8, "r": length / 2, "order": 6, **TRUNCATED},
        powers({TIME: "t", LENGTH: "r", PER_LENGTH: DENSITIES, NONE: "order _low"}),
    ),
    "full density": (
        disk,
        "density",
        lambda length, time: {"kind": "full", "t": time / 8, "r": length / 2, "phi": 1, "theta": 2, **ROUGH},
        powers({TIME: "t", LENGTH: "r", PER_AREA: "density error", NONE: "phi theta _low"}),
    ),
    "density in a slab": (
        slab,
        "density",
        lambda length, time: {"kind": "spatial", "t": time / 8, "x": -length / 2, **ROUGH},
        powers({TIME: "t", LENGTH: "x", PER_LENGTH: "density error", NONE: "_low"}),
    ),
    "moments": (
        disk,
        "moments",
        lambda length, time: {"count": 3, "reset": 2 / time, **TRUNCATED},
        powers({MOMENTS: "moments error truncation_error"}) | {"variance": (0, 2), "variance_error": (0, 2)},
    ),
    "field": (
        disk,
        "mean_exit_time",
        lambda length, time: {"r": length / 2, "psi": 1},
        powers({LENGTH: "r", NONE: "psi _low", TIME: "mean error"}),
    ),
    "field in a slab": (
        slab,
        "mean_exit_time",
        lambda length, time: {"x": length / 2},
        powers({LENGTH: "x", NONE: "_low", TIME: "mean error"}),
    ),
    "exits": (slab, "exits", lambda length, time: {"reset": 2 / time}, powers({NONE: "probabilities error"})),
    "exit angles": (
        disk,
        "exit_angles",
        lambda length, time: {"phi": 1, "start": Start(theta=2), "reset": 2 / time, **ROUGH},
        powers({NONE: "phi density error"}),
    ),
    "quantiles": (disk, "quantiles", lambda length, time: ROUGH, powers({NONE: "p", TIME: "t error"})),
    "best reset": (
        disk,
        "optimal_reset",
        lambda length, time: {"start": Start(r=0.7), **ROUGH},
        powers({RATE: "rate rate_error", TIME: "mean mean_error mean_without"}),
    ),
    "spectrum": (
        disk,
        "spectrum",
        lambda length, time: {"count": 2, **TRUNCATED},
        powers({RATE: "eigenvalues error truncation_error"}),
    ),
    "precise spectrum": (
        disk,
        "spectrum",
        lambda length, time: {"count": 1, "digits": 20, "cutoffs": Cutoffs(2, 1)},
        powers({RATE: "eigenvalues error", NONE: "digits"}),
    ),
    "simulation": (
        annulus,
        "simulate",
        lambda length, time: {
            "t": time / 16,
            "dt": time / 256,
            "start": Start(r=0.6),
            "radial_bins": 2,
            **RUN,
        },
        SIMULATED | histogram("radial", LENGTH, PER_LENGTH) | histogram("spatial", LENGTH, PER_AREA),
    ),
    "simulation in a slab": (
        slab,
        "simulate",
        lambda length, time: {"t": time / 2, "dt": time / 64, **RUN},
        SIMULATED | histogram("spatial", LENGTH, PER_LENGTH),
    ),
}


def numbers_of(result, prefix=""):
    """Every numeric field that is set. Cutoffs and the resolution are counts of functions."""
    found = {}
    for field in dataclasses.fields(result):
        value = getattr(result, field.name)
        if field.name in ("cutoffs", "resolution") or isinstance(value, bool):
            continue
        if dataclasses.is_dataclass(value):
            found |= numbers_of(value, f"{field.name}.")
        elif isinstance(value, numbers.Number | mpmath.mpc | np.ndarray | list):
            found[prefix + field.name] = np.array(value, dtype=complex)
    return found


@functools.cache
def dimensionless(case):
    pose, method, arguments, _ = CASES[case]
    one = Rational(1)
    return numbers_of(getattr(pose(one, one, lab=False), method)(pe=1, **arguments(one, one)))


@pytest.mark.parametrize(("length", "time"), SYSTEMS)
@pytest.mark.parametrize("case", CASES)
def test_each_field_scales_with_its_powers_of_length_and_time(case, length, time):
    pose, method, arguments, expected = CASES[case]
    found = numbers_of(getattr(pose(length, time, lab=True), method)(**arguments(length, time)))
    assert set(found) == set(expected)
    for name, (of_length, of_time) in expected.items():
        value = dimensionless(case)[name]
        assert value.any() or expected[name] == NONE, f"{name} is 0, which any power would fit"
        scaled = value * float(length) ** of_length * float(time) ** np.array(of_time)
        np.testing.assert_allclose(found[name], scaled, rtol=1e-12, atol=0, err_msg=name)


def test_every_method_has_a_case():
    methods = {name for name in vars(Lab) if name[0] != "_" and callable(getattr(Disk, name, None))}
    assert methods == {method for _, method, _, _ in CASES.values()}
