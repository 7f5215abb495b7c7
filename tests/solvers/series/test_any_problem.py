"""Series of a problem that supplies only its matrices, against Mathieu's in DLMF 28.6."""

import pickle
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.special

from perturb import AccuracyError, Cutoffs, Disk, Slab
from perturb.linalg.arithmetic import diagonal
from perturb.solvers.series.pencils import pencil_branches
from tests.solvers.mathieu import Harmonics, Mathieu
from tests.tolerance import approx

A0 = "0 0 -1/2 0 7/128 0 -29/2304 0 68687/18874368"
A1 = "1 1 -1/8 -1/64 -1/1536 11/36864 49/589824"
B1 = "1 -1 -1/8 1/64 -1/1536 -11/36864 49/589824"
A2 = "4 0 5/12 0 -763/13824 0 1002401/79626240"
B2 = "4 0 -1/12 0 5/13824 0 -289/79626240"


@pytest.mark.parametrize(("near", "branches"), [(None, [A0]), (1.2, [B1, A1]), (4, [B2, A2])])
def test_coefficients_are_the_known_fractions(near, branches):
    expected = [[Fraction(c) for c in branch.split()] for branch in branches]
    found = pencil_branches(Mathieu(), len(expected[0]) - 1, near, 25)
    with mpmath.workdps(40):
        for series, fractions in zip(found, expected, strict=True):
            for c, fraction in zip(series.coefficients, fractions, strict=True):
                exact = mpmath.mpf(fraction.numerator) / fraction.denominator
                assert abs(c - exact) <= 1e-25 * abs(exact)


def test_an_eigenvalue_that_the_first_level_lacks():
    """a_m and b_m begin with m² + q² / (2 (m² - 1)), and part only at order m."""
    for series in pencil_branches(Mathieu(), 2, 890, 15):
        assert [float(c) for c in series.coefficients] == approx([900, 0, 1 / 1798], rel=1e-15)


def test_the_radius_and_the_sum_beyond_it():
    (series,) = pickle.loads(pickle.dumps(pencil_branches(Mathieu(), 30, None, 15)))
    assert float(series.radius.value) == approx(1.46876861378514, rel=1e-13)
    resummed = series.pade(3)
    assert abs(resummed.value - scipy.special.mathieu_a(0, 3)) < resummed.error < 1e-3


@pytest.mark.parametrize(
    ("model", "cutoffs"), [pytest.param(Slab(2), None, marks=pytest.mark.slow), (Disk(4), Cutoffs(3, 2))]
)
def test_a_swimmer_gets_the_same_series_by_either_route(model, cutoffs):
    (by_blocks,) = model.eigenvalue_series(mode=(1, 0), order=4, cutoffs=cutoffs)
    (by_levels,) = pencil_branches(model._problem(cutoffs).at_j(0), 4, None, 15)
    assert list(map(float, by_levels.coefficients)) == approx(
        list(map(float, by_blocks.coefficients)), rel=1e-15
    )


class Lopsided(Harmonics):
    def matrices(self, numbers):
        a0, a1, mass = super().matrices(numbers)
        error = 1e-9 / self.size * np.sign(self.labels)
        return a0 + diagonal(numbers, error), a1, mass


@dataclass(frozen=True)
class BrokenTie(Mathieu):
    """Its pairs are equal only in the limit of infinitely many functions."""

    def discretize(self, level):
        return Lopsided(level.degree)


def test_a_tie_that_the_truncation_breaks_is_refused():
    with pytest.raises(AccuracyError, match="too close"):
        pencil_branches(BrokenTie(), 1, 1, 8)
