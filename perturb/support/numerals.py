"""Numbers of any precision as text, showing only the digits asked for."""

import mpmath

from perturb.support.isolation import working_digits
from perturb.support.tables import Numeral


def decimal(x: mpmath.mpf | float, digits: int) -> str:
    """A real number rounded to ``digits`` significant digits, trailing zeros kept."""
    if x == 0:
        return Numeral("0", mpmath.mpf(0), digits)
    with working_digits(digits + 10):
        return Numeral(mpmath.nstr(mpmath.mpf(x), digits, strip_zeros=False), x, digits)


def complex_text(z: mpmath.mpc | complex, digits: int, scale: mpmath.mpf | float | None = None) -> str:
    """A number as Python reads it, such as 1.5-2.0j, without a part that is zero.

    Each part has ``digits`` digits or, given a ``scale``, ends at the last such digit of the scale.
    """

    def part(x: mpmath.mpf | float) -> str:
        # A part that lies so many decades below the scale loses as many digits.
        with working_digits(15):
            lost = int(mpmath.ceil(mpmath.log10(mpmath.mpf(scale) / abs(x)))) if scale and x else 0
        return decimal(x, digits - max(lost, 0)) if lost < digits else "0"

    real, imaginary = part(z.real), part(z.imag)
    if imaginary == "0":
        return Numeral(real, z, digits)
    text = f"{imaginary}j" if real == "0" else f"{real}{'+' if z.imag > 0 else ''}{imaginary}j"
    return Numeral(text, z, digits)
