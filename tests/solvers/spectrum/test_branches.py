"""Decay rates followed along Pe keep their labels."""

import numpy as np
from scipy.special import jn_zeros

from perturb import Cutoffs, Disk

SMALL = Cutoffs(3, 2)


def test_labels_do_not_depend_on_the_sampling():
    options = {"j": 1, "count": 15, "cutoffs": SMALL}
    fine = Disk(4).eigenvalue_branches(np.linspace(0, 15, 601), **options)
    coarse = Disk(4).eigenvalue_branches([15, -7.5], **options)
    assert np.allclose(coarse.eigenvalues, fine.eigenvalues[:, [600, 300]], rtol=1e-11)
    assert abs(np.diff(fine.eigenvalues)).max() < 2.5  # no branch jumps to another
    passive = [jn_zeros(abs(l), n)[-1] ** 2 + 4 * (1 - l) ** 2 for n, l in fine.modes]
    assert np.allclose(fine.eigenvalues[:, 0], passive) and passive == sorted(passive)


def test_the_branches_named_by_a_point_meet_there():
    points = Disk(4).exceptional_points(j=1, pe_max=15, lambda_max=130, cutoffs=SMALL)
    branches = Disk(4).eigenvalue_branches([x.pe for x in points], j=1, count=15, cutoffs=SMALL)
    for k, point in enumerate(points):
        rows = [branches.modes.index(mode) for mode in point.modes]
        assert np.allclose(branches.eigenvalues[rows, k], float(point.eigenvalue), atol=1e-5)


def test_without_rotation_every_branch_is_a_parabola():
    pe = np.array([0, 3, 9])
    branches = Disk(0).eigenvalue_branches(pe, j=2, count=6)
    exact = np.array([jn_zeros(abs(l), n)[-1] ** 2 + pe**2 / 4 for n, l in branches.modes])
    assert (abs(branches.eigenvalues - exact) <= branches.error).all() and (
        branches.error < 1e-7 * exact
    ).all()


def test_chiral_branches_mirror_each_other():
    right, left = (Disk(2, omega).eigenvalue_branches([2, 4], j=1, count=3) for omega in (0.7, -0.7))
    assert np.allclose(right.eigenvalues, left.eigenvalues.conj(), rtol=1e-10)
