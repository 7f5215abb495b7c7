"""A few eigenvalues of a pencil at a fixed p, to any number of digits, however close they are."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb_mat
from scipy.sparse.csgraph import connected_components

from perturb.linalg.arrays import largest, log10
from perturb.linalg.digits import SPARE_DIGITS, finished, tolerance
from perturb.linalg.eigensystem import EPS
from perturb.linalg.pencil import Pencil, compact
from perturb.linalg.subspace import Corrector, PartialSchur, Subspace, residual
from perturb.support.errors import AccuracyError
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball

CLOSE = 1e-4  # eigenvalues nearer than this, relatively, are refined together
_MAX_SLOW_SWEEPS = 12


def clusters(eigenvalues: np.ndarray, rounding: float) -> list[np.ndarray]:
    """The eigenvalues in groups, each well apart from the others. Near 0 their ``rounding`` decides that."""
    gaps = abs(eigenvalues[:, None] - eigenvalues)
    count, labels = connected_components(gaps <= CLOSE * abs(eigenvalues) + rounding, directed=False)
    return [eigenvalues[labels == label] for label in range(count)]


def rough_subspace(pencil: Pencil, p: Any, cluster: np.ndarray) -> Subspace:
    """A starting point for `refine_cluster`; real if the pencil and the cluster are."""
    a, mass = compact(pencil.at(float(p)), pencil.mass)
    centre = cluster.mean()
    schur = PartialSchur.around(a, mass, centre + 0.01j * CLOSE * abs(centre), len(cluster) + 3)
    distances = abs(schur.eigenvalues[:, None] - cluster).min(axis=1)
    subspace = schur.subspace(np.argsort(distances)[: len(cluster)].tolist())
    is_real = not np.iscomplexobj(a) and cluster.imag.min() <= 0 <= cluster.imag.max()
    return (subspace.real() if is_real else subspace).balls()


def refine_cluster(pencil: Pencil, p: Any, subspace: Subspace, digits: int) -> tuple[Subspace, list[Any]]:
    """The refined subspace at the exact real ``p``, and its eigenvalues as mpmath numbers."""
    a, mass = compact(pencil.at(float(p)), pencil.mass)
    # An eigenvalue that is exactly 0 has no size of its own, so it takes that of the matrix's rounding.
    scale = log10(largest(subspace.h))
    if scale == -np.inf:
        scale = np.log10(EPS * (abs(a).max() or 1))
    working, last, slow, is_stale = digits + SPARE_DIGITS, np.inf, 0, True
    while slow < _MAX_SLOW_SWEEPS:
        with working_digits(working):
            try:
                if is_stale:
                    correct = Corrector(a, mass, subspace.floats())
                dx, dh, error = correct.precise(residual(pencil, to_ball(p), subspace))
            except np.linalg.LinAlgError:
                break
            subspace, noise = subspace.moved(dx, dh), 5 - working
            size = max(log10(error), log10(largest(dh)) - scale, noise)
            values, uncertainty = _eigenvalues(subspace.h, size + scale)
            if size < -10 and all(uncertainty < tolerance(value, scale, digits) for value in values):
                return subspace, [finished(value, scale, digits) for value in values]
        is_slow = not size <= last - 1
        slow += is_slow
        is_stale, last = size > min(-11, last - 4) and size > noise, size
        # An eigenvalue far below the entries stalls on their noise, which lies above its own.
        if size < noise + 12 or (is_slow and size < -10):
            working += SPARE_DIGITS
    raise AccuracyError(
        f"the eigenvalue near {complex(subspace.h[0, 0]):.6g} is too ill-conditioned to refine; "
        f"{int(max(0, -last))} digits were reached"
    )


def _eigenvalues(h: np.ndarray, error: float) -> tuple[list[Any], float]:
    """The eigenvalues of a small matrix, and how far an error in it can move them (decimal logarithms)."""
    size = len(h)
    if size == 1:
        return [h[0, 0]], error
    mean = h.trace() / size
    centred = h - np.eye(size, dtype=object) * mean
    values = [value.mid() for value in acb_mat(centred.tolist()).mid().eig(algorithm="approx")]
    # The characteristic polynomial changes by this much. A simple root moves by that over the product of
    # its gaps, and no root moves by more than the size-th root of it.
    change = error + (size - 1) * max(log10(largest(centred)), error)
    gaps = min(sum(log10(a - b) for k, b in enumerate(values) if k != i) for i, a in enumerate(values))
    return [value + mean for value in values], min(change - gaps, change / size) + np.log10(2 * size)
