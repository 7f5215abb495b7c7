"""What the coefficients of a series say about its nearest singularity.

Approximants have spurious poles and branch points, which move when the order changes. A true one stays.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, arb

from perturb.series.approximants import Pade, Quadratic, roots

FEWEST_TERMS = 12


@dataclass(frozen=True)
class Singularity:
    """An estimated singular point `p`, how far it moves between approximants, and the value there."""

    p: acb
    drift: arb
    value: acb | None = None


def stride(coefficients: Sequence[acb]) -> int:
    """2 for a series in p**2, else 1."""
    return 2 if len(coefficients) > 2 and all(c == 0 for c in coefficients[1::2]) else 1


def growth_radius(coefficients: Sequence[acb]) -> arb | None:
    """The root test on the later coefficients: a rough radius, good to some ten per cent."""
    last = len(coefficients) - 1
    early = [(q, abs(coefficients[q]).mid()) for q in range(max(1, last // 3), last // 2 + 1)]
    late = [(q, abs(coefficients[q]).mid()) for q in range(max(5 * last // 6, last // 2 + 1), last + 1)]
    early, late = ([(q, size) for q, size in part if size > 0] for part in (early, late))
    if not early or not late:
        return None
    # The slope of the envelope, so that a coefficient near a change of sign does not count.
    return min(max(((a / b) ** (arb(1) / (r - q))).mid() for q, a in early) for r, b in late)


def nearest_pole(coefficients: Sequence[acb]) -> Singularity | None:
    """The nearest pole on which two Padé approximants agree."""
    step = stride(coefficients)
    terms = coefficients[::step]
    if len(terms) < FEWEST_TERMS:
        return None
    found = _first_stable(Pade.of(terms).denominator, Pade.of(terms[:-2]).denominator)
    return None if found is None else _in_p(*found, step)


def nearest_branch_point(coefficients: Sequence[acb]) -> Singularity | None:
    """The nearest square-root point on which two quadratic approximants agree, if nothing is nearer."""
    step = stride(coefficients)
    terms = coefficients[::step]
    growth = growth_radius(terms)
    if len(terms) < FEWEST_TERMS or growth is None:
        return None
    approximant = Quadratic.of(terms)
    found = _first_stable(approximant.discriminant(), Quadratic.of(terms[:-3]).discriminant())
    if found is None:
        return None
    point = _in_p(*found, step, approximant.middle(found[0]))
    # Two branch points close together, too weak to be resolved, still show as a pole.
    pole = nearest_pole(coefficients)
    if pole is not None and abs(pole.p) + pole.drift < abs(point.p) - point.drift:
        return None
    return point if abs(point.p) < 1.2 * growth ** (arb(1) / step) else None


def _first_stable(polynomial: acb_poly, earlier: acb_poly) -> tuple[acb, arb] | None:
    """The nearest root that has moved by much less than its distance from the origin and the other roots."""
    now, before = roots(polynomial), roots(earlier)
    for i, root in enumerate(now if before else []):
        drift = min(abs(root - other).mid() for other in before)
        room = min(abs(root - other).mid() for other in [acb(0), *now[:i], *now[i + 1 :]])
        if drift < room / 100 and room > abs(root) * 1e-7:  # closer than that, two are one double root
            return root, drift
    return None


def _in_p(x: acb, drift: arb, step: int, value: acb | None = None) -> Singularity:
    p = x if step == 1 else x.sqrt().mid()
    return Singularity(p, (drift * abs(p) / abs(x)).mid(), value)
