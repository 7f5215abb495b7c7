"""Follow eigenvalues along a path of the parameter so that each keeps its label.

Continuity alone does not say which eigenvalue is which after two have met. A real family with a signature
does: each real eigenvalue has the sign of x . diag(signature) x, and only opposite signs meet. Counting the
upper member of a complex pair as positive leaves two classes, inside which eigenvalues never collide.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from perturb.solvers.spectrum.family import Family, matching
from perturb.support.errors import AccuracyError

_FIRST_STEP = 0.05
_AIMED_STRAIN, _MOST_STRAIN = 0.4, 0.6  # the share by which a step may change a gap
_SHORTEST = 1e-9  # step, relative to 1 + |p|
_SHORTEST_REAL = 1e-3  # real eigenvalues of one class keep their order, so they need less care
_TRAIL = 5  # points to extrapolate from, which tell a touch from a crossing up to the fourth order
_MOST_STEPS = 20_000  # between two stops


def follow(
    family: Family,
    start: complex,
    values: np.ndarray,
    stops: Iterable[complex],
    watched: Callable[[np.ndarray], np.ndarray],
    signs: np.ndarray | None = None,
) -> np.ndarray:
    """All eigenvalues at each of `stops`, in the order that continues `values` at `start`.

    Only the eigenvalues picked by `watched(values)` control the step. `signs`, the classes of `values`, may
    be given when the path is real and the family has a signature.
    """
    classes = np.ones(len(values)) if signs is None else signs
    p, step = complex(start), _FIRST_STEP
    rows = []
    for stop in stops:
        while p != stop:
            remaining = abs(stop - p)
            length = min(step, remaining)
            ahead = complex(stop if length == remaining else p + length * (stop - p) / remaining)
            new = _continued(family, ahead, values, signs)
            strain = _strain(values, new, classes, watched(values), length / (1 + abs(p)), signs is not None)
            if strain > _MOST_STRAIN:
                step = length / 2
                continue
            if length == step:
                step *= _growth(strain)
            p, values = ahead, new
        rows.append(values)
    return np.array(rows)


def follow_smoothly(
    spectrum_at: Callable[[float], tuple[np.ndarray, np.ndarray]],
    start: float,
    values: np.ndarray,
    stops: Iterable[float],
    unit: float,
    count: int,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """As `follow`, where no symmetry is known and so any eigenvalues may cross or stay equal.

    Each goes on in the direction that it had, which carries it through a crossing. ``spectrum_at`` gives the
    eigenvalues and their errors, and so does the result at each stop. The first ``count`` control the step.
    """
    watched, trail = np.arange(len(values)) < count, [(start, values)]
    p, step = start, _SHORTEST_REAL**2 * unit  # the first step only finds the slopes
    first, errors = spectrum_at(p)
    errors = errors[matching(values, first)]
    rows = []
    for stop in stops:
        # Stops near the start, as on a logarithmic grid, are reached with a care of their own.
        reach = np.clip(abs(stop - start), _SHORTEST_REAL**2 * unit, unit)
        for _ in range(_MOST_STEPS):
            if p == stop:
                break
            length = min(step, abs(stop - p))
            ahead = stop if length == abs(stop - p) else p + float(np.copysign(length, stop - p))
            expected = values + (_extrapolated(trail, ahead) - _extrapolated(trail, p))
            new, new_errors = spectrum_at(ahead)
            order = matching(expected, new)
            new, new_errors = new[order], new_errors[order]
            is_shortest = length < max(_SHORTEST * reach, 1e-13 * abs(p))
            strain = (
                0.0 if is_shortest else _smooth_strain(values, expected, new, errors + new_errors, watched)
            )
            if strain > _MOST_STRAIN:
                step = length / 2
                continue
            if length < _SHORTEST_REAL**2 * unit and _leaps(values[watched], new[watched], abs(first).max()):
                raise np.linalg.LinAlgError("an eigenvalue is infinite")
            if length == step:
                step = min(step * _growth(strain), _FIRST_STEP * unit)
            if abs(ahead - p) >= step / 4:  # a mere remainder before a stop would give a noisy slope
                # An unchecked step may pass a branch point, which no polynomial follows.
                trail = [*trail, (ahead, new)][-2 if is_shortest else -_TRAIL :]
                # One that does not control the step may be confused with another. A polynomial through
                # such jumps would throw it ever further, so its past is taken to be a straight line.
                is_lost = ~watched & (abs(new - expected) > _nearest_gaps(new) / 4)
                slopes = (new - values) / (ahead - p)
                trail = [(x, np.where(is_lost, new + slopes * (x - ahead), old)) for x, old in trail]
            p, values, errors = ahead, new, new_errors
        else:
            raise AccuracyError(f"the eigenvalues change too fast to be followed past {p:.6g}")
        rows.append((values, errors))
    return rows


def _extrapolated(trail: list[tuple[float, np.ndarray]], p: float) -> np.ndarray:
    """The change since the last point of the trail, by Lagrange's polynomial through all of them."""
    _, last = trail[-1]
    change = np.zeros(len(last), complex)
    for x, values in trail[:-1]:
        change += (values - last) * math.prod((p - y) / (x - y) for y, _ in trail if y != x)
    return change


