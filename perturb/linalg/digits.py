"""What "every digit is right" asks of a complex number: its real and imaginary part each have them.

No computation can tell zero from tiny, so a part is reported as exactly 0 once it is shown to lie
``VANISHING`` digits below the last digit of the modulus. Sizes here are decimal logarithms, because at a
thousand digits they are far outside the range of float64. ``scale`` is that of the problem's typical number.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import acb, arb

from perturb.linalg.arrays import log10
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball, to_mpmath

GUARD = 3
VANISHING = 20
SPARE_DIGITS = 30  # working digits beyond those asked for
_SMALLEST_MODULUS = -25  # relative to the scale; a smaller number is judged as if it were that large


def _floor(z: Any, scale: float, digits: int) -> float:
    """The size below which a part of ``z`` vanishes."""
    return max(log10(z), scale + _SMALLEST_MODULUS) - digits - VANISHING


def tolerance(z: Any, scale: float, digits: int) -> float:
    """The error at which each part of ``z`` has its digits or vanishes. An arb has no imaginary part."""
    floor = _floor(z, scale, digits)
    sizes = map(log10, [z] if isinstance(z, arb) else [z.real, z.imag])
    return min(size - digits - GUARD if size > floor else floor - GUARD for size in sizes)


def finished(z: Any, scale: float, digits: int) -> Any:
    """``z`` for the user: an mpf if it is real, else an mpc, with vanishing parts set to 0."""
    return chopped(z, _floor(z, scale, digits), digits)


def chopped(z: Any, floor: float, digits: int) -> Any:
    """``z`` as an mpmath number, with the parts below ``10**floor`` set to 0."""
    z = acb(z)
    real, imaginary = (part if log10(part) > floor else arb(0) for part in (z.real, z.imag))
    with working_digits(digits + 2 * GUARD):
        return +to_mpmath(acb(real, imaginary) if log10(imaginary) > -np.inf else real)


def agreement(old: Any, new: Any) -> float:
    """The digits that two finished numbers share in the worse of their parts; infinite if they are equal."""
    old, new = acb(to_ball(old)), acb(to_ball(new))
    pairs = [(a, b) for a, b in [(old.real, new.real), (old.imag, new.imag)] if a != b]
    return min((max(log10(a), log10(b)) - log10(a - b) for a, b in pairs), default=np.inf)
