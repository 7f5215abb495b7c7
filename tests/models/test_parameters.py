"""The models against the table of parameters, and what they are made of."""

import dataclasses
import inspect
import math

import numpy as np
import pytest

from perturb import Annulus, Disk, InputError, LabAnnulus, LabDisk, LabSlab, Slab
from perturb.swimmers.parameters import PARAMETERS

MODELS = {Disk: LabDisk, Slab: LabSlab, Annulus: LabAnnulus}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_has_at_most_four_ancestors_of_ours(kind):
    assert len([base for base in kind.__mro__[1:] if base.__module__.startswith("perturb")]) <= 4


@pytest.mark.parametrize("kind", MODELS)
def test_fields_and_signatures_follow_the_table(kind):
    names = [name for name in PARAMETERS if name != "inner" or kind is Annulus]
    assert [field.name for field in dataclasses.fields(kind)] == names
    own, in_lab = (inspect.signature(each).parameters for each in (kind, MODELS[kind]))
    assert set(own) == set(names)
    for name in names:
        row = PARAMETERS[name]
        expected = inspect.Parameter.empty if row.default is None else row.default
        for argument in (own[name], in_lab[row.lab_name or name]):
            assert set(np.ravel(argument.default)) == {expected}


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_range_is_enforced_at_both_ends(name):
    model = Annulus(0.5, 1)
    low, high = PARAMETERS[name].range
    for end, outward in ((low, -math.inf), (high, math.inf)):
        dataclasses.replace(model, **{name: end})
        with pytest.raises(InputError, match=f"^{name}: "):
            dataclasses.replace(model, **{name: math.nextafter(end, outward) if end else -1e-9})


@pytest.mark.parametrize(
    ("j", "eigenvalue", "blamed"), [(900, 14, "j"), (-900, 14, "j"), (1, 9e5, "eigenvalue")]
)
def test_a_guess_past_the_size_limit_names_what_makes_it_large(j, eigenvalue, blamed):
    with pytest.raises(InputError, match=f"^{blamed}: resolving this guess is past the limit"):
        Disk(4).exceptional_point(3, eigenvalue, j=j)
