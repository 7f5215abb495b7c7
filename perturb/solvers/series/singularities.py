"""What the coefficients of a series say about its nearest singularity.

Approximants have spurious poles and branch points, which move when the order changes. A true one stays.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import acb, acb_poly, arb

from perturb.linalg.roots import roots
from perturb.solvers.series.approximants import Cubic, Pade, Quadratic

FEWEST_TERMS = 12
_FARTHEST = 1.2  # that a singularity may lie, in units of the radius from the root test


@dataclass(frozen=True)
class Singularity:
    """An estimated singular point `p`, how far it moves between approximants, and the value there."""

    p: acb
    drift: arb
    value: acb


class _Root(NamedTuple):
    """It is settled if its drift between approximants is small beside its distance to other roots."""

    x: acb
    drift: arb
    is_settled: bool


def stride(coefficients: Sequence[acb]) -> int:
    """2 for a series in p**2, else 1."""
    return 2 if len(coefficients) > 2 and all(c == 0 for c in coefficients[1::2]) else 1


def growth_radius(coefficients: Sequence[acb]) -> arb | None:
    """The root test on the later coefficients: a rough radius, good to some ten per cent."""

    def sizes(first: int, last: int) -> dict[int, arb]:
        """By order, the moduli that are not zero."""
        return {q: size for q in range(first, last + 1) if (size := abs(coefficients[q]).mid()) > 0}

    order = len(coefficients) - 1
    early = sizes(max(1, order // 3), order // 2)
    late = sizes(max(5 * order // 6, order // 2 + 1), order)
    if not early or not late:
        return None

    def radius(q: int, r: int) -> arb:
        """If the coefficients fell as radius**-q between these two orders."""
        return ((early[q] / late[r]) ** (arb(1) / (r - q))).mid()

    # The slope of the envelope, so that a coefficient near a change of sign does not count.
    return min(max(radius(q, r) for q in early) for r in late)


def branch_points(coefficients: Sequence[acb]) -> Iterator[Singularity]:
    """Estimates of the nearest square-root point: from quadratic approximants, then from cubic ones."""
    step = stride(coefficients)
    growth = growth_radius(coefficients[::step])
    if len(coefficients[::step]) < FEWEST_TERMS or growth is None:
        return
    # In units of the radius, which near a resonance is far below the accuracy of the roots.
    terms = [(c * growth**q).mid() for q, c in enumerate(coefficients[::step])]
    guide = Pade.of(terms)
    # Two branch points close together, too weak to be resolved, still show as a pole.
    poles = _genuine(guide.denominator, Pade.of(terms[:-2]).denominator)
    pole = next((abs(root.x) + root.drift for root in poles if root.is_settled), arb("inf"))
    for kind, fewer in ((Quadratic, 3), (Cubic, 4)):  # so many fewer terms lower each polynomial by a degree
        approximant, earlier = kind.of(terms), kind.of(terms[:-fewer])
        for x, drift, is_settled in _genuine(approximant.discriminant(), earlier.discriminant()):
            if abs(x) > _FARTHEST**step or pole < abs(x) - drift:
                break
            if isinstance(approximant, Cubic) and not _takes_part(approximant, guide, x):
                continue
            if is_settled:
                p = (x * growth if step == 1 else (x * growth).sqrt()).mid()
                yield Singularity(p, (drift * abs(p) / abs(x)).mid(), approximant.middle(x))
            break  # a farther point may have settled sooner, but it does not set the radius


def _takes_part(cubic: Cubic, guide: Pade, point: acb) -> bool:
    """Whether the series' own root, followed along the ray to a branch point, is one of the two that meet."""
    shortfall = arb(0.2)  # the share of the ray that is still ahead
    # Padé picks the root at the start. Measuring the roots from their mean takes out a common drift.
    x = (point * (1 - shortfall)).mid()
    values = cubic(x)
    own = (_nearest(values, guide(x)) - sum(values) / 3).mid()
    while shortfall > 1e-8:
        shortfall *= 0.9
        values = cubic((point * (1 - shortfall)).mid())
        values = [(v - sum(values) / 3).mid() for v in values]
        own = _nearest(values, own)
    _, near, far = sorted(abs(v - own).mid() for v in values)
    return bool(10 * near < far)


def _nearest(values: Sequence[acb], target: acb) -> acb:
    return min(values, key=lambda value: abs(value - target).mid())


def _genuine(polynomial: acb_poly, earlier: acb_poly) -> Iterator[_Root]:
    """The roots, nearest first, with their drift from those of an earlier approximant.

    Double roots are crossings, and close pairs that wander are spurious. Both are left out.
    """
    now, before = roots(polynomial), roots(earlier)
    if not before:
        return
    for i, root in enumerate(now):
        drift = min(abs(root - other).mid() for other in before)
        room = min(abs(root - other).mid() for other in [acb(0), *now[:i], *now[i + 1 :]])
        is_spurious = room < 5e-3 * abs(root) and drift > room and drift > 1e-3 * abs(root)
        if room > 1e-7 * abs(root) and not is_spurious:
            yield _Root(root, drift, is_settled=bool(drift < room / 100))
