"""Which unperturbed modes meet at an exceptional point: those reached on a straight line to Pe = 0."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.spectrum.dense import Dense
from perturb.solvers.spectrum.family import Family, matching
from perturb.solvers.spectrum.tracking import follow
from perturb.support.cutoffs import Mode
from perturb.support.progress import progress


def labelled(
    dense: Dense, family: Family, points: list[ExceptionalPoint], ceiling: float
) -> list[ExceptionalPoint]:
    """The points with their modes, the slower first. `family` has the eigenvalues up to `ceiling`."""
    signs, dense_signs = family.signature, dense.family.signature
    on_axis, pairs = [], []
    if signs is not None and dense_signs is not None:
        # One pass outward serves all real points.
        on_axis = sorted((point for point in points if point.pe.imag == 0), key=lambda point: point.pe)
        rates = np.diag(family.a0).astype(complex)
        stops = [float(point.pe) for point in on_axis]
        rows = follow(family, 0, rates, stops, lambda values: values.real <= ceiling, signs)
        # With the sign as an imaginary part, equal rates of opposite sign are not confused.
        signed, dense_signed = rates + 1j * signs, dense.rates + 1j * dense_signs
        for point, row in zip(on_axis, rows, strict=True):
            pairs.append(matching(signed[_nearest(row, point)], dense_signed))
    off_axis = [point for point in points if point not in on_axis]
    pairs += [matching(_at_rest(family, point), dense.rates) for point in progress(off_axis, "labels")]

    def modes(pair: np.ndarray) -> tuple[Mode, ...]:
        return tuple(dense.modes[k] for k in sorted(pair, key=lambda k: dense.rates[k].real))

    return [replace(point, modes=modes(pair)) for point, pair in zip(on_axis + off_axis, pairs, strict=True)]


def _nearest(values: np.ndarray, point: ExceptionalPoint) -> np.ndarray:
    return np.argsort(abs(values - complex(point.eigenvalue)))[:2]


def _at_rest(family: Family, point: ExceptionalPoint) -> np.ndarray:
    """The two rates at Pe = 0 that the point's eigenvalues lead back to."""
    start = 0.999 * complex(point.pe)
    values, at_point = family.eigenvalues(start), family.eigenvalues(complex(point.pe))
    pair = _nearest(at_point[matching(values, at_point)], point)
    watched = np.isin(np.arange(len(values)), pair)
    # A real path would run through other exceptional points, so it passes just above them.
    path = [start * (0.5 + 0.001j), 0] if point.pe.imag == 0 else [0j]
    return follow(family, start, values, path, lambda _: watched)[-1][pair]
