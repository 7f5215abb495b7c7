"""Boxes with exact decimal corners, and Krawczyk's test that one holds exactly one zero."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from flint import acb, acb_mat, arb

from perturb.linalg.pencil import BallMatrix
from perturb.solvers.proof.bounds import within
from perturb.support.numerals import decimal
from perturb.support.precision import Ball, Precise, to_ball


class Square(NamedTuple):
    """The complex numbers whose real and imaginary part each lie within the radius of the centre's."""

    centre: tuple[str, str]
    radius: str

    @classmethod
    def around(cls, z: Precise, digits: int) -> Square:
        """The claim, not yet proved, that the number is right to the last digit of its larger part."""
        centre = str(decimal(z.real, digits)), str(decimal(z.imag, digits))
        leading = max((Decimal(x).adjusted() for x in centre if x != "0"), default=0)
        return cls(centre, f"1e{leading + 1 - digits}")

    def __str__(self) -> str:
        re, im = self.centre
        centre = re if im == "0" else f"({re}, {im})"
        return f"{centre} ± {self.radius}"

    @property
    def depth(self) -> int:
        """The decimal digits that it takes to tell its points apart."""
        return max(*map(len, self.centre), -Decimal(self.radius).adjusted())

    @property
    def is_on_axis(self) -> bool:
        """Whether it is its own complex conjugate."""
        return Fraction(self.centre[1]) == 0

    def middle(self) -> Ball:
        """The centre at flint's precision."""
        re, im = (to_ball(Fraction(x)) for x in self.centre)
        return re if self.is_on_axis else acb(re, im)

    def offsets(self) -> acb:
        """An enclosure of the square less its centre."""
        return within(to_ball(Fraction(self.radius)))

    def holds(self, other: Square) -> bool:
        room = Fraction(self.radius) - Fraction(other.radius)
        parts = zip(self.centre, other.centre, strict=True)
        return all(abs(Fraction(a) - Fraction(b)) <= room for a, b in parts)


def krawczyk(values: acb_mat, jacobian: acb_mat, box: Sequence[Square]) -> arb:
    """The extent of Krawczyk's operator, in radii. Below 1 the box holds exactly one zero, a regular one.

    ``values`` encloses an analytic map at the centre, and ``jacobian`` its derivative on the whole box.
    """
    try:
        inverse = jacobian.mid().inv().mid()
    except ZeroDivisionError:
        return arb("inf")
    identity = acb_mat(BallMatrix.identity(len(box)).to_flint())
    # K - centre = (1 - Y jacobian) (box - centre) - Y values, for any fixed matrix Y
    image = (identity - inverse * jacobian) * acb_mat([[x.offsets()] for x in box]) - inverse * values
    extents = [
        (abs(part) / to_ball(Fraction(square.radius))).upper()
        for z, square in zip(image.entries(), box, strict=True)
        for part in (z.real, z.imag)
    ]
    return max(extents) if all(extent.is_finite() for extent in extents) else arb("inf")