def _nearest_gaps(values: np.ndarray) -> np.ndarray:
    gaps = abs(values[:, None] - values)
    np.fill_diagonal(gaps, np.inf)
    return gaps.min(axis=1)


def _leaps(old: np.ndarray, new: np.ndarray, usual: float) -> bool:
    """Whether an eigenvalue is far past the usual size and still changes by a good share of itself."""
    return bool(((abs(old) > 100 * usual) & (abs(new - old) > 0.1 * abs(old).max())).any())


def _growth(strain: float) -> float:
    return min(2, _AIMED_STRAIN / max(strain, 0.1))


def _smooth_strain(
    old: np.ndarray, expected: np.ndarray, new: np.ndarray, errors: np.ndarray, watched: np.ndarray
) -> float:
    """The largest change in a gap, or miss of the expected gap, relative to a gap that is not mere noise."""
    before, aimed, after = (x[watched, None] - x for x in (old, expected, new))
    rivals = abs(before) > errors[watched, None] + errors
    change = np.maximum(abs(after - before), abs(after - aimed))
    return float((change[rivals] / abs(before[rivals])).max(initial=0))


def _continued(family: Family, p: complex, old: np.ndarray, signs: np.ndarray | None) -> np.ndarray:
    """The eigenvalues at p, each in the place of the old one of its class that it continues."""
    if signs is None or family.signature is None:
        values = family.eigenvalues(p)
        return values[matching(old, values)]
    values, vectors = np.linalg.eig(family.matrix(p))
    score = np.where(values.imag == 0, family.signature @ abs(vectors) ** 2, np.sign(values.imag))
    # The size of each class is fixed, which settles the sign of a pair about to meet.
    ranked = values[np.argsort(score)]
    new = np.empty(len(old), complex)
    negative, positive = np.split(ranked, [np.count_nonzero(signs < 0)])
    new[signs < 0] = negative[matching(old[signs < 0], negative)]
    new[signs > 0] = positive[matching(old[signs > 0], positive)]
    return new


def _strain(
    old: np.ndarray, new: np.ndarray, classes: np.ndarray, watched: np.ndarray, step: float, ordered: bool
) -> float:
    """The largest change in the gap of two eigenvalues that could be confused, relative to that gap."""
    if step < _SHORTEST:
        return 0.0
    before, after = old[watched, None] - old, new[watched, None] - new
    rivals = (classes[watched, None] == classes) & (abs(before) > 1e-9 * abs(old))
    if ordered and step < _SHORTEST_REAL:
        rivals &= (before.imag != 0) | (after.imag != 0)
    return float((abs(after - before)[rivals] / abs(before[rivals])).max(initial=0))


def one_sign(family: Family, p: float, eigenvalues: ArrayLike) -> bool:
    """Whether the signature is definite on the eigenvalues nearest these, so that they cannot meet."""
    if family.signature is None:
        return False
    values, vectors = np.linalg.eig(family.matrix(p))
    span = np.linalg.qr(vectors[:, matching(np.asarray(eigenvalues), values)])[0]
    form = np.linalg.eigvalsh(span.conj().T @ (family.signature[:, None] * span))
    return bool(form[0] * form[-1] > 1e-6)
