"""A smaller family with the same low eigenvalues, since a search costs the cube of the size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perturb.solvers.spectrum.family import Family, mismatch

_SMALL = 60


def reduced(
    family: Family, odd: np.ndarray, probes: Sequence[tuple[complex, float]], tolerance: float
) -> Family:
    """Project onto the low eigenvectors at every other probe, and check the eigenvalues at all of them.

    A probe is a p, and the real part up to which eigenvalues matter there. `a1` links the `odd` basis
    vectors to the rest, and the two sets are kept apart. That preserves the evenness in p and the
    signature, and makes the eigenvalue error the square of the vector error. A real `a0` comes out diagonal.
    """
    if len(odd) < _SMALL:
        return family
    spectra, snapshots = [], []
    for k, (p, ceiling) in enumerate(probes):
        if k % 2:
            spectra.append(family.eigenvalues(p))
            continue
        values, vectors = np.linalg.eig(family.matrix(p))
        low = np.linalg.qr(vectors[:, values.real <= ceiling])[0]
        spectra.append(values)
        snapshots += [low.real, low.imag]
    if not (snapshot := np.hstack(snapshots)).size:
        return family
    # The singular vectors of each half are its directions, by falling weight. Ever more of them are kept.
    halves = [np.linalg.svd(snapshot * rows[:, None], full_matrices=False)[:2] for rows in (~odd, odd)]
    for threshold in np.sqrt(tolerance) * 0.3 ** np.arange(6):
        spans = [directions[:, weights > threshold] for directions, weights in halves]
        # Within each span, rotate to the eigenvectors of a0.
        basis = np.hstack([span @ np.linalg.eigh(span.T @ family.a0.real @ span)[1] for span in spans])
        signs = None if family.signature is None else np.sign(family.signature @ basis**2)
        a0, a1 = (basis.T @ matrix @ basis for matrix in family.terms)
        small = replace(family, terms=(a0, a1), signature=signs)
        errors = (
            mismatch(small.eigenvalues(p), full, ceiling)
            for (p, ceiling), full in zip(probes, spectra, strict=True)
        )
        if len(a0) > 1 and all(error < tolerance for error in errors):
            return small
    return family
